"""Imports contracts when asked to update: a row for an existing contract changes it, as the API would."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from db.contracts import contracts, facts
from db.contracts.contracts import CONTRACTS
from db.contracts.customers import CUSTOMERS
from db.core.repository import ALL
from db.imports.changes import ImportChange
from db.imports.spool import Item
from domain.access.rights import EVERYTHING
from domain.collection.payment_details import ACCOUNT_FIELDS, BankAccount, PaymentDetails
from domain.contracts.addresses import Address
from domain.contracts.contract import Contract
from domain.contracts.customers import Customer, is_automatic
from domain.contracts.facts import FactKind, of_kind
from domain.ids import Kind
from domain.problems import Cause, ErrorCode, Refusal
from domain.texts import fold
from formats import layouts
from formats.postal_codes import filled_address
from services.contracts import contract_details
from services.contracts.applications import SetSite, set_site
from services.contracts.contract_details import UpdateContract, update_contract
from services.contracts.customers import (
    SetPaymentDetails,
    UpdateCustomer,
    set_payment_details,
    update_customer,
)
from services.core.runtime import UnitOfWork
from services.imports.contracts import CONTRACTS_IMPORT, bank_account, read_rows, row_of
from services.imports.importer import Chunk, Facts

Row = dict[str, Any]

_OF_CUSTOMER = {
    "customer_number": "number",
    "customer_name": "name",
    "customer_kana": "kana",
    **{name: name for name in ("postal_code", "address", "phone", "email", "bill_delivery")},
}
_OF_CONTRACT = (*contract_details.FIELDS, "site")
_OF_PAYMENT = ("payment_method", "card_token", "payer_code", "mandate_number")
_FIXED = ("plan", "capacity", "bill_from", "applied_on", "power_factor", "qualifications")
"""The columns that bills rest on. A row may repeat them, but not change them."""
_READ = {*_OF_CUSTOMER, *_OF_CONTRACT, *_OF_PAYMENT, *ACCOUNT_FIELDS, *_FIXED}
_READ |= {"supply_point", "supply_start", "yucho_number", "override_reason"}

NO_CONTRACT = Cause(
    "no_contract_to_update",
    ErrorCode.NOT_FOUND,
    "There is no such contract to update, and a new one needs {field}.",
    "更新する契約が見つかりません。新しく登録するには {field} が必要です。",
)
WHICH_CONTRACT = Cause(
    "which_contract_to_update",
    ErrorCode.INVALID_INPUT,
    "This supply point has several contracts; give supply_start to say which one is meant.",
    "この供給地点には複数の契約があります。supply_start でどの契約かを指定してください。",
)
NOT_UPDATABLE = Cause(
    "not_updatable",
    ErrorCode.CONFLICT,
    "The contract {id} has another {field}. Bills rest on that, so an import cannot change it.",
    "契約 {id} の {field} と違います。料金計算に関わる項目のため、取込では変更できません。",
)
OTHER_PERSON = Cause(
    "other_person",
    ErrorCode.CONFLICT,
    "This row seems to name someone other than the holder of {id}. Hand the contract over with a change of "
    "name, or correct the name on the customer's page.",
    "契約 {id} の契約者とは別の方のようです。名義変更を行うか、お客さまの画面で氏名を訂正してください。",
)
SAID_ABOVE = Cause(
    "said_above",
    ErrorCode.CONFLICT,
    "Line {line} gives another {field} for the same customer or contract; make the two agree.",
    "同じお客さま・契約の {field} が{line}行目と違います。内容をそろえてください。",
)


class _Stored(NamedTuple):
    contract: Contract
    customer: Customer
    payment: PaymentDetails

    @property
    def cells(self) -> Row:
        """Everything that an update can change, by column."""
        return {
            **{column: getattr(self.customer, name) for column, name in _OF_CUSTOMER.items()},
            **{name: getattr(self.contract, name) for name in _OF_CONTRACT},
            "payment_method": self.payment.method,
            **{name: getattr(self.payment, name) for name in (*ACCOUNT_FIELDS, *_OF_PAYMENT[1:])},
        }


def _read(path: Path, found: Facts) -> Iterator[Item]:
    return read_rows(path, found, layouts.CONTRACT_UPDATES)


async def _apply(chunk: Chunk) -> None:
    work, points = chunk.work, [item.key for item in chunk.items]
    held = await CONTRACTS.find(work.conn, EVERYTHING, ALL.among("supply_point", points))
    await CUSTOMERS.lock(work.conn, EVERYTHING, ALL.among("id", [one.customer_id for one in held]))
    at_point = await contracts.at_points(work.conn, points, lock=True)
    stored = await _load(work, [contract for there in at_point.values() for contract in there])
    new, counts, unread = [], Counter[str](), Counter[str]()
    said: dict[tuple[int, str], tuple[int | None, object]] = {}
    for item in chunk.items:
        row = row_of(item)
        try:
            if not (contract := _meant(row, at_point.get(item.key, []), work)):
                new.append(item)
                continue
            _check_fixed(row, contract)
            given = _given(row, stored[contract.id])
            said |= _agreed(said, item.line, given, contract)
            changes = await _update(chunk, item, given, stored[contract.id])
        except Refusal as refusal:
            chunk.refuse(item, refusal.problem)
            continue
        chunk.changes += changes
        counts["updated" if changes else "unchanged"] += 1
        unread.update(column for column, value in row.items() if value is not None and column not in _READ)
    chunk.progress.add({**counts, "not_updated": unread})
    if new:
        await CONTRACTS_IMPORT.apply(replace(chunk, items=new))


async def _load(work: UnitOfWork, found: list[Contract]) -> dict[int, _Stored]:
    people = await CUSTOMERS.by_ids(work.conn, EVERYTHING, [one.customer_id for one in found])
    payments = await contracts.payment_details_of(work.conn, [one.id for one in found])
    return {one.id: _Stored(one, people[one.customer_id], payments[one.id]) for one in found}


async def _reload(work: UnitOfWork, contract: Contract) -> _Stored:
    return (await _load(work, [await CONTRACTS.get(work.conn, EVERYTHING, contract.public_id)]))[contract.id]


def _meant(row: Row, there: list[Contract], work: UnitOfWork) -> Contract | None:
    """Returns the contract that a row is about, or None if the row is a whole new one."""
    found = [one for one in there if not one.cancelled and row["supply_start"] in (None, one.supply_start)]
    found = [one for one in found if not one.has_ended(work.today)] or found
    if len(found) > 1:
        raise WHICH_CONTRACT(field="supply_start")
    for column in () if found else layouts.CONTRACTS.columns:
        if column.required and row[column.name] is None:
            raise NO_CONTRACT(field=column.name)
    return found[0] if found else None


def _check_fixed(row: Row, contract: Contract) -> None:
    """A row may give the plan and capacity of today, or those that the contract started with."""
    given = {column: row[column] for column in _FIXED if row[column] is not None}
    if "capacity" in given:
        given["capacity"] = Decimal(given["capacity"])
    if "qualifications" in given:
        given["qualifications"] = tuple(sorted(given["qualifications"]))
    for column, value in given.items():
        if value not in (getattr(contract, column), getattr(contract, f"first_{column}", None)):
            raise NOT_UPDATABLE(field=column, id=contract.public_id)


def _given(row: Row, stored: _Stored) -> Row:
    """Returns the row's filled cells in the form in which they are stored."""
    cells = stored.cells
    given = {column: row[column] for column in cells if column not in ACCOUNT_FIELDS}
    for prefix in ("", "site_"):
        code, text = f"{prefix}postal_code", f"{prefix}address"
        filled = filled_address(row[code], row[text], prefix)
        given[code], given[text] = filled if row[text] else Address(filled.postal_code, None)
    if account := _account(row, stored):
        account = account.checked().knowing(stored.payment.bank_account)
        given |= {name: getattr(account, name) for name in ACCOUNT_FIELDS}
    return {column: value for column, value in given.items() if value is not None}


def _account(row: Row, stored: _Stored) -> BankAccount | None:
    """Returns the row's account. A 記号 or a holder's name alone is for the stored one."""
    old = stored.payment.bank_account
    if not old or any(row[name] for name in ("bank_code", "branch_code", "account_number", "yucho_number")):
        return bank_account(row)
    given = {name: row[name] for name in ("yucho_symbol", "account_holder", "account_type") if row[name]}
    return replace(old, **given) if given else None


def _agreed(
    said: dict[tuple[int, str], tuple[int | None, object]], line: int | None, given: Row, contract: Contract
) -> dict[tuple[int, str], tuple[int | None, object]]:
    """Refuses a row that contradicts an earlier one, and returns what this one says."""
    own = {
        (contract.customer_id if column in _OF_CUSTOMER else contract.id, column): (line, value)
        for column, value in given.items()
    }
    for key, (_, value) in own.items():
        if key in said and said[key][1] != value:
            raise SAID_ABOVE(field=key[1], line=said[key][0])
    return own


async def _update(chunk: Chunk, item: Item, given: Row, stored: _Stored) -> list[ImportChange]:
    if given.items() <= stored.cells.items():
        return []
    work, contract = chunk.work, stored.contract
    before = await _reload(work, contract)  # an earlier row may have changed the same customer
    async with work.attempt():
        await _change(work, before, given, row_of(item))
    old, new = before.cells, (await _reload(work, contract)).cells
    own = (chunk.job_id, item.line or 0, contract.id, contract.customer_id)
    return [
        ImportChange(0, *own, column, _text(old[column]), _text(new[column]))
        for column in old
        if old[column] != new[column]
    ]


def _text(value: object) -> str | None:
    return None if value is None else str(value)


async def _change(work: UnitOfWork, stored: _Stored, given: Row, row: Row) -> None:
    cells = stored.cells
    changed = {column for column, value in given.items() if value != cells[column]}
    on: Row = {"contract_id": stored.contract.public_id, "override_reason": row["override_reason"]}
    if changed & _OF_CUSTOMER.keys():
        await _check_same_person(work, stored, given)
        details = {name: given.get(column) for column, name in _OF_CUSTOMER.items()}
        await update_customer.apply(
            work, UpdateCustomer(customer_id=Kind.CUSTOMER.id(stored.customer.id), **details)
        )
    if changed & {*contract_details.FIELDS}:
        own: Row = {name: given.get(name) for name in contract_details.FIELDS}
        await update_contract.apply(work, UpdateContract(**on, **own))
    if "site" in changed:
        await set_site.apply(work, SetSite(**on, site=given["site"]))
    if changed & {*_OF_PAYMENT, *ACCOUNT_FIELDS}:
        account = _account(row, stored) if changed & {*ACCOUNT_FIELDS} else None
        means: Row = {name: given.get(name) for name in _OF_PAYMENT}
        if not account and "mandate_number" not in changed:
            del means[
                "mandate_number"
            ]  # given again, it would vouch for an account that the row does not name
        means["mandate_confirmed"] = not stored.payment.mandate_pending  # a book's accounts are in use
        await set_payment_details.apply(work, SetPaymentDetails(**on, **means, bank_account=account))


async def _check_same_person(work: UnitOfWork, stored: _Stored, given: Row) -> None:
    """Refuses another name with another number, or on a contract that has changed hands."""
    contract, customer, _ = stored
    if fold(given.get("customer_name", customer.name)) == fold(customer.name):
        return
    number = given.get("customer_number")
    if number == customer.number:
        return
    renumbered = number and not is_automatic(customer.number or "")
    if renumbered or of_kind(await facts.standing_of(work.conn, contract.id), FactKind.NAME_CHANGE):
        raise OTHER_PERSON(field="customer_name", id=contract.public_id)


CONTRACT_UPDATES = CONTRACTS_IMPORT._replace(read=_read, apply=_apply, chunk_items=500, shared=False)
"""It is not shared, because a file need not say which of its rows are of one customer."""
