"""The pursuer as a search sees it: where it starts, and how soon it can capture at each place."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np
import shapely

from pe_density_ros.game.geometry import Array, Disc, circle, mesh
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.game.walls import Mask, Shapes
from pe_density_ros.proof.clock import Clock, Grid, clock_of
from pe_density_ros.proof.frame import Frame
from pe_density_ros.proof.lattice import MAX_NODES, walled_box
from pe_density_ros.proof.pursuit import Bound, Pursuit
from pe_density_ros.proof.reach import NORMALS, Reach, exact_reach
from pe_density_ros.proof.sliding import unheeded_walls, velocities

_LONGEST_GAME = 9.0  # times to travel the arena's size; no search sets a later deadline
_DIRECTIONS = circle(96)
_ZOOM, _ZOOMS = 90, 3  # directions to each side of the best so far, and rounds of that
_USUAL_NODES = 150_000  # of the pursuer's grid
_FINE_CLOCKS = 3  # more clocks than this share their nodes
_FINEST = 1 / 24  # of the capture radius: a step below this gains little
_STEPS_IN_A_WALL = 3.0  # with fewer, a wall that runs aslant may leak
_SLOWEST = 0.02  # of its top speed: taken for a direction in which a drift leaves it none
_OVER = (1.05, 0.1)  # on the time to hold the target, and of a crossing: a deadline's slack
_CLOCK_BOX = 1.1  # on a clock's reach, for the size of its grid
_LINED_UP = 1.6  # on the least step: lining up with a map's cells can make it a third shorter
_ARENA_SAMPLES = mesh(np.linspace(-1, 1, 161))  # at which a pursuer's velocity is looked at
_PAST_THE_WALL = 0.01  # of the arena's size: samples there too, so that none on a wall is missed
_FACE_SPARE = (0.005, 1e-3)  # of the pursuer's and the evader's speeds: the proof needs a margin


@dataclass(frozen=True)
class ReachableSet:
    """A pursuer of a given speed that starts anywhere in `origin`. See `Pursuit`.

    After a look, a branch is planned for one that was in `seen` at the deadline `seen_at`.
    """

    origin: Disc
    speed: float
    faces: tuple[float, ...]
    sliding: tuple[int, ...]
    reach: Reach
    plain: bool = True  # it has no drift and no input matrix
    grid: Grid | None = None
    clock: Clock | None = None
    seen: Disc | None = None
    seen_at: float = 0.0
    bounds: tuple[Bound, ...] = ()  # which a branch claims besides those that its legs need

    @classmethod
    def at_start(cls, scenario: Scenario, speed: float) -> ReachableSet:
        """The origin is wide enough for a noisy measurement of any start to be accepted."""
        spare = 2 * scenario.loop.pose_noise + 1e-6 * scenario.arena.size
        origin = Disc(scenario.pursuer.start, scenario.pursuer.start_radius + spare)
        return cls.of(scenario, origin, speed)

    @classmethod
    def of(cls, scenario: Scenario, origin: Disc, speed: float) -> ReachableSet:
        """Allows for sliding along just the walls that can matter before the game is over."""
        faces = () if exact_reach(scenario, speed) else _faces(scenario, speed)
        sliding: tuple[int, ...] = ()
        while True:
            reach = velocities(scenario, speed, faces, sliding)
            found = cls(
                origin, speed, faces, sliding, reach, scenario.pursuer.dynamics.is_integrator
            )
            if found.plain:
                return found
            more = unheeded_walls(scenario, speed, faces, sliding, origin, found._over(scenario))
            if not more:
                return found
            sliding = tuple(sorted((*sliding, *more)))

    @property
    def pursuit(self) -> Pursuit:
        return Pursuit(self.origin, self.faces, self.sliding, self.grid)

    @cached_property
    def since_look(self) -> ReachableSet:
        """With the clock started anew. One that a wall may turn is as fast in every direction."""
        assert self.seen
        round_reach = Reach(((Fraction(0), Fraction(0)),), self.reach.top_speed)
        reach = self.reach if self.plain else round_reach
        return ReachableSet(self.seen, self.speed, (), (), reach)

    def with_speed(self, scenario: Scenario, speed: float) -> ReachableSet:
        if speed == self.speed:
            return self
        return replace(self.of(scenario, self.origin, speed), grid=self.grid, clock=self.clock)

    def round_walls(self, scenario: Scenario, seconds: float, among: int) -> ReachableSet:
        """With a second clock, which goes round walls and runs for that long.

        It is coarser if it is one `among` many.
        """
        nodes = _USUAL_NODES * min(1.0, _FINE_CLOCKS / among)
        grid = _grid(scenario, self.origin, self.top_speed * seconds, nodes)
        if self.grid and self.grid.reach >= grid.reach:
            return self
        clock = clock_of(scenario.arena, scenario.pursuer.footprint, self.origin, grid)
        return replace(self, grid=grid, clock=clock)

    @cached_property
    def top_speed(self) -> float:
        return float(self.reach.top_speed)

    def gap(self, points: Array, radius: float) -> Array:
        """The top speed times the earliest time at which the pursuer is within `radius` of each
        point; negative where it can be at once. (..., 2) -> (...).
        """
        x, y = (points[..., axis] - at for axis, at in enumerate(self.origin.center))
        radius += self.origin.radius
        if len(self.reach.corners) == 1 and not any(self.reach.corners[0]):
            return np.asarray(np.sqrt(x * x + y * y) - radius)  # thrice as quick as hypot
        if self.plain:
            return box_gap(x, y, radius)
        ahead = np.c_[x.ravel(), y.ravel()] @ (_DIRECTIONS.T * self._stretch)
        ahead -= radius * self._stretch
        return np.asarray(ahead.max(1).reshape(points.shape[:-1]))

    def gaps(self, points: Array, radius: float) -> Array:
        """`gap` by each clock. (..., 2) -> (clocks, ...)."""
        found = [self.gap(points, radius)]
        if self.clock:  # the check looks at every node that is nearest to some place in a cell
            slack = float(self.clock.slack)
            found.append(self.clock.least(points, radius + slack) - slack / 2)
        if self.seen:
            found.append(self.since_look.gap(points, radius) + self.top_speed * self.seen_at)
        return np.stack(found)

    def is_clear_of(self, cells: Shapes, radius: float) -> Mask:
        """Whether no place in each cell is within `radius` of the origin."""
        origin = self.seen or self.origin
        distances = shapely.distance(cells, shapely.Point(origin.center))
        return np.asarray(distances > origin.radius + radius)

    def separation(self, corners: Array, times: Array, radius: float) -> tuple[Array, float]:
        """The best direction n for the `capture` condition on a cell whose deadline is a plane,
        with `times` at the corners (K, 2); and the seconds that it leaves to spare.
        """
        offsets, angles = corners - self.origin.center, np.linspace(-np.pi, np.pi, 2 * _ZOOM + 1)
        top = max(self.top_speed, 1e-100)
        for _ in range(_ZOOMS):
            directions = np.c_[np.cos(angles), np.sin(angles)]
            stretch = self._stretch_of(directions)
            ahead = (offsets @ directions.T - radius - self.origin.radius) * stretch
            spares = (ahead / top - times[:, None]).min(0)
            best = int(spares.argmax())
            angles = angles[best] + (angles[1] - angles[0]) * np.linspace(-1, 1, 2 * _ZOOM + 1)
        return directions[best] * stretch[best], float(spares[best])

    def time(self, points: Array, radius: float) -> Array:
        """That earliest time itself, by the latest clock; vast for a pursuer that stands still."""
        return np.asarray(self.gaps(points, radius).max(0) / max(self.top_speed, 1e-100))

    @cached_property
    def _stretch(self) -> Array:
        return self._stretch_of(_DIRECTIONS)

    def _stretch_of(self, directions: Array) -> Array:
        """How many times slower than its top speed the pursuer is along each direction."""
        if not self.top_speed:
            return np.ones(len(directions))
        return np.asarray(
            self.top_speed / self.reach.support(directions).clip(_SLOWEST * self.top_speed)
        )

    def _over(self, scenario: Scenario) -> float:
        """Seconds by which every deadline has passed: the pursuer could be all over the target."""
        crossing, target = scenario.arena.size / scenario.evader.max_speed, scenario.target
        times = self.time(target.center + target.radius * circle(32), scenario.capture_radius)
        latest = _OVER[0] * max(times.max(), 0.0) + _OVER[1] * crossing
        return float(min(latest, _LONGEST_GAME * crossing))


def box_gap(x: Array, y: Array, radius: float) -> Array:
    """`ReachableSet.gap` in the box norm: √2 times the half side of the square that gets there."""
    x, y = abs(x), abs(y)
    apart = np.minimum(abs(x - y), radius)
    gap = 2 * np.maximum(x, y) - apart - np.sqrt(2 * radius**2 - apart * apart)
    return np.asarray(gap * 0.5**0.5)


def _grid(scenario: Scenario, origin: Disc, distance: float, nodes: float) -> Grid:
    """Coarse enough to be quick, unless thin walls call for more."""
    arena, reach = scenario.arena, distance + 2 * scenario.capture_radius
    low, high = walled_box(arena, scenario.pursuer.footprint, origin)
    radius = _CLOCK_BOX * (reach + origin.radius)
    area = (
        np.minimum(high, np.add(origin.center, radius))
        - np.maximum(low, np.subtract(origin.center, radius))
    ).prod()
    shapes = [shapely.Polygon(ring) for ring in arena.polygons]
    if not arena.convex:
        room = shapely.Polygon(arena.vertices)
        shapes += list(shapely.get_parts(room.convex_hull - room))
    steps = [2 * shape.area / shape.length / _STEPS_IN_A_WALL for shape in shapes if shape.area]
    if arena.map:
        thinnest = arena.map.resolution + 2 * scenario.pursuer.footprint
        steps.append(max(arena.map.resolution, thinnest / _STEPS_IN_A_WALL))
    step = min([max(math.sqrt(area / nodes), _FINEST * scenario.capture_radius), *steps])
    least = max(_LINED_UP * math.sqrt(area / MAX_NODES), _FINEST * scenario.capture_radius / 4)
    return Grid(max(step, least), reach)


def _faces(scenario: Scenario, speed: float) -> tuple[float, ...]:
    """Sampled bounds on the pursuer's velocity, with a little to spare for their proof."""
    arena, dynamics = scenario.arena, scenario.pursuer.dynamics
    points = Frame.around(arena).to_world(_ARENA_SAMPLES)
    points = points[arena.wall_clearance(points) > -_PAST_THE_WALL * arena.size]
    normals = np.array(NORMALS, dtype=float)
    order = 1 if scenario.speed_norm == "box" else 2
    push = np.linalg.norm(normals @ dynamics.g(points), order, -1)
    faces = (dynamics.f(points) @ normals.T + speed * push).max(0).clip(0)
    spare = _FACE_SPARE[0] * faces.max() + _FACE_SPARE[1] * scenario.evader.max_speed
    return tuple((faces + spare * np.hypot(*normals.T)).tolist())
