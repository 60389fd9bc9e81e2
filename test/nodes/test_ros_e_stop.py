"""Stopping every robot at once."""

import signal
from types import SimpleNamespace

import pytest

pytest.importorskip("rclpy")
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from ros_checks import check_stop
from ros_probe import FakeRobot, moving
from std_msgs.msg import Bool, Empty

from pe_density_ros.nodes.support.shell import LATCHED

pytestmark = pytest.mark.ros

NODES = ("controller", "pursuer", "watchdog")


@pytest.fixture
def floor(processes, probe, burger_policy_file, burger_scenario):
    """The nodes as robot.launch.py starts them, and what each of the three sends."""

    def start():
        inward = ("-r", "evader/cmd_vel:=cmd_vel_in")
        game = {"policy_file": burger_policy_file}
        FakeRobot(probe, "evader/odom", burger_scenario.evader.start).obeys("cmd_vel")
        FakeRobot(probe, "pursuer/odom", burger_scenario.pursuer.start)
        processes.node("watchdog")
        processes.node("pursuer", *inward, wait_for_evader=True, **game)
        nodes = SimpleNamespace(
            controller=processes.node("controller", *inward, **game),
            sent=[probe.watch(topic) for topic in ("cmd_vel_in", "pursuer/cmd_vel", "cmd_vel")],
        )
        # As the probe listens too, the controller would not wait to find the watchdog.
        probe.says(name="watchdog", hears="True", cmd_vel_listeners="probe, robot")
        return nodes

    return start


def all_stay_still(probe, sent):
    for commands in sent:
        probe.stops(commands)
    starts = [len(commands) for commands in sent]
    probe.spin(0.7)
    assert not any(any(map(moving, each[start:])) for each, start in zip(sent, starts))


def press(probe, publisher, pressed):
    """Said over and over, as a best-effort publisher has to, until all three have heard."""
    timer = probe.node.create_timer(0.05, lambda: publisher.publish(Bool(data=pressed)))
    for name in NODES:
        probe.says("is pressed" if pressed else "was released", name=name)
    timer.cancel()


def test_e_stop_latches_in_all_three_until_released_and_enabled(probe, floor):
    sent = floor().sent
    probe.says(ready="True")
    probe.set("controller", "enabled", True)
    for reliability in (ReliabilityPolicy.BEST_EFFORT, ReliabilityPolicy.RELIABLE):
        qos = QoSProfile(depth=1, reliability=reliability, durability=DurabilityPolicy.VOLATILE)
        button = probe.node.create_publisher(Bool, "e_stop", qos)
        for commands in sent:
            probe.drives(commands)
        press(probe, button, True)
        all_stay_still(probe, sent)
        probe.set("controller", "enabled", True)
        all_stay_still(probe, sent)
        press(probe, button, False)
        all_stay_still(probe, sent)
        probe.set("controller", "enabled", True)
    for commands in sent:
        probe.drives(commands)


def test_a_press_that_reaches_one_node_stops_them_all(probe, floor):
    sent = floor().sent
    word = probe.watch("e_stop/heard", Empty)
    other_node = probe.node.create_publisher(Empty, "e_stop/heard", 1)
    probe.says(ready="True")
    probe.set("controller", "enabled", True)
    for commands in sent:
        probe.drives(commands)
    probe.until(lambda: other_node.get_subscription_count() > len(NODES), "all to listen")
    other_node.publish(Empty())
    for name in NODES:
        probe.says("e_stop", name=name)
    all_stay_still(probe, sent)
    assert len(word) == 1

    press(probe, probe.node.create_publisher(Bool, "e_stop", 1), True)
    probe.until(lambda: len(word) == 1 + len(NODES), "word from each node")


def test_a_latched_press_holds_nodes_that_start_later(probe, floor):
    probe.node.create_publisher(Bool, "e_stop", LATCHED).publish(Bool(data=True))
    sent = floor().sent
    for name in NODES:
        probe.says("is pressed", name=name)
    probe.says(verdict="certified")
    probe.set("controller", "enabled", True)
    all_stay_still(probe, sent)
    assert not any(moving(command) for commands in sent for command in commands)


def test_the_pursuer_moves_only_while_the_evader_is_driven(probe, floor):
    nodes = floor()
    chase = nodes.sent[1]
    probe.says(ready="True")
    probe.says("waiting for the evader: disabled", name="pursuer")
    assert not any(map(moving, chase))
    for cause in (
        lambda: probe.set("controller", "enabled", False),
        lambda: nodes.controller.signal(signal.SIGKILL),
    ):
        probe.set("controller", "enabled", True)
        check_stop(probe, chase, cause)
    probe.says("fallen silent", name="pursuer")
