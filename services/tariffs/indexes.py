"""Enters index values, approves them where a second person must, and withdraws them."""

from collections.abc import Sequence
from decimal import Decimal

from db.core.connection import lock
from db.core.repository import ALL
from db.tariffs import indexes
from db.tariffs.indexes import INDEX_ENTRIES, IndexEntry, IndexState
from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.ids import Id, Kind
from domain.metering.half_hours import SpotDay
from domain.months import Month
from domain.problems import Cause, ErrorCode
from domain.tariffs.indexes import IndexName, IndexValue, by_month, expand, index_words
from domain.texts import text
from services.core.commands import command
from services.core.runtime import UnitOfWork

OWN_VALUE = Cause(
    "own_value",
    ErrorCode.FORBIDDEN,
    "You entered one of these values yourself ({id}), so someone else must approve it.",
    "ご自身が入力した値（{id}）が含まれています。別の担当者が承認してください。",
)
OVERTAKEN = Cause(
    "index_overtaken",
    ErrorCode.CONFLICT,
    "A later entry of {name} for {month} is already approved, so no bill would use {id}. Reject it; if it is "
    "the right value, enter it again.",
    "{month} の{name}は、後から入力された値が承認済みのため、{id} は請求に使われません。却下してください。"
    "こちらが正しい値なら、入力し直してください。",
)


async def enter(
    work: UnitOfWork, values: Sequence[IndexValue], days: Sequence[SpotDay] = ()
) -> dict[str, int]:
    """Returns how many were new, or changed a value, and how many were there already.

    An area's half-hourly prices count as one value a month.
    """
    state = IndexState.WAITING if work.moment.policy.index_approval else IndexState.APPROVED
    fresh = len(await indexes.add(work.conn, values, state, str(work.caller)))
    fresh += await indexes.add_spot_days(work.conn, days, state, str(work.caller))
    unchanged = len(values) + len(by_month(days)) - fresh
    return {"waiting" if state is IndexState.WAITING else "stored": fresh, "unchanged": unchanged}


@api_input("SetIndexInput")
class SetIndex:
    """One row of an index file."""

    index: IndexName
    """Which figure it is."""
    scope: str | None = None
    """An area, or `retailer/area`; left out for a national figure."""
    from_month: Month
    """The first month; a fuel price covers three."""
    to_month: Month
    """The last month, included."""
    value: Decimal
    """In the index's own unit."""


@command(Right.OPERATE, "set_index")
async def set_index(work: UnitOfWork, request: SetIndex) -> None:
    """Enters a value. Issued invoices keep the one that they used until `findRepricings` is acted on."""
    await enter(
        work, expand(request.index, request.scope or "", request.from_month, request.to_month, request.value)
    )


@api_input("DecideIndexValuesInput")
class DecideIndexValues:
    """A decision on values that are waiting."""

    ids: list[Id]
    """The values."""
    approve: bool
    """False rejects them."""


@command(Right.OPERATE, "decide_index_values")
async def decide_index_values(work: UnitOfWork, request: DecideIndexValues) -> None:
    """Approves or rejects waiting values; nobody approves their own, or one that is overtaken."""
    entries = await _entries(work, request.ids, IndexState.WAITING)
    for public_id, entry in entries.items():
        if request.approve and entry.entered_by.partition(" (")[0] == work.caller.id:
            raise OWN_VALUE(field="ids", id=public_id)
        if request.approve and entry.is_overtaken:
            raise OVERTAKEN(field="ids", id=public_id, name=index_words(entry.name), month=entry.month)
    state = IndexState.APPROVED if request.approve else IndexState.REJECTED
    await indexes.decide(work.conn, [entry.id for entry in entries.values()], state, str(work.caller))


@api_input("WithdrawIndexValuesInput")
class WithdrawIndexValues:
    """Approved values that should never have been entered, such as one for the wrong month."""

    ids: list[Id]
    """The values."""
    reason: str
    """The reason, which is kept in the audit trail."""


@command(Right.OPERATE, "withdraw_index_values")
async def withdraw_index_values(work: UnitOfWork, request: WithdrawIndexValues) -> None:
    """Takes values back, so that bills use the entry before each, or are held if there is none. Issued
    invoices stand until they are repriced. While index approval is on, only an admin may do this."""
    text(request.reason, "reason")
    if work.moment.policy.index_approval:
        work.caller.require(Right.ADMINISTER)
    entries = await _entries(work, request.ids, IndexState.APPROVED)
    await indexes.withdraw(work.conn, [entry.id for entry in entries.values()])


async def _entries(work: UnitOfWork, ids: Sequence[Id], state: IndexState) -> dict[Id, IndexEntry]:
    """Returns the entries by id, and refuses unless all of them are in this state."""
    await lock(work.conn, "indexes")
    numbers = {public_id: Kind.INDEX_VALUE.number(public_id) for public_id in ids}
    wanted = ALL.among("id", list(numbers.values())).equal(state=state)
    found = {entry.id: entry for entry in await INDEX_ENTRIES.find(work.conn, work.scope, wanted)}
    if gone := [public_id for public_id, number in numbers.items() if number not in found]:
        raise Kind.INDEX_VALUE.not_found(gone[0], "ids")
    return {public_id: found[number] for public_id, number in numbers.items()}
