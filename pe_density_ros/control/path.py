"""The path along which a leg's control leads from one place, smoothed for a robot to follow.

It is traced a little ahead of the robot, so a step costs the same however long the leg is.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pe_density_ros.game.geometry import Point
from pe_density_ros.proof.tracking import SAMPLES, Tracking

Field = Callable[[float, float], tuple[float, ...]]
"""The deadline and the control's two parts at a place, and perhaps more."""

_KERNEL = np.convolve(*np.ones((2, SAMPLES)) / SAMPLES)  # two running means
_PROJECTIONS = 30


class Place(NamedTuple):
    """On the smoothed path. x and y are from its anchor."""

    x: float
    y: float
    direction: float  # rad
    curvature: float  # 1/m
    deadline: float  # s, of the point that it is the mean about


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
        self._window, self._precision = tracking.gear.window, tracking.allowance / 10
        self._step = self._window / SAMPLES
        deadline, ux, uy = field(*anchor)[:3]
        angle = math.atan2(uy, ux)
        self._lead_in = math.ceil((tracking.gear.tube + 2 * tracking.along_noise) * 2 / self._step)
        behind = np.arange(-self._lead_in - SAMPLES, 1) * self._step
        # Rows of x, y, direction and deadline.
        self._traced = [
            (s * math.cos(angle), s * math.sin(angle), angle, deadline) for s in behind.tolist()
        ]
        self._traced_length = 0.0
        self._places: list[Place] = []
        self._direction_before = angle
        if to_go(*anchor) <= self._precision:
            self.end = 0.0
        self._mean = self._smoothed(SAMPLES)

    def at(self, along: float) -> Place:
        position = max(along / self._step + self._lead_in, 0.0)
        index = int(position)
        while len(self._places) < index + 2:
            self._extend()
        share, here, ahead = position - index, self._places[index], self._places[index + 1]
        return Place(*[a + share * (b - a) for a, b in zip(here, ahead)])

    def project(self, x: float, y: float, near: float) -> tuple[float, float, Place]:
        """How far along a world point is, starting from a guess; how far left; and the place."""
        x, y, along = x - self.anchor[0], y - self.anchor[1], near
        for _ in range(_PROJECTIONS):
            place = self.at(along)
            cos, sin = math.cos(place.direction), math.sin(place.direction)
            ahead = (x - place.x) * cos + (y - place.y) * sin
            if abs(ahead) < self._precision:
                return along, (y - place.y) * cos - (x - place.x) * sin, place
            along += max(-self._window, min(self._window, ahead))
        return near, math.inf, self.at(near)

    def _extend(self) -> None:
        middle = len(self._places) + SAMPLES
        x, y, direction = self._mean
        self._mean = self._smoothed(middle + 1)
        curvature = (self._mean[2] - self._direction_before) / (2 * self._step)
        self._direction_before = direction
        self._places.append(Place(x, y, direction, curvature, self._traced[middle][3]))

    def _smoothed(self, middle: int) -> list[float]:
        while len(self._traced) < middle + SAMPLES:
            self._trace()
        rows = np.array(self._traced[middle - SAMPLES + 1 : middle + SAMPLES])
        return list((_KERNEL @ rows[:, :3]).tolist())

    def _trace(self) -> None:
        """One more sample, by Runge-Kutta steps that cannot pass over the end."""
        x, y, angle, deadline = self._traced[-1]
        (ax, ay), left = self.anchor, self._step
        while left > 0.0 and self.end == math.inf:
            to_go = self._to_go(ax + x, ay + y)
            if to_go <= self._precision:
                self.end = self._traced_length + self._step - left
                break
            length = min(left, to_go)
            dx, dy = math.cos(angle), math.sin(angle)
            sum_x, sum_y = dx, dy
            for reach, weight in ((0.5, 2.0), (0.5, 2.0), (1.0, 1.0)):
                _, ux, uy = self._field(ax + x + reach * length * dx, ay + y + reach * length * dy)[
                    :3
                ]
                speed = math.hypot(ux, uy)
                dx, dy = ux / speed, uy / speed
                sum_x, sum_y = sum_x + weight * dx, sum_y + weight * dy
            x, y, left = x + length * sum_x / 6, y + length * sum_y / 6, left - length
            deadline, ux, uy = self._field(ax + x, ay + y)[:3]
            angle += math.remainder(math.atan2(uy, ux) - angle, math.tau)
        self._traced.append(
            (x + left * math.cos(angle), y + left * math.sin(angle), angle, deadline)
        )
        self._traced_length += self._step
