"""Logs as one JSON object a line, on standard error."""

import json
import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from types import MappingProxyType

_CONTEXT: ContextVar[Mapping[str, object]] = ContextVar("context", default=MappingProxyType({}))
_LOGGER = logging.getLogger("gridfare")


class _JsonFormatter(logging.Formatter):
    def __init__(self, component: str):
        super().__init__()
        self._component = component

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "component": self._component,
            "message": record.getMessage(),
            **_CONTEXT.get(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        return json.dumps(line, default=str)


def start_logging(component: str, level: str) -> None:
    """Send this process's logs to standard error. Libraries log only warnings and errors."""
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonFormatter(component))
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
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
