"""The lines that the state sets: the renewable levy (再エネ賦課金) and the subsidy."""

from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

from domain.money import Rounding, percent
from domain.rating.lines import Line, LineKind, PerKwh, in_sen, shared_price
from domain.tariffs.index_rules import Levy
from domain.tariffs.tariff import Plan

SUBSIDY_PROGRAMME = "国の電気・ガス料金支援"


@dataclass(frozen=True, eq=False, slots=True)
class LevyPrice:
    """The levy's unit price. It is compared by identity, which makes it a cheap cache key."""

    rule: Levy
    price: Decimal


def subsidy_price(plan: Plan, price: Decimal) -> PerKwh:
    label = "政府の支援による値引き"
    return shared_price(LineKind.SUBSIDY, label, -price, SUBSIDY_PROGRAMME, False, plan.rules.rounding)


@lru_cache(maxsize=256)
def levy_price(rule: Levy, price: Decimal) -> LevyPrice:
    return LevyPrice(rule, in_sen(price))


@lru_cache(maxsize=16_384)
def levy_line(levy: LevyPrice, kwh: int, reduction: Decimal | None) -> Line:
    rule, price = levy.rule, levy.price
    amount, clause = rule.rounding.apply(price * kwh), rule.clause
    explanation = f"{kwh:,} kWh × {price:,}円 = {amount:,}円（{rule.rounding.japanese}）"
    was_cut = amount != price * kwh
    if reduction:
        relief = Rounding.CUT_YEN.apply(amount * reduction)
        was_cut |= relief != amount * reduction
        amount -= relief
        explanation += f"。減免{percent(reduction)}の {relief:,}円を除いて {amount:,}円"
        clause += f"、{rule.relief_clause}" if rule.relief_clause else ""
    label, assumed = "再生可能エネルギー発電促進賦課金", bool(was_cut and rule.assumed)
    return Line(LineKind.LEVY, label, Decimal(kwh), price, amount, clause, assumed, explanation)
