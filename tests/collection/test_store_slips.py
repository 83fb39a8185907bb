import shutil
import subprocess
from datetime import date
from io import BytesIO
from itertools import permutations

import pytest
import zxingcpp
from PIL import Image

from domain.collection.slips import Payable, check_digit, sample_agent, slip_of
from services.accounting.verification import verify
from tests.billing.test_delivery import print_run
from tests.collection.test_outdated import outdated
from tests.receivables.soundness import check_books
from tests.support.bank import BY_DEBIT, answer, causes, collect, flags, outcomes
from tests.support.client import nodes
from tests.support.journeys import DECEMBER, listed, refusal
from tests.support.slips import barcode, load, row


async def billed(yakkan):
    """Returns a contract that pays at a store, its invoice of 9,491 yen, and that invoice's barcode."""
    contract = await yakkan.sign_up(paymentMethod="CONVENIENCE_STORE")
    invoice = await yakkan.bill(contract, *DECEMBER, 230)
    return contract, invoice, await barcode(yakkan, invoice)


async def balance(yakkan, contract):
    return int((await yakkan.contract(contract))["balance"])


def test_the_check_digit_weights_by_three_and_one():
    assert check_digit("9191234501234567890123456789010103310123000") == "3"


@pytest.mark.parametrize(
    ("total", "stamp_and_yen"),
    [(54_998, "0054998"), (55_000, "1055000"), (300_000, "1300000"), (300_001, None)],
)
def test_a_stamp_goes_by_the_amount_without_tax_and_a_slip_has_a_limit(total, stamp_and_yen):
    due = date(2025, 1, 20)
    invoice = Payable(7, 12_345, "r", "R", 1, due, total, total, total // 11, 0, due)
    slip = slip_of(invoice, sample_agent("r"))
    assert (slip and slip.barcode[:43]) == (
        stamp_and_yen and f"919999990000023450000000000070250321{stamp_and_yen}"
    )


needs_reader = pytest.mark.skipif(
    not shutil.which("pdftoppm"), reason="the barcode was not read: install poppler-utils"
)


def scanned(pdf, page=1):
    command = ["pdftoppm", "-r", "300", "-gray", "-f", str(page), "-l", str(page), "-"]
    image = subprocess.run(command, input=pdf, capture_output=True, check=True)
    return zxingcpp.read_barcodes(Image.open(BytesIO(image.stdout)))


@needs_reader
async def test_a_reader_decodes_the_printed_slip_and_the_agents_table_has_it(yakkan):
    _, invoice, code = await billed(yakkan)

    [read] = scanned((await yakkan.get(f"/slips/{invoice['id']}.pdf")).content)
    assert (read.symbology_identifier, read.bytes.decode()) == ("]C1", code)
    assert f"9491,0,EAN{code}" in (await yakkan.get("/slips/2024-12-20.csv")).text
    assert code not in (await yakkan.get("/slips/2024-12-21.csv")).text


async def test_reports_book_the_money_once_in_any_order_and_a_cancellation_undoes_it(yakkan):
    contract, _, code = await billed(yakkan)
    expected = 9_491
    for minute, kinds in enumerate([*permutations(("01", "02")), *permutations(("01", "02", "03"))]):
        for kind in kinds:
            await load(yakkan, row(kind, code, at=(f"090{minute}", "010", "0012345")))
        saved_by_excel = (row(int(kind), code, at=(f"90{minute}", "10", "12345")) for kind in kinds)
        await load(yakkan, *saved_by_excel)
        expected -= 9_491 * ("03" not in kinds)
        assert await balance(yakkan, contract) == expected
    assert (await verify(yakkan.runtime.database)).faults == []
    await yakkan.sql("UPDATE slip_payments SET state = 'CONFIRMED'")
    assert [one.problem.cause.key for one in (await verify(yakkan.runtime.database)).faults] == [
        "slip_payment"
    ]


async def test_old_slips_are_booked_and_bad_rows_are_refused(yakkan):
    contract, invoice, first = await billed(yakkan)
    await yakkan.mutate("issueSlip", invoiceId=invoice["id"])
    assert (first[29], (await barcode(yakkan, invoice))[29]) == ("0", "1")
    await yakkan.bill(contract, *DECEMBER, 200)
    corrected = await balance(yakkan, contract)
    assert await barcode(yakkan, invoice) is None
    assert (
        await refusal(yakkan.mutate("issueSlip", invoiceId=invoice["id"]))
    ).cause == "not_payable_at_store"

    foreign = first[:13] + "9" + first[14:]
    await load(yakkan, row("02", foreign), row("02", first, amount=1), row("02", first, "20241221"))
    assert await balance(yakkan, contract) == corrected
    at_post_office = first[:30] + "999999" + first[36:]
    await load(yakkan, row("22", at_post_office, amount=9_000), row("12", at_post_office))
    assert causes(await load(yakkan, row("22", at_post_office, amount=8_000))) == ["slip_corrected_twice"]
    assert await balance(yakkan, contract) == corrected - 9_000


async def test_reports_that_differ_only_in_blanks_are_one_payment(yakkan):
    contract, _, code = await billed(yakkan)
    blank, elsewhere = ("", "", ""), ("1800", "020", "7")
    await load(yakkan, row("01", code))
    await load(yakkan, row("02", code, at=blank))
    assert (await balance(yakkan, contract), await flags(yakkan)) == (0, {})
    await load(yakkan, row("02", code), row("02", code, at=("", "010", "0012345")))
    assert (await balance(yakkan, contract), await flags(yakkan)) == (0, {"slip_taken_as_one": 1})

    await load(yakkan, row("02", code, at=elsewhere))
    assert causes(await load(yakkan, row("02", code, at=blank), row("03", code, at=blank))) == [
        "slip_which_payment"
    ]
    assert await balance(yakkan, contract) == -9_491

    await yakkan.advance("2024-12-21")
    for at in (blank, ("0930", "010", "1"), elsewhere):
        await load(yakkan, row("02", code, "20241221", at=at))
    assert await balance(yakkan, contract) == -3 * 9_491


async def test_a_report_that_is_never_confirmed_is_flagged_and_its_customer_is_not_terminated(yakkan):
    contract, _, code = await billed(yakkan)
    await load(yakkan, row("01", code))
    await yakkan.advance("2025-02-20")
    assert await flags(yakkan) == {"slip_never_confirmed": 1}
    who = (await yakkan.contract(contract, "customer { id }"))["customer"]["id"]
    debtors = [{"customerId": who, "retailer": "airwater"}]
    ending = yakkan.mutate("terminateDebtors", debtors=debtors, on="2025-04-01")
    assert (await refusal(ending)).cause == "payment_on_the_way"
    await load(yakkan, row("02", code))
    assert await flags(yakkan) == {}


async def test_each_slip_is_printed_once_after_its_invoice_or_alone_if_the_invoice_is_not_posted(
    yakkan, monkeypatch
):
    monkeypatch.setattr("workers.pdf_archives.PART_PDFS", 1)
    invoices = []
    for delivery in ("PAPER", "WEB", "WEB"):
        given = {"name": "見本", "address": "見本市見本町1", "billDelivery": delivery}
        who = (await yakkan.mutate("createCustomer", "customer { id }", **given))["id"]
        contract = await yakkan.sign_up(customerId=who, paymentMethod="CONVENIENCE_STORE")
        invoices.append(await yakkan.bill(contract, *DECEMBER, 230))
    await yakkan.pay(contract, 9_491)
    paper, web, _ = (one["number"] for one in invoices)

    async def printed(**given):
        return [
            (one["number"], one["kind"], one["envelope"]) for one in (await print_run(yakkan, **given))[1]
        ]

    job, index, _ = await print_run(yakkan)
    assert job["totals"]["pages"] == sum(int(one["pages"]) for one in index)
    assert await printed(reprintJobId=job["id"]) == [
        (paper, "invoice", "1"),
        (paper, "slip", "1"),
        (web, "slip", "2"),
    ]
    assert await printed() == []
    await yakkan.mutate("issueSlip", invoiceId=invoices[0]["id"])
    assert await printed() == [(paper, "slip", "1")]
    codes = {"retailer": "airwater", "makerCode": "912345", "companyCode": "01234"}
    await yakkan.mutate("setSlipAgent", printedByAgent=True, **codes)
    await yakkan.mutate("issueSlip", invoiceId=invoices[0]["id"])
    assert await printed() == []


@needs_reader
async def test_a_slip_step_encloses_the_slip_that_is_out_and_reissues_only_one_about_to_expire(yakkan):
    await yakkan.mutate("setLadder", steps=[{"days": 1, "action": "SLIP"}, {"days": 55, "action": "SLIP"}])
    _, invoice, code = await billed(yakkan)
    await yakkan.advance("2025-02-01")

    job = await yakkan.run("printNotices", kinds=["REMINDER"])
    [read] = scanned((await yakkan.get(f"/letters/{job['id']}.pdf")).content, page=2)
    assert read.bytes.decode() == await barcode(yakkan, invoice) == code
    await yakkan.advance("2025-03-20")
    assert (await barcode(yakkan, invoice))[29:36] == "1250519"


async def test_an_opening_balance_gets_no_second_slip_unasked(yakkan):
    table = (
        "supply_point,customer_name,plan,capacity,supply_start,payment_method,繰越残高,繰越残高支払期日\n"
        "0100000000000000000017,見本,airwater/example-b,30,2024-10-08,コンビニ,5000,2024-12-25\n"
    )
    await yakkan.upload("contracts", table.encode())
    [opening] = await yakkan.invoices("ct_1")
    assert await barcode(yakkan, opening) is None
    await yakkan.mutate("issueSlip", invoiceId=opening["id"])
    assert (await barcode(yakkan, opening))[37:43] == "005000"


async def test_a_debit_batch_leaves_out_what_a_store_has_reported(yakkan):
    invoices = [await yakkan.bill(await yakkan.sign_up(**BY_DEBIT), *DECEMBER, 230) for _ in range(2)]
    for invoice in invoices:
        await yakkan.mutate("issueSlip", invoiceId=invoice["id"])
    codes = [await barcode(yakkan, invoice) for invoice in invoices]
    await load(yakkan, row("01", codes[0]))

    batch = await collect(yakkan, "2025-01-20", "airwater")
    assert await outcomes(yakkan, batch) == ["PENDING"]
    await load(yakkan, row("01", codes[1]))
    assert [*(await outdated(yakkan, batch)).values()] == [["TOO_MUCH"]]


async def test_a_household_goes_from_a_failed_debit_through_a_slip_and_instalments_to_nothing_owed(yakkan):
    steps = [
        {"days": 1, "action": "SLIP"},
        {"days": 10, "action": "REMINDER"},
        {"days": 40, "action": "WARNING"},
    ]
    await yakkan.mutate("setLadder", steps=steps)
    contract = await yakkan.sign_up(**BY_DEBIT)
    debtor = {
        "customerId": (await yakkan.contract(contract, "customer { id }"))["customer"]["id"],
        "retailer": "airwater",
    }
    invoice = await yakkan.bill(contract, *DECEMBER, 230)
    assert await barcode(yakkan, invoice) is None
    debit = await collect(yakkan, "2025-01-20", "airwater")
    await yakkan.advance("2025-01-22")
    await yakkan.upload("debit-results", answer(debit["file"], [1]))

    async def steps_taken():
        document = (
            "query($id: ID!) { customer(id: $id) { stepsTaken { edges { node { action takenOn } } } } }"
        )
        found = await yakkan.query(document, id=debtor["customerId"])
        return [(one["action"], one["takenOn"]) for one in reversed(nodes(found["stepsTaken"]))]

    await yakkan.advance("2025-01-25")
    code = await barcode(yakkan, invoice)
    assert "払込票" in (await listed(yakkan, contract, "notices", "body"))[-1][0]
    await yakkan.run("printNotices")
    await load(yakkan, row("01", code, "20250125"))
    await yakkan.advance("2025-02-05")
    assert [action for action, _ in await steps_taken()] == ["SLIP"]
    await load(yakkan, row("03", code, "20250125"))
    await yakkan.advance("2025-02-06")
    assert (await steps_taken())[1:] == [("REMINDER", "2025-02-06")]

    await yakkan.run("printNotices")
    parts = [{"dueOn": "2025-02-20", "amount": "4491"}, {"dueOn": "2025-03-20", "amount": "5000"}]
    plan = await yakkan.mutate("agreeInstalments", "arrangement { id }", instalments=parts, **debtor)
    await yakkan.advance("2025-02-20")
    await yakkan.pay(contract, 4_491)
    await yakkan.advance("2025-03-20")
    await load(yakkan, row("02", await barcode(yakkan, invoice), "20250320"))
    await yakkan.advance("2025-04-30")

    kept = await yakkan.query("query($id: ID!) { arrangement(id: $id) { state } }", id=plan["id"])
    assert (kept["state"], await balance(yakkan, contract), len(await steps_taken())) == ("KEPT", 0, 2)
    await check_books(yakkan, contract)
