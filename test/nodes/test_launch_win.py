"""sim.launch.py: the evader wins burger.yaml, given by its packaged name."""

import sys
import unittest
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parent))  # as pytest does, but launch_test does not
from launch_support import BURGER, ProbingCase, launch_testing, launched
from ros_checks import check_win

from pe_density_ros import load_scenario


@pytest.mark.launch_test
def generate_test_description():
    return launched(
        "sim.launch.py",
        scenario="burger",
        enabled="false",
        real_time_factor="20",
        pose_timeout="60",
    )


class TestRunning(ProbingCase):
    def test_the_evader_wins(self, domain):
        check_win(self.probe(domain), load_scenario(BURGER))


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_exit_codes(self, proc_info):
        launch_testing.asserts.assertExitCodes(proc_info)
