"""The `powerflow` analysis."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gridfare_contracts.v1.base import DispatchRequest, Summary

_Branch = Annotated[str, Field(min_length=1, max_length=200, coerce_numbers_to_str=True)]


class PowerflowRequest(DispatchRequest):
    """What flows on each branch, and at what voltages? Solves the AC or DC power flow."""

    model: Literal["ac", "dc"] = Field(
        default="ac", description="The full AC equations, or the lossless DC approximation."
    )
    q_limits: bool = Field(
        default=False, description="A unit at its reactive limit stops holding its voltage."
    )
    slack: Literal["single", "distributed"] = Field(
        default="single",
        description="Who takes up losses and imbalance: the reference bus, "
        "or all generators by capacity.",
    )
    min_voltage: float | None = Field(
        default=None, gt=0, le=2, description="Report voltages below this, in pu, at every bus."
    )
    max_voltage: float | None = Field(
        default=None, gt=0, le=2, description="Report voltages above this, in pu, at every bus."
    )
    n_1: bool = Field(default=False, description="Screen every branch outage for overloads.")
    ptdf: list[_Branch] = Field(
        default=[],
        max_length=10_000,
        description="Branches whose flow to give for 1 MW put in at each bus.",
    )
    lodf: list[_Branch] = Field(
        default=[],
        max_length=10_000,
        description="Branches whose outage to follow: the share of its flow that others take on.",
    )

    @model_validator(mode="after")
    def _options_fit(self) -> Self:
        if self.model == "dc" and (self.q_limits or self.min_voltage or self.max_voltage):
            raise ValueError("q_limits, min_voltage and max_voltage apply to the AC model only")
        if self.min_voltage and self.max_voltage and self.min_voltage > self.max_voltage:
            raise ValueError("min_voltage is above max_voltage")
        return self


class PowerflowSummary(Summary):
    """Energy is summed over periods by their hours. A violation counts once in each period."""

    model: str = Field(description="The model that was solved: ac or dc.")
    dispatch: str = Field(description="The dispatch that was used: case or optimal.")
    periods: int = Field(description="How many periods were solved.")
    demand_mwh: float = Field(description="Energy taken by loads and bus shunts.")
    loss_mwh: float = Field(description="Energy lost in branches and links.")
    slack_mwh: float = Field(description="Energy that generators make beyond their set points.")
    max_mismatch_mva: float = Field(description="The largest imbalance of any bus and period.")
    max_loading: float | None = Field(description="The highest flow as a share of its rating.")
    min_vm_pu: float | None = Field(description="The lowest voltage of any live bus and period.")
    max_vm_pu: float | None = Field(description="The highest voltage of any bus and period.")
    overloads: int = Field(description="Branches above their rating.")
    voltage_violations: int = Field(description="Buses outside their voltage limits.")
    other_violations: int = Field(description="Units and branch angles outside their limits.")
    insecure_outages: int | None = Field(description="With n_1, outages that overload a branch.")
