"""The `trace` analysis."""

from typing import Literal, Self

from pydantic import Field, model_validator

from gridfare_contracts.v1.base import DatasetId, DispatchRequest, Summary, file_option

Method = Literal["bialek", "ggdf", "postage"]


class TraceRequest(DispatchRequest):
    """Who uses each branch, and what should they pay? Shares the network's cost and losses."""

    method: Method = Field(
        default="bialek",
        description="Proportional sharing, generalised distribution factors, or a flat rate.",
    )
    compare: bool = Field(default=False, description="Add a table of each user's cost by method.")
    model: Literal["dc", "ac", "given"] | None = Field(
        default=None,
        description="Where the flows come from. The default is given where the grid carries "
        "flows, and otherwise dc (ac for mva and mvar).",
    )
    slack: Literal["single", "distributed"] = Field(
        default="single",
        description="Who takes up losses and imbalance in the power flow: the reference bus, "
        "or all generators by capacity.",
    )
    convention: Literal["gross-net", "average"] = Field(
        default="gross-net",
        description="How bialek treats losses: gross flows for generators and net flows for "
        "loads, or mean flows with half of each loss as a load at each end.",
    )
    quantity: Literal["mw", "mva", "mvar"] = Field(
        default="mw",
        description="Trace real power, trace it and charge for apparent power, "
        "or trace reactive power.",
    )
    counterflows: Literal["absolute", "zero", "credit"] = Field(
        default="absolute",
        description="Under ggdf, use against the flow is charged, is free, or earns a credit.",
    )
    factors: bool = Field(
        default=False, description="Under ggdf, add the tables of the A and D factors."
    )
    rule: Literal["per-branch", "pooled"] = Field(
        default="per-branch",
        description="Split each branch among its users, or the total cost by MW·km.",
    )
    rate: float = Field(
        default=30.0,
        ge=0,
        le=1e9,
        description="The yearly cost of a MW·km, for branches with no annual_cost.",
    )
    generator_share: float = Field(
        default=0.5, ge=0, le=1, description="The share that generators pay. Loads pay the rest."
    )
    unused: Literal["users", "socialise", "leave"] = Field(
        default="users",
        description="Who pays for unused capacity: the branch's users, all by energy, or nobody.",
    )
    min_kv: float | None = Field(
        default=None, gt=0, le=1e4, description="Charge only branches of at least this voltage."
    )
    netting: bool = Field(
        default=False, description="Net generation against demand at each bus before tracing."
    )
    loss_price: float | None = Field(
        default=None, ge=-1e9, le=1e9, description="Charge for losses at this price a MWh."
    )
    imbalance: float = Field(
        default=1.0,
        ge=0,
        le=1e9,
        description="The MW by which given flows may be out of balance at a bus.",
    )
    zones: DatasetId | None = file_option(
        "A table of bus and zone, for the settlement. The default is the grid's zone column."
    )

    @model_validator(mode="after")
    def _options_fit(self) -> Self:
        if self.quantity != "mw" and self.model == "dc":
            raise ValueError(f"a dc flow has no {self.quantity}; use model=ac")
        if self.quantity != "mw" and self.method == "ggdf":
            raise ValueError("ggdf shares real power only; use quantity=mw or method=bialek")
        if self.quantity == "mvar" and self.loss_price is not None:
            raise ValueError("loss_price prices real power; use quantity=mw or mva")
        if self.factors and self.method != "ggdf":
            raise ValueError("factors are those of ggdf; add method=ggdf")
        if self.model == "given" and self.dispatch == "optimal":
            raise ValueError("given flows fix the dispatch; use model=dc or ac for the optimal one")
        self._check_horizon()
        return self


class TraceSummary(Summary):
    """Money is for the hours that were traced, in the currency of the grid's costs."""

    method: str = Field(description="The method behind the charges.")
    model: str = Field(description="Where the flows came from.")
    quantity: str = Field(description="What was traced. It is the unit of the mwh columns.")
    periods: int = Field(description="How many periods were traced.")
    hours: float = Field(description="Their total length.")
    network_cost: float = Field(description="The cost of all branches for those hours.")
    allocated_cost: float = Field(description="The part of it that users are charged.")
    unallocated_cost: float = Field(description="The part of it that nobody is charged.")
    generator_cost: float = Field(description="What the generator side pays for the network.")
    load_cost: float = Field(description="What the load side pays for the network.")
    loss_mwh: float = Field(description="Energy lost in branches.")
    loss_cost: float = Field(description="What users pay for it, on top of the network's cost.")
