"""What there is to do about a month, the most pressing first."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from console.kit import Facts, nodes
from domain.months import Month


class Chore(NamedTuple):
    name: str
    """`month/agenda.html` has the words and the button for each."""
    about: object = None


def agenda(month: Month, today: date, found: Facts) -> Iterator[Chore]:
    """`found` is what the overview's query gave."""
    status, before, groups = found["counts"], found["before"], found["exceptionGroups"]
    held = sum(group["count"] for group in groups if group["kind"] == "HELD_BILL")
    others = sum(group["count"] for group in groups) - held
    closed = found["closedThrough"] or ""
    if not status["expected"] and not before["expected"] and month >= Month.of(today):
        yield Chore("contracts")
    if status["missingIndexes"] and status["expected"] > status["billed"] + status["excluded"]:
        yield Chore("indexes", len(status["missingIndexes"]))
    yield from (Chore("bill", one) for one in (before, status) if one["waiting"])
    if held:
        yield Chore("held", held)
    if status["corrections"] and not status["waiting"]:
        yield Chore("corrections", status["corrections"])
    yield from (Chore("send", batch) for batch in nodes(found["ready"]))
    yield from (Chore("results", b) for b in nodes(found["sent"]) if b["collectOn"] <= str(today))
    if status["missing"]:
        yield Chore("usage", status["missing"])
    if status["billed"] and month == Month.of(today):
        batches = nodes(found["batches"])
        left = uncollected(month, batches, [one["retailer"] for one in found["remitters"]])
        if left or not batches:
            yield Chore("collect", left)
    over = str(min(month, Month.of(today).plus(-1)))
    posted = (one for one in found["moneyByMonth"] if int(one["billed"]) or int(one["collected"]))
    if any(closed < one["month"] <= over for one in posted):
        yield Chore("close", over)
    if others:
        yield Chore("exceptions", others)


def uncollected(month: Month, batches: Sequence[Facts], remitters: Sequence[str]) -> list[tuple[str, str]]:
    """Each retailer and method that had a batch in the two months before, and has none in this one.
    With no such history, every retailer that has a remitter is taken to debit."""
    start, since = str(month.first_day), str(month.plus(-2).first_day)
    made = [((b["retailer"], b["method"]), b["madeOn"]) for b in batches if b["state"] != "CANCELLED"]
    usual = {whose for whose, day in made if since <= day < start}
    wanted = usual or {(retailer, "DIRECT_DEBIT") for retailer in remitters}
    return sorted(wanted - {whose for whose, day in made if day >= start})
