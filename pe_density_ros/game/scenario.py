"""One game, with every default filled in. Scenarios are immutable and compare by value."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Literal

import numpy as np

from pe_density_ros.game.dynamics import INTEGRATOR, Dynamics
from pe_density_ros.game.geometry import Arena, Array, Disc, Point
from pe_density_ros.game.robots import Robot
from pe_density_ros.moved import formerly


@dataclass(frozen=True)
class Target(Disc):
    """Enter the disc, or as an `exit`, cross the arena's wall inside it."""

    kind: Literal["disc", "exit"] = "disc"


@dataclass(frozen=True)
class Player:
    """`max_speed` bounds the input u of `dynamics`, in the scenario's speed norm.

    On a map, a pursuer's centre keeps `footprint` from occupied cells. The evader's is the arena's.
    Only the pursuers of `pursuers.NAME` have a `name`.
    """

    start: Point
    start_radius: float
    max_speed: float
    dynamics: Dynamics = INTEGRATOR
    footprint: float = field(default=0.0, kw_only=True)
    name: str = field(default="", kw_only=True)


@dataclass(frozen=True)
class Evader(Player):
    """`start` is the centre's. `max_speed` is the steered point's, `offset` metres ahead of it.

    That is the centre itself, unless the scenario has been through `by_lookahead`.
    """

    model: str = "point"
    robot: Robot | None = None
    offset: float = 0.0

    @property
    def lookahead(self) -> float:
        """The key `evader.lookahead`: how far ahead of a robot's axle the fallback steers."""
        return self.robot.lookahead if self.robot else 0.0

    @property
    def follows_paths(self) -> bool:
        """Whether it is a robot that is steered by its centre."""
        return self.robot is not None and not self.offset


Evader.__init__ = formerly(lookahead="offset")(Evader.__init__)  # type: ignore[method-assign]


@dataclass(frozen=True)
class Loop:
    """What the proof assumes of the real control loop. Every figure is a worst case."""

    control_rate: float  # Hz
    delay: float = 0.0  # s: the oldest that a pose is when used, plus the most that a command takes
    pose_noise: float = 0.0  # m, on either robot's position
    heading_noise: float = 0.0  # rad

    @property
    def age(self) -> float:
        """The oldest that the pose behind the acting command can be, in seconds."""
        return self.delay + 1 / self.control_rate


POSE_SOURCES = {
    "mocap": Loop(control_rate=50.0, delay=0.06, pose_noise=0.002, heading_noise=0.005),
    "odometry": Loop(control_rate=20.0, delay=0.1, pose_noise=0.03, heading_noise=0.03),
    "amcl": Loop(control_rate=20.0, delay=0.1, pose_noise=0.05, heading_noise=0.05),
}
"""The presets of `loop.poses`. docs/scenarios.md gives the source of each figure."""


@dataclass(frozen=True)
class Scenario:
    """With several pursuers, `pursuer` is the first in order of name."""

    arena: Arena
    target: Target
    capture_radius: float
    evader: Evader
    pursuer: Player
    loop: Loop
    speed_norm: Literal["euclidean", "box"] = "euclidean"
    other_pursuers: tuple[Player, ...] = ()

    @property
    def pursuers(self) -> tuple[Player, ...]:
        return self.pursuer, *self.other_pursuers

    @property
    def footprint_matters(self) -> bool:
        """Whether a proof depends on the evader's footprint. Drawn walls bound only its centre."""
        return self.arena.map is not None

    @cached_property
    def duels(self) -> tuple[Scenario, ...]:
        """For each pursuer, the game with no other."""
        if not self.other_pursuers:
            return (self,)
        return tuple(replace(self, pursuer=each, other_pursuers=()) for each in self.pursuers)

    @property
    def fastest_pursuer(self) -> float:
        """Its `max_speed`, in m/s."""
        return max(pursuer.max_speed for pursuer in self.pursuers)

    def pursuer_speeds(self, fastest: float) -> tuple[float, ...]:
        """Each one's, rounded up, if all are slowed in proportion until the fastest has this."""
        most, speeds = self.fastest_pursuer, []
        for own in (pursuer.max_speed for pursuer in self.pursuers):
            exact = Fraction(fastest) * (Fraction(own) / Fraction(most) if own < most else 1)
            near = float(exact)
            speeds.append(near if near >= exact else math.nextafter(near, math.inf))
        return tuple(speeds)


def room_to_pass(scenario: Scenario, points: Array, margin: float, finish: float | None) -> Array:
    """The metres that a point has beyond `margin` from walls and obstacles. (..., 2) -> (...).

    Unless `finish` is None, it may also be in an exit, by that much.
    """
    room = scenario.arena.wall_clearance(points) - margin
    if scenario.target.kind == "exit" and finish is not None:
        room = np.maximum(room, -scenario.target.distance(points) - finish)
    for obstacle in scenario.arena.obstacles:
        room = np.minimum(room, obstacle.distance(points) - margin)
    return np.asarray(room)


def by_lookahead(scenario: Scenario) -> Scenario:
    """The game for a robot that is steered by a point ahead of its axle, which can go any way.

    The fallback steers so, and so does a policy of format version 1.
    """
    evader, robot = scenario.evader, scenario.evader.robot
    if robot is None:
        return scenario
    most = robot.point_speed / (math.sqrt(2) if scenario.speed_norm == "box" else 1)
    evader = replace(evader, offset=robot.lookahead, max_speed=min(evader.max_speed, most))
    return replace(scenario, evader=evader)
