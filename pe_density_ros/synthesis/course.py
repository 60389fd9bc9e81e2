"""A robot's course: a chain of legs, and when the robot is where along it. It proves nothing.

In its own frame a leg runs along x, from its entry at 0 to its end at `length`. Its paths are a fan
about a centre line y = f(x), which closes towards an apex a little beyond the end.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.polynomial import polynomial as power

from pe_density_ros.game.geometry import Array
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.proof.tracking import Tracking

TAPER = 8.0
"""A fan is this many times wider at its entry than at its end."""

FLARE = 0.4
"""A cell's sides lie outside its outermost paths by this share of a thin fan's `end_width`."""

SHORTEST = 2.5
"""A leg is at least this many times as long as the radius of its entry."""

# f = length × a sum of these polynomials of x/length, which vanish at both ends.
SHAPES = np.array([[0, 1, -1, 0, 0], [0, -1, 3, -2, 0], [0, 1, -6, 10, -5]], dtype=float).T
_RIM = np.pi * np.array([0.5, 0.75, 1.0, 1.25, 1.5])  # the entry's worst points, from its heading


@dataclass(frozen=True)
class Course:
    gears: tuple[Tracking, ...]
    ends: Array  # (legs, 2), in the world
    shapes: Array  # (legs, 3), the weights of SHAPES
    share: float = -np.inf  # of the pursuer's speed that it beats; −inf if it is not drivable
    merit: float = -np.inf


@dataclass(frozen=True)
class Paths:
    """Along one leg, from the worst points of its entry. Leading axes are for many courses."""

    points: Array  # (..., K, M, 2)
    times: Array  # (..., K, M), s
    curvature: Array  # (..., K, M), 1/m
    end_width: Array  # (...), m


def gate_radius(gear: Tracking) -> float:
    """Wide enough for the end of a fan, and small beside the error in stopping there."""
    return float(gear.stop_radius) / 4


def entry_radius(scenario: Scenario, gears: tuple[Tracking, ...], index: int) -> float:
    if index:
        return float(
            gate_radius(gears[index - 1]) + gears[index - 1].stop_radius + gears[index].start
        )
    return float(scenario.evader.start_radius + scenario.loop.pose_noise + gears[0].start)


def end_width(scenario: Scenario, gears: tuple[Tracking, ...], index: int) -> float:
    """How far a thin fan spreads to each side at its end, in metres."""
    room = 0.6 * gate_radius(gears[index])
    if index == len(gears) - 1:
        room = 0.2 * (scenario.target.radius - gears[index].finish)
    return min(room, entry_radius(scenario, gears, index) / TAPER)


def free_room(scenario: Scenario, gear: Tracking, points: Array, last: bool) -> Array:
    """The metres that a path has to spare from walls and obstacles. (..., 2) -> (...)."""
    arena, target = scenario.arena, scenario.target
    room = arena.wall_clearance(points) - gear.position
    if last and target.kind == "exit":
        room = np.maximum(room, -target.distance(points) - gear.finish)
    for obstacle in arena.obstacles:
        room = np.minimum(room, obstacle.distance(points) - gear.position)
    return np.asarray(room)


def room_along(scenario: Scenario, gear: Tracking, points: Array, last: bool) -> Array:
    """`free_room` along paths (..., M, 2), with the least that an exit's jamb leaves between."""
    room = free_room(scenario, gear, points, last)
    if last and scenario.target.kind == "exit":
        inside = scenario.arena.wall_clearance(points) - gear.position
        lead = inside + scenario.target.distance(points) + gear.finish
        share = (lead[..., :-1] / np.minimum(np.diff(lead), -1e-300)).clip(-1, 0)[..., None]
        between = points[..., :-1, :] - share * np.diff(points, axis=-2)
        room[..., :-1] = np.minimum(room[..., :-1], free_room(scenario, gear, between, last))
    return room


def depth_in_target(scenario: Scenario, gear: Tracking, points: Array) -> Array:
    """The metres by which a path is past the place where it has won. (..., 2) -> (...)."""
    depth = -scenario.target.distance(points)
    if scenario.target.kind == "exit":
        depth = np.minimum(depth, -scenario.arena.wall_clearance(points))
    return np.asarray(depth - gear.finish)


def along(route: Array, gears: tuple[Tracking, ...]) -> Course:
    """A first guess that follows the points of a route, cut where it strays furthest."""
    cuts = [0, len(route) - 1]
    while len(cuts) <= len(gears):
        pieces = [(a, abs(_local(route[a : b + 1])[1])) for a, b in pairwise(cuts) if b > a + 1]
        first, away = max(pieces, key=lambda piece: piece[1].max() + 1e-9 * len(piece[1]))
        cuts = sorted([*cuts, first + int(np.clip(away.argmax(), 1, len(away) - 2))])
    shapes = []
    for a, b in pairwise(cuts):
        x, y = _local(route[a : b + 1]) / np.hypot(*(route[b] - route[a]))
        arch = x.clip(0, 1) * (1 - x.clip(0, 1))
        shapes.append([arch @ y / (arch @ arch + 1e-9), 0.0, 0.0])
    return Course(gears, route[cuts[1:]], np.array(shapes))


def _local(points: Array) -> Array:
    """x and y (2, N) in the frame of the chord from the first point to the last."""
    offsets = (points - points[0]) @ (1, 1j)
    turned = offsets * np.exp(-1j * np.angle(offsets[-1]))
    return np.array([turned.real, turned.imag])


def schedule(scenario: Scenario, course: Course, samples: int = 200) -> list[Paths]:
    """When the robot is where, at the latest."""
    return paths(scenario, course.gears, course.ends, course.shapes, samples)


def paths(
    scenario: Scenario, gears: tuple[Tracking, ...], ends: Array, shapes: Array, samples: int
) -> list[Paths]:
    """`ends` is (..., legs, 2) and `shapes` (..., legs, 3). Points are complex on the way."""
    found: list[Paths] = []
    begin = np.full(ends.shape[:-2], complex(*scenario.evader.start))
    clock = np.full(begin.shape, gears[0].head_start(gears[0].longest_turn))
    arrival = np.zeros(0)
    for index, gear in enumerate(gears):
        end = ends[..., index, :] @ (1, 1j)
        length = abs(end - begin)[..., None, None] + 1e-300
        axis = (end - begin)[..., None, None] / length
        line = np.moveaxis(shapes[..., index, :] @ SHAPES.T, -1, 0)[..., None, None]

        def centre(x: Array, order: int, line: Array = line, length: Array = length) -> Array:
            value = power.polyval(x / length, power.polyder(line, order), tensor=False)
            return np.asarray(value * length ** (1 - order))

        radius = entry_radius(scenario, gears, index)
        rim = radius * np.exp(1j * (_RIM[:, None] + np.arctan(line[1])))
        apex = length * (1 + 1 / (radius / end_width(scenario, gears, index) - 1))
        fan = (rim.imag - centre(rim.real, 0)) / np.maximum(apex - rim.real, radius)
        x = rim.real + (length - rim.real) * np.linspace(0, 1, samples)
        slope = centre(x, 1) - fan
        points = begin[..., None, None] + axis * (x + 1j * (centre(x, 0) + fan * (apex - x)))
        headings = axis * (1 + 1j * slope)
        if index:
            angle = abs(np.angle(headings[..., None, :, 0] / arrival[..., None])).max((-1, -2))
            clock = clock + _join_time(scenario, gears[index - 1], gear, angle)
        run = np.cumsum(abs(np.diff(points, prepend=points[..., :1])), -1)
        times = clock[..., None, None] + run / gear.progress
        found.append(
            Paths(
                np.stack([points.real, points.imag], -1),
                times,
                centre(x, 2) / (1 + slope**2) ** 1.5,
                abs(fan * (apex - length)).max((-1, -2)),
            )
        )
        begin, clock, arrival = end, times[..., -1].max(-1), headings[..., -1]
    return found


def _join_time(scenario: Scenario, stopping: Tracking, starting: Tracking, angle: Array) -> Array:
    unsure = stopping.stop_angle + starting.aim_angle + scenario.loop.heading_noise
    angles = np.minimum(angle + unsure, np.pi)
    return np.asarray(stopping.gate_time + np.vectorize(starting.head_start)(angles))
