"""What is owed, the ways of paying it, and what changing them would cost."""

from db.collection.batches import ITEMS, ON_REQUEST
from db.contracts.contracts import CONTRACTS
from db.contracts.customers import CUSTOMERS
from domain.arrears.arrangements import Instalment
from domain.billing.delivery import BillDelivery
from domain.billing.invoice import Invoice
from domain.collection.batches import BatchItem
from domain.collection.dues import Due
from domain.collection.payment_methods import PaymentMethod
from domain.contracts.contract import Contract
from domain.ids import Id, Kind
from resolvers.core.context import Context, Info
from resolvers.core.readers import linked, load
from services.collection import choices
from services.collection.dues import Dues, dues_of, instalment_due
from services.contracts.paper_bills import PaperFeeChange, fee_changes
from services.contracts.previews import MethodPreview, preview_method

card_payment_made = linked(ITEMS, "id")


async def _dues(context: Context, contract_id: int) -> Dues:
    found = await context.load(
        "dues", lambda conn, ids: dues_of(conn, ids, context.runtime, context.moment), contract_id
    )
    assert found
    return found


async def contract_dues(root: Contract, info: Info) -> Dues:
    return await _dues(info.context, root.id)


async def invoice_due(root: Invoice, info: Info) -> Due | None:
    return (await _dues(info.context, root.contract_id)).by_invoice.get(root.id) if root.unpaid else None


async def next_instalment(root: Dues, info: Info) -> Instalment | None:
    """An arrangement may cover contracts that a partner did not bring, so a partner gets none."""
    if info.context.scope.partner or not root.parts:
        return None
    return await info.context.read(instalment_due, root.contract)


async def card_payment(info: Info, id: Id) -> BatchItem | None:
    wanted = ON_REQUEST.equal(id=Kind.BATCH_ITEM.number(id))
    return next(iter(await info.context.read(ITEMS.find, info.context.scope, wanted)), None)


async def payment_methods(info: Info, plan: str) -> list[PaymentMethod]:
    return await info.context.in_work(choices.methods_on_offer, plan)


async def method_preview(info: Info, contract_id: Id, method: PaymentMethod) -> MethodPreview | None:
    contract = await load(info.context, CONTRACTS, Kind.CONTRACT.number(contract_id))
    return await info.context.in_work(preview_method, contract, method) if contract else None


async def delivery_preview(
    info: Info, customer_id: Id, delivery: BillDelivery
) -> list[PaperFeeChange] | None:
    customer = await load(info.context, CUSTOMERS, Kind.CUSTOMER.number(customer_id))
    return await info.context.in_work(fee_changes, customer, delivery) if customer else None
