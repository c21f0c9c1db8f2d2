"""pandapower's transformers: nameplate data and tap changers as branches, on its T model."""

import cmath
import math
from dataclasses import dataclass

from gridfare_shared.formats.grids._pandapower.branches import add_branch, is_open, limit_mw
from gridfare_shared.formats.grids._pandapower.net import Element, Net
from gridfare_shared.formats.grids._records import FieldError
from gridfare_shared.grid.elements import BASE_MVA

_SIDES = ("hv", "mv", "lv")


@dataclass
class _Unit:
    """Two windings. The impedance is in per unit on 100 MVA, at the windings' own voltages."""

    ends: tuple[str, str]
    kv: list[float]
    shift_deg: float
    z_pu: complex
    y_pu: complex
    rated_mva: float

    def turn(self, end: int, ratio: float, angle_deg: float) -> None:
        self.kv[end] *= ratio
        self.shift_deg += -angle_deg if end else angle_deg


def trafo(net: Net, element: Element) -> None:
    mva, parallel = element.positive("sn_mva"), element.positive("parallel", 1)
    unit = _Unit(
        (net.bus(element, "hv_bus"), net.bus(element, "lv_bus")),
        [element.positive("vn_hv_kv"), element.positive("vn_lv_kv")],
        element.number("shift_degree", 0),
        _short_circuit(net, element, "") * BASE_MVA / (mva * parallel),
        _magnetising(element, mva) * parallel,
        mva * parallel * element.positive("df", 1),
    )
    for changer in ("tap", "tap2"):
        side, ratio, angle_deg = _tap(net, element, changer, ("hv", "lv"))
        unit.turn(side == "lv", ratio, angle_deg)
    _add(net, element, element.id, unit)


def trafo3w(net: Net, element: Element) -> None:
    """Three transformers that meet at a star bus, which has the high side's voltage."""
    buses = [net.bus(element, f"{side}_bus") for side in _SIDES]
    mva = [element.positive(f"sn_{side}_mva") for side in _SIDES]
    kv = [element.positive(f"vn_{side}_kv") for side in _SIDES]
    # The hv, mv and lv values are those of the pairs hv-mv, mv-lv and lv-hv.
    pairs = [
        _short_circuit(net, element, f"_{side}") * BASE_MVA / min(mva[k], mva[k - 2])
        for k, side in enumerate(_SIDES)
    ]
    live = element.on and any(net.live(b) and not is_open(net, element, b) for b in buses)
    star = net.add_inner_bus(element, f"{element.id}_star", buses[0], in_service=live)
    loss_side, y_pu = element.text("loss_side", "hv"), _magnetising(element, mva[0])
    if loss_side not in _SIDES:
        net.add_shunt(star, y_pu * (net.kv(star) / kv[0]) ** 2)
    tap_side, ratio, angle_deg = _tap(net, element, "tap", _SIDES)
    for k, side in enumerate(_SIDES):
        unit = _Unit(
            (star, buses[k]) if k else (buses[0], star),
            [kv[0], kv[k]],
            element.number(f"shift_{side}_degree", 0) if k else 0.0,
            (pairs[k] + pairs[k - 1] - pairs[k - 2]) / 2,
            _magnetising(element, mva[k]) if side == loss_side else 0j,
            mva[k],
        )
        if side == tap_side and element.flag("tap_at_star_point", False):
            unit.turn(k == 0, 1 / ratio, -angle_deg)
        elif side == tap_side:
            unit.turn(k > 0, ratio, angle_deg)
        _add(net, element, f"{element.id}_{side}", unit)


def _add(net: Net, element: Element, id: str, unit: _Unit) -> None:
    """A T of z₁, z₂ and y is a π of z = z₁ + z₂ + z₁ z₂ y, with shunts y z₂ / z and y z₁ / z."""
    high, low = (kv / net.kv(bus) for kv, bus in zip(unit.kv, unit.ends, strict=True))
    z_pu, y_pu = unit.z_pu * low**2, unit.y_pu / low**2
    shunts = (y_pu / 2, y_pu / 2)
    if y_pu and z_pu:
        first = complex(
            z_pu.real * element.number("leakage_resistance_ratio_hv", 0.5),
            z_pu.imag * element.number("leakage_reactance_ratio_hv", 0.5),
        )
        second = z_pu - first
        z_pu += first * second * y_pu
        shunts = (y_pu * second / z_pu, y_pu * first / z_pu)
    add_branch(
        net,
        element,
        unit.ends,
        z_pu,
        shunts,
        branch=id,
        tap=high / low,
        shift_deg=unit.shift_deg,
        limit_mw=limit_mw(net, element, unit.rated_mva),
    )


def _short_circuit(net: Net, element: Element, pair: str) -> complex:
    """r + jx in per unit of the rating, from the short-circuit voltage and its real part."""
    if element.flag("tap_dependent_impedance", False):
        net.warn("Impedance that follows a spline of the tap is not modelled", element.id)
    if element.flag("tap_dependency_table", False):
        element = net.characteristic(element, "trafo_characteristic_table", "tap_pos")
    z, r = element.number(f"vk{pair}_percent") / 100, element.number(f"vkr{pair}_percent") / 100
    if abs(r) > abs(z):
        message = f"It is more than vk{pair}_percent, of which it is a part."
        raise FieldError(element, f"vkr{pair}_percent", message)
    return complex(r, math.copysign(math.sqrt(z**2 - r**2), z))


def _magnetising(element: Element, rated_mva: float) -> complex:
    mw, mva = element.number("pfe_kw", 0) / 1000, element.number("i0_percent", 0) / 100 * rated_mva
    return complex(mw, -math.sqrt(max(mva**2 - mw**2, 0))) / BASE_MVA


def _tap(
    net: Net, element: Element, changer: str, sides: tuple[str, ...]
) -> tuple[str, float, float]:
    """The side of a tap changer, and the factor and angle that it puts on that winding."""
    side = element.text(f"{changer}_side")
    if side in sides and changer == "tap" and element.flag("tap_dependency_table", False):
        row = net.characteristic(element, "trafo_characteristic_table", "tap_pos")
        return side, row.positive("voltage_ratio"), row.number("angle_deg", 0)
    steps = element.number(f"{changer}_pos", 0) - element.number(f"{changer}_neutral", 0)
    share = element.number(f"{changer}_step_percent", 0) / 100
    degrees = element.number(f"{changer}_step_degree", 0)
    if not (element.text(f"{changer}_pos") and steps and (share or degrees)):
        return side, 1.0, 0.0
    kind = element.text(f"{changer}_changer_type")
    if f"{changer}_changer_type" not in element.fields:  # Before pandapower 3.
        kind = "Ideal" if element.flag(f"{changer}_phase_shifter", False) else "Ratio"
    whole = side in sides and element.text(f"{changer}_neutral")
    if not whole or kind not in ("Ratio", "Symmetrical", "Ideal"):
        net.warn(
            "As in pandapower, a tap with no side, neutral position or known type has no effect",
            element.id,
        )
        return side, 1.0, 0.0
    if kind != "Ideal":
        factor = 1 + steps * cmath.rect(share, math.radians(degrees))
        return side, abs(factor), math.degrees(cmath.phase(factor))
    if (share and degrees) or abs(steps * share) > 2:
        message = "An ideal phase shifter steps by degrees or by a small percentage, not by both."
        raise FieldError(element, f"{changer}_step_percent", message)
    return side, 1.0, steps * degrees or math.degrees(2 * math.asin(steps * share / 2))
