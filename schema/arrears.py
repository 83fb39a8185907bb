"""Debtors, ladders and arrangements."""

from datetime import date
from decimal import Decimal

from domain.access.rights import Right
from domain.arrears.arrangements import ArrangementKind, ArrangementState
from domain.arrears.ladder import StepAction
from domain.ids import Kind
from resolvers import arrears as resolve
from schema import refs
from schema.kit import Connection, Payload, field, mutation, output
from services.arrears import arrangements, ladder, termination

STAFF = Right.READ_BACK_OFFICE


@output(STAFF)
class LadderStep:
    """One step of a ladder."""

    days: int
    """How long the customer's oldest debt must have been overdue."""
    action: StepAction
    """What is done."""
    from_amount: Decimal
    """The step is passed over while fewer yen than this are overdue."""


@output(STAFF, Kind.LADDER)
class Ladder:
    """How arrears are chased."""

    retailer: str | None
    """Null for every retailer that has no ladder of its own."""
    steps: list[LadderStep]
    """With none, each overdue invoice gets a single reminder."""


@output(STAFF)
class StepTaken:
    """A step that a customer has had."""

    retailer: str
    """Whose ladder it was on."""
    action: StepAction
    """What was done."""
    taken_on: date
    """When."""
    amount: Decimal
    """The yen that were chased."""
    withdrawn: bool
    """Whether its letter was withdrawn before it went out. The step then does not count."""


@output(STAFF)
class NextStep:
    """The step that comes if nothing is paid."""

    action: StepAction
    """What will be done."""
    on: date
    """When. Today means at the next daily job."""


@output(STAFF)
class Instalment:
    """One payment that a customer has agreed to."""

    due_on: date
    """By when. The arrangement is broken three days later."""
    amount: Decimal
    """In yen."""


@output(STAFF, Kind.ARRANGEMENT)
class Arrangement:
    """What pauses a customer's ladder with one retailer."""

    customer: refs.Customer = field(resolve.customer)
    """Whose it is."""
    retailer: str
    """With whom."""
    kind: ArrangementKind
    """What it is."""
    state: ArrangementState
    """As of the last daily job."""
    made_on: date
    """The day on which it was made."""
    owed: Decimal
    """The yen that were overdue then."""
    instalments: list[Instalment]
    """A promise has one, and a dispute and a collector have none."""
    until: date | None
    """The last day of a dispute's hold, if it has one."""
    note: str | None
    """What staff wrote."""
    ended_on: date | None
    """Null while it is active."""


@output(STAFF)
class ArrearsStanding:
    """What a customer owes one retailer past its due date, and what happens next."""

    retailer: str
    """To whom it is owed."""
    contracts: list[refs.Contract] = field(resolve.contracts, items=2)
    """Those with something overdue, the oldest debt's first."""
    total: Decimal
    """In yen."""
    oldest_due_on: date
    """The due date of the oldest debt."""
    days: int
    """How long that has been overdue."""
    pending_amount: Decimal
    """The yen of it that a batch is collecting or a store has reported. They are not chased meanwhile."""
    pending_on: date | None
    """The day of that batch or payment."""
    last_step: StepTaken | None
    """Null if these arrears have had none."""
    next_step: NextStep | None
    """Null under an arrangement, while all is pending, and when no step is left: staff then decide."""
    arrangement: Arrangement | None
    """The active one."""


@output(STAFF)
class Debtor:
    """A customer who is overdue with one retailer."""

    customer: refs.Customer = field(resolve.customer)
    """Who owes."""
    retailer: str
    """To whom."""
    standing: ArrearsStanding | None = field(resolve.standing)
    """Null only if all was paid while the list was being read."""


@output(STAFF)
class ArrangementPayload(Payload):
    """The result of a mutation on an arrangement."""

    arrangement: Arrangement | None = field(resolve.arrangement_made)
    """Null if it was refused."""


@output(None)
class ArrearsQueries:
    debtors: Connection[Debtor] = field(resolve.debtor_page, STAFF)
    """By the age of each one's oldest debt, the oldest first. `/arrears/debtors.csv` has them too."""
    ladders: list[Ladder] = field(resolve.ladders, STAFF, items=5)
    """The ladders in force."""
    arrangement: Arrangement | None = field(resolve.arrangement, STAFF)
    """One arrangement."""


@output(None)
class ArrearsMutations:
    set_ladder: Payload = mutation(ladder.set_ladder)
    agree_instalments: ArrangementPayload = mutation(arrangements.agree_instalments)
    record_promise: ArrangementPayload = mutation(arrangements.record_promise)
    hold_for_dispute: ArrangementPayload = mutation(arrangements.hold_for_dispute)
    hand_to_collector: Payload = mutation(arrangements.hand_to_collector)
    end_arrangement: ArrangementPayload = mutation(arrangements.end_arrangement)
    terminate_debtors: Payload = mutation(termination.terminate_debtors)
