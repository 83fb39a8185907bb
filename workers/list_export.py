"""The export of a list as CSV, written to disk a chunk at a time."""

from contextlib import aclosing
from datetime import date
from tempfile import TemporaryFile

from db.imports import files
from db.jobs import tasks
from domain.access.rights import EVERYTHING
from services.core.steps import Run
from services.exports.exports import written
from services.exports.filter_text import read_filter
from services.exports.listings import LISTINGS, ExportedList


async def build_file(run: Run) -> None:
    """An interrupted task starts again, so it checkpoints the count that it has reported."""
    which, today = ExportedList(run.params["list"]), date.fromisoformat(run.params["day"])
    listing, done, reported = LISTINGS[which], 0, run.task.checkpoint
    condition = read_filter(listing.filter, run.params["filter"]).condition(today)
    async with run.step(last=False) as (work, progress):
        progress.total = await listing.records.count(work.conn, EVERYTHING, condition)
    with TemporaryFile() as content:
        async with aclosing(written(run.runtime.database, listing, condition, today)) as pieces:
            async for piece, count in pieces:
                content.write(piece)
                if (done := done + count) > reported:
                    async with run.step(last=False) as (_, progress):
                        progress.done = done - reported
                        progress.checkpoint = reported = done
        async with run.step() as (work, _):
            await files.add(work.conn, f"{which.slug}-{today}.csv", content, run.task.job_id)
            await tasks.forget_params(work.conn, run.task)  # a filter can hold a name
