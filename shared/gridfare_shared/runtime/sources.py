"""A request's datasets, ready to use. Planners and services see the same grid through this."""

from contextlib import suppress

from gridfare_contracts.v1.base import Request
from gridfare_contracts.v1.errors import Finding
from gridfare_shared.errors import InputError
from gridfare_shared.findings import Findings, count
from gridfare_shared.formats.files import File
from gridfare_shared.formats.overlays import apply_overlays
from gridfare_shared.grid.model import Grid
from gridfare_shared.runtime.workspace import Datasets


class Sources:
    """Opens datasets for requests. What reading them raised is collected in `findings`."""

    def __init__(self, datasets: Datasets):
        self._datasets = datasets
        self.findings = Findings()

    def kind(self, id: str) -> str:
        """`grid`, or the kind of table."""
        return self._datasets.dataset(id).info.kind

    def name(self, id: str) -> str:
        """The name of the file that a dataset came from."""
        return self._datasets.dataset(id).info.name

    def file(self, id: str, option: str) -> File:
        """The file that an option names."""
        dataset = self._datasets.dataset(id)
        if not isinstance(dataset.content, File):
            message = f"{dataset.info.name} is a whole grid, and a single table is needed here."
            raise InputError(Finding(message=message, column=option, value=id))
        return dataset.content

    def whole_grid(self, request: Request) -> Grid:
        """The grid with its overlays, in all its periods, with what is out of service too."""
        dataset = self._datasets.dataset(request.grid)
        if not isinstance(dataset.content, Grid):
            message = f"{dataset.info.name} holds {dataset.info.kind}, and a grid is needed here."
            raise InputError(Finding(message=message, column="grid", value=request.grid))
        for warning in dataset.info.warnings:
            self.findings.warn(warning)
        for assumption in dataset.info.assumptions:
            self.findings.assume(assumption)
        costs = self.file(request.costs, "costs") if request.costs else None
        profiles = self.file(request.profiles, "profiles") if request.profiles else None
        grid = apply_overlays(dataset.content, costs, profiles, request.demand, self.findings)
        self.findings.raise_errors()
        return grid

    def grid(self, request: Request) -> Grid:
        """What is in service, in the periods that the request asks for."""
        grid = self.whole_grid(request)
        span = period_span(request, len(grid.periods))
        return grid.during(slice(span.start, span.stop)).active()

    def grid_to_draw(self, request: Request) -> Grid | None:
        """The grid behind a result. None for a table of bids, or once the grid is deleted."""
        grid = None
        with suppress(InputError):
            grid = self.whole_grid(request).active()
            grid = self.grid(request)  # The periods may count in given prices, not in the grid.
        return grid


def period_span(request: Request, periods: int) -> range:
    """The positions that the request's `periods` selects out of so many."""
    start, stop = (int(end) if end else None for end in (request.periods or ":").split(":"))
    span = range(periods)[start:stop]
    if not span:
        raise InputError(
            Finding(
                message=f"{request.periods} selects none of the {count(periods, 'period')}.",
                column="periods",
                value=request.periods,
                remedy=f"Positions count from 0, so 0:{periods} is all of them.",
            )
        )
    return span
