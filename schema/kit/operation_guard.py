"""Checks the limits before every operation, and translates or masks its errors afterwards."""

import re
from collections.abc import AsyncIterator, Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Any

from graphql import (
    DocumentNode,
    FieldNode,
    GraphQLError,
    GraphQLSchema,
    GraphQLSyntaxError,
    Lexer,
    OperationDefinitionNode,
    Source,
    TokenKind,
    parse,
    validate,
)
from strawberry.extensions import SchemaExtension

from domain.problems import Cause, ErrorCode, Words
from resolvers.core.context import Context
from resolvers.core.failures import problem_for
from resolvers.core.mutations import user_error
from schema.kit.limits import COST_OF_A_REQUEST, MAX_DEPTH, MAX_TOKENS, OVER_LIMIT, CostMeter

MAX_NESTING = 3 * MAX_DEPTH
MAX_VARIABLE_VALUES = 5_000
MAX_VALIDATION_ERRORS = 10
CACHED_QUERIES = 500
LONGEST_CACHED_QUERY = 20_000
_OPENING = (TokenKind.BRACE_L, TokenKind.BRACKET_L)
_CLOSING = (TokenKind.BRACE_R, TokenKind.BRACKET_R)
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")

Numbers = tuple[tuple[str, float | None], ...]
"""The variables, as far as they bear on a document's cost: a number can be a page's size."""

NUL_BYTE = Cause(
    "nul_byte",
    ErrorCode.INVALID_INPUT,
    "A string holds a NUL or half of a surrogate pair; send plain text.",
    "文字列に NUL または不正なサロゲートが含まれています。",
)


def _read(query: str) -> DocumentNode:
    """Parses a document. It counts the tokens first, since the parser recurses as deep as the text nests."""
    lexer, nesting = Lexer(Source(query)), 0
    for _ in range(MAX_TOKENS + 1):
        token = lexer.advance()
        if token.kind is TokenKind.EOF:
            return parse(query)
        nesting += (token.kind in _OPENING) - (token.kind in _CLOSING)
        if nesting > MAX_NESTING:
            raise OVER_LIMIT(what=Words("depth", "深さ"), limit=MAX_DEPTH)
        if token.value and _UNSTORABLE.search(token.value):
            raise NUL_BYTE()
    raise OVER_LIMIT(what=Words("tokens", "トークン数"), limit=MAX_TOKENS)


_read_cached = lru_cache(CACHED_QUERIES)(_read)


def _document(query: str) -> DocumentNode:
    return _read_cached(query) if len(query) <= LONGEST_CACHED_QUERY else _read(query)


def _validate(schema: GraphQLSchema, query: str) -> list[GraphQLError]:
    return validate(schema, _document(query), max_errors=MAX_VALIDATION_ERRORS)


_validate_cached = lru_cache(CACHED_QUERIES)(_validate)


def _numbers(document: DocumentNode, variables: dict[str, Any]) -> Numbers:
    declared = (
        definition.variable.name.value
        for operation in document.definitions
        if isinstance(operation, OperationDefinitionNode)
        for definition in operation.variable_definitions or ()
    )
    given = ((name, variables[name]) for name in declared if name in variables)
    return tuple((name, value if isinstance(value, int | float) else None) for name, value in given)


@lru_cache(CACHED_QUERIES)
def _cost_cached(schema: GraphQLSchema, query: str, numbers: Numbers) -> int:
    return CostMeter(schema, _read_cached(query), dict(numbers)).check()


def _cost(schema: GraphQLSchema, query: str, document: DocumentNode, variables: dict[str, Any]) -> int:
    if len(query) <= LONGEST_CACHED_QUERY:
        return _cost_cached(schema, query, _numbers(document, variables))
    return CostMeter(schema, document, variables).check()


def _check_values(variables: dict[str, Any]) -> None:
    waiting: list[Any] = [variables]
    for _ in range(MAX_VARIABLE_VALUES):
        if not waiting:
            return
        value = waiting.pop()
        if isinstance(value, str) and _UNSTORABLE.search(value):
            raise NUL_BYTE()
        if isinstance(value, dict | list):
            waiting += value.values() if isinstance(value, dict) else value
    raise OVER_LIMIT(what=Words("values in variables", "変数の値の数"), limit=MAX_VARIABLE_VALUES)


async def within_limits(
    schema: GraphQLSchema, context: Context, query: str, variables: dict[str, Any]
) -> DocumentNode:
    """Parses a document, refuses one past a limit, and counts a costly one as several requests."""
    _check_values(variables)
    document = _document(query)
    cost = _cost(schema, query, document, variables)
    if cost >= COST_OF_A_REQUEST and context.count_again:
        await context.count_again(cost // COST_OF_A_REQUEST)
    return document


def validation_errors(schema: GraphQLSchema, query: str) -> list[GraphQLError]:
    return (_validate_cached if len(query) <= LONGEST_CACHED_QUERY else _validate)(schema, query)


class OperationGuard(SchemaExtension):
    """Applies the same checks to the operations that Strawberry runs, which are those of a WebSocket."""

    async def on_parse(self) -> AsyncIterator[None]:
        execution = self.execution_context
        with suppress(GraphQLSyntaxError):  # Strawberry parses it again, and reports that
            execution.graphql_document = await within_limits(
                execution.schema._schema, execution.context, execution.query or "", execution.variables or {}
            )
        yield

    def on_validate(self) -> Iterator[None]:
        execution = self.execution_context
        if query := execution.query:
            execution.pre_execution_errors = validation_errors(execution.schema._schema, query)
        yield


def format_error(error: GraphQLError, context: Context) -> dict[str, Any]:
    """Formats an error for the caller. An unforeseen one shows only the request id to look it up by."""
    cause: BaseException | None = error.original_error
    while isinstance(cause, GraphQLError):
        cause = cause.original_error
    shown: dict[str, Any] = dict(error.formatted)
    if cause is None and error.path and all(isinstance(node, FieldNode) for node in error.nodes or ()):
        cause = error  # a result that does not fit its type: our fault, and its message quotes the value
    if cause is None or (error.path is None and isinstance(cause, ValueError)):
        # The message of a variable that does not fit quotes its value, which may be long or secret.
        message = re.sub(
            r" got invalid value .*?(?= at '|; )", " is invalid", error.message, count=1, flags=re.DOTALL
        )
        extensions = {"code": ErrorCode.INVALID_INPUT, "requestId": context.request_id}
        return shown | {"message": message[:500], "extensions": extensions}
    problem = problem_for(cause, context.request_id)
    said = user_error(problem, context.language)
    details = {"code": said.code, "cause": said.cause, "field": said.field, "clause": said.clause}
    details["requestId"] = context.request_id
    return shown | {
        "message": said.message,
        "extensions": {key: value for key, value in details.items() if value},
    }
