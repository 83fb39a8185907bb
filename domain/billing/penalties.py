"""The penalty for misuse (違約金): refusing a repeated claim, and its amount on the bills as they stand."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from domain.billing.adjustments import Standing
from domain.billing.prices import Prices, merge_prices
from domain.billing.stored_inputs import Claim, TrueFigures, WaitingCharge
from domain.money import plain
from domain.months import Month
from domain.problems import Cause, ErrorCode
from domain.rating import Line, LineKind, RatingInput
from domain.tariffs.catalog import Catalog
from domain.tariffs.contract_rules import Penalty

ALREADY_PENALISED = Cause(
    "already_penalised",
    ErrorCode.CONFLICT,
    "The invoice {number} of {day} claimed 違約金 for the same month or the same wheeling charge. "
    "To claim more, or to replace one that was waived, set `again`.",
    "同じ月または同じ託送料金の違約金は、{day} の請求書 {number} で請求済みです。"
    "追加で請求する場合や、免除したものを請求し直す場合は「再度の請求」を指定してください。",
)
PENALISED_TODAY = Cause(
    "penalised_today",
    ErrorCode.CONFLICT,
    "The invoice {number} claimed 違約金 for this wheeling charge today. If there are truly two, assess the "
    "second on another day.",
    "同じ託送料金の違約金を、本日の請求書 {number} で請求済みです。別件は翌日以降に請求してください。",
)
PENALTY_UNDER_WAY = Cause(
    "penalty_under_way",
    ErrorCode.CONFLICT,
    "The job {job} is already invoicing 違約金 for the same month or the same wheeling charge.",
    "同じ月または同じ託送料金の違約金を、ジョブ {job} で請求しているところです。",
)


class Assessed(NamedTuple):
    """An invoice of 違約金."""

    id: int
    contract_id: int
    number: str
    plan: str
    total: int
    issued_on: date
    claims: tuple[Claim, ...]
    waived: bool
    """Whether it was waived in full."""


def same_matter(some: Sequence[Claim], others: Sequence[Claim]) -> bool:
    """Tells whether the claims overlap. A wheeling charge has no month, so it is matched by amount."""
    return not {one.month or one.yen for one in some}.isdisjoint(one.month or one.yen for one in others)


def repeated(earlier: Sequence[Assessed], claims: Sequence[Claim]) -> list[Assessed]:
    return [one for one in earlier if same_matter(one.claims, claims)]


def check_repeat(earlier: Sequence[Assessed], claims: Sequence[Claim], today: date, *, again: bool) -> None:
    """Refuses a claim that repeats an earlier one, unless `again` allows it. `earlier` is oldest first."""
    if not (same := repeated(earlier, claims)):
        return
    last = same[-1]
    if not again:
        raise ALREADY_PENALISED(field="again", number=last.number, day=last.issued_on)
    if claims[0].month is None and last.issued_on == today and not last.waived:
        raise PENALISED_TODAY(field="evaded_wheeling_charge", number=last.number)


def true_case(catalog: Catalog, billed: RatingInput, true: TrueFigures) -> RatingInput:
    case = replace(billed, kwh=true.kwh, daily_kwh=billed.daily_kwh if true.kwh == billed.kwh else None)
    if not true.plan and true.capacity is None:
        return case
    plan = catalog.plan(true.plan or case.plan)
    if true.capacity is not None or plan.unit is None:
        case = replace(case, particulars=case.particulars and replace(case.particulars, steps=()))
        return replace(case, plan=plan.code, capacity=true.capacity, changes=())
    return replace(case, plan=plan.code, changes=tuple(replace(c, plan=plan.code) for c in case.changes))


def true_charge(bill: Standing, true: TrueFigures, current: Prices) -> int:
    """Rates the true figures at the bill's settled prices, and at today's for what another plan needs."""
    case = true_case(current.catalog, bill.case, true)
    return bill._replace(prices=merge_prices(bill.prices, current, case)).rate(case).total


def charge_counted(earlier: Sequence[Assessed], month: Month, bill: Standing, current: Prices) -> int:
    """Returns the month's true charge by the latest 違約金 that stands, or else what was billed.

    It is below the bill where that month lessened the 違約金. A bill that has changed since counts if it is
    higher.
    """
    billed = bill.charge.total
    for one in reversed(earlier):
        for claim in () if one.waived else one.claims:
            if claim.month == month:
                yen = true_charge(bill, claim.true, current) if claim.true else claim.yen
                return yen if claim.billed == billed else max(yen, billed)
    return billed


class Reassessed(NamedTuple):
    penalty: Assessed
    rule: Penalty
    evaded: int

    @property
    def amount(self) -> int:
        return int(max(self.evaded, 0) * self.rule.multiple)

    def correction(self, charged: int) -> WaitingCharge | None:
        """Returns the charge or credit that is due, given the yen that were `charged` so far."""
        if not (due := self.amount - charged):
            return None
        rule, label = self.rule, f"違約金の訂正（{self.penalty.number}）"
        working = (
            f"請求の訂正後の免れた金額 {max(self.evaded, 0):,}円 × {plain(rule.multiple)}倍"
            f" - 請求済み {charged:,}円 = {due:,}円"
        )
        line = Line(
            LineKind.PENALTY, label, None, None, Decimal(due), rule.clause, bool(rule.assumed), working
        )
        return WaitingCharge(line, rule.bears_interest and due > 0, place=self.penalty.id)


def reassessed(
    penalties: Sequence[Assessed], bills: Mapping[Month, Standing], current: Prices
) -> Iterator[Reassessed]:
    """Works out again, oldest first, each 違約金 that rests on bills and is not waived in full."""
    for n, one in enumerate(penalties):
        rule = current.catalog.on(one.plan, one.issued_on).rules.penalty
        if rule and not one.waived and all(claim.true and claim.month in bills for claim in one.claims):
            yield Reassessed(one, rule, sum(_evaded(c, penalties[:n], bills, current) for c in one.claims))


def _evaded(
    claim: Claim, earlier: Sequence[Assessed], bills: Mapping[Month, Standing], current: Prices
) -> int:
    assert claim.month
    assert claim.true
    bill = bills[claim.month]
    return true_charge(bill, claim.true, current) - charge_counted(earlier, claim.month, bill, current)
