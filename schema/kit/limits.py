"""Refuses a document that is too deep, too wide or too costly before any of it runs."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from graphql import (
    DocumentNode,
    FieldNode,
    FragmentDefinitionNode,
    FragmentSpreadNode,
    GraphQLObjectType,
    GraphQLSchema,
    InlineFragmentNode,
    IntValueNode,
    OperationDefinitionNode,
    SelectionSetNode,
    VariableNode,
    get_named_type,
    get_nullable_type,
    is_list_type,
)

from domain.problems import Cause, ErrorCode, Words
from resolvers.core.pagination import page_size
from schema.kit.descriptions_and_rights import DEFINITION

MAX_TOKENS = 2_000
MAX_DEPTH = 15
MAX_ALIASES = 30
MAX_FIELDS = 500
MAX_REPEATS = 20
MAX_COST = 50_000
COST_OF_A_REQUEST = 2_000
"""Each full multiple of this cost counts against the rate limit as one more request."""
USUAL_LIST = 10
_INTROSPECTION = {"__schema": 30_000, "__type": 2_000}

Path = tuple[str, ...]
"""The keys that lead to a field in the response."""

OVER_LIMIT = Cause(
    "over_limit",
    ErrorCode.LIMIT_EXCEEDED,
    "The request is past the limit on {what} ({limit:,}); ask for less at a time.",
    "リクエストが{what}の上限（{limit:,}）を超えています。分けて実行してください。",
)


@dataclass
class CostMeter:
    """Adds up a document's cost. A field costs 1, or what it declares, times the sizes of the pages and lists
    around it."""

    schema: GraphQLSchema
    document: DocumentNode
    variables: Mapping[str, Any]
    fields: int = 0
    aliases: int = 0

    def __post_init__(self) -> None:
        self._fragments = {
            d.name.value: d for d in self.document.definitions if isinstance(d, FragmentDefinitionNode)
        }
        self._defaults: dict[str, object] = {}
        self._spread: set[int] = set()
        self._repeats: Counter[Path] = Counter()

    def check(self) -> int:
        cost = 0
        for operation in self.document.definitions:
            if isinstance(operation, OperationDefinitionNode):
                self._defaults = {
                    v.variable.name.value: v.default_value for v in operation.variable_definitions or ()
                }
                cost = max(
                    cost,
                    self._cost(operation.selection_set, self.schema.get_root_type(operation.operation), ()),
                )
        # Validation refuses a fragment that nothing uses, but only after the work of reading it.
        for definition in self.document.definitions:
            if isinstance(definition, FragmentDefinitionNode) and id(definition) not in self._spread:
                self._cost(definition.selection_set, None, (definition.name.value,))
        if cost > MAX_COST:
            raise OVER_LIMIT(what=Words("cost", "コスト"), limit=MAX_COST)
        return cost

    def _cost(self, selections: SelectionSetNode | None, parent: object, path: Path) -> int:
        total = 0
        for node in selections.selections if selections else ():
            self.fields += 1  # spreads count too, which ends a cycle of fragments
            if self.fields > MAX_FIELDS:
                raise OVER_LIMIT(what=Words("fields", "フィールド数"), limit=MAX_FIELDS)
            if isinstance(node, FieldNode):
                total += self._field_cost(node, parent, path)
            elif isinstance(node, InlineFragmentNode):
                total += self._cost(node.selection_set, parent, path)
            elif isinstance(node, FragmentSpreadNode) and node.name.value in self._fragments:
                fragment = self._fragments[node.name.value]
                self._spread.add(id(fragment))
                total += self._cost(fragment.selection_set, parent, path)
        return total

    def _field_cost(self, node: FieldNode, parent: object, path: Path) -> int:
        self.aliases += node.alias is not None
        if self.aliases > MAX_ALIASES:
            raise OVER_LIMIT(what=Words("aliases", "エイリアス数"), limit=MAX_ALIASES)
        path = (*path, (node.alias or node.name).value)
        self._repeats[path] += node.selection_set is not None
        if self._repeats[path] > MAX_REPEATS:  # validation compares each with every other
            raise OVER_LIMIT(what=Words("repeats of a field", "同じフィールドの繰り返し"), limit=MAX_REPEATS)
        field = parent.fields.get(node.name.value) if isinstance(parent, GraphQLObjectType) else None
        if field is None or DEFINITION not in field.extensions:
            # Introspection, whose depth graphql-core limits, or a mistake that validation will name.
            return _INTROSPECTION.get(node.name.value, 1) + self._cost(node.selection_set, None, path)
        if len(path) > MAX_DEPTH:
            raise OVER_LIMIT(what=Words("depth", "深さ"), limit=MAX_DEPTH)
        metadata = field.extensions[DEFINITION].metadata
        times = 1
        if "first" in field.args:
            times = page_size(self._first(node))
        elif is_list_type(get_nullable_type(field.type)):
            times = metadata.get("items") or USUAL_LIST
        own: int = metadata.get("cost") or 1
        inner = get_named_type(field.type)
        if "after" in field.args:  # a page's count and end are read once, and its edges once each
            return own + self._page_cost(node, inner, path, max(1, times))
        return own + times * self._cost(node.selection_set, inner, path)

    def _page_cost(self, node: FieldNode, page: object, path: Path, size: int) -> int:
        total = 0
        for part in node.selection_set.selections if node.selection_set else ():
            once = isinstance(part, FieldNode) and part.name.value != "edges"
            total += (1 if once else size) * self._cost(SelectionSetNode(selections=(part,)), page, path)
        return total

    def _first(self, node: FieldNode) -> int | None:
        value: object = next((a.value for a in node.arguments or () if a.name.value == "first"), None)
        if isinstance(value, VariableNode):
            value = self.variables.get(value.name.value, self._defaults.get(value.name.value))
        if isinstance(value, IntValueNode):
            return int(value.value[:20])
        return int(value) if isinstance(value, int | float) else None
