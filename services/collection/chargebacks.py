"""Books a disputed card charge. Stripe may report a dispute's steps in any order, and more than once."""

from typing import Any

from db.collection.batches import ITEMS
from db.collection.cards import CHARGES, RETURNS
from db.contracts import contracts
from db.contracts.contracts import PAYMENT_DETAILS
from db.core.repository import ALL
from domain.access.rights import EVERYTHING
from domain.collection.batches import BatchItem, CollectionItemState
from domain.collection.cards import CardCharge, CardReturn, CardReturnKind, CardReturnState
from domain.ids import Kind
from domain.problems import Cause, ErrorCode, Refusal
from domain.receivables import payments
from domain.receivables.account import Account
from domain.receivables.records import Payment
from services.collection.method_switch import switch_to_fallback
from services.collection.methods.card import NOTE
from services.core.runtime import UnitOfWork
from services.receivables.books import Books

NOT_BOOKED_YET = Cause(
    "charge_not_booked_yet",
    ErrorCode.CONFLICT,
    "That charge has not been booked yet; send the event again later.",
    "その決済はまだ記帳されていません。後で再送してください。",
)
CHARGED_BACK = Cause(
    "charged_back",
    ErrorCode.CONFLICT,
    "The cardholder has disputed {amount:,} yen, which is owed again. Answer the dispute {dispute} in "
    "Stripe's dashboard.",
    "カード決済 {amount:,}円がチャージバックされ、未収に戻りました。Stripe の管理画面で {dispute} に"
    "対応してください。",
)
ENTER_BY_HAND = Cause(
    "chargeback_by_hand",
    ErrorCode.CONFLICT,
    "Stripe has moved {amount:,} yen for the dispute {dispute}, but its payment has been reversed, refunded "
    "or made a deposit. Compare the account with Stripe's dashboard, and correct it by hand.",
    "{dispute} により Stripe で {amount:,}円が動きましたが、対象の入金は取消・返金・振替済みです。"
    "Stripe の管理画面と照合し、個別に訂正してください。",
)


async def take(work: UnitOfWork, charge_id: int, dispute: str, amount: int, *, reinstated: bool) -> None:
    """Takes the disputed money out of the account or, once the dispute is won, puts it back."""
    conn = work.conn
    item = await ITEMS.get(conn, EVERYTHING, Kind.BATCH_ITEM.id(charge_id))
    if item.state is CollectionItemState.PENDING:
        raise NOT_BOOKED_YET()
    books, account = await Books.of(work, Kind.CONTRACT.id(item.contract_id))
    charge = (await CHARGES.by_ids(conn, EVERYTHING, [charge_id]))[charge_id]
    known = next(iter(await RETURNS.find(conn, EVERYTHING, ALL.equal(reference=dispute))), None)
    about: dict[str, Any] = {"amount": amount, "dispute": dispute}
    made = []
    if not known:
        state = CardReturnState.UNDONE  # won before its withdrawal was heard of, so nothing has to move
        if not reinstated and (rest := _withdraw(account, item, charge, amount)) is not None:
            state, made = CardReturnState.DONE, rest
            work.flag(item.contract_id, CHARGED_BACK.problem(**about), key=dispute)
        elif not reinstated:
            state = CardReturnState.BY_HAND
            work.flag(item.contract_id, ENTER_BY_HAND.problem(**about), key=dispute)
        own = (CardReturnKind.CHARGEBACK, dispute, amount, state, work.today)
        await RETURNS.insert_one(conn, CardReturn(0, charge_id, item.contract_id, *own))
        if not reinstated:
            await _stop_charging(work, account, item, amount)
    elif reinstated and known.state is not CardReturnState.UNDONE:
        await RETURNS.update(conn, [known._replace(state=CardReturnState.UNDONE)], "state")
        await work.close_flags([dispute])
        if known.state is CardReturnState.DONE:
            made = [_pay(account, item, charge, known.amount, bears_interest=False)]
        else:
            work.flag(item.contract_id, ENTER_BY_HAND.problem(**about), key=f"{dispute}:won")
    await books.save()
    ids = [*charge.payment_ids, *(payment.id for payment in made)]
    await CHARGES.update(conn, [charge._replace(payment_ids=ids)], "payment_ids")


def _withdraw(account: Account, item: BatchItem, charge: CardCharge, amount: int) -> list[Payment] | None:
    """Reverses the charge's payments, and returns one for any undisputed rest. None if that cannot be."""
    live = [one for one in map(account.whole.payment, charge.payment_ids) if not one.reversed]
    rest = sum(one.amount for one in live) - amount
    try:
        for payment in live:
            payments.check_reversible(account, payment)
    except Refusal:
        return None
    if rest < 0:
        return None
    for payment in live:
        payments.reverse(account, payment.id, "チャージバック")
    return [_pay(account, item, charge, rest, bears_interest=live[0].bears_interest)] if rest else []


def _pay(account: Account, item: BatchItem, charge: CardCharge, yen: int, *, bears_interest: bool) -> Payment:
    note = f"{NOTE} {Kind.BATCH.id(item.batch_id)}"
    agent_id = account.whole.payment(charge.payment_ids[0]).agent_id
    return payments.pay(
        account, yen, charge.made_on, note=note, bears_interest=bears_interest, agent_id=agent_id
    )


async def _stop_charging(work: UnitOfWork, account: Account, item: BatchItem, amount: int) -> None:
    """Otherwise the next batch would charge the disputed amount to the same card again."""
    then = (await PAYMENT_DETAILS.by_ids(work.conn, EVERYTHING, [item.details_id]))[item.details_id]
    now = (await contracts.payment_details_of(work.conn, [item.contract_id]))[item.contract_id]
    if then.card_token and (now.method, now.card_token) == (then.method, then.card_token):
        why = f"クレジットカードでのお支払い（{amount:,}円）が、カード会社により取り消されました。"
        await switch_to_fallback(work, account.contract, now, why)
