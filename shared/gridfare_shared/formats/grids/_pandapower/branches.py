"""pandapower's lines, impedances, switches and DC lines, and how a switch opens a branch."""

import math
from typing import Any

from gridfare_shared.formats.grids._pandapower.costs import link_cost
from gridfare_shared.formats.grids._pandapower.net import Element, Net
from gridfare_shared.formats.grids._records import FieldError
from gridfare_shared.grid.elements import BASE_MVA

_SWITCHED = {"line": "l", "trafo": "t", "trafo3w": "t3"}
_SWITCH_R_OVER_X = 2.0
"""`runpp`'s default."""


def add_branch(
    net: Net,
    element: Element,
    ends: tuple[str, str],
    z_pu: complex,
    shunts_pu: tuple[complex, complex] = (0j, 0j),
    **cells: Any,
) -> dict[str, Any]:
    """A π section, with its shunts inside the tap.

    A branch that is open at one end still draws its charging current. As in pandapower, that
    end gets a bus of its own.
    """
    id = cells.setdefault("branch", element.id)
    opened = [is_open(net, element, bus) for bus in ends]
    on = element.on and any(net.live(b) and not o for b, o in zip(ends, opened, strict=True))
    if on and any(opened):
        side = opened.index(True)
        stub = net.add_inner_bus(element, f"{id}_open", ends[side])
        ends = (ends[0], stub) if side else (stub, ends[1])
        net.assume("A branch that is open at one end stays charged, and ends at a new bus", stub)
    mean = sum(shunts_pu) / 2
    if on and net.live(*ends) and shunts_pu[0] != shunts_pu[1]:
        net.add_shunt(ends[0], (shunts_pu[0] - mean) / cells.get("tap", 1) ** 2)
        net.add_shunt(ends[1], shunts_pu[1] - mean)
        net.assume("The difference between a branch's two shunts is placed on its buses", id)
    return net.add(
        "branches",
        element,
        from_bus=ends[0],
        to_bus=ends[1],
        in_service=on,
        r_pu=z_pu.real,
        x_pu=z_pu.imag,
        g_pu=2 * mean.real,
        b_pu=2 * mean.imag,
        **cells,
    )


def is_open(net: Net, element: Element, bus: str) -> bool:
    """Whether a switch parts the element from this bus. So does a dead bus, for a line."""
    if element.kind not in _SWITCHED:
        return False
    switches = net.where("switch", et=_SWITCHED[element.kind], element=element.index, bus=bus)
    dead = element.kind == "line" and not net.live(bus)
    return dead or not all(switch.flag("closed") for switch in switches)


def limit_mw(net: Net, element: Element, rated_mva: float) -> float:
    if element.on and not element.text("max_loading_percent") and rated_mva < math.inf:
        net.assume("With no max_loading_percent, the limit is the full rating", element.id)
    share = element.number("max_loading_percent", 100) / 100
    return rated_mva * share if rated_mva and share else math.inf


def line(net: Net, element: Element) -> None:
    ends = net.bus(element, "from_bus"), net.bus(element, "to_bus")
    kv, km = net.kv(ends[0]), element.number("length_km")
    base_ohm, parallel = kv**2 / BASE_MVA, element.positive("parallel", 1)
    ohm = element.pair("r_ohm_per_km", "x_ohm_per_km", None) * km / parallel
    hertz = net.settings.number("f_hz", 50)
    siemens_per_km = complex(
        element.number("g_us_per_km", 0) * 1e-6,
        element.number("c_nf_per_km", 0) * 1e-9 * 2 * math.pi * hertz,
    )
    half = siemens_per_km * km * parallel * base_ohm / 2
    ka = element.number("max_i_ka", math.inf) * element.positive("df", 1) * parallel
    add_branch(
        net,
        element,
        ends,
        ohm / base_ohm,
        (half, half),
        limit_mw=limit_mw(net, element, math.sqrt(3) * kv * ka),
        length_km=km,
        conductor=element.text("std_type"),
    )


def impedance(net: Net, element: Element) -> None:
    ends = net.bus(element, "from_bus"), net.bus(element, "to_bus")
    mva, z_pu = element.positive("sn_mva"), element.pair("rft_pu", "xft_pu", None)
    back = complex(element.number("rtf_pu", z_pu.real), element.number("xtf_pu", z_pu.imag))
    if element.on and abs(back - z_pu) > 1e-9 * abs(z_pu):
        net.warn("An impedance that differs by direction takes its from-to value", element.id)
    scale = mva / BASE_MVA
    shunts = element.pair("gf_pu", "bf_pu") * scale, element.pair("gt_pu", "bt_pu") * scale
    add_branch(net, element, ends, z_pu / scale, shunts, limit_mw=mva)


def switch(net: Net, element: Element) -> None:
    """A switch between buses is a branch. One on a line or transformer is checked here."""
    bus, target, code = net.bus(element), element.text("element"), element.text("et")
    closed = element.flag("closed")
    if code == "b":
        ohm = max(element.number("z_ohm", 0), 0) / math.hypot(_SWITCH_R_OVER_X, 1)
        z_pu = complex(_SWITCH_R_OVER_X, 1) * ohm * BASE_MVA / net.kv(bus) ** 2
        cells = add_branch(net, element, (bus, net.bus(element, "element")), z_pu, length_km=0.0)
        cells["in_service"] = closed and bus != target
        return
    kind = next((kind for kind, letter in _SWITCHED.items() if letter == code), None)
    if not kind:
        raise FieldError(element, "et", f'"{code[:40]}" is not known.', "Use b, l, t or t3.")
    ends = ("from_bus", "to_bus", "hv_bus", "mv_bus", "lv_bus")
    if not closed and not any(bus in map(row.text, ends) for row in net.where(kind, index=target)):
        raise FieldError(element, "element", f'No {kind} "{target[:40]}" ends at bus "{bus}".')


def dcline(net: Net, element: Element) -> None:
    """It carries power one way only, which a negative `p_mw` reverses."""
    mw = element.number("p_mw")
    cells: dict[str, Any] = {}
    for ours, theirs in zip(
        ("from", "to"), ("to", "from") if mw < 0 else ("from", "to"), strict=True
    ):
        cells |= {
            f"{ours}_bus": net.bus(element, f"{theirs}_bus"),
            f"{ours}_v_pu": element.positive(f"vm_{theirs}_pu"),
            f"{ours}_min_mvar": element.number(f"min_q_{theirs}_mvar", -math.inf),
            f"{ours}_max_mvar": element.number(f"max_q_{theirs}_mvar", math.inf),
        }
    rated = bool(element.text("max_p_mw"))
    if element.on and not rated:
        net.assume("With no max_p_mw, a DC line stays at its p_mw", element.id)
    net.add(
        "links",
        element,
        link=element.id,
        in_service=element.on,
        p_mw=abs(mw),
        min_mw=0.0 if rated else abs(mw),
        max_mw=element.number("max_p_mw", math.inf) if rated else abs(mw),
        loss_mw=element.number("loss_mw", 0),
        loss_fraction=element.number("loss_percent", 0) / 100,
        cost_per_mwh=link_cost(net, element) * (-1 if mw < 0 else 1),
        **cells,
    )
