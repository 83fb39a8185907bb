"""Imports contracts, with their customers, opening balances and deposits."""

import hashlib
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import fields
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from db.collection import mandates
from db.contracts import contracts, customers
from db.contracts.customers import CUSTOMERS, NewCustomer
from db.core.repository import ALL
from db.imports.spool import Claims, Item
from domain.access.rights import EVERYTHING
from domain.billing.delivery import BillDelivery, check_delivery
from domain.collection.payment_details import BankAccount, PaymentInstrument
from domain.contracts.addresses import DOUBTFUL_CODE, DOUBTFUL_SITE_CODE, Address
from domain.contracts.applications import check_vacant
from domain.contracts.breakers import MainBreaker
from domain.contracts.checks import LONGEST_REASON, FailedCheck, enforce
from domain.contracts.contract import Contract
from domain.contracts.customers import Customer, Details, is_automatic
from domain.ids import Id
from domain.problems import Cause, ErrorCode, Refusal
from domain.receivables.opening_balances import Opening
from domain.tariffs.check_rules import Outcome
from domain.tariffs.tariff import Plan
from domain.texts import fold, optional_text
from formats.layouts import CONTRACTS
from formats.postal_codes import address_problem, filled_address
from formats.tables import Layout, open_table
from services.contracts.applications import CreateContract, drafted, store
from services.contracts.checks import ApplicationContext, CheckResult, record
from services.contracts.customers import MANDATE_TAKEN, NUMBER_TAKEN, RESERVED_NUMBER, customer_number
from services.core.runtime import UnitOfWork
from services.imports.importer import Chunk, Facts, Importer, table_items
from services.receivables.books import Books

_BANK_COLUMNS = ("bank_code", "branch_code", "account_number", "account_holder")
_DETAIL_COLUMNS = ("customer_name", "customer_kana", "address", "phone", "email")
_LATER_COLUMNS = {
    "postal_code",
    "site_postal_code",
    "site_address",
    "yucho_symbol",
    "yucho_number",
    "mandate_number",
    "bill_delivery",
}
"""The columns that release 0.1.0 ignored, and so left out of a row's digest."""
_AS_THEY_ARE = {field.name for field in fields(CreateContract)} & {
    column.name for column in CONTRACTS.columns
}
_AS_THEY_ARE -= {"capacity", "override_reason", "site_postal_code", "site_address"}
"""The columns that go straight into the application's field of the same name."""

WRONG_UNIT = Cause(
    "wrong_unit",
    ErrorCode.INVALID_INPUT,
    "The capacity is given in {given}, but the plan {plan} takes {unit}.",
    "契約容量の単位が {given} ですが、プラン {plan} の単位は {unit} です。",
)
PART_OF_ACCOUNT = Cause(
    "part_of_account",
    ErrorCode.INVALID_INPUT,
    "The bank account is incomplete: {field} is blank.",
    "口座情報が不足しています。{field} が空欄です。",
)
PART_OF_BREAKER = Cause(
    "part_of_breaker",
    ErrorCode.INVALID_INPUT,
    "A main breaker needs both its amperes and its wiring, but {field} is blank.",
    "主開閉器には定格電流と電気方式の両方が必要です。{field} が空欄です。",
)
IMPORTED_OTHERWISE = Cause(
    "imported_otherwise",
    ErrorCode.CONFLICT,
    "This contract exists already, with other details. Ask the import to update, or change {id} itself.",
    "この契約は別の内容で登録済みです。更新を指定して取り込むか、契約 {id} を直接変更してください。",
)
USED_ABOVE = Cause(
    "used_above",
    ErrorCode.CONFLICT,
    "Line {line} gives the payer code {number} to another contract.",
    "振込依頼人コード {number} は{line}行目で別の契約に使われています。",
)
MANDATE_ABOVE = Cause(
    "mandate_above",
    ErrorCode.CONFLICT,
    "Line {line} gives the same mandate number. Rows may share one only if they share a customer number.",
    "同じ口座振替顧客番号が{line}行目にあります。共用できるのは、お客さま番号が同じ行だけです。",
)
DETAILS_ABOVE = Cause(
    "details_above",
    ErrorCode.CONFLICT,
    "Line {line} has the customer number {number} with another {field}; make the two agree, "
    "or give each its own number.",
    "お客さま番号 {number} の {field} が{line}行目と違います。内容をそろえるか、別の番号にしてください。",
)
OTHER_DETAILS = Cause(
    "other_details",
    ErrorCode.CONFLICT,
    "The customer {number} exists with another {field}. A new contract never changes its customer; "
    "update them first, or leave it blank.",
    "お客さま番号 {number} は別の {field} で登録済みです。新しい契約の行では変更できません。"
    "先にお客さま情報を変更するか、空欄にしてください。",
)


_COLUMNS = [column.name for column in CONTRACTS.columns]


class _Applicant(NamedTuple):
    contract: Contract
    instrument: PaymentInstrument
    customer: NewCustomer
    opening: Opening
    plan: Plan
    failures: list[FailedCheck]
    override_reason: str | None


def read_rows(path: Path, facts: Facts, layout: Layout = CONTRACTS) -> Iterator[Item]:
    with open_table(path, layout) as table, closing(Claims()) as claims:
        for item in table_items(table, facts, "supply_point", "supply_start"):
            try:
                yield item if item.problem else _with_claims(claims, item)
            except Refusal as refusal:
                yield item._replace(value=None, problem=refusal.problem.at_row(item.line or 0))


def _with_claims(claims: Claims, item: Item) -> Item:
    row, details = item.value, _claim(claims, item)
    ties = [f"customer {customer_number(row['customer_number'])}"] if row["customer_number"] else []
    if row["site"]:
        ties.append("sites")  # one lock guards them all
    return Item(item.key, item.order, item.line, item.cells, (tuple(row.values()), details), ties=ties)


def row_of(item: Item) -> dict[str, Any]:
    """Returns an item's values by column. They are spooled without the names, which halves the work."""
    return dict(zip(_COLUMNS, item.value[0], strict=True))


def _claim(claims: Claims, item: Item) -> Details:
    """Checks a row's numbers against the rows above. A customer's details are those of their first row."""
    row = item.value
    details = Details(*(row[column] for column in _DETAIL_COLUMNS))
    details = details.checked() if details.name else details  # a row that updates may leave the name out
    if row["postal_code"]:
        details = details._replace(postal_code=row["postal_code"])
    if row["mandate_number"] and row["plan"]:
        holder, retailer = row["customer_number"] or (item.key, item.order), row["plan"].partition("/")[0]
        line, owner = claims.first(f"mandate {retailer}", row["mandate_number"], item.line, holder)
        if owner != holder:
            raise MANDATE_ABOVE(field="mandate_number", line=line)
    if code := row["payer_code"]:
        line, owner = claims.first("payer", code, item.line, (item.key, item.order))
        if owner != (item.key, item.order):
            raise USED_ABOVE(field="payer_code", line=line, number=code)
    if number := customer_number(row["customer_number"]):
        line, (first, delivery) = claims.first("customer", number, item.line, (details, row["bill_delivery"]))
        if line != item.line and (column := _differing(details, first)):
            raise DETAILS_ABOVE(field=column, line=line, number=number)
        details = first
        if row["bill_delivery"] not in (None, delivery):
            raise DETAILS_ABOVE(field="bill_delivery", line=line, number=number)
    return details


def _differing(given: Details, kept: Details) -> str | None:
    """Returns the first column whose value would be lost."""
    columns = zip(_DETAIL_COLUMNS, given, kept, strict=False)
    return next((column for column, new, old in columns if new and fold(new) != fold(old or "")), None)


def _breaker(row: dict[str, Any]) -> MainBreaker | None:
    amperes, wiring = row["breaker_amperes"], row["breaker_wiring"]
    if (amperes is None) != (wiring is None):
        raise PART_OF_BREAKER(field="breaker_amperes" if wiring else "breaker_wiring")
    return MainBreaker(amperes=amperes, wiring=wiring) if wiring else None


def bank_account(row: dict[str, Any]) -> BankAccount | None:
    """Returns a row's account. Japan Post Bank's 記号 and 番号 stand in for the codes and the number."""
    symbol, number = (row[name] if int(row[name] or 0) else None for name in ("yucho_symbol", "yucho_number"))
    needed = dict.fromkeys(_BANK_COLUMNS)
    if symbol or number:
        needed = dict.fromkeys(
            ("yucho_symbol", "account_number" if row["account_number"] else "yucho_number", "account_holder")
        )
    if not any(row[column] for column in needed):
        return None
    if blank := next((column for column in needed if not row[column]), None):
        raise PART_OF_ACCOUNT(field=blank)
    return BankAccount(
        **{name: row[name] or "" for name in _BANK_COLUMNS},
        account_type=row["account_type"] or 1,
        yucho_symbol=symbol,
        yucho_number=number,
    )


def _address(code: str | None, text: str | None, doubt: Cause, failures: list[FailedCheck]) -> Address:
    """Fills in an address. A doubtful postal code is flagged, as it is no reason to leave a contract out."""
    if not (code or text):
        return Address(None, None)
    try:
        address = filled_address(code, text)
        sound = not address_problem(address)
    except Refusal:
        address, sound = Address(None, optional_text(text, "address")), False
    if not sound:
        failures.append(FailedCheck(Outcome.FLAG, doubt.problem()))
    return address


def _applicant(work: UnitOfWork, row: dict[str, Any], details: Details, customer_id: int) -> _Applicant:
    plan, capacity = work.catalog.plan(row["plan"]), row["capacity"]
    if capacity is not None and capacity.unit and plan.unit and capacity.unit != plan.unit:
        raise WRONG_UNIT(field="capacity", given=capacity.unit, plan=plan.code, unit=plan.unit)
    request = CreateContract(
        customer_id=Id(""),
        capacity=None if capacity is None else Decimal(capacity),
        breaker=_breaker(row),
        bank_account=bank_account(row),
        **{column: row[column] for column in _AS_THEY_ARE},
    )
    in_force, contract, instrument, failures = drafted(work, request)
    opening = Opening(
        row["opening_balance"], row["opening_due_on"], row["deposit"], row["deposit_received_on"]
    )
    opening.check(plan, work.today)
    details = details.at(_address(*details.mailing_address, DOUBTFUL_CODE, failures))
    site = _address(row["site_postal_code"], row["site_address"], DOUBTFUL_SITE_CODE, failures)
    customer = NewCustomer(
        details, customer_number(row["customer_number"]), None, row["bill_delivery"] or BillDelivery.STANDARD
    )
    contract = contract._replace(
        customer_id=customer_id,
        site_postal_code=site.postal_code,
        site_address=site.text,
        import_digest=_digest(row),
    )
    reason = optional_text(row["override_reason"], "override_reason", LONGEST_REASON)
    return _Applicant(contract, instrument, customer, opening, in_force, failures, reason)


def _digest(row: dict[str, Any]) -> bytes:
    given = sorted(
        [(k, str(v.normalize() if isinstance(v, Decimal) else v)) for k, v in row.items() if v is not None]
    )
    return hashlib.sha256(ascii(given).encode()).digest()[:16]


async def _apply(chunk: Chunk) -> None:
    work, conn, rows = chunk.work, chunk.work.conn, list(map(row_of, chunk.items))
    at_point = await contracts.at_points(conn, [row["supply_point"] for row in rows], lock=False)
    codes = set(await contracts.payer_codes(conn, [row["payer_code"] for row in rows if row["payer_code"]]))
    numbered = ALL.among("number", [row["customer_number"] for row in rows if row["customer_number"]])
    known = {customer.number: customer for customer in await CUSTOMERS.find(conn, EVERYTHING, numbered)}
    ids = {number: customer.id for number, customer in known.items()}
    context = await ApplicationContext.of(work, list(ids.values()), [row["site"] for row in rows])
    holders = await mandates.holders(conn, [row["mandate_number"] for row in rows if row["mandate_number"]])
    accepted, counts = [], Counter[str]()
    for n, (item, row) in enumerate(zip(chunk.items, rows, strict=True), 1):
        try:
            others = at_point.setdefault(item.key, [])
            if _is_repeat(row, others):
                counts["unchanged"] += 1
                if all(other.import_digest != _digest(row) for other in others):
                    counts["needing_update"] += 1
                continue
            # A new customer has a negative id until it is stored.
            details, number = item.value[1], row["customer_number"]
            new = _applicant(work, row, details, ids.setdefault(number, -n) if number else -n)
            check_vacant(new.plan, new.contract, others)
            _check_customer(new.customer, details, known.get(new.customer.number))
            _check_delivery(row["bill_delivery"], details, known.get(new.customer.number))
            mandate = (new.contract.retailer, new.instrument.mandate_number or "")
            if holders.get(mandate, new.contract.customer_id) != new.contract.customer_id:
                raise MANDATE_TAKEN(field="mandate_number")
            if new.instrument.payer_code in codes:
                raise NUMBER_TAKEN(field="payer_code", number=new.instrument.payer_code)
            new.failures.extend(context.failures(new.plan, new.contract))
            enforce(new.failures, new.override_reason)
        except Refusal as refusal:
            chunk.refuse(item, refusal.problem)
            continue
        others.append(new.contract)
        context.admit(new.contract)
        accepted.append(new)
        counts["created"] += 1
        counts["opening_balance"] += new.opening.balance or 0
        counts["deposits"] += new.opening.deposit or 0
    await _store(work, accepted, {number: (c.id, c.details_id) for number, c in known.items()})
    chunk.progress.add({**counts, "by_plan": Counter(new.contract.plan for new in accepted)})


def _check_customer(new: NewCustomer, as_written: Details, customer: Customer | None) -> None:
    """Refuses a row that differs from the customer whose number it gives."""
    if customer:
        column = _differing(new.details, customer.details) and _differing(as_written, customer.details)
        if column == "customer_name":
            raise NUMBER_TAKEN(field="customer_number", number=customer.number)
        if column:
            raise OTHER_DETAILS(field=column, number=customer.number)
    elif new.number and is_automatic(new.number):
        raise RESERVED_NUMBER(field="customer_number")


def _check_delivery(chosen: BillDelivery | None, details: Details, customer: Customer | None) -> None:
    if not customer:
        check_delivery(chosen, details.email)
    elif chosen not in (None, customer.bill_delivery):
        raise OTHER_DETAILS(field="bill_delivery", number=customer.number)


def _is_repeat(row: dict[str, Any], others: list[Contract]) -> bool:
    alike = [other for other in others if other.supply_start == row["supply_start"]]
    if not alike:
        return False
    digests = _digest(row), _digest({name: row[name] for name in row.keys() - _LATER_COLUMNS})
    if any(other.import_digest in digests for other in alike):
        return True
    if same := next((other for other in alike if not other.cancelled), None):
        raise IMPORTED_OTHERWISE(field="supply_point", id=same.public_id if same.id else row["supply_point"])
    return False


async def _store(work: UnitOfWork, accepted: list[_Applicant], ids: dict[Any, tuple[int, int]]) -> None:
    """Rows with the same customer number share a customer; a row without one has its own."""
    keys = [new.customer.number or n for n, new in enumerate(accepted)]
    fresh: dict[str | int, NewCustomer] = {}
    for key, new in zip(keys, accepted, strict=True):
        if key not in ids:
            fresh.setdefault(key, new.customer)
    ids.update(zip(fresh, await customers.add(work.conn, list(fresh.values()), work.today), strict=True))
    made = await store(
        work,
        [
            (new.contract._replace(customer_id=ids[key][0], recipient_id=ids[key][1]), new.instrument)
            for key, new in zip(keys, accepted, strict=True)
        ],
    )
    judged = zip(made, accepted, strict=True)
    await record(
        work, [CheckResult(c.id, new.failures, new.override_reason) for c, new in judged if new.failures]
    )
    if openings := [
        (contract, new.opening) for contract, new in zip(made, accepted, strict=True) if any(new.opening)
    ]:
        deposited = [contract.id for contract, opening in openings if opening.deposit]
        books = await Books.open(work, [contract for contract, _ in openings], debts_of=(), whole=deposited)
        for contract, opening in openings:
            opening.bring_into(books.accounts[contract.id])
        await books.save()


CONTRACTS_IMPORT = Importer(
    read_rows,
    _apply,
    (CONTRACTS,),
    ("contracts", "customers", "customer_details", "payment_details"),
    shared=True,
)
