from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from domain.problems import Refusal
from formats.layouts import CONTRACTS, MONTHLY_USAGE
from formats.tables import Layout, open_table, write_table
from tests.formats.samples import HEAD, JAPANESE, POINT, START, VALUES, outcomes, read, refusal, saved

ROW = f"{START},1230.5"
FORMS: dict[str, str | bytes] = {
    "bom and crlf": f"{HEAD}\r\n{ROW}\r\n".encode("utf-8-sig"),
    "cr": f"{HEAD}\r{ROW}\r".encode(),
    "cp932 under a title": f"㈱髙橋①,,,\n,,,\n{JAPANESE}\n{ROW}\n,,,\n\x1a".encode("cp932"),
    "cp932 kana that are valid euc-jp": f"{HEAD},note\n{ROW},ﾐﾎﾝﾀﾛｳ\n".encode("cp932"),
    "a cp932 kanji that is valid euc-jp": f"{HEAD},note\n{ROW},髙\n".encode("cp932"),
    "utf-16 with tabs": f"{JAPANESE}\n{ROW}\n".replace(",", "\t").encode("utf-16"),
    "utf-16 without a bom": f"{JAPANESE}\n{ROW}\n".encode("utf-16-be"),
    "cp932 with many empty columns": f"{JAPANESE}{',' * 200}\n{ROW}{',' * 200}\n".encode("cp932"),
    "semicolons": f"sep=;\n{HEAD}\n{ROW}".replace(",", ";").encode(),
    "padded quotes": f'{HEAD}\n{START}, "1,230.5" \n'.encode(),
    "guarded": f'{HEAD}\n="{POINT}",2024-11-08,2024-12-09,1230.5kWh'.encode(),
    "other order": f'"ＫＷＨ\n[kWh]",Period End,前回検針日,地点番号\n1230.5,R6.12.9,R6.11.8,{POINT}',
    "a column that only brackets tell apart": f"使用量（前年同月）,{HEAD}(kWh)\n999,{ROW}\n",
    "trailing commas": f"{HEAD}\n{ROW},\n".encode(),
    "short row": f"{HEAD},max_demand_kw\n{ROW}\n".encode(),
}
UNREADABLE = [
    (b"", "empty_file"),
    (b"\xef\xbb\xbf\r\n,,\n", "empty_file"),
    (bytes(range(256)), "undecodable"),
    (b"\xd0\xcf\x11\xe0....", "old_workbook"),
    (b"PK\3\4....", "bad_workbook"),
    (f"{HEAD}\n{ROW}\n".encode() + b"\x81\n", "undecodable"),
    (f"{HEAD}\n{ROW}0\n".encode() + b"\x81\n", "undecodable"),
    (f"{JAPANESE}\n{ROW}\n".encode() + f"{ROW},見本\n".encode("cp932"), "undecodable"),
    (f"{HEAD},note\n{ROW},みほん".encode("euc_jp"), "undecodable"),
    (f"{HEAD}\n{ROW}".encode("utf-16")[:-1], "undecodable"),
    (ROW, "no_headings"),
    ("supply_point,period_start,kwh", "missing_columns"),
    (f"{HEAD},使用量", "duplicate_column"),
    (f"{HEAD}(昼間),使用量(夜間)", "duplicate_column"),
    (f"{HEAD}(MWh)", "scaled_column"),
    (HEAD + ",x" * 300, "many_columns"),
    (f"{HEAD}\n{ROW}\n" + "x" * 70_000, "long_line"),
]


@pytest.mark.parametrize("form", FORMS)
def test_forms(tmp_path: Path, form: str) -> None:
    assert [(row.values, row.problem) for row in read(tmp_path, FORMS[form])] == [(VALUES, None)]


@pytest.mark.parametrize(("content", "key"), UNREADABLE, ids=[key for _, key in UNREADABLE])
def test_unreadable_files(tmp_path: Path, content: str | bytes, key: str) -> None:
    assert refusal(tmp_path, content) == key


@pytest.mark.parametrize("encoding", ["utf-8", "cp932", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("plain_rows", [0, 3000])
@pytest.mark.parametrize("note", ["▲500", "見本"])
def test_japanese_is_read_however_late_it_starts(tmp_path, encoding, plain_rows, note):
    content = f"{HEAD},note\n" + f"{ROW},\n" * plain_rows + f"{ROW},{note}\n"
    assert read(tmp_path, content.encode(encoding))[-1].cells[-1] == note


@pytest.mark.parametrize("encoding", ["utf-8", "cp932", "utf-16"])
def test_damage_beyond_the_sample_is_refused_before_any_row(tmp_path, monkeypatch, encoding):
    monkeypatch.setattr("formats.text._BLOCK_BYTES", 64)
    content = (f"{HEAD},note\n" + f"{ROW},{'見本' * 20}\n" * 200).encode(encoding)
    assert {row.cells[-1] for row in read(tmp_path, content)} == {"見本" * 20}
    assert refusal(tmp_path, content + b"\x81") == "undecodable"


def test_limits(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr("formats.tables.table.MAX_ROWS", 1)
    assert refusal(tmp_path, f"{HEAD}\n{ROW}\n{ROW}") == "many_rows"
    monkeypatch.setattr("formats.tables.reader.MAX_FILE_BYTES", 10)
    assert refusal(tmp_path, HEAD) == "large_file"


def test_headings_that_fit_two_layouts(tmp_path: Path) -> None:
    twin = Layout("twin", MONTHLY_USAGE.columns)
    with pytest.raises(Refusal, match="both"), open_table(saved(tmp_path, HEAD), MONTHLY_USAGE, twin):
        pass


def test_describes_the_table(tmp_path: Path) -> None:
    with open_table(saved(tmp_path, f"{HEAD},備考,\n{ROW},a,\n{ROW},b,"), CONTRACTS, MONTHLY_USAGE) as table:
        assert (table.layout, table.ignored, table.size, table.progress) == (MONTHLY_USAGE, ["備考"], 2, 0)
        assert [table.progress for _ in table] == [0.5, 1]


def test_a_problem_names_its_line_and_column(tmp_path: Path) -> None:
    _, row = read(tmp_path, f'題\n\n{JAPANESE},備考\n{ROW},"a,\n\nb"\n{START},,\n')
    assert row.problem
    assert (row.problem.row, row.problem.field, row.values["kwh"]) == (7, "kwh", None)
    assert "使用量" in row.problem.message("ja")


@pytest.mark.parametrize(
    ("rows", "wanted"),
    [
        (['1,"a', "2,b", "3,c"], ["bad_quote", 2, 3]),
        (['1,"a', '2,"b"', "3,c"], ["bad_quote", 2, 3]),
        (['1,"a', "2,b", '3,c"'], ["bad_quote", 2, 3]),
        (['"1"2,a', "2,b"], ["bad_quote", 2]),
        (["1,230,a", "2,b"], ["extra_cells", 2]),
        (["1,230,"], ["extra_cells"]),
        (["1,5,", "2,", "3,"], ["extra_cells", 2, 3]),
        (["#N/A,a", "0,#N/A"], ["formula_error", 0]),
    ],
)
def test_a_bad_row_is_refused_alone(tmp_path: Path, rows: list[str], wanted: list[object]) -> None:
    content = f"{HEAD},note\n" + "".join(f"{START},{row}\n" for row in rows)
    assert outcomes(tmp_path, content) == list(enumerate(wanted, 2))


SPLIT = "split_number"


@pytest.mark.parametrize(
    ("more", "rows", "wanted"),
    [
        ("max_demand_kw", "1,230", [SPLIT]),
        ("max_demand_kw,bill_month", "1,230.5 12,034, 300,4,2024-12 1,230,4", [SPLIT, SPLIT, 300, SPLIT]),
        ("bill_month", "1,230 300,2024-12", ["bad_month", 300]),
        ("note", "300, 1,230 410,a 2,050", [300, 1, 410, 2]),
        ("max_demand_kw", '1.0,230 250,005 1,23 "1,230" 3,0.125', [1, 250, 1, 1230, 3]),
        ("last_year", "250,230 5,230 300 1250,1300", [250, 5, 300, 1250]),
        ("last_year,note", "400,1300, 5,230,vacant 300,,", [400, 5, 300]),
        ("room", "120,101 300,", [120, 300]),
    ],
)
def test_two_cells_are_two_values_unless_the_second_is_out_of_range(
    tmp_path: Path, more: str, rows: str, wanted: list[object]
) -> None:
    content = f"{HEAD},{more}\n" + "".join(f"{START},{row}\n" for row in rows.split())
    assert outcomes(tmp_path, content) == list(enumerate(wanted, 2))
    with open_table(saved(tmp_path, content), MONTHLY_USAGE) as table:
        assert [problem.cause.key if problem else row[3] for _, _, row, problem in table.tuples()] == wanted


def test_a_split_number_is_refused_again_from_the_download_of_refused_rows(tmp_path: Path) -> None:
    head = f"{HEAD},max_demand_kw"
    (row,) = read(tmp_path, f"{head}\n{START},1,030")
    assert outcomes(tmp_path, b"".join(write_table(head.split(","), [row.cells]))) == [(2, SPLIT)]


def test_blank_lines_are_skipped_and_still_counted(tmp_path: Path) -> None:
    blanks = "\n , \n" * 10_000
    path = saved(tmp_path, f"{blanks}{HEAD}\n{ROW}\n\n{ROW}\n{blanks}{ROW}\n{blanks}")
    with open_table(path, MONTHLY_USAGE) as table:
        assert [(row.line, row.problem) for row in table] == [(20_002, None), (20_004, None), (40_005, None)]


def test_semicolons_put_a_thousands_separator_in_doubt(tmp_path: Path) -> None:
    assert outcomes(tmp_path, f"{HEAD}\n{START},".replace(",", ";") + "1,230") == [(2, "doubtful_number")]


def test_repeated_headings_are_skipped_unless_they_differ(tmp_path: Path) -> None:
    swapped = "supply_point,period_start,period_end,max_demand_kw,kwh"
    content = f"{HEAD}\n{START},1\n{HEAD}\n{START},2\n{swapped}\n{START},3"
    assert outcomes(tmp_path, content) == [(2, 1), (4, 2), (5, "other_headings"), (6, "other_headings")]


def test_a_contract(tmp_path: Path) -> None:
    content = (
        "供給地点特定番号,需要家名,需要家名(カナ),プラン,供給開始日,支払方法,銀行コード,口座番号,繰越残高(円)\n"
        f"{POINT},㈱髙見本,ﾀｶﾐﾎﾝ,a/b,R6.4.10,口座振替,5,123,▲500"
    )
    (row,) = read(tmp_path, content.encode("cp932"))
    names = ("customer_name", "customer_kana", "bank_code", "account_number", "opening_balance", "deposit")
    assert [row.values[name] for name in names] == ["㈱髙見本", "ﾀｶﾐﾎﾝ", "0005", "0000123", -500, None]


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.lists(st.tuples(st.integers(0, 10_000), st.sampled_from(b'",\0\t=\x81\xff')), max_size=3))
def test_stray_bytes_lose_no_row_and_change_no_amount(
    tmp_path_factory: pytest.TempPathFactory, damage: list[tuple[int, int]]
) -> None:
    amounts = [1230, 45, 678, 9012]
    body = bytearray("".join(f"{START},{kwh},\n" for kwh in amounts).encode())
    for at, byte in damage:
        body.insert(at % len(body), byte)
    with suppress(Refusal):
        rows = read(tmp_path_factory.getbasetemp(), f"{HEAD},note\n".encode() + body)
        assert [row.line for row in rows] == [2, 3, 4, 5]
        assert all(row.problem or row.values["kwh"] == kwh for row, kwh in zip(rows, amounts, strict=True))
