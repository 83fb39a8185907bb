import subprocess
import sys
import tempfile
from pathlib import Path

import pytest


def pytest_addoption(parser):
    group = parser.getgroup("faults")
    group.addoption("--faults", type=int, default=16, help="How many faults to cause.")
    group.addoption("--seed", type=int, default=1, help="Decides their order and their delays.")
    group.addoption("--lease", type=float, default=2, help="YAKKAN_LEASE_SECONDS; 0 leaves the default.")
    group.addoption("--contracts", type=int, default=1_100, help="The size of the portfolio.")
    group.addoption("--no-skips", action="store_true", help="Fail where a test would be skipped.")


@pytest.fixture
def folder():
    # Not `tmp_path`: under root its parents are closed to the user that runs PostgreSQL.
    with tempfile.TemporaryDirectory(prefix="yakkan-faults-") as name:
        path = Path(name).resolve()
        path.chmod(0o755)
        yield path
        for log in sorted(path.glob("*.log")):
            lines = log.read_text(errors="replace").splitlines()
            notable = [
                line for line in lines if '"level": "info"' not in line and "pool connection" not in line
            ]
            print(log.name, *notable[-40:], sep="\n", file=sys.stderr)


@pytest.fixture
def privileged(request):
    """Runs a command that needs root, and skips the test where that is not permitted."""

    def run(*command):
        try:
            subprocess.run(command, check=True, capture_output=True, text=True)
        except (OSError, subprocess.CalledProcessError) as error:
            give_up = pytest.fail if request.config.option.no_skips else pytest.skip
            give_up(f"`{command[0]}` is not permitted here: {getattr(error, 'stderr', error)}")

    return run
