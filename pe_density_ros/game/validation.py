"""Refuses geometry that describes no game. A game that is only hard, or lost, passes."""

from __future__ import annotations

import math

import numpy as np

from pe_density_ros.errors import InputError
from pe_density_ros.game.geometry import Arena, Point
from pe_density_ros.game.polygons import rounding_slack
from pe_density_ros.game.scenario import Scenario


def check_geometry(scenario: Scenario) -> None:
    """Raise InputError, naming the keys, if the parts of the game do not fit together."""
    arena, evader, pursuer = scenario.arena, scenario.evader, scenario.pursuer
    wall = "arena.center, arena.radius" if arena.disc else "arena.vertices"
    slack = rounding_slack(arena.size, float(np.abs(arena.bounds).max()))
    if slack > 1e-4 * arena.size:
        raise InputError(f"the arena ({wall}) is too small for its distance from the origin")
    # Only the evader is judged on leaving, so the pursuer's start disc may reach past a wall.
    for who, start, radius in (
        ("evader", evader.start, evader.start_radius),
        ("pursuer", pursuer.start, 0.0),
    ):
        what = f"{who}.start {list(start)}"
        what += f" with {who}.start_radius {radius:g}" if radius else ""
        if arena.wall_clearance(start) < radius - slack:
            raise InputError(f"{what} reaches outside the arena ({wall})")
        for index, obstacle in enumerate(arena.obstacles):
            if obstacle.distance(start) < radius - slack:
                raise InputError(f"{what} overlaps arena.obstacles[{index}]")
    gap = math.dist(evader.start, pursuer.start) - evader.start_radius - pursuer.start_radius
    if gap <= scenario.capture_radius:
        raise InputError(
            f"the starts overlap: evader.start and pursuer.start, less evader.start_radius and "
            f"pursuer.start_radius, are {max(gap, 0):g} m apart, which is within capture_radius "
            f"({scenario.capture_radius:g} m)"
        )
    _check_target(scenario, wall)


def _check_target(scenario: Scenario, wall: str) -> None:
    arena, target = scenario.arena, scenario.target
    what = f"target.center {list(target.center)} with target.radius {target.radius:g}"
    if _wall_distance(arena, target.center) >= target.radius:
        if arena.wall_clearance(target.center) < 0:
            raise InputError(f"{what} lies outside the arena ({wall})")
        if target.kind == "exit":
            raise InputError(f"target.kind is exit, but {what} misses the wall ({wall})")
    for index, obstacle in enumerate(arena.obstacles):
        if obstacle.distance(target.center) <= -target.radius:
            raise InputError(f"{what} lies inside arena.obstacles[{index}]")


def _segment_distance(point: Point, a: Point, b: Point) -> float:
    side, offset = np.subtract(b, a), np.subtract(point, a)
    share = np.clip(offset @ side / (side @ side), 0, 1) if side @ side > 1e-100 else 0.0
    return math.hypot(*(offset - share * side))


def _wall_distance(arena: Arena, point: Point) -> float:
    if arena.disc:
        return abs(float(arena.disc.distance(point)))
    corners = arena.vertices
    return min(_segment_distance(point, corners[i - 1], b) for i, b in enumerate(corners))
