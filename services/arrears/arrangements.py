"""Makes and ends the arrangements that pause a customer's ladder."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from db.arrears import debtors, letters
from db.arrears.ladders import ARRANGEMENTS
from db.contracts import contracts
from db.contracts.customers import CUSTOMERS
from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.arrears import arrangements
from domain.arrears.arrangements import Arrangement, ArrangementKind, ArrangementState, Instalment
from domain.arrears.debtors import Debtor
from domain.ids import Id, Kind
from domain.money import whole_yen
from domain.periods import check_range
from domain.problems import Cause, ErrorCode
from domain.texts import optional_text
from domain.webhooks.events import Event, EventType
from services.core.commands import command
from services.core.runtime import UnitOfWork

MOST_DEBTORS = 100

NOT_OVERDUE = Cause(
    "customer_not_overdue",
    ErrorCode.CONFLICT,
    "Customer {id} has nothing overdue with {retailer}.",
    "お客さま {id} に {retailer} への延滞はありません。",
)
ALREADY_ARRANGED = Cause(
    "already_arranged",
    ErrorCode.CONFLICT,
    "Customer {id} has had an arrangement since {day}; use endArrangement first.",
    "お客さま {id} には {day} からの取決めがあります。先に endArrangement を行ってください。",
)
NOT_ACTIVE = Cause(
    "arrangement_not_active",
    ErrorCode.CONFLICT,
    "That arrangement ended on {day}.",
    "この取決めは {day} に終了しています。",
)


@api_input("DebtorInput")
class DebtorGiven:
    """A customer's arrears with one retailer."""

    customer_id: Id
    """Who owes."""
    retailer: str
    """To whom."""


@dataclass(kw_only=True)
class Arranged(DebtorGiven):
    note: str | None = None
    """What was agreed or is disputed. Only staff see it."""


@api_input("InstalmentInput")
class InstalmentGiven:
    """One payment that the customer has agreed to."""

    due_on: date
    """By when."""
    amount: Decimal
    """In yen."""


@api_input("AgreeInstalmentsInput")
class AgreeInstalments(Arranged):
    """An instalment plan."""

    instalments: list[InstalmentGiven]
    """They must come to all that is overdue."""


@command(Right.OPERATE, "agree_instalments")
async def agree_instalments(work: UnitOfWork, request: AgreeInstalments) -> Id:
    """Pauses the ladder for as long as the instalments, and later bills, are paid in time."""
    plan = await _drafted(work, request, ArrangementKind.INSTALMENTS)
    given = [Instalment(one.due_on, whole_yen(one.amount, "amount")) for one in request.instalments]
    stored = arrangements.stored(given, plan.owed, work.today, whole=True)
    return await _made(work, plan._replace(stored_instalments=stored))


@api_input("RecordPromiseInput")
class RecordPromise(Arranged):
    """A promise to pay."""

    due_on: date
    """By when."""
    amount: Decimal | None = None
    """In yen. Left out: all that is overdue."""


@command(Right.OPERATE, "record_promise")
async def record_promise(work: UnitOfWork, request: RecordPromise) -> Id:
    """Pauses the ladder until the day by which the customer has promised to pay."""
    promise = await _drafted(work, request, ArrangementKind.PROMISE)
    amount = promise.owed if request.amount is None else whole_yen(request.amount, "amount")
    stored = arrangements.stored([Instalment(request.due_on, amount)], promise.owed, work.today, whole=False)
    return await _made(work, promise._replace(stored_instalments=stored))


@api_input("HoldForDisputeInput")
class HoldForDispute(Arranged):
    """A dispute."""

    until: date | None = None
    """The last day of the hold. Left out: until staff end it."""


@command(Right.OPERATE, "hold_for_dispute")
async def hold_for_dispute(work: UnitOfWork, request: HoldForDispute) -> Id:
    """Pauses the ladder while the customer disputes the debt."""
    if request.until:
        arrangements.check_ahead(request.until, work.today, work.today, "until")
    hold = await _drafted(work, request, ArrangementKind.DISPUTE)
    return await _made(work, hold._replace(until=request.until))


@api_input("HandToCollectorInput")
class HandToCollector:
    """Debts for a collector."""

    debtors: list[DebtorGiven]
    """At most 100. If one is refused, none is handed over."""


@command(Right.OPERATE, "hand_to_collector")
async def hand_to_collector(work: UnitOfWork, request: HandToCollector) -> None:
    """Stops the ladder, and puts the debts in the file at `/arrears/collector.csv` until they are paid."""
    for debtor in await locked_debtors(work, request.debtors):
        await _made(work, _new(work, debtor, ArrangementKind.COLLECTOR, None))


@api_input("EndArrangementInput")
class EndArrangement:
    """An arrangement that is over, or was entered by mistake."""

    arrangement_id: Id
    """The arrangement."""


@command(Right.OPERATE, "end_arrangement")
async def end_arrangement(work: UnitOfWork, request: EndArrangement) -> Id:
    """Ends an arrangement, so that the ladder goes on from where it stood."""
    found = await ARRANGEMENTS.get(work.conn, work.scope, request.arrangement_id)
    await _lock(work, [found.customer_id])
    found = await ARRANGEMENTS.get(work.conn, work.scope, request.arrangement_id)
    if found.ended_on:
        raise NOT_ACTIVE(field="arrangement_id", day=found.ended_on)
    ended = found._replace(state=ArrangementState.ENDED, ended_on=work.today)
    await ARRANGEMENTS.update(work.conn, [ended], "state", "ended_on")
    return announce(work, ended, work.today)


async def locked_debtors(work: UnitOfWork, given: Sequence[DebtorGiven]) -> list[Debtor]:
    """Locks and returns debtors, and refuses one who is not overdue or has an active arrangement."""
    check_range(len(given), "debtors", 1, MOST_DEBTORS)
    keys = {
        ((await CUSTOMERS.get(work.conn, work.scope, one.customer_id)).id, one.retailer): one for one in given
    }
    ids = [customer_id for customer_id, _ in keys]
    await _lock(work, ids)
    found = await debtors.load(work.conn, ids, work.today)
    for key, one in keys.items():
        if key not in found or not found[key].debts:
            raise NOT_OVERDUE(field="customer_id", id=one.customer_id, retailer=one.retailer[:60])
        if active := found[key].arrangement:
            raise ALREADY_ARRANGED(field="customer_id", id=one.customer_id, day=active.made_on)
    return [found[key] for key in keys]


def announce(work: UnitOfWork, arrangement: Arrangement, on: date) -> Id:
    """Emits an event that belongs to no contract, so that only staff see it."""
    about, customer = Kind.ARRANGEMENT.id(arrangement.id), Kind.CUSTOMER.id(arrangement.customer_id)
    data = {"customerId": customer, "kind": arrangement.kind, "state": arrangement.state}
    work.events.append(Event(EventType.ARRANGEMENT_CHANGED, None, about, on, data))
    return about


async def _lock(work: UnitOfWork, customer_ids: Sequence[int]) -> None:
    await contracts.locked(work.conn, await debtors.contracts_of(work.conn, customer_ids))


async def _drafted(work: UnitOfWork, request: Arranged, kind: ArrangementKind) -> Arrangement:
    (debtor,) = await locked_debtors(work, [request])
    return _new(work, debtor, kind, request.note)


def _new(work: UnitOfWork, debtor: Debtor, kind: ArrangementKind, note: str | None) -> Arrangement:
    who, note = (debtor.customer_id, debtor.retailer), optional_text(note, "note")
    state, places = ArrangementState.ACTIVE, [debt.place for debt in debtor.debts]
    return Arrangement(0, *who, kind, state, work.today, debtor.total, [], None, note, None, places)


async def _made(work: UnitOfWork, new: Arrangement) -> Id:
    made = new._replace(id=await ARRANGEMENTS.insert_one(work.conn, new))
    await letters.withdraw_outdated_of(work.conn, await debtors.contracts_of(work.conn, [new.customer_id]))
    return announce(work, made, work.today)
