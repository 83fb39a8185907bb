"""The daily job's part for invoices that have become overdue, on which late interest (延滞利息) runs.

The interest itself depends on the day of payment, so it arises in the payment's transaction, by
`domain/receivables/late_interest.py`. A balance is then right as soon as a payment is recorded.
"""

from db.arrears import ladders
from db.collection import batches, slips
from db.contracts import contracts
from domain.receivables import reminders
from services.core.runtime import UnitOfWork
from services.receivables.books import Books


async def remind_of_overdue_invoices(work: UnitOfWork, contract_ids: list[int]) -> Books:
    """Adds reminders and returns the books unsaved. Opening them advances due dates if ended for cause."""
    books = await Books.open(work, await contracts.locked(work.conn, contract_ids))
    waiting = await slips.notified(work.conn, contract_ids)
    waiting |= await ladders.put_off(work.conn, contract_ids)
    debit_days = await batches.debit_days(work.conn, contract_ids)
    for account in books.accounts.values():
        reminders.put_off(account, waiting)
        reminders.wait_for_debits(account, debit_days)
        reminders.remind(account)
    return books
