"""Policies as released, which every later release must read, check and steer by unchanged.

Never regenerate a fixture. Add one for each new format version, and each new kind of proof.
"""

import gzip
import json
from dataclasses import replace
from pathlib import Path

import pytest

from pe_density_ros import load_scenario, scenario_from_parameters, scenario_to_parameters
from pe_density_ros.control.command import State
from pe_density_ros.control.policies import Policies
from pe_density_ros.files import packaged_scenarios
from pe_density_ros.policy.file import VERSION, parse_policy

FIXTURES = Path(__file__).parent / "fixtures"
EXPECTED = json.loads((FIXTURES / "expected.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_a_released_policy_keeps_its_meaning(name):
    stored = parse_policy(gzip.decompress((FIXTURES / f"{name}.json.gz").read_bytes()).decode())
    expected = EXPECTED[name]
    for policy in (stored, parse_policy(stored.to_json())):
        assert policy.verdict == expected["verdict"]
        assert policy.certified_pursuer_speed == expected["certified_pursuer_speed"]
        assert policy.velocity([expected["state"]])[0] == pytest.approx(expected["velocity"])


def test_every_format_version_has_a_fixture():
    versions = {name.partition("_")[0] for name in EXPECTED}
    assert versions == {f"v{version}" for version in range(1, VERSION + 1)}


@pytest.mark.parametrize("name", ["v2_burger", "v2_pack"])
def test_a_policy_with_no_map_serves_its_scenario_whatever_the_footprint(released, name):
    policy, scenario = released(name), load_scenario(packaged_scenarios()[name[3:]])
    assert (policy.keys["evader.footprint"], scenario.evader.robot.footprint) == (0.105, 0.124)
    assert policy.differences(scenario) == "" and policy.own_form(scenario) == policy.scenario
    assert chosen(policy, scenario) is policy
    wider = replace(scenario, capture_radius=0.4)
    assert policy.differences(wider) == "capture_radius (0.3 in the policy, not 0.4)"
    assert chosen(policy, wider).state is State.OUTDATED


def test_a_policy_on_a_map_serves_only_the_footprint_that_it_was_proved_with(released):
    policy = released("v2_house")
    keys = {key: value for key, value in policy.keys.items() if key != "evader.footprint"}
    scenario = scenario_from_parameters(keys)
    assert policy.differences(scenario) == "evader.footprint (0.105 in the policy, not 0.124)"
    stop = chosen(policy, scenario)
    assert stop.state is State.OUTDATED
    assert "evader.footprint 0.105, and the game has 0.124" in stop.reason
    assert chosen(policy, scenario_from_parameters(keys | {"evader.footprint": 0.105})) is policy


def chosen(policy, scenario):
    """What a controller that holds the policy goes by, once the scenario is stated."""
    policies = Policies()
    policies.stated = scenario_to_parameters(scenario)
    assert policies.offer(policy, allow_uncertified=False) is None
    return policies.choose()
