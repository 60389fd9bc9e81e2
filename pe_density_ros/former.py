"""Released functions that the package itself no longer needs. `moved` keeps their import paths."""

from __future__ import annotations

from typing import TYPE_CHECKING

import shapely

from pe_density_ros.errors import InputError
from pe_density_ros.game.geometry import Point
from pe_density_ros.game.polygons import simple_polygon

if TYPE_CHECKING:
    from pe_density_ros.policy.policy import Policy


def policy_text(policy: Policy) -> str:
    """The contents of a policy's file."""
    return policy.to_json()


def convex_corners(points: list[Point]) -> tuple[Point, ...]:
    """The corners of a convex room, anticlockwise, without repeats or points along a side."""
    corners = simple_polygon("arena.vertices", points)
    if not shapely.Polygon(corners).equals(shapely.Polygon(corners).convex_hull):
        raise InputError("arena.vertices is not a convex polygon")
    return corners
