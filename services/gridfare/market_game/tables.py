"""The columns of every result table, and the rows that describe one period's bids."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import leaves_list

from gridfare.market_game.clustering import CURVES, OUTLIER, Tree, nearest_cluster
from gridfare.market_game.market import merit
from gridfare.market_game.play import Played
from gridfare.market_game.players import cluster_names
from gridfare.market_game.screens import residual_supply
from gridfare_shared.arrays import Labels, Positions, Vector

Rows: TypeAlias = dict[str, Any]
"""By column: an array, or one value for all the rows. The first is an array, unless all are not."""

_SUPPLIER = "units:i available_mw offered_mw share rsi pivotal:b"
_COLUMNS = {
    "members": "period:t unit:t player:t",
    "payoffs": "period:t profile:i player:t multiplier accepted_mw price payoff sets_price:b "
    "fringe_mw",
    "equilibria": "period:t equilibrium:i player:t multiplier probability",
    "outcomes": "period:t equilibrium:i kind:t profile:i price markup_pct regret focal:b",
    "advice": "period:t player:t multiplier dominant:b indifferent:b sets_price:b accepted_mw "
    "payoff advice:t",
    "periods": "period:t side:t requirement_mw offered_mw shortfall_mw price unscaled_price "
    "equilibrium_price markup_pct price_setter:t hhi capacity_hhi owner_hhi min_rsi "
    "pivotal_players:i units:i players:i profiles:i equilibria:i pure_equilibria:i regret "
    "complete:b all_equilibria:b all_payoffs:b",
    "merit_order": "period:t rank:i unit:t player:t price mw cumulative_mw accepted_mw",
    "player_bands": "period:t player:t price mw",
    "units": "period:t unit:t owner:t cluster:t player:t available_mw offered_mw accepted_mw",
    "curves": "period:t unit:t side:t segment:i area",
    "linkage": "period:t stage:i node:i left:i right:i height size:i",
    "leaves": "period:t stage:i node:i unit:t position:i",
    "abnormal": "period:t unit:t owner:t available_mw accepted_mw nearest_cluster:t distance",
    "screens": f"period:t player:t {_SUPPLIER}",
    "owners": f"period:t owner:t {_SUPPLIER}",
    "steadiness": "unit:t owner:t periods:i abnormal_periods:i steadiness",
    "alike": "unit:t owner:t other_unit:t other_owner:t periods:i difference",
}
_TYPES: dict[str, Any] = {"t": object, "i": np.int64, "b": bool, "": float}
BY_PERIOD = [name for name, columns in _COLUMNS.items() if columns.startswith("period:")]


def frame(name: str, parts: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    """Runs of rows end to end, with the table's columns and types even when there are none."""
    sized = [(part, np.size(next(iter(part.values())))) for part in parts]
    columns = {}
    for column, _, kind in (spec.partition(":") for spec in _COLUMNS[name].split()):
        values, start = np.empty(sum(size for _, size in sized), _TYPES[kind]), 0
        for part, size in sized:
            values[start : start + size] = part[column]
            start += size
        columns[column] = values
    return pd.DataFrame(columns, copy=False)


def bid_rows(played: Played) -> list[tuple[str, Rows]]:
    """The merit order, the clusters and the screens, by table."""
    market, players, label = played.market, played.players, played.clusters.label
    bands, count = market.bands[played.side], len(market.unit)
    names = np.append(players.name, "")
    player, playing = names[players.of_unit], players.of_unit < len(players.name)
    offered_mw, accepted_mw = (bands.by_holder(mw, count) for mw in (bands.mw, played.accepted_mw))
    units = {
        "unit": market.unit,
        "owner": market.owner,
        "cluster": cluster_names(label),
        "player": player,
        "available_mw": market.available_mw,
        "offered_mw": offered_mw,
        "accepted_mw": accepted_mw,
    }
    order = np.argsort(merit(bands.price, played.side), kind="stable")
    merit_order = {
        "rank": np.arange(len(order)) + 1,
        "unit": market.unit[bands.holder[order]],
        "player": player[bands.holder[order]],
        "price": bands.price[order],
        "mw": bands.mw[order],
        "cumulative_mw": np.cumsum(bands.mw[order]),
        "accepted_mw": played.accepted_mw[order],
    }
    pooled = players.bands
    owner, of_unit = np.unique(market.owner, return_inverse=True)
    by_owner = {"owner": owner} | _suppliers(played, of_unit, len(owner), offered_mw)
    by_player = _suppliers(played, players.of_unit, len(players.name), offered_mw)
    rows: list[tuple[str, Rows]] = [
        ("units", units),
        ("members", {"unit": market.unit[playing], "player": player[playing]}),
        ("merit_order", merit_order),
        ("player_bands", {"player": names[pooled.holder], "price": pooled.price, "mw": pooled.mw}),
        ("curves", _curves(played)),
        ("screens", {"player": players.name} | by_player),
        ("owners", {column: values[owner != ""] for column, values in by_owner.items()}),
    ]
    for stage, tree in enumerate(played.clusters.trees, 1):
        rows += _dendrogram(tree, stage, market.unit)
    if (outlier := label == OUTLIER).any():
        nearest, distance = nearest_cluster(played.areas, label)
        unlike = {"nearest_cluster": cluster_names(nearest), "distance": distance}
        rows.append(("abnormal", {name: cells[outlier] for name, cells in units.items()} | unlike))
    return rows


def _suppliers(played: Played, of_unit: Positions, count: int, offered_mw: Vector) -> Rows:
    def summed(values: Vector | None) -> Vector:
        return np.bincount(of_unit, values, count)[:count].astype(float)

    own_mw, total_mw = summed(offered_mw), float(offered_mw.sum())
    rsi, pivotal = residual_supply(own_mw, total_mw, played.requirement_mw)
    return {
        "units": summed(None),
        "available_mw": summed(played.market.available_mw),
        "offered_mw": own_mw,
        "share": own_mw / (total_mw or np.nan),
        "rsi": rsi,
        "pivotal": pivotal,
    }


def _curves(played: Played) -> Rows:
    units, width = played.areas.shape
    side, segment = np.divmod(np.tile(np.arange(width), units), width // 2)
    return {
        "unit": np.repeat(played.market.unit, width),
        "side": np.array(CURVES, dtype=object)[side],
        "segment": segment + 1,
        "area": played.areas.ravel(),
    }


def _dendrogram(tree: Tree, stage: int, unit: Labels) -> list[tuple[str, Rows]]:
    leaves = np.arange(len(tree.units))
    position = np.argsort(leaves_list(tree.merges)) if len(tree.merges) else leaves
    merges = dict(zip(("left", "right", "height", "size"), tree.merges.T, strict=True))
    return [
        ("linkage", merges | {"stage": stage, "node": len(leaves) + leaves[:-1]}),
        (
            "leaves",
            {"node": leaves, "stage": stage, "unit": unit[tree.units], "position": position},
        ),
    ]
