"""A problem, with what is needed to show its answer."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from gridfare.zoning.drawing import from_buses, from_polygons
from gridfare.zoning.matching import Atlas
from gridfare.zoning.methods import Problem
from gridfare_shared.arrays import Labels, Positions, Vector
from gridfare_shared.findings import Findings
from gridfare_shared.grid.elements import Buses


@dataclass(frozen=True, eq=False)
class Setting:
    problem: Problem
    buses: Buses
    periods: Labels
    demand_mw: Vector
    """The mean at each bus."""
    atlas: Atlas | None
    polygon: Positions | None
    """The polygon of each bus, where there is an atlas."""

    def outlines(self, zone: Positions, findings: Findings) -> list[Any] | None:
        """The geometry of each zone, or None where nothing says where the buses are."""
        at = np.column_stack([self.buses.lon, self.buses.lat])
        if self.atlas is not None and self.polygon is not None:
            empty = np.setdiff1d(np.arange(len(self.atlas.names)), self.polygon)
            polygon = np.concatenate([self.polygon, empty])
            zone = np.concatenate([zone, zone[self._stand_ins(self.atlas, self.polygon, empty)]])
            at = np.vstack([at, np.full((len(empty), 2), np.nan)])
            if self.atlas.projected:
                findings.warn("zones.geojson is in the polygons' own coordinates, not in degrees.")
            return from_polygons(self.atlas.polygons, polygon, zone, at)
        located = at[~np.isnan(at).any(axis=1)]
        if not located.any():
            return None
        if (np.abs(located) > (360, 90)).any():
            findings.warn("zones.geojson is in the buses' own coordinates, not in degrees.")
        return from_buses(zone, at)

    def _stand_ins(self, atlas: Atlas, polygon: Positions, empty: Positions) -> Positions:
        """For each polygon with no bus, a bus whose zone it takes."""
        layout = self.problem.layout
        if layout.places.of_bus is polygon:
            first = np.unique(layout.area_of_bus, return_index=True)[1]
            return first[layout.area_of_place[empty]]
        held, first = np.unique(polygon, return_index=True)
        centres = shapely.centroid(atlas.in_metres())
        nearest = shapely.STRtree(centres[held]).query_nearest(centres[empty], all_matches=False)
        return np.asarray(first[nearest[1]])
