"""True-ups: a billed estimate stays billed, and the difference from real usage goes on the next bill."""

from collections.abc import Sequence
from typing import NamedTuple

from db.billing import invoices
from domain.billing.corrections import settle_estimate
from domain.contracts.contract import Contract
from domain.metering.usage import MeterPeriod, UsageBasis
from services.billing.issued_bills import issued_bills
from services.core.runtime import UnitOfWork
from services.receivables.books import Books


class Replaced(NamedTuple):
    contract: Contract
    old: MeterPeriod
    new: MeterPeriod


async def settle(work: UnitOfWork, corrections: Sequence[Replaced]) -> list[MeterPeriod]:
    """Charges the true-ups, and returns the periods billed on an estimate, with `billed_estimate` set."""
    wanted = [
        each
        for each in corrections
        if each.old.as_invoiced.basis is UsageBasis.ESTIMATED and each.new.basis is not UsageBasis.ESTIMATED
    ]
    bills = await invoices.live_bills(work.conn, [each.new.id for each in wanted]) if wanted else {}
    if not bills:
        return []
    issued = await issued_bills(work.conn, work.catalog, bills.values(), saving=True)
    billed = [each for each in wanted if each.new.id in bills]
    owners = {each.contract.id: each.contract for each in billed}
    books = await Books.open(work, list(owners.values()), whole=owners)
    settled = []
    for contract, old, new in billed:
        bill = bills[new.id]
        case = bill.inputs.case
        assert case
        charged = case.kwh if old.billed_estimate is None else old.kwh
        settle_estimate(books.accounts[contract.id], issued[bill.id], charged, new)
        settled.append(new._replace(billed_estimate=case.kwh))
    for account in books.accounts.values():
        account.settle()
    await books.save()
    return settled
