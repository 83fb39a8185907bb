"""Tells a household, once in a period, that its bill is heading past the sum that it chose."""

from collections.abc import Sequence
from decimal import Decimal

from db.contracts import contracts
from db.notices import notices
from db.self_service import bill_alerts
from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.ids import Id, Kind
from domain.money import whole_yen
from domain.notices.notice import NewNotice, NoticeKind
from domain.problems import Cause, ErrorCode, Refusal
from services.billing.previews import BillSoFar, estimate_bill
from services.contracts.customers import unerased_customer
from services.core.commands import command
from services.core.runtime import UnitOfWork

DAYS_TO_GO_BY = 5
"""A projection from fewer days than this is too rough to alarm anyone with."""

NEEDS_EMAIL = Cause(
    "alert_needs_email",
    ErrorCode.CONFLICT,
    "This notice comes by mail, so give a mail address first.",
    "このお知らせはメールでお送りします。先にメールアドレスをご登録ください。",
)


@api_input("SetBillAlertInput")
class SetBillAlert:
    """A sum that a household does not want its bill to pass unawares."""

    contract_id: Id
    """The contract to watch."""
    amount: Decimal | None = None
    """In yen. Left out: no more notices."""


@command(Right.MANAGE_CONTRACTS, "set_bill_alert")
async def set_bill_alert(work: UnitOfWork, request: SetBillAlert) -> Id:
    """Has the daily job send a notice when `billSoFar` is heading past a sum. It needs half-hourly usage."""
    contract = await work.lock_contract(request.contract_id)
    before = (await bill_alerts.of_contracts(work.conn, [contract.id])).get(contract.id)
    work.audit(contract.public_id, before and {"amount": before.amount}, {}, contract.id)
    if request.amount is None:
        await bill_alerts.remove(work.conn, contract.id)
        await notices.withdraw(work.conn, contract.id, NoticeKind.BILL_HEADING_HIGH)
        return request.contract_id
    amount = whole_yen(request.amount, "amount")
    customer = await unerased_customer(
        work, Kind.CUSTOMER.id(contract.customer_id), "contract_id", lock=False
    )
    if not customer.email:
        raise NEEDS_EMAIL(field="amount")
    await bill_alerts.save(work.conn, contract.id, customer.id, amount)
    return request.contract_id


def is_heading_past(so_far: BillSoFar, amount: int) -> bool:
    days = (so_far.through - so_far.period_start).days + 1
    return (so_far.projected_bill if days >= DAYS_TO_GO_BY else so_far.bill).total > amount


async def send_alerts(work: UnitOfWork, contract_ids: Sequence[int]) -> None:
    locked = {one.id: one for one in await contracts.locked(work.conn, contract_ids)}
    for key, alert in (await bill_alerts.of_contracts(work.conn, contract_ids)).items():
        try:
            so_far = await estimate_bill(work, locked[key])
        except Refusal:
            continue  # whatever keeps it from being rated will hold its bill, and staff hear of it then
        if so_far and so_far.period_start != alert.told_for and is_heading_past(so_far, alert.amount):
            figures = {
                "amount": alert.amount,
                "through": so_far.through,
                "kwh": round(so_far.kwh),
                "projected": so_far.projected_bill.total,
                "reading_day": so_far.period_end,
            }
            work.notices.append(NewNotice(locked[key], NoticeKind.BILL_HEADING_HIGH, work.today, figures))
            await bill_alerts.told(work.conn, key, so_far.period_start)
