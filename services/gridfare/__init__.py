"""Price an electricity grid.

    import gridfare
    result = gridfare.Client().prices("example:turkey")
    result.summary["total_cost"], result.tables["prices"]

The names in `__all__` are the Python interface. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gridfare_shared.errors import GridfareError, InputError, NoSolutionError, UnreachableError

if TYPE_CHECKING:
    from gridfare.client import Client
    from gridfare.result import Result

__all__ = ["Client", "GridfareError", "InputError", "NoSolutionError", "Result", "UnreachableError"]

_LAZY = {"Client": "gridfare.client", "Result": "gridfare.result"}


def __getattr__(name: str) -> Any:
    """Import pandas only when the client is asked for, so that `gridfare --help` is quick."""
    if name in _LAZY:
        return getattr(import_module(_LAZY[name]), name)
    raise AttributeError(f"module 'gridfare' has no attribute {name!r}")
