"""Playing a game between points on wheeled robots, by running its clock at another rate."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from pe_density_ros.control.command import Twist
from pe_density_ros.control.controller import Controller
from pe_density_ros.control.motion import greatest_speed
from pe_density_ros.control.wheels import within_limits
from pe_density_ros.errors import InputError
from pe_density_ros.game.robots import PROFILES
from pe_density_ros.game.scenario import Loop, Scenario
from pe_density_ros.sim.loop import play_loop
from pe_density_ros.sim.pose import Pose, facing
from pe_density_ros.sim.pursuers import PursuerDriver
from pe_density_ros.sim.referee import time_limit
from pe_density_ros.sim.run import Run
from pe_density_ros.sim.tracking import follow_velocity
from pe_density_ros.sim.world import make_world

if TYPE_CHECKING:
    from pe_density_ros.policy.policy import Policy

_RATE = 50.0  # Hz, in the robots' time
_HEADROOM = 0.8  # of the wheels' speed; the rest is for steering


def speed_up(scenario: Scenario, model: str = "turtlebot3_burger") -> float:
    """The game seconds that pass in one of the robot's."""
    fastest = max(
        greatest_speed(scenario, player) for player in (scenario.evader, scenario.pursuer)
    )
    return _HEADROOM * PROFILES[model].wheel_speed / fastest


class RescaledWorld:
    """Looks like the point world, in the game's time; the points are two robots' centres."""

    def __init__(self, scenario: Scenario, model: str, evader: Pose, pursuer: Pose) -> None:
        self._robot, self._factor = PROFILES[model], speed_up(scenario, model)
        wheeled = replace(scenario, evader=replace(scenario.evader, model=model, robot=self._robot))
        self._world = make_world(wheeled, evader, pursuer)
        self._box = scenario.speed_norm == "box"
        self._owed = self.time = 0.0

    @property
    def evader(self) -> Pose:
        return self._world.evader

    @property
    def pursuer(self) -> Pose:
        return self._world.pursuer

    @property
    def evader_twist(self) -> Twist:
        return self._in_game(self._world.evader_twist, self.evader)

    @property
    def pursuer_twist(self) -> Twist:
        return self._in_game(self._world.pursuer_twist, self.pursuer)

    def command_evader(self, vx: float, vy: float, turn: float) -> None:
        """What the driver's rounding takes from one command is added to the next."""
        v, omega = self._follow(self.evader, vx, vy)
        sent, omega = within_limits(self._robot, v + self._owed, omega)
        step = self._robot.linear_step
        self._owed = max(-step, min(step, v + self._owed - sent))
        self._world.command_evader(sent, 0.0, omega)

    def command_pursuer(self, vx: float, vy: float, turn: float) -> None:
        v, omega = self._follow(self.pursuer, vx, vy)
        self._world.command_pursuer(v, 0.0, omega)

    def advance(self, dt: float) -> None:
        self._world.advance(dt / self._factor)
        self.time += dt

    def _follow(self, pose: Pose, ux: float, uy: float) -> tuple[float, float]:
        ux, uy = ux * self._factor, uy * self._factor
        return follow_velocity(self._robot, pose.heading, ux, uy, 1 / _RATE, self._box)

    def _in_game(self, twist: Twist, pose: Pose) -> Twist:
        speed = twist[0] / self._factor
        return speed * math.cos(pose.heading), speed * math.sin(pose.heading), 0.0


def play_on_robot(
    policy: Policy,
    pursuer: str,
    start: tuple[float, float, float, float] | None = None,
    model: str = "turtlebot3_burger",
    bare: bool = False,
) -> Run:
    """Play a point evader's game in MuJoCo at its true size, with both speeds scaled alike.

    `start` is both centres, by default those of the start discs; the evader faces the way that
    the policy sets off. The run's times are the robots'. A proof about points does not cover
    wheels, so this is a demonstration only.
    """
    scenario = policy.scenario
    if model not in PROFILES:
        raise InputError(f"unknown robot {model!r}: choose from {', '.join(PROFILES)}")
    if scenario.evader.robot or not all(
        player.dynamics.is_integrator for player in (scenario.evader, scenario.pursuer)
    ):
        raise InputError("only a game between points with no dynamics can be rescaled for a robot")
    ex, ey, px, py = start or (*scenario.evader.start, *scenario.pursuer.start)
    ux, uy = policy.velocity(np.array([[ex, ey, px, py]]))[0].tolist()
    evader = Pose(ex, ey, math.atan2(uy, ux))
    world = RescaledWorld(scenario, model, evader, facing((px, py), (ex, ey)))
    factor = speed_up(scenario, model)
    sampled = replace(scenario, loop=Loop(control_rate=_RATE / factor))
    timeout = max(0.5, 3 * sampled.loop.age)
    controller = Controller(policy, allow_uncertified=True, pose_timeout=timeout, bare=bare)
    driver, rng = PursuerDriver(pursuer, sampled, policy), np.random.default_rng(0)
    run = play_loop(
        sampled, world, controller, driver, rng, time_limit(scenario, policy), errors="none"
    )
    return replace(run, times=run.times / factor, covered=False)
