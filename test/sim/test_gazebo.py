"""Games in Gazebo itself. `make test-gazebo` runs these, and they fail if it is missing."""

import json
import math
import subprocess
import threading

import pytest

from pe_density_ros import load_scenario
from pe_density_ros.cli.main import main
from pe_density_ros.sim.bodies import BODIES
from pe_density_ros.sim.gazebo import world_sdf
from pe_density_ros.sim.gazebo.installation import find
from pe_density_ros.sim.gazebo.world import GazeboWorld
from pe_density_ros.sim.pose import Pose

pytestmark = pytest.mark.gazebo


@pytest.fixture
def demo(tmp_path, capsys):
    def play(*words):
        flags = ["--simulator", "gazebo", "--headless", "--json", "-o", str(tmp_path)]
        status = main(["demo", *words, *flags])
        result = json.loads(capsys.readouterr().out)
        assert (status, result.get("outcome")) == (0, "reached"), result
        assert result["least_clearance"] > 0 and (tmp_path / "demo.png").stat().st_size
        return result

    return play


@pytest.fixture
def world():
    opened = []
    yield lambda *args, **options: opened.append(GazeboWorld(*args, **options)) or opened[-1]
    for each in opened:
        each.close()


def test_the_papers_controller_wins(demo, tmp_path):
    result = demo("burger", "--method", "paper")
    assert result["verdict"] == "unknown" and not result["covered"]
    log = (tmp_path / "demo.log").read_text()
    assert "paper, not covered" in log and "fallback" not in log


def test_a_proved_game_is_won_and_covered(demo):
    result = demo("burger")
    assert result["verdict"] == "certified" and result["covered"]


def test_a_game_on_a_map_is_won_and_covered(demo):
    result = demo("house")
    assert result["verdict"] == "certified" and result["covered"]


@pytest.mark.parametrize("name", ["burger", "waffle_pi", "turtlebot4"])
def test_each_robot_drives_the_arc_that_it_is_told_to(world, name):
    scenario = load_scenario(name)
    sim = world(scenario, Pose(*scenario.evader.start, 0.0), Pose(*scenario.target.center, 0.0))
    sim.command_evader(0.1, 0.0, 0.5)
    sim.advance(1.0)
    before = sim.evader
    sim.advance(2.0)
    assert sim.evader.heading - before.heading == pytest.approx(1.0, abs=0.02)
    assert math.dist(before[:2], sim.evader[:2]) == pytest.approx(0.4 * math.sin(0.5), abs=0.003)
    assert sim.collision is None


@pytest.mark.parametrize(("heading", "word"), [(0.0, "wall"), (math.pi, "captured")])
def test_walls_and_robots_are_solid_and_a_contact_is_reported(world, heading, word):
    sim = world(load_scenario("burger"), Pose(1.7, 0.0, heading), Pose(1.3, 0.0, 0.0))
    sim.command_evader(0.2, 0.0, 0.0)
    sim.advance(0.5)
    assert sim.collision is None
    sim.advance(3.0)
    assert sim.collision == word and abs(sim.evader.x) < 2.12


def test_the_lidar_sees_the_wall_and_the_other_robots_scanner(world):
    scenario, poses = load_scenario("burger"), [Pose(1.0, 0.0, 0.0), Pose(0.4, 0.0, 0.0)]
    sim = world(scenario, *poses, sdf=world_sdf(scenario, poses=poses, lidar=True))
    words = [find().gz, "topic", "--echo", "--num", "1", "--json-output", "--topic", "/evader/scan"]
    done = []
    options = {"env": sim.server.environment, "capture_output": True, "timeout": 120}
    listener = threading.Thread(target=lambda: done.append(subprocess.run(words, **options)))
    listener.start()
    while listener.is_alive():
        sim.advance(0.2)
    ranges = [float(value) for value in json.loads(done[0].stdout.splitlines()[0])["ranges"]]
    burger = BODIES["turtlebot3_burger"]
    wall = 2.0 + burger.reach(scenario.evader.robot) - (1.0 + burger.lidar.x)
    assert len(ranges) == 360 and ranges[0] == pytest.approx(wall, abs=0.02)
    assert ranges[180] == pytest.approx(0.6 - 0.035, abs=0.01)
