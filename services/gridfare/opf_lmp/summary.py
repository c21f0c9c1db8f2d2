"""The summary of a result, from its table of periods."""

import pandas as pd

from gridfare_contracts.v1.prices import PricesRequest, PricesSummary
from gridfare_shared.findings import count

_SUMMED = (
    "total_cost",
    "load_payment",
    "generator_revenue",
    "redispatch_cost",
    "redispatch_mwh",
    "demand_mwh",
    "shed_mwh",
    "loss_mwh",
)


def make_whole(commitment: pd.DataFrame) -> pd.DataFrame:
    """Each unit is paid what its revenue over the whole horizon falls short of its cost."""
    totals = commitment.groupby("generator", sort=False)[["cost", "revenue"]].sum().reset_index()
    return totals.assign(payment=(totals["cost"] - totals["revenue"]).clip(lower=0.0))


def summarise(
    request: PricesRequest, periods: pd.DataFrame, payments: float = 0.0, gap: float | None = None
) -> PricesSummary:
    totals = {name: float(periods[name].to_numpy().sum()) for name in _SUMMED}
    priced = periods["min_price"].notna().any()
    served = totals["demand_mwh"]
    summary = PricesSummary.model_validate(
        {
            **totals,
            "design": request.design,
            "periods": len(periods),
            "congestion_rent": totals["load_payment"] - totals["generator_revenue"],
            "make_whole": payments,
            "gap": gap,
            "min_price": periods["min_price"].min() if priced else None,
            "max_price": periods["max_price"].max() if priced else None,
            "mean_price": totals["load_payment"] / served if served > 0 else None,
            "congested_periods": int(periods["congested"].sum()),
        }
    )
    one_price = bool(((periods["max_price"] - periods["min_price"]).fillna(0) < 1e-6).all())
    warnings = []
    if one_price and not summary.congested_periods and request.design != "uniform":
        warnings.append("No network limit binds, so the market has one price in each period.")
    if summary.shed_mwh > 1e-6:
        warnings.append(
            f"{summary.shed_mwh:,.6g} MWh of load is shed. The table `shed` says where."
        )
    return summary.model_copy(update={"headline": _headline(summary), "warnings": warnings})


def _headline(summary: PricesSummary) -> list[str]:
    periods = count(summary.periods, "period")
    lines = [f"The {summary.design} market costs {summary.total_cost:,.2f} over {periods}."]
    if summary.min_price is not None and summary.mean_price is not None:
        lines.append(
            f"Prices run from {summary.min_price:,.2f} to {summary.max_price:,.2f} a MWh, "
            f"and demand pays {summary.mean_price:,.2f} on average."
        )
    if summary.congested_periods:
        lines.append(
            f"The grid is congested in {summary.congested_periods:,} of {periods}, "
            f"and the market's congestion rent is {round(summary.congestion_rent, 2) + 0:,.2f}."
        )
    if summary.redispatch_mwh > 1e-3:
        lines.append(
            f"To fit the grid, redispatch moves {summary.redispatch_mwh:,.0f} MWh "
            f"at a further cost of {summary.redispatch_cost:,.2f}."
        )
    if summary.make_whole > 0.005:
        lines.append(f"Committed units need {summary.make_whole:,.2f} more to cover their costs.")
    return lines
