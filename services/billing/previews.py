"""What bill runs would now issue for a contract."""

from typing import NamedTuple

from db.billing import due
from db.contracts.contracts import CONTRACTS
from domain.billing.invoice import Draft
from domain.problems import Problem
from services.billing.drafters import Purpose, draft
from services.core.runtime import Work


class BillingPreview(NamedTuple):
    invoices: list[Draft]
    holds: list[Problem]

    @property
    def total(self) -> int:
        return sum(invoice.total for invoice in self.invoices)


async def preview_billing(work: Work, contract_id: str) -> BillingPreview:
    contract = await CONTRACTS.get(work.conn, work.scope, contract_id, lock=True)
    items = await due.of_contracts(work.conn, None, [contract.id])
    if not items:
        return BillingPreview([], [])
    batch, held = await draft(work, {contract.id: contract}, items, Purpose.TRIAL)
    holds = {problem.message("en"): problem for _, problem in held}
    return BillingPreview(batch.books.journal.invoices, list(holds.values()))
