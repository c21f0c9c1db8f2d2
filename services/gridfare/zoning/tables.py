"""The result tables of a zoning."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridfare.zoning.graph import group_sums, renumber
from gridfare.zoning.methods import Problem, Zoning
from gridfare.zoning.setting import Setting
from gridfare.zoning.vectors import silhouettes
from gridfare_shared.arrays import Labels, Mask, Positions, Vector
from gridfare_shared.tidy import tidy

_ELBOW_SAMPLE = 2000


@dataclass(frozen=True)
class Scores:
    wcss: Vector
    """By zone, of those that have a price."""
    explained: float
    silhouette: Vector
    """By bus."""
    connected: Mask
    """By zone."""

    @classmethod
    def of(cls, problem: Problem, zone: Positions) -> "Scores":
        vectors = problem.vectors
        cluster = renumber(zone[vectors.priced])
        wcss = vectors.wcss(cluster)
        silhouette = np.full(len(zone), np.nan)
        if not vectors.one_price:
            silhouette[vectors.priced] = silhouettes(vectors.exact, cluster)
        explained = vectors.explained(float(wcss.sum()))
        return cls(wcss, explained, silhouette, problem.layout.connected(zone))

    @property
    def mean_silhouette(self) -> float:
        return float(pd.Series(self.silhouette).mean())


def zone_names(zone: Positions) -> Labels:
    return (zone + 1).astype(str).astype(object)


def result_tables(setting: Setting, zoning: Zoning, scores: Scores) -> dict[str, pd.DataFrame]:
    problem, buses, places = setting.problem, setting.buses, setting.problem.layout.places
    zones = pd.DataFrame({"bus": buses.id, "zone": zone_names(zoning.zone)})
    polygon = np.full(len(buses), "", dtype=object)
    if setting.atlas is not None:
        polygon = setting.atlas.names[setting.polygon]
    return {
        "zones": zones.assign(silhouette=scores.silhouette),
        "statistics": _statistics(setting, zoning, scores),
        "elbow": _elbow(problem),
        "zone_prices": _zone_prices(setting, zoning),
        "buses": zones.assign(
            mean_price=problem.vectors.mean_price, lon=buses.lon, lat=buses.lat, polygon=polygon
        ),
        "neighbours": pd.DataFrame(
            {"first": places.names[places.edges[:, 0]], "second": places.names[places.edges[:, 1]]}
        ),
    }


def _statistics(setting: Setting, zoning: Zoning, scores: Scores) -> pd.DataFrame:
    """Prices here are each bus's mean over the periods."""
    problem, zone = setting.problem, zoning.zone
    price = pd.Series(problem.vectors.mean_price).groupby(zone)
    return pd.DataFrame(
        {
            "zone": zone_names(np.arange(zoning.count)),
            "buses": np.bincount(zone),
            "demand_mw": np.bincount(zone, setting.demand_mw),
            "population": pd.Series(setting.buses.population).groupby(zone).sum(min_count=1),
            "share": np.bincount(zone, problem.size) / problem.size.sum(),
            "contiguous": scores.connected,
            "min": price.min(),
            "q1": price.quantile(0.25),
            "median": price.median(),
            "mean": price.mean(),
            "q3": price.quantile(0.75),
            "max": price.max(),
            "std": price.std(ddof=0),
            "variance": price.var(ddof=0),
            "wcss": scores.wcss,
            "silhouette": pd.Series(scores.silhouette).groupby(zone).mean(),
        }
    ).reset_index(drop=True)


def _elbow(problem: Problem) -> pd.DataFrame:
    vectors = problem.vectors
    sample = np.random.default_rng(problem.seed).permutation(len(vectors.exact))[:_ELBOW_SAMPLE]
    wcss = [float(vectors.wcss(cluster).sum()) for cluster in problem.curve]
    counts = np.arange(1, len(wcss) + 1)
    points = vectors.exact[sample]
    return pd.DataFrame(
        {
            "count": counts,
            "wcss": wcss,
            "explained": [vectors.explained(value) for value in wcss],
            "silhouette": [silhouettes(points, c[sample]).mean() for c in problem.curve],
            "suggested": counts == problem.suggested,
        }
    )


def _zone_prices(setting: Setting, zoning: Zoning) -> pd.DataFrame:
    vectors = setting.problem.vectors
    zone = zoning.zone[vectors.priced]
    members = [zone == number for number in range(zoning.count)]
    return tidy(
        setting.periods,
        {
            "zone": zone_names(np.arange(zoning.count)),
            "mean_price": group_sums(zone, vectors.filled.T, zoning.count).T / np.bincount(zone),
            "min_price": np.column_stack([vectors.filled[:, m].min(axis=1) for m in members]),
            "max_price": np.column_stack([vectors.filled[:, m].max(axis=1) for m in members]),
        },
    )
