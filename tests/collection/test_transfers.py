import asyncio

import pytest

from db.collection import transfers
from tests.support.client import nodes
from tests.support.journeys import refusal
from tests.support.transfers import Sent, advice

TRANSFER = "id state unmatched payments { id } likelyContracts { contract { id } sameName amountFits }"


async def debtors(yakkan, *people):
    """Each is a kana name, what they owe and a payer code. Their contracts are ct_1, ct_2 and so on."""
    rows = "".join(
        f"01{n:020},見本,{kana},airwater/example-b,30,2024-01-08,2024-11-08,銀行振込,{owed},2024-12-27,{code}\n"
        for n, (kana, owed, code) in enumerate(people, 1)
    )
    headings = (
        "supply_point,customer_name,customer_kana,plan,capacity,supply_start,bill_from,payment_method,"
        "opening_balance,opening_due_on,payer_code\n"
    )
    assert not (await yakkan.upload("contracts", headings + rows))["problems"]


async def books(yakkan):
    """Each contract's balance, and then those of the bank and of suspense."""
    found = await yakkan.query("{ contracts { edges { node { balance } } } }")
    month = await yakkan.query('{ monthFigures(month: "2024-12") { suspense accounts { account closing } } }')
    bank = next(one["closing"] for one in month["accounts"] if one["account"] == "BANK")
    held = await yakkan.sql("SELECT coalesce(sum(unmatched), 0) FROM transfers")
    assert held[0][0] == int(month["suspense"])
    return [int(one["balance"]) for one in nodes(found)], int(bank), int(month["suspense"])


async def queue(yakkan):
    return nodes(await yakkan.query("{ exceptions { edges { node { id key cause } } } }"))


async def transfer(yakkan, public_id):
    return await yakkan.query(f'{{ transfer(id: "{public_id}") {{ {TRANSFER} }} }}')


async def test_a_transfer_finds_its_contract_by_code_or_by_name_and_amount_or_waits_in_suspense(yakkan):
    await debtors(
        yakkan,
        ("ミホン タロウ", 5000, 1001),
        ("かぶしきがいしゃ　みほんしょうじ", 7000, ""),
        ("ミホン ハナコ", 3000, ""),
        ("ミホン ハナコ", 3000, ""),
        ("ミホン ハナコ", 4000, ""),
    )
    content = advice(
        Sent(1, 6000, "ﾍﾞﾂﾉ ﾋﾄ", code=1001),
        Sent(2, 7000, "ｶ)ﾐﾎﾝｼﾖｳｼﾞ"),
        Sent(3, 4000, "123 ﾐﾎﾝﾊﾅｺ"),
        Sent(4, 3000, "ﾐﾎﾝ ﾊﾅｺ", day="061218"),
        Sent(5, 3000, "ﾐﾎﾝ ｼﾞﾛｳ", code=77, day="061219"),
        Sent(6, 100, code=1001, day="061223"),
    )
    trial = await yakkan.upload("transfers", content, dry_run=True)
    assert (await books(yakkan), await queue(yakkan)) == (([5000, 7000, 3000, 3000, 4000], 0, 0), [])

    job = await yakkan.upload("transfers", content)
    assert (
        trial["totals"]
        == job["totals"]
        == {
            "by_payer_code": 1,
            "by_payer_code_yen": 6000,
            "by_name": 2,
            "by_name_yen": 11000,
            "in_suspense": 2,
            "in_suspense_yen": 6000,
        }
    )
    assert [(p["row"], p["cause"]) for p in job["problems"]] == [(7, "transfer_not_yet_paid")]
    assert await books(yakkan) == ([-1000, 0, 3000, 3000, 0], 23000, 6000)
    twins, relative, _ = await queue(yakkan)
    assert (twins["cause"], relative["cause"]) == ("several_payers", "unknown_payer")
    for item, likely in (
        (twins, [("ct_3", True, True), ("ct_4", True, True), ("ct_5", True, False)]),
        (relative, [("ct_3", False, True), ("ct_4", False, True)]),
    ):
        found = (await transfer(yakkan, item["key"]))["likelyContracts"]
        assert [(one["contract"]["id"], one["sameName"], one["amountFits"]) for one in found] == likely

    partner = await yakkan.acting_as("PARTNER", partner="mihon")
    assert (await refusal(transfer(partner, twins["key"]))).code == "FORBIDDEN"
    assert (await yakkan.get("/imports/transfers/template.csv")).status_code == 404
    assert "23:30～24:00" in (await yakkan.get("/imports/usage-wide/template.csv")).text


async def test_money_in_suspense_is_split_taken_back_returned_or_excluded(yakkan):
    await debtors(yakkan, ("ア", 1000, ""), ("イ", 2000, ""))
    await yakkan.upload("transfers", advice(Sent(1, 3500, day="061218"), Sent(2, 40)))
    first, second = await queue(yakkan)
    one = {"transferId": first["key"]}

    await yakkan.mutate("matchTransfer", **one, contractId="ct_1", amount="1000")
    too_much = await refusal(yakkan.mutate("matchTransfer", **one, contractId="ct_2", amount="2501"))
    assert (too_much.cause, len(await queue(yakkan))) == ("more_than_there_is", 2)
    race = [yakkan.mutate("matchTransfer", **one, contractId="ct_2") for _ in range(2)]
    outcomes = await asyncio.gather(*race, return_exceptions=True)
    assert [outcome.cause for outcome in outcomes if outcome] == ["not_in_suspense"]
    assert (await books(yakkan), await queue(yakkan)) == (([0, -500], 3540, 40), [second])
    assert "仮受金,3500,売掛金,3500,入金" in (await yakkan.get("/months/2024-12/journal.csv")).text
    assert {str(row[0]) for row in await yakkan.sql("SELECT paid_on FROM payments")} == {"2024-12-18"}

    payment = (await transfer(yakkan, first["key"]))["payments"][0]["id"]
    reversal = yakkan.mutate("reversePayment", paymentId=payment, reason="誤り")
    assert (await refusal(reversal)).cause == "from_a_transfer"
    await yakkan.mutate("unmatchTransfer", **one, reason="別の方の入金")
    assert (await books(yakkan), len(await queue(yakkan))) == (([1000, 2000], 3540, 3540), 2)
    assert (await refusal(yakkan.mutate("unmatchTransfer", **one, reason="再度"))).cause == "nothing_matched"

    await yakkan.mutate("returnTransfer", **one, reason="組戻し")
    closing = {"ids": [second["id"]], "reason": "電気料金ではない"}
    released = await refusal(yakkan.mutate("resolveExceptions", **closing, outcome="RELEASED"))
    assert released.cause == "needs_matching"
    await yakkan.mutate("resolveExceptions", **closing, outcome="EXCLUDED")
    assert (await books(yakkan), await queue(yakkan)) == (([1000, 2000], 0, 0), [])
    states = [(await transfer(yakkan, item["key"]))["state"] for item in (first, second)]
    assert states == ["RETURNED", "EXCLUDED"]


@pytest.mark.parametrize("references", [(1, 2), ("", "")], ids=["numbered", "unnumbered"])
async def test_overlapping_files_pay_once_and_equal_transfers_pay_twice(yakkan, references):
    await debtors(yakkan, ("ア", 9000, 1001))
    first, second = (Sent(reference, 1000, code=1001) for reference in references)
    await asyncio.gather(*(yakkan.upload("transfers", advice(first)) for _ in range(2)))
    assert await books(yakkan) == ([8000], 1000, 0)

    longer = advice(first._replace(day="061219"), first, second, between="")
    for unchanged in (1, 3):
        assert (await yakkan.upload("transfers", longer))["totals"]["unchanged"] == unchanged
        assert await books(yakkan) == ([6000], 3000, 0)

    await yakkan.upload("transfers", advice(first._replace(reference=9)))
    assert await books(yakkan) == ([6000], 4000, 1000)
    assert [item["cause"] for item in await queue(yakkan)] == ["transfer_may_repeat"]


async def test_a_cancelled_transfer_pays_nothing_whenever_its_cancellation_comes(yakkan):
    await debtors(yakkan, ("ア", 9000, 1001), ("イ", 0, 1002))
    paid, unknown, at_once, late = Sent(1, 1000, code=1001), Sent(2, 200), Sent(3, 30, code=1001), Sent(4, 4)
    refunded = Sent(5, 50_000, code=1002)
    cancelled = {row: row._replace(cancelled=True) for row in (paid, unknown, at_once, late, refunded)}
    await yakkan.upload("transfers", advice(paid, unknown, cancelled[at_once], at_once, refunded))
    await yakkan.mutate("recordRefund", contractId="ct_2")
    assert await books(yakkan) == ([8000, 0], 1200, 200)

    for content in (advice(*cancelled.values()), advice(paid, unknown, late), advice(*cancelled.values())):
        job = await yakkan.upload("transfers", content)
        assert await books(yakkan) == ([9000, 0], 0, 0)
    assert [problem["cause"] for problem in job["problems"]] == ["cannot_cancel_transfer"]
    assert {item["cause"] for item in await queue(yakkan)} == {"nothing_to_cancel", "cannot_cancel_transfer"}


async def test_names_are_found_through_indexes_in_any_script(yakkan):
    hiragana = "".join(map(chr, range(ord("ぁ"), ord("ゔ") + 1))).replace("ゐゑ", "")
    katakana = "".join(chr(ord(letter) + 0x60) for letter in hiragana)
    for one, other in ((hiragana, katakana), ("Mihon・ショップー（カ）", "MIHON.ｼﾖﾂﾌﾟ-(ｶ")):
        assert (await yakkan.sql("SELECT payer_key($1) = payer_key($2)", one, other))[0][0]

    await debtors(yakkan, ("ミホン タロウ", 1, ""))
    async with yakkan.runtime.database.transaction() as conn:
        await conn.execute("SET LOCAL enable_seqscan = off")

        class Explaining:
            plans = ""

            async def fetch(self, sql, *values):
                self.plans += "".join(row[0] for row in await conn.fetch(f"EXPLAIN {sql}", *values))
                return await conn.fetch(sql, *values)

        explained = Explaining()
        await transfers.named(explained, ["ﾐﾎﾝ ﾀﾛｳ"])
        await transfers.of_the_family(explained, ["ﾐﾎﾝ ﾀﾛｳ"])
    assert (explained.plans.count("payer_by_kana"), explained.plans.count("payer_by_holder")) == (2, 1)
    assert "Seq Scan" not in explained.plans


async def test_a_transfer_returned_or_excluded_by_mistake_goes_back_into_suspense(yakkan):
    await debtors(yakkan, ("ミホン ハナコ", 9_000, ""))
    await yakkan.upload("transfers", advice(Sent(1, 5_000, "ﾀﾆﾝ")))
    await yakkan.mutate("matchTransfer", transferId="trn_1", contractId="ct_1", amount="2000")
    undo = {"transferId": "trn_1", "reason": "誤操作"}
    assert (await refusal(yakkan.mutate("reopenTransfer", **undo))).cause == "nothing_let_go"

    await yakkan.mutate("returnTransfer", **undo)
    await yakkan.mutate("reopenTransfer", **undo)
    (item,) = await queue(yakkan)
    await yakkan.mutate("resolveExceptions", ids=[item["id"]], outcome="EXCLUDED", reason="誤操作")
    assert await books(yakkan) == ([7_000], 2_000, 0)
    await yakkan.mutate("reopenTransfer", **undo)

    assert await books(yakkan) == ([7_000], 5_000, 3_000)
    assert (await refusal(yakkan.mutate("reopenTransfer", **undo))).cause == "nothing_let_go"
    await yakkan.mutate("matchTransfer", transferId="trn_1", contractId="ct_1")
    assert (await books(yakkan), await queue(yakkan)) == (([4_000], 5_000, 0), [])
