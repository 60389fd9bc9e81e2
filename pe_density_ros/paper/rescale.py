"""Playing a game between points on wheeled robots, by running its clock at another rate."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from pe_density_ros.control.command import Twist
from pe_density_ros.control.controller import POSE_TIMEOUT, Controller
from pe_density_ros.control.motion import greatest_speed, start_state
from pe_density_ros.control.wheels import clamp, within_limits
from pe_density_ros.errors import InputError
from pe_density_ros.game.robots import PROFILES
from pe_density_ros.game.scenario import Loop, Scenario
from pe_density_ros.sim.loop import play_loop
from pe_density_ros.sim.pose import Pose
from pe_density_ros.sim.pursuers import team_drivers
from pe_density_ros.sim.referee import time_limit
from pe_density_ros.sim.run import Run
from pe_density_ros.sim.starts import start_poses
from pe_density_ros.sim.tracking import follow_velocity
from pe_density_ros.sim.world import World, make_world

if TYPE_CHECKING:
    from pe_density_ros.policy.policy import Policy

_RATE = 50.0  # Hz, in the robots' time
_HEADROOM = 0.8  # of the wheels' speed; the rest is for steering
_MISSED = 3  # periods without a pose before the controller stops; they are long in the game's time


def speed_up(scenario: Scenario, model: str = "turtlebot3_burger") -> float:
    """The game seconds that pass in one of the robot's."""
    fastest = max(
        greatest_speed(scenario, player) for player in (scenario.evader, *scenario.pursuers)
    )
    return _HEADROOM * PROFILES[model].wheel_speed / fastest


class RescaledWorld(World):
    """Looks like the point world, in the game's time; the points are robots' centres."""

    def __init__(
        self, scenario: Scenario, model: str, evader: Pose, pursuer: Pose, *others: Pose
    ) -> None:
        super().__init__(scenario)
        self._robot, self._factor = PROFILES[model], speed_up(scenario, model)
        wheeled = replace(scenario, evader=replace(scenario.evader, model=model, robot=self._robot))
        self._world = make_world(wheeled, evader, pursuer, *others)
        self._box = scenario.speed_norm == "box"
        self._owed = 0.0

    def pose(self, player: int) -> Pose:
        return self._world.pose(player)

    def twist(self, player: int) -> Twist:
        speed, heading = self._world.twist(player)[0] / self._factor, self.pose(player).heading
        return speed * math.cos(heading), speed * math.sin(heading), 0.0

    def command(self, player: int, vx: float, vy: float, turn: float) -> None:
        """What the evader's driver rounds off one command is added to the next."""
        ux, uy, heading = vx * self._factor, vy * self._factor, self.pose(player).heading
        v, omega = follow_velocity(self._robot, heading, ux, uy, 1 / _RATE, self._box)
        if not player:
            wanted, step = v + self._owed, self._robot.linear_step
            v, omega = within_limits(self._robot, wanted, omega)
            self._owed = clamp(wanted - v, step)
        self._world.command(player, v, 0.0, omega)

    def advance(self, dt: float) -> None:
        self._world.advance(dt / self._factor)
        self.time += dt


def play_on_robot(
    policy: Policy,
    pursuer: str,
    start: tuple[float, ...] | None = None,
    model: str = "turtlebot3_burger",
    bare: bool = False,
) -> Run:
    """Play a point evader's game in MuJoCo at its true size, with all speeds scaled alike.

    `start` is a state of centres, by default those of the start discs; the evader faces the way
    that the policy sets off. The run's times are the robots'. A proof about points does not cover
    wheels, so this is a demonstration only.
    """
    scenario = policy.scenario
    if model not in PROFILES:
        raise InputError(f"unknown robot {model!r}: choose from {', '.join(PROFILES)}")
    if scenario.evader.robot or not all(
        player.dynamics.is_integrator for player in (scenario.evader, *scenario.pursuers)
    ):
        raise InputError("only a game between points with no dynamics can be rescaled for a robot")
    state = np.array(start, dtype=float) if start else start_state(scenario)
    ux, uy = policy.velocity(state[None])[0].tolist()
    world = RescaledWorld(scenario, model, *start_poses(np.append(state, math.atan2(uy, ux))))
    factor = speed_up(scenario, model)
    sampled = replace(scenario, loop=Loop(control_rate=_RATE / factor))
    timeout = max(POSE_TIMEOUT, _MISSED * sampled.loop.age)
    # Wheels cannot turn corners as a point does, so their motion would be a mismatch.
    controller = Controller(
        policy, allow_uncertified=True, pose_timeout=timeout, bare=bare, check_motion=False
    )
    drivers, rng = team_drivers(pursuer, sampled, policy), np.random.default_rng(0)
    run = play_loop(
        sampled, world, controller, drivers, rng, time_limit(scenario, policy), errors="none"
    )
    return replace(run, times=run.times / factor, covered=False)
