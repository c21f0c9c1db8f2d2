"""The `zones` analysis."""

from re import fullmatch
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from gridfare_contracts.v1.base import DatasetId, MarketRequest, Summary, file_option
from gridfare_contracts.v1.prices import PricesRequest

Method = Literal["contiguous", "kmeans", "maxp", "skater"]

_MOST_ZONES = 1000
_MOST_COUNTS = 30
_PRICING = ("costs", "dc_model", "shed_price", "horizon", "look_ahead", "losses", "n_1")


def spelt_out(value: object) -> object:
    """Lists may come as text with commas, and counts as ranges such as 2-6."""
    if isinstance(value, str):
        value = value.split(",")
    if not isinstance(value, list | tuple):
        return value
    items: list[object] = []
    for item in value[: _MOST_COUNTS + 1]:
        text = item.strip() if isinstance(item, str) else ""
        if not (ends := fullmatch(r"([0-9]{1,4}) ?- ?([0-9]{1,4})", text)):
            items.append(text or item)
        elif int(ends[1]) <= int(ends[2]):
            items += range(int(ends[1]), int(ends[2]) + 1)
        else:
            raise ValueError(f"the range {text} runs backwards")
    return items


class ZonesRequest(MarketRequest):
    """Where should price zones lie? Groups buses by price, and compares what zonings cost."""

    prices: DatasetId | None = file_option(
        "A long or wide table of prices to zone. The default is the grid's own nodal prices."
    )
    method: Method = Field(
        default="contiguous",
        description="Exactly K connected zones, k-means, max-p (as many connected zones as a "
        "floor allows), or SKATER.",
    )
    count: int | None = Field(
        default=None,
        ge=1,
        le=_MOST_ZONES,
        description="How many zones. The default is the elbow's suggestion.",
    )
    floor: float | None = Field(
        default=None,
        ge=1 / _MOST_ZONES,
        le=1,
        description="The least share of the total size that a zone must hold, such as 0.15.",
    )
    size: Literal["buses", "demand", "population"] = Field(
        default="buses", description="What the floor is a share of."
    )
    shapes: DatasetId | None = file_option(
        "A GeoJSON file of polygons, to draw the zones on and for queen or rook neighbours."
    )
    contiguity: Literal["grid", "queen", "rook"] = Field(
        default="grid",
        description="Neighbours are joined by a branch, or their polygons share a point (queen) "
        "or an edge (rook).",
    )
    match: str | None = Field(
        default=None,
        min_length=1,
        max_length=200,
        description="The property of the polygons that holds bus ids or names. "
        "The default is to match by location.",
    )
    tolerance_m: float = Field(
        default=100.0, ge=0, le=1e5, description="Gaps between polygons up to this wide are closed."
    )
    seed: int = Field(default=0, ge=0, lt=2**32, description="The same seed gives the same zones.")
    compare: bool = Field(
        default=False,
        description="Clear a zonal market on each method's zones, and rank them by redispatch.",
    )
    counts: list[Annotated[int, Field(ge=2, le=_MOST_ZONES)]] | None = Field(
        default=None,
        min_length=1,
        max_length=_MOST_COUNTS,
        description="The counts to compare, such as 3,5 or 2-8. The default is 2-6.",
    )
    methods: list[Method] | None = Field(
        default=None,
        min_length=1,
        max_length=8,
        description="The methods to compare. The default is all of them.",
    )
    border: Literal["flow-based", "thermal"] = Field(
        default="flow-based", description="Limits between the zones that are compared."
    )
    redispatch_premium: float = Field(
        default=5.0, ge=0, le=1e6, description="Extra cost of every MWh that redispatch moves."
    )
    losses: bool = Field(default=False, description="Price the losses r·flow² of each branch.")
    n_1: bool = Field(default=False, description="Keep every rating after any one branch outage.")

    _lists = field_validator("counts", "methods", mode="before")(spelt_out)

    @model_validator(mode="after")
    def _options_fit(self) -> Self:
        """No option may be passed over in silence."""
        methods = self.compared_methods() if self.compare else [self.method]
        faults: list[str] = []

        def refuse(when: object, names: tuple[str, ...], why: str) -> None:
            faults.extend(f"{name} {why}" for name in self._given(*names) if when)

        comparing = ("counts", "methods", "border", "redispatch_premium")
        refuse(not self.compare, comparing, "applies to a comparison, so add compare")
        refuse(not self.shapes, ("contiguity", "match"), "needs polygons, so add shapes")
        refuse(self.contiguity == "grid", ("tolerance_m",), "needs contiguity queen or rook")
        refuse(self.prices and not self.compare, _PRICING, "has no effect on given prices")
        refuse(methods == ["kmeans"], ("floor",), "does not apply to kmeans")
        refuse("maxp" not in methods and not self.floor, ("size",), "needs a floor")
        refuse(self.counts, ("count",), "and counts cannot both be given")
        refuse(self.methods, ("method",), "and methods cannot both be given")
        refuse(self.compare and self.count == 1, ("count",), "must be 2 or more to compare")
        refuse(not self.horizon, ("look_ahead",), "applies to a rolling horizon, so add horizon")
        if self.count and self.floor:
            either = self.method == "maxp" and not self.compare
            refuse(either, ("count",), "follows from the floor in maxp, so give one of them")
            over = f"{self.floor:g} cannot be held by each of {self.count} zones"
            refuse(self.count * self.floor > 1 + 1e-9, ("floor",), over)
        if faults:
            raise ValueError("; ".join(faults))
        return self

    def compared_methods(self) -> list[Method]:
        """The methods that a comparison runs."""
        chosen = self.methods or ([self.method] if self._given("method") else get_args(Method))
        return list(dict.fromkeys(chosen))

    def compared_counts(self) -> list[int]:
        """The counts that a comparison runs."""
        return sorted(set(self.counts or ([self.count] if self.count else range(2, 7))))

    def market(self, design: str) -> PricesRequest:
        """The request that clears this grid under a design."""
        options: dict[str, object] = {"design": design, "losses": self.losses, "n_1": self.n_1}
        if design != "nodal":
            options["redispatch_premium"] = self.redispatch_premium
        if design == "zonal":
            options["border"] = self.border
        return self.derive(PricesRequest, **options)

    def _given(self, *names: str) -> list[str]:
        fields = type(self).model_fields
        return [name for name in names if getattr(self, name) != fields[name].default]


class ZonesSummary(Summary):
    """The zoning that was found. After a comparison, the one that needs the least redispatch."""

    method: str = Field(description="The method that gave the zones.")
    count: int = Field(description="How many zones there are.")
    wcss: float = Field(description="Σ hours · (a bus's price − its zone's mean price)².")
    explained: float = Field(description="1 − WCSS ÷ the WCSS of a single zone.")
    silhouette: float | None = Field(description="The mean over buses. One zone has none.")
    contiguous: bool = Field(description="Whether every zone is in one piece.")
    suggested_count: int = Field(description="The count at the elbow of the k-means curve.")
    floor: float | None = Field(description="The share that each zone had to hold.")
    neighbour_pairs: int = Field(description="Pairs of buses, or of polygons, that are neighbours.")
    redispatch_cost: float | None = Field(
        default=None, description="After a comparison: the redispatch that these zones need."
    )
    redispatch_saved: float | None = Field(
        default=None, description="After a comparison: how much less that is than with one price."
    )
