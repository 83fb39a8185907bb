"""The daily job's part for ended contracts, and their cancellation fee (解約金) and surcharge (精算金).

Both are lines of the last bill, so they arise in the bill run's transaction, in
`domain/billing/capacity_surcharge.py`: charged apart, they could miss that bill or its corrections.
"""

from domain.contracts.contract import Contract
from services.contracts.account_closure import review_closing
from services.core.runtime import UnitOfWork


async def close_ended_contracts(work: UnitOfWork, attended: list[Contract]) -> None:
    """Closes contracts with no bill to come, and flags a fee or surcharge that no last bill will carry."""
    await review_closing(work, [one for one in attended if one.supply_end or one.closed_on])
