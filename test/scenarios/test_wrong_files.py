"""Files that are given as a scenario, and are something else."""

import json

import numpy as np
import pytest
from PIL import Image

from pe_density_ros import InputError, load_scenario
from pe_density_ros.cli.main import main
from pe_density_ros.files import data_path
from pe_density_ros.scenarios.reader import MAX_SCENARIO_BYTES, parse_parameters, read_parameters

AMCL = "amcl:\n  ros__parameters:\n    max_particles: 2000\n    scan_topic: scan\n"
COSTMAP = "local_costmap:\n  local_costmap:\n    ros__parameters:\n      robot_radius: 0.1\n"


@pytest.mark.parametrize("text", [AMCL, COSTMAP, f"/robot1/{AMCL}", f"/**/{AMCL}"])
def test_nav2_parameters(text):
    with pytest.raises(InputError, match="this is a Nav2 parameter file, not a scenario"):
        parse_parameters(text)


@pytest.mark.parametrize("node", ["/**", "synthesis"])
def test_a_game_may_share_its_file_with_nav2(node):
    game = f"{node}:\n  ros__parameters:\n    capture_radius: 0.3\n"
    assert parse_parameters(AMCL + game + COSTMAP) == {"capture_radius": 0.3}


def test_a_maps_yaml():
    with pytest.raises(InputError, match=r"this is a map, not a scenario.*arena\.map.*map:="):
        read_parameters(data_path("config", "maps", "house.yaml"))


@pytest.mark.parametrize("side", [8, 600])  # the larger is over the limit of a scenario's size
@pytest.mark.parametrize("kind", ["PPM", "PNG", "BMP", "JPEG"])
def test_an_image_whatever_its_name(tmp_path, kind, side):
    greys = np.random.default_rng(0).integers(256, size=(side, side), dtype=np.uint8)
    Image.fromarray(greys).save(file := tmp_path / "lab", kind)
    with pytest.raises(InputError, match=r"lab: this is an image, not a scenario.*arena\.map"):
        read_parameters(file)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_policy_of_any_size(tmp_path, released, encoding):
    text = released("v2_burger").to_json() + " " * MAX_SCENARIO_BYTES
    (file := tmp_path / "game.json").write_text(text, encoding)
    with pytest.raises(InputError, match=r"this is a policy, not a scenario.*policy:="):
        read_parameters(file)


def test_a_scenario_in_json_is_no_policy(tmp_path):
    keys = read_parameters(data_path("config", "burger.yaml"))
    (file := tmp_path / "game.policy.json").write_text(json.dumps(keys))
    assert read_parameters(file) == keys


def test_a_game_for_clicked_goals_says_so(tmp_path, capsys):
    file = data_path("config", "navigation", "turtlebot3.yaml")
    with pytest.raises(InputError, match=r"needs .*target\.center.* only for goals clicked"):
        load_scenario(file)
    assert main(["synthesize", str(file), "-o", str(tmp_path / "policy.json")]) != 0
    assert "only for goals clicked" in capsys.readouterr().err
