"""robot.launch.py: the driver is told zero on disable, and when the controller is killed."""

import os
import signal
import sys
import unittest
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parent))  # as pytest does, but launch_test does not
from launch_support import BURGER, ProbingCase, launch_testing, launched  # isort: skip
from ament_index_python.packages import get_packages_with_prefixes
from ros_checks import SOLVING, check_stop
from ros_probe import FakeRobot, moving

from pe_density_ros import load_scenario


@pytest.mark.launch_test
def generate_test_description():
    # Asking for an RViz that is not installed must leave the rest as it is.
    rviz = "rviz2" not in get_packages_with_prefixes()
    return launched("robot.launch.py", scenario=str(BURGER), rviz=str(rviz))


class TestRunning(ProbingCase):
    def test_the_robot_stops(self, domain, proc_info):
        probe, scenario = self.probe(domain), load_scenario(BURGER)
        FakeRobot(probe, "evader/odom", scenario.evader.start).obeys("cmd_vel")
        FakeRobot(probe, "pursuer/odom", scenario.pursuer.start)
        commands = probe.watch("cmd_vel")
        probe.until(lambda: probe.status().get("verdict") == "certified", "a policy", SOLVING)
        probe.stops(commands)
        assert not any(map(moving, commands))

        probe.set("controller", "enabled", True)
        check_stop(probe, commands, lambda: probe.set("controller", "enabled", False))
        probe.set("controller", "enabled", True)
        (controller,) = launch_testing.util.resolveProcesses(
            proc_info, process="controller_node", cmd_args=None
        )
        pid = controller.process_details["pid"]
        check_stop(probe, commands, lambda: os.kill(pid, signal.SIGKILL))
        probe.says("no command on /cmd_vel_in", name="watchdog")


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_exit_codes(self, proc_info):
        launch_testing.asserts.assertExitCodes(proc_info, [0], "watchdog_node")
