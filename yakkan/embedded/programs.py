"""Finding the servers' programs: the machine's if they will do, else conda-forge's, fetched once."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from yakkan.embedded.account import output_of
from yakkan.embedded.folder import CLUSTER, cache_folder, prepare
from yakkan.embedded.locks import locked
from yakkan.embedded.problems import FETCH_FAILED

OLDEST_POSTGRES = 15
FETCHED_POSTGRES = 17
OLDEST_REDIS = 6
EXTENSIONS = ("btree_gist",)

# Debian, Red Hat and Homebrew keep the server off the PATH.
_POSTGRES_PLACES = (
    "usr/lib/postgresql/*/bin",
    "usr/pgsql-*/bin",
    "opt/homebrew/opt/postgresql*/bin",
    "usr/local/opt/postgresql*/bin",
)


def postgres_programs(folder: Path, report: Callable[[str], None]) -> Path:
    """Returns the directory of a PostgreSQL that can open the data folder, or the newest for a new folder."""
    wanted = _major_of_data(folder)
    installed = [(_major_of_programs(place), place) for place in _postgres_places()]
    usable = [each for each in installed if (each[0] == wanted if wanted else each[0] >= OLDEST_POSTGRES)]
    if usable:
        return max(usable)[1]
    major = wanted or FETCHED_POSTGRES
    return _fetched(f"PostgreSQL {major}", f"postgresql-{major}", f"postgresql {major}.*", report)


def redis_program(report: Callable[[str], None]) -> Path:
    for name in ("redis-server", "valkey-server"):
        # The link is not resolved: Redis is one file that acts on the name that it is called by.
        if (found := shutil.which(name)) and _major(Path(found), r"v=(\d+)") >= OLDEST_REDIS:
            return Path(found).absolute()
    return _fetched("Redis", "redis", f"redis-server >={OLDEST_REDIS}", report) / "redis-server"


def _major_of_data(folder: Path) -> int | None:
    try:
        return int((folder / CLUSTER / "PG_VERSION").read_text())
    except (FileNotFoundError, ValueError):
        return None


def _postgres_places() -> Iterator[Path]:
    if found := shutil.which("postgres"):
        yield Path(found).resolve().parent
    for pattern in _POSTGRES_PLACES:
        yield from Path("/").glob(pattern)


def _major_of_programs(place: Path) -> int:
    """Returns the major version, or 0 if the installation lacks something that Yakkan needs."""
    major = _major(place / "postgres", r"\(PostgreSQL\) (\d+)")
    root = place.parent
    shares = [root / "share" / below for below in ("", "postgresql", "pgsql", f"postgresql@{major}")]
    shares += [Path(f"/usr/share/postgresql/{major}"), Path(f"/usr/share/postgresql{major}")]
    extended = any(
        all((share / "extension" / f"{name}.control").is_file() for name in EXTENSIONS) for share in shares
    )
    return major if extended and os.access(place / "initdb", os.X_OK) else 0


def _major(program: Path, pattern: str) -> int:
    """Returns the program's major version, or 0 if the servers' user cannot run it."""
    match = re.search(pattern, output_of([program, "--version"]) or "")
    return int(match[1]) if match else 0


def _fetched(server: str, name: str, spec: str, report: Callable[[str], None]) -> Path:
    prefix = cache_folder() / name
    # An installation has its own path written into it, so it is marked when whole instead of moved.
    complete = prefix / ".complete"
    if not complete.exists():
        prepare(prefix.parent, for_servers=True)
        with locked(prefix.parent / "fetch.lock"):
            if not complete.exists():
                report(f"Fetching {server} from conda-forge into {prefix}")
                shutil.rmtree(prefix, ignore_errors=True)
                command = [sys.executable, "-P", "-m", "yakkan.embedded.fetch", spec, str(prefix)]
                done = subprocess.run(command, capture_output=True, text=True, umask=0o022)
                if done.returncode != 0:
                    raise FETCH_FAILED(server=server, reason=done.stderr.strip()[-500:])
                complete.touch()
    return prefix / "bin"
