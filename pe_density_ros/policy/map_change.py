"""Whether a proof still holds on a changed map.

A map enters the exact check in three ways: the legs' cells keep clear of it, the clocks that go
round walls run on it, and its extent is where dynamics are bounded. None needs the evidence.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from pe_density_ros.errors import ProofError
from pe_density_ros.game.geometry import Arena, Array
from pe_density_ros.game.occupancy import OCCUPIED, OccupancyMap
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.policy.policy import Policy
from pe_density_ros.proof.certificate import Certificate
from pe_density_ros.proof.check import lead_round_walls
from pe_density_ros.proof.clearance import barriers, check_clear
from pe_density_ros.proof.clock import clock_of
from pe_density_ros.proof.conditions import margins
from pe_density_ros.proof.pursuit import Chase, chases
from pe_density_ros.proof.reach import exact_reach


def touches(policy: Policy, new: OccupancyMap) -> str:
    """Empty only if the proof holds on the new map; or else a clause that says what has changed."""
    before, speed = policy.scenario, policy.certified_pursuer_speed
    old = before.arena.map
    if old is None or speed is None:
        return "nothing was proved on a map"
    if new == old:
        return ""
    after = replace(before, arena=replace(before.arena, vertices=new.corners, map=new))
    if new.corners != old.corners and _bounds_dynamics(policy, after, speed):
        return "its extent has changed, and the proof bounds the dynamics only within the old one"
    for leg in policy.certificates:
        if said := _obstacle(after, leg):
            return said
    gone = _walls_gone(old, new)
    for number in range(len(before.pursuers)):
        legs = [leg for leg in policy.certificates if leg.pursuits[number].round_walls]
        if legs and (said := _short_cut(before, after, speed, number, legs, gone)):
            return said
    return ""


def _bounds_dynamics(policy: Policy, after: Scenario, speed: float) -> bool:
    speeds = after.pursuer_speeds(speed)
    return not all(map(exact_reach, after.duels, speeds)) or any(
        margins(after, leg) != margins(policy.scenario, leg) for leg in policy.certificates
    )


def _obstacle(after: Scenario, leg: Certificate) -> str:
    assert leg.cell and after.arena.map  # among walls, only straight legs pass the check
    corners, walls = np.array(leg.cell.in_world, dtype=float), after.arena.map.round_free
    place = corners[0]
    if not walls.is_solid(place):
        try:
            check_clear(leg.cell.in_world, barriers(after.arena), margins(after, leg).position)
            return ""
        except ProofError:
            line = shapely.shortest_line(
                shapely.multilinestrings(walls.segments), shapely.Polygon(corners)
            )
            place = shapely.get_coordinates(line)[0]
    return f"{_called(after.arena, place)} near {_shown(place)} is on the route"


def _called(arena: Arena, place: Array) -> str:
    """What is not free at a place that may be on a cell's edge."""
    assert arena.map
    around = place + arena.map.resolution / 2 * np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)])
    if (arena.map.state(around) == OCCUPIED).any():
        return "a new obstacle"
    return "the map's edge" if arena.wall_clearance(around).min() < 0 else "unknown space"


def _walls_gone(old: OccupancyMap, new: OccupancyMap) -> Array:
    """(N, 2) the middles of the occupied cells that are no longer so."""
    middles = old.place(np.argwhere(old.cells == OCCUPIED)) + old.resolution / 2
    return np.asarray(middles[new.state(middles) != OCCUPIED])


def _short_cut(
    before: Scenario,
    after: Scenario,
    speed: float,
    number: int,
    legs: list[Certificate],
    gone: Array,
) -> str:
    """For one pursuer, and the legs that count on its going round walls."""
    old, new = before.arena.map, after.arena.map
    assert old and new
    was = [chases(before, speed, leg.pursuits)[number] for leg in legs]
    try:
        if (old.corners, old.resolution) == (new.corners, new.resolution) and all(
            (_travel(chase, gone) > _run(chase, leg)).all() for chase, leg in zip(was, legs)
        ):
            return ""  # until a leg is over, it can go nowhere that it could not before
        now = [replace(chase, alone=after.duels[number]) for chase in was]
        if all(lead_round_walls(after, chase, leg) > 0 for chase, leg in zip(now, legs)):
            return ""
    except ProofError:  # the clock's grid does not suit the new map
        gone = gone[:0]
    name = before.pursuers[number].name
    who = f"pursuer '{name}'" if name else "the pursuer"
    if not len(gone):
        return f"its cells have moved, and the walls may no longer hold {who} back"
    place = gone[_travel(was[0], gone).argmin()]
    return f"a wall near {_shown(place)} is gone, and the proof needs it to hold {who} back"


def _travel(chase: Chase, cells: Array) -> Array:
    """The least metres on the old map to where any of these cells kept a pursuer out. -> (N,)."""
    arena, footprint, pursuit = chase.alone.arena, chase.alone.pursuer.footprint, chase.pursuit
    assert arena.map and pursuit.grid
    if not len(cells):
        return np.zeros(0)
    clock = clock_of(arena, footprint, pursuit.origin, pursuit.grid)
    # A cell of the map, and the longest move, by which the lattice may feel the change sooner.
    return clock.least(cells, footprint + arena.map.resolution + 2 * float(clock.slack))


def _run(chase: Chase, leg: Certificate) -> float:
    """At least the metres that a pursuer can go by a leg's latest deadline."""
    assert leg.cell
    return float(max(map(leg.deadline_plane.at, leg.cell.in_world)) * chase.reach.top_speed)


def _shown(place: Array) -> str:
    x, y = place.round(2) + 0.0
    return f"({x:.2f}, {y:.2f})"
