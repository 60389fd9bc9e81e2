"""Operating the controller: policies, poses, parameters, and what it reports."""

import json
import math
import signal
import sys

import numpy as np
import pytest

pytest.importorskip("rclpy")
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist
from rcl_interfaces.srv import DescribeParameters
from ros_checks import start_again
from ros_probe import FakeRobot, moving, velocity
from ros_processes import Trap, alive, children_of
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from pe_density_ros import synthesize
from pe_density_ros.control.wheels import wheel_command
from pe_density_ros.nodes.support.declarations import CONTROLLER
from pe_density_ros.nodes.support.shell import LATCHED
from pe_density_ros.policy.file import MAX_POLICY_BYTES

pytestmark = pytest.mark.ros


@pytest.fixture
def v1_policy(released):
    """Its command depends on the latest pose alone, so it shows which pose the node has."""
    return released("v1_burger")


@pytest.fixture
def v1_policy_file(v1_policy, tmp_path):
    v1_policy.save(tmp_path / "v1.json")
    return tmp_path / "v1.json"


def expected_command(policy, heading):
    scenario = policy.scenario
    ahead = scenario.evader.offset * np.array([math.cos(heading), math.sin(heading)])
    ((ux, uy),) = policy.velocity([[*(scenario.evader.start + ahead), *scenario.pursuer.start]])
    v, turn = wheel_command(scenario.evader.robot, heading, ux, uy)
    return pytest.approx((v, 0.0, turn), abs=0.011)


def first_move(probe, commands):
    return velocity(probe.until(lambda: next(filter(moving, commands), None), "a move"))


def test_bad_policies_are_refused_and_the_one_in_use_is_kept(processes, probe, robots, v1_policy):
    controller = processes.node("controller", enabled=True)
    good = v1_policy.to_json()
    document = json.loads(good)
    unproved = json.dumps(document | {"certified_pursuer_speed": None, "verdict": "unknown"})
    document["scenario"]["capture_radius"] *= 2
    publisher = probe.node.create_publisher(String, "policy", LATCHED)

    publisher.publish(String(data=unproved))
    probe.says("allow_uncertified", state="uncertified")
    assert not any(map(moving, robots.commands))
    publisher.publish(String(data=good))
    probe.drives(robots.commands)
    for count, (text, word) in enumerate(
        [
            ("", "JSON"),
            (good[: len(good) // 2], "JSON"),
            (json.dumps(document), "keeping the one in use"),
            (unproved, "verdict is unknown"),
            (" " * (MAX_POLICY_BYTES + 1), "too large"),
        ],
        start=2,
    ):
        publisher.publish(String(data=text))
        probe.says("refused the policy", word, policies_refused=str(count), policies_taken="1")
        probe.drives(robots.commands)
        start_again(probe, robots, v1_policy.scenario)
    assert first_move(probe, robots.commands) == expected_command(v1_policy, 0.0)
    assert not children_of(controller.pid)


def test_a_check_that_hangs_neither_stalls_the_loop_nor_lasts_for_ever(
    processes, probe, robots, burger_policy_file, tmp_path
):
    trap = Trap(tmp_path)
    controller = processes.node(
        "controller", policy_file=burger_policy_file, enabled=True, prelude=trap.prelude
    )
    probe.drives(robots.commands)
    trap.set()

    probe.set("controller", "policy_file", str(burger_policy_file))
    checker = probe.until(lambda: children_of(controller.pid), "the checker")
    probe.sends(robots.commands, moving, count=25)
    assert alive(checker)
    probe.set("controller", "check_timeout", 0.1)
    probe.says("check_timeout", policies_refused="1")
    probe.until(lambda: not alive(checker), "the checker to be ended")
    probe.drives(robots.commands)


def test_origins_place_odometry_that_starts_from_zero(
    processes, probe, robots, v1_policy, v1_policy_file
):
    scenario = v1_policy.scenario
    for robot in (robots.evader, robots.pursuer):
        robot.position, robot.frame = (0, 0), "odom"
    processes.node("controller", policy_file=v1_policy_file, enabled=True)
    probe.says("evader_origin", state="bad_pose")
    assert not any(map(moving, robots.commands))

    # Since it was switched on facing +y, the evader has driven 0.2 m and turned right a little.
    probe.set("controller", "enabled", False)
    robots.evader.position, robots.evader.heading, robots.pursuer.frame = (0.2, 0), -0.6, "other"
    x, y = scenario.evader.start
    probe.set("controller", "evader_origin", [x, y - 0.2, math.pi / 2])
    probe.set("controller", "pursuer_origin", f"{[*scenario.pursuer.start, 3]}")
    probe.says(state="disabled")
    probe.set("controller", "enabled", True)
    assert first_move(probe, robots.commands) == expected_command(v1_policy, math.pi / 2 - 0.6)


def test_other_pose_types_and_twist_in_a_namespace(
    processes, probe, v1_policy, v1_policy_file, tmp_path
):
    file = tmp_path / "params.yaml"
    file.write_text(
        "/**:\n  ros__parameters: {enabled: true, pose_timeout: 2, marker_rate: '1e1',"
        " arena: {radius: 2.0}}\n"
    )
    controller = processes.node(
        "controller",
        *("-r", "__ns:=/tb3", "--params-file", file),
        policy_file=v1_policy_file,
        enable_stamped_cmd_vel=False,
    )
    name, scenario = "tb3/controller", v1_policy.scenario
    probe.says("nothing publishes /tb3/evader/odom", "/tb3/pursuer/odom", name=name)
    commands = probe.watch("/tb3/evader/cmd_vel", Twist)
    FakeRobot(probe, "/tb3/evader/odom", scenario.evader.start, -1.0, PoseStamped)
    FakeRobot(probe, "/tb3/pursuer/odom", scenario.pursuer.start, 0.0, PoseWithCovarianceStamped)
    assert first_move(probe, commands) == expected_command(v1_policy, -1.0)
    assert "pose_timeout=2.0" in controller.output and "marker_rate=10.0" in controller.output


def test_the_wrong_message_types_are_named(processes, probe, robots, burger_policy_file):
    controller = processes.node(
        "controller",
        policy_file=burger_policy_file,
        enabled=True,
        enable_stamped_cmd_vel=False,
        pursuer_pose_type="pose_stamped",
    )
    words = ("msg/Twist here", "msg/TwistStamped at node probe", "enable_stamped_cmd_vel:=true")
    probe.says(
        *words, "/pursuer/odom carries nav_msgs/msg/Odometry, not geometry_msgs/msg/PoseStamped"
    )
    assert all(word in controller.output for word in words)


def test_commands_outside_the_proof_are_reported(processes, probe, robots, v1_policy_file):
    home = robots.pursuer.position
    robots.pursuer.position = (robots.evader.position[0] + 0.33, 0.0)
    processes.node("controller", policy_file=v1_policy_file, enabled=True)
    probe.says("allow_uncertified", state="unproved_start")
    assert not any(map(moving, robots.commands))
    probe.set("controller", "allow_uncertified", True)
    assert int(probe.says("not covered", state="fallback")["uncovered_commands"]) > 0

    robots.pursuer.position = home
    probe.says(state="driving", covered="True")
    probe.set("controller", "control_rate", 45)
    probe.says("45 Hz, below the 50 Hz", covered="False")


def test_the_papers_control_law_steers_and_is_reported_as_not_covered(
    processes, probe, robots, burger_scenario, tmp_path
):
    policy = synthesize(burger_scenario, method="paper", rho_degree=2, psi_degree=2)
    policy.save(file := tmp_path / "paper.json")
    processes.node("controller", policy_file=file, enabled=True)
    probe.says("allow_uncertified", state="uncertified")
    assert not any(map(moving, robots.commands))
    probe.set("controller", "allow_uncertified", True)
    words = ("paper, not covered by the proof", "the paper's control law")
    status = probe.says(*words, state="paper", covered="False", verdict="unknown")
    assert int(status["uncovered_commands"]) > 0
    assert first_move(probe, robots.commands)[0] > 0


def test_parameters_are_described_and_checked(processes, probe):
    named = {"origins.front": [1, 2, 3], "pose_types.front": "odometry", "frames.front": ""}
    processes.node("controller", **named)
    request = DescribeParameters.Request(
        names=[spec.name.replace("NAME", "front") for spec in CONTROLLER]
    )
    described = probe.call(DescribeParameters, "/controller/describe_parameters", request)
    by_name = {descriptor.name: descriptor for descriptor in described.descriptors}
    assert len(by_name) == len(CONTROLLER) and all(d.description for d in by_name.values())
    assert by_name["pose_timeout"].floating_point_range[0].to_value == 60.0

    for good in (1, "1e-1", 0.25):
        probe.set("controller", "pose_timeout", good)
    for name, value, word in (
        ("pose_timeout", -1, "0.01 to 60"),
        ("pose_timeout", math.nan, "pose_timeout"),
        ("pose_timeout", None, "deleted"),
        ("pose_timout", 1.0, "did you mean pose_timeout"),
        ("enabled", "maybe", "true or false"),
        ("evader_origin", [1.0, 2.0], "[x, y, yaw]"),
        ("origins.rear", [1.0, 2.0], "[x, y, yaw]"),
        ("origins.2nd", [1.0, 2.0, 3.0], "a pursuer's name"),
        ("rear_origin", [1.0, 2.0, 3.0], "did you mean origins.rear"),
        ("pose_types.rear", "odometry", "read-only"),
        ("policy_file", "absent.json", "absent.json"),
        ("enable_stamped_cmd_vel", False, "read-only"),
    ):
        assert word in probe.set("controller", name, value, succeeds=False)
    assert probe.get("controller", "pose_timeout") == 0.25


@pytest.mark.parametrize(
    ("parameters", "word"),
    [({"pose_timout": 0.1}, "did you mean pose_timeout"), ({"policy_file": "absent"}, "absent")],
)
def test_a_bad_start_is_a_clear_error(processes, parameters, word):
    controller = processes.node("controller", **parameters)
    assert controller.wait() == 2
    assert word in controller.output and "Traceback" not in controller.output


def test_it_drives_and_draws_with_only_rclpy_numpy_shapely_and_transforms3d(
    processes, probe, robots, burger_policy, burger_policy_file, tmp_path
):
    # Shadows that come first on the path, in the checking process too.
    shadows = tmp_path / "shadows"
    shadows.mkdir()
    for name in ("scipy", "sympy", "matplotlib", "mujoco", "cvxpy", "threadpoolctl", "tqdm"):
        (shadows / f"{name}.py").write_text("raise ImportError('not on this robot')")
    prelude = f"""
import atexit, builtins
sys.path.insert(0, {str(shadows)!r})
asked, plain = set(), builtins.__import__
def noting(name, globals=None, *args, **kwargs):
    if (globals or {{}}).get("__name__", "").startswith("pe_density_ros"):
        asked.add(name)
    return plain(name, globals, *args, **kwargs)
builtins.__import__ = noting
atexit.register(lambda: print("imported", *asked))
"""
    controller = processes.node(
        "controller", policy_file=burger_policy_file, enabled=True, prelude=prelude, marker_rate=20
    )
    drawings = probe.watch("markers", MarkerArray)
    probe.drives(robots.commands)
    probe.until(lambda: drawings, "markers")
    scenario = burger_policy.scenario
    robots.pursuer.position = np.add(scenario.pursuer.start, (0.0, 0.04))
    wanted = {"arena", "target", "capture", "proved_region", "evader_trail", "pursuer_trail"}
    probe.until(lambda: wanted <= {marker.ns for marker in drawings[-1].markers}, "every marker")
    drawn = {marker.ns: marker for marker in drawings[-1].markers}
    assert {marker.header.frame_id for marker in drawn.values()} == {"world"}
    assert drawn["capture"].scale.x == 2 * scenario.capture_radius
    assert drawn["capture"].pose.position.y == robots.pursuer.position[1]

    controller.signal(signal.SIGINT)
    assert controller.wait() == 0
    modules = controller.output.rpartition("imported ")[2].split()
    roots = {module.partition(".")[0] for module in modules} - sys.stdlib_module_names
    allowed = {"pe_density_ros", "rclpy", "numpy", "shapely", "transforms3d", "rcl_interfaces"}
    assert {root for root in roots if not root.endswith("_msgs")} == allowed
    solvers = ("pe_density_ros.synthesis", "pe_density_ros.sos.interior_point")
    assert not [module for module in modules if module.startswith(solvers)]


def test_a_map_is_sent_once_and_the_route_with_every_drawing(
    processes, probe, house_policy, tmp_path
):
    house_policy.save(file := tmp_path / "house.json")
    processes.node("controller", policy_file=file, marker_rate=20)
    maps, drawings = (
        probe.watch(topic, MarkerArray, LATCHED) for topic in ("map_markers", "markers")
    )
    probe.until(lambda: maps, "the map")
    drawings.clear()  # those from before the policy
    probe.until(lambda: len(drawings) > 5, "markers")
    assert [[marker.ns for marker in each.markers[1:]] for each in maps] == [
        ["occupied", "unknown"]
    ]
    assert "route" in {marker.ns for marker in drawings[-1].markers}
