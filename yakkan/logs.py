"""Logs: a JSON object a line, on standard error."""

import logging
import sys
import traceback
from pathlib import Path

import structlog
from structlog.typing import EventDict


def _without_values(_: object, __: str, event: EventDict) -> EventDict:
    """Logs only an exception's type and stack, since its message can quote a row with bank details."""
    info = event.pop("exc_info", None)
    error = sys.exception() if info is True else info[1] if isinstance(info, tuple) else info
    if isinstance(error, BaseException):
        event["error"] = type(error).__name__
        event.update(
            {key: value for key in ("sqlstate", "constraint_name") if (value := getattr(error, key, None))}
        )
        frames = traceback.extract_tb(error.__traceback__)[-12:]
        event["stack"] = [f"{'/'.join(Path(f.filename).parts[-3:])}:{f.lineno} {f.name}" for f in frames]
    return event


def configure(level: int = logging.INFO) -> None:
    steps: list[structlog.typing.Processor] = [
        structlog.contextvars.merge_contextvars,
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso"),
        _without_values,
    ]
    renderer = structlog.processors.JSONRenderer(ensure_ascii=False)
    structlog.configure(
        processors=[*steps, renderer],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=structlog.WriteLoggerFactory(sys.stderr),
    )
    libraries = logging.StreamHandler()
    libraries.setFormatter(structlog.stdlib.ProcessorFormatter(processor=renderer, foreign_pre_chain=steps))
    logging.basicConfig(level=logging.WARNING, handlers=[libraries], force=True)
