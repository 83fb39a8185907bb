import os
import signal
from pathlib import Path

import pytest

from yakkan.embedded import Servers, supervise, supervisor


@pytest.fixture(autouse=True)
def _hurry(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(supervisor, "FIRST_DELAY_SECONDS", 0.01)
    monkeypatch.setattr(supervisor, "GRACE_SECONDS", 0.2)
    monkeypatch.setattr(supervisor, "MAX_FAILURES", 3)


def run(*command: str) -> tuple[int, list[str]]:
    reports: list[str] = []
    return supervise([command], env=os.environ, servers=Servers("", ""), report=reports.append), reports


def test_a_child_that_dies_is_started_again(tmp_path: Path) -> None:
    script = 'if [ -e "$0" ]; then kill $PPID; exec sleep 60; fi; touch "$0"; exit 3'
    before = signal.getsignal(signal.SIGTERM)
    status, reports = run("sh", "-c", script, str(tmp_path / "ran"))
    assert status == 0
    assert ["status 3" in report for report in reports] == [True]
    assert signal.getsignal(signal.SIGTERM) == before


@pytest.mark.parametrize("program", ["false", "/no/such/program"])
def test_a_child_that_keeps_dying_is_given_up(program: str) -> None:
    status, reports = run(program)
    assert status == 1
    assert "giving up" in reports[-1]


def test_a_child_that_ignores_the_request_to_stop_is_killed(tmp_path: Path) -> None:
    script = 'trap "" TERM; echo $$ > "$0"; kill $PPID; exec sleep 60'
    assert run("sh", "-c", script, str(tmp_path / "pid"))[0] == 0
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "pid").read_text()), 0)


def test_a_child_that_is_killed_from_outside_is_never_given_up(tmp_path: Path) -> None:
    script = 'echo >> "$0"; if [ $(wc -l < "$0") -gt 3 ]; then kill $PPID; exec sleep 60; fi; kill -9 $$'
    status, reports = run("sh", "-c", script, str(tmp_path / "starts"))
    assert (status, len(reports)) == (0, 3)
