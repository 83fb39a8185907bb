"""Notices to customers, and the templates that they are written from."""

from collections.abc import Mapping, Sequence
from datetime import date
from enum import StrEnum
from string import Template
from typing import Any, NamedTuple

from domain.contracts.contract import Contract
from domain.notices.figures import invoice_figures, written

NOT_SET = "（未登録）"


class NoticeKind(StrEnum):
    """What a notice tells the customer."""

    REMINDER = "REMINDER"
    TERMINATION_WARNING = "TERMINATION_WARNING"
    OVERDUE_LIST = "OVERDUE_LIST"
    BILL_READY = "BILL_READY"
    BILL_SETTLED = "BILL_SETTLED"
    INVOICE = "INVOICE"
    CONTRACT_MADE = "CONTRACT_MADE"
    CHANGE_PLANNED = "CHANGE_PLANNED"
    CHANGE_MADE = "CHANGE_MADE"
    RENEWAL_COMING = "RENEWAL_COMING"
    RENEWED = "RENEWED"
    TERMINATION = "TERMINATION"
    USAGE = "USAGE"
    UNIT_PRICES = "UNIT_PRICES"
    READING_SKIPPED = "READING_SKIPPED"
    USAGE_AGREED = "USAGE_AGREED"
    START_DELAYED = "START_DELAYED"
    UNSUITABLE_CAPACITY = "UNSUITABLE_CAPACITY"
    METHOD_SWITCHED = "METHOD_SWITCHED"
    MANDATE_CHANGED = "MANDATE_CHANGED"
    BILL_HEADING_HIGH = "BILL_HEADING_HIGH"
    TERMS_CHANGING = "TERMS_CHANGING"
    TERMS_CHANGED = "TERMS_CHANGED"


class NoticeState(StrEnum):
    """A notice goes by mail if it can, and otherwise waits to be printed. It is WITHDRAWN if what it
    tells of is taken back before it has gone out."""

    TO_MAIL = "TO_MAIL"
    MAILED = "MAILED"
    TO_PRINT = "TO_PRINT"
    PRINTED = "PRINTED"
    WITHDRAWN = "WITHDRAWN"


class Wording(NamedTuple):
    title: str
    body: str

    def filled(self, figures: Mapping[str, object]) -> "Wording":
        return Wording(*(Template(part).safe_substitute(figures) for part in self))


class Demand(NamedTuple):
    """The debts that a notice asks for."""

    invoice_ids: Sequence[int] | None = None
    least_yen: int | None = None
    """It is withdrawn if less than this is left to chase before it goes out."""
    with_slips: bool = False


class NewNotice(NamedTuple):
    contract: Contract
    kind: NoticeKind
    dated_on: date
    figures: Mapping[str, object]
    clause: str | None = None
    in_writing: bool = False
    also: tuple[NoticeKind, ...] = ()
    """The other kinds of notice that are combined into this one."""
    invoice_id: int | None = None
    """The invoice that supplies the figures, which are then not copied."""
    announcement_id: int | None = None
    """The announcement that supplies the detail, which is not copied either."""
    demand: Demand = Demand()


class Announcement(NamedTuple):
    id: int
    """The id of the job that announced it."""
    plans: tuple[str, ...]
    effective_on: date
    detail: str
    follow_up: bool
    """Whether the notice after the change is still to come."""
    withdrawn: bool


class Notice(NamedTuple):
    """A stored notice. It is worded from versions that never change, so it always reads the same."""

    id: int
    contract_id: int
    kind: NoticeKind
    dated_on: date
    clause: str | None
    state: NoticeState
    rejections: int
    """How many times the mail server has deferred it."""
    sent_on: date | None
    print_job_id: int | None
    issuer_id: int | None
    """None until the retailer has an issuer; it does not go out before."""
    figures: dict[str, str]
    templates: list[list[str]]
    """The kind, title and body of each part."""
    invoice: dict[str, Any] | None
    detail: str | None
    name: str
    address: str | None
    postal_code: str | None
    email: str | None
    company: str | None
    company_address: str | None
    supply_point: str
    applied_on: date
    invoice_id: int | None = None
    debt_ids: Sequence[int] | None = None
    """The invoices that it asks to be paid."""
    with_slips: bool = False

    @property
    def kinds(self) -> list[NoticeKind]:
        return [NoticeKind(kind) for kind, _, _ in self.templates]

    @property
    def wording(self) -> Wording:
        figures = {
            "name": self.name,
            "date": self.dated_on,
            "supply_point": self.supply_point,
            "applied_on": self.applied_on,
            "clause": self.clause or "",
            "company": self.company or NOT_SET,
            "company_address": self.company_address or NOT_SET,
            "detail": self.detail or "",
            **(invoice_figures(self.invoice) if self.invoice else {}),
            **self.figures,
        }
        whole = Wording(self.templates[0][1], "\n\n".join(body for _, _, body in self.templates))
        return whole.filled({name: written(value) for name, value in figures.items()})

    @property
    def title(self) -> str:
        return self.wording.title

    @property
    def body(self) -> str:
        return self.wording.body
