"""Builds the sample's thirteen months in a sandbox, using only imports and the API."""

from collections.abc import Callable
from importlib.resources import files as package_files

from domain.months import Month, day_of
from yakkan.cli.session import Session
from yakkan.demo import half_hours
from yakkan.demo.applications import PARTNER, add_applications
from yakkan.demo.arrears import make_arrangements, pay_at_stores, set_ladder
from yakkan.demo.payments import (
    Batch,
    apply_for_mandate,
    charge_saved_cards,
    collect,
    receive_statement,
    receive_stray_transfers,
    send_batches,
)
from yakkan.demo.portfolio import FIRST_MONTH, LAST_MONTH, LAST_READING_DAY, Portfolio, portfolio
from yakkan.demo.steps import check, contracts, load, table

FIRST_DAY = FIRST_MONTH.first_day
BILLING_DAY = LAST_READING_DAY + 1
LAST_DAY = day_of(LAST_MONTH, BILLING_DAY)
FIRST_HALF_HOUR_MONTH = LAST_MONTH.plus(-2)
ROUNDS_UP_EVERY = 25


async def build(session: Session, report: Callable[[str], None] = lambda _: None) -> None:
    """Builds the sample. It needs a worker, and an empty sandbox whose clock is at FIRST_DAY."""
    sample = portfolio()
    for name in ("published.csv", "stand_ins.csv"):
        await load(session, "indexes", name, package_files("yakkan.demo").joinpath(name).read_bytes())
    await load(session, "contracts", "contracts.csv", table([member.row for member in sample.members]))
    ids = {point: found["id"] for point, found in (await contracts(session)).items()}
    await set_ladder(session)
    await session.mutate("setMyPage", name="見本でんき")
    batches: list[Batch] = []
    for month in FIRST_MONTH.through(LAST_MONTH):
        report(f"Billing {month}")
        for leaver in (sample.early_leaver, sample.refundee):
            if month == max(leaver.kwh):
                ending = {"on": leaver.read_on(month), "reason": "SWITCH"}
                await session.mutate("terminateContract", contractId=ids[leaver.supply_point], **ending)
        if month > FIRST_MONTH:
            await collect(session, sample.members, month, batches)
        check(await session.advance(day_of(month, BILLING_DAY)))
        if month < LAST_MONTH:
            await _bill(session, sample, month)
            batches = await send_batches(session, sample.members, month.plus(1))
        if month == LAST_MONTH.plus(-1):
            check(await session.run_job("printNotices", ""))
            check(await session.run_job("printInvoices", ""))
    await _run_simulations(session, LAST_MONTH.plus(-1))
    check(await session.run_job("estimateUnbilledRevenue", "", month=LAST_MONTH.plus(-1)))
    await session.mutate("postUnbilledRevenue", month=LAST_MONTH.plus(-1))
    check(await session.run_job("closeMonth", "", month=LAST_MONTH.plus(-1)))
    await _bill_with_problems(session, sample)
    await _assess_penalty(session, sample, ids[sample.meter_cheat.supply_point])
    await receive_stray_transfers(session, sample.debtors[0], LAST_DAY)
    await load(session, "usage", "provisional.zip", half_hours.provisional(sample.half_hourly, LAST_DAY))
    await add_applications(session, LAST_DAY)
    await make_arrangements(session, LAST_DAY)
    await _pay_in_other_ways(session, sample)
    await pay_at_stores(session, LAST_DAY)
    rule = {"perStart": 3_000, "monthly": 100, "share": "0.02", "clawbackMonths": 6}
    await session.mutate("setCommissionRule", partner=PARTNER, fromMonth=LAST_MONTH.plus(-1), **rule)
    await session.mutate("stateCommission", partner=PARTNER, month=LAST_MONTH.plus(-1))


async def _bill(session: Session, sample: Portfolio, month: Month) -> None:
    readings = [member.usage(month) for member in sample.members if month in member.kwh]
    await load(session, "usage", f"usage-{month}.csv", table(readings))
    if month >= FIRST_HALF_HOUR_MONTH:
        await load(
            session, "usage", f"half-hours-{month}.csv", half_hours.confirmed(sample.half_hourly, month)
        )
    check(await session.run_job("startBillRun", "", billMonth=month))


async def _bill_with_problems(session: Session, sample: Portfolio) -> None:
    """Bills the last month, leaving work to do: missing and refused readings, and held bills."""
    month, problem_cases = LAST_MONTH, sample.problem_cases
    readings = {m.supply_point: m.usage(month) for m in sample.members if month in m.kwh}
    for member in problem_cases.unread:
        del readings[member.supply_point]
    readings[problem_cases.mistyped.supply_point]["kwh"] = "3l2"
    readings[problem_cases.damaged_by_excel.supply_point]["supply_point"] = "1E+20"
    for member in problem_cases.unusual:
        readings[member.supply_point]["kwh"] = member.kwh[month] * 10
    await load(session, "usage", f"usage-{month}.csv", table(list(readings.values())), problems=2)
    halves = half_hours.confirmed(
        [*sample.half_hourly, problem_cases.gappy], month, with_gap=problem_cases.gappy
    )
    await load(session, "usage", f"half-hours-{month}.csv", halves)
    await session.mutate("setPolicy", holdUnusualBills=True)
    held = [*problem_cases.unusual, problem_cases.gappy, problem_cases.without_index]
    check(await session.run_job("startBillRun", "", billMonth=month), problems=len(held))


async def _pay_in_other_ways(session: Session, sample: Portfolio) -> None:
    """Adds saved cards, a bank statement and a pending mandate, for customers who pay on time."""
    accounts = await contracts(session, "balance")
    punctual = [
        member
        for member in reversed(sample.members)
        if not member.unpaid_in and int(accounts[member.supply_point]["balance"]) > 0
    ]
    by_card = [member for member in punctual if (member.retailer, member.method) == ("todock", "CARD")]
    payer, applicant, *_ = (member for member in punctual if member.method == "BANK_TRANSFER")
    await charge_saved_cards(session, by_card[:2], LAST_DAY)
    await receive_statement(session, payer, LAST_DAY)
    await apply_for_mandate(session, applicant)


async def _run_simulations(session: Session, month: Month) -> None:
    """Runs a what-if, and a parallel run against an old system that now and then rounds up."""
    dearer = [{"index": name, "percent": 20} for name in ("LNG", "SPOT")]
    check(await session.run_job("startWhatIf", "", fromMonth=FIRST_MONTH, toMonth=month, indexes=dearer))
    latest = "invoices(first: 1, reverse: true) { edges { node { billMonth total } } }"
    bills = [
        (point, int(edge["node"]["total"]))
        for point, found in (await contracts(session, latest)).items()
        for edge in found["invoices"]["edges"]
        if edge["node"]["billMonth"] == str(month)
    ]
    rows = [
        {"supply_point": point, "bill_month": month, "total": total + (n % ROUNDS_UP_EVERY == 0)}
        for n, (point, total) in enumerate(bills)
    ]
    await load(
        session, "legacy-bills", f"old-bills-{month}.csv", table(rows), problems=len(rows[::ROUNDS_UP_EVERY])
    )


async def _assess_penalty(session: Session, sample: Portfolio, contract_id: str) -> None:
    months = (LAST_MONTH.plus(-1), LAST_MONTH)
    true_usage = [{"billMonth": month, "kwh": sample.meter_cheat.kwh[month] + 150} for month in months]
    check(await session.run_job("assessPenalty", "", contractId=contract_id, periods=true_usage))
