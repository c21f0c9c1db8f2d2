"""The tables of a grid. Each field is a column of the native format (docs/file-format.md).

Power is in MW and Mvar, impedance in per unit on 100 MVA. NaN means "not given".
"""

from dataclasses import dataclass
from math import inf

from gridfare_shared.arrays import Labels, Mask, Positions, Vector
from gridfare_shared.grid.columns import Rows, flag, number, reference, text

BASE_MVA = 100.0


@dataclass(frozen=True, eq=False)
class Buses(Rows):
    NAME = "buses"
    NOUN = "bus"

    id: Labels = text(required=True)
    name: Labels = text()
    kv: Vector = number(low=0)
    lon: Vector = number()
    lat: Vector = number()
    zone: Labels = text()
    population: Vector = number(low=0)
    reference: Mask = flag(False)
    in_service: Mask = flag(True)
    shunt_mw: Vector = number(0)
    """Consumed at 1 pu."""
    shunt_mvar: Vector = number(0)
    """Injected at 1 pu, so a capacitor is positive."""
    vm_pu: Vector = number(low=0)
    va_deg: Vector = number()
    min_v_pu: Vector = number(low=0)
    max_v_pu: Vector = number(low=0, infinite=True)


@dataclass(frozen=True, eq=False)
class Branches(Rows):
    NAME = "branches"
    NOUN = "branch"

    id: Labels = text(required=True)
    from_bus: Positions = reference("buses")
    to_bus: Positions = reference("buses")
    r_pu: Vector = number()
    x_pu: Vector = number()
    b_pu: Vector = number(0)
    g_pu: Vector = number(0)
    """Total shunt conductance, half at each end inside the tap, like `b_pu`. AC only."""
    tap: Vector = number(1, low=0)
    shift_deg: Vector = number(0)
    limit_mw: Vector = number(inf, low=0, infinite=True)
    emergency_mw: Vector = number(low=0, infinite=True)
    """The rating after an outage. Where it is not given, `limit_mw` holds."""
    min_angle_deg: Vector = number(-inf, infinite=True)
    max_angle_deg: Vector = number(inf, infinite=True)
    kv: Vector = number(low=0)
    length_km: Vector = number(low=0)
    annual_cost: Vector = number(low=0)
    conductor: Labels = text()
    owner: Labels = text()
    in_service: Mask = flag(True)
    constrained: Mask = flag(False)
    transport_per_mwh: Vector = number(low=0)
    from_mw: Vector = number()
    to_mw: Vector = number()
    from_mvar: Vector = number()
    to_mvar: Vector = number()


@dataclass(frozen=True, eq=False)
class Generators(Rows):
    NAME = "generators"
    NOUN = "generator"

    id: Labels = text(required=True)
    bus: Positions = reference("buses")
    fuel: Labels = text()
    owner: Labels = text()
    in_service: Mask = flag(True)
    min_mw: Vector = number(0, infinite=True)
    """Always produced, unless commitment turns the unit off."""
    max_mw: Vector = number(infinite=True)
    cost_per_h: Vector = number(0)
    cost_per_mwh: Vector = number()
    cost_per_mw2h: Vector = number(0)
    p_mw: Vector = number()
    q_mvar: Vector = number(0)
    v_pu: Vector = number(low=0)
    """Given where the unit holds its bus's voltage. Otherwise it injects `q_mvar`."""
    min_mvar: Vector = number(-inf, infinite=True)
    max_mvar: Vector = number(inf, infinite=True)
    profile: Positions = reference("profiles", required=False)
    min_profile: Positions = reference("profiles", required=False)
    cost_profile: Positions = reference("profiles", required=False)
    p_profile: Positions = reference("profiles", required=False)
    ramp_up_mw_per_h: Vector = number(inf, low=0, infinite=True)
    ramp_down_mw_per_h: Vector = number(inf, low=0, infinite=True)
    must_run: Mask = flag(False)
    """Commitment may not turn it off."""
    min_stable_mw: Vector = number(0, low=0)
    """The least output while on. It binds only under commitment."""
    start_cost: Vector = number(0, low=0)
    stop_cost: Vector = number(0, low=0)
    min_up_h: Vector = number(0, low=0)
    min_down_h: Vector = number(0, low=0)
    initial_h: Vector = number(inf, infinite=True)
    """Hours that it has been on before the first period; negative for off."""


@dataclass(frozen=True, eq=False)
class Loads(Rows):
    NAME = "loads"
    NOUN = "load"

    id: Labels = text(required=True)
    bus: Positions = reference("buses")
    mw: Vector = number(required=True)
    mvar: Vector = number(0)
    owner: Labels = text()
    in_service: Mask = flag(True)
    profile: Positions = reference("profiles", required=False)
    mvar_profile: Positions = reference("profiles", required=False)


@dataclass(frozen=True, eq=False)
class Offers(Rows):
    """Steps of a generator's cost, stacked in order from min(0, min_mw) upwards."""

    NAME = "offers"
    NOUN = "offer"
    KEY = ()

    generator: Positions = reference("generators")
    mw: Vector = number(required=True, low=0)
    price: Vector = number(required=True)


@dataclass(frozen=True, eq=False)
class Storage(Rows):
    NAME = "storage"
    NOUN = "storage"

    id: Labels = text(required=True)
    bus: Positions = reference("buses")
    fuel: Labels = text()
    owner: Labels = text()
    in_service: Mask = flag(True)
    max_mw: Vector = number(required=True, low=0)
    max_charge_mw: Vector = number(low=0)
    """Where it is not given, `max_mw` holds."""
    max_mwh: Vector = number(required=True, low=0)
    initial_mwh: Vector = number(0, low=0)
    cyclic: Mask = flag(False)
    charge_efficiency: Vector = number(1, low=0, high=1)
    discharge_efficiency: Vector = number(1, low=1e-6, high=1)
    loss_per_h: Vector = number(0, low=0, high=1)
    cost_per_mwh: Vector = number(0)
    inflow_mw: Vector = number(0, low=0)
    inflow_profile: Positions = reference("profiles", required=False)
    p_mw: Vector = number(0)
    """The set point for power flow, positive when discharging."""
    p_profile: Positions = reference("profiles", required=False)


@dataclass(frozen=True, eq=False)
class Links(Rows):
    """Controllable HVDC flows. The receiving end gets sent − loss_mw − loss_fraction · sent."""

    NAME = "links"
    NOUN = "link"

    id: Labels = text(required=True)
    from_bus: Positions = reference("buses")
    to_bus: Positions = reference("buses")
    owner: Labels = text()
    in_service: Mask = flag(True)
    min_mw: Vector = number(infinite=True)
    """Where it is not given, the link carries `max_mw` in either direction."""
    max_mw: Vector = number(required=True, infinite=True)
    loss_mw: Vector = number(0, low=0)
    loss_fraction: Vector = number(0, low=0, high=0.999)
    cost_per_mwh: Vector = number(0)
    p_mw: Vector = number(0)
    """The set point for power flow: power entering at the from end."""
    p_profile: Positions = reference("profiles", required=False)
    from_v_pu: Vector = number(low=0)
    to_v_pu: Vector = number(low=0)
    from_min_mvar: Vector = number(-inf, infinite=True)
    from_max_mvar: Vector = number(inf, infinite=True)
    to_min_mvar: Vector = number(-inf, infinite=True)
    to_max_mvar: Vector = number(inf, infinite=True)


@dataclass(frozen=True, eq=False)
class Periods(Rows):
    NAME = "profiles"
    NOUN = "period"

    id: Labels = text(required=True, kind="period")
    hours: Vector = number(1, low=1e-6)


@dataclass(frozen=True, eq=False)
class Flows(Rows):
    """Flows solved elsewhere, by period."""

    NAME = "flows"
    NOUN = "flow"
    KEY = ("period", "branch")

    period: Positions = reference("periods", kind="period")
    branch: Positions = reference("branches")
    from_mw: Vector = number(required=True)
    to_mw: Vector = number()
    from_mvar: Vector = number()
    to_mvar: Vector = number()


TABLES: dict[str, type[Rows]] = {
    "buses": Buses,
    "periods": Periods,
    "branches": Branches,
    "generators": Generators,
    "loads": Loads,
    "offers": Offers,
    "storage": Storage,
    "links": Links,
    "flows": Flows,
}
"""By attribute of `Grid`, each after the tables that it refers to."""

SCHEMAS = {rows.NAME: rows.schema() for rows in TABLES.values()}
"""By the name of the native table."""
