"""Reports a change to a contract's facts."""

from datetime import date

from domain.contracts.facts import Fact
from domain.webhooks.events import Event, EventType
from services.core.runtime import UnitOfWork


def announce(work: UnitOfWork, what: EventType, fact: Fact, on: date) -> None:
    """Adds the event and the audit entry."""
    told = {"kind": fact.kind, "firstDay": fact.first_day, "endDay": fact.end_day}
    work.events.append(Event(what, fact.contract_id, fact.public_id, on, told))
    work.audit(fact.public_id, None, told | dict(fact.figures), fact.contract_id)
