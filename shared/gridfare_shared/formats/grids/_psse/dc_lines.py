"""Two-terminal DC lines as links, held at their schedule. Units are kV, kA, ohms and MW."""

import math
from typing import Any

from gridfare_shared.formats.grids._psse.case import Case
from gridfare_shared.formats.grids._psse.equipment import mvar_per_mw
from gridfare_shared.formats.grids._psse.parser import Entry
from gridfare_shared.formats.grids._records import FieldError

_CURRENT = 2


def two_terminal_dc(case: Case, record: Entry) -> None:
    """Line-commutated converters. The schedule holds V_inverter + RCOMP · I = VSCHD."""
    name, mode = record.text("NAME"), record.code("MDC", range(3), 0)
    buses = [case.bus(end, "IP") for end in record.more]
    if not mode:
        _add_link(case, record, buses, 0.0, 0.0, in_service=False)
        return
    ohm, compounding = record.number("RDC"), record.number("RCOMP", 0)
    setting, scheduled_kv = record.number("SETVL"), record.positive("VSCHD")
    if mode == _CURRENT:
        ka = abs(setting) / 1000
    else:  # A positive power is measured at the rectifier, and a negative one at the inverter.
        slope = (ohm if setting > 0 else 0) - compounding
        ka = _current_ka(record, "SETVL", abs(setting), scheduled_kv, slope)
    inverter_kv = scheduled_kv - compounding * ka
    powers = []
    for end, bus, dc_kv, sign, role in zip(
        record.more,
        buses,
        (inverter_kv + ohm * ka, inverter_kv),
        (1, -1),
        ("rectifier", "inverter"),
        strict=True,
    ):
        powers.append(dc_kv * ka)
        bridge_kv = dc_kv / end.positive("NB") + sign * 2 * end.number("RC", 0) * ka
        mvar = dc_kv * ka * _converter_tan_phi(end, case.stored_v_pu(bus), bridge_kv, ka)
        _add_reactive_load(case, end, f"{name}_{role}", bus, mvar, buses)
        if end.number("XCAP", 0):
            case.warn("Commutating capacitors (XCAP) are not modelled, on DC line", name)
    _add_link(case, record, buses, powers[0], powers[1])


def _current_ka(record: Entry, column: str, mw: float, kv: float, ohm: float) -> float:
    """The root of mw = (kv + ohm · I) · I that is nearest to mw / kv."""
    square = kv**2 + 4 * ohm * mw
    if square < 0:
        raise FieldError(record, column, "The line cannot carry this power at its voltage.")
    return 2 * mw / (kv + math.sqrt(square))


def _converter_tan_phi(end: Entry, v_pu: float, bridge_kv: float, ka: float) -> float:
    """Q / P of six-pulse bridges with firing (or extinction) angle α and overlap μ.

    V_bridge = (3√2 / π) E cos α − (3 / π) X I,  cos(α + μ) = cos α − √2 X I / E,
    tan φ = (2μ + sin 2α − sin 2(α + μ)) / (cos 2α − cos 2(α + μ)).
    """
    valve_kv = v_pu * end.positive("EBAS") * end.positive("TR", 1) / end.positive("TAP", 1)
    drop = math.sqrt(2) * end.number("XC", 0) * ka / valve_kv
    cosine = bridge_kv / (3 * math.sqrt(2) / math.pi * valve_kv) + drop / 2
    if cosine >= 1:  # The stored tap is not a solution, and PSS/E would move it.
        cosine = math.cos(math.radians(end.number("ANMN", 0)))
    if not 0 < cosine - drop <= cosine:
        raise FieldError(end, "XC", "The converter cannot commutate with this reactance.")
    start, stop = math.acos(cosine), math.acos(cosine - drop)
    if stop - start < 1e-6:
        return math.tan(start)
    numerator = 2 * (stop - start) + math.sin(2 * start) - math.sin(2 * stop)
    return numerator / (math.cos(2 * start) - math.cos(2 * stop))


def vsc_dc(case: Case, record: Entry) -> None:
    """One converter holds the DC voltage (type 1), and the other the MW that it feeds in."""
    name = record.text("NAME")
    kinds = [end.code("TYPE", range(3)) for end in record.more]
    if not record.flag("MDC") or 0 in kinds:
        if record.flag("MDC") and any(kinds):
            case.warn("VSC lines with one converter out are not modelled", name)
        buses = [case.bus(end, "IBUS") for end in record.more]
        _add_link(case, record, buses, 0.0, 0.0, in_service=False)
        return
    if sorted(kinds) != [1, 2]:
        raise FieldError(record.more[1], "TYPE", "One converter must be type 1, and one type 2.")
    by_kv, by_mw = record.more if kinds[0] == 1 else record.more[::-1]
    fed_mw, kv, ohm = by_mw.number("DCSET"), by_kv.positive("DCSET"), record.number("RDC", 0)
    ka = 0.0
    for _ in range(20):  # A converter's loss depends a little on the current.
        ka = _current_ka(by_mw, "DCSET", -fed_mw - _loss_mw(by_mw, ka), kv, ohm)
    loss_mw = _loss_mw(by_mw, ka) + _loss_mw(by_kv, ka) + ohm * ka**2
    ends = [("from", by_mw, fed_mw), ("to", by_kv, -fed_mw - loss_mw)]
    if fed_mw > 0:
        ends = [("from", *ends[1][1:]), ("to", *ends[0][1:])]
    buses = [case.bus(end, "IBUS") for _, end, _ in ends]
    cells: dict[str, Any] = {}
    for (side, end, mw), bus in zip(ends, buses, strict=True):
        if end.code("MODE", (1, 2), 1) == 1:
            cells[f"{side}_v_pu"] = case.held_v_pu(end, bus, name, "ACSET", "REMOT")
            cells[f"{side}_min_mvar"] = end.number("MINQ", -9999)
            cells[f"{side}_max_mvar"] = end.number("MAXQ", 9999)
        elif mvar := -mw * mvar_per_mw(end, "ACSET"):
            _add_reactive_load(case, end, f"{name}_{side}", bus, mvar, buses)
    _add_link(case, record, buses, -ends[0][2], ends[1][2], **cells)


def _loss_mw(end: Entry, ka: float) -> float:
    kw = end.number("ALOSS", 0) + end.number("BLOSS", 0) * abs(ka) * 1000
    return max(kw, end.number("MINLOSS", 0)) / 1000


def _add_reactive_load(
    case: Case, end: Entry, id: str, bus: str, mvar: float, buses: list[str]
) -> None:
    case.assume("A converter's reactive power is a fixed load, as at the stored voltage", id)
    case.add("loads", end, load=id, bus=bus, mw=0.0, mvar=mvar, in_service=case.live(*buses))


def _add_link(
    case: Case, record: Entry, buses: list[str], sent_mw: float, received_mw: float, **cells: Any
) -> None:
    name = record.text("NAME")
    if cells.get("in_service", True):
        case.assume("DC lines have no rating, and stay at their scheduled power and loss", name)
    cells |= dict.fromkeys(("p_mw", "min_mw", "max_mw"), sent_mw)
    loss_mw = sent_mw - received_mw
    case.add(
        "links", record, link=name, from_bus=buses[0], to_bus=buses[1], loss_mw=loss_mw, **cells
    )
