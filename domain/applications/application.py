"""An application for supply (申込), its states, and the period of cooling-off."""

from collections.abc import Collection
from datetime import date, datetime, timedelta
from decimal import Decimal
from enum import StrEnum
from typing import Any, NamedTuple

from domain.billing.delivery import BillDelivery
from domain.collection.payment_methods import PaymentMethod
from domain.contracts.applications import EarlierUse
from domain.ids import Id, Kind
from domain.problems import Cause, ErrorCode, Words

COOLING_OFF_DAYS = 8
"""The day on which the document is received counts as the first."""


class ApplicationState(StrEnum):
    """SUBMITTED awaits review, and RETURNED awaits mending. ACCEPTED is to be filed with the grid, and FILED
    awaits its answer. CONFIRMED has its start day, its customer and its contract. SUPPLYING has started."""

    SUBMITTED = "SUBMITTED"
    RETURNED = "RETURNED"
    ACCEPTED = "ACCEPTED"
    FILED = "FILED"
    CONFIRMED = "CONFIRMED"
    SUPPLYING = "SUPPLYING"
    REJECTED = "REJECTED"
    WITHDRAWN = "WITHDRAWN"
    COOLED_OFF = "COOLED_OFF"


class ApplicationKind(StrEnum):
    """A SWITCH comes from another retailer at the same home. A MOVE_IN starts supply at a new one."""

    SWITCH = "SWITCH"
    MOVE_IN = "MOVE_IN"


class SalesChannel(StrEnum):
    """How the sale was made. A sale at the DOOR or by TELEPHONE can be cooled off."""

    WEB = "WEB"
    PAPER = "PAPER"
    SHOP = "SHOP"
    DOOR = "DOOR"
    TELEPHONE = "TELEPHONE"


IN_REVIEW = (ApplicationState.SUBMITTED, ApplicationState.RETURNED)
WITH_GRID = (ApplicationState.ACCEPTED, ApplicationState.FILED)
PENDING = (*IN_REVIEW, *WITH_GRID)
CONTRACTED = (ApplicationState.CONFIRMED, ApplicationState.SUPPLYING)
CLOSED = (ApplicationState.REJECTED, ApplicationState.WITHDRAWN, ApplicationState.COOLED_OFF)

STATE_WORDS = {
    ApplicationState.SUBMITTED: Words("in review", "審査待ち"),
    ApplicationState.RETURNED: Words("returned for mending", "差戻し"),
    ApplicationState.ACCEPTED: Words("accepted", "承諾済み"),
    ApplicationState.FILED: Words("filed with the grid", "送配電へ申請済み"),
    ApplicationState.CONFIRMED: Words("confirmed by the grid", "開始日確定"),
    ApplicationState.SUPPLYING: Words("supplied", "供給開始済み"),
    ApplicationState.REJECTED: Words("rejected", "お断り"),
    ApplicationState.WITHDRAWN: Words("withdrawn", "取下げ"),
    ApplicationState.COOLED_OFF: Words("cooled off", "クーリング・オフ"),
}

WRONG_STATE = Cause(
    "application_state",
    ErrorCode.CONFLICT,
    "The application is {state}. This can be done only when it is {allowed}.",
    "この申込は「{state}」です。この操作ができるのは「{allowed}」の申込です。",
)
ERASED = Cause(
    "application_erased",
    ErrorCode.CONFLICT,
    "The application's personal details have been erased; submit a new one.",
    "この申込の個人情報は消去済みです。新しく申し込んでください。",
)
NO_COOLING_OFF = Cause(
    "no_cooling_off",
    ErrorCode.AGAINST_TERMS,
    "Only a sale at the door or by telephone can be cooled off; use withdrawApplication.",
    "クーリング・オフができるのは訪問販売と電話勧誘販売です。withdrawApplication で取り下げてください。",
)
COOLING_OFF_OVER = Cause(
    "cooling_off_over",
    ErrorCode.AGAINST_TERMS,
    "The document was received on {received}, so notice of cooling-off had to be sent by {day}.",
    "書面の受領日は {received} のため、クーリング・オフの通知は {day} までに発する必要がありました。",
)


class Application(NamedTuple):
    id: int
    state: ApplicationState
    kind: ApplicationKind
    channel: SalesChannel
    plan: str
    submitted_on: date
    consented_at: datetime
    terms_version: str = ""  # The name of the version of the terms that the applicant agreed to.
    terms_digest: str = ""
    reason: str | None = None  # Why it is in this state, in words for the applicant.
    reference: str | None = None  # The submitter's own number for it.
    partner: str | None = None
    customer_id: int | None = None  # An existing customer, or the one made when the start was confirmed.
    contract_id: int | None = None
    name: str = ""
    kana: str | None = None
    postal_code: str | None = None
    address: str | None = None  # Where post goes, if not to the site.
    phone: str | None = None
    email: str | None = None
    site_postal_code: str | None = None
    site_address: str = ""
    site: str | None = None
    supply_point: str | None = None
    capacity: Decimal | None = None
    wanted_start: date | None = None  # None for a switch that is to start as soon as it can.
    start_on: date | None = None  # The day asked of the grid once accepted, and then the confirmed day.
    payment_method: PaymentMethod | None = None
    bank_account: dict[str, Any] | None = None  # The fields of a `BankAccount`.
    card_token: str | None = None
    qualifications: tuple[str, ...] = ()
    power_factor: int | None = None
    reading_group: str | None = None
    smart_meter: bool | None = None
    remote_island: bool | None = None
    used_without_contract_since: date | None = None
    earlier_use: EarlierUse | None = None
    old_retailer: str | None = None
    old_customer_number: str | None = None
    old_holder_name: str | None = None
    document_on: date | None = None  # When the applicant received the document that starts cooling-off.
    accepted_on: date | None = None
    override_reason: str | None = None
    digest: bytes | None = None  # A hash of what was submitted, to know a repeat.
    erased_on: date | None = None
    bill_delivery: BillDelivery | None = None
    self_served: bool = False  # Whether the household made it online, and so is mailed its news.
    moved_from_id: int | None = None  # The contract that a mover leaves.
    moves_post: bool = False  # Whether the mover's post is to follow when supply starts.

    def __repr__(self) -> str:
        return f"Application(id={self.id})"

    @property
    def public_id(self) -> Id:
        return Kind.APPLICATION.id(self.id)

    @property
    def unaccepted(self) -> "Application":
        return self._replace(start_on=None, accepted_on=None, override_reason=None)

    @property
    def can_cool_off(self) -> bool:
        return self.channel in (SalesChannel.DOOR, SalesChannel.TELEPHONE)

    @property
    def cooling_off_until(self) -> date | None:
        """The last day for cooling-off. The period does not run until the document has been received."""
        if self.can_cool_off and self.document_on:
            return self.document_on + timedelta(COOLING_OFF_DAYS - 1)
        return None


class ApplicationStep(NamedTuple):
    """One entry of an application's history."""

    id: int
    application_id: int
    state: ApplicationState
    day: date
    reason: str | None
    taken_by: str


def check_state(application: Application, allowed: Collection[ApplicationState]) -> None:
    if application.state not in allowed:
        english, japanese = zip(*(STATE_WORDS[state] for state in allowed), strict=True)
        listed = Words(" or ".join(english), "」「".join(japanese))
        raise WRONG_STATE(field="application_id", state=STATE_WORDS[application.state], allowed=listed)
    if application.erased_on:
        raise ERASED(field="application_id")


def check_cooling_off(application: Application, sent_on: date) -> None:
    if not application.can_cool_off:
        raise NO_COOLING_OFF(field="application_id")
    if (last := application.cooling_off_until) and sent_on > last:
        raise COOLING_OFF_OVER(field="notice_on", received=application.document_on, day=last)
