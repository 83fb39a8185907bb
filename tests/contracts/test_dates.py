from datetime import UTC, date, datetime

import pytest

from domain.contracts.end_reasons import EndReason
from domain.contracts.endings import GUIDELINE, notice_needed
from domain.tariffs.contract_rules import Termination
from tests.metering.usage import causes, metered, open_causes
from tests.support.client import new_supply_point
from tests.support.half_hours import long_table, steady
from tests.support.journeys import DECEMBER, JANUARY, listed, refusal


async def test_a_live_system_takes_no_usage_for_days_still_to_come(start):
    yakkan = await start(None)
    yakkan.runtime.now = lambda: datetime(2024, 12, 20, 3, tzinfo=UTC)
    contract, point = await metered(yakkan)
    await yakkan.record(contract, *DECEMBER, 230)

    assert (await refusal(yakkan.record(contract, *JANUARY, 100))).cause == "not_read_yet"
    row = f"supply_point,period_start,period_end,kwh\n{point},{','.join(JANUARY)},100\n"
    assert causes(await yakkan.upload("usage", row)) == ["not_read_yet"]
    assert (await refusal(yakkan.sign_up(appliedOn="2024-12-21"))).cause == "future_day"

    await yakkan.mutate("terminateContract", contractId=contract, on="2024-12-20", reason="NOT_AT_FAULT")
    assert (await yakkan.upload("usage", row))["totals"]["created"] == 1
    await yakkan.mutate("withdrawTermination", contractId=contract)
    assert await open_causes(yakkan) == ["read_to_old_end"]
    tomorrow = long_table({point: steady("2024-12-21", (1, "0.1"))})
    assert set(causes(await yakkan.upload("usage", tomorrow))) == {"future_day"}


async def test_a_day_decades_ahead_is_refused_and_a_partners_start_in_a_closed_month_is_flagged(yakkan):
    on, far = {"contractId": await yakkan.sign_up()}, "2042-12-20"
    for attempt, field in (
        (yakkan.sign_up(supplyStart=far), "supplyStart"),
        (yakkan.sign_up(billFrom=far), "billFrom"),
        (yakkan.mutate("terminateContract", **on, on=far, reason="SWITCH"), "on"),
        (yakkan.mutate("changeContract", **on, on=far, capacity="40"), "on"),
        (yakkan.mutate("recordFact", **on, kind="SUSPENSION", firstDay=far), "firstDay"),
    ):
        refused = await refusal(attempt)
        assert (refused.cause, refused.field) == ("distant_day", field)
    plan = "airwater/example-b"
    table = "supply_point,plan,capacity,supply_start,customer_name,payment_method\n"
    table += f"{new_supply_point(plan)},{plan},30,{far},見本,BANK_TRANSFER\n"
    assert causes(await yakkan.upload("contracts", table)) == ["distant_day"]

    await yakkan.run("closeMonth", month="2024-11")
    partner = await yakkan.acting_as("PARTNER", partner="見本商事")
    await partner.sign_up(supplyStart="2024-12-01")
    assert await open_causes(yakkan) == ["distant_day"]
    await partner.sign_up(supplyStart="2024-11-30")
    assert await open_causes(yakkan) == ["distant_day", "start_in_closed_month"]


@pytest.mark.parametrize(
    ("days", "reason", "needed"),
    [
        (0, EndReason.NON_PAYMENT, (15, GUIDELINE)),
        (10, EndReason.NON_PAYMENT, (15, GUIDELINE)),
        (30, EndReason.NON_PAYMENT, (30, "第1条")),
        (10, EndReason.BREACH, (10, "第1条")),
        (30, EndReason.SWITCH, (0, "第1条")),
    ],
)
def test_non_payment_needs_15_days_notice_unless_the_tariff_asks_for_more(days, reason, needed):
    assert notice_needed(Termination(clause="第1条", notice_days=days), reason) == needed


async def test_ending_for_non_payment_gives_notice_where_the_terms_are_silent(yakkan):
    contract = await yakkan.sign_up("cocrea/b-tokyo")
    await yakkan.bill(contract, *DECEMBER, 300)
    await yakkan.advance(date(2025, 2, 1))
    asked = {"contractId": contract, "reason": "NON_PAYMENT"}

    refused = await refusal(yakkan.mutate("terminateContract", **asked, on="2025-02-15"))
    assert (refused.cause, refused.clause) == ("short_notice", GUIDELINE)
    await yakkan.mutate("terminateContract", **asked, on="2025-02-16")
    assert (
        await refusal(yakkan.mutate("correctTermination", **asked, on="2025-02-15"))
    ).cause == "short_notice"
    await yakkan.mutate("correctTermination", **asked, on="2025-02-17")

    told = [
        state
        for kind, state in await listed(yakkan, contract, "notices", "kind state")
        if kind == "TERMINATION"
    ]
    assert told == ["WITHDRAWN", "TO_PRINT"]
