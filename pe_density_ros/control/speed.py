"""Noticing a pursuer that moves faster than the proof covers."""

from __future__ import annotations

import math

import numpy as np

from pe_density_ros.control.motion import greatest_speed
from pe_density_ros.game.scenario import Scenario

_WINDOWS = (0.25, 1.0, 4.0, 16.0)  # s: short ones catch a dash, long ones a slight excess
_MEMORY = 4.0  # s for which an excess is held against the pursuer


class SpeedWatch:
    """Finds a lower bound on the pursuer's speed that noise and delay cannot explain.

    Each pose is compared with one earlier pose for each window. Both may be off by `pose_noise`
    and their stamps by `delay`, so a pursuer within its limit never raises the alarm.
    """

    def __init__(self, scenario: Scenario, limit: float) -> None:
        self.limit = limit
        self._loop, self._arena = scenario.loop, scenario.arena
        self._footprint = scenario.pursuer.footprint
        self._top = greatest_speed(scenario, scenario.pursuer)
        self._box = scenario.speed_norm == "box"
        dynamics = scenario.pursuer.dynamics
        self._dynamics = None if dynamics.is_integrator else dynamics
        # The drift and gain are sampled at noisy poses, so they get some benefit of the doubt.
        self._doubt = 0.05 if self._dynamics else 1e-3
        self._slack = 2 * scenario.loop.pose_noise + 1e-6 * scenario.arena.size
        self.forget()

    def forget(self) -> None:
        self._anchors: list[tuple[float, float, float, float, float]] = []
        self._stamp = math.nan
        self._drift_x = self._drift_y = self._drifted = self._effort = 0.0
        self._speed, self._until = 0.0, -math.inf

    def excess(self, now: float) -> float | None:
        """A speed above the limit, in m/s, that the pursuer has lately shown; else None."""
        return self._speed if now < self._until else None

    def observe(self, stamp: float, x: float, y: float) -> None:
        elapsed = stamp - self._stamp if self._anchors else 0.0
        if elapsed < 0.0:
            return
        self._stamp = stamp
        if self._dynamics and self._near_wall(x, y, elapsed):
            self._anchors = []  # a wall may have stemmed the drift, which would look like effort
            return
        gain, drift = self._integrate(x, y, elapsed) if self._dynamics else (1.0, 0.0)
        self._effort += gain * elapsed
        x, y = x - self._drift_x, y - self._drift_y
        here = (stamp, x, y, self._effort, self._drifted)
        self._anchors = self._anchors or [here] * len(_WINDOWS)
        for index, (then, x0, y0, effort, drifted) in enumerate(self._anchors):
            if stamp - then < _WINDOWS[0] / 2:
                continue
            dx, dy = abs(x - x0), abs(y - y0)
            moved = (max(dx, dy) if self._box else math.hypot(dx, dy)) - self._slack
            moved -= drift * self._loop.delay + self._doubt * (self._drifted - drifted)
            allowed = self._effort - effort + gain * self._loop.delay
            if allowed > 0.0 and moved > self.limit * allowed * (1 + self._doubt):
                self._speed = max(moved / allowed, self.excess(stamp) or 0.0)
                self._until = stamp + _MEMORY
            if stamp - then >= _WINDOWS[index]:
                self._anchors[index] = here

    def _near_wall(self, x: float, y: float, elapsed: float) -> bool:
        """Whether the pursuer may have touched a wall since the last pose."""
        room = float(self._arena.pursuer_clearance((x, y), self._footprint))
        return room < self._slack + self._top * (elapsed + self._loop.age)

    def _integrate(self, x: float, y: float, elapsed: float) -> tuple[float, float]:
        """Add up the drift; return the input's greatest gain and the drift's speed here."""
        assert self._dynamics
        point = np.array([x, y])
        fx, fy = self._dynamics.f(point).tolist()
        gain = self._dynamics.g(point)
        if not math.isfinite(fx + fy + gain.sum()):
            return 1.0, 0.0
        self._drift_x += fx * elapsed
        self._drift_y += fy * elapsed
        self._drifted += math.hypot(fx, fy) * elapsed
        return float(np.linalg.norm(gain, np.inf if self._box else 2)), math.hypot(fx, fy)
