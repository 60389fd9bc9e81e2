"""sim.launch.py map:=FILE: a goal in a wall, then goal after goal from measured starts."""

import sys
import unittest
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parent))  # as pytest does, but launch_test does not
from launch_support import ProbingCase, launch_testing, launched  # isort: skip
from goal_checks import Goals, check_a_goal_in_a_wall, check_goal_after_goal
from nav_msgs.msg import Odometry

from pe_density_ros.files import data_path


@pytest.mark.launch_test
def generate_test_description():
    house = str(data_path("config", "maps", "house.yaml"))
    return launched("sim.launch.py", map=house, real_time_factor="4", pose_timeout="60")


class TestRunning(ProbingCase):
    def test_goals(self, domain):
        probe = self.probe(domain)
        goals, odometry = Goals(probe), probe.watch("evader/odom", Odometry)
        check_a_goal_in_a_wall(probe, goals, probe.watch("evader/cmd_vel"))
        check_goal_after_goal(probe, goals, odometry)


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_exit_codes(self, proc_info):
        launch_testing.asserts.assertExitCodes(proc_info)
