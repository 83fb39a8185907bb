"""Checks an application against the terms, as the contract that it would become."""

from datetime import date

from db.applications import applications
from db.contracts import contracts
from db.metering import calendar
from domain.applications.application import Application, ApplicationKind
from domain.applications.lead_times import switch_start
from domain.collection.payment_details import BankAccount
from domain.contracts.applications import Applicant, check_vacant
from domain.contracts.checks import FailedCheck
from domain.contracts.contract import Contract
from domain.ids import Kind
from domain.problems import Cause, ErrorCode, renaming_fields
from domain.tariffs.tariff import Plan
from services.contracts.applications import CreateContract, drafted
from services.contracts.checks import ApplicationContext
from services.core.runtime import UnitOfWork

ALREADY_APPLIED = Cause(
    "already_applied",
    ErrorCode.CONFLICT,
    "Another application for this supply point is under way; mend or withdraw that one.",
    "この供給地点には手続き中の申込があります。その申込を修正するか、取り下げてください。",
)


async def planned_start(work: UnitOfWork, application: Application) -> date:
    """Returns the day to ask the grid operator for, if the application were filed today."""
    if application.kind is ApplicationKind.MOVE_IN:
        assert application.wanted_start
        return application.wanted_start
    group = application.reading_group
    days = (await calendar.of_groups(work.conn, [group])).get(group, []) if group else []
    return switch_start(work.today, application.wanted_start, application.smart_meter, (d.day for d in days))


def contract_request(
    work: UnitOfWork, application: Application, start: date, applicant: Applicant | None = None
) -> CreateContract:
    """Describes the contract. A supply point that is not known yet is taken to be in the plan's area."""
    account = application.bank_account
    return CreateContract(
        customer_id=Kind.CUSTOMER.id(application.customer_id or 0),
        supply_point=application.supply_point
        or work.catalog.plan(application.plan).rules.area.code.ljust(22, "0"),
        plan=application.plan,
        capacity=application.capacity,
        supply_start=start,
        applied_on=application.submitted_on,
        payment_method=application.payment_method,
        applicant=applicant,
        bank_account=BankAccount(**account) if account else None,
        mandate_confirmed=False,
        card_token=application.card_token,
        power_factor=application.power_factor,
        qualifications=list(application.qualifications),
        partner=application.partner,
        reading_group=application.reading_group,
        site=application.site,
        site_postal_code=application.site_postal_code,
        site_address=application.site_address,
        remote_island=application.remote_island,
        used_without_contract_since=application.used_without_contract_since,
        earlier_use=application.earlier_use,
    )


async def checked_terms(
    work: UnitOfWork, application: Application, *, vacant: bool, applicant: Applicant | None = None
) -> tuple[Plan, Contract, list[FailedCheck]]:
    """Returns the plan, the unsaved contract and the checks that it fails. With `vacant`, the supply point
    must be free of other contracts from the start."""
    start = application.start_on or await planned_start(work, application)
    with renaming_fields({"supply_start": "wanted_start"}):
        draft = drafted(work, contract_request(work, application, start, applicant))
    contract = draft.contract._replace(customer_id=application.customer_id or 0)
    if application.supply_point:
        point = contract.supply_point
        await check_sole_application(work, application._replace(supply_point=point))
        if vacant:
            there = await contracts.at_points(work.conn, [point], lock=False)
            check_vacant(draft.plan, contract, there.get(point, ()))
    known = [application.customer_id] if application.customer_id else []
    context = await ApplicationContext.of(work, known, [contract.site])
    return draft.plan, contract, [*draft.failures, *context.failures(draft.plan, contract)]


async def check_sole_application(work: UnitOfWork, application: Application) -> None:
    point = application.supply_point
    if point and any(other.id != application.id for other in await applications.pending_at(work.conn, point)):
        raise ALREADY_APPLIED(field="supply_point")
