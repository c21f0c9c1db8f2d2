"""The unit of every result column, and how numbers and column names are shown."""

import math
from typing import Any

MONEY = "currency"
PRICE = "currency/MWh"
FRACTION = "fraction"
BY_KIND = "by kind"
MISSING = "–"

_NAMES = {
    PRICE: "price energy congestion loss tariff flat_tariff production transport losses residual",
    MONEY: "cost revenue payment paid earned balance congestion_rent redispatch_saved make_whole "
    "revenue_requirement",
    "currency/h": "payoff regret",
    FRACTION: "share loading max_loading explained probability floor loss_fraction gap",
    "MW/MW": "factor",
    "h": "hours",
    "(currency/MWh)²·h": "wcss",
    "(currency/MWh)²": "variance",
    "of 10,000": "hhi",
}
_ENDINGS = {
    "_per_mwh": PRICE,
    "_price": PRICE,
    "_cost": MONEY,
    "_payment": MONEY,
    "_revenue": MONEY,
    "_mwh": "MWh",
    "_mw": "MW",
    "_mvar": "Mvar",
    "_mva": "MVA",
    "_pu": "pu",
    "_deg": "degrees",
    "_lon": "degrees",
    "_lat": "degrees",
    "_km": "km",
    "_kv": "kV",
    "_pct": "%",
    "_s": "s",
    "_share": FRACTION,
    "_hhi": "of 10,000",
}
_UNITS = {name: unit for unit, names in _NAMES.items() for name in names.split()}
_UNITS |= dict.fromkeys(("min", "q1", "median", "mean", "q3", "max", "std"), PRICE)
_UNITS |= dict.fromkeys(("value", "limit"), BY_KIND)
_UNITS |= {"sets_price": ""}
_TRACED = {"mva": "MVAh", "mvar": "Mvarh"}
_WORDS = {"hhi": "HHI", "rsi": "RSI", "wcss": "WCSS", "mw": "power", "mwh": "energy"}


def unit_of(column: str, quantity: str = "mw") -> str:
    """The unit of a column or summary key. `quantity` is what a trace followed."""
    by_ending = (unit for ending, unit in _ENDINGS.items() if f"_{column}".endswith(ending))
    unit = _UNITS.get(column, next(by_ending, ""))
    if column in ("mwh", "charged_mwh", "traced_mwh", "cost_per_mwh", "flow_mwh"):
        return unit.replace("MWh", _TRACED.get(quantity, "MWh"))
    return unit


def heading(column: str) -> str:
    """`flow_mw` as `Flow`: the unit is shown apart."""
    words = column.split("_")
    if len(words) > 1 and words[-1] in ("mw", "mwh", "mvar", "mva", "pu", "km", "pct"):
        words = words[: -2 if words[-2] == "per" else -1]
    text = " ".join(_WORDS.get(word, word) for word in words)
    return text[:1].upper() + text[1:]


def number(value: Any, decimals: int | None = None) -> str:
    """With thousands marked, a true minus sign, and no negative zero."""
    if value is None or math.isnan(value):
        return MISSING
    if decimals is None:
        decimals = 0 if isinstance(value, int) or abs(value) >= 10_000 else 2
    return f"{round(float(value), decimals) + 0.0:,.{decimals}f}".replace("-", "−")


def brief(value: Any, unit: str) -> tuple[str, str]:
    """A number and its unit for a tile: `1.23` and `million MWh`."""
    if unit == FRACTION:
        value, unit = 100 * value, "%"
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if abs(value) >= size:
            return number(value / size, 2), f"{word} {unit}"
    return number(value, 1 if unit == "%" else 0 if abs(value) >= 1000 else None), unit
