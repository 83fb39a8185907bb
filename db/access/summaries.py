"""A few facts by which a person knows a record of any kind. They are read afresh, so erasure reaches them."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from db.core.connection import Connection
from domain.ids import Id, Kind


class Summary(NamedTuple):
    id: Id
    facts: dict[str, Any]
    parent: Id | None


class _Source(NamedTuple):
    table: str
    facts: str
    """The columns, which are named as in the audit trail."""
    parent: str = "NULL"
    """SQL for the public id of the record that it belongs to."""


def _id(kind: Kind, column: str) -> str:
    return f"'{kind}_' || t.{column}"


def _name_of(customer_id: str) -> str:
    return f"""(SELECT d.name FROM customers u JOIN customer_details d ON d.id = u.details_id
        WHERE u.id = t.{customer_id}) AS name"""


_CONTRACT, _CUSTOMER = _id(Kind.CONTRACT, "contract_id"), _id(Kind.CUSTOMER, "customer_id")
_LINE = "line ->> 1 AS label"
_BILL_MONTH = "to_char(bill_month, 'YYYY-MM') AS bill_month"
SOURCES = {
    Kind.AGENT_PAYER: _Source("agent_payers", "name"),
    Kind.AGENT_PAYOUT: _Source("agent_payouts", "paid_on, amount"),
    Kind.APPLICATION: _Source("supply_applications", "name, submitted_on"),
    Kind.APPROVAL_REQUEST: _Source("approval_requests", "action AS requested, amount"),
    Kind.ARRANGEMENT: _Source("arrangements", f"{_name_of('customer_id')}, kind, made_on", _CUSTOMER),
    Kind.AUDIT_ENTRY: _Source("audit", "at AS created_at"),
    Kind.BATCH: _Source("batches", "retailer, method, collect_on"),
    Kind.BATCH_ITEM: _Source("batch_items", "amount", _id(Kind.BATCH, "batch_id")),
    Kind.CARD_RETURN: _Source("card_returns", "made_on, amount", _CONTRACT),
    Kind.CHANGE: _Source("contract_changes", "plan, asked_on", _CONTRACT),
    Kind.CHARGE: _Source("waiting_charges", _LINE, _CONTRACT),
    Kind.CHARGE_TYPE: _Source("charge_types", "label"),
    Kind.CHARGE_WAIVER: _Source("charge_outcomes", f"{_LINE}, decided_on", _CONTRACT),
    Kind.COLLECTION_AGENT: _Source("collection_agents", "name"),
    Kind.COMMISSION_ADJUSTMENT: _Source("commission_adjustments", "partner, amount"),
    Kind.COMMISSION_RULE: _Source("commission_rules", "partner, to_char(from_month, 'YYYY-MM') AS month"),
    Kind.COMMISSION_STATEMENT: _Source(
        "commission_statements", "partner, to_char(month, 'YYYY-MM') AS month"
    ),
    Kind.CONTRACT: _Source("contracts", _name_of("customer_id")),
    Kind.CUSTOMER: _Source("customers", _name_of("id")),
    Kind.DELIVERY: _Source("deliveries", "due_at", _id(Kind.WEBHOOK, "webhook_id")),
    Kind.DEPOSIT: _Source("deposits", "received_on, amount", _CONTRACT),
    Kind.DETAILS: _Source("customer_details", "name, since", _CUSTOMER),
    Kind.DOCUMENT: _Source(
        "contract_documents",
        "kind, made_on",
        f"coalesce({_CONTRACT}, {_id(Kind.APPLICATION, 'application_id')})",
    ),
    Kind.EXCEPTION: _Source("exceptions", "kind, cause, raised_on", _CONTRACT),
    Kind.FACT: _Source("contract_facts", "kind, first_day", _CONTRACT),
    Kind.FILE: _Source("files", "created_at", _id(Kind.JOB, "job_id")),
    Kind.GRID_FILING: _Source(
        "grid_filings",
        "procedure, wanted_on",
        f"coalesce({_id(Kind.APPLICATION, 'application_id')}, {_CONTRACT})",
    ),
    Kind.INDEX_VALUE: _Source(
        "index_values", "upper(name) AS index, scope, to_char(month, 'YYYY-MM') AS month, value::text"
    ),
    Kind.INVOICE: _Source("invoices", "prefix || '-' || to_char(serial, 'FM999900000000') AS number"),
    Kind.ISSUER: _Source("issuers", "name"),
    Kind.JOB: _Source("jobs", "kind, created_at"),
    Kind.LADDER: _Source("ladders", "retailer"),
    Kind.METER_PERIOD: _Source("meter_periods", _BILL_MONTH, _CONTRACT),
    Kind.NOTE: _Source("customer_notes", f"{_name_of('customer_id')}, kind, written_on", _CUSTOMER),
    Kind.NOTICE: _Source("notices", "kind, dated_on"),
    Kind.OLD_ARREARS: _Source("old_arrears", "due_on, amount", _CONTRACT),
    Kind.ONE_OFF_CHARGE: _Source("one_off_charges", f"{_LINE}, entered_on", _CONTRACT),
    Kind.PAST_PERIOD: _Source("past_periods", _BILL_MONTH, _CONTRACT),
    Kind.PAYMENT: _Source("payments", "kind, paid_on, amount", _CONTRACT),
    Kind.PAYMENT_DETAILS: _Source(
        "payment_details",
        """method, bank_code || '-' || branch_code AS bank, '****' || right(account_number, 3) AS number,
            since""",
        _CONTRACT,
    ),
    Kind.PAYOUT: _Source("payouts", "paid_on, amount", _CONTRACT),
    Kind.POSTING: _Source("ledger", "posted_on, amount", _CONTRACT),
    Kind.REFUND_BATCH: _Source("refund_batches", "pay_on"),
    Kind.REMITTER: _Source("remitters", "retailer, since"),
    Kind.RETURN_INVOICE: _Source(
        "return_invoices", "prefix || '-R' || to_char(serial, 'FM999900000000') AS number"
    ),
    Kind.SAVED_CARD: _Source("saved_cards", "brand, started_on", _CONTRACT),
    Kind.SLIP_AGENT: _Source("slip_agents", "retailer"),
    Kind.STAFF: _Source("staff", "name"),
    Kind.STATEMENT_LAYOUT: _Source("statement_layouts", "name"),
    Kind.TARIFF: _Source("tariff_versions", "retailer, version"),
    Kind.TOKEN: _Source(
        "tokens", "CASE WHEN role NOT IN ('CUSTOMER', 'APPLICANT') THEN name END AS name, role", _CUSTOMER
    ),
    Kind.TRANSFER: _Source("transfers", "paid_on, amount"),
    Kind.WEBHOOK: _Source("webhooks", "partner, created_at"),
}
"""Every kind but the event, which has no index by id and is never audited."""


async def of_ids(conn: Connection, ids: Iterable[str]) -> list[Summary]:
    """Leaves out an id that names no record."""
    given, found = set(ids), []
    for kind, (table, facts, parent) in SOURCES.items():
        if numbers := [number for one in given if (number := kind.number(one))]:
            sql = f"""SELECT t.id, (SELECT json_strip_nulls(to_json(f)) FROM (SELECT {facts}) f), {parent}
                FROM {table} t WHERE t.id = ANY($1) ORDER BY t.id"""
            found += [Summary(kind.id(row[0]), row[1], row[2]) for row in await conn.fetch(sql, numbers)]
    return found
