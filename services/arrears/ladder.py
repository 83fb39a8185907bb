"""Sets a retailer's ladder, and takes the steps that have fallen due on it."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal

from db.arrears import debtors
from db.arrears.ladders import ARRANGEMENTS, LADDERS, STEPS_TAKEN
from db.billing import issuers
from db.contracts.contracts import CONTRACTS, payer_codes_of
from db.contracts.notes import NOTES
from domain.access.rights import EVERYTHING, Right
from domain.api_inputs import api_input
from domain.arrears.arrangements import Arrangement
from domain.arrears.debtors import Debtor, Overdue
from domain.arrears.ladder import DEFAULT_STEPS, Ladder, Step, StepAction, StepTaken
from domain.billing.issuers import Issuer
from domain.contracts.contract import Contract
from domain.contracts.notes import Note, NoteKind, NoteState
from domain.ids import Id, Kind
from domain.money import whole_yen
from domain.notices.figures import written
from domain.notices.notice import NewNotice, NoticeKind
from domain.webhooks.events import Event, EventType
from services.arrears.arrangements import announce
from services.collection.slips import issue_where_possible
from services.core.commands import command
from services.core.runtime import UnitOfWork

DAYS_TO_PAY = timedelta(14)
"""How long a warning gives the customer to pay."""
_EACH_CONTRACT = "複数のご契約の分を含みます。お振込みは請求書ごとに分けてください。"
_WITH_SLIPS = "別にお送りする払込票で、コンビニエンスストアでもお支払いいただけます。"


@api_input("LadderStepInput")
class StepGiven:
    """One step of a ladder."""

    days: int
    """How long the customer's oldest debt must have been overdue."""
    action: StepAction
    """What is done."""
    from_amount: Decimal | None = None
    """The step is passed over while fewer yen than this are overdue."""

    def checked(self) -> Step:
        step = Step(self.days, self.action)
        if self.from_amount is None:
            return step
        return step._replace(from_amount=whole_yen(self.from_amount, "from_amount"))


@api_input("SetLadderInput")
class SetLadder:
    """A ladder."""

    retailer: str | None = None
    """Left out: every retailer that has no ladder of its own."""
    steps: list[StepGiven] | None = None
    """In order of days. Left out: the default ladder. Empty: a single reminder for each invoice."""


@command(Right.ADMINISTER, "set_ladder")
async def set_ladder(work: UnitOfWork, request: SetLadder) -> Id:
    """Sets how arrears are chased from the next daily job on. Steps that were taken already still count."""
    if request.retailer is not None:
        work.catalog.tariff(request.retailer)
    steps = DEFAULT_STEPS if request.steps is None else [one.checked() for one in request.steps]
    return Kind.LADDER.id(await LADDERS.insert_one(work.conn, Ladder.of(request.retailer, steps)))


async def customers_due(work: UnitOfWork, since: date, size: int) -> list[int]:
    """Returns the customers who have a step to take or an arrangement to end."""
    watched, due = await debtors.customers_to_watch(work.conn, work.today), set()
    for start in range(0, len(watched), size):
        found = await debtors.load(work.conn, watched[start : start + size], work.today)
        due |= {debtor.customer_id for debtor in found.values() if any(debtor.moves(since))}
    return sorted(due)


async def take_steps(work: UnitOfWork, customer_ids: Sequence[int], since: date) -> None:
    """Moves customers along their ladders. Their contracts must be locked."""
    found = (await debtors.load(work.conn, customer_ids, work.today)).values()
    contracts = await CONTRACTS.by_ids(
        work.conn, EVERYTHING, [key for one in found for key in one.contract_ids]
    )
    senders = await issuers.current(work.conn)
    payer_codes = await payer_codes_of(work.conn, list(contracts))
    taken, tasks = [], []
    for debtor, move in (pair for one in found for pair in one.moves(since)):
        if isinstance(move, Arrangement):
            await ARRANGEMENTS.update(work.conn, [move], "state", "ended_on")
            announce(work, move, debtor.today)
            continue
        taken.append(move)
        data = {"retailer": move.retailer, "action": move.action, "amount": move.amount}
        customer = Kind.CUSTOMER.id(move.customer_id)
        work.events.append(Event(EventType.ARREARS_STEP_TAKEN, None, customer, move.taken_on, data))
        if move.action is StepAction.CALL:
            tasks.append(_task(work, debtor, move))
        elif not _reminded_already(debtor, move):
            how = _how_to_pay(senders.get(move.retailer))
            if len({debt.contract_id for debt in debtor.chased}) > 1:
                how.append(_EACH_CONTRACT)
            chased = [debt.invoice_id for debt in debtor.chased]
            if move.action is StepAction.SLIP and await issue_where_possible(work, chased, work.today):
                how.append(_WITH_SLIPS)
            work.notices.append(_letter(work, debtor, move, contracts, how, payer_codes))
    await STEPS_TAKEN.insert(work.conn, taken)
    await NOTES.insert(work.conn, tasks)


def _reminded_already(debtor: Debtor, step: StepTaken) -> bool:
    """An invoice that a deposit will pay gets a reminder of its own, which then serves for this step."""
    told = all(debt.secured and debt.chased_from == step.taken_on for debt in debtor.chased)
    return told and step.action is StepAction.REMINDER


def _task(work: UnitOfWork, debtor: Debtor, step: StepTaken) -> Note:
    day = step.taken_on
    text = f"お支払いの確認のお電話: {step.amount:,}円が未払いです（最も古い期日から{debtor.days}日）。"
    return Note(0, step.customer_id, NoteKind.CALL, text, str(work.caller), day, None, day, NoteState.OPEN)


def _letter(
    work: UnitOfWork,
    debtor: Debtor,
    step: StepTaken,
    contracts: Mapping[int, Contract],
    how_to_pay: list[str],
    payer_codes: Mapping[int, str],
) -> NewNotice:
    """Writes one letter for all that is chased. It is filed with the contract that has the oldest debt."""
    debts, warning = debtor.chased, step.action is StepAction.WARNING
    contract = contracts[debts[0].contract_id]
    rules = work.catalog.on(contract.plan, work.today).rules
    figures = {
        "invoice": debts[0].number + (f" ほか{len(debts) - 1}件" if len(debts) > 1 else ""),
        "unpaid": step.amount,
        "due_on": debts[-1].due_on,
        "pay_by": step.taken_on + DAYS_TO_PAY,
        "detail": "\n".join(_row(debt, payer_codes.get(debt.contract_id)) for debt in debts),
        "how_to_pay": "\n".join(how_to_pay),
    }
    clause = (rules.termination if warning else rules.reminder).clause
    also = (NoticeKind.OVERDUE_LIST,)
    kind = NoticeKind.TERMINATION_WARNING if warning else NoticeKind.REMINDER
    return NewNotice(contract, kind, step.taken_on, figures, clause, warning, also)


def _row(debt: Overdue, payer_code: str | None) -> str:
    code = f"　振込依頼人コード {payer_code}" if payer_code else ""
    return f"{debt.number}　お支払期日 {written(debt.due_on)}　{debt.unpaid:,}円{code}"


def _how_to_pay(issuer: Issuer | None) -> list[str]:
    account, phone = (issuer.payment_instructions, issuer.phone) if issuer else (None, None)
    lines = [
        f"次の口座にお振り込みください。\n{account}"
        if account
        else "お支払方法は当社にお問い合わせください。"
    ]
    return [*lines, f"お問い合わせ: {phone}"] if phone else lines
