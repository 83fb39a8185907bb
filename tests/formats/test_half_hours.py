import random
from contextlib import suppress
from datetime import date
from decimal import Decimal
from xml.etree import ElementTree
from zipfile import ZIP_BZIP2, ZIP_STORED

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from domain.problems import Refusal
from formats import grid, limits
from formats.half_hourly import LONG, WIDE, slot, watt_hours
from formats.tables import open_table
from services.imports.usage_files import Confirmed, Unconfirmed, read_usage
from tests.formats.samples import POINT, saved
from tests.support.half_hours import (
    RANGES,
    daily,
    entry,
    long_table,
    monthly,
    steady,
    tag,
    wide_table,
    withheld,
    zipped,
)

FEW = settings(max_examples=25, derandomize=True, deadline=None, database=None)
OTHER, DAY = "0312345678901234567892", date(2024, 11, 8)
DAYS = {DAY: [Decimal(n * 37) / 1000 for n in range(48)], date(2024, 11, 9): [Decimal("0.25")] * 48}
MESSAGE = monthly(entry(POINT, DAYS, 54))
WRITERS = {
    "W51220": lambda usage: monthly(*(entry(point, days, 54) for point, days in usage.items())),
    "W41120": lambda usage: daily(DAY, {point: days[DAY] for point, days in usage.items()}),
    "long": long_table,
    "wide": wide_table,
}


def made_up(chance, days):
    def value():
        return chance.choice([None, Decimal(0), Decimal(10_000), Decimal(chance.randrange(30_000)) / 1000])

    return {
        f"03{chance.randrange(10**20):020}": {day: [value() for _ in range(48)] for day in days}
        for _ in range(chance.randint(1, 3))
    }


def flat(usage):
    return {
        (point, day, n): kwh * 1000
        for point, days in usage.items()
        for day, values in days.items()
        for n, kwh in enumerate(values)
        if kwh is not None
    }


def read(folder, content):
    """Each half hour's Wh, and the causes of what was refused."""
    found, causes = {}, []
    for item in read_usage(saved(folder, content), {}):
        if problem := item.value.problem if isinstance(item.value, Unconfirmed) else item.problem:
            assert problem.message("en") != problem.message("ja")
            causes.append(problem.cause.key)
            continue
        value = item.value
        days = value.usage.days if isinstance(value, Confirmed) else {value.values.day: value.values.slots}
        found |= {(item.key, d, n): wh for d in days for n, wh in enumerate(days[d]) if wh is not None}
    return found, causes


def refusal(folder, content):
    with pytest.raises(Refusal) as refused:
        read(folder, content)
    assert refused.value.problem.message("en") != refused.value.problem.message("ja")
    return refused.value.problem.cause.key


def shuffled(xml, chance):
    """In any order, and among unknown elements that hold known ones."""
    root = ElementTree.fromstring(xml)
    for element in [element for element in root.iter() if len(element)]:
        if chance.random() < 0.2:
            element.append(
                ElementTree.fromstring(tag("JP09999", tag("JP06424", 9), tag("JP06219", 9), "見本"))
            )
        element[:] = chance.sample(list(element), len(element))
    ElementTree.indent(root)
    return ElementTree.tostring(root, "unicode")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("half-hours")


@pytest.mark.parametrize("form", WRITERS)
@FEW
@given(st.integers(0), st.sampled_from(["UTF-8", "UTF-16", "Shift_JIS"]), st.booleans())
def test_what_is_written_is_read_back(folder, form, seed, encoding, zip_it):
    chance = random.Random(seed)
    usage = made_up(chance, [DAY] if form == "W41120" else DAYS)
    text = WRITERS[form](usage)
    if text.startswith("<"):
        text = f'<?xml version="1.0" encoding="{encoding}"?>\n{shuffled(text, chance)}'
    else:
        head, *rows = text.splitlines()
        text = "\r\n".join([head, *chance.sample(rows, len(rows))])
    content = text.encode("cp932" if encoding == "Shift_JIS" else encoding)

    found, causes = read(
        folder, zipped({"見本/usage": content, "__MACOSX/._usage": "\0"}) if zip_it else content
    )

    assert found == flat(usage)
    assert set(causes) <= ({"blank_half_hours"} if form == "wide" else set())


@pytest.mark.parametrize("form", WRITERS)
def test_a_damaged_zip_is_refused_or_read_whole(folder, form):
    chance, whole = random.Random(1), zipped({"usage": WRITERS[form]({POINT: DAYS})})
    sound, refused = read(folder, whole), 0
    for _ in range(120):
        at = chance.randrange(4, len(whole))
        damaged = whole[:at] + chance.choice([b"", chance.randbytes(1) + whole[at + 1 :], whole[at + 1 :]])
        try:
            assert read(folder, damaged) == sound
        except Refusal:
            refused += 1
    assert refused > 80


@pytest.mark.parametrize("form", WRITERS)
def test_damaged_text_never_gives_a_wrong_value(folder, form):
    """Plain text has no checksum, so the damage is any that does not spell another number."""
    chance, whole = random.Random(2), WRITERS[form]({POINT: DAYS}).encode()
    sound, noticed = read(folder, whole)[0], 0
    for _ in range(150):
        at, junk = chance.randrange(len(whole)), chance.choice([b"x", b"\0", b"\xff", b"<", b'"', b"&", b"#"])
        try:
            found, causes = read(folder, whole[:at] + junk + whole[at + chance.randrange(2) :])
        except Refusal:
            noticed += 1
            continue
        assert found.items() <= sound.items()
        assert causes or found == sound
        noticed += bool(causes)
    assert noticed > 120


@pytest.mark.parametrize("form", ["W51220", "W41120"])
def test_a_message_cut_short_is_refused(folder, form):
    whole = WRITERS[form]({POINT: DAYS, OTHER: DAYS})
    assert {refusal(folder, whole[:n]) for n in range(1, len(whole), 499)} == {"bad_xml"}


@pytest.mark.parametrize("write", [long_table, wide_table])
@FEW
@given(st.integers(0))
def test_reading_by_column_agrees_with_reading_by_row(folder, write, seed):
    chance = random.Random(seed)
    lines = write({POINT: steady("2024-01-01", (8 if write is long_table else 140, "0.5"))}).splitlines()
    oddities = ["", ",,", '"', lines[0], ",".join(reversed(lines[0].split(","))), lines[1] + ",9"]
    oddities += [lines[1].removesuffix(",0.5") + end for end in ("", ",", ",#N/A", ',"0.5\n"', ", １ ")]
    for _ in range(chance.randrange(3)):
        lines.insert(chance.randrange(1, len(lines)), chance.choice(oddities))
    path = saved(folder, "\n".join(lines))

    with open_table(path, LONG, WIDE) as one, open_table(path, LONG, WIDE) as other:
        assert list(one.tuples()) == [(r.line, r.cells, tuple(r.values.values()), r.problem) for r in other]


def test_slots_and_their_values():
    assert [slot(text) for text in RANGES] == [slot(str(n)) for n in range(1, 49)] == list(range(48))
    assert [slot(text) for text in ("０１", "00:30-01:00", "3.0", "23:30〜0:00")] == [0, 1, 2, 47]
    assert [watt_hours(text) for text in ("0", "０．２５", "1.2340", "0.5 kWh")] == [0, 250, 1234, 500]
    for parse, texts in (
        (slot, ("0", "49", "0:30", "0:00～1:00", "24:00～0:30", "1.5")),
        (watt_hours, ("-0.1", "0.0005", "10000.001", "1e3", "NaN", "5Wh")),
    ):
        for text in texts:
            with pytest.raises(Refusal):
                parse(text)


@settings(FEW, max_examples=150)
@given(st.text("0123456789０９:.,-～ kWh", max_size=12))
def test_any_text_is_a_value_in_range_or_is_refused(text):
    with suppress(Refusal):
        assert 0 <= slot(text) < 48
    with suppress(Refusal):
        assert 0 <= watt_hours(text) <= 10_000_000


def test_a_month_has_its_own_figures_and_zero_may_mean_unmeasured(folder):
    def figures(kwh, demand):
        path = saved(folder, monthly(entry(POINT, DAYS, kwh, tag("JP06445", demand), tag("JP06406", "?"))))
        (usage,) = (usage for member in grid.members(path) for usage in grid.read_message(member))
        return str(usage.month), usage.kwh, usage.max_demand_kw

    assert figures("54.5", 3) == ("2024-12", Decimal("54.5"), 3)
    assert figures(54, 0) == figures(54, None) == figures(54, "－") == ("2024-12", 54, None)
    assert figures(0, 0) == ("2024-12", 0, 0)
    names = ["a/W51220202412080300001.xml", "w41120202411080000120001.zip", "W51220202412080300001/usage"]
    assert [grid.revision_of(name) for name in names] == [3, 12, None]


BAD_ENTRIES = [
    (withheld(OTHER), "not_provided"),
    (entry(OTHER, DAYS, 0, tag("JP06405", 1)), "not_provided"),
    (entry(OTHER, DAYS, 54, tag("JP06405", 2)), "bad_choice"),
    (entry(OTHER, DAYS, ""), "missing_element"),
    (entry(OTHER, {}, 54), "missing_element"),
    (entry(OTHER, DAYS, 54, tag("JP06426", 55)), "bad_number"),
    (entry(OTHER, DAYS, "5<b/>4"), "bad_number"),
    (entry(OTHER, {DAY: [-1]}, 54), "bad_half_hour"),
    (entry(OTHER, {DAY: [1] * 49}, 54), "bad_slot"),
    (entry(OTHER, DAYS, 54).replace("20241109", "20241108"), "repeated_element"),
    (entry(OTHER, DAYS, 54).replace(">02<", ">01<"), "repeated_element"),
    (entry(OTHER[1:], DAYS, 54), "excel_damage"),
]


@pytest.mark.parametrize(("bad", "cause"), BAD_ENTRIES, ids=[cause for _, cause in BAD_ENTRIES])
def test_a_bad_supply_point_is_refused_alone(folder, bad, cause):
    assert read(folder, monthly(bad, entry(POINT, DAYS, 54))) == (flat({POINT: DAYS}), [cause])


def test_no_entity_is_read(folder):
    other_file = folder / "figure"
    other_file.write_text("54")
    uses_it = monthly(entry(POINT, DAYS, "&kwh;"))
    for doctype in (
        '[<!ENTITY kwh "54">]',
        f'[<!ENTITY kwh SYSTEM "{other_file}">]',
        f'SYSTEM "{other_file}"',
    ):
        for encoding in ("utf-8", "utf-16"):
            assert refusal(folder, f"<!DOCTYPE SBD-MSG {doctype}>{uses_it}".encode(encoding)) == "xml_doctype"
    assert refusal(folder, uses_it) == "bad_xml"


def nested(levels):
    return MESSAGE.replace("<JPMGRP>", "<a>" * (levels - 1) + "</a>" * (levels - 1) + "<JPMGRP>")


def same_day(*head):
    point = tag("JPMR00010", tag("JP06400", POINT), tag("JP06125", "0.3"))
    return tag("JPTRM", *head, tag("JP06116", "20241108"), tag("JP06219", "01"), tag("JPM00010", point))


LONG_TEXT = "x" * 2 * limits.MAX_XML_TEXT
UNREADABLE = {
    "depth": (nested(limits.MAX_XML_DEPTH + 1), "large_xml"),
    "text": (tag("a", LONG_TEXT), "large_xml"),
    "comment": (tag("a", f"<!--{LONG_TEXT}-->"), "large_xml"),
    "attribute": (f'<a b="{LONG_TEXT}"/>', "large_xml"),
    "names": (tag("a", *(f"<a{n}/>" for n in range(limits.MAX_XML_NAMES))), "large_xml"),
    "repeats": (monthly(entry(POINT, {DAY: [1] * (limits.MAX_XML_REPEATS + 1)}, 54)), "large_xml"),
    "encoding": ('<?xml version="1.0" encoding="EUC-JP"?>' + MESSAGE, "bad_xml"),
    "entry in an entry": (monthly(entry(POINT, DAYS, 54, withheld(OTHER))), "bad_xml"),
    "other XML": ("<html><p>見本</p></html>", "not_a_message"),
    "same-day message": (same_day(tag("JP00002", "1110")), "other_message_kind"),
    "same-day message, unnamed": (zipped({"a": MESSAGE, "b": same_day()}), "other_message_kind"),
    "kind named last": (monthly(entry(POINT, DAYS, 54), kind="W51210"), "other_message_kind"),
    "empty zip": (zipped({}), "bad_archive"),
    "bzip2": (zipped({"usage": MESSAGE}, ZIP_BZIP2), "bad_archive"),
    "zip in a zip": (zipped({"usage.zip": zipped({"usage": MESSAGE})}), "nested_archive"),
    "members": (zipped({str(n): "" for n in range(limits.MAX_ARCHIVE_MEMBERS + 1)}), "large_archive"),
    "directory": (zipped({f"{n:060000}": "" for n in range(40)}, ZIP_STORED), "large_archive"),
    "two layouts": (
        zipped({"a": long_table({POINT: DAYS}), "b": wide_table({POINT: DAYS})}),
        "unlike_tables",
    ),
    "a slot's column": (wide_table({POINT: DAYS}).replace("9:00～9:30", "備考"), "missing_columns"),
    "Wh": (long_table({POINT: DAYS}).replace("kwh", "使用量(Wh)"), "scaled_column"),
}


@pytest.mark.parametrize("name", UNREADABLE)
def test_unreadable_files(folder, name):
    assert refusal(folder, UNREADABLE[name][0]) == UNREADABLE[name][1]


def test_the_deepest_message_and_the_longest_period_are_read(folder):
    assert read(folder, nested(limits.MAX_XML_DEPTH))[0] == flat({POINT: DAYS})
    days = {day: values[:1] for day, values in steady("2024-08-01", (125, "1")).items()}
    assert read(folder, monthly(entry(POINT, days, 125))) == (flat({POINT: days}), [])


@pytest.mark.parametrize(
    ("limit", "cause"),
    [
        ("formats.zips.MAX_ARCHIVE_BYTES", "large_archive"),
        ("formats.tables.reader.MAX_FILE_BYTES", "large_file"),
        ("services.imports.usage_files.MAX_ROWS", "many_rows"),
    ],
)
def test_limits_reach_into_a_zip(folder, monkeypatch, limit, cause):
    monkeypatch.setattr(limit, 1)
    assert refusal(folder, zipped({"usage.csv": wide_table({POINT: DAYS})})) == cause
