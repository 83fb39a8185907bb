"""The billing lead's month, in Chromium. The bills are those worked out in `tests.support.journeys`."""

import asyncio

from playwright.async_api import expect

from db.tariffs import indexes
from tests.support.bank import BY_DEBIT, answer
from tests.support.journeys import haluene_customer
from tests.support.market import steady_indexes

DROP = """([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    document.querySelector(".drop").dispatchEvent(new DragEvent("drop", {dataTransfer}));
}"""


async def press(page, words):
    await page.locator("main :is(a, button)").get_by_text(words, exact=True).first.click()


async def shows(page, figures):
    for name, value in figures.items():
        figure = page.locator(".figure").filter(has=page.get_by_text(name, exact=True))
        await expect(figure.locator("b")).to_have_text(value, timeout=30_000)


async def downloaded(page, words):
    async with page.expect_download() as download:
        await press(page, words)
    return await asyncio.to_thread((await (await download.value).path()).read_bytes)


async def choose(page, name, content):
    await page.set_input_files("[type=file]", {"name": name, "mimeType": "text/plain", "buffer": content})
    await press(page, "See what it would do")


async def test_a_billing_lead_takes_a_month_from_its_usage_file_to_its_close(start, browse):
    yakkan = await start(market=False)
    known = (v for v in steady_indexes() if v.name != "levy" and v.month.year == 2024)
    async with yakkan.runtime.database.transaction() as conn:
        await indexes.add(conn, list(known), indexes.IndexState.APPROVED, "tests")
    contracts = [await haluene_customer(yakkan, **BY_DEBIT) for _ in range(2)]
    first, second = [(await yakkan.contract(one, "supplyPoint"))["supplyPoint"] for one in contracts]
    page = await browse(yakkan, "OPERATOR")
    await page.goto("/console/")
    await shows(page, {"Expected": "2", "Missing": "2"})
    await expect(page.locator(".prompt.first")).to_contain_text("Enter the index values for")

    # A file with a bad row, and then that row mended.
    await press(page, "Import usage")
    await page.wait_for_url("**/imports?*")
    rows = f"{first},2024-11-08,2024-12-08,300\n{second},2024-11-08,2024-12-08,2OO\n"
    await page.evaluate(DROP, ["usage.csv", f"supply_point,period_start,period_end,kwh\n{rows}"])
    await press(page, "See what it would do")
    await shows(page, {"Rows that would be taken": "1", "Refused": "1"})
    assert await yakkan.sql("SELECT FROM meter_periods") == []
    await press(page, "Import the file")
    await shows(page, {"Rows taken": "1"})
    await page.goto("/console/exceptions")
    refused = await downloaded(page, "↓ Refused rows of usage.csv")
    await press(page, "Import again")
    await choose(page, "mended.csv", refused.replace(b"2OO", b"200"))
    await press(page, "Import the file")
    await press(page, "Continue")
    await expect(page.locator("main")).to_contain_text("Nothing is waiting for a person.")

    # Both bills are held for want of the levy.
    await page.goto("/console/")
    await press(page, "Dry run, then bill")
    await shows(page, {"Would be held": "2"})
    await press(page, "Run all the same")
    await press(page, "Open the holds")
    await expect(page.locator(".causes a")).to_have_text(["Index value missing or unapproved2"])
    await press(page, "Enter or approve indexes")
    await press(page, "Import indexes")
    await choose(page, "levy.csv", b"index,scope,from,to,value\nlevy,,2024-12,2024-12,3.49\n")
    await press(page, "Import the file")
    await press(page, "Continue")
    await press(page, "Open the holds")
    await press(page, "Bill December 2024 again")
    await shows(page, {"Would be billed": "2", "Total": "¥14,998"})  # 8,956 + 6,042
    await press(page, "Issue the invoices")
    await press(page, "Continue")
    await shows(page, {"Expected": "2", "Held": "0", "Billed": "2"})

    # The bank takes the first debit, and finds no funds for the second.
    await press(page, "New batch")
    await page.get_by_label("Retailer").select_option("haluene")
    await page.get_by_label("Day of the debit").fill("２０２４年１２月２４日")
    await page.get_by_label("Invoices due by").fill("2025/2/28")
    await press(page, "Work out a batch")
    await shows(page, {"Contracts": "2", "Amount": "¥14,998"})
    await press(page, "Make the batch")
    await press(page, "Open the batch")
    request = await downloaded(page, "↓ Request file")
    await press(page, "Mark as sent")
    await page.get_by_role("button", name="Mark as sent").click()
    await expect(page.locator("h1")).to_contain_text("Awaiting results")
    await yakkan.advance("2024-12-25")
    await press(page, "Import results")
    await choose(page, "result.txt", answer(request, [0, 1]))
    await press(page, "Import the file")
    await press(page, "Continue")
    await shows(page, {"Paid (1)": "¥8,956", "Failed (1)": "¥6,042"})

    await yakkan.advance("2025-01-06")
    await page.goto("/console/")
    await press(page, "Review and close")
    await press(page, "Close the month")
    await press(page, "Confirm")
    await shows(page, {"+ Billed": "¥14,998", "− Collected": "¥8,956", "= Receivables at the end": "¥6,042"})
    assert "普通預金,8956,売掛金,8956" in (await downloaded(page, "↓ Journal")).decode("utf-8-sig")
    assert await yakkan.query("{ closedThrough }") == "2024-12"
