"""The shares of spread procurement adjustments."""

from collections.abc import Sequence

from db.core.connection import Connection, copy
from db.core.records import grouped, records
from domain.billing.instalments import Share


async def of_contracts(
    conn: Connection, contract_ids: Sequence[int], period_ids: Sequence[int]
) -> dict[int, list[Share]]:
    """Returns the shares still owed, and those that these periods took or gave rise to."""
    rows = await conn.fetch(
        f"""SELECT {", ".join(Share._fields)} FROM instalments WHERE contract_id = ANY($1)
            AND (taken_by IS NULL OR taken_by = ANY($2) OR from_period_id = ANY($2)) ORDER BY from_month,
                id""",
        contract_ids,
        period_ids,
    )
    return grouped(records(Share, rows), lambda share: share.contract_id)


async def save(conn: Connection, before: Sequence[Share], after: Sequence[Share]) -> None:
    """Writes the difference between the shares that were read and those that there are now."""
    stored, standing = set(before), {share.id for share in after}
    new = [share for share in after if not share.id]
    taken = [share for share in after if share.id and share not in stored]
    dropped = [share for share in before if share.id not in standing]
    if taken:
        await conn.executemany(
            "UPDATE instalments SET taken_by = $2 WHERE id = $1", [(s.id, s.taken_by) for s in taken]
        )
    if dropped:
        await conn.execute("DELETE FROM instalments WHERE id = ANY($1)", [share.id for share in dropped])
    rows = ((*s[1:3], s.from_month.first_day, s.due_number, s.amount, s.taken_by) for s in new)
    await copy(conn, "instalments", " ".join(Share._fields[1:]), rows)
