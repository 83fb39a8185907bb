"""Keeping the API and the workers running until a signal asks for a stop."""

import shlex
import signal
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from domain.problems import Refusal
from yakkan.embedded.folder import is_full
from yakkan.embedded.leftovers import note_children
from yakkan.embedded.problems import DISK_FULL, FOLDER_GONE
from yakkan.embedded.processes import handling, spawn, wait_or_kill
from yakkan.embedded.startup import Servers

GRACE_SECONDS = 20.0
FIRST_DELAY_SECONDS = 0.5
STEADY_SECONDS = 10.0
"""A process that ran for this long did start properly, and its earlier deaths are forgotten."""
MAX_FAILURES = 6

_TICK_SECONDS = 0.1
_REVIVE_SECONDS = 1.0
_FULL_DISK_SECONDS = 5.0


class _GaveUp(Exception):
    pass


@dataclass(slots=True)
class _Child:
    command: Sequence[str]
    process: subprocess.Popen[bytes] | None = None
    start_at: float = 0.0
    failures: int = 0

    def tend(self, env: Mapping[str, str], report: Callable[[str], None]) -> bool:
        """Notices that the process has died, or starts it if that is due. Returns whether it started it."""
        now = time.monotonic()
        if self.process is None and now >= self.start_at:
            self.start_at = now
            try:
                self.process = spawn(self.command, if_orphaned=signal.SIGKILL, env=env)
                return True
            except OSError as error:
                self._failed(f"could not start ({error})", report)
        elif self.process is not None and (status := self.process.poll()) is not None:
            if status == -signal.SIGKILL:  # from outside, which says nothing of whether it can run
                self.failures = 0
            self._failed(f"ended with status {status}", report)
        return False

    def _failed(self, how: str, report: Callable[[str], None]) -> None:
        now = time.monotonic()
        self.process = None
        self.failures = 1 if now - self.start_at >= STEADY_SECONDS else self.failures + 1
        what = f"`{shlex.join(self.command)}` {how}"
        if self.failures >= MAX_FAILURES:
            raise _GaveUp(f"{what}, {self.failures} times in a row; giving up")
        delay = FIRST_DELAY_SECONDS * 2 ** (self.failures - 1)
        self.start_at = now + delay
        report(f"{what}; starting it again in {delay:g} s")


@dataclass(slots=True)
class _Reviver:
    servers: Servers
    due_at: float = 0.0
    failures: int = 0
    full: bool = False

    def tend(self, report: Callable[[str], None]) -> None:
        if time.monotonic() < self.due_at:
            return
        self._watch_disk(report)
        pause = _REVIVE_SECONDS
        try:
            self.servers.revive()
            self.failures = 0
        except Refusal as refusal:
            if refusal.problem.cause is DISK_FULL:  # waited out, so that making room is all it takes
                pause = _FULL_DISK_SECONDS
            else:
                self.failures += 1
                pause *= 2**self.failures
            if self.failures >= MAX_FAILURES or refusal.problem.cause is FOLDER_GONE:
                raise _GaveUp(str(refusal)) from refusal
            report(str(refusal))
        self.due_at = time.monotonic() + pause

    def _watch_disk(self, report: Callable[[str], None]) -> None:
        """Reports a full disk, since PostgreSQL's own log is on that disk and may have no room to say so."""
        if (folder := self.servers.folder) and self.servers.embedded:
            with suppress(OSError):
                was_full, self.full = self.full, is_full(folder)
                if self.full and not was_full:
                    report(str(DISK_FULL(folder=folder, tail="")).strip())


def supervise(
    commands: Sequence[Sequence[str]],
    *,
    env: Mapping[str, str],
    servers: Servers,
    report: Callable[[str], None],
) -> int:
    """Runs the commands with `env` as their whole environment, and restarts whatever dies.

    Returns 0 after SIGTERM or SIGINT, and 1 if a command or a server cannot be kept running.
    """
    children = [_Child(command) for command in commands]
    reviver = _Reviver(servers)
    heard: list[int] = []
    hangup = [] if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN else [signal.SIGHUP]
    with handling([signal.SIGTERM, signal.SIGINT, *hangup], heard.append):
        try:
            while not heard:
                reviver.tend(report)
                started = [child for child in children if not heard and child.tend(env, report)]
                if started and servers.folder:
                    # The note is only a safeguard, so a full disk must not stop the product over it.
                    with suppress(OSError):
                        note_children(servers.folder, [each.pid for each in _processes(children)])
                time.sleep(_TICK_SECONDS)
        except _GaveUp as reason:
            report(str(reason))
            return 1
        finally:
            _stop(_processes(children))
    return 0


def _processes(children: Sequence[_Child]) -> list[subprocess.Popen[bytes]]:
    return [child.process for child in children if child.process is not None]


def _stop(processes: Sequence[subprocess.Popen[bytes]]) -> None:
    for process in processes:
        process.terminate()
    deadline = time.monotonic() + GRACE_SECONDS
    for process in processes:
        wait_or_kill(process, deadline - time.monotonic())
