"""Start discs from measured places, and sentences for an operator about where things stand."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pe_density_ros.errors import InputError
from pe_density_ros.game.floor import Floor
from pe_density_ros.game.geometry import Arena, Disc, Point, circle
from pe_density_ros.game.pursuer_names import robot_name
from pe_density_ros.game.scenario import Evader, Player, Scenario, Target
from pe_density_ros.game.validation import check_geometry, drawn_fault, evader_fault, target_fault
from pe_density_ros.scenarios.keys import MAX_COORDINATE
from pe_density_ros.scenarios.values import to_number

_RINGS, _RAYS = 32, circle(64)  # on which a legal place is sought round a pursuer in a wall
# Times the noise: about the least room that a proof needs round a start. A robot can take a slow
# gear, and a point's proof counts its noise twice.
_ROBOT_ROOM, _POINT_ROOM = 3.0, 4.5
_SHIFTS = np.linspace(0, 0.9, 10)  # likewise: how far a start may be from the measured place
_GROWTH = 1.02  # of a disc that is tried as a bound on a pursuer with dynamics
_SPANS = 16  # of the allowance, in each of which such a pursuer's speed is bounded anew


def point(place: Point) -> Point:
    """As plain floats, which a policy's file gives back unchanged."""
    return float(place[0]) + 0.0, float(place[1]) + 0.0


def goal_fault(arena: Arena, goal: Target, evader: Point | None) -> str | None:
    """With the nearest place that would do. An evader that is nowhere counts as not given."""
    if not _is_place(goal.center):
        return f"The goal {_shown(goal.center)} is not a finite place."
    floor = Floor(arena)
    start = evader if evader is not None and _is_place(evader) else None

    def fault_at(center: Point) -> str | None:
        moved = replace(goal, center=center)
        return target_fault(arena, floor, start, moved, True) or drawn_fault(
            arena, center, 0.0, True
        )

    if not (fault := fault_at(point(goal.center))):
        return None
    places = floor.places(floor.open_to(start), goal.center, arena.footprint, 0.0)
    better = next((place for place in places if not fault_at(place)), None)
    advice = f" The nearest place that would do is {_shown(better)}." if better else ""
    return f"The goal {_shown(goal.center)} {fault}.{advice}"


def started(
    scenario: Scenario, evader: Point, pursuers: Mapping[str, Point], allowance: float
) -> Scenario:
    """The scenario with these starts. Raises InputError if a robot cannot start where it is."""
    allowance = to_number("the allowance for the pursuers' motion", allowance, 0.0)
    names = [each.name for each in scenario.pursuers]
    if sorted(pursuers) != names:
        wanted, given = (", ".join(map(robot_name, each)) for each in (names, sorted(pursuers)))
        raise InputError(f"The game needs poses of {wanted}, but has those of {given or 'none'}.")
    own = _at_rest(scenario, evader)
    first, *others = (
        _on_the_move(scenario, each, pursuers[each.name], allowance) for each in scenario.pursuers
    )
    for each in (first, *others):
        needed = scenario.capture_radius + own.start_radius + each.start_radius
        if (gap := math.dist(own.start, each.start)) <= needed:
            raise InputError(
                f"{_called(each)} is too near: it is {gap:.2f} m from the robot, and must be over "
                f"{needed:.2f} m away{', as it may move meanwhile' if allowance else ''}."
            )
    return replace(scenario, evader=own, pursuer=first, other_pursuers=tuple(others))


def check_game(scenario: Scenario) -> None:
    """`check_geometry`, in plain words for the target, which `started` has not judged."""
    arena, target = scenario.arena, scenario.target
    if fault := target_fault(arena, Floor(arena), scenario.evader.start, target, plain=True):
        raise InputError(f"The target {list(target.center)} {fault}.")
    check_geometry(scenario, ["target.center"])


def _at_rest(scenario: Scenario, place: Point) -> Evader:
    """It is within the noise of this place. The proof adds the noise of the next measurement.

    Beside a wall the disc is smaller, and then off centre. The proved region still holds this
    place, and the controller waits if its own measurement is outside.
    """
    if not _is_place(place):
        raise InputError(f"The robot's pose {_shown(place)} is not a finite place.")
    arena, start = scenario.arena, point(place)
    if fault := evader_fault(arena, start, 0.0, plain=True):
        raise InputError(
            f"The robot at {_shown(start)} {fault}. Move it clear, or correct its localisation."
        )
    noise = scenario.loop.pose_noise
    needed = noise * (_ROBOT_ROOM if scenario.evader.robot else _POINT_ROOM)
    if (spare := float(arena.clearance(start)) - needed) >= 0:
        return replace(scenario.evader, start=start, start_radius=min(noise, spare))
    nearby = (start + noise * _SHIFTS[:, None, None] * _RAYS).reshape(-1, 2)
    nearest = np.minimum(arena.clearance(nearby), needed).argmax()
    return replace(scenario.evader, start=point(nearby[nearest]), start_radius=0.0)


def _on_the_move(scenario: Scenario, pursuer: Player, place: Point, seconds: float) -> Player:
    if not _is_place(place):
        raise InputError(f"{_called(pursuer)} has the pose {_shown(place)}, which is not finite.")
    place = point(place)
    start = _legal_place(scenario, pursuer, place)
    now = Disc(start, math.dist(start, place) + scenario.loop.pose_noise)
    spans = 1 if pursuer.dynamics.is_integrator else _SPANS
    for _ in range(spans):
        now = Disc(start, _reach(scenario, pursuer, now, seconds / spans))
    return replace(pursuer, start=start, start_radius=now.radius)


def _legal_place(scenario: Scenario, pursuer: Player, place: Point) -> Point:
    """About the nearest. A map's error, or the pursuer's own image in it, puts it in a wall."""
    arena, footprint = scenario.arena, pursuer.footprint
    if arena.pursuer_clearance(place, footprint) >= 0:
        return place
    most = footprint + scenario.capture_radius + scenario.loop.pose_noise
    for radius in most * np.linspace(0, 1, _RINGS + 1)[1:] ** 2:
        ring = place + radius * _RAYS
        room = arena.pursuer_clearance(ring, footprint)
        if room.max() > 0:
            return point(ring[room.argmax()])
    where = "outside the arena" if arena.wall_clearance(place) < 0 else "deep in a wall"
    raise InputError(f"{_called(pursuer)} at {_shown(place)} is {where}; check its localisation.")


def _reach(scenario: Scenario, pursuer: Player, now: Disc, seconds: float) -> float:
    """The radius of a disc that it cannot leave in that time, at its top speed in that disc."""
    bound = pursuer.max_speed * (math.sqrt(2) if scenario.speed_norm == "box" else 1)
    radius, across = now.radius, max(now.radius, math.dist(*scenario.arena.extent))
    while radius < across:
        needed = now.radius + seconds * pursuer.dynamics.top_speed(Disc(now.center, radius), bound)
        if needed <= radius:
            return needed
        radius = _GROWTH * needed
    return across


def _is_place(place: Point) -> bool:
    return all(abs(coordinate) <= MAX_COORDINATE for coordinate in place)


def _called(pursuer: Player) -> str:
    return f"Pursuer '{pursuer.name}'" if pursuer.name else "The pursuer"


def _shown(place: Point) -> str:
    x, y = (round(float(coordinate), 3) + 0.0 for coordinate in place)
    return f"({x:.10g}, {y:.10g})"
