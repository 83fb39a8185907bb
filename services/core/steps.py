"""The context of a job's step: transactions that commit only while the task's lease holds."""

from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from typing import Any

from db.core.repository import Where
from db.jobs import jobs, tasks
from db.jobs.tasks import Task
from domain.access.rights import SYSTEM, Caller
from domain.jobs.job import NewJobProblem
from services.core.runtime import Runtime, UnitOfWork


class LeaseLost(Exception):
    """Another worker has the task now."""


@dataclass(slots=True)
class Progress:
    """What one transaction adds to its job."""

    done: int = 0
    problems: list[NewJobProblem] = field(default_factory=list)
    """Each problem counts as one failed item."""
    totals: dict[str, Any] = field(default_factory=dict)
    """Figures that are added to the job's totals."""
    total: int | None = None
    """The number of items in the whole job, or None to leave it as it is."""
    checkpoint: int | None = None
    """Where the task starts again if it is interrupted."""

    def add(self, totals: Mapping[str, Any]) -> None:
        self.totals = jobs.added(self.totals, totals)


@dataclass(eq=False)
class Run:
    runtime: Runtime
    task: Task
    finished: bool = False

    @property
    def params(self) -> dict[str, Any]:
        return self.task.job_params | self.task.params

    def share(self, condition: Where, column: str = "id") -> Where:
        """Narrows a condition to this task's batch, if it is one."""
        return condition.within(column, self.params.get("first"), self.params.get("last"))

    @asynccontextmanager
    async def step(
        self, *, last: bool = True, status: str = "SUCCEEDED"
    ) -> AsyncIterator[tuple[UnitOfWork, Progress]]:
        task, progress = self.task, Progress()
        caller = Caller(task.started_by, task.started_by, SYSTEM.role)
        async with self.runtime.work(caller, task.step) as work:
            await tasks.mark_transaction(work.conn, task)
            yield work, progress
            await work.flush()
            await jobs.add_problems(
                work.conn, task.job_id, progress.problems, task.id if status == "FAILED" else None
            )
            if not await tasks.record(work.conn, task, status if last else "RUNNING", progress.checkpoint):
                raise LeaseLost
            counts = {"done": progress.done, "failed": len(progress.problems)}
            await jobs.advance(work.conn, task.job_id, **counts, total=progress.total, totals=progress.totals)
            if last:
                await jobs.finish_if_done(work.conn, task.job_id)
        self.finished = last


Step = Callable[[Run], Awaitable[None]]
STEPS: dict[str, Step] = {}


def step(name: str) -> Callable[[Step], str]:
    """Registers an add-on's step and returns its name. Yakkan's own are in `workers.registry`."""

    def register(function: Step) -> str:
        STEPS[name] = function
        return name

    return register
