"""navigation.launch.py, on TF and the map topic: a goal waits until the pursuer moves away."""

import sys
import unittest
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parent))  # as pytest does, but launch_test does not
from launch_support import ProbingCase, launch_testing, launched  # isort: skip
from goal_checks import KITCHEN, Goals, check_waiting_for_a_pursuer

from pe_density_ros.files import data_path


@pytest.mark.launch_test
def generate_test_description():
    scenario = str(data_path("config", "navigation", "turtlebot3.yaml"))
    return launched(
        "navigation.launch.py", scenario=scenario, pursuer_frame="pursuer/base_link", rviz="false"
    )


class TestRunning(ProbingCase):
    def test_a_goal_with_a_pursuer_on_it(self, domain):
        pytest.importorskip("tf2_ros")
        from fake_nav2 import in_the_house

        probe = self.probe(domain)
        robots = in_the_house(probe, (1.2, 1.4), KITCHEN, "cmd_vel")
        check_waiting_for_a_pursuer(probe, Goals(probe), robots, KITCHEN, away=(7.0, 5.0))


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_exit_codes(self, proc_info):
        launch_testing.asserts.assertExitCodes(proc_info)
