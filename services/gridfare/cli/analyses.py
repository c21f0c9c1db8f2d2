"""One command an analysis."""

from pathlib import Path
from typing import Any

import click

from gridfare.cli.options import flags
from gridfare_contracts.v1.analyses import Analysis
from gridfare_shared.errors import NoSolutionError

_GRID = "GRID is a file, a folder, a zip or example:turkey."
_BIDS = "BIDS is a table of bids, or a grid to derive them from."


def remote_flags() -> list[click.Parameter]:
    return [
        click.Option(["--url"], metavar="URL", help="A gateway to use, in place of this process."),
        click.Option(
            ["--api-key"],
            envvar="GRIDFARE_API_KEY",
            show_envvar=True,
            metavar="KEY",
            help="The key for that gateway.",
        ),
    ]


def analysis_command(analysis: Analysis) -> click.Command:
    def run(
        grid: str,
        out: Path | None,
        report: Path | None,
        spreadsheet: bool,
        url: str | None,
        api_key: str | None,
        **options: Any,
    ) -> None:
        from gridfare.cli.display import progress_bar, show_result
        from gridfare.client import Client

        exit_code = 0
        with (
            progress_bar(analysis.name) as bar,
            Client(url, api_key=api_key, progress=bar) as client,
        ):
            try:
                result = getattr(client, analysis.name)(grid, **options)
            except NoSolutionError as error:
                result, exit_code = error.result, error.exit_code
            if out:
                result.write(out, spreadsheet=spreadsheet)
            if report:
                result.write_report(report)
        show_result(result, out, report)
        raise click.exceptions.Exit(exit_code)

    game = analysis.name == "game"
    question = (analysis.request.__doc__ or "").strip()
    folder = click.Path(file_okay=False, path_type=Path)
    return click.Command(
        analysis.name,
        callback=run,
        help=f"{question}\n\n{_BIDS if game else _GRID}",
        short_help=question.splitlines()[0].partition("? ")[0].rstrip("?")
        + "?" * ("?" in question),
        params=[
            click.Argument(["grid"], metavar="BIDS" if game else "GRID"),
            *flags(analysis.request),
            click.Option(["--out"], type=folder, help="Write summary.json and the tables here."),
            click.Option(
                ["--report"],
                type=click.Path(dir_okay=False, path_type=Path),
                help="Write the result as one HTML page.",
            ),
            click.Option(
                ["--spreadsheet"],
                is_flag=True,
                help="Write CSV for a spreadsheet, where an id such as =1+1 must stay text.",
            ),
            *remote_flags(),
        ],
    )
