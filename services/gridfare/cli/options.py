"""Command-line flags, derived from the fields of a request model."""

from collections.abc import Iterator
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import click
from pydantic.fields import FieldInfo

from gridfare_contracts.v1.base import Request, file_options


def flags(kind: type[Request]) -> list[click.Parameter]:
    """A flag for each option: the analysis's own first, then those that it inherits."""
    inherited = next(base for base in kind.__mro__[1:] if issubclass(base, Request)).model_fields
    names = sorted(kind.model_fields, key=lambda name: name in inherited)
    files = file_options(kind)
    return [
        _flag(name, kind.model_fields[name], name in files)
        for name in names
        if name not in ("version", "grid")
    ]


def _flag(name: str, field: FieldInfo, takes_file: bool) -> click.Option:
    """Values go to pydantic as text, so that every caller gets the same checks and messages."""
    flag = "--" + name.replace("_", "-")
    members = list(_members(field.annotation))
    default = None if field.is_required() else field.get_default(call_default_factory=True)
    text = field.description or ""
    if members == [bool]:
        spelling = flag if default is False else f"{flag}/--no-{flag[2:]}"
        return click.Option([spelling, name], is_flag=True, default=None, help=text)
    if default not in (None, [], ()):
        shown = ",".join(map(str, default)) if isinstance(default, list | tuple) else default
        text += f"  [default: {shown}]"
    listed = any(get_origin(member) in (list, tuple) for member in members)
    words = dict.fromkeys(_metavar(member, takes_file) for member in members)
    return click.Option(
        [flag, name],
        metavar="START:STOP" if name == "periods" else "|".join(words),
        required=field.is_required(),
        callback=_split if listed and not takes_file else None,
        help=text,
    )


def _members(annotation: Any) -> Iterator[Any]:
    if get_origin(annotation) is Annotated:
        yield from _members(get_args(annotation)[0])
    elif get_origin(annotation) in (Union, UnionType):
        for member in get_args(annotation):
            yield from _members(member)
    elif annotation is not NoneType:
        yield annotation


def _metavar(member: Any, takes_file: bool) -> str:
    if get_origin(member) is Literal:
        return "|".join(map(str, get_args(member)))
    if get_origin(member) in (list, tuple):
        return _metavar(next(_members(get_args(member)[0])), False) + ",…"
    return {int: "N", float: "X"}.get(member, "FILE" if takes_file else "TEXT")


def _split(_: click.Context, __: click.Parameter, value: str | None) -> list[str] | None:
    return None if value is None else [part.strip() for part in value.split(",")]
