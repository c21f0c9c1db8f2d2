"""pandapower's `poly_cost` and `pwl_cost` rows as native cost columns and offers."""

import math
from itertools import pairwise

from gridfare_shared.formats.grids._pandapower.net import Element, Net
from gridfare_shared.formats.grids._records import FieldError, Record

_POLYNOMIAL = ("cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2")
_REACTIVE = ("cq0_eur", "cq1_eur_per_mvar", "cq2_eur_per_mvar2")
_PRICED = ("gen", "sgen", "ext_grid", "load", "storage", "dcline")


def check_cost(net: Net, row: Element) -> None:
    """Name the cost rows that play no part."""
    kind, index = row.text("et"), row.text("element")
    if kind not in _PRICED or not net.where(kind, index=index):
        net.warn("These costs belong to no element", row.id)
    elif row.text("power_type") == "q" or any(row.number(name, 0) for name in _REACTIVE):
        net.assume("Costs of reactive power play no part in DC prices", f"{kind}_{index}")


def cost_row(net: Net, element: Element) -> Element | None:
    """The element's cost of active power."""
    rows = [
        row
        for table in ("poly_cost", "pwl_cost")
        for row in net.where(table, et=element.kind, element=element.index)
        if row.text("power_type") != "q"
    ]
    if len(rows) > 1:
        raise FieldError(rows[1], "element", f"{element.id} has two costs.", "Keep one.")
    return rows[0] if rows else None


def generator_cost(
    net: Net, element: Element, min_mw: float, max_mw: float, sign: int
) -> dict[str, float]:
    """`sign` is −1 for a load, whose cost is stated by the MW that it takes."""
    row = cost_row(net, element)
    if row is None:
        if min_mw != max_mw and not (net["poly_cost"] or net["pwl_cost"]):
            return {}
        if min_mw != max_mw and element.on:
            net.assume("As in pandapower, units with no cost row cost nothing", element.id)
        return {"cost_per_mwh": 0.0}
    if row.kind == "poly_cost":
        constant, linear, square = (row.number(name, 0) for name in _POLYNOMIAL)
        return {"cost_per_h": constant, "cost_per_mwh": sign * linear, "cost_per_mw2h": square}
    segments = _segments(row)
    # The first segment, extended, passes through the origin.
    kinks = [(start, after - before) for (_, _, before), (start, _, after) in pairwise(segments)]
    constant = sum(-start * rise for start, rise in kinks if start < 0)
    if not kinks:
        return {"cost_per_mwh": sign * segments[0][2]}
    breaks = [sign * start for start, _ in kinks][::sign]
    prices = [sign * price for _, _, price in segments][::sign]
    outer = sorted((sign * segments[0][0], sign * segments[-1][1]))
    low = min(0.0, min_mw if math.isfinite(min_mw) else outer[0])
    high = max(0.0, max_mw if math.isfinite(max_mw) else outer[1])
    edges = [low, *(min(max(mw, low), high) for mw in breaks), high]
    for (start, stop), price in zip(pairwise(edges), prices, strict=True):
        net.add("offers", row, generator=element.id, mw=stop - start, price=price)
    if not math.isfinite(max_mw - min_mw):
        net.assume("With no limit of its own, a unit keeps within its piecewise cost", element.id)
    return {"cost_per_h": constant, "min_mw": max(min_mw, low)}


def link_cost(net: Net, element: Element) -> float:
    """The cost of a MWh taken at the line's from bus."""
    row = cost_row(net, element)
    if row is None:
        return 0.0
    if row.kind == "pwl_cost":
        prices = [price for _, _, price in _segments(row)]
        linear, price = len(set(prices)) == 1, prices[0]
    else:
        constant, price, square = (row.number(name, 0) for name in _POLYNOMIAL)
        linear = not (constant or square)
    if not linear:
        net.warn("Only the first linear term of a DC line's cost is modelled", element.id)
    return price


def _segments(row: Element) -> list[tuple[float, float, float]]:
    """From MW, to MW, and the price between them."""
    points, names = row.fields.get("points"), ("from", "to", "price")
    remedy = "Give [from MW, to MW, price] for ranges that follow one another."
    if not (points and isinstance(points, list)) or any(
        not isinstance(point, list) or len(point) != 3 for point in points
    ):
        raise FieldError(row, "points", "This is not a list of ranges.", remedy)
    records = [Record(row.file, None, dict(zip(names, point, strict=True))) for point in points]
    segments = [(r.number("from"), r.number("to"), r.number("price")) for r in records]
    if any(start > stop for start, stop, _ in segments) or any(
        before[1] != after[0] for before, after in pairwise(segments)
    ):
        raise FieldError(row, "points", "Its ranges overlap or leave a gap.", remedy)
    return segments
