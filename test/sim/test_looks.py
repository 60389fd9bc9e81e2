"""A policy that looks at the pursuer has several routes, and all of them are played and drawn."""

import numpy as np
import pytest
import shapely

from pe_density_ros.control.fallback import Fallback
from pe_density_ros.control.itinerary import itinerary
from pe_density_ros.control.motion import length
from pe_density_ros.sim.batch import simulate


@pytest.fixture(scope="module")
def keeper(shipped):
    policy = shipped("keeper")
    assert policy.verdict == "certified" and policy.report["looks"]
    return policy


def test_every_game_is_won_along_a_drawn_route(keeper):
    batch = simulate(keeper, runs=6, starts="edges", bare=True)
    assert batch.all_won and not any(tally.uncovered for tally in batch.tallies.values())
    ends = np.array([run.evader[-1] for run in batch.runs])
    assert np.ptp(ends, axis=0).max() > 0.3
    drawn = shapely.multipoints(itinerary(keeper).points)
    assert shapely.distance(drawn, shapely.points(ends)).max() < 0.05
    clearances = {name: tally.least_clearance for name, tally in batch.tallies.items()}
    assert clearances["worst"] < min(clearances.values()) + 0.03


def test_the_controller_is_covered_through_a_look(keeper):
    batch = simulate(keeper, "worst", 1, pose_errors="none")
    assert batch.all_won and not batch.tallies["worst"].uncovered


def test_each_route_is_drawn_once(keeper):
    lines = itinerary(keeper).lines
    assert np.isnan(lines[:, 0]).sum() == len(keeper.routes()) - 1
    assert (length(lines - keeper.scenario.evader.start) < 1e-9).sum() == 1


def test_the_fallback_rejoins_any_route(keeper):
    routes, pursuer = itinerary(keeper), keeper.scenario.pursuer.start
    states = np.column_stack([routes.points + 0.01, np.tile(pursuer, (len(routes.points), 1))])
    aims = Fallback(keeper)._rejoining(routes, states, np.full((len(states), 2), np.nan))
    aims = aims[np.isfinite(aims[:, 0])]
    assert keeper.certified(np.column_stack([aims, states[: len(aims), 2:]])).all()
    last_legs = [keeper.certificates[way[-1]].frame for way in keeper.routes()]
    assert sum((abs(frame.to_box(aims)).max(1) <= 1).any() for frame in last_legs) > 1
