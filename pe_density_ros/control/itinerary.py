"""The route that a policy takes from its start, and when it passes each place."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
import shapely

from pe_density_ros.control.motion import length, room_size
from pe_density_ros.control.roadmap import Indices
from pe_density_ros.game.geometry import Array

if TYPE_CHECKING:
    from pe_density_ros.policy.law import Law
    from pe_density_ros.policy.policy import Policy

_STEPS = 24  # to cross a certificate's frame
_MOST_STEPS = 5 * _STEPS  # for one certificate; a best effort may never arrive
_ASTRAY = 1.5  # half-widths from a frame's centre, beyond which its control means nothing
_PAST_END = 0.05  # of the radius of a gate or the target: how far the last step goes in
_SPACING = 1 / 50  # of a room, between the points of a route


def follows_route(policy: Policy) -> bool:
    """Whether the policy is proved along a route of legs, not in one wide region."""
    legs = policy.report.get("legs", 0)
    return bool(legs > 1 or (legs and policy.certificates[0].corners))


class Itinerary:
    """`points` (M, 2) along the route, and the `times` (M,) at which an ideal evader is there."""

    def __init__(self, policy: Policy) -> None:
        scenario = policy.scenario
        rows, course = [(0.0, *scenario.evader.start)], None
        for number in policy.route():
            course = _trace(policy.laws[number], rows, course)
        corners = np.array(rows)
        gone = np.append(0.0, length(np.diff(corners[:, 1:], axis=0)).cumsum())
        even = np.linspace(0.0, gone[-1], math.ceil(gone[-1] / room_size(scenario) / _SPACING) + 1)
        times, x, y = (np.interp(even, gone, part) for part in corners.T)
        self.points, self.times = np.column_stack([x, y]), times
        self._tree = shapely.STRtree(shapely.points(self.points))

    def ahead(self, evaders: Array, shares: Array) -> tuple[Array, Array, Array]:
        """The rest of the route for evaders (N, 2), at `shares` (T,) of the time that it takes.

        Returns:
            The places (N, T, 2), the seconds (N, T) until then, and each evader's distance (N,)
            from the route.
        """
        nearest = self._nearest(evaders)
        now = self.times[nearest, None]
        seconds = (self.times[-1] - now) * shares
        places = [np.interp(now + seconds, self.times, part) for part in self.points.T]
        return np.stack(places, -1), seconds, length(self.points[nearest] - evaders)

    def beyond(self, points: Array, rooms: float) -> Array:
        """The places (N, 2) so many rooms further on than those nearest to the points."""
        onward = self._nearest(points) + math.ceil(rooms / _SPACING)
        return np.asarray(self.points[np.minimum(onward, len(self.points) - 1)])

    def _nearest(self, points: Array) -> Indices:
        asked, found = self._tree.query_nearest(shapely.points(points), all_matches=False)
        nearest = np.zeros(len(points), dtype=np.intp)  # for any that is not finite
        nearest[asked] = found
        return nearest


def _trace(law: Law, rows: list[tuple[float, float, float]], course: float | None) -> float | None:
    """Follow one certificate's control, adding rows of time, x and y. Returns the last course."""
    c, scenario = law.certificate, law.scenario
    for count in range(_MOST_STEPS):
        time, place = rows[-1][0], rows[-1][1:]
        here = np.array([place])
        velocity = scenario.evader.dynamics.velocity(here, law.fields(here)[1])[0]
        speed = float(length(velocity))
        if law.to_go(*place) <= 0.0 or not 0.0 < speed < math.inf:
            break
        if abs(c.frame.to_box(here)).max() > _ASTRAY:
            break
        before, course = course, math.atan2(velocity[1], velocity[0])
        if c.gear and before is not None and not count:
            time += abs(math.remainder(course - before, math.tau)) / c.gear.spin
            rows.append((time, *place))
        end = c.gate or scenario.target
        step = min(2 * max(c.frame.half) / _STEPS, law.to_go(*place) + _PAST_END * end.radius)
        pace = c.gear.speed if c.gear else speed
        x, y = (here[0] + step / speed * velocity).tolist()
        rows.append((time + step / pace, x, y))
    return course
