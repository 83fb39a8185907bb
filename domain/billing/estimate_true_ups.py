"""What the real usage adds to a bill that went out on an estimate."""

from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from domain.billing.prices import Rate, whole_amount
from domain.billing.stored_inputs import Returns, WaitingCharge
from domain.metering.explanation import figure
from domain.metering.usage import MeterPeriod
from domain.rating import Charge, Line, LineKind, RatingInput


class Rated(NamedTuple):
    yen: int
    returns: Returns

    def less(self, other: "Rated") -> "Rated":
        return Rated(self.yen - other.yen, self.returns.plus(other.returns.negated))


def _rated(rate: Rate, case: RatingInput, kwh: Decimal) -> Rated:
    charge = rate(replace(case, kwh=kwh))
    return Rated(
        whole_amount(charge),
        Returns(charge.kwh, int(charge.levy * 100), int(charge.subsidy * 100)),
    )


class Estimated(NamedTuple):
    """A bill that went out on an estimate."""

    place: int
    waived: int
    """The yen of its true-ups that were waived."""

    def forgiven(self, true_up: int) -> int:
        """Returns the waived yen, capped at the whole true-up so that a waiver is never credited."""
        return sorted((0, self.waived, true_up))[1]


def true_up(
    bill: Estimated, rate: Rate, case: RatingInput, charged: Decimal, period: MeterPeriod
) -> list[WaitingCharge]:
    """Charges the difference between the kWh charged so far and the period's, at the bill's own prices."""
    estimate, before, after = (_rated(rate, case, kwh) for kwh in (case.kwh, charged, period.kwh))
    working = (
        f"{figure(period.kwh)}kWh の料金 {after.yen:,}円"
        f" - 請求済みの {figure(charged)}kWh の料金 {before.yen:,}円"
    )
    return _charges(bill, rate(case), period, before.less(estimate), after.less(estimate), working)


def after_reissue(
    bill: Estimated, old: tuple[Rate, RatingInput], new: tuple[Rate, RatingInput], period: MeterPeriod
) -> list[WaitingCharge]:
    """Corrects the true-up after a reissue, which keeps the estimate but may change the prices."""
    before, after = (
        _rated(rate, case, period.kwh).less(_rated(rate, case, case.kwh)) for rate, case in (old, new)
    )
    working = f"再発行後の料金による精算額 {after.yen:,}円 - 精算済み {before.yen:,}円"
    rate, case = new
    return _charges(bill, rate(case), period, before, after, working)


def _charges(
    bill: Estimated, charge: Charge, period: MeterPeriod, before: Rated, after: Rated, working: str
) -> list[WaitingCharge]:
    """Makes the true-up's line. `before` and `after` are the whole true-up as it was and as it is."""
    yen, returns = after.less(before)
    if forgiven := bill.forgiven(after.yen) - bill.forgiven(before.yen):
        yen, working = (
            yen - forgiven,
            f"{working} {'-' if forgiven > 0 else '+'} 免除した {abs(forgiven):,}円",
        )
    if not (yen or any(returns)):
        return []
    estimate = charge.plan.rules.metering.estimate
    line = Line(
        LineKind.ADJUSTMENT,
        f"推定使用量の精算（{period.bill_month}分）",
        Decimal(returns.kwh) if returns.kwh else None,
        None,
        Decimal(yen),
        estimate.settlement.clause if estimate else charge.plan.tariff.heading.document,
        bool(period.working and period.working.assumed),
        f"{working} = {yen:,}円",
    )
    return [WaitingCharge(line, returns=returns, place=bill.place)]
