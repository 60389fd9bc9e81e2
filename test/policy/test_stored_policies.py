"""Policies as released, which every later release must read, check and steer by unchanged.

Never regenerate a fixture. Add one for each new format version, and each new kind of proof.
"""

import gzip
import json
from pathlib import Path

import pytest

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
