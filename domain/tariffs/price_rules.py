"""The rules for a plan's own prices: capacity, basic and energy charges, proration and discounts."""

from decimal import Decimal
from enum import StrEnum
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from domain.collection.payment_methods import PaymentMethod
from domain.money import ZERO, Rounding, plain
from domain.tariffs.file_problems import BadRule
from domain.tariffs.rule import Count, Kwh, Positive, Price, Rule, Share, Size, Slug, Table, Text
from domain.tariffs.time_of_use_rules import Days, Market, TimeOfUse

HALF_KW = Decimal("0.5")


class CapacityUnit(StrEnum):
    """What a plan's capacity is measured in."""

    AMPERE = "A"
    KVA = "kVA"
    KW = "kW"

    def in_kw(self, capacity: Decimal) -> Decimal:
        """The terms count 10 A, or 1 kVA, as 1 kW."""
        return capacity / 10 if self is CapacityUnit.AMPERE else capacity


class Capacity(Rule):
    """The sizes that a contract may have (契約電流, 契約容量 or 契約電力)."""

    unit: CapacityUnit
    """A, kVA or kW."""
    choices: tuple[Size, ...] = ()
    """Sizes on offer, besides any range."""
    smallest: Positive | None = None
    """The start of a range of whole sizes."""
    largest: Positive | None = None
    """The end of that range, included."""
    measured_over: Positive | None = None
    """Makes the capacity the highest maximum demand of this many periods, the billed one included."""

    @model_validator(mode="after")
    def _has_sizes(self) -> Self:
        if (self.smallest is None) != (self.largest is None) or (self.smallest or 0) > (self.largest or 0):
            raise BadRule(
                "give both smallest and largest, in that order of size",
                "smallest と、それ以上の largest を両方指定してください",
            )
        if self.measured_over and self.unit is not CapacityUnit.KW:
            raise BadRule("a measured capacity is in kW", "実量制の単位は kW にしてください")
        if not (self.choices or self.smallest or self.measured_over):
            raise BadRule(
                "give choices, or smallest and largest, or measured_over",
                "choices、smallest と largest、measured_over のいずれかを指定してください",
            )
        return self

    def allows(self, size: Decimal) -> bool:
        if self.measured_over:
            return size == HALF_KW or (size >= 1 and size == int(size))
        in_range = self.smallest and self.largest and self.smallest <= size <= self.largest
        return size in self.choices or bool(in_range and size == int(size))

    @property
    def sizes(self) -> str:
        if self.measured_over:
            return "0.5, 1, 2, … kW"
        ranges = [f"{self.smallest}–{self.largest}"] if self.smallest else []
        return f"{', '.join([*map(plain, self.choices), *ranges])} {self.unit}"


class NoUse(Rule):
    """What is charged for a period in which no electricity was used."""

    share: Share
    """The share of the charge that stays: 0.5 halves it."""


class PowerFactor(Rule):
    """力率割引・割増."""

    base: Annotated[int, Field(ge=1, le=100)]
    """The power factor, in percent, that changes nothing; it also stands in on no use, or when unknown."""
    step: Share
    """The share of the basic charge taken off above the base, and added below it."""


class FirstSize(Table):
    capacity: Size
    """The largest size that the price covers."""
    price: Price
    """Its monthly price."""


class Basic(Rule):
    """基本料金."""

    price: Price
    """The monthly price of each `per` units of capacity."""
    per: Size = Decimal(1)
    """10 for a price per 10 A."""
    first: FirstSize | None = None
    """One price for every size up to a capacity, with `price` then added for the capacity above it."""
    listed: dict[Size, Price] = {}  # noqa: RUF012 (pydantic copies defaults)
    """Sizes whose printed price is not the one worked out."""
    no_use: NoUse | None = None
    power_factor: PowerFactor | None = None

    def monthly(self, capacity: Decimal) -> Decimal:
        if capacity in self.listed:
            return self.listed[capacity]
        if self.first:
            return self.first.price + self.price * max(capacity - self.first.capacity, ZERO) / self.per
        return self.price * capacity / self.per


class MinimumBlock(Rule):
    """最低料金: one price for the first kWh, on a plan without a capacity."""

    price: Price
    """The monthly price."""
    kwh: Kwh
    """The kWh that it covers."""
    no_use: NoUse | None = None


class MonthlyMinimum(Rule):
    """最低月額料金: billed instead of the basic, energy and fuel lines when they come to less."""

    price: Price
    """The monthly price."""


class Season(Rule, Days):
    """A part of the year with energy prices of its own."""

    name: Text
    """As the bill calls it, such as 夏季."""
    other_name: Text
    """What the bill calls the rest of the year."""
    prices: tuple[Price, ...]
    """In place of the energy prices."""
    flat_price: Price | None = None
    """In place of the flat block's price."""
    straddling: Rule | None = None
    """Flags how a period with days both in and out of the season is shared, where the terms do not say."""


class FlatBlock(Table):
    kwh: Kwh
    """The first kWh, which one price covers."""
    price: Price
    """That monthly price."""


class Energy(Rule):
    """電力量料金."""

    up_to: tuple[Kwh, ...] = ()
    """The kWh at which each tier but the last ends, counted from zero."""
    prices: tuple[Price, ...] = ()
    """Per kWh, for each tier. Left out with `time_of_use`, and optional with `market`."""
    flat: FlatBlock | None = None
    season: Season | None = None
    time_of_use: TimeOfUse | None = None
    market: Market | None = None

    @property
    def by_half_hour(self) -> bool:
        return self.time_of_use is not None or self.market is not None

    @model_validator(mode="after")
    def _tiers_fit(self) -> Self:
        tiered = self.prices or self.up_to or self.flat or self.season
        if self.time_of_use and tiered:
            raise BadRule(
                "with time_of_use, the prices, tiers and seasons are its bands' own",
                "time_of_use では、単価・段階・季節を時間帯ごとに指定してください",
            )
        if self.by_half_hour and not tiered:
            return self
        limits = [*([self.flat.kwh] if self.flat else []), *self.up_to]
        if limits != sorted(set(limits)):
            raise BadRule(
                "up_to must rise, from above any flat block",
                "up_to は、定額部分より大きい値を小さい順に並べてください",
            )
        for prices in (self.prices, *([self.season.prices] if self.season else [])):
            if len(prices) != len(self.up_to) + 1:
                raise BadRule(
                    f"up_to makes {len(self.up_to) + 1} tiers, but there are {len(prices)} prices",
                    f"up_to では{len(self.up_to) + 1}段階ですが、単価は{len(prices)}個です",
                )
        if self.season and (self.season.flat_price is None) != (self.flat is None):
            raise BadRule(
                "a season has a flat_price exactly when there is a flat block",
                "季節の flat_price は、定額部分があるときに限り必ず指定してください",
            )
        return self


class IrregularPeriod(Table):
    """Prorates a period that is much longer or shorter than the month before its bill month."""

    tolerance_days: Count
    """The greatest difference in length that still counts as a whole month."""
    first_or_last_by_start_month: bool = False
    """Whether such a first or last period divides by the month in which it starts instead."""


class Proration(Rule):
    """日割計算."""

    divide_by: Literal["period", "calendar_month", "30_days"]
    """`period`: a partly supplied period, by its days. `30_days`: by 30, to at most 1.
    `calendar_month`: every first or last period, by the month in which supply starts or ends,
    and a partly suspended one by the month in which it starts."""
    irregular: IrregularPeriod | None = None


class TierProration(Rule):
    """How tiers and blocks shrink with a prorated period; without it they never do."""

    scale: Literal["thresholds", "widths"]
    """Whether each cumulative threshold, or each tier's width, is prorated and rounded half up."""


class PrintedPrices(Rule):
    """Prices are billed as printed, whatever the tax rate, until another version replaces them."""

    tax_rate: Annotated[int, Field(ge=0, le=100)]
    """The consumption tax that they contain, in percent; bills at another rate rest on the assumption."""


class Roundings(Rule):
    """端数処理."""

    line: Rounding = Rounding.CUT_SEN
    """For each line."""
    total: Literal[Rounding.CUT_YEN, Rounding.HALF_UP_YEN, Rounding.UP_YEN] = Rounding.CUT_YEN
    """For the sum of the lines."""


Discounted = Literal["basic", "energy", "market", "fuel"]


class Discount(Rule):
    """割引, on the bills that meet all of its conditions."""

    label: Text
    """The line's name."""
    amount: Price | None = None
    """A fixed sum off each bill."""
    prorated: bool = False
    """Whether that sum shrinks with the basic charge in a prorated period."""
    share: Share | None = None
    """Or a share of some lines: 0.05 is 5% off."""
    of: Annotated[tuple[Discounted, ...], Field(min_length=1, max_length=4)] | None = None
    """Those lines; left out, `basic` (with any minimum charge) and `energy`."""
    at_most: Price | None = None
    """The most that the share takes off a bill."""
    rounding: Rounding | None = None
    """Left out: as other lines are rounded."""
    payment_methods: tuple[PaymentMethod, ...] = ()
    """Only for a contract that pays in one of these ways."""
    bundle: Slug | None = None
    """Only while the contract has a BUNDLE fact of this name, such as "gas"."""
    first_months: Positive | None = None
    """Only on the bills of this many first meter periods."""

    @model_validator(mode="after")
    def _fixed_or_a_share(self) -> Self:
        if (self.amount is None) == (self.share is None):
            raise BadRule("give either amount or share", "amount か share のどちらか一方を指定してください")
        if self.prorated if self.amount is None else (self.of or self.at_most is not None):
            raise BadRule(
                "prorated goes with amount; of and at_most go with share",
                "prorated は amount と、of と at_most は share と一緒に指定してください",
            )
        return self
