"""What the commands print."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import click
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

from gridfare.result import Result
from gridfare_contracts.v1.datasets import DatasetInfo

_NOTES_SHOWN = 12
_NOT_FIGURES = ("version", "status", "headline", "warnings", "assumptions")


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """A bar on a terminal. In a log, a line for each tenth once the work has proved long."""
    console = Console(stderr=True)
    columns = (title, BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(title, total=1.0)
        logged = 0

        def update(share: float) -> None:
            nonlocal logged
            bar.update(task, completed=share)
            if bar.disable and (bar.tasks[0].elapsed or 0) > 5 and int(share * 10) > logged:
                logged = int(share * 10)
                click.echo(f"{title}: {share:.0%}", err=True)

        yield update


def show_result(result: Result, out: Path | None, report: Path | None) -> None:
    summary = result.summary
    click.secho(f"{result.analysis}: {summary['status']}", bold=True)
    for sentence in summary["headline"]:
        click.echo(sentence, err=summary["status"] != "solved")
    figures = {
        name: _figure(value)
        for name, value in summary.items()
        if name not in _NOT_FIGURES and isinstance(value, str | int | float)
    }
    click.echo()
    for name, text in figures.items():
        click.echo(f"  {name:<{max(map(len, figures))}}  {text:>{max(map(len, figures.values()))}}")
    _show_notes("Warnings", summary["warnings"], _NOTES_SHOWN)
    _show_notes("Assumptions", summary["assumptions"], _NOTES_SHOWN)
    if out:
        click.echo(f"\nWrote summary.json and {len(result.tables)} tables to {out}")
        report = report or (out / "report.html" if "report.html" in result.files else None)
    elif result.tables:
        names = dict.fromkeys(name.partition("/")[0] for name in result.tables)
        click.echo(f"\nAdd --out DIR to write: {', '.join(names)}")
    if report:
        click.echo(f"Report: {report.resolve()}")


def show_dataset(info: DatasetInfo) -> None:
    kind = info.kind if info.kind == info.format else f"{info.kind}, read as {info.format}"
    click.secho(f"{info.name}: {kind}", bold=True)
    for name, number in info.counts.items():
        click.echo(f"  {number:>9,} {name}")
    _show_notes("Warnings", info.warnings, len(info.warnings))
    _show_notes("Assumptions", info.assumptions, len(info.assumptions))


def _figure(value: str | float) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.2f}" if abs(value) >= 1 or value == 0 else f"{value:.3g}"
    return f"{value:,}" if isinstance(value, int) else value


def _show_notes(title: str, notes: Sequence[str], limit: int) -> None:
    if notes:
        click.secho(f"\n{title}", bold=True)
    for note in notes[:limit]:
        click.echo(f"  - {note}")
    if len(notes) > limit:
        click.echo(f"  and {len(notes) - limit:,} more, in summary.json")
