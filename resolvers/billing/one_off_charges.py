"""One-off charges and credits."""

from db.billing.invoices import INVOICES
from db.billing.one_off_charges import ONE_OFFS
from resolvers.core.context import Info
from resolvers.core.readers import children, linked
from services.billing.one_off_charges import AddCharge, Drafted, preview_charge

charge_made = linked(ONE_OFFS, "id")
settles = linked(ONE_OFFS, "settles_id")
invoice = linked(INVOICES, "invoice_id")
charges_of_contract = children(ONE_OFFS, "contract_id")


async def charge_preview(info: Info, input: AddCharge) -> Drafted:
    return await info.context.in_work(preview_charge, input)
