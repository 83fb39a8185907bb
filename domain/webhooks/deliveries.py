"""The states of webhooks and deliveries, and when a failed delivery is tried again."""

from enum import StrEnum
from typing import NamedTuple

FIRST_WAITS_SECONDS = (3, 30, 120, 600, 1_800)
LATER_WAIT_SECONDS = 3_600
PATIENCE_DAYS = 3
MAX_FAILURES = len(FIRST_WAITS_SECONDS) + PATIENCE_DAYS * 86_400 // LATER_WAIT_SECONDS


class WebhookState(StrEnum):
    """Only an ACTIVE webhook is sent to; the others' events wait. GONE: its receiver answered 410.
    UNREACHABLE: it took nothing for three days. NO_TOKEN: the token that set it up was revoked, or its
    partner has no valid token left."""

    ACTIVE = "ACTIVE"
    PAUSED = "PAUSED"
    GONE = "GONE"
    UNREACHABLE = "UNREACHABLE"
    NO_TOKEN = "NO_TOKEN"


class DeliveryState(StrEnum):
    """PENDING is still to be tried, or tried again. FAILED has been given up, and can be replayed."""

    PENDING = "PENDING"
    DELIVERED = "DELIVERED"
    FAILED = "FAILED"


class DeliveryFailure(StrEnum):
    """Why an attempt failed. FORBIDDEN_TARGET: the host has an address that webhooks may not go to.
    NO_CONNECTION includes a certificate that is not trusted. REJECTED: a status of 400 or above."""

    FORBIDDEN_TARGET = "FORBIDDEN_TARGET"
    UNKNOWN_HOST = "UNKNOWN_HOST"
    NO_CONNECTION = "NO_CONNECTION"
    TIMED_OUT = "TIMED_OUT"
    BROKEN_REPLY = "BROKEN_REPLY"
    REDIRECTED = "REDIRECTED"
    REJECTED = "REJECTED"


class Reply(NamedTuple):
    status: int | None
    failure: DeliveryFailure | None

    @classmethod
    def of(cls, status: int) -> "Reply":
        failures = {2: None, 3: DeliveryFailure.REDIRECTED}
        return cls(status, failures.get(status // 100, DeliveryFailure.REJECTED))


class Attempt(NamedTuple):
    delivery_id: int
    state: DeliveryState
    wait_seconds: int | None
    status: int | None
    failure: DeliveryFailure | None


def attempted(delivery_id: int, earlier_failures: int, reply: Reply) -> Attempt:
    if reply.failure is None:
        return Attempt(delivery_id, DeliveryState.DELIVERED, None, *reply)
    if earlier_failures >= MAX_FAILURES:
        return Attempt(delivery_id, DeliveryState.FAILED, None, *reply)
    wait = next(iter(FIRST_WAITS_SECONDS[earlier_failures:]), LATER_WAIT_SECONDS)
    return Attempt(delivery_id, DeliveryState.PENDING, wait, *reply)
