"""Verdicts on requests that are not yet submitted, and the overrides of those that were."""

from db.contracts.checks import OVERRIDES
from domain.contracts.checks import FailedCheck
from resolvers.core.context import Info
from resolvers.core.mutations import UserError, user_error
from resolvers.core.readers import all_children, in_language
from services.contracts import previews
from services.contracts.applications import CreateContract
from services.contracts.plan_changes import ChangeContract
from services.contracts.previews import Verdict
from services.contracts.termination import TerminateContract

overrides = all_children(OVERRIDES, "contract_id")
override_message = in_language("words")


def problem(root: FailedCheck, info: Info) -> UserError:
    return user_error(root.refusal, info.context.language)


async def application_check(info: Info, input: CreateContract) -> Verdict:
    return await info.context.in_work(previews.verdict, previews.check_application, input)


async def change_check(info: Info, input: ChangeContract) -> Verdict:
    return await info.context.in_work(previews.verdict, previews.check_change, input)


async def termination_check(info: Info, input: TerminateContract) -> Verdict:
    return await info.context.in_work(previews.verdict, previews.check_ending, input)
