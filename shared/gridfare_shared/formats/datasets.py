"""Reads whatever the user gave into a dataset, finding its format from its content."""

import hashlib
import pkgutil
from dataclasses import dataclass, fields
from functools import cache
from importlib import import_module
from types import ModuleType

from gridfare_contracts.v1.datasets import DatasetInfo
from gridfare_shared.errors import InputError
from gridfare_shared.findings import Findings
from gridfare_shared.formats import grids, tables
from gridfare_shared.formats.files import Bundle, File
from gridfare_shared.formats.unknown import unrecognised
from gridfare_shared.grid.build import build_grid
from gridfare_shared.grid.elements import TABLES
from gridfare_shared.grid.model import Grid


@dataclass(frozen=True)
class Dataset:
    """A validated grid, or another file kept as it came."""

    info: DatasetInfo
    content: Grid | File


def read_dataset(bundle: Bundle) -> Dataset:
    """Read and validate. Raises `InputError` with every finding."""
    findings = Findings()
    content: Grid | File
    if reader := next((r for r in _modules(grids) if r.recognises(bundle)), None):
        content = build_grid(reader.read(bundle, findings), findings)
        kind, form, counts = "grid", reader.FORMAT, content.counts()
    elif bundle.only and (
        table := next((t for t in _modules(tables) if t.recognises(bundle.only)), None)
    ):
        content, counts = bundle.only, table.check(bundle.only, findings)
        kind = form = table.KIND
        findings.raise_errors()
    else:
        raise InputError(
            unrecognised(bundle, _modules(grids), _modules(tables)), code="unknown_format"
        )
    info = DatasetInfo(
        id=_content_id(content, findings),
        name=bundle.name,
        kind=kind,
        format=form,
        counts=counts,
        warnings=findings.warning_texts,
        assumptions=findings.assumptions,
    )
    return Dataset(info, content)


@cache
def _modules(package: ModuleType) -> list[ModuleType]:
    names = sorted(m.name for m in pkgutil.iter_modules(package.__path__))
    return [import_module(f"{package.__name__}.{n}") for n in names if not n.startswith("_")]


def _content_id(content: Grid | File, findings: Findings) -> str:
    """A grid is hashed as read, so a corrected reader never serves its earlier reading."""
    digest = hashlib.sha256()
    if isinstance(content, File):
        digest.update(b"file" + content.data)
        return digest.hexdigest()[:32]
    arrays = [content.profile_names, content.multipliers]
    for name in TABLES:
        rows = getattr(content, name)
        arrays += [getattr(rows, field.name) for field in fields(rows)]
    for array in arrays:
        data = (
            "\0".join(array).encode(errors="replace") if array.dtype == object else array.tobytes()
        )
        digest.update(len(data).to_bytes(8) + data)
    digest.update(repr([findings.warning_texts, findings.assumptions]).encode())
    return digest.hexdigest()[:32]
