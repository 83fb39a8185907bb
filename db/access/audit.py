"""The audit trail."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Any, NamedTuple

from db.core.connection import Connection, copy, next_ids
from db.core.repository import ALL, STAFF_ONLY, Repository, Where, where
from domain.ids import Kind

REMARKS = frozenset({"note", "detail", "reason", "override_reason", "site"})
"""Free-text fields, which may name someone. These alone can be erased from an audit entry."""


class AuditEntry(NamedTuple):
    id: int
    at: datetime
    actor: str
    action: str
    subject: str | None
    contract_id: int | None
    before: Any
    after: Any


class AuditChange(NamedTuple):
    id: int
    audit_id: int
    record: str
    before: Any
    after: Any


class Row(NamedTuple):
    actor: str
    action: str
    subject: str | None
    contract_id: int | None
    before: Any
    after: Any
    id: int | None = None
    """The id from `watch`, if this is the entry that the transaction's changes belong to."""


AUDIT = Repository(
    AuditEntry,
    Kind.AUDIT_ENTRY,
    "audit",
    STAFF_ONLY,
    after="""CASE json_typeof(t.remarks) WHEN 'object' THEN (t.after::jsonb || t.remarks::jsonb)::json
        WHEN 'string' THEN (t.after::jsonb || jsonb_build_object('remarks', t.remarks))::json
        ELSE t.after END""",
)
AUDIT_CHANGES = Repository(AuditChange, None, "audit_changes", STAFF_ONLY)


def made_by(actor: str | None, first: date | None, last: date | None) -> Where:
    """Selects entries by actor and by days in Japan, both included. None leaves a test out."""
    day = "(t.at AT TIME ZONE 'Asia/Tokyo')::date"
    own = ALL.given("split_part(t.actor, ' (', 1) = ?", actor)
    return own.given(f"{day} >= ?", first).given(f"{day} <= ?", last)


def about_record(public_id: str) -> Where:
    return _touching("subject", "record", public_id)


def about_contract(contract_id: int) -> Where:
    return _touching("contract_id", "contract_id", contract_id)


def _touching(of_entry: str, of_change: str, value: object) -> Where:
    ids = f"""SELECT id FROM audit WHERE {of_entry} = ?
        UNION SELECT audit_id FROM audit_changes WHERE {of_change} = ?"""
    return where(f"t.id = ANY(ARRAY({ids}))", value, value)


async def watch(conn: Connection) -> int:
    """Reserves and returns an entry id, under which triggers record the transaction's later changes."""
    return int(await conn.fetchval("SELECT set_config('yakkan.audit', nextval('audit_id_seq')::text, true)"))


async def add(conn: Connection, rows: Sequence[Row]) -> None:
    ids = iter(await next_ids(conn, "audit", sum(row.id is None for row in rows)))
    stored = ((row.id or next(ids), *row[:5], *_remarks_apart(row.after)) for row in rows)
    await copy(conn, "audit", "id actor action subject contract_id before after remarks", stored)


def _remarks_apart(after: object) -> tuple[object, object]:
    if not isinstance(after, dict):
        return after, None
    remarks = {key: value for key, value in after.items() if key in REMARKS and type(value) is str}
    return {key: value for key, value in after.items() if key not in remarks}, remarks or None
