"""Where games begin."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from pe_density_ros.control.itinerary import Itinerary, follows_route
from pe_density_ros.control.motion import confine, direction, room_size
from pe_density_ros.errors import InputError
from pe_density_ros.game.geometry import Array
from pe_density_ros.game.scenario import Player, Scenario
from pe_density_ros.sim.holding import held

if TYPE_CHECKING:
    from pe_density_ros.policy.policy import Policy

STARTS = ("discs", "edges", "region")
_POOL = 20_000  # states tried all over an open plan,
_ROUTE_POOL = 3_000  # and along a route


def draw_starts(policy: Policy, kind: str, count: int, rng: np.random.Generator) -> Array:
    """(count, 5) rows of the evader's centre, the pursuer's, and a random evader heading.

    `discs` covers both start discs evenly and `edges` their rims. `region` is just inside the
    edge of the states from which the controller may set off.
    """
    if kind not in STARTS:
        raise InputError(f"unknown starts {kind!r}: choose from {', '.join(STARTS)}")
    if kind == "region":
        return _region_edge(policy, count, rng)
    return _discs(policy.scenario, count, rng, rim=kind == "edges")


def steered_states(scenario: Scenario, rows: Array) -> Array:
    """The policy's states (N, 4) for rows of both centres and the evader's heading (N, 5)."""
    states = rows[:, :4].copy()
    if scenario.evader.robot:
        states[:, :2] += scenario.evader.lookahead * direction(rows[:, 4])
    return states


def _discs(scenario: Scenario, count: int, rng: np.random.Generator, rim: bool) -> Array:
    def within(player: Player) -> Array:
        radii = player.start_radius * (np.ones(count) if rim else np.sqrt(rng.random(count)))
        return player.start + radii[:, None] * direction(rng.uniform(-np.pi, np.pi, count))

    evader = within(scenario.evader)
    pursuer = within(scenario.pursuer)
    if scenario.arena.open_plan:
        pursuer = confine(scenario.arena, pursuer, 0.0, obstacles=False)
    else:
        pursuer = held(scenario, np.tile(scenario.pursuer.start, (count, 1)), pursuer)
    return np.column_stack([evader, pursuer, rng.uniform(-np.pi, np.pi, count)])


def _near_route(policy: Policy, rng: np.random.Generator) -> Array:
    """Places from a millimetre or so to a good part of a room away, as legs vary in width."""
    route = Itinerary(policy).points
    away = room_size(policy.scenario) * 10 ** rng.uniform(-3.5, -0.5, (_ROUTE_POOL, 1))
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
        inside = scenario.arena.pursuer_clearance(rows[:, 2:4], scenario.pursuer.footprint) >= 0.0
        return np.asarray(playing & inside & policy.may_start(states, rows[:, 4]))

    low, high = scenario.arena.bounds
    pool = rng.uniform([*low, *low, -np.pi], [*high, *high, np.pi], (_POOL, 5))
    if follows_route(policy):
        pool = pool[: 2 * _ROUTE_POOL]
        pool[:_ROUTE_POOL, :2] = _near_route(policy, rng)
        pool[: _ROUTE_POOL // 2, 2:4] = _discs(scenario, _ROUTE_POOL // 2, rng, rim=False)[:, 2:4]
    pool = pool[(scenario.arena.wall_clearance(pool[:, :4].reshape(-1, 2, 2)) >= 0.0).all(1)]
    pool = np.vstack([pool, _discs(scenario, _POOL // 100, rng, rim=False)])
    good = proved(pool)
    if not good.any():
        raise InputError("found no state in the policy's proved region to start from")
    inner = pool[good][rng.integers(good.sum(), size=count)]
    outer = pool[~good][rng.integers((~good).sum(), size=count)]
    for _ in range(24):
        middle = (inner + outer) / 2
        good = proved(middle)[:, None]
        inner, outer = np.where(good, middle, inner), np.where(good, outer, middle)
    return np.asarray(inner)
