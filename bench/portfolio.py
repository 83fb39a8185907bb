"""A made-up portfolio over every real plan, as the files that a retailer would import."""

import random
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from domain.areas import JEPX_AREAS
from domain.months import Month
from domain.tariffs.catalog import shipped
from domain.tariffs.tariff import Plan

FIRST_MONTH = Month(2024, 12)
_PLANS = [plan for plan in shipped().plans() if not plan.tariff.heading.sample]
RETAILERS = list(dict.fromkeys(plan.retailer for plan in _PLANS))
_FAMILIES = ["佐藤", "鈴木", "高橋", "田中", "伊藤", "渡辺", "山本", "中村", "小林", "加藤"]


def plan_of(number: int) -> Plan:
    return _PLANS[number % len(_PLANS)]


def supply_point(number: int) -> str:
    """Not in the order of the plans, so that a batch holds a real mix of them."""
    return f"{plan_of(number).rules.area.code}{number:019}1"


def address(number: int) -> str:
    return f"見本県見本市例示町{1 + number // 1000}丁目{number % 1000}番 見本荘101"


def reading_day(number: int, month: Month) -> date:
    return date(month.year, month.month, 1 + number % 19)


def _capacity(plan: Plan, chance: random.Random) -> object:
    rule = plan.rules.capacity
    if rule is None or rule.measured_over:
        return ""
    return chance.choice([*rule.choices, *range(rule.smallest or 1, min(rule.largest or 0, 15) + 1)])


def contracts(size: int, on_paper: int | None = None) -> Iterator[str]:
    """With `on_paper`, one customer in that many gets bills by post, and the rest on the web."""
    chance = random.Random(1)
    yield (
        "supply_point,customer_name,phone,plan,capacity,supply_start,bill_from,payment_method,qualifications,"
        "bank_code,branch_code,account_number,account_holder,address" + ",bill_delivery" * bool(on_paper)
    )
    for n in range(size):
        plan, start = plan_of(n), reading_day(n, Month(2023, 7))
        paying = "DIRECT_DEBIT" if n % 3 else "BANK_TRANSFER"
        who = f"{supply_point(n)},見本 {chance.choice(_FAMILIES)}{n},090{n:08}"
        supply = f"{plan.code},{_capacity(plan, chance)},{start},{reading_day(n, FIRST_MONTH.plus(-1))}"
        delivery = (",WEB" if n % on_paper else ",PAPER") if on_paper else ""
        account = f"0001,001,{n % 10**7:07},ミホン"
        yield f"{who},{supply},{paying},{' '.join(plan.qualifications)},{account},{address(n)}{delivery}"


def usage(size: int, month: Month) -> Iterator[str]:
    """A contract's usage stays within a fifth of its own usual, so that no bill is held as unusual."""
    usual, chance = random.Random(2), random.Random(str(month))
    yield "supply_point,period_start,period_end,kwh,max_demand_kw"
    for n in range(size):
        days = f"{reading_day(n, month.plus(-1))},{reading_day(n, month)}"
        kwh = usual.uniform(40, 800) * chance.uniform(0.8, 1.2)
        yield f"{supply_point(n)},{days},{kwh:.1f},{kwh / 80:.1f}"


def indexes() -> Iterator[str]:
    yield from ("index,scope,from,to,value", "levy,,2024-01,2027-12,3.49", "subsidy,,2024-01,2027-12,2.50")
    for month in Month(2024, 1).through(Month(2027, 12)):
        for fuel, price in (("crude", 82043), ("lng", 93635), ("coal", 23209)):
            yield f"{fuel},,{month.plus(-2)},{month},{price}"
    for area in JEPX_AREAS:
        yield f"spot,{area},2024-01,2027-12,14.20"
        yield f"loss_rate,{area},2024-01,2027-12,0.075"
        yield f"fuel_unit,cocrea/{area},2024-01,2027-12,3.10"


def saved(path: Path, lines: Iterator[str]) -> Path:
    with path.open("w", encoding="utf-8") as file:
        file.writelines(f"{line}\n" for line in lines)
    return path
