"""Adds descriptions to the built schema, and a check of the caller's right to every field."""

import ast
import inspect
import sys
from collections.abc import Callable
from functools import cache
from itertools import pairwise
from operator import attrgetter
from typing import Any

from graphql import GraphQLField, GraphQLInputObjectType, GraphQLObjectType, GraphQLSchema
from strawberry.types.field import StrawberryField

from domain.access.rights import Right, Role
from domain.problems import Cause, ErrorCode
from resolvers.core.pagination import DEFAULT_PAGE, LARGEST_PAGE
from schema.kit.declarations import TYPE_RIGHTS

DEFINITION = "strawberry-definition"
FROM_RECORD = "from-record"
"""The key, in a field's extensions, of the function that reads its value from the record alone."""
_ARGUMENTS = {
    "first": f"The page's size, at most {LARGEST_PAGE}. Left out: {DEFAULT_PAGE}.",
    "after": "The `endCursor` of the page before.",
    "reverse": "True turns the order round.",
    "idempotencyKey": (
        "A repeat with the same key and input gives the first result; with other input, a CONFLICT."
    ),
    "kwhPerDay": "The usage to assume for days not yet read. Left out: as in the last period.",
}

UNDECLARED = Cause(
    "undeclared_right",
    ErrorCode.FORBIDDEN,
    "This field declares no right, so nobody may read it.",
    "このフィールドには権限の定義がないため、誰も参照できません。",
)


def finish(schema: GraphQLSchema) -> None:
    for named in schema.type_map.values():
        definition = named.extensions.get(DEFINITION)
        if definition is None or named.description:
            continue
        generic = getattr(definition, "concrete_of", None)
        cls = getattr(generic or definition, "origin", None) or definition.wrapped_cls
        named.description = _tidy(cls.__doc__)
        if isinstance(named, GraphQLObjectType | GraphQLInputObjectType):
            for one in named.fields.values():
                declared: StrawberryField = one.extensions[DEFINITION]
                one.description = _tidy(_field_docstring(cls, declared))
                if isinstance(one, GraphQLField):
                    _finish_field(one, declared, cls)


def _finish_field(field: GraphQLField, declared: StrawberryField, cls: type) -> None:
    for name, argument in field.args.items():
        argument.description = _ARGUMENTS.get(name)
    owner = next(
        (base for base in cls.__mro__ if declared.python_name in vars(base).get("__annotations__", ())), cls
    )
    right = field.extensions["right"] = declared.metadata.get("right") or TYPE_RIGHTS.get(owner)
    field.extensions["limited"] = declared.metadata.get("limited", False)
    if get := _from_record(declared):
        field.extensions[FROM_RECORD] = get
        field.resolve = lambda root, _: get(root)
    if right is None or right.roles != tuple(Role):
        field.resolve = _guarded(field.resolve, right)
        if field.subscribe:
            field.subscribe = _guarded(field.subscribe, right)


def _from_record(declared: StrawberryField) -> Callable[[Any], Any] | None:
    if declared.base_resolver is None:
        return attrgetter(declared.python_name)
    resolve: Any = declared.base_resolver.wrapped_func
    return (
        resolve if list(inspect.signature(resolve).parameters) == ["root"] and not declared.is_async else None
    )


def _guarded(resolve: Any, right: Right | None) -> Any:
    def guard(root: object, info: Any, **arguments: object) -> object:
        if right is None:
            raise UNDECLARED()
        info.context.caller.require(right)
        return resolve(root, info, **arguments)

    return guard


def _field_docstring(cls: type, declared: StrawberryField) -> str | None:
    for base in cls.__mro__[:-1]:
        if found := _docstrings(base.__module__).get((base.__name__, declared.python_name)):
            return found
    return declared.base_resolver.wrapped_func.__doc__ if declared.base_resolver else None


@cache
def _docstrings(module: str) -> dict[tuple[str, str], str]:
    """Returns the docstrings under a module's class attributes, which Python itself does not keep."""
    found = {}
    for node in ast.parse(inspect.getsource(sys.modules[module])).body:
        for first, second in pairwise(node.body) if isinstance(node, ast.ClassDef) else ():
            match first, second:
                case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                    found[getattr(node, "name", ""), name] = text
    return found


def _tidy(text: str | None) -> str | None:
    return " ".join(text.split()) if text else None
