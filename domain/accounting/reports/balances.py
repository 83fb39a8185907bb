"""Receivables by age, and the deposits held, as at a month's end."""

from bisect import bisect_left
from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from domain.accounting.month_close import Figures
from domain.accounting.reports.report import (
    CONTRACTS,
    RETAILER,
    YEN,
    Cell,
    Comparison,
    Contents,
    groups,
    summed_table,
)
from domain.problems import Words

_DAYS_OVERDUE = (0, 30, 60, 90, 180, 365)
"""The last day of each band of age."""
_BANDS = (
    Words("Not overdue", "期日前"),
    *(Words(f"{a + 1} to {b} days", f"{a + 1}～{b}日") for a, b in pairwise(_DAYS_OVERDUE)),
    Words(f"Over {_DAYS_OVERDUE[-1]} days", f"{_DAYS_OVERDUE[-1]}日超"),
)
_AS_ENTERED = Words(
    "As in the books, an entry counts from the day on which it was made, even if it took effect earlier.",
    "帳簿と同じく、効力発生日が前の日でも、入力した日から計上します。",
)


class Unpaid(NamedTuple):
    """The invoices that fell due on one day, and what was unpaid on them."""

    due_on: date
    invoices: int
    yen: int


class Held(NamedTuple):
    retailer: str
    contracts: int
    yen: int


def receivables(day: date, unpaid: Sequence[Unpaid], credit: int, figures: Figures) -> Contents:
    bands = groups(unpaid, lambda one: bisect_left(_DAYS_OVERDUE, (day - one.due_on).days))
    rows: list[list[Cell]] = [
        [name, sum(one.invoices for one in bands.get(n, ())), sum(one.yen for one in bands.get(n, ()))]
        for n, name in enumerate(_BANDS)
    ]
    rows.append([Words("Less customers' credit", "過入金（差引）"), None, -credit])
    age = Words(
        "An invoice's age is counted from the due date printed on it.",
        "経過日数は、請求書に記載した支払期日から数えます。",
    )
    labels, headings = [Words("Overdue by", "期日からの経過")], [Words("Invoices", "請求件数"), YEN]
    name = Words("Receivables in the trial balance, yen", "試算表の売掛金（円）")
    agreed = Comparison(name, sum(one.yen for one in unpaid) - credit, figures.closing)
    return Contents([age, _AS_ENTERED], [summed_table(_as_at(day), labels, headings, rows)], [agreed])


def deposits(day: date, held: Sequence[Held], figures: Figures) -> Contents:
    released = Words(
        "A deposit that was released and not yet paid out is among the refunds due, not here.",
        "返還が決まり未払いの保証金は、返金予定に含まれ、この表には含まれません。",
    )
    table = summed_table(_as_at(day), [RETAILER], [CONTRACTS, YEN], held)
    name = Words("Deposits in the trial balance, yen", "試算表の預り保証金（円）")
    return Contents(
        [released, _AS_ENTERED], [table], [Comparison(name, sum(h.yen for h in held), figures.deposits)]
    )


def _as_at(day: date) -> Words:
    return Words(f"As at {day}", f"{day} 現在")
