"""The `study` analysis."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from gridfare_contracts.v1.base import DatasetId, MarketRequest, Summary, file_option
from gridfare_contracts.v1.zones import Method, spelt_out


class StudyRequest(MarketRequest):
    """What does this grid cost, who pays, and how might it be zoned? Every analysis, one report."""

    shapes: DatasetId | None = file_option("A GeoJSON file of polygons to draw the zones on.")
    bids: DatasetId | None = file_option(
        "A table of bids for the game. The default is bids derived from the grid."
    )
    contracts: DatasetId | None = file_option(
        "A table of bilateral contracts, whose losses are then priced."
    )
    up: float | None = Field(
        default=None,
        gt=0,
        le=1e9,
        description="MW of up-regulation in the game. The default is 5% of peak demand.",
    )
    down: float | None = Field(
        default=None, gt=0, le=1e9, description="MW of down-regulation in the game, in its place."
    )
    contiguity: Literal["grid", "queen", "rook"] = Field(
        default="grid", description="Zones are connected by branches, or by touching polygons."
    )
    counts: list[Annotated[int, Field(ge=2, le=1000)]] | None = Field(
        default=None,
        min_length=1,
        max_length=30,
        description="The counts of zones to compare, such as 3,5 or 2-8. The default is 2-6.",
    )
    methods: list[Method] | None = Field(
        default=None,
        min_length=1,
        max_length=8,
        description="The zoning methods to compare. The default is all of them.",
    )

    _lists = field_validator("counts", "methods", mode="before")(spelt_out)

    @model_validator(mode="after")
    def _options_fit(self) -> Self:
        if self.up and self.down:
            raise ValueError("up and down cannot both be given")
        if self.contiguity != "grid" and not self.shapes:
            raise ValueError("contiguity needs polygons, so add shapes")
        self._check_horizon()
        return self


class StudySummary(Summary):
    """A study is solved if any part of it is."""

    name: str = Field(description="The name of the grid's file.")
    parts: dict[str, dict[str, Any]] = Field(
        description="The summary of each part, by its command. A part that did not run has the "
        "status skipped (it lacks data) or failed, and its headline says why."
    )
