import asyncio
import re

from console.pages.accounting.month_overview import uncollected
from db.accounting import tallies
from domain.months import Month
from tests.support.bank import BY_DEBIT, collect
from tests.support.console import CONFIRM, hidden_fields, signed_in, words
from tests.support.journeys import DECEMBER, FEBRUARY, JANUARY, haluene_customer, refusal


def next_to_do(page):
    return re.search(r'class="prompt first">\s*<div><h3>(.*?)</h3>', page.text)[1]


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

    assert next_to_do(await desk.get("/")) == "Clear the held bills"
    queue = await desk.get("/exceptions")
    assert "Unusual amount 3" in words(queue)
    assert "periodStart=2025-01-08&amp;periodEnd=2025-02-08&amp;kwh=3000" in queue.text
    first, second, _ = re.findall(r'name="id" value="(\w+)"', queue.text)
    assert "No item is ticked" in words(await desk.get("/exceptions/release?cause=unusual_bill&all="))
    shown = await desk.submit(f"/exceptions/release?id={first}", reason="heat pump", confirm=False)
    assert "issues each at the amount shown" in words(shown)
    assert await status() == (0, 3, 0)

    await desk.submit(f"/exceptions/release?id={first}", reason="heat pump")
    await desk.submit("/exceptions/exclude?kind=HELD_BILL&cause=unusual_bill&all=yes", reason="<b>test</b>")
    assert await status() == (1, 0, 2)
    assert "<b>test</b>" in words(await desk.get("/exceptions?state=EXCLUDED"))
    await desk.submit(f"/exceptions/release?id={second}&state=EXCLUDED", reason="real after all")
    assert await status() == (2, 0, 1)
    assert next_to_do(await desk.get("/months/2025-03")) == "Bill February 2025"
    async with yakkan.runtime.database.connection() as conn:
        assert await tallies.wrong(conn) == []


async def test_a_sent_batch_is_cancelled_only_if_recalled_and_a_missing_reading_can_be_excluded(yakkan):
    payer, unread = [await haluene_customer(yakkan, **BY_DEBIT) for _ in range(2)]
    await yakkan.bill(payer, *DECEMBER, 300)
    desk = await signed_in(yakkan, "OPERATOR")
    assert next_to_do(await desk.get("/")) == "Import the usage"
    assert unread in (await desk.get("/months/2024-12/missing")).text
    left = await desk.submit(f"/months/2024-12/missing/{unread}/exclude", reason="meter not read")
    assert "No reading is missing" in words(left)
    assert next_to_do(await desk.get("/")) == "Collect by debit and card"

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
    assert (await desk.get("/months/2025-13")).status_code == 404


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
    def batch(retailer, made_on, method="DIRECT_DEBIT", state="SENT"):
        return {"retailer": retailer, "method": method, "madeOn": made_on, "state": state}

    december = [batch("a", "2024-12-02"), batch("b", "2024-12-02", state="CANCELLED")]
    november = [batch("a", "2024-11-02"), batch("a", "2024-11-02", "CARD"), batch("b", "2024-11-02")]
    month = Month.parse("2024-12")

    assert uncollected(month, december + november, ["c"]) == [("a", "CARD"), ("b", "DIRECT_DEBIT")]
    assert uncollected(month, december[:1], ["a", "c"]) == [("c", "DIRECT_DEBIT")]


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
