import pytest

from tests.support.bank import BY_DEBIT, answer, collect
from tests.support.journeys import DECEMBER, JANUARY, haluene_customer


@pytest.mark.parametrize("fails", [False, True])
async def test_a_deposit_is_not_returned_while_a_debit_may_still_fail(start, fails):
    yakkan = await start("2025-01-10")
    contract = await haluene_customer(yakkan, **BY_DEBIT)
    await yakkan.mutate("recordDeposit", contractId=contract, amount="45000", expectedMonthlyCharge="15000")
    debited = int((await yakkan.bill(contract, *DECEMBER, 300))["total"])
    batch = await collect(yakkan, "2025-02-06")
    await yakkan.mutate("terminateContract", contractId=contract, on="2025-01-08", reason="SWITCH")
    last = int((await yakkan.bill(contract, *JANUARY, 300))["total"])

    await yakkan.advance("2025-02-07")
    assert (await yakkan.contract(contract))["depositBalance"] == str(debited)
    await yakkan.upload("debit-results", answer(batch["file"], [1] * fails))
    await yakkan.advance("2025-02-08")

    left = 45_000 - last - debited * fails
    figures = await yakkan.contract(contract)
    assert figures == {"balance": "0", "depositBalance": "0", "refundDue": str(left)}
