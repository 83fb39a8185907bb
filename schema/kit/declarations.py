"""Declares types, fields and mutations, each with the right that it needs."""

import dataclasses
from collections.abc import Callable
from operator import attrgetter
from typing import Any, Generic, TypeVar, get_args, get_type_hints

import strawberry

from domain.access.rights import Right
from domain.api_inputs import INPUT_NAMES
from domain.contracts.end_reasons import EndReason
from domain.ids import Id, Kind
from domain.problems import ErrorCode
from domain.tariffs.check_rules import Outcome
from resolvers.core import mutations, pagination
from resolvers.core.context import Info
from resolvers.core.readers import Resolver
from services.core.commands import Command

T = TypeVar("T")

TYPE_RIGHTS: dict[type, Right] = {}

# Before any type is declared: one that meets an enum first would publish it again, under its own name.
strawberry.enum(EndReason, name="TerminationReason")
strawberry.enum(Outcome, name="CheckOutcome")


def _expose(hint: Any) -> None:
    """Makes a GraphQL input of every dataclass within a type."""
    for inner in get_args(hint):
        _expose(inner)
    if (
        isinstance(hint, type)
        and dataclasses.is_dataclass(hint)
        and "__strawberry_definition__" not in vars(hint)
    ):
        for inner in get_type_hints(hint).values():
            _expose(inner)
        strawberry.input(hint, name=INPUT_NAMES[hint])


def field(
    resolver: Resolver | None = None, right: Right | None = None, *, cost: int = 0, items: int = 0
) -> Any:
    """Declares a field, which needs its type's right unless it names one. `cost` is added to a query's cost,
    and `items` is a list's usual length."""
    metadata = {"right": right, "cost": cost, "items": items}
    if resolver is None:
        return strawberry.field(metadata=metadata)
    for name, hint in get_type_hints(resolver).items():
        if name not in ("root", "info", "return"):
            _expose(hint)
    return strawberry.field(resolver=resolver, metadata=metadata)


def subscription(resolver: Resolver, right: Right) -> Any:
    return strawberry.subscription(resolver, metadata={"right": right})


def path(attributes: str, right: Right | None = None) -> Any:
    """Declares a field that the record has at a path such as `rules.area`. It is null if any step is."""
    getters = [attrgetter(name) for name in attributes.split(".")]

    def resolve(root: Any) -> Any:
        for getter in getters:
            root = None if root is None else getter(root)
        return root

    return field(resolve, right)


def output(right: Right | None, kind: Kind | None = None) -> Callable[[type[T]], type[T]]:
    """Declares an output type, with an `id` if it has a kind. Without a right, each field must name one."""

    def declare(cls: type[T]) -> type[T]:
        if kind:

            def public_id(root: Any) -> Id:
                """Opaque, and unique among all kinds of record."""
                return kind.id(root.id)

            cls.__annotations__ = {"id": Id, **cls.__annotations__}
            cls.id = field(public_id)  # type: ignore[attr-defined]
        if right:
            TYPE_RIGHTS[cls] = right
        return strawberry.type(cls)

    return declare


def mutation(command: Command[Any], *, keyed: bool = True) -> Any:
    """Declares a command's mutation. Turn `keyed` off where two requests could differ in a password alone,
    which an idempotency key does not compare."""

    async def with_key(info: Info, input: Any, idempotency_key: str | None = None) -> mutations.Outcome:
        return await mutations.run(info.context, command, input, idempotency_key)

    async def without_key(info: Info, input: Any) -> mutations.Outcome:
        return await mutations.run(info.context, command, input, None)

    resolver: Resolver = with_key if keyed else without_key
    resolver.__annotations__["input"] = get_type_hints(command.apply)["request"]
    resolver.__doc__ = command.apply.__doc__
    declared = field(resolver, command.right, cost=500)
    declared.metadata = {**declared.metadata, "limited": command.tries is not None}
    return declared


@output(Right.READ_PLANS)
class UserError:
    """Why a mutation was refused."""

    code: ErrorCode
    """The kind of refusal."""
    message: str
    """In English or Japanese, by Accept-Language."""
    field: str | None
    """The input at fault."""
    clause: str | None
    """The clause of the terms that forbids it."""
    cause: str
    """A stable key for this very cause, such as no_such_capacity."""


@output(Right.READ_PLANS)
class Payload:
    """The result of a mutation that has nothing to give back."""

    errors: list[UserError]
    """Empty on success. A refused mutation has changed nothing."""
    repeated: bool = False
    """True if its idempotency key had been used, so that this is the earlier result and nothing was done."""
    awaits_approval: Id | None = None
    """The `approvalRequest` that was kept instead, if a second person must approve. `errors` says so too."""


@output(Right.READ_PLANS)
class PageInfo:
    """Where a page ends."""

    has_next_page: bool
    """Whether more follow."""
    end_cursor: str | None
    """Pass it as `after` for what follows."""


@output(Right.READ_PLANS)
class Edge(Generic[T]):
    """An item of a page."""

    node: T
    """The item."""
    cursor: str
    """Its place in the list."""


async def _edges(root: pagination.Page) -> list[pagination.Edge]:
    return await root.edges()


async def _page_info(root: pagination.Page) -> pagination.PageInfo:
    return await root.page_info()


async def _total_count(root: pagination.Page) -> int:
    return await root.total_count()


@output(Right.READ_PLANS)
class Connection(Generic[T]):
    """A page of a list."""

    edges: list[Edge[T]] = field(_edges, items=1)
    """Its items."""
    page_info: PageInfo = field(_page_info)
    """Where it ends."""
    total_count: int = field(_total_count, cost=100)
    """The length of the whole list, within the caller's scope."""
