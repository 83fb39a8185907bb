"""Runs a command for a mutation, and puts a refusal into its payload."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import replace
from typing import Any, NamedTuple

from pydantic.alias_generators import to_camel

from db.core.connection import rehearsal_of
from domain.ids import Id
from domain.problems import ErrorCode, Language, Problem, Refusal
from resolvers.core.context import Context
from services.core.approvals import AWAITS_APPROVAL
from services.core.commands import Command


class UserError(NamedTuple):
    code: ErrorCode
    message: str
    field: str | None
    clause: str | None
    cause: str


class Outcome(NamedTuple):
    id: Id | None
    errors: list[UserError]
    secret: str | None = None
    repeated: bool = False
    awaits_approval: Id | None = None


def user_error(problem: Problem, language: Language) -> UserError:
    field = problem.field and to_camel(problem.field)
    return UserError(problem.code, problem.message(language), field, problem.clause, problem.cause.key)


async def run(context: Context, command: Command[Any], request: object, key: str | None) -> Outcome:
    try:
        done = await command(context.runtime, context.caller, request, key)
    except Refusal as refusal:
        if refusal.problem.code is ErrorCode.FORBIDDEN:
            raise
        return Outcome(None, [user_error(refusal.problem, context.language)])
    if done.awaits:
        waits = user_error(AWAITS_APPROVAL.problem(id=done.awaits), context.language)
        return Outcome(None, [waits], repeated=done.repeated, awaits_approval=done.awaits)
    context.moment = await context.read(context.runtime.moment)
    return Outcome(done.id, [], done.secret, done.repeated)


@asynccontextmanager
async def rehearsal_context(context: Context, *, presume_approval: bool = True) -> AsyncIterator[Context]:
    async with rehearsal_of(context.runtime.database) as database:
        runtime = replace(context.runtime, database=database, presumes_approval=presume_approval)
        yield replace(context, runtime=runtime, _loaders={})
