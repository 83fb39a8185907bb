"""Agents that collect customers' money, and the payouts with which they hand it over."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date
from enum import StrEnum
from itertools import accumulate
from typing import Annotated, NamedTuple

from domain.collection.batches import Batch
from domain.collection.payment_methods import PaymentMethod
from domain.ids import Id, Kind
from domain.receivables.ledger import LedgerAccount, Movement, Posting


class ReceiptRoute(StrEnum):
    """How money reaches an agent. DIRECT_DEBIT leaves out a bank's own service, which pays in at once.
    CARD_FILE is a processor that takes files."""

    DIRECT_DEBIT = "DIRECT_DEBIT"
    CARD_FILE = "CARD_FILE"
    STRIPE = "STRIPE"
    SLIP = "SLIP"


def route_of(batch: Batch) -> ReceiptRoute | None:
    if batch.method is PaymentMethod.CARD:
        return ReceiptRoute.STRIPE if batch.online else ReceiptRoute.CARD_FILE
    return None if batch.bank_code else ReceiptRoute.DIRECT_DEBIT


def _routes(stored: Sequence[str]) -> list[ReceiptRoute]:
    return [ReceiptRoute(one) for one in stored]


class CollectionAgent(NamedTuple):
    id: int
    name: str
    retailer: str | None
    """None for every retailer that has no agent of its own."""
    routes: Annotated[list[ReceiptRoute], _routes]
    since: date


def agent_for(agents: Sequence[CollectionAgent], retailer: str, route: ReceiptRoute | None) -> int | None:
    """Returns the id of the agent that holds such a receipt, or None if it goes straight to the bank."""
    serving = {agent.retailer: agent.id for agent in agents if route in agent.routes}
    return serving.get(retailer) or serving.get(None)


class AgentPayout(NamedTuple):
    id: int
    agent_id: int
    paid_on: date
    through: date
    """The last day of the receipts that it is for."""
    amount: int
    """What reached the bank. It is negative if the agent took money out."""
    fee: int
    exempt_fee: int
    booked_before: int
    """The part that is for receipts which were posted straight to the bank."""
    transfer_id: int | None
    entered_on: date
    reversed_on: date | None = None

    @property
    def public_id(self) -> Id:
        return Kind.AGENT_PAYOUT.id(self.id)

    @property
    def cleared(self) -> int:
        """What it takes off the agent's debt."""
        return self.amount + self.fee + self.exempt_fee - self.booked_before

    def postings(self) -> list[Posting]:
        """Returns its postings or, once it is reversed, those that undo them."""
        sign, day = (-1, self.reversed_on) if self.reversed_on else (1, self.paid_on)
        sides = (
            (Movement.AGENT_PAYOUT, LedgerAccount.BANK, self.amount - self.booked_before),
            (Movement.AGENT_FEE, LedgerAccount.FEES, self.fee),
            (Movement.AGENT_FEE, LedgerAccount.EXEMPT_FEES, self.exempt_fee),
        )
        held = LedgerAccount.IN_TRANSIT
        return [
            Posting(None, movement, debit, held, sign * yen, day, self.public_id, self.agent_id)
            for movement, debit, yen in sides
            if yen
        ]


class CheckedPayout(NamedTuple):
    payout: AgentPayout
    difference: int
    """What it cleared, less the receipts of its days. It is negative if the agent paid too little."""
    agrees: bool
    """Whether there is no difference, or another payout has made it good."""


def checked(payouts: Sequence[AgentPayout], receipts: Mapping[date, int]) -> list[CheckedPayout]:
    """Compares one agent's standing payouts with its receipts by day, and returns them latest first.

    A payout is for the days since the one before it. Payouts that run through the same day count as one.
    """
    days = sorted(receipts)
    received = [0, *accumulate(receipts[day] for day in days)]
    cleared = Counter[date]()
    for payout in payouts:
        cleared[payout.through] += payout.cleared
    differences, paid, carried, even_through = {}, 0, 0, date.min
    for day in sorted(cleared):
        paid += cleared[day]
        differences[day] = paid - received[bisect_right(days, day)] - carried
        carried += differences[day]
        even_through = even_through if carried else day
    return [
        CheckedPayout(
            one, differences[one.through], not differences[one.through] or one.through <= even_through
        )
        for one in sorted(payouts, key=lambda one: (one.through, one.id), reverse=True)
    ]


class AgentStanding(NamedTuple):
    agent: CollectionAgent
    owed: int
    oldest_unpaid_on: date | None
    """The first day with receipts that no payout is for."""
    payouts: list[CheckedPayout]


def standing(
    agent: CollectionAgent, payouts: Sequence[AgentPayout], receipts: Mapping[date, int]
) -> AgentStanding:
    through = max((one.through for one in payouts), default=date.min)
    return AgentStanding(
        agent,
        sum(receipts.values()) - sum(one.cleared for one in payouts),
        min((day for day, yen in receipts.items() if yen and day > through), default=None),
        checked(payouts, receipts),
    )
