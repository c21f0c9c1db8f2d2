"""AC power flow, period after period. Each starts from the solution of the one before."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from gridfare.powerflow.islands import Islands
from gridfare.powerflow.newton import Newton, Point
from gridfare.powerflow.nodes import Nodes
from gridfare.powerflow.schedule import Schedule, Units
from gridfare.powerflow.starts import Starts
from gridfare.powerflow.state import State, at_buses
from gridfare.powerflow.voltage_control import VoltageControl
from gridfare_shared.arrays import Mask, Matrix, Vector
from gridfare_shared.grid.admittance import Phasors
from gridfare_shared.grid.elements import BASE_MVA
from gridfare_shared.grid.model import Grid

COLLAPSED_PU = 0.5
"""A solution with a voltage below this is kept only if no other start finds a better one."""
_LIMIT_MVAR = 1e-5
_BISECTIONS = 6


@dataclass(eq=False)
class DivergedError(Exception):
    """No solution was found for one period. Arrays are by bus."""

    period: int
    mismatch_mva: Phasors
    """What the bus lacks at the best point reached."""
    at_limit: Mask
    """Its units had been fixed at a reactive limit."""
    solvable: float
    """The largest share of the period's load and generation that did solve."""
    vm_pu: Vector
    """At that share."""


class AcFlow:
    """The AC equations of one grid. `tick` is told the share of the periods that is done."""

    def __init__(
        self,
        grid: Grid,
        units: Units,
        islands: Islands,
        shares: Matrix,
        tick: Callable[[float], None],
        *,
        q_limits: bool,
    ):
        self._grid, self._units, self._islands, self._shares = grid, units, islands, shares
        self._tick, self._q_limits = tick, q_limits
        self.nodes = nodes = Nodes(grid)
        self.control = VoltageControl.of(units, islands, nodes)
        self._island = islands.of_bus[nodes.first_bus]
        self._live = islands.live[self._island]
        self._references = nodes.of_bus[islands.reference[islands.live]]
        self._sharing = nodes.total(shares.max(axis=0), units.bus) > 0
        self._starts = Starts(grid, islands, nodes, self.control.v_pu)
        self._period = 0
        self._newton = self._equations(self._live & np.isnan(self.control.v_pu))
        self._last: Phasors | None = None

    def solve(self, schedule: Schedule) -> State:
        """Raises `DivergedError` at the first period that has no solution."""
        grid, units, nodes, control = self._grid, self._units, self.nodes, self.control
        live = self._islands.energised
        unit_mva = (schedule.unit_mw + 1j * units.q_mvar) * live[units.bus]
        unit_mva.imag[:, control.unit] = 0
        load_mva = -(schedule.load_mw + 1j * schedule.load_mvar) * live[grid.loads.bus]
        net = at_buses(grid, unit_mva, units.bus) + at_buses(grid, load_mva, grid.loads.bus)
        voltage, steps = np.empty_like(net), np.zeros(len(net), dtype=np.int64)
        island = self._islands.of_bus[units.bus]
        for period, share in enumerate(self._shares):
            self._period = period
            self._tick(period / len(net))
            scheduled = np.zeros(nodes.size, dtype=complex)
            np.add.at(scheduled, nodes.of_bus, net[period] / BASE_MVA)
            point, steps[period] = self._solve_period(scheduled, nodes.total(share, units.bus))
            voltage[period] = point.voltage[nodes.of_bus] * nodes.ratio
            unit_mva.real[period] += BASE_MVA * point.slack[island] * share
            node_mvar = BASE_MVA * (point.power - scheduled).imag
            unit_mva.imag[period, control.unit] = control.share(node_mvar)

        branches, vm_pu = grid.branches, np.abs(voltage)
        ends = voltage[:, branches.from_bus], voltage[:, branches.to_bus]
        shunt_mva = vm_pu**2 * (1j * grid.buses.shunt_mvar - grid.buses.shunt_mw)
        va_deg = np.angle(voltage, deg=True) * live
        flows = nodes.branches.powers_mva(*ends)
        state = State(vm_pu, va_deg, unit_mva, load_mva, shunt_mva, *flows, steps)
        if (tie := nodes.branches.tie).any():
            through = nodes.through_ties_mva(state.injected_mva(grid, units) - state.sent_mva(grid))
            state.from_mva[:, tie] += through
            state.to_mva[:, tie] -= through
        return state

    def _equations(self, free: Mask) -> Newton:
        return Newton(
            self.nodes.admittance,
            self._island,
            self._references,
            self._live,
            free,
            self._sharing,
            lambda: self._tick(self._period / len(self._shares)),
        )

    def _solve_period(self, scheduled: Phasors, share: Vector) -> tuple[Point, int]:
        """With reactive limits, fix every node beyond its limit there and solve again."""
        newton, control = self._newton, self.control
        newton.steps = 0
        point = self._converge(newton, self._last, scheduled, share)
        self._last, steps = point.voltage, newton.steps
        while self._q_limits:
            mvar = BASE_MVA * (point.power - scheduled).imag
            allowed = np.clip(
                mvar, control.total(control.min_mvar), control.total(control.max_mvar)
            )
            beyond = (np.abs(mvar - allowed) > _LIMIT_MVAR) & self._live & ~newton.free
            beyond[self._references] = False
            if not beyond.any():
                break
            scheduled = scheduled + 1j * allowed * beyond / BASE_MVA
            newton = self._equations(newton.free | beyond)
            point = self._converge(newton, point.voltage, scheduled, share)
            steps += newton.steps
        return point, steps

    def _converge(
        self, newton: Newton, last: Phasors | None, scheduled: Phasors, share: Vector
    ) -> Point:
        """Try each start in turn, and then approach the schedule from a lighter one."""
        tried = []
        for start, damped in self._attempts(newton, last, scheduled, share):
            point = newton.solve(start, scheduled, share, damped=damped)
            if point.solved and self._lowest_pu(point) > COLLAPSED_PU:
                return point
            tried.append(point)
        if solved := [point for point in tried if point.solved]:
            return max(solved, key=self._lowest_pu)

        low, high, reached = 0.0, 1.0, None
        for _ in range(_BISECTIONS):
            part = (low + high) / 2
            mw = BASE_MVA * part * scheduled.real
            start = reached.voltage if reached else self._starts.linear(newton.free, mw, share)
            point = newton.solve(start, part * scheduled, share, damped=True)
            low, high, reached = (part, high, point) if point.solved else (low, part, reached)
        if reached:
            tried.append(newton.solve(reached.voltage, scheduled, share, damped=True))
            if tried[-1].solved:
                return tried[-1]
        best, node = min(tried, key=lambda p: np.nan_to_num(p.norm, nan=np.inf)), self.nodes.of_bus
        mismatch = np.zeros(len(node), dtype=complex)
        mismatch[self.nodes.first_bus] = BASE_MVA * newton.mismatch(best)
        at_limit = (newton.free & ~self._newton.free)[node]
        vm_pu = np.abs((reached or best).voltage[node] * self.nodes.ratio)
        raise DivergedError(self._period, mismatch, at_limit, low, vm_pu)

    def _lowest_pu(self, point: Point) -> float:
        return float(np.abs(point.voltage[self._live]).min(initial=1.0))

    def _attempts(
        self, newton: Newton, last: Phasors | None, scheduled: Phasors, share: Vector
    ) -> Iterator[tuple[Phasors, bool]]:
        """Voltages to start from, and whether to damp the steps."""
        if last is not None:
            yield last, False
        if (stored := self._starts.stored(newton.free)) is not None:
            yield stored, False
        linear = self._starts.linear(newton.free, BASE_MVA * scheduled.real, share)
        yield linear, True
        yield linear, False
