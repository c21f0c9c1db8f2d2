"""The one grid model: immutable tables of arrays, with ids turned into positions."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from gridfare_shared.arrays import Labels, Mask, Matrix, Positions, Vector
from gridfare_shared.grid.elements import (
    TABLES,
    Branches,
    Buses,
    Flows,
    Generators,
    Links,
    Loads,
    Offers,
    Periods,
    Storage,
)


@dataclass(frozen=True, eq=False)
class Grid:
    """A validated grid. Methods that return a `Matrix` give one row a period."""

    buses: Buses
    periods: Periods
    branches: Branches
    generators: Generators
    loads: Loads
    offers: Offers
    storage: Storage
    links: Links
    flows: Flows
    profile_names: Labels
    multipliers: Matrix
    """Periods by profiles."""

    def scaled(self, values: Vector, profile: Positions) -> Matrix:
        """Each value times its profile, where it has one."""
        out = np.tile(values, (len(self.periods), 1))
        has = profile >= 0
        factor = self.multipliers[:, profile[has]]
        # An unlimited value times a multiplier of 0 is 0, not NaN.
        out[:, has] = np.where((factor == 0) & np.isinf(out[:, has]), 0.0, out[:, has]) * factor
        return out

    def load_mw(self) -> Matrix:
        return self.scaled(self.loads.mw, self.loads.profile)

    def load_mvar(self) -> Matrix:
        own = self.loads.mvar_profile
        return self.scaled(self.loads.mvar, np.where(own >= 0, own, self.loads.profile))

    def demand_mw(self) -> Matrix:
        """Demand by bus as the DC model sees it: loads plus shunt conductance."""
        return self.at_buses(self.load_mw(), self.loads.bus) + self.buses.shunt_mw

    def available_mw(self) -> Matrix:
        """Each generator's capacity: `max_mw` by its profile, and no more than it offers."""
        units, offers = self.generators, self.offers
        offered = np.bincount(offers.generator, offers.mw, len(units)) + np.minimum(units.min_mw, 0)
        offered = np.where(self.has_offers(), offered, np.nan)
        rated = np.where(np.isnan(units.max_mw), offered, units.max_mw)
        return np.fmin(self.scaled(rated, units.profile), offered)

    def minimum_mw(self) -> Matrix:
        """Each generator's least output, which is never above what is available."""
        units = self.generators
        return np.fmin(self.scaled(units.min_mw, units.min_profile), self.available_mw())

    def set_point_mw(self) -> Matrix:
        """Each generator's `p_mw`, by its `p_profile`; NaN where it has none."""
        return self.scaled(self.generators.p_mw, self.generators.p_profile)

    def has_offers(self) -> Mask:
        return np.bincount(self.offers.generator, minlength=len(self.generators)) > 0

    @property
    def has_set_points(self) -> bool:
        return bool(np.isfinite(self.generators.p_mw).any())

    @property
    def has_given_flows(self) -> bool:
        given = np.isfinite(self.branches.from_mw) | np.isfinite(self.branches.to_mw)
        return bool(len(self.flows) or given.any())

    @property
    def couples_periods(self) -> bool:
        """Whether storage or ramp limits make one period's dispatch depend on another's."""
        units = self.generators
        ramps = np.isfinite(units.ramp_up_mw_per_h) | np.isfinite(units.ramp_down_mw_per_h)
        return bool(len(self.storage) or ramps.any())

    def at_buses(self, values: Matrix, bus: Positions) -> Matrix:
        """Sum periods-by-elements values into periods by buses."""
        shape = (len(self.buses), len(bus))
        placed = sparse.csr_array((np.ones(len(bus)), (bus, np.arange(len(bus)))), shape=shape)
        return np.ascontiguousarray((placed @ values.T).T)

    def keep(self, **kept: Mask) -> "Grid":
        """Only these rows of the named tables, and nothing that refers to a dropped row."""
        tables: dict[str, Any] = {}
        masks: dict[str, Mask] = {}
        for name, kind in TABLES.items():
            rows = getattr(self, name)
            mask = kept.get(name, np.ones(len(rows), dtype=bool))
            for column, target in kind.references().items():
                if target in masks:
                    old = getattr(rows, column)
                    mask = mask & masks[target][old]
                    rows = replace(rows, **{column: (np.cumsum(masks[target]) - 1)[old]})
            if not mask.all():
                masks[name], rows = mask, rows.take(mask)
            tables[name] = rows
        multipliers = self.multipliers[masks.get("periods", slice(None))]
        return replace(self, multipliers=multipliers, **tables)

    def active(self) -> "Grid":
        """Only what is in service. Services are given this."""
        tables = {name: getattr(self, name) for name in TABLES}
        return self.keep(**{n: t.in_service for n, t in tables.items() if hasattr(t, "in_service")})

    def during(self, periods: slice) -> "Grid":
        """Only these periods."""
        mask = np.zeros(len(self.periods), dtype=bool)
        mask[periods] = True
        return self.keep(periods=mask)

    def counts(self) -> dict[str, int]:
        sizes = {name: len(getattr(self, name)) for name in TABLES}
        always = ("buses", "branches", "generators", "loads", "periods")
        return {name: sizes.pop(name) for name in always} | {k: n for k, n in sizes.items() if n}
