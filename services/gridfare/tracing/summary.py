"""The summary of `trace`, and its warnings."""

from collections.abc import Mapping

import pandas as pd

from gridfare.tracing.tables import Ledger
from gridfare_contracts.v1.trace import Method, TraceRequest, TraceSummary
from gridfare_shared.findings import Findings, count, some

_TITLES = {"bialek": "Bialek tracing", "ggdf": "GGDF", "postage": "A postage stamp"}
_UNITS = {"mw": "MWh", "mva": "MWh", "mvar": "Mvarh"}
_NOTABLE_MW = 1e-3


def summarise(ledger: Ledger, tables: Mapping[str, pd.DataFrame]) -> TraceSummary:
    request, periods = ledger.request, ledger.grid.periods
    charges, branches = tables["charges"], tables["branches"]
    summary = TraceSummary(
        method=request.method,
        model=str(request.model),
        quantity=request.quantity,
        periods=len(periods),
        hours=periods.hours.sum(),
        network_cost=branches["cost"].sum(),
        allocated_cost=charges["cost"].sum(),
        unallocated_cost=branches["unallocated_cost"].sum(),
        generator_cost=branches["generator_cost"].sum(),
        load_cost=branches["load_cost"].sum(),
        loss_mwh=branches["loss_mwh"].sum(),
        loss_cost=charges["loss_cost"].sum(),
    )
    return summary.model_copy(update={"headline": _headline(summary, tables)})


def _headline(summary: TraceSummary, tables: Mapping[str, pd.DataFrame]) -> list[str]:
    unit, charges = _UNITS[summary.quantity], tables["charges"]
    lines = [
        f"The network costs {summary.network_cost:,.2f} for {summary.hours:,.6g} h. "
        f"{_TITLES[summary.method]} charges {summary.generator_cost:,.2f} to generators "
        f"and {summary.load_cost:,.2f} to loads."
    ]
    if summary.unallocated_cost > 0:
        short = int((tables["branches"]["unallocated_cost"] > 0).sum())
        lines.append(
            f"{summary.unallocated_cost:,.2f} on {count(short, 'branch')} is charged to nobody."
        )
    for side, users in charges.groupby("side"):
        if not users["cost"].any():
            continue
        top = users.iloc[int(users["cost"].argmax())]
        lines.append(
            f"The {side} side pays {users['cost'].sum() / users['mwh'].sum():,.4g} a {unit}; "
            f'"{top["user"]}" pays most, {top["cost"]:,.2f} at {top["cost_per_mwh"]:,.4g} a {unit}.'
        )
    if abs(summary.loss_mwh) > _NOTABLE_MW:
        lines.append(f"Branches lose {summary.loss_mwh:,.2f} {unit}, shared out on each side.")
    if len(zones := tables["zones"]) > 1:
        owed, owing = (zones.iloc[int((sign * zones["balance"]).argmax())] for sign in (1, -1))
        lines.append(
            f'Between zones, "{owed["zone"]}" is owed most ({owed["balance"]:,.2f}) '
            f'and "{owing["zone"]}" owes most ({abs(owing["balance"]):,.2f}).'
        )
    return lines


def note_outcome(ledger: Ledger, methods: list[Method], findings: Findings) -> None:
    """What the reader should check, and options that changed nothing."""
    request, sums, branches = ledger.request, ledger.sums, ledger.grid.branches
    if "peak_imbalance" in sums and (gap := sums.vector("peak_imbalance")[0]) > _NOTABLE_MW:
        unit = "Mvar" if request.quantity == "mvar" else "MW"
        findings.warn(f"The given flows are out of balance by up to {gap:.3g} {unit} at a bus.")
    if "circulating" in sums and (looped := sums.vector("circulating") > 0).any():
        findings.warn(
            f"Power circulates on branch {some(branches.id[looped])} without joining a source to "
            "a sink. Bialek tracing finds no user for it."
        )
    if (zoneless := ledger.zone == "").all():
        findings.assume("The grid has no zones, so there is no settlement. --zones FILE adds them.")
    elif zoneless.any():
        buses = some(ledger.grid.buses.id[zoneless])
        findings.warn(f'No zone is given for bus {buses}, which counts as zone "unassigned".')
    given = request.model == "given"
    idle = {
        "convention": ("bialek" not in methods, "it applies to bialek"),
        "counterflows": ("ggdf" not in methods, "it applies to ggdf"),
        "rule": (methods == ["postage"], "a postage stamp is by energy"),
        "rate": (pd.notna(branches.annual_cost).all(), "every branch has an annual_cost"),
        "loss_price": (not sums.vector("loss").any(), "these flows have no losses"),
        "imbalance": (not given, "it applies to given flows"),
        "dc_model": (given and "ggdf" not in methods, "the flows are given"),
        "slack": (given, "the flows are given"),
        "shed_price": (given, "the flows are given"),
        "horizon": (given, "the flows are given"),
        "costs": (given, "the flows are given"),
    }
    for option, (unused, reason) in idle.items():
        if unused and getattr(request, option) != TraceRequest.model_fields[option].default:
            findings.warn(f"The option {option} changes nothing: {reason}.")
