"""Which game is in force, goal after goal. None of this needs ROS, or solves anything."""

import json
import math
import time
from types import SimpleNamespace

import pytest

from pe_density_ros import InputError, load_scenario, scenario_to_parameters
from pe_density_ros.files import data_path
from pe_density_ros.nodes.support.bulletins import EvaderState, Statement
from pe_density_ros.nodes.support.goals.director import Director
from pe_density_ros.nodes.support.goals.goal import Goal, Stage
from pe_density_ros.scenarios.open_game import missing
from pe_density_ros.scenarios.reader import read_parameters
from pe_density_ros.scenarios.values import typed_parameters

BURGER = read_parameters(data_path("config", "burger.yaml"))
OPEN = {k: v for k, v in BURGER.items() if not k.endswith((".start", ".center"))}
GOAL = (1.0, 0.5)


class Bench:
    """A director whose solves are only noted, with a controller that answers at once."""

    def __init__(self, keys, monkeypatch):
        self.now, self.stated, self.solves = 100.0, [], []
        monkeypatch.setattr(time, "monotonic", lambda: self.now)
        self.poses = {"evader": [-1.0, 0.0, 0.0], "pursuer": [0.0, -1.5, 0.0]}
        self.director = director = Director(self.stated.append)
        director.solving = SimpleNamespace(
            busy=False, cancel=lambda: None, start=lambda keys, *_: self.solves.append(keys)
        )
        director.configure(keys, {})

    def report(self, state="outdated", seconds=0.1, still_for=9.0):
        self.now += seconds
        running, game = state == "driving", self.director.statement.id
        self.director.hear(
            EvaderState(state, "why", running, game, self.now, still_for, "map", dict(self.poses))
        )
        self.director.advance()

    def click(self, place=GOAL, patience=math.inf):
        self.director.take(goal := Goal(place, "map", patience))
        return goal

    def conclude(self, verdict):
        self.director.conclude({"verdict": verdict, "summary": "Summary."}, None)

    def drive(self, **goal):
        goal = self.click(**goal)
        self.report()
        self.conclude("certified")
        self.report("driving")
        assert goal.stage is Stage.DRIVING
        return goal


@pytest.fixture
def bench(monkeypatch):
    return Bench(OPEN, monkeypatch)


def test_a_goal_is_solved_only_from_rest_and_the_game_is_stated_first(bench):
    bench.click()
    assert "evader.start" in missing(bench.stated[-1].keys)
    bench.report(still_for=0.05)
    assert not bench.solves
    bench.report()
    (keys,) = bench.solves
    assert keys == bench.stated[-1].keys
    assert (keys["evader.start"], keys["target.center"]) == ([-1.0, 0.0], list(GOAL))


def test_a_check_that_outlasts_the_allowance_makes_the_next_one_longer(bench):
    bench.click()
    bench.report()
    bench.conclude("certified")
    bench.report("unproved_start", seconds=20.0)
    bench.report("unproved_start", seconds=1.0)
    first, second = (keys["pursuer.start_radius"] for keys in bench.solves)
    assert first < 20.0 * BURGER["pursuer.max_speed"] < second


def test_a_failed_game_is_tried_once_for_standing_pursuers_and_then_only_after_a_move(bench):
    goal = bench.click()
    for _ in range(5):
        bench.report(seconds=1.0)
        if goal.stage is Stage.SOLVING:
            bench.conclude("unknown")
    assert goal.stage is Stage.NO_PROOF and not goal.ended
    first, second = (keys["pursuer.start_radius"] for keys in bench.solves)
    assert second < 0.01 < first
    bench.poses["pursuer"] = [0.3, -1.5, 0.0]
    bench.report()
    assert len(bench.solves) == 3


@pytest.mark.parametrize(("verdict", "stage"), [("unknown", Stage.NO_PROOF), ("lost", Stage.LOST)])
def test_patience_ends_a_goal_with_its_last_verdict(bench, verdict, stage):
    goal = bench.click(patience=3.0)
    bench.report()
    bench.conclude(verdict)
    bench.report(seconds=4.0)
    assert (goal.ended, goal.stage) == (True, stage)
    assert "target.center" in missing(bench.stated[-1].keys)


@pytest.mark.parametrize("place", [(9.0, 0.0), (math.nan, 0.0), (1e300, -math.inf), GOAL])
def test_a_bad_or_repeated_click_leaves_the_run_alone(bench, place):
    goal, count = bench.drive(), len(bench.stated)
    other = bench.click(place)
    bench.report("driving")
    assert (goal.stage, len(bench.stated)) == (Stage.DRIVING, count)
    assert place == GOAL or other.stage is Stage.REFUSED


def test_a_fault_ends_an_action_but_only_holds_a_click(bench):
    click = bench.drive()
    bench.report("e_stop")
    assert not click.ended and "e_stop" in click.message
    action = bench.drive(patience=30.0)
    bench.report("e_stop")
    assert (click.stage, action.stage) == (Stage.REPLACED, Stage.STOPPED)


def test_a_change_in_mid_run_is_proved_from_where_the_robot_stops(monkeypatch):
    bench = Bench(BURGER, monkeypatch)
    bench.report("driving")
    with pytest.raises(InputError, match="capture_radius"):
        bench.director.configure(BURGER | {"capture_radius": -1.0}, {})
    assert len(bench.stated) == 1
    bench.director.configure(BURGER | {"pursuer.max_speed": 0.02}, {})
    bench.report()
    assert [keys["evader.start"] for keys in bench.solves] == [[-1.3, 0.0], [-1.0, 0.0]]
    assert bench.solves[-1]["pursuer.max_speed"] == 0.02


@pytest.mark.parametrize(
    "name", ["house", "pack", "room", "van_der_pol", "paper_tail", "turtlebot4"]
)
def test_a_statement_has_the_keys_of_its_policy(name, monkeypatch):
    file = data_path("config", f"{name}.yaml")
    (statement,) = Bench(read_parameters(file), monkeypatch).stated
    heard = typed_parameters(Statement.from_json(statement.to_json()).keys)
    assert heard == scenario_to_parameters(load_scenario(file))


@pytest.mark.parametrize(
    ("text", "word"),
    [
        ("{", "not JSON"),
        ("[" * 60_000, "not JSON"),
        ("[]", "state"),
        (" " * 70_000, "limit"),
        (json.dumps(vars(EvaderState()) | {"running": 1}), "running"),
        (json.dumps(vars(EvaderState()) | {"poses": {"evader": [0.0, math.nan, 0.0]}}), "pose"),
    ],
    ids=["cut", "deep", "list", "long", "type", "nan"],
)
def test_a_malformed_bulletin_is_refused(text, word):
    with pytest.raises(InputError, match=word):
        EvaderState.from_json(text)
