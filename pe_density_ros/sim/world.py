"""Worlds that hold one game and are stepped by commands, as a robot's driver would be."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import zip_longest

import numpy as np

from pe_density_ros.control.command import STILL, Twist
from pe_density_ros.control.motion import Mover, confine, crossing_time
from pe_density_ros.control.roster import called
from pe_density_ros.errors import InputError
from pe_density_ros.game.geometry import Point
from pe_density_ros.game.robots import Robot
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.sim.base_world import World, step_count
from pe_density_ros.sim.driver import Driver, drivers
from pe_density_ros.sim.holding import WallStop
from pe_density_ros.sim.pose import Pose, facing

__all__ = ["PointWorld", "Pose", "UnicycleWorld", "World", "make_world"]

_UNICYCLE_STEP = 0.01  # s
_DRIFT_STEPS = 100  # the fewest in which a point with dynamics crosses a room
_ON_WALL = 1e-9  # sizes of the arena by which rounding can put a pose beyond a wall


class PointWorld(World):
    """Points with the scenario's dynamics. Commands are world-frame inputs.

    The evader's input is held to its limit. A pursuer's is not, so that a test can cheat.
    """

    def __init__(self, scenario: Scenario, evader: Pose, pursuer: Pose, *others: Pose) -> None:
        super().__init__(scenario)
        self._arena = scenario.arena
        self._movers = [Mover.of(scenario, each) for each in (scenario.evader, *scenario.pursuers)]
        self._poses = [Pose(float(x), float(y)) for x, y, *_ in (evader, pursuer, *others)]
        self._inputs = [(0.0, 0.0)] * len(self._poses)
        self._stops = [WallStop(d, pose[:2]) for d, pose in zip(scenario.duels, self._poses[1:])]
        self._plain = [mover.dynamics.is_integrator for mover in self._movers]
        self._longest = math.inf if all(self._plain) else crossing_time(scenario) / _DRIFT_STEPS

    def pose(self, player: int) -> Pose:
        return self._poses[player]

    def twist(self, player: int) -> Twist:
        place, inputs = np.array(self._poses[player][:2]), np.array(self._inputs[player])
        vx, vy = self._movers[player].dynamics.velocity(place, inputs)
        return float(vx), float(vy), 0.0

    def command(self, player: int, vx: float, vy: float, turn: float) -> None:
        ux, uy = (float(vx), float(vy)) if math.isfinite(vx * vx + vy * vy) else (0.0, 0.0)
        mover = self._movers[player]
        size = max(abs(ux), abs(uy)) if mover.box else math.hypot(ux, uy)
        share = mover.speed / size if size > mover.speed and not player else 1.0
        self._inputs[player] = share * ux, share * uy

    def advance(self, dt: float) -> None:
        steps = max(1, math.ceil(dt / self._longest))
        for _ in range(steps):
            self._move_evader(dt / steps)
            for player, stop in enumerate(self._stops, 1):
                place = self._moved(player, dt / steps)
                self._poses[player] = Pose(*(stop.pull(place) or place))
        self.time += dt

    def _move_evader(self, dt: float) -> None:
        place = self._moved(0, dt)
        if not self._plain[0]:  # it may leave, but a drift is not to carry it to infinity
            place = confine(self._arena, np.array(place), -self._arena.size, False).tolist()
        self._poses[0] = Pose(*place)

    def _moved(self, player: int, dt: float) -> Point:
        (x, y, _), (ux, uy) = self._poses[player], self._inputs[player]
        if self._plain[player]:
            return x + dt * ux, y + dt * uy
        x, y = self._movers[player].advance(np.array([x, y]), np.array([ux, uy]), dt).tolist()
        return x, y


class RobotAmongPoints(PointWorld):
    """The evader as in `UnicycleWorld`. The pursuers are points, which need not turn to move."""

    def __init__(self, scenario: Scenario, robot: Robot, *poses: Pose) -> None:
        super().__init__(scenario, *poses)
        self._robot, self._driver = robot, drivers(scenario, robot)[0]
        self._poses[0], self._twist = poses[0], STILL

    def twist(self, player: int) -> Twist:
        return super().twist(player) if player else self._twist

    def command(self, player: int, vx: float, vy: float, turn: float) -> None:
        if player:
            super().command(player, vx, vy, turn)
        else:
            self._driver.command(vx, turn)

    def _move_evader(self, dt: float) -> None:
        steps = step_count(dt, 2 * _UNICYCLE_STEP)
        for _ in range(steps):
            moved = _rolled(self._robot, self._driver, self._poses[0], dt / steps)
            self._poses[0], self._twist = moved


class UnicycleWorld(World):
    """Robots behind their drivers, on wheels that never slip. Commands are (v, ignored, ω)."""

    def __init__(self, scenario: Scenario, robot: Robot, *poses: Pose) -> None:
        super().__init__(scenario)
        self._poses, self._twists = list(poses), [STILL] * len(poses)
        self._robot, self._drivers = robot, drivers(scenario, robot)
        self._stops = [WallStop(duel, pose[:2]) for duel, pose in zip(scenario.duels, poses[1:])]

    def pose(self, player: int) -> Pose:
        return self._poses[player]

    def push(self, player: int, pose: Pose) -> None:
        """Move a player by hand."""
        self._poses[player] = pose

    def twist(self, player: int) -> Twist:
        return self._twists[player]

    def command(self, player: int, vx: float, vy: float, turn: float) -> None:
        self._drivers[player].command(vx, turn)

    def advance(self, dt: float) -> None:
        steps = step_count(dt, _UNICYCLE_STEP)
        for _ in range(steps):
            for player, before in enumerate(self._poses):
                moved = _rolled(self._robot, self._drivers[player], before, dt / steps)
                pose, self._twists[player] = moved
                place = self._stops[player - 1].pull(pose[:2]) if player else None
                self._poses[player] = Pose(*place, pose.heading) if place else pose
        self.time += dt


def _rolled(robot: Robot, driver: Driver, pose: Pose, dt: float) -> tuple[Pose, Twist]:
    left, right = driver.spin(dt)
    v = robot.wheel_radius * (left + right) / 2
    omega = robot.wheel_radius * (right - left) / robot.track
    midway = pose.heading + omega * dt / 2
    x, y = pose.x + v * dt * math.cos(midway), pose.y + v * dt * math.sin(midway)
    return Pose(x, y, pose.heading + omega * dt), (v, 0.0, omega)


def make_world(
    scenario: Scenario,
    evader: Pose | None = None,
    pursuer: Pose | None = None,
    *others: Pose | None,
    physics: bool = True,
    simulator: Callable[..., World] | None = None,
) -> World:
    """Points for a point. For a robot MuJoCo, or without `physics`, unicycles.

    A `simulator` is a class of world to use instead, and is given the scenario and the poses.

    The pursuers come in order of name. By default all stand on their start centres: the evader
    faces the target, and the pursuers face it.
    """
    evader = evader or facing(scenario.evader.start, scenario.target.center)
    if len(others) > len(scenario.other_pursuers):
        raise InputError(f"there are {1 + len(others)} poses for {len(scenario.pursuers)} pursuers")
    poses, arena = [evader], scenario.arena
    for player, given in zip_longest(scenario.pursuers, (pursuer, *others)):
        poses.append(pose := given or facing(player.start, evader[:2]))
        if not math.isfinite(sum(evader) + sum(pose)):
            raise InputError(f"start poses must be finite, not {tuple(evader)} and {tuple(pose)}")
        room = arena.pursuer_clearance(pose[:2], player.footprint)
        if not arena.open_plan and room < -_ON_WALL * arena.size:
            raise InputError(
                f"{called(player)}'s pose ({pose.x:g}, {pose.y:g}) is in or beyond a wall"
            )
    if simulator:
        return simulator(scenario, *poses)
    if scenario.evader.robot is None:
        return PointWorld(scenario, *poses)
    if not physics:
        return UnicycleWorld(scenario, scenario.evader.robot, *poses)
    try:
        from pe_density_ros.sim.mujoco_world import MujocoWorld
    except ImportError as error:
        raise InputError(f"simulating a robot needs MuJoCo (pip install mujoco): {error}") from None
    return MujocoWorld(scenario, *poses)
