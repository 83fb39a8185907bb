"""The lists that can be exported, with the columns and rows of each."""

from collections.abc import Awaitable, Callable, Iterator, Sequence
from datetime import date
from enum import StrEnum
from typing import Any, NamedTuple

from db.arrears import debtors
from db.arrears.debtors import OLDEST_DEBTS, OldestDebt
from db.billing.invoices import HEADS, INVOICES
from db.contracts.contracts import CONTRACTS
from db.contracts.customers import CUSTOMERS, DETAILS
from db.core.connection import Connection
from db.core.repository import Repository
from db.receivables import ledger
from db.receivables.payments import PAYMENTS
from domain.access.rights import EVERYTHING
from domain.arrears.debtors import Debtor
from domain.billing.invoice import Invoice
from domain.contracts.contract import Contract
from domain.contracts.customers import Customer
from domain.ids import Kind
from domain.receivables.records import Payment
from services.arrears.filters import DebtorFilter
from services.billing.filters import InvoiceFilter
from services.contracts.filters import ContractFilter
from services.receivables.filters import PaymentFilter

Row = Sequence[object]
Filter = ContractFilter | InvoiceFilter | PaymentFilter | DebtorFilter


class ExportedList(StrEnum):
    """INVOICE_LINES has a row for each line of an invoice, and DEBTS for each overdue invoice."""

    CONTRACTS = "CONTRACTS"
    INVOICES = "INVOICES"
    INVOICE_LINES = "INVOICE_LINES"
    PAYMENTS = "PAYMENTS"
    DEBTORS = "DEBTORS"
    DEBTS = "DEBTS"

    @property
    def slug(self) -> str:
        return self.lower().replace("_", "-")


class Listing(NamedTuple):
    records: Repository[Any]
    filter: type[Filter]
    filtered_by: str  # The field of `exportList` that takes its filter.
    headings: str
    rows: Callable[[Connection, Sequence[Any], date], Awaitable[list[Row]]]  # Those of a chunk of records.


_WHO = "customer_id customer_number name"


def _who(customer: Customer, name: str | None = None) -> Row:
    return Kind.CUSTOMER.id(customer.id), customer.number, name or customer.name


async def _holders(conn: Connection, records: Sequence[Any]) -> dict[int, Customer]:
    return await CUSTOMERS.by_ids(conn, EVERYTHING, [one.customer_id for one in records])


async def _contracts_of(conn: Connection, records: Sequence[Any]) -> dict[int, Contract]:
    return await CONTRACTS.by_ids(conn, EVERYTHING, [one.contract_id for one in records])


_CONTRACTS = f"""contract_id supply_point status {_WHO} kana phone email postal_code address site_postal_code
    site_address plan capacity supply_start supply_end end_reason payment_method partner reading_group balance
    deposit refund_due"""


async def _contract_rows(conn: Connection, chunk: Sequence[Contract], today: date) -> list[Row]:
    holders, balances = await _holders(conn, chunk), await ledger.balances(conn, [one.id for one in chunk])

    def row(one: Contract, holder: Customer) -> Row:
        return (
            *(one.public_id, one.supply_point, one.status_on(today), *_who(holder)),
            *(holder.kana, holder.phone, holder.email, holder.postal_code, holder.address),
            *(
                one.site_postal_code,
                one.site_address,
                one.plan,
                one.capacity,
                one.supply_start,
                one.supply_end,
            ),
            *(one.end_reason, one.payment_method, one.partner, one.reading_group, *balances[one.id]),
        )

    return [row(one, holders[one.customer_id]) for one in chunk]


_INVOICE = f"number kind issued_on bill_month contract_id supply_point {_WHO} plan"
_INVOICES = f"{_INVOICE} due_on kwh total tax_rate tax untaxed unpaid cancelled cancels"
_LINES = f"{_INVOICE} line line_kind label quantity unit_price amount tax_class clause"


async def _invoice_heads(conn: Connection, chunk: Sequence[Invoice]) -> Iterator[tuple[Row, Invoice]]:
    """Names each invoice's own recipient, who need not hold the contract now."""
    contracts = await _contracts_of(conn, chunk)
    named = await DETAILS.by_ids(conn, EVERYTHING, [one.recipient_id for one in chunk])
    people = await _holders(conn, list(named.values()))

    def head(one: Invoice) -> Row:
        contract, recipient = contracts[one.contract_id], named[one.recipient_id]
        return (
            *(one.number, one.kind, one.issued_on, one.bill_month, contract.public_id, contract.supply_point),
            *(*_who(people[recipient.customer_id], recipient.name), one.plan),
        )

    return ((head(one), one) for one in chunk)


async def _invoice_rows(conn: Connection, chunk: Sequence[Invoice], _: date) -> list[Row]:
    cancelled = await HEADS.by_ids(conn, EVERYTHING, [one.cancels_id for one in chunk if one.cancels_id])
    return [
        (
            *(*head, one.due_on, one.kwh, one.total, one.tax_rate, one.tax, one.untaxed, one.unpaid),
            *(int(one.cancelled), one.cancels_id and cancelled[one.cancels_id].number),
        )
        for head, one in await _invoice_heads(conn, chunk)
    ]


async def _line_rows(conn: Connection, chunk: Sequence[Invoice], _: date) -> list[Row]:
    return [
        (*head, n, x.kind, x.label, x.quantity, x.unit_price, x.amount, x.kind.tax_class, x.clause)
        for head, one in await _invoice_heads(conn, chunk)
        for n, x in enumerate(one.lines, 1)
    ]


_PAYMENTS = f"payment_id kind paid_on posted_on amount reversed reverses contract_id supply_point {_WHO} note"


async def _payment_rows(conn: Connection, chunk: Sequence[Payment], _: date) -> list[Row]:
    contracts = await _contracts_of(conn, chunk)
    holders = await _holders(conn, list(contracts.values()))

    def row(one: Payment, contract: Contract) -> Row:
        return (
            *(one.public_id, one.kind, one.paid_on, one.posted_on, one.amount, int(one.reversed)),
            *(
                one.reverses_id and Kind.PAYMENT.id(one.reverses_id),
                contract.public_id,
                contract.supply_point,
            ),
            *(*_who(holders[contract.customer_id]), one.note),
        )

    return [row(one, contracts[one.contract_id]) for one in chunk]


_DEBTOR = f"retailer {_WHO} phone"
_DEBTORS = f"""{_DEBTOR} total oldest_due_on days last_step last_step_on next_step next_step_on arrangement
    pending_amount pending_on"""
_DEBTS = f"{_DEBTOR} kana email postal_code address handed_over_on contract_id invoice due_on unpaid"


async def _debtors(
    conn: Connection, chunk: Sequence[OldestDebt], today: date
) -> list[tuple[Debtor, Customer]]:
    people = await _holders(conn, chunk)
    loaded = await debtors.load(conn, list(people), today)
    return [(loaded[one.customer_id, one.retailer], people[one.customer_id]) for one in chunk]


async def _debtor_rows(conn: Connection, chunk: Sequence[OldestDebt], today: date) -> list[Row]:
    return [
        (
            *(one.retailer, *_who(person), person.phone, one.total, one.oldest_due_on, one.days),
            *((last.action, last.taken_on) if (last := one.last_step) else (None, None)),
            *((coming.action, coming.on) if (coming := one.next_step) else (None, None)),
            *(one.arrangement and one.arrangement.kind, one.pending_amount, one.pending_on),
        )
        for one, person in await _debtors(conn, chunk, today)
    ]


async def _debt_rows(conn: Connection, chunk: Sequence[OldestDebt], today: date) -> list[Row]:
    """Leaves out what a debit is collecting, so that a collector asks nobody twice."""
    return [
        (
            *(one.retailer, *_who(person), person.phone, person.kana, person.email),
            *(person.postal_code, person.address, one.arrangement and one.arrangement.made_on),
            *(Kind.CONTRACT.id(debt.contract_id), debt.number, debt.due_on, debt.unpaid),
        )
        for one, person in await _debtors(conn, chunk, today)
        for debt in one.debts
        if not debt.collected_on
    ]


LISTINGS = {
    ExportedList.CONTRACTS: Listing(CONTRACTS, ContractFilter, "contracts", _CONTRACTS, _contract_rows),
    ExportedList.INVOICES: Listing(HEADS, InvoiceFilter, "invoices", _INVOICES, _invoice_rows),
    ExportedList.INVOICE_LINES: Listing(INVOICES, InvoiceFilter, "invoices", _LINES, _line_rows),
    ExportedList.PAYMENTS: Listing(PAYMENTS, PaymentFilter, "payments", _PAYMENTS, _payment_rows),
    ExportedList.DEBTORS: Listing(OLDEST_DEBTS, DebtorFilter, "debtors", _DEBTORS, _debtor_rows),
    ExportedList.DEBTS: Listing(OLDEST_DEBTS, DebtorFilter, "debtors", _DEBTS, _debt_rows),
}
