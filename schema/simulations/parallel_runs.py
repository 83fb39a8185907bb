"""What a parallel run found."""

from decimal import Decimal

from domain.access.rights import Right
from domain.months import Month
from domain.rating import LineKind
from domain.simulations.parallel_run import LikelyCause
from resolvers.contracts import contracts
from resolvers.simulations import parallel_runs
from schema import refs
from schema.kit import Connection, field, output, path

STAFF = Right.READ_BACK_OFFICE


@output(STAFF)
class LegacyAmount:
    """One kind of line in both systems."""

    kind: LineKind
    """What it charges for."""
    legacy: Decimal | None
    """Null where the file does not give it."""
    rated: Decimal
    """The sum of Yakkan's lines of this kind."""


@output(STAFF)
class LegacyDifference:
    """A bill whose total differs from the old system's."""

    row: int = path("line")
    """The line in the file, counted from 1."""
    contract: refs.Contract = field(contracts.contract_of)
    """Whose bill it is."""
    plan: str
    """The code of the plan that it was rated on."""
    bill_month: Month
    """The month that it is for."""
    legacy_total: Decimal
    """What the old system billed."""
    total: Decimal
    """What Yakkan would bill."""
    difference: Decimal
    """Positive where Yakkan would bill more."""
    cause: LikelyCause
    """The likely cause, which is a guess."""
    amounts: list[LegacyAmount]
    """By kind of line."""


@output(STAFF)
class DifferenceGroup:
    """The bills of one plan that differ for one likely cause."""

    plan: str
    """Its code."""
    cause: LikelyCause
    """The likely cause, which is a guess."""
    bills: int
    """How many."""
    over: Decimal
    """The sum of the differences where Yakkan would bill more."""
    under: Decimal
    """The sum of those where it would bill less, as a positive amount."""


@output(STAFF)
class ParallelRun:
    """An old system's bills beside Yakkan's. `/jobs/ID/differences.csv` has every row that failed."""

    agreed: int
    """The bills whose totals are the same to the yen."""
    differing: int
    """The bills whose totals differ."""
    unrated: int
    """The rows that could not be read or rated; the job's problems say why."""
    legacy_total: Decimal
    """The old system's sum of the bills that were rated."""
    total: Decimal
    """Yakkan's sum of the same."""
    groups: list[DifferenceGroup]
    """The largest first."""
    differences: Connection[LegacyDifference] = field(parallel_runs.differences)
    """In the order of the file's lines. They are kept for 30 days."""
