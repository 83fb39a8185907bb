"""The floor under a bill run: its finished rows, already encoded, copied into the same tables.

They go into a second database on the same server, with every index, foreign key and trigger, over as many
connections as the run had workers.
"""

import asyncio
import time
from pathlib import Path

import asyncpg

from bench.system import System
from yakkan.cli.servers import worker_processes

WRITTEN = {
    "invoices": "true",
    "ledger": "true",
    "open_items": "true",
    "invoice_particulars": "true",
    "events": "type = 'invoice.issued'",
    "notices": "invoice_id IS NOT NULL",
}
"""The tables that a first bill run fills, and which of their rows are its own."""


def seconds(system: System) -> float:
    return asyncio.run(_measure(system))


async def _measure(system: System) -> float:
    url, folder = system.database_url, system.folder
    source, other = await asyncpg.connect(url), url.replace("/yakkan?", "/floor?")
    await source.execute("CREATE DATABASE floor")
    system.migrate(other)
    written = {
        name: own for name, own in WRITTEN.items() if await source.fetchval("SELECT to_regclass($1)", name)
    }
    targets = [await asyncpg.connect(other) for _ in range(worker_processes())]
    for table in ("customers", "contracts"):
        await source.copy_from_table(table, output=folder / table, format="binary")
        await _copy(targets[0], table, folder / table)
    await targets[0].execute("VACUUM ANALYZE customers, contracts")
    for share in range(len(targets)):
        for table, own in written.items():
            rows = f"SELECT * FROM {table} WHERE {own} AND contract_id / 1000 % {len(targets)} = {share}"
            await source.copy_from_query(rows, output=folder / f"{table}.{share}", format="binary")
    await source.execute("CHECKPOINT")

    async def fill(share: int) -> None:
        async with targets[share].transaction():
            for name in written:
                await _copy(targets[share], name, folder / f"{name}.{share}")

    started = time.perf_counter()
    await asyncio.gather(*map(fill, range(len(targets))))
    taken = time.perf_counter() - started
    for target in targets:
        await target.close()
    await source.execute("DROP DATABASE floor")
    await source.close()
    return taken


async def _copy(conn: "asyncpg.Connection[asyncpg.Record]", table: str, path: Path) -> None:
    await conn.copy_to_table(table, source=path, format="binary")
