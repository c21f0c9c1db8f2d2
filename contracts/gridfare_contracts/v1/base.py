"""What every message, request and summary has in common."""

from re import fullmatch
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, field_validator

DATASET_PATTERN = r"^([0-9a-f]{32}|example:[a-z0-9][a-z0-9.-]{0,63})$"

DatasetId = Annotated[str, StringConstraints(pattern=DATASET_PATTERN)]
"""The id of an uploaded dataset, or `example:<name>`. Never a path or a URL."""

Service = Literal["powerflow", "opf-lmp", "tracing", "msdp-tariff", "zoning", "market-game"]
Status = Literal["solved", "infeasible", "not_converged", "time_limit"]


def file_option(description: str, default: Any = None, **field: Any) -> Any:
    """An option that names a dataset. The command line and the client upload a path for it."""
    return Field(default, description=description, json_schema_extra={"x-dataset": True}, **field)


class Message(BaseModel):
    """Anything that is sent or stored. It carries the version of its form."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    version: Literal[1] = Field(default=1, description="The version of this message's form.")

    @field_validator("version", mode="before")
    @classmethod
    def _known_version(cls, value: object) -> object:
        if value != 1 or isinstance(value, bool):
            raise ValueError(f"version {value!r} is unknown; this Gridfare reads version 1")
        return value


class Reply(Message):
    """A message from the platform. Fields added by a later release are kept, not refused."""

    model_config = ConfigDict(extra="allow")


R = TypeVar("R", bound="Request")


class Request(Message):
    """The options of one analysis. Flags and OpenAPI text are derived from the fields."""

    grid: DatasetId = file_option("The grid: a dataset id, or example:turkey.", ...)
    periods: (
        Annotated[str, StringConstraints(pattern=r"^(-?[0-9]{1,9})?:(-?[0-9]{1,9})?$")] | None
    ) = Field(default=None, description="Periods to use, as START:STOP positions (a Python slice).")
    costs: DatasetId | None = file_option("A table of generator costs, by generator or by fuel.")
    profiles: DatasetId | None = file_option("A table of multipliers by period.")
    demand: float | None = Field(
        default=None,
        gt=0,
        le=1e9,
        description="Total demand in MW, shared among buses by population. It replaces the loads.",
    )
    time_limit: float | None = Field(
        default=None, gt=0, le=1e7, description="Seconds after which a solve gives up."
    )

    def derive(self, kind: type[R], **options: Any) -> R:
        """A request of another kind, with the options that the two kinds inherit in common."""
        common = next(c for c in kind.__mro__ if issubclass(c, Request) and isinstance(self, c))
        return kind(**{name: getattr(self, name) for name in common.model_fields} | options)

    def datasets(self) -> dict[str, str]:
        """The datasets that this request names, by option."""

        values = {name: getattr(self, name) for name in file_options(type(self))}
        return {
            k: v for k, v in values.items() if isinstance(v, str) and fullmatch(DATASET_PATTERN, v)
        }


class MarketRequest(Request):
    """A request that may need the least-cost dispatch of the grid."""

    dc_model: Literal["reactance", "admittance"] = Field(
        default="reactance",
        description="DC flow from 1/(x·tap) with phase shifts, or from x/(r²+x²) without them.",
    )
    shed_price: float | None = Field(
        default=None, gt=0, le=1e9, description="Allow load to be shed at this price a MWh."
    )
    horizon: int | None = Field(
        default=None,
        ge=1,
        le=1_000_000,
        description="Solve coupled periods (storage, ramps, commitment) this many at a time.",
    )
    look_ahead: int = Field(
        default=0,
        ge=0,
        le=1_000_000,
        description="Further periods that each step of the rolling horizon sees but does not keep.",
    )

    def _check_horizon(self) -> None:
        if self.look_ahead and not self.horizon:
            raise ValueError("look_ahead applies to a rolling horizon; add horizon")


class DispatchRequest(MarketRequest):
    """A request that works on the flows of a dispatch."""

    dispatch: Literal["case", "optimal"] | None = Field(
        default=None,
        description="The grid's own set points, or the least-cost dispatch. "
        "The default is case, or optimal where the grid has no set points.",
    )


def file_options(kind: type[Request]) -> list[str]:
    """The options of a request that may name a dataset."""
    extras = {name: field.json_schema_extra for name, field in kind.model_fields.items()}
    return [
        name for name, extra in extras.items() if isinstance(extra, dict) and "x-dataset" in extra
    ]


class Summary(Reply):
    """The headline of a result."""

    model_config = ConfigDict(allow_inf_nan=True, ser_json_inf_nan="null")

    status: Status = Field(default="solved", description="Whether a solution was found.")
    headline: list[str] = Field(default=[], description="The findings, in plain sentences.")
    warnings: list[str] = Field(default=[], description="What the reader should check.")
    assumptions: list[str] = Field(default=[], description="What stood in for missing data.")
    solve_s: float = Field(
        default=0.0, description="Seconds in the method, without reading or writing."
    )
