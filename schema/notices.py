"""Notices, their templates, and announcements."""

from datetime import date

from domain.access.rights import Right
from domain.ids import Kind
from domain.notices.notice import NoticeKind, NoticeState
from resolvers import notices as resolve
from resolvers.contracts import contracts
from schema import refs
from schema.jobs import Job, JobPayload
from schema.kit import Connection, Payload, field, mutation, output
from services.notices import announcements, letters, templates

READ, STAFF = Right.READ_CONTRACTS, Right.READ_BACK_OFFICE


@output(READ, Kind.NOTICE)
class Notice:
    """Something that the customer was told, or is to be. Once it has gone out it never changes."""

    contract: refs.Contract | None = field(contracts.contract_of)
    """The contract that it is about."""
    kind: NoticeKind
    """What about: the first of its `kinds`."""
    kinds: list[NoticeKind]
    """All that it tells. An invoice has one notice for BILL_READY, USAGE and UNIT_PRICES together."""
    dated_on: date
    """Its date."""
    title: str
    """In Japanese."""
    body: str
    """In Japanese."""
    clause: str | None
    """The clause that calls for it."""
    state: NoticeState
    """Whether it has gone out."""
    sent_on: date | None
    """The day on which the mail server, or a batch to print, took it."""
    print_job: Job | None = field(resolve.print_job, STAFF)
    """The batch that it was printed in."""


@output(STAFF)
class NoticeTemplate:
    """How a kind of notice is worded from now on."""

    kind: NoticeKind
    """The kind."""
    title: str
    """The mail's subject and the letter's heading."""
    body: str
    """Plain text."""
    placeholders: list[str]
    """The names that may stand in `${…}`."""
    replaced: bool
    """Whether it differs from the wording that comes with Yakkan."""


@output(STAFF)
class Announcement:
    """A change of terms that customers have been told of."""

    job: Job = field(resolve.announcing_job)
    """The job that announced it."""
    plans: list[str]
    """The plans that it concerns."""
    effective_on: date
    """The day from which it applies."""
    detail: str
    """What changes."""
    follow_up: bool
    """Whether a second notice is still to be recorded on that day."""
    withdrawn: bool
    """Whether it was taken back."""


@output(None)
class NoticeQueries:
    notice: Notice | None = field(resolve.notice, READ)
    """One notice."""
    notices: Connection[Notice] = field(resolve.notices, READ)
    """Newest first."""
    notice_templates: list[NoticeTemplate] = field(resolve.templates, STAFF)
    """One for each kind of notice."""
    announcements: Connection[Announcement] = field(resolve.announcements, STAFF)
    """Newest first."""
    announcement_reach: int = field(resolve.announcement_reach, STAFF, cost=200)
    """How many contracts `announceTerms` would tell of a change to these plans."""


@output(None)
class NoticeMutations:
    set_notice_template: Payload = mutation(templates.set_notice_template)
    reset_notice_template: Payload = mutation(templates.reset_notice_template)
    print_notices: JobPayload = mutation(letters.print_notices)
    announce_terms: JobPayload = mutation(announcements.announce_terms)
    withdraw_announcement: JobPayload = mutation(announcements.withdraw_announcement)
