"""Whether a job or a page costs more for each contract in a larger portfolio that was only just loaded."""

import json
import time
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

from bench import month, portfolio
from bench.portfolio import FIRST_MONTH, saved
from bench.report import figure
from bench.system import System, running

TRIES = 5
FEW = 10
"""The number of readings that are missing, and of refunds that are owed, at any size."""
_RETAILER, _PLAN, _PAYER = "airwater", "airwater/example-b", "ﾐﾎﾝ ﾀﾛｳ"
_TODAY = date(2024, 12, 20)
_REFUNDS_AT_ONCE = 500
_LIKELY = "transfers(state: UNMATCHED, first: 50) { edges { node { likelyContracts { unpaid } } } }"
_MISSING = f'monthStatus(month: "{FIRST_MONTH}") {{ missingContracts(first: 50) {{ edges {{ cursor }} }} }}'
_OWED = "refundsOwed(first: 30) { edges { node { amount } } }"


def _contracts(size: int) -> Iterator[str]:
    """All with one retailer, and debited in one name. A supply point ends in its payer code."""
    yield (
        "supply_point,customer_name,plan,capacity,supply_start,bill_from,payment_method,"
        "bank_code,branch_code,account_number,account_holder,payer_code"
    )
    for n in range(1, size + 1):
        supply = f"{_PLAN},30,2024-01-08,2024-11-08"
        yield f"01{n:020},見本 {n},{supply},DIRECT_DEBIT,0001,001,{n:07},{_PAYER},{n}"


def _usage(size: int) -> Iterator[str]:
    yield "supply_point,period_start,period_end,kwh"
    yield from (f"01{n:020},2024-11-08,2024-12-09,{50 + n % 3_000}" for n in range(1, size + 1))


def _receive(system: System, rows: Sequence[tuple[int, int]]) -> float:
    """Loads a bank's advice of transfers, each given as its yen and its payer code or 0."""
    day = f"{_TODAY.year - 2018:02}{_TODAY:%m%d}"
    records = [
        f"1010{day * 3}9999{'':15}999{'':15}19999999",
        *(f"2{n:06}{day}{day}{yen:010}{0:010}{code:010}{_PAYER}" for n, (yen, code) in enumerate(rows, 1)),
        f"8{len(rows):06}{sum(yen for yen, _ in rows):012}{0:018}",
        "9",
    ]
    (path := system.folder / "advice").write_text("".join(r.ljust(200) for r in records), encoding="cp932")
    return system.load("transfers", path)


def _first(system: System, count: int, listed: str, fields: str) -> list[dict[str, Any]]:
    """Returns some fields of a list's first records."""
    document = f"""query($after: String) {{
        {listed}(first: 100, after: $after) {{ edges {{ cursor node {{ {fields} }} }} }} }}"""
    edges: list[dict[str, Any]] = []
    while len(edges) < count:
        edges += system.query(document, after=edges[-1]["cursor"] if edges else None)["edges"]
    return [edge["node"] for edge in edges[:count]]


def _refund(system: System, count: int) -> None:
    """Has that many contracts overpay and be refunded, and leaves a few more refunds owed."""
    payers = _first(system, count + FEW, "contracts", "id supplyPoint")
    _receive(system, [(1_000_000, int(one["supplyPoint"][2:])) for one in payers])
    paid, owed = payers[:count], payers[count:]
    for start in range(0, count, _REFUNDS_AT_ONCE):
        _confirm(system, _start_refunds(system, paid[start : start + _REFUNDS_AT_ONCE]))
    _start_refunds(system, owed)


def _start_refunds(system: System, contracts: Sequence[dict[str, Any]]) -> str:
    ids = json.dumps([one["id"] for one in contracts])
    given = f'input: {{retailer: "{_RETAILER}", payOn: "{_TODAY}", contractIds: {ids}}}'
    return str(system.timed("startRefundBatch", given)[1]["totals"]["batch"])


def _confirm(system: System, batch: str) -> None:
    given = f'input: {{refundBatchId: "{batch}"}}'
    payload = system.query(f"mutation {{ confirmRefundBatch({given}) {{ errors {{ message }} }} }}")
    if payload["errors"]:
        raise RuntimeError(payload["errors"])


def _page(system: System, selection: str, length: int) -> float:
    """Times a page at its best of a few tries."""
    times = []
    for _ in range(TRIES):
        started = time.perf_counter()
        found = system.query(f"{{ {selection} }}")
        times.append(time.perf_counter() - started)
        if len(found.get("missingContracts", found)["edges"]) != length:
            raise RuntimeError(f"{selection} gave {found}")
    return min(times)


def _seconds(system: System, size: int) -> tuple[dict[str, float], dict[str, float]]:
    """Returns the times of the work that grows with the portfolio, and of the pages that should not."""
    system.load("indexes", saved(system.folder / "indexes.csv", portfolio.indexes()))
    system.load("contracts", saved(system.folder / "contracts.csv", _contracts(size)))
    system.load("usage", saved(system.folder / "usage.csv", _usage(size - FEW)))
    month.bill(system, size - FEW, FIRST_MONTH)
    given = f'retailer: "{_RETAILER}", method: DIRECT_DEBIT, collectOn: "{_TODAY}", dueBy: "2025-03-01"'
    debiting, job = system.timed("startCollection", f"input: {{{given}}}")
    if job["done"] != size - FEW:
        raise RuntimeError(f"{job['done']} of {size - FEW} were debited")
    # Every other transfer is a yen short, and so fits no invoice.
    bills = _first(system, size // 5, "invoices", "total")
    sent = [(int(bill["total"]) - n % 2, 0) for n, bill in enumerate(bills)]
    jobs = {
        "one retailer's first debit batch": debiting,
        "transfers for a fifth, all in one name": _receive(system, sent),
        "a page of their likely contracts": _page(system, _LIKELY, 50),
    }
    _refund(system, size // 5)
    return jobs, {
        "a page of missing readings": _page(system, _MISSING, FEW),
        "a page of refunds owed": _page(system, _OWED, FEW),
    }


def measure(sizes: list[int]) -> None:
    """Nothing is vacuumed or analysed here, as nothing is for a user."""
    smaller: tuple[int, dict[str, float]] | None = None
    for size in sorted(sizes):
        print(f"\n{size:,} contracts: growth")
        with running() as system:
            jobs, pages = _seconds(system, size)
        for name, taken in (jobs | pages).items():
            against = ""
            if smaller:
                cost = taken / smaller[1][name] * (smaller[0] / size if name in jobs else 1)
                against = (
                    f"{cost:.2f} of the {'cost per contract' if name in jobs else 'time'} at {smaller[0]:,}"
                )
            figure(name, f"{taken:.3f} s", against)
        smaller = size, jobs | pages
