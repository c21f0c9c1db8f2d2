"""What pandapower connects to one bus: sources, loads, storage, shunts and equivalents."""

import math
from typing import Any

from gridfare_shared.formats.grids._pandapower.branches import add_branch
from gridfare_shared.formats.grids._pandapower.costs import cost_row, generator_cost
from gridfare_shared.formats.grids._pandapower.net import Element, Net
from gridfare_shared.formats.grids._records import FieldError
from gridfare_shared.grid.elements import BASE_MVA


def ext_grid(net: Net, element: Element) -> None:
    """It has no set point, so the last result stands in where it is not the slack."""
    limits = element.number("min_p_mw", -math.inf), element.number("max_p_mw", math.inf)
    mw = net.result(element, "p_mw", 0)
    _add_generator(net, element, complex(mw), limits, v_pu=element.positive("vm_pu", 1))


def gen(net: Net, element: Element) -> None:
    mw = element.number("p_mw") * element.number("scaling", 1)
    limits = _limits(element, mw) if element.flag("controllable", True) else (mw, mw)
    if element.on and element.flag("reactive_capability_curve", False):
        net.warn("Reactive capability curves are not modelled", element.id)
    _add_generator(net, element, complex(mw), limits, v_pu=element.positive("vm_pu", 1))


def sgen(net: Net, element: Element) -> None:
    power = _power(element)
    if element.flag("controllable", False):
        _add_generator(net, element, power, _limits(element, power.real))
    else:
        _name_unused_cost(net, element)
        _add_generator(net, element, power, (power.real, power.real), cost_per_mwh=0.0)


def load(net: Net, element: Element) -> None:
    """A controllable load is a generator of negative output, which prices can turn down."""
    power = _at_stored_voltage(net, element, _power(element))
    if element.flag("controllable", False):
        net.assume("A controllable load is a generator of negative output", element.id)
        limits = -element.number("max_p_mw", power.real), -element.number("min_p_mw", 0)
        _add_generator(net, element, -power, limits)
    else:
        _name_unused_cost(net, element)
        _add_load(net, element, power)


def motor(net: Net, element: Element) -> None:
    share = element.number("loading_percent", 100) / element.positive("efficiency_percent", 100)
    mw = element.number("pn_mech_mw") * share * element.number("scaling", 1)
    if (factor := element.positive("cos_phi")) > 1:
        raise FieldError(element, "cos_phi", f"{factor:g} is not a power factor.")
    _add_load(net, element, complex(mw, abs(mw) * math.sqrt(1 / factor**2 - 1)))


def storage(net: Net, element: Element) -> None:
    """pandapower counts charging as positive. Only a controllable unit is left to the market."""
    power = _power(element)
    if not element.flag("controllable", False):
        net.assume("Storage that is not controllable is a fixed load", element.id)
        _name_unused_cost(net, element)
        _add_load(net, element, power)
        return
    least = element.number("min_p_mw", -abs(power.real))
    most = element.number("max_p_mw", abs(power.real))
    if not element.text("max_e_mwh"):
        net.warn("Storage with no max_e_mwh is a generator that never runs out", element.id)
        _add_generator(net, element, -power, (-most, -least))
        return
    if cost_row(net, element):
        net.warn("Costs of storage are not modelled", element.id)
    floor, full = element.number("min_e_mwh", 0), element.number("max_e_mwh")
    if least > 0 or most < 0:
        net.warn("Limits that keep storage from standing idle are not modelled", element.id)
    net.add(
        "storage",
        element,
        storage=element.id,
        bus=net.bus(element),
        in_service=element.on,
        p_mw=-power.real,
        max_mw=max(-least, 0),
        max_charge_mw=max(most, 0),
        max_mwh=full - floor,
        initial_mwh=max(full * element.number("soc_percent", 0) / 100 - floor, 0),
    )
    if power.imag:
        _add_load(net, element, 1j * power.imag, f"{element.id}_mvar")


def asymmetric(net: Net, element: Element) -> None:
    phases = sum(element.pair(f"p_{phase}_mw", f"q_{phase}_mvar") for phase in "abc")
    power = phases * element.number("scaling", 1)
    net.assume("The three phases are summed", element.id)
    if element.kind == "asymmetric_load":
        _add_load(net, element, power)
    else:
        _add_generator(net, element, power, (power.real, power.real), cost_per_mwh=0.0)


def shunt(net: Net, element: Element) -> None:
    bus = net.bus(element)
    if element.flag("step_dependency_table", False):
        row = net.characteristic(element, "shunt_characteristic_table", "step")
        power = row.pair("p_mw", "q_mvar")
    else:
        power = element.pair("p_mw", "q_mvar") * element.number("step", 1)
    power *= (net.kv(bus) / element.positive("vn_kv", net.kv(bus))) ** 2
    if element.on:
        net.add_shunt(bus, power.conjugate() / BASE_MVA)


def ward(net: Net, element: Element) -> None:
    _add_load(net, element, element.pair("ps_mw", "qs_mvar"))
    if element.on:
        net.add_shunt(net.bus(element), element.pair("pz_mw", "qz_mvar").conjugate() / BASE_MVA)


def xward(net: Net, element: Element) -> None:
    """A ward, and a source of voltage that gives no MW, behind an impedance."""
    ward(net, element)
    bus = net.bus(element)
    live = element.on and net.live(bus)
    inner = net.add_inner_bus(element, f"{element.id}_source", bus, in_service=live)
    z_pu = element.pair("r_ohm", "x_ohm", None) * BASE_MVA / net.kv(bus) ** 2
    add_branch(net, element, (bus, inner), z_pu, length_km=0.0)
    cells = {"p_mw": 0.0, "max_mw": 0.0, "v_pu": element.positive("vm_pu")}
    net.add("generators", element, generator=element.id, bus=inner, **cells)


def _power(element: Element) -> complex:
    power = complex(element.number("p_mw"), element.number("q_mvar", 0))
    return power * element.number("scaling", 1)


def _limits(element: Element, mw: float) -> tuple[float, float]:
    high = element.number("max_p_mw", math.inf) if element.text("max_p_mw") else math.nan
    return element.number("min_p_mw", min(mw, 0)), high


def _at_stored_voltage(net: Net, element: Element, power: complex) -> complex:
    """Shares of a load go with V (constant current) and with V² (constant impedance)."""
    stored = net.buses[net.bus(element)]["vm_pu"]
    v_pu = stored if stored > 0 else 1.0
    parts = []
    for part, value in (("p", power.real), ("q", power.imag)):
        current, impedance = (
            element.number(f"const_{k}_{part}_percent", element.number(f"const_{k}_percent", 0))
            for k in "iz"
        )
        if element.on and (current or impedance):
            net.warn(
                "Constant-current and constant-impedance loads are taken as constant power, at "
                "the voltage of the stored result, or else at 1 pu",
                element.id,
            )
        parts.append(value * (1 + (current * (v_pu - 1) + impedance * (v_pu**2 - 1)) / 100))
    return complex(*parts)


def _name_unused_cost(net: Net, element: Element) -> None:
    if cost_row(net, element):
        net.assume("As in pandapower, what is not controllable has no cost", element.id)


def _add_load(net: Net, element: Element, power: complex, id: str | None = None) -> None:
    cells = {"bus": net.bus(element), "in_service": element.on}
    net.add("loads", element, load=id or element.id, mw=power.real, mvar=power.imag, **cells)


def _add_generator(
    net: Net, element: Element, power: complex, limits: tuple[float, float], **given: Any
) -> None:
    cells = {
        "generator": element.id,
        "bus": net.bus(element),
        "in_service": element.on,
        "fuel": element.text("type"),
        "p_mw": power.real,
        "q_mvar": power.imag,
        "min_mw": limits[0],
        "max_mw": limits[1],
    }
    if cells["fuel"] in ("wye", "delta"):  # A connection, which shares the column.
        del cells["fuel"]
    if "v_pu" in given:
        cells["min_mvar"] = element.number("min_q_mvar", -math.inf)
        cells["max_mvar"] = element.number("max_q_mvar", math.inf)
    if "cost_per_mwh" not in given:
        cells |= generator_cost(
            net, element, *limits, -1 if element.kind in ("load", "storage") else 1
        )
    net.add("generators", element, **cells, **given)
