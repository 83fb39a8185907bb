from collections.abc import Callable
from contextlib import suppress
from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from domain.collection.payment_methods import PaymentMethod
from domain.months import Month
from domain.problems import Refusal
from formats import values
from formats.layouts import CONTRACTS, MONTHLY_USAGE

Parser = Callable[[str], object]
POINT = "0312345678901234567891"
DAY, JUNE = date(2024, 11, 8), Month(2024, 6)
QUICK = settings(max_examples=150, derandomize=True, deadline=None, database=None)

READ: list[tuple[Parser, object, str]] = [
    (values.day, DAY, "2024-11-08|2024/11/8|20241108|2024年11月8日|令和6年11月8日|R6.11.8|r06/11/08"),
    (
        values.day,
        DAY,
        "２０２４／１１／８|2024/11/8 0:00|2024-11-08T00:00:00|㋿6年11月8日|2024年11月8日（金）",
    ),
    (values.day, date(2019, 5, 1), "令和元年5月1日|H31.5.1"),
    (values.month, JUNE, "2024-06|2024/6|202406|2024年6月|Jun-24|2024/6/1|R6.6|令和6年6月分"),
    (values.number, Decimal("1230.5"), "1230.5|1,230.5|１，２３０．５|+1230.50"),
    (values.number, Decimal(-5), "-5|▲5|△ 5|−5|－５"),
    (values.yen, -1200, "-¥1,200|▲1,200円|\\-1200|-1200.0"),
    (values.capacity, 30, "30|30A|３０ａ|30 kVA|30アンペア"),
    (values.supply_point, POINT, f'{POINT}|="{POINT}"|\'{POINT}|03-1234-5678-9012-3456-7891'),
    (values.supply_point, "0612345678901230000000", "0612345678901230000000"),
    (values.payment_method, PaymentMethod.DIRECT_DEBIT, "direct_debit|Direct Debit|口座振替"),
    (values.payment_method, PaymentMethod.CARD, "Card|ｸﾚｼﾞｯﾄｶｰﾄﾞ"),
    (values.account_type, 2, "2|２|当座|2.0"),
    (values.digits(4), "0005", "5|０００５|5.0"),
    (values.text, "㈱髙橋　①", " ㈱髙橋　① "),
    (values.text, "見本 太郎", "見本\u00a0太郎"),
    (values.one_line, "見本町1 見本荘2", "見本町1\r\n見本荘2"),
    (values.words, ("a", "b-c"), "a b-c|A　b-c a|a, b-c"),
    (values.numbers, (Decimal(5), Decimal("6.5")), "5 6.5|５　６．５"),
]
REFUSED: list[tuple[Parser, str, str]] = [
    (values.day, "bad_date", "11/8/2024|24/11/8|2024/2/30|2024-11|R1.1.1|R0.6.1|2024/11/8 15:00|2024118"),
    (values.day, "date_serial", "45604"),
    (values.day, "bad_day", "1900-01-01|9999-12-31"),
    (values.month, "bad_month", "2024-13|2024.1|24-Jun|2024/6/15"),
    (values.number, "bad_number", "|1,5|0,123|1.230,5|12,34,567|NaN|inf|1e3|1_0|10²|①|1 2|--1|-|" + "9" * 21),
    (values.integer, "not_whole", "1.5"),
    (values.measured_in("kWh", values.number), "bad_number", "5MWh|5kW"),
    (values.supply_point, "excel_damage", f"3.12346E+20|312345678901234000000|{POINT[1:]}|3E+20"),
    (values.supply_point, "bad_supply_point", f"{POINT}1|{POINT[:-1]}|123"),
    (values.phone, "excel_damage", "9000000000|9000000000.0"),
    (values.code, "excel_damage", "1.23457E+15"),
    (values.text, "bad_character", "a\0b|a\nb|a\ufffd|a\u202eb"),
    (values.text, "long_text", "あ" * 201),
    (values.email, "bad_email", "a@b|a@example.com b@example.com"),
]


@pytest.mark.parametrize(("parse", "wanted", "text"), [(p, w, t) for p, w, ts in READ for t in ts.split("|")])
def test_reads(parse: Parser, wanted: object, text: str) -> None:
    assert parse(text) == wanted


@pytest.mark.parametrize(("parse", "key", "text"), [(p, k, t) for p, k, ts in REFUSED for t in ts.split("|")])
def test_refuses(parse: Parser, key: str, text: str) -> None:
    with pytest.raises(Refusal) as refused:
        parse(text)
    assert refused.value.problem.cause.key == key
    assert refused.value.problem.message("en") != refused.value.problem.message("ja")


def test_a_capacity_keeps_its_unit() -> None:
    assert [values.capacity(text).unit for text in ("30a", "6KVA", "5kW", "5")] == ["A", "kVA", "kW", None]


@pytest.mark.parametrize("name", ["account_number", "card_token", "bank_code", "account_type"])
def test_payment_details_are_never_quoted(name: str) -> None:
    (column,) = (column for column in CONTRACTS.columns if column.name == name)
    for text in ("76543210\0", "76543210" * 30):
        with pytest.raises(Refusal) as refused:
            column.parse(text)
        assert "7654321" not in repr(refused.value.problem)


@QUICK
@given(st.decimals(-(10**12), 10**12, places=3))
def test_numbers_are_exact(value: Decimal) -> None:
    assert values.number(f"{value:,f}") == values.number(f"{value:f}".replace("-", "▲")) == value


@QUICK
@given(st.dates(date(2019, 5, 1), date(2099, 12, 31)))
def test_a_day_is_read_back_from_each_of_its_spellings(day: date) -> None:
    year, month, n = day.year, day.month, day.day
    for text in (
        *(f"{day}", f"{day:%Y%m%d}", f"{year}/{month}/{n}", f"{year}年{month}月{n}日"),
        *(f"令和{year - 2018}年{month}月{n}日", f"R{year - 2018}.{month}.{n}"),
    ):
        assert values.day(text) == day
    for text in (f"{day:%Y-%m}", f"{day:%Y%m}", f"{year}/{month}", f"{year}年{month}月", f"{day:%b-%y}"):
        assert values.month(text) == Month.of(day)


@QUICK
@given(st.text("0129０-/.,年月日R元E+▲ A²\0", max_size=12) | st.text(max_size=12))
def test_any_text_is_read_or_refused(text: str) -> None:
    for column in (*CONTRACTS.columns, *MONTHLY_USAGE.columns):
        with suppress(Refusal):
            column.parse(text)
