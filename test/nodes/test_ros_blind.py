"""Poses that lie, and the status that says whether the robot is ready."""

import math
from types import SimpleNamespace

import pytest

pytest.importorskip("rclpy")
import rclpy
from geometry_msgs.msg import TransformStamped, TwistStamped
from ros_checks import start_again
from ros_probe import FakeRobot, moving, velocity

from pe_density_ros.nodes.support import delivery
from pe_density_ros.nodes.support.commands import seconds

pytestmark = pytest.mark.ros


def commanded_travel(commands):
    times = [seconds(command.header.stamp) for command in commands]
    return sum(abs(velocity(c)[0]) * (b - a) for c, a, b in zip(commands, times, times[1:]))


def test_a_pose_that_lies_stops_the_robot_until_it_is_enabled_again(
    processes, probe, robots, burger_policy_file, burger_scenario
):
    processes.node("controller", policy_file=burger_policy_file, enabled=True)
    evader = robots.evader

    def freeze():
        evader.stuck = True

    def flip():
        evader.heading += math.pi

    for fault, word in ((freeze, "frozen"), (flip, "180")):
        probe.sends(robots.commands, lambda command: velocity(command)[0])
        start = len(robots.commands)
        fault()
        assert probe.says(word, state="mismatch")["covered"] == "False"
        probe.stops(robots.commands)
        assert commanded_travel(robots.commands[start:]) < 0.3
        evader.stuck = False
        probe.spin(0.5)
        probe.says(state="mismatch")
        start_again(probe, robots, burger_scenario)
    probe.says(state="driving")


def test_a_second_publisher_is_named(processes, probe, robots, burger_policy_file):
    processes.node("controller", policy_file=burger_policy_file)
    probe.node.create_publisher(TwistStamped, "evader/cmd_vel", 1)
    probe.says("/evader/cmd_vel has another publisher: probe", state="disabled")


def test_a_hidden_pursuer_stays_missing(processes, probe, robots, burger_policy_file):
    processes.node("controller", policy_file=burger_policy_file, enabled=True)
    probe.drives(robots.commands)
    pursuer, home = robots.pursuer, robots.pursuer.position
    pursuer.position, pursuer.quaternion = (0.0, 0.0), (0.0,) * 4
    probe.says("pursuer pose is missing", "hidden", state="no_pose")
    probe.stops(robots.commands)
    start = len(robots.commands)
    probe.spin(1.5)
    assert not any(map(moving, robots.commands[start:]))
    pursuer.position, pursuer.quaternion = home, None
    probe.drives(robots.commands)


def unstamped(message):
    message.header.stamp.sec = message.header.stamp.nanosec = 0


@pytest.mark.parametrize(
    ("robot", "field", "value", "word"),
    [("pursuer", "distort", unstamped, "stamp"), ("evader", "skew", 0.2, "future")],
)
def test_a_pose_whose_age_cannot_be_checked_is_not_covered(
    processes, probe, robots, burger_policy_file, robot, field, value, word
):
    setattr(getattr(robots, robot), field, value)
    processes.node("controller", policy_file=burger_policy_file)
    probe.says(verdict="certified")
    assert word in probe.says(word, ready="False")[f"{robot}_pose"]  # once the poses have come
    probe.set("controller", "enabled", True)
    probe.says("not covered", word)
    probe.spin(1.0)
    under_way = [
        s for s in probe.statuses["controller"] if s.get("state") in ("driving", "turning")
    ]
    assert {status["covered"] for status in under_way} == {"False"}


def test_a_disabled_controller_shows_what_it_lacks(
    processes, probe, burger_policy_file, burger_scenario
):
    processes.node("controller")
    status = probe.says("no policy", "nothing publishes /evader/odom", "nothing listens")
    assert (status["state"], status["ready"]) == ("disabled", "False")
    assert "has not arrived" in status["pursuer_pose"]

    probe.set("controller", "policy_file", str(burger_policy_file))
    x, y = burger_scenario.evader.start
    evader = FakeRobot(probe, "evader/odom", (x, y), kind=TransformStamped)
    pursuer = FakeRobot(probe, "pursuer/odom", (x + 0.35, y))
    probe.says("outside the proved region", policy="ok", evader_pose="ok", start_proved="False")
    pursuer.position = burger_scenario.pursuer.start
    probe.says("nothing listens on /evader/cmd_vel", start_proved="True", ready="False")
    evader.obeys("evader/cmd_vel")
    probe.says("ready", state="disabled", ready="True", cmd_vel_listeners="robot")


def test_it_waits_until_its_commands_can_reach_the_robot(
    processes, probe, burger_policy_file, burger_scenario
):
    inward = ("-r", "evader/cmd_vel:=cmd_vel_in")
    processes.node("controller", *inward, policy_file=burger_policy_file, enabled=True)
    evader = FakeRobot(probe, "evader/odom", burger_scenario.evader.start)
    FakeRobot(probe, "pursuer/odom", burger_scenario.pursuer.start)
    probe.says("nothing listens on /cmd_vel_in", state="no_listener")
    processes.node("watchdog")
    probe.says("nothing listens to /watchdog", state="no_listener", ready="False")
    evader.obeys("cmd_vel")
    probe.says(state="driving")


def test_a_user_s_own_node_called_watchdog_only_delays_the_start(
    processes, probe, robots, burger_policy_file
):
    namesake = rclpy.create_node("watchdog", context=probe.context)
    namesake.create_subscription(TwistStamped, "evader/cmd_vel", lambda _: None, 1)
    processes.node("controller", policy_file=burger_policy_file)
    probe.says("/watchdog has yet to report", ready="False")
    probe.says("ready", ready="True")


def test_a_listener_with_no_name_yet_only_delays_the_start(monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: now)
    output = SimpleNamespace(topic="/t", listeners=[], watchdogs=set(), check_peers=lambda: None)
    monkeypatch.setattr(delivery, "time", clock)
    now, faults = 0.0, []
    watch = delivery.Delivery(SimpleNamespace(create_subscription=lambda *_: None), output)
    unnamed = ["_NODE_NAME_UNKNOWN_"]
    for time, listeners in ((50, []), (51, unnamed), (52, unnamed), (54, unnamed)):
        now, output.listeners = time, listeners
        watch.check_peers()
        faults.append(watch.fault)
    assert faults[0] == "nothing listens on /t" and faults[3] == ""
    assert all("has yet to give its name" in fault for fault in faults[1:3])


def test_slow_odometry_does_not_flood_the_status(
    processes, probe, burger_policy_file, burger_scenario
):
    processes.node("controller", policy_file=burger_policy_file, enabled=True)
    FakeRobot(probe, "evader/odom", burger_scenario.evader.start, rate=20).obeys("evader/cmd_vel")
    # Some steps then find a pose older than loop.delay, and some do not.
    FakeRobot(probe, "pursuer/odom", burger_scenario.pursuer.start, rate=20).skew = -0.035
    commands = probe.watch("evader/cmd_vel")
    probe.says("not covered")
    before = len(probe.statuses["controller"])
    first = seconds(commands[-1].header.stamp)
    probe.until(lambda: seconds(commands[-1].header.stamp) > first + 3.0, "three seconds")
    statuses = len(probe.statuses["controller"]) - before
    assert statuses <= 6 + 4 * (seconds(commands[-1].header.stamp) - first)


def test_y_up_poses_millimetres_and_future_stamps_are_named(
    processes, probe, robots, burger_policy_file, burger_scenario
):
    processes.node("controller", policy_file=burger_policy_file)
    evader, (x, y) = robots.evader, burger_scenario.evader.start
    for field, value, word in (
        ("quaternion", (math.cos(0.6), 0.0, math.sin(0.6), 0.0), "y-up"),
        ("position", (1000 * x, 1000 * y), "millimetres"),
        ("skew", 2.0, "stamped in the future"),
    ):
        probe.says(ready="True")
        before = getattr(evader, field)
        setattr(evader, field, value)
        assert "not finite" not in probe.says(word, ready="False")["message"]
        setattr(evader, field, before)


def test_a_node_s_own_section_applies_in_a_namespace(processes, probe, tmp_path):
    (file := tmp_path / "params.yaml").write_text(
        "watchdog:\n  ros__parameters: {timeout: 0.1}\n"
        "controller:\n  ros__parameters: {pose_timeout: 2}\n"
    )
    for name in ("watchdog", "controller"):
        processes.node(name, "-r", "__ns:=/lab/tb3", "--params-file", file)
    assert probe.get("lab/tb3/watchdog", "timeout") == 0.1
    assert probe.get("lab/tb3/controller", "pose_timeout") == 2.0
