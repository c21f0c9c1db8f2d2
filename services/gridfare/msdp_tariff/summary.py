"""The findings of `tariff` in plain sentences, and its figures, read from its tables."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from gridfare_contracts.v1.tariff import TariffRequest, TariffSummary
from gridfare_shared.findings import count, some

_SAME = 1e-9
"""A bill within this share of the flat tariff's is neither less nor more."""

Tables = Mapping[str, pd.DataFrame]


def summarise(request: TariffRequest, tables: Tables, known: dict[str, Any]) -> TariffSummary:
    """`known` holds the fields that the tables do not give."""
    last = tables["stages"][tables["stages"]["stage"] == request.stages]
    figures = known | {
        "stages": request.stages,
        "unreached_buses": int(last["price"].isna().sum()),
        "closed_branches": int((tables["transport"]["closed"] != "").sum()),
    }
    headline = []
    if len(tables["tariffs"]):
        paying = tables["tariffs"][tables["tariffs"]["demand_mwh"] > 0]
        figures |= _comparison(paying)
        headline += _tariff_sentences(paying, figures)
    if len(reached := last.dropna(subset="price")):
        within = count(request.stages, "branch")
        headline.append(f"The cheapest supply within {within} costs {_span(reached, 'price')}.")
    if request.bus is not None:
        headline.append(_quote_sentence(request, tables, figures))
    if request.mw is None:
        headline += _site_sentences(tables["sites"])
    elif request.alternatives:
        headline.append(_alternatives_sentence(request, tables["alternatives"]))
    return TariffSummary(headline=headline, **figures)


def _comparison(paying: pd.DataFrame) -> dict[str, Any]:
    extra = paying["tariff"] - paying["flat_tariff"]
    noise = _SAME * (1 + paying["flat_tariff"].abs())
    return {
        "demand_mwh": float(paying["demand_mwh"].sum()),
        "mean_deviation_pct": float(paying["deviation_pct"].abs().mean()),
        "buses_paying_less": int((extra < -noise).sum()),
        "buses_paying_more": int((extra > noise).sum()),
    }


def _tariff_sentences(paying: pd.DataFrame, figures: dict[str, Any]) -> list[str]:
    sentences = [
        f"Tariffs are {_span(paying, 'tariff')}. They recover "
        f"{figures['revenue_requirement']:,.2f}, as a flat tariff of "
        f"{figures['flat_tariff']:,.2f} would."
    ]
    less, more = figures["buses_paying_less"], figures["buses_paying_more"]
    if (less or more) and figures["flat_tariff"]:
        deviation = paying["deviation_pct"]
        sentences.append(
            f"Against the flat tariff, demand pays less at {count(less, 'bus')} (by up to "
            f"{-deviation.min():.1f}%) and more at {more:,} (by up to {deviation.max():.1f}%); "
            f"the mean difference is {figures['mean_deviation_pct']:.1f}%."
        )
    return sentences


def _span(rows: pd.DataFrame, column: str) -> str:
    values, buses = rows[column].to_numpy(), rows["bus"].to_numpy()
    low, high = f"{values.min():,.2f}", f"{values.max():,.2f}"
    if low == high:
        return f"{low} a MWh"
    cheap, dear = buses[values.argmin()], buses[values.argmax()]
    return f"from {low} a MWh at bus {cheap} to {high} at bus {dear}"


def _quote_sentence(request: TariffRequest, tables: Tables, figures: dict[str, Any]) -> str:
    what = f"A new {request.connect} of {request.mw:,g} MW at bus {request.bus}"
    verdict, price = figures["quote_verdict"], figures["quote_price"]
    if verdict == "short":
        placed = "none"
        if price is not None:
            placed = f"only {figures['quote_mw']:,.1f} MW, at {price:,.2f} a MWh,"
        within = count(request.stages, "branch")
        return f"{what} is refused: {placed} can be placed within {within}."
    text = f"{what} {'pays' if request.connect == 'load' else 'is worth'} {price:,.2f} a MWh"
    if request.connect == "load" and "residual" in figures:
        text += f" before the residual of {figures['residual']:,.2f}"
    if verdict == "overloads":
        over = tables["quote_flows"][tables["quote_flows"]["overload_mw"] > 0]
        return (
            f"{text}, but is refused: in the DC power flow it overloads branch "
            f"{some(over['branch'])} by up to {over['overload_mw'].max():,.3f} MW. "
            "--fit-flows looks for a quote that does not."
        )
    if request.target is None:
        return f"{text}, and is accepted."
    if verdict == "misses_target":
        return f"{text}, which misses the target of {request.target:,.2f}."
    return f"{text}, which meets the target of {request.target:,.2f}, and is accepted."


def _alternatives_sentence(request: TariffRequest, best: pd.DataFrame) -> str:
    what = f"a new {request.connect} of {request.mw:,g} MW"
    what += " within the target" * (request.target is not None)
    if not len(best):
        return f"No bus was found to take {what}."
    return f"The best buses for {what}: {_listed(best)}."


def _site_sentences(sites: pd.DataFrame) -> list[str]:
    return [
        f"The best buses for a small new {kind}: {_listed(rows.head(3))}."
        for kind, rows in sites.groupby("connect")
    ]


def _listed(rows: pd.DataFrame) -> str:
    return some(f"{b} ({price:,.2f})" for b, price in zip(rows["bus"], rows["price"], strict=True))
