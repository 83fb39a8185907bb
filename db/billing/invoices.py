"""Invoices: written once, with numbers that have no gaps."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from enum import Enum
from itertools import count

from db.billing.encoded_lines import encoded_lines
from db.core.connection import Connection, copy, kept_json, lock
from db.core.repository import OF_CONTRACT, Order, Repository, where
from domain.access.rights import EVERYTHING
from domain.billing.invoice import Draft, Invoice
from domain.billing.issuers import Issuer
from domain.billing.stored_inputs import (
    Basis,
    read_indexes,
    read_spot_days,
    stored_indexes,
    stored_inputs,
)
from domain.contracts.contract import Contract
from domain.ids import Kind
from domain.metering.usage import MeterPeriod
from domain.months import Month

# `OFFSET 0` keeps each test a lookup. Without it, a chunk's query may first hash the whole table.
CANCELLED = """t.kind = 'BILL' AND EXISTS (
    SELECT FROM invoices n WHERE n.period_id = t.period_id AND n.revision = t.revision + 1 OFFSET 0)"""
LIVE_BILLS = where(f"t.kind = 'BILL' AND NOT ({CANCELLED})")
BILLS = where("t.kind = 'BILL'")
ANY_CANCELLED = f"""({CANCELLED}) OR t.kind = 'CHARGES'
    AND EXISTS (SELECT FROM invoices n WHERE n.contract_id = t.contract_id AND n.id > t.id
        AND n.cancels_id = t.id OFFSET 0)"""
_OPEN_ITEM = "SELECT unpaid FROM open_items o WHERE o.contract_id = t.contract_id AND o.invoice_id = t.id"
_UNPAID = f"coalesce(({_OPEN_ITEM}), 0)"
OPEN, SETTLED = where(f"EXISTS ({_OPEN_ITEM})"), where(f"NOT EXISTS ({_OPEN_ITEM})")
BY_DUE_DAY = Order("coalesce(t.due_on, t.issued_on)", date)


def _source(lines: str, inputs: str) -> Repository[Invoice]:
    columns = {"stored_lines": lines, "stored_inputs": inputs, "unpaid": _UNPAID, "cancelled": ANY_CANCELLED}
    return Repository(Invoice, Kind.INVOICE, "invoices", OF_CONTRACT, "", **columns)


INVOICES = _source("t.lines", "t.inputs")
HEADS = _source("NULL", "NULL")
"""Invoices read without their lines and inputs."""

_COLUMNS = """serial prefix id contract_id period_id place cancels_id issuer_id recipient_id
    basis_id total tax untaxed charge levy_sen subsidy_sen
    spike_refund_sen interest_base kwh tax_rate revision bill_month issued_on due_on kind
    plan lines inputs trued_up"""


async def live_bills(conn: Connection, period_ids: Sequence[int]) -> dict[int, Invoice]:
    """Returns the uncancelled bills by period id."""
    if not period_ids:
        return {}
    found = await INVOICES.find(conn, EVERYTHING, LIVE_BILLS.also("t.period_id = ANY(?)", period_ids))
    return {invoice.period_id or 0: invoice for invoice in found}


async def replaced_by(conn: Connection, invoices: Sequence[Invoice]) -> dict[int, Invoice]:
    """Returns, by the id of each reissued bill, the bill that it replaces."""
    wanted = {
        (one.period_id, one.revision - 2): one.id for one in invoices if one.revision and one.revision > 2
    }
    if not wanted:
        return {}
    found = await INVOICES.find(conn, EVERYTHING, BILLS.among("period_id", [period for period, _ in wanted]))
    return {wanted[key]: old for old in found if (key := (old.period_id, old.revision or 0)) in wanted}


async def live_bills_since(conn: Connection, months: Mapping[int, Month]) -> list[Invoice]:
    """Returns each contract's uncancelled bills from the given bill month on."""
    if not months:
        return []
    since = LIVE_BILLS.also(
        "t.contract_id = ANY(?) AND t.bill_month >= ?", list(months), min(months.values())
    )
    found = await INVOICES.find(conn, EVERYTHING, since)
    return [bill for bill in found if bill.bill_month and bill.bill_month >= months[bill.contract_id]]


async def surcharged_from(conn: Connection, months: Mapping[int, Month]) -> list[int]:
    """Returns the periods whose live bill has a surcharge, from each contract's given bill month on."""
    if not months:
        return []
    sql = f"""SELECT t.period_id FROM unnest($1::bigint[], $2::date[]) c(id, month)
        JOIN invoices t ON t.contract_id = c.id AND t.bill_month >= c.month
        WHERE t.kind = 'BILL' AND NOT ({CANCELLED}) AND t.inputs -> 'given_up_on' IS NOT NULL"""
    return [row[0] for row in await conn.fetch(sql, list(months), [m.first_day for m in months.values()])]


class EarlierBill(Enum):
    """PREVIOUS: the latest bill of an earlier month. YEAR_AGO: that of twelve months before."""

    PREVIOUS = "t.bill_month < b.bill_month"
    YEAR_AGO = "t.bill_month + interval '1 year' = b.bill_month"


async def latest_bills_beside(conn: Connection, ids: Sequence[int], which: EarlierBill) -> dict[int, int]:
    """Maps each invoice id (`b`) to the id of its contract's latest live bill (`t`) of that kind."""
    sql = f"""SELECT b.id, latest.id FROM invoices b, LATERAL (
            SELECT t.id FROM invoices t
            WHERE t.contract_id = b.contract_id AND t.kind = 'BILL' AND NOT ({CANCELLED}) AND {which.value}
            ORDER BY t.bill_month DESC, t.id DESC LIMIT 1) latest
        WHERE b.id = ANY($1)"""
    return {row[0]: row[1] for row in await conn.fetch(sql, ids)}


async def bases(conn: Connection, ids: Sequence[int]) -> dict[int, Basis]:
    sql = "SELECT id, tariff_digest, indexes, spot_days, earlier_digests FROM rating_bases WHERE id = ANY($1)"
    return {
        key: Basis(key, digest, read_indexes(values), read_spot_days(days or ()), tuple(earlier or ()))
        for key, digest, values, days, earlier in await conn.fetch(sql, ids)
    }


async def add(conn: Connection, drafts: Sequence[Draft], issuers: Mapping[str, Issuer], today: date) -> None:
    """Numbers and writes invoices. Call it last, as it blocks all other issuing until the commit."""
    if not drafts:
        return
    rows = [_row(draft, issuers.get(draft.contract.retailer), today) for draft in drafts]
    await keep_bases(conn, [draft.basis for draft in drafts if draft.basis])
    serials = await _take_serials(conn, Counter(str(row[0]) for row in rows))
    await copy(conn, "invoices", _COLUMNS, ((next(serials[str(row[0])]), *row) for row in rows))


def _row(d: Draft, issuer: Issuer | None, today: date) -> tuple[object, ...]:
    lines, inputs = encoded_lines(d.lines), kept_json(stored_inputs(d.inputs))
    recipient_id, month = d.addressed_to, d.bill_month and d.bill_month.first_day
    return (
        d.prefix, d.id, d.contract.id, d.period_id, d.place, d.cancels_id, issuer and issuer.id, recipient_id,
        d.basis and d.basis.id, d.total, d.tax, d.untaxed, d.charge, d.levy_sen, d.subsidy_sen,
        d.spike_refund_sen, d.interest_base, d.kwh, d.tax_rate, d.revision, month, today, d.due_on, d.kind,
        d.plan.code, lines, inputs, d.trued_up,
    )  # fmt: skip


async def keep_bases(conn: Connection, bases: Sequence[Basis]) -> None:
    """Stores the rating bases that are new. It blocks all other issuing until the commit."""
    used = {basis.id: basis for basis in bases}
    await lock(conn, "issuing")
    known = await conn.fetchval("SELECT array_agg(id) FROM rating_bases WHERE id = ANY($1)", list(used)) or ()
    new = (used[basis_id] for basis_id in used.keys() - known)
    rows = (
        (key, digest, stored_indexes(values), [*map(tuple, days)] or None, list(earlier) or None)
        for key, digest, values, days, earlier in new
    )
    await copy(conn, "rating_bases", "id tariff_digest indexes spot_days earlier_digests", rows)


async def _take_serials(conn: Connection, wanted: Counter[str]) -> dict[str, Iterator[int]]:
    rows = await conn.fetch(
        """INSERT INTO invoice_series AS s SELECT * FROM unnest($1::text[], $2::bigint[])
           ON CONFLICT (prefix) DO UPDATE SET last_serial = s.last_serial + excluded.last_serial
           RETURNING prefix, last_serial""",
        list(wanted),
        list(wanted.values()),
    )
    return {prefix: count(last - wanted[prefix] + 1) for prefix, last in rows}


async def last_bills_out(conn: Connection, ending: Sequence[Contract]) -> set[int]:
    """Returns the contracts among these whose last period has a bill."""
    if not ending:
        return set()
    sql = """SELECT c.id FROM unnest($1::bigint[], $2::date[]) c(id, supply_end) WHERE EXISTS (
                 SELECT FROM meter_periods p JOIN invoices i ON i.period_id = p.id
                 WHERE p.contract_id = c.id AND p.period_end >= c.supply_end)"""
    rows = await conn.fetch(sql, [one.id for one in ending], [one.supply_end for one in ending])
    return {row[0] for row in rows}


async def recent_charges(
    conn: Connection, periods: Sequence[MeterPeriod], count: int
) -> dict[int, list[tuple[int, int | None]]]:
    """Returns, by period, the id and any billed electricity charge of the `count` periods before it."""
    if not periods:
        return {}
    rows = await conn.fetch(
        """SELECT c.period_id, array_agg(p.id), array_agg(i.charge)
           FROM unnest($1::bigint[], $2::bigint[], $3::date[]) c(period_id, id, month),
           LATERAL (SELECT id FROM meter_periods WHERE contract_id = c.id AND bill_month < c.month
                    ORDER BY bill_month DESC LIMIT $4) p
           LEFT JOIN LATERAL (
               SELECT charge FROM invoices WHERE period_id = p.id ORDER BY revision DESC LIMIT 1) i ON true
           GROUP BY 1""",
        [period.id for period in periods],
        [period.contract_id for period in periods],
        [period.bill_month.first_day for period in periods],
        count,
    )
    return {row[0]: list(zip(row[1], row[2], strict=True)) for row in rows}


async def count_issued(conn: Connection) -> int:
    return int(await conn.fetchval("SELECT coalesce(sum(last_serial), 0) FROM invoice_series"))
