"""A pytest plugin that wakes whoever polls for a task as soon as one is sent or ends in their event loop."""

import asyncio
from contextlib import suppress
from functools import wraps

import pytest

from db.jobs.queue import Queue
from workers.task_runner import run_task

POLL_SECONDS = 0.1
"""For work that another thread or process does, which wakes nobody here."""

_polling = {}


async def poll(_=None):
    """Yields at once, and again after each piece of news or each pause."""
    news = asyncio.Event()
    _polling[news] = asyncio.get_running_loop()
    try:
        while True:
            news.clear()
            yield
            with suppress(TimeoutError):
                async with asyncio.timeout(POLL_SECONDS):
                    await news.wait()
    finally:
        del _polling[news]


def _announced(function):
    @wraps(function)
    async def announcing(*args):
        await function(*args)
        if not args[-1]:
            return
        for news, loop in _polling.copy().items():
            if loop is asyncio.get_running_loop():
                loop.call_later(0.001, news.set)  # ARQ first has to free the ended task's place

    return announcing


@pytest.fixture(scope="session", autouse=True)
def prompt_workers():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("arq.worker.poll", poll)
        patch.setattr(Queue, "send", _announced(Queue.send))
        patch.setattr("workers.worker.run_task", _announced(run_task))
        yield
