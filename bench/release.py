"""An earlier version of Yakkan, taken from git, to measure beside this one."""

import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

LAST_RELEASE = "b074547"


@contextmanager
def checked_out(revision: str) -> Iterator[Path | None]:
    """Gives a folder with that revision's code, or None where git does not have it."""
    found = subprocess.run(["git", "archive", revision], capture_output=True, check=False)
    if found.returncode:
        print(f"git has no {revision} here, so only this version is measured")
        yield None
        return
    with tempfile.TemporaryDirectory(prefix="yakkan-release-") as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=found.stdout, check=True)
        yield Path(folder)
