"""Accepts, returns, rejects, withdraws, cools off, reopens and erases an application."""

from collections.abc import Collection, Sequence
from datetime import date

from db.applications import erasure, filings
from db.applications.applications import APPLICATIONS
from db.contracts.contracts import CONTRACTS
from db.core.repository import ALL
from domain.access.rights import EVERYTHING, Right
from domain.api_inputs import api_input
from domain.applications.application import (
    CLOSED,
    CONTRACTED,
    PENDING,
    WITH_GRID,
    Application,
    ApplicationKind,
    ApplicationState,
    check_cooling_off,
    check_state,
)
from domain.applications.filings import FilingState, start_stands
from domain.contracts.checks import LONGEST_REASON, enforce
from domain.contracts.contract import Contract
from domain.ids import Id, Kind
from domain.jobs.exception_queue import flag_key
from domain.periods import check_past_day
from domain.problems import Cause, ErrorCode, Words
from domain.texts import text
from domain.webhooks.events import EventType
from services.applications import states
from services.applications.terms import check_sole_application, checked_terms, planned_start
from services.contracts.checks import Overridable, override_reason, staff_only
from services.contracts.withdrawn_applications import (
    CancelContract,
    ReinstateContract,
    cancel_contract,
    reinstate_contract,
)
from services.core.commands import command
from services.core.runtime import UnitOfWork

COOLED_OFF_IN_SUPPLY = Cause(
    "cooled_off_in_supply",
    ErrorCode.CONFLICT,
    "The customer cooled off on {day}, after supply had begun. Agree the day on which another retailer takes "
    "over, end the contract on it, and waive what may not be charged.",
    "供給開始後の {day} にクーリング・オフがありました。他社へ切り替える日をお客さまと決めて契約を終了し、"
    "請求できない料金は免除してください。",
)
IS_A_CUSTOMER = Cause(
    "applicant_is_customer",
    ErrorCode.CONFLICT,
    "This application made the contract {id}; eraseCustomer erases it with the customer.",
    "この申込からは契約 {id} が作られています。eraseCustomer でお客さまの情報とともに消去してください。",
)
UNDER_WAY = Cause(
    "application_under_way",
    ErrorCode.CONFLICT,
    "The customer cannot be erased while the application {id} is under way; withdraw it first.",
    "申込 {id} が手続き中のため、消去できません。先に取り下げてください。",
)
NOT_RECALLED = Cause(
    "not_recalled",
    ErrorCode.CONFLICT,
    "The filing {id} is still to be recalled from the grid operator; record that first.",
    "送配電事業者への申請 {id} の取消が済んでいません。先に取消を登録してください。",
)


@api_input("WhichApplicationInput")
class WhichApplication:
    """An application."""

    application_id: Id
    """Its id."""


@api_input("AcceptApplicationInput")
class AcceptApplication(WhichApplication, Overridable):
    """An application that has passed review."""


@api_input("ApplicationDecisionInput")
class ApplicationDecision(WhichApplication):
    """An application, and why it does not go on."""

    reason: str
    """In words for the applicant, who can read it, as can the partner."""


@api_input("CoolOffApplicationInput")
class CoolOffApplication(ApplicationDecision):
    """The applicant's notice of cooling-off."""

    notice_on: date | None = None
    """When the applicant sent it. Left out: today. Only staff may give it."""


async def _locked(
    work: UnitOfWork, request: WhichApplication, allowed: Collection[ApplicationState]
) -> Application:
    application = await APPLICATIONS.get(work.conn, work.scope, request.application_id, lock=True)
    check_state(application, allowed)
    return application


def _reason(request: ApplicationDecision) -> str:
    return text(request.reason, "reason", LONGEST_REASON)


async def _contract_of(work: UnitOfWork, application: Application) -> Contract:
    return await CONTRACTS.get(
        work.conn, EVERYTHING, Kind.CONTRACT.id(application.contract_id or 0), lock=True
    )


@command(Right.OPERATE, "accept_application")
async def accept_application(work: UnitOfWork, request: AcceptApplication) -> Id:
    """Accepts an application, if the terms allow it, and puts its first filing on the grid work list."""
    application = await _locked(work, request, [ApplicationState.SUBMITTED])
    reason = override_reason(work, request)
    start = await planned_start(work, application)
    application = application._replace(start_on=start, accepted_on=work.today, override_reason=reason)
    *_, failures = await checked_terms(work, application, vacant=True)
    enforce(failures, reason)
    accepted = await states.move(work, application, ApplicationState.ACCEPTED)
    await states.follow_filings(work, accepted)
    return accepted.public_id


@command(Right.OPERATE, "return_application")
async def return_application(work: UnitOfWork, request: ApplicationDecision) -> Id:
    """Returns an application for mending. `amendApplication` brings it back to review."""
    application = await _locked(work, request, PENDING)
    await states.move(work, application.unaccepted, ApplicationState.RETURNED, _reason(request))
    return application.public_id


@command(Right.OPERATE, "reject_application")
async def reject_application(work: UnitOfWork, request: ApplicationDecision) -> Id:
    """Declines an application whose start is not confirmed."""
    application = await _locked(work, request, PENDING)
    await states.move(work, application.unaccepted, ApplicationState.REJECTED, _reason(request))
    return application.public_id


@command(Right.CALL_OFF_APPLICATIONS, "withdraw_application")
async def withdraw_application(work: UnitOfWork, request: ApplicationDecision) -> Id:
    """Withdraws an application before supply starts, and cancels its contract if it has one. Only staff may
    withdraw a switch that the grid operator has matched."""
    application = await _locked(work, request, [*PENDING, ApplicationState.CONFIRMED])
    if application.contract_id and application.kind is ApplicationKind.SWITCH:
        what = Words("withdraw a switch that the grid operator has matched", "マッチング済みの切替えの取下げ")
        work.caller.require(Right.OPERATE, "application_id", what)
    await _call_off(work, application, ApplicationState.WITHDRAWN, _reason(request))
    return application.public_id


@command(Right.CALL_OFF_APPLICATIONS, "cool_off_application")
async def cool_off_application(work: UnitOfWork, request: CoolOffApplication) -> Id:
    """Records the cooling-off of a sale at the door or by telephone. If supply has begun, the power stays on
    and the contract is flagged for staff to end."""
    application = await _locked(work, request, [*PENDING, *CONTRACTED])
    staff_only(work, request, "notice_on")
    sent_on = request.notice_on or work.today
    check_past_day(sent_on, work.today, "notice_on")
    check_cooling_off(application, sent_on)
    if application.contract_id and (await _contract_of(work, application)).supply_start <= work.today:
        await states.move(work, application, ApplicationState.COOLED_OFF, _reason(request), follow=False)
        work.flag(application.contract_id, COOLED_OFF_IN_SUPPLY.problem(day=sent_on))
    else:
        await _call_off(work, application, ApplicationState.COOLED_OFF, _reason(request))
    return application.public_id


async def _call_off(work: UnitOfWork, application: Application, state: ApplicationState, reason: str) -> None:
    await states.move(work, application, state, reason)
    if application.contract_id:
        await cancel_contract.apply(
            work, CancelContract(contract_id=Kind.CONTRACT.id(application.contract_id))
        )


@command(Right.OPERATE, "reopen_application")
async def reopen_application(work: UnitOfWork, request: WhichApplication) -> Id:
    """Undoes an acceptance, a return, a rejection, a withdrawal or a cooling-off: the application goes back
    to review. One whose start the grid operator still has confirmed gets its contract back instead."""
    application = await _locked(work, request, [ApplicationState.RETURNED, *WITH_GRID, *CLOSED])
    had = await filings.of_application(work.conn, application.id)
    if not (application.contract_id and start_stands(had)):
        await check_sole_application(work, application)
        await states.move(work, application.unaccepted._replace(contract_id=None), ApplicationState.SUBMITTED)
    elif (contract := await _contract_of(work, application)).cancelled:
        await reinstate_contract.apply(work, ReinstateContract(contract_id=contract.public_id))
    else:
        await work.close_flags([flag_key(contract.id, COOLED_OFF_IN_SUPPLY)])
        await states.move(work, application, states.state_of(contract, work))
    return application.public_id


@command(Right.ADMINISTER, "erase_application")
async def erase_application(work: UnitOfWork, request: WhichApplication) -> Id:
    """Erases for good the personal details of a rejected, withdrawn or cooled-off application that made no
    contract."""
    application = await _locked(work, request, CLOSED)
    if application.contract_id:
        raise IS_A_CUSTOMER(field="application_id", id=Kind.CONTRACT.id(application.contract_id))
    await _erase(work, [application], "application_id")
    return application.public_id


async def erase_applications_of(work: UnitOfWork, customer_id: int) -> None:
    """Erases a former customer's applications. It refuses while one is under way."""
    theirs = await APPLICATIONS.find(work.conn, EVERYTHING, ALL.equal(customer_id=customer_id), lock=True)
    if pending := next((one for one in theirs if one.state in PENDING), None):
        raise UNDER_WAY(field="customer_id", id=pending.public_id)
    if theirs:
        await _erase(work, theirs, "customer_id")


async def _erase(work: UnitOfWork, closed: Sequence[Application], field: str) -> None:
    for application in closed:
        for filing in await filings.of_application(work.conn, application.id):
            if filing.state is FilingState.TO_RECALL:
                raise NOT_RECALLED(field=field, id=filing.public_id)
        if not application.erased_on:
            states.emit(work, EventType.APPLICATION_ERASED, application)
    await erasure.erase(work.conn, [application.id for application in closed], work.today)
