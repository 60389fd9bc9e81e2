"""Wheeled robots in Gazebo, which moves only when it is told to.

A bridge process carries these lines, in which robots are numbered from the evader's 0:

    to Gazebo:    drive ROBOT V OMEGA
                  step COUNT                      take so many steps of the physics, and pause
    from Gazebo:  ready                           every robot hears its commands
                  pose ROBOT TIME X Y QW QX QY QZ VX VY OMEGA
                  contact NAME                    a collision shape in a contact of the evader's
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from xml.etree import ElementTree

from transforms3d.euler import quat2euler

from pe_density_ros.control.command import STILL, Twist
from pe_density_ros.errors import InputError
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.sim.base_world import World
from pe_density_ros.sim.gazebo.installation import find
from pe_density_ros.sim.gazebo.robot import POSE_PERIOD
from pe_density_ros.sim.gazebo.sdf import robot_names, wheeled_robot, world_sdf
from pe_density_ros.sim.gazebo.server import Server
from pe_density_ros.sim.pose import Pose

_PATIENCE = 120.0  # s of real time, for Gazebo to load or to take its steps
_SETTLING = 200  # periods between two looks at whether the robots have settled on their wheels
_MOST_SETTLING, _AT_REST = 60, 1e-5  # such looks, and m moved between two
_LISTENING = 1.0  # s to wait for the first poses, which are lost until the topics are connected
_ROUNDING = 1e-3  # periods
_DEFAULT_STEP = 0.001  # s, of an SDF world that states none


class GazeboWorld(World):
    """Commands are (v, ignored, ω). `close` it to end Gazebo.

    `sdf` is a world to play in place of the generated one, with the same models and topics. Its
    robots stand where it has them.
    """

    def __init__(
        self, scenario: Scenario, *poses: Pose, gui: bool = False, sdf: str | None = None
    ) -> None:
        super().__init__(scenario)
        wheeled_robot(scenario)
        self._names, sdf = robot_names(scenario), sdf or world_sdf(scenario, poses=poses)
        name, self._steps = _name_and_steps(sdf)
        self._poses, self._twists = [Pose(0.0, 0.0)] * len(self._names), [STILL] * len(self._names)
        self._stamps = [-math.inf] * len(self._names)
        self._commands: dict[int, str] = {}
        self._ready, self._owed = False, 0.0
        self.server = Server(find(), sdf, [name, *self._names], gui)
        try:
            self._connect()
            self._settle()
        except BaseException:
            self.close()
            raise

    def pose(self, player: int) -> Pose:
        return self._poses[player]

    def twist(self, player: int) -> Twist:
        return self._twists[player]

    def command(self, player: int, vx: float, vy: float, turn: float) -> None:
        v, omega = (vx, turn) if math.isfinite(vx + turn) else (0.0, 0.0)
        self._commands[player] = f"drive {player} {float(v)!r} {float(omega)!r}"

    def advance(self, dt: float) -> None:
        """Gazebo moves by whole periods of the poses, and what is left over is carried on."""
        self._owed += dt / POSE_PERIOD
        if periods := math.floor(self._owed + _ROUNDING):
            self._owed -= periods
            self._step(periods)
        self.time += dt

    def close(self) -> None:
        self.server.close()

    def _connect(self) -> None:
        topics = ", ".join(f"/{name}/cmd_vel" for name in self._names)
        if not self._listen(lambda: self._ready, _PATIENCE):
            raise self.server.failure(f"Gazebo does not listen on all of {topics}")
        for _ in range(round(_PATIENCE / _LISTENING)):
            self.server.write([f"step {_SETTLING * self._steps}"])
            if self._listen(lambda: min(self._stamps) > 0.0, _LISTENING):
                while lines := self.server.read(_LISTENING / 4):  # until all those steps are taken
                    self._take(lines)
                return
        raise self.server.failure(f"Gazebo sends no poses on {topics.replace('cmd_vel', 'odom')}")

    def _settle(self) -> None:
        """Some models rock for many seconds after they are put down, and skid if driven then."""
        for _ in range(_MOST_SETTLING):
            before = self.poses
            self._step(_SETTLING)
            if max(math.dist(a[:2], b[:2]) for a, b in zip(before, self.poses)) < _AT_REST:
                return

    def _step(self, periods: int) -> None:
        due = max(self._stamps) + (periods - _ROUNDING) * POSE_PERIOD
        self.server.write([*self._commands.values(), f"step {periods * self._steps}"])
        if not self._listen(lambda: min(self._stamps) >= due, _PATIENCE):
            raise self.server.failure("Gazebo has stopped sending poses")

    def _listen(self, done: Callable[[], bool], patience: float) -> bool:
        deadline = time.monotonic() + patience
        while not done() and (left := deadline - time.monotonic()) > 0.0:
            self._take(self.server.read(left))
        return done()

    def _take(self, lines: list[str]) -> None:
        latest = {}
        for kind, _, rest in (line.partition(" ") for line in lines):
            self._ready |= kind == "ready"
            if kind == "pose":
                number, *values = rest.split()
                latest[int(number)] = values
            elif kind == "contact" and (model := rest.partition("::")[0]) != "evader":
                self.collision = self.collision or ("captured" if model in self._names else "wall")
        for player, values in latest.items():
            stamp, x, y, w, i, j, k, vx, vy, turn = map(float, values)
            self._stamps[player], self._twists[player] = stamp, (vx, vy, turn)
            self._poses[player] = Pose(x, y, quat2euler((w, i, j, k))[2])


def _name_and_steps(sdf: str) -> tuple[str, int]:
    """The world's name, and the steps of its physics in one period of the poses."""
    try:
        world = ElementTree.fromstring(sdf).find("world")
        if world is None:
            raise ValueError("it has no <world>")
        steps = POSE_PERIOD / float(world.findtext("physics/max_step_size") or _DEFAULT_STEP)
        if not (steps >= 1 and math.isclose(steps, round(steps))):
            raise ValueError(f"its max_step_size must divide {POSE_PERIOD} s")
    except (ElementTree.ParseError, ValueError, ArithmeticError) as error:
        raise InputError(f"the Gazebo world cannot be played: {error}") from None
    return world.get("name", ""), round(steps)
