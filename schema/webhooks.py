"""Events, webhooks and their deliveries."""

from datetime import date, datetime

from domain.access.rights import Right
from domain.ids import Id, Kind
from domain.webhooks.deliveries import DeliveryFailure, DeliveryState, WebhookState
from resolvers import webhooks as resolve
from resolvers.contracts import contracts
from schema import refs
from schema.kit import Connection, Payload, field, mutation, output, path
from schema.kit.scalars import Json
from services.webhooks import webhooks

READ = Right.READ_CONTRACTS


@output(READ, Kind.EVENT)
class Event:
    """Something that happened to a contract, an application or a filing with the grid operator."""

    type: str
    """Such as invoice.issued. Expect new types."""
    day: date
    """The day on which it took effect."""
    created_at: datetime
    """When it was recorded."""
    subject: Id
    """The record that it is about."""
    contract: refs.Contract | None = field(contracts.contract_of)
    """Its contract; null for the events of applications and filings."""
    invoice: refs.Invoice | None = field(resolve.invoice_of, Right.READ_BACK_OFFICE)
    """Its subject, if that is an invoice."""
    payment: refs.Payment | None = field(resolve.payment_of, Right.READ_BACK_OFFICE)
    """Its subject, if that is a payment."""
    data: Json
    """Its figures and dates; never personal details."""
    payload: Json
    """All of this as the body that a webhook is sent."""


@output(None)
class EventQueries:
    events: Connection[Event] = field(resolve.events, READ)
    """The feed behind webhooks. Keep the last `endCursor` and ask again: no event is missed or repeated."""


MANAGE = Right.MANAGE_WEBHOOKS


@output(MANAGE, Kind.DELIVERY)
class Delivery:
    """One event on its way to one webhook. It is kept for 30 days after its last attempt."""

    event: Event
    """What is sent. Its id is the webhook-id header."""
    state: DeliveryState
    """Whether the receiver has taken it."""
    attempts: int
    """How often it has been tried, replays included."""
    last_attempt_at: datetime | None = path("attempted_at")
    """Null until it has been tried."""
    next_attempt_at: datetime | None = path("due_at")
    """While it is pending, the earliest time at which it is tried."""
    http_status: int | None = path("status")
    """The HTTP status that the last attempt got, if any. A reply's body is not kept."""
    failure: DeliveryFailure | None
    """Why the last attempt failed, if it did."""


@output(MANAGE, Kind.WEBHOOK)
class Webhook:
    """A URL that is sent events. The body has `type`, such as invoice.issued, and `data.id`."""

    url: str
    """Where they go."""
    partner: str | None
    """Whose contracts it hears of; null for everyone's."""
    event_types: list[str] | None
    """Null for every type."""
    state: WebhookState
    """Whether it is being sent to."""
    failing_since: datetime | None
    """When its receiver stopped taking anything; null while it takes deliveries."""
    old_secret_until: datetime | None
    """While the secret before the present one still signs, when that ends."""
    created_at: datetime
    """When it was made."""
    deliveries: Connection[Delivery] = field(resolve.deliveries)
    """Its log, newest first."""


@output(MANAGE)
class WebhookPayload(Payload):
    """The result of making or changing a webhook."""

    webhook: Webhook | None = field(resolve.webhook_made)
    """Null if it was refused."""
    secret: str | None
    """A new signing secret, shown this once."""


@output(MANAGE)
class DeliveryPayload(Payload):
    """The result of replaying a delivery."""

    delivery: Delivery | None = field(resolve.delivery_made)
    """Null if it was refused."""


@output(None)
class WebhookQueries:
    webhook: Webhook | None = field(resolve.webhook, MANAGE)
    """One webhook."""
    webhooks: Connection[Webhook] = field(resolve.webhooks, MANAGE)
    """Newest first. A partner sees its own."""
    delivery: Delivery | None = field(resolve.delivery, MANAGE)
    """One delivery."""


@output(None)
class WebhookMutations:
    create_webhook: WebhookPayload = mutation(webhooks.create_webhook)
    update_webhook: WebhookPayload = mutation(webhooks.update_webhook)
    pause_webhook: WebhookPayload = mutation(webhooks.pause_webhook)
    resume_webhook: WebhookPayload = mutation(webhooks.resume_webhook)
    delete_webhook: Payload = mutation(webhooks.delete_webhook)
    rotate_webhook_secret: WebhookPayload = mutation(webhooks.rotate_webhook_secret)
    replay_delivery: DeliveryPayload = mutation(webhooks.replay_delivery)
    replay_deliveries: WebhookPayload = mutation(webhooks.replay_deliveries)
