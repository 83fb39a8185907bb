"""The rows that an import refused."""

from collections.abc import AsyncIterator

from db.core.connection import Connection
from db.core.repository import ALL
from db.jobs.jobs import BY_LINE, PROBLEMS
from domain.access.rights import EVERYTHING
from domain.jobs.job import JobProblem


async def by_line(conn: Connection, job_id: int) -> AsyncIterator[list[JobProblem]]:
    """Yields a job's problems in the order of its file, a page at a time."""
    own, after = ALL.equal(job_id=job_id), None
    while page := (await PROBLEMS.pages(conn, EVERYTHING, own, BY_LINE, limit=1_000, after=after))[0]:
        yield [problem for problem, _ in page]
        after = page[-1][1]
