"""Exact coordinates in which a rectangle of the world is the box [−1, 1]²."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pe_density_ros.game.dynamics import Dynamics, Terms
from pe_density_ros.game.geometry import Arena, Array, Point
from pe_density_ros.sos.condition import Expression
from pe_density_ros.sos.polynomial import Polynomial, sqrt_above

Pair = tuple[Expression, Expression]
Exact = tuple[Fraction, Fraction]


class Plane(NamedTuple):
    """level + by_x·x + by_y·y, of world coordinates."""

    level: Fraction
    by_x: Fraction
    by_y: Fraction

    def at(self, point: Exact) -> Fraction:
        return self.level + self.by_x * point[0] + self.by_y * point[1]

    def times(self, factor: Fraction) -> Plane:
        return Plane(*(part * factor for part in self))


@dataclass(frozen=True)
class Frame:
    """World position = center + the turned half·z. Lengths in conditions are multiples of `size`.

    `turn` is the tangent of half the angle of the frame's x axis, which makes the rotation exact.
    Vectors keep their world components.
    """

    center: Point
    half: Point
    turn: float = 0.0

    @classmethod
    def between(cls, low: Array, high: Array) -> Frame:
        (x, y), (width, height) = (low + high) / 2, (high - low) / 2
        return cls((float(x), float(y)), (float(width), float(height)))

    @classmethod
    def around(cls, arena: Arena, pad: float = 0.0) -> Frame:
        """The arena's bounding box moved out by `pad`, and by a little more against rounding."""
        low, high = arena.extent
        pad += 1e-3 * arena.size
        return cls.between(low - pad, high + pad)

    @cached_property
    def size(self) -> Fraction:
        return Fraction(max(self.half))

    @cached_property
    def axis(self) -> tuple[Fraction, Fraction]:
        """The cosine and sine of the x axis's angle."""
        t = Fraction(self.turn)
        return (1 - t * t) / (1 + t * t), 2 * t / (1 + t * t)

    @cached_property
    def axes(self) -> Array:
        """The frame's unit vectors, as rows."""
        cos, sin = map(float, self.axis)
        return np.array([[cos, sin], [-sin, cos]])

    def to_box(self, points: Array) -> Array:
        return np.asarray((points - self.center) @ self.axes.T / self.half)

    def to_world(self, points: Array) -> Array:
        return np.asarray((points * self.half) @ self.axes + self.center)

    def exactly_in_world(self, x: Fraction, y: Fraction) -> Exact:
        along, across = self.turned(x * Fraction(self.half[0]), y * Fraction(self.half[1]))
        return Fraction(self.center[0]) + along, Fraction(self.center[1]) + across

    def plane(self, value: Polynomial) -> Plane:
        """A polynomial of degree 1 as a function of world coordinates."""
        level, along, across = (Fraction(n, value.denominator) for n in value.linear_part)
        by_x, by_y = self.turned(along / Fraction(self.half[0]), across / Fraction(self.half[1]))
        x, y = map(Fraction, self.center)
        return Plane(level - by_x * x - by_y * y, by_x, by_y)

    def turned(self, along: Expression, across: Expression) -> Pair:
        """The world components of a vector, from those along the frame's axes."""
        cos, sin = self.axis
        if not sin:
            return along, across
        return along * cos - across * sin, along * sin + across * cos

    def around_disc(self, value: Expression, center: Point, radius: Fraction) -> Expression:
        """The value in coordinates in which a disc of the world is the unit disc."""
        (cos, sin), half = self.axis, [Fraction(h) for h in self.half]
        x, y = (Fraction(a) - Fraction(b) for a, b in zip(center, self.center, strict=True))
        middle = [(x * cos + y * sin) / half[0], (y * cos - x * sin) / half[1]]
        return value.zoom(middle, [radius / h for h in half])

    def offset(self, origin: Sequence[float]) -> Pair:
        """The vector from a world point to z, as two polynomials."""
        parts = self.turned(*(z * h for z, h in zip(Polynomial.coordinates(2), self.half)))
        x, y = (
            (part + (Fraction(center) - Fraction(start))) * (1 / self.size)
            for part, center, start in zip(parts, self.center, origin, strict=True)
        )
        return x, y

    def gradient(self, function: Expression) -> Pair:
        x, y = (function.diff(axis) * (self.size / Fraction(self.half[axis])) for axis in (0, 1))
        return self.turned(x, y)

    def inside(self, center: Point, radius: Fraction) -> Polynomial:
        """Non-negative just inside a disc. Its gradient has length 2·radius/size on the edge."""
        x, y = self.offset(center)
        disc: Polynomial = (radius / self.size) ** 2 - x * x - y * y
        return disc

    def left_of(self, start: Point, end: Point, distance: Fraction) -> Polynomial:
        """Non-negative at least `distance` left of a line. Its gradient is at most 1 long."""
        dx, dy = (Fraction(b) - Fraction(a) for a, b in zip(start, end, strict=True))
        scale = Fraction((1 - 2**-40) / float(sqrt_above(dx * dx + dy * dy)))
        x, y = self.offset(start)
        side: Polynomial = (y * dx - x * dy) * scale - distance / self.size
        return side

    def dynamics(self, dynamics: Dynamics) -> tuple[Pair, tuple[Pair, Pair]]:
        """The drift (m/s) and the rows of the input matrix, as polynomials of z."""
        x, y = (part * self.size for part in self.offset((0.0, 0.0)))

        def pair(both: tuple[Terms, Terms]) -> Pair:
            first, second = (sum((x**i * y**j * c for i, j, c in t), x * 0) for t in both)
            return first, second

        return pair(dynamics.drift), (
            pair(dynamics.input_matrix[0]),
            pair(dynamics.input_matrix[1]),
        )


def dot(a: Sequence[Expression], b: Sequence[Expression]) -> Expression:
    return a[0] * b[0] + a[1] * b[1]


def cross(a: Sequence[Expression], b: Sequence[Expression]) -> Expression:
    return a[0] * b[1] - a[1] * b[0]
