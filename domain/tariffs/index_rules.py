"""The rules for the lines that follow published indexes."""

from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from domain.money import ONE, ZERO, Rounding
from domain.tariffs.file_problems import BadRule
from domain.tariffs.indexes import LOOKBACK_MONTHS
from domain.tariffs.price_rules import NoUse
from domain.tariffs.rule import Count, Factor, Positive, Price, Rule, Share, Size, Table, Text

Lag = Annotated[int, Field(ge=0, le=LOOKBACK_MONTHS)]


class FuelFormula(Table):
    """(the weighted average of fuel prices - base_price) × base_unit / 1,000."""

    crude: Factor = ZERO
    """α, the weight of crude oil."""
    lng: Factor = ZERO
    """β, the weight of LNG."""
    coal: Factor = ZERO
    """γ, the weight of coal."""
    base_price: Price
    """基準燃料価格."""
    cap: Price | None = None
    """The most that the average may be."""
    base_unit: Price
    """基準単価: yen per kWh for each 1,000 yen."""
    block_unit: Price | None = None
    """The same for the whole of a minimum block, which then bears this fixed amount and none per kWh."""

    @model_validator(mode="after")
    def _weighs_something(self) -> Self:
        if not (self.crude or self.lng or self.coal):
            raise BadRule(
                "give a weight to crude, lng or coal", "crude・lng・coal のいずれかに係数を指定してください"
            )
        return self


class MarketTerm(Rule):
    """市場価格調整: (the weighted average of spot prices - base) × coefficient, added to the unit price."""

    all_day: Factor = ONE
    """The weight of the `spot` index."""
    daytime: Factor = ZERO
    """The weight of the `spot_daytime` index."""
    base: Price
    """基準市場価格."""
    coefficient: Factor
    """基準市場単価: yen per kWh for each yen."""
    months: Positive = 3
    """The length of the window that is averaged."""
    lag_months: Lag = 3
    """From the window's last month to the bill month."""

    @model_validator(mode="after")
    def _can_be_worked_out(self) -> Self:
        if not (self.all_day or self.daytime):
            raise BadRule(
                "give a weight to all_day or daytime", "all_day か daytime に係数を指定してください"
            )
        if self.lag_months + self.months - 1 > LOOKBACK_MONTHS:
            raise BadRule(
                f"the window starts at most {LOOKBACK_MONTHS} months before the bill month",
                f"算定期間の開始は請求月の{LOOKBACK_MONTHS}か月前までです",
            )
        return self


class Fuel(Rule):
    """燃料費調整, or 離島ユニバーサルサービス調整."""

    formulas: tuple[FuelFormula, ...] = ()
    """Each is rounded to the sen, and then they are added."""
    published: bool = False
    """Whether the unit price is the `fuel_unit` index instead."""
    lag_months: Lag = 3
    """From the last month of the fuel prices' window to the bill month."""
    at_least_minimum_block: bool = False
    """Whether the kWh of the minimum block are adjusted even when fewer were used."""
    market_term: MarketTerm | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if bool(self.formulas) == self.published:
            raise BadRule(
                "give either formulas or published = true",
                "formulas か published = true のどちらか一方を指定してください",
            )
        if self.published and self.market_term:
            raise BadRule(
                "a published unit price has its market term in it already",
                "公表単価には市場価格調整がすでに含まれています",
            )
        if len({formula.block_unit is None for formula in self.formulas}) > 1:
            raise BadRule(
                "give a block_unit to every formula, or to none",
                "block_unit は、すべての算式に指定するか、すべて省いてください",
            )
        return self


class SpotBand(Rule):
    """調達調整費: a share of how far the month's mean spot price lies outside a band."""

    label: Text = "調達調整費"
    """The line's name."""
    low: Price
    """Below this, the difference is taken off."""
    high: Price
    """Above this, it is added."""
    share: Share
    """The share of the difference that is passed on."""
    rounding: Rounding
    """For the line."""
    free_periods: Count = 0
    """A contract's first periods, which bear none."""

    @model_validator(mode="after")
    def _is_a_band(self) -> Self:
        if self.low > self.high:
            raise BadRule("low is above high", "low が high を上回っています")
        return self


class Spreading(Rule):
    """Spreads the adjustment of a dear month over several bills; the first takes the odd sen."""

    above: Price
    """The spot price above which it is spread."""
    bills: Annotated[int, Field(ge=2, le=12)]
    """Over how many bills."""


class SpikeRefund(Rule):
    """料金高騰還付金: months with a negative unit price fill a reserve, and dear months draw on it."""

    from_spot: Price
    """The spot price from which a month is refunded."""
    share: Share
    """The share of the reserve that one month may take."""
    smallest_unit: Price
    """A refund per kWh below this is not made."""
    months: Positive
    """For how many months the reserve keeps what was added."""


class SpotLink(Rule):
    """電源調達調整費: (spot × coefficient - base) / (1 - loss rate) × tax_factor, when positive."""

    label: Text = "電源調達調整費"
    """The line's name."""
    lag_months: Lag
    """From the spot price's month to the bill month."""
    coefficient: Factor
    """調整係数."""
    base: Price
    """調整基準単価."""
    tax_factor: Factor = Decimal("1.1")
    """Adds consumption tax to the spot price."""
    spreading: Spreading | None = None
    refund: SpikeRefund | None = None


class PassedThrough(Rule):
    """託送料金 or 容量拠出金相当額, at the bill month's index values, which include tax."""

    label: Text | None = None
    """The lines' name, if not the usual one."""
    per: Annotated[tuple[Literal["kW", "kWh"], ...], Field(min_length=1, max_length=2)]
    """A line for each. That per kW is prorated like a basic charge; 10 A or 1 kVA counts as 1 kW."""
    deemed_kw: Size | None = None
    """Stands in on a plan without a capacity."""
    no_use: NoUse | None = None


class Levy(Rule):
    """再生可能エネルギー発電促進賦課金."""

    rounding: Rounding = Rounding.CUT_YEN
    """For the line."""
    relief_clause: Text | None = None
    """The clause on a certified site's reduction, where it has its own."""
