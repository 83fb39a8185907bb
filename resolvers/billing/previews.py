"""Previews of a contract's bills and of 違約金."""

from db.contracts.contracts import CONTRACTS
from domain.billing.invoice import Draft
from domain.ids import Id
from domain.rating import Line
from resolvers.core.context import Info
from resolvers.core.mutations import UserError, user_error
from services.billing.penalties import AssessPenalty, assessment
from services.billing.previews import BillingPreview, preview_billing
from services.contracts.previews import Preview


async def billing_preview(info: Info, contract_id: Id) -> BillingPreview:
    return await info.context.in_work(preview_billing, contract_id)


def holds(root: BillingPreview, info: Info) -> list[UserError]:
    return [user_error(problem, info.context.language) for problem in root.holds]


def estimated(root: Draft) -> bool:
    return root.period_id is not None and root.period_id < 0


def cost_problem(root: Preview, info: Info) -> UserError | None:
    return user_error(root.problem, info.context.language) if root.problem else None


async def penalty_preview(info: Info, input: AssessPenalty) -> Line:
    async with info.context.runtime.work(info.context.caller) as work:
        contract = await CONTRACTS.get(work.conn, work.scope, input.contract_id)
        return (await assessment(work, contract, input)).line
