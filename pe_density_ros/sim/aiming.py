"""Where a pursuer makes for under each of the `strategies`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from pe_density_ros.control.itinerary import follows_route, itinerary
from pe_density_ros.control.motion import (
    TINY,
    Mover,
    confine,
    crossing_time,
    dot,
    length,
    room_size,
    start_state,
    unit,
)
from pe_density_ros.control.route import Route
from pe_density_ros.game.geometry import Array, circle
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.game.walls import Mask
from pe_density_ros.sim.roles import Role
from pe_density_ros.sim.ways import Ways

if TYPE_CHECKING:
    from pe_density_ros.policy.policy import Policy

_FORECAST = np.linspace(0.0, 1.0, 25) ** 1.5 * 2.0  # crossings
_AHEAD = np.linspace(0.0, 1.0, 80) ** 1.5  # shares of the rest of a route
_ON_ROUTE = 0.15  # rooms: an evader so near its policy's route is taken to follow it
_POSTS = 0.95 * np.vstack([(0.0, 0.0), circle(12)])  # capture radii from a place on a path
_SURE, _HOPELESS = 0.85, 1.25  # shares of its speed that an ambush among walls seems to need
_LUNGE = 1.05  # capture radii: a guard leaves its post only for a capture that is all but made
_PAST_WALL = 0.02  # sizes of the arena by which a forecast may leave it, to show an exit taken
_PROBES = 0.05 * circle(16)  # sizes of the arena from the pursuer, at which ρ̄ is sampled
_FOLLOWING = 0.95  # cosine: an evader whose course is this near the policy's is taken to follow it


class Aiming:
    """Each public method is the strategy of that name, for pursuer `number` of those with `speeds`.

    It takes the evader's centre, the pursuer's and the evader's velocity in N games, and returns
    the goal. All are (N, 2). The way there is the caller's business. There are `ways` among walls.
    """

    def __init__(
        self,
        scenario: Scenario,
        policy: Policy | None,
        number: int,
        speeds: Sequence[float],
        ways: Ways | None,
    ) -> None:
        self._scenario, self._policy, self._number, self._ways = scenario, policy, number, ways
        self._mover = Mover.of(scenario, scenario.pursuers[number], speeds[number])
        self._evader = Mover.of(scenario, scenario.evader)
        self._size, self._crossing = room_size(scenario), crossing_time(scenario)
        self._route, self._starts = Route(scenario, 0.0), start_state(scenario)
        self._itinerary = itinerary(policy) if policy and follows_route(policy) else None
        self._role = Role(scenario, number, speeds, self._itinerary)

    def tail(self, evader: Array, pursuer: Array, velocity: Array) -> Array:
        return self._role.flank(evader, pursuer)

    def middle(self, evader: Array, pursuer: Array, velocity: Array) -> Array:
        return evader + self._role.share * (self._scenario.target.center - evader)

    def intercept(self, evader: Array, pursuer: Array, velocity: Array) -> Array:
        """Cut off an evader that keeps its velocity."""
        times = _FORECAST * self._crossing
        straight = (evader.T[..., None] + velocity.T[..., None] * times).transpose(1, 2, 0)
        return self._ambush(straight, times, pursuer, self._ended(straight))[0]

    def guard(self, evader: Array, pursuer: Array, velocity: Array) -> Array:
        """Get to the target, stand on the evader's side of it, and lunge when that wins."""
        target, reach = self._scenario.target, self._scenario.capture_radius
        offset = evader - target.center
        # A guard that covers all of the target must go on doing so.
        most = (reach - target.radius) / 2 if reach > target.radius else target.radius - reach / 2
        facing, post = unit(offset), np.minimum(most, length(offset))
        aim = self._role.beside(target.center + facing * post[:, None], facing)
        return np.where((length(evader - pursuer) < _LUNGE * reach)[:, None], evader, aim)

    def worst(self, evader: Array, pursuer: Array, velocity: Array) -> Array:
        """Ambush the way that the policy will take; with no policy, intercept."""
        if self._policy and self._ways:
            return self._lie_in_wait(evader, pursuer, None)
        cut_off = self.intercept(evader, pursuer, velocity)
        if self._policy is None:
            return cut_off
        if self._itinerary:
            return self._lie_in_wait(evader, pursuer, cut_off)
        return self._against_field(self._policy, evader, pursuer, velocity, cut_off)

    def _ended(self, path: Array) -> Mask:
        """Where on paths (N, T, 2) the game would be over already."""
        room = self._route.grid.at if self._ways else self._scenario.arena.wall_clearance
        return _after(self._route.arrived(path) | (room(path) < 0.0))

    def _ambush(self, path: Array, times: Array, pursuer: Array, ended: Mask) -> tuple[Array, Mask]:
        """Where to go to catch the evader first on each path (N, T, 2) or, failing that, to come
        nearest; and whether that moment is still ahead. `times` are (T,) or (N, T), and
        the evader will not come to the places that are `ended`."""
        arena, reach = self._scenario.arena, self._scenario.capture_radius
        offset, drifted = path - pursuer[:, None], np.zeros(())
        if not self._mover.dynamics.is_integrator:
            drift = self._mover.dynamics.f(pursuer)[:, None] * times[..., None]
            offset, drifted = offset - drift, length(drift)
        # The offset's norm, converted to metres along it, allows for the box's long diagonal.
        distance = length(offset)
        stretch = distance / (self._mover.norm(offset) + TINY)
        way, in_time = distance - reach, stretch * self._mover.speed * times
        taken = self._role.taken(path)
        if self._ways:  # it captures through walls, so any place within reach of the path will do
            posts = path[:, :, None] + reach * _POSTS
            ways = self._ways.distances(pursuer, posts.reshape(len(path), -1, 2))
            ways = ways.reshape(posts.shape[:-1])
            way = np.maximum(way, ways.min(2) - drifted)
            path = np.take_along_axis(posts, ways.argmin(2)[..., None, None], 2)[:, :, 0]
        way[ended] = np.inf
        # Leave a place to whoever has taken it, unless it wins or is the only one left.
        taken &= (way > in_time) & (np.isfinite(way) & ~taken).any(1, keepdims=True)
        way[taken] = np.inf
        best = np.maximum(way - in_time, 0.0).argmin(1)
        if self._ways:  # those lengths are rough, so in a close race take the best chance
            needed = np.maximum(way / (in_time + TINY), _SURE)
            best = np.where(needed.min(1) < _HOPELESS, needed.argmin(1), best)
        post = path[np.arange(len(path)), best]
        return post if self._ways else confine(arena, post, 0.0, obstacles=False), best > 0

    def _lie_in_wait(self, evader: Array, pursuer: Array, otherwise: Array | None) -> Array:
        """Ambush the routes still open. Off them, aim `otherwise`, or ambush the shortest way."""
        aim = np.empty_like(evader) if otherwise is None else otherwise.copy()
        on = np.zeros(len(evader), dtype=bool)
        if self._itinerary:
            path, times, left, distances = self._itinerary.ahead(evader, _AHEAD, self._number)
            if (on := distances <= _ON_ROUTE * self._size).any():
                aim[on] = self._ambush(path[on], times[on], pursuer[on], left[on])[0]
        if otherwise is None and not on.all():
            here, to_go = evader[~on], self._route.to_go(evader[~on])
            metres = _AHEAD * max(np.where(to_go < np.inf, to_go, 0.0).max(), self._size)
            path = self._route.follow(here, here, pursuer[~on], metres)
            times = metres * self._crossing / self._size
            aim[~on] = self._ambush(path, times, pursuer[~on], _after(metres > to_go[:, None]))[0]
        return aim

    def _against_field(
        self, policy: Policy, evader: Array, pursuer: Array, velocity: Array, cut_off: Array
    ) -> Array:
        """Ambush the path that the policy will take. Once that is past, descend its density."""
        reach, arena = self._scenario.evader.offset, self._scenario.arena
        steered = evader + reach * unit(velocity)
        point, path, opening = steered, [evader], None
        for dt in np.diff(_FORECAST * self._crossing).tolist():
            inputs = policy.velocity(self._states(point, pursuer))
            ahead = self._evader.advance(point, inputs, dt)
            ahead = confine(arena, ahead, -_PAST_WALL * arena.size, obstacles=False)
            course, point = unit(ahead - point), ahead
            opening = course if opening is None else opening
            path.append(point - reach * course)
        course = np.stack(path, 1)
        ambush, coming = self._ambush(
            course, _FORECAST * self._crossing, pursuer, self._ended(course)
        )
        probes = pursuer[:, None] + arena.size * _PROBES
        probes = confine(arena, probes, 0.0, obstacles=False)
        states = self._states(steered.repeat(probes.shape[1], 0), probes.reshape(-1, 2))
        lowest = policy.density(states).reshape(len(evader), -1).argmin(1)
        aim = np.where(coming[:, None], ambush, probes[np.arange(len(evader)), lowest])
        assert opening is not None
        obeys = dot(opening, velocity) >= _FOLLOWING * length(velocity)
        proved = policy.certified(self._states(steered, pursuer))
        return np.where((obeys & np.logical_or(coming, proved))[:, None], aim, cut_off)

    def _states(self, evader: Array, pursuer: Array) -> Array:
        """For the policy, with any other pursuers on their starts."""
        states, column = np.tile(self._starts, (len(evader), 1)), 2 + 2 * self._number
        states[:, :2], states[:, column : column + 2] = evader, pursuer
        return states


def _after(ends: Mask) -> Mask:
    """All that comes later than the first end of each row."""
    later = np.zeros_like(ends)
    later[:, 1:] = np.logical_or.accumulate(ends[:, :-1], axis=1)
    return later
