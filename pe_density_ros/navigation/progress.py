"""How far a robot has yet to go."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pe_density_ros.control.itinerary import itinerary
from pe_density_ros.control.motion import length
from pe_density_ros.game.geometry import Point

if TYPE_CHECKING:
    from pe_density_ros.policy.policy import Policy

_SHARES = np.linspace(0.0, 1.0, 200)  # of the time that the rest of a route takes


class Remaining(NamedTuple):
    metres: float
    seconds: float


def remaining(here: Point, goal: Point, policy: Policy | None) -> Remaining:
    """Along the longest route that is still open. With no policy, a straight line and no time."""
    if policy is None:
        return Remaining(math.dist(here, goal), 0.0)
    places, seconds, left, _ = itinerary(policy).ahead(np.array([here]), _SHARES)
    routes, taken = places.reshape(-1, len(_SHARES), 2), ~left[0, :: len(_SHARES)]
    metres = length(np.diff(routes[taken], axis=1)).sum(1).max()
    return Remaining(float(metres), float(seconds[~left].max()))
