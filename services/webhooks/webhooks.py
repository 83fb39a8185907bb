"""Creates, changes, pauses and deletes webhooks, and replays their deliveries."""

import base64
import re
import secrets
from datetime import datetime

import httpx

from db.core.connection import lock
from db.webhooks import deliveries, webhooks
from db.webhooks.deliveries import DELIVERIES
from db.webhooks.webhooks import WEBHOOKS, Webhook
from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.ids import Id, Kind
from domain.periods import check_range
from domain.problems import Cause, ErrorCode
from domain.texts import optional_text, text
from domain.webhooks.addresses import Reach, literal_address
from domain.webhooks.deliveries import DeliveryState, WebhookState
from domain.webhooks.events import known_types
from services.core.commands import command
from services.core.runtime import UnitOfWork

MAX_WEBHOOKS = 10
LONGEST_URL = 2_000
OVERLAP_SECONDS = 86_400
LONGEST_OVERLAP_SECONDS = 7 * 86_400
_HOST_NAME = re.compile(r"([a-z0-9_-]{1,63}\.)*[a-z][a-z0-9_-]{0,62}\.?")

BAD_URL = Cause(
    "bad_webhook_url",
    ErrorCode.INVALID_INPUT,
    "url must be an https or http URL with a host and no user name, such as https://example.com/hooks.",
    "url には、ユーザー名を含まない https または http の URL を指定してください"
    "（例: https://example.com/hooks）。",
)
FORBIDDEN_TARGET = Cause(
    "forbidden_webhook_target",
    ErrorCode.INVALID_INPUT,
    "Webhooks may not go to {host}, which is not a public address. An admin can allow private, loopback "
    "and link-local ones with privateWebhookTargets.",
    "{host} は公開アドレスではないため、Webhook を送れません。プライベート、ループバック、リンクローカルの"
    "アドレスは、管理者が privateWebhookTargets で許可できます。",
)
TOO_MANY = Cause(
    "too_many_webhooks",
    ErrorCode.LIMIT_EXCEEDED,
    f"A partner, or the retailer itself, may have {MAX_WEBHOOKS} webhooks; delete one first.",
    f"Webhook は取次店ごと、および自社で{MAX_WEBHOOKS}件までです。先に不要なものを削除してください。",
)


def _checked_url(work: UnitOfWork, given: str) -> str:
    """Validates a URL. A host name is checked later, at each look-up, since its addresses can change."""
    given = text(given, "url", LONGEST_URL)
    try:
        url = httpx.URL(given)
        host, _ = url.raw_host.decode("ascii"), url.host  # the second fails on broken punycode
    except (httpx.InvalidURL, ValueError):
        raise BAD_URL(field="url") from None
    address = literal_address(host)
    sound = (address or _HOST_NAME.fullmatch(host)) and "%" not in host and len(host) < 255
    bad_port = url.port is not None and not 0 < url.port < 65_536
    if url.scheme not in ("http", "https") or url.userinfo or bad_port or not sound:
        raise BAD_URL(field="url")
    if address and not Reach.of(work.moment.policy, sandbox=work.moment.sandbox).allows(address):
        raise FORBIDDEN_TARGET(field="url", host=host)
    return given


def _for_the_trail(url: str, event_types: list[str] | None) -> dict[str, object]:
    """Returns what the audit trail may keep. A URL's path and query often hold the receiver's secret."""
    return {"host": httpx.URL(url).netloc.decode(), "event_types": event_types}


def _new_secret(work: UnitOfWork) -> str:
    """Returns a new secret as it is stored. A system without a key file stores it unencrypted."""
    work.secret = f"whsec_{base64.b64encode(secrets.token_bytes(32)).decode()}"
    keys = work.runtime.keys
    return keys.encrypt(work.secret) if keys.path else work.secret


def _token_id(work: UnitOfWork) -> int | None:
    return Kind.TOKEN.number(work.caller.id) or None


async def _locked(work: UnitOfWork, webhook_id: Id) -> Webhook:
    return await WEBHOOKS.get(work.conn, work.scope, webhook_id, lock=True)


@api_input("CreateWebhookInput")
class CreateWebhook:
    """Where to send events."""

    url: str
    """An https or http URL. Redirects are not followed."""
    event_types: list[str] | None = None
    """Such as invoice.issued. Left out or empty: every type."""
    partner: str | None = None
    """Whose contracts it hears of; a partner's token sets its own. Left out by an admin: everyone's."""


@command(Right.MANAGE_WEBHOOKS, "create_webhook")
async def create_webhook(work: UnitOfWork, request: CreateWebhook) -> Id:
    """Sends events from now on, signed to the Standard Webhooks specification with a secret that is shown
    this once."""
    url, types = _checked_url(work, request.url), known_types(request.event_types, "event_types")
    partner = work.scope.partner or optional_text(request.partner, "partner", 60)
    await lock(work.conn, f"webhooks of {partner}")
    if await WEBHOOKS.count(work.conn, work.scope, webhooks.owned_by(partner)) >= MAX_WEBHOOKS:
        raise TOO_MANY()
    made = Kind.WEBHOOK.id(
        await webhooks.add(work.conn, url, partner, types, _token_id(work), _new_secret(work))
    )
    work.audit(made, None, _for_the_trail(url, types) | {"partner": partner})
    return made


@api_input("WhichWebhookInput")
class WhichWebhook:
    """One webhook."""

    webhook_id: Id
    """Its id."""


@api_input("UpdateWebhookInput")
class UpdateWebhook(WhichWebhook):
    """Changes to a webhook. What is left out stays as it is."""

    url: str | None = None
    """Pending deliveries go there too, at once."""
    event_types: list[str] | None = None
    """Empty: every type."""


@command(Right.MANAGE_WEBHOOKS, "update_webhook")
async def update_webhook(work: UnitOfWork, request: UpdateWebhook) -> Id:
    """Changes where a webhook sends, or what, and keeps its secret and its place in the events."""
    old = await _locked(work, request.webhook_id)
    url = old.url if request.url is None else _checked_url(work, request.url)
    types = (
        old.event_types if request.event_types is None else known_types(request.event_types, "event_types")
    )
    await webhooks.change(work.conn, old.id, url, types, _token_id(work))
    if url != old.url:
        await deliveries.replay_all(work.conn, old.id, DeliveryState.PENDING, None)
    work.audit(request.webhook_id, _for_the_trail(old.url, old.event_types), _for_the_trail(url, types))
    return request.webhook_id


@command(Right.MANAGE_WEBHOOKS, "pause_webhook")
async def pause_webhook(work: UnitOfWork, request: WhichWebhook) -> Id:
    """Stops sending. Events wait until it is resumed."""
    await webhooks.stop(work.conn, (await _locked(work, request.webhook_id)).id, WebhookState.PAUSED)
    return request.webhook_id


@command(Right.MANAGE_WEBHOOKS, "resume_webhook")
async def resume_webhook(work: UnitOfWork, request: WhichWebhook) -> Id:
    """Sends all that waits, at once. From now on the webhook depends on the caller's token."""
    hook = await _locked(work, request.webhook_id)
    await webhooks.resume(work.conn, hook.id, _token_id(work))
    await deliveries.replay_all(work.conn, hook.id, DeliveryState.PENDING, None)
    await work.close_flags([request.webhook_id])
    return request.webhook_id


@command(Right.MANAGE_WEBHOOKS, "delete_webhook")
async def delete_webhook(work: UnitOfWork, request: WhichWebhook) -> None:
    """Removes a webhook with its secrets and its log. Its events stay in the feed."""
    hook = await _locked(work, request.webhook_id)
    await webhooks.remove(work.conn, hook.id)
    await work.close_flags([request.webhook_id])
    work.audit(request.webhook_id, _for_the_trail(hook.url, hook.event_types), None)


@api_input("RotateWebhookSecretInput")
class RotateWebhookSecret(WhichWebhook):
    """A webhook that is to have a new secret."""

    overlap_seconds: int | None = None
    """How long the secret that it replaces still signs too: 0 to 604,800. Left out: a day."""


@command(Right.MANAGE_WEBHOOKS, "rotate_webhook_secret")
async def rotate_webhook_secret(work: UnitOfWork, request: RotateWebhookSecret) -> Id:
    """Makes a new secret, which is shown this once."""
    overlap = OVERLAP_SECONDS if request.overlap_seconds is None else request.overlap_seconds
    check_range(overlap, "overlap_seconds", 0, LONGEST_OVERLAP_SECONDS)
    await webhooks.rotate(work.conn, (await _locked(work, request.webhook_id)).id, _new_secret(work), overlap)
    return request.webhook_id


@api_input("ReplayDeliveryInput")
class ReplayDelivery:
    """A delivery to make again."""

    delivery_id: Id
    """From the log, in any state."""


@command(Right.MANAGE_WEBHOOKS, "replay_delivery")
async def replay_delivery(work: UnitOfWork, request: ReplayDelivery) -> Id:
    """Sends one event again under the same webhook-id, with a fresh set of retries."""
    delivery = await DELIVERIES.get(work.conn, work.scope, request.delivery_id)
    await _locked(work, Kind.WEBHOOK.id(delivery.webhook_id))
    await deliveries.replay(work.conn, delivery.id)
    return request.delivery_id


@api_input("ReplayDeliveriesInput")
class ReplayDeliveries(WhichWebhook):
    """Deliveries of one webhook to make again."""

    state: DeliveryState | None = None
    """Only deliveries in this state. Left out: FAILED."""
    since: datetime | None = None
    """Only those last tried at this time or later."""


@command(Right.MANAGE_WEBHOOKS, "replay_deliveries")
async def replay_deliveries(work: UnitOfWork, request: ReplayDeliveries) -> Id:
    """Sends many events of the log again, each under the same webhook-id as before."""
    hook = await _locked(work, request.webhook_id)
    await deliveries.replay_all(work.conn, hook.id, request.state or DeliveryState.FAILED, request.since)
    return request.webhook_id
