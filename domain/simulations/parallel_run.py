"""Why an old system's bill may differ from Yakkan's. The causes are guesses, to say where to look first."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from enum import StrEnum
from math import ceil, floor
from typing import NamedTuple

from domain.billing.invoice import Draft
from domain.money import ZERO, half_up
from domain.problems import Words
from domain.rating import LineKind
from domain.rating.proration import divisor


class LikelyCause(StrEnum):
    """Where to look first. FEE is any charge besides electricity; UNKNOWN needs amounts by line kind."""

    ROUNDING = "ROUNDING"
    PRORATION = "PRORATION"
    INDEX = "INDEX"
    PRICE = "PRICE"
    USAGE = "USAGE"
    FEE = "FEE"
    UNKNOWN = "UNKNOWN"

    @property
    def words(self) -> Words:
        return _WORDS[self]


_WORDS = {
    LikelyCause.ROUNDING: Words("rounding", "端数処理"),
    LikelyCause.PRORATION: Words("proration", "日割計算"),
    LikelyCause.INDEX: Words("an index", "指標"),
    LikelyCause.PRICE: Words("a price", "単価"),
    LikelyCause.USAGE: Words("the usage", "使用量"),
    LikelyCause.FEE: Words("a fee or other charge", "手数料など"),
    LikelyCause.UNKNOWN: Words("unknown without amounts by line kind", "不明（内訳の金額が必要）"),
}


class LegacyBill(NamedTuple):
    total: int
    kwh: Decimal | None
    amounts: Mapping[LineKind, Decimal]
    """The amount of each kind of line that the old system's file gives."""


class Amount(NamedTuple):
    kind: LineKind
    legacy: Decimal | None
    rated: Decimal


class Pair(NamedTuple):
    """One period's bill in both systems."""

    legacy: LegacyBill
    draft: Draft

    @property
    def difference(self) -> int:
        return self.draft.total - self.legacy.total

    @property
    def amounts(self) -> list[Amount]:
        rated: dict[LineKind, Decimal] = {}
        for line in self.draft.lines:
            rated[line.kind] = rated.get(line.kind, ZERO) + line.amount
        given = {k: ZERO - abs(yen) if k.facts.credit else yen for k, yen in self.legacy.amounts.items()}
        return [Amount(k, given.get(k), rated.get(k, ZERO)) for k in LineKind if k in rated or given.get(k)]


def likely_causes(pairs: Sequence[Pair]) -> list[LikelyCause]:
    """Guesses why each pair differs. An unclear one is judged with the others of its plan and month."""
    causes = [_by_itself(pair) for pair in pairs]
    peers: dict[object, list[int]] = {}
    for n, pair in enumerate(pairs):
        if causes[n] is LikelyCause.UNKNOWN:
            peers.setdefault((pair.draft.plan.code, pair.draft.bill_month), []).append(n)
    for places in peers.values():
        for n, cause in zip(places, _by_pattern([pairs[n] for n in places]), strict=True):
            causes[n] = cause
    return causes


def _by_itself(pair: Pair) -> LikelyCause:
    legacy, draft = pair
    if legacy.kwh is not None and half_up(legacy.kwh) != draft.kwh:
        return LikelyCause.USAGE
    amounts = pair.amounts
    gaps = {one.kind: abs(one.rated - one.legacy) for one in amounts if one.legacy is not None}
    if gaps and gaps[widest := max(gaps, key=gaps.__getitem__)] > 1:
        return _behind(widest, draft)
    lowest, highest = (sum(way(line.amount) for line in draft.lines) for way in (floor, ceil))
    if min(lowest, draft.total - 1) <= legacy.total <= max(highest, draft.total + 1):
        return LikelyCause.ROUNDING
    unseen = [one for one in amounts if one.legacy is None]
    if left_out := next((one for one in unseen if abs(one.rated - pair.difference) <= 1), None):
        return _behind(left_out.kind, draft)
    if pair.difference == draft.total - draft.charge:
        return LikelyCause.FEE
    suspects = {_behind(one.kind, draft) for one in unseen}
    if len(suspects) <= 1:  # with none, the old bill has a charge that Yakkan's lacks
        return next(iter(suspects), LikelyCause.FEE)
    return LikelyCause.PRORATION if LikelyCause.PRORATION in suspects else LikelyCause.UNKNOWN


def _behind(kind: LineKind, draft: Draft) -> LikelyCause:
    if kind.facts.group == "OWN_PRICE":
        return LikelyCause.PRORATION if _is_prorated(draft) else LikelyCause.PRICE
    if kind is LineKind.DISCOUNT:
        return LikelyCause.PRICE
    return LikelyCause.INDEX if kind.is_electricity else LikelyCause.FEE


def _is_prorated(draft: Draft) -> bool:
    case = draft.inputs.case
    assert case
    days, facts = case.supplied_days, case.particulars
    whole = days == case.period.days == divisor(draft.plan.rules, case, days)
    return not whole or bool(case.changes or (facts and (facts.suspensions or len(facts.steps) > 1)))


def _by_pattern(pairs: Sequence[Pair]) -> list[LikelyCause]:
    """Tells an index from a price: an index moves every kWh alike, and a price does not."""
    used = [pair for pair in pairs if pair.draft.kwh]
    if len({pair.draft.kwh for pair in pairs}) < 2:
        return [LikelyCause.UNKNOWN] * len(pairs)
    middle = sorted(used, key=lambda pair: Decimal(pair.difference) / pair.draft.kwh)[len(used) // 2]

    def in_step(pair: Pair) -> bool:
        """Tells whether the difference per kWh is the median's, allowing each to be a yen out."""
        own, other = pair.draft.kwh, middle.draft.kwh
        return abs(pair.difference * other - middle.difference * own) <= own + other

    steps = [pair.difference for pair in pairs if in_step(pair)]
    grows = max(steps) - min(steps) > 1
    return [LikelyCause.INDEX if grows and in_step(pair) else LikelyCause.PRICE for pair in pairs]
