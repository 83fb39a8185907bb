"""Convenience-store slips (払込票), their 44-digit barcodes, and what the stores report of them."""

from datetime import date, timedelta
from enum import StrEnum
from typing import NamedTuple

from stdnum import ean

from domain.billing.invoice import invoice_number
from domain.problems import Cause, ErrorCode

MOST_YEN = 300_000
STAMP_FROM = 50_000
DAYS_VALID = 60
CONFIRMED_WITHIN = timedelta(20)
"""A 確報 usually comes within ten days of the payment."""

NO_AGENT = Cause(
    "no_slip_agent",
    ErrorCode.CONFLICT,
    "{retailer} has no agent for convenience stores; use setSlipAgent.",
    "{retailer} にコンビニ収納代行の設定がありません。先に setSlipAgent を行ってください。",
)
OVER_THE_LIMIT = Cause(
    "slip_over_limit",
    ErrorCode.LIMIT_EXCEEDED,
    "A slip is for at most {most:,} yen, and {number} has {unpaid:,} unpaid; ask for a transfer.",
    "払込票の上限は {most:,}円ですが、{number} の未払額は {unpaid:,}円です。振込をご案内ください。",
)


class SlipAgent(NamedTuple):
    """A retailer's contract with a collection agent (収納代行会社)."""

    id: int
    retailer: str
    maker_code: str
    company_code: str
    days_valid: int = DAYS_VALID
    """How long after the due date, or after a later day of issue, stores still take a slip."""
    most_yen: int = MOST_YEN
    stamp_from: int = STAMP_FROM
    """The amount without tax from which the receipt needs a revenue stamp."""
    printed_by_agent: bool = False
    """Whether the agent prints and posts the slips, so that the retailer must not."""


def sample_agent(retailer: str) -> SlipAgent:
    """Returns the made-up agent of a sandbox that has set none."""
    return SlipAgent(0, retailer, "999999", "00000")


def slip_number(contract_id: int, invoice_id: int) -> str:
    """Returns a barcode's 16 free digits. The contract's part keeps another system's slips from matching."""
    return f"{contract_id % 10_000:04}{invoice_id:012}"


class Payable(NamedTuple):
    """An unpaid invoice, with what its slip is made from."""

    id: int
    contract_id: int
    retailer: str
    prefix: str
    serial: int
    due_on: date
    unpaid: int
    total: int
    tax: int
    reissued: int | None
    """None if it has no slip."""
    issued_on: date
    """The day of its latest slip."""

    @property
    def number(self) -> str:
        return invoice_number(self.prefix, self.serial)

    def issued_anew(self, day: date) -> "Payable":
        return self._replace(reissued=0 if self.reissued is None else self.reissued + 1, issued_on=day)


class Slip(NamedTuple):
    invoice: Payable
    barcode: str
    last_day: date
    needs_stamp: bool

    @property
    def amount(self) -> int:
        return self.invoice.unpaid

    @property
    def reissued(self) -> int:
        return self.invoice.reissued or 0


def slip_of(invoice: Payable, agent: SlipAgent | None) -> Slip | None:
    """Returns the slip for what is unpaid now, if the invoice has one and a store would take it."""
    if not agent or invoice.reissued is None or invoice.unpaid > agent.most_yen:
        return None
    last_day = max(invoice.due_on, invoice.issued_on) + timedelta(agent.days_valid)
    stamp = invoice.unpaid * (invoice.total - invoice.tax) >= agent.stamp_from * invoice.total
    digits = (
        f"91{agent.maker_code}{agent.company_code}{slip_number(invoice.contract_id, invoice.id)}"
        f"{invoice.reissued % 10}{last_day:%y%m%d}{stamp:d}{invoice.unpaid:06}"
    )
    return Slip(invoice, digits + check_digit(digits), last_day, stamp)


def check_digit(digits: str) -> str:
    return str(ean.calc_check_digit(digits))


class SlipState(StrEnum):
    """What is known of one payment at a store. A later member outranks an earlier one, so that the reports
    may come in any order."""

    NOTIFIED = "NOTIFIED"  # 速報
    CONFIRMED = "CONFIRMED"  # 確報
    CORRECTED = "CORRECTED"  # the post office's correction of the amount
    CANCELLED = "CANCELLED"  # 取消

    def outranks(self, other: "SlipState") -> bool:
        order = list(SlipState)
        return order.index(self) > order.index(other)

    @property
    def is_money(self) -> bool:
        return self in (SlipState.CONFIRMED, SlipState.CORRECTED)


class SlipPayment(NamedTuple):
    id: int
    key: str
    """The slip, the day, the time, the chain and the store, between colons. The last three may be blank."""
    contract_id: int
    place: int
    paid_on: date
    amount: int
    state: SlipState
    payment_id: int | None

    def key_with(self, other: "SlipPayment") -> str | None:
        """Returns the key of both reports, if they differ only in what one of them leaves blank."""
        pairs = list(zip(self.key.split(":"), other.key.split(":"), strict=True))
        if any(ours and theirs and ours != theirs for ours, theirs in pairs):
            return None
        return ":".join(ours or theirs for ours, theirs in pairs)
