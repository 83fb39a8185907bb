from decimal import Decimal

import pytest

from domain.months import Month
from domain.problems import ErrorCode, Refusal
from domain.rating import Instalment
from domain.tariffs.indexes import IndexName
from tests.rating.bills import amounts, bill, quantities


def months_used(charge, name):
    return [str(value.month) for value in charge.indexes if value.name is name]


def test_todock_rounds_its_two_units_before_adding_them_and_caps_neither():
    # I: 87,280 → 87,300 → 1.1245 → 1.12. II: 150,000 → 0.0707 → 0.07. Unrounded they would make 1.20.
    assert amounts(bill("todock/basic-b-standard", 30, 100, crude="150000"), "FUEL") == ["119.00"]


def test_airwater_caps_the_island_adjustment_but_not_the_fuel_adjustment():
    charge = bill("airwater/example-b", 30, 100, crude="150000")
    assert (amounts(charge, "FUEL"), amounts(charge, "ISLAND")) == (["112.00"], ["4.00"])


def test_haluene_holds_the_average_fuel_price_to_50300_yen():
    assert amounts(bill("haluene/business-h-b", 30, 100), "FUEL") == ["296.00"]


@pytest.mark.parametrize(("crude", "island"), [("74349.49", "-1.00"), ("74349.50", "0.00")])
def test_a_fuel_price_rounds_to_the_yen_its_average_to_100_and_a_negative_unit_away_from_zero(crude, island):
    # 74,300 gives -0.005, and 74,400 gives -0.0049.
    assert amounts(bill("airwater/example-b", 30, 100, crude=crude), "ISLAND") == [island]


def test_a_bill_uses_the_fuel_window_that_ends_three_months_before_its_bill_month():
    late = bill("todock/basic-b-standard", 30, 100, "2024-05-31/2024-07-01", month="2024-06")
    assert months_used(late, IndexName.CRUDE) == ["2024-03"]


@pytest.mark.parametrize(
    ("plan", "capacity", "dates", "fuel"),
    [
        ("cocrea/b-tokyo", 30, {}, "-3.00"),
        ("cocrea/a-kansai", None, {}, "-22.50"),
        ("cocrea/a-kansai", None, {"since": "2024-05-31"}, "-7.50"),
    ],
)
def test_cocrea_applies_its_published_unit_to_at_least_the_minimum_block(plan, capacity, dates, fuel):
    assert amounts(bill(plan, capacity, 2, fuel_unit="-1.50", **dates), "FUEL") == [fuel]


@pytest.mark.parametrize(
    ("spot", "amount"), [("14.99", "51.00"), ("13.99", "0.00"), ("8.18", "0.00"), ("7.18", "-51.00")]
)
def test_haluene_passes_on_half_of_what_lies_outside_its_band_half_up_to_the_yen(spot, amount):
    assert amounts(bill("haluene/business-h-b", 30, 101, spot=spot), "PROCUREMENT") == [amount]


@pytest.mark.parametrize(
    ("days", "month"), [("2024-05-01/2024-06-01", "2024-05"), ("2024-05-02/2024-06-02", "2024-06")]
)
def test_haluene_takes_the_previous_months_spot_only_for_readings_on_the_first(days, month):
    assert months_used(bill("haluene/business-h-b", 30, 100, days), IndexName.SPOT) == [month]


def test_haluenes_first_three_periods_bear_no_procurement_adjustment_and_need_no_spot():
    assert amounts(bill("haluene/business-h-b", 30, 100, period_number=3, spot=None), "PROCUREMENT") == []
    assert amounts(bill("haluene/business-h-b", 30, 100, period_number=4, spot="15.99"), "PROCUREMENT") == [
        "100.00"
    ]


@pytest.mark.parametrize(("spot", "amount"), [("10.00", "227.00"), ("8.00", "0.00"), ("30.00", "3096.00")])
def test_shirokumas_unit_follows_the_spot_of_two_months_before_cut_to_the_sen_and_never_negative(
    spot, amount
):
    charge = bill("shirokuma/b-tokyo", 30, 100, spot=spot)  # (spot × 1.2 - 10.10) / 0.92 × 1.1
    assert (amounts(charge, "PROCUREMENT"), charge.deferred) == ([amount], ())
    assert months_used(charge, IndexName.SPOT) == ["2024-04"]


def test_above_30_yen_the_next_two_bills_take_a_third_each_and_this_one_the_rest():
    charge = bill("shirokuma/b-tokyo", 30, 100, spot="40.00")  # 45.31 a kWh
    assert amounts(charge, "PROCUREMENT") == ["1510.34"]
    assert charge.deferred == ((1, Decimal("1510.33")), (2, Decimal("1510.33")))


OWED = (Instalment(Month(2024, 5), Decimal("12.34")),)


def test_a_last_bill_defers_nothing_and_takes_what_is_owed():
    charge = bill("shirokuma/b-tokyo", 30, 100, spot="40.00", until="2024-06-10", instalments=OWED)
    assert (amounts(charge, "PROCUREMENT"), charge.deferred) == (["4531.00", "12.34"], ())


def test_an_earlier_instalment_is_owed_even_under_the_monthly_minimum():
    assert bill("shirokuma/b-tokyo", 10, 0, instalments=OWED).total == 253  # 240.72 + 12.34


def test_a_spike_refund_takes_its_unit_off_each_kwh():
    charge = bill("shirokuma/b-tokyo", 30, 100, spot="20.00", refund_unit=Decimal("0.35"))
    assert amounts(charge, "SPIKE_REFUND") == ["-35.00"]


@pytest.mark.parametrize(
    ("plan", "levy"), [("todock/basic-b-standard", "352.00"), ("shirokuma/b-tokyo", "352.49")]
)
def test_the_levy_is_cut_to_the_yen_but_at_shirokuma_to_the_sen(plan, levy):
    assert amounts(bill(plan, 30, 101), "LEVY") == [levy]


@pytest.mark.parametrize(("plan", "levy"), [("haluene/business-h-b", "71"), ("shirokuma/b-tokyo", "71.49")])
def test_levy_relief_is_cut_to_the_yen_and_the_line_is_net_of_it(plan, levy):
    assert bill(plan, 30, 101, levy_reduction=Decimal("0.8")).levy == Decimal(levy)  # less 281


def test_the_minimum_block_is_levied_in_full_but_subsidised_only_as_used():
    charge = bill("shirokuma/a-kansai", None, 2, subsidy="2.50")
    assert (quantities(charge, "LEVY"), charge.subsidy) == ([15], Decimal(-5))


def test_a_month_without_a_subsidy_has_no_line_for_it():
    assert amounts(bill("todock/basic-b-standard", 30, 100), "SUBSIDY") == []


@pytest.mark.parametrize(
    ("plan", "index", "month"),
    [
        ("todock/basic-b-standard", "coal", "2024-01/2024-03"),
        ("todock/basic-b-standard", "subsidy", "2024-06"),
        ("todock/basic-b-standard", "levy", "2024-06"),
        ("shirokuma/b-tokyo", "spot", "2024-04"),
        ("shirokuma/b-tokyo", "loss_rate", "2024-06"),
        ("cocrea/b-tokyo", "fuel_unit", "2024-06"),
    ],
)
def test_a_missing_index_is_named_with_its_month_and_never_counts_as_zero(plan, index, month):
    with pytest.raises(Refusal, match=f"{index}.* {month}") as refused:
        bill(plan, 30, 100, **{index: None})
    assert refused.value.problem.code == ErrorCode.MISSING_INDEX


@pytest.mark.parametrize(
    ("days", "since", "rate"),
    [
        ("2019-09-10/2019-10-10", None, 8),
        ("2019-09-10/2019-10-10", "2019-09-30", 8),
        ("2019-09-10/2019-10-10", "2019-10-01", 10),
        ("2019-10-10/2019-11-10", None, 10),
    ],
)
def test_tax_is_8_percent_through_october_2019_unless_supply_began_in_it(days, since, rate):
    assert bill("haluene/business-h-b", 30, 100, days, since=since).tax_rate == rate


@pytest.mark.parametrize(("days", "tax"), [("2019-05-10/2019-06-10", 239), ("2020-05-10/2020-06-10", 294)])
def test_the_total_and_the_tax_that_it_contains_are_cut_to_the_yen(days, tax):
    charge = bill("haluene/business-h-b", 30, 100, days)  # 874.80 + 1,719 + 296 + 349
    assert (charge.total, charge.tax) == (3238, tax)
