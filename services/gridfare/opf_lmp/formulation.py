"""A grid's generators, links, storage and sheddable load as the columns of a `Program`."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridfare.opf_lmp.engine.program import Program, SideRows, placement
from gridfare_shared.arrays import Mask, Matrix, Positions, Sparse, Vector
from gridfare_shared.grid.model import Grid


class _Columns(NamedTuple):
    inject: Sparse
    lower: Matrix | Vector | float
    upper: Matrix | Vector | float
    cost: Matrix | Vector | float = 0.0
    square: Matrix | Vector | float = 0.0


@dataclass(frozen=True)
class Operating:
    """Each generator's range in each period, and what its ramp limits start from."""

    minimum_mw: Matrix
    available_mw: Matrix
    ramps: Mask
    """Periods by generators: whether the move into this period is limited."""
    before_mw: Vector
    """Output before the first period; NaN where it is not known."""

    @classmethod
    def of(cls, grid: Grid, before_mw: Vector | None = None) -> "Operating":
        available = np.nan_to_num(grid.available_mw(), posinf=np.inf, neginf=-np.inf)
        before = np.full(len(grid.generators), np.nan) if before_mw is None else before_mw
        return cls(grid.minimum_mw(), available, np.ones(available.shape, dtype=bool), before)


@dataclass(frozen=True)
class Formulation:
    """A program, and where each kind of thing stands among its columns."""

    program: Program
    spans: dict[str, slice]
    """steps (of generators), forward and back (links), shed, discharge, charge, level, spill."""
    unit: Positions
    """The generator of each step."""
    units: int
    shed_bus: Positions

    def part(self, x: Matrix, name: str) -> Matrix:
        return x[:, self.spans[name]]

    def by_unit(self, steps: Matrix) -> Matrix:
        return np.asarray((placement(self.units, self.unit) @ steps.T).T)

    def output_mw(self, x: Matrix) -> Matrix:
        return self.by_unit(self.part(x, "steps"))

    def unit_cost_per_h(self, x: Matrix) -> Matrix:
        """Each generator's variable cost."""
        cost, square, mw = (
            self.part(m, "steps") for m in (self.program.cost, self.program.square, x)
        )
        return self.by_unit((cost + square * mw) * mw)


def formulate(grid: Grid, operating: Operating, shed_price: float | None) -> Formulation:
    """Everything but the network: what can inject, between which bounds, at what cost."""
    periods, buses = len(grid.periods), len(grid.buses)
    unit, steps = _steps(grid, operating)
    demand = grid.demand_mw()
    sheddable = np.maximum(demand - grid.buses.shunt_mw, 0.0) * (shed_price is not None)
    shed_bus = np.flatnonzero(sheddable.any(axis=0))
    groups = {
        "steps": steps,
        **_links(grid),
        "shed": _Columns(
            placement(buses, shed_bus), 0.0, sheddable[:, shed_bus], shed_price or 0.0
        ),
        **_storage(grid),
    }
    widths = [group.inject.shape[1] for group in groups.values()]
    ends = np.cumsum(widths).tolist()
    spans = {name: slice(end - n, end) for name, n, end in zip(groups, widths, ends, strict=True)}
    matrices = {name: np.empty((periods, ends[-1])) for name in _Columns._fields[1:]}
    for name, matrix in matrices.items():
        for key, group in groups.items():
            matrix[:, spans[key]] = getattr(group, name)

    rows = [_storage_rows(grid, spans, ends[-1])] if len(grid.storage) else []
    if grid.couples_periods:
        rows.append(_ramp_rows(grid, operating, unit, ends[-1]))
    program = Program(
        hours=grid.periods.hours,
        inject=sparse.hstack([group.inject for group in groups.values()], format="csr"),
        demand_mw=demand + np.bincount(grid.links.to_bus, grid.links.loss_mw, buses),
        side=SideRows.stack(periods * ends[-1], rows),
        coupled=grid.couples_periods,
        **matrices,
    )
    return Formulation(program, spans, unit, len(grid.generators), shed_bus)


def _steps(grid: Grid, operating: Operating) -> tuple[Positions, _Columns]:
    """A column for each step of each cost curve: the part of [0, output] that lies in the step.

    A generator without offers has one step, without ends.
    """
    units = grid.generators
    offers = grid.offers.take(np.argsort(grid.offers.generator, kind="stable"))
    stacked = np.cumsum(offers.mw)
    earlier = (stacked - offers.mw)[np.searchsorted(offers.generator, offers.generator)]
    end = stacked - earlier + np.minimum(units.min_mw, 0)[offers.generator]
    plain = np.flatnonzero(~grid.has_offers())
    endless = np.full(len(plain), np.inf)
    unit = np.append(plain, offers.generator)
    start, end = np.append(-endless, end - offers.mw), np.append(endless, end)
    price = np.append(np.nan_to_num(units.cost_per_mwh[plain]), offers.price)
    origin, square = np.clip(0.0, start, end), units.cost_per_mw2h[unit]
    return unit, _Columns(
        inject=placement(len(grid.buses), units.bus[unit]),
        lower=np.clip(operating.minimum_mw[:, unit], start, end) - origin,
        upper=np.clip(operating.available_mw[:, unit], start, end) - origin,
        cost=grid.scaled(price, units.cost_profile[unit]) + 2 * square * origin,
        square=square,
    )


def _links(grid: Grid) -> dict[str, _Columns]:
    """Power sent each way, so that a link loses power whichever way it runs."""
    links, buses = grid.links, len(grid.buses)

    def one_way(sender: Positions, receiver: Positions, low: Vector, high: Vector) -> _Columns:
        inject = placement(buses, receiver, 1 - links.loss_fraction) - placement(buses, sender)
        return _Columns(inject, np.maximum(low, 0), np.maximum(high, 0), links.cost_per_mwh)

    return {
        "forward": one_way(links.from_bus, links.to_bus, links.min_mw, links.max_mw),
        "back": one_way(links.to_bus, links.from_bus, -links.max_mw, -links.min_mw),
    }


def _storage(grid: Grid) -> dict[str, _Columns]:
    storage = grid.storage
    at_bus = placement(len(grid.buses), storage.bus)
    nowhere = sparse.csr_array(at_bus.shape)
    inflow = grid.scaled(storage.inflow_mw, storage.inflow_profile)
    return {
        "discharge": _Columns(at_bus, 0.0, storage.max_mw, storage.cost_per_mwh),
        "charge": _Columns(-at_bus, 0.0, storage.max_charge_mw),
        "level": _Columns(nowhere, 0.0, storage.max_mwh),
        "spill": _Columns(nowhere, 0.0, np.maximum(inflow, 0.0)),
    }


def _storage_rows(grid: Grid, spans: dict[str, slice], width: int) -> SideRows:
    """level = kept · level before + hours · (η·charge − discharge/η + inflow − spill)."""
    storage, periods = grid.storage, len(grid.periods)
    period, unit = np.divmod(np.arange(periods * len(storage)), len(storage))
    hours = grid.periods.hours[period]
    kept = (1 - storage.loss_per_h[unit]) ** hours
    follows = (period > 0) | storage.cyclic[unit]
    terms = [
        ("level", period, np.ones(len(unit))),
        ("level", (period - 1) % periods, -kept * follows),
        ("charge", period, -hours * storage.charge_efficiency[unit]),
        ("discharge", period, hours / storage.discharge_efficiency[unit]),
        ("spill", period, hours),
    ]
    columns = np.concatenate([when * width + spans[name].start + unit for name, when, _ in terms])
    values = np.concatenate([value for _, _, value in terms])
    cells = (np.tile(np.arange(len(unit)), len(terms)), columns)
    matrix = sparse.csr_array((values, cells), shape=(len(unit), periods * width))
    matrix.eliminate_zeros()
    inflow = grid.scaled(storage.inflow_mw, storage.inflow_profile).ravel()
    given = hours * inflow + kept * storage.initial_mwh[unit] * ~follows
    return SideRows(matrix, given, given, period)


def _ramp_rows(grid: Grid, operating: Operating, unit: Positions, width: int) -> SideRows:
    """−down · hours ≤ output − output before ≤ up · hours."""
    units, periods = grid.generators, len(grid.periods)
    limited = operating.ramps & np.isfinite(
        np.minimum(units.ramp_up_mw_per_h, units.ramp_down_mw_per_h)
    )
    limited[0] &= np.isfinite(operating.before_mw)
    period, which = np.nonzero(limited)
    output = placement(len(units), unit)
    output.resize((len(units), width))
    change = sparse.eye_array(periods) - sparse.eye_array(periods, k=-1)
    matrix = sparse.kron(change, output, format="csr")[np.flatnonzero(limited)]
    before, hours = (
        np.where(period == 0, operating.before_mw[which], 0.0),
        grid.periods.hours[period],
    )
    up, down = units.ramp_up_mw_per_h[which] * hours, units.ramp_down_mw_per_h[which] * hours
    return SideRows(matrix, before - down, before + up, period)
