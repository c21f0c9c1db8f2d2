"""pandapower's buses, with their coordinates where those are places on the Earth."""

import json
import math
from statistics import median

from gridfare_shared.formats.grids._pandapower.net import Element, Net

_KM_PER_DEGREE = 111.2


def read_buses(net: Net) -> None:
    slacks = [*net["ext_grid"], *(gen for gen in net["gen"] if gen.fields.get("slack"))]
    reference = {slack.text("bus"): slack for slack in slacks if slack.fields.get("in_service", 1)}

    def read(bus: Element) -> None:
        angle = net.result(bus, "va_degree", math.nan)
        if bus.index in reference:
            angle = reference[bus.index].number("va_degree", 0)
        net.add(
            "buses",
            bus,
            bus=bus.index,
            name=bus.text("name"),
            kv=bus.positive("vn_kv"),
            zone=bus.text("zone"),
            in_service=bus.on,
            reference=bus.index in reference,
            vm_pu=net.result(bus, "vm_pu", math.nan),
            va_deg=angle,
            min_v_pu=bus.number("min_vm_pu", math.nan),
            max_v_pu=bus.number("max_vm_pu", math.inf),
        )

    net.each(net["bus"], read)
    points = {row.index: point for row in [*net["bus_geodata"], *net["bus"]] if (point := _xy(row))}
    if _are_places(net, points):
        for id in points.keys() & net.buses.keys():
            net.buses[id] |= {"lon": points[id][0], "lat": points[id][1]}
    elif points:
        net.findings.assume(
            "The buses' coordinates do not fit the lines' lengths as degrees, so they are taken "
            "to be a drawing, and left out."
        )


def _xy(row: Element) -> tuple[float, float] | None:
    try:
        geo = row.fields.get("geo")
        geo = json.loads(geo) if isinstance(geo, str) else geo
        x, y = geo["coordinates"][:2] if geo else (row.fields["x"], row.fields["y"])
        return (float(x), float(y)) if math.isfinite(x + y) else None
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        return None


def _are_places(net: Net, points: dict[str, tuple[float, float]]) -> bool:
    """The file does not say. As degrees, they put a line's ends about its length apart."""
    if any(abs(x) > 180 or abs(y) > 90 for x, y in points.values()):
        return False
    ratios = []
    for line in net["line"]:
        one, two = points.get(line.text("from_bus")), points.get(line.text("to_bus"))
        length = line.fields.get("length_km")
        if one and two and one != two and isinstance(length, int | float) and 0 < length < 1e6:
            east = (one[0] - two[0]) * math.cos(math.radians(one[1]))
            ratios.append(_KM_PER_DEGREE * math.hypot(east, one[1] - two[1]) / length)
    return bool(ratios) and 0.3 < median(ratios) < 2
