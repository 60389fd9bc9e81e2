"""A controller with a robot that obeys it, and places at which to put a fault between the two."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from pe_density_ros.control.command import STILL
from pe_density_ros.control.controller import Controller
from pe_density_ros.control.path import Path
from pe_density_ros.sim.sensing import Sensor
from pe_density_ros.sim.world import Pose, make_world


def facing_the_way(policy):
    """The heading on the start from which the robot needs no first turn."""
    start, law = policy.scenario.evader.start, policy.laws[0] if policy.laws else None
    if law is None or law.tracking is None:
        return 0.0
    return Path(law.at, law.to_go, start, law.tracking).at(law.tracking.aim).direction


def without_lag(scenario):
    """For a world in which the wheels reach their speeds at once."""
    robot = scenario.evader.robot and replace(scenario.evader.robot, acceleration=math.inf)
    return replace(scenario, evader=replace(scenario.evader, robot=robot))


def assert_stopped(command, state, words):
    assert (command.state, command.twist, command.moving) == (state, STILL, False), command
    assert words in command.reason


class Bench:
    """The pursuers stand where they are put, in `places`. The controller is enabled.

    With `errors`, one of POSE_ERRORS, the evader's poses are as late and as wrong as the scenario
    allows. `show` makes the pose that the controller gets, or None, of the measured one; `obey`
    makes the driver's twist of the commanded one. Without `lag` the wheels are ideal.
    """

    def __init__(
        self, policy, heading=None, errors="none", seed=0, given=True, lag=True, **options
    ):
        self.policy, scenario = policy, policy.scenario
        self.controller = Controller(policy if given else None, **options)
        self.controller.set_enabled(True)
        self.home = Pose(
            *scenario.evader.start, facing_the_way(policy) if heading is None else heading
        )
        self.world = make_world(
            scenario if lag else without_lag(scenario), self.home, physics=False
        )
        self.places = {pursuer.name: pursuer.start for pursuer in scenario.pursuers}
        self.show = self.obey = lambda same: same
        self.now, self.period, self.dated = 100.0, 1 / scenario.loop.control_rate, True
        self.rng = np.random.default_rng(seed)
        self._sensor = Sensor(scenario.loop, self.rng, errors)
        late = int(scenario.loop.delay / self.period + 1e-9) if errors != "none" else 0
        self._poses = deque(maxlen=late + 1)
        self.travelled = self.commanded = 0.0  # m, by the centre

    @property
    def evader(self):
        return self.world.evader

    @evader.setter
    def evader(self, pose):
        self.world.push(0, Pose(*pose))

    @property
    def pursuer(self):
        return self.places[""]

    @pursuer.setter
    def pursuer(self, place):
        self.places[""] = place

    def step(self, age=0.0, silent="", **ages):
        """`age` backdates every stamp, and `ages` those of pursuers by name."""
        self.now += self.period
        self._poses.append(self._sensor.measure(self.now, self.evader))
        stamp, controller = self.now - age - (len(self._poses) - 1) * self.period, self.controller
        if silent != "evader" and (pose := self.show(self._poses[0])):
            controller.observe_evader(stamp, *pose, dated=self.dated)
        for name, place in self.places.items() if silent != "pursuer" else ():
            controller.observe_pursuer(stamp - ages.get(name, 0.0), *place, name=name)
        command, before = controller.step(self.now, self.now), self.evader
        self.world.command_evader(*self.obey(command.twist))
        self.world.advance(self.period)
        self.travelled += math.dist(before[:2], self.evader[:2])
        self.commanded += math.hypot(command.vx, command.vy) * self.period
        return command

    def play(self, seconds, until=(), **how):
        """The commands, until that time is up or one has a state in `until`."""
        commands = []
        for _ in range(max(round(seconds / self.period), 1)):
            commands.append(self.step(**how))
            if commands[-1].state in until:
                break
        return commands

    def tick(self, seconds=0.0, **how):
        return self.play(seconds, **how)[-1]

    def glide(self, who, goal, speed):
        """Carry one robot in a straight line; return the commands on the way."""
        here = getattr(self, who)
        steps = math.ceil(math.dist(here[:2], goal) / speed / self.period)
        commands = []
        for point in np.linspace(here[:2], goal, steps + 1)[1:].tolist():
            setattr(self, who, (*point, *here[2:]))
            commands.append(self.step())
        return commands
