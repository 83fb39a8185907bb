"""`make bench`, or `make bench ARGS="--help"`."""

import argparse
import os
import platform

from bench import api, console, half_hourly, history, market, month, reports
from bench.system import running

PARTS = ("month", "console", "api", "history", "half-hours", "market", "reports")
SERVED = 100_000
"""The console and the API are measured on the portfolio nearest this size, once its month is billed."""


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--contracts", type=int, nargs="+", default=[10_000, 100_000], metavar="N")
    parser.add_argument("--history-contracts", type=int, default=10_000, metavar="N")
    parser.add_argument(
        "--points", type=int, nargs="+", default=[1_000, 10_000], metavar="N", help="with half hours"
    )
    parser.add_argument("--market-contracts", type=int, default=10_000, metavar="N")
    parser.add_argument("--forms", nargs="+", choices=half_hourly.FORMS, default=list(half_hourly.FORMS))
    return parser.parse_args()


def portfolios(sizes: list[int], parts: list[str]) -> None:
    smaller, served = None, min(sizes, key=lambda size: abs(size - SERVED))
    for size in sorted(sizes) if "month" in parts else [served]:
        print(f"\n{size:,} contracts")
        with running() as system:
            smaller = month.measure(system, size, smaller)
            if size == served and "console" in parts:
                console.measure(system)
            if "month" in parts:
                month.finish(system, size)
            if size == served and "api" in parts:
                api.measure(system, size)


def main() -> None:
    options = arguments()
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    if {"month", "console", "api"} & set(options.parts):
        portfolios(options.contracts, options.parts)
    if "history" in options.parts:
        history.measure(options.history_contracts)
    if "half-hours" in options.parts:
        half_hourly.measure(options.points, options.forms)
    if "market" in options.parts:
        market.measure(options.market_contracts)
    if "reports" in options.parts:
        reports.measure(options.contracts)


main()
