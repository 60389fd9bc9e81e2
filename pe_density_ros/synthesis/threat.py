"""The pursuer as a search sees it: where it starts, and how soon it can capture at each place."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pe_density_ros.game.geometry import Array, Disc, circle, mesh
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.proof.frame import Frame
from pe_density_ros.proof.reach import NORMALS, Reach, exact_reach
from pe_density_ros.proof.sliding import unheeded_walls, velocities

_LONGEST_GAME = 9.0  # times to travel the arena's size; no search sets a later deadline
_DIRECTIONS = circle(240)


@dataclass(frozen=True)
class Threat:
    """A pursuer of a given speed that starts anywhere in `origin`. See `Certificate`."""

    origin: Disc
    speed: float
    faces: tuple[float, ...]
    sliding: tuple[int, ...]
    reach: Reach

    @classmethod
    def at_start(cls, scenario: Scenario, speed: float) -> Threat:
        """The origin is wide enough for a noisy measurement of any start to be accepted."""
        spare = 2 * scenario.loop.pose_noise + 1e-6 * scenario.arena.size
        origin = Disc(scenario.pursuer.start, scenario.pursuer.start_radius + spare)
        return cls.of(scenario, origin, speed)

    @classmethod
    def of(cls, scenario: Scenario, origin: Disc, speed: float) -> Threat:
        """Allows for sliding along just the walls that can matter before the game is over."""
        faces = () if exact_reach(scenario, speed) else _faces(scenario, speed)
        sliding: tuple[int, ...] = ()
        while True:
            threat = cls(origin, speed, faces, sliding, velocities(scenario, speed, faces, sliding))
            if scenario.pursuer.dynamics.is_integrator:
                return threat
            more = unheeded_walls(scenario, speed, faces, sliding, origin, threat._over(scenario))
            if not more:
                return threat
            sliding = tuple(sorted((*sliding, *more)))

    @cached_property
    def top_speed(self) -> float:
        return float(self.reach.top_speed)

    def gap(self, points: Array, radius: float | Array) -> Array:
        """The top speed times the earliest time at which the pursuer is within `radius` of each
        point; negative where it can be at once. (..., 2) -> (...).
        """
        offsets, radius = points - self.origin.center, radius + self.origin.radius
        if len(self.reach.corners) == 1 and not any(self.reach.corners[0]):
            return np.asarray(np.hypot(offsets[..., 0], offsets[..., 1]) - radius)
        ahead = offsets @ _DIRECTIONS.T - np.asarray(radius)[..., None]
        return np.asarray((ahead * self._stretch).max(-1))

    def time(self, points: Array, radius: float) -> Array:
        """That earliest time itself, in seconds; vast for a pursuer that stands still."""
        return self.gap(points, radius) / max(self.top_speed, 1e-100)

    @cached_property
    def _stretch(self) -> Array:
        return np.asarray(
            self.top_speed / self.reach.support(_DIRECTIONS).clip(0.02 * self.top_speed)
        )

    def _over(self, scenario: Scenario) -> float:
        """Seconds by which every deadline has passed: the pursuer could be all over the target."""
        crossing, target = scenario.arena.size / scenario.evader.max_speed, scenario.target
        times = self.time(target.center + target.radius * circle(32), scenario.capture_radius)
        latest = 1.05 * max(times.max(), 0.0) + 0.1 * crossing
        return float(min(latest, _LONGEST_GAME * crossing))


def _faces(scenario: Scenario, speed: float) -> tuple[float, ...]:
    """Sampled bounds on the pursuer's velocity, with a little to spare for their proof."""
    arena, dynamics = scenario.arena, scenario.pursuer.dynamics
    points = Frame.around(arena).to_world(mesh(np.linspace(-1, 1, 161)))
    points = points[arena.wall_clearance(points) > -0.01 * arena.size]
    normals = np.array(NORMALS, dtype=float)
    order = 1 if scenario.speed_norm == "box" else 2
    push = np.linalg.norm(normals @ dynamics.g(points), order, -1)
    faces = (dynamics.f(points) @ normals.T + speed * push).max(0).clip(0)
    spare = 0.005 * faces.max() + 1e-3 * scenario.evader.max_speed
    return tuple((faces + spare * np.hypot(*normals.T)).tolist())
