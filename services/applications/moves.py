"""What follows a customer who moves house: the way of paying, and the post."""

from dataclasses import replace

from db.collection import cards, mandates
from db.contracts import contracts
from db.contracts.contracts import CONTRACTS
from db.contracts.customers import CUSTOMERS
from domain.access.rights import EVERYTHING
from domain.applications.application import Application
from domain.contracts.contract import Contract
from domain.ids import Kind
from services.contracts.customers import UpdateCustomer, change_details, change_instrument
from services.core.runtime import UnitOfWork


async def keep_way_of_paying(work: UnitOfWork, old_id: int, new: Contract) -> None:
    """Copies the means of payment, with the number by which the bank knows its mandate. A mandate is given
    to one retailer, so another retailer's contract waits for its own."""
    old = await CONTRACTS.get(work.conn, EVERYTHING, Kind.CONTRACT.id(old_id))
    if (old.customer_id, old.retailer) != (new.customer_id, new.retailer):
        return
    details = await contracts.payment_details_of(work.conn, [old.id, new.id])
    kept = replace(details[old.id].means, payer_code=None)  # a payer code names one contract
    if not kept.mandate_number and (known := await mandates.last_debited_as(work.conn, details[old.id])):
        kept = kept.with_mandate(str(known))
    await change_instrument(work, new, details[new.id], kept)
    if kept.card_token:
        await cards.pass_on(work.conn, kept.card_token, old.id, new.id)


async def send_post_to_site(work: UnitOfWork, application: Application) -> None:
    customer_id = Kind.CUSTOMER.id(application.customer_id or 0)
    customer = await CUSTOMERS.get(work.conn, EVERYTHING, customer_id, lock=True)
    request = UpdateCustomer(
        customer_id=customer_id, postal_code=application.site_postal_code, address=application.site_address
    )
    await change_details(work, customer, request)
