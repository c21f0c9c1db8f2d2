"""`check` and `convert`."""

from pathlib import Path

import click

from gridfare.cli.analyses import remote_flags
from gridfare_shared.errors import InputError


@click.command(params=remote_flags())
@click.argument("file")
def check(file: str, url: str | None, api_key: str | None) -> None:
    """Say what a file holds, and list every fault in it."""
    from gridfare.cli.display import show_dataset
    from gridfare.client import Client

    with Client(url, api_key=api_key) as client:
        show_dataset(client.upload(file))


@click.command()
@click.argument("grid")
@click.argument("out", type=click.Path(path_type=Path))
def convert(grid: str, out: Path) -> None:
    """Write a grid in the native format, to a folder, .zip, .xlsx or .json."""
    from gridfare.cli.display import show_dataset
    from gridfare.examples import PREFIX, example
    from gridfare_shared.formats.datasets import read_dataset
    from gridfare_shared.formats.files import open_path
    from gridfare_shared.formats.output import write_grid
    from gridfare_shared.grid.model import Grid

    dataset = example(grid) if grid.startswith(PREFIX) else read_dataset(open_path(Path(grid)))
    if not isinstance(dataset.content, Grid):
        raise InputError(f"{grid} holds {dataset.info.kind}, not a grid.")
    write_grid(dataset.content, out)
    show_dataset(dataset.info)
    click.echo(f"Wrote {out}")
