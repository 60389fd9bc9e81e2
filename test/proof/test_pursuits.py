"""Every pursuer has its own part of a proof, and all are slowed in proportion."""

import json
from fractions import Fraction

import numpy as np
import pytest

from pe_density_ros import InputError, ProofError, scenario_from_parameters, synthesize
from pe_density_ros import scenario_to_parameters as parameters
from pe_density_ros.policy.file import parse_policy

NAMES = ("front", "left", "rear")


@pytest.fixture(scope="module")
def pack(shipped):
    return shipped("pack")


def start(scenario):
    return np.ravel([scenario.evader.start, *(each.start for each in scenario.pursuers)])


def test_the_file_alone_passes(pack):
    assert parse_policy(pack.to_json()).verdict == "certified"
    assert pack.certified_pursuer_speed == pack.scenario.fastest_pursuer == 0.115


@pytest.mark.parametrize("name", NAMES)
def test_one_pursuer_moved_or_made_faster(pack, name):
    for key, value in (("start", [0.0, -1.0]), ("max_speed", 0.3)):
        document = json.loads(pack.to_json())
        document["scenario"][f"pursuers.{name}.{key}"] = value
        document["certified_pursuer_speed"] = 0.3 if key == "max_speed" else 0.115
        with pytest.raises(ProofError, match=r"origin|'capture"):
            parse_policy(json.dumps(document))


def test_a_leg_that_forgets_a_pursuer(pack):
    document = json.loads(pack.to_json())
    document["certificates"][-1]["others"].pop()
    with pytest.raises(InputError, match="one item for each pursuer"):
        parse_policy(json.dumps(document))


def test_any_one_pursuer_out_of_place_ends_the_proof(pack):
    state = start(pack.scenario)
    assert pack.may_start(state).all() and pack.steer(*state, 0).proved
    for column in (2, 4, 6):
        moved = state.copy()
        moved[column : column + 2] = (1.5, -1.5)
        assert not pack.certified(moved).any()
        assert not pack.steer(*moved, keep=0).proved
    with pytest.raises(InputError, match=r"\(N, 8\)"):
        pack.velocity([state[:4]])


def test_too_fast_a_pack_is_proved_slowed_in_proportion_and_the_first_is_named(pack):
    game = parameters(pack.scenario)
    faster = {
        f"pursuers.{name}.max_speed": 2 * game[f"pursuers.{name}.max_speed"] for name in NAMES
    }
    policy = synthesize(scenario_from_parameters(game | faster), looks=0)
    speed, scenario = policy.certified_pursuer_speed, policy.scenario
    assert policy.verdict == "unknown" and 0.115 <= speed < 0.23
    assert any(
        f"lower pursuers.{name}.max_speed" in policy.report["summary"].lower() for name in NAMES
    )
    for own, pursuer in zip(scenario.pursuer_speeds(speed), scenario.pursuers):
        exact = Fraction(speed) * Fraction(pursuer.max_speed) / Fraction(0.23)
        assert exact <= own < exact + 1e-15
    assert parse_policy(policy.to_json()).certified_pursuer_speed == speed
