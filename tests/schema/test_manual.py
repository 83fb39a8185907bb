"""The demo's test runs every example; these checks are quick."""

from graphql import parse, validate

from domain.webhooks.events import EventType
from schema.root import schema
from tests.support.manual import PAGES, ROOT, anchors, examples, first_column, relative_links


def test_every_graphql_example_fits_the_schema():
    found = [(page.name, example) for page in PAGES for example in examples(page)]

    assert len(found) > 10
    assert [(page, e.message) for page, text in found for e in validate(schema._schema, parse(text))] == []


def test_the_manual_lists_exactly_the_event_types_that_there_are():
    assert {name for name in first_column("reference/api.md") if "." in name} == set(EventType)


def test_the_manual_says_how_every_mutation_is_undone():
    assert schema._schema.mutation_type.fields.keys() - first_column("guides/corrections.md") == set()


def test_every_relative_link_leads_to_a_file_and_to_its_heading():
    def resolves(page, link):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        return target.exists() and (not anchor or anchor in anchors(target))

    links = [(page, link) for page in PAGES for link in relative_links(page)]

    assert len(links) > 100
    assert [(page.name, link) for page, link in links if not resolves(page, link)] == []


def test_the_readme_links_to_every_page():
    readme = ROOT / "README.md"

    assert set(PAGES) - {ROOT / link for link in relative_links(readme)} == {readme}
