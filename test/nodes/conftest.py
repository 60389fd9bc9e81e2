"""Fixtures for tests over real ROS 2 processes. Those that use them skip without rclpy."""

import importlib.util
from contextlib import closing
from types import SimpleNamespace

import pytest
from ros_processes import Processes

from pe_density_ros.nodes.support.processes.domain import private_domain

# launch_testing's plugin takes a module that skips itself as a reason to skip its whole folder.
if importlib.util.find_spec("launch_testing"):
    from ament_index_python.packages import get_packages_with_prefixes

    if "pe_density_ros" not in get_packages_with_prefixes():  # they need a build by colcon
        collect_ignore_glob = ["test_launch_*.py"]


@pytest.fixture
def processes(tmp_path):
    pytest.importorskip("rclpy")
    with private_domain() as domain, closing(Processes(domain, tmp_path)) as started:
        yield started


@pytest.fixture
def probe(processes):
    from ros_probe import Probe

    with closing(Probe(processes.environment)) as node:
        yield node


@pytest.fixture
def robots(probe, burger_scenario):
    """Both robots on their starts, of which the evader obeys, and a list of its commands."""
    from ros_probe import FakeRobot

    evader = FakeRobot(probe, "evader/odom", burger_scenario.evader.start)
    return SimpleNamespace(
        evader=evader.obeys("evader/cmd_vel"),
        pursuer=FakeRobot(probe, "pursuer/odom", burger_scenario.pursuer.start),
        commands=probe.watch("evader/cmd_vel"),
    )
