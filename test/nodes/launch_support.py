"""Runs the package's own launch files under launch_testing, in a ROS domain of their own."""

import contextlib
import unittest

import pytest

# Our launch/ folder imports as an empty `launch`, so that name proves nothing.
pytest.importorskip("launch_testing", reason="launch_testing comes with a ROS 2 installation")

import launch_testing
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription, RegisterEventHandler, SetEnvironmentVariable
from launch.event_handlers import OnShutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource
from ros_probe import Probe

from pe_density_ros.files import data_path
from pe_density_ros.nodes.support.processes.domain import private_domain

BURGER = data_path("config", "burger.yaml")


def launched(file, **arguments):
    """A test description for one launch file. Tests get `domain` as an argument."""
    stack = contextlib.ExitStack()
    domain = stack.enter_context(private_domain())
    source = PythonLaunchDescriptionSource(str(data_path("launch", file)))
    actions = [
        *(SetEnvironmentVariable(name, value) for name, value in domain.items()),
        RegisterEventHandler(OnShutdown(on_shutdown=lambda event, context: stack.close())),
        IncludeLaunchDescription(
            source, launch_arguments=(arguments | {"enable_stamped_cmd_vel": "true"}).items()
        ),
        launch_testing.actions.ReadyToTest(),
    ]
    return LaunchDescription(actions), {"domain": domain}


class ProbingCase(unittest.TestCase):
    def probe(self, domain):
        probe = Probe(domain)
        self.addCleanup(probe.close)
        return probe
