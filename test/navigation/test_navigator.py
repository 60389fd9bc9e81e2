"""`Navigator` in a closed loop: goals, changing maps, and poses that jump."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from floor import GAME, Floor, chase, painted, room, towards
from scipy import ndimage

from pe_density_ros import InputError, Navigator, State, scenario_from_parameters, synthesize
from pe_density_ros.game.occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyMap
from pe_density_ros.navigation.solver import InlineSolver
from pe_density_ros.policy.file import parse_policy
from pe_density_ros.scenarios.map_text import map_to_text
from pe_density_ros.synthesis.waypoints import Planner

HALL, FAR = room(5, 3), (4.6, 2.7)
BOX = (2.2, 0.9, 2.6, 1.6)


class HeldSolver(InlineSolver):
    """It answers only while it is not `held`."""

    held = False

    def poll(self):
        return None if self.held else super().poll()


def test_goal_follows_goal():
    floor = Floor(HALL, (0.5, 1.5), FAR)
    assert floor.play(0.5) == "idle" and not any(c.moving for c in floor.commands)
    for goal in ((2.0, 1.0), (1.0, 2.2)):
        assert floor.navigator.set_goal(*goal, yaw=1.0)
        assert floor.navigator.goal_state == "waiting"
        floor.assert_arrives()
        assert math.dist(floor.evader[:2], goal) < GAME["target.radius"]
    status = floor.navigator.status
    assert (
        status.commands == sum(c.moving for c in floor.commands) and not status.uncovered_commands
    )


def test_a_whole_scenario_is_played_with_no_goal():
    navigator = Navigator("burger")
    navigator.set_enabled(True)
    for now in (0.0, 0.02):
        navigator.observe_evader(now, -1.3, 0.0, 0.0)
        navigator.observe_pursuer(now, -0.55, 0.35)
        command = navigator.step(now)
    assert command.moving and command.covered and navigator.goal_state == "driving"


def test_cancelling_stops_it_and_a_refusal_does_not():
    floor = Floor(HALL, (0.5, 1.5), FAR)
    navigator = floor.navigator
    assert not navigator.set_goal(-0.05, 1.0) and navigator.goal_state == "refused"
    navigator.set_goal(3.0, 1.0)
    floor.play(2.0)
    assert not navigator.set_goal(math.nan, 1.0) and "finite" in navigator.goal_status.refused
    assert floor.play(0.5) == "driving" and navigator.cancel_goal()
    assert not floor.step().moving and navigator.goal_state == "cancelled"
    assert not navigator.cancel_goal()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda navigator: navigator.set_goal("1", 2.0), "x must be a number"),
        (lambda navigator: navigator.observe_map("nowhere.yaml"), "nowhere.yaml"),
        (lambda navigator: navigator.observe_map([[0]]), "path or an OccupancyMap"),
        (lambda _: Navigator("nowhere.yaml"), "nowhere.yaml"),
        (lambda _: Navigator(GAME | {"capture_radius": -1}), "capture_radius"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(InputError, match=words):
        call(Navigator(GAME))


def test_a_goal_waits_for_the_first_map():
    floor = Floor(HALL, (0.5, 1.5), FAR, {"arena.map": None})
    floor.navigator.set_goal(2.0, 1.0)
    assert floor.play(0.5) == "waiting" and "no map" in floor.navigator.goal_status.message
    floor.publish(HALL)
    floor.assert_arrives()


def test_a_box_on_the_route_stops_the_robot_at_once_and_one_elsewhere_does_not():
    floor = Floor(HALL, (0.5, 1.5), FAR)
    floor.navigator.set_goal(4.0, 1.0)
    floor.play(5.0)
    floor.publish(painted(HALL, OCCUPIED, (0.4, 1.3, 0.7, 1.7), (2.0, 2.0, 2.4, 2.4)))
    assert floor.step().moving  # one is behind it, and one beside its way
    floor.publish(painted(floor.grid, OCCUPIED, BOX))
    command = floor.step()
    assert command.state is State.MAP_CHANGED and "a new obstacle near (2.2" in command.reason
    floor.assert_arrives()
    assert len(floor.policies) == 2


def test_a_map_that_comes_during_a_solve_is_heeded():
    floor = Floor(HALL, (0.5, 1.5), FAR, solver=(solver := HeldSolver()))
    solver.held = True
    floor.navigator.set_goal(4.0, 1.0)
    assert floor.play(1.0) == "solving"
    floor.publish(painted(HALL, OCCUPIED, BOX))
    solver.held = False
    floor.assert_arrives()


def test_the_fallback_stops_short_of_a_new_box():
    floor = Floor(
        HALL, (0.5, 1.25), (4.0, 1.25), allow_uncertified=True, solver=(solver := HeldSolver())
    )
    floor.navigator.set_goal(4.0, 1.25)
    floor.play(2.0)
    assert floor.commands[-1].state is State.FALLBACK
    solver.held = True
    floor.publish(painted(HALL, OCCUPIED, (1.5, 0.0, 1.7, 3.0)))
    floor.play(10.0, each=floor.assert_safe)
    assert State.MAP_CHANGED in {command.state for command in floor.commands}


@pytest.mark.parametrize("change", ["a door shuts", "a blob on its start"])
def test_a_wall_that_comes_after_the_pursuer_has_passed_does_not_hold_it(change):
    """The robot runs along a corridor, beside two rooms that are joined by a door."""
    before = room(8, 3, (0, 1.0, 8, 1.2), (4.0, 1.2, 4.1, 1.6), (4.0, 2.2, 4.1, 3.0))
    floor = Floor(before, (0.5, 0.5), (3.6, 1.9), {"pursuer.max_speed": 0.15})
    floor.move = towards((5.3, 1.9), (5.3, 0.5), speed=0.15)
    floor.navigator.set_goal(7.3, 0.5)
    assert floor.play(8.0) == "driving"
    closed = (4.0, 1.2, 4.1, 3.0) if change == "a door shuts" else (3.2, 1.5, 4.0, 2.3)
    floor.publish(painted(painted(before, OCCUPIED, closed), FREE, (5.0, 1.0, 5.6, 1.2)))
    command = floor.step()
    assert command.state is State.MAP_CHANGED and "is gone" in command.reason


def test_flickering_walls_void_few_proofs():
    walls = room(6, 4, (2.0, 0, 2.1, 2.6), (4.0, 1.4, 4.1, 4))
    solid = walls.cells == OCCUPIED
    edge = ndimage.binary_dilation(solid) & ~ndimage.binary_erosion(solid, border_value=1)
    floor, rng = Floor(walls, (0.6, 0.6), (0.4, 3.6)), np.random.default_rng(0)
    floor.navigator.set_goal(5.2, 3.2)
    for _ in range(70):
        flipped = edge & (rng.random(edge.shape) < 0.1)
        floor.publish(
            replace(walls, cells=np.where(flipped, OCCUPIED * ~solid, walls.cells).astype(np.uint8))
        )
        if floor.play(1.0, ["arrived"]) == "arrived":
            break
    assert floor.navigator.goal_state == "arrived" and len(floor.policies) <= 2


def test_a_pursuer_behind_a_wall_cannot_make_a_goal_lost():
    floor = Floor(
        room(5, 3, (4.0, 0, 4.1, 3)), (0.6, 1.5), (4.25, 1.5), {"pursuer.max_speed": 0.15}
    )
    floor.navigator.set_goal(3.4, 1.5)
    floor.assert_arrives()
    assert "lost" not in floor.states


def test_lost_is_said_of_where_the_pursuer_is():
    floor = Floor(HALL, (0.5, 1.5), (3.6, 1.9), {"pursuer.max_speed": 0.15})
    floor.navigator.set_goal(4.0, 1.0)
    assert floor.play(0.1) == "lost"
    x, y = re.search(r"pursuer from \((.*?), (.*?)\)", floor.navigator.goal_status.message).groups()
    assert math.dist((float(x), float(y)), floor.pursuer) < 0.003


def test_it_sets_off_with_a_chaser_close_behind():
    keys = {"pursuer.max_speed": 0.15, "target.radius": 0.3}
    floor = Floor(room(3.8, 3.8), (1.9, 1.9), (0.9, 1.9), keys, solver=(solver := HeldSolver()))
    floor.move, solver.held = chase(0.15), True
    floor.navigator.set_goal(2.9, 1.9)
    floor.play(1.0)  # as a real solver would take
    solver.held = False
    assert floor.play(10.0, ["arrived"], floor.assert_safe) == "arrived"


@pytest.mark.parametrize("own_starts", [False, True])
def test_after_a_jump_it_is_proved_again_from_the_new_pose(own_starts):
    walls = room(5, 3, (0, 0, 5, 0.85), (0, 1.65, 3, 3))
    starts = {"evader.start": [0.5, 1.15], "pursuer.start": FAR, "target.center": [4.0, 1.15]}
    floor = Floor(walls, (0.5, 1.15), FAR, starts if own_starts else {})
    if not own_starts:
        floor.navigator.set_goal(4.0, 1.15)
    floor.play(14.0)
    floor.evader = (floor.evader[0], floor.evader[1] + 0.2, floor.evader[2])
    assert "pose jumped 0.20 m" in floor.step().reason
    floor.assert_arrives()
    assert len(floor.policies) == 2


def braking_game(x):
    keys = {"evader.model": "turtlebot3_waffle_pi", "target.radius": 0.1, "target.center": [x, 2.0]}
    return keys | {"evader.start": [2.8, 2.0], "pursuer.start": [0.3, 3.7]}


@pytest.mark.parametrize(("x", "provable"), [(3.7, True), (3.76, None), (3.82, False)])
def test_it_never_brakes_into_a_wall(x, provable):
    floor = Floor(room(4, 4), (2.8, 2.0), (0.3, 3.7), braking_game(x))
    floor.play(9.0, each=floor.assert_safe)
    assert provable in (None, floor.navigator.goal_state == "arrived")


def test_a_stored_proof_with_no_room_to_brake_is_withdrawn():
    keys = GAME | braking_game(3.82)
    policy = synthesize(scenario_from_parameters(keys | {"arena.map": map_to_text(room(4.5, 4))}))
    assert parse_policy(policy.to_json()).verdict == "certified"
    front = max(float(x) for x, _ in policy.certificates[-1].cell.in_world)
    wall = front + policy.scenario.arena.footprint + policy.laws[-1].margin + 0.01
    arena, grid = policy.scenario.arena, policy.scenario.arena.map
    shifted = replace(grid, origin=(grid.origin[0] + wall - 4.5, grid.origin[1]))
    scenario = replace(policy.scenario, arena=replace(arena, vertices=shifted.corners, map=shifted))
    stored = parse_policy(replace(policy, scenario=scenario).to_json())
    assert stored.verdict == "unknown" and "come to rest" in stored.report["summary"]


def test_a_floor_with_no_gap_wide_enough_is_given_up_at_once(monkeypatch):
    monkeypatch.delattr(Planner, "improve")  # which places waypoints, and took minutes here
    cells = np.where(np.random.default_rng(0).random((300, 200)) < 0.06, UNKNOWN, FREE)
    grid = painted(
        OccupancyMap(cells.astype(np.uint8), 0.05, (0.0, 0.0)), FREE, (0, 0, 2, 10), (13, 0, 15, 10)
    )
    places = {"evader.start": [1, 2], "pursuer.start": [1, 9], "target.center": [14, 8]}
    scenario = scenario_from_parameters(GAME | places | {"arena.map": map_to_text(grid)})
    assert "too narrow" in synthesize(scenario).report["summary"]


def test_a_start_beside_a_wall_is_not_blamed_for_a_search_that_is_cut_short():
    places = {"evader.start": [0.225, 1.5], "pursuer.start": FAR, "target.center": [3.0, 1.0]}
    scenario = scenario_from_parameters(
        GAME | places | {"arena.map": map_to_text(HALL), "loop.poses": "odometry"}
    )
    stages = []
    options = {"progress": lambda _, text: stages.append(text), "best_effort": False}
    assert synthesize(scenario, **options).verdict == "certified"
    stages.clear()
    cut = synthesize(scenario, cancel=lambda: "planning a way from the wall" in stages, **options)
    assert cut.notes["interrupted"] and "too near a wall" not in cut.report["summary"]
    assert "evader.start is 0.225 m from a wall" in synthesize(scenario).report["summary"]
