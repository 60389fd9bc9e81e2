"""What the commands that were sent can have made of the actuators, within the loop's bounds.

The two actuators are a robot's left and right rim, or a point's two inputs.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

from pe_density_ros.control.command import STILL, Twist
from pe_density_ros.game.scenario import Scenario

Pair = tuple[float, float]


class Travel(NamedTuple):
    """Each actuator's speed, integrated over some time, is within `spread` of `middle`."""

    middle: Pair
    spread: Pair
    difference: float  # the most by which the two speeds can have differed, in m/s


class _Stretch(NamedTuple):
    """Between two commands: bounds on each actuator's mean speed."""

    start: float
    end: float
    low: Pair
    high: Pair


class Actuators:
    """A command acts within `loop.delay`. A rim then follows it at `acceleration` or faster."""

    def __init__(self, scenario: Scenario, acting: Twist = STILL) -> None:
        self._robot, self._delay = scenario.evader.robot, scenario.loop.delay
        self._acceleration = self._robot.acceleration if self._robot else math.inf
        self._low = self._high = self._speeds(acting)
        self._sent: deque[tuple[float, Pair]] = deque([(-math.inf, self._low)])
        self._stretches: deque[_Stretch] = deque()
        self._time = math.nan

    def send(self, twist: Twist) -> None:
        """The command that goes out at the time of the last `advance`."""
        if (speeds := self._speeds(twist)) != self._sent[-1][1]:
            self._sent.append((self._time, speeds))

    def advance(self, now: float) -> None:
        sent, start, self._time = self._sent, self._time, now
        if not now >= start:  # the first call, or a clock that went back
            self._sent = deque([(-math.inf, sent[-1][1])])
        if not now > start:
            return
        while len(sent) > 1 and sent[1][0] + self._delay <= start:
            sent.popleft()
        first, second = zip(*(speeds for _, speeds in sent))
        least, most = (min(first), min(second)), (max(first), max(second))
        change = self._acceleration * (now - start)
        low, self._low = _approach(self._low, least, change, -1.0)
        high, self._high = _approach(self._high, most, change, 1.0)
        self._stretches.append(_Stretch(start, now, low, high))

    def travel(self, start: float, end: float) -> Travel:
        """Between two times. Nothing before `start` can be asked for afterwards."""
        self.forget(start - self._delay)
        low0 = low1 = high0 = high1 = difference = 0.0
        for begins, ends, low, high in self._stretches:
            if begins >= end:
                break
            seconds = max(min(ends, end) - max(begins, start), 0.0)
            low0, low1 = low0 + seconds * low[0], low1 + seconds * low[1]
            high0, high1 = high0 + seconds * high[0], high1 + seconds * high[1]
            difference = max(difference, high[0] - low[1], high[1] - low[0])
        middle = (high0 + low0) / 2, (high1 + low1) / 2
        return Travel(middle, ((high0 - low0) / 2, (high1 - low1) / 2), difference)

    def forget(self, before: float) -> None:
        stretches = self._stretches
        while stretches and not before < stretches[0].end <= self._time:
            stretches.popleft()

    def _speeds(self, twist: Twist) -> Pair:
        if self._robot is None:
            return twist[0], twist[1]
        swing = twist[2] * self._robot.track / 2
        return twist[0] - swing, twist[0] + swing


def _approach(bounds: Pair, commands: Pair, change: float, side: float) -> tuple[Pair, Pair]:
    """Upper (`side` 1) or lower (−1) bounds on the speeds: their means over a step, and at its end.

    A speed may leap to a command, and comes back from beyond it by at least `change` in the step.
    """
    means, ends = [], []
    for bound, command in zip(bounds, commands):
        beyond = max(side * (bound - command), 0.0)
        left = max(beyond - change, 0.0)
        means.append(command + side * (beyond + left) / 2 * min(beyond / change, 1.0))
        ends.append(command + side * left)
    return (means[0], means[1]), (ends[0], ends[1])
