"""The `prices` analysis."""

from typing import Literal, Self

from pydantic import Field, model_validator

from gridfare_contracts.v1.base import DatasetId, MarketRequest, Summary, file_option


class PricesRequest(MarketRequest):
    """What is power worth at each bus? Clears the market and prices every bus and period."""

    design: Literal["nodal", "zonal", "uniform"] = Field(
        default="nodal", description="A price a bus, a price a zone, or one price."
    )
    zones: DatasetId | None = file_option(
        "A table of bus and zone, for the zonal design. The default is the grid's zone column."
    )
    border: Literal["flow-based", "thermal"] | DatasetId = file_option(
        "Limits between zones: flow-based, thermal, or a table of from_zone, to_zone, limit_mw.",
        "flow-based",
    )
    redispatch_premium: float = Field(
        default=5.0, ge=0, le=1e6, description="Extra cost of every MWh that redispatch moves."
    )
    losses: bool = Field(default=False, description="Price the losses r·flow² of each branch.")
    n_1: bool = Field(default=False, description="Keep every rating after any one branch outage.")
    commitment: bool = Field(default=False, description="Decide which units are on and off.")
    solver: str = Field(
        default="highs",
        pattern=r"^[a-z][a-z0-9_]{0,31}$",
        description="The Pyomo name of the solver for commitment.",
    )
    gap: float = Field(
        default=1e-4, ge=0, le=1, description="The relative gap at which commitment stops."
    )

    @model_validator(mode="after")
    def _options_fit(self) -> Self:
        if self.design != "zonal" and (self.zones or self.border != "flow-based"):
            raise ValueError("zones and border apply to the zonal design; add design=zonal")
        self._check_horizon()
        return self


class PricesSummary(Summary):
    """Money is in the currency of the grid's costs, summed over periods by their hours."""

    design: str = Field(description="The market design that was cleared.")
    periods: int = Field(description="How many periods were priced.")
    total_cost: float = Field(description="The cost of the market's schedule.")
    load_payment: float = Field(description="What served demand pays at its prices.")
    generator_revenue: float = Field(description="What generators and storage earn, net.")
    congestion_rent: float = Field(description="Load payment less generator revenue.")
    redispatch_cost: float = Field(description="The cost of making the schedule fit the grid.")
    redispatch_mwh: float = Field(description="Energy moved by redispatch, up plus down.")
    demand_mwh: float = Field(description="Energy served.")
    shed_mwh: float = Field(description="Energy shed at the shed price, in the final dispatch.")
    loss_mwh: float = Field(description="Energy lost in links, and in branches with losses on.")
    make_whole: float = Field(description="Payments that cover committed units' shortfalls.")
    gap: float | None = Field(description="The relative gap that commitment stopped at.")
    min_price: float | None = Field(description="The lowest price of any bus and period.")
    max_price: float | None = Field(description="The highest price of any bus and period.")
    mean_price: float | None = Field(description="Load payment divided by energy served.")
    congested_periods: int = Field(description="Periods in which a network limit binds.")
