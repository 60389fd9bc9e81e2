"""Worlds that hold one game and are stepped by commands, as a robot's driver would be."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np

from pe_density_ros.control.command import STILL, Twist
from pe_density_ros.control.motion import Mover, confine, crossing_time
from pe_density_ros.errors import InputError
from pe_density_ros.game.geometry import Array
from pe_density_ros.game.robots import Robot
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.sim.driver import drivers
from pe_density_ros.sim.holding import Leash, held
from pe_density_ros.sim.pose import Pose, facing

__all__ = ["PointWorld", "Pose", "UnicycleWorld", "World", "make_world"]

_UNICYCLE_STEP = 0.01  # s


class World(Protocol):
    """Poses are true centres. A command holds until the next; one that is not finite is zero."""

    time: float

    @property
    def evader(self) -> Pose: ...
    @property
    def pursuer(self) -> Pose: ...
    @property
    def evader_twist(self) -> Twist: ...
    @property
    def pursuer_twist(self) -> Twist: ...
    def command_evader(self, vx: float, vy: float, turn: float) -> None: ...
    def command_pursuer(self, vx: float, vy: float, turn: float) -> None: ...
    def advance(self, dt: float) -> None: ...


class PointWorld:
    """Two points with the scenario's dynamics. Commands are world-frame inputs.

    The evader's input is held to its limit. The pursuer's is not, so that a test can cheat.
    """

    def __init__(self, scenario: Scenario, evader: Pose, pursuer: Pose) -> None:
        self.time = 0.0
        self._scenario = scenario
        self._movers = Mover.of(scenario, scenario.evader), Mover.of(scenario, scenario.pursuer)
        self._points = np.array([evader[:2], pursuer[:2]], dtype=float)
        self._inputs = np.zeros((2, 2))
        smooth = all(mover.dynamics.is_integrator for mover in self._movers)
        self._longest = math.inf if smooth else crossing_time(scenario) / 100

    @property
    def evader(self) -> Pose:
        return Pose(*self._points[0].tolist())

    @property
    def pursuer(self) -> Pose:
        return Pose(*self._points[1].tolist())

    @property
    def evader_twist(self) -> Twist:
        return self._twist(0)

    @property
    def pursuer_twist(self) -> Twist:
        return self._twist(1)

    def command_evader(self, vx: float, vy: float, turn: float = 0.0) -> None:
        self._inputs[0] = self._movers[0].saturate(_finite(vx, vy))

    def command_pursuer(self, vx: float, vy: float, turn: float = 0.0) -> None:
        self._inputs[1] = _finite(vx, vy)

    def advance(self, dt: float) -> None:
        steps = max(1, math.ceil(dt / self._longest))
        # The evader may leave, but not so far that a polynomial drift could carry it to infinity.
        (evader, pursuer), arena = self._movers, self._scenario.arena
        for _ in range(steps):
            moved = evader.advance(self._points[0], self._inputs[0], dt / steps)
            self._points[0] = confine(arena, moved, -arena.size, obstacles=False)
            moved = pursuer.advance(self._points[1:], self._inputs[1:], dt / steps)
            self._points[1:] = held(self._scenario, self._points[1:], moved)
        self.time += dt

    def _twist(self, index: int) -> Twist:
        velocity = self._movers[index].dynamics.velocity(self._points[index], self._inputs[index])
        return float(velocity[0]), float(velocity[1]), 0.0


class UnicycleWorld:
    """Two robots behind their drivers, on wheels that never slip. Commands are (v, ignored, ω)."""

    def __init__(self, scenario: Scenario, robot: Robot, evader: Pose, pursuer: Pose) -> None:
        self.time, self.evader, self.pursuer = 0.0, evader, pursuer
        self.evader_twist = self.pursuer_twist = STILL
        self._robot, self._drivers = robot, drivers(scenario, robot)
        self._leash = Leash(scenario, pursuer[:2])

    def command_evader(self, vx: float, vy: float, turn: float) -> None:
        self._drivers[0].command(vx, turn)

    def command_pursuer(self, vx: float, vy: float, turn: float) -> None:
        self._drivers[1].command(vx, turn)

    def advance(self, dt: float) -> None:
        steps = math.ceil(dt / _UNICYCLE_STEP - 1e-6)
        for _ in range(steps):
            self.evader, self.evader_twist = self._rolled(0, self.evader, dt / steps)
            self.pursuer, self.pursuer_twist = self._rolled(1, self.pursuer, dt / steps)
            if place := self._leash.pull(self.pursuer[:2]):
                self.pursuer = Pose(*place, self.pursuer.heading)
        self.time += dt

    def _rolled(self, index: int, pose: Pose, dt: float) -> tuple[Pose, Twist]:
        left, right = (self._robot.wheel_radius * rate for rate in self._drivers[index].spin(dt))
        v, omega = (left + right) / 2, (right - left) / self._robot.track
        midway = pose.heading + omega * dt / 2
        x, y = pose.x + v * dt * math.cos(midway), pose.y + v * dt * math.sin(midway)
        return Pose(x, y, pose.heading + omega * dt), (v, 0.0, omega)


def _finite(vx: float, vy: float) -> Array:
    return np.array((vx, vy) if math.isfinite(vx * vx + vy * vy) else STILL[:2], dtype=float)


def make_world(
    scenario: Scenario,
    evader: Pose | None = None,
    pursuer: Pose | None = None,
    *,
    physics: bool = True,
) -> World:
    """Points for a point. For a robot MuJoCo, or without `physics`, unicycles.

    By default both stand on their start centres: the evader faces the target, the pursuer it.
    """
    evader = evader or facing(scenario.evader.start, scenario.target.center)
    pursuer = pursuer or facing(scenario.pursuer.start, evader[:2])
    if not math.isfinite(sum(evader) + sum(pursuer)):
        raise InputError(f"start poses must be finite, not {tuple(evader)} and {tuple(pursuer)}")
    arena = scenario.arena
    room = arena.pursuer_clearance(pursuer[:2], scenario.pursuer.footprint)
    if not arena.open_plan and room < -1e-9 * arena.size:
        raise InputError(
            f"the pursuer's pose ({pursuer.x:g}, {pursuer.y:g}) is in or beyond a wall"
        )
    if scenario.evader.robot is None:
        return PointWorld(scenario, evader, pursuer)
    if not physics:
        return UnicycleWorld(scenario, scenario.evader.robot, evader, pursuer)
    try:
        from pe_density_ros.sim.mujoco_world import MujocoWorld
    except ImportError as error:
        raise InputError(f"simulating a robot needs MuJoCo (pip install mujoco): {error}") from None
    return MujocoWorld(scenario, evader, pursuer)
