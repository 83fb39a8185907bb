"""Refunds to a card. The refund is booked first, so that nothing else can spend it, and then sent."""

from decimal import Decimal
from uuid import uuid4

from db.collection import cards
from db.collection.cards import CHARGES, RETURNS
from db.core.repository import ALL, NEWEST_FIRST
from db.receivables.payments import PAYOUTS
from domain.access.approvals import ApprovalMatter
from domain.access.rights import EVERYTHING, Right
from domain.api_inputs import api_input
from domain.collection.cards import CardReturn, CardReturnKind, CardReturnState
from domain.ids import Id, Kind
from domain.jobs.job import JobKind, StepName
from domain.money import whole_yen
from domain.problems import Cause, ErrorCode
from domain.receivables import payments
from domain.receivables.account import Account
from services.collection import processors
from services.core.commands import command
from services.core.runtime import UnitOfWork
from services.receivables.books import Books
from services.receivables.payments import RecordRefund, record_refund

NO_CHARGE = Cause(
    "no_charge_to_refund",
    ErrorCode.CONFLICT,
    "A refund goes back onto one charge made through Stripe, and the largest has {most:,} yen left, not "
    "{amount:,}. Refund it in parts, or by transfer.",
    "カードへの返金は Stripe の決済1件ごとに行います。返金できるのは最大 {most:,}円です（{amount:,}円）。"
    "分けて返金するか、振込で返金してください。",
)
REFUND_FAILED = Cause(
    "card_refund_failed",
    ErrorCode.CONFLICT,
    "Stripe could not refund {amount:,} yen to the card. The money is due again; refund it by transfer.",
    "カードへの返金（{amount:,}円）ができませんでした。未返金に戻したので、振込で返金してください。",
)


@api_input("RefundToCardInput")
class RefundToCard:
    """Money to send back to the card that paid."""

    contract_id: Id
    """Whose account it comes from."""
    amount: Decimal | None = None
    """In whole yen. Left out: all of `refundDue`, and any credit."""


@command(Right.OPERATE, "refund_to_card", approval=ApprovalMatter.REFUND)
async def refund_to_card(work: UnitOfWork, request: RefundToCard) -> Id:
    """Books a refund, and starts the job that sends it through Stripe. Once sent, it cannot be undone."""
    processors.require(work.runtime)
    _, account = await Books.of(work, request.contract_id)
    account.settle()
    wanted = payments.refundable(account) if request.amount is None else whole_yen(request.amount, "amount")
    left = await cards.refundable(work.conn, account.contract.id)
    charge_id = next((key for key, yen in left.items() if yen >= wanted), None)
    agent = await _holder(work, account, charge_id) if charge_id else None
    await record_refund.apply(
        work, RecordRefund(contract_id=request.contract_id, amount=request.amount, agent_id=agent)
    )
    booked = ALL.equal(contract_id=account.contract.id)
    (payout,) = await PAYOUTS.find(work.conn, EVERYTHING, booked, NEWEST_FIRST, limit=1)
    if not charge_id:
        raise NO_CHARGE(field="amount", most=max([0, *left.values()]), amount=payout.amount)
    own = (CardReturnKind.REFUND, str(uuid4()), payout.amount, CardReturnState.PENDING, work.today, payout.id)
    return await _start(
        work, await RETURNS.insert_one(work.conn, CardReturn(0, charge_id, payout.contract_id, *own))
    )


async def _holder(work: UnitOfWork, account: Account, charge_id: int) -> Id | None:
    """Returns the agent that a charge's money was posted to, so that its refund comes from the same place."""
    charge = (await CHARGES.by_ids(work.conn, EVERYTHING, [charge_id]))[charge_id]
    agent_id = next((account.whole.payment(key).agent_id for key in charge.payment_ids), None)
    return Kind.COLLECTION_AGENT.id(agent_id) if agent_id else None


async def _start(work: UnitOfWork, refund_id: int) -> Id:
    params = {"card_refund": Kind.CARD_RETURN.id(refund_id)}
    return await work.start_job(JobKind.COLLECTION, StepName.CARDS_REFUND, params)


async def resend_pending(work: UnitOfWork) -> None:
    for refund in await RETURNS.find(work.conn, EVERYTHING, ALL.equal(state=CardReturnState.PENDING)):
        await _start(work, refund.id)


async def settle(work: UnitOfWork, refund: CardReturn, *, stands: bool) -> None:
    """Records Stripe's answer. A refund can still fail after it was accepted, but never the other way."""
    books, account = await Books.of(work, Kind.CONTRACT.id(refund.contract_id))
    refund = await RETURNS.get(work.conn, EVERYTHING, Kind.CARD_RETURN.id(refund.id))  # now under the lock
    if refund.state is CardReturnState.UNDONE:
        return
    state = CardReturnState.DONE if stands else CardReturnState.UNDONE
    await RETURNS.update(work.conn, [refund._replace(state=state)], "state")
    if not stands:
        payments.reverse_refund(account, refund.payout_id or 0)
        work.flag(refund.contract_id, REFUND_FAILED.problem(amount=refund.amount), key=refund.reference)
        await books.save()
