"""The summary of a result, from its table of periods."""

import pandas as pd

from gridfare_contracts.v1.powerflow import PowerflowRequest, PowerflowSummary
from gridfare_shared.findings import count

_COUNTED = ("overloads", "voltage_violations", "other_violations")


def summarise(request: PowerflowRequest, periods: pd.DataFrame) -> PowerflowSummary:
    def extreme(column: str, way: str) -> float | None:
        return float(periods[column].agg(way)) if periods[column].notna().any() else None

    summary = PowerflowSummary.model_validate(
        {
            "model": request.model,
            "dispatch": request.dispatch,
            "periods": len(periods),
            "demand_mwh": periods["demand_mwh"].sum(),
            "loss_mwh": periods["loss_mwh"].sum(),
            "slack_mwh": (periods["slack_mw"] * periods["hours"]).sum(),
            "max_mismatch_mva": periods["max_mismatch_mva"].max(),
            "max_loading": extreme("max_loading", "max"),
            "min_vm_pu": extreme("min_vm_pu", "min"),
            "max_vm_pu": extreme("max_vm_pu", "max"),
            "insecure_outages": int(periods["insecure_outages"].sum()) if request.n_1 else None,
        }
        | {name: int(periods[name].sum()) for name in _COUNTED}
    )
    return summary.model_copy(update={"headline": _headline(summary, periods)})


def _headline(summary: PowerflowSummary, periods: pd.DataFrame) -> list[str]:
    source = "the least-cost dispatch" if summary.dispatch == "optimal" else "the grid's set points"
    lines = [
        f"The {summary.model.upper()} power flow of {source} serves {summary.demand_mwh:,.2f} MWh "
        f"over {count(summary.periods, 'period')}"
    ]
    if summary.loss_mwh > 1e-6 and summary.demand_mwh > 0:
        share = summary.loss_mwh / summary.demand_mwh
        lines[0] += f", and loses {summary.loss_mwh:,.6g} MWh ({share:.2%} of demand)"
    lines[0] += "."
    if summary.max_loading is not None:
        worst = periods.iloc[int(periods["max_loading"].argmax())]
        when = f" in period {worst['period']}" * (summary.periods > 1)
        lines.append(
            f"The most loaded branch is {worst['max_loading_branch']}, "
            f"at {summary.max_loading:.1%} of its rating{when}."
        )
    if summary.model == "ac" and summary.min_vm_pu is not None:
        low = periods["min_vm_bus"].iloc[int(periods["min_vm_pu"].argmin())]
        high = periods["max_vm_bus"].iloc[int(periods["max_vm_pu"].argmax())]
        lines.append(
            f"Voltages run from {summary.min_vm_pu:.3f} pu at bus {low} "
            f"to {summary.max_vm_pu:.3f} pu at bus {high}."
        )
    broken = [
        count(number, noun)
        for number, noun in (
            (summary.overloads, "overload"),
            (summary.voltage_violations, "voltage violation"),
            (summary.other_violations, "broken unit or angle limit"),
        )
        if number
    ]
    lines.append(
        f"The table `violations` lists {', '.join(broken)}." if broken else "No limit is broken."
    )
    if summary.insecure_outages:
        insecure = int((periods["insecure_outages"] > 0).sum())
        lines.append(
            f"In {insecure:,} of {count(summary.periods, 'period')}, the loss of one branch would "
            "overload another. The table `outages` says which."
        )
    elif summary.insecure_outages == 0:
        lines.append("No outage that leaves the grid whole would cause or worsen an overload.")
    return lines
