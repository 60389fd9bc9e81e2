"""The generated world, read back as XML and checked by sdformat. It is not played here."""

import math
import shutil
import subprocess
from xml.etree import ElementTree

import pytest
import yaml

from pe_density_ros import InputError, load_scenario, scenario_from_parameters
from pe_density_ros.files import data_path
from pe_density_ros.nodes.support.bridge import bridge_config
from pe_density_ros.scenarios.reader import read_parameters
from pe_density_ros.sim.gazebo import world_sdf

ROBOT_GAMES = ("burger", "room", "turtlebot4", "waffle_pi")


def packaged(name):
    return load_scenario(data_path("config", f"{name}.yaml"))


def numbers(element, path):
    return [float(word) for word in element.findtext(path).split()]


def wall_ends(world):
    for visual in world.iter("visual"):
        if visual.get("name").startswith("wall"):
            x, y, *_, yaw = numbers(visual, "pose")
            half = numbers(visual, "geometry/box/size")[0] / 2
            yield [(x + s * half * math.cos(yaw), y + s * half * math.sin(yaw)) for s in (-1, 1)]


@pytest.mark.skipif(not shutil.which("ign"), reason="needs ignition-tools and libsdformat-dev")
@pytest.mark.parametrize("name", ROBOT_GAMES)
def test_sdformat_accepts_it(name, tmp_path):
    def check(text):
        (tmp_path / "world.sdf").write_text(text)
        done = subprocess.run(["ign", "sdf", "-k", "world.sdf"], cwd=tmp_path, capture_output=True)
        return (done.stdout + done.stderr).decode()

    text = world_sdf(packaged(name))
    verdict = check(text)
    assert "Valid." in verdict and "Warning" not in verdict
    assert "Valid." not in check(text.replace("<child>left_wheel", "<child>no_wheel"))


@pytest.mark.parametrize("name", ROBOT_GAMES)
def test_it_holds_the_scenario(name):
    scenario = packaged(name)
    world, robot = ElementTree.fromstring(world_sdf(scenario, heading=1.0)), scenario.evader.robot
    for who in ("evader", "pursuer"):
        model = world.find(f".//model[@name='{who}']")
        assert numbers(model, "pose")[:2] == pytest.approx(getattr(scenario, who).start)
        drive = model.find("plugin[@name='gz::sim::systems::DiffDrive']")
        joints = {joint.get("name") for joint in model.iter("joint")}
        assert {drive.findtext("left_joint"), drive.findtext("right_joint")} == joints
        left = numbers(model, "link[@name='left_wheel']/pose")[1]
        assert numbers(drive, "wheel_separation") == [pytest.approx(2 * left)] == [robot.track]
    assert numbers(world, ".//model[@name='evader']/pose")[5] == 1.0
    discs = {f"obstacle_{i}": disc for i, disc in enumerate(scenario.arena.obstacles)}
    for label, disc in (discs | {"target": scenario.target}).items():
        visual = world.find(f".//visual[@name='{label}']")
        assert numbers(visual, "pose")[:2] == pytest.approx(disc.center)
        assert numbers(visual, "geometry/cylinder/radius") == [disc.radius]
    ends = list(wall_ends(world))
    assert len(ends) >= 4 and abs(scenario.arena.wall_clearance(ends)).max() < 1e-6


def test_an_exit_is_a_gap_in_the_wall():
    keys = read_parameters(data_path("config", "burger.yaml"))
    keys |= {"arena.radius": None, "arena.vertices": [-2, -1, 2, -1, 2, 1, -2, 1]}
    scenario = scenario_from_parameters(keys | {"target.kind": "exit", "target.center": [2, 0]})
    ends = list(wall_ends(ElementTree.fromstring(world_sdf(scenario))))
    assert sum(math.dist(*piece) for piece in ends) == pytest.approx(
        12 - 2 * scenario.target.radius
    )
    assert scenario.target.distance(ends).min() > -1e-6


def test_the_bridge_carries_the_world_s_own_topics():
    world = ElementTree.fromstring(world_sdf(packaged("burger")))
    bridge = yaml.safe_load(data_path("config", "gazebo_bridge.yaml").read_text())

    def topics(plugin, tag):
        return {
            e.text for e in world.findall(f".//plugin[@name='gz::sim::systems::{plugin}']/{tag}")
        }

    def bridged(direction):
        return {entry["gz_topic_name"] for entry in bridge if entry["direction"] == direction}

    assert bridged("ROS_TO_GZ") == topics("DiffDrive", "topic")
    scans = {topic.text for topic in world.findall(".//sensor[@type='gpu_lidar']/topic")}
    assert bridged("GZ_TO_ROS") == topics("OdometryPublisher", "odom_topic") | scans | {"/clock"}
    assert not bridged("GZ_TO_ROS") & topics("DiffDrive", "odom_topic")


def test_the_bridge_repeats_the_pursuer_s_topics_for_each_name():
    shipped = yaml.safe_load(data_path("config", "gazebo_bridge.yaml").read_text())
    assert yaml.safe_load(bridge_config(packaged("burger"), lidar=True)) == shipped
    world = ElementTree.fromstring(world_sdf(packaged("pack")))
    plugins = {"DiffDrive": "topic", "OdometryPublisher": "odom_topic"}
    topics = [
        element.text
        for plugin, tag in plugins.items()
        for element in world.findall(f".//plugin[@name='gz::sim::systems::{plugin}']/{tag}")
    ]
    bridged = [entry["gz_topic_name"] for entry in yaml.safe_load(bridge_config(packaged("pack")))]
    assert sorted(bridged) == sorted([*topics, "/clock"]) and "/rear/odom" in bridged


def test_games_that_gazebo_cannot_play_are_refused():
    with pytest.raises(InputError, match=r"evader\.model"):
        world_sdf(packaged("paper_middle"))
    with pytest.raises(InputError, match="heading"):
        world_sdf(packaged("burger"), heading=math.nan)
