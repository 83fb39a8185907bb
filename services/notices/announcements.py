"""Announces a change of terms: one notice beforehand and, if the terms require it, one on the day."""

from datetime import date

from db.contracts.contracts import CONTRACTS
from db.core.connection import lock
from db.core.repository import Where
from db.notices import notices
from db.notices.notices import ANNOUNCEMENTS
from domain.access.rights import EVERYTHING, Right
from domain.api_inputs import api_input
from domain.contracts.contract import Contract
from domain.ids import Id, Kind
from domain.jobs.job import JobKind, StepName
from domain.notices.notice import Announcement, NewNotice, NoticeKind
from domain.notices.templates import LONGEST_BODY
from domain.periods import check_day
from domain.problems import Cause, ErrorCode
from domain.texts import paragraphs
from services.core.commands import command
from services.core.runtime import UnitOfWork

PLANS_OR_RETAILER = Cause(
    "plans_or_retailer",
    ErrorCode.INVALID_INPUT,
    "Give either one or more plans, or a retailer for all of its plans.",
    "プラン（1つ以上）か小売事業者のどちらか一方を指定してください。",
)
NOT_AHEAD = Cause(
    "not_ahead",
    ErrorCode.AGAINST_TERMS,
    "A change of terms is announced beforehand, so it cannot take effect on {day}; give a day after today.",
    "供給条件の変更は事前にお知らせします。効力発生日（{day}）は明日以降にしてください。",
)
ALREADY_ANNOUNCED = Cause(
    "already_announced",
    ErrorCode.CONFLICT,
    "The job {id} has already announced this to one of these plans.",
    "同じ内容を、ジョブ {id} がこれらのプランのいずれかにお知らせ済みです。",
)


@api_input("AnnounceTermsInput")
class AnnounceTerms:
    """A change of terms or of their parameters. It changes no price: that takes a new tariff version."""

    plans: list[str] | None = None
    """The codes of the plans that it concerns."""
    retailer: str | None = None
    """Or all of a retailer's plans."""
    effective_on: date
    """The day from which it applies."""
    detail: str
    """What changes, in up to 4,000 characters of plain text."""
    formal: bool | None = None
    """True for an amendment that changes nothing of substance, which needs no notice afterwards."""
    dry_run: bool | None = None
    """True only counts the contracts, as the job's `total`."""


@command(Right.OPERATE, "announce_terms")
async def announce_terms(work: UnitOfWork, request: AnnounceTerms) -> Id:
    """Records a notice for each contract that is on one of the plans, or has asked to be."""
    if bool(request.plans) == (request.retailer is not None):
        raise PLANS_OR_RETAILER(field="plans")
    check_day(request.effective_on, "effective_on")
    if request.effective_on <= work.today:
        raise NOT_AHEAD(field="effective_on", day=request.effective_on)
    detail = paragraphs(request.detail, "detail", LONGEST_BODY)
    if request.retailer is not None:
        work.catalog.tariff(request.retailer)
    named = [work.catalog.plan(code) for code in request.plans or ()] or work.catalog.plans(request.retailer)
    plans = tuple(sorted({plan.code for plan in named}))

    await lock(work.conn, "announce")
    same = notices.about_any(plans).equal(effective_on=request.effective_on, detail=detail)
    if earlier := await ANNOUNCEMENTS.find(work.conn, work.scope, same.equal(withdrawn=False), limit=1):
        raise ALREADY_ANNOUNCED(field="detail", id=Kind.JOB.id(earlier[0].id))
    params = {"plans": plans, "effective_on": request.effective_on, "dry_run": bool(request.dry_run)}
    job = await work.start_job(
        JobKind.NOTICES, StepName.ANNOUNCE_SPLIT, params | {"kind": NoticeKind.TERMS_CHANGING}
    )
    if not request.dry_run:
        follow_up = not request.formal and any(plan.rules.notices.terms_changed for plan in named)
        announcement = Announcement(
            Kind.JOB.number(job), plans, request.effective_on, detail, follow_up, False
        )
        await ANNOUNCEMENTS.insert(work.conn, [announcement], with_ids=True)
    return job


async def follow_up_announcements(work: UnitOfWork) -> None:
    for one in await notices.take_follow_ups(work.conn, work.today):
        params = {"plans": one.plans, "effective_on": one.effective_on, "announcement": one.id}
        await work.start_job(
            JobKind.NOTICES, StepName.ANNOUNCE_SPLIT, params | {"kind": NoticeKind.TERMS_CHANGED}
        )


async def add_notices(work: UnitOfWork, job_id: Id, kind: NoticeKind, wanted: Where) -> None:
    announcement = await ANNOUNCEMENTS.get(work.conn, EVERYTHING, job_id, lock=True)
    if not announcement.withdrawn:
        found = await CONTRACTS.find(work.conn, EVERYTHING, wanted)
        work.notices += filter(None, (_notice(work, contract, kind, announcement) for contract in found))


def _notice(work: UnitOfWork, contract: Contract, kind: NoticeKind, about: Announcement) -> NewNotice | None:
    """Builds a contract's notice, if any. The advance one goes out even where the terms require none."""
    duties = work.catalog.on(contract.plan, work.today).rules.notices
    ahead = kind is NoticeKind.TERMS_CHANGING
    duty = duties.terms_changing if ahead else duties.terms_changed
    notice = NewNotice(
        contract, kind, work.today, {"effective_on": about.effective_on}, announcement_id=about.id
    )
    if duty:
        return notice._replace(clause=duty.clause, in_writing=duty.in_writing)
    return notice if ahead else None


@api_input("WithdrawAnnouncementInput")
class WithdrawAnnouncement:
    """An announcement that was made in error."""

    job_id: Id
    """The job that `announceTerms` gave."""


@command(Right.OPERATE, "withdraw_announcement")
async def withdraw_announcement(work: UnitOfWork, request: WithdrawAnnouncement) -> Id:
    """Withdraws an announcement's notices that have not gone out, and those that would follow on its day."""
    announcement = await ANNOUNCEMENTS.get(work.conn, work.scope, request.job_id, lock=True)
    await notices.mark_withdrawn(work.conn, announcement.id)
    return await work.start_job(
        JobKind.NOTICES, StepName.ANNOUNCE_WITHDRAW, {"announcement": announcement.id}
    )
