"""Lines and transformers as native branches, in per unit on 100 MVA."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gridfare_shared.arrays import Mask, Vector
from gridfare_shared.findings import Findings, some
from gridfare_shared.formats.grids._pypsa import standard_types as standard
from gridfare_shared.formats.grids._pypsa.network import Component, Network
from gridfare_shared.grid.elements import BASE_MVA
from gridfare_shared.table import Table, locate


def branch_table(network: Network, findings: Findings) -> Table:
    lines, transformers = network["lines"], network["transformers"]
    parts = [_lines(network), _transformers(network)]
    shared = locate(transformers.ids, lines.ids) >= 0
    if shared.any():
        parts[1]["branch"] = np.where(shared, "transformer:" + transformers.ids, transformers.ids)
        findings.assume(
            "A transformer that has the same name as a line is called transformer:<name> "
            f"({some(transformers.ids[shared], 3)})."
        )
    kinds = [(c, part) for c, part in zip((lines, transformers), parts, strict=True) if len(c)]
    if not kinds:
        return Table(lines.file, pd.DataFrame())
    frame = pd.concat([component.table(part).frame for component, part in kinds])
    return Table(" or ".join(component.file for component, _ in kinds), frame)


def _lines(network: Network) -> dict[str, Any]:
    """Ohms and siemens are referred to the voltage of bus0."""
    lines, buses = network["lines"], network["buses"]
    typed, of_type = _types(
        lines, network["line_types"], standard.LINE_COLUMNS, standard.LINE_TYPES
    )
    km, parallel = lines.number("length"), lines.number("num_parallel", 1)
    start = locate(lines.text("bus0"), buses.ids)
    kv = np.append(buses.number("v_nom", 1), 1.0)[start]
    base_ohm = kv**2 / BASE_MVA
    absent = typed & (parallel == 0)
    lines.warn(absent, "num_parallel is 0", "They are taken as out of service.")
    parallel = np.where(absent, 1.0, parallel)
    r = np.where(typed, of_type["r_per_length"] * km / parallel, lines.number("r"))
    x = np.where(typed, of_type["x_per_length"] * km / parallel, lines.number("x"))
    charging = 2e-9 * np.pi * of_type["f_nom"] * of_type["c_per_length"] * km * parallel
    direct = np.append(buses.text("carrier") == "DC", False)[start]
    lines.warn(
        direct,
        "Lines between DC buses are not modelled in AC power flow",
        "They share power by resistance, which is right for prices and DC power flow only.",
    )
    rating = lines.capacity("s_nom")
    if len(lines) and not rating.any() and not lines.flag("s_nom_extendable").any():
        lines.findings.assume("No line has an s_nom, so lines have no limit.")
        rating = np.full(len(lines), np.inf)
    common = _common(lines, rating)
    return common | {
        "in_service": common["in_service"] * ~absent,
        "r_pu": r / base_ohm,
        "x_pu": np.where(direct, r, x) / base_ohm,
        "b_pu": np.where(typed, charging, lines.number("b")) * base_ohm * ~direct,
        "g_pu": lines.number("g") * base_ohm,
        "kv": kv,
        "length_km": np.where(km > 0, km, np.nan),
    }


def _transformers(network: Network) -> dict[str, Any]:
    """Impedances are per unit on `s_nom`. A T becomes its Π, and a tap moves to the from end."""
    units = network["transformers"]
    typed, of_type = _types(
        units,
        network["transformer_types"],
        standard.TRANSFORMER_COLUMNS,
        standard.TRANSFORMER_TYPES,
    )
    parallel = units.number("num_parallel", 1)
    r, g = of_type["vscr"] / 100, of_type["pfe"] / (1000 * of_type["s_nom"])
    x = np.sqrt(np.maximum((of_type["vsc"] / 100) ** 2 - r**2, 0))
    b = -np.sqrt(np.maximum((of_type["i0"] / 100) ** 2 - g**2, 0))
    steps = units.number("tap_position") - of_type["tap_neutral"]
    of_type |= {"r": r / parallel, "x": x / parallel, "g": g * parallel, "b": b * parallel}
    of_type["tap_ratio"] = 1 + steps * of_type["tap_step"] / 100

    def value(name: str, default: float = 0.0) -> Vector:
        return np.where(typed, of_type[name], units.number(name, default))

    base = value("s_nom")
    units.refuse(
        base <= 0, "s_nom", "A transformer's impedance is per unit of s_nom.", "Make it positive."
    )
    z = (value("r") + 1j * value("x")) * BASE_MVA / base
    y = (value("g") + 1j * value("b")) * base / BASE_MVA
    star = np.where(units.text("model") == "pi", 1, 1 + z * y / 4)
    tap = np.where(value("tap_ratio", 1) == 0, 1.0, value("tap_ratio", 1))
    far = np.where(value("tap_side") == 1, tap**2, 1.0)
    z, y = z * star * far, y / star / far
    if (shifts := value("phase_shift") != 0).any():
        units.findings.assume(
            f"The phase shift of transformer {some(units.ids[shifts])} holds in prices too, "
            "though PyPSA's optimize leaves it out."
        )
    return _common(units, np.where(typed, base, units.capacity("s_nom"))) | {
        "r_pu": z.real,
        "x_pu": z.imag,
        "b_pu": y.imag,
        "g_pu": y.real,
        "tap": tap / far,
        "shift_deg": value("phase_shift"),
    }


def _common(branches: Component, rating: Vector) -> dict[str, Any]:
    branches.unmodelled(v_ang_min=-np.inf, v_ang_max=np.inf)
    share = branches.steady("s_max_pu", 1, least=True)
    return {
        "branch": branches.ids,
        "from_bus": branches.text("bus0"),
        "to_bus": branches.text("bus1"),
        "limit_mw": rating * share,
        "conductor": branches.text("type"),
        "owner": branches.text("owner"),
        "in_service": branches.flag("active", True).astype(float),
    }


def _types(
    branches: Component,
    own: Component,
    columns: tuple[str, ...],
    known: Mapping[str, tuple[float, ...]],
) -> tuple[Mask, dict[str, Vector]]:
    """Which branches have a type, and its data. The network's own types come first."""
    names = np.append(own.ids, np.array(list(known), dtype=object))
    given = np.column_stack([own.number(name, 50 * (name == "f_nom")) for name in columns])
    data = np.vstack([given, list(known.values()), np.ones(len(columns))])
    at = locate(branches.text("type"), names)
    typed = branches.text("type") != ""
    remedy = f"Add it to {own.kind}, or give r and x and no type."
    branches.refuse(typed & (at < 0), "type", 'The type "{value}" is unknown.', remedy)
    return typed, dict(zip(columns, data[at].T, strict=True))
