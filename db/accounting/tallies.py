"""The running sums that triggers keep."""

from datetime import date

from db.core.connection import Connection

Tallies = dict[str, dict[date, int]]
"""The sums by name, and then by day or month."""


async def read(conn: Connection) -> Tallies:
    """Returns the portfolio's sums, without those that are kept by contract or by block of contracts."""
    found: Tallies = {}
    sql = """SELECT name, day, sum(amount)::bigint FROM tallies
        WHERE name NOT LIKE 'awaited/%' AND name NOT LIKE 'refund/%' GROUP BY 1, 2"""
    for name, day, amount in await conn.fetch(sql):
        found.setdefault(name, {})[day] = amount
    return found


async def fold(conn: Connection) -> None:
    """Replaces each sum's rows with one. Call it in a transaction."""
    if await conn.fetchval("SELECT pg_try_advisory_xact_lock(hashtextextended('fold tallies', 0))"):
        await conn.execute(
            """WITH gone AS (
                   DELETE FROM tallies
                   WHERE (name, day) IN (SELECT name, day FROM tallies GROUP BY 1,
                       2 HAVING count(*) > 1) RETURNING *)
               INSERT INTO tallies SELECT name, day, sum(amount) FROM gone GROUP BY 1,
                   2 HAVING sum(amount) <> 0"""
        )


async def wrong(conn: Connection) -> list[str]:
    """Returns the names of the sums that do not agree with their tables."""
    true = " UNION ALL ".join(
        f"({query.replace('changed', source)})" for source, query in await conn.fetch("SELECT * FROM tallied")
    )
    rows = await conn.fetch(
        f"""SELECT DISTINCT name FROM (SELECT name, day, -amount amount FROM tallies UNION ALL {true})
            both_sides
            GROUP BY name, day HAVING sum(amount) <> 0"""
    )
    return [row[0] for row in rows]
