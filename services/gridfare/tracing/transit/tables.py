"""The result tables of `losses` that have a period."""

import numpy as np
import pandas as pd
from scipy import sparse

from gridfare.tracing.transit.allocation import Owners, Transit
from gridfare.tracing.transit.currents import Currents
from gridfare_shared.arrays import Matrix, Vector
from gridfare_shared.grid.contracts import UNCONTRACTED, Contracts
from gridfare_shared.grid.model import Grid
from gridfare_shared.tidy import tidy


def period_tables(
    grid: Grid,
    solved: Currents,
    transit: Transit,
    distribution: str,
    deals: Contracts,
    owners: Owners,
) -> dict[str, pd.DataFrame]:
    periods, buses, branches = grid.periods.id, grid.buses.id, grid.branches
    in_period = sparse.eye_array(len(periods), format="csr")[deals.period].T
    by_owner = sparse.eye_array(len(owners.id), format="csr")[owners.of_branch]
    loss_mw = transit.loss_per_mw * deals.mw[:, np.newaxis]
    rest_mw = transit.loss_mw[distribution] @ by_owner - in_period @ loss_mw
    totals = {f"{name}_loss_mw": mw.sum(axis=1) for name, mw in transit.loss_mw.items()}
    totals |= {
        "contract_mw": in_period @ deals.mw,
        "contract_loss_mw": in_period @ loss_mw.sum(axis=1),
        "loss_cost": grid.periods.hours * (in_period @ loss_mw @ owners.loss_price),
    }
    by_branch: dict[str, np.ndarray] = {
        "branch": branches.id,
        "from_bus": buses[branches.from_bus],
        "to_bus": buses[branches.to_bus],
        "owner": owners.id[owners.of_branch],
    }
    for name, current in transit.current.items():
        forward = (current * np.conj(solved.voltage_pu[:, branches.to_bus])).real
        by_branch[f"{name}_mva"] = np.copysign(np.abs(current), forward)
        by_branch[f"{name}_loss_mw"] = transit.loss_mw[name]
    dispatch = {"generator": grid.generators.id, "bus": buses[grid.generators.bus]}
    outputs = {"p_mw": transit.output_mw, "economic_mw": transit.economic_mw}
    correction = transit.loss_per_mw @ owners.loss_price
    return {
        **_contract_tables(grid, deals, owners, np.vstack([loss_mw, rest_mw]), correction),
        "periods": pd.DataFrame({"period": periods, "hours": grid.periods.hours, **totals}),
        "branches": tidy(periods, by_branch),
        "dispatch": tidy(periods, dispatch | outputs),
    }


def _contract_tables(
    grid: Grid, deals: Contracts, owners: Owners, loss_mw: Matrix, correction: Vector
) -> dict[str, pd.DataFrame]:
    """`loss_mw` is by owner: a row a contract, and then one a period for what is uncontracted."""
    periods = len(grid.periods)
    period = np.append(deals.period, np.arange(periods))
    order = np.argsort(period, kind="stable")

    def column(values: np.ndarray, uncontracted: object) -> np.ndarray:
        return np.append(values, np.full(periods, uncontracted, dtype=values.dtype))[order]

    when, id = grid.periods.id[period[order]], column(deals.id, UNCONTRACTED)
    loss_mw = loss_mw[order] + 0.0
    cost = loss_mw * owners.loss_price * grid.periods.hours[period[order], np.newaxis] + 0.0
    contracts = {
        "period": when,
        "contract": id,
        "generator": column(grid.generators.id[deals.generator], ""),
        "load": column(grid.loads.id[deals.load], ""),
        "mw": column(deals.mw, np.nan),
        "price": column(deals.price, np.nan),
        "loss_mw": loss_mw.sum(axis=1),
        "corrected_price": column(deals.price + correction, np.nan),
        "loss_cost": cost.sum(axis=1),
    }
    networks = {
        "period": np.repeat(when, len(owners.id)),
        "contract": np.repeat(id, len(owners.id)),
        "owner": np.tile(owners.id, len(id)),
        "loss_mw": loss_mw.ravel(),
        "loss_price": np.tile(owners.loss_price, len(id)),
        "loss_cost": cost.ravel(),
    }
    return {"contracts": pd.DataFrame(contracts), "networks": pd.DataFrame(networks)}
