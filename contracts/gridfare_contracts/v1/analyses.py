"""The analyses, by the one name that is their command, route and client method."""

from dataclasses import dataclass

from gridfare_contracts.v1.base import Request, Summary
from gridfare_contracts.v1.game import GameRequest, GameSummary
from gridfare_contracts.v1.losses import LossesRequest, LossesSummary
from gridfare_contracts.v1.powerflow import PowerflowRequest, PowerflowSummary
from gridfare_contracts.v1.prices import PricesRequest, PricesSummary
from gridfare_contracts.v1.study import StudyRequest, StudySummary
from gridfare_contracts.v1.tariff import TariffRequest, TariffSummary
from gridfare_contracts.v1.trace import TraceRequest, TraceSummary
from gridfare_contracts.v1.zones import ZonesRequest, ZonesSummary


@dataclass(frozen=True)
class Analysis:
    """The request and summary models of one analysis."""

    name: str
    request: type[Request]
    summary: type[Summary]


ANALYSES = {
    analysis.name: analysis
    for analysis in (
        Analysis("prices", PricesRequest, PricesSummary),
        Analysis("powerflow", PowerflowRequest, PowerflowSummary),
        Analysis("trace", TraceRequest, TraceSummary),
        Analysis("losses", LossesRequest, LossesSummary),
        Analysis("tariff", TariffRequest, TariffSummary),
        Analysis("zones", ZonesRequest, ZonesSummary),
        Analysis("game", GameRequest, GameSummary),
        Analysis("study", StudyRequest, StudySummary),
    )
}
