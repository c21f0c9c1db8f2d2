"""Generators, loads, storage units and links as native tables."""

from typing import Any

import numpy as np

from gridfare_shared.arrays import Labels, Mask, Vector
from gridfare_shared.findings import some
from gridfare_shared.formats.grids._pypsa.network import Component
from gridfare_shared.formats.grids._pypsa.profiles import Profiles
from gridfare_shared.table import Table

_NAN = float("nan")


def generator_table(units: Component, v_pu: Vector, profiles: Profiles) -> Table:
    """`sign` scales a generator's power, so a negative one swaps its two limits."""
    sign, committable = units.number("sign", 1), units.flag("committable")
    units.refuse(sign == 0, "sign", "A sign of 0 is not modelled.", "Use 1 or -1.")
    nominal = units.capacity("p_nom") * sign
    top, top_profile = profiles.split(
        units, "p_max_pu", units.varying("p_max_pu", 1), per_unit=True
    )
    lowest = units.varying("p_min_pu")
    floor, floor_profile = profiles.split(units, "p_min_pu", lowest)
    top, floor = (np.where(share == 0, 0.0, share * nominal) for share in (top, floor))
    stable = committable & (floor > 0) & (sign > 0)
    units.warn(
        stable & (floor_profile != ""),
        "p_min_pu varies over time, which is not modelled for a committable unit",
        "Its lowest value is used.",
    )
    units.warn(
        committable & ((floor < 0) | (sign < 0)),
        "Commitment of a unit that consumes is not modelled",
        "It is always on.",
    )
    floor, floor_profile = np.where(stable, 0.0, floor), np.where(stable, "", floor_profile)
    cost, cost_profile = profiles.follow(units, "marginal_cost")
    p_mw, p_profile = _set_points(units, profiles)
    units.unmodelled(e_sum_min=-np.inf, e_sum_max=np.inf, p_init=_NAN)
    units.series.pop("efficiency", None)  # It counts only in global constraints, which are named.
    up, down = (_ramp(units, way, np.abs(nominal), profiles) for way in ("up", "down"))
    columns = {
        "generator": units.ids,
        "fuel": units.text("carrier"),
        "max_mw": np.where(sign > 0, top, floor),
        "profile": np.where(sign > 0, top_profile, floor_profile),
        "min_mw": np.where(sign > 0, floor, top),
        "min_profile": np.where(sign > 0, floor_profile, top_profile),
        "min_stable_mw": np.where(stable, np.maximum(lowest.reduced(np.min), 0) * nominal, 0.0),
        "must_run": (~committable & (floor > 0)).astype(float),
        "cost_per_mwh": cost / sign,
        "cost_profile": cost_profile,
        "cost_per_mw2h": units.steady("marginal_cost_quadratic") / sign**2,
        "p_mw": (np.nan_to_num(p_mw) if np.isfinite(p_mw).any() else p_mw) * sign,
        "p_profile": p_profile,
        "q_mvar": units.steady("q_set") * sign,
        "v_pu": v_pu,
        "ramp_up_mw_per_h": np.where(sign > 0, up, down),
        "ramp_down_mw_per_h": np.where(sign > 0, down, up),
    }
    return units.table(columns | _placed(units) | _commitment(units, committable, profiles))


def _ramp(units: Component, way: str, nominal_mw: Vector, profiles: Profiles) -> Vector:
    share = units.steady(f"ramp_limit_{way}", _NAN, least=True)
    _warn_if_uneven(units, np.isfinite(share), f"ramp_limit_{way}", profiles)
    return share * nominal_mw / profiles.step_h


def _commitment(units: Component, committable: Mask, profiles: Profiles) -> dict[str, Any]:
    stand_by = units.steady("stand_by_cost")
    if not committable.any():
        return {}
    units.findings.assume(
        f"Committable generators ({some(units.ids[committable], 3)}) are switched on and off "
        "only with --commitment. Without it, they may run at any output from 0, and "
        "always pay any stand-by cost."
    )
    units.unmodelled(ramp_limit_start_up=1, ramp_limit_shut_down=1)
    least_up, least_down = units.number("min_up_time"), units.number("min_down_time")
    timed = committable & (np.maximum(least_up, least_down) > 1)
    _warn_if_uneven(units, timed, "min_up_time or min_down_time", profiles)
    up, down = units.number("up_time_before", 1), units.number("down_time_before")
    before = np.where(up > 0, up, np.where(down > 0, -down, -np.inf))
    columns = {
        "cost_per_h": stand_by,
        "start_cost": units.number("start_up_cost"),
        "stop_cost": units.number("shut_down_cost"),
        "min_up_h": least_up * profiles.step_h,
        "min_down_h": least_down * profiles.step_h,
        "initial_h": before * profiles.step_h,
    }
    return {name: np.where(committable, values, np.nan) for name, values in columns.items()}


def _warn_if_uneven(units: Component, which: Mask, name: str, profiles: Profiles) -> None:
    units.warn(
        which & (np.ptp(profiles.hours) > 0),
        f"{name} counts snapshots, whose weightings differ",
        f"A snapshot is taken as {profiles.step_h:g} h for it.",
    )


def load_table(loads: Component, profiles: Profiles) -> Table:
    sign = -loads.number("sign", -1)
    (mw, profile), (mvar, own) = profiles.follow(loads, "p_set"), profiles.follow(loads, "q_set")
    if (steady := (profile != "") & (own == "") & (mvar != 0)).any():
        own[steady] = profiles.constant()
    columns = {"mw": mw * sign, "mvar": mvar * sign, "profile": profile, "mvar_profile": own}
    return loads.table({"load": loads.ids} | columns | _placed(loads))


def storage_table(units: Component, profiles: Profiles) -> Table:
    units.refuse(units.number("sign", 1) != 1, "sign", "This sign is not modelled.", "Use 1.")
    units.unmodelled(
        q_set=0,
        spill_cost=0,
        marginal_cost_quadratic=0,
        marginal_cost_storage=0,
        state_of_charge_set=_NAN,
        p_dispatch_set=_NAN,
        p_store_set=_NAN,
    )
    nominal, cyclic = units.capacity("p_nom"), units.flag("cyclic_state_of_charge")
    full, loss = nominal * units.number("max_hours", 1), units.steady("standing_loss")
    initial = units.number("state_of_charge_initial") * ~cyclic
    # PyPSA spares the initial charge its standing loss in the first snapshot.
    spared = np.where(initial > 0, initial / (1 - loss) ** profiles.hours[0], initial)
    units.warn(
        (spared > full) & (initial <= full),
        "Standing loss applies in the first snapshot too, unlike in PyPSA",
        "They hold slightly less.",
    )
    inflow, inflow_profile = profiles.follow(units, "inflow")
    p_mw, p_profile = _set_points(units, profiles)
    columns = {
        "storage": units.ids,
        "fuel": units.text("carrier"),
        "max_mw": nominal * units.steady("p_max_pu", 1),
        "max_charge_mw": nominal * -units.steady("p_min_pu", -1) + 0.0,
        "max_mwh": full,
        "initial_mwh": np.maximum(np.minimum(spared, full), initial),
        "cyclic": cyclic.astype(float),
        "charge_efficiency": units.steady("efficiency_store", 1),
        "discharge_efficiency": units.steady("efficiency_dispatch", 1),
        "loss_per_h": loss,
        "cost_per_mwh": units.steady("marginal_cost"),
        "inflow_mw": inflow,
        "inflow_profile": inflow_profile,
        "p_mw": p_mw,
        "p_profile": p_profile,
    }
    return units.table(columns | _placed(units))


def link_table(links: Component, profiles: Profiles) -> Table:
    active = links.flag("active", True)
    for port in (f"bus{number}" for number in range(2, 10)):
        message = "A link with more than two buses is not modelled."
        links.refuse(active & (links.text(port) != ""), port, message, "Remove it, or this port.")
    efficiency, cost = links.steady("efficiency", 1), links.steady("marginal_cost")
    odd = (efficiency > 1) | (efficiency < 0.001)
    message = "A link's efficiency must be from 0.001 to 1."
    links.refuse(active & odd, "efficiency", message, "Keep only the links that carry electricity.")
    links.unmodelled(
        committable=0,
        marginal_cost_quadratic=0,
        ramp_limit_up=_NAN,
        ramp_limit_down=_NAN,
        delay=0,
    )
    nominal, least = links.capacity("p_nom"), links.steady("p_min_pu")
    links.warn(
        (least < 0) & ((efficiency != 1) | (cost != 0)),
        "In PyPSA, a link that runs backwards gains its loss and earns its cost",
        "Here it loses and pays either way.",
    )
    p_mw, p_profile = _set_points(links, profiles)
    most = links.steady("p_max_pu", 1, least=True)
    return links.table(
        {
            "link": links.ids,
            "from_bus": links.text("bus0"),
            "to_bus": links.text("bus1"),
            "owner": links.text("owner"),
            "in_service": active.astype(float),
            "min_mw": np.where(least == 0, 0.0, nominal * least),
            "max_mw": np.where(most == 0, 0.0, nominal * most),
            "loss_fraction": np.where(odd, 0.0, 1 - efficiency),
            "cost_per_mwh": cost,
            "p_mw": p_mw,
            "p_profile": p_profile,
        }
    )


def _set_points(units: Component, profiles: Profiles) -> tuple[Vector, Labels]:
    p_mw, profile = profiles.follow(units, "p_set", _NAN)
    units.warn(
        np.isfinite(p_mw),
        "p_set is the set point for power flow only",
        "Prices choose the dispatch freely, where PyPSA's optimize would hold it.",
    )
    return p_mw, profile


def _placed(units: Component) -> dict[str, Any]:
    return {
        "bus": units.text("bus"),
        "owner": units.text("owner"),
        "in_service": units.flag("active", True).astype(float),
    }
