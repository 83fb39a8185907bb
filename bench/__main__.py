"""`make bench`, or `make bench ARGS="--help"`."""

import argparse
import os
import platform
from functools import partial
from pathlib import Path

from bench import api, console, growth, half_hourly, history, market, month, reports, speed, whole_month
from bench.release import LAST_RELEASE, checked_out
from bench.report import figure
from bench.system import System

PARTS = (
    *("month", "console", "api", "pdfs", "whole-month"),
    *("history", "half-hours", "market", "reports", "growth"),
)
SERVED = 100_000
"""The console and the API are measured on the portfolio nearest this size, once its month is billed."""


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--contracts", type=int, nargs="+", default=[10_000, 100_000], metavar="N")
    parser.add_argument("--rounds", type=int, default=3, metavar="N", help="of the imports and the bill run")
    parser.add_argument("--against", default=LAST_RELEASE, metavar="REVISION", help="measured beside this")
    parser.add_argument("--pdfs", type=int, default=4_000, metavar="N")
    parser.add_argument("--history-contracts", type=int, default=30_000, metavar="N")
    parser.add_argument(
        "--points", type=int, nargs="+", default=[1_000, 10_000], metavar="N", help="with half hours"
    )
    parser.add_argument("--market-contracts", type=int, default=10_000, metavar="N")
    parser.add_argument("--forms", nargs="+", choices=half_hourly.FORMS, default=list(half_hourly.FORMS))
    return parser.parse_args()


def portfolios(options: argparse.Namespace, release: Path | None) -> None:
    parts, served = options.parts, min(options.contracts, key=lambda size: abs(size - SERVED))

    def afterwards(size: int, system: System) -> None:
        if size == served and "console" in parts and not system.code:
            console.measure(system)
        if "month" in parts:
            month.other_jobs(system, size)
        if size == served and "api" in parts:
            api.measure(system, size)

    smaller = None
    for size in sorted(options.contracts) if "month" in parts else [served]:
        rounds = options.rounds if "month" in parts and size <= SERVED else 1
        rates = speed.measure(size, rounds, release if size == served else None, partial(afterwards, size))
        if smaller:
            figure(
                "cost per invoice", f"{smaller.bill_run / rates.bill_run:.2f}", "of that at the smaller size"
            )
        smaller = rates


def main() -> None:
    options = arguments()
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    with checked_out(options.against) as release:
        if {"month", "console", "api"} & set(options.parts):
            portfolios(options, release)
        if "pdfs" in options.parts:
            speed.pdfs(options.pdfs, release)
    if "whole-month" in options.parts:
        whole_month.measure(min(options.contracts, key=lambda size: abs(size - SERVED)))
    if "history" in options.parts:
        history.measure(options.history_contracts)
    if "half-hours" in options.parts:
        half_hourly.measure(options.points, options.forms)
    if "market" in options.parts:
        market.measure(options.market_contracts)
    if "reports" in options.parts:
        reports.measure(options.contracts)
    if "growth" in options.parts:
        growth.measure(options.contracts)


main()
