"""Events."""

from datetime import date, datetime

from domain.access.rights import Right
from domain.ids import Id, Kind
from resolvers import webhooks
from resolvers.contracts import contracts
from schema import refs
from schema.kit import Connection, field, output
from schema.kit.scalars import Json

READ = Right.READ_CONTRACTS


@output(READ, Kind.EVENT)
class Event:
    """Something that happened to a contract."""

    type: str
    """Such as invoice.issued. Expect new types."""
    day: date
    """The day on which it took effect."""
    created_at: datetime
    """When it was recorded."""
    subject: Id
    """The record that it is about."""
    contract: refs.Contract | None = field(contracts.contract_of)
    """Its contract."""
    data: Json
    """Its figures and dates; never personal details."""
    payload: Json
    """All of this as the body that a webhook is sent."""


@output(None)
class EventQueries:
    events: Connection[Event] = field(webhooks.events, READ)
    """The feed behind webhooks. Keep the last `endCursor` and ask again: no event is missed or repeated."""
