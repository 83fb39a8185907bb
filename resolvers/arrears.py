"""Debtors, and their ladders and arrangements."""

from collections.abc import Sequence

from db.arrears import debtors
from db.arrears.debtors import OLDEST_DEBTS, OldestDebt
from db.arrears.ladders import ARRANGEMENTS, IN_FORCE, LADDERS, STEPS_TAKEN
from db.contracts.contracts import CONTRACTS
from db.contracts.customers import CUSTOMERS
from db.core.connection import Connection
from db.core.records import grouped
from db.core.repository import NEWEST_FIRST
from db.receivables import arrears
from domain.arrears.arrangements import ArrangementKind
from domain.arrears.debtors import Debtor
from domain.arrears.ladder import Ladder
from domain.contracts.contract import Contract
from domain.contracts.customers import Customer
from resolvers.core.context import Context, Info
from resolvers.core.pagination import Page
from resolvers.core.readers import by_id, children, linked, load
from services.arrears.filters import DebtorFilter

arrangement, arrangement_made = by_id(ARRANGEMENTS), linked(ARRANGEMENTS, "id")
customer = linked(CUSTOMERS, "customer_id")
arrangements_of = children(ARRANGEMENTS, "customer_id", NEWEST_FIRST)
steps_of = children(STEPS_TAKEN, "customer_id", NEWEST_FIRST)


async def ladders(info: Info) -> list[Ladder]:
    return await info.context.read(LADDERS.find, info.context.scope, IN_FORCE)


def debtor_page(
    info: Info,
    from_days: int | None = None,
    to_days: int | None = None,
    retailer: str | None = None,
    arrangement: ArrangementKind | None = None,
    first: int | None = None,
    after: str | None = None,
) -> Page:
    wanted = DebtorFilter(from_days=from_days, to_days=to_days, retailer=retailer, arrangement=arrangement)
    found = wanted.condition(info.context.moment.today)
    return Page(info.context, OLDEST_DEBTS, first, after, found, arrears.LONGEST_OVERDUE_FIRST)


async def _of_customer(context: Context, customer_id: int) -> list[Debtor]:
    async def fetch(conn: Connection, ids: Sequence[int]) -> dict[int, list[Debtor]]:
        found = await debtors.load(conn, ids, context.moment.today)
        return grouped((one for one in found.values() if one.debts), lambda one: one.customer_id)

    return await context.load("debtors", fetch, customer_id) or []


async def of_customer(root: Customer, info: Info) -> list[Debtor]:
    return await _of_customer(info.context, root.id)


async def standing(root: OldestDebt | Debtor, info: Info) -> Debtor | None:
    found = await _of_customer(info.context, root.customer_id)
    return next((one for one in found if one.retailer == root.retailer), None)


async def contracts(root: Debtor, info: Info) -> list[Contract]:
    return [one for key in root.contract_ids if (one := await load(info.context, CONTRACTS, key))]
