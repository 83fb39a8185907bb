import csv
import io
from zipfile import ZipFile

from formats.archives import Directory, packed
from tests.billing.pdf_text import missing, needs_poppler
from tests.support.journeys import set_index

DECEMBER, JANUARY = ("2024-11-08", "2024-12-09"), ("2024-12-09", "2025-01-08")


async def pdf_of(client, invoice, by="id"):
    reply = await client.get(f"/invoices/{invoice[by]}.pdf")
    assert (reply.status_code, reply.headers["content-type"]) == (200, "application/pdf")
    return reply.content


async def test_nothing_that_happens_later_changes_a_pdf(yakkan):
    contract = await yakkan.sign_up()
    invoice = await yakkan.bill(contract, *DECEMBER, 230)
    first = await pdf_of(yakkan, invoice)

    await yakkan.pay(contract, 9491)
    await set_index(yakkan, "WHEELING", "2024-12", "9.5", "hokkaido")
    await yakkan.mutate(
        "setIssuer", retailer="airwater", name="見本新電力", registrationNumber="T9000000000000"
    )
    await yakkan.bill(contract, *JANUARY, 300)
    await yakkan.bill(contract, *DECEMBER, 250)

    assert await pdf_of(yakkan, invoice) == await pdf_of(yakkan, invoice, "number") == first


@needs_poppler
async def test_a_bill_and_its_credit_note_say_what_they_must(yakkan):
    await set_index(yakkan, "WHEELING", "2024-12", "9.5", "hokkaido")
    contract = await yakkan.sign_up()
    bill = await yakkan.bill(contract, *DECEMBER, 230)
    await set_index(yakkan, "WHEELING", "2024-12", "11", "hokkaido")
    await yakkan.bill(contract, *DECEMBER, 250)
    january = await yakkan.bill(contract, *JANUARY, 317)
    note = next(i for i in await yakkan.invoices(contract) if i["kind"] == "CREDIT_NOTE")

    assert not missing(
        await pdf_of(yakkan, bill),
        *("適格請求書", "登録番号 T9000000000000", "見本 太郎", "10%対象 9,491円 862円", "賦課金", "30 A"),
        *("端数処理 -0.30", "例示単価", "※仮定", "託送料金相当額(参考): 2,185円", "2024年12月8日(31日間)"),
    )
    assert not missing(await pdf_of(yakkan, note), "適格返還請求書", bill["number"], "-9,491円", "-862円")
    assert missing(await pdf_of(yakkan, january), "250", "480", "託送料金") == ["480", "託送料金"]


async def test_a_customer_gets_only_their_own(yakkan):
    own, other = await yakkan.sign_up(), await yakkan.sign_up()
    mine, theirs = await yakkan.bill(own, *DECEMBER, 230), await yakkan.bill(other, *DECEMBER, 100)
    customer = (await yakkan.contract(own, "customer { id }"))["customer"]["id"]
    client = await yakkan.acting_as("CUSTOMER", customerId=customer)

    assert await pdf_of(client, mine) == await pdf_of(yakkan, mine)
    for name in (theirs["id"], theirs["number"], "AW-99", "nonsense"):
        assert (await client.get(f"/invoices/{name}.pdf")).status_code == 404


async def test_a_month_is_exported_as_its_pdfs_and_an_index(yakkan, monkeypatch):
    monkeypatch.setattr("workers.pdf_archives.PART_PDFS", 2)
    customer = await yakkan.mutate("createCustomer", "customer { id }", name="=見本()")
    contract = await yakkan.sign_up(customerId=customer["id"])
    for period, kwh in ((DECEMBER, 230), (DECEMBER, 250), (JANUARY, 300)):
        await yakkan.bill(contract, *period, kwh)
    wanted = [i for i in await yakkan.invoices(contract) if i["billMonth"] == "2024-12"]

    job = await yakkan.run("exportInvoices", billMonth="2024-12")

    assert (job["status"], job["done"], job["total"]) == ("SUCCEEDED", 3, 3)
    archive = ZipFile(io.BytesIO((await yakkan.get(f"/files/{job['files'][0]['id']}")).content))
    rows = list(csv.DictReader(io.StringIO(archive.read("index.csv").decode("utf-8-sig"))))
    assert [(r["number"], r["total"], r["name"]) for r in rows] == [
        (i["number"], i["total"], "'=見本()") for i in wanted
    ]
    assert archive.testzip() is None
    assert await yakkan.sql("SELECT name FROM files") == [("invoices-2024-12.zip",)]
    assert [archive.read(row["file"]) for row in rows] == [await pdf_of(yakkan, i) for i in wanted]


@needs_poppler
async def test_a_wheeling_price_counts_from_its_approval(yakkan):
    await yakkan.mutate("setPolicy", indexApproval=True)
    await set_index(yakkan, "WHEELING", "2024-12", "9.5", "hokkaido")
    early = await yakkan.bill(await yakkan.sign_up(), *DECEMBER, 230)
    before = await pdf_of(yakkan, early)

    ((waiting,),) = await yakkan.sql("SELECT id FROM index_values WHERE state = 'WAITING'")
    second_person = await yakkan.acting_as("ADMIN")
    await second_person.mutate("decideIndexValues", ids=[f"idx_{waiting}"], approve=True)
    late = await yakkan.bill(await yakkan.sign_up(), *DECEMBER, 230)

    assert await pdf_of(yakkan, early) == before
    assert missing(before, "託送料金")
    assert not missing(await pdf_of(yakkan, late), "2,185円")


def test_parts_make_one_zip_even_past_four_gigabytes(tmp_path):
    directory, gap = Directory(), 5 << 30
    with (tmp_path / "sparse.zip").open("w+b") as file:
        for name in ("a.pdf", "b.pdf"):
            body, members = packed([(name, name.encode())])
            directory.add(gap, members)
            file.write(body)
            file.seek(gap - len(body), io.SEEK_CUR)
        with directory.ending("index.csv", io.BytesIO(b"index")) as end:
            file.write(end.read())
        archive = ZipFile(file)
        assert [archive.read(name) for name in archive.namelist()] == [b"a.pdf", b"b.pdf", b"index"]
