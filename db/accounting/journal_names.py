"""The names that staff have given for an accounting system's journal."""

from db.accounting import agents, months
from db.core.connection import Connection
from db.core.records import records
from domain.accounting.journal_names import JournalAccount, JournalNames, TaxCategoryName


async def load(conn: Connection) -> JournalNames:
    accounts = "SELECT account, nullif(category, ''), title, sub_account FROM journal_accounts ORDER BY 1, 2"
    categories = "SELECT format, category, nullif(tax_rate, 0), name FROM tax_category_names"
    return JournalNames(
        await months.account_names(conn),
        records(JournalAccount, await conn.fetch(accounts)),
        records(TaxCategoryName, await conn.fetch(categories)),
        {agent.id: agent.name for agent in await agents.every(conn)},
    )


async def set_account(conn: Connection, new: JournalAccount) -> None:
    key = (new.account, new.category or "")
    await conn.execute("DELETE FROM journal_accounts WHERE (account, category) = ($1, $2)", *key)
    if new.title or new.sub_account:
        await conn.execute("INSERT INTO journal_accounts VALUES ($1, $2, $3, $4)", *key, *new[2:])


async def set_category(conn: Connection, new: TaxCategoryName) -> None:
    """Stores a name. An empty one brings the usual name back."""
    key = (new.format, new.category, new.tax_rate or 0)
    await conn.execute(
        "DELETE FROM tax_category_names WHERE (format, category, tax_rate) = ($1, $2, $3)", *key
    )
    if new.title:
        await conn.execute("INSERT INTO tax_category_names VALUES ($1, $2, $3, $4)", *key, new.title)
