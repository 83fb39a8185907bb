from decimal import Decimal

from tests.support.client import nodes, sums
from tests.support.journeys import (
    DECEMBER,
    FEBRUARY,
    JANUARY,
    as_its_customer,
    days_of,
    haluene_customer,
    listed,
    preview,
    refusal,
)


async def test_a_change_at_haluene_waits_for_the_next_period_and_can_be_withdrawn_until_then(yakkan):
    contract = await haluene_customer(yakkan)
    await yakkan.bill(contract, *DECEMBER, 300)

    async def change(capacity):
        given = {"contractId": contract, "on": "2024-12-20", "capacity": capacity}
        return (await yakkan.mutate("changeContract", "contract { changes { id } }", **given))["changes"][-1][
            "id"
        ]

    assert (await refusal(change("20"))).code == "AGAINST_TERMS"
    await yakkan.mutate("withdrawChange", changeId=await change("60"))
    standing = await change("40")
    await yakkan.advance("2025-02-10")

    own = await as_its_customer(yakkan, contract)
    assert (await refusal(own.mutate("withdrawChange", changeId=standing))).code == "CONFLICT"
    assert sums(await yakkan.bill(contract, *JANUARY, 300))["BASIC"] == Decimal("874.80")
    assert sums(await yakkan.bill(contract, *FEBRUARY, 300))["BASIC"] == Decimal("1166.40")
    assert await days_of(yakkan, contract, "contract.changed") == ["2025-01-08"]


async def test_a_reduction_at_airwater_splits_the_period_and_is_surcharged_as_previewed(start):
    yakkan = await start("2024-11-20")
    contract = await yakkan.sign_up(capacity="60")
    asked = {"contractId": contract, "on": "2024-11-23", "capacity": "30"}
    told = await preview(yakkan, "change", "10", **asked)
    await yakkan.mutate("changeContract", **asked)
    await yakkan.advance("2025-01-10")

    bill = await yakkan.bill(contract, *DECEMBER, 300)

    assert bill["lines"] == told["bill"]["lines"] + told["lines"]
    assert sums(bill)["BASIC"] == Decimal("1207.80") + Decimal("603.90")
    # 200 and 100 kWh, on tiers of 60 and 80: 8,173.80 and 3,786.60.
    assert sums(bill)["ENERGY"] == Decimal("11960.40")
    assert sums(bill)["SURCHARGE"] == 469  # (1,207.80 + 8,173.80) x 30/60 x 10%
    assert "SURCHARGE" not in sums(await yakkan.bill(contract, *JANUARY, 300))


async def test_earlier_details_are_kept_and_an_invoice_keeps_its_recipient(yakkan):
    contract = await haluene_customer(yakkan)
    await yakkan.bill(contract, *DECEMBER, 300)
    customer = (await yakkan.contract(contract, "customer { id }"))["customer"]["id"]
    await yakkan.advance("2025-01-10")
    account = {
        "bankCode": "0001",
        "branchCode": "001",
        "accountNumber": "1234567",
        "accountHolder": "ミホン ハナコ",
    }

    await yakkan.mutate("updateCustomer", customerId=customer, name="見本 花子")
    await yakkan.mutate(
        "setPaymentDetails", contractId=contract, paymentMethod="DIRECT_DEBIT", bankAccount=account
    )

    assert (await yakkan.bill(contract, *JANUARY, 300))["dueOn"] == "2025-03-06"
    found = await yakkan.contract(contract, "customer { history { edges { node { name } } } }")
    names = [{"name": "見本 太郎"}, {"name": "見本 花子"}]
    assert nodes(found["customer"]["history"]) == names
    assert [i["recipient"] for i in await yakkan.invoices(contract, "recipient { name }")] == names
    assert await listed(yakkan, contract, "paymentHistory", "method since") == [
        ("BANK_TRANSFER", "2024-12-20"),
        ("DIRECT_DEBIT", "2025-01-10"),
    ]
