"""Rates a tariff's worked examples, and says where they come out otherwise."""

from collections.abc import Iterator
from dataclasses import fields, replace
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from domain.areas import Area
from domain.metering.half_hours import SLOTS, SpotDay
from domain.money import half_up
from domain.months import Month
from domain.problems import Cause, ErrorCode, Problem, Refusal
from domain.rating import Charge, LineKind, rate
from domain.rating.lines import total_of
from domain.tariffs.catalog import Catalog
from domain.tariffs.examples import Example
from domain.tariffs.indexes import Indexes, IndexName, IndexValue, check_value
from domain.tariffs.quotes import QuoteRequest
from domain.tariffs.syntax import Lines
from domain.tariffs.tariff import Plan, Tariff

DIFFERS = Cause(
    "example_differs",
    ErrorCode.INVALID_INPUT,
    "{what} should be {expected:,f}, but the tariff gives {found:,f} ({difference:+,f}).",
    "{what} は {expected:,f} のはずですが、料金表では {found:,f} になります（{difference:+,f}）。",
)
NEEDS_INDEX = Cause(
    "example_needs_index",
    ErrorCode.MISSING_INDEX,
    "The plan needs the index {name}; add its value to the example's indexes.",
    "このプランには指標 {name} が必要です。計算例の indexes に値を追加してください。",
)
NO_SUCH_KIND = Cause(
    "no_such_line_kind",
    ErrorCode.INVALID_INPUT,
    "There is no kind of line {name!r}; this bill has {known}.",
    "「{name}」という内訳の種類はありません。この請求の内訳は {known} です。",
)


class Worked(NamedTuple):
    example: Example
    plan: Plan
    line: int | None
    """The line of the tariff file on which the example starts."""
    charge: Charge | None
    """None if it cannot be rated."""
    problems: list[Problem]

    @property
    def passed(self) -> bool:
        return not self.problems


class _Given(Indexes):
    """An example's indexes, which have one value each for any month and scope."""

    def __init__(self, example: Example) -> None:
        super().__init__(())
        self._given, self._spot_prices = example.indexes, example.spot_prices
        for name, value in self._given.items():
            check_value(name, value)

    def get(self, name: IndexName, month: Month, scope: str = "") -> IndexValue:
        if name not in self._given:
            raise NEEDS_INDEX(name=name)
        return IndexValue(name, scope, month, self._given[name])

    def _spot_on(self, area: Area, day: date) -> SpotDay:
        prices = self._spot_prices or [self.get(IndexName.SPOT, Month.of(day)).value] * SLOTS
        return SpotDay(area, day, tuple(half_up(price * 100) for price in prices))


def worked_examples(tariff: Tariff) -> list[Worked]:
    """Rates every example. One may lie before the version's start, so that an old bill can serve."""
    catalog, lines, found = Catalog([]).trying(tariff), Lines(tariff.source), []
    for number, example in enumerate(tariff.examples):
        plan, line = tariff.plans[f"{tariff.heading.retailer}/{example.plan}"], lines.of(("examples", number))
        asked = {one.name for one in fields(QuoteRequest)}
        given: dict[str, Any] = {key: value for key, value in example if key in asked}
        try:
            charge = rate(catalog, replace(QuoteRequest(**given), plan=plan.code).case(), _Given(example))
        except Refusal as refusal:
            found.append(Worked(example, plan, line, None, [refusal.problem]))
        else:
            found.append(Worked(example, plan, line, charge, list(_differences(example, charge))))
    return found


def plans_without_example(tariff: Tariff) -> list[Plan]:
    shown = {f"{tariff.heading.retailer}/{example.plan}" for example in tariff.examples}
    return [plan for code, plan in tariff.plans.items() if code not in shown]


def _differences(example: Example, charge: Charge) -> Iterator[Problem]:
    figures: list[tuple[str, Decimal | int | None, Decimal | int]] = []
    for name, expected in example.lines.items():
        if name.upper() in LineKind.__members__:
            own = (line for line in charge.lines if line.kind == name.upper())
            figures.append((f"lines.{name}", expected, total_of(own)))
        else:
            known = dict.fromkeys(line.kind.lower() for line in charge.lines)
            yield NO_SUCH_KIND.problem(name=name, known=", ".join(known))
    figures += [("total", example.total, charge.total), ("tax", example.tax, charge.tax)]
    for what, wanted, found in figures:
        if wanted is not None and wanted != found:
            yield DIFFERS.problem(
                what=what, expected=Decimal(wanted), found=Decimal(found), difference=Decimal(found - wanted)
            )
