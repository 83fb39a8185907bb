"""What a portfolio takes on disk, table by table: `python -m bench.sizes`."""

import asyncio
import sys
from datetime import date

import asyncpg

from bench import month
from bench.portfolio import FIRST_MONTH
from bench.report import figure
from bench.system import System, running

_SIZES = """SELECT relname, pg_total_relation_size(oid) FROM pg_class
    WHERE relkind = 'r' AND relnamespace = 'public'::regnamespace
    AND relname NOT IN ('file_chunks', 'import_parts')"""


def sizes(system: System) -> dict[str, int]:
    """With indexes, and without uploads, which expire."""

    async def read() -> dict[str, int]:
        conn = await asyncpg.connect(system.database_url)
        try:
            return {row[0]: row[1] for row in await conn.fetch(_SIZES)}
        finally:
            await conn.close()

    system.settle()
    return asyncio.run(read())


def measure(system: System, size: int) -> None:
    def bill() -> None:
        month.load_usage(system, size, FIRST_MONTH)
        month.bill(system, size, FIRST_MONTH)

    steps = {
        "a contract": lambda: month.move_in(system, size),
        "an invoice": bill,
        "debit batches, a contract": lambda: month.debit(system, date(2025, 1, 20)),
    }
    before = sizes(system)
    for name, step in steps.items():
        step()
        after = sizes(system)
        grown = {table: (after[table] - before[table]) // size for table in after}
        largest = sorted(grown, key=grown.__getitem__, reverse=True)[:5]
        figure(name, f"{sum(grown.values()):,} bytes", ", ".join(f"{t} {grown[t]:,}" for t in largest))
        before = after


if __name__ == "__main__":
    with running() as started:
        measure(started, int(sys.argv[1]) if sys.argv[1:] else 10_000)
