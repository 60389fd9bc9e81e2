"""Maps, polygons and non-convex outlines: the referee, and the walls' hold on a pursuer."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from standins import EXIT, Straight, robot, walled

from pe_density_ros.control.command import State
from pe_density_ros.control.controller import Controller
from pe_density_ros.control.motion import Mover, direction
from pe_density_ros.control.poses import Plausible
from pe_density_ros.errors import InputError
from pe_density_ros.game.occupancy import OCCUPIED, UNKNOWN, OccupancyMap
from pe_density_ros.sim.holding import held
from pe_density_ros.sim.referee import PLAYING, WALL, Referee, judge, time_limit
from pe_density_ros.sim.starts import draw_starts
from pe_density_ros.sim.world import Pose, make_world

KINDS = ("map", "drawn", "disc")
FAR = (-1.5, 1.0)


def places(room, count, rng):
    points = rng.uniform(-2.0, 2.0, (5 * count, 2))
    return points[room(points) > 0.0][:count]


def least_room(walls, starts, ends):
    """Along whole moves, by Shapely."""
    moves = shapely.linestrings(np.stack([starts, ends], 1))
    return np.min([part.distance(moves) - kept for part, kept in walls], axis=0)


@pytest.mark.parametrize(
    ("kind", "changes"), [("map", {}), ("map", robot()), ("drawn", {}), ("disc", {})]
)
def test_the_referee_stops_a_move_at_the_first_wall(kind, changes):
    scenario, rng = walled(kind, changes), np.random.default_rng(0)
    arena = scenario.arena
    starts = places(arena.clearance, 500, rng)
    ends = starts + rng.normal(0.0, 0.5, starts.shape)
    nobody = np.full(starts.shape, 50.0)
    outcome, share, _ = judge(scenario, np.hstack([starts, nobody]), np.hstack([ends, nobody]))
    stops = starts + share[:, None] * (ends - starts)
    walls = arena.inner_walls + ([] if arena.disc else [(arena.outline, 0.0)])
    assert (outcome == WALL).sum() > 100 < (outcome == PLAYING).sum()
    assert arena.clearance(stops[outcome == WALL]) == pytest.approx(0.0, abs=1e-9)
    assert least_room(walls, starts, starts + 0.999 * (stops - starts)).min() > 0.0


@pytest.mark.parametrize(
    ("kind", "changes", "start", "end", "outcome", "ends_at"),
    [
        ("drawn", EXIT, (1, 0.3), (3, 0.3), "reached", (2, 0.3)),
        ("drawn", EXIT, (0, 0), (3, 0), "wall", (0.6, 0)),
        ("drawn", EXIT, (0, -1), (1.9, -1), None, (1.9, -1)),
        ("map", {}, (-1.9, -1.1), (-1.7, -0.9), "wall", (-1.8, -1.0)),  # between two corners
        ("map", {}, (1.2, 0.6), (1.2, 1.45), "wall", (1.2, 0.95)),  # into the unknown
    ],
)
def test_one_long_step_among_walls(kind, changes, start, end, outcome, ends_at):
    referee = Referee(walled(kind, changes))
    assert referee.observe(0.0, start, FAR) is None
    assert referee.observe(1.0, end, FAR) == outcome
    assert referee.run().evader[-1] == pytest.approx(ends_at)


def test_a_game_that_begins_in_a_wall_is_lost():
    assert Referee(walled("map")).observe(0.0, (1.2, 1.1), FAR) == "wall"


def test_the_time_limit_allows_for_the_way_round():
    way = math.dist((-1.3, 0), (-0.7, 0.85)) + math.dist((-0.7, 0.85), (0.6, -0.85)) + 0.7
    scenario = walled("map", {"capture_radius": 0.02})  # so that a room is small
    assert time_limit(scenario) == pytest.approx(3 * way / 0.15, rel=0.15)


def divided(scenario):
    """With a thin wall all along the line y = x: a sliver, or cells that meet at their corners."""
    arena = scenario.arena
    if arena.map:
        cells = arena.map.cells.copy()
        cells[np.arange(62) + 10, np.arange(62)] = OCCUPIED
        arena = replace(arena, map=OccupancyMap(cells, 0.05, arena.map.origin))
    else:
        arena = replace(arena, polygons=(*arena.polygons, ((-3, -3), (3, 3), (3, 3 + 1e-9))))
    return replace(scenario, arena=arena)


@pytest.mark.parametrize("norm", ["euclidean", "box"])
@pytest.mark.parametrize(("kind", "footprint"), [*((kind, 0.0) for kind in KINDS), ("map", 0.1)])
def test_no_move_takes_a_pursuer_through_a_wall_or_makes_it_faster(kind, footprint, norm):
    scenario = divided(walled(kind, {"speed_norm": norm}, footprint=footprint))
    arena, mover, rng = (
        scenario.arena,
        Mover.of(scenario, scenario.pursuer),
        np.random.default_rng(1),
    )
    here = places(lambda at: arena.pursuer_clearance(at, footprint), 150, rng)
    pushes = direction(rng.uniform(-np.pi, np.pi, len(here)))
    for size in (3.0, 0.3, 0.01, 0.01, 1.0, 0.01):  # pressing on, so most begin at a wall
        there = held(scenario, here, here + size * pushes)
        assert (mover.norm(there - here) <= size * mover.norm(pushes) * (1 + 1e-9)).all()
        assert arena.pursuer_clearance(there, footprint).min() > -1e-9
        assert ((here[:, 0] < here[:, 1]) == (there[:, 0] < there[:, 1])).all()
        here = there


@pytest.mark.parametrize(
    ("start", "move", "end"),
    [
        ((0.0, 0.0), (100.0, 0.0), (0.6, 0.0)),
        ((0.0, 0.0), (1.2, 0.6), (0.6, 0.6)),  # a slide
        ((0.6, 0.0), (1.0, 0.0), (0.6, 0.0)),  # from the wall itself
        ((-1.9, -1.1), (0.2, 0.2), (-1.8, -1.0)),  # between two corners
        ((1.2, 0.6), (0.0, 0.8), (1.2, 1.4)),  # across the unknown
    ],
)
def test_where_a_pursuer_ends_up(start, move, end):
    scenario, here = walled("map"), np.array([start])
    there = held(scenario, here, here + move)
    assert there[0] == pytest.approx(end, abs=1e-3)
    assert scenario.arena.pursuer_clearance(there, 0.0) >= 0.0


@pytest.mark.parametrize(("changes", "physics"), [({}, False), (robot(), False), (robot(), True)])
def test_a_wall_stops_the_pursuer_in_every_world(changes, physics):
    scenario = walled("map", changes, footprint=0.1)
    world = make_world(scenario, pursuer=Pose(0.4, 0.0, 0.0), physics=physics)
    world.command_pursuer(0.3, 0.0, 0.0)
    world.advance(1.5)
    assert world.pursuer[:2] == pytest.approx((0.5, 0.0), abs=1e-3) and world.pursuer.x <= 0.5
    with pytest.raises(InputError, match="wall"):
        make_world(scenario, pursuer=Pose(0.55, 0.0), physics=physics)


def test_a_pursuer_starts_on_its_own_side_of_a_wall():
    scenario = walled("map", {"pursuer.start": [0.55, 0.1], "pursuer.start_radius": 0.3})
    starts = draw_starts(Straight(scenario), "discs", 200, np.random.default_rng(0))
    assert 0.59 < starts[:, 2].max() < 0.6


def test_poses_are_judged_by_a_non_convex_outline():
    bounds = Plausible(walled("drawn"))
    assert bounds.beyond_wall(1.5, 0.0) == pytest.approx(-0.5)
    assert bounds.beyond_wall(2.5, 0.0) == pytest.approx(0.5)


def test_only_the_pursuer_may_be_deep_in_unknown_space():
    scenario = walled("map")
    cells = np.pad(scenario.arena.map.cells, ((0, 60), (0, 0)), constant_values=UNKNOWN)
    grid = OccupancyMap(cells, 0.05, scenario.arena.map.origin)
    scenario = replace(scenario, arena=replace(scenario.arena, vertices=grid.corners, map=grid))
    for evader, pursuer, state in ((-1.3, 4.0, State.FALLBACK), (4.0, -1.3, State.BAD_POSE)):
        controller = Controller(Straight(scenario), allow_uncertified=True)
        controller.set_enabled(True)
        controller.observe_evader(0.0, evader, 0.0, 0.0)
        controller.observe_pursuer(0.0, pursuer, 0.0)
        assert (command := controller.step(0.0)).state is state
    assert "2 m from the map's free cells" in command.reason
