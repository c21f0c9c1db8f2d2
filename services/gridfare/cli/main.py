"""The entry point: the commands, and the one place where errors become exit codes."""

import sys
import traceback

import click

from gridfare.cli.analyses import analysis_command
from gridfare.cli.files import check, convert
from gridfare.cli.platform import COMMANDS
from gridfare_contracts.v1.analyses import ANALYSES
from gridfare_shared.errors import GridfareError


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="gridfare")
def gridfare() -> None:
    """Price an electricity grid. Try: gridfare prices example:turkey

    \b
    Exit codes: 0 done, 2 bad input, 3 no solution, 4 gateway unreachable, 1 our bug.
    """


for _command in (*map(analysis_command, ANALYSES.values()), check, convert, *COMMANDS):
    gridfare.add_command(_command)


def main(arguments: list[str] | None = None) -> None:
    try:
        gridfare.main(arguments, prog_name="gridfare")
    except GridfareError as error:
        for finding in error.findings:
            click.echo("Warning: " * (finding.severity == "warning") + str(finding), err=True)
        if not error.findings:
            click.echo(str(error), err=True)
        sys.exit(error.exit_code)
    except Exception:
        traceback.print_exc()
        click.echo("This is a bug in Gridfare. Please report it with the lines above.", err=True)
        sys.exit(1)
