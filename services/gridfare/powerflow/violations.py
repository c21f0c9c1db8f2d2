"""Every limit that a solved state breaks."""

import numpy as np
import pandas as pd

from gridfare.powerflow.islands import Islands
from gridfare.powerflow.schedule import Units, link_min_mw
from gridfare.powerflow.state import State
from gridfare_contracts.v1.powerflow import PowerflowRequest
from gridfare_shared.arrays import Labels, Matrix, Vector
from gridfare_shared.grid.model import Grid

MARGIN_MW, MARGIN_PU, MARGIN_DEG = 1e-3, 1e-6, 1e-3
"""An optimal dispatch sits on its limits, so a limit is broken only by more than this."""
USUAL_PU = (0.9, 1.1)
VOLTAGE_KINDS = ("low_voltage", "high_voltage")


def carried_mva(state: State) -> Matrix:
    """The apparent power at each branch's heavier end."""
    return np.maximum(np.abs(state.from_mva), np.abs(state.to_mva))


def loading(mva: Matrix, limit_mw: Vector) -> Matrix:
    """The share of the rating that is used. NaN where there is none, or it is 0."""
    return mva / np.where(np.isfinite(limit_mw) & (limit_mw > 0), limit_mw, np.nan)


def find_violations(
    request: PowerflowRequest, grid: Grid, units: Units, islands: Islands, state: State
) -> pd.DataFrame:
    """In order of period."""
    found: list[tuple[np.ndarray, ...]] = []

    def check(
        kinds: tuple[str, str],
        ids: Labels,
        values: Matrix,
        limits: tuple[Matrix | float, Matrix | float],
        margin: float = MARGIN_MW,
    ) -> None:
        for kind, sign, limit in zip(kinds, (-1, 1), limits, strict=True):
            period, at = np.nonzero(sign * (values - limit) > margin)
            bound = np.broadcast_to(limit, values.shape)[period, at]
            found.append(
                (period, np.full(len(at), kind, object), ids[at], values[period, at], bound)
            )

    buses, branches, plants, links = grid.buses, grid.branches, grid.generators, grid.links
    dead = np.where(islands.energised, 0, np.nan)
    check(("", "overload"), branches.id, carried_mva(state), (-np.inf, branches.limit_mw))
    across = state.va_deg[:, branches.from_bus] - state.va_deg[:, branches.to_bus]
    if request.model == "ac":
        across = (across + 180) % 360 - 180
    angles = (branches.min_angle_deg, branches.max_angle_deg)
    check(("angle", "angle"), branches.id, across + dead[branches.from_bus], angles, MARGIN_DEG)
    output = state.unit_mva.real + dead[units.bus]
    least = np.minimum(grid.minimum_mw(), np.where(output[:, units.generators] == 0, 0, np.inf))
    check(
        ("generator_mw",) * 2, plants.id, output[:, units.generators], (least, grid.available_mw())
    )
    charge = np.where(
        np.isnan(grid.storage.max_charge_mw), grid.storage.max_mw, grid.storage.max_charge_mw
    )
    check(
        ("storage_mw",) * 2,
        grid.storage.id,
        output[:, units.storage],
        (-charge, grid.storage.max_mw),
    )
    back = link_min_mw(links)
    check(("link_mw",) * 2, links.id, -output[:, units.from_ends], (back, links.max_mw))
    if request.model == "ac":
        low = request.min_voltage or np.nan_to_num(buses.min_v_pu, nan=USUAL_PU[0])
        high = request.max_voltage or np.where(buses.max_v_pu > 0, buses.max_v_pu, USUAL_PU[1])
        check(VOLTAGE_KINDS, buses.id, state.vm_pu + dead, (low, high), MARGIN_PU)
        mvar = state.unit_mva.imag + dead[units.bus]
        for kind in ("generator", "link"):
            own = units.kind == kind
            limits = (units.min_mvar[own], units.max_mvar[own])
            check((f"{kind}_mvar",) * 2, units.id[own], mvar[:, own], limits)

    period, *rest = (np.concatenate(column) for column in zip(*found, strict=True))
    order = np.argsort(period, kind="stable")
    columns = dict(zip(("kind", "id", "value", "limit"), (c[order] for c in rest), strict=True))
    return pd.DataFrame({"period": grid.periods.id[period[order]]} | columns)
