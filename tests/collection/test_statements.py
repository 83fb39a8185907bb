"""Bank statements and the plain table of payments. The files are laid out by hand."""

from datetime import date

import pytest

from console.kit.labels import sections
from domain.collection.statements import kind_of
from domain.problems import Refusal
from services.accounting.verification import verify
from services.collection.transfer_files import read
from tests.collection.test_transfers import books, debtors, queue
from tests.support.bank import causes
from tests.support.client import nodes
from tests.support.console import signed_in, words
from tests.support.transfers import Sent, advice

# Each has 5,000 yen from ミホン ジロウ on 2024-12-19, 300 yen out, and 2 yen of interest.
DOWNLOADS = {
    "mufg": """日付,摘要,摘要内容,支払い金額,預かり金額,差引残高,メモ,未資金化区分,入払区分
2024/12/19,振込１,ミホン　ジロウ,,"5,000","15,000",,,入金
2024/12/19,手数料,,300,,"14,700",,,支払い
2024/12/20,利息,スーパー普通,,2,"14,702",,,入金""",
    "smbc": """年月日,お引出し,お預入れ,お取り扱い内容,残高,メモ,ラベル
2024/12/20,,2,普通預金利息,14702,,
2024/12/19,300,,振込手数料,14700,,
2024/12/19,,5000,振込　ﾐﾎﾝ ｼﾞﾛｳ,15000,,""",
    "mizuho": "店名,見本支店\n" * 12
    + """明細通番,日付,お引出金額,お預入金額,残高,お取引内容
1,2024.12.19,,5000,15000,振込 ミホン ジロウ
2,2024.12.19,300,,14700,手数料
3,2024.12.20,,2,14702,利息""",
    "yucho": "お客さま口座情報\n" * 6
    + """取引日,入出金明細ＩＤ,受入金額（円）,払出金額（円）,詳細１,詳細２,現在（貸付）高,
20241219,202412190000001,5000,,送金,ミホン　ジロウ,,
20241219,202412190000002,,300,料金,,14700,
20241220,202412200000001,2,,受取利子,,14702,""",
    "rakuten": """取引日,入出金(円),取引後残高(円),入出金内容
20241219,5000,15000,ミホン　シ゛ロウ
20241219,-300,14700,振込手数料
20241220,2,14702,預金利息""",
    "gmo-aozora": """日付,摘要,入金金額,出金金額,残高,メモ
20241219,振込  ミホン　ジロウ,5000,,15000,
20241219,振込手数料,,300,14700,
20241220,普通預金 利息,2,,14702,""",
    "paypay": "操作日(年),操作日(月),操作日(日),操作時刻(時),操作時刻(分),操作時刻(秒),取引順番号,摘要,"
    """お支払金額,お預り金額,残高,メモ
2024,12,19,9,0,0,101,振込 ミホン　ジロウ,,5000,15000,
2024,12,19,9,5,0,102,振込手数料,300,,14700,
2024,12,20,0,0,0,101,決算お利息,,2,14702,""",
    "anser": "照会口座,番号,勘定日,（起算日）,出金金額（円）,入金金額（円）,小切手区分,残高（円）,取引区分,"
    """明細区分,金融機関名,支店名,摘要
"本店 普通 1","1","2024年12月20日","2024年12月19日","","5,000","","15,000","振込","","","","ﾐﾎﾝ ｼﾞﾛｳ"
"本店 普通 1","2","2024年12月20日","","300","","","14,700","出金","","","","ﾃｽｳﾘﾖｳ"
"本店 普通 1","3","2024年12月20日","","","2","","14,702","入金","","","","ｵﾘｿｸ"
""",
}
GMO = "日付,摘要,入金金額,出金金額,残高\n"


def statement(*rows, lost=0):
    """Zengin 03. A row is 1 (in) or 2 (out), the kind, the yen, the payer's code and name, and 摘要."""
    records = [f"1030{'061220' * 3}9999{'ﾐﾎﾝ':15}999{'ﾎﾝﾃﾝ':15}00010009999999ﾐﾎﾝﾃﾞﾝﾘﾖｸ(ｶ"]
    records += [
        f"2{n:08}061220061219{way}{kind:2}{yen:012}{0:012}{'':23}{code:10}{name:48}{'':30}{said}"
        for n, (way, kind, yen, code, name, said) in enumerate(rows[lost:], 1)
    ]
    sums = ([row[2] for row in rows if row[0] == way] for way in (1, 2))
    records += ["8" + "".join(f"{len(own):06}{sum(own):013}" for own in sums), "9"]
    return "".join(record.ljust(200) + "\r\n" for record in records).encode("cp932")


def rows_of(tmp_path, content):
    (path := tmp_path / "statement").write_bytes(content)
    return [
        item.problem.cause.key if item.problem else (item.value.kind, item.value.transfer)
        for item in read(path, {})
    ]


@pytest.mark.parametrize("bank", DOWNLOADS)
def test_a_banks_download_is_known_by_its_headings_and_only_receipts_are_payments(bank, tmp_path):
    found = dict(rows_of(tmp_path, DOWNLOADS[bank].encode("cp932")))

    assert {kind: one.amount for kind, one in found.items()} == {
        "receipt": 5000,
        "money_out": 300,
        "bank_interest": 2,
    }
    paid = found["receipt"]
    assert (paid.source, paid.paid_on, paid.payer_name) == (bank, date(2024, 12, 19), "ﾐﾎﾝ ｼﾞﾛｳ")
    assert bank in sections()["StatementBank"]


def test_a_zengin_statement_leaves_corrections_to_a_person_and_is_refused_if_a_row_is_lost(tmp_path):
    rows = [
        (1, "11", 5000, "0000001001", "ﾐﾎﾝ ｼﾞﾛｳ", ""),
        (2, "14", 300, "ABC", "", ""),
        (1, "18", 2, "", "", "ｹﾂｻﾝﾘｿｸ"),
        (1, "14", 90_000, "", "", ""),
        (2, "19", 5000, "", "", ""),
    ]
    *read_rows, correction = rows_of(tmp_path, statement(*rows))

    assert [kind for kind, _ in read_rows] == ["receipt", "money_out", "bank_interest", "agents_payouts"]
    paid = read_rows[0][1]
    assert (paid.paid_on, paid.amount, paid.payer_code) == (date(2024, 12, 19), 5000, "0000001001")
    assert correction == "statement_correction"
    with pytest.raises(Refusal, match="trailer"):
        rows_of(tmp_path, statement(*rows, lost=1))


def test_a_payer_whose_name_holds_a_word_for_interest_is_still_a_payer():
    assert {kind_of(True, name) for name in ("見本 利子", "ﾐﾎﾝ ﾘｿｸ", "振込 ﾓﾘｿｸﾘﾖｳ", "見本 延滞利息")} == {
        "receipt"
    }


def test_a_row_whose_amount_is_in_doubt_is_refused(tmp_path):
    rows = (
        "ミホン,,,1",
        "ミホン,5,5,1",
        "ミホン,-5,,1",
        "ミホン,,-5,1",
        "振込取消 ミホン,,5,1",
        "ミホン,5,000,,1",
        "前月繰越,,,1",
    )
    content = GMO + "".join(f"20241219,{row}\n" for row in rows)

    assert rows_of(tmp_path, content.encode()) == [
        *["not_one_amount"] * 2,
        *["statement_correction"] * 3,
        "extra_cells",
    ]
    assert rows_of(tmp_path, DOWNLOADS["rakuten"].replace(",5000,", ",,").encode())[0] == "not_one_amount"


async def test_overlapping_downloads_pay_once_and_equal_transfers_of_one_day_pay_twice(yakkan):
    await debtors(yakkan, ("ミホン ジロウ", 5000, 1001), ("ミホン ハナコ", 700, ""))
    desk = await signed_in(yakkan, "OPERATOR")
    head = "取引日,入金,依頼人,コード,残高\n"
    noon = head + "2024/12/19,2000,ミホン ジロウ,1001,12000\n"
    assert causes(await yakkan.upload("transfers", noon)) == ["unknown_statement"]
    named = {"name": "見本銀行", "day": "取引日", "moneyIn": "入金", "payer": "依頼人", "payerCode": "コード"}
    assert "two columns" in words(await desk.submit("/statements/columns", named, balance="入金"))
    await desk.submit("/statements/columns", named, balance="残高")
    assert "ﾐﾎﾝｼﾕｳﾉｳ(ｶ" in words(await desk.submit("/statements/agent", name="ミホンシュウノウ（カ"))

    await yakkan.upload("transfers", noon)
    evening = head + (  # now only the day's last row has the balance
        "2024/12/19,2000,ミホン ジロウ,1001,\n2024/12/19,2000,ミホン ジロウ,1001,\n"
        "2024/12/19,80000,カ）ミホンシユウノウ,,\n2024/12/19,700,ミホン ハナコ,,94700\n"
    )
    first, again = [(await yakkan.upload("transfers", evening))["totals"] for _ in range(2)]
    assert (first["unchanged"], first["agents_payouts_yen"], again["unchanged"]) == (1, 80_000, 4)
    assert await books(yakkan) == ([1000, 0], 4700, 0)

    # The same money in another kind of file, and an equal row with another balance, wait for a person.
    await yakkan.upload("transfers", advice(Sent(7, 2000, "ﾐﾎﾝ ｼﾞﾛｳ", 1001, "061219")))
    await yakkan.upload("transfers", statement((1, "11", 2000, "0000001001", "ﾐﾎﾝ ｼﾞ", "")))
    await yakkan.upload("transfers", head + "2024/12/19,700,ミホン ハナコ,,95400\n")
    assert [one["cause"] for one in await queue(yakkan)] == [
        *["transfer_in_another_file"] * 2,
        "transfer_may_repeat",
    ]
    assert (await books(yakkan))[0] == [1000, 0]
    assert (await verify(yakkan.runtime.database)).faults == []


async def test_a_guess_that_a_row_is_no_payment_never_loses_a_customers_money(yakkan):
    await debtors(yakkan, ("ミホン ジロウ", 5000, ""), ("デンサンシステム", 700, ""))
    rows = ("口座振替,ミホン ジロウ,,5000,1", "振込,デンサンシステム,,700,2", "口座振替,ミホン ツマ,,900,3")
    content = "日付,摘要,摘要内容,支払い金額,預かり金額,差引残高\n" + "".join(
        f"2024/12/19,{r}\n" for r in rows
    )
    await yakkan.upload("transfers", content)
    assert [one["cause"] for one in await queue(yakkan)] == ["payout_may_be_payment"] * 2
    assert await books(yakkan) == ([5000, 700], 5700, 5700)

    (left_out,) = nodes(await yakkan.query("{ transfers(state: EXCLUDED) { edges { node { id } } } }"))
    desk = await signed_in(yakkan, "OPERATOR")
    await desk.submit(f"/transfers/{left_out['id']}/reopen", reason="見本")
    await yakkan.mutate("matchTransfer", transferId=left_out["id"], contractId="ct_1")
    assert (await yakkan.upload("transfers", content))["totals"]["unchanged"] == 3
    assert await books(yakkan) == ([4100, 700], 6600, 5700)

    # The advice is read as release 0.1.0 read it, until staff name an agent.
    await yakkan.upload("transfers", advice(Sent(7, 2000, "ｽﾄﾗｲﾌﾟｼﾞﾔﾊﾟﾝ", 0, "061219")))
    assert await books(yakkan) == ([4100, 700], 8600, 7700)
    assert (await verify(yakkan.runtime.database)).faults == []


async def test_equal_transfers_to_two_accounts_of_one_bank_are_both_kept(yakkan):
    await debtors(yakkan, ("ミホン ジロウ", 5000, ""))
    content = f"{GMO}20241219,振込 ミホン ジロウ,5000,,5000\n".encode()
    for account in ("0001111", "2222", "1111"):
        await yakkan.post(f"/imports/transfers?account={account}", content)
        await yakkan.wait()

    assert await books(yakkan) == ([0], 10_000, 5000)
    assert [one["cause"] for one in await queue(yakkan)] == ["transfer_in_another_file"]
    assert (await yakkan.post("/imports/payments?account=1111", content)).status_code == 400


async def test_a_table_of_payments_pays_each_row_once(yakkan):
    await debtors(yakkan, ("ア", 5000, ""))
    await yakkan.mutate("recordPayment", contractId="ct_1", amount="7", paidOn="2024-12-19")

    async def loaded(*rows):
        table = "供給地点特定番号,入金額,入金日,整理番号\n" + "".join(f"01{1:020},{row}\n" for row in rows)
        return causes(await yakkan.upload("payments", table)), (await books(yakkan))[0][0]

    rows = ("100,2024-12-19,", "100,2024-12-19,", "1000,2024-12-19,R-1")
    assert await loaded(*rows) == await loaded(*rows) == ([], 3793)
    assert await loaded("7,2024-12-19,", "1001,2024-12-19,R-1", "1,2024-12-21,") == (
        ["payment_may_repeat", "payment_reference_used", "future_day"],
        3793,
    )
    await yakkan.mutate("reversePayment", paymentId="pay_4", reason="見本")
    assert await loaded(*rows) == ([], 4793)
    assert await loaded("1001,2024-12-19,R-1", "7,2024-12-19,R-2") == ([], 3785)
    assert (await verify(yakkan.runtime.database)).faults == []
