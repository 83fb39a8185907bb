"""The demo's test runs every example; these checks are quick."""

from graphql import parse, validate

from domain.webhooks.events import EventType
from schema.root import schema
from tests.support.manual import PAGES, examples, first_column


def test_every_graphql_example_fits_the_schema():
    found = [(page.name, example) for page in PAGES for example in examples(page)]

    assert len(found) > 10
    assert [(page, e.message) for page, text in found for e in validate(schema._schema, parse(text))] == []


def test_the_manual_lists_exactly_the_event_types_that_there_are():
    assert {name for name in first_column("webhooks.md") if "." in name} == set(EventType)


def test_the_manual_says_how_every_mutation_is_undone():
    assert schema._schema.mutation_type.fields.keys() - first_column("undoing.md") == set()
