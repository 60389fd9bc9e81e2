"""The synthesis node: where its scenario comes from, and how it solves."""

import json
import os
import signal

import pytest

pytest.importorskip("rclpy")
from ros_checks import SOLVING, check_live_change
from ros_processes import Trap, alive, children_of
from std_msgs.msg import String
from std_srvs.srv import Trigger

from pe_density_ros.files import data_path
from pe_density_ros.nodes.support.shell import LATCHED

pytestmark = pytest.mark.ros

BURGER = data_path("config", "burger.yaml")
EASY = """
    arena: {radius: 2}
    target: {center: [1.0, 0.0], radius: 0.5}
    capture_radius: 2e-1
    evader: {start: [-1, 0], max_speed: 1}
    pursuer: {start: [-1.0, 1.5], max_speed: 5e-2}
"""


@pytest.fixture
def easy(tmp_path):
    path = tmp_path / "easy.yaml"
    path.write_text(f"/**:\n  ros__parameters:{EASY}")
    return path


def test_a_live_change_is_solved_and_reaches_the_controller(processes, probe, easy):
    node = processes.node("synthesis", "--params-file", easy, alpha=3)
    processes.node("controller")
    check_live_change(probe)
    assert node.output.count("alpha is ignored") == 1


def test_late_joiners_the_service_and_the_output_file(processes, probe, easy, tmp_path):
    output = tmp_path / "out.json"
    processes.node("synthesis", output_file=output)
    probe.says("no scenario", name="synthesis")
    refusal = probe.call(Trigger, "/synthesize", Trigger.Request())
    assert not refusal.success and "scenario_file" in refusal.message

    probe.set("synthesis", "scenario_file", str(easy))
    probe.until(output.exists, "the policy file", SOLVING)
    policies = probe.watch("policy", String, LATCHED)
    assert probe.until(lambda: policies, "the latched policy")[0].data == output.read_text()

    easy.write_text(easy.read_text().replace("radius: 0.5", "radius: 0.6"))
    answer = probe.ask(Trigger, "/synthesize", Trigger.Request())
    probe.until(answer.done, "the service's answer", SOLVING)
    assert answer.result().success and answer.result().message.startswith("certified")
    assert json.loads(output.read_text())["scenario"]["target.radius"] == 0.6
    assert probe.get("synthesis", "target.radius") == 0.6

    probe.set("synthesis", "capture_radius", 0.25)
    probe.set("synthesis", "scenario_file", str(easy))  # as loading a dump does
    probe.until(lambda: '"capture_radius":0.25' in output.read_text(), "the change", SOLVING)


def test_it_answers_cancels_survives_a_crash_and_leaves_no_worker(processes, probe, tmp_path):
    node = processes.node("synthesis", scenario_file=BURGER, prelude=Trap(tmp_path).set().prelude)

    def worker(old=frozenset()):
        return probe.until(lambda: children_of(node.pid) - old, "a new worker")

    first = worker()
    burger_speed = probe.get("synthesis", "evader.max_speed")
    assert "capture_radius" in probe.set("synthesis", "capture_raduis", 0.2, succeeds=False)
    assert "sampled" in probe.set("synthesis", "solver", "guess", succeeds=False)
    assert alive(first)

    probe.set("synthesis", "evader.model", "turtlebot4")
    second = worker(first)
    probe.until(lambda: not alive(first), "the first worker to be cancelled")
    assert probe.get("synthesis", "evader.max_speed") > burger_speed  # derived afresh

    os.kill(min(second), signal.SIGKILL)
    probe.says("worker died", name="synthesis", state="failed")
    probe.set("synthesis", "arena.vertices", "[[-2, -2], [2, -2], [2, 2.5], [-2, 2]]")
    third = worker(first | second)
    assert probe.get("synthesis", "arena.radius") == ""
    node.signal(signal.SIGKILL)
    probe.until(lambda: not alive(third), "the orphan to end itself", timeout=60)


def test_a_map_comes_from_a_params_file_and_can_be_changed(processes, probe, tmp_path):
    house, saved = data_path("config", "house.yaml"), data_path("config", "maps", "house.yaml")
    node = processes.node("synthesis", "--params-file", house, prelude=Trap(tmp_path).set().prelude)
    probe.until(lambda: probe.get("synthesis", "arena.map") == str(saved), "the map's path")
    assert "arena.map" in probe.set("synthesis", "arena.map", "missing.yaml", succeeds=False)

    probe.set("synthesis", "arena.radius", 9.0)
    probe.set("synthesis", "arena.polygons", "[[2, 2, 3, 2, 3, 2.5], [-2, 2, -3, 2, -3, 3]]")
    probe.until(lambda: len(probe.get("synthesis", "arena.polygons")) == 16, "two triangles")
    assert probe.get("synthesis", "arena.map") == ""

    text = saved.read_text().replace("house.png", str(saved.with_suffix(".png")))
    (tmp_path / "own.yaml").write_text(text.replace("0.196", "0.25"))
    probe.set("synthesis", "arena.map", str(tmp_path / "own.yaml"))
    probe.until(lambda: probe.get("synthesis", "arena.radius") == "", "the map to take over")
    probe.until(lambda: "grey 205" in node.output, "the warning")
    assert "184 by 144 cells" in node.output and "inline:" not in node.output


@pytest.mark.parametrize(
    "text",
    [
        f"synthesis:\n  ros__parameters:{EASY}",  # stops applying in a namespace
        f"/**:\n  ros__parameters:{EASY}".replace("[1.0, 0.0]", "[1.0, 0]"),  # ROS refuses this
    ],
    ids=["node name", "mixed list"],
)
def test_a_params_file_that_ros_does_not_apply_is_still_read(processes, probe, easy, text):
    easy.write_text(text)
    slow = Trap(easy.parent).set().prelude
    node = processes.node("synthesis", "-r", "__ns:=/lab", "--params-file", easy, prelude=slow)
    probe.until(lambda: "capture_radius=0.2" in node.output, "the values in effect")
    probe.until(lambda: probe.get("lab/synthesis", "pursuer.max_speed") == 0.05, "the parameter")
    workers = probe.until(lambda: children_of(node.pid), "a worker")
    node.signal(signal.SIGINT)
    assert node.wait() == 0 and not alive(workers)


@pytest.mark.parametrize(
    ("old", "new", "word"),
    [("capture_radius", "capture_raduis", "capture_radius"), ("0.5}", "-1}", "target.radius")],
)
def test_a_bad_params_file_is_a_clear_error(processes, easy, old, new, word):
    easy.write_text(easy.read_text().replace(old, new))
    node = processes.node("synthesis", "--params-file", easy)
    assert node.wait() == 2
    assert word in node.output and "Traceback" not in node.output
