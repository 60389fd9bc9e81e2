"""Two wheeled robots in MuJoCo, each behind a model of its driver."""

from __future__ import annotations

import math

import mujoco

from pe_density_ros.control.command import Twist
from pe_density_ros.errors import InputError
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.sim.driver import drivers
from pe_density_ros.sim.holding import Leash
from pe_density_ros.sim.mjcf import TIMESTEP, model_xml
from pe_density_ros.sim.pose import Pose

_POSITIONS, _VELOCITIES = 9, 8  # of one robot: a free joint and two wheels


class MujocoWorld:
    """Commands are (v, ignored, ω)."""

    def __init__(self, scenario: Scenario, evader: Pose, pursuer: Pose) -> None:
        robot = scenario.evader.robot
        if robot is None:
            raise InputError("the MuJoCo world needs a robot, and evader.model is point")
        self.time = 0.0
        self.model = mujoco.MjModel.from_xml_string(model_xml(scenario, robot, evader, pursuer))
        self.data = mujoco.MjData(self.model)
        self._drivers = drivers(scenario, robot)
        mujoco.mj_step(self.model, self.data, nstep=25)  # let the wheels take the weight
        self._place = self.data.qpos[_POSITIONS:][:2]  # the pursuer's centre, as a view
        self._place[:] = pursuer[:2]
        self._leash = Leash(scenario, pursuer[:2])

    @property
    def evader(self) -> Pose:
        return self._pose(0)

    @property
    def pursuer(self) -> Pose:
        return self._pose(1)

    @property
    def evader_twist(self) -> Twist:
        return self._twist(0)

    @property
    def pursuer_twist(self) -> Twist:
        return self._twist(1)

    def command_evader(self, vx: float, vy: float, turn: float) -> None:
        self._drivers[0].command(vx, turn)

    def command_pursuer(self, vx: float, vy: float, turn: float) -> None:
        self._drivers[1].command(vx, turn)

    def advance(self, dt: float) -> None:
        steps = math.ceil(dt / TIMESTEP - 1e-6)
        if steps > 0:
            self.model.opt.timestep = step = dt / steps
            evader, pursuer = self._drivers
            for _ in range(steps):
                self.data.ctrl = evader.spin(step) + pursuer.spin(step)
                mujoco.mj_step(self.model, self.data)
                if place := self._leash.pull(self._place.tolist()):
                    self._place[:] = place
        self.time += dt

    def _pose(self, index: int) -> Pose:
        x, y, _, w, i, j, k = self.data.qpos[index * _POSITIONS :][:7].tolist()
        return Pose(x, y, math.atan2(2 * (w * k + i * j), 1 - 2 * (j * j + k * k)))

    def _twist(self, index: int) -> Twist:
        vx, vy, _, _, _, turn = self.data.qvel[index * _VELOCITIES :][:6].tolist()
        cos, sin = math.cos(heading := self._pose(index).heading), math.sin(heading)
        return cos * vx + sin * vy, cos * vy - sin * vx, turn
