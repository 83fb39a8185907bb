"""The daily job's part for contracts: renewals, and the plan changes and endings whose day has come."""

from domain.contracts.contract import Contract
from services.contracts.lifecycle import apply_due_events
from services.core.runtime import UnitOfWork


async def renew_and_change(work: UnitOfWork, locked: list[Contract]) -> list[Contract]:
    due = [contract for contract in locked if contract.attend_on and contract.attend_on <= work.today]
    return await apply_due_events(work, due)
