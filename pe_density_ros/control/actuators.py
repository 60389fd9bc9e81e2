"""What the commands that were sent can have made of the actuators, within the loop's bounds.

The two actuators are a robot's left and right rim, or a point's two inputs.
"""

from __future__ import annotations

import math
from collections import deque
from itertools import islice
from typing import NamedTuple

from pe_density_ros.control.command import STILL, Twist
from pe_density_ros.game.scenario import Scenario

Pair = tuple[float, float]
_Bounds = tuple[float, float, float, float]  # upper bounds on both speeds, then on their negatives
_AT_REST = (0.0, 0.0, 0.0, 0.0)


class Travel(NamedTuple):
    """Each actuator's speed, integrated over some time, is within `spread` of `middle`.

    The difference of the two speeds, taken as positive, has at most the integral `sway` from
    `loop.delay` before that time to its end, and the value `difference`. Their mean, taken as
    positive, has at most the integral `reach`.
    """

    middle: Pair
    spread: Pair
    sway: float
    difference: float
    reach: float


class _Stretch(NamedTuple):
    """Between two steps: bounds on the commands that may act, and on the speeds at its start.

    `difference` and `mean` bound the size of those of the two speeds.
    """

    start: float
    end: float
    commands: _Bounds
    speeds: _Bounds
    difference: float
    mean: float


class Actuators:
    """A command acts within `loop.delay`. A rim then follows it at `acceleration` or faster."""

    def __init__(self, scenario: Scenario, acting: Twist = STILL) -> None:
        self._robot, self._delay = scenario.evader.robot, scenario.loop.delay
        self._acceleration = self._robot.acceleration if self._robot else math.inf
        self._speeds = self._asked(acting)
        self._sent: deque[tuple[float, _Bounds]] = deque([(-math.inf, self._speeds)])
        self._stretches: deque[_Stretch] = deque()  # but for those at rest
        self._time = math.nan

    def send(self, twist: Twist) -> None:
        """The command that goes out at the time of the last `advance`."""
        if (asked := self._asked(twist)) != self._sent[-1][1]:
            self._sent.append((self._time, asked))

    def advance(self, now: float) -> None:
        sent, start, self._time = self._sent, self._time, now
        if not now >= start:  # the first call, or a clock that went back
            self._sent = deque([(-math.inf, sent[-1][1])])
            self._stretches.clear()
        if not now > start:
            return
        while len(sent) > 1 and sent[1][0] + self._delay <= start:
            sent.popleft()
        commands = sent[0][1]
        for _, asked in islice(sent, 1, None):
            commands = _greater(commands, asked)
        # A speed may leap to a command, and comes back from beyond it at the acceleration.
        a, b, c, d = speeds = _greater(self._speeds, commands) if self._robot else commands
        if speeds != _AT_REST:
            difference, mean = max(a + d, b + c), max(a + b, c + d) / 2
            self._stretches.append(_Stretch(start, now, commands, speeds, difference, mean))
        change = self._acceleration * (now - start)
        self._speeds = _greater((a - change, b - change, c - change, d - change), commands)

    def travel(self, start: float, end: float) -> Travel:
        """Between two times. Nothing before `start` can be asked for afterwards."""
        early, rate = start - self._delay, self._acceleration
        self.forget(early)
        sums, sway, most, reach = [0.0] * 4, 0.0, 0.0, 0.0
        for begins, ends, commands, speeds, difference, mean in self._stretches:
            if begins >= end:
                break
            ends = ends if ends < end else end
            sway += difference * (ends - (begins if begins > early else early))
            most = difference if difference > most else most
            if ends <= start:
                continue
            first, last = start - begins if start > begins else 0.0, ends - begins
            reach += mean * (last - first)
            for index, command in enumerate(commands):
                sums[index] += command * (last - first)
                if beyond := speeds[index] - command:
                    before, after = max(beyond - rate * first, 0.0), max(beyond - rate * last, 0.0)
                    sums[index] += (before**2 - after**2) / (2 * rate)
        a, b, c, d = sums
        return Travel(((a - c) / 2, (b - d) / 2), ((a + c) / 2, (b + d) / 2), sway, most, reach)

    def forget(self, before: float) -> None:
        stretches = self._stretches
        while stretches and stretches[0].end <= before:
            stretches.popleft()

    def _asked(self, twist: Twist) -> _Bounds:
        first, second, turn = twist
        if self._robot:
            swing = turn * self._robot.track / 2
            first, second = first - swing, first + swing
        return first, second, -first, -second


def _greater(p: _Bounds, q: _Bounds) -> _Bounds:
    """Comparisons cost a quarter of what `max` does, and every step makes dozens."""
    (a, b, c, d), (e, f, g, h) = p, q
    return e if e > a else a, f if f > b else b, g if g > c else c, h if h > d else d
