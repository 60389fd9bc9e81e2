"""A change that is said not to touch a proof must leave one that passes the exact check."""

import re
from dataclasses import replace

import numpy as np
import pytest

from pe_density_ros import ProofError
from pe_density_ros.game.occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyMap
from pe_density_ros.policy.file import check_policy
from pe_density_ros.policy.map_change import touches


@pytest.fixture
def house(released):
    """A proof that needs a wall to hinder the pursuer."""
    return released("v2_house")


def holds_on(policy, grid):
    arena = replace(policy.scenario.arena, vertices=grid.corners, map=grid)
    try:
        check_policy(replace(policy, scenario=replace(policy.scenario, arena=arena)))
    except ProofError:
        return False
    return True


def painted(policy, center, half, state):
    grid = policy.scenario.arena.map
    middles = grid.place(np.moveaxis(np.indices(grid.cells.shape), 0, -1)) + grid.resolution / 2
    inside = (abs(middles - center) <= half).all(-1)
    return replace(grid, cells=np.where(inside, state, grid.cells).astype(np.uint8))


def on_the_route(policy, rng):
    leg = policy.certificates[rng.integers(len(policy.certificates))]
    corners = np.array(leg.cell.in_world, dtype=float)
    return rng.dirichlet(np.full(len(corners), 0.3)) @ corners


def added_near_the_route(policy, rng):
    center = on_the_route(policy, rng) + rng.normal(0, 0.4, 2)
    return painted(policy, center, rng.uniform(0.03, 0.1), rng.choice([OCCUPIED, UNKNOWN]))


def removed_near_the_pursuer(policy, rng):
    grid = policy.scenario.arena.map
    walls = grid.place(np.argwhere(grid.cells == OCCUPIED))
    near = walls[np.hypot(*(walls - policy.scenario.pursuer.start).T) < rng.choice([1.0, 4.0])]
    return painted(policy, rng.choice(near), rng.uniform(0.05, 0.4), FREE)


def reframed(policy, rng):
    """As SLAM does: the grid grows or shrinks at an edge, and may shift."""
    grid, grown = policy.scenario.arena.map, rng.integers(0, 20, (2, 2))
    cells = np.pad(grid.cells, grown, constant_values=UNKNOWN)[: -rng.choice([1, 70])]
    origin = grid.place(-grown[:, 0]) + rng.normal(0, rng.choice([0.0, 0.1]), 2)
    return OccupancyMap(cells, grid.resolution, tuple(origin.tolist()))


@pytest.mark.parametrize("change", [added_near_the_route, removed_near_the_pursuer, reframed])
def test_a_proof_is_kept_only_if_the_exact_check_passes(house, change):
    rng, answers = np.random.default_rng(0), set()
    for _ in range(12):
        said = touches(house, grid := change(house, rng))
        # A grid that has shifted by part of a cell leaves less of each wall standing.
        assert holds_on(house, grid) == (not said) or (said and change is reframed), said
        answers.add(bool(said))
    assert answers == {True, False}


@pytest.mark.parametrize(("state", "name"), [(OCCUPIED, "a new obstacle"), (UNKNOWN, "unknown")])
def test_what_is_on_the_route_is_named_with_its_place(house, state, name):
    center = on_the_route(house, np.random.default_rng(0))
    said = touches(house.without_proof(), painted(house, center, 0.05, state))
    assert said.startswith(name)
    place = np.array(re.search(r"\((.*), (.*)\)", said).groups(), dtype=float)
    assert abs(place - center).max() < 0.1


def test_a_wall_that_held_the_pursuer_back(house):
    opened = painted(house, house.scenario.pursuer.start, 1.0, FREE)
    assert "needs it to hold the pursuer back" in touches(house.without_proof(), opened)


def test_the_same_map_and_no_map(house, released):
    grid = house.scenario.arena.map
    assert touches(house, replace(grid, cells=grid.cells.copy())) == ""
    assert touches(released("v2_burger"), grid) == "nothing was proved on a map"
