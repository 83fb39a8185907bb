"""Customers, and the versions of their details."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

from db.access import tokens
from db.core.connection import Connection, copy, next_ids
from db.core.repository import Owners, Repository, Where, where
from domain.access.rights import Scope
from domain.billing.delivery import BillDelivery
from domain.contracts.customers import (
    ERASED_NAME,
    LONGEST_TERM,
    Customer,
    Details,
    DetailsVersion,
    automatic_number,
    is_automatic,
)
from domain.ids import Kind
from domain.texts import fold

_DETAILS = "id customer_id name kana address phone email postal_code since"


def _partners(customer_id: str) -> str:
    return f"""EXISTS (SELECT FROM customers o WHERE o.id = {customer_id} AND o.partner = ?)
        OR EXISTS (SELECT FROM contracts o WHERE o.customer_id = {customer_id} AND o.partner = ?)"""


CUSTOMERS = Repository(
    Customer,
    Kind.CUSTOMER,
    "customers",
    Owners(_partners("t.id"), "t.id = ?"),
    "JOIN customer_details d ON d.id = t.details_id",
    **{name: f"d.{name}" for name in (*Details._fields, "erased_on")},
)
DETAILS = Repository(
    DetailsVersion,
    Kind.DETAILS,
    "customer_details",
    # What an erased version still holds is kept for the books, and so for staff alone.
    Owners(f"t.erased_on IS NULL AND ({_partners('t.customer_id')})", "t.customer_id = ?"),
)


def kept_too_long(today: date) -> Where:
    return where("t.kept_until < ?", today)


def with_email(mailbox: str) -> Where:
    """Selects the customers whose present address is this one, which is in lower case."""
    return where("t.details_id IN (SELECT id FROM customer_details WHERE lower(email) = ?)", mailbox)


class NewCustomer(NamedTuple):
    details: Details
    number: str | None
    partner: str | None
    bill_delivery: BillDelivery = BillDelivery.STANDARD


async def add(conn: Connection, customers: Sequence[NewCustomer], today: date) -> list[tuple[int, int]]:
    """Adds customers, and returns each one's id with that of its details."""
    ids = await next_ids(conn, "customers", len(customers))
    details_ids = await next_ids(conn, "customer_details", len(customers))
    numbers = [new.number or automatic_number(i) for i, new in zip(ids, customers, strict=True)]
    rows = list(zip(ids, details_ids, numbers, customers, strict=True))
    await copy(
        conn,
        "customers",
        "id details_id number partner bill_delivery",
        ((i, d, number, new.partner, new.bill_delivery) for i, d, number, new in rows),
    )
    await copy(conn, "customer_details", _DETAILS, ((d, i, *new.details, today) for i, d, _, new in rows))
    await _add_terms(
        conn, {i: new.details.search_terms | _number_terms(number) for i, _, number, new in rows}
    )
    return list(zip(ids, details_ids, strict=True))


async def set_details(conn: Connection, customer: Customer, details: Details, today: date) -> int:
    details_id = await _replace_details(conn, customer, details, today)
    await _add_terms(conn, {customer.id: details.search_terms | _number_terms(customer.number)})
    return details_id


async def set_number(conn: Connection, customer: Customer, number: str) -> None:
    await _drop_terms(conn, customer)
    former = [one for one in (*customer.former_numbers, customer.number) if one not in (None, number)]
    sql = "UPDATE customers SET number = $2, former_numbers = $3 WHERE id = $1"
    await conn.execute(sql, customer.id, number, former)
    await _add_terms(conn, {customer.id: customer.details.search_terms | _number_terms(number)})


async def set_bill_delivery(conn: Connection, customer_id: int, delivery: BillDelivery) -> None:
    await conn.execute("UPDATE customers SET bill_delivery = $2 WHERE id = $1", customer_id, delivery)


async def leave_partner(conn: Connection, customer_id: int, partner: str) -> None:
    """Leaves the partner that created a customer to see them only through its contracts."""
    sql = "UPDATE customers SET partner = NULL WHERE id = $1 AND partner = $2"
    await conn.execute(sql, customer_id, partner)


async def set_blank_details(conn: Connection, customer: Customer, today: date) -> None:
    """Replaces a customer's details with blank ones, so that no search finds them."""
    await _replace_details(conn, customer, Details(ERASED_NAME), today)


async def _replace_details(conn: Connection, customer: Customer, details: Details, today: date) -> int:
    (details_id,) = await next_ids(conn, "customer_details", 1)
    await copy(conn, "customer_details", _DETAILS, [(details_id, customer.id, *details, today)])
    await _drop_terms(conn, customer)
    if (details.email or "").lower() != (customer.email or "").lower():
        await tokens.end_sessions(conn, Scope(customer_id=customer.id))  # they rest on the old address
    await conn.execute("UPDATE customers SET details_id = $2 WHERE id = $1", customer.id, details_id)
    return details_id


def _number_terms(number: str | None) -> set[str]:
    if number and is_automatic(number):
        return {number, number[1:]}
    return {fold(number)[:LONGEST_TERM]} if number else set()


async def _add_terms(conn: Connection, terms: Mapping[int, set[str]]) -> None:
    await copy(
        conn, "search_terms", "term customer_id", ((term, key) for key, own in terms.items() for term in own)
    )


async def _drop_terms(conn: Connection, customer: Customer) -> None:
    terms = customer.details.search_terms | _number_terms(customer.number)
    await conn.execute(
        "DELETE FROM search_terms WHERE term = ANY($1) AND customer_id = $2", list(terms), customer.id
    )
