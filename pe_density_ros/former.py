"""Released names that the package itself no longer needs. `moved` keeps their import paths."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import shapely

from pe_density_ros.errors import InputError
from pe_density_ros.game.geometry import Point
from pe_density_ros.game.polygons import simple_polygon
from pe_density_ros.nodes.support.processes.jobs import Payload, Worker

if TYPE_CHECKING:
    from pe_density_ros.policy.policy import Policy


class Job(Worker):
    """A `Worker` that is started at once on its one job."""

    def __init__(
        self,
        module: str,
        args: Sequence[str],
        payload: Payload = b"",
        *,
        environment: Mapping[str, str] | None = None,
        finish: Callable[[Any], Any] = lambda result: result,
    ) -> None:
        super().__init__(module, finish, environment)
        self.start(args, payload)

    def cancel(self, wait: float = 0.0) -> None:
        self.close(wait)


def policy_text(policy: Policy) -> str:
    """The contents of a policy's file."""
    return policy.to_json()


def convex_corners(points: list[Point]) -> tuple[Point, ...]:
    """The corners of a convex room, anticlockwise, without repeats or points along a side."""
    corners = simple_polygon("arena.vertices", points)
    if not shapely.Polygon(corners).equals(shapely.Polygon(corners).convex_hull):
        raise InputError("arena.vertices is not a convex polygon")
    return corners
