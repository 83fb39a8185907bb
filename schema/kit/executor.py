"""A short cut through graphql-core for fields that need nothing but their record.

An invoice's lines are dozens of such fields, and the general machinery costs far more than reading them.
A value that does not fit is done again the long way, which reports it as the specification says.
A fault in the short cut itself is an internal error like any other.
"""

from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import cache, lru_cache, partial
from typing import Any, TypeVar

from graphql import (
    GraphQLEnumType,
    GraphQLList,
    GraphQLNonNull,
    GraphQLObjectType,
    GraphQLOutputType,
    GraphQLResolveInfo,
    GraphQLScalarType,
    GraphQLSchema,
    GraphQLString,
)
from graphql.execution.collect_fields import CollectedFields, FieldDetailsList
from graphql.pyutils import Path
from strawberry.schema.schema import StrawberryGraphQLCoreExecutionContext

from domain.access.rights import Role
from schema.kit import columns
from schema.kit.columns import Column
from schema.kit.descriptions_and_rights import FROM_RECORD
from schema.kit.operation_guard import CACHED_QUERIES, LONGEST_CACHED_QUERY

T = TypeVar("T")


@lru_cache(maxsize=CACHED_QUERIES)
def _shared_plan(schema: GraphQLSchema, query: str, role: Role) -> dict[Hashable, Any]:
    """Returns the cache of plans shared by the requests that run this document with this role."""
    return {}


@cache
def _leaves(kind: GraphQLScalarType | GraphQLEnumType) -> Column:
    if kind is GraphQLString:
        return partial(columns.leaves, str.__str__)  # raises for anything but a string
    serialize = kind.coerce_output_value
    # Strawberry searches an enum's members for every value.
    return partial(columns.leaves, cache(serialize) if isinstance(kind, GraphQLEnumType) else serialize)


class Executor(StrawberryGraphQLCoreExecutionContext):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        assert self.operation.loc
        query = self.operation.loc.source.body
        # With a directive, what is selected can depend on the variables.
        shared = len(query) <= LONGEST_CACHED_QUERY and "@" not in query
        self._plan = _shared_plan(self.schema, query, self.context_value.caller.role) if shared else {}

    def execute_field(
        self,
        parent_type: GraphQLObjectType,
        source: Any,
        field_details_list: FieldDetailsList,
        path: Path,
        position_context: Any,
    ) -> Any:
        if read := self._planned(Executor._field_reader, parent_type, field_details_list):
            with suppress(columns.NotSerializable):
                return read([source])[0]
        return super().execute_field(parent_type, source, field_details_list, path, position_context)

    def complete_value(
        self,
        return_type: GraphQLOutputType,
        field_details_list: FieldDetailsList,
        info: GraphQLResolveInfo[Any],
        path: Path,
        result: Any,
        position_context: Any,
    ) -> Any:
        if complete := self._planned(Executor._completion, return_type, field_details_list):
            with suppress(columns.NotSerializable):
                return complete([result])[0]
        return super().complete_value(return_type, field_details_list, info, path, result, position_context)

    def collect_subfields(
        self, return_type: GraphQLObjectType, field_details_list: FieldDetailsList
    ) -> CollectedFields:
        collect = StrawberryGraphQLCoreExecutionContext.collect_subfields
        return self._planned(collect, return_type, field_details_list)

    def _planned(
        self,
        make: Callable[["Executor", Any, FieldDetailsList], T],
        kind: object,
        selection: FieldDetailsList,
    ) -> T:
        """Calls `make` once for each selection, which is identified by its place in the document."""
        key = (make, kind, *[details.node.loc.start for details in selection if details.node.loc])
        if key not in self._plan:
            self._plan[key] = make(self, kind, selection)
        made: T = self._plan[key]
        return made

    def _field_reader(self, parent: GraphQLObjectType, selection: FieldDetailsList) -> Column | None:
        """Returns a fast reader of a field, or None unless all of its selection is readable from the
        record."""
        name = selection[0].node.name.value
        if name == "__typename":
            return lambda records: [parent.name] * len(records)
        field = parent.fields.get(name)
        if field is None or FROM_RECORD not in field.extensions:
            return None
        right = field.extensions["right"]
        if right is None or not self.context_value.caller.may(right):
            return None
        complete = self._planned(Executor._completion, field.type, selection)
        return complete and partial(columns.field, field.extensions[FROM_RECORD], complete)

    def _completion(self, kind: GraphQLOutputType, selection: FieldDetailsList) -> Column | None:
        if isinstance(kind, GraphQLNonNull):
            complete = self._of_values(kind.of_type, selection)
            return complete and partial(columns.required, complete)
        complete = self._of_values(kind, selection)
        return complete and partial(columns.nullable, complete)

    def _of_values(self, kind: GraphQLOutputType, selection: FieldDetailsList) -> Column | None:
        if isinstance(kind, GraphQLScalarType | GraphQLEnumType):
            return _leaves(kind)
        if isinstance(kind, GraphQLList) and (items := self._completion(kind.of_type, selection)):
            return partial(columns.lists, items)
        if isinstance(kind, GraphQLObjectType):
            selected = self.collect_subfields(kind, selection).grouped_field_set
            fields = {
                key: read
                for key, inner in selected.items()
                if (read := self._planned(Executor._field_reader, kind, inner))
            }
            if len(fields) == len(selected):
                return partial(columns.objects, fields)
        return None
