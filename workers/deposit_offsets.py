"""The daily job's part for deposits (保証金): the offsets and returns that have fallen due.

The offset that closes an account happens in the transaction of its last bill, or of the request that closes
it, by `domain/receivables/replay.py`, so that a closed account never holds both a deposit and a debt.
"""

from domain.receivables import reminders
from services.receivables.books import Books


async def offset_and_return_deposits(books: Books) -> None:
    for account in books.accounts.values():
        reminders.note_offsets(account)
        account.settle()
    await books.save()
