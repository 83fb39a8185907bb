"""Work that must not grow with the portfolio. These tests count rows and searches, never time."""

import random
from contextlib import asynccontextmanager
from unittest.mock import patch

from db.accounting import tallies
from db.arrears.debtors import OLDEST_DEBTS
from db.billing import billing_queue
from db.billing.invoices import HEADS
from db.collection import batches, refunds, transfers
from db.collection.slips import PAYABLES
from db.contracts import contracts
from db.core import statistics
from db.core.connection import rolled_back
from db.core.repository import ALL
from db.metering import expected_readings
from db.metering.periods import PERIODS
from domain.access.rights import EVERYTHING
from domain.collection.transfers import MAX_LIKELY, Candidates, fits, most_likely
from domain.months import Month
from services.receivables.books import Books
from tests.support.client import nodes
from tests.support.transfers import Sent, advice

SIZE = 1_600
UNREAD = (1_499, 1_500, 1_501, 1_600)
_READ = """SELECT sum(pg_stat_get_xact_tuples_returned(id)), sum(pg_stat_get_xact_numscans(id))
    FROM (SELECT $1::text::regclass UNION SELECT indexrelid FROM pg_index WHERE indrelid = $1::text::regclass
    ) relations(id)"""


@asynccontextmanager
async def reading(yakkan, table, *, rows=None, searches=None):
    """Lends a connection, and fails if more of a table and its indexes is read than this."""
    async with yakkan.runtime.database.connection() as conn, rolled_back(conn):
        # As from a prepared statement's sixth use on, with a table that is too large to scan.
        await conn.execute("SET LOCAL plan_cache_mode = force_generic_plan; SET LOCAL enable_seqscan = off")
        before = await conn.fetchrow(_READ, table)
        yield conn
        after = await conn.fetchrow(_READ, table)
        assert rows is None or after[0] - before[0] <= rows
        assert searches is None or after[1] - before[1] <= searches


async def make_large_and_unanalysed(conn, table):
    await conn.execute(
        f"""DELETE FROM pg_statistic WHERE starelid = '{table}'::regclass;
            UPDATE pg_class SET reltuples = 5000, relpages = 1 WHERE oid = '{table}'::regclass"""
    )


async def portfolio(yakkan):
    """All in one name, and billed the same but for the first. A few have no reading."""
    headings = "supply_point,customer_name,customer_kana,plan,capacity,supply_start,payment_method,"
    headings += "bank_code,branch_code,account_number,account_holder\n"
    row = "01{0:020},見本,ミホン タロウ,airwater/example-b,30,2024-11-08,口座振替,0001,001,{0:07},ミホン\n"
    await yakkan.upload("contracts", headings + "".join(map(row.format, range(1, SIZE + 1))))
    read = await yakkan.sql("SELECT id, supply_point FROM contracts WHERE id <> ALL($1)", UNREAD)
    usage = "".join(f"{point},2024-11-08,2024-12-09,{100 if key > 1 else 50}\n" for key, point in read)
    await yakkan.upload("usage", "supply_point,period_start,period_end,kwh\n" + usage)
    async with reading(yakkan, "billing_queue", searches=400) as conn:
        some = await PERIODS.find(conn, EVERYTHING, limit=100)
        await make_large_and_unanalysed(conn, "billing_queue")
        await billing_queue.set_state(conn, some, "HELD")
        await billing_queue.decide(conn, [(one.contract_id, one.id, "RELEASED", 1) for one in some])
        await billing_queue.remove(conn, some)
    assert (await yakkan.run("startBillRun", billMonth="2024-12"))["done"] == SIZE - len(UNREAD)


async def test_chunks_and_pages_read_only_their_share_of_a_portfolio_that_was_just_loaded(yakkan):
    await portfolio(yakkan)
    await check_transfers_in_one_name(yakkan)
    await check_statistics(yakkan)
    await check_chunks(yakkan)
    await check_missing_readings(yakkan)
    await check_refunds_owed(yakkan)


async def check_transfers_in_one_name(yakkan):
    least, usual = (row[0] for row in await yakkan.sql("SELECT DISTINCT total FROM invoices ORDER BY 1"))
    sent = [Sent(n, usual, f"{n}ﾐﾎﾝ ﾀﾛｳ") for n in range(1, 21)]
    with patch.object(Books, "open", wraps=Books.open) as opened:
        totals = (await yakkan.upload("transfers", advice(*sent, Sent(21, least))))["totals"]
    assert (totals["by_name"], totals["in_suspense"]) == (1, 20)
    assert [[contract.id for contract in call.args[1]] for call in opened.call_args_list] == [[1]]
    causes = await yakkan.sql("SELECT DISTINCT cause FROM exceptions WHERE kind = 'UNMATCHED_MONEY'")
    assert [row[0] for row in causes] == ["several_payers"]

    with patch.object(transfers, "named", wraps=transfers.named) as named:
        page = "{ transfers(state: UNMATCHED) { edges { node { likelyContracts { amountFits } } } } }"
        assert nodes(await yakkan.query(page)) == [{"likelyContracts": [{"amountFits": True}] * 10}] * 20
    assert named.call_count == 1
    async with reading(yakkan, "customer_details", rows=SIZE + 10) as conn:
        await transfers.named(conn, [one.name for one in sent])


async def check_statistics(yakkan):
    """The import of transfers began by analysing what the bill run wrote."""
    counted = "SELECT reltuples FROM pg_class WHERE oid = 'invoices'::regclass"
    assert (await yakkan.sql(counted))[0][0] == SIZE - len(UNREAD)
    async with yakkan.runtime.database.connection() as conn:
        await conn.execute("SELECT pg_stat_force_next_flush()")
        await conn.execute("ANALYZE contracts")
        assert "contracts" not in await stale(conn)
        # The rows that change count too, since a table with years of history grows little in a month.
        await conn.execute("UPDATE contracts SET attend_on = attend_on WHERE id < 1200")
        await conn.execute("VACUUM contracts")
        await conn.execute("SELECT pg_stat_force_next_flush()")
        assert "contracts" in await stale(conn)


async def stale(conn):
    with patch.object(statistics, "analyze") as analysed:
        await statistics.refresh(conn)
    return [call.args[1] for call in analysed.call_args_list]


async def check_chunks(yakkan):
    items = await yakkan.sql("SELECT contract_id, invoice_id FROM open_items ORDER BY 1 LIMIT 100")
    claims = [batches.Claim(key, 1, [invoice], [invoice], 0, False, None, False) for key, invoice in items]
    async with reading(yakkan, "open_items", searches=300) as conn:
        await make_large_and_unanalysed(conn, "open_items")
        await batches.assign_claims(conn, 7, claims)
    async with reading(yakkan, "open_items", rows=300) as conn:
        assert len(await PAYABLES.by_ids(conn, EVERYTHING, [invoice for _, invoice in items])) == 100
    async with reading(yakkan, "open_items", rows=300) as conn:
        assert len(await OLDEST_DEBTS.find(conn, EVERYTHING, ALL.after(500), limit=50)) == 50
    async with reading(yakkan, "invoices", rows=300) as conn:
        await conn.execute("RESET plan_cache_mode; RESET enable_seqscan")
        assert len(await HEADS.find(conn, EVERYTHING, ALL.after(500), limit=200)) == 200
    async with yakkan.runtime.database.connection() as conn, rolled_back(conn):
        await conn.execute("DELETE FROM tallies")
        locked = await contracts.locked(conn, range(1, 51))
        await contracts.save_attended(conn, [one._replace(plan="airwater/example-c") for one in locked])
        assert await conn.fetchval("SELECT count(*) FROM tallies") == 2


async def check_missing_readings(yakkan):
    await yakkan.mutate("excludeReading", contractId="ct_1501", billMonth="2024-12", reason="計器交換中")
    document = """query($after: String) { monthStatus(month: "2024-12") {
        missingContracts(first: 2, after: $after) {
            totalCount pageInfo { hasNextPage endCursor } edges { node { id } } } } }"""
    after = None
    for ids, more in ((["ct_1499", "ct_1500"], True), (["ct_1600"], False)):
        page = (await yakkan.query(document, after=after))["missingContracts"]
        assert ([one["id"] for one in nodes(page)], page["pageInfo"]["hasNextPage"]) == (ids, more)
        assert page["totalCount"] == 3
        after = page["pageInfo"]["endCursor"]
    for month, found, rows in (
        (Month(2024, 12), [1_499, 1_500, 1_600], 610),
        (Month(2025, 1), [1, 2, 3], 10),
    ):
        async with reading(yakkan, "contracts", rows=rows) as conn:
            assert await expected_readings.next_missing(conn, month, 0, 3) == found


async def check_refunds_owed(yakkan):
    for contract in ("ct_2", "ct_3"):
        await yakkan.pay(contract, 50_000)
    await yakkan.mutate("recordRefund", contractId="ct_2")
    await yakkan.run("startRefundBatch", retailer="airwater", payOn="2024-12-20", contractIds=["ct_3"])
    for table, rows in (("ledger", 0), ("contracts", 10)):
        async with reading(yakkan, table, rows=rows) as conn:
            assert await refunds.owed(conn, "airwater") == [3]
    async with yakkan.runtime.database.transaction() as conn:
        await tallies.fold(conn)
        assert await tallies.wrong(conn) == []
        kept = await conn.fetch("SELECT name FROM tallies WHERE name LIKE 'refund/%'")
        assert [row[0] for row in kept] == ["refund/3"]


def test_the_likely_contracts_are_as_near_as_those_of_a_ranking_of_them_all():
    chance = random.Random(1)
    debts = {key: chance.choices(range(1, 40), k=chance.randrange(4)) for key in range(200)}
    named, family = range(100), range(80, 200)
    groups = [Candidates((key, debts[key]) for key in some) for some in (named, family)]
    for amount in range(1, 130):
        ranks = [
            (not fits(amount, due), key not in named, abs(sum(due) - amount)) for key, due in debts.items()
        ]
        best = sorted(rank for rank in ranks if not all(rank[:2]))[:MAX_LIKELY]
        found = most_likely(amount, *groups)
        assert [ranks[one.contract_id] for one in found] == best
        assert [(not one.amount_fits, not one.same_name, abs(one.unpaid - amount)) for one in found] == best
