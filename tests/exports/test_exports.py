"""haluene/business-h-b bills 6,042 yen for 200 kWh, 8,956 for 300 and 12,113 for 400."""

import csv
from decimal import Decimal

import pytest

from resolvers import exports
from tests.support.client import nodes
from tests.support.commands import commands
from tests.support.console import signed_in, words
from tests.support.households import new_customer
from tests.support.journeys import DECEMBER, JANUARY, as_its_customer, haluene_customer, refusal

FORMULA = "=見本 花子"


def rows(content, *columns):
    table = csv.DictReader(content.decode("utf-8-sig").splitlines())
    return [tuple(row[name] for name in columns) for row in table]


@pytest.fixture
async def contracts(yakkan):
    """花子's contract is billed in December, handed to 次郎 and billed in January. 太郎 has the other."""
    handed = await haluene_customer(yakkan, customerId=await new_customer(yakkan, name=FORMULA))
    other = await haluene_customer(yakkan, partner="mihon")
    await yakkan.bill(handed, *DECEMBER, 300)
    await yakkan.bill(other, *DECEMBER, 200)
    await yakkan.mutate("reversePayment", paymentId=await yakkan.pay(other, 1_000), reason="見本")
    await yakkan.pay(handed, 8_956)
    heir = await new_customer(yakkan, name="見本 次郎")
    await yakkan.mutate("transferContract", contractId=handed, customerId=heir, consented=True)
    await yakkan.advance("2025-01-15")
    await yakkan.bill(handed, *JANUARY, 400)
    return handed, other


async def test_an_invoice_is_found_by_day_amount_and_the_customer_that_it_names(yakkan, contracts):
    def found(client=yakkan, **wanted):
        return client.query(
            "query($f: InvoiceFilter) { invoices(filter: $f) { edges { node { total } } } }", f=wanted
        )

    for wanted, totals in (
        ({"customer": "花子"}, ["8956"]),
        ({"customer": "次郎"}, ["12113"]),
        ({"customerId": "cu_1"}, ["8956"]),
        ({"totalFrom": "6042", "totalTo": "8956"}, ["8956", "6042"]),
        ({"customer": "見本", "totalFrom": "7000", "issuedTo": "2024-12-31"}, ["8956"]),
    ):
        assert [one["total"] for one in nodes(await found(**wanted))] == totals, wanted
    assert (await refusal(found(totalFrom="0.5"))).field == "totalFrom"
    heir = await as_its_customer(yakkan, contracts[0])
    assert (await refusal(found(heir, customer="花子"))).code == "FORBIDDEN"


async def test_each_list_is_exported_with_its_filter(yakkan, contracts):
    viewer = await yakkan.acting_as("VIEWER")

    async def exported(name, *columns):
        return rows((await viewer.get(f"/exports/{name}")).content, *columns)

    assert await exported("contracts.csv?partner=mihon", "name", "status", "balance") == [
        ("見本 太郎", "ACTIVE", "6042")
    ]
    assert await exported("invoices.csv?billMonth=2024年12月&unpaid=false", "name", "total", "tax") == [
        (f"'{FORMULA}", "8956", "814")
    ]
    lines = await exported("invoice-lines.csv?customer=花子", "line_kind", "amount")
    assert sum(Decimal(amount) for kind, amount in lines if kind == "ENERGY") == 6_147
    assert int(sum(Decimal(amount) for _, amount in lines)) == 8_956
    assert await exported("payments.csv?amountTo=1,000&kind=payment", "amount", "reversed", "reverses") == [
        ("1000", "1", ""),
        ("-1000", "0", "pay_1"),
    ]
    for wrong, said in (
        ("invoices.csv?month=2024-12", "billMonth"),
        ("payments.csv?paidTo=x", "paidTo"),
        ("x.csv", "debts"),
    ):
        reply = await viewer.get(f"/exports/{wrong}")
        assert (reply.status_code, said in reply.text) == (400, True)
    misplaced = yakkan.mutate("exportList", list="PAYMENTS", invoices={"billMonth": "2024-12"})
    assert (await refusal(misplaced)).field == "invoices"


async def test_a_long_list_becomes_a_job_with_the_same_file(yakkan, contracts, tmp_path, monkeypatch):
    wanted = "customer=見本&unpaid=True&totalFrom=1&kind=BILL"
    direct = (await yakkan.get(f"/exports/invoices.csv?{wanted}")).content
    monkeypatch.setattr(exports, "MOST_AT_ONCE", 1)
    assert (await yakkan.get(f"/exports/invoices.csv?{wanted}")).status_code == 413
    desk = await signed_in(yakkan, "OPERATOR")

    offer = await desk.get(f"/download/list/invoices?{wanted}")
    started = await desk.submit(offer.url.raw_path.decode().removeprefix("/console"))
    job = await yakkan.wait(started.url.path.rpartition("/")[2])
    await commands(yakkan, tmp_path, monkeypatch)(
        f"export invoices {wanted.replace('&', ' ')} --output saved.csv"
    )

    assert rows(direct, "total") == [("6042",), ("12113",)]
    assert (await yakkan.get(f"/files/{job['files'][0]['id']}")).content == direct
    assert (tmp_path / "saved.csv").read_bytes() == direct
    assert "Records 2" in words(await desk.get(f"/jobs/{job['id']}"))
    kept = """SELECT params::text FROM tasks UNION ALL SELECT params::text FROM jobs
        UNION ALL SELECT after::text FROM audit"""
    assert "見本" not in str(await yakkan.sql(f"{kept} WHERE action = 'export_list'"))
