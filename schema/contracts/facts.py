"""Dated facts about a contract."""

from datetime import date

from domain.access.rights import Right
from domain.contracts.concerns import ConcernKind
from domain.contracts.facts import FactKind
from domain.ids import Kind
from resolvers.contracts import contracts, facts
from schema import refs
from schema.kit import Payload, field, mutation, output, path
from schema.kit.scalars import Json
from services.contracts import concerns
from services.contracts.facts import end_fact, record_fact, withdraw_fact

READ = Right.READ_CONTRACTS


@output(READ, Kind.FACT)
class Fact:
    """Something that is true of a contract from a day on, such as a suspension."""

    contract: refs.Contract = field(contracts.contract_of)
    """The contract that it is about."""
    kind: FactKind
    """What it says."""
    first_day: date
    """The day from which it holds."""
    end_day: date | None
    """The first day on which it no longer holds."""
    figures: Json = field(facts.figures)
    """The figures given, and any that follow from them. Only staff see them if the fact changes no bill."""
    note: str | None = field(right=Right.READ_BACK_OFFICE)
    """What staff wrote about it."""
    recorded_on: date
    """The day on which it was entered."""
    withdrawn_on: date | None
    """Null unless it was withdrawn."""


@output(READ)
class FactPayload(Payload):
    """The result of a mutation on a fact."""

    fact: Fact | None = field(facts.fact_made)
    """Null if it was refused."""


@output(None)
class FactMutations:
    record_fact: FactPayload = mutation(record_fact)
    end_fact: FactPayload = mutation(end_fact)
    withdraw_fact: FactPayload = mutation(withdraw_fact)


STAFF = Right.READ_BACK_OFFICE


@output(STAFF, Kind.FACT)
class Concern:
    """A matter that changes no bill, such as a ground for termination."""

    kind: ConcernKind = field(facts.kind)
    """What it is."""
    clause: str = field(facts.figure("clause"))
    """Where the terms speak of it."""
    on: date = path("first_day")
    """When it arose."""
    detail: str | None = path("note")
    """As it was given."""
    qualification: str | None = field(facts.figure("qualification"))
    """The qualification that lapsed."""
    recorded_on: date
    """The day on which it was entered, which is the date of any notice."""
    closed_on: date | None = field(facts.closed_on)
    """Null until it is closed."""
    mistaken: bool = field(facts.mistaken)
    """Whether it was closed as a mistake."""


@output(STAFF)
class ConcernPayload(Payload):
    """The result of recording or closing a concern."""

    concern: Concern | None = field(facts.concern_made)
    """Null if it was refused."""


@output(None)
class ConcernMutations:
    record_concern: ConcernPayload = mutation(concerns.record_concern)
    close_concern: ConcernPayload = mutation(concerns.close_concern)
