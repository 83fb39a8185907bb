"""Requests for a second person's approval, and the sums that needed none."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from db.core.connection import Connection, copy
from db.core.repository import ALL, STAFF_ONLY, Repository
from domain.access.approvals import ApprovalMatter, ApprovalRequest, ApprovalState
from domain.ids import Kind

REQUESTS = Repository(ApprovalRequest, Kind.APPROVAL_REQUEST, "approval_requests", STAFF_ONLY)
WAITING = ALL.equal(state=ApprovalState.WAITING)


async def add(conn: Connection, request: ApprovalRequest) -> ApprovalRequest:
    lists: dict[str, list[Any]] = {
        name: [tuple(row) for row in getattr(request, name)] for name in ("shares", "particulars")
    }
    stored = request._replace(shares=lists["shares"], particulars=lists["particulars"])
    return request._replace(id=await REQUESTS.insert_one(conn, stored))


async def highest_running_sum(
    conn: Connection, matter: ApprovalMatter, shares: Mapping[int, int], since: date
) -> tuple[int, int]:
    """Adds each customer's shares to their unapproved sums. Returns the highest total, and its older part."""
    sql = """SELECT (asked + earlier)::bigint, earlier::bigint FROM (
            SELECT c.customer_id, sum(s.yen) asked FROM unnest($1::bigint[], $2::bigint[]) s(id, yen)
            JOIN contracts c USING (id) GROUP BY 1) own,
        LATERAL (SELECT coalesce(sum(u.amount), 0) earlier FROM unapproved_sums u
            JOIN contracts c ON c.id = u.contract_id
            WHERE c.customer_id = own.customer_id AND u.matter = $3 AND u.day >= $4) older
        ORDER BY 1 DESC LIMIT 1"""
    row = await conn.fetchrow(sql, list(shares), list(shares.values()), matter, since)
    return (row[0], row[1]) if row else (0, 0)


async def add_unapproved(
    conn: Connection, matter: ApprovalMatter, shares: Mapping[int, int], day: date
) -> None:
    rows = ((contract_id, matter, day, yen) for contract_id, yen in shares.items())
    await copy(conn, "unapproved_sums", "contract_id matter day amount", rows)
