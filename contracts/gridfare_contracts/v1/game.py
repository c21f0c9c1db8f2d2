"""The `game` analysis."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from gridfare_contracts.v1.base import DatasetId, Request, Summary, file_option

DEFAULT_PLAYERS = 3
MAX_PROFILES = 2_000_000
"""Multipliers to the power of players, in one period."""
MAX_UNITS = 10_000
"""In one period. Ward's method holds the distance between every two."""

_Mw = Annotated[float, Field(ge=1e-6, le=1e9)]


class GameRequest(Request):
    """How will generators bid? Groups units into players and finds their bidding equilibria."""

    grid: DatasetId = file_option(
        "A table of bids, or a grid to derive them from. `bids` is another name for this.", ...
    )
    up: _Mw | DatasetId | None = file_option(
        "Up-regulation needed: MW, or a table of period and mw. For a grid, 5% of demand."
    )
    down: _Mw | DatasetId | None = file_option(
        "Down-regulation needed: MW, or a table of period and mw."
    )
    players: int | None = Field(
        default=None,
        ge=1,
        le=MAX_UNITS,
        description="How many clusters play (default 3), or how many of the largest owners or "
        "units (default all). The rest clear at their own prices.",
    )
    group: Literal["cluster", "owner", "unit"] = Field(
        default="cluster", description="A player is units that bid alike, an owner, or one unit."
    )
    multipliers: list[Annotated[float, Field(ge=1e-3, le=1e3)]] = Field(
        default=[1.1, 1.0, 0.9],
        min_length=1,
        max_length=101,
        description="The strategies: each player scales all its prices by one of these.",
    )
    payoff: Literal["revenue", "profit"] = Field(
        default="revenue",
        description="Price × accepted MW, or that less cost, taking the unscaled price as cost.",
    )
    segments: int = Field(
        default=5, ge=1, le=100, description="Equal parts that each curve is cut into to cluster."
    )
    outlier_share: float = Field(
        default=0.01,
        ge=0,
        le=0.5,
        description="A cluster with less than this share of capacity is set aside as abnormal.",
    )
    alike: float = Field(
        default=0.01,
        ge=0,
        le=1,
        description="Two curves are alike when their areas differ by at most this share.",
    )
    max_rows: int = Field(
        default=1_000_000,
        ge=1,
        le=5_000_000,
        description="Rows above which the tables of payoffs and of equilibria are abridged.",
    )

    @model_validator(mode="before")
    @classmethod
    def _bids_is_grid(cls, options: Any) -> Any:
        if not isinstance(options, dict) or "bids" not in options:
            return options
        if "grid" in options:
            raise ValueError("bids is another name for grid; give only one of them")
        return {"grid" if name == "bids" else name: value for name, value in options.items()}

    @field_validator("up", "down", mode="wrap")
    @classmethod
    def _mw_or_table(cls, value: object, handler: ValidatorFunctionWrapHandler) -> Any:
        complaint = ValueError("give MW above 0 and at most 1e9, or a table of period and mw")
        if isinstance(value, bool):
            raise complaint
        try:
            return handler(value)
        except ValidationError:
            raise complaint from None

    @field_validator("multipliers")
    @classmethod
    def _distinct(cls, values: list[float]) -> list[float]:
        if len(set(values)) < len(values):
            raise ValueError("a multiplier stands twice; give each once, with a decimal point")
        return values

    @model_validator(mode="after")
    def _one_side(self) -> Self:
        sides = (self.up, self.down)
        if None not in sides and not all(isinstance(side, str) for side in sides):
            raise ValueError(
                "give up or down, not both; for periods that differ, give a table for each"
            )
        return self


class GameSummary(Summary):
    """Over several periods, prices and indices are means weighted by the MW that clear."""

    periods: int = Field(description="How many periods were played.")
    units: int = Field(description="The most units with capacity in any period.")
    players: int = Field(description="The most players in any period.")
    profiles: int = Field(description="The most combinations of multipliers in any period.")
    price: float | None = Field(description="The clearing price of the bids, with no multiplier.")
    equilibrium_price: float | None = Field(description="The price in the focal equilibrium.")
    markup_pct: float | None = Field(
        description="How far that price moves in the players' favour from their unscaled price."
    )
    hhi: float | None = Field(
        description="Sum of squared percentage shares of the MW offered, by player: 0 to 10,000."
    )
    min_rsi: float | None = Field(description="The lowest residual supply index of any player.")
    pivotal_players: int = Field(description="The most pivotal players in any period.")
    equilibria: int = Field(description="Equilibria found in all periods, of every kind.")
    pure_equilibria: int = Field(description="Those in which no player mixes multipliers.")
    complete: bool = Field(
        description="Whether the table lists every pure equilibrium and, for two players, every "
        "extreme mixed one."
    )
    regret: float | None = Field(
        description="The most that a player gains by leaving an equilibrium: 0 unless approximate."
    )
    shortfall_mw: float = Field(description="The largest requirement left unmet in any period.")
    abnormal_units: int = Field(description="Units that are outliers in at least one period.")
    steadiness: float | None = Field(
        description="How far clusters stay the same from one period to the next, from 0 to 1."
    )
