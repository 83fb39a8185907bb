"""Closes an ended contract's account when no bill is to come, and reopens it when one is after all.

The bill run closes an account with its last bill. This covers every other way of getting there.
"""

from collections.abc import Sequence

from db.billing import billing_queue, instalments, issuers
from db.billing.invoices import INVOICES, LIVE_BILLS
from db.contracts import account_closure, contracts
from db.contracts.contracts import CONTRACTS
from db.core.repository import Where
from domain.access.rights import EVERYTHING
from domain.contracts.contract import Contract
from domain.contracts.endings import NO_LAST_BILL, left_unbilled
from domain.jobs.exception_queue import flag_key
from domain.months import ONE_DAY
from domain.receivables.account import Account
from services.core.runtime import UnitOfWork
from services.receivables.books import Books


async def review_closing(work: UnitOfWork, locked: Sequence[Contract]) -> None:
    """Closes or reopens accounts as needed. Call it at any time, unless their books are open."""
    ids = [contract.id for contract in locked if contract.supply_end or contract.closed_on]
    await reopen_unfinished(work, locked)
    if read := await _matching(work, ids, account_closure.fully_read(work.today)):
        closed = await _close(work, await _matching(work, ids, account_closure.left_open(work.today)))
        # The others wait only for a bill run, and the daily job looks at them until it has been.
        waiting = [one._replace(attend_on=work.today + ONE_DAY) for one in read if one.id not in closed]
        await contracts.save(work.conn, waiting, "attend_on")


async def _matching(work: UnitOfWork, ids: Sequence[int], condition: Where) -> list[Contract]:
    return await CONTRACTS.find(work.conn, EVERYTHING, condition.among("id", ids)) if ids else []


async def close_accounts(work: UnitOfWork, accounts: Sequence[Account]) -> None:
    """Invoices what waits, and releases the deposit. The caller saves the books."""
    for account in accounts:
        account.contract = account.contract._replace(closed_on=work.today)
        account.settle()
    await contracts.save(work.conn, [account.contract for account in accounts], "closed_on")


async def _close(work: UnitOfWork, finished: Sequence[Contract]) -> set[int]:
    """Closes the accounts that can be closed, and returns their ids."""
    if not finished:
        return set()
    conn, ids = work.conn, [contract.id for contract in finished]
    books, issuing = await Books.open(work, finished), await issuers.current(conn)
    changes, shares = await contracts.changes_of(conn, ids), await instalments.of_contracts(conn, ids, [])
    ready = []
    for key, account in books.accounts.items():
        contract = account.contract
        if account.waiting and contract.retailer not in issuing:
            continue
        bills = await INVOICES.find(conn, EVERYTHING, LIVE_BILLS.equal(contract_id=key))
        cases = [case for bill in bills if (case := bill.inputs.case)]
        if key in shares and any(case.supply_end for case in cases):
            await billing_queue.requeue_last(conn, [key])  # the last bill is reissued with the instalments
            if await billing_queue.unbilled(conn, [key], reissues_too=True):
                continue
        if problem := left_unbilled(work.catalog, contract, changes.get(key, ()), cases, key in shares):
            work.flag(key, problem)
        ready.append(account)
    await close_accounts(work, ready)
    await books.save()
    return {account.contract.id for account in ready}


async def reopen_unfinished(work: UnitOfWork, locked: Sequence[Contract]) -> list[Contract]:
    """Reopens and returns the contracts that are closed although a bill is to come."""
    closed = await _matching(
        work, [one.id for one in locked if one.closed_on], account_closure.CLOSED_TOO_SOON
    )
    if not closed:
        return []
    reopened = [contract._replace(closed_on=None) for contract in closed]
    await contracts.save(work.conn, reopened, "closed_on")
    await work.close_flags([flag_key(c.id, NO_LAST_BILL) for c in closed])
    await settle_accounts(work, reopened)
    return reopened


async def settle_accounts(work: UnitOfWork, locked: Sequence[Contract]) -> None:
    """Brings accounts into line with an ending that has changed."""
    books = await Books.open(work, locked, whole=[contract.id for contract in locked])
    await books.save()
