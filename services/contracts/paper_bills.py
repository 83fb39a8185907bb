"""Starts and ends the fee for paper bills when a customer changes how their bills are sent."""

from datetime import date
from typing import NamedTuple

from db.contracts import contracts, facts
from db.contracts.contracts import CONTRACTS
from db.contracts.customers import CUSTOMERS
from db.core.repository import ALL
from domain.access.rights import EVERYTHING
from domain.billing.delivery import BillDelivery
from domain.contracts.contract import Contract
from domain.contracts.customers import Customer
from domain.contracts.facts import Fact, FactKind, of_kind
from domain.ids import Kind
from domain.webhooks.events import EventType
from services.contracts.fact_events import announce
from services.core.runtime import UnitOfWork


class PaperFeeChange(NamedTuple):
    contract: Contract
    starts: bool
    amount: int
    clause: str
    on: date
    ended: list[Fact]


async def fee_changes(work: UnitOfWork, customer: Customer, delivery: BillDelivery) -> list[PaperFeeChange]:
    """Returns the contracts whose fee would start or end with that delivery."""
    if delivery is customer.bill_delivery:
        return []
    held = await CONTRACTS.find(work.conn, work.scope, ALL.equal(customer_id=customer.id))
    standing = await facts.standing(work.conn, [contract.id for contract in held])
    starts, found = delivery is BillDelivery.PAPER, []
    for contract in held:
        on = max(work.today, contract.supply_start)
        fee = work.catalog.on(contract.plan, on).rules.paper_bill_fee
        own = of_kind(standing.get(contract.id, []), FactKind.PAPER_BILL)
        live = [fact for fact in own if fact.overlaps(on, None)]
        if fee and not contract.has_ended(on) and starts != bool(live):
            found.append(PaperFeeChange(contract, starts, int(fee.amount), fee.clause, on, live))
    return found


async def follow_delivery(work: UnitOfWork, before: Customer, delivery: BillDelivery) -> None:
    """The facts change from today, so no bill that is out is affected."""
    if changes := await fee_changes(work, before, delivery):
        await contracts.locked(work.conn, [change.contract.id for change in changes])
    for change in changes:
        if change.starts:
            await _start(work, change.contract, change.on)
        for old in change.ended:
            began = old.first_day < change.on
            fact = old._replace(end_day=change.on) if began else old._replace(withdrawn_on=work.today)
            await facts.save(work.conn, fact)
            announce(work, EventType.FACT_ENDED if began else EventType.FACT_WITHDRAWN, fact, change.on)


async def start_with(work: UnitOfWork, contract: Contract) -> None:
    """Has a new contract bear its plan's fee from the first bill, if its customer has chosen paper."""
    customer = await CUSTOMERS.get(work.conn, EVERYTHING, Kind.CUSTOMER.id(contract.customer_id))
    fee = work.catalog.on(contract.plan, contract.supply_start).rules.paper_bill_fee
    if fee and customer.bill_delivery is BillDelivery.PAPER:
        await _start(work, contract, contract.supply_start)


async def _start(work: UnitOfWork, contract: Contract, on: date) -> None:
    new = Fact(0, contract.id, FactKind.PAPER_BILL, on, None, {}, None, work.today)
    announce(work, EventType.FACT_RECORDED, await facts.add(work.conn, new), on)
