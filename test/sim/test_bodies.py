"""The robots' bodies, and how Gazebo is found. Gazebo itself is not run."""

from xml.etree import ElementTree

import pytest

from pe_density_ros import load_scenario
from pe_density_ros.cli.main import main
from pe_density_ros.game.robots import PROFILES
from pe_density_ros.sim.bodies import BODIES
from pe_density_ros.sim.gazebo import world_sdf
from pe_density_ros.sim.gazebo.installation import PREFIX_VARIABLE
from pe_density_ros.sim.gazebo.room import WALL_HEIGHT
from pe_density_ros.sim.world import make_world


@pytest.mark.parametrize("model", BODIES)
def test_the_footprint_holds_the_body_and_walls_stand_above_the_lidar(model):
    body, robot = BODIES[model], PROFILES[model]
    assert robot.footprint - 0.015 < body.reach(robot) <= robot.footprint + 5e-4
    assert body.lidar.z < WALL_HEIGHT


@pytest.mark.parametrize("name", ["burger", "waffle_pi", "turtlebot4"])
def test_both_simulators_weigh_the_same(name):
    scenario = load_scenario(name)
    model = ElementTree.fromstring(world_sdf(scenario)).find(".//model[@name='evader']")
    in_gazebo = sum(float(mass.text) for mass in model.iter("mass"))
    assert make_world(scenario).model.body_mass.sum() / 2 == pytest.approx(in_gazebo, rel=0.01)


@pytest.mark.parametrize("words", ["gazebo --install", "demo --simulator gazebo"])
def test_with_no_gazebo_and_no_conda_it_says_what_to_install(words, monkeypatch, tmp_path, capsys):
    pytest.importorskip("rclpy")
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv(PREFIX_VARIABLE, str(tmp_path / "gazebo"))
    assert main(words.split()) == 1
    said = capsys.readouterr().err
    assert "ros_gz_bridge" in said and "micromamba" in said and not list(tmp_path.iterdir())
