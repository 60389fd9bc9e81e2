"""Refuses geometry that describes no game. A game that is only hard, or lost, passes."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace

import numpy as np

from pe_density_ros.errors import InputError
from pe_density_ros.game.floor import Floor
from pe_density_ros.game.geometry import Arena, Disc, Point
from pe_density_ros.game.occupancy import FREE, OCCUPIED
from pe_density_ros.game.polygons import rounding_slack
from pe_density_ros.game.pursuer_names import prefix
from pe_density_ros.game.scenario import Player, Scenario, Target
from pe_density_ros.moved import forward_names


def check_geometry(scenario: Scenario, absent: Collection[str] = ()) -> None:
    """Raise InputError, naming the keys, if the parts of the game do not fit together.

    The starts and the target whose keys are `absent` are stand-ins, and are not judged.
    """
    arena = scenario.arena
    if _slack(arena) > 1e-4 * arena.size:
        raise InputError(f"{_named(arena)} is too small for its distance from the origin")
    floor = Floor(arena)
    start = None if "evader.start" in absent else scenario.evader.start
    if start:
        _check_evader(scenario, floor)
    for duel in scenario.duels:
        if f"{prefix(duel.pursuer.name)}.start" not in absent:
            _check_pursuer(duel, floor)
            if start:
                _check_gap(duel)
    if "target.center" not in absent:
        _check_target(scenario, floor, start)


def _check_gap(scenario: Scenario) -> None:
    evader, pursuer, who = scenario.evader, scenario.pursuer, prefix(scenario.pursuer.name)
    gap = math.dist(evader.start, pursuer.start) - evader.start_radius - pursuer.start_radius
    if gap <= scenario.capture_radius:
        raise InputError(
            f"the starts overlap: evader.start and {who}.start, less evader.start_radius and "
            f"{who}.start_radius, are {max(gap, 0):g} m apart, which is within capture_radius "
            f"({scenario.capture_radius:g} m)"
        )


def _check_evader(scenario: Scenario, floor: Floor) -> None:
    arena, evader = scenario.arena, scenario.evader
    start, radius = evader.start, evader.start_radius
    if fault := evader_fault(arena, start, radius):
        avoid = [_too_near(duel, duel.pursuer) for duel in scenario.duels]
        places = (
            place
            for rooms in (floor.reaching(floor.rooms, scenario.target), floor.rooms)
            for place in floor.places(rooms, start, arena.footprint, radius, avoid)
        )
        what = f"evader.start {list(start)}"
        what += f" with evader.start_radius {radius:g}" if radius else ""
        raise _refusal(f"{what} {fault}", places, lambda at: evader_fault(arena, at, radius))


def _check_pursuer(scenario: Scenario, floor: Floor) -> None:
    """Only the evader is judged on leaving, so the pursuer's start disc may reach past a wall."""
    arena, start, footprint = scenario.arena, scenario.pursuer.start, scenario.pursuer.footprint
    who = prefix(scenario.pursuer.name)
    if fault := _pursuer_fault(arena, start, footprint, who):
        avoid = [_too_near(scenario, scenario.evader)]
        raise _refusal(
            f"{who}.start {list(start)} {fault}",
            floor.places(floor.rooms, start, footprint if arena.map else 0.0, 0.0, avoid),
            lambda at: _pursuer_fault(arena, at, footprint, who),
        )


def _check_target(scenario: Scenario, floor: Floor, start: Point | None) -> None:
    arena, target = scenario.arena, scenario.target
    what = f"target.center {list(target.center)} with target.radius {target.radius:g}"

    def fault_at(center: Point) -> str | None:
        return target_fault(arena, floor, start, replace(target, center=center))

    if fault := fault_at(target.center):
        what = f"target.kind is exit, but {what}" if target.kind == "exit" else what
        places = floor.places(floor.open_to(start), target.center, arena.footprint, 0.0)
        raise _refusal(f"{what} {fault}", places, fault_at)


def _refusal(
    message: str, places: Iterable[Point], fault_at: Callable[[Point], str | None]
) -> InputError:
    """The error, with the first of the places that has no fault."""
    place = next((place for place in places if not fault_at(place)), None)
    advice = f". The nearest place that would do is {list(place)}" if place else ""
    return InputError(message + advice)


def evader_fault(arena: Arena, start: Point, radius: float, plain: bool = False) -> str | None:
    """Like the other faults, it names things in place of their keys if it is to be `plain`."""
    if arena.map:
        if fault := _cell_fault(arena, start, plain):
            return fault
        distance = float(arena.map.round_free.clearance(np.array(start)))
        if distance < (needed := arena.footprint + radius) - _slack(arena):
            body = "for its body" if plain else f"with evader.footprint {arena.footprint:g}"
            return (
                f"is {distance:.3g} m from a wall or unknown space of {_named(arena, plain)}, "
                f"and needs {needed:.3g} m {body}"
            )
    return drawn_fault(arena, start, radius, plain)


def _pursuer_fault(arena: Arena, start: Point, footprint: float, who: str) -> str | None:
    if arena.map:
        distance = float(arena.map.round_occupied.clearance(np.array(start)))
        if distance < -_slack(arena) or arena.wall_clearance(start) < -_slack(arena):
            return _cell_fault(arena, start)
        if distance < footprint - _slack(arena):
            return (
                f"is {abs(distance):.3g} m from a wall of arena.map, "
                f"which is less than {who}.footprint ({footprint:g} m)"
            )
    return drawn_fault(arena, start, 0.0)


def target_fault(
    arena: Arena, floor: Floor, start: Point | None, target: Target, plain: bool = False
) -> str | None:
    """What is wrong with a target, for an evader that comes from `start` or else from anywhere."""
    return _placing_fault(arena, target, plain) or _way_fault(arena, floor, start, target, plain)


def _placing_fault(arena: Arena, target: Target, plain: bool) -> str | None:
    if arena.map and (fault := _cell_fault(arena, target.center, plain)):
        return fault
    if _misses_the_wall(arena, target):
        if arena.wall_clearance(target.center) < 0:
            return f"lies outside {_named(arena, plain)}"
        if target.kind == "exit":
            return f"misses the wall of {_named(arena, plain)}"
    obstacle = _obstacle_within(arena, target.center, -target.radius, plain)
    obstacle = obstacle or _polygon_within(arena, target.center, 0.0, plain)
    return obstacle and f"lies inside {obstacle}"


def _way_fault(
    arena: Arena, floor: Floor, start: Point | None, target: Target, plain: bool
) -> str | None:
    """A way that is only too narrow passes, and so does one that round obstacles alone close."""
    if arena.open_plan or len(floor.reaching(floor.open_to(start), target)):
        return None
    if arena.map and not len(floor.reaching(floor.rooms, target)):
        body = "the robot" if plain else f"evader.footprint {arena.footprint:g}"
        return f"has no room for {body} among the walls of {_named(arena, plain)}"
    if start is None:
        return "is covered by obstacles"
    walls = (
        f"walls or unknown space of {_named(arena, plain)}" if arena.map else "the arena's walls"
    )
    return f"is cut off from {'the robot' if plain else f'evader.start {list(start)}'} by {walls}"


def _cell_fault(arena: Arena, point: Point, plain: bool = False) -> str | None:
    assert arena.map
    name = _named(arena, plain)
    if arena.wall_clearance(point) < 0:
        (left, bottom), (right, top) = arena.extent
        return f"lies outside {name} (x from {left:g} to {right:g}, y from {bottom:g} to {top:g})"
    if (state := arena.map.state(np.array(point))) == FREE:
        return None
    return f"lies in {'a wall' if state == OCCUPIED else 'unknown space'} of {name}"


def drawn_fault(arena: Arena, point: Point, radius: float, plain: bool = False) -> str | None:
    """What a disc overlaps, other than a map's cells."""
    if arena.wall_clearance(point) < radius - _slack(arena):
        return f"{'lies' if plain else 'reaches'} outside {_named(arena, plain)}"
    obstacle = _obstacle_within(arena, point, radius - _slack(arena), plain)
    obstacle = obstacle or _polygon_within(arena, point, radius, plain)
    return obstacle and f"{'lies in' if plain else 'overlaps'} {obstacle}"


def _obstacle_within(arena: Arena, point: Point, radius: float, plain: bool) -> str | None:
    for index, obstacle in enumerate(arena.obstacles):
        if obstacle.distance(point) <= radius:
            return "an obstacle" if plain else f"arena.obstacles[{index}]"
    return None


def _polygon_within(arena: Arena, point: Point, radius: float, plain: bool) -> str | None:
    for ring, (walls, _) in zip(arena.polygons, arena.inner_walls):
        if walls.clearance(np.array(point)) < radius - _slack(arena):
            keys = "arena.rectangles or arena.polygons"
            return (
                "an obstacle" if plain else f"the shape of {keys} with a corner at {list(ring[0])}"
            )
    return None


def _misses_the_wall(arena: Arena, target: Target) -> bool:
    center = np.array(target.center)
    clearance = arena.disc.distance(center) if arena.disc else arena.outline.clearance(center)
    return bool(abs(clearance) >= target.radius)


def _too_near(scenario: Scenario, player: Player) -> Disc:
    """Where the other player may not start."""
    radii = scenario.evader.start_radius + scenario.pursuer.start_radius
    return Disc(player.start, scenario.capture_radius + radii)


def _named(arena: Arena, plain: bool = False) -> str:
    if plain:
        return "the map" if arena.map else "the arena"
    if arena.map:
        return "arena.map"
    return f"the arena ({'arena.center, arena.radius' if arena.disc else 'arena.vertices'})"


def _slack(arena: Arena) -> float:
    return rounding_slack(arena.size, float(np.abs(arena.bounds).max()))


forward_names(__name__)
