"""The index values that a what-if supposes, and the bands that it sorts the changed bills into."""

from bisect import bisect_right
from collections.abc import Collection, Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import groupby

from domain.api_inputs import api_input
from domain.areas import Area
from domain.metering.half_hours import SLOTS, SpotDay
from domain.money import Rounding
from domain.months import Month
from domain.periods import check_months, check_range
from domain.problems import Cause, ErrorCode
from domain.tariffs.indexes import FUEL_WINDOW_MONTHS, FUELS, Indexes, IndexName, IndexValue, expand

SUPPOSABLE = (*FUELS, IndexName.SPOT, IndexName.FUEL_UNIT, IndexName.FUEL_BLOCK, IndexName.ADJUSTMENT)
BAND_EDGES = (-20, -10, -5, -2, 0, 2, 5, 10, 20)
"""The bands' edges in percent. A band includes its lower edge; an unchanged contract is in none."""

NOT_SUPPOSABLE = Cause(
    "not_supposable",
    ErrorCode.INVALID_INPUT,
    "A what-if takes other values of {known}, not of {name}.",
    "影響試算で変えられる指標は {known} です（{name}）。",
)
NO_SUCH_SCOPE = Cause(
    "no_such_scope",
    ErrorCode.INVALID_INPUT,
    "No bill would change, since {scope} names none of the retailers: {known}.",
    "{scope} の小売事業者は登録されていないため、試算に反映されません（登録済み: {known}）。",
)
VALUE_OR_PERCENT = Cause(
    "value_or_percent",
    ErrorCode.INVALID_INPUT,
    "Give {name} either a value or a change in percent.",
    "{name} には、値と増減率のどちらか一方を指定してください。",
)


@api_input("SupposedIndexInput")
class SupposedIndex:
    """Another fuel or spot price. Of several that fit the same value, the last counts."""

    index: IndexName
    """CRUDE, LNG, COAL, SPOT, FUEL_UNIT, FUEL_BLOCK or ADJUSTMENT."""
    scope: str | None = None
    """An area, `retailer/area` or `retailer/area/series`. Left out: everywhere."""
    value: Decimal | None = None
    """In the index's own unit."""
    percent: Decimal | None = None
    """Or a change to each month's value: 20 is a fifth more, and -20 a fifth less."""
    from_month: Month | None = None
    """The index's own month, which for a fuel price is the last of its three. Left out: from any."""
    to_month: Month | None = None
    """Included. Left out: to any."""

    @property
    def place(self) -> str:
        return (self.scope or "").strip().lower()

    def check(self, retailers: Collection[str]) -> None:
        if self.index not in SUPPOSABLE:
            raise NOT_SUPPOSABLE(field="index", name=self.index, known=", ".join(SUPPOSABLE))
        if (self.value is None) == (self.percent is None):
            raise VALUE_OR_PERCENT(field="value", name=self.index)
        check_range(self.percent, "percent", -100, 1_000)
        if self.from_month and self.to_month:
            check_months(self.from_month, self.to_month)
        # As an index file's row would be, with a stand-in for each part that is left out.
        fuel, month = self.index in FUELS, Month(2024, 1)
        anywhere = "" if fuel else Area.TOKYO if self.index is IndexName.SPOT else f"any/{Area.TOKYO}"
        value = self.value if self.value is not None else Decimal(1_000 if fuel else 0)
        expand(self.index, self.place or anywhere, month, month.plus((FUEL_WINDOW_MONTHS - 1) * fuel), value)
        retailer, _, area = self.place.partition("/")
        if area and retailer not in retailers:
            raise NO_SUCH_SCOPE(field="scope", scope=self.place, known=", ".join(sorted(retailers)))

    def gives_way_to(self, later: "SupposedIndex") -> bool:
        """Returns whether a later one fits every value that this does, so that this counts for nothing."""
        starts = not later.from_month or bool(self.from_month and later.from_month <= self.from_month)
        ends = not later.to_month or bool(self.to_month and self.to_month <= later.to_month)
        return later.index is self.index and later.place in ("", self.place) and starts and ends

    def fits(self, known: IndexValue) -> bool:
        in_scope = self.place in ("", known.scope)
        in_months = (self.from_month or known.month) <= known.month <= (self.to_month or known.month)
        return known.name is self.index and in_scope and in_months

    def instead_of(self, value: Decimal) -> Decimal:
        """Returns the supposed value, rounded as published: fuels to the yen, others to the sen."""
        if self.value is not None:
            return self.value
        rounding = Rounding.HALF_UP_YEN if self.index in FUELS else Rounding.HALF_UP_SEN
        return rounding.apply(value * (100 + (self.percent or 0)) / 100)


class Scenario:
    """Today's index values as they are supposed to be, to lay under those that each invoice recorded."""

    def __init__(self, current: Indexes, supposed: Sequence[SupposedIndex]) -> None:
        self._supposed = supposed
        known = {value[:3]: value for value in (*_means(current.spot_days), *current)}
        values = [new for old in known.values() if (new := self._instead(old)) != old]
        spots = [value for value in values if value.name is IndexName.SPOT]
        self._moved = {(spot.scope, spot.month) for spot in spots}
        for spot in spots:
            if day := known.get((IndexName.SPOT_DAYTIME, spot.scope, spot.month)):
                was = known[spot[:3]].value
                in_step = day.value * spot.value / was if was else spot.value
                values.append(day._replace(value=Rounding.HALF_UP_SEN.apply(in_step)))
        self._current = current.supposing(values)

    def over(self, recorded: Indexes) -> Indexes:
        """Applies the scenario to an invoice's indexes. Values that are not supposed stay as recorded."""
        moved, daytime = self._moved, IndexName.SPOT_DAYTIME
        values = (self._instead(v) for v in recorded if v.name is not daytime or v[1:3] not in moved)
        days = (one for one in recorded.spot_days if (one.area, Month.of(one.day)) not in moved)
        return self._current.under(values, days)

    def _instead(self, known: IndexValue) -> IndexValue:
        last = next((one for one in reversed(self._supposed) if one.fits(known)), None)
        return known._replace(value=last.instead_of(known.value)) if last else known


def _means(days: Iterable[SpotDay]) -> Iterator[IndexValue]:
    """Yields each month's mean spot price, since a month that is not over has none published."""
    for (area, month), own in groupby(sorted(days), lambda one: (one.area, Month.of(one.day))):
        sums = [sum(one.sen) for one in own]
        yield IndexValue(IndexName.SPOT, area, month, Decimal(sum(sums)) / (100 * SLOTS * len(sums)))


def band_of(before: int, after: int) -> int:
    """Returns the number of the change's band. A change from 0 yen is in an outermost band."""
    if not before:
        return len(BAND_EDGES) if after > 0 else 0
    return bisect_right(BAND_EDGES, (after - before) * 100, key=lambda edge: edge * abs(before))
