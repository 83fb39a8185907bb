"""The import job: one task reads the whole file and cuts it into chunks, which the workers share."""

import asyncio
import tempfile
from contextlib import closing
from pathlib import Path

from db.imports import files, parts, statistics
from db.imports.spool import Spool, unpack
from domain.ids import Kind
from domain.jobs.job import StepName
from services.core.steps import Run
from services.imports.importer import Facts, Importer
from services.imports.kinds import importer
from services.imports.uploads import apply_chunk

CHUNK_ITEMS = 2_000
_SAMPLES = dict.fromkeys((1, 4, 16, 64, 256), 3_000)
"""The chunks after which the growing tables are analysed, and from how many rows."""
_LAST_SAMPLE = 30_000


async def import_file(run: Run) -> None:
    kind, facts = _importer(run), Facts()
    said = run.params.get("settings")
    read = kind.settings.reader(said) if kind.settings and said else kind.read
    with tempfile.TemporaryDirectory(prefix="yakkan-") as folder, closing(Spool(Path(folder))) as spool:
        path = Path(folder) / "upload"
        with path.open("wb") as copy:
            async for piece in files.read(run.runtime.database, _file_id(run)):
                copy.write(piece)
        await asyncio.to_thread(spool.fill, read(path, facts))
        await _deal(run, kind, spool)
        async with run.step() as (_, progress):
            progress.total = spool.rows
            progress.add(facts)


async def _deal(run: Run, kind: Importer, spool: Spool) -> None:
    """Goes through the chunks. It applies the rows that must keep their order, and hands out the rest."""
    for number, cut in enumerate(spool.cuts(kind.chunk_items or CHUNK_ITEMS, run.task.checkpoint), 1):
        last = cut.end == spool.size
        alone = last and number == 1
        own, shared = (cut.tied, cut.free) if kind.shared and not alone else (cut.tied + cut.free, [])
        sample = 0 if alone else _LAST_SAMPLE if last else _SAMPLES.get(number, 0)
        async with run.step(last=False) as (work, progress):
            progress.total, progress.checkpoint = spool.rows, cut.end
            if own:
                await apply_chunk(run, kind, work, progress, unpack(own))
            if shared:
                part = {"part": await parts.add(work.conn, _file_id(run), shared), "sample": sample}
                await work.add_tasks(run.task.job_id, StepName.IMPORT_PART, [part])
        if sample and not shared:
            await _analyze(run, kind, sample)


async def import_part(run: Run) -> None:
    kind, sample = _importer(run), run.params["sample"]
    if not run.task.checkpoint:
        async with run.step(last=not sample) as (work, progress):
            items = await parts.take(work.conn, run.params["part"])
            if items is None:
                raise Kind.FILE.not_found(run.params["file"])
            progress.checkpoint = len(items)
            await apply_chunk(run, kind, work, progress, items)
    if sample:
        await _analyze(run, kind, sample)
        async with run.step():
            pass


def _importer(run: Run) -> Importer:
    return importer(run.params["kind"], update="update" in run.params)


def _file_id(run: Run) -> int:
    return Kind.FILE.number(run.params["file"])


async def _analyze(run: Run, kind: Importer, sample: int) -> None:
    if kind.tables and not run.params["dry_run"]:
        async with run.runtime.database.transaction() as conn:
            await statistics.refresh(conn, kind.tables, sample)
