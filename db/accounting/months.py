"""The books by calendar month of posting."""

from collections.abc import AsyncIterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from pydantic import TypeAdapter

from db.core.connection import Connection, lock
from db.core.records import records
from domain.accounting.month_close import ACCOUNT_NAMES, Figures, Flow, Sales
from domain.months import Month
from domain.receivables.ledger import LedgerAccount

_FIGURES = TypeAdapter(Figures)
_IN_MONTH = "l.posted_on BETWEEN $1 AND $2"


async def last_closed(conn: Connection) -> Month | None:
    day = await conn.fetchval("SELECT max(month) FROM closed_months")
    return Month.of(day) if day else None


async def close(conn: Connection, month: Month, by: str) -> None:
    """Closes a month once current postings end. From its commit on, the ledger refuses any more in it."""
    await lock(conn, "close month")
    await conn.execute("INSERT INTO closed_months (month, closed_by) VALUES ($1, $2)", month.first_day, by)


async def kept_figures(conn: Connection, month: Month) -> Figures | None:
    stored = await conn.fetchval("SELECT figures FROM month_figures WHERE month = $1", month.first_day)
    return _FIGURES.validate_python(stored) if stored else None


async def keep_figures(conn: Connection, month: Month, figures: Figures) -> None:
    await conn.execute("INSERT INTO month_figures VALUES ($1, $2)", month.first_day, figures)


async def flows(conn: Connection, first: date, last: date) -> list[Flow]:
    sql = f"""SELECT movement, debit, credit, sum(amount)::bigint FROM ledger l
        WHERE {_IN_MONTH} GROUP BY 1, 2, 3"""
    return records(Flow, await conn.fetch(sql, first, last))


async def tallied_flows(conn: Connection, first: date, last: date) -> list[Flow]:
    """Returns the same as `flows` for whole months, but from the running sums."""
    sql = """SELECT part[1], part[2], part[3], sum(amount)::bigint
        FROM tallies, string_to_array(name, ' ') part
        WHERE cardinality(part) = 3 AND day BETWEEN $1 AND $2 GROUP BY 1, 2, 3"""
    return records(Flow, await conn.fetch(sql, first, last))


async def sales(conn: Connection, month: Month) -> list[Sales]:
    rows = await conn.fetch(
        """SELECT split_part(plan, '/', 1), tax_rate, count(*), sum(kwh + coalesce(trued_up[1], 0))::bigint,
                  sum(total - untaxed)::bigint, sum(tax)::bigint, sum(untaxed)::bigint,
                  sum(levy_sen + coalesce(trued_up[2], 0)), -sum(subsidy_sen + coalesce(trued_up[3], 0))
           FROM invoices WHERE issued_on BETWEEN $1 AND $2 AND kind <> 'OPENING_BALANCE' GROUP BY 1,
               2 ORDER BY 1, 2""",
        month.first_day,
        month.last_day,
    )
    return records(Sales, [(*row[:-2], *(Decimal(sen).scaleb(-2) for sen in row[-2:])) for row in rows])


async def journal(conn: Connection, month: Month) -> Sequence[Sequence[Any]]:
    """Returns summed postings as rows of day, debit, credit, amount, movement, retailer and count."""
    rows: Any = await conn.fetch(
        f"""SELECT l.posted_on, l.debit, l.credit, sum(l.amount)::bigint, l.movement, c.retailer, count(*)
            FROM ledger l LEFT JOIN contracts c ON c.id = l.contract_id WHERE {_IN_MONTH}
            GROUP BY 1, 2, 3, 5, 6 ORDER BY 1, 6, 5, 2, 3""",
        month.first_day,
        month.last_day,
    )
    return list(rows)


async def postings(conn: Connection, month: Month) -> AsyncIterator[Sequence[Sequence[Any]]]:
    """Yields each posting like a journal row, plus its day of effect, record, supply point and customer. It
    needs a transaction."""
    days = month.first_day, month.last_day
    # Within their range of ids they come in order from the index, with no sort of the whole month first.
    # Each `+ 0` keeps the planner off the other index.
    (ids,) = await conn.fetch(f"SELECT min(id + 0), max(id + 0) FROM ledger l WHERE {_IN_MONTH}", *days)
    cursor: Any = await conn.cursor(
        """SELECT l.posted_on, l.debit, l.credit, l.amount, l.movement, c.retailer,
                   l.effective_on, l.subject, c.supply_point, u.number, d.name
            FROM ledger l LEFT JOIN contracts c ON c.id = l.contract_id LEFT JOIN customers u ON u.id =
                c.customer_id
            LEFT JOIN customer_details d ON d.id = u.details_id
            WHERE l.id BETWEEN $3 AND $4 AND l.posted_on + 0 BETWEEN $1 AND $2 ORDER BY l.id""",
        *days,
        *ids,
    )
    while rows := await cursor.fetch(1_000):
        yield rows


async def account_names(conn: Connection) -> dict[LedgerAccount, str]:
    return ACCOUNT_NAMES | {
        LedgerAccount(row[0]): row[1] for row in await conn.fetch("SELECT * FROM account_names")
    }


async def name_accounts(conn: Connection, names: Mapping[LedgerAccount, str]) -> None:
    sql = "INSERT INTO account_names VALUES ($1, $2) ON CONFLICT (account) DO UPDATE SET name = $2"
    await conn.executemany(sql, list(names.items()))
