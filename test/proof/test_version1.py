"""Version 1's margins against a simulated loop that errs as much as the scenario allows."""

from dataclasses import replace

import numpy as np
import pytest
from open_game import GAME

from pe_density_ros import ProofError, scenario_from_parameters, scenario_to_parameters
from pe_density_ros.control.controller import Controller
from pe_density_ros.control.lookahead import LookAhead
from pe_density_ros.game.robots import PROFILES
from pe_density_ros.game.scenario import by_lookahead
from pe_density_ros.proof.check import objection
from pe_density_ros.proof.margins import position_margin
from pe_density_ros.proof.version1 import margins
from pe_density_ros.sos import basis

BURGER = by_lookahead(scenario_from_parameters(GAME | {"evader.model": "turtlebot3_burger"}))


def changed(scenario, change):
    return by_lookahead(scenario_from_parameters(scenario_to_parameters(scenario) | change))


def drive(scenario, speed, lipschitz, count=300, step=0.002):
    """Robots from rest, each on its own field of whirling directions. Positions are complex.

    Gives the look-ahead point's velocity error, (time, robot), and the step.
    """
    rng, robot, loop = np.random.default_rng(0), scenario.evader.robot, scenario.loop
    ahead, arm = robot.lookahead, robot.track / 2

    def anywhere():
        return np.exp(2j * np.pi * rng.random(count))

    def field(point):
        return speed * np.exp(1j * lipschitz / speed * (point * across).real)

    across, facing, centre = anywhere(), anywhere(), np.zeros(count, complex)
    rims = wanted = np.zeros((2, count))
    poses, errors, late = [], [], round(loop.delay / step)
    for tick in range(1200):
        poses.append((centre, facing))
        if tick >= late and (tick - late) % round(1 / loop.control_rate / step) == 0:
            seen, heading = poses[tick - late]
            heading = heading * np.exp(1j * loop.heading_noise * rng.choice([-1, 1], count))
            u = field(seen + loop.pose_noise * anywhere() + ahead * heading) / heading
            v, turn = (
                np.round(value / size) * size if size else value
                for value, size in (
                    (u.real, robot.linear_step),
                    (u.imag / ahead, robot.angular_step),
                )
            )
            wanted = np.array([v - turn * arm, v + turn * arm])
        rims = rims + (wanted - rims).clip(-robot.acceleration * step, robot.acceleration * step)
        v, turn = rims.mean(0), (rims[1] - rims[0]) / robot.track
        errors.append((v + 1j * turn * ahead) * facing - field(centre + ahead * facing))
        centre, facing = centre + v * facing * step, facing * np.exp(1j * turn * step)
    return np.array(errors[late:]), step


@pytest.mark.parametrize("lipschitz", [0.0, 0.8])
@pytest.mark.parametrize(
    "change",
    [
        *({"evader.model": model} for model in PROFILES),
        {"evader.model": "turtlebot3_burger", "evader.lookahead": 0.2},
        {"evader.model": "turtlebot3_waffle_pi", "loop.heading_noise": 0.05, "loop.delay": 0.0},
    ],
    ids=lambda change: "-".join(map(str, change.values())),
)
def test_the_velocity_error_stays_within_the_slip(change, lipschitz):
    scenario = by_lookahead(scenario_from_parameters(GAME | change | {"evader.reverses": True}))
    speed, robot = 0.9 * scenario.evader.max_speed, scenario.evader.robot
    budget = margins(scenario, speed, lipschitz, 0.0)
    errors, step = drive(scenario, speed, lipschitz)
    ramp = int(robot.wheel_gain * speed / robot.acceleration / step) + 1
    assert 0.3 * budget.slip < abs(errors[ramp:]).max() <= budget.slip
    lost = (abs(errors[:ramp]) - float(budget.slip)).clip(0).sum(0) * step
    assert 0.1 * budget.start < lost.max() <= budget.start
    assert budget.head_start >= scenario.loop.delay


@pytest.mark.parametrize(
    "change",
    [
        {"loop.delay": 0.08},
        {"loop.control_rate": 25.0},
        {"loop.pose_noise": 0.01},
        {"loop.heading_noise": 0.02},
        {"evader.linear_step": 0.02},
        {"evader.angular_step": 0.1},
        {"evader.reverses": False},
    ],
    ids=str,
)
def test_every_imperfection_costs_slip(change):
    usual, worse = (margins(s, 0.12, 0.5, 1.0) for s in (BURGER, changed(BURGER, change)))
    assert worse.slip > usual.slip
    assert worse.position >= usual.position
    assert worse.head_start >= usual.head_start


def test_a_robot_that_does_not_reverse_is_given_half_a_turn():
    budget = margins(changed(BURGER, {"evader.reverses": False}), 0.12, 0.5, 1.0)
    assert budget.head_start > np.pi / (0.12 / 0.1)


def test_the_position_margin_by_hand():
    # Both poses' noise, the heading's swing of the point, and the pursuer's run during the delay.
    assert float(position_margin(BURGER)) == pytest.approx(2 * 0.002 + 0.1 * 0.005 + 0.05 * 0.06)
    box = replace(BURGER, speed_norm="box")
    assert float(position_margin(box)) == pytest.approx(0.0045 + 2**0.5 * 0.05 * 0.06)


@pytest.mark.parametrize(
    ("scenario", "speed", "lipschitz", "cause"),
    [
        (BURGER, 0.2, 0.5, "evader.max_speed"),
        (BURGER, 0.0, 0.5, "evader.max_speed"),
        (replace(BURGER, speed_norm="box"), 0.14, 0.5, "wheel speed"),
        (changed(BURGER, {"evader.acceleration": 0.05}), 0.12, 0.5, "acceleration"),
        (BURGER, 0.12, 10.0, "acceleration"),
        (changed(BURGER, {"loop.delay": 2.0}), 0.12, 0.5, "loop.delay"),
    ],
)
def test_a_control_that_the_robot_cannot_follow(scenario, speed, lipschitz, cause):
    with pytest.raises(ProofError, match=cause):
        margins(scenario, speed, lipschitz, 1.0)


def reread(policy, change, **certificate):
    """The correction alone: the evidence would not survive these changes."""
    scenario = changed(policy.scenario, change)
    first = replace(policy.certificates[0], **certificate)
    return objection(scenario, policy.certified_pursuer_speed, first)


def test_a_point_with_a_drift_needs_its_head_start(released):
    policy = released("v1_van_der_pol")
    assert reread(policy, {"loop.delay": 0.05}, opening=0.05) is None
    assert "head start" in reread(policy, {"loop.delay": 0.05}, opening=0.04)


def test_never_reversing_is_proved_or_withdrawn(released):
    policy = released("v1_room_exit")
    assert policy.verdict == "certified" and not policy.scenario.evader.robot.reverses
    first = policy.certificates[0]
    at_start = basis.evaluate(
        first.control, first.frame.to_box(np.array([policy.scenario.evader.start]))
    )
    sink = first.control - 0.9 * np.eye(len(first.control), 1) * at_start
    assert "reverse" in reread(policy, {}, control=sink)


@pytest.mark.parametrize(("name", "words"), [("v1_slide", "sliding"), ("v1_stall", "reverse")])
def test_a_withdrawn_policy_says_why_and_is_refused(released, name, words):
    policy = released(name)
    assert words in policy.report["summary"] and "Synthesize it again" in policy.report["summary"]
    assert "allow_uncertified" in Controller().set_policy(policy)


@pytest.mark.parametrize("norm", ["euclidean", "box"])
def test_the_first_turn_is_as_fast_as_the_head_start_pays_for(norm):
    scenario = changed(BURGER, {"evader.reverses": False, "speed_norm": norm})
    speed = 0.99 * scenario.evader.max_speed
    (v, _, rate), _ = LookAhead(scenario, scenario.evader).twist(0.0, -speed, 0.01)
    waiting = scenario.loop.age + 0.1
    assert v == 0 and np.pi / rate + waiting <= margins(scenario, speed, 0.1, 0.1).head_start + 0.01


def test_a_robot_that_is_asked_to_reverse_turns_and_does_not_stall():
    scenario = changed(BURGER, {"evader.reverses": False})
    wheels = LookAhead(scenario, scenario.evader)
    assert wheels.twist(0.0, 0.1, 0.0) == (pytest.approx((0.1, 0, 0)), None)
    (v, _, rate), doubt = wheels.twist(0.0, -0.01, 0.0)
    assert v == 0 and abs(rate) > 1 and "backwards" in doubt.reason
    assert wheels.twist(3.0, -0.01, 0.0)[0][0] > 0
