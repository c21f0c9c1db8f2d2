"""`serve`, `gateway` and `worker`. A flag stands in front of its GRIDFARE_* setting."""

import sys
from pathlib import Path
from typing import get_args

import click

from gridfare_contracts.v1.base import Service
from gridfare_shared.errors import InputError

_SERVICES = get_args(Service)
_PORT = click.IntRange(0, 65535)

_host = click.option("--host", help="The address to listen on.  [default: 127.0.0.1]")
_port = click.option("--port", type=_PORT, metavar="N", help="0 picks a free one.  [default: 8000]")
_data = click.option(
    "--data",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="The folder for datasets and results.  [default: gridfare-data]",
)


def _replicas(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> dict[str, int]:
    pairs = [entry.partition("=")[::2] for entry in given]
    if not all(name in _SERVICES and n.isdecimal() and int(n) <= 256 for name, n in pairs):
        raise click.BadParameter(f"Give SERVICE=N, N up to 256, for: {', '.join(_SERVICES)}.")
    return {service: int(count) for service, count in pairs}


def _need_fork() -> None:
    if sys.platform == "win32":
        raise InputError("The platform does not run on Windows itself. Use WSL or the containers.")


@click.command()
@_host
@_port
@_data
@click.option(
    "--scale",
    metavar="SERVICE=N",
    multiple=True,
    callback=_replicas,
    help="Run N workers of a service, in place of one. May be repeated.",
)
def serve(host: str | None, port: int | None, data: Path | None, scale: dict[str, int]) -> None:
    """Run the whole platform on this machine."""
    from gridfare.platform.process import prepared
    from gridfare_shared.runtime.settings import load_settings

    def ready(url: str) -> None:
        click.echo(f"Gridfare is ready at {url} (Ctrl-C stops it)")

    _need_fork()
    settings = load_settings(host=host, port=port, data=data)
    with prepared() as scratch:
        from gridfare.platform.serve import serve

        serve(settings, scale, scratch, ready)


@click.command()
@_host
@_port
@_data
def gateway(host: str | None, port: int | None, data: Path | None) -> None:
    """Run the gateway alone, on GRIDFARE_REDIS_URL."""
    from gridfare.platform.process import listen_as_gateway, prepared
    from gridfare_shared.runtime.settings import load_settings

    _need_fork()
    settings = load_settings(host=host, port=port, data=data)
    with prepared(), listen_as_gateway(settings) as listener:
        from gridfare.gateway.server import run_gateway

        raise click.exceptions.Exit(run_gateway(settings, listener))


@click.command()
@click.argument("service", type=click.Choice(_SERVICES))
@click.option("--host", help="The address for metrics and probes.  [default: 127.0.0.1]")
@click.option("--port", type=_PORT, metavar="N", help="Serve metrics and probes on this port.")
@_data
def worker(service: str, host: str | None, port: int | None, data: Path | None) -> None:
    """Run one worker of a service, on GRIDFARE_REDIS_URL."""
    from gridfare.platform.process import prepared
    from gridfare_shared.runtime.settings import load_settings

    _need_fork()
    settings = load_settings(worker_host=host, worker_port=port, data=data)
    with prepared():
        from gridfare.plans.operations import operations
        from gridfare.platform.worker import run_worker

        operations(service)  # Imported in the parent, so that each new child starts with it.
        raise click.exceptions.Exit(run_worker(service, settings))


COMMANDS = (serve, gateway, worker)
