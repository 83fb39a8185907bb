"""Excludes an expected reading from its month, and includes it again."""

from db.contracts.contracts import CONTRACTS
from db.metering import expected_readings
from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.ids import Id
from domain.months import Month
from domain.problems import Cause, ErrorCode
from domain.texts import text
from domain.webhooks.events import EventType
from services.contracts.account_closure import review_closing
from services.contracts.customers import check_not_erased
from services.core.commands import command
from services.core.runtime import UnitOfWork

NOT_MISSING = Cause(
    "not_missing",
    ErrorCode.CONFLICT,
    "No reading of this contract is missing for {month}.",
    "この契約の {month} 分は検針待ちではありません。",
)
NOT_EXCLUDED = Cause(
    "not_excluded",
    ErrorCode.CONFLICT,
    "No reading of this contract is excluded from {month}.",
    "この契約の {month} 分は検針待ちから除外されていません。",
)


@api_input("ExcludeReadingInput")
class ExcludeReading:
    """A reading that is expected and will not come."""

    contract_id: Id
    """The contract."""
    bill_month: Month
    """The bill month of the reading."""
    reason: str
    """The reason, which is kept in the audit trail."""


@command(Right.OPERATE, "exclude_reading")
async def exclude_reading(work: UnitOfWork, request: ExcludeReading) -> Id:
    """Counts a missing reading as excluded from its month. If it comes after all, it is billed. An ended
    contract that waited for nothing else is closed."""
    text(request.reason, "reason")
    contract = await work.lock_contract(request.contract_id)
    if not await CONTRACTS.count(
        work.conn, work.scope, expected_readings.missing(request.bill_month).equal(id=contract.id)
    ):
        raise NOT_MISSING(field="bill_month", month=request.bill_month)
    await expected_readings.exclude(work.conn, request.bill_month, contract.id)
    work.emit(EventType.USAGE_EXCLUDED, contract.id, billMonth=request.bill_month)
    await review_closing(work, [contract])
    return request.contract_id


@api_input("IncludeReadingInput")
class IncludeReading:
    """A reading that was excluded by mistake."""

    contract_id: Id
    """The contract."""
    bill_month: Month
    """One of its `excludedMonths`."""


@command(Right.OPERATE, "include_reading")
async def include_reading(work: UnitOfWork, request: IncludeReading) -> Id:
    """Undoes `excludeReading`: the reading is missing again, and an account closed without it reopens."""
    contract = await work.lock_contract(request.contract_id)
    excluded = await expected_readings.excluded_months(work.conn, [contract.id])
    if request.bill_month not in excluded.get(contract.id, ()):
        raise NOT_EXCLUDED(field="bill_month", month=request.bill_month)
    await check_not_erased(work, contract)
    await expected_readings.include(work.conn, request.bill_month, contract.id)
    work.emit(EventType.USAGE_INCLUDED, contract.id, billMonth=request.bill_month)
    await review_closing(work, [contract])
    return request.contract_id
