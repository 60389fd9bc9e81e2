"""The controller's rules hold for each of several pursuers, and its reasons name the one."""

import math

import pytest
from bench import Bench

from pe_density_ros.control.command import STILL, State
from pe_density_ros.errors import InputError

NAMES = ("front", "left", "rear")


@pytest.fixture
def bench(shipped):
    return Bench(shipped("pack"))


@pytest.mark.parametrize("name", NAMES)
def test_it_moves_only_with_a_good_pose_of_every_one(bench, name):
    x, y = bench.places.pop(name)
    for place, steps, state in (
        (None, 1, State.NO_POSE),
        ((x, y), 1, None),
        (None, 30, State.STALE_POSE),
        ((math.nan, y), 1, State.BAD_POSE),
        ((x, y), 1, None),
        ((x, y - 1.0), 1, State.BAD_POSE),
        ((x, 50.0), 30, State.BAD_POSE),
    ):
        bench.places.pop(name, None)
        bench.places |= {name: place} if place else {}
        command = bench.tick(steps * bench.period)
        if state:
            assert (command.state, command.twist) == (state, STILL)
            assert command.reason.startswith(f"pursuer {name} pose")
        else:
            assert command.moving


def test_a_late_pose_is_not_covered(bench):
    command = bench.tick(left=0.2)
    assert command.moving and not command.covered and "pursuer left pose is 0.2" in command.reason


def test_any_one_captures(bench):
    bench.places["rear"] = (bench.evader[0], bench.evader[1] + 0.2)
    command = bench.tick()
    assert command.state is State.CAPTURED and "pursuer rear came within 0.2 m" in command.reason


def test_any_one_can_make_the_start_unproved(bench):
    bench.places["left"] = (-1.2, -0.5)
    command = bench.tick()
    assert command.state is State.UNPROVED_START and "left at (-1.20, -0.50)" in command.reason


@pytest.mark.parametrize(("name", "too_fast"), [("front", True), ("rear", False)])
def test_each_has_its_own_speed_limit(bench, name, too_fast):
    for _ in range(40):
        bench.places[name] = (bench.places[name][0], bench.places[name][1] + 0.1 * 0.02)
        command = bench.tick()
    assert (command.state is State.FALLBACK) == too_fast
    if too_fast:
        assert command.reason.startswith("pursuer front moves") and "0.05 m/s" in command.reason


def test_poses_may_come_before_the_policy(shipped):
    bench = Bench(shipped("pack"), given=False)
    bench.places["stranger"] = bench.evader[:2]
    assert bench.tick().state is State.NO_POLICY
    bench.controller.set_policy(shipped("pack"))
    command = bench.controller.step(bench.now)
    assert command.moving and command.covered


@pytest.mark.parametrize(
    ("name", "said"), [(None, "needs a name"), ("x\n", r"'x\\n'.*front, left, rear"), (3, "text")]
)
def test_a_wrong_name_is_refused(bench, name, said):
    with pytest.raises(InputError, match=said):
        bench.controller.observe_pursuer(bench.now, 0.0, 0.0, name=name)
    assert bench.tick().moving


def test_another_games_pursuer_lends_no_pose(bench, burger_policy):
    assert bench.tick().moving
    bench.controller.set_policy(burger_policy)
    assert bench.controller.step(bench.now).reason == "pursuer pose has not arrived"
