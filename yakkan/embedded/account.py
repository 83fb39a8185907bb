"""The user that the servers run as: the caller, or `nobody` for root, whom PostgreSQL refuses."""

import os
import pwd
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any


def is_root() -> bool:
    return os.geteuid() == 0


def as_server_user() -> dict[str, Any]:
    """Returns `subprocess` arguments that run a program as the servers' user, without the caller's
    secrets."""
    kept = {name: os.environ[name] for name in ("PATH", "LD_LIBRARY_PATH") if name in os.environ}
    options: dict[str, Any] = {"env": {**kept, "LC_ALL": "C"}, "umask": 0o077}
    if is_root():
        nobody = pwd.getpwnam("nobody")
        options |= {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
    return options


def output_of(command: Sequence[str | Path]) -> str | None:
    """Returns what a short command prints when the servers' user runs it, or None if it fails."""
    try:
        done = subprocess.run(
            command, cwd="/", stdin=subprocess.DEVNULL, capture_output=True, timeout=30, **as_server_user()
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    return done.stdout.decode(errors="replace") if done.returncode == 0 else None


def can_enter(folder: Path) -> bool:
    # Trying it takes account of access control lists, which the mode bits do not show.
    return not is_root() or output_of(["/bin/sh", "-c", 'cd "$0"', folder]) is not None


def hand_over(folder: Path) -> None:
    """Makes a folder if need be, and makes it private to the servers' user."""
    folder.mkdir(exist_ok=True)
    folder.chmod(0o700)
    if is_root() and folder.stat().st_uid == 0:
        nobody = pwd.getpwnam("nobody")
        # A copy that root restored is root's throughout. The top goes last, as it marks the work done.
        for path in [*folder.rglob("*"), folder]:
            os.chown(path, nobody.pw_uid, nobody.pw_gid, follow_symlinks=False)
