"""Where games begin."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from pe_density_ros.control.itinerary import follows_route, itinerary
from pe_density_ros.control.motion import confine, direction, room_size
from pe_density_ros.errors import InputError
from pe_density_ros.game.geometry import Array
from pe_density_ros.game.scenario import Player, Scenario
from pe_density_ros.sim.holding import held
from pe_density_ros.sim.pose import Pose, facing

if TYPE_CHECKING:
    from pe_density_ros.policy.policy import Policy

STARTS = ("discs", "edges", "region")
_POOL = 20_000  # states tried all over an open plan,
_ROUTE_POOL = 3_000  # and along a route,
_IN_DISCS = 200  # and in the start discs, in case the region is too small to hit
_OFF_ROUTE = (-3.5, -0.5)  # powers of ten, in rooms
_BISECTIONS = 24  # which find the edge to a ten-millionth of the arena


def draw_starts(policy: Policy, kind: str, count: int, rng: np.random.Generator) -> Array:
    """`count` rows of the evader's centre, each pursuer's, and last a random evader heading.

    `discs` covers the start discs evenly and `edges` their rims. `region` is just inside the
    edge of the states from which the controller may set off.
    """
    if kind not in STARTS:
        raise InputError(f"unknown starts {kind!r}: choose from {', '.join(STARTS)}")
    if kind == "region":
        return _region_edge(policy, count, rng)
    return _discs(policy.scenario, count, rng, rim=kind == "edges")


def start_poses(row: Array) -> list[Pose]:
    """Every player's, from a row of `draw_starts`. The pursuers face the evader."""
    ex, ey, *places, heading = row.tolist()
    pursuers = (facing(place, (ex, ey)) for place in zip(places[::2], places[1::2]))
    return [Pose(ex, ey, heading), *pursuers]


def steered_states(scenario: Scenario, rows: Array) -> Array:
    """The policy's states for rows of all the centres and the evader's heading."""
    states = rows[:, :-1].copy(order="K")
    if scenario.evader.offset:
        states[:, :2] += scenario.evader.offset * direction(rows[:, -1])
    return states


def _discs(scenario: Scenario, count: int, rng: np.random.Generator, rim: bool) -> Array:
    def within(player: Player) -> Array:
        radii = player.start_radius * (np.ones(count) if rim else np.sqrt(rng.random(count)))
        return player.start + radii[:, None] * direction(rng.uniform(-np.pi, np.pi, count))

    centres = [within(scenario.evader)]
    for duel in scenario.duels:
        drawn = within(duel.pursuer)
        if scenario.arena.open_plan:
            centres.append(confine(scenario.arena, drawn, 0.0, obstacles=False))
        else:
            centres.append(held(duel, np.tile(duel.pursuer.start, (count, 1)), drawn))
    return np.column_stack([*centres, rng.uniform(-np.pi, np.pi, count)])


def _near_route(policy: Policy, rng: np.random.Generator) -> Array:
    """Places from a millimetre or so to a good part of a room away, as legs vary in width."""
    route = itinerary(policy).points
    away = room_size(policy.scenario) * 10 ** rng.uniform(*_OFF_ROUTE, (_ROUTE_POOL, 1))
    offsets = away * direction(rng.uniform(-np.pi, np.pi, _ROUTE_POOL))
    return np.asarray(route[rng.integers(len(route), size=_ROUTE_POOL)] + offsets)


def _region_edge(policy: Policy, count: int, rng: np.random.Generator) -> Array:
    """Bisect between proved and unproved states."""
    scenario = policy.scenario
    if policy.verdict != "certified":
        raise InputError(
            f"the policy's verdict is {policy.verdict}, so it has no proved region to start from"
        )

    def proved(rows: Array) -> NDArray[np.bool_]:
        states = steered_states(scenario, rows)
        playing = scenario.target.distance(rows[:, :2]) > 0.0
        for number, pursuer in enumerate(scenario.pursuers, 1):
            place = rows[:, 2 * number : 2 * number + 2]
            playing &= scenario.arena.pursuer_clearance(place, pursuer.footprint) >= 0.0
        return np.asarray(playing & policy.may_start(states, rows[:, -1]))

    (low, high), players = scenario.arena.bounds, 1 + len(scenario.pursuers)
    least, most = [*np.tile(low, players), -np.pi], [*np.tile(high, players), np.pi]
    pool = rng.uniform(least, most, (_POOL, len(least)))
    if scenario.other_pursuers:  # move one at a time, as all are seldom in the region by chance
        kept = np.arange(players - 1) != rng.integers(players - 1, size=(_POOL, 1))
        home = _discs(scenario, _POOL, rng, rim=False)[:, 2:-1]
        np.copyto(pool[:, 2:-1], home, where=kept.repeat(2, 1))
    if follows_route(policy):
        pool, half = pool[: 2 * _ROUTE_POOL], _ROUTE_POOL // 2
        pool[:_ROUTE_POOL, :2] = _near_route(policy, rng)
        pool[:half, 2:-1] = _discs(scenario, half, rng, rim=False)[:, 2:-1]
    pool = pool[(scenario.arena.wall_clearance(pool[:, :-1].reshape(-1, players, 2)) >= 0.0).all(1)]
    pool = np.vstack([pool, _discs(scenario, _IN_DISCS, rng, rim=False)])
    good = proved(pool)
    if not good.any():
        raise InputError("found no state in the policy's proved region to start from")
    inner = pool[good][rng.integers(good.sum(), size=count)]
    outer = pool[~good][rng.integers((~good).sum(), size=count)]
    for _ in range(_BISECTIONS):
        middle = (inner + outer) / 2
        good = proved(middle)[:, None]
        inner, outer = np.where(good, middle, inner), np.where(good, outer, middle)
    return np.asarray(inner)
