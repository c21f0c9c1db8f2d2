"""Tables that compare periods: how steady the clusters are, and which units keep bidding alike."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
import pandas as pd

from gridfare.market_game.screens import Snapshot, alike_pairs, steadiness
from gridfare.market_game.tables import frame
from gridfare_shared.findings import Findings

MAX_PAIRS = 10_000


def compare_periods(
    units: pd.DataFrame,
    curves: pd.DataFrame,
    alike: float,
    findings: Findings,
    check_time: Callable[[], None],
) -> dict[str, pd.DataFrame]:
    """`steadiness` and `alike`, from the tables `units` and `curves`. Empty for one period."""
    if units["period"].nunique() < 2:
        return {name: frame(name, []) for name in ("steadiness", "alike")}
    unit, names = pd.factorize(units["unit"], sort=True)
    # Missing text is numbered -1, which marks an outlier and a unit with no owner.
    cluster, owner = (pd.factorize(units[c].where(units[c] != ""))[0] for c in ("cluster", "owner"))
    areas = curves["area"].to_numpy().reshape(len(units), -1)
    starts = np.flatnonzero(~units["period"].duplicated())
    spans = (slice(*ends) for ends in pairwise([*starts, len(units)]))
    snapshots = [Snapshot(unit[at], cluster[at], owner[at], areas[at]) for at in spans]

    ids = np.asarray(names, dtype=object)
    last_owner = units.groupby(unit)["owner"].last().to_numpy()
    steady = {
        "unit": ids,
        "owner": last_owner,
        "periods": np.bincount(unit),
        "abnormal_periods": np.bincount(unit, cluster < 0),
        "steadiness": steadiness(snapshots, len(ids)),
    }
    pairs, found = np.empty((0, 4)), 0
    if owner.max() > 0:
        pairs, found = alike_pairs(snapshots, len(ids), alike, MAX_PAIRS, check_time)
    if found > len(pairs):
        findings.warn(f"Of {found:,} pairs that bid alike, the closest {len(pairs):,} are listed.")
    one, other = pairs[:, :2].astype(np.int64).T
    alikes = {
        "unit": ids[one],
        "owner": last_owner[one],
        "other_unit": ids[other],
        "other_owner": last_owner[other],
        "periods": pairs[:, 2],
        "difference": pairs[:, 3],
    }
    return {"steadiness": frame("steadiness", [steady]), "alike": frame("alike", [alikes])}
