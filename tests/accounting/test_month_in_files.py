"""A retailer's first month on Yakkan, with nothing entered by hand.

On 230 kWh each bill is 9,491 yen, with 862 of tax and 802 of levy.
"""

import csv
import io
import zipfile
from collections import Counter

from tests.receivables.soundness import faults
from tests.support import half_hours
from tests.support.client import nodes
from tests.support.transfers import Sent, advice

BILL = 9_491
TARO, HANAKO, JIRO, SABURO = (f"01{n:020}" for n in range(1, 5))
SAME = "airwater/example-b,30A,2024/1/8,2024/11/8,A"
CONTRACTS = f"""旧システム 契約一覧
供給地点特定番号,需要家名,フリガナ,プラン,契約容量,供給開始日,請求開始日,検針日程,支払方法,\
金融機関コード,支店コード,口座番号,口座名義,振込依頼人コード,繰越残高,繰越残高支払期日,保証金,保証金受領日
{TARO},見本 太郎,ミホン タロウ,{SAME},口座振替,1,1,1111111,ミホン タロウ,,"3,000",2024/12/25,,
{HANAKO},見本 花子,ミホン ハナコ,{SAME},口座振替,1,1,2222222,ミホン ハナコ,,,,,
{JIRO},見本 次郎,ミホン ジロウ,{SAME},銀行振込,,,,,1003,,,10000,2024/1/8
{SABURO},見本 三郎,ミホン サブロウ,{SAME},口座振替,1,1,4444444,ミホン サブロウ,,▲12000,,,
""".encode("cp932")
CALENDAR = "reading_group,reading_day\nA,2024-11-08\nA,2024-12-08\nA,2025-01-08\n"
INDEXES = """index,scope,from,to,value
crude,,2024-07,2024-09,82043
lng,,2024-07,2024-09,93635
coal,,2024-07,2024-09,23209
levy,,2024-05,2025-04,3.49
subsidy,,2024-12,2024-12,0
"""
GRID = half_hours.confirmed(
    *(half_hours.entry(point, half_hours.steady("2024-11-08", (30, "0.16")), 230) for point in (TARO, HANAKO))
)
READINGS = "supply_point,period_start,period_end,kwh\n" + "".join(
    f"{point},2024-11-08,2024-12-08,230\n" for point in (JIRO, SABURO)
)
TRANSFERS = advice(
    Sent(1, BILL, "ﾐﾎﾝ ｼﾖｳﾃﾝ", code=1003, day="061226"),
    Sent(2, 5_000, "ﾐﾎﾝ ﾊﾅｺ", day="061226"),
    Sent(3, BILL, "ﾐﾎﾝ ﾊﾅｺ", day="061227"),
)


def answer(request, without_funds):
    """The bank's result for a debit request, in which one account lacks the funds."""
    header, *rows, trailer, end = request.decode("cp932").splitlines()
    rows = [row[:111] + str(int(row[43:50] == without_funds)) + row[112:] for row in rows]
    paid, failed = ([int(row[80:90]) for row in rows if row[111] == result] for result in "01")
    trailer = f"{trailer[:19]}{len(paid):06}{sum(paid):012}{len(failed):06}{sum(failed):012}".ljust(120)
    return "\r\n".join((header, *rows, trailer, end)).encode("cp932")


async def test_a_month_in_files_reconciles_to_the_yen(start):
    yakkan = await start("2024-12-10", market=False)

    async def load(kind, content):
        job = await yakkan.upload(kind, content)
        assert (job["status"], job["problems"]) == ("SUCCEEDED", [])
        return job["totals"]

    control = {"created": 4, "opening_balance": -9_000, "deposits": 10_000}
    assert (await yakkan.upload("contracts", CONTRACTS, dry_run=True))["totals"].items() >= control.items()
    assert (await load("contracts", CONTRACTS)).items() >= control.items()
    for kind, content in (("calendar", CALENDAR), ("indexes", INDEXES), ("usage", GRID), ("usage", READINGS)):
        await load(kind, content)

    assert (await yakkan.run("startBillRun", billMonth="2024-12"))["totals"]["airwater"]["total"] == 4 * BILL
    status = await yakkan.query('{ monthStatus(month: "2024-12") { expected billed missing held } }')
    assert status == {"expected": 4, "billed": 4, "missing": 0, "held": 0}
    (archive,) = (await yakkan.run("exportInvoices", billMonth="2024-12"))["files"]
    names = zipfile.ZipFile(io.BytesIO((await yakkan.get(f"/files/{archive['id']}")).content)).namelist()
    assert sum(name.endswith(".pdf") for name in names) == 4

    debits = {"retailer": "airwater", "method": "DIRECT_DEBIT", "collectOn": "2024-12-24"}
    await yakkan.run("startCollection", **debits, dueBy="2025-01-31")
    (batch,) = nodes(await yakkan.query("{ collectionBatches { edges { node { id amount filePath } } } }"))
    assert int(batch["amount"]) == 3_000 + 2 * BILL
    result = answer((await yakkan.get(batch["filePath"])).content, without_funds="2222222")
    await yakkan.mutate("markCollectionSent", batchId=batch["id"])
    await yakkan.advance("2024-12-27")
    for _ in range(2):
        await load("debit-results", result)
        await load("transfers", TRANSFERS)

    in_credit = await yakkan.query(
        "query($p: String) { contracts(filter: {supplyPoint: $p}) { edges { node { id } } } }", p=SABURO
    )
    named = [one["id"] for one in nodes(in_credit)]
    made = await yakkan.run("startRefundBatch", retailer="airwater", payOn="2024-12-27", contractIds=named)
    refund, refund_batch = 12_000 - BILL, made["totals"]["batch"]
    row = (await yakkan.get(f"/refunds/{refund_batch}.txt")).content.splitlines()[1]
    assert (row[43:50], int(row[80:90])) == (b"4444444", refund)
    await yakkan.mutate("confirmRefundBatch", refundBatchId=refund_batch)

    await yakkan.advance("2025-01-06")
    await yakkan.run("closeMonth", month="2024-12")
    figures = await yakkan.query(
        """{ monthFigures(month: "2024-12") { opening billed collected adjusted closing deposits suspense
            refundsDue sales { tax levy } } }"""
    )
    assert figures.pop("sales") == [{"tax": str(4 * 862), "levy": f"{4 * 802}.00"}]
    assert {name: int(yen) for name, yen in figures.items()} == {
        "opening": 0,
        "billed": 4 * BILL,
        "collected": 3_000 + 3 * BILL,
        "adjusted": -9_000 + refund,
        "closing": 0,
        "deposits": 10_000,
        "suspense": 5_000,
        "refundsDue": 0,
    }
    contracts = nodes(await yakkan.query("{ contracts { edges { node { balance paymentMethod } } } }"))
    assert [one["balance"] for one in contracts] == ["0"] * 4
    assert contracts[1]["paymentMethod"] == "BANK_TRANSFER"

    journal = Counter()
    content = (await yakkan.get("/months/2024-12/journal.csv")).content
    for entry in csv.DictReader(io.StringIO(content.decode("utf-8-sig"))):
        journal[entry["借方勘定科目"]] += int(entry["借方金額"])
        journal[entry["貸方勘定科目"]] -= int(entry["貸方金額"])
    assert journal == {
        "普通預金": (3_000 + BILL) + (2 * BILL + 5_000) - refund,
        "売掛金": 0,
        "電気料金売上": -4 * BILL,
        "仮受金": -5_000,
        "預り保証金": -10_000,
        "未払金": 0,
        "開始残高": 9_000 + 10_000,
    }
    assert await faults(yakkan) == set()
