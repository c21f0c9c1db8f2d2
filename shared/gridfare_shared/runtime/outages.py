"""How a worker sits out an outage of Redis or the store, in place of losing its work."""

import logging
import time
from collections.abc import Callable
from itertools import count
from typing import TypeVar

from gridfare_shared.errors import UnreachableError
from gridfare_shared.runtime.logs import log

T = TypeVar("T")

_PAUSE_S = 0.5
_TRIES_A_LOG_LINE = 60


def patiently(action: Callable[[], T]) -> T:
    """Repeat an action that is safe to repeat until what it needs is available."""
    tries = count()
    while True:
        try:
            return action()
        except UnreachableError as error:
            if next(tries) % _TRIES_A_LOG_LINE == 0:
                log("waiting out an outage", logging.WARNING, code=error.code, cause=cause(error))
            time.sleep(_PAUSE_S)


def cause(error: Exception) -> str:
    """What went wrong underneath, for the operator's log. It may name hosts and paths."""
    return str(error.__cause__ or error)
