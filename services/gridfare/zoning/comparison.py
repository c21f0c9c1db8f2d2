"""Zonings side by side with the uniform and nodal markets, ranked by redispatch cost."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gridfare_shared.findings import count

GIVEN = "given"
"""The method of the zones that the grid came with."""

MONEY = ("total_cost", "redispatch_cost", "redispatch_mwh", "load_payment", "congestion_rent")
_COLUMNS: dict[str, Any] = {
    "rank": float,
    "method": object,
    "count": np.int64,
    "explained": float,
    "silhouette": float,
    "contiguous": bool,
    "floor": float,
    **dict.fromkeys(MONEY, float),
    "final_cost": float,
    "redispatch_saved": float,
    "status": object,
    "note": object,
}
_BASELINES = ("nodal", "uniform")
_SAME_COST = 1e-7
"""Of the market's cost. Redispatch costs that close are a tie, which fewer zones win."""
_RUNNERS_UP = 3


def comparison_table(rows: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """The least redispatch first, and what could not be cleared last. Only zonings have a rank."""
    table = pd.DataFrame(list(rows), columns=list(_COLUMNS)).astype(_COLUMNS)
    redispatch = table["redispatch_cost"]
    table["final_cost"] = table["total_cost"] + redispatch
    table["redispatch_saved"] = redispatch[table["method"] == "uniform"].iloc[0] - redispatch
    grain = _SAME_COST * max(float(table["total_cost"].abs().fillna(0).max()), 1.0)
    keys = (
        -table["explained"].fillna(0).round(9),
        ~table["contiguous"],
        table["count"],
        table["method"] != "nodal",
        (redispatch / grain).round().fillna(np.inf),
    )
    table = table.iloc[np.lexsort([key.to_numpy() for key in keys])].reset_index(drop=True)
    ranked = ~table["method"].isin(_BASELINES) & table["redispatch_cost"].notna()
    return table.assign(rank=ranked.cumsum().where(ranked).astype(float))


def proposals(table: pd.DataFrame) -> pd.DataFrame:
    """The ranked zonings that a method found."""
    return table[table["rank"].notna() & (table["method"] != GIVEN)]


def verdict(table: pd.DataFrame) -> list[str]:
    """What the comparison found, in sentences. At least one zoning must have been cleared."""
    ranked = proposals(table)
    best = ranked.iloc[0]
    lines = [f"The best of {count(len(ranked), 'zoning')} has {_told(best)}."]
    if len(ranked) == 1:
        lines = [f"The one zoning compared has {_told(best)}."]
    uniform = table[table["method"] == "uniform"].iloc[0]
    needed = uniform["redispatch_cost"]
    if best["redispatch_saved"] > 0.005 and needed > 0:
        share = best["redispatch_saved"] / needed
        lines.append(f"That is {share:.0%} less than the {needed:,.2f} that one price needs.")
    elif not np.isnan(needed):
        lines.append(f"One price needs {needed:,.2f}, so zones save no redispatch.")
    if not np.isnan(saved := uniform["final_cost"] - best["final_cost"]):
        lines.append(
            f"Market and redispatch together cost {abs(saved):,.2f} "
            f"{'less' if saved > -0.005 else 'more'} than with one price."
        )
    if len(others := ranked.iloc[1 : 1 + _RUNNERS_UP]):
        lines.append(f"Next come {'; '.join(_told(row) for _, row in others.iterrows())}.")
    if not best["contiguous"] and len(whole := ranked[ranked["contiguous"]]):
        lines.append(f"Of the connected zonings, the best has {_told(whole.iloc[0])}.")
    for _, row in table[(table["method"] == GIVEN) & table["rank"].notna()].iterrows():
        lines.append(f"The grid's own {row['count']} zones need {row['redispatch_cost']:,.2f}.")
    return lines


def _told(row: "pd.Series[Any]") -> str:
    cost = round(row["redispatch_cost"], 2) + 0
    return f"{row['count']} zones ({row['method']}), whose redispatch costs {cost:,.2f}"
