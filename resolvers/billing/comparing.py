"""A bill beside the contract's earlier ones."""

from collections.abc import Sequence
from enum import Enum

from db.billing.invoices import INVOICES, latest_bills_beside
from db.core.connection import Connection
from domain.billing.comparison import Comparison, compare
from domain.billing.invoice import Invoice, InvoiceKind
from domain.billing.prices import Prices, kept
from resolvers.core.context import Info
from services.billing.prices import current_prices, recorded_prices


class EarlierBill(Enum):
    """PREVIOUS: the latest bill of an earlier month. YEAR_AGO: that of twelve months before."""

    PREVIOUS = "t.bill_month < b.bill_month"
    YEAR_AGO = "t.bill_month + interval '1 year' = b.bill_month"


async def comparison(root: Invoice, info: Info, against: EarlierBill) -> Comparison | None:
    context = info.context

    async def fetch(conn: Connection, ids: Sequence[int]) -> dict[int, tuple[Invoice, Prices, Prices]]:
        """For each bill: the earlier one, the prices of that one, and its own."""
        earlier_ids = await latest_bills_beside(conn, ids, against.value)
        bills = await INVOICES.by_ids(conn, context.scope, [*earlier_ids, *earlier_ids.values()])
        recorded, current, found = await recorded_prices(conn, bills.values()), {}, {}
        for bill_id, earlier_id in earlier_ids.items():
            if (earlier := bills.get(earlier_id)) and (case := earlier.inputs.case):
                # At other usage, the earlier bill may need an index that it did not record.
                if (month := case.period.bill_month) not in current:
                    current[month] = await current_prices(conn, context.moment.catalog, month, month)
                found[bill_id] = earlier, kept(recorded[earlier_id], current[month], case), recorded[bill_id]
        return found

    if root.kind is not InvoiceKind.BILL or not (pair := await context.load(against, fetch, root.id)):
        return None
    earlier, then, now = pair
    return compare(earlier, then.rate, root, now.rate)
