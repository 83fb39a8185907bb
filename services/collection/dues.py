"""What contracts owe, and how each part of it will be paid."""

from collections.abc import Sequence
from typing import NamedTuple

from db.arrears.ladders import ACTIVE, ARRANGEMENTS
from db.billing import issuers
from db.collection import dues
from db.contracts import contracts
from db.contracts.contracts import CONTRACTS
from db.core.connection import Connection
from domain.access.rights import EVERYTHING
from domain.arrears.arrangements import Instalment
from domain.collection.cards import LARGEST_CHARGE, SMALLEST_CHARGE
from domain.collection.dues import Due, DueState, next_instalment, summed
from domain.collection.payment_methods import PaymentMethod
from domain.contracts.applications import method_failures
from domain.contracts.contract import Contract
from services.collection import processors
from services.core.runtime import Moment, Runtime


class Dues(NamedTuple):
    contract: Contract
    parts: list[Due]
    by_invoice: dict[int, Due]
    payable_by_card: int
    transfer_to: str | None
    payer_code: str | None

    @property
    def next_collection(self) -> Due | None:
        return next((part for part in self.parts if part.method), None)


async def dues_of(conn: Connection, ids: Sequence[int], runtime: Runtime, moment: Moment) -> dict[int, Dues]:
    unpaid, asked = await dues.open_invoices(conn, ids), await dues.asked_for(conn, ids)
    details, senders = await contracts.payment_details_of(conn, ids), await issuers.current(conn)
    assigned, found = [name for name, issuer in senders.items() if issuer.creditor], {}
    for key, contract in (await CONTRACTS.by_ids(conn, EVERYTHING, ids)).items():
        own, issuer = unpaid.get(key, []), senders.get(contract.retailer)
        by_invoice = {one.id: one.due(details[key], moment.today) for one in own}
        rest = [due for due in by_invoice.values() if due.state is not DueState.COLLECTING]
        free, plan = (
            sum(one.unpaid for one in own if one.is_free),
            moment.catalog.on(contract.plan, moment.today),
        )
        takes_cards = processors.in_use(runtime) and not any(
            method_failures(plan, PaymentMethod.CARD, assigned)
        )
        found[key] = Dues(
            contract,
            summed([*asked.get(key, []), *rest]),
            by_invoice,
            free if takes_cards and SMALLEST_CHARGE <= free <= LARGEST_CHARGE else 0,
            issuer.payment_instructions if issuer else None,
            details[key].payer_code,
        )
    return found


async def instalment_due(conn: Connection, contract: Contract) -> Instalment | None:
    own = ACTIVE.equal(customer_id=contract.customer_id, retailer=contract.retailer)
    for one in await ARRANGEMENTS.find(conn, EVERYTHING, own):
        if due := next_instalment(one, await dues.unpaid_at(conn, contract.customer_id, one.places)):
            return due
    return None
