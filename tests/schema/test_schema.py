from importlib.resources import files

import pytest
from graphql import GraphQLEnumType, build_schema, find_breaking_changes

from schema.root import schema


@pytest.fixture(scope="module")
def released():
    return build_schema((files("schema") / "released.graphql").read_text(encoding="utf-8"), assume_valid=True)


def breaks(released, sdl):
    return [
        change.description for change in find_breaking_changes(released, build_schema(sdl, assume_valid=True))
    ]


@pytest.mark.parametrize(
    "kept", sorted(files("schema").glob("released*.graphql")), ids=lambda path: path.stem
)
def test_nothing_breaks_a_client_of_any_release(kept):
    assert breaks(build_schema(kept.read_text(encoding="utf-8"), assume_valid=True), str(schema)) == []


def test_the_gate_catches_what_would_break_a_client_and_lets_an_addition_through(released):
    changed = (
        (files("schema") / "released.graphql")
        .read_text(encoding="utf-8")
        .replace("  depositBalance: Decimal!", "  deposit: Decimal!")
        .replace("  untaxed: Decimal!", "  untaxed: Decimal")
        .replace("input ContractFilter {", "input ContractFilter { needed: Int! optional: Int")
    )

    found = " ".join(breaks(released, changed))

    assert [name for name in ("depositBalance", "untaxed", "needed") if name not in found] == []
    assert "optional" not in found


def test_the_committed_schema_is_the_one_that_is_served():
    committed = (files("schema") / "schema.graphql").read_text(encoding="utf-8")

    assert committed.strip() == str(schema).strip(), "run `make schema`"


def test_no_enum_is_published_under_two_names(released):
    enums = [tuple(kind.values) for kind in released.type_map.values() if isinstance(kind, GraphQLEnumType)]

    assert len(set(enums)) == len(enums)


def test_every_type_and_field_is_described():
    types = {name: kind for name, kind in build_schema(str(schema)).type_map.items() if name[:2] != "__"}
    fields = {
        f"{name}.{field_name}": field
        for name, kind in types.items()
        for field_name, field in getattr(kind, "fields", {}).items()
    }

    assert [name for name, part in (types | fields).items() if not part.description] == []
