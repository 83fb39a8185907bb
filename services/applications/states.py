"""Moves an application to a state, with its history, its event and its filings."""

from collections.abc import Sequence

from db.applications import applications, filings
from db.applications.applications import APPLICATIONS, STEPS
from db.contracts.customers import CUSTOMERS
from db.self_service import account_mails
from domain.access.rights import EVERYTHING
from domain.applications.application import (
    CONTRACTED,
    WITH_GRID,
    Application,
    ApplicationState,
    ApplicationStep,
)
from domain.applications.filings import FilingState, GridProcedure, start_stands
from domain.contracts.contract import Contract
from domain.ids import Id, Kind
from domain.problems import Cause, ErrorCode
from domain.self_service.account_mails import Purpose
from domain.webhooks.events import Event, EventType
from services.applications import moves, work_list
from services.core.runtime import UnitOfWork
from services.notices import documents

NEWS = set(ApplicationState) - {ApplicationState.FILED, ApplicationState.SUPPLYING}
CONTRACT_CANCELLED = "供給開始前に契約が取り消されました。"
START_RECALLED = Cause(
    "start_recalled",
    ErrorCode.CONFLICT,
    "Its start was recalled from the grid operator, so reopen the application {id} and file it again.",
    "供給開始の申請は取消済みです。申込 {id} を再開し、改めて申請してください。",
)


def emit(work: UnitOfWork, what: EventType, application: Application) -> None:
    """Emits an event that belongs to no contract. The application's partner hears of it."""
    data = {"state": application.state, "reference": application.reference, "startOn": application.start_on}
    work.events.append(Event(what, None, application.public_id, work.today, data))


async def record_step(work: UnitOfWork, application: Application) -> None:
    step = ApplicationStep(
        0, application.id, application.state, work.today, application.reason, str(work.caller)
    )
    await STEPS.insert(work.conn, [step])
    emit(work, EventType(f"application.{application.state.lower()}"), application)
    if application.moves_post and application.state is ApplicationState.SUPPLYING:
        await moves.send_post_to_site(work, application)
    if application.self_served and application.state in NEWS and work.runtime.mail:
        await _mail_news(work, application)


async def _mail_news(work: UnitOfWork, application: Application) -> None:
    email, customer_id = application.email, application.customer_id
    if customer_id:
        email = (await CUSTOMERS.get(work.conn, EVERYTHING, Kind.CUSTOMER.id(customer_id))).email
    if email:
        await account_mails.add(work.conn, Purpose.APPLICATION_NEWS, email.lower())


async def move(
    work: UnitOfWork,
    application: Application,
    state: ApplicationState,
    reason: str | None = None,
    *,
    follow: bool = True,
) -> Application:
    """Saves a locked application in a state. With `follow`, the work list is brought into step."""
    moved = application._replace(state=state, reason=reason)
    await APPLICATIONS.update(work.conn, [moved])
    await documents.follow_application(work, moved)
    if state is not application.state:
        await record_step(work, moved)
    if follow:
        await work_list.follow_application(work, moved)
    return moved


def state_of(contract: Contract, work: UnitOfWork) -> ApplicationState:
    started = contract.supply_start <= work.today
    return ApplicationState.SUPPLYING if started else ApplicationState.CONFIRMED


async def follow_starts(work: UnitOfWork, started: Sequence[Contract]) -> None:
    for application in await applications.of_contracts(work.conn, [contract.id for contract in started]):
        if application.state is ApplicationState.CONFIRMED:
            await move(work, application, ApplicationState.SUPPLYING, follow=False)


async def follow_cancellation(work: UnitOfWork, contract: Contract) -> None:
    """Withdraws the application of a contract that was cancelled."""
    await work_list.retire_all(work, contract)
    for application in await applications.of_contracts(work.conn, [contract.id]):
        if application.state in CONTRACTED:
            await move(work, application, ApplicationState.WITHDRAWN, CONTRACT_CANCELLED)
        else:
            await work_list.follow_application(work, application)


async def follow_reinstatement(work: UnitOfWork, contract: Contract) -> None:
    for application in await applications.of_contracts(work.conn, [contract.id]):
        if not start_stands(await filings.of_application(work.conn, application.id)):
            raise START_RECALLED(field="contract_id", id=application.public_id)
        await move(work, application, state_of(contract, work))


async def follow_filings(work: UnitOfWork, application: Application) -> None:
    """Sets an accepted application to FILED while the grid operator has a filing of it, and back if not."""
    if application.state in WITH_GRID:
        filed = any(
            one.state in (FilingState.FILED, FilingState.DONE)
            and one.procedure is not GridProcedure.POINT_LOOKUP
            for one in await filings.of_application(work.conn, application.id)
        )
        state = ApplicationState.FILED if filed else ApplicationState.ACCEPTED
        await move(work, application, state, follow=False)


def keep_point_out_of_trail(work: UnitOfWork, subject: Id, supply_point: str | None) -> None:
    """Masks a supply point in the audit trail, as the applicant may never become a customer."""
    if supply_point:
        work.audit(subject, None, {"supply_point": "***"})
