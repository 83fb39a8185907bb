"""What the month's export and the print run share: workers typeset the parts of a zip, and the one that
finishes last adds a task that joins them."""

import asyncio
from collections.abc import Callable, Iterable, Mapping, Sequence
from tempfile import TemporaryFile
from typing import Any, NamedTuple

from db.imports import archive_parts
from db.imports.archive_parts import Part
from domain.jobs.job import StepName
from formats.archives import Directory, packed
from formats.tables import write_rows, write_table
from services.core.runtime import UnitOfWork
from services.core.steps import Run

PART_PDFS = 250
"""A part takes a few seconds, so other jobs never wait long for its worker."""

Row = Sequence[Any]


class Document(NamedTuple):
    likeness: tuple[str, int]  # Documents are typeset in this order, as Typst is quicker on like ones.
    typeset: Callable[[], bytes]


async def add_parts(
    work: UnitOfWork, run: Run, parts: Sequence[Mapping[str, object]], step: StepName, join: StepName
) -> None:
    numbered = [{**part, "number": number, "parts": len(parts)} for number, part in enumerate(parts)]
    await work.add_tasks(run.task.job_id, step if parts else join, numbered or [{}])


async def typeset_all(run: Run, documents: Sequence[Document]) -> list[bytes]:
    order = sorted(range(len(documents)), key=lambda at: documents[at].likeness)
    async with run.runtime.turns["typesetting"]:
        made = {at: await asyncio.to_thread(documents[at].typeset) for at in order}
    return [made[at] for at in range(len(documents))]


async def save_part(
    run: Run, pdfs: Mapping[str, bytes], index: Sequence[Row], totals: Mapping[str, int], join: StepName
) -> None:
    body, members = await asyncio.to_thread(packed, pdfs.items())
    part = Part(len(body), [tuple(one) for one in members], index)
    async with run.step() as (work, progress):
        made = await archive_parts.add(work.conn, run.task.job_id, run.params["number"], body, part)
        if made == run.params["parts"]:
            await work.add_tasks(run.task.job_id, join, [{}])
        progress.done = len(pdfs)
        progress.add(totals)


async def join_parts(
    work: UnitOfWork,
    job_id: int,
    name: str,
    headings: Sequence[str],
    complete: Callable[[Sequence[Row]], Iterable[Row]] = iter,
    *,
    even_if_empty: bool,
) -> None:
    """Attaches the zip to the job. `complete` finishes each part's rows of `index.csv`, in order."""
    directory = Directory()
    with TemporaryFile() as index:
        index.writelines(write_table(headings, ()))
        async for part in archive_parts.in_order(work.conn, job_id):
            directory.add(part.size, part.members)
            index.writelines(write_rows(complete(part.index_rows)))
        if directory.entries or even_if_empty:
            with await asyncio.to_thread(directory.ending, "index.csv", index) as end:
                await archive_parts.join(work.conn, job_id, name, end)
    await archive_parts.discard(work.conn, job_id)
