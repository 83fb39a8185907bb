"""Sets a retailer's ladder, and takes the steps that have fallen due on it."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from db.arrears import debtors, ladders
from db.arrears.ladders import ARRANGEMENTS, LADDERS, STEPS_TAKEN
from db.contracts.notes import NOTES
from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.arrears.arrangements import Arrangement
from domain.arrears.debtors import Debtor
from domain.arrears.ladder import DEFAULT_STEPS, Ladder, Step, StepAction, StepTaken
from domain.contracts.notes import Note, NoteKind, NoteState
from domain.ids import Id, Kind
from domain.money import whole_yen
from domain.webhooks.events import Event, EventType
from services.arrears.arrangements import announce
from services.arrears.letters import LetterWriter
from services.core.commands import command
from services.core.runtime import UnitOfWork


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
    earlier = (await ladders.steps_by_retailer(work.conn))(request.retailer or "")
    made = Kind.LADDER.id(await LADDERS.insert_one(work.conn, Ladder.of(request.retailer, steps)))
    before, after = ({"steps": [step._asdict() for step in some]} for some in (earlier, steps))
    work.audit(made, before, after)
    return made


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
    writer, taken = await LetterWriter.open(work, list(found)), []
    for debtor, move in (pair for one in found for pair in one.moves(since)):
        if isinstance(move, Arrangement):
            await ARRANGEMENTS.update(work.conn, [move], "state", "ended_on")
            announce(work, move, debtor.today)
            continue
        data = {"retailer": move.retailer, "action": move.action, "amount": move.amount}
        customer = Kind.CUSTOMER.id(move.customer_id)
        work.events.append(Event(EventType.ARREARS_STEP_TAKEN, None, customer, move.taken_on, data))
        task_id = None
        if move.action is StepAction.CALL:
            task_id = await NOTES.insert_one(work.conn, _task(work, debtor, move))
        else:
            await writer.write(debtor, move)
        taken.append(move._replace(task_id=task_id))
    await STEPS_TAKEN.insert(work.conn, taken)


def _task(work: UnitOfWork, debtor: Debtor, step: StepTaken) -> Note:
    day = step.taken_on
    text = f"お支払いの確認のお電話: {step.amount:,}円が未払いです（最も古い期日から{debtor.days}日）。"
    return Note(0, step.customer_id, NoteKind.CALL, text, str(work.caller), day, None, day, NoteState.OPEN)
