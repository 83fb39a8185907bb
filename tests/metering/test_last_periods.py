from datetime import date
from decimal import Decimal

import pytest

from domain.metering.last_period import bounds_of
from domain.metering.usage import ReadingDay
from domain.months import Month
from domain.periods import meter_period
from domain.tariffs.metering_rules import LastPeriod, Metering
from tests.metering.usage import load_calendar, metered, periods
from tests.support.client import sums
from tests.support.half_hours import confirmed, entry, long_table, steady
from tests.support.journeys import DECEMBER, HALUENE, JANUARY, days_of, haluene_customer, listed

day = date.fromisoformat
CALENDAR = [ReadingDay("08", Month.parse(d[:7]), day(d)) for d in ("2024-12-08", "2025-01-09", "2025-02-07")]
SHORT = (JANUARY[0], "2024-12-28")
TAKEN_OVER = (HALUENE, "30", "2024-01-08")


@pytest.mark.parametrize(
    ("start", "end", "named", "schedule", "billed"),
    [
        ("2024-12-08", "2025-01-05", None, CALENDAR, "2025-01-09 2025-01"),
        ("2024-12-08", "2024-12-09", None, CALENDAR, "2025-01-09 2025-01"),
        ("2024-12-08", "2025-01-09", None, CALENDAR, "2025-01-09 2025-01"),  # it ends on a reading day
        ("2024-12-08", "2025-01-11", None, CALENDAR, "2025-01-11 2025-01"),  # January's reading was late
        ("2024-12-06", "2024-12-07", None, CALENDAR, "2025-01-09 2025-01"),  # December's was early
        ("2024-12-08", "2025-01-05", "2025-02", CALENDAR, "2025-01-09 2025-02"),
        ("2024-12-08", "2025-01-01", None, [], "2025-01-08 2025-01"),  # 24 days
        ("2024-12-08", "2025-01-02", None, [], "2025-01-02 2025-01"),  # 25 days
        ("2024-12-01", "2024-12-28", None, [], "2024-12-28 2025-01"),  # December is taken
        ("2025-01-31", "2025-02-10", None, [], "2025-02-28 2025-02"),
    ],
)
def test_a_period_that_ends_with_supply_runs_to_the_next_reading_day(start, end, named, schedule, billed):
    entered = meter_period(day(start), day(end), named and Month.parse(named))

    period = bounds_of(Metering(), day(end), entered, Month.of(day(start)), schedule).billed

    assert f"{period.end} {period.bill_month}" == billed


def test_a_tariff_says_how_short_a_period_must_be_to_be_widened_without_a_calendar():
    entered, rules = (
        meter_period(*map(day, SHORT)),
        Metering(last_period=LastPeriod(clause="1", under_days=20)),
    )
    assert bounds_of(rules, entered.end, entered, None, []).billed == entered


def end(yakkan, contract, on, mutation="terminateContract"):
    return yakkan.mutate(mutation, contractId=contract, on=on, reason="NOT_AT_FAULT")


async def bounds(yakkan, contract):
    return (await listed(yakkan, contract, "meterPeriods", "periodEnd billMonth enteredEnd"))[-1]


async def test_the_basic_charge_is_prorated_in_whichever_order_usage_ending_and_calendar_come(start):
    yakkan = await start("2025-01-06")
    first, second, third = [
        await yakkan.sign_up(*TAKEN_OVER, billFrom=JANUARY[0], readingGroup="08") for _ in range(3)
    ]
    entered = (JANUARY[0], "2025-01-05", 200)
    await end(yakkan, third, "2025-01-05")
    await yakkan.bill(third, *entered)
    await load_calendar(yakkan, *JANUARY)
    await end(yakkan, first, "2025-01-05")
    await yakkan.record(first, *entered)
    await yakkan.record(second, *entered)
    await end(yakkan, second, "2025-01-05")
    await yakkan.run("startBillRun", billMonth="2025-01")

    for contract in (first, second, third):
        assert sums((await yakkan.invoices(contract))[-1])["BASIC"] == Decimal("790.14")  # 874.80 x 28/31
        assert await bounds(yakkan, contract) == ("2025-01-08", "2025-01", "2025-01-05")

    await yakkan.mutate("withdrawTermination", contractId=first)
    await end(yakkan, second, "2025-01-06", "correctTermination")
    for contract in (first, second):
        assert await bounds(yakkan, contract) == ("2025-01-05", "2025-01", None)


async def test_every_way_in_widens_a_last_period_and_knows_it_again(start):
    yakkan = await start("2024-12-28")
    given = {"periodStart": SHORT[0], "periodEnd": SHORT[1]}
    days = steady(SHORT[0], (20, "0.1"))
    row = "supply_point,period_start,period_end,kwh\n{},2024-12-08,2024-12-28,{}\n"
    ways = {
        "recordUsage": {"kwh": "96"},
        "recordReadings": {"meters": [{"previous": "4", "current": "100"}]},
        "agreeUsage": {"method": "STATED", "kwh": "96"},
        "estimateUsage": {},
        "table": lambda point: row.format(point, 96),
        "grid": lambda point: confirmed(entry(point, days, 96)),
    }
    for way, how in ways.items():
        contract, point = await metered(yakkan, *TAKEN_OVER, billFrom=DECEMBER[0])
        await yakkan.record(contract, *DECEMBER, 96)
        await end(yakkan, contract, SHORT[1])
        for _ in range(2):
            if callable(how):
                await yakkan.upload("usage", how(point))
            else:
                await yakkan.mutate(way, contractId=contract, **given, **how)
            assert await periods(yakkan, contract) == [(*DECEMBER, 96), (*JANUARY, 96)], way
        assert await bounds(yakkan, contract) == ("2025-01-08", "2025-01", SHORT[1]), way
        assert await days_of(yakkan, contract, "usage.corrected") == [], way

    assert (await yakkan.upload("usage", row.format(point, 90)))["totals"]["corrected"] == 1
    assert await periods(yakkan, contract) == [(*DECEMBER, 96), (*JANUARY, 90)]


async def test_a_last_period_summed_from_half_hours_follows_its_ending(start):
    yakkan = await start("2024-12-28")
    await load_calendar(yakkan, *JANUARY)
    contract, point = await metered(yakkan, *TAKEN_OVER, billFrom=JANUARY[0], readingGroup="08")
    await end(yakkan, contract, SHORT[1])
    await yakkan.upload("usage", long_table({point: steady(SHORT[0], (20, "0.1"))}))
    assert await periods(yakkan, contract) == [(*JANUARY, 96)]

    await end(yakkan, contract, "2024-12-18", "correctTermination")

    assert await periods(yakkan, contract) == [(*JANUARY, 48)]


async def test_a_first_period_that_is_also_the_last_goes_back_to_its_own_month(yakkan):
    contract = await haluene_customer(yakkan)
    await yakkan.record(contract, DECEMBER[0], "2024-11-20", 100)
    await end(yakkan, contract, "2024-11-20")
    assert await bounds(yakkan, contract) == ("2024-12-08", "2024-12", "2024-11-20")
    await yakkan.mutate("withdrawTermination", contractId=contract)
    assert await bounds(yakkan, contract) == ("2024-11-20", "2024-11", None)
