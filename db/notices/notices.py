"""Notices from recording to mailing or printing, with their templates and announcements."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from db.billing import issuers
from db.core.connection import Connection, copy
from db.core.records import records
from db.core.repository import OF_CONTRACT, STAFF_ONLY, Repository, Where, where
from domain.access.rights import EVERYTHING
from domain.contracts.customers import ERASED_NAME
from domain.ids import Kind
from domain.notices.figures import recorded
from domain.notices.notice import Announcement, NewNotice, Notice, NoticeKind, NoticeState, Wording

WAITING = "(t.state = 'TO_MAIL' OR t.state = 'TO_PRINT')"

_ADDRESSEES = OF_CONTRACT._replace(
    customer=f"""{OF_CONTRACT.customer}
        AND EXISTS (SELECT FROM customer_details o WHERE o.id = t.recipient_id AND o.customer_id = ?)"""
)
"""A notice names its recipient, so a successor does not see those of the former holder."""

NOTICES = Repository(
    Notice,
    Kind.NOTICE,
    "notices",
    _ADDRESSEES,
    """LEFT JOIN contracts c ON c.id = t.contract_id LEFT JOIN customer_details d ON d.id = t.recipient_id
       LEFT JOIN issuers s ON s.id = t.issuer_id LEFT JOIN announcements a ON a.id = t.announcement_id""",
    templates="""(
        SELECT json_agg(ARRAY[w.kind, w.title, w.body] ORDER BY array_position(t.template_ids, w.id))
        FROM notice_templates w WHERE w.id = ANY(t.template_ids))""",
    invoice="""(SELECT to_json(bill) FROM (
        SELECT i.prefix, i.serial, i.total, i.due_on, i.kwh, i.lines, i.inputs, b.indexes
        FROM invoices i LEFT JOIN rating_bases b ON b.id = i.basis_id WHERE i.id = t.invoice_id) bill)""",
    detail="a.detail",
    name=f"CASE WHEN d.erased_on IS NULL THEN d.name ELSE '{ERASED_NAME}' END",
    address="CASE WHEN d.erased_on IS NULL THEN d.address END",
    postal_code="CASE WHEN d.erased_on IS NULL THEN d.postal_code END",
    email="d.email",
    company="s.name",
    company_address="s.address",
    supply_point="c.supply_point",
    applied_on="c.applied_on",
)
ANNOUNCEMENTS = Repository(Announcement, Kind.JOB, "announcements", STAFF_ONLY)

_COLUMNS = """contract_id recipient_id issuer_id invoice_id announcement_id dated_on kind state clause
    template_ids figures debt_ids debt_yen with_slips"""


def about_any(plans: Sequence[str]) -> Where:
    return where("t.plans && ?", plans)


def telling_of(kinds: Sequence[NoticeKind]) -> Where:
    return where("t.template_ids && ARRAY(SELECT id FROM notice_templates WHERE kind = ANY(?))", kinds)


async def templates(conn: Connection) -> dict[NoticeKind, tuple[int, Wording]]:
    rows = await conn.fetch(
        "SELECT DISTINCT ON (kind) kind, id, title, body FROM notice_templates ORDER BY kind, id DESC"
    )
    return {NoticeKind(row[0]): (row[1], Wording(row[2], row[3])) for row in rows}


async def add_templates(conn: Connection, wordings: Mapping[NoticeKind, Wording]) -> None:
    await copy(
        conn, "notice_templates", "kind title body", ((kind, *wording) for kind, wording in wordings.items())
    )


async def add(conn: Connection, notices: Sequence[NewNotice], *, can_mail: bool) -> None:
    if not notices:
        return
    current = await templates(conn)
    senders = {retailer: issuer.id for retailer, issuer in (await issuers.current(conn)).items()}
    sql = "SELECT array_agg(id) FROM customer_details WHERE id = ANY($1) AND email IS NOT NULL"
    with_email = set(
        (can_mail and await conn.fetchval(sql, [n.contract.recipient_id for n in notices])) or ()
    )
    parts = {
        kinds: [current[k][0] for k in (kinds[0], *kinds[1])] for kinds in {(n.kind, n.also) for n in notices}
    }
    to_mail, to_print = NoticeState.TO_MAIL.value, NoticeState.TO_PRINT.value

    def rows() -> Iterator[tuple[object, ...]]:
        for notice in notices:
            contract, kind, day, figures, clause, in_writing, also, invoice_id, announcement_id, demand = (
                notice
            )
            recipient = contract.recipient_id
            yield (
                contract.id,
                recipient,
                senders.get(contract.retailer),
                invoice_id,
                announcement_id,
                day,
                kind,
                to_mail if recipient in with_email and not in_writing else to_print,
                clause,
                parts[kind, also],
                _stored(figures) if figures else b"{}",
                *demand,
            )

    await copy(conn, "notices", _COLUMNS, rows())


def _stored(figures: Mapping[str, object]) -> dict[str, str]:
    return {name: recorded(value) for name, value in figures.items()}


async def give_issuer(conn: Connection, retailer: str, issuer_id: int) -> None:
    """Sets the issuer on waiting notices recorded before the retailer had an issuer with an address."""
    await conn.execute(
        f"""UPDATE notices SET issuer_id = $2 WHERE id IN (
                SELECT t.id FROM notices t JOIN contracts c ON c.id = t.contract_id
                LEFT JOIN issuers s ON s.id = t.issuer_id
                WHERE {WAITING} AND c.retailer = $1 AND s.address IS NULL FOR UPDATE OF t SKIP LOCKED)""",
        retailer,
        issuer_id,
    )


async def withdraw(conn: Connection, contract_id: int, kind: NoticeKind, **figures: object) -> None:
    """Withdraws a contract's waiting notices of this kind that have these figures."""
    test = "contract_id = $1 AND kind = $2 AND figures::jsonb @> $3::json::jsonb"
    await _withdraw(conn, test, contract_id, kind, _stored(figures))


async def withdraw_about_supply(conn: Connection, contract_id: int) -> None:
    """Withdraws all of a contract's waiting notices, except those about its invoices."""
    await _withdraw(conn, "contract_id = $1 AND invoice_id IS NULL AND kind <> 'REMINDER'", contract_id)


async def withdraw_for_invoices(conn: Connection, contract_ids: Sequence[int], ids: Sequence[int]) -> None:
    await _withdraw(conn, "contract_id = ANY($1) AND invoice_id = ANY($2)", contract_ids, ids)


async def withdraw_one(conn: Connection, notice_id: int) -> None:
    await _withdraw(conn, "id = $1", notice_id)


async def withdraw_invoice_mail(conn: Connection, retailer: str | None) -> list[int]:
    """Withdraws the waiting mail that carries invoices, and returns the ids of those invoices."""
    rows = await conn.fetch(
        f"""UPDATE notices SET state = 'WITHDRAWN' WHERE id IN (
                SELECT t.id FROM notices t JOIN contracts c ON c.id = t.contract_id
                WHERE {WAITING} AND t.kind = 'INVOICE' AND c.retailer = coalesce($1, c.retailer)
                FOR UPDATE OF t SKIP LOCKED)
            RETURNING invoice_id""",
        retailer,
    )
    return [row[0] for row in rows]


async def _withdraw(conn: Connection, test: str, *values: object) -> int:
    """Withdraws waiting notices. A locked one is going out at this moment, and is too late to stop."""
    status = await conn.execute(
        f"""UPDATE notices SET state = 'WITHDRAWN'
            WHERE id IN (SELECT id FROM notices t WHERE {WAITING} AND {test} FOR UPDATE SKIP LOCKED)""",
        *values,
    )
    return int(status.split()[-1])


async def take_follow_ups(conn: Connection, today: date) -> list[Announcement]:
    """Returns the announcements that have taken effect and need a follow-up, each only once."""
    sql = "UPDATE announcements SET follow_up = false WHERE follow_up AND effective_on <= $1 RETURNING *"
    return sorted(records(Announcement, await conn.fetch(sql, today)))


async def mark_withdrawn(conn: Connection, announcement_id: int) -> None:
    sql = "UPDATE announcements SET withdrawn = true, follow_up = false WHERE id = $1"
    await conn.execute(sql, announcement_id)


async def withdraw_announced(conn: Connection, announcement_id: int) -> int:
    return await _withdraw(conn, "announcement_id = $1", announcement_id)


def affected(plans: Sequence[str], day: date) -> Where:
    """Selects the contracts that are on one of the plans, or have asked to be, and last beyond the day."""
    return where("t.supply_end IS NULL OR t.supply_end > greatest(?, t.supply_start)", day).also(
        """t.plan = ANY(?) OR EXISTS (SELECT FROM contract_changes g WHERE g.contract_id = t.id
           AND g.plan = ANY(?) AND g.applied_on IS NULL AND g.withdrawn_on IS NULL)""",
        plans,
        plans,
    )


_DUE = "state = 'TO_MAIL' AND due_at <= now() AND issuer_id IS NOT NULL"
_LATEST_DETAILS = """(SELECT u.details_id FROM customer_details d JOIN customers u ON u.id = d.customer_id
    WHERE d.id = t.recipient_id)"""
"""SQL for the customer's current details. A notice goes there, and keeps that version from then on."""

HAS_ISSUER = where("t.issuer_id IS NOT NULL")
NO_ISSUER = where("t.issuer_id IS NULL")


async def mail_is_due(conn: Connection) -> bool:
    return bool(await conn.fetchval(f"SELECT true FROM notices WHERE {_DUE} ORDER BY due_at, id LIMIT 1"))


async def next_to_mail(conn: Connection) -> Notice | None:
    """Returns the next notice that is due, locked so that no other worker takes it."""
    taken = await conn.fetchval(
        f"""UPDATE notices t SET recipient_id = {_LATEST_DETAILS}
            WHERE id = (SELECT id FROM notices WHERE {_DUE} ORDER BY due_at, id
                        LIMIT 1 FOR UPDATE SKIP LOCKED)
            RETURNING id"""
    )
    return (await NOTICES.by_ids(conn, EVERYTHING, [taken]))[taken] if taken else None


async def mailed(conn: Connection, notice_id: int, today: date) -> None:
    await conn.execute("UPDATE notices SET state = 'MAILED', sent_on = $2 WHERE id = $1", notice_id, today)


async def to_the_back(conn: Connection, notice_id: int) -> None:
    await conn.execute("UPDATE notices SET due_at = clock_timestamp() WHERE id = $1", notice_id)


async def put_off(conn: Connection, notice_id: int, seconds: float) -> None:
    sql = """UPDATE notices SET rejections = rejections + 1, due_at = now() + make_interval(secs => $2)
        WHERE id = $1"""
    await conn.execute(sql, notice_id, seconds)


async def print_instead(conn: Connection, notice_id: int) -> None:
    await conn.execute("UPDATE notices SET state = 'TO_PRINT' WHERE id = $1", notice_id)


def to_print(retailer: str | None, *, mail_too: bool) -> Where:
    waiting = where("t.state = 'TO_PRINT' OR t.state = 'TO_MAIL'" if mail_too else "t.state = 'TO_PRINT'")
    return waiting.also("t.kind <> 'INVOICE'").given(
        "EXISTS (SELECT FROM contracts o WHERE o.id = t.contract_id AND o.retailer = ?)", retailer
    )


async def printed(conn: Connection, ids: Sequence[int], job_id: int, today: date) -> int:
    """Puts locked notices into a batch, and returns how many of them have no postal address."""
    sql = f"""WITH taken AS (
                UPDATE notices t SET state = 'PRINTED', print_job_id = $2, sent_on = $3,
                    recipient_id = {_LATEST_DETAILS}
                WHERE id = ANY($1) RETURNING recipient_id)
            SELECT count(*) FROM taken JOIN customer_details d ON d.id = recipient_id
            WHERE d.address IS NULL"""
    return int(await conn.fetchval(sql, ids, job_id, today))
