"""Finds customers and contracts by whatever a caller can say on the phone."""

import re
import unicodedata
from collections.abc import Callable
from datetime import date
from functools import partial
from typing import NamedTuple

from db.contracts.contracts import CONTRACTS
from db.core.connection import Connection
from db.core.repository import Where, where
from domain.access.rights import Scope
from domain.contracts.contract import Contract, ContractStatus
from domain.contracts.customers import LONGEST_TERM, phone_spellings
from domain.texts import LONGEST_TEXT, fold

FEWEST_LAST_DIGITS = 4
_LAST_CHARACTER = "\U0010ffff"
_CURRENT_DETAILS = "customer_details d JOIN customers c ON c.id = d.customer_id AND c.details_id = d.id"
_STATUS_TESTS = {
    ContractStatus.UPCOMING: "t.supply_start > ? AND t.supply_end IS DISTINCT FROM t.supply_start",
    ContractStatus.ACTIVE: "t.supply_start <= ? AND t.supply_end IS NULL",
    ContractStatus.ENDING: "daterange(t.supply_start, t.supply_end) @> ?::date AND t.supply_end IS NOT NULL",
    ContractStatus.ENDED: "t.supply_end <= ? AND t.supply_end > t.supply_start",
    ContractStatus.CANCELLED: "t.supply_end = t.supply_start AND t.closed_on <= ?",
}


class _Select(NamedTuple):
    """SQL that selects ids, and its values."""

    sql: str
    values: tuple[object, ...]


class _Index(NamedTuple):
    """An index that is searched by prefix, which costs the same however many rows it has."""

    source: str
    key: str
    typed: str = "?::text"
    """Makes a key of what was typed."""
    only: str = "true"

    def starting(self, prefix: str, at_most: int | None) -> _Select:
        return _Select(
            f"""SELECT {self.source} WHERE {self.only} AND {self.key}
                BETWEEN (nullif({self.typed}, '') COLLATE "C") AND (({self.typed} || ?) COLLATE "C")
                ORDER BY {self.key} LIMIT ?""",
            (prefix, prefix, _LAST_CHARACTER, at_most),
        )


_PLAIN, _ADDRESS = "plain_kanji(?)", "address_term(address_parts(?))"
_TERM = _Index("customer_id FROM search_terms", "term", _PLAIN)
_VARIANT_TERM = _TERM._replace(key="plain_kanji(term)", only="plain_kanji(term) <> term")
_PHONE_END = _Index(
    f"c.id FROM {_CURRENT_DETAILS}",
    """reverse(translate(d.phone, '+() -', '')) COLLATE "C" """,
    only="d.phone IS NOT NULL",
)
_EMAIL = _PHONE_END._replace(key='lower(d.email) COLLATE "C"', only="d.email IS NOT NULL")
_CUSTOMER_ADDRESS = _Index("customer_id FROM customer_address_terms", "term", _ADDRESS)
_SUPPLY_POINT = _Index("id FROM contracts", "supply_point")
_SUPPLY_POINT_END = _Index("id FROM contracts", "reverse(supply_point)")
_SITE_ADDRESS = _Index("contract_id FROM site_address_terms", "term", _ADDRESS)

_Prefixes = list[tuple[_Index, str]]


def _folded(text: str) -> str:
    return fold(text)[:LONGEST_TERM]


def _spelled(text: str) -> str:
    """Returns a text in half-width, with its punctuation."""
    return unicodedata.normalize("NFKC", text[:LONGEST_TEXT]).strip()


def _from_end(index: _Index, text: str) -> _Prefixes:
    digits = _folded(text)
    return [(index, digits[::-1])] if digits.isdecimal() and len(digits) >= FEWEST_LAST_DIGITS else []


def _of_customer(text: str) -> _Prefixes:
    """Returns where a name, a number, a phone or a mail address would be."""
    term, mailbox = _folded(text), _spelled(text).lower()
    found = [(_TERM, one) for one in phone_spellings(term)] + [(_VARIANT_TERM, term)]
    return found + _from_end(_PHONE_END, text) + ([(_EMAIL, mailbox)] if "@" in mailbox else [])


def _of_address(index: _Index, text: str) -> _Prefixes:
    return [(index, _spelled(text))] if len(_folded(text)) > 1 else []


def _any(prefixes: _Prefixes, at_most: int | None = None, *more: _Select) -> _Select:
    selects = [*(index.starting(prefix, at_most) for index, prefix in prefixes), *more]
    return _Select(
        " UNION ALL ".join(f"({one.sql})" for one in selects),
        tuple(value for one in selects for value in one.values),
    )


def _invoice_number(text: str) -> tuple[str, int]:
    number = re.fullmatch(r"([a-z]{1,6})0*([0-9]{1,15})", fold(text))
    return (number[1].upper(), int(number[2])) if number else ("", 0)


def with_status(status: ContractStatus, today: date) -> Where:
    return where(_STATUS_TESTS[status], today)


def invoice_numbered(text: str) -> Where:
    return where("t.prefix = ? AND t.serial = ?", *_invoice_number(text))


def customers_matching(text: str) -> Where:
    found = _any(_of_customer(text) + _of_address(_CUSTOMER_ADDRESS, text))
    return where(f"t.id = ANY(ARRAY({found.sql}))", *found.values)


def addressed_to(customer: int | str) -> Where:
    """Selects the invoices that name a customer, who is given by id or by a search's text."""
    theirs, values = ("?", (customer,)) if isinstance(customer, int) else _any(_of_customer(customer))
    return where(
        f"""t.contract_id = ANY(ARRAY(SELECT id FROM contracts WHERE customer_id IN ({theirs})
                UNION SELECT contract_id FROM payment_details WHERE former_holder_id IN ({theirs})))
            AND t.recipient_id IN (SELECT id FROM customer_details WHERE customer_id IN ({theirs}))""",
        *values * 3,
    )


def contracts_matching(text: str, at_most: int | None = None, *, by_address: bool = True) -> Where:
    """Selects matching contracts. `at_most` limits each way of matching, for a quick, partial answer."""
    of_customer = _of_customer(text)
    of_contract = [(_SUPPLY_POINT, _folded(text)), *_from_end(_SUPPLY_POINT_END, text)]
    if by_address:
        of_customer += _of_address(_CUSTOMER_ADDRESS, text)
        of_contract += _of_address(_SITE_ADDRESS, text)
    customers = _any(of_customer, at_most)
    found = _any(
        of_contract,
        at_most,
        _Select(
            f"SELECT id FROM contracts WHERE customer_id = ANY(ARRAY({customers.sql}))", customers.values
        ),
        _Select("SELECT contract_id FROM invoices WHERE prefix = ? AND serial = ?", _invoice_number(text)),
    )
    return where(f"t.id = ANY(ARRAY({found.sql}))", *found.values)


async def first_matches(conn: Connection, scope: Scope, text: str, size: int) -> list[Contract]:
    """Addresses come last, so that those who live in 千葉 do not crowd out those who are called so."""
    found = await _widening(conn, scope, partial(contracts_matching, text, by_address=False), size)
    if len(found) < size:
        ids = {contract.id for contract in found}
        rest = await _widening(conn, scope, partial(contracts_matching, text), size)
        found += [contract for contract in rest if contract.id not in ids]
    return found[:size]


async def _widening(
    conn: Connection, scope: Scope, matching: Callable[[int | None], Where], size: int
) -> list[Contract]:
    """Searches ever wider until it has `size`, as matches may be out of scope, repeat or lack a contract."""
    for at_most in (size, size * 10, None):
        found = await CONTRACTS.find(conn, scope, matching(at_most), limit=size)
        if len(found) == size:
            break
    return found
