"""A whole month with one worker and with two: usage in, bills, PDFs for a fifth, debits out, results in, the
close and the journal."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from typing import NamedTuple

import asyncpg

from bench import month
from bench.portfolio import FIRST_MONTH
from bench.report import figure
from bench.system import System, running

DEBIT_DAY = date(2025, 1, 20)
_NUMBERING = """SELECT EXISTS (SELECT FROM pg_locks WHERE locktype = 'advisory' AND granted
    AND (classid::bigint << 32 | objid::bigint) = hashtextextended('issuing', 0))"""
_SHARED = "SELECT count(*) > 1 FROM tasks WHERE status IN ('QUEUED', 'RUNNING')"


class Part(NamedTuple):
    seconds: float
    serial_seconds: float
    """Those in which another worker could not have helped: there was no second task, or the lock on invoice
    numbers was held."""


def _watched(system: System, work: Callable[[], object]) -> Part:
    async def watch() -> Part:
        conn, started, serial = await asyncpg.connect(system.database_url), time.perf_counter(), []
        with ThreadPoolExecutor(1) as beside:
            working = beside.submit(work)
            while not working.done():
                serial.append(await conn.fetchval(f"SELECT ({_NUMBERING}) OR NOT ({_SHARED})"))
                await asyncio.sleep(0.02)
            working.result()
        await conn.close()
        seconds = time.perf_counter() - started
        return Part(seconds, seconds * sum(serial) / len(serial) if serial else seconds)

    return asyncio.run(watch())


def _parts(system: System, size: int) -> dict[str, Part]:
    month.move_in(system, size, on_paper=5)
    usage, batches = month.usage_file(system, size, FIRST_MONTH), list[str]()

    def print_run() -> None:
        if (printed := system.timed("printInvoices", "input: {}")[1]["done"]) < size // 5:
            raise RuntimeError(f"only {printed} were printed")

    steps: dict[str, Callable[[], object]] = {
        "usage in": lambda: system.load("usage", usage),
        "bills": lambda: month.bill(system, size, FIRST_MONTH),
        "PDFs for a fifth": print_run,
        "a month of daily jobs": lambda: system.timed("advanceClock", f'to: "{DEBIT_DAY}"'),
        "debits out": lambda: batches.extend(month.debit(system, DEBIT_DAY).batches),
        "results in": lambda: month.pay(system, batches),
        "close": lambda: system.timed("closeMonth", f'input: {{month: "{FIRST_MONTH}"}}'),
        "journal": lambda: system.http.get(f"/months/{FIRST_MONTH}/journal.csv").raise_for_status(),
    }
    parts = {name: _watched(system, step) for name, step in steps.items()}
    return parts | {"whole month": Part(*map(sum, zip(*parts.values(), strict=True)))}


def measure(size: int) -> None:
    print(f"\n{size:,} contracts: a whole month with one worker, and with two")
    found = []
    for workers in (1, 2):
        with running(workers=workers) as system:
            found.append(_parts(system, size))
            figure(f"largest Yakkan process, with {workers}", system.peak)
    for name, one in found[0].items():
        two = found[1][name]
        speedup, serial = one.seconds / two.seconds, one.serial_seconds / one.seconds
        against = f"{speedup:.2f} times as fast; serial share {serial:.2f}"
        figure(name, f"{one.seconds:.1f} s, {two.seconds:.1f} s", against)
