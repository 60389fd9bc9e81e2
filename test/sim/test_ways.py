"""Finding the way round walls: the lattice, the pursuers and the fallback."""

from dataclasses import replace

import numpy as np
import pytest
from standins import EXIT, Straight, robot, walled

from pe_density_ros.control import clearance
from pe_density_ros.control.fallback import Fallback
from pe_density_ros.control.motion import length, room_size
from pe_density_ros.control.route import Route
from pe_density_ros.game.occupancy import UNKNOWN, OccupancyMap
from pe_density_ros.sim.batch import simulate
from pe_density_ros.sim.holding import held
from pe_density_ros.sim.pursuers import NAMES, Pursuer, PursuerDriver
from pe_density_ros.sim.ways import Ways
from pe_density_ros.sim.world import Pose, make_world

SLOW = {"loop.control_rate": 10.0}


@pytest.mark.parametrize(
    ("kind", "most"), [("map", 10**6), ("map", 1500), ("drawn", 10**6), ("disc", 10**6)]
)
def test_the_lattice_is_within_a_cell_or_so_of_the_true_clearance(kind, most, monkeypatch):
    monkeypatch.setattr(clearance, "MAX_POINTS", most)
    arena = walled(kind, robot()).arena
    points = np.random.default_rng(0).uniform(*arena.bounds, (2000, 2))
    for grid, room in (
        (clearance.evader_grid.__wrapped__(arena, 2.0), arena.clearance(points)),
        (
            clearance.pursuer_grid.__wrapped__(arena, 2.0, ((0.0, 0.0),), 0.05, False),
            arena.pursuer_clearance(points, 0.05),
        ),
    ):
        excess = (grid.at(points) - room)[room > 0.0] / grid.cell
        assert excess.min() > -1.5 and excess.max() < 0.25
        assert grid.values.size < 1.5 * most


def test_unknown_space_round_a_map_costs_nothing():
    small = walled("map")
    cells = np.pad(small.arena.map.cells, 1000, constant_values=UNKNOWN)
    grid = OccupancyMap(cells, 0.05, (-52.05, -51.55))
    large = replace(small, arena=replace(small.arena, vertices=grid.corners, map=grid))
    assert room_size(large) == pytest.approx(room_size(small))
    for lattice in (lambda s: Route(s, 0.0).grid, lambda s: Ways(s, 0.0, True).grid):
        assert lattice(large).values.size < 1.1 * lattice(small).values.size


def test_distances_go_round_walls():
    corners = np.array(
        [(-1.3, 0), (-0.7, 0.85), (-0.65, 0.85), (0.6, -0.85), (0.65, -0.85), (1.3, 0)]
    )
    places = np.array([[corners[-1], (-1.3, 0.3), (0.62, 0.0)]])
    around, near, walled_in = Ways(walled("map"), 0.0, True).distances(corners[:1], places)[0]
    assert 1.0 <= around / length(np.diff(corners, axis=0)).sum() < 1.15
    assert (near, walled_in) == (pytest.approx(0.3), np.inf)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("kind", "footprint"), [("map", 0.0), ("map", 0.1), ("drawn", 0.0)])
def test_every_pursuer_gets_round_two_walls(name, kind, footprint):
    scenario, rng = walled(kind, footprint=footprint), np.random.default_rng(0)
    pursuer = Pursuer(name, scenario, Straight(scenario), 0.15)
    here = rng.uniform((-1.8, -0.7), (-0.9, 1.3), (8, 2))
    evader, dt = np.tile((1.75, -0.3), (8, 1)), pursuer.patience
    for _ in range(round(6.0 / 0.15 / dt)):
        inputs = pursuer.inputs(evader, here, 0 * evader, dt)
        assert length(inputs).max() <= 0.15 * (1 + 1e-9)
        here = held(scenario, here, here + dt * inputs)
    assert length(here - evader).max() < 0.45


def test_a_pursuer_robot_keeps_its_body_off_the_walls():
    scenario = walled("map", robot(), SLOW)
    world = make_world(scenario, Pose(1.3, -0.4), Pose(0.2, 0.0, 1.0), physics=False)
    driver = PursuerDriver("tail", scenario, speed=0.15)
    for _ in range(150):
        world.command_pursuer(*driver.command(world.time, world.evader, world.pursuer))
        world.advance(0.1)
        assert scenario.arena.pursuer_clearance(world.pursuer[:2], 0.1) > 0.0
    assert world.pursuer.x > 1.0


@pytest.mark.parametrize(
    ("kind", "changes"), [("map", {}), ("map", robot("turtlebot4")), ("drawn", robot() | EXIT)]
)
def test_the_fallback_goes_through_doors_and_past_the_pursuer(kind, changes):
    policy = Straight(walled(kind, changes, SLOW, {"pursuer.start": [-1.5, -0.8]}))
    assert simulate(policy, "tail", 3, bare=True).tallies["tail"].outcomes == {"wall": 3}
    batch = simulate(policy, "tail", 3)
    assert batch.all_won, batch.summary()


def test_the_fallback_does_so_on_wheels_with_rough_poses():
    changes = (
        robot(),
        {"loop.poses": "amcl", "pursuer.start": [-1.5, -0.8], "pursuer.max_speed": 0.02},
    )
    batch = simulate(Straight(walled("map", *changes)), "tail", 1, world="mujoco")
    assert batch.all_won, batch.summary()


def test_the_way_avoids_a_gap_that_the_pursuer_blocks():
    route, here = Route(walled("disc"), 0.02, 0.35), np.array([[0.0, 0.3]])
    for pursuer, side in (((0.6, -1.2), 1.0), ((0.6, 1.65), -1.0)):
        assert side * (route.waypoints(here, np.array([pursuer])) - here)[0, 1] > 0.0


def test_a_robot_turns_on_the_spot_rather_than_back_into_a_wall():
    fallback, backwards = Fallback(Straight(walled("map", robot()))), np.array([[-1.0, 0.0]])
    point = np.array([[0.65 + 0.124 + 0.02 + fallback.evader.offset, 0.5]])
    assert fallback.inputs(point, backwards)[0, 0] < -0.05
    ux, uy = fallback.inputs(point, backwards, np.zeros(1))[0]
    assert ux == pytest.approx(0.0) and abs(uy) > 0.05
