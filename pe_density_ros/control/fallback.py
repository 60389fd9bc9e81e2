"""Evading with no proof: keep clear first, make for the proved region and the target second.

Each plan tries a fan of headings. A heading is followed for a while, along any wall or obstacle
that it meets, and is safe if it stays clear of everywhere that any pursuer could be by then. That
set only shrinks as the pursuers commit themselves, so a safe heading stays safe. Danger close at
hand outweighs everything; danger far ahead counts only as the evader runs short of safe headings.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from pe_density_ros.control.itinerary import Itinerary, follows_route, is_proved, itinerary
from pe_density_ros.control.motion import (
    Mover,
    crossing_time,
    direction,
    dot,
    greatest_speed,
    length,
    room_size,
    slide,
    start_state,
    unit,
)
from pe_density_ros.control.quadtree import in_parts
from pe_density_ros.control.route import Route
from pe_density_ros.game.geometry import Array
from pe_density_ros.game.scenario import Scenario, by_lookahead
from pe_density_ros.game.walls import Mask

if TYPE_CHECKING:
    from pe_density_ros.policy.policy import Policy

_SPREAD = np.linspace(-1.0, 1.0, 33)[:-1]
_FINEST = 0.35  # the fan's spacing near the route, as a share of an even fan's
_FAN = np.pi * _SPREAD * (_FINEST + (1 - _FINEST) * np.abs(_SPREAD))  # rad from the route
_ALONG_ROUTE = int(np.abs(_FAN).argmin())
_PERIOD = 0.01  # crossings between two plans, in which little changes
_ON_TIME = 0.999  # of the period, so that rounding does not put a plan off by a step
_TIMES = np.array([0, 0.015, 0.04, 0.09, 0.16, 0.26, 0.38, 0.52, 0.68, 0.85, 1.05])  # crossings
_SHARES = np.array([1, 2, 3]) / 3  # where each leg is checked
_REGION_LEG = 3  # the leg at whose end a heading should be in the proved region
_MARGIN = 0.005  # rooms kept from everything, beyond what the loop's errors call for
_REJOIN = 0.06  # rooms along a proved route, past its nearest place, at which to aim
_MOST_SAMPLES = 8  # at which one leg looks for a wall in its way
_SATURATING = 1.5  # times its top speed: a demand that takes any input to its bound
_LEAST_SPEED = 0.05  # of that speed, assumed against a drift, so that walls still turn a heading
_BY_WALL = 1.5  # pads: nearer to the wall than this, a path goes on along it
_WALL_DANGER = 0.6  # pads: nearer is a danger; sliding keeps a whole one, less the corners cut
_WALL_WEIGHT = 4  # metres nearer to a pursuer that are as bad as one nearer to a wall

# Costs, on a scale where heading away from the target costs 2 more than heading for it.
_DANGER = 1000.0  # giving up all clearance now; it fades by e every _FORESIGHT crossings ahead
_FORESIGHT = 0.06
_TRAP = 2.0  # a heading that is unsafe in the end, once no escape has _COMFORT rooms to spare
_COMFORT = 0.1
_HYSTERESIS = 0.3  # changing course, which keeps it from dithering between two sides
_ARRIVAL = 2.0  # saved by a safe way into the target,
_REGION = 0.5  # by one into the proved region,
_ADVICE = 0.02  # and by the policy's own heading


class Fallback:
    """Plans for N games at once. Plan again when that `is_due`; call `inputs` in between.

    It steers a robot by a point ahead of the axle, as its own `evader` says.
    """

    def __init__(self, policy: Policy) -> None:
        self._policy = policy
        self._scenario = scenario = _steered_ahead(policy.scenario)
        self.evader = scenario.evader
        self._evader = Mover.of(scenario, scenario.evader)
        self._pursuers = [Mover.of(scenario, pursuer) for pursuer in scenario.pursuers]
        crossing, loop, robot = crossing_time(scenario), scenario.loop, scenario.evader.robot
        self._speed, self._crossing = greatest_speed(scenario, scenario.evader), crossing
        self.period = max(_PERIOD * crossing, 1 / loop.control_rate)
        self._times = _TIMES * crossing
        self._times[1:] += max(0.0, self.period - self._times[1])
        self._checks = (self._times[:-1, None] + np.diff(self._times)[:, None] * _SHARES).ravel()
        self._urgency = np.exp(-self._checks / (_FORESIGHT * crossing))[:, None, None]
        lag = loop.age + (robot.wheel_speed / robot.acceleration if robot else 0.0)
        self._size = size = room_size(scenario)
        slack = loop.pose_noise + lag * size / crossing + _MARGIN * size
        self._pad = scenario.evader.offset + slack
        self._keep_off = scenario.capture_radius + self._pad + loop.pose_noise
        self._walled = not scenario.arena.open_plan
        self._lag, self._margin = lag, loop.pose_noise + _MARGIN * size
        if self._walled and robot:
            # Doors are narrow. The centre trails the point round a corner, and `inputs` guards it.
            kept = scenario.arena.footprint
            self._pad = math.hypot(kept + self._margin, scenario.evader.offset) - kept
        elif self._walled:
            self._pad += _MARGIN * size
        self._route = Route(scenario, self._pad, self._keep_off)
        opening = start_state(scenario)[None]
        self._route.to_go(opening[:, :2])  # these two prepare now, not on the move
        policy.velocity(opening)
        has_route = policy.verdict == "certified" and follows_route(policy)
        self._itinerary = itinerary(policy) if has_route else None
        self._finish = 0.0 if scenario.target.kind == "exit" else np.inf  # clearance on arrival

    def is_due(self, age: Any) -> Any:
        """Whether a plan that is so many seconds old is to be made again; for an array, each."""
        return age >= _ON_TIME * self.period

    def plan(
        self, states: Array, previous: Array, too_fast: Mapping[int, float] | None = None
    ) -> Array:
        """Unit headings (N, 2) for N states, given the last ones (zero at first).

        `too_fast` has, by the pursuers' numbers, speeds to plan for in place of the scenario's.
        """
        parts = in_parts(len(states))
        return np.vstack([self._plan(states[i], previous[i], too_fast or {}) for i in parts])

    def inputs(self, points: Array, headings: Array, facing: Array | None = None) -> Array:
        """The evader's inputs (N, 2) that follow the planned headings from its steered points.

        Given the angles (N,) that it is `facing`, a robot turns on the spot rather than roll into
        a wall.
        """
        inputs = self._leg(points, headings, float(self._times[1]))[0]
        if facing is None or not (self._walled and self.evader.robot):
            return inputs
        ahead, left = direction(facing), direction(facing + np.pi / 2)
        centres, grid = points - self.evader.offset * ahead, self._route.grid
        stops = centres + self._lag * dot(inputs, ahead)[:, None] * ahead
        blocked = grid.at(stops) < np.minimum(grid.at(centres), self._margin)
        blocked &= ~self._leaving(points)
        turn = np.copysign(self._evader.speed, dot(inputs, left))[:, None] * left
        return np.where(blocked[:, None], turn, inputs)

    def _plan(self, states: Array, previous: Array, too_fast: Mapping[int, float]) -> Array:
        evader, pursuers = states[:, :2], states[:, 2:]
        waypoints = self._route.waypoints(evader, pursuers)
        if self._itinerary and not too_fast:
            waypoints = self._rejoining(self._itinerary, states, waypoints)
        way = unit(waypoints - evader)
        fan = direction(np.arctan2(way[:, 1], way[:, 0]) + _FAN[:, None])
        advice = self._evader.dynamics.velocity(evader, self._policy.velocity(states))
        extras = unit(np.nan_to_num(np.stack([advice, previous])))
        headings = np.concatenate([fan, np.where(length(extras)[..., None] > 0.5, extras, way)])
        corners = self._follow(evader, _planar(headings))
        if self._walled:  # no straight heading gets far, so one of them bends with the route
            gone = self._times * self._size / self._crossing
            bent = self._route.follow(evader, waypoints, pursuers, gone)
            corners[2:, _ALONG_ROUTE] = bent.swapaxes(0, 1)[2:]

        path = _between(corners)
        door = self._route.at_door(path)
        room = self._route.grid.at if self._walled else self._scenario.arena.open_plan_clearance
        clearance = room(path)
        arrived = np.logical_or.accumulate(door & (clearance < self._finish), axis=0)
        gaps = (
            self._gap(path, mover, pursuers[:, 2 * number : 2 * number + 2], too_fast.get(number))
            for number, mover in enumerate(self._pursuers)
        )
        short = self._keep_off - reduce(np.minimum, gaps)
        if not self._walled:  # otherwise paths stop at walls
            scrape = _WALL_WEIGHT * (_WALL_DANGER * self._pad - clearance)
            np.maximum(short, scrape, out=short, where=(scrape > 0.0) & ~door)
        short[1:][arrived[:-1]] = -np.inf
        worst = short.max(0)
        cornered = np.clip(1 + worst.min(0) / (_COMFORT * self._size), 0.0, 1.0)

        cost = _DANGER * np.maximum((short * self._urgency).max(0), 0.0) / self._keep_off
        cost += _TRAP * cornered * np.tanh(np.maximum(worst, 0.0) / self._keep_off)
        cost -= dot(unit(corners[1] - corners[0]), way + _HYSTERESIS * previous)
        cost -= _ARRIVAL * (worst <= 0.0) * (arrived[-1] + arrived.mean(0))
        cost[-2] -= _ADVICE
        if self._policy.verdict == "certified":
            cost -= _REGION * is_proved(self._policy, corners[_REGION_LEG], pursuers)
        best = np.nan_to_num(cost, nan=np.inf).argmin(0)
        return np.asarray(headings[best, np.arange(len(states))])

    def _rejoining(self, routes: Itinerary, states: Array, waypoints: Array) -> Array:
        """Legs are too thin to meet by chance, so aim at the nearest proved route in sight."""
        evader, aims = states[:, :2], routes.beyond(states[:, :2], _REJOIN)
        useful = self._route.grid.in_sight(np.broadcast_to(evader, aims.shape), aims, 0.0)
        useful &= ~self._route.at_door(evader) & is_proved(self._policy, aims, states[:, 2:])
        away = np.where(useful, length(aims - evader), np.inf)
        nearest, least = aims[away.argmin(0), np.arange(len(states))], away.min(0)
        goes_on = least > _REJOIN * self._size / 2  # or else the route is over
        return np.where((goes_on & (least < np.inf))[:, None], nearest, waypoints)

    def _leg(self, points: Array, headings: Array, dt: float) -> tuple[Array, Array]:
        """The inputs for the next dt seconds, and the heading as walls have turned it."""
        mover = self._evader
        if mover.dynamics.is_integrator:
            wanted = mover.saturate(2 * mover.speed * headings)
        else:
            speed = length(
                mover.dynamics.velocity(points, mover.track(points, self._speed * headings))
            )
            wanted = headings * np.maximum(speed, _LEAST_SPEED * self._speed)[..., None]
        if self._walled:
            turned = unit(self._route.grid.slide(points, wanted * dt, self._pad))
        else:
            turned = unit(slide(self._scenario.arena, points, wanted * dt, self._pad))
        if np.count_nonzero(through := self._route.at_door(points)):
            np.copyto(turned, unit(self._route.aim - points), where=through[..., None])
        return mover.track(points, _SATURATING * self._speed * turned), turned

    def _follow(self, evader: Array, headings: Array) -> Array:
        """The path at `_times` of each heading. (K, N, 2) -> (T, K, N, 2)."""
        arena = self._scenario.arena
        corners = _planar(np.broadcast_to(evader, (len(self._times), *headings.shape)))
        for leg, dt in enumerate(np.diff(self._times).tolist()):
            inputs, turned = self._leg(corners[leg], headings, dt)
            corners[leg + 1] = self._nearby(self._evader.advance(corners[leg], inputs, dt))
            if self._walled:
                corners[leg + 1] = self._stopped(corners[leg], corners[leg + 1], dt)
                turned = headings
            elif arena.obstacles:  # past an obstacle, take up the heading again
                by_wall = arena.wall_clearance(corners[leg + 1]) < _BY_WALL * self._pad
                turned = np.where(by_wall[..., None], turned, headings)
            headings = turned
        return corners

    def _stopped(self, starts: Array, ends: Array, dt: float) -> Array:
        """The ends of moves, cut short at any wall that sliding did not avoid."""
        grid = self._route.grid
        thinnest = grid.cell + self._pad + 2 * self._scenario.arena.footprint
        samples = min(math.ceil(self._speed * dt / thinnest), _MOST_SAMPLES)
        stops = grid.stop(starts, ends, self._pad / 2, samples)
        return np.where(self._leaving(starts)[..., None], ends, stops)

    def _leaving(self, points: Array) -> Mask:
        """Where the wall ahead is the way out."""
        if self._scenario.target.kind == "exit":
            return self._route.at_door(points)
        return np.zeros(points.shape[:-1], dtype=bool)

    def _gap(self, path: Array, mover: Mover, pursuer: Array, speed: float | None) -> Array:
        """(checks, K, N) distances from the paths to all that the pursuer could have reached."""
        mover = mover if speed is None else replace(mover, speed=speed)
        if mover.dynamics.is_integrator:
            middle, reach = pursuer, mover.speed * self._checks[:, None, None, None]
        else:
            middle, reach = self._spread(mover, pursuer)
        dx, dy = path[..., 0] - middle[..., 0], path[..., 1] - middle[..., 1]
        if not mover.box:
            return np.asarray(np.sqrt(dx * dx + dy * dy) - reach[..., 0])
        dx, dy = np.abs(dx) - reach[..., 0], np.abs(dy) - reach[..., -1]
        return np.where(np.minimum(dx, dy) > 0.0, np.sqrt(dx * dx + dy * dy), np.maximum(dx, dy))

    def _spread(self, mover: Mover, pursuer: Array) -> tuple[Array, Array]:
        """The middle and half-width, (checks, 1, N, ·), of where steady inputs take the pursuer."""
        extremes = mover.extreme_inputs()
        points, inputs = np.broadcast_arrays(pursuer, extremes[:, None])
        corners = [points]
        for dt in np.diff(self._times).tolist():
            corners.append(self._nearby(mover.advance(corners[-1], inputs, dt)))
        ends = _between(np.stack(corners))
        middle = ends.mean(1, keepdims=True)
        widths = np.abs(ends - middle) if mover.box else length(ends - middle)[..., None]
        return middle, widths.max(1, keepdims=True)

    def _nearby(self, points: Array) -> Array:
        """Polynomial dynamics can run away outside the arena; hold them just beyond it."""
        arena = self._scenario.arena
        low, high = arena.bounds
        return np.minimum(np.maximum(points, low - arena.size / 2), high + arena.size / 2)


def _steered_ahead(scenario: Scenario) -> Scenario:
    """The point has to get into a small target with room for the centre behind it."""
    evader, robot = scenario.evader, scenario.evader.robot
    if robot and not evader.offset:
        robot = replace(robot, lookahead=min(robot.lookahead, scenario.target.radius / 2))
        scenario = replace(scenario, evader=replace(evader, robot=robot))
    return by_lookahead(scenario)


def _planar(points: Array) -> Array:
    """A copy with every x before every y in memory, on which NumPy works several times faster."""
    return np.moveaxis(np.moveaxis(points, -1, 0).copy(), 0, -1)


def _between(corners: Array) -> Array:
    """The points at which paths are checked. (T, K, N, 2) -> (checks, K, N, 2), planar."""
    planes = np.moveaxis(corners, -1, 0)
    points = planes[:, :-1, None] + np.diff(planes, axis=1)[:, :, None] * _SHARES[:, None, None]
    return np.moveaxis(points.reshape(2, -1, *corners.shape[1:-1]), 0, -1)
