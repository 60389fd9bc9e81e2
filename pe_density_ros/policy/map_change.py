"""Whether a proof still holds on a changed map.

A map enters the exact check in three ways: the legs keep clear of it, walls delay the pursuers, and
its extent is where dynamics are bounded. A pursuer may already have passed a place that a new map
closes, so only the walls that have stood in every map since the proof count against it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import shapely
from numpy.typing import NDArray

from pe_density_ros.errors import ProofError
from pe_density_ros.game.geometry import Array, Disc
from pe_density_ros.game.occupancy import FREE, OCCUPIED, OccupancyMap
from pe_density_ros.game.walls import Mask
from pe_density_ros.policy.policy import Policy
from pe_density_ros.proof.braking import braking_area
from pe_density_ros.proof.certificate import Certificate
from pe_density_ros.proof.check import lead_round_walls
from pe_density_ros.proof.clock import Clock, clock_of
from pe_density_ros.proof.pursuit import Chase, chases

NO_MAP = "nothing was proved on a map"
_TILE = 64  # cells on a side: how much of a map is looked at in one go
_ROUNDING = 1e-9  # m, within which a cell that the exact check passed may seem too near
_ALIGNED = 1e-6  # cells by which two grids may seem to be out of line
_CIRCUMSCRIBED = 1.005  # on a radius, so that Shapely's polygon holds the disc


def touches(policy: Policy, new: OccupancyMap) -> str:
    """Empty only if the proof holds on the new map; or else a clause that says what has changed.

    It judges the whole proved region. The controller judges only the way that it has yet to go.
    """
    old = policy.scenario.arena.map
    if old is None or policy.certified_pursuer_speed is None:
        return NO_MAP
    if new == old:
        return ""
    walls = StandingWalls(policy)
    blocked = (obstacle_on_leg(policy, leg, new) for leg in range(len(policy.certificates)))
    if said := outgrown(policy, new) or next(filter(None, blocked), ""):
        return said
    return next(iter(walls.short_cuts(walls.gone).values()), "") if walls.see(new) else ""


def outgrown(policy: Policy, new: OccupancyMap) -> str:
    """Empty unless the map has grown beyond where the proof bounds a drift or an input matrix."""
    scenario = policy.scenario
    plain = all(each.dynamics.is_integrator for each in (scenario.evader, *scenario.pursuers))
    if plain or not (scenario.arena.map and _has_grown(scenario.arena.map, new)):
        return ""
    return "its extent has changed, and the proof bounds the dynamics only within the old one"


def obstacle_on_leg(policy: Policy, leg: int, new: OccupancyMap, origin: Disc | None = None) -> str:
    """What stands on a leg, or "". A robot that is within `origin` keeps to a part of its cell."""
    c, law, footprint = policy.certificates[leg], policy.laws[leg], policy.scenario.arena.footprint
    assert c.cell  # among walls, only straight legs pass the check
    corners = np.array(c.cell.in_world, dtype=float)
    area = shapely.Polygon(corners)
    if origin and c.gear and law.is_affine:  # its paths run straight to the front
        disc = shapely.Point(origin.center).buffer(_CIRCUMSCRIBED * origin.radius)
        area &= shapely.convex_hull(disc | shapely.LineString(corners[:2]))
    areas = [(area, law.margin)]
    if braking := braking_area(policy.scenario, c):
        points = shapely.multipoints(np.array(braking.corners, dtype=float))
        areas.append((points.convex_hull, float(braking.margin)))
    begin = np.array(origin.center) if origin else corners.mean(0)
    for area, margin in areas:
        for places in cells_near(new, area, footprint + margin, begin):
            return f"{what_is_at(new, places[0])} is on the route"
    return ""


def cells_near(
    grid: OccupancyMap, area: shapely.Geometry, reach: float, first: Array
) -> Iterator[Array]:
    """The middles (N, 2) of cells that are not free, within `reach` of an area, tile by tile.

    The tiles nearest to `first` come first. The cost does not grow with the size of the map.
    """
    if area.is_empty:
        return
    step, around = grid.resolution, area.buffer(reach + grid.resolution)
    shapely.prepare(around)
    low, high = np.floor((np.reshape(around.bounds, (2, 2)) - grid.origin) / step).astype(int)
    tiles = np.mgrid[low[0] : high[0] + 1 : _TILE, low[1] : high[1] + 1 : _TILE].reshape(2, -1).T
    tiles = tiles[shapely.intersects(around, _squares(grid.place(tiles), _TILE * step))]
    for tile in tiles[np.hypot(*(grid.place(tiles + _TILE // 2) - first).T).argsort()]:
        window = grid.window(tile, np.minimum(tile + _TILE, high + 1))
        corners = grid.place(np.argwhere(window != FREE) + tile)
        corners = corners[shapely.contains_xy(around, *(corners + step / 2).T)]
        near = corners[shapely.distance(area, _squares(corners, step)) < reach - _ROUNDING]
        if len(near):
            yield near[np.hypot(*(near - first).T).argsort()] + step / 2


def what_is_at(grid: OccupancyMap, place: Array) -> str:
    """A cell that is not free, in words and with its place."""
    (left, bottom), _, (right, top), _ = grid.corners
    on_grid = left < place[0] < right and bottom < place[1] < top
    what = "a new obstacle" if grid.state(place) == OCCUPIED else "unknown space"
    return f"{what if on_grid else 'the edge of the map'} near {_shown(place)}"


class StandingWalls:
    """Follows the occupied cells that a proof relies on to delay its pursuers.

    `see` is quick. `short_cuts` runs the pursuers' clocks again, which can take a second.
    """

    def __init__(self, policy: Policy) -> None:
        scenario, speed = policy.scenario, policy.certified_pursuer_speed
        assert scenario.arena.map and speed is not None
        self._scenario, self._old, self._grown = scenario, scenario.arena.map, False
        self._claims = [
            (number, leg, chase)
            for number, leg in enumerate(policy.certificates)
            for chase in chases(scenario, speed, leg.pursuits)
            if chase.pursuit.round_walls
        ]
        self._cells = np.zeros((0, 2), dtype=np.intp)
        if self._claims:
            self._cells = np.argwhere(self._old.cells == OCCUPIED)
        self.gone: Mask = np.zeros(len(self._cells), dtype=bool)
        self._in_reach = np.zeros_like(self.gone)
        for _, leg, chase in self._claims:
            self._in_reach |= self._travel(chase, self._cells) <= _run(chase, leg)

    def see(self, new: OccupancyMap) -> bool:
        """Take in a map. True if a pursuer may now have a way that it had not before."""
        if not self._claims:
            return False
        gone = self.gone | ~_still_occupied(self._old, self._cells, new)
        grown = self._grown or _has_grown(self._old, new)
        news = (gone != self.gone).any() and (gone & self._in_reach).any()
        news |= grown != self._grown
        self.gone, self._grown = gone, grown
        return bool(news)

    def short_cuts(self, gone: Mask) -> dict[int, str]:
        """By number, the legs that a pursuer can now reach in time, each with the reason."""
        arena, cells = self._scenario.arena, self._cells[gone]
        grid = self._opened(cells)
        after = replace(self._scenario, arena=replace(arena, vertices=grid.corners, map=grid))
        found: dict[int, str] = {}
        for number, leg, chase in self._claims:
            try:
                if (
                    lead_round_walls(after, replace(chase, alone=after.duels[chase.number]), leg)
                    > 0
                ):
                    continue
            except ProofError:  # the clock's grid does not suit the larger map
                pass
            name = chase.alone.pursuer.name
            who = f"pursuer '{name}'" if name else "the pursuer"
            found[number] = f"the map has grown, and the walls may no longer hold {who} back"
            if len(cells):
                place = self._middles(cells[self._travel(chase, cells).argmin()])
                wall = f"a wall near {_shown(place)}"
                found[number] = f"{wall} is gone, and the proof needs it to hold {who} back"
        return found

    def _opened(self, cells: NDArray[np.intp]) -> OccupancyMap:
        """The old map less these walls; with a way round its edge, if the floor has grown."""
        old, pad = self._old, 0
        states = old.cells.copy()
        states[tuple(cells.T)] = FREE
        if self._grown:  # by whole steps of each clock, whose nodes then stay where they were
            clocks = [_clock(chase) for _, _, chase in self._claims]
            step = math.lcm(*(math.ceil(c.lattice.step / old.resolution) for c in clocks))
            widest = max(pursuer.footprint for pursuer in self._scenario.pursuers)
            pad = step * (2 + math.ceil(widest / old.resolution / step))
        x, y = old.place(np.array([-pad, -pad])).tolist()
        return OccupancyMap(np.pad(states, pad, constant_values=FREE), old.resolution, (x, y))

    def _middles(self, cells: NDArray[np.intp]) -> Array:
        return self._old.place(cells) + self._old.resolution / 2

    def _travel(self, chase: Chase, cells: NDArray[np.intp]) -> Array:
        """The least metres on the old map to where each of these cells kept a pursuer out."""
        clock, footprint = _clock(chase), chase.alone.pursuer.footprint
        # A cell of the map, and the longest move, by which the lattice may feel the change sooner.
        radius = footprint + self._old.resolution + 2 * float(clock.slack)
        return clock.least(self._middles(cells), radius)


def _clock(chase: Chase) -> Clock:
    pursuit, alone = chase.pursuit, chase.alone
    assert pursuit.grid
    return clock_of(alone.arena, alone.pursuer.footprint, pursuit.origin, pursuit.grid)


def _run(chase: Chase, leg: Certificate) -> float:
    """At least the metres that a pursuer can go by a leg's latest deadline."""
    assert leg.cell
    return float(max(map(leg.deadline_plane.at, leg.cell.in_world)) * chase.reach.top_speed)


def _still_occupied(old: OccupancyMap, cells: NDArray[np.intp], new: OccupancyMap) -> Mask:
    """Whether each of the old map's cells is wholly covered by occupied cells of the new one."""
    ratio = old.resolution / new.resolution
    begin = (old.place(cells) - new.origin) / new.resolution
    first = np.floor(begin + _ALIGNED).astype(np.intp)
    last = np.ceil(begin + ratio - _ALIGNED).astype(np.intp) - 1
    covered = np.asarray(((first >= 0) & (last < new.cells.shape)).all(1))
    first, last = first[covered], last[covered]
    solid = np.ones(len(first), dtype=bool)
    for offset in np.ndindex(*(last - first).max(0, initial=0) + 1):
        solid &= new.cells[tuple(np.minimum(first + offset, last).T)] == OCCUPIED
    covered[covered] = solid
    return covered


def _has_grown(old: OccupancyMap, new: OccupancyMap) -> bool:
    beyond = np.subtract(new.corners[::2], old.corners[::2]) * [[-1], [1]]
    return bool(beyond.max() > _ALIGNED * old.resolution)


def _squares(corners: Array, side: float) -> NDArray[np.object_]:
    return np.asarray(shapely.box(*corners.T, *(corners + side).T))


def _shown(place: Array) -> str:
    x, y = place.round(2) + 0.0
    return f"({x:.2f}, {y:.2f})"
