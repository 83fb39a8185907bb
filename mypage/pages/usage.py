"""Usage by month, by day and by half hour."""

from datetime import date, timedelta
from typing import NamedTuple

from starlette.responses import Response

from console.kit import Facts, Visit, nodes
from domain.months import ONE_DAY, Month
from domain.periods import check_day
from formats import dates
from mypage.kit import page
from mypage.pages.home import contract_with

_USAGE = """query($id: ID!, $first: Date!, $end: Date!, $by: UsageStep!) {
    usage(contractId: $id, fromDay: $first, endDay: $end, by: $by) { start kwh provisional } }"""
_PERIODS = "meterPeriods(first: 13, reverse: true) { edges { node { billMonth periodEnd kwh } } }"


class Bar(NamedTuple):
    label: str
    kwh: str | None
    closer: dict[str, object] | None = None  # The query that shows it in more detail.


@page("/contracts/{id}/usage")
async def usage(visit: Visit) -> Response:
    """Months are those of the bills. Without a day, it shows the latest that has any usage."""
    facts, by = await contract_with(visit, _PERIODS), visit.param("by")
    periods = nodes(facts["contract"]["meterPeriods"])[::-1]
    if by not in ("DAY", "HALF_HOUR"):
        bars = [Bar(one["billMonth"], one["kwh"], {"by": "DAY", "on": _last_day(one)}) for one in periods]
        return visit.render("usage.html", **facts, by="MONTH", bars=bars, end=visit.today + ONE_DAY)
    day = dates.day(typed) if (typed := visit.param("on")) else await _latest_day(visit)
    check_day(day, "on")
    month = Month.of(day)
    first, end = (month.first_day, month.plus(1).first_day) if by == "DAY" else (day, day + ONE_DAY)
    points = await _points(visit, first, end, by)
    bars = [
        Bar(one["start"][11:16], one["kwh"])
        if by == "HALF_HOUR"
        else Bar(str(int(one["start"][8:10])), one["kwh"], {"by": "HALF_HOUR", "on": one["start"][:10]})
        for one in points
    ]
    span: Facts = {
        "first": first,
        "end": end,
        "before": first - ONE_DAY,
        "after": end if end <= visit.today else None,
    }
    provisional = any(one["provisional"] for one in points)
    return visit.render("usage.html", **facts, **span, by=by, bars=bars, provisional=provisional)


def _last_day(period: Facts) -> date:
    return date.fromisoformat(period["periodEnd"]) - ONE_DAY


async def _points(visit: Visit, first: date, end: date, by: str) -> list[Facts]:
    return list((await visit.query(_USAGE, id=visit.id, first=first, end=end, by=by))["usage"])


async def _latest_day(visit: Visit) -> date:
    days = await _points(visit, visit.today - timedelta(92), visit.today + ONE_DAY, "DAY")
    known = [one["start"][:10] for one in days if one["kwh"] is not None]
    return date.fromisoformat(known[-1]) if known else visit.today
