import functools
import gzip
import logging
from pathlib import Path

import pytest
from threadpoolctl import threadpool_limits

from pe_density_ros import (
    load_scenario,
    scenario_from_parameters,
    scenario_to_parameters,
    synthesize,
)
from pe_density_ros.files import data_path
from pe_density_ros.policy.file import parse_policy
from pe_density_ros.scenarios.keys import ROBOT_KEYS

CORNER = {
    "arena": {"vertices": [0, 0, 2, 0, 2, 2, 0, 2], "obstacles": [0.3, 1.0, 0.45]},
    "target": {"center": [0.35, 1.7], "radius": 0.15},
    "capture_radius": 0.2,
    "evader": {"model": "turtlebot3_burger", "start": [0.35, 0.3], "start_radius": 0.03},
    "pursuer": {"start": [1.8, 1.0], "start_radius": 0.03, "max_speed": 0.05},
}


def pytest_collection_modifyitems(items):
    """Workers steal from the end, so this way one worker solves the paper's slow games, once."""
    first = ("test_paper_games.py", "test_shipped_games[paper_middle]")
    items.sort(key=lambda item: not any(name in item.nodeid for name in first))


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """As in `synthesize`, so that a solver called directly rounds in the same way."""
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)

    with threadpool_limits(1):
        yield


@pytest.fixture
def caplog(caplog, monkeypatch):
    """With launch_testing installed, no logger passes its records on unless it is told to."""
    for name, logger in logging.root.manager.loggerDict.items():
        if name.startswith("pe_density_ros") and isinstance(logger, logging.Logger):
            monkeypatch.setattr(logger, "propagate", True)
    return caplog


@pytest.fixture(scope="session")
def burger_scenario():
    return load_scenario(data_path("config", "burger.yaml"))


@pytest.fixture(scope="session")
def burger_policy(burger_scenario):
    policy = synthesize(burger_scenario)
    assert policy.verdict == "certified"
    return policy


@pytest.fixture(scope="session")
def point_policy(burger_scenario):
    """The same game for a point whose poses are late and noisy."""
    keys = scenario_to_parameters(burger_scenario)
    keys = {key: value for key, value in keys.items() if key not in {k.name for k in ROBOT_KEYS}}
    point = {"evader.model": "point", "evader.max_speed": 0.11}
    policy = synthesize(scenario_from_parameters(keys | point))
    assert policy.verdict == "certified"
    return policy


@pytest.fixture(scope="session")
def corner_policy():
    """A Burger whose way round an obstacle is too sharp for one leg."""
    policy = synthesize(scenario_from_parameters(CORNER))
    assert policy.verdict == "certified" and policy.report["legs"] > 1
    return policy


@pytest.fixture(scope="session")
def house_policy(shipped):
    """A Burger on a map, whose proof needs a wall to hinder the pursuer."""
    policy = shipped("house")
    assert policy.verdict == "certified" and any(
        c.pursuits[0].round_walls for c in policy.certificates
    )
    return policy


@pytest.fixture(scope="session")
def released():
    """A stored policy from test/policy/fixtures, by name."""

    @functools.cache
    def policy(name):
        file = Path(__file__).parent / "policy" / "fixtures" / f"{name}.json.gz"
        return parse_policy(gzip.decompress(file.read_bytes()).decode())

    return policy


@pytest.fixture(scope="session")
def burger_policy_file(burger_policy, tmp_path_factory):
    path = tmp_path_factory.mktemp("policy") / "burger.policy.json"
    burger_policy.save(path)
    return path


@pytest.fixture(scope="session")
def shipped(burger_policy):
    """The policy for a shipped scenario, by name, synthesised once."""

    @functools.cache
    def policy(name):
        if name == "burger":
            return burger_policy
        scenario = load_scenario(data_path("config", f"{name}.yaml"))
        return synthesize(scenario, time_budget=1800.0)  # so that a busy machine changes nothing

    return policy
