"""The ledger, which is where every balance comes from."""

from collections.abc import Sequence
from datetime import date

from db.core.connection import Connection, copy
from db.core.repository import OF_CONTRACT, Repository, where
from domain.ids import Kind
from domain.receivables.ledger import Balances, Entry, Posting

LEDGER = Repository(Entry, Kind.POSTING, "ledger", OF_CONTRACT)
OF_RECEIVABLE = where("'RECEIVABLE' IN (t.debit, t.credit)")


def net(account: str) -> str:
    """Returns sQL for what the rows add to an account's debit balance."""
    return f"coalesce(sum(amount * ((debit = '{account}')::int - (credit = '{account}')::int)), 0)::bigint"


async def post(conn: Connection, postings: Sequence[Posting], today: date) -> None:
    rows = (
        (
            contract_id,
            movement,
            *((debit, credit, amount) if amount > 0 else (credit, debit, -amount)),
            today,
            effective_on,
            subject if subject is None or isinstance(subject, str) else subject.public_id,
            agent_id,
        )
        for contract_id, movement, debit, credit, amount, effective_on, subject, agent_id in postings
    )
    columns = "contract_id movement debit credit amount posted_on effective_on subject agent_id"
    await copy(conn, "ledger", columns, rows)


async def balances(conn: Connection, contract_ids: Sequence[int]) -> dict[int, Balances]:
    rows = await conn.fetch(
        f"""SELECT contract_id, {net("RECEIVABLE")}, -{net("DEPOSITS")}, -{net("REFUNDS_DUE")}
            FROM ledger WHERE contract_id = ANY($1) GROUP BY 1""",
        contract_ids,
    )
    return dict.fromkeys(contract_ids, Balances()) | {row[0]: Balances(*row[1:]) for row in rows}


async def last_days(conn: Connection, first: int, last: int) -> dict[int, date]:
    """Returns the day of the last posting of each contract in a range that has more than invoices."""
    sql = """SELECT contract_id, max(posted_on) FROM ledger WHERE contract_id BETWEEN $1 AND $2
        GROUP BY 1 HAVING bool_or(movement <> 'INVOICE')"""
    return {row[0]: row[1] for row in await conn.fetch(sql, first, last)}
