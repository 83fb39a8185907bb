"""Haluene's December bill of 8,956 yen is debited on 6 February, and January's on 6 March."""

import asyncio
from datetime import timedelta

from domain.billing.due_dates import next_bank_day
from formats.zengin import debits
from services.collection import batches, request_files
from tests.receivables.soundness import check_books
from tests.support.bank import ACCOUNT, BY_DEBIT, answer, batch_of, causes, collect, flags, outcomes
from tests.support.journeys import DECEMBER, JANUARY, days_of, haluene_customer, listed, refusal, waiting

FEBRUARY_6, MARCH_6 = "2025-02-06", "2025-03-06"


async def billed(yakkan, *means):
    contracts = [await haluene_customer(yakkan, **one) for one in means]
    for contract in contracts:
        await yakkan.record(contract, *DECEMBER, 300)
    await yakkan.run("startBillRun", billMonth="2024-12")
    return contracts


def rows(made):
    return [line.decode("cp932") for line in made["file"].splitlines()[1:-2]]


async def test_a_batch_is_previewed_sent_and_answered_and_its_result_pays_once(yakkan, monkeypatch):
    monkeypatch.setattr("workers.imports.CHUNK_ITEMS", 2)
    monkeypatch.setattr(request_files, "CHUNK_ITEMS", 2)
    paid, short, closed, *_ = await billed(yakkan, *[BY_DEBIT] * 3, {"paymentMethod": "DIRECT_DEBIT"}, {})
    own = ACCOUNT | {"accountNumber": "77", "accountHolder": "ミホンデンリョク（カ"}
    await yakkan.mutate("setRemitter", retailer="haluene", consignorCode="12345", bankAccount=own)

    preview = await collect(yakkan, FEBRUARY_6, dryRun=True)
    assert (preview["batch"], await flags(yakkan)) == (None, {})
    made = await collect(yakkan, FEBRUARY_6)
    assert preview["totals"] == made["totals"] == {"contracts": 3, "invoices": 3, "amount": 3 * 8956}
    assert causes(preview) == causes(made) == ["no_account_to_debit"]
    header, first, *_, trailer, end = made["file"].decode("cp932").splitlines()
    bank = f"0001{'ﾐｽﾞﾎ':15}001{'ﾄｳｷﾖｳ':15}"
    assert header == f"19100000012345{'ﾐﾎﾝﾃﾞﾝﾘﾖｸ(ｶ':40}0206{bank}10000077{'':17}"
    assert first == f"2{bank}    11234567{'ﾐﾎﾝ ｼﾖｳｺ':30}00000089561{paid[3:]:0>20}0{'':8}"
    assert (trailer, end) == (f"8000003000000026868{'0' * 36}{'':65}", f"{'9':120}")
    viewer = await yakkan.acting_as("VIEWER")
    assert (await viewer.get(f"/collections/{made['batch']}/request")).status_code == 403
    assert {"accountNumber": "****077"} in await viewer.query("{ remitters { accountNumber } }")

    result = answer(made["file"], [0, 1, 2])
    assert causes(await yakkan.upload("debit-results", result)) == ["result_too_early"]
    await yakkan.advance("2025-02-10")
    assert causes(await yakkan.upload("debit-results", made["file"])) == ["not_a_result"]
    strangers = result.replace(paid[3:].zfill(20).encode(), b"9" * 20)
    assert causes(await yakkan.upload("debit-results", strangers)) == ["no_such_batch"]
    tried = await yakkan.upload("debit-results", result, dry_run=True)
    assert await outcomes(yakkan, made) == ["PENDING"] * 3
    loads = await asyncio.gather(*(yakkan.upload("debit-results", result) for _ in range(2)))

    assert (tried["totals"]["paid_yen"], tried["totals"]["retry"], tried["totals"]["switched"]) == (
        8956,
        1,
        1,
    )
    assert sum(load["totals"].get("already_loaded", 0) for load in loads) == 3
    assert await outcomes(yakkan, made) == ["PAID", "RETRY", "SWITCHED"]
    assert await listed(yakkan, paid, "payments", "amount paidOn") == [("8956", FEBRUARY_6)]
    shown = await batch_of(yakkan, made, "state paidAmount failedAmount filePath")
    assert list(shown.values()) == ["CLOSED", "8956", "17912", None]
    assert await yakkan.contract(closed, "paymentMethod") == {"paymentMethod": "BANK_TRANSFER"}
    assert await days_of(yakkan, short, "collection.failed") == ["2025-02-10"]
    assert await flags(yakkan) == {
        "no_account_to_debit": 1,
        "collection_failed": 1,
        "switched_to_transfer": 1,
    }
    assert causes(await yakkan.upload("debit-results", answer(made["file"]))) == ["other_result"] * 2

    retry = await collect(yakkan, "2025-02-10")
    assert [(row[90], int(row[91:111])) for row in rows(retry)] == [("0", int(short[3:]))]
    both = await yakkan.upload("debit-results", strangers + answer(retry["file"], [1]))
    assert (causes(both), await outcomes(yakkan, retry)) == (["no_such_batch"] * 3, ["SWITCHED"])
    assert await flags(yakkan) == {"no_account_to_debit": 1, "switched_to_transfer": 2}


async def test_racing_batches_share_no_invoice_and_a_cancelled_one_frees_its_own(yakkan, monkeypatch):
    monkeypatch.setattr(batches, "CHUNK_CONTRACTS", 2)
    monkeypatch.setattr(request_files, "CHUNK_ITEMS", 2)
    contracts = await billed(yakkan, *[BY_DEBIT] * 5)

    racing = await asyncio.gather(  # each differs, since a mere repeat would join the first
        collect(yakkan, FEBRUARY_6),
        collect(yakkan, FEBRUARY_6, dueBy="2025-02-07"),
        collect(yakkan, "2025-02-07"),
    )
    made = [one for one in racing if one["file"]]
    assert sorted(f"ct_{int(row[91:111])}" for one in made for row in rows(one)) == contracts
    for one in made:
        await yakkan.mutate("markCollectionSent", batchId=one["batch"])
        cancel = {"batchId": one["batch"], "reason": "見本"}
        assert (await refusal(yakkan.run("cancelCollection", **cancel))).cause == "batch_sent"
        await yakkan.run("cancelCollection", **cancel, recalled=True)
        assert (await yakkan.get(f"/collections/{one['batch']}/request")).status_code == 409

    monkeypatch.setattr(debits, "MAX_TOTAL", 3 * 8956)
    full, rest = await collect(yakkan, FEBRUARY_6), await collect(yakkan, FEBRUARY_6)
    assert (full["done"], causes(full), rest["done"], causes(rest)) == (3, ["batch_full"], 2, [])
    assert {row[90] for row in rows(full)} == {"1"}

    await yakkan.run("cancelCollection", batchId=rest["batch"], reason="見本")
    await yakkan.advance(FEBRUARY_6)
    await yakkan.upload("debit-results", answer(rest["file"]))  # it had been sent after all
    assert (await yakkan.contract(contracts[-1]))["balance"] == "0"


async def test_reminders_and_the_deposit_wait_for_the_result_and_a_retry_bears_interest(yakkan):
    (contract,) = await billed(yakkan, BY_DEBIT)
    await yakkan.mutate("recordDeposit", contractId=contract, amount="20000")
    made = await collect(yakkan, FEBRUARY_6)
    await yakkan.advance("2025-02-20")
    await yakkan.bill(contract, *JANUARY, 300)
    assert await days_of(yakkan, contract, "invoice.overdue") == []

    await yakkan.upload("debit-results", answer(made["file"], [1]))
    await yakkan.advance("2025-02-21")
    assert await days_of(yakkan, contract, "invoice.overdue") == ["2025-02-21"]
    await yakkan.mutate(
        "setPaymentDetails", contractId=contract, bankAccount=ACCOUNT | {"accountNumber": "2"}
    )
    retry = await collect(yakkan, "2025-03-27")
    await yakkan.advance("2025-03-28")
    await yakkan.upload("debit-results", answer(retry["file"]))

    assert [row[80:91] for row in rows(retry)] == ["00000179122"]
    assert await yakkan.contract(contract) == {"balance": "0", "depositBalance": "20000", "refundDue": "0"}
    # 7,190 x 10% x 49 / 365 on December's. January's first debit was late by the retailer's choice.
    assert await waiting(yakkan, contract) == [("LATE_INTEREST", 96)]
    assert await flags(yakkan) == {}
    await check_books(yakkan, contract)


async def test_a_debit_that_we_stopped_costs_no_interest_however_it_is_paid(yakkan):
    debited, transferred, short = await billed(yakkan, *[BY_DEBIT] * 3)
    made = await collect(yakkan, FEBRUARY_6)
    await yakkan.advance("2025-02-26")
    await yakkan.upload("debit-results", answer(made["file"], [8, 8, 1]))
    await yakkan.pay(transferred, 8956)
    await yakkan.pay(short, 8956)
    retry = await collect(yakkan, "2025-02-26")
    await yakkan.upload("debit-results", answer(retry["file"]))

    assert (await yakkan.contract(debited))["balance"] == "0"
    owed = [await waiting(yakkan, one) for one in (debited, transferred, short)]
    assert owed == [[], [], [("LATE_INTEREST", 39)]]  # 20 days


async def test_an_invoice_paid_or_corrected_while_pending_stays_in_its_one_batch(yakkan):
    twice, bounced, lower, higher, settled = contracts = await billed(yakkan, *[BY_DEBIT] * 5)
    made = await collect(yakkan, FEBRUARY_6)
    for contract in (twice, settled):
        await yakkan.pay(contract, 8956)
    await yakkan.mutate("reversePayment", paymentId=await yakkan.pay(bounced, 8956), reason="見本")
    await yakkan.record(lower, *DECEMBER, 200)
    await yakkan.bill(higher, *DECEMBER, 400)

    assert await batch_of(yakkan, made, "outdatedItems { totalCount }") == {
        "outdatedItems": {"totalCount": 3}
    }
    assert (await collect(yakkan, "2025-02-07"))["done"] == 0
    await yakkan.advance("2025-02-10")
    assert await days_of(yakkan, bounced, "invoice.overdue") == []
    await yakkan.upload("debit-results", answer(made["file"], [0, 0, 0, 0, 3]))

    balances = [int((await yakkan.contract(one))["balance"]) for one in contracts]
    assert balances == [-8956, 0, 6042 - 8956, 12_113 - 8956, 0]
    assert (await outcomes(yakkan, made))[-1] == "FAILED"
    assert await flags(yakkan) == {"collected_too_much": 2}
    assert (await collect(yakkan, "2025-02-10"))["totals"]["amount"] == 12_113 - 8956


async def test_results_out_of_order_each_pay_their_own_invoice(yakkan):
    (contract,) = await billed(yakkan, BY_DEBIT)
    await yakkan.advance("2025-01-20")
    await yakkan.bill(contract, *JANUARY, 300)
    first = await collect(yakkan, FEBRUARY_6)
    assert causes(await collect(yakkan, FEBRUARY_6, dueBy=MARCH_6)) == ["collected_that_day"]
    second = await collect(yakkan, MARCH_6)
    await yakkan.advance(MARCH_6)

    await yakkan.upload("debit-results", answer(second["file"]))
    found = await batch_of(yakkan, first, "items { edges { node { invoices { billMonth unpaid } } } }")
    assert found["items"]["edges"][0]["node"]["invoices"] == [{"billMonth": "2024-12", "unpaid": "8956"}]
    await yakkan.upload("debit-results", answer(first["file"]))
    assert ((await yakkan.contract(contract))["balance"], await waiting(yakkan, contract)) == ("0", [])


async def test_what_no_bank_would_take_is_refused(start):
    live = await start(None, market=False)
    today = await live.today()
    for change, cause in (
        ({"bankCode": "9999"}, "no_such_bank"),
        ({"branchCode": "000"}, "no_such_branch"),
        ({"accountHolder": "見本 太郎"}, "not_kana"),
    ):
        account = ACCOUNT | change
        setting = live.mutate("setRemitter", retailer="haluene", consignorCode="1", bankAccount=account)
        assert (await refusal(setting)).cause == cause
        assert (await refusal(live.sign_up(supplyStart=today, bankAccount=account))).cause == cause
    moved_in = await live.upload(
        "contracts",
        "supply_point,customer_name,plan,capacity,supply_start,payment_method,bank_code,branch_code,"
        f"account_number,account_holder\n01{7:020},見本,airwater/example-b,30,{today},口座振替,1,0,1,ミホン\n",
    )
    assert causes(moved_in) == ["no_such_branch"]
    sunday, open_day = today + timedelta(6 - today.weekday()), next_bank_day(today)
    for day, cause in (
        (sunday, "banks_closed"),
        ("2020-01-06", "bad_collection_day"),
        (open_day, "no_remitter"),
    ):
        assert (await refusal(collect(live, day))).cause == cause
    assert (await live.get("/imports/debit-results/template.csv")).status_code == 404
