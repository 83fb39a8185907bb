"""The instalments of a procurement adjustment that one contract's bills defer and later charge."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from domain.metering.usage import MeterPeriod
from domain.money import ZERO
from domain.months import Month
from domain.rating import Deferred, Instalment


class Share(NamedTuple):
    id: int
    """0 until it is saved."""
    contract_id: int
    from_period_id: int
    from_month: Month
    due_number: int
    """The number of the contract's period that is to take it."""
    amount: Decimal
    taken_by: int | None
    """The id of the period whose bill charged it; None while it is owed."""


def instalments_due(shares: Sequence[Share], period: MeterPeriod, *, last: bool) -> tuple[Instalment, ...]:
    if not shares:
        return ()
    due = (Instalment(share.from_month, share.amount) for share in shares if _is_due(share, period, last))
    return tuple(sorted(due, key=lambda instalment: instalment.from_month))


def shares_after(
    shares: Sequence[Share], period: MeterPeriod, deferred: Sequence[Deferred], *, last: bool
) -> list[Share]:
    """Returns the shares once a period is billed or billed again.

    A share that a later bill has taken stands, and only the difference from it is owed anew.
    """
    owed, standing = {period.number + later: amount for later, amount in deferred}, []
    for share in shares:
        if share.from_period_id != period.id:
            other = None if share.taken_by == period.id else share.taken_by
            standing.append(share._replace(taken_by=period.id if _is_due(share, period, last) else other))
        elif share.taken_by:
            standing.append(share)
            owed[share.due_number] = owed.get(share.due_number, ZERO) - share.amount
    return standing + [
        Share(0, period.contract_id, period.id, period.bill_month, number, amount, None)
        for number, amount in owed.items()
        if amount
    ]


def _is_due(share: Share, period: MeterPeriod, last: bool) -> bool:
    """Tells whether this period charges the share. A bill that is no longer last drops early ones."""
    if share.taken_by not in (None, period.id):
        return False
    return share.from_period_id != period.id and (last or share.due_number <= period.number)
