"""The routes that a policy may take from its start, and when it passes each place."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
import shapely
from numpy.typing import ArrayLike

from pe_density_ros.control.motion import length, room_size
from pe_density_ros.control.quadtree import Indices
from pe_density_ros.game.geometry import Array
from pe_density_ros.game.walls import Mask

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


def is_proved(policy: Policy, points: Array, pursuers: ArrayLike) -> Mask:
    """Whether steered points (..., N, 2) are in the proved region, given the pursuers' places.

    Those are the same for all, or else rows (N, 2P).
    """
    width = 2 * len(policy.scenario.pursuers)
    places = np.broadcast_to(np.reshape(pursuers, (-1, width)), (*points.shape[:-1], width))
    states = np.concatenate([points, places], -1)
    return policy.certified(states.reshape(-1, 2 + width)).reshape(points.shape[:-1])


class Itinerary:
    """All of a policy's W routes. Each runs from the start, so they are alike up to a look.

    `lines` (M, 2) draw them, with no stretch twice. A row of NaN comes between two lines.
    """

    def __init__(self, policy: Policy) -> None:
        self._routes = [_TimedRoute(policy, legs) for legs in policy.routes()]
        self._spacing = _SPACING * room_size(policy.scenario)
        lines: list[Array] = []
        drawn: set[int] = set()
        for route in self._routes:
            first = next(start for leg, start in route.starts.items() if leg not in drawn)
            drawn.update(route.starts)
            lines += [np.full((1, 2), np.nan), route.points[first:]]
        self.lines = np.vstack(lines[1:])
        self.points = self.lines[np.isfinite(self.lines[:, 0])]

    def ahead(
        self, evaders: Array, shares: Array, pursuer: int | None = None
    ) -> tuple[Array, Array, Mask, Array]:
        """The rest of each route for evaders (N, 2), at `shares` (T,) of the time that it takes.

        For a `pursuer`, by number, a route ends at the next look at it: what follows is sure to
        avoid it.

        Returns:
            The places (N, W·T, 2), the seconds (N, W·T) until then, which of those are on routes
            that the evader has turned off, and each evader's distance (N,) from the nearest.
        """
        rests = (route.ahead(evaders, shares, pursuer) for route in self._routes)
        places, seconds, distances = zip(*rests)
        least = np.min(distances, 0)
        left = (np.array(distances) > least + self._spacing).T.repeat(len(shares), 1)
        return np.hstack(places), np.hstack(seconds), left, least

    def beyond(self, points: Array, rooms: float) -> Array:
        """On each route, the places so many rooms past those nearest to the points. (W, N, 2)."""
        return np.array([route.beyond(points, rooms) for route in self._routes])


@lru_cache(maxsize=2)
def itinerary(policy: Policy) -> Itinerary:
    return Itinerary(policy)


class _TimedRoute:
    """`points` (M, 2) along some legs, and the `times` (M,) at which an ideal evader is there.

    `starts` has, by each leg's number, the index of the last point before it.
    """

    def __init__(self, policy: Policy, legs: list[int]) -> None:
        scenario, firsts = policy.scenario, []
        rows, course = [(0.0, *scenario.evader.start)], None
        self._looks: list[tuple[float, int]] = []  # when, and at which pursuer
        for number in legs:
            firsts.append(len(rows) - 1)
            course = _trace(policy.laws[number], rows, course)
            if (leg := policy.certificates[number]).branches:
                self._looks.append((rows[-1][0], leg.watched))
        corners = np.array(rows)
        gone = np.append(0.0, length(np.diff(corners[:, 1:], axis=0)).cumsum())
        even = np.linspace(0.0, gone[-1], math.ceil(gone[-1] / room_size(scenario) / _SPACING) + 1)
        times, x, y = (np.interp(even, gone, part) for part in corners.T)
        self.points, self.times = np.column_stack([x, y]), times
        self.starts = dict(zip(legs, (np.searchsorted(even, gone[firsts], "right") - 1).tolist()))
        self._tree = shapely.STRtree(shapely.points(self.points))

    def ahead(
        self, evaders: Array, shares: Array, pursuer: int | None
    ) -> tuple[Array, Array, Array]:
        nearest = self._nearest(evaders)
        now = self.times[nearest, None]
        ends = np.array([*(time for time, seen in self._looks if seen == pursuer), self.times[-1]])
        seconds = (ends[np.searchsorted(ends[:-1], now)] - now) * shares
        places = [np.interp(now + seconds, self.times, part) for part in self.points.T]
        return np.stack(places, -1), seconds, length(self.points[nearest] - evaders)

    def beyond(self, points: Array, rooms: float) -> Array:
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
