"""Both sides are made to queue behind the contract's lock, in each order."""

import asyncio

import pytest

from tests.receivables.soundness import check_books

WAITING = "SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'"


async def race(yakkan, *runners):
    started = []
    async with asyncio.timeout(30), yakkan.runtime.database.transaction() as conn:
        await conn.execute("SELECT FROM contracts FOR UPDATE")
        for runner in runners:
            started.append(asyncio.create_task(runner))
            while len(await yakkan.sql(WAITING)) < len(started):  # noqa: ASYNC110
                await asyncio.sleep(0.01)
    await asyncio.gather(*started)


@pytest.mark.parametrize("order", [1, -1], ids=["payment first", "run first"])
async def test_a_payment_that_races_a_bill_run_settles_the_bill_once(yakkan, order):
    contract = await yakkan.sign_up()
    month = await yakkan.record(contract, "2024-11-08", "2024-12-09", 230)

    await race(yakkan, *[yakkan.pay(contract, 10_000), yakkan.run("startBillRun", billMonth=month)][::order])

    assert [(i["total"], i["unpaid"]) for i in await yakkan.invoices(contract)] == [("9491", "0")]
    assert (await yakkan.contract(contract))["balance"] == "-509"
    await check_books(yakkan, contract)


@pytest.mark.parametrize("order", [1, -1], ids=["payment first", "offset first"])
async def test_a_deposit_offset_that_races_an_earlier_payment_gives_way_to_it(yakkan, order):
    contract = await yakkan.sign_up()
    await yakkan.mutate("recordDeposit", contractId=contract, amount="20000")
    await yakkan.bill(contract, "2024-11-08", "2024-12-09", 230)
    await yakkan.advance("2025-01-26")  # due on the 20th, reminded on the 21st, offset on the 27th

    await race(yakkan, *[yakkan.pay(contract, 9491, "2025-01-26"), yakkan.advance("2025-01-27")][::order])

    assert await yakkan.contract(contract) == {
        "balance": "0",
        "depositBalance": "20000",
        "refundDue": "0",
    }
    await check_books(yakkan, contract)
