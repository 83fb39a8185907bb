"""Finds customers and contracts by whatever a caller can say on the phone."""

import re
from datetime import date

from db.contracts.contracts import CONTRACTS
from db.core.connection import Connection
from db.core.repository import Where, where
from domain.access.rights import Scope
from domain.contracts.contract import Contract, ContractStatus
from domain.contracts.customers import LONGEST_TERM
from domain.texts import fold

_LAST_CHARACTER = "\U0010ffff"
_TERMS = "SELECT customer_id FROM search_terms WHERE term BETWEEN ? AND ? ORDER BY term LIMIT ?"
_STATUS_TESTS = {
    ContractStatus.UPCOMING: "t.supply_start > ? AND t.supply_end IS DISTINCT FROM t.supply_start",
    ContractStatus.ACTIVE: "t.supply_start <= ? AND t.supply_end IS NULL",
    ContractStatus.ENDING: "daterange(t.supply_start, t.supply_end) @> ?::date AND t.supply_end IS NOT NULL",
    ContractStatus.ENDED: "t.supply_end <= ? AND t.supply_end > t.supply_start",
    ContractStatus.CANCELLED: "t.supply_end = t.supply_start AND t.closed_on <= ?",
}


def _prefix(text: str) -> tuple[str, str]:
    folded = fold(text)[:LONGEST_TERM]
    return folded, folded + _LAST_CHARACTER if folded else ""


def _invoice_number(text: str) -> tuple[str, int]:
    number = re.fullmatch(r"([a-z]{1,6})0*([0-9]{1,15})", fold(text))
    return (number[1].upper(), int(number[2])) if number else ("", 0)


def with_status(status: ContractStatus, today: date) -> Where:
    return where(_STATUS_TESTS[status], today)


def invoice_numbered(text: str) -> Where:
    return where("t.prefix = ? AND t.serial = ?", *_invoice_number(text))


def customers_matching(text: str) -> Where:
    return where(f"t.id IN ({_TERMS})", *_prefix(text), None)


def addressed_to(customer: int | str) -> Where:
    """Selects the invoices that name a customer, who is given by id or by a search's text."""
    theirs, values = ("?", (customer,)) if isinstance(customer, int) else (_TERMS, (*_prefix(customer), None))
    return where(
        f"""t.contract_id = ANY(ARRAY(SELECT id FROM contracts WHERE customer_id IN ({theirs})
                UNION SELECT contract_id FROM payment_details WHERE former_holder_id IN ({theirs})))
            AND t.recipient_id IN (SELECT id FROM customer_details WHERE customer_id IN ({theirs}))""",
        *values * 3,
    )


def contracts_matching(text: str, at_most: int | None = None) -> Where:
    """Selects matching contracts. `at_most` limits each way of matching, for a quick, partial answer."""
    return where(
        f"""t.id = ANY(ARRAY(
            SELECT id FROM contracts WHERE customer_id = ANY(ARRAY({_TERMS}))
            UNION (SELECT id FROM contracts WHERE supply_point BETWEEN ? AND ? ORDER BY supply_point LIMIT ?)
            UNION SELECT contract_id FROM invoices WHERE prefix = ? AND serial = ?))""",
        *(*_prefix(text), at_most),
        *(*_prefix(text), at_most),
        *_invoice_number(text),
    )


async def first_matches(conn: Connection, scope: Scope, text: str, size: int) -> list[Contract]:
    """Searches ever wider until it has `size`, as matches may be out of scope, repeat or lack a contract."""
    for at_most in (size, size * 10, None):
        found = await CONTRACTS.find(conn, scope, contracts_matching(text, at_most), limit=size)
        if len(found) == size:
            break
    return found
