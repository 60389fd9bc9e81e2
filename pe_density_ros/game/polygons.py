"""Polygons as people type them, put into one form."""

from __future__ import annotations

import math

import numpy as np
import shapely

from pe_density_ros.errors import InputError
from pe_density_ros.game.geometry import Point


def simple_polygon(name: str, points: list[Point]) -> tuple[Point, ...]:
    """The corners anticlockwise, without repeats or points along a side."""
    slack = rounding_slack(float(np.ptp(points, axis=0).max()), float(np.abs(points).max()))
    corners = list(points)
    while len(corners) > 2:
        idle = (i for i in reversed(range(len(corners))) if _is_on_a_side(corners, i, slack))
        if (last := next(idle, None)) is None:
            break
        del corners[last]
    if len(corners) < 3:
        raise InputError(f"{name} encloses no area")
    ring = shapely.LinearRing(corners)
    if not ring.is_simple:
        raise InputError(f"{name} crosses or touches itself. List the corners in order around it")
    return tuple(corners if ring.is_ccw else corners[:1] + corners[:0:-1])


def rounding_slack(size: float, offset: float) -> float:
    """A length that rounding of the typed coordinates can explain."""
    return 1e-12 * size + 4 * math.ulp(offset)


def _is_on_a_side(corners: list[Point], index: int, slack: float) -> bool:
    before, after = complex(*corners[index - 1]), complex(*corners[(index + 1) % len(corners)])
    side, offset = after - before, complex(*corners[index]) - before
    share = min(max((offset / side).real, 0.0), 1.0) if abs(side) > 1e-50 else 0.0
    return abs(offset - share * side) <= slack
