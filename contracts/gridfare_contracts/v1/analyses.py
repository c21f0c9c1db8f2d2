"""The analyses, by the one name that is their command, route and client method."""

from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec

from gridfare_contracts.v1.base import Request, Summary

_NAMES = ("prices", "powerflow", "trace", "losses", "tariff", "zones", "game", "study")


@dataclass(frozen=True)
class Analysis:
    """The request and summary models of one analysis."""

    name: str
    request: type[Request]
    summary: type[Summary]


def _analysis(name: str) -> Analysis:
    module = import_module(f"{__package__}.{name}")
    title = name.title()
    return Analysis(name, getattr(module, f"{title}Request"), getattr(module, f"{title}Summary"))


ANALYSES = {name: _analysis(name) for name in _NAMES if find_spec(f"{__package__}.{name}")}
