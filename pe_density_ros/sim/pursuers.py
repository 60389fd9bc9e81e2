"""Pursuer strategies. Each picks a point to aim at, and makes for it at full speed."""

from __future__ import annotations

import difflib
import math
import re
from typing import TYPE_CHECKING

import numpy as np

from pe_density_ros.control.command import STILL, Twist
from pe_density_ros.control.itinerary import follows_route, itinerary
from pe_density_ros.control.motion import (
    TINY,
    Mover,
    confine,
    crossing_time,
    dot,
    greatest_speed,
    length,
    room_size,
    slide,
    start_state,
    unit,
)
from pe_density_ros.control.route import Route
from pe_density_ros.errors import InputError
from pe_density_ros.game.geometry import Array, circle
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.game.walls import Mask
from pe_density_ros.sim.holding import held
from pe_density_ros.sim.pose import Pose
from pe_density_ros.sim.roles import Role
from pe_density_ros.sim.tracking import follow_velocity
from pe_density_ros.sim.ways import Ways

if TYPE_CHECKING:
    from pe_density_ros.policy.policy import Policy

TITLES = {
    "tail": "tail-chasing",
    "middle": "go-to-middle",
    "intercept": "intercepting",
    "guard": "target-guarding",
    "worst": "worst-case",
}
NAMES = tuple(TITLES)
_SPELLINGS = {
    "tail": ("tailchaser", "tailchase", "chase", "chaser"),
    "middle": ("tomiddle", "midpoint"),
    "intercept": ("interceptor", "interception"),
    "guard": ("guarding", "targetguard", "guardtarget"),
    "worst": ("adversarial", "optimal"),
}
_ALIASES = {
    alias: name
    for name, others in _SPELLINGS.items()
    for alias in (name, TITLES[name].replace("-", ""), *others)
}
_FORECAST = np.linspace(0.0, 1.0, 25) ** 1.5 * 2.0  # crossings
_AHEAD = np.linspace(0.0, 1.0, 80) ** 1.5  # shares of the rest of a route
_ON_ROUTE = 0.15  # rooms: an evader so near its policy's route is taken to follow it
_POSTS = 0.95 * np.vstack([(0.0, 0.0), circle(12)])  # capture radii from a place on a path
_SURE, _HOPELESS = 0.85, 1.25  # shares of its speed that an ambush among walls seems to need
_PATIENCE = {"worst": 0.02, "intercept": 0.004}  # crossings for which an aim stays good,
_WAY_PATIENCE, _WAY_CELLS = 0.04, 3.0  # and a waypoint, unless it goes so many cells by then


def canonical_name(text: str) -> str:
    """One of NAMES, from any of its spellings."""
    key = re.sub(r"[-_ ]", "", str(text)[:60].lower())
    if key in _ALIASES:
        return _ALIASES[key]
    close = difflib.get_close_matches(key, _ALIASES, n=1)
    hint = f" Did you mean {_ALIASES[close[0]]}?" if close else ""
    raise InputError(f"unknown pursuer {str(text)[:60]!r}: choose from {', '.join(NAMES)}.{hint}")


class Pursuer:
    """One strategy, for N games at once. Positions are centres, and all arrays are (N, 2).

    `worst` knows the policy, and passes through round obstacles as the proof lets it, unless it
    is `wheeled`. Walls stop them all.

    Of several, this is pursuer `number` in order of name, and `speed` is the fastest's. Its `Role`
    is fixed by the scenario, so it needs no poses of the others.
    """

    def __init__(
        self,
        name: str,
        scenario: Scenario,
        policy: Policy | None = None,
        speed: float | None = None,
        *,
        wheeled: bool = False,
        number: int = 0,
    ) -> None:
        most = 100 * max(scenario.fastest_pursuer, scenario.evader.max_speed)
        if speed is not None and not 0.0 <= speed <= most:
            raise InputError(f"the pursuer's speed must be from 0 to {most:g} m/s, not {speed}")
        self.name = canonical_name(name)
        speeds = scenario.pursuer_speeds(scenario.fastest_pursuer if speed is None else speed)
        player, self._number = scenario.pursuers[number], number
        self.mover = Mover.of(scenario, player, speeds[number])
        self.solid = wheeled or self.name != "worst"
        self._scenario, self._policy = scenario, policy
        self._evader = Mover.of(scenario, scenario.evader)
        self._size, self._crossing = room_size(scenario), crossing_time(scenario)
        self._route = Route(scenario, 0.0)
        knows_routes = self.name == "worst" and policy is not None and follows_route(policy)
        self._itinerary = itinerary(policy) if knows_routes else None
        self._role = Role(scenario, number, speeds, self._itinerary)
        self._pace = 2 * (greatest_speed(scenario, player) + self.mover.speed)
        self.patience = _PATIENCE.get(self.name, 0.0) * self._crossing
        """Seconds for which an aim stays good."""
        self._ways: Ways | None = None
        if not scenario.arena.open_plan:
            body = scenario.evader.robot.footprint if wheeled and scenario.evader.robot else 0.0
            self._ways = Ways(scenario, max(player.footprint, body), self.solid)
            top = max(self.mover.speed, TINY)
            self.patience = min(
                _WAY_PATIENCE * self._crossing, _WAY_CELLS * self._ways.grid.cell / top
            )

    def inputs(self, evader: Array, pursuer: Array, evader_velocity: Array, dt: float) -> Array:
        """The inputs w to hold for the next dt seconds."""
        return self.towards(pursuer, self.aim(evader, pursuer, evader_velocity), dt)

    def towards(self, pursuer: Array, aim: Array, dt: float, pad: float = 0.0) -> Array:
        """The inputs that make for `aim`, stopping there and keeping `pad` from the walls."""
        arena, mover = self._scenario.arena, self.mover
        wanted = unit(aim - pursuer) * np.minimum(length(aim - pursuer) / dt, self._pace)[:, None]
        if self._ways:
            move = self._ways.grid.slide(pursuer, wanted * dt, self._ways.pad)
        else:
            move = slide(arena, pursuer, wanted * dt, pad + 1e-9 * arena.size, self.solid)
        return mover.track(pursuer, move / dt)

    def aim(self, evader: Array, pursuer: Array, evader_velocity: Array) -> Array:
        """Where to head for the next `patience` seconds: among walls, a place on the way."""
        goal = self._goal(evader, pursuer, evader_velocity)
        if not self._ways:
            return goal
        way = self._ways.waypoints(pursuer, goal) - pursuer
        # It is not to stop at a waypoint, nor behind an evader that is moving on.
        goes_on = np.minimum(self.mover.speed * self.patience, length(goal - pursuer))
        return pursuer + unit(way) * np.maximum(length(way), goes_on)[:, None]

    def _goal(self, evader: Array, pursuer: Array, evader_velocity: Array) -> Array:
        if self.name == "tail":
            return self._role.flank(evader, pursuer)
        if self.name == "middle":
            return evader + self._role.share * (self._scenario.target.center - evader)
        if self.name == "guard":
            return self._guard(evader, pursuer)
        policy = self._policy if self.name == "worst" else None
        if policy and self._ways:
            return self._lie_in_wait(evader, pursuer, None)
        times = _FORECAST * self._crossing
        straight = evader[:, None] + times[:, None] * evader_velocity[:, None]
        cut_off = self._ambush(straight, times, pursuer, self._ended(straight))[0]
        if policy is None:
            return cut_off
        if follows_route(policy):
            return self._lie_in_wait(evader, pursuer, cut_off)
        return self._worst(policy, evader, pursuer, evader_velocity, cut_off)

    def _guard(self, evader: Array, pursuer: Array) -> Array:
        """Get to the target, stand on the evader's side of it, and lunge when that wins."""
        target, reach = self._scenario.target, self._scenario.capture_radius
        offset = evader - target.center
        post = np.minimum(max(target.radius - reach, 0.0) + reach / 2, length(offset))
        spare = (
            max(reach - target.radius, 0.0) / 2
        )  # a guard that covers it all must go on doing so
        aim = target.center + unit(offset) * (np.minimum(post, spare) if spare else post)[:, None]
        aim = self._role.beside(aim, unit(offset))
        return np.where((length(evader - pursuer) < 1.05 * reach)[:, None], evader, aim)

    def _ended(self, path: Array) -> Mask:
        """Where on paths (N, T, 2) the game would be over already."""
        room = self._route.grid.at if self._ways else self._scenario.arena.wall_clearance
        return _after(self._route.arrived(path) | (room(path) < 0.0))

    def _ambush(self, path: Array, times: Array, pursuer: Array, ended: Mask) -> tuple[Array, Mask]:
        """Where to go to catch the evader first on each path (N, T, 2) or, failing that, to come
        nearest; and whether that moment is still ahead. `times` are (T,) or (N, T), and
        the evader will not come to the places that are `ended`."""
        arena, reach = self._scenario.arena, self._scenario.capture_radius
        drift = self.mover.dynamics.f(pursuer)[:, None] * times[..., None]
        offset = path - pursuer[:, None] - drift
        # The offset's norm, converted to metres along it, allows for the box's long diagonal.
        stretch = length(offset) / (self.mover.norm(offset) + TINY)
        way, in_time = length(offset) - reach, stretch * self.mover.speed * times
        taken = self._role.taken(path)
        if self._ways:  # it captures through walls, so any place within reach of the path will do
            posts = path[:, :, None] + reach * _POSTS
            ways = self._ways.distances(pursuer, posts.reshape(len(path), -1, 2))
            ways = ways.reshape(posts.shape[:-1])
            way = np.maximum(way, ways.min(2) - length(drift))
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

    def _worst(
        self, policy: Policy, evader: Array, pursuer: Array, velocity: Array, cut_off: Array
    ) -> Array:
        """Ambush the path that the policy will take. Once that is past, descend its density."""
        reach, arena = self._scenario.evader.lookahead, self._scenario.arena
        steered = evader + reach * unit(velocity)
        point, path, opening = steered, [evader], None
        for dt in np.diff(_FORECAST * self._crossing).tolist():
            inputs = policy.velocity(self._states(point, pursuer))
            ahead = confine(
                arena, self._evader.advance(point, inputs, dt), -0.02 * arena.size, False
            )
            course, point = unit(ahead - point), ahead
            opening = course if opening is None else opening
            path.append(point - reach * course)
        course = np.stack(path, 1)
        ambush, coming = self._ambush(
            course, _FORECAST * self._crossing, pursuer, self._ended(course)
        )
        probes = pursuer[:, None] + 0.05 * arena.size * circle(16)
        probes = confine(arena, probes, 0.0, obstacles=False)
        states = self._states(steered.repeat(probes.shape[1], 0), probes.reshape(-1, 2))
        lowest = policy.density(states).reshape(len(evader), -1).argmin(1)
        aim = np.where(coming[:, None], ambush, probes[np.arange(len(evader)), lowest])
        assert opening is not None
        obeys = dot(opening, velocity) >= 0.95 * length(velocity)
        proved = policy.certified(self._states(steered, pursuer))
        return np.where((obeys & np.logical_or(coming, proved))[:, None], aim, cut_off)

    def _states(self, evader: Array, pursuer: Array) -> Array:
        """For the policy, with any other pursuers on their starts."""
        states, column = (
            np.tile(start_state(self._scenario), (len(evader), 1)),
            2 + 2 * self._number,
        )
        states[:, :2], states[:, column : column + 2] = evader, pursuer
        return states


def _after(ends: Mask) -> Mask:
    """All that comes later than the first end of each row."""
    return np.pad(np.logical_or.accumulate(ends, axis=1)[:, :-1], ((0, 0), (1, 0)))


def team(
    name: str, scenario: Scenario, policy: Policy | None = None, speed: float | None = None
) -> list[Pursuer]:
    """All of the scenario's pursuers, playing one strategy together."""
    return [Pursuer(name, scenario, policy, speed, number=n) for n in range(len(scenario.pursuers))]


class PursuerDriver:
    """Turns one strategy into commands for one pursuer, from poses alone.

    The pursuer is a robot like the evader if that is a robot, and a point otherwise. A robot
    drives round obstacles whatever its strategy. `number` and `speed` are as for `Pursuer`.
    """

    def __init__(
        self,
        name: str,
        scenario: Scenario,
        policy: Policy | None = None,
        speed: float | None = None,
        *,
        number: int = 0,
    ) -> None:
        self._scenario, self._robot = scenario.duels[number], scenario.evader.robot
        wheeled = self._robot is not None
        self._pursuer = Pursuer(name, scenario, policy, speed, wheeled=wheeled, number=number)
        self.name = self._pursuer.name
        self._period = 1 / scenario.loop.control_rate
        self._smoothing = max(0.02 * crossing_time(scenario), 2 * self._period)
        self._pad = 0.01 * scenario.arena.size if self._robot else 0.0
        self._time, self._aimed_at = math.nan, -math.inf
        self._evader, self._velocity, self._aim = np.zeros((3, 1, 2))

    def command(self, now: float, evader: Pose, pursuer: Pose) -> Twist:
        """(v, 0, ω) for a robot, or the world-frame input (wx, wy, 0). Zero for a bad pose."""
        if not math.isfinite(now + sum(evader) + sum(pursuer)):
            return STILL
        prey, here = np.array([evader[:2]]), np.array([pursuer[:2]])
        elapsed = now - self._time
        if elapsed > 0.0:
            change = prey - self._evader - self._velocity * elapsed
            self._velocity = self._velocity + change / max(elapsed, self._smoothing)
        if elapsed != 0.0:
            self._time, self._evader = now, prey
        if not 0.0 <= now - self._aimed_at < self._pursuer.patience:
            self._aim, self._aimed_at = self._pursuer.aim(prey, here, self._velocity), now
        horizon = max(self._period, 0.3 if self._robot else 0.0)
        inputs = self._pursuer.towards(here, self._aim, horizon, self._pad)
        if not np.isfinite(inputs).all():
            return STILL
        if self._robot is None:
            return float(inputs[0, 0]), float(inputs[0, 1]), 0.0
        mover = self._pursuer.mover
        free = here + horizon * mover.dynamics.velocity(here, inputs)
        ends = free if mover.dynamics.is_integrator else held(self._scenario, here, free)
        wx, wy = ((ends - here)[0] / horizon).tolist()
        v, omega = follow_velocity(self._robot, pursuer.heading, wx, wy, self._period, mover.box)
        return v, 0.0, omega


def team_drivers(
    name: str, scenario: Scenario, policy: Policy | None = None, speed: float | None = None
) -> list[PursuerDriver]:
    """A driver for each of the scenario's pursuers, in order of name."""
    numbers = range(len(scenario.pursuers))
    return [PursuerDriver(name, scenario, policy, speed, number=number) for number in numbers]
