import asyncio
import re
from datetime import date
from html import unescape

from console.pages.accounting.to_do import PROMPTS
from db.accounting import tallies
from domain.jobs.open_work import MadeBatch, WorkKind, uncollected
from domain.months import Month
from tests.support.bank import BY_DEBIT, collect
from tests.support.console import CONFIRM, hidden_fields, signed_in, words
from tests.support.journeys import DECEMBER, FEBRUARY, JANUARY, haluene_customer, refusal
from tests.support.transfers import Sent, advice


def to_do(page):
    titles = re.findall(r'class="prompt[ a-z]*">\s*<div><h3>(.*?)</h3>', page.text)
    return [unescape(re.sub("<.*?>", "", title)) for title in titles]


def next_to_do(page):
    return to_do(page)[0]


async def outcome(yakkan, desk, started):
    await yakkan.wait()
    return await desk.http.get(started.url)


async def test_held_bills_are_released_singly_or_excluded_in_bulk_once_the_effect_is_confirmed(start):
    yakkan = await start("2025-02-20")
    await yakkan.mutate("setPolicy", holdUnusualBills=True)
    contracts = [await haluene_customer(yakkan) for _ in range(3)]
    for period, kwh in ((DECEMBER, 300), (JANUARY, 300), (FEBRUARY, 3_000)):
        for contract in contracts:
            month = await yakkan.record(contract, *period, kwh)
        await yakkan.run("startBillRun", billMonth=month)
    desk = await signed_in(yakkan, "OPERATOR")

    async def status():
        return tuple(
            (await yakkan.query('{ monthStatus(month: "2025-02") { waiting held excluded } }')).values()
        )

    assert "Clear the held bills" in to_do(await desk.get("/"))
    queue = await desk.get("/exceptions")
    assert "Unusual amount 3" in words(queue)
    assert "periodStart=2025-01-08&amp;periodEnd=2025-02-08&amp;kwh=3000" in queue.text
    first, second, _ = re.findall(r'name="id" value="(\w+)"', queue.text)
    assert "no row is ticked" in words(await desk.get("/exceptions/release?cause=unusual_bill&all="))
    shown = await desk.submit(f"/exceptions/release?id={first}", reason="heat pump", confirm=False)
    assert "issues each at the amount shown" in words(shown)
    assert await status() == (0, 3, 0)

    await desk.submit(f"/exceptions/release?id={first}", reason="heat pump")
    await desk.submit("/exceptions/exclude?kind=HELD_BILL&cause=unusual_bill&all=yes", reason="<b>test</b>")
    assert await status() == (1, 0, 2)
    assert "<b>test</b>" in words(await desk.get("/exceptions?state=EXCLUDED"))
    await desk.submit(f"/exceptions/release?id={second}&state=EXCLUDED", reason="real after all")
    assert await status() == (2, 0, 1)
    assert "Bill February 2025" in to_do(await desk.get("/months/2025-03"))
    async with yakkan.runtime.database.connection() as conn:
        assert await tallies.wrong(conn) == []


async def test_a_sent_batch_is_cancelled_only_if_recalled_and_a_missing_reading_can_be_excluded(yakkan):
    payer, unread = [await haluene_customer(yakkan, **BY_DEBIT) for _ in range(2)]
    customer = (await yakkan.contract(payer, "customer { id }"))["customer"]["id"]
    await yakkan.mutate("updateCustomer", customerId=customer, billDelivery="WEB")
    await yakkan.bill(payer, *DECEMBER, 300)
    desk = await signed_in(yakkan, "OPERATOR")
    assert next_to_do(await desk.get("/")) == "Import the usage for December 2024"
    assert unread in (await desk.get("/months/2024-12/missing")).text
    left = await desk.submit(f"/months/2024-12/missing/{unread}/exclude", reason="meter not read")
    assert "No reading is missing" in words(left)
    assert next_to_do(await desk.get("/")) == "Collect December 2024 by debit and card"

    selection = {"retailer": "haluene", "method": "DIRECT_DEBIT", "dueBy": "2025-02-28"}
    assert "Banks are closed" in words(
        await desk.submit("/collections/new", selection, collectOn="2024-12-22")
    )
    batch = (await collect(yakkan, "2024-12-24", dueBy="2025-02-28"))["batch"]
    assert next_to_do(await desk.get("/")) == "Send the batch"
    await yakkan.pay(payer, 1_000)
    assert "Asks for too much" in words(await desk.submit(f"/collections/{batch}/sent"))
    await desk.submit(f"/collections/{batch}/cancel", reason="paid in part")
    assert "Awaiting results 1 ¥8,956" in words(await desk.get("/collections"))
    started = await desk.submit(f"/collections/{batch}/cancel", reason="paid in part", recalled="on")
    assert "free for another batch: 1" in words(await outcome(yakkan, desk, started))

    moved = await desk.submit("/clock", to="2025-03-01")
    assert "The jobs of 2025-03-01 are done" in words(await outcome(yakkan, desk, moved))
    async with yakkan.runtime.database.transaction() as conn, asyncio.timeout(20):
        await conn.execute("LOCK invoices, open_items, ledger, billing_queue")  # the home page reads none
        assert "Overdue today ¥7,956" in words(await desk.get("/"))
    assert "is not over yet" in words(await desk.get("/months/2025-03/close"))
    warned = "Decide on the customers who were warned"
    await yakkan.advance("2025-04-01")
    assert warned in to_do(await desk.get("/"))
    await yakkan.pay(payer, 7_956)
    assert warned not in to_do(await desk.get("/"))
    assert (await desk.get("/months/2025-13")).status_code == 404


async def test_home_keeps_every_month_s_open_work_oldest_first_until_it_is_done(yakkan):
    assert set(PROMPTS) == set(WorkKind)
    payer, late, overpaid = [await haluene_customer(yakkan, **BY_DEBIT) for _ in range(3)]
    await yakkan.bill(payer, *DECEMBER, 300)
    batch = (await collect(yakkan, "2024-12-24", dueBy="2025-02-28"))["batch"]
    await yakkan.mutate("markCollectionSent", batchId=batch)
    await yakkan.record(late, *DECEMBER, 300)
    await yakkan.pay(overpaid, 500)
    refunds = await yakkan.run(
        "startRefundBatch", retailer="haluene", payOn="2024-12-23", contractIds=[overpaid]
    )
    agent = (await yakkan.mutate("setCollectionAgent", "agent { id }", name="見本", routes=["SLIP"]))["id"]
    await yakkan.advance("2024-12-22")
    paid = {"agentId": agent, "paidOn": "2024-12-22"}
    await yakkan.mutate("recordAgentPayout", **paid, through="2024-12-22", amount="100")
    await yakkan.advance("2025-01-06")
    await yakkan.upload("transfers", advice(Sent(1, 3_000, "ﾐﾎﾝ ｼﾖｳｺ")))

    async def open_work():
        found = await yakkan.query("{ openWork { kind since count amount } }")
        return [tuple(one.values()) for one in found if not one["kind"].endswith(("_PRINT", "_DELIVER"))]

    assert await open_work() == [
        ("READINGS_TO_BILL", "2024-12-01", 1, None),
        ("MISSING_READINGS", "2024-12-01", 1, None),
        ("REFUND_RESULTS", "2024-12-20", 1, "500"),
        ("PAYOUTS_THAT_DIFFER", "2024-12-22", 1, None),
        ("BATCH_RESULTS", "2024-12-24", 1, "8956"),
        ("MISSING_READINGS", "2025-01-01", 3, None),
        ("MONTH_TO_CLOSE", "2025-01-01", None, None),
        ("UNMATCHED_MONEY", "2025-01-06", 1, "3000"),
    ]
    desk = await signed_in(yakkan, "OPERATOR")
    home = await desk.get("/")
    assert "Print the invoices to post 1 item · since 2024-12-20" in words(home)
    assert to_do(home)[:2] == ["Bill December 2024", "Import the usage for December 2024"]
    results = re.search(r'href="/console([^"]+)">Import results', home.text)[1]
    assert re.search(r'value="debit-results"\s+selected', (await desk.get(unescape(results))).text)

    await yakkan.mutate("recordPayment", contractId=payer, amount="100", **paid)
    refund = f"/refunds/{refunds['totals']['batch']}"
    bounced = await desk.submit(f"{refund}/confirm", {f"failed.{overpaid}": "on"}, paidOn="2024-12-23")
    assert "Refund batch Not paid" in words(bounced)
    assert "Paid ¥0 Not paid ¥500" in words(bounced)
    left = await open_work()
    assert ("REFUNDS_OWED", "2024-12-20", 1, "500") in left
    assert not {"REFUND_RESULTS", "PAYOUTS_THAT_DIFFER"} & {one[0] for one in left}


async def test_all_with_a_cause_takes_only_the_items_whose_effect_was_shown(yakkan):
    desk, path = await signed_in(yakkan, "OPERATOR"), "/exceptions/fixed?cause=unknown_index&all=yes"

    async def refuse(name):
        await yakkan.upload("indexes", f"index,scope,from,to,value\n{name},,2030-01,2030-01,4\n")

    def confirming(page):
        return hidden_fields(page) | {"reason": "x", "confirm": re.findall(CONFIRM, page.text)[0]}

    await refuse("first")
    shown = await desk.submit(path, reason="x", confirm=False)
    await refuse("second")
    again = await desk.post(path, confirming(shown))
    assert "has changed since you last saw it" in words(again)
    assert "'second'" in words(again)

    asked = {"cause": "unknown_index", "outcome": "FIXED", "reason": "x", "expectedCount": 1}
    assert (await refusal(yakkan.mutate("resolveExceptions", **asked))).cause == "queue_changed"
    await yakkan.mutate("resolveExceptions", **asked, throughId="exc_1")
    again = await desk.post(path, confirming(again))
    assert "'first'" not in words(again)
    assert "Nothing is waiting" in words(await desk.post(path, confirming(again)))


def test_each_retailer_s_debits_and_cards_are_asked_for_until_the_month_has_their_batch():
    def batch(retailer, made_on, method="DIRECT_DEBIT"):
        return MadeBatch(retailer, method, date.fromisoformat(made_on))

    december = [batch("a", "2024-12-02")]
    november = [batch("a", "2024-11-02"), batch("a", "2024-11-02", "CARD"), batch("b", "2024-11-02")]
    month = Month.parse("2024-12")

    assert uncollected(month, december + november, ["c"]) == [("a", "CARD"), ("b", "DIRECT_DEBIT")]
    assert uncollected(month, december, ["a", "c"]) == [("c", "DIRECT_DEBIT")]


async def test_an_import_is_confirmed_once_however_often_it_is_clicked_and_never_by_a_viewer(yakkan):
    desk, viewer = await signed_in(yakkan, "OPERATOR"), await signed_in(yakkan, "VIEWER")
    home = await desk.get("/")
    assert next_to_do(home) == "Import your contracts"
    form = {"csrf": hidden_fields(home)["csrf"], "kind": "indexes"}
    file = {"file": ("levy.csv", "index,scope,from,to,value\nlevy,,2030-01,2030-01,4\nx,,,,\n")}
    assert "Choose a file" in words(await desk.post("/imports", form))
    assert (await desk.post("/imports", form | {"kind": "x" * 300_000})).status_code == 400

    tried = await outcome(yakkan, desk, await desk.post("/imports", form, files=file))
    assert "Rows that would be taken 1 Refused 1 What it would do New or changed 1" in words(tried)
    confirm = f"/imports/{tried.url.path.rpartition('/')[2]}/confirm"
    assert len({(await desk.post(confirm, hidden_fields(tried))).url.path for _ in range(2)}) == 1
    await yakkan.wait()

    own = form | {"csrf": hidden_fields(await viewer.get("/"))["csrf"]}
    assert (await viewer.post("/imports", own, files=file)).status_code == 403
    for path in ("/", "/imports", "/exceptions", "/collections", tried.url.path.removeprefix("/console")):
        assert "primary" not in re.findall(r'<button class="(\w+)', (await viewer.get(path)).text)
        assert (await viewer.post(confirm, own)).status_code == 403
    row = re.search(r'name="id" value="(\w+)"', (await desk.get("/exceptions")).text)[1]
    assert "Nothing is waiting" in words(await desk.submit(f"/exceptions/fixed?id={row}", reason="a note"))
