"""Noticing a pursuer that moves faster than the proof covers."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pe_density_ros.control.motion import greatest_speed
from pe_density_ros.game.scenario import Scenario

_WINDOWS = (0.25, 1.0, 4.0, 16.0)  # s: short ones catch a dash, long ones a slight excess
_MEMORY = 4.0  # s for which an excess is held against the pursuer
_SHORTEST = _WINDOWS[0] / 2  # s: over less, the jitter of stamps would count for too much
_TOLERANCE = 1e-3  # of the limit, for a pursuer that drives at exactly that
_MODEL_TOLERANCE = 0.05  # the same with dynamics, whose drift and gain are sampled at noisy poses
_ROUNDING = 1e-6  # sizes of the arena


@dataclass(slots=True)
class _Anchor:
    """An earlier pose, with the sums until then. It is replaced after `window` seconds."""

    window: float
    stamp: float
    place: complex  # less the drift
    effort: float  # s: the integral of the input's gain
    travel: float  # m: the most that the input and the drift's error can have done


class SpeedWatch:
    """Finds a lower bound on the pursuer's speed that noise and delay cannot explain.

    Each pose is compared with one earlier pose for each window. Both may be off by `pose_noise`
    and their stamps by `delay`, so a pursuer within its limit never raises the alarm.
    `speed` is the bound last found, which stands `until` that time.
    """

    def __init__(self, scenario: Scenario, limit: float) -> None:
        self.limit = limit
        self._loop, self._arena = scenario.loop, scenario.arena
        self._footprint = scenario.pursuer.footprint
        self._top = greatest_speed(scenario, scenario.pursuer)
        self._box = scenario.speed_norm == "box"
        dynamics = scenario.pursuer.dynamics
        self._dynamics = None if dynamics.is_integrator else dynamics
        self._tolerance = _MODEL_TOLERANCE if self._dynamics else _TOLERANCE
        self._slack = 2 * scenario.loop.pose_noise + _ROUNDING * scenario.arena.size
        self._rate = limit * (1.0 + self._tolerance)
        self._hidden = self._slack + self._rate * scenario.loop.delay  # m, with no dynamics
        self.forget()

    def forget(self) -> None:
        self._anchors: list[_Anchor] = []
        self._stamp = math.nan
        self._drift, self._drifted, self._effort = 0j, 0.0, 0.0
        self.speed, self.until = 0.0, -math.inf

    def excess(self, now: float) -> float | None:
        """A speed above the limit, in m/s, that the pursuer has lately shown; else None."""
        return self.speed if now < self.until else None

    def observe(self, stamp: float, x: float, y: float) -> None:
        anchors = self._anchors
        elapsed = stamp - self._stamp if anchors else 0.0
        if elapsed < 0.0:
            return
        self._stamp, place, rate, gain = stamp, complex(x, y), self._rate, 1.0
        if not self._dynamics:
            self._effort = effort = self._effort + elapsed
            travel = rate * effort
            farthest = travel + self._hidden
        elif self._near_wall(x, y, elapsed):
            self._anchors = []  # a wall may have stemmed the drift, which looks like effort
            return
        else:
            gain, drift = self._integrate(x, y, elapsed)
            self._effort = effort = self._effort + gain * elapsed
            place, travel = place - self._drift, rate * effort + self._tolerance * self._drifted
            farthest = travel + self._slack + (rate * gain + drift) * self._loop.delay
        if not anchors:
            anchors += (_Anchor(window, stamp, place, effort, travel) for window in _WINDOWS)
        for anchor in anchors:
            if abs(place - anchor.place) > farthest - anchor.travel:  # which bounds the box norm
                self._judge(
                    anchor, place, farthest - anchor.travel, effort + gain * self._loop.delay
                )
            if stamp - anchor.stamp >= anchor.window:
                anchor.stamp, anchor.place = stamp, place
                anchor.effort, anchor.travel = effort, travel

    def _judge(self, anchor: _Anchor, place: complex, allowed: float, effort: float) -> None:
        """Raise the alarm if the move from the anchor is more than `allowed` metres."""
        move, seconds, stamp = place - anchor.place, effort - anchor.effort, self._stamp
        beyond = (max(abs(move.real), abs(move.imag)) if self._box else abs(move)) - allowed
        if beyond > 0.0 and seconds > 0.0 and stamp - anchor.stamp >= _SHORTEST:
            speed = self._rate + beyond / seconds
            self.speed, self.until = max(speed, self.excess(stamp) or 0.0), stamp + _MEMORY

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
        self._drift += complex(fx, fy) * elapsed
        self._drifted += math.hypot(fx, fy) * elapsed
        if self._dynamics.has_unit_gain:
            return 1.0, math.hypot(fx, fy)
        return float(np.linalg.norm(gain, np.inf if self._box else 2)), math.hypot(fx, fy)
