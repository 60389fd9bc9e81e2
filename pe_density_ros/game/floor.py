"""An arena's floor as areas: which places are joined, and where there is room to stand.

Round edges are drawn as polygons that leave a little too much floor, so no way is ever missed.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import shapely

from pe_density_ros.game.geometry import Arena, Disc, Point, circle
from pe_density_ros.game.walls import Shapes

_SIDES = 256  # of the polygon that stands for a disc
_SPARE_STEPS = (1, 2, 4, 8)  # room beyond what is needed, so that rounding keeps a place good


class Floor:
    def __init__(self, arena: Arena) -> None:
        self._arena = arena

    @cached_property
    def rooms(self) -> Shapes:
        """The parts of the floor that no way joins, however narrow."""
        arena = self._arena
        if arena.map:
            areas = arena.map.free_areas
        elif arena.disc:
            areas = np.array([_polygon(arena.disc, 1 / math.cos(math.pi / _SIDES))])
        else:
            areas = np.array([shapely.Polygon(arena.vertices)])
        solids = [*map(shapely.Polygon, arena.polygons), *map(_polygon, arena.obstacles)]
        if solids:
            areas = shapely.get_parts(shapely.difference(areas, shapely.union_all(solids)))
        return areas[~shapely.is_empty(areas)]

    def open_to(self, point: Point | None) -> Shapes:
        """The room that holds a point, or else is nearest; two on a border; all with no point."""
        if point is None:
            return self.rooms
        distances = shapely.distance(self.rooms, shapely.Point(point))
        return self.rooms[distances <= distances.min(initial=np.inf)]

    def reaching(self, rooms: Shapes, disc: Disc) -> Shapes:
        """Those of the rooms in which the evader's centre can be inside a disc."""
        center, footprint = shapely.Point(disc.center), self._arena.footprint
        fits = self._arena.clearance(disc.center) > 0

        def reaches(room: shapely.Polygon) -> bool:
            if fits and room.intersects(center):
                return True
            area = self._standing(np.array([room]), disc, footprint)
            return bool(area.distance(center) <= disc.radius)

        near = rooms[shapely.distance(rooms, center) <= disc.radius]
        return near[[reaches(room) for room in near]]

    def places(
        self,
        rooms: Shapes,
        near: Point,
        footprint: float,
        radius: float,
        avoid: Sequence[Disc] = (),
    ) -> Iterator[Point]:
        """Round numbers for the nearest place in the rooms, each with more to spare than the last.

        A disc of `radius` fits there, and keeps `footprint` from a map's cells that are not free.
        """
        if not len(rooms):
            return
        arena, point = self._arena, shapely.Point(near)
        digits = -math.floor(
            math.log10(arena.map.resolution / 2 if arena.map else arena.size / 100)
        )
        least = float(shapely.distance(rooms, point).min())
        for spare in np.multiply(_SPARE_STEPS, 10.0**-digits):
            # A window that grows, since trimming all of a large map would be slow.
            beyond = 4 * (footprint + radius + spare)
            while True:
                window = Disc(near, least + beyond)
                area = self._standing(rooms, window, footprint, radius + spare)
                for disc in avoid:
                    area -= _polygon(Disc(disc.center, disc.radius + spare))
                if area.distance(point) <= window.radius:
                    break
                if beyond > 4 * arena.size:
                    return
                beyond *= 2
            x, y = shapely.shortest_line(area, point).coords[0]
            yield round(x, digits) + 0.0, round(y, digits) + 0.0

    def _standing(
        self, rooms: Shapes, window: Disc, footprint: float, radius: float = 0.0
    ) -> shapely.Geometry:
        """Where in the rooms a centre can be, as for `places`. It is right inside the window."""
        half = window.radius + 2 * (footprint + radius)
        box = shapely.box(*np.subtract(window.center, half), *np.add(window.center, half))
        area = _clipped(rooms, box)
        if self._arena.map and footprint:
            area &= _clipped(self._arena.map.free_areas, box).buffer(-footprint)
        return area.buffer(-radius)


def _clipped(areas: Shapes, box: shapely.Polygon) -> shapely.MultiPolygon:
    """The parts inside a box of areas that do not overlap."""
    parts = shapely.get_parts(shapely.intersection(areas[shapely.intersects(box, areas)], box))
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))


def _polygon(disc: Disc, scale: float = 1.0) -> shapely.Polygon:
    return shapely.Polygon(disc.center + scale * disc.radius * circle(_SIDES))
