"""Poses as a real source would give them: late, and wrong by as much as the scenario allows."""

from __future__ import annotations

import math

import numpy as np

from pe_density_ros.game.scenario import Loop
from pe_density_ros.moved import formerly
from pe_density_ros.sim.pose import Pose

POSE_ERRORS = ("none", "bias", "noise", "jumps")

_HOLDS = (0.1, 3.0)  # s between two jumps, spread evenly on a log scale


class Sensor:
    """Unless `errors` is none, every pose is wrong by the full stated noise: in one way for ever
    (bias), in another way each time (noise), or in one way for a while and then another (jumps).
    """

    @formerly(biased="errors")
    def __init__(self, loop: Loop, rng: np.random.Generator, errors: str | bool) -> None:
        """`errors` is one of POSE_ERRORS. True stands for bias, and false for noise."""
        errors = errors if isinstance(errors, str) else ("noise", "bias")[errors]
        self._loop, self._rng, self._errors = loop, rng, errors
        self._error, self._until = Pose(0.0, 0.0), math.inf if errors == "none" else -math.inf

    def measure(self, time: float, pose: Pose) -> Pose:
        if time >= self._until:
            bearing, side, share = self._rng.random(3).tolist()
            angle, side = math.tau * bearing - math.pi, 2 * side - 1
            size, turn = self._loop.pose_noise, math.copysign(self._loop.heading_noise, side)
            self._error = Pose(size * math.cos(angle), size * math.sin(angle), turn)
            hold = _HOLDS[0] * (_HOLDS[1] / _HOLDS[0]) ** share
            self._until = time + {"bias": math.inf, "noise": 0.0, "jumps": hold}[self._errors]
        (x, y, heading), (dx, dy, turn) = pose, self._error
        return Pose(x + dx, y + dy, heading + turn)
