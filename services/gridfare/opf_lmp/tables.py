"""The result tables of one cleared run of periods."""

import numpy as np
import pandas as pd

from gridfare.opf_lmp import commitment
from gridfare.opf_lmp.market import Cleared, Dispatch, Rules
from gridfare.opf_lmp.pricing import bus_prices, shadow_prices
from gridfare_shared.arrays import Matrix
from gridfare_shared.grid.model import Grid
from gridfare_shared.tidy import tidy


def result_tables(cleared: Cleared, rules: Rules) -> dict[str, pd.DataFrame]:
    """`p_mw` is the market's schedule, and flows are those that the grid finally carries."""
    grid, market, final = cleared.grid, cleared.market, cleared.final
    periods, buses, units = grid.periods.id, grid.buses.id, grid.generators
    prices, shadow = bus_prices(cleared, rules.shed_price), shadow_prices(cleared)

    def outputs(scheduled: Matrix, carried: Matrix) -> dict[str, Matrix]:
        return {"p_mw": scheduled} | ({} if final is market else {"final_mw": carried})

    output = outputs(_output_mw(market), _output_mw(final))
    tables = {
        "prices": tidy(periods, {"bus": buses, **vars(prices)}),
        "dispatch": tidy(periods, {"generator": units.id, "bus": buses[units.bus], **output}),
        "flows": _flows(cleared, shadow),
        "periods": _periods(cleared, rules, prices.price, shadow),
    }
    if len(storage := grid.storage):
        power = outputs(_storage_mw(market), _storage_mw(final))
        state = {f"{n}_mw": final.formulation.part(final.x, n) for n in ("charge", "discharge")}
        state["level_mwh"] = final.formulation.part(final.x, "level")
        tables["storage"] = tidy(
            periods, {"storage": storage.id, "bus": buses[storage.bus]} | power | state
        )
    if len(grid.links):
        tables["links"] = _links(grid, final)
    if rules.shed_price is not None:
        shed = tidy(periods, {"bus": buses, "shed_mw": _shed_mw(grid, final)})
        tables["shed"] = shed[shed["shed_mw"] > 0].reset_index(drop=True)
    if cleared.network.n_1:
        tables["outages"] = _outages(grid, final)
    if rules.commitment:
        tables["commitment"] = _commitment(grid, market, prices.price)
    if rules.design == "zonal":
        tables |= _zonal(grid, market, prices.price)
    return tables


def _output_mw(dispatch: Dispatch) -> Matrix:
    return dispatch.formulation.output_mw(dispatch.x)


def _storage_mw(dispatch: Dispatch) -> Matrix:
    part = dispatch.formulation.part
    return part(dispatch.x, "discharge") - part(dispatch.x, "charge")


def _shed_mw(grid: Grid, dispatch: Dispatch) -> Matrix:
    return grid.at_buses(
        dispatch.formulation.part(dispatch.x, "shed"), dispatch.formulation.shed_bus
    )


def _link_mw(grid: Grid, dispatch: Dispatch) -> tuple[Matrix, Matrix]:
    """Power entering each link at its from end, and at its to end."""
    forward, back = (dispatch.formulation.part(dispatch.x, way) for way in ("forward", "back"))
    arrives = 1 - grid.links.loss_fraction
    return forward - arrives * back, back - arrives * forward + grid.links.loss_mw


def _flows(cleared: Cleared, shadow: Matrix) -> pd.DataFrame:
    grid, network, flow = cleared.grid, cleared.network, cleared.final.solution.flow_mw
    branches, buses = grid.branches, grid.buses.id
    nearest = np.where(
        network.high_mw - flow < flow - network.low_mw, network.high_mw, -network.low_mw
    )
    by_angle = (nearest < network.rating_mw) & (np.abs(np.abs(nearest) - np.abs(flow)) < 1e-3)
    limit = np.where(by_angle, nearest, network.rating_mw)
    columns = {
        "branch": branches.id,
        "from_bus": buses[branches.from_bus],
        "to_bus": buses[branches.to_bus],
        "flow_mw": flow,
        "limit_mw": np.where(np.isfinite(limit), limit, np.nan),
        "shadow_price": shadow,
    }
    if network.lossy:
        columns["loss_mw"] = network.loss_per_mw2 * flow**2
    if cleared.final is not cleared.market:
        injection = cleared.market.formulation.program.injection_mw(cleared.market.x)
        columns["scheduled_mw"] = network.dc.flows_mw(injection)
    return tidy(grid.periods.id, columns)


def _periods(cleared: Cleared, rules: Rules, price: Matrix, shadow: Matrix) -> pd.DataFrame:
    """Money and energy by period. The summary is their sum, so blocks of periods add up."""
    grid, market, final = cleared.grid, cleared.market, cleared.final
    hours, paid = grid.periods.hours, np.nan_to_num(price)
    served = grid.demand_mw() - _shed_mw(grid, market)
    supplied = grid.at_buses(_output_mw(market), grid.generators.bus)
    supplied += grid.at_buses(_storage_mw(market), grid.storage.bus)
    moves = [np.abs(mw(final) - mw(market)).sum(axis=1) for mw in (_output_mw, _storage_mw)]
    moved_mwh = hours * (moves[0] + moves[1])
    link_loss = np.add(*_link_mw(grid, final)).sum(axis=1)
    branch_loss = final.solution.flow_mw**2 @ cleared.network.loss_per_mw2
    lowest, highest = np.fmin.reduce(price, axis=1), np.fmax.reduce(price, axis=1)
    congested = (shadow > 0).any(axis=1) | (moved_mwh > 1e-3) & (not cleared.network.lossy)
    congested[final.solution.binding.period] = True
    if rules.design == "zonal":
        congested |= highest - lowest > 1e-6
    return pd.DataFrame(
        {
            "period": grid.periods.id,
            "hours": hours,
            "total_cost": market.cost(),
            "load_payment": hours * (paid * served).sum(axis=1),
            "generator_revenue": hours * (paid * supplied).sum(axis=1),
            "redispatch_cost": final.cost() - market.cost() + rules.premium * moved_mwh,
            "redispatch_mwh": moved_mwh,
            "demand_mwh": hours * served.sum(axis=1),
            "shed_mwh": hours * _shed_mw(grid, final).sum(axis=1),
            "loss_mwh": hours * (link_loss + branch_loss),
            "min_price": lowest,
            "max_price": highest,
            "congested": congested,
        }
    )


def _links(grid: Grid, dispatch: Dispatch) -> pd.DataFrame:
    links, buses = grid.links, grid.buses.id
    from_mw, to_mw = _link_mw(grid, dispatch)
    ends = {"link": links.id, "from_bus": buses[links.from_bus], "to_bus": buses[links.to_bus]}
    return tidy(
        grid.periods.id, ends | {"from_mw": from_mw, "to_mw": to_mw, "loss_mw": from_mw + to_mw}
    )


def _outages(grid: Grid, dispatch: Dispatch) -> pd.DataFrame:
    """The limits that bind after an outage."""
    solution = dispatch.solution
    rows = np.lexsort((solution.binding.outage, solution.binding.branch, solution.binding.period))
    rows = rows[solution.binding.outage[rows] >= 0]
    limits = solution.binding.take(rows)
    return pd.DataFrame(
        {
            "period": grid.periods.id[limits.period],
            "branch": grid.branches.id[limits.branch],
            "outage": grid.branches.id[limits.outage],
            "flow_mw": limits.flows(solution.flow_mw),
            "limit_mw": limits.high,
            "shadow_price": np.abs(solution.limit_dual[rows]),
        }
    )


def _commitment(grid: Grid, market: Dispatch, price: Matrix) -> pd.DataFrame:
    hours, units = grid.periods.hours[:, np.newaxis], grid.generators
    columns = {
        "generator": units.id,
        "on": market.on,
        "start": market.on & ~commitment.was_on(grid, market.on),
        "cost": hours * market.formulation.unit_cost_per_h(market.x) + market.fixed_cost,
        "revenue": hours * np.nan_to_num(price[:, units.bus]) * _output_mw(market),
    }
    free = commitment.switchable(grid)
    return tidy(grid.periods.id, {name: values[..., free] for name, values in columns.items()})


def _zonal(grid: Grid, market: Dispatch, price: Matrix) -> dict[str, pd.DataFrame]:
    stage, periods, program = market.stage, grid.periods.id, market.stage.program
    zone_price = price[:, np.unique(stage.node, return_index=True)[1]]
    own = market.formulation.program.width
    exported = -(program.inject[:, own:] @ market.solution.x[:, own:].T).T
    columns = {"zone": stage.names, "price": zone_price, "net_export_mw": exported}
    tables = {"zones": tidy(periods, columns)}
    if stage.borders is not None:
        sender, receiver = stage.borders
        flow = market.solution.x[:, own:]
        limit = np.where(flow >= 0, program.upper[:, own:], -program.lower[:, own:])
        columns = {
            "from_zone": stage.names[sender],
            "to_zone": stage.names[receiver],
            "flow_mw": flow,
            "limit_mw": np.where(np.isfinite(limit), limit, np.nan),
            "shadow_price": np.abs(zone_price[:, sender] - zone_price[:, receiver]),
        }
        tables["borders"] = tidy(periods, columns)
    return tables
