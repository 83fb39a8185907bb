"""What an invoice records so that it can be rated again, and how that and its lines are stored.

A line is stored as an array, and a rating input as an object without its defaults. Stored invoices are never
rewritten, so neither that order nor those keys can change.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import MISSING
from datetime import date
from decimal import Decimal
from functools import lru_cache
from operator import attrgetter
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from domain.areas import Area
from domain.contracts.end_reasons import EndReason
from domain.metering.explanation import Explanation, read_explanation
from domain.metering.half_hours import HalfHours, SpotDay
from domain.metering.usage import UsageBasis
from domain.months import Month
from domain.rating import Charge, Line, LineKind, RatingInput
from domain.tariffs.indexes import IndexName, IndexValue

_CASE = TypeAdapter(RatingInput)
STORED_FIELDS = """plan capacity kwh supply_start supply_end period_number power_factor levy_reduction changes
    daily_kwh instalments refund_unit particulars payment_method bundles paper_bill equipment""".split()  # noqa: SIM905
"""The fields of a rating input that are stored under these keys. Its period and half hours go apart."""
_DEFAULTS = [RatingInput.__dataclass_fields__[name].default for name in STORED_FIELDS]
_stored_values = attrgetter(*STORED_FIELDS)
_spelt = lru_cache(maxsize=256)(Month.__str__)
_KINDS = {kind.value: kind for kind in LineKind}


class Returns(NamedTuple):
    """What a true-up adds to the sums that are reported to the government."""

    kwh: int = 0
    levy_sen: int = 0
    subsidy_sen: int = 0

    @property
    def negated(self) -> "Returns":
        return Returns(*(-part for part in self))

    def plus(self, other: "Returns") -> "Returns":
        return Returns(*(own + theirs for own, theirs in zip(self, other, strict=True)))


class WaitingCharge(NamedTuple):
    """A charge or credit in whole yen that goes on the contract's next invoice."""

    line: Line
    bears_interest: bool = False
    returns: Returns | None = None  # Set only on the true-up of an estimate.
    arose_on: date | None = None
    place: int | None = None
    """The `place` of the invoice that it arose from, which an invoice does not store."""
    id: int | None = None


class TrueFigures(NamedTuple):
    """What a misused period should have been billed on. None means as it was billed."""

    kwh: Decimal
    plan: str | None = None
    capacity: Decimal | None = None


class Claim(NamedTuple):
    """What a 違約金 rests on: a month's true charge or, without a month, the wheeling charge evaded."""

    month: Month | None
    yen: int
    billed: int | None = None
    """The month's charge on the day of the assessment. Release 0.1.0 kept neither this nor `true`."""
    true: TrueFigures | None = None


class Inputs(NamedTuple):
    case: RatingInput | None = None  # None unless the invoice has a meter period.
    usage_basis: UsageBasis = UsageBasis.METERED
    carried: tuple[WaitingCharge, ...] = ()
    """The waiting charges that the invoice took, which its replacement must take too."""
    given_up_on: tuple[date, ...] = ()
    """The days of the reductions and the ending whose surcharge the invoice carries."""
    usage_working: Explanation | None = None
    claims: tuple[Claim, ...] = ()
    end_reason: EndReason | None = None
    """Why the contract ended. Only a last bill has it, for its cancellation fee."""
    points: int | None = None
    """The points that the bill earns, negated on a credit note; None on a plan without points."""
    last_decision: int = 0
    """The last decision on assumptions that its lines' marks reflect."""


class Basis(NamedTuple):
    """The tariff version, index values and half-hourly spot prices that a bill was rated with."""

    id: int
    tariff_digest: str
    indexes: tuple[IndexValue, ...]
    spot_days: tuple[SpotDay, ...] = ()
    earlier_digests: tuple[str, ...] = ()
    """The versions that priced the days before a prorated revision."""


def basis_for(charge: Charge) -> Basis:
    return _basis(charge.plan.tariff.digest, charge.indexes, charge.spot_days, charge.earlier_versions)


@lru_cache(maxsize=4_096)
def _basis(
    tariff_digest: str, indexes: tuple[IndexValue, ...], days: tuple[SpotDay, ...], earlier: tuple[str, ...]
) -> Basis:
    values = (f"{v.name},{v.scope},{v.month},{v.value}" for v in indexes)
    text = "|".join([tariff_digest, *earlier, *values, *(f"{d.area},{d.day},{d.sen}" for d in days)])
    key = int.from_bytes(hashlib.sha256(text.encode()).digest()[:8], signed=True)
    return Basis(key, tariff_digest, indexes, days, earlier)


def read_spot_days(stored: Sequence[Sequence[Any]]) -> tuple[SpotDay, ...]:
    return tuple(SpotDay(Area(area), date.fromisoformat(day), tuple(sen)) for area, day, sen in stored)


def stored_indexes(indexes: Sequence[IndexValue]) -> list[list[str]]:
    return [[str(part) for part in value] for value in indexes]


def read_indexes(stored: Sequence[Sequence[str]]) -> tuple[IndexValue, ...]:
    return tuple(IndexValue(IndexName(n), scope, Month.parse(m), Decimal(v)) for n, scope, m, v in stored)


def stored_line(line: Line) -> tuple[object, ...]:
    quantity, price = line.quantity, line.unit_price
    return (
        str(line.kind),
        line.label,
        None if quantity is None else str(quantity),
        None if price is None else str(price),
        str(line.amount),
        line.clause,
        line.assumed,
        line.explanation,
    )


def read_line(stored: Sequence[Any]) -> Line:
    kind, label, quantity, price, amount, clause, assumed, explanation = stored
    quantity, price = quantity and Decimal(quantity), price and Decimal(price)
    return Line(_KINDS[kind], label, quantity, price, Decimal(amount), clause, assumed, explanation)


def read_lines(stored: Sequence[Sequence[Any]]) -> list[Line]:
    return [read_line(line) for line in stored]


class LineAsStored(NamedTuple):
    """A `Line` whose figures are still text, for passing on without the cost of parsing them."""

    kind: LineKind
    label: str
    quantity: str | None
    unit_price: str | None
    amount: str
    clause: str
    assumed: bool
    explanation: str


def lines_as_stored(stored: Sequence[Sequence[Any]]) -> list[LineAsStored]:
    return [tuple.__new__(LineAsStored, (_KINDS[line[0]], *line[1:])) for line in stored]


def stored_claims(claims: Sequence[Claim]) -> list[tuple[object, ...]]:
    return [
        (month and str(month), yen, *((billed, *(x if x is None else str(x) for x in true)) if true else ()))
        for month, yen, billed, true in claims
    ]


def read_claims(stored: Sequence[Sequence[Any]]) -> tuple[Claim, ...]:
    return tuple(_read_claim(*one) for one in stored)


def _read_claim(month: str | None, yen: int, *more: Any) -> Claim:
    claim = Claim(Month.parse(month) if month else None, yen)
    if not more:
        return claim
    billed, kwh, plan, capacity = more
    return claim._replace(billed=billed, true=TrueFigures(Decimal(kwh), plan, capacity and Decimal(capacity)))


def stored_inputs(inputs: Inputs) -> dict[str, object]:
    stored: dict[str, object] = {}
    if case := inputs.case:
        period = case.period
        stored["period"] = (period.start, period.end, _spelt(period.bill_month))
        stored["case"] = {
            name: value
            for name, value, default in zip(STORED_FIELDS, _stored_values(case), _DEFAULTS, strict=True)
            if value is not default and (default is MISSING or value != default)
        }
        if case.half_hours:
            stored["half_hours"] = case.half_hours.stored()
    if inputs.usage_basis is not UsageBasis.METERED:
        stored["usage_basis"] = inputs.usage_basis
    if inputs.usage_working:
        stored["usage_working"] = inputs.usage_working
    if inputs.carried:
        stored["carried"] = [
            (stored_line(c.line), c.bears_interest, *(c.returns or ())) for c in inputs.carried
        ]
    if inputs.claims:
        stored["claims"] = stored_claims(inputs.claims)
    for name in ("given_up_on", "end_reason", "last_decision"):
        if value := getattr(inputs, name):
            stored[name] = value
    if inputs.points is not None:
        stored["points"] = inputs.points
    return stored


def read_inputs(stored: dict[str, Any]) -> Inputs:
    case = None
    if "case" in stored:
        start, end, month = stored["period"]
        period = {"start": start, "end": end, "bill_month": Month.parse(month)}
        owed = [
            {**i, "from_month": Month.parse(i["from_month"])} for i in stored["case"].get("instalments", ())
        ]
        half_hours = HalfHours.read(*stored["half_hours"]) if "half_hours" in stored else None
        case = _CASE.validate_python(
            {**stored["case"], "period": period, "instalments": owed, "half_hours": half_hours}
        )
    carried = tuple(
        WaitingCharge(read_line(line), bears, Returns(*returns) if returns else None)
        for line, bears, *returns in stored.get("carried", ())
    )
    given_up_on = tuple(map(date.fromisoformat, stored.get("given_up_on", ())))
    working = read_explanation(stored["usage_working"]) if "usage_working" in stored else None
    basis = UsageBasis(stored.get("usage_basis", UsageBasis.METERED))
    reason = EndReason(stored["end_reason"]) if "end_reason" in stored else None
    claims, decision = read_claims(stored.get("claims", ())), stored.get("last_decision", 0)
    return Inputs(case, basis, carried, given_up_on, working, claims, reason, stored.get("points"), decision)
