"""Brings an account into line with its replay, by new entries for whatever differs."""

from collections import Counter
from collections.abc import Mapping
from datetime import date

from domain.billing.invoice import Invoice
from domain.billing.stored_inputs import WaitingCharge
from domain.months import ONE_DAY
from domain.rating import LineKind
from domain.receivables.account_state import AccountState
from domain.receivables.history import History
from domain.receivables.late_interest import interest_line, whole_interest
from domain.receivables.ledger import LedgerAccount, Movement
from domain.receivables.records import Debt, Payment, PaymentKind
from domain.receivables.replay import Replayed, Settlement, replay
from domain.webhooks.events import EventType

_Applied = Mapping[Debt, Counter[Payment]]


def restate(account: AccountState, history: History) -> None:
    """Enters whatever differs from the replay. An account that agrees with its facts is left alone."""
    replayed, was_open = replay(account, history), account.open_debts
    wanted = _with_offsets(account, history, replayed.debts)
    for debt in replayed.debts:
        for payment, amount in (Counter(debt.paid_by) - wanted[debt]).items():
            account.take_back(payment, debt, amount)
    _restate_sources(account, history, replayed, wanted)
    for debt in replayed.debts:
        for payment, amount in (wanted[debt] - Counter(debt.paid_by)).items():
            account.move(payment, debt, amount)
    _restate_deposits(account, history, replayed)
    for debt in was_open:
        account.emit_if_paid(debt)
    for debt, settlement in replayed.debts.items():
        _restate_interest(account, history, debt, settlement)


def _with_offsets(account: AccountState, history: History, debts: Mapping[Debt, Settlement]) -> _Applied:
    """Returns what to apply to each debt. It keeps the offsets that are needed, and makes any that lack."""
    wanted = {debt: Counter(settlement.paid_by) for debt, settlement in debts.items()}
    lacking: dict[tuple[date, Debt | None], Counter[Debt]] = {}
    for debt, settlement in debts.items():
        needed = Counter(settlement.offsets)
        for payment, amount in debt.paid_by.items():
            if payment.kind is PaymentKind.DEPOSIT_OFFSET:
                wanted[debt][payment] = min(amount, needed[payment.paid_on])
                needed[payment.paid_on] -= wanted[debt][payment]
        for day, amount in (+needed).items():
            reminded = debt if (day, debt) in history.offset_days else None
            lacking.setdefault((day, reminded), Counter())[debt] = amount
    for (day, reminded), amounts in sorted(lacking.items(), key=lambda item: item[0][0]):
        offset = account.receive(PaymentKind.DEPOSIT_OFFSET, amounts.total(), day)
        account.emit(EventType.DEPOSIT_OFFSET, offset, day, amount=offset.amount)
        if reminded:
            account.earmark(offset, [reminded])
            account.journal.offsets += [] if account.contract.closed_on else [offset]
        for debt, amount in amounts.items():
            wanted[debt][offset] = amount
    return wanted


def _restate_sources(account: AccountState, history: History, replayed: Replayed, wanted: _Applied) -> None:
    """Resizes each offset, write-off and waiver to what is applied, and takes back needed refunds."""
    today, coming = account.journal.today, Counter[Payment]()
    for debt, amounts in wanted.items():
        coming += amounts - Counter(debt.paid_by)
    for payment in [payment for payment in history.payments if payment.stands]:
        short = coming[payment] - payment.remaining
        if payment.kind is PaymentKind.DEPOSIT_OFFSET and short:
            undoing = account.adjust(payment, short, "充当の取消")
            account.emit(EventType.DEPOSIT_RESTORED, undoing, today, amount=-short)
        elif payment.kind.forgives and short > 0:
            forgiven = account.adjust(payment, short, "訂正にともなう増額")
            account.emit(EventType.DEBT_FORGIVEN, forgiven, today, amount=short, kind=payment.kind)
        elif payment in replayed.recovered and short:
            recovery = account.adjust(payment, short, "貸倒れの回収")
            account.emit(EventType.DEBT_RECOVERED, recovery, today, amount=-short)
        elif payment.kind.forgives and short:
            account.adjust(payment, short, "請求の訂正により取消")
        elif short > 0:
            account.set_aside(payment, -short)


def _restate_deposits(account: AccountState, history: History, replayed: Replayed) -> None:
    today, more = account.journal.today, replayed.released - history.released
    if more:
        returns = [one.return_on for one in account.deposits if one.return_on and one.return_on <= today]
        day = max(returns) if returns and more > 0 else today
        account.post(Movement.DEPOSIT_RELEASE, LedgerAccount.DEPOSITS, LedgerAccount.REFUNDS_DUE, more, day)
        told = EventType.DEPOSIT_RELEASED if more > 0 else EventType.DEPOSIT_RETAINED
        account.emit(told, account.contract, day, amount=abs(more))
    account.deposits, history.released = replayed.held, replayed.released
    if account.deposits or (history.deposit_due and not history.in_refund_batch):
        for debt in account.open_debts:  # its offset day may have passed when there was nothing to offset
            debt.act_on = debt.act_on or today + ONE_DAY


def _restate_interest(account: AccountState, history: History, debt: Debt, settlement: Settlement) -> None:
    """Corrects a debt's late interest. What was waived is neither charged again nor given back."""
    if not (settlement.bearing or debt.interest_charged or history.outcomes):
        return
    today, place = account.journal.today, debt.invoice.place
    days = (settlement.paid_off_on or today, today, getattr(debt.invoice, "issued_on", today))
    rules = [history.plan_on(day).rules.late_interest for day in days[: 3 if debt.interest_charged else 1]]
    if not (place and (rule := next(filter(None, rules), None))):
        return
    if debt.interest_rate is not None:
        rule = rule.model_copy(update={"yearly_rate": debt.interest_rate})
    waived = account.charged(place, LineKind.LATE_INTEREST).waived
    whole = whole_interest(settlement.bearing, rule.yearly_rate)
    change = max(whole, waived) - debt.interest_charged
    if not change or (change > 0 and _settled_before_upgrade(history, debt)):
        return
    waiting = account.take_waiting(place, LineKind.LATE_INTEREST)
    earlier = debt.interest_charged - sum(int(charge.line.amount) for charge in waiting)
    if whole < waived:
        earlier -= waived - whole
    line = interest_line(rule, debt, settlement.bearing, whole, earlier)
    account.note_interest(debt, change, rule)
    if line.amount:
        account.waiting.append(WaitingCharge(line, arose_on=today, place=place))


def _settled_before_upgrade(history: History, debt: Debt) -> bool:
    last = history.last_legacy_payment_id
    return bool(last) and isinstance(debt.invoice, Invoice) and all(0 < p.id <= last for p in debt.paid_by)
