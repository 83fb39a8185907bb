"""`/graphql` over WebSocket. Strawberry speaks the protocol, and each operation is admitted as a POST is."""

import asyncio
from collections import Counter
from collections.abc import AsyncGenerator
from contextlib import aclosing
from datetime import timedelta
from json import JSONDecodeError
from typing import Any, cast

import orjson
import structlog
from graphql import GraphQLError
from starlette.websockets import WebSocket, WebSocketState
from strawberry.asgi import GraphQL
from strawberry.schema import BaseSchema
from strawberry.subscriptions import GRAPHQL_TRANSPORT_WS_PROTOCOL
from strawberry.subscriptions.protocols.graphql_transport_ws.handlers import BaseGraphQLTransportWSHandler
from strawberry.subscriptions.protocols.graphql_transport_ws.types import SubscribeMessage
from strawberry.types.execution import ExecutionResult, PreExecutionError

from domain.problems import ErrorCode, Words
from resolvers.core.context import Context
from resolvers.core.failures import problem_for
from schema.kit.limits import OVER_LIMIT
from schema.kit.operation_guard import format_error
from schema.root import MAX_ERRORS, schema
from yakkan.web.graphql import operation_in
from yakkan.web.requests import admitted

MAX_OPERATIONS = 10
MAX_CONNECTIONS = 20
LONGEST_ID = 80
"""An operation's id may be quoted in a close frame, which is short."""
INIT_SECONDS = 5
RECHECK_SECONDS = 5.0
_CLOSE_CODES = {ErrorCode.UNAUTHENTICATED: 4403, ErrorCode.LIMIT_EXCEEDED: 4429}
_TRY_AGAIN_LATER = 1013

log = structlog.get_logger()


class Sockets:
    """The route's endpoint, and the count of each caller's connections to this process."""

    def __init__(self, origins: list[str]) -> None:
        self.origins = origins
        self.open: Counter[str] = Counter()

    async def serve(self, socket: WebSocket) -> None:
        connection = _Connection(socket, self)
        try:
            async with asyncio.TaskGroup() as tasks:
                watching = tasks.create_task(connection.watch_token())
                await connection.run(socket)
                watching.cancel()
        except* Exception as group:
            error = group.exceptions[0]
            problem = problem_for(error, socket.state.request_id)
            log.info("socket_closed", cause=problem.cause.key)
            if socket.application_state is socket.client_state is WebSocketState.CONNECTED:
                await socket.close(_CLOSE_CODES.get(problem.code, _TRY_AGAIN_LATER), problem.cause.key)
        finally:
            if connection.opening:
                self.open -= Counter([connection.opening.caller.id])


class _FormattedError(GraphQLError):
    def __init__(self, error: BaseException, context: Context) -> None:
        super().__init__("")
        cause = error if isinstance(error, Exception) else None
        located = error if isinstance(error, GraphQLError) else GraphQLError("", original_error=cause)
        self._shown = format_error(located, context)

    @property
    def formatted(self) -> Any:
        return self._shown


class _Handler(BaseGraphQLTransportWSHandler[Any, Any]):
    async def handle_subscribe(self, message: SubscribeMessage) -> None:
        """Limits the open operations here, because Strawberry's own limit would refuse without a code."""
        opening = cast(_Connection, self.view).opening
        if opening and len(self.operations) >= MAX_OPERATIONS and message["id"] not in self.operations:
            refusal = OVER_LIMIT(
                what=Words("open operations", "同時に実行する操作の数"), limit=MAX_OPERATIONS
            )
            errors = [_FormattedError(refusal, opening).formatted]
            await self.send_message({"id": message["id"], "type": "error", "payload": errors})
        else:
            await super().handle_subscribe(message)


class _Connection(GraphQL[Any, Any]):
    """One WebSocket. It also stands in for the schema, so that every operation goes through `stream`."""

    graphql_transport_ws_handler_class = _Handler

    def __init__(self, socket: WebSocket, sockets: Sockets) -> None:
        super().__init__(
            cast(BaseSchema, self),
            subscription_protocols=[GRAPHQL_TRANSPORT_WS_PROTOCOL],
            connection_init_wait_timeout=timedelta(seconds=INIT_SECONDS),
            allowed_origins=sockets.origins,
        )
        self._socket, self._sockets = socket, sockets
        self._authorization: str | None = None
        self.opening: Context | None = None

    def decode_json(self, data: str | bytes) -> object:
        """Decodes a message and checks its shape, which Strawberry's handler takes on trust."""
        message = orjson.loads(data)
        if isinstance(message, dict):
            key, payload = message.get("id", ""), message.get("payload") or {}
            if isinstance(payload, dict) and isinstance(key, str) and len(key.encode()) <= LONGEST_ID:
                return message | {"payload": payload}
        raise JSONDecodeError("not a message", "", 0)

    async def on_ws_connect(self, context: Any) -> Any:
        given = {name.lower(): value for name, value in context["connection_params"].items()}
        self._authorization = str(given.get("authorization") or "")
        opening = await admitted(self._socket, self._authorization)
        if self._sockets.open[opening.caller.id] >= MAX_CONNECTIONS:
            raise OVER_LIMIT(what=Words("connections", "接続数"), limit=MAX_CONNECTIONS)
        self._sockets.open[opening.caller.id] += 1
        self.opening = opening
        return await super().on_ws_connect(context)

    async def watch_token(self) -> None:
        """Raises once the token has expired or been revoked, however quiet the connection is."""
        while True:
            await asyncio.sleep(RECHECK_SECONDS)
            if self.opening:
                await self._recheck()

    async def _recheck(self) -> None:
        await admitted(self._socket, self._authorization, counted=False)

    async def stream(
        self, query: object, variable_values: object, operation_name: object, **_: object
    ) -> AsyncGenerator[ExecutionResult, None]:
        return self._results({"query": query, "variables": variable_values, "operationName": operation_name})

    async def _results(self, body: object) -> AsyncGenerator[ExecutionResult, None]:
        assert self.opening
        try:
            context = await admitted(self._socket, self._authorization)
            query, variables, name = operation_in(body)
            log.info("socket_operation")
            async with aclosing(await schema.stream(query, variables, context, None, name)) as results:
                begun = False
                async for result in results:
                    assert isinstance(result, ExecutionResult)
                    if begun:
                        await self._recheck()
                    begun = True
                    result.errors = [_FormattedError(e, context) for e in (result.errors or ())[:MAX_ERRORS]]
                    yield result
        except Exception as error:
            yield PreExecutionError(None, [_FormattedError(error, self.opening)])
