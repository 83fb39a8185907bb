"""A bill run on a market-linked plan, against PySAM computing bills from half-hourly load."""

import random
from collections.abc import Iterator
from datetime import timedelta

from bench import month, portfolio, pysam, sizes
from bench.portfolio import FIRST_MONTH, reading_day, saved
from bench.report import figure, rate
from bench.system import running
from domain.areas import JEPX_AREAS
from domain.tariffs.catalog import shipped
from formats.half_hourly import SLOT_COLUMNS, SLOTS

_PLAN = next(plan for plan in shipped().plans() if plan.rules.energy.market)
_AREA = _PLAN.rules.area
_BEFORE = FIRST_MONTH.plus(-1)
_KWH = [f"{hundredths / 100:.2f}" for hundredths in range(60)]


def _point(number: int) -> str:
    return f"{_AREA.code}{number:019}1"


def _contracts(size: int) -> Iterator[str]:
    yield "supply_point,customer_name,plan,capacity,supply_start,bill_from,payment_method"
    for n in range(size):
        days = f"{reading_day(n, _BEFORE.plus(-6))},{reading_day(n, _BEFORE)}"
        yield f"{_point(n)},見本 {n},{_PLAN.code},{30 + n % 4 * 10},{days},BANK_TRANSFER"


def _half_hours(size: int, sums: list[int]) -> Iterator[str]:
    """Also notes each supply point's sum, in hundredths of a kWh."""
    chance = random.Random(1)
    yield ",".join(["supply_point", "date", *(column.name for column in SLOT_COLUMNS)])
    for n in range(size):
        days = [chance.choices(range(len(_KWH)), k=SLOTS) for _ in range(_BEFORE.days)]
        sums.append(sum(map(sum, days)))
        for later, day in enumerate(days):
            yield f"{_point(n)},{reading_day(n, _BEFORE) + timedelta(later)},{','.join(_KWH[v] for v in day)}"


def _usage(sums: list[int]) -> Iterator[str]:
    yield "supply_point,period_start,period_end,kwh"
    for n, total in enumerate(sums):
        yield f"{_point(n)},{reading_day(n, _BEFORE)},{reading_day(n, FIRST_MONTH)},{total / 100:.2f}"


def _jepx() -> Iterator[str]:
    chance = random.Random(2)
    yield ",".join(["date", "slot", *JEPX_AREAS])
    for later in range(_BEFORE.days + FIRST_MONTH.days):
        for slot in range(1, SLOTS + 1):
            prices = ",".join(f"{chance.uniform(0.01, 30):.2f}" for _ in JEPX_AREAS)
            yield f"{_BEFORE.first_day + timedelta(later)},{slot},{prices}"


def _indexes() -> Iterator[str]:
    yield from portfolio.indexes()
    months = f"{FIRST_MONTH},{FIRST_MONTH}"
    yield f"wheeling_kw,{_AREA}/lighting,{months},230.67"
    yield f"wheeling_kwh,{_AREA}/lighting,{months},6.97"
    yield f"capacity_kw,{_PLAN.retailer}/{_AREA},{months},130"


def measure(size: int) -> None:
    print(f"\n{size:,} market-linked contracts, each with a month of half hours")
    sums: list[int] = []
    with running() as system:
        system.query("mutation { setPolicy(input: {holdUnusualBills: true}) { errors { message } } }")
        for kind, rows in (
            ("indexes", _indexes()),
            ("jepx", _jepx()),
            ("contracts", _contracts(size)),
            ("usage", _half_hours(size, sums)),
            ("usage", _usage(sums)),
        ):
            system.load(kind, saved(system.folder / "file.csv", rows))
        stored = sizes.sizes(system)["invoices"]
        before = {linked: pysam.bills_per_second(2, market_linked=linked) for linked in (False, True)}
        run = month.bill(system, size, FIRST_MONTH)
        stored = sizes.sizes(system)["invoices"] - stored
        rate("bill run, market-linked", size, run)
        for linked, name in ((False, "tiers"), (True, "a price for each")):
            reference = (before[linked] + pysam.bills_per_second(2, market_linked=linked)) / 2
            against = f"the run is {size / run / reference:.2f} of this rate"
            figure(f"PySAM, half hours with {name}", f"{reference:,.0f}/s", against)
        figure("the invoices table, an invoice", f"{stored // size:,} bytes")
