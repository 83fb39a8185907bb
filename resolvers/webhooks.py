"""Events, webhooks and their deliveries."""

from typing import Any

from db.billing.invoices import INVOICES
from db.core.repository import ALL, NEWEST_FIRST
from db.receivables.payments import PAYMENTS
from db.webhooks.deliveries import DELIVERIES
from db.webhooks.events import EVENTS, FEED_ORDER, SETTLED, of_types
from db.webhooks.webhooks import WEBHOOKS
from domain.webhooks.deliveries import DeliveryState
from domain.webhooks.events import known_types
from resolvers.core.context import Info
from resolvers.core.pagination import Page
from resolvers.core.readers import by_id, linked, paged

webhook, webhooks = by_id(WEBHOOKS), paged(WEBHOOKS)
invoice_of, payment_of = linked(INVOICES, "subject"), linked(PAYMENTS, "subject")
webhook_made = linked(WEBHOOKS, "id")
delivery, delivery_made = by_id(DELIVERIES), linked(DELIVERIES, "id")


def deliveries(
    root: Any,
    info: Info,
    state: DeliveryState | None = None,
    first: int | None = None,
    after: str | None = None,
) -> Page:
    wanted = ALL.equal(state=state)
    return Page(info.context, DELIVERIES, first, after, wanted, NEWEST_FIRST, "webhook_id", root.id)


def events(
    info: Info, types: list[str] | None = None, first: int | None = None, after: str | None = None
) -> Page:
    wanted = SETTLED.both(of_types(known_types(types, "types")))
    return Page(info.context, EVENTS, first, after, wanted, FEED_ORDER)
