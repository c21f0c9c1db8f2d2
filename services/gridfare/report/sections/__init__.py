"""A module an analysis, each with `FIGURES` for its tiles and `blocks(part)` for its charts."""

import logging
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

from gridfare.report.blocks import Block, Section, table, tiles
from gridfare.report.part import Part

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Topic:
    title: str
    question: str


TOPICS = {
    "prices": Topic("Prices", "What is power worth at each bus, and which branches set it apart?"),
    "powerflow": Topic("Power flow", "What flows on each branch, and is any limit broken?"),
    "zones": Topic("Price zones", "Where should price zones lie, and how many should there be?"),
    "trace": Topic("Network use and charges", "Who supplies whom, and who pays for the network?"),
    "tariff": Topic("Tariffs", "What should each bus pay, against one flat tariff?"),
    "losses": Topic("Contract losses", "What losses does each contract cause, and at what price?"),
    "game": Topic("Bidding game", "How will generators bid, and who has market power?"),
}
_PROBLEMS = {
    "skipped": "Not run",
    "failed": "Failed",
    "infeasible": "No feasible solution",
    "not_converged": "Did not converge",
    "time_limit": "Out of time",
}
_EVIDENCE = {
    "imbalance": ("Where supply and demand cannot meet", "Power that is short, or in surplus."),
    "limits": ("Limits in the way", "The limits that bind where the imbalance is least."),
    "cut_off": ("Buses that are cut off", "Load with no supply; if negative, stranded output."),
    "mismatches": ("Largest mismatches", "Power that does not balance, the worst first."),
    "comparison": ("Zonings that were tried", "Each note says why its market did not clear."),
}


def sections_of(part: Part) -> list[Section]:
    """A part's section, and for compared zones a second on the market designs."""
    topic, status = TOPICS[part.name], part.summary["status"]
    bare = Section(part.name, topic.title, topic.question, part.summary.get("headline", []))
    if status != "solved":
        return [replace(bare, problem=_PROBLEMS.get(status, status), blocks=_evidence(part))]
    try:
        module = import_module(f"{__name__}.{part.name}")
        drawn = replace(
            bare, tiles=tiles(_measured(part), module.FIGURES), blocks=module.blocks(part)
        )
        return [drawn, *(module.further(part) if hasattr(module, "further") else ())]
    except Exception:
        # The numbers stand, so a fault in one chart must not cost the reader the whole study.
        _log.exception("The charts of %s could not be drawn", part.name)
        return [replace(bare, problem="Charts could not be drawn")]


def _measured(part: Part) -> dict[str, Any]:
    """A DC flow says nothing of losses or voltages, so its zeros are not shown as findings."""
    blind = part.name in ("powerflow", "trace") and part.summary["model"] == "dc"
    unmeasured = ("loss_mwh", "voltage_violations") if blind else ()
    return {key: value for key, value in part.summary.items() if value or key not in unmeasured}


def _evidence(part: Part) -> list[Block]:
    shown: list[Block] = []
    for name in part.table_names:
        title, caption = _EVIDENCE.get(name, (name, "What the analysis left to explain itself."))
        shown += table(title, caption, part[name], most=25)
    return shown
