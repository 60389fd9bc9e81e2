"""Starts and a target for a game that names none, such that most goals can be won."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import shapely

from pe_density_ros.errors import InputError
from pe_density_ros.game.floor import Floor
from pe_density_ros.game.geometry import Array, Point
from pe_density_ros.game.pursuer_names import prefix
from pe_density_ros.game.scenario import Scenario

_SAMPLES = 4000  # about this many places on the floor are compared
_ROOMY = 0.7  # of the most room that any place has: enough for the evader
_APART = 2.0  # a pursuer's distance from another counts this many times that from the evader
_NEARER = 3.0  # the target is this many times as far from each pursuer as from the evader


def chosen_places(scenario: Scenario, absent: Collection[str]) -> Scenario:
    """The scenario with a place for each key that is `absent`. The same input gives the same."""
    arena, evader, target = scenario.arena, scenario.evader, scenario.target
    given = {"evader.start": evader.start, "target.center": target.center}
    anchor = next((place for name, place in given.items() if name not in absent), None)
    places = floor_places(scenario, anchor)
    room = arena.clearance(places)
    taken = [p.start for p in scenario.pursuers if f"{prefix(p.name)}.start" not in absent]
    if "evader.start" in absent:
        roomy = places[room >= _ROOMY * room.max()]
        merit = _nearest(roomy, taken) if taken else room[room >= _ROOMY * room.max()]
        evader = replace(evader, start=_best(roomy, merit))
    away, pursuers = _nearest(places, [evader.start]), []
    keep_off = (
        away if "target.center" in absent else _nearest(places, [evader.start, target.center])
    )
    for each in scenario.pursuers:
        start = each.start
        if f"{prefix(each.name)}.start" in absent:
            fits = arena.pursuer_clearance(places, each.footprint) > 0
            merit = np.minimum(keep_off, _APART * _nearest(places, taken))
            taken.append(start := _best(places, np.where(fits, merit, -np.inf)))
        pursuers.append(replace(each, start=start))
    if "target.center" in absent:
        merit = np.minimum(away, _nearest(places, taken) / _NEARER)
        spacious = room >= min(target.radius, _ROOMY * room.max())
        target = replace(target, center=_best(places[spacious], merit[spacious]))
    first, *others = pursuers
    return replace(
        scenario, evader=evader, target=target, pursuer=first, other_pursuers=tuple(others)
    )


def floor_places(scenario: Scenario, anchor: Point | None, spare: float = 0.0) -> Array:
    """(N, 2) round numbers on the floor that the evader can drive over from `anchor`.

    With no anchor, that is the largest such floor. It has `spare` metres of room all the way.
    """
    arena = scenario.arena
    rooms = Floor(arena).open_to(anchor)
    parts = shapely.get_parts(shapely.buffer(rooms, -arena.footprint - spare))
    parts = parts[~shapely.is_empty(parts)]
    if len(parts):
        merit = -shapely.distance(parts, shapely.Point(anchor)) if anchor else shapely.area(parts)
        area = parts[merit.argmax()]
        step = math.sqrt(max(area.area, area.envelope.area / 100) / _SAMPLES)
        x, y = (np.arange(low, high, step) for low, high in np.reshape(area.bounds, (2, 2)).T)
        places = np.stack(np.meshgrid(x, y), -1).reshape(-1, 2)
        places = places.round(-math.floor(math.log10(step))) + 0.0
        places = places[shapely.contains_xy(area, *places.T)]
        if len(places := places[arena.clearance(places) > scenario.evader.start_radius]):
            return places
    raise InputError("no place in the arena has room for the evader")


def _nearest(places: Array, others: list[Point]) -> Array:
    """The distance from each place to the nearest of the others; infinite if there are none."""
    offsets = places[:, None] - np.reshape(others, (-1, 2))
    return np.asarray(np.linalg.norm(offsets, axis=-1).min(1, initial=np.inf))


def _best(places: Array, merit: Array) -> Point:
    x, y = places[merit.argmax()].tolist()
    return x, y
