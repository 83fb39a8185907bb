"""What an invoice's lines assume."""

from collections.abc import Sequence

from db.billing.invoices import HEADS
from db.core.connection import Connection
from domain.billing.assumptions import LineAssumption, of_other_charges, of_rated_lines
from domain.billing.invoice import Invoice
from domain.billing.prices import Prices
from resolvers.core.context import Info
from services.billing.prices import recorded_prices


def text(root: LineAssumption, info: Info) -> str:
    return root.assumption.text.of(info.context.language)


async def assumptions(root: Invoice, info: Info) -> list[LineAssumption]:
    context, lines, case = info.context, root.lines, root.inputs.case

    async def fetch(conn: Connection, ids: Sequence[int]) -> dict[int, Prices]:
        return await recorded_prices(conn, (await HEADS.by_ids(conn, context.scope, ids)).values())

    if not any(line.assumed for line in lines):
        return []
    prices = await context.load("recorded prices", fetch, root.cancels_id or root.id)
    plan = (prices or context.moment).catalog.on(root.plan, root.issued_on)
    rated = of_rated_lines(plan.tariff, case, prices.indexes) if prices and case else ()
    return sorted([*rated, *of_other_charges(plan, lines)])
