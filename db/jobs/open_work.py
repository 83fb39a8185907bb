"""Counts open work. Each query reads running sums or an index of open rows, never the whole portfolio."""

from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

from db.access.approvals import REQUESTS
from db.accounting.agents import UNRECORDED
from db.applications.applications import APPLICATIONS
from db.applications.filings import FILINGS
from db.billing.invoices import ANY_CANCELLED
from db.billing.particulars import PARTICULARS
from db.collection.batches import BATCHES
from db.collection.refunds import LEFT_OVER, SET_ASIDE
from db.collection.transfers import TRANSFERS
from db.contracts.contracts import PAYMENT_DETAILS
from db.contracts.notes import NOTES, OPEN_TASKS
from db.core.connection import Connection
from db.core.records import records
from db.core.repository import Repository, Where, where
from db.jobs.jobs import JOBS
from db.notices.documents import DOCUMENTS, TO_DELIVER
from db.notices.notices import NOTICES, to_print
from db.tariffs.indexes import INDEX_ENTRIES
from domain.access.rights import EVERYTHING
from domain.collection.batches import Batch
from domain.ids import Kind
from domain.jobs.exception_queue import ExceptionKind
from domain.jobs.open_work import MOST_COUNTED, MadeBatch, OpenWork, WorkKind


class Backlog(NamedTuple):
    """The records of one table that wait for staff."""

    kind: WorkKind
    source: Repository[Any]
    condition: Where
    since: str
    """SQL for the day from which a record has waited."""


def _day_of(column: str) -> str:
    return f"(t.{column} AT TIME ZONE 'Asia/Tokyo')::date"


_RETRIABLE = where(
    """t.id = ANY(ARRAY(
        SELECT job_id FROM job_problems WHERE failed_task_id IS NOT NULL AND code = 'INTERNAL'))"""
)
_PENDING_MANDATE = where(
    """t.is_current AND t.mandate_pending
        AND (SELECT closed_on IS NULL FROM contracts WHERE id = t.contract_id)"""
)
_UNPRINTED = where("t.delivery = 'PAPER' AND t.print_job_id IS NULL")
_TO_PRINT = _UNPRINTED.also(
    f"""(SELECT d.erased_on IS NULL FROM customers u JOIN customer_details d ON d.id = u.details_id
            WHERE u.id = t.customer_id)
        AND NOT (SELECT {ANY_CANCELLED} FROM (SELECT t.id) p, LATERAL (
            SELECT * FROM invoices WHERE id = p.id) t)"""
)


def _backlogs(today: date) -> Iterator[Backlog]:
    to_file = where("t.state IN ('DUE', 'TO_RECALL')")
    unanswered = where("t.state = 'FILED' AND t.wanted_on <= ?", today)
    submitted, returned = where("t.state = 'SUBMITTED'"), where("t.state = 'RETURNED'")
    unapproved = where("t.state = 'WAITING'")
    yield Backlog(WorkKind.INDEXES_TO_APPROVE, INDEX_ENTRIES, unapproved, _day_of("entered_at"))
    yield Backlog(WorkKind.REQUESTS_TO_APPROVE, REQUESTS, unapproved, "t.asked_on")
    yield Backlog(WorkKind.FAILED_JOBS, JOBS, _RETRIABLE, _day_of("created_at"))
    yield Backlog(WorkKind.PAYOUTS_TO_RECORD, TRANSFERS, UNRECORDED, "t.paid_on")
    yield Backlog(WorkKind.FILINGS_TO_FILE, FILINGS, to_file, "coalesce(t.last_day, t.wanted_on)")
    yield Backlog(WorkKind.FILING_RESULTS, FILINGS, unanswered, "t.wanted_on")
    yield Backlog(WorkKind.APPLICATIONS_TO_REVIEW, APPLICATIONS, submitted, "t.submitted_on")
    yield Backlog(WorkKind.APPLICATIONS_RETURNED, APPLICATIONS, returned, "t.submitted_on")
    yield Backlog(WorkKind.PENDING_MANDATES, PAYMENT_DETAILS, _PENDING_MANDATE, "t.since")
    yield Backlog(WorkKind.DOCUMENTS_TO_DELIVER, DOCUMENTS, TO_DELIVER, "t.made_on")
    yield Backlog(WorkKind.NOTICES_TO_PRINT, NOTICES, to_print(None, mail_too=False), "t.dated_on")
    yield Backlog(WorkKind.TASKS, NOTES, OPEN_TASKS.within("due_on", None, today), "t.due_on")


async def backlogs(conn: Connection, today: date) -> list[OpenWork]:
    listed, found = list(_backlogs(today)), []
    if await PARTICULARS.has_more_than(conn, EVERYTHING, _UNPRINTED, 0):
        issued_on = "(SELECT issued_on FROM invoices WHERE id = t.id)"
        listed.append(Backlog(WorkKind.INVOICES_TO_PRINT, PARTICULARS, _TO_PRINT, issued_on))
    for kind, source, condition, since in listed:
        size, oldest = await source.count_and_earliest(conn, condition, since, MOST_COUNTED + 1)
        if size:
            found.append(OpenWork(kind, oldest, min(size, MOST_COUNTED), more=size > MOST_COUNTED))
    return found


async def first_raised(conn: Connection, kind: ExceptionKind) -> date | None:
    sql = "SELECT min(raised_on) FROM exceptions WHERE state = 'OPEN' AND kind = $1"
    day: date | None = await conn.fetchval(sql, kind)
    return day


async def open_batches(conn: Connection) -> list[Batch]:
    return await BATCHES.find(conn, EVERYTHING, where("t.state IN ('READY', 'SENT') AND NOT t.on_request"))


async def batches_since(conn: Connection, day: date) -> list[MadeBatch]:
    sql = """SELECT retailer, method, made_on FROM batches
        WHERE made_on >= $1 AND state <> 'CANCELLED' AND NOT on_request"""
    return records(MadeBatch, await conn.fetch(sql, day))


async def refunds_owed(conn: Connection, *, any_set_aside: bool) -> list[OpenWork]:
    """Counts the contracts that `refunds.OWED` selects, less those in an open batch."""
    owed = LEFT_OVER
    if any_set_aside:
        owed += f""" UNION ALL SELECT contract_id, yen, (SELECT max(posted_on) FROM ledger
            WHERE contract_id = due.contract_id AND credit = 'REFUNDS_DUE') FROM ({SET_ASIDE}) due"""
    sql = f"""SELECT min(since), count(DISTINCT id), sum(yen)::bigint FROM ({owed}) owed(id, yen, since)
        WHERE NOT EXISTS (SELECT FROM refunds WHERE contract_id = owed.id AND state = 'OPEN')"""
    return await _counted(conn, WorkKind.REFUNDS_OWED, sql)


async def undecided_repricings(conn: Connection) -> list[OpenWork]:
    """Counts the differences that await a decision, for each search that has finished."""
    sql = f"""SELECT t.id, {_day_of("created_at")}, r.size
        FROM (SELECT job_id, count(*) FROM repricings WHERE decision IS NULL GROUP BY 1) r(job_id, size)
        JOIN jobs t ON t.id = r.job_id WHERE t.status = 'SUCCEEDED'"""
    return [
        OpenWork(WorkKind.REPRICINGS_TO_DECIDE, since, size, subject=Kind.JOB.id(job_id))
        for job_id, since, size in await conn.fetch(sql)
    ]


async def warned_debtors(conn: Connection) -> list[OpenWork]:
    """Counts the customers who were warned of termination, and are still supplied and owe what it chased."""
    warnings = "steps_taken s WHERE s.action = 'WARNING' AND NOT s.withdrawn"
    if not await conn.fetchval(f"SELECT EXISTS (SELECT FROM {warnings})"):
        return []
    sql = f"""SELECT min(s.taken_on), count(DISTINCT (s.customer_id, s.retailer)) FROM {warnings}
        AND (SELECT true FROM contracts c JOIN open_items o ON o.contract_id = c.id
            WHERE (c.customer_id, c.retailer) = (s.customer_id, s.retailer)
              AND c.supply_end IS NULL AND o.due_on < s.taken_on LIMIT 1)
        AND NOT EXISTS (SELECT FROM arrangements a
            WHERE (a.customer_id, a.retailer, a.state) = (s.customer_id, s.retailer, 'ACTIVE'))"""
    return await _counted(conn, WorkKind.WARNED_DEBTORS, sql)


async def _counted(conn: Connection, kind: WorkKind, sql: str) -> list[OpenWork]:
    """Runs a query for the oldest day, the number and perhaps the yen."""
    return [OpenWork(kind, *row) for row in await conn.fetch(sql) if row[1]]
