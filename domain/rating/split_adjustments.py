"""A period split between plans that adjust differently: each part bears its own plan's, on its own kWh."""

from collections.abc import Sequence
from decimal import Decimal

from domain.money import ZERO
from domain.months import Month
from domain.rating.charge import Deferred
from domain.rating.energy import block_kwh
from domain.rating.fuel import fuel_adjustments, fuel_lines
from domain.rating.lines import Line
from domain.rating.procurement import Procurement, procurement
from domain.rating.rating_input import RatingInput
from domain.rating.segments import Segment
from domain.tariffs.indexes import Indexes, IndexValue


def adjust_differently(runs: Sequence[Segment]) -> bool:
    """Tells whether a split period's plans adjust differently, so that each part bears its own."""
    first, *others = ((r.fuel, r.island, r.spot_band, r.spot_link) for r in (run.plan.rules for run in runs))
    return any(other != first for other in others)


def fuel_apart(
    runs: Sequence[Segment], month: Month, indexes: Indexes
) -> tuple[list[Line], list[IndexValue]]:
    lines, used = [], []
    for run in runs:
        fuels, block = fuel_adjustments(run.plan, month, indexes), block_kwh(run.plan, run.ratio)
        lines += _captioned(fuel_lines(run.plan, fuels, run.ratio, run.kwh, max(run.kwh, block)), run)
        used += [value for fuel in fuels for value in fuel.indexes]
    return lines, used


def procurement_apart(runs: Sequence[Segment], case: RatingInput, indexes: Indexes) -> Procurement:
    found = [(run, procurement(run.plan, case, run.kwh, indexes)) for run in runs]
    deferred: dict[int, Decimal] = {}
    for bills_later, amount in (share for _, own in found for share in own.deferred):
        deferred[bills_later] = deferred.get(bills_later, ZERO) + amount
    return Procurement(
        tuple(line for run, own in found for line in _captioned(own.lines, run)),
        tuple(value for _, own in found for value in own.indexes),
        tuple(Deferred(*share) for share in deferred.items()),
    )


def _captioned(lines: Sequence[Line], run: Segment) -> list[Line]:
    return [line._replace(label=line.label + run.caption) for line in lines]
