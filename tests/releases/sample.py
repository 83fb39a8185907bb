"""Makes this version's kept database, which every later version must restore: `make released-database`.

Its bills are the ones worked out in tests/support/journeys.py. A released file is never made again.
"""

import asyncio
import logging
import tempfile
from contextlib import asynccontextmanager
from datetime import date
from importlib.metadata import version
from pathlib import Path

from db.core.connection import Database
from db.core.migrate import migrations
from db.tariffs import indexes
from db.tariffs.indexes import IndexState
from formats.backups import reading
from services.core.setup import prepare
from services.jobs.backups import back_up, restore
from tests.receivables.soundness import faults
from tests.support import half_hours
from tests.support.bank import BY_DEBIT, answer, collect
from tests.support.client import ADMIN_TOKEN
from tests.support.journeys import DECEMBER, JANUARY, haluene_customer
from tests.support.market import steady_indexes
from tests.support.systems import running
from tests.support.transfers import Sent, advice
from yakkan import logs
from yakkan.embedded import servers
from yakkan.settings import Settings

RELEASED = Path(__file__).with_name("released")
FIRST = RELEASED / "0.1.0.backup"
CURRENT = RELEASED / f"{version('yakkan')}.backup"
POINT = "0100000000000000009991"
BROUGHT_IN = f"""supply_point,customer_name,plan,capacity,supply_start,bill_from,payment_method,\
opening_balance,deposit
{POINT},見本 花子,airwater/example-b,30,2024-04-08,2024-11-08,銀行振込,3000,10000
"""


@asynccontextmanager
async def opened(url):
    database = await Database.open(url, size=2)
    try:
        yield database
    finally:
        await database.close()


async def restore_file(path, url):
    async with opened(url) as database:
        with reading(path, max(migrations())) as found:
            return await restore(database, *found)


def settings_of(url, running_servers):
    return Settings(database_url=url, redis_url=running_servers.redis_url, admin_token=ADMIN_TOKEN)


async def december(yakkan):
    """Six contracts, of every retailer, with their first bills."""
    await yakkan.upload("contracts", BROUGHT_IN)
    await haluene_customer(yakkan, **BY_DEBIT)
    await yakkan.sign_up("airwater/example-b", "30", "2024-04-08", billFrom=DECEMBER[0])
    await yakkan.sign_up("todock/basic-b-standard", "40", qualifications=["coop-member"])
    await yakkan.sign_up("shirokuma/b-tokyo", "40", "2023-07-08", billFrom=DECEMBER[0])
    await yakkan.sign_up("cocrea/b-tokyo", "40", "2024-11-20")
    days = half_hours.steady(DECEMBER[0], (30, "0.16"))
    await yakkan.upload("usage", half_hours.confirmed(half_hours.entry(POINT, days, 230)))
    for contract, kwh in (("ct_2", 300), ("ct_3", 230), ("ct_4", 410), ("ct_5", 0)):
        await yakkan.record(contract, *DECEMBER, kwh)
    await yakkan.record("ct_6", "2024-11-20", DECEMBER[1], 120)
    assert not (job := await yakkan.run("startBillRun", billMonth="2024-12"))["problems"], job


async def money(yakkan):
    debits = await collect(yakkan, "2024-12-24", dueBy="2025-02-28")
    await yakkan.mutate("markCollectionSent", batchId=debits["batch"])
    await yakkan.advance("2024-12-27")
    await yakkan.upload("debit-results", answer(debits["file"]))
    await yakkan.upload("transfers", advice(Sent(1, 5_000, "ﾐﾎﾝ ｼﾖｳﾃﾝ")))
    await yakkan.mutate("matchTransfer", transferId="trn_1", contractId="ct_1", amount="3000")
    await yakkan.pay("ct_3", 12_000)
    await yakkan.mutate("recordRefund", contractId="ct_3", amount="509")
    await yakkan.mutate("reversePayment", paymentId=await yakkan.pay("ct_4", 700), reason="誤入力")
    await yakkan.mutate("writeOff", contractId="ct_6", reason="回収不能")
    await yakkan.mutate("addCharge", contractId="ct_4", kind="CONSTRUCTION", amount="3300", ownInvoice=True)


async def january(yakkan):
    """A closed month, a corrected bill, a change, a suspension, an ending, and a period left to bill."""
    await yakkan.advance("2025-01-10")
    await yakkan.run("closeMonth", month="2024-12")
    await yakkan.mutate("recordFact", contractId="ct_1", kind="SUSPENSION", firstDay="2025-01-09")
    await yakkan.mutate("changeContract", contractId="ct_4", on="2025-02-20", capacity="50")
    await yakkan.mutate("terminateContract", contractId="ct_5", on=JANUARY[1], reason="NOT_AT_FAULT")
    await yakkan.record("ct_2", *DECEMBER, 200)
    await yakkan.record("ct_5", *JANUARY, 180)
    await yakkan.run("startBillRun", billMonth="2025-01")
    await yakkan.record("ct_2", *JANUARY, 400)


async def make(running_servers):
    await prepare(running_servers.database_url, date(2024, 12, 20))
    async with running(settings_of(running_servers.database_url, running_servers)) as yakkan:
        async with yakkan.runtime.database.transaction() as conn:
            values = [value for value in steady_indexes() if str(value.month) >= "2024"]
            await indexes.add(conn, values, IndexState.APPROVED, "sample")
        for part in (december, money, january):
            await part(yakkan)
        assert not await yakkan.sql("SELECT words FROM job_problems")
        assert await faults(yakkan) == set()
        await back_up(yakkan.runtime.database, CURRENT)


if __name__ == "__main__":
    logs.configure(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder, servers(Path(folder), durable=False) as throwaway:
        asyncio.run(make(throwaway))
    print(f"Made {CURRENT.name}, {CURRENT.stat().st_size:,} bytes")
