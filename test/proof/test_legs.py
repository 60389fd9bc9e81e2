"""What docs/method.md says that a robot's legs mean, and edits that their check refuses."""

import json

import numpy as np
import pytest

from pe_density_ros import InputError, ProofError
from pe_density_ros.game.geometry import circle
from pe_density_ros.policy.file import parse_policy
from pe_density_ros.sos import basis

STEP = 2e-3  # m


def evaluate(c, coefficients, points):
    """With a rotation of its own, so that a wrong sign in the frame's cannot cancel out."""
    turned = (points - c.frame.center) @ (1, 1j) * np.exp(-2j * np.arctan(c.frame.turn))
    return basis.evaluate(coefficients, np.c_[turned.real, turned.imag] / c.frame.half)


def heading(c, points):
    u = evaluate(c, c.control, points)
    return u / np.hypot(*u.T)[:, None]


@pytest.mark.parametrize("name", ["burger_policy", "corner_policy"])
def test_every_path_from_an_entry_is_safe_drivable_and_on_time(name, request):
    policy = request.getfixturevalue(name)
    scenario, evader = policy.scenario, policy.scenario.evader
    for c, budget in list(zip(policy.certificates, policy.all_margins))[: policy.report["legs"]]:
        radius = evader.start_radius + scenario.loop.pose_noise + float(budget.start)
        center, radius = (c.entry.center, c.entry.radius) if c.entry else (evader.start, radius)
        e, time, margin = center + radius * circle(24), c.opening, float(budget.position)
        end, depth = (c.gate, 0.0) if c.gate else (scenario.target, float(budget.finish))
        while len(e := e[end.distance(e) > -depth]):
            deadline = evaluate(c, c.deadline, e) * c.time_unit
            assert time <= deadline.min() and deadline.max() < c.horizon
            gap = c.pursuits[0].origin.distance(e) - scenario.pursuer.max_speed * deadline
            assert gap.min() > scenario.capture_radius + margin
            assert scenario.arena.clearance(e).min() > margin
            before = heading(c, e)
            midway = heading(c, e + STEP / 2 * before)
            assert np.hypot(*(midway - before).T).max() < c.gear.curvature * STEP / 2
            e, time = e + STEP * midway, time + STEP / c.speed


def test_the_policy_alone_takes_a_point_through_the_gate(corner_policy):
    scenario = corner_policy.scenario
    states = np.c_[
        scenario.evader.start + 0.03 * circle(8), np.tile(scenario.pursuer.start, (8, 1))
    ]
    for _ in range(round(corner_policy.report["arrival_bound"] / 0.01)):
        assert corner_policy.certified(states).all()
        states[:, :2] += 0.01 * corner_policy.velocity(states)
        if not len(states := states[scenario.target.distance(states[:, :2]) > 0]):
            return
    pytest.fail("the point did not arrive")


def drop_the_last_leg(first, second, legs):
    del legs[1:]


def drop_the_first_leg(first, second, legs):
    del legs[0]


def move_the_gate(first, second, legs):
    first["gate"]["center"][0] += 0.02


def shrink_the_entry(first, second, legs):
    second["entry"]["radius"] *= 0.95


def lead_back(first, second, legs):
    first["onward"] = 0


def lead_nowhere(first, second, legs):
    first["onward"] = None


def end_without_a_gate(first, second, legs):
    first["gate"] = first["onward"] = None


def leave_no_time_to_turn(first, second, legs):
    second["opening"] -= 0.01


def widen_the_cone(first, second, legs):
    first["gate"]["spread"] += 0.2


def understate_the_corner(first, second, legs):
    second["entry"]["heading"] = first["gate"]["heading"]


def change_the_pursuer(first, second, legs):
    second["origin"]["radius"] *= 0.99


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (drop_the_last_leg, "onward must be an integer from 0 to 0"),
        (drop_the_first_leg, "no certificate covers the start"),
        (move_the_gate, "outside the next leg's entry"),
        (shrink_the_entry, "outside the next leg's entry"),
        (lead_back, "no later leg"),
        (lead_nowhere, "no later leg"),
        (end_without_a_gate, "does not end inside the target"),
        (leave_no_time_to_turn, "no time to stop and turn"),
        (widen_the_cone, "no time to stop and turn"),
        (understate_the_corner, "entry heading"),
        (change_the_pursuer, "another pursuer"),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_a_broken_join_is_refused(corner_policy, edit, cause):
    document = json.loads(corner_policy.to_json())
    edit(*document["certificates"][:2], document["certificates"])
    with pytest.raises((ProofError, InputError), match=cause):
        parse_policy(json.dumps(document))
