"""The `tariff` analysis."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from gridfare_contracts.v1.base import DatasetId, DispatchRequest, Summary, file_option

Verdict = Literal["accepted", "short", "overloads", "misses_target"]

_NEEDS = {
    "bus": "mw",
    "target": "mw",
    "connect": "mw",
    "alternatives": "mw",
    "fit_flows": "mw",
    "margin": "cost_plus",
    "discount_rate": "cost_plus",
    "look_ahead": "horizon",
}


class TariffRequest(DispatchRequest):
    """What tariff should each bus pay? Prices power from plant to bus, and quotes new users."""

    stages: int = Field(default=4, ge=0, le=100, description="The most branches in a route.")
    basis: Literal["blended", "cheapest"] = Field(
        default="blended", description="The locational price that the tariff is built on."
    )
    revenue_requirement: float | None = Field(
        default=None,
        ge=0,
        le=1e18,
        description="What the tariffs must recover over the periods used (not a year). "
        "The default is production plus network cost.",
    )
    bus: str | None = Field(
        default=None, min_length=1, max_length=1000, description="The bus to quote for."
    )
    mw: float | None = Field(
        default=None,
        ge=0.01,
        le=1e7,
        description="The size of the new load or plant. Without bus, the best buses are found.",
    )
    target: float | None = Field(
        default=None,
        ge=-1e9,
        le=1e9,
        description="The most that the new load will pay a MWh, or the least that a plant takes.",
    )
    connect: Literal["load", "plant"] = Field(
        default="load", description="Whether the quote is for a new load or a new plant."
    )
    fit_flows: bool = Field(
        default=False,
        description="Take from each plant only what the DC power flow allows, in place of "
        "refusing a quote that overloads a branch.",
    )
    alternatives: int = Field(
        default=5, ge=0, le=1000, description="How many of the best buses to list with a quote."
    )
    cost_plus: DatasetId | None = file_option(
        "A table of investment and running costs by fuel, to price plants in place of their "
        "offers. See example:cost-plus."
    )
    margin: float = Field(
        default=0.0, ge=0, lt=1, description="Profit on a cost-plus price: 0.1 adds 10%."
    )
    discount_rate: float = Field(
        default=0.08, ge=0, lt=1, description="Yearly interest on investment: 0.08 is 8%."
    )
    conductors: DatasetId | None = file_option(
        "A table of conductor and annual_cost_per_km. See example:conductors."
    )
    rate: float = Field(
        default=30.0,
        ge=0,
        le=1e9,
        description="Cost a MW·km a year of branches that have no other cost.",
    )

    @field_validator("bus", mode="before")
    @classmethod
    def _bus_number(cls, value: object) -> object:
        """Ids are text, and a caller may well write bus=10."""
        return str(value) if hasattr(value, "__index__") and not isinstance(value, bool) else value

    @model_validator(mode="after")
    def _options_fit(self) -> Self:
        fields = type(self).model_fields
        alone = [
            f"{name} needs {needed}"
            for name, needed in _NEEDS.items()
            if getattr(self, name) != fields[name].default and getattr(self, needed) is None
        ]
        if alone:
            raise ValueError("the option " + "; ".join(alone))
        if self.mw is not None and self.bus is None and not self.alternatives:
            raise ValueError("with no alternatives to list, mw needs bus")
        return self


class TariffSummary(Summary):
    """Money is summed over the periods used. What a run does not compute is null."""

    stages: int = Field(description="The most branches in a route.")
    peak_period: str = Field(description="The period whose limits and headroom were used.")
    unreached_buses: int = Field(description="Buses that no plant reaches within the stages.")
    closed_branches: int = Field(description="Branches and links closed in either direction.")
    basis: str | None = Field(default=None, description="The locational price in the tariff.")
    demand_mwh: float | None = Field(default=None, description="Energy that pays the tariff.")
    production_cost: float | None = Field(
        default=None, description="The cost of running plants and storage."
    )
    network_cost: float | None = Field(default=None, description="The cost of the branches.")
    revenue_requirement: float | None = Field(default=None, description="What the tariffs recover.")
    flat_tariff: float | None = Field(
        default=None, description="The one price a MWh that would recover the same."
    )
    residual: float | None = Field(
        default=None, description="What is added to every bus's locational price, a MWh."
    )
    mean_deviation_pct: float | None = Field(
        default=None,
        description="Mean absolute deviation from the flat tariff, over buses with demand.",
    )
    buses_paying_less: int | None = Field(
        default=None, description="Buses with demand that pay less than the flat tariff."
    )
    buses_paying_more: int | None = Field(
        default=None, description="Buses with demand that pay more than the flat tariff."
    )
    quote_mw: float | None = Field(default=None, description="How much the quote could place.")
    quote_price: float | None = Field(
        default=None, description="The quote's mean price a MWh, without the residual."
    )
    quote_verdict: Verdict | None = Field(
        default=None, description="Accepted, or the first test that the quote fails."
    )
