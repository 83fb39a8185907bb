"""Liveness, readiness and Prometheus metrics."""

import asyncio
import os
from collections.abc import Coroutine

from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Histogram, generate_latest, multiprocess
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from starlette.requests import Request
from starlette.responses import Response

from db.core.connection import UNAVAILABLE
from db.jobs import health
from domain.access.rights import Right
from services.core.runtime import Runtime
from yakkan.web.requests import admitted, json_response

READY_SECONDS = 2.0

_OWN = CollectorRegistry()
LATENCY = Histogram("yakkan_request_seconds", "How long requests take.", ["route", "status"], registry=_OWN)


async def live(_: Request) -> Response:
    return json_response({"live": True})


async def ready(request: Request) -> Response:
    """Reports readiness. Requests can be served without Redis, so its absence is shown but is no failure."""
    runtime = request.state.gate.runtime
    database, redis = await asyncio.gather(
        _in_time(_database_is_up(runtime)), _in_time(runtime.queue.is_up())
    )
    return json_response({"database": database, "redis": redis}, 200 if database else 503)


async def _database_is_up(runtime: Runtime) -> bool:
    try:
        async with runtime.database.connection() as conn:
            await runtime.moment(conn)
    except UNAVAILABLE:
        return False
    return True


async def _in_time(check: Coroutine[None, None, bool]) -> bool:
    """Runs a check with a time limit. It does not await the cancellation, which a frozen server would
    block."""
    task = asyncio.create_task(check)
    await asyncio.wait([task], timeout=READY_SECONDS)
    return not task.cancel() and task.result()


async def metrics(request: Request) -> Response:
    context = await admitted(request)
    context.caller.require(Right.READ_BACK_OFFICE)
    shared = CollectorRegistry()
    for name, (meaning, value) in (await context.read(health.gauges)).items():
        gauge = GaugeMetricFamily(f"yakkan_{name}", meaning, value)
        shared.register(_Fixed(gauge))
    if "PROMETHEUS_MULTIPROC_DIR" in os.environ:
        multiprocess.MultiProcessCollector(shared)  # type: ignore[no-untyped-call]
    else:
        shared.register(LATENCY)
    return Response(generate_latest(shared), media_type=CONTENT_TYPE_LATEST)


class _Fixed(Collector):
    def __init__(self, gauge: GaugeMetricFamily) -> None:
        self._gauge = gauge

    def collect(self) -> list[GaugeMetricFamily]:
        return [self._gauge]
