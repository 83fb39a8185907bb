"""Every call to Stripe. Its SDK is an optional extra, so it is imported only when it is used."""

from collections.abc import AsyncIterator, Awaitable
from contextlib import asynccontextmanager, suppress
from datetime import date
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import orjson

from domain.collection.cards import NO_STRIPE, StripeAccount, StripeCard, result_of
from domain.months import Month
from domain.problems import Cause, ErrorCode
from services.collection.processors.protocol import CardFacts, Intent, Rejected

if TYPE_CHECKING:
    from stripe import StripeClient

TIMEOUT_SECONDS = 30.0
NETWORK_RETRIES = 1
SIGNATURE_SECONDS = 300
REFUND_MARK = "yakkan_refund"
"""The key in a refund's metadata by which Yakkan knows its own."""

Json = dict[str, Any]

NO_ANSWER = Cause(
    "stripe_no_answer",
    ErrorCode.CONFLICT,
    "Stripe gave no usable answer ({error}). Check the connection and the key, and try again; nothing is "
    "charged or refunded twice.",
    "Stripe から有効な応答がありません（{error}）。接続とキーを確認して、やり直してください。"
    "二重に決済・返金されることはありません。",
)
BAD_SIGNATURE = Cause(
    "bad_stripe_signature",
    ErrorCode.INVALID_INPUT,
    "The Stripe-Signature is missing, too old, or not made with YAKKAN_STRIPE_WEBHOOK_SECRET.",
    "Stripe-Signature がないか、古いか、YAKKAN_STRIPE_WEBHOOK_SECRET による署名ではありません。",
)


def card_facts(method: Json) -> CardFacts:
    card = method["card"]
    month = Month.of(date(int(card["exp_year"]), int(card["exp_month"]), 1))
    return CardFacts(method["id"], card["brand"], card["last4"], month.last_day)


def required(account: StripeAccount | None) -> StripeAccount:
    if not (account and find_spec("stripe")):
        raise NO_STRIPE()
    return account


def signed_event(account: StripeAccount | None, body: bytes, signature: str | None) -> Json:
    secret = required(account).webhook_secret
    import stripe

    try:
        stripe.WebhookSignature.verify_header(body, signature, secret, SIGNATURE_SECONDS)
        return dict(orjson.loads(body))
    except (stripe.SignatureVerificationError, ValueError, TypeError):
        raise BAD_SIGNATURE() from None


@asynccontextmanager
async def connect(account: StripeAccount | None) -> AsyncIterator["Gateway"]:
    account = required(account)
    import stripe

    http = stripe.HTTPXClient(timeout=TIMEOUT_SECONDS)
    client = stripe.StripeClient(
        account.key,
        base_addresses={"api": account.url} if account.url else None,
        http_client=http,
        max_network_retries=NETWORK_RETRIES,
    )
    try:
        yield Gateway(client, stand_in=account.on_loopback)
    finally:
        await http.close_async()  # type: ignore[no-untyped-call]


async def _asked(call: Awaitable[Any]) -> Json:
    """Awaits a call that Stripe may reject. Any other failure leaves its outcome unknown."""
    import stripe

    try:
        return dict((await call).to_dict())
    except stripe.StripeError as error:
        refused = isinstance(error, stripe.CardError | stripe.InvalidRequestError)
        if refused and error.http_status in (400, 402, 404):
            raise Rejected(error.code or type(error).__name__, error.user_message or "") from None
        raise NO_ANSWER(error=type(error).__name__) from None


async def _needed(call: Awaitable[Any]) -> Json:
    """Awaits a call without whose answer nothing can be decided."""
    try:
        return await _asked(call)
    except Rejected as rejected:
        raise NO_ANSWER(error=rejected.code) from None


class Gateway:
    def __init__(self, client: "StripeClient", *, stand_in: bool) -> None:
        self._api, self._stand_in = client.v1, stand_in

    async def new_holder(self, contract: str) -> str:
        return str(
            (await _needed(self._api.customers.create_async({"metadata": {"contract": contract}})))["id"]
        )

    async def new_form(self, holder: str, return_url: str | None) -> tuple[str, str]:
        """Returns a form's id, and the address of Stripe's page or else the client secret for Stripe.js."""
        given: Any = {"customer": holder}
        if not return_url:
            made = await _needed(self._api.setup_intents.create_async(given | {"usage": "off_session"}))
            return made["id"], made["client_secret"]
        page = {"mode": "setup", "currency": "jpy", "locale": "ja", "success_url": return_url}
        made = await _needed(self._api.checkout.sessions.create_async(given | page))
        return made["id"], made["url"]

    async def card_entered(self, form: str) -> CardFacts | None:
        if form.startswith("cs_"):
            form = (await _needed(self._api.checkout.sessions.retrieve_async(form))).get("setup_intent") or ""
        setup = await _needed(self._api.setup_intents.retrieve_async(form)) if form else {}
        if setup.get("status") != "succeeded":
            return None
        method = await _needed(self._api.payment_methods.retrieve_async(setup["payment_method"]))
        return card_facts(method) if method.get("card") else None

    async def new_intent(self, card: StripeCard, amount: int, reference: str, key: str) -> str:
        given: Any = {"amount": amount, "currency": "jpy", "metadata": {"reference": reference}}
        given |= {"customer": card.holder, "payment_method": card.method}
        return str(
            (await _asked(self._api.payment_intents.create_async(given, {"idempotency_key": key})))["id"]
        )

    async def intent(self, intent: str) -> Intent:
        return _intent(await _needed(self._api.payment_intents.retrieve_async(intent)))

    async def confirm(self, intent: str) -> Intent:
        confirm = self._api.payment_intents.confirm_async
        try:
            return _intent(await _asked(confirm(intent, {"off_session": True})))
        except Rejected as rejected:
            if not (self._stand_in and "off_session" in rejected.message):  # localstripe lacks it here
                raise
        return _intent(await _asked(confirm(intent)))

    async def cancel(self, intent: str) -> Intent:
        with suppress(Rejected):  # another worker has confirmed or cancelled it
            await _asked(self._api.payment_intents.cancel_async(intent))
        return await self.intent(intent)

    async def refund(self, intent: str, amount: int, key: str) -> bool:
        """Looks for an earlier refund first, as Stripe forgets a key in a day."""
        earlier = await _needed(self._api.refunds.list_async({"payment_intent": intent, "limit": 100}))
        made = next((one for one in earlier["data"] if refund_key(one) == key), None)
        given: Any = {"payment_intent": intent, "amount": amount, "metadata": {REFUND_MARK: key}}
        try:
            made = made or await _asked(self._api.refunds.create_async(given, {"idempotency_key": key}))
        except Rejected:
            return False
        return not refund_failed(made)


def refund_key(refund: Json) -> str | None:
    return (refund.get("metadata") or {}).get(REFUND_MARK)


def refund_failed(refund: Json) -> bool:
    return refund.get("status") in ("failed", "canceled")


def _intent(found: Json) -> Intent:
    status, error = found["status"], found.get("last_payment_error") or {}
    return Intent(
        status == "requires_confirmation", result_of(status, error.get("code"), error.get("decline_code"))
    )
