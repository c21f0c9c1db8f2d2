"""The `losses` analysis."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gridfare_contracts.v1.base import DatasetId, DispatchRequest, Summary, file_option


class LossesRequest(DispatchRequest):
    """What losses does each bilateral contract cause? Prices them by network owner."""

    contracts: DatasetId = file_option(
        "A table of contract, generator, load, mw and price_per_mwh, and optionally period.", ...
    )
    distribution: Literal["optimal", "actual"] = Field(
        default="optimal",
        description="Current divides by resistance alone, which loses least, or as it really does.",
    )
    model: Literal["dc", "ac"] = Field(
        default="dc", description="Real power at 1 pu, or complex currents from the AC power flow."
    )
    slack: Literal["single", "distributed"] = Field(
        default="single",
        description="Who takes up losses and imbalance in the power flow: the reference bus, "
        "or all generators by capacity.",
    )
    loss_price: Annotated[float, Field(ge=-1e9, le=1e9)] | DatasetId | None = file_option(
        "The price of a MWh of losses, or a table of owner and loss_price. "
        "The default is the mean price of the contracts."
    )
    consumers: Literal["contracted", "all"] = Field(
        default="contracted", description="The loads whose merit order is shown."
    )

    @model_validator(mode="after")
    def _options_fit(self) -> Self:
        self._check_horizon()
        return self


class LossesSummary(Summary):
    """Energy and money are summed over periods by their hours."""

    distribution: str = Field(description="The distribution that the contracts are charged by.")
    model: str = Field(description="The model of the currents: dc or ac.")
    periods: int = Field(description="How many periods were studied.")
    loss_mwh: float = Field(description="The loss in branches under that distribution.")
    economic_loss_mwh: float = Field(description="The least loss, if generators may move too.")
    optimal_loss_mwh: float = Field(description="The loss if current divides by resistance.")
    actual_loss_mwh: float = Field(description="The loss as current really divides.")
    contract_mwh: float = Field(description="Energy sold under the contracts.")
    contract_loss_mwh: float = Field(description="The contracts' part of the loss.")
    loss_cost: float = Field(description="What the contracts pay the owners for it.")
