"""The controller on one host; the robot, its watchdog and the synthesis on another."""

import math
import signal
import time
from pathlib import Path

import pytest
from two_hosts import two_hosts

from pe_density_ros.files import data_path

pytestmark = pytest.mark.ros


def until(condition, what, timeout=600):
    deadline = time.monotonic() + timeout
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)


@pytest.fixture
def link():
    with two_hosts() as made:
        yield made


def test_the_robot_drives_under_loss_and_stops_when_cut_off(link, processes, burger_scenario):
    robot, laptop, scenario = link.robot, link.laptop, data_path("config", "burger.yaml")
    link.lose(10)
    processes.node("synthesis", scenario_file=scenario, host=robot)
    # A pursuer that stands still leaves time for all the stops within one game.
    processes.node("sim", scenario_file=scenario, host=robot, real_time_factor=0.5)
    watchdog = processes.node(
        "watchdog", "-r", "cmd_vel:=evader/cmd_vel", host=robot, use_sim_time=True
    )
    observer = processes.python(Path(__file__).with_name("two_hosts_observer.py"), host=robot)
    controller = processes.node(
        "controller",
        "-r",
        "evader/cmd_vel:=cmd_vel_in",
        host=laptop,
        enabled=True,
        allow_uncertified=True,  # the proof need not cover setting off again half way
        use_sim_time=True,
    )

    def latest():
        """The last ten reports of x, y, speed and the size of the command."""
        lines = observer.output.split("\n")[-11:-1]
        return [[float(word) for word in line.split()[1:]] for line in lines if line[:5] == "robot"]

    def driving():
        return (reports := latest()) and all(speed > 0.05 for _, _, speed, _ in reports)

    def standing():
        return all(speed < 1e-3 and told == 0 for _, _, speed, told in latest())

    until(driving, "the robot to drive")
    assert "took the policy from /policy: certified" in controller.output
    assert link.dropped() > 0

    link.lose(100)
    until(standing, "the watchdog to stop the robot", 60)
    until(lambda: "no command on /cmd_vel_in" in watchdog.output, "its reason", 60)
    link.lose(10)
    until(driving, "the robot to drive on", 120)

    controller.signal(signal.SIGKILL)
    until(standing, "the watchdog to stop the robot", 60)
    here = latest()[-1][:2]
    assert math.dist(here, burger_scenario.evader.start) > 0.02
    assert burger_scenario.target.distance(here) > 0, "it was the arrival that stopped it"


def test_a_policy_of_ten_megabytes_crosses_a_lossy_link(link, processes, burger_policy_file):
    link.lose(10)
    prelude = f"""
from pe_density_ros.nodes.synthesis_node import Solution, SynthesisNode
text = open({str(burger_policy_file)!r}).read().ljust(10**7)
start = SynthesisNode.__init__
def publish_at_once(self, *args):
    start(self, *args)
    self._deliver(Solution("padded", None, text))
SynthesisNode.__init__ = publish_at_once
"""
    processes.node("synthesis", host=link.robot, prelude=prelude)
    controller = processes.node("controller", host=link.laptop)
    until(lambda: "took the policy" in controller.output, "the policy", 180)
    assert link.dropped() > 300
