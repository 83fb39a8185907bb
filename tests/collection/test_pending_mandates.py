"""Mandates that wait for the bank, a remitter for each bank, and results with only the failures."""

import pytest

from domain.problems import Refusal
from formats.zengin.names import holder_name, institution_name
from services.accounting.verification import verify
from tests.collection.test_debits import FEBRUARY_6, billed
from tests.support.bank import ACCOUNT, BY_DEBIT, answer, causes, collect, flags, outcomes
from tests.support.client import nodes
from tests.support.console import signed_in, words
from tests.support.journeys import listed, refusal

TYPED = BY_DEBIT | {"mandateConfirmed": False}


def at_bank(code, branch="001"):
    return ACCOUNT | {"bankCode": code, "branchCode": branch}


async def paying(yakkan, contract):
    found = await yakkan.contract(contract, "paymentMethod paymentDetails { mandatePending }")
    return found["paymentMethod"], found["paymentDetails"]["mandatePending"]


async def test_an_account_is_not_debited_until_the_bank_confirms_it(yakkan):
    waits = TYPED | {"interimMethod": "DIRECT_DEBIT"}
    good, bad, waiting, known = await billed(yakkan, TYPED, TYPED, waits, BY_DEBIT)
    assert await paying(yakkan, good) == ("BANK_TRANSFER", True)
    tried = await collect(yakkan, FEBRUARY_6, dryRun=True)
    assert (tried["totals"]["contracts"], causes(tried)) == (1, ["mandate_pending"])

    points = [(await yakkan.contract(one, "supplyPoint"))["supplyPoint"] for one in (good, bad, waiting)]
    table = "供給地点特定番号,口座番号,結果\n{},1234567,登録済み\n{},1234567,不備\n{},7654321,登録済み\n"
    for totals in ({"mandates_confirmed": 1, "mandates_refused": 1}, {"already_loaded": 2}):
        loaded = await yakkan.upload("mandate-results", table.format(*points))
        assert (totals.items() <= loaded["totals"].items(), causes(loaded)) == (True, ["no_such_mandate"])
    assert [await paying(yakkan, one) for one in (good, bad)] == [
        ("DIRECT_DEBIT", False),
        ("BANK_TRANSFER", False),
    ]
    assert (await listed(yakkan, bad, "notices", "kind")).count(("METHOD_SWITCHED",)) == 1
    assert (await collect(yakkan, FEBRUARY_6, dryRun=True))["totals"]["contracts"] == 2
    await yakkan.mutate("recordMandateResult", contractId=good, result="PENDING")
    assert await paying(yakkan, good) == ("BANK_TRANSFER", True)
    told = [
        body for kind, body in await listed(yakkan, good, "notices", "kind body") if kind == "MANDATE_CHANGED"
    ]
    assert sorted(("休止します" in body, "お振込先" in body) for body in told) == [
        (False, False),
        (True, True),
    ]

    await yakkan.mutate("setPolicy", mandatesWait=True)
    owner = (await yakkan.contract(known, "customer { id }"))["customer"]["id"]
    app, on = await yakkan.acting_as("CUSTOMER", customerId=owner), {"contractId": known}
    await app.mutate("setPaymentDetails", **on, **BY_DEBIT)
    assert await paying(yakkan, known) == ("DIRECT_DEBIT", False)  # the same account needs no new mandate
    await app.mutate("setPaymentDetails", **on, bankAccount=ACCOUNT | {"accountNumber": "7"})
    await app.mutate("setPaymentDetails", **on, paymentMethod="DIRECT_DEBIT", mandateConfirmed=False)
    assert (await refusal(app.mutate("setPaymentDetails", **on, mandateConfirmed=True))).code == "FORBIDDEN"
    assert await paying(yakkan, known) == ("BANK_TRANSFER", True)
    await app.mutate("setPaymentDetails", **on, paymentMethod="CARD", cardToken="tok_mihon")
    pending = nodes(await yakkan.query("{ pendingMandates { edges { node { id } } } }"))
    assert [one["id"] for one in pending] == [good, waiting]

    desk = await signed_in(yakkan, "OPERATOR")
    assert "1234567" in words(await desk.get("/mandates"))
    await desk.submit(f"/contracts/{good}/mandate", result="CONFIRMED")
    assert await paying(yakkan, good) == ("DIRECT_DEBIT", False)
    assert (await verify(yakkan.runtime.database)).faults == []


async def test_each_bank_with_a_remitter_of_its_own_gets_a_file_of_its_own_accounts(yakkan):
    accounts = (ACCOUNT, at_bank("0005"), at_bank("0009", "015"))
    await billed(yakkan, *(BY_DEBIT | {"bankAccount": account} for account in accounts))
    for code, account in (("11", accounts[0]), ("55", accounts[1])):
        await yakkan.mutate(
            "setRemitter", retailer="haluene", consignorCode=code, bankAccount=account, ownBankOnly=True
        )

    def sent(made):
        header, *rows, _, _ = made["file"].splitlines()
        return int(header[4:14]), [row[1:5].decode() for row in rows]

    rest = await collect(yakkan, FEBRUARY_6)
    assert (sent(rest), causes(rest)) == ((9999999999, ["0009"]), ["bank_needs_own_batch"])
    assert sent(await collect(yakkan, FEBRUARY_6, bankCode="0005")) == (55, ["0005"])
    assert (await refusal(collect(yakkan, FEBRUARY_6, bankCode="0009"))).cause == "no_remitter_for_bank"

    await yakkan.run("cancelCollection", batchId=rest["batch"], reason="見本")
    await yakkan.mutate("removeRemitter", retailer="haluene")
    assert (await refusal(collect(yakkan, FEBRUARY_6))).cause == "bank_needs_own_batch"
    assert sent(await collect(yakkan, FEBRUARY_6, bankCode="0001")) == (11, ["0001"])
    assert await flags(yakkan) == {"no_remitter_for_bank": 1}


def only_failures(result, *, own_totals=False):
    header, *rows, trailer, end = result.splitlines()
    if own_totals:
        trailer = b"8" + trailer[37:55] + b"0" * 18 + trailer[37:]
    return b"\r\n".join([header, *(row for row in rows if row[111:112] != b"0"), trailer, end])


async def test_a_result_with_only_the_failures_pays_the_rest_once_and_only_if_every_row_is_known(yakkan):
    _, short, _ = await billed(yakkan, *[BY_DEBIT] * 3)
    made = await collect(yakkan, FEBRUARY_6)
    whole = answer(made["file"], [0, 1])
    brief = only_failures(whole, own_totals=True)
    await yakkan.advance("2025-02-10")

    async def refused(content, kind="debit-failures"):
        return causes(await yakkan.upload(kind, content))

    assert await refused(brief) == ["no_batch_with_failures"]  # it was never sent
    await yakkan.mutate("markCollectionSent", batchId=made["batch"])
    assert await refused(brief, "debit-results") == ["no_such_batch"]
    assert await refused(made["file"]) == ["not_only_failures"]
    assert await refused(brief.replace(short[3:].zfill(20).encode(), b"9" * 20)) == ["no_batch_with_failures"]
    header, _, *ending = only_failures(whole).splitlines()
    assert await refused(b"\r\n".join([header, *ending])) == ["bank_totals"]  # a failure was lost
    assert await outcomes(yakkan, made) == ["PENDING"] * 3

    assert (await yakkan.upload("debit-failures", brief))["totals"]["paid_yen"] == 2 * 8956
    assert (await yakkan.upload("debit-failures", only_failures(whole)))["totals"]["already_loaded"] == 3
    assert await refused(only_failures(answer(made["file"]))) == ["other_result"]
    assert await outcomes(yakkan, made) == ["PAID", "RETRY", "PAID"]


async def test_a_savings_account_takes_refunds_but_no_debits(yakkan):
    savings = {"bankAccount": ACCOUNT | {"accountType": 4}}
    assert (await refusal(yakkan.sign_up(**BY_DEBIT | savings))).cause == "account_type_not_debited"
    contract = await yakkan.sign_up(paymentMethod="BANK_TRANSFER", **savings)
    await yakkan.pay(contract, 500)
    made = await yakkan.run(
        "startRefundBatch", retailer="airwater", payOn="2024-12-23", contractIds=[contract]
    )
    assert (await yakkan.get(f"/refunds/{made['totals']['batch']}.txt")).content.splitlines()[1][
        42:43
    ] == b"4"


def test_a_holders_name_may_have_a_slash_but_no_stray_sound_mark_and_a_banks_name_no_sign():
    assert holder_name("ヴパド／ミホン") == "ｳﾞﾊﾟﾄﾞ/ﾐﾎﾝ"
    assert institution_name("ミホン（ニシ）・ビー") == "ﾐﾎﾝ ﾆｼ ﾋﾞ-"
    for name in ("ﾞｱ", "ﾐﾞ", "ｶﾟ", "ｶﾞﾞ", "ｶ ﾞ"):
        with pytest.raises(Refusal, match="sound mark"):
            holder_name(name)


async def test_nobody_is_told_of_a_switch_while_the_policy_has_that_off(yakkan):
    await yakkan.mutate("setPolicy", methodNotices=False)
    (contract,) = await billed(yakkan, TYPED)
    await yakkan.mutate("recordMandateResult", contractId=contract, result="REFUSED")
    assert await paying(yakkan, contract) == ("BANK_TRANSFER", False)
    assert ("METHOD_SWITCHED",) not in await listed(yakkan, contract, "notices", "kind")
