"""Wheeled robots in MuJoCo, each behind a model of its driver."""

from __future__ import annotations

import math

import mujoco
from transforms3d.euler import quat2euler

from pe_density_ros.control.command import Twist
from pe_density_ros.errors import InputError
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.moved import forward_names
from pe_density_ros.sim.base_world import World, step_count
from pe_density_ros.sim.driver import drivers
from pe_density_ros.sim.holding import WallStop
from pe_density_ros.sim.mjcf import TIMESTEP, model_xml
from pe_density_ros.sim.pose import Pose

_POSITIONS, _VELOCITIES = 9, 8  # of one robot: a free joint and two wheels
_SETTLING_STEPS = 25  # in which the wheels take the weight


class MujocoWorld(World):
    """Commands are (v, ignored, ω)."""

    def __init__(self, scenario: Scenario, evader: Pose, pursuer: Pose, *others: Pose) -> None:
        super().__init__(scenario)
        robot, poses = scenario.evader.robot, (evader, pursuer, *others)
        if robot is None:
            raise InputError("the MuJoCo world needs a robot, and evader.model is point")
        self.model = mujoco.MjModel.from_xml_string(model_xml(scenario, robot, *poses))
        self.data = mujoco.MjData(self.model)
        self._drivers = drivers(scenario, robot)
        mujoco.mj_step(self.model, self.data, nstep=_SETTLING_STEPS)
        self._stops = []
        for player, duel in enumerate(scenario.duels, 1):
            centre = self.data.qpos[player * _POSITIONS :][:2]  # a view
            centre[:] = poses[player][:2]
            self._stops.append((centre, WallStop(duel, poses[player][:2])))

    def command(self, player: int, vx: float, vy: float, turn: float) -> None:
        self._drivers[player].command(vx, turn)

    def advance(self, dt: float) -> None:
        steps = step_count(dt, TIMESTEP)
        if steps > 0:
            self.model.opt.timestep = step = dt / steps
            for _ in range(steps):
                self.data.ctrl = [rate for driver in self._drivers for rate in driver.spin(step)]
                mujoco.mj_step(self.model, self.data)
                for centre, stop in self._stops:
                    if place := stop.pull(centre.tolist()):
                        centre[:] = place
        self.time += dt

    def pose(self, player: int) -> Pose:
        x, y, _, *orientation = self.data.qpos[player * _POSITIONS :][:7].tolist()
        return Pose(x, y, quat2euler(orientation)[2])

    def twist(self, player: int) -> Twist:
        vx, vy, _, _, _, turn = self.data.qvel[player * _VELOCITIES :][:6].tolist()
        cos, sin = math.cos(heading := self.pose(player).heading), math.sin(heading)
        return cos * vx + sin * vy, cos * vy - sin * vx, turn


forward_names(__name__)
