"""Air Water's December bill is 9,491 yen, and due on 20 January."""

from tests.support.bank import batch_of, causes, collect, flags, outcomes
from tests.support.journeys import DECEMBER, listed, refusal

DAY = "2025-01-20"


async def test_cards_are_charged_by_token_and_results_may_come_in_parts_and_again(yakkan):
    tokens = ("tok_mihon", "-0012", "tok_declined", "tok_renewed", None)
    contracts = [await yakkan.sign_up(paymentMethod="CARD", cardToken=token) for token in tokens]
    for contract in contracts:
        await yakkan.record(contract, *DECEMBER, 230)
    await yakkan.run("startBillRun", billMonth="2024-12")

    made = await collect(yakkan, DAY, "airwater", "CARD")
    assert causes(made) == ["no_card_to_charge"]
    assert made["file"].decode().splitlines() == [
        "reference,card_token,amount,charge_on",
        *(f"col_{n},{token},9491,{DAY}" for n, token in enumerate(tokens[:4], 1)),
    ]
    await yakkan.mutate("setPaymentDetails", contractId=contracts[3], cardToken="tok_new")
    await yakkan.advance("2025-01-31")
    assert (await refusal(yakkan.upload("card-results", made["file"]))).code == "INVALID_INPUT"

    part = (
        '請求ID,金額,結果,入金日\r\ncol_1,"9,491",成功,2025/1/30\r\ncol_1,9491,成功,2025/1/30\r\n'
        "col_2,9490,成功,\r\ncol_2,9491,成功,2025/2/1\r\ncol_9,9491,成功,\r\ncol_3,9491,保留,\r\n"
    ).encode("cp932")
    tried = await yakkan.upload("card-results", part, dry_run=True)
    assert await outcomes(yakkan, made) == ["PENDING"] * 4
    loaded = await yakkan.upload("card-results", part)
    assert causes(tried) == causes(loaded) == ["other_amount", "future_day", "no_such_charge", "bad_choice"]
    assert await batch_of(yakkan, made, "state paidCount") == {"state": "SENT", "paidCount": 1}
    cancelling = yakkan.run("cancelCollection", batchId=made["batch"], reason="見本", recalled=True)
    assert (await refusal(cancelling)).cause == "batch_not_cancellable"

    whole = (
        "reference,amount,result\ncol_1,9491,paid\ncol_2,9491,paid\ncol_3,9491,declined\ncol_4,9491,expired\n"
    )
    assert (await yakkan.upload("card-results", whole))["totals"]["already_loaded"] == 1

    assert await outcomes(yakkan, made) == ["PAID", "PAID", "SWITCHED", "RETRY"]
    paid = [await listed(yakkan, contract, "payments", "amount paidOn") for contract in contracts[:3]]
    assert paid == [[("9491", "2025-01-30")], [("9491", DAY)], []]
    await yakkan.mutate("setPaymentDetails", contractId=contracts[4], cardToken="tok_late")
    again = await collect(yakkan, "2025-02-01", "airwater", "CARD")
    assert [line.split(b",")[1] for line in again["file"].splitlines()[1:]] == [b"tok_new", b"tok_late"]
    assert await flags(yakkan) == {"switched_to_transfer": 1, "collection_failed": 1}


async def test_a_card_number_is_never_stored(yakkan):
    number = "4111 1111 1111 1111"
    table = "reference,amount,result,more\ncol_1,9491,paid,{}\n"

    assert (await refusal(yakkan.sign_up(paymentMethod="CARD", cardToken=number))).cause == "card_number"
    for encoding in ("utf-8", "utf-16"):
        refused = await refusal(yakkan.upload("card-results", table.format(number).encode(encoding)))
        assert (refused.cause, "4111" in refused.message) == ("holds_card_numbers", False)
    assert not await yakkan.sql("SELECT id FROM files")

    serials = table.format(4111111111111111) + "".join(f"col_1,1,paid,411111111111111{n}\n" for n in (2, 3))
    assert (await yakkan.upload("card-results", serials))["status"] == "SUCCEEDED"
