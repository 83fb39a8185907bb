"""A real `yakkan up` on a fresh data folder, driven from outside."""

import asyncio
import os
import secrets
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import asyncpg
import httpx
import psutil

from yakkan.embedded import servers

START_DAY = "2024-12-20"
_YAKKAN = (sys.executable, "-P", "-m", "yakkan")


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


@dataclass
class System:
    folder: Path
    http: httpx.Client
    process: "subprocess.Popen[bytes]"
    token: str
    code: Path | None = None
    """The folder of an earlier version that it runs."""
    database_url: str = ""
    peak_bytes: int = field(default=0)
    """Of the largest Yakkan process since it was last set to 0."""

    @property
    def name(self) -> str:
        return "the release" if self.code else "this version"

    @property
    def peak(self) -> str:
        return f"{self.peak_bytes / 2**20:.0f} MB"

    def migrate(self, database_url: str) -> None:
        """Gives another database this system's schema."""
        urls = {"YAKKAN_DATABASE_URL": database_url, "YAKKAN_REDIS_URL": "redis://127.0.0.1:1"}
        subprocess.run(
            [*_YAKKAN, "migrate"], env=_environment(self.code) | urls, check=True, capture_output=True
        )

    def query(self, document: str, **variables: object) -> Any:
        reply = self.http.post("/graphql", json={"query": document, "variables": variables}).json()
        if "errors" in reply:
            raise RuntimeError(reply["errors"])
        return next(iter(reply["data"].values()))

    def start(self, mutation: str, arguments: str) -> str:
        payload = self.query(
            f"mutation {{ {mutation}({arguments}) {{ job {{ id }} errors {{ message }} }} }}"
        )
        if payload["errors"]:
            raise RuntimeError(payload["errors"])
        return str(payload["job"]["id"])

    def wait(self, job_id: str) -> dict[str, Any]:
        fields = "status params done failed totals problems(first: 3) { edges { node { message } } }"
        started = time.perf_counter()
        while not self.query("query($id: ID!) { job(id: $id) { finishedAt } }", id=job_id)["finishedAt"]:
            # Asking takes the cores from the job, so ask only often enough to time it to 2%.
            time.sleep(min(1, max(0.01, (time.perf_counter() - started) / 50)))
        job: dict[str, Any] = self.query(f"query($id: ID!) {{ job(id: $id) {{ {fields} }} }}", id=job_id)
        if job["status"] != "SUCCEEDED" or job["failed"]:
            raise RuntimeError(job)
        return job

    def timed(self, mutation: str, arguments: str) -> tuple[float, dict[str, Any]]:
        """From sending the mutation until its job is seen to have committed."""
        started = time.perf_counter()
        job = self.wait(self.start(mutation, arguments))
        return time.perf_counter() - started, job

    def load(self, kind: str, path: Path) -> float:
        started = time.perf_counter()
        with path.open("rb") as content:
            reply = self.http.post(f"/imports/{kind}", content=content)
        self.wait(reply.raise_for_status().json()["job"])
        return time.perf_counter() - started

    def settle(self) -> None:
        """Does now what PostgreSQL would do in the background, so that one step does not pay for the last."""

        async def tidy() -> None:
            conn = await asyncpg.connect(self.database_url)
            await conn.execute("VACUUM ANALYZE")
            await conn.execute("CHECKPOINT")
            await conn.close()

        asyncio.run(tidy())

    def watch_memory(self) -> None:
        own = psutil.Process(self.process.pid)
        while self.process.poll() is None:
            with suppress(psutil.Error):
                watched = [p for p in (own, *own.children(recursive=True)) if "python" in p.name()]
                for _ in range(20):  # finding them costs far more than reading them
                    self.peak_bytes = max(self.peak_bytes, *(p.memory_info().rss for p in watched))
                    time.sleep(0.5)


def _environment(code: Path | None) -> dict[str, str]:
    own = {key: value for key, value in os.environ.items() if not key.startswith("YAKKAN_")}
    return own | {"PYTHONPATH": str(code or Path(__file__).parents[1])}


@contextmanager
def running(code: Path | None = None, workers: int | None = None) -> Iterator[System]:
    port, token = free_port(), secrets.token_urlsafe()
    own = _environment(code)
    with tempfile.TemporaryDirectory(prefix="yakkan-bench-") as name, (Path(name) / "log").open("wb") as log:
        folder = Path(name)
        folder.chmod(0o755)
        up = [*_YAKKAN, "up", "--data", f"{name}/data", "--port", str(port), "--sandbox", START_DAY]
        up += ["--workers", str(workers)] if workers else []
        own |= {"YAKKAN_ADMIN_TOKEN": token, "YAKKAN_REQUESTS_PER_MINUTE": "10000000"}
        process = subprocess.Popen(up, cwd=folder, env=own, stdout=log, stderr=log)
        headers = {"Authorization": f"Bearer {token}"}
        http = httpx.Client(
            base_url=f"http://127.0.0.1:{port}", headers=headers, timeout=600, trust_env=False
        )
        system = System(folder, http, process, token, code)
        try:
            _wait_until_ready(system)
            with servers(folder / "data") as attached:
                system.database_url = attached.database_url
            threading.Thread(target=system.watch_memory, daemon=True).start()
            yield system
        finally:
            process.terminate()
            process.wait()


def _wait_until_ready(system: System) -> None:
    while system.process.poll() is None:
        with suppress(httpx.TransportError):
            if system.http.get("/healthz").is_success:
                return
        time.sleep(0.2)
    raise RuntimeError((system.folder / "log").read_text())
