"""Logs as one JSON object a line, on standard error."""

import json
import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from datetime import UTC, datetime
from types import MappingProxyType

_CONTEXT: ContextVar[Mapping[str, object]] = ContextVar("context", default=MappingProxyType({}))
_LOGGER = logging.getLogger("gridfare")


class _JsonLines(logging.Handler):
    """One write a line, with no buffer: processes share the stream, and fork while it is in use."""

    def __init__(self, component: str):
        super().__init__()
        self._component = component

    def emit(self, record: logging.LogRecord) -> None:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "component": self._component,
            "message": record.getMessage(),
            **_CONTEXT.get(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            line["traceback"] = logging.Formatter().formatException(record.exc_info)
        with suppress(OSError):  # A full disk under the log must not stop the work.
            os.write(2, json.dumps(line, default=str).encode() + b"\n")


def start_logging(component: str, level: str) -> None:
    """Send this process's logs to standard error. Libraries log only warnings and errors."""
    logging.basicConfig(handlers=[_JsonLines(component)], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    _LOGGER.setLevel(level)


def log(message: str, level: int = logging.INFO, *, trace: bool = False, **fields: object) -> None:
    """One line. With `trace`, it holds the traceback of the error being handled."""
    _LOGGER.log(level, message, exc_info=trace, extra={"fields": fields})


@contextmanager
def log_context(**fields: object) -> Iterator[None]:
    """Put these fields in every line that is logged meanwhile, by any library."""
    token = _CONTEXT.set({**_CONTEXT.get(), **fields})
    try:
        yield
    finally:
        _CONTEXT.reset(token)
