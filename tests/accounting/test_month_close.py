import csv
import io

import asyncpg
import pytest

from tests.support.client import Refused

FIGURES = """opening billed collected adjusted closing deposits adjustments { movement amount }
    sales { retailer taxRate kwh taxable tax levy }"""


async def figures(yakkan, month):
    return await yakkan.query(f'{{ monthFigures(month: "{month}") {{ {FIGURES} }} }}')


async def test_a_closed_month_rolls_forward_to_the_yen_and_late_entries_go_into_the_open_one(yakkan):
    customer = await yakkan.mutate("createCustomer", "customer { id }", name="=見本()")
    contract = await yakkan.sign_up(customerId=customer["id"])
    await yakkan.mutate("recordDeposit", contractId=contract, amount="10000")
    await yakkan.bill(contract, "2024-11-08", "2024-12-09", 230)
    await yakkan.pay(contract, 5000)
    await yakkan.mutate("waiveDebt", contractId=contract, amount="491", reason="お詫び")
    with pytest.raises(Refused, match="month_not_over"):
        await yakkan.run("closeMonth", month="2024-12")

    await yakkan.advance("2025-01-06")
    await yakkan.run("closeMonth", month="2024-12")
    await yakkan.pay(contract, 4000, "2024-12-27")

    assert await figures(yakkan, "2024-12") == {
        "opening": "0",
        "billed": "9491",
        "collected": "5000",
        "adjusted": "-491",
        "closing": "4000",
        "deposits": "10000",
        "adjustments": [{"movement": "WAIVER", "amount": "-491"}],
        "sales": [
            {
                "retailer": "airwater",
                "taxRate": 10,
                "kwh": "230",
                "taxable": "9491",
                "tax": "862",
                "levy": "802.00",
            }
        ],
    }
    assert (await figures(yakkan, "2025-01")).items() >= {
        "opening": "4000",
        "collected": "4000",
        "closing": "0",
    }.items()
    with pytest.raises(asyncpg.PostgresError, match="closed"):
        await yakkan.sql(
            """INSERT INTO ledger
                VALUES (DEFAULT, NULL, 1, '2024-12-31', '2024-12-31', 'BANK', 'SALES', 'PAYMENT')"""
        )
    with pytest.raises(asyncpg.PostgresError, match="closed"):  # a bill of 0 yen has no posting
        await yakkan.sql(
            """INSERT INTO invoices SELECT (jsonb_populate_record(i,
                '{"id": 99, "serial": 99, "revision": 9, "total": 0}')).* FROM invoices i"""
        )

    await yakkan.mutate("nameAccount", account="RECEIVABLE", title="1130 未収金")
    journal = (await yakkan.get("/months/2024-12/journal.csv")).content
    assert journal.startswith(b"\xef\xbb\xbf")
    assert "2024-12-20,1130 未収金,9491,電気料金売上,9491,請求,airwater,1\r\n" in journal.decode()
    detail = list(
        csv.DictReader(
            io.StringIO((await yakkan.get("/months/2024-12/postings.csv")).content.decode("utf-8-sig"))
        )
    )
    assert {
        (row["需要家名"], row["供給地点特定番号"][:4], len(row["供給地点特定番号"])) for row in detail
    } == {("'=見本()", '="01', 25)}
