from collections.abc import Callable
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from domain.months import Month
from formats import values
from formats.tables import Column, Layout, open_table, write_table
from services.imports.kinds import BY_KIND, IMPORTERS, TEMPLATES, template_of
from tests.formats.samples import saved

PARSERS: dict[str, Callable[[str], object]] = {
    "note": str,
    "amount": values.number,
    "day": values.day,
    "count": values.integer,
}
MIXED = Layout("mixed", [Column(name, parse, required=name != "note") for name, parse in PARSERS.items()])
NOTES = st.text("=+-@＝'\"019,\t 髙a", min_size=1, max_size=16) | st.text('a"\n', min_size=1, max_size=8)
ROWS = st.tuples(
    NOTES.map(lambda note: note.strip() or None),
    st.decimals(-(10**9), 10**9, places=4),
    st.dates(date(1950, 1, 1), date(2099, 12, 31)),
    st.integers(-(10**12), 10**12),
)


def test_is_safe_in_excel() -> None:
    row = ["=1+1", "-5", "007", "1" * 12, -5, Decimal("1E+3"), None, Month(2024, 6), ("a", "b")]
    assert b"".join(write_table(["髙"], [row])).decode() == (
        '\ufeff髙\r\n\'=1+1,\'-5,"=""007""","=""111111111111""",-5,1000,,2024-06,a b\r\n'
    )


@pytest.mark.parametrize("name", TEMPLATES)
def test_a_template_is_read_as_its_own_layout(tmp_path: Path, name: str) -> None:
    (kind,) = (kind for kind, own in BY_KIND.items() if name in own)
    with open_table(saved(tmp_path, template_of(name)), *IMPORTERS[kind].layouts) as table:
        assert (table.layout, table.ignored) == (TEMPLATES[name], [])
        # A card result's sample has a reference that no charge can have.
        assert [row.problem and row.problem.field for row in table] == [
            "reference" if name == "card-results" else None
        ]


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.lists(ROWS, max_size=4))
def test_what_is_written_is_read_back(
    tmp_path_factory: pytest.TempPathFactory, rows: list[tuple[object, ...]]
) -> None:
    path = saved(tmp_path_factory.getbasetemp(), b"".join(write_table(list(PARSERS), rows)))
    with open_table(path, MIXED) as table:
        assert [(tuple(row.values.values()), row.problem) for row in table] == [(row, None) for row in rows]
