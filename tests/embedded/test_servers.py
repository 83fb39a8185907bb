import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

import asyncpg
import psutil
import pytest
from redis import Redis

from domain.problems import ErrorCode, Refusal
from yakkan.embedded import Servers, locks, servers

NO_DATABASE = "postgresql:///unused"
NO_REDIS = "unix:///unused"

UP = """
import os, sys
from pathlib import Path
from yakkan.embedded import servers, supervise

folder, child, tied = Path(sys.argv[1]), sys.argv[2], sys.argv[3] == "tied"
if not tied:
    from yakkan.embedded import processes
    processes._tie_to_parent = lambda _: None  # as on macOS, where a killed parent's children live on
with servers(folder, exclusive=True, durable=False) as running:
    command = [sys.executable, "-c", child, running.redis_url.removeprefix("unix://")]
    sys.exit(supervise([command], env=os.environ, servers=running, report=print))
"""
CHILD = """
import signal, socket, sys, time

signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
print("ready", flush=True)
signal.sigwait({signal.SIGTERM})
time.sleep(0.2)
socket.socket(socket.AF_UNIX).connect(sys.argv[1])
print("the servers outlasted me", flush=True)
"""


async def sql(running: Servers, query: str) -> object:
    connection = await asyncpg.connect(running.database_url)
    try:
        return await connection.fetchval(query)
    finally:
        await connection.close()


def working_in(folder: Path) -> list[psutil.Process]:
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if Path(process.cwd()).is_relative_to(folder):
                found.append(process)
    return found


def is_gone(process: psutil.Process) -> bool:
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def eventually(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def start_up(folder: Path, tied: str = "tied") -> subprocess.Popen[str]:
    command = [sys.executable, "-c", UP, str(folder), CHILD, tied]
    up = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, start_new_session=True)
    assert up.stdout
    assert up.stdout.readline() == "ready\n"
    return up


async def test_a_cut_short_initialisation_is_redone_and_data_lasts(folder: Path) -> None:
    data = folder / ("電気 " + "long" * 30)
    (data / "postgres.new").mkdir(parents=True)
    data.parent.chmod(0o755)
    (data / "postgres.new" / "PG_VERSION").write_text("9")
    with servers(data, durable=False) as running:
        assert await sql(running, "SHOW server_encoding") == "UTF8"
        await sql(running, "CREATE EXTENSION btree_gist")
        await sql(running, "CREATE TABLE kept AS SELECT '𠮷田' AS name")
        sockets = Path(running.redis_url.removeprefix("unix://")).parent
        assert sockets.stat().st_mode & 0o077 == 0
    assert not working_in(data)
    assert not sockets.exists()
    with servers(data) as running:
        assert await sql(running, "SELECT name FROM kept") == "𠮷田"
        assert await sql(running, "SHOW fsync") == "on"


async def test_the_log_quotes_no_data(used_folder: Path) -> None:
    with servers(used_folder, redis_url=NO_REDIS, durable=False) as running:
        with pytest.raises(asyncpg.DataError):
            await sql(running, "SELECT 'account-7654321'::int")
        assert running.redis_url == NO_REDIS
    assert "account-7654321" not in (used_folder / "postgres.log").read_text()


async def test_dead_servers_are_revived_at_the_same_urls(used_folder: Path) -> None:
    with servers(used_folder, durable=False) as running:
        for process in working_in(used_folder):
            if process.ppid() == os.getpid():
                process.kill()
        eventually(lambda: not any(server.is_alive() for server in running.embedded))
        running.revive()
        assert await sql(running, "SELECT 1") == 1
        with Redis.from_url(running.redis_url) as redis:
            assert redis.ping()
    assert not working_in(used_folder)


def test_a_failed_start_shows_the_log(used_folder: Path) -> None:
    (used_folder / "postgres" / "postgresql.auto.conf").write_text("no_such_setting = 1\n")
    with pytest.raises(Refusal, match="no_such_setting") as caught, servers(used_folder):
        pass
    assert "起動できません" in caught.value.problem.message("ja")


def test_commands_attach_to_up_and_a_second_up_is_refused(folder: Path) -> None:
    with servers(folder, database_url=NO_DATABASE, exclusive=True) as up:
        with servers(folder, database_url=NO_DATABASE) as command:
            assert (up.attached, command.attached, command.redis_url) == (False, True, up.redis_url)
        assert all(server.is_alive() for server in up.embedded)
        with pytest.raises(Refusal, match="uses another PostgreSQL"), servers(folder):
            pass
        with pytest.raises(Refusal, match="already running") as caught, servers(folder, exclusive=True):
            pass
        assert caught.value.problem.code is ErrorCode.CONFLICT
    assert not (folder / "postgres").exists()


def test_up_waits_a_while_for_a_short_command(folder: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    with ExitStack() as command:
        locks.claim(folder, command, exclusive=False, report=print)
        with monkeypatch.context() as patch:
            patch.setattr(locks, "UP_WAIT_SECONDS", 0.1)
            with pytest.raises(Refusal, match="still using"), servers(folder, exclusive=True):
                pass
        threading.Timer(0.2, command.close).start()
        with servers(folder, database_url=NO_DATABASE, exclusive=True) as up:
            assert not up.attached


def test_configured_servers_need_no_folder(folder: Path) -> None:
    with servers(folder / "data", database_url=NO_DATABASE, redis_url=NO_REDIS) as running:
        assert (running.database_url, running.attached) == (NO_DATABASE, False)
    assert not (folder / "data").exists()


def test_a_file_is_no_data_folder(folder: Path) -> None:
    folder.chmod(0o755)
    (folder / "file").touch()
    with pytest.raises(Refusal, match="Not a directory"), servers(folder / "file"):
        pass


@pytest.mark.skipif(os.geteuid() != 0, reason="only root runs the servers as another user")
def test_a_folder_that_nobody_cannot_reach_is_refused(folder: Path) -> None:
    with pytest.raises(Refusal, match=f"may not enter {folder}"), servers(folder / "data"):
        pass
    assert folder.stat().st_mode & 0o077 == 0
    assert not (folder / "data").exists()


@pytest.mark.parametrize(("send", "number"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM)])
def test_a_stop_ends_the_children_and_then_the_servers(
    used_folder: Path, send: Callable[[int, int], None], number: int
) -> None:
    up = start_up(used_folder)
    send(up.pid, number)
    assert up.communicate(timeout=30)[0] == "the servers outlasted me\n"
    assert up.returncode == 0
    assert not working_in(used_folder)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells a child of its parent's death")
def test_nothing_outlives_a_killed_up(used_folder: Path) -> None:
    with start_up(used_folder) as up:
        started = psutil.Process(up.pid).children(recursive=True)
        up.kill()
    eventually(lambda: all(map(is_gone, started)))


async def test_a_start_ends_the_leftovers_of_its_folder_and_nothing_else(used_folder: Path) -> None:
    with start_up(used_folder, "untied") as up:
        started = psutil.Process(up.pid).children(recursive=True)
        up.kill()
    shell = subprocess.Popen(["sleep", "60"], cwd=used_folder / "postgres")  # noqa: ASYNC220
    try:
        with servers(used_folder, exclusive=True, durable=False) as running:
            assert await sql(running, "SELECT 1") == 1
            assert all(map(is_gone, started))
        assert shell.poll() is None
    finally:
        shell.kill()
        shell.wait()
