"""What an invoice tells its reader to do, and how it reaches them."""

import csv
import io
import re
import subprocess
from datetime import date
from types import SimpleNamespace
from zipfile import ZipFile

import pytest

from domain.billing.delivery import BillDelivery, delivery_of
from domain.billing.particulars import debit_on
from domain.collection.payment_methods import PaymentMethod
from formats.pdf.letters import Letter, letters_pdf
from services.accounting.verification import verify
from tests.billing.pdf_text import missing, needs_poppler, pages_of
from tests.notices.notice_text import customer, flags, notices
from tests.support.applications import apply, confirmed
from tests.support.bank import BY_DEBIT, batch_of, causes, collect
from tests.support.client import nodes
from tests.support.journeys import refusal
from workers import mail_sender

DECEMBER, JANUARY = ("2024-11-08", "2024-12-09"), ("2024-12-09", "2025-01-08")
ACCOUNT, NOTHING = "見本銀行 本店", "お支払いは不要です"
ISSUER = {"retailer": "airwater", "name": "見本電力", "registrationNumber": "T9000000000000"}


async def pdf_of(yakkan, invoice):
    return (await yakkan.get(f"/invoices/{invoice['id']}.pdf")).content


async def print_run(yakkan, **given):
    job = await yakkan.run("printInvoices", **given)
    assert job["status"] == "SUCCEEDED"
    if not job["files"]:
        return job, [], None
    archive = ZipFile(io.BytesIO((await yakkan.get(f"/files/{job['files'][0]['id']}")).content))
    return job, list(csv.DictReader(io.StringIO(archive.read("index.csv").decode("utf-8-sig")))), archive


@pytest.mark.parametrize(
    ("chosen", "can_mail", "has_fee", "pays", "expected"),
    [
        ("STANDARD", True, False, False, "PAPER"),
        ("STANDARD", True, True, False, "WEB"),
        ("MAIL", True, True, True, "PAPER"),
        ("MAIL", False, False, False, "PAPER"),
        ("WEB", False, False, False, "WEB"),
    ],
)
def test_nobody_is_mailed_unasked_and_whoever_pays_for_paper_gets_it(
    chosen, can_mail, has_fee, pays, expected
):
    found = delivery_of(BillDelivery(chosen), can_mail=can_mail, paper_has_fee=has_fee, pays_for_paper=pays)
    assert found == expected


@pytest.mark.parametrize(
    ("due", "day", "expected"),
    [
        ("2025-01-08", 27, "2025-01-27"),
        ("2025-01-28", 27, "2025-02-27"),
        ("2025-04-28", 27, "2025-04-28"),  # the 27th is a Sunday
        ("2025-01-06", 31, "2025-01-06"),  # banks close over the new year
        ("2025-02-10", 31, "2025-02-28"),
    ],
)
def test_the_debit_is_on_the_first_debit_day_from_the_due_date(due, day, expected):
    contract = SimpleNamespace(payment_method=PaymentMethod.DIRECT_DEBIT)
    assert str(debit_on(SimpleNamespace(contract=contract, due_on=date.fromisoformat(due)), day)) == expected


@needs_poppler
async def test_a_pdf_asks_only_for_what_is_left_to_pay(yakkan):
    who = await customer(yakkan, number="C-7", address="見本市見本町4-5")
    contract = await yakkan.sign_up(customerId=who["id"], paymentMethod="BANK_TRANSFER")
    await yakkan.mutate("updateContract", contractId=contract, siteAddress="見本市別町6-7")
    first = await yakkan.bill(contract, *DECEMBER, 230)
    issued = await pdf_of(yakkan, first)
    wanted = ("お客さま番号 C-7", "ご使用場所 見本市別町6-7", "お問い合わせ", "お支払期日", ACCOUNT)
    assert missing(issued, *wanted, NOTHING, "未払い残高") == [NOTHING, "未払い残高"]

    await yakkan.pay(contract, 9000)
    second = await yakkan.bill(contract, *JANUARY, 100)
    assert not missing(await pdf_of(yakkan, second), "これまでの未払い残高 491円")

    more = await yakkan.bill(contract, *DECEMBER, 250)
    left = f"お支払いいただく金額 {int(more['total']) - 9000:,}円"
    why = (first["number"], "ご使用量の訂正(230 kWh → 250 kWh)")
    assert not missing(await pdf_of(yakkan, more), *why, "充当 -9,000円", left, ACCOUNT)

    less = await pdf_of(yakkan, await yakkan.bill(contract, *DECEMBER, 100))
    wanted = (more["number"], NOTHING, "お支払いいただく金額 0円")
    assert missing(less, *wanted, ACCOUNT, "お支払期日") == [ACCOUNT, "お支払期日"]

    await yakkan.mutate("updateCustomer", customerId=who["id"], number="C-8")
    await yakkan.mutate("updateContract", contractId=contract, siteAddress="見本市別町8-9")
    await yakkan.mutate("setPaymentDetails", contractId=contract, **BY_DEBIT)
    assert await pdf_of(yakkan, first) == issued

    await yakkan.sql("DELETE FROM invoice_particulars")  # as release 0.1.0 left its invoices
    assert missing(await pdf_of(yakkan, first), "お振込みの場合", "C-7", "C-8") == ["C-7", "C-8"]
    assert (await print_run(yakkan))[1] == []


@needs_poppler
async def test_a_debit_names_its_day_and_a_bill_that_the_deposit_paid_asks_for_nothing(yakkan):
    assert (await refusal(yakkan.mutate("setIssuer", **ISSUER, debitDay=32))).cause == "bad_debit_day"
    await yakkan.mutate("setIssuer", **ISSUER, debitDay=27)
    await yakkan.mutate("setIssuer", **ISSUER, paymentInstructions=ACCOUNT, phone="011-000-0000")
    contract = await yakkan.sign_up(**BY_DEBIT)
    bill = await yakkan.bill(contract, *DECEMBER, 230)
    wanted = ("口座振替", "振替日 2025年1月27日", "お問い合わせ 見本電力 電話 011-000-0000")
    assert missing(await pdf_of(yakkan, bill), *wanted, ACCOUNT) == [ACCOUNT]

    leaving = await yakkan.sign_up(supplyStart=JANUARY[0])
    await yakkan.mutate("recordDeposit", contractId=leaving, amount="20000")
    await yakkan.mutate("terminateContract", contractId=leaving, on=JANUARY[1], reason="CUSTOMER_REQUEST")
    last = await yakkan.bill(leaving, *JANUARY, 100)
    wanted = (f"保証金の充当 -{int(last['total']):,}円", NOTHING)
    assert missing(await pdf_of(yakkan, last), *wanted, ACCOUNT, "お支払期日") == [ACCOUNT, "お支払期日"]


@needs_poppler
async def test_each_invoice_goes_out_once_in_the_way_that_its_customer_chose(start, server):
    yakkan = await start(**server.settings())
    assert (await refusal(customer(yakkan, billDelivery="MAIL"))).cause == "mail_needs_address"
    people = {
        "mail": {"billDelivery": "MAIL", "email": "mihon@example.com"},
        "bounced": {"billDelivery": "MAIL", "email": "gone@example.com"},
        "waiting": {"billDelivery": "MAIL", "email": "full@example.com"},
        "web": {"billDelivery": "WEB"},
        "unasked": {"email": "other@example.com", "name": "見本 😀"},
        "nowhere": {"billDelivery": "PAPER", "address": None},
    }
    ids, bills = {}, {}
    for key, given in people.items():
        ids[key] = (await customer(yakkan, **{"address": "見本市見本町4-5"} | given))["id"]
        bills[key] = await yakkan.bill(await yakkan.sign_up(customerId=ids[key]), *DECEMBER, 230)
    async with server.up():
        await mail_sender.keep_mailing(yakkan.runtime)

    ((to, part),) = [(to, part) for to, message in server.received for part in message.iter_attachments()]
    assert (to, part.get_filename()) == (["mihon@example.com"], f"{bills['mail']['number']}.pdf")
    assert part.get_content() == await pdf_of(yakkan, bills["mail"])
    assert set(await flags(yakkan)) == {"unprintable_character", "mail_refused"}
    await yakkan.run("printNotices", unmailedToo=True)
    assert [n["state"] for n in await notices(yakkan, kind="INVOICE")] == ["MAILED", "WITHDRAWN", "TO_MAIL"]

    job, rows, archive = await print_run(yakkan)
    assert [row["number"] for row in rows] == [bills["bounced"]["number"], bills["unasked"]["number"]]
    assert [int(row["pages"]) for row in rows] == [len(pages_of(archive.read(row["file"]))) for row in rows]
    assert [problem["cause"] for problem in job["problems"]] == ["no_postal_address"]
    assert (await print_run(yakkan, reprintJobId=job["id"]))[1] == rows

    await yakkan.mutate("updateCustomer", customerId=ids["nowhere"], address="見本市新町1")
    _, rows, archive = await print_run(yakkan, unmailedToo=True)
    assert [row["number"] for row in rows] == [bills["waiting"]["number"], bills["nowhere"]["number"]]
    assert not missing(archive.read(rows[1]["file"]), "見本市新町1")
    assert (await print_run(yakkan))[1] == []


async def test_erasure_takes_the_customer_number_and_the_site_off_invoices(yakkan):
    who = await customer(yakkan, number="C-7", address="見本市見本町4-5")
    contract = await yakkan.sign_up(customerId=who["id"])
    await yakkan.mutate("updateContract", contractId=contract, siteAddress="見本市別町6-7")
    await yakkan.mutate("terminateContract", contractId=contract, on=JANUARY[1], reason="CUSTOMER_REQUEST")
    await yakkan.advance(JANUARY[1])
    for period in (DECEMBER, JANUARY):
        await yakkan.pay(contract, (await yakkan.bill(contract, *period, 100))["total"])
    kept = "SELECT DISTINCT customer_number, site_address FROM invoice_particulars"
    assert [tuple(row) for row in await yakkan.sql(kept)] == [("C-7", "見本市別町6-7")]

    await yakkan.mutate("eraseCustomer", customerId=who["id"])

    assert [tuple(row) for row in await yakkan.sql(kept)] == [(None, None)]
    job, rows, _ = await print_run(yakkan)
    assert (job["problems"], rows) == ([], [])


async def test_no_batch_debits_an_invoice_before_the_day_that_it_names(yakkan):
    """The bill is due on 20 January, and names the 27th."""
    assert (await refusal(collect(yakkan, None, "airwater"))).cause == "no_debit_day"
    await yakkan.mutate("setIssuer", **ISSUER, debitDay=27)
    await yakkan.bill(await yakkan.sign_up(**BY_DEBIT), *DECEMBER, 230)

    early = await collect(yakkan, "2025-01-20", "airwater")
    assert (early["done"], causes(early)) == (0, ["debit_announced_later"])
    await yakkan.advance("2025-01-15")
    usual = await collect(yakkan, None, "airwater")
    assert await batch_of(yakkan, usual, "collectOn amount") == {"collectOn": "2025-01-27", "amount": "9491"}
    assert causes(usual) == []


@pytest.mark.parametrize("ladder", [True, False])
async def test_nobody_is_asked_for_a_transfer_before_the_debit_day_that_their_invoice_names(yakkan, ladder):
    """The bill is due on 20 January, and names the 27th. Nobody makes the batch."""
    if not ladder:
        await yakkan.mutate("setLadder", steps=[])
    await yakkan.mutate("setIssuer", **ISSUER, debitDay=27)
    await yakkan.bill(await yakkan.sign_up(**BY_DEBIT), *DECEMBER, 230)

    await yakkan.advance("2025-01-23")
    await yakkan.advance("2025-01-30")

    found = await yakkan.query("{ notices(kind: REMINDER) { edges { node { datedOn } } } }")
    assert nodes(found) == [{"datedOn": "2025-01-28"}]
    assert (await verify(yakkan.runtime.database)).faults == []


async def test_the_notice_of_a_bill_asks_only_for_what_credit_has_left(yakkan):
    await yakkan.mutate("setPolicy", billReadyNotices=True)
    for credit in (1000, 10_000):
        contract = await yakkan.sign_up()
        await yakkan.pay(contract, credit)
        await yakkan.bill(contract, *DECEMBER, 230)

    found = await yakkan.query("{ notices(kind: BILL_READY) { edges { node { body } } } }")
    whole, part = sorted((one["body"] for one in nodes(found)), key=lambda body: "8,491" in body)
    assert "ご請求額: 8,491円\nお支払期日: 2025年1月20日\n\n請求書の金額 9,491円のうち 1,000円" in part
    assert "ご請求額: 0円\nお支払期日: なし\n\n請求書の金額 9,491円のうち 9,491円" in whole


async def test_an_import_and_an_application_say_how_bills_are_delivered(yakkan):
    async def chosen():
        found = await yakkan.query("{ customers { edges { node { billDelivery } } } }")
        return sorted(one["billDelivery"] for one in nodes(found))

    def table(*rows):
        head = "supply_point,customer_name,plan,capacity,supply_start,payment_method,customer_number,email,"
        lines = (
            f"01{n:020},見本,airwater/example-b,30,2024-11-08,振込,{row}\n" for n, row in enumerate(rows, 901)
        )
        return f"{head}請求書のお届け方法\n{''.join(lines)}"

    rows = table("A,a@example.com,メール", "A,,WEB", "B,,MAIL", "C,,")
    assert sorted(causes(await yakkan.upload("contracts", rows))) == ["details_above", "mail_needs_address"]
    assert await chosen() == ["MAIL", "STANDARD"]
    await yakkan.post("/imports/contracts?update=true", table("A,,郵送").encode())
    await yakkan.wait()
    assert await chosen() == ["PAPER", "STANDARD"]

    assert (await refusal(apply(yakkan, billDelivery="MAIL", email=None))).cause == "mail_needs_address"
    await confirmed(yakkan, billDelivery="WEB")
    assert await chosen() == ["PAPER", "STANDARD", "WEB"]


@needs_poppler
def test_a_letter_has_only_its_address_and_name_in_the_envelopes_window():
    """The window is 72 by 30 mm, 25 mm from the left and 20 mm from the top."""
    letter = Letter(date(2025, 1, 6), "見本 太郎", "見本市" * 40, None, "お願い", "本文", None, "01" * 11)
    box = [str(round(mm * 72 / 25.4)) for mm in (23, 18, 76, 36)]
    crop = [word for pair in zip(("-x", "-y", "-W", "-H"), box, strict=True) for word in pair]
    seen = subprocess.run(
        ["pdftotext", *crop, "-", "-"], input=letters_pdf([letter]), capture_output=True, check=True
    )

    assert re.sub(r"\s", "", seen.stdout.decode()) == "見本市" * 40 + "見本太郎様"
