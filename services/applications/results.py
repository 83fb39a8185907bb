"""Records what became of a filing with the grid operator, and lets that drive the application or contract."""

from datetime import date

from db.applications import filings
from db.applications.applications import APPLICATIONS
from db.applications.filings import FILINGS
from db.contracts import contracts
from domain.access.rights import EVERYTHING, Right
from domain.api_inputs import api_input
from domain.applications.application import CONTRACTED, WITH_GRID, Application, ApplicationState, check_state
from domain.applications.filings import (
    ENDINGS,
    JAPANESE,
    STANDING,
    STARTS,
    Filing,
    FilingResult,
    FilingState,
    GridProcedure,
)
from domain.areas import supply_point
from domain.contracts.checks import LONGEST_REASON, enforce
from domain.contracts.contract import Contract
from domain.ids import Id, Kind
from domain.jobs.exception_queue import flag_key
from domain.periods import START_YEARS_AHEAD, check_near_day, check_past_day
from domain.problems import Cause, ErrorCode, Refusal
from domain.texts import optional_text
from domain.webhooks.events import Event, EventType
from services.applications import moves, states, work_list
from services.applications.terms import check_sole_application, checked_terms, contract_request, planned_start
from services.contracts import grid_completion, paper_bills
from services.contracts.applications import create_contract
from services.contracts.customers import CreateCustomer, create_customer
from services.contracts.grid_completion import RecordGridCompletion, record_grid_completion
from services.contracts.withdrawn_applications import CancelContract, cancel_contract
from services.core.commands import command
from services.core.runtime import UnitOfWork

NOT_NOW = Cause(
    "filing_state",
    ErrorCode.CONFLICT,
    "The filing {id} is {state}, so it cannot become {result}. If its last result is wrong, undo that first.",
    "申請 {id} は {state} のため、{result} にはできません。誤った結果は先に取り消してください。",
)
NEEDS = Cause(
    "result_incomplete",
    ErrorCode.INVALID_INPUT,
    "{field} is needed for this result.",
    "{field} を入力してください。この結果には必要です。",
)
OTHER_POINT = Cause(
    "other_supply_point",
    ErrorCode.INVALID_INPUT,
    "The filing {id} is for another supply point; check the row.",
    "申請 {id} の供給地点特定番号と一致しません。行を確認してください。",
)
FAR_DAY = Cause(
    "far_from_filing",
    ErrorCode.INVALID_INPUT,
    "{day} is more than {days} days from {wanted}, the day asked for; check it.",
    "{day} は希望日（{wanted}）から{days}日より離れています。日付を確認してください。",
)
ALWAYS_NEEDED = Cause(
    "filing_always_needed",
    ErrorCode.CONFLICT,
    "An application cannot start without this filing; record its result, or withdraw the application.",
    "この申請なしには供給を開始できません。結果を登録するか、申込を取り下げてください。",
)
NOTHING_TO_UNDO = Cause(
    "no_grid_result",
    ErrorCode.CONFLICT,
    "The filing {id} has no result that still stands, so there is nothing to undo.",
    "申請 {id} には取り消せる結果がありません。",
)
LATER_FILING = Cause(
    "later_filing",
    ErrorCode.CONFLICT,
    "The filing {id} has followed this one; undo its result first.",
    "この申請の後に申請 {id} が進んでいます。先にその結果を取り消してください。",
)
GRID_REFUSED = Cause(
    "grid_refused",
    ErrorCode.CONFLICT,
    "The grid operator refused the {procedure} for {day}. It is on the work list again: file it anew, or "
    "correct or withdraw what called for it.",
    "{day} の{procedure}が送配電事業者に受け付けられませんでした。申請一覧に戻しています。"
    "再申請するか、元の手続きを訂正・取下げしてください。",
)
OTHER_DAY = Cause(
    "grid_day_differs",
    ErrorCode.CONFLICT,
    "The grid operator confirmed the {procedure} for {day}, but the contract has {wanted}. Correct the "
    "contract if it should follow.",
    "{procedure}は {day} で確定しましたが、契約上は {wanted} です。必要であれば契約を訂正してください。",
)

FURTHEST_DAYS = 180
_AWAITING = (FilingState.DUE, FilingState.FILED)


@api_input("RecordGridResultInput")
class RecordGridResult:
    """What became of a filing."""

    filing_id: Id
    """One of `gridFilings`."""
    result: FilingResult
    """DONE and REFUSED may be recorded without FILED before them."""
    on: date | None = None
    """For FILED, the day of filing; left out, today. For DONE, the day from which it takes effect, which a
    start, an ending and a change of capacity need."""
    supply_point: str | None = None
    """The number that a POINT_LOOKUP found. For any other filing it is only checked."""
    reading_group: str | None = None
    """With an application's DONE: the site's group in the reading calendar."""
    reason: str | None = None
    """Needed for REFUSED and NOT_NEEDED. An applicant can read why their filing was refused."""


@api_input("UndoGridResultInput")
class UndoGridResult:
    """A result that was recorded by mistake."""

    filing_id: Id
    """The filing whose last result is wrong."""


async def _locked(work: UnitOfWork, filing_id: Id) -> tuple[Filing, Application | Contract]:
    """Returns a filing once its application or contract is locked, which all changes to filings take."""
    found = await FILINGS.get(work.conn, work.scope, filing_id)
    owner: Application | Contract
    if found.contract_id:
        owner = await work.lock_contract(Kind.CONTRACT.id(found.contract_id))
    else:
        owner_id = Kind.APPLICATION.id(found.application_id or 0)
        owner = await APPLICATIONS.get(work.conn, EVERYTHING, owner_id, lock=True)
    return await FILINGS.get(work.conn, work.scope, filing_id), owner


async def _save(work: UnitOfWork, filing: Filing) -> None:
    await FILINGS.update(work.conn, [filing])
    data = {"procedure": filing.procedure, "state": filing.state, "effectiveOn": filing.effective_on}
    work.events.append(Event(EventType.GRID_FILING_UPDATED, None, filing.public_id, work.today, data))


async def record(work: UnitOfWork, request: RecordGridResult) -> bool:
    """Records a result. Returns False, and changes nothing, if the filing has it already."""
    filing, owner = await _locked(work, request.filing_id)
    point = supply_point(request.supply_point) if request.supply_point else None
    if point and filing.supply_point not in (None, point):
        raise OTHER_POINT(field="supply_point", id=filing.public_id)
    if _is_repeat(filing, request):
        return False
    if request.result is FilingResult.NOT_NEEDED and filing.application_id:
        raise ALWAYS_NEEDED(field="result")
    after = _with_result(work, filing, request, point)
    await _save(work, after)
    if isinstance(owner, Application):
        await _drive_application(work, owner, after, request)
    else:
        await _drive_contract(work, owner, after)
    return True


@command(Right.OPERATE, "record_grid_result")
async def record_grid_result(work: UnitOfWork, request: RecordGridResult) -> Id:
    """Records that a filing was made, or its result. A confirmed start makes the customer and the contract,
    and a refusal returns the application. A change or ending that waits for the grid takes its day."""
    await record(work, request)
    states.keep_point_out_of_trail(work, request.filing_id, request.supply_point)
    return request.filing_id


def _is_repeat(filing: Filing, request: RecordGridResult) -> bool:
    """Returns whether a result tells nothing new, as does an answer to a filing that is being recalled."""
    result, state = request.result, filing.state
    if result is FilingResult.FILED and (
        filing.filed_on or filing.effective_on or state is FilingState.REFUSED
    ):
        return True
    if result is FilingResult.DONE and filing.effective_on:
        return request.on in (None, filing.effective_on)
    if result in (FilingResult.FILED, FilingResult.DONE):
        unwanted = state is FilingState.DROPPED and filing.procedure is GridProcedure.POINT_LOOKUP
        return unwanted or state in (FilingState.TO_RECALL, FilingState.RECALLED)
    return state == FilingState(result) or (result, state) == (FilingResult.REFUSED, FilingState.RECALLED)


def _with_result(work: UnitOfWork, filing: Filing, request: RecordGridResult, point: str | None) -> Filing:
    result = request.result
    # Staff may have filed it from a list that they downloaded before it was dropped.
    if filing.state is FilingState.DROPPED and result in (FilingResult.FILED, FilingResult.DONE):
        return filing._replace(state=FilingState.TO_RECALL, filed_on=work.today)
    recalling = filing.state is FilingState.TO_RECALL and result in (
        FilingResult.RECALLED,
        FilingResult.REFUSED,
    )
    if not (recalling or (filing.state in _AWAITING and result is not FilingResult.RECALLED)):
        raise NOT_NOW(field="result", id=filing.public_id, state=filing.state, result=result)
    reason = optional_text(request.reason, "reason", LONGEST_REASON)
    if result in (FilingResult.REFUSED, FilingResult.NOT_NEEDED) and not reason:
        raise NEEDS(field="reason")
    filing = filing._replace(state=FilingState.RECALLED if recalling else FilingState(result), reason=reason)
    if result is FilingResult.FILED:
        check_past_day(request.on or work.today, work.today, "on")
        return filing._replace(filed_on=request.on or work.today)
    if result is not FilingResult.DONE:
        return filing
    if filing.procedure is GridProcedure.POINT_LOOKUP and not point:
        raise NEEDS(field="supply_point")
    if filing.procedure in (*STARTS, *ENDINGS, GridProcedure.CAPACITY) and not request.on:
        raise NEEDS(field="on")
    day = request.on or filing.wanted_on
    check_near_day(day, work.today, "on", START_YEARS_AHEAD)
    if filing.procedure in (*STARTS, *ENDINGS) and abs((day - filing.wanted_on).days) > FURTHEST_DAYS:
        raise FAR_DAY(field="on", day=day, days=FURTHEST_DAYS, wanted=filing.wanted_on)
    return filing._replace(effective_on=day, supply_point=filing.supply_point or point)


async def _drive_application(
    work: UnitOfWork, application: Application, filing: Filing, request: RecordGridResult
) -> None:
    if filing.state is FilingState.REFUSED:
        await states.move(work, application.unaccepted, ApplicationState.RETURNED, filing.reason)
        return
    if filing.state is FilingState.DONE:
        group = optional_text(request.reading_group, "reading_group", 40) or application.reading_group
        application = application._replace(reading_group=group)
        if filing.procedure in STARTS:
            await _confirm(work, application._replace(start_on=filing.effective_on))
            return
        if filing.procedure is GridProcedure.POINT_LOOKUP:
            application = application._replace(supply_point=filing.supply_point)
            application = application._replace(start_on=await planned_start(work, application))
            *_, failures = await checked_terms(work, application, vacant=False)
            enforce(failures, _ground(application))
        application = await states.move(work, application, application.state)
    await states.follow_filings(work, application)


def _ground(application: Application) -> str:
    """Returns the reason that sets aside a check which has begun to fail since the acceptance."""
    return application.override_reason or f"{application.accepted_on} に承諾済み（{application.public_id}）"


async def _confirm(work: UnitOfWork, application: Application) -> None:
    """Makes the customer, unless they exist, and the contract from the confirmed day."""
    assert application.start_on
    if application.customer_id is None:
        made = await create_customer.apply(work, _new_customer(application))
        application = application._replace(customer_id=Kind.CUSTOMER.number(made or ""))
    request = contract_request(work, application, application.start_on or work.today)
    request.override_reason = _ground(application)
    contract = await work.lock_contract(await create_contract.apply(work, request) or "")
    if application.self_served:
        await paper_bills.start_with(work, contract)
    if application.moved_from_id:
        await moves.keep_way_of_paying(work, application.moved_from_id, contract)
    application = await states.move(
        work, application._replace(contract_id=contract.id), ApplicationState.CONFIRMED
    )
    await states.move(work, application, states.state_of(contract, work), follow=False)


def _new_customer(application: Application) -> CreateCustomer:
    return CreateCustomer(
        name=application.name,
        kana=application.kana,
        postal_code=application.postal_code if application.address else application.site_postal_code,
        address=application.address or application.site_address,
        phone=application.phone,
        email=application.email,
        bill_delivery=application.bill_delivery,
    )


async def _drive_contract(work: UnitOfWork, contract: Contract, filing: Filing) -> None:
    procedure = JAPANESE[filing.procedure]
    if filing.state is FilingState.REFUSED:
        again = filing._replace(state=FilingState.DUE, filed_on=None, reason=None)
        await FILINGS.insert(work.conn, [again])
        work.flag(contract.id, GRID_REFUSED.problem(day=filing.wanted_on, procedure=procedure))
    if filing.state in (FilingState.FILED, FilingState.DONE):
        await work.close_flags([flag_key(contract.id, GRID_REFUSED)])
    day = filing.effective_on
    if filing.state is not FilingState.DONE or filing.procedure is GridProcedure.HOLDER or day is None:
        return
    completion = RecordGridCompletion(contract_id=contract.public_id, completed_on=day)
    if filing.procedure is GridProcedure.CAPACITY:
        standing = await contracts.changes_of_one(work.conn, contract.id)
        if any(one.awaits_grid and Kind.CHANGE.id(one.id) == filing.source for one in standing):
            check_past_day(day, work.today, "on")
            completion.change_id = Id(filing.source)
            await record_grid_completion.apply(work, completion)
            return
    else:
        try:
            async with work.attempt():
                await record_grid_completion.apply(work, completion)
        except Refusal:
            pass  # the terms keep the day asked for, or the grid operator's day has yet to come
        else:
            return
    if day != filing.wanted_on:
        work.flag(contract.id, OTHER_DAY.problem(day=day, procedure=procedure, wanted=filing.wanted_on))


@command(Right.OPERATE, "undo_grid_result")
async def undo_grid_result(work: UnitOfWork, request: UndoGridResult) -> Id:
    """Takes back a filing's last result, and what followed from it. Undoing a confirmed start cancels the
    contract, which must have no usage yet."""
    filing, owner = await _locked(work, request.filing_id)
    if filing.state is FilingState.RECALLED:
        await _save(work, filing._replace(state=FilingState.TO_RECALL))
        return filing.public_id
    if filing.state not in (FilingState.FILED, FilingState.DONE, FilingState.REFUSED, FilingState.NOT_NEEDED):
        raise NOTHING_TO_UNDO(field="filing_id", id=filing.public_id)
    if isinstance(owner, Application):
        others = await filings.of_application(work.conn, owner.id)
    else:
        others = await filings.of_contract(work.conn, owner.id, filing.source)
    later = [one for one in others if one.id > filing.id and one.state in (*STANDING, FilingState.REFUSED)]
    if begun := next((one for one in later if one.state is not FilingState.DUE), None):
        raise LATER_FILING(field="filing_id", id=begun.public_id)
    filed_on = None if filing.state is FilingState.FILED else filing.filed_on
    state = FilingState.FILED if filed_on else FilingState.DUE
    undone = filing._replace(
        state=state, filed_on=filed_on, effective_on=None, reason=None, moved_contract=False
    )
    if filing.procedure is GridProcedure.POINT_LOOKUP:
        undone = undone._replace(supply_point=None)
    await _save(work, undone)
    if isinstance(owner, Application):
        await _undo_for_application(work, owner, filing)
    else:
        await _undo_for_contract(work, owner, filing, later)
    return filing.public_id


async def _undo_for_application(work: UnitOfWork, application: Application, filing: Filing) -> None:
    refused, contract_id = filing.state is FilingState.REFUSED, application.contract_id
    if refused:
        check_state(application, [ApplicationState.RETURNED])
    elif not (contract_id and application.state in CONTRACTED):
        check_state(application, WITH_GRID)
    back = application._replace(
        contract_id=None,
        start_on=filing.wanted_on,
        accepted_on=application.accepted_on or work.today,
        supply_point=None if filing.procedure is GridProcedure.POINT_LOOKUP else application.supply_point,
    )
    await check_sole_application(work, back)
    state = application.state if application.state in WITH_GRID else ApplicationState.ACCEPTED
    await states.follow_filings(work, await states.move(work, back, state))
    if contract_id:
        await cancel_contract.apply(work, CancelContract(contract_id=Kind.CONTRACT.id(contract_id)))


async def _undo_for_contract(
    work: UnitOfWork, contract: Contract, filing: Filing, later: list[Filing]
) -> None:
    if filing.state is FilingState.REFUSED and not later:
        raise NOTHING_TO_UNDO(field="filing_id", id=filing.public_id)  # its need has gone since
    await FILINGS.update(work.conn, [one._replace(state=FilingState.DROPPED) for one in later])
    await work.close_flags([flag_key(contract.id, cause) for cause in (GRID_REFUSED, OTHER_DAY)])
    if filing.moved_contract and filing.procedure is GridProcedure.CAPACITY:
        await grid_completion.await_change_again(work, contract, Id(filing.source))
    elif filing.moved_contract:
        await grid_completion.await_ending_again(work, contract)
    elif filing.procedure in ENDINGS and contract.supply_end != filing.wanted_on:
        await work_list.follow_ending(work, contract)
