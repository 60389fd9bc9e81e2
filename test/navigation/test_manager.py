"""Which game is in force, goal after goal. None of this needs ROS, or solves anything."""

import json
import math
from types import SimpleNamespace

import pytest

from pe_density_ros import InputError, State, Status, load_scenario, scenario_to_parameters
from pe_density_ros.files import data_path
from pe_density_ros.navigation.goal import Goal, Stage
from pe_density_ros.navigation.manager import GoalManager
from pe_density_ros.navigation.solver import Solution
from pe_density_ros.navigation.statement import Statement
from pe_density_ros.scenarios.open_game import missing
from pe_density_ros.scenarios.reader import read_parameters
from pe_density_ros.scenarios.values import typed_parameters

BURGER = read_parameters(data_path("config", "burger.yaml"))
OPEN = {k: v for k, v in BURGER.items() if not k.endswith((".start", ".center"))}
GOAL = (1.0, 0.5)


class Bench:
    """A manager whose solves are only noted, with a controller that answers at once."""

    def __init__(self, keys):
        self.now, self.stated, self.told, self.solves, self.options = 100.0, [], [], [], []
        self.poses = {"evader": [-1.0, 0.0, 0.0], "pursuer": [0.0, -1.5, 0.0]}
        self._solutions = []
        self.manager = GoalManager(
            self.stated.append, report=self.told.append, solver=self, clock=lambda: self.now
        )
        self.manager.configure(keys, {})

    def start(self, keys, options, after=0.0):
        self.solves.append(keys)
        self.options.append(options)

    def poll(self):
        return self._solutions.pop() if self._solutions else None

    def cancel(self):
        pass

    def report(self, state="outdated", seconds=0.1, still_for=9.0, **more):
        self.now += seconds
        running, game = state == "driving", self.manager.statement.id
        seen = self.now, still_for, "map", dict(self.poses)
        verdict = {"verdict": "" if state == "outdated" else "certified"}
        self.manager.hear(Status(State(state), "why", running, game, *seen, **verdict | more))
        self.manager.advance()

    def wait(self, seconds):
        self.now += seconds
        self.manager.advance()

    def click(self, place=GOAL, patience=math.inf):
        self.manager.take(goal := Goal(place, "map", patience))
        return goal

    def conclude(self, verdict):
        policy = None if verdict == "died" else SimpleNamespace(verdict=verdict)
        self._solutions.append(Solution("Summary.", policy, died=verdict == "died"))
        self.manager.advance()

    def prove(self, **goal):
        goal = self.click(**goal)
        self.report()
        self.conclude("certified")
        return goal

    def drive(self, **goal):
        goal = self.prove(**goal)
        self.report("driving")
        assert goal.stage is Stage.DRIVING
        return goal


@pytest.fixture
def bench():
    return Bench(OPEN)


def test_a_goal_is_solved_only_from_rest_and_the_game_is_stated_first(bench):
    bench.click()
    assert "evader.start" in missing(bench.stated[-1].keys)
    bench.report(still_for=0.05)
    assert not bench.solves
    bench.report()
    (keys,) = bench.solves
    assert keys == bench.stated[-1].keys
    assert (keys["evader.start"], keys["target.center"]) == ([-1.0, 0.0], list(GOAL))


def test_the_pursuer_starts_where_it_is_and_gets_time_only_after_a_proof_came_too_late(bench):
    bench.prove()
    bench.report("unproved_start", seconds=20.0)
    bench.conclude("unknown")
    bench.report()
    assert [options["latency"] for options in bench.options] == [0.0, pytest.approx(30.0), 0.0]
    assert {keys["pursuer.start_radius"] for keys in bench.solves} == {0.002}


def test_a_failed_game_is_tried_again_only_after_a_move(bench):
    goal = bench.click()
    for _ in range(5):
        bench.report(seconds=1.0)
        if goal.stage is Stage.SOLVING:
            bench.conclude("unknown")
    assert goal.stage is Stage.NO_PROOF and not goal.ended and len(bench.solves) == 1
    bench.poses["pursuer"] = [0.3, -1.5, 0.0]
    bench.report()
    assert len(bench.solves) == 2


@pytest.mark.parametrize("keys", [OPEN, BURGER], ids=["a goal", "its own game"])
def test_a_solver_that_keeps_dying_is_tried_ever_less_often(keys):
    bench, times = Bench(keys), []
    if keys is OPEN:
        bench.click()
    for _ in range(100):
        bench.report()
        if bench.manager.status.state is Stage.SOLVING:
            times.append(bench.now)
            bench.conclude("died")
    assert len(times) == 5 and times[4] - times[3] > 3 * (times[2] - times[1])


@pytest.mark.parametrize("how", [{"policy_fault": "its check took too long"}, {"seconds": 31.0}])
def test_a_policy_that_the_controller_could_not_check_is_made_again(bench, how):
    goal = bench.prove()
    bench.report(seconds=60.0, checking=True)
    assert "checking" in goal.message
    bench.report(**how)
    assert goal.stage is Stage.NO_PROOF and how.get("policy_fault", "lost") in goal.message
    bench.report(seconds=1.0)
    assert len(bench.solves) == 2


@pytest.mark.parametrize(
    ("state", "stage"),
    [
        (None, Stage.WAITING),
        ("exited", Stage.WAITING),
        ("mismatch", Stage.STOPPED),
        ("stale_pose", Stage.PROVED),
        ("disabled", Stage.PROVED),
    ],
)
def test_it_says_driving_only_while_the_robot_drives(bench, state, stage):
    bench.drive()
    bench.report(state) if state else bench.wait(3.0)
    assert bench.told[-1].state is stage
    bench.report("driving")
    assert bench.told[-1].state is Stage.DRIVING


def test_an_arrival_is_taken_back_if_the_robot_rolls_on(bench):
    bench.drive()
    bench.report("arrived")
    bench.report("mismatch")
    assert [status.state for status in bench.told[-2:]] == [Stage.ARRIVED, Stage.STOPPED]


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
    assert bench.told[-1].state is Stage.DRIVING
    assert Stage.REFUSED not in [status.state for status in bench.told]
    if place != GOAL:
        assert other.stage is Stage.REFUSED and bench.told[-1].refused == other.message


def test_a_refusal_stays_on_show_until_the_scenarios_own_game_moves_on():
    bench = Bench(BURGER)
    bench.conclude("certified")
    bench.report("disabled")
    bench.click((9.0, 0.0))
    bench.report("disabled")
    assert bench.told[-1].state is Stage.REFUSED
    bench.report("driving")
    assert bench.told[-1].state is Stage.DRIVING and bench.told[-1].refused
    bench.report("arrived")
    assert bench.told[-1].state is Stage.ARRIVED and not bench.told[-1].refused


def test_a_fault_ends_an_action_but_only_holds_a_click(bench):
    click = bench.drive()
    bench.report("e_stop")
    assert not click.ended and "e_stop" in click.message
    action = bench.drive(patience=30.0)
    bench.report("e_stop")
    assert (click.stage, action.stage) == (Stage.REPLACED, Stage.STOPPED)


def test_a_change_in_mid_run_is_proved_from_where_the_robot_stops():
    bench = Bench(BURGER)
    bench.report("driving")
    with pytest.raises(InputError, match="capture_radius"):
        bench.manager.configure(BURGER | {"capture_radius": -1.0}, {})
    assert len(bench.stated) == 1
    bench.manager.configure(BURGER | {"pursuer.max_speed": 0.02}, {})
    bench.report()
    assert [keys["evader.start"] for keys in bench.solves] == [[-1.3, 0.0], [-1.0, 0.0]]
    assert bench.solves[-1]["pursuer.max_speed"] == 0.02


@pytest.mark.parametrize(
    "name", ["house", "pack", "room", "van_der_pol", "paper_tail", "turtlebot4"]
)
def test_a_statement_has_the_keys_of_its_policy(name):
    file = data_path("config", f"{name}.yaml")
    (statement,) = Bench(read_parameters(file)).stated
    heard = typed_parameters(Statement.from_json(statement.to_json()).keys)
    assert heard == scenario_to_parameters(load_scenario(file))


@pytest.mark.parametrize(
    ("text", "word"),
    [
        ("{", "not JSON"),
        ("[" * 60_000, "not JSON"),
        ("[]", "state"),
        (" " * 70_000, "limit"),
        (json.dumps(vars(Status()) | {"running": 1}), "running"),
        (json.dumps(vars(Status()) | {"poses": {"evader": [0.0, math.nan, 0.0]}}), "pose"),
    ],
    ids=["cut", "deep", "list", "long", "type", "nan"],
)
def test_a_malformed_bulletin_is_refused(text, word):
    with pytest.raises(InputError, match=word):
        Status.from_json(text)
