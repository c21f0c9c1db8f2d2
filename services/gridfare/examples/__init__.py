"""The datasets that ship with Gridfare, named `example:<name>`. README.md here credits them."""

from functools import cache
from pathlib import Path

from gridfare_contracts.v1.errors import Finding
from gridfare_shared.errors import InputError
from gridfare_shared.findings import did_you_mean
from gridfare_shared.formats.datasets import Dataset, read_dataset
from gridfare_shared.formats.files import open_path

PREFIX = "example:"
_STYLISED = "example:turkey is a stylised model. It says nothing about the real market."


@cache
def example_paths() -> dict[str, Path]:
    paths = sorted(Path(__file__).parent.iterdir())
    listed = [p for p in paths if p.suffix == ".csv" or (p / "buses.csv").exists()]
    return {PREFIX + p.name.removesuffix(".csv"): p for p in listed}


@cache
def example(name: str) -> Dataset:
    """The dataset `example:<name>`, which keeps that name as its id."""
    paths = example_paths()
    if name not in paths:
        remedy = did_you_mean(name, paths) or f"There are: {', '.join(paths)}."
        finding = Finding(message=f'There is no "{name}".', value=name, remedy=remedy)
        raise InputError(finding, code="unknown_dataset")
    dataset = read_dataset(open_path(paths[name]))
    assumed = [_STYLISED] * (name == "example:turkey") + dataset.info.assumptions
    info = dataset.info.model_copy(update={"id": name, "name": name, "assumptions": assumed})
    return Dataset(info, dataset.content)
