"""The path along which a leg's control leads from one place, smoothed for a robot to follow.

It is traced a little ahead of the robot, so a step costs the same however long the leg is. One
that is straight needs neither tracing nor smoothing.
"""

from __future__ import annotations

import cmath
import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

from pe_density_ros.control.wheels import clamp
from pe_density_ros.game.geometry import Point
from pe_density_ros.policy.law import Law
from pe_density_ros.proof.tracking import SAMPLES, Tracking

Field = Callable[[float, float], Sequence[float]]
"""The deadline and the control's two parts at a place, and perhaps more."""

_PROJECTIONS = 30  # the most steps in which to find the nearest place
_PRECISION = 0.1  # of the proof's allowance for numerical errors
_PARALLEL = 1e-9  # rad: rounding, and far within that allowance however long a leg is
_RUNGE_KUTTA = ((0.5, 2.0), (0.5, 2.0), (1.0, 1.0))  # reach and weight of stages 2 to 4


class Place(NamedTuple):
    """On the smoothed path. x and y are from its anchor."""

    x: float
    y: float
    direction: float  # rad
    curvature: float  # 1/m
    deadline: float  # s, of the point that it is the mean about


class _Smoother:
    """Two running means of SAMPLES values, one after the other. Values before the first are 0."""

    def __init__(self) -> None:
        self._values: deque[complex] = deque([0.0] * SAMPLES)
        self._sums = self._values.copy()
        self._sum: complex = 0.0
        self._total: complex = 0.0

    def add(self, value: complex) -> complex:
        """The mean about the value that came SAMPLES − 1 before this one."""
        self._sum += value - self._values.popleft()
        self._total += self._sum - self._sums.popleft()
        self._values.append(value)
        self._sums.append(self._sum)
        return self._total / SAMPLES**2


class Path:
    """Distances along it are from the `anchor`. Before that, and past its `end`, it runs straight.

    It ends where `to_go`, which must not change faster than the distance, falls to zero.
    """

    def __init__(
        self,
        field: Field,
        to_go: Callable[[float, float], float],
        anchor: Point,
        tracking: Tracking,
    ) -> None:
        self.anchor, self.end = anchor, math.inf
        self._field, self._to_go = field, to_go
        self._window, self._precision = tracking.gear.window, _PRECISION * tracking.allowance
        self._step = self._window / SAMPLES
        deadline, ux, uy = field(*anchor)[:3]
        angle = math.atan2(uy, ux)
        self._lead_in = math.ceil(_lead_in(tracking) / self._step)
        if to_go(*anchor) <= self._precision:
            self.end = 0.0
        self._x, self._y, self._angle, self._deadline = 0.0, 0.0, angle, deadline
        self._count = -self._lead_in - SAMPLES  # the next sample's number; the anchor's is 0
        self._smooth_place, self._smooth_angle = _Smoother().add, _Smoother().add
        self._deadlines: deque[float] = deque(maxlen=SAMPLES)
        self._places: list[tuple[float, float, float, float, float]] = []
        self._direction_before = angle
        for _ in range(2 * SAMPLES):
            self._mean = self._next_mean()

    def at(self, along: float) -> Place:
        position, places = along / self._step + self._lead_in, self._places
        if position < 0.0:
            position = 0.0
        index = int(position)
        while len(places) < index + 2:
            self._extend()
        share = position - index
        x, y, direction, curvature, deadline = places[index]
        next_x, next_y, next_direction, next_curvature, next_deadline = places[index + 1]
        return Place(
            x + share * (next_x - x),
            y + share * (next_y - y),
            direction + share * (next_direction - direction),
            curvature + share * (next_curvature - curvature),
            deadline + share * (next_deadline - deadline),
        )

    def project(self, x: float, y: float, near: float) -> tuple[float, float, Place]:
        """How far along a world point is, starting from a guess; how far left; and the place."""
        x, y, along = x - self.anchor[0], y - self.anchor[1], near
        for _ in range(_PROJECTIONS):
            place = self.at(along)
            cos, sin = math.cos(place.direction), math.sin(place.direction)
            ahead = (x - place.x) * cos + (y - place.y) * sin
            if abs(ahead) < self._precision:
                return along, (y - place.y) * cos - (x - place.x) * sin, place
            along += clamp(ahead, self._window)
        return near, math.inf, self.at(near)

    def _extend(self) -> None:
        place, direction, deadline = self._mean
        self._mean = self._next_mean()
        curvature = (self._mean[1] - self._direction_before) / (2 * self._step)
        self._direction_before = direction
        self._places.append((place.real, place.imag, direction, curvature, deadline))

    def _next_mean(self) -> tuple[complex, float, float]:
        """Take one more sample. Returns the smoothed place and direction, and their deadline."""
        if self._count > 0:
            self._trace()
            place = complex(self._x, self._y)
        else:
            place = cmath.rect(self._count * self._step, self._angle)
        self._count += 1
        self._deadlines.append(self._deadline)
        return self._smooth_place(place), self._smooth_angle(self._angle).real, self._deadlines[0]

    def _trace(self) -> None:
        """Go on to the next sample, by Runge-Kutta steps that cannot pass over the end."""
        x, y, angle, field = self._x, self._y, self._angle, self._field
        (ax, ay), left = self.anchor, self._step
        while left > 0.0 and self.end == math.inf:
            to_go = self._to_go(ax + x, ay + y)
            if to_go <= self._precision:
                self.end = self._count * self._step - left
                break
            length = to_go if to_go < left else left
            sum_x, sum_y = dx, dy = math.cos(angle), math.sin(angle)
            for reach, weight in _RUNGE_KUTTA:
                values = field(ax + x + reach * length * dx, ay + y + reach * length * dy)
                speed = math.hypot(values[1], values[2])
                dx, dy = values[1] / speed, values[2] / speed
                sum_x, sum_y = sum_x + weight * dx, sum_y + weight * dy
            x, y, left = x + length * sum_x / 6, y + length * sum_y / 6, left - length
            self._deadline, ux, uy = field(ax + x, ay + y)[:3]
            angle += math.remainder(math.atan2(uy, ux) - angle, math.tau)
        if left:
            x, y = x + left * math.cos(angle), y + left * math.sin(angle)
        self._x, self._y, self._angle = x, y, angle


class Ray:
    """A `Path` that is straight, with the `deadlines` at its anchor and its end."""

    def __init__(
        self,
        anchor: Point,
        direction: float,
        end: float,
        deadlines: tuple[float, float],
        tracking: Tracking,
    ) -> None:
        self.anchor, self.end, self._direction = anchor, end, direction
        self._cos, self._sin = math.cos(direction), math.sin(direction)
        self._first, self._pace = deadlines[0], (deadlines[1] - deadlines[0]) / end
        self._least, self._stride = -_lead_in(tracking), _PROJECTIONS * tracking.gear.window

    def at(self, along: float) -> Place:
        run = 0.0 if along < 0.0 else along if along < self.end else self.end
        deadline = self._first + run * self._pace
        return Place(along * self._cos, along * self._sin, self._direction, 0.0, deadline)

    def project(self, x: float, y: float, near: float) -> tuple[float, float, Place]:
        x, y = x - self.anchor[0], y - self.anchor[1]
        along = x * self._cos + y * self._sin
        if along >= self._least and abs(along - near) < self._stride:
            return along, y * self._cos - x * self._sin, self.at(along)
        return near, math.inf, self.at(near)


def path_from(law: Law, anchor: Point) -> Path | Ray:
    """A control of degree 1 that points along a line at two places does so all the way between."""
    assert law.tracking
    if law.certificate.corners and law.is_affine:
        (x, y), (first, ux, uy) = anchor, law.field(*anchor)
        direction, to_go = math.atan2(uy, ux), law.to_go(x, y)
        cos, sin = math.cos(direction), math.sin(direction)
        if to_go > 0.0 and (headway := to_go - law.to_go(x + cos, y + sin)) > 0.0:
            end = to_go / headway
            last, ux, uy = law.field(x + end * cos, y + end * sin)
            if abs(uy * cos - ux * sin) < _PARALLEL * (ux * cos + uy * sin):
                return Ray(anchor, direction, end, (first, last), law.tracking)
    return Path(law.field, law.to_go, anchor, law.tracking)


def _lead_in(tracking: Tracking) -> float:
    """Metres before its anchor at which a path begins: further back than a robot can seem."""
    return float(2 * (tracking.gear.tube + 2 * tracking.along_noise))
