"""The imports and the bill run of a first month, and a month's PDFs, each in turns with the last release."""

from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import NamedTuple

from bench import floor, month, pysam
from bench.portfolio import FIRST_MONTH
from bench.report import figure
from bench.system import System, running


class Rates(NamedTuple):
    """Each is in contracts a second."""

    contracts: float
    usage: float
    bill_run: float
    pysam: float
    floor: float


def first_month(system: System, size: int) -> Rates:
    """Nothing is vacuumed or analysed before the bill run, beyond what a user's system does by itself."""
    contracts, usage = month.move_in(system, size), month.load_usage(system, size, FIRST_MONTH)
    run = month.bill(system, size, FIRST_MONTH)
    system.settle()
    reference = pysam.bills_per_second()
    return Rates(size / contracts, size / usage, size / run, reference, size / floor.seconds(system))


def measure(size: int, rounds: int, release: Path | None, afterwards: Callable[[System], None]) -> Rates:
    """Each round has new systems. `afterwards` gets those of the last."""
    found: dict[Path | None, list[Rates]] = {release: [], None: []}
    for left in reversed(range(rounds)):
        for code, own in found.items():
            with running(code) as system:
                own.append(first_month(system, size))
                if not left:
                    print(f"\n{size:,} contracts, {system.name}, the median of {rounds}")
                    _report(own, release and median(one.bill_run for one in found[release]))
                    afterwards(system)
    return Rates(*map(median, zip(*found[None], strict=True)))


def _report(rounds: list[Rates], released_run: float | None) -> None:
    rates = Rates(*map(median, zip(*rounds, strict=True)))
    for name, rate in (("import contracts", rates.contracts), ("import usage", rates.usage)):
        figure(
            name,
            f"{rate:,.0f}/s",
            f"{rate / released_run:.2f} of the release's bill run" if released_run else "",
        )
    figure("PySAM, hourly load", f"{rates.pysam:,.0f}/s")
    figure("floor: a bare COPY of the run's rows", f"{rates.floor:,.0f}/s")
    of_pysam, of_floor = rates.bill_run / rates.pysam, rates.bill_run / rates.floor
    against = f"{of_pysam:.2f} of PySAM's rate, {of_floor:.2f} of the floor's"
    spread = ", ".join(f"{one.bill_run:,.0f}" for one in rounds)
    figure("bill run", f"{rates.bill_run:,.0f}/s", f"{against} ({spread})")


def pdfs(size: int, release: Path | None) -> None:
    print(f"\n{size:,} PDFs")
    seconds = {}
    for code in dict.fromkeys((release, None)):
        with running(code) as system:
            month.move_in(system, size)
            month.load_usage(system, size, FIRST_MONTH)
            month.bill(system, size, FIRST_MONTH)
            seconds[code], _ = system.timed("exportInvoices", f'input: {{billMonth: "{FIRST_MONTH}"}}')
            against = f"{seconds[release] / seconds[code]:.2f} of the release's rate; {system.peak}"
            figure(f"export, {system.name}", f"{size / seconds[code]:,.0f}/s", against)
