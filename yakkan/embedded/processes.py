"""Starting and ending child processes, which on Linux do not outlive a killed parent."""

import ctypes
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

_PR_SET_PDEATHSIG = 1

# Linux signals a child when the thread that started it ends, so all are started by one that stays.
_starter = ThreadPoolExecutor(max_workers=1, thread_name_prefix="spawn")


def spawn(
    command: Sequence[str | Path], *, if_orphaned: signal.Signals, **options: Any
) -> subprocess.Popen[bytes]:
    options = {"stdin": subprocess.DEVNULL, "preexec_fn": _tie_to_parent(if_orphaned), **options}
    return _starter.submit(lambda: subprocess.Popen(command, **options)).result()


def _tie_to_parent(death_signal: signal.Signals) -> Callable[[], None] | None:
    if sys.platform != "linux":
        return None
    prctl, parent = ctypes.CDLL(None).prctl, os.getpid()

    def tie() -> None:
        prctl(_PR_SET_PDEATHSIG, int(death_signal), 0, 0, 0)
        if os.getppid() != parent:
            os._exit(1)

    return tie


def end_with_parent() -> None:
    """Ends a `multiprocessing` child with its parent. An orphan of `serve` would keep the port for ever."""
    if parent := multiprocessing.parent_process():

        def follow() -> None:
            parent.join()
            os.kill(os.getpid(), signal.SIGTERM)

        threading.Thread(target=follow, daemon=True).start()


def wait_or_kill(process: subprocess.Popen[bytes], seconds: float) -> None:
    try:
        process.wait(max(seconds, 0))
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


@contextmanager
def handling(numbers: Iterable[signal.Signals], handler: Callable[[int], None]) -> Iterator[None]:
    """Sets a handler for a while. Off the main thread, where Python allows none, it does nothing."""
    if threading.current_thread() is not threading.main_thread():
        numbers = ()
    before = {number: signal.signal(number, lambda heard, _: handler(heard)) for number in numbers}
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)


def fatal_signals() -> list[signal.Signals]:
    """Returns the stop signals that would now end the process at once. Under `nohup`, SIGHUP is not one."""
    return [each for each in (signal.SIGTERM, signal.SIGHUP) if signal.getsignal(each) == signal.SIG_DFL]
