"""割引: a line for each discount whose conditions a bill meets."""

from collections.abc import Sequence
from decimal import Decimal

from domain.collection.payment_methods import METHODS
from domain.money import ZERO, percent
from domain.rating.lines import Line, LineKind, total_of, worked_line
from domain.rating.proration import Ratio
from domain.rating.rating_input import RatingInput
from domain.tariffs.price_rules import Discount
from domain.tariffs.tariff import Plan

_DISCOUNTED = {
    "basic": ("基本料金", (LineKind.BASIC, LineKind.MINIMUM)),
    "energy": ("電力量料金", (LineKind.ENERGY,)),
    "market": ("市場連動の料金", (LineKind.MARKET,)),
    "fuel": ("燃料費等調整額", (LineKind.FUEL, LineKind.ISLAND)),
}


def discount_lines(plan: Plan, case: RatingInput, ratio: Ratio, lines: Sequence[Line]) -> list[Line]:
    """Returns the discounts. Each is a share of the undiscounted lines; together they never exceed them."""
    found, left, rounding = [], max(total_of(lines), ZERO), plan.rules.rounding
    for rule in plan.rules.discounts:
        if not _applies(rule, case):
            continue
        exact, working = _sum(rule, ratio, lines)
        if exact > left:
            exact, working = left, f"{working}（料金の残り {left:,}円まで）"
        own = rounding
        if rule.rounding:
            own = rounding.model_copy(update={"line": rule.rounding, "assumed": None})
        working, assumed = _grounds(rule, case) + working, bool(rule.assumed or plan.rules.example_prices)
        line = worked_line(
            LineKind.DISCOUNT, rule.label, None, None, exact, working, rule.clause, assumed, own
        )
        if amount := min(line.amount, left):
            over = f"。料金の残り {left:,}円まで" if amount < line.amount else ""
            found.append(line._replace(amount=-amount, explanation=line.explanation + over))
            left -= amount
    return found


def _applies(rule: Discount, case: RatingInput) -> bool:
    number = case.period_number
    return (
        (not rule.payment_methods or case.payment_method in rule.payment_methods)
        and (rule.bundle is None or rule.bundle in case.bundles)
        and (rule.first_months is None or (number is not None and number <= rule.first_months))
    )


def _grounds(rule: Discount, case: RatingInput) -> str:
    grounds = (
        rule.payment_methods
        and case.payment_method
        and f"{METHODS[case.payment_method].words.ja}でのお支払い",
        rule.bundle and "セット契約あり",
        rule.first_months and f"最初の{rule.first_months}か月のうち{case.period_number}か月目",
    )
    return "".join(f"{words}。" for words in grounds if words)


def _sum(rule: Discount, ratio: Ratio, lines: Sequence[Line]) -> tuple[Decimal, str]:
    if rule.share is None:
        assert rule.amount is not None
        if rule.prorated:
            return ratio.of(rule.amount), f"1契約 {rule.amount:,}円{ratio.words}"
        return rule.amount, f"1契約 {rule.amount:,}円"
    named = [_DISCOUNTED[name] for name in dict.fromkeys(rule.of or ("basic", "energy"))]
    kinds = [kind for _, own in named for kind in own]
    base = max(total_of(line for line in lines if line.kind in kinds), ZERO)
    working = f"{'・'.join(words for words, _ in named)} {base:,}円 × {percent(rule.share)}"
    if rule.at_most is not None and base * rule.share > rule.at_most:
        return rule.at_most, f"{working}（上限 {rule.at_most:,}円）"
    return base * rule.share, working
