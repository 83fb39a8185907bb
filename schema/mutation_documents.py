"""Describes a mutation to the console: its right, whether it starts a job, and the document that calls it."""

from collections.abc import Mapping

from graphql import GraphQLField
from strawberry.utils.str_converters import to_snake_case

from domain.access.approvals import is_guarded
from domain.access.rights import Right
from domain.policy import Policy
from schema.root import schema
from services.core.commands import APPROVABLE


def _field(mutation: str) -> GraphQLField:
    assert schema._schema.mutation_type
    found: GraphQLField = schema._schema.mutation_type.fields[mutation]
    return found


def right_for(mutation: str) -> Right:
    right: Right = _field(mutation).extensions["right"]
    return right


def limits_tries(mutation: str) -> bool:
    return bool(_field(mutation).extensions["limited"])


def may_wait(mutation: str, policy: Policy) -> bool:
    """Says whether the rule on approvals could hold a mutation back."""
    command = APPROVABLE.get(to_snake_case(mutation))
    return bool(command and command.approval and is_guarded(policy, command.approval))


def starts_job(mutation: str) -> bool:
    return "JobPayload" in str(_field(mutation).type)


def mutation_document(
    mutation: str, given: Mapping[str, object], wanted: str = "", key: str | None = None
) -> tuple[str, dict[str, object]]:
    """Returns the document and its variables. The idempotency key is left out if the mutation takes none."""
    arguments = _field(mutation).args
    variables: dict[str, object] = {"input": given} if "input" in arguments else dict(given)
    if key and "idempotencyKey" in arguments:
        variables["idempotencyKey"] = key
    declared = ", ".join(f"${name}: {arguments[name].type}" for name in variables)
    passed = ", ".join(f"{name}: ${name}" for name in variables)
    selection = f"{wanted} errors {{ code cause message field clause }}"
    return f"mutation({declared}) {{ {mutation}({passed}) {{ {selection} }} }}", variables
