"""The public names, and all that earlier releases had."""

import importlib
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import pe_density_ros as pe

LINES = (Path(__file__).parent / "released_names.txt").read_text().splitlines()
RELEASED = [line.split() for line in LINES if not line.startswith("#")]


def released(path):
    module, _, name = path.rpartition(".")
    return getattr(importlib.import_module(f"pe_density_ros.{module}"), name)


def test_the_page_lists_just_the_names_in_all():
    page = (Path(__file__).parents[1] / "docs" / "python-api.md").read_text(encoding="utf-8")
    table = page.partition("## The names")[2].partition("\n## ")[0]
    rows = re.findall(r"^\| (`.*?) \|", table, re.MULTILINE)
    assert sorted(name for row in rows for name in re.findall(r"`(\w+)", row)) == sorted(pe.__all__)
    assert all(getattr(pe, name).__doc__ for name in pe.__all__)


def test_every_released_name_imports():
    missing = []
    for module, *names in RELEASED:
        try:
            found = importlib.import_module(module)
        except ImportError as error:
            assert not error.name.startswith("pe_density_ros")  # only ROS may be absent
        else:
            missing += [f"{module}.{name}" for name in names if not hasattr(found, name)]
    assert not missing and len(RELEASED) > 250


def test_the_worlds_take_their_poses_by_keyword(burger_scenario):
    pose = released("sim.world.Pose")
    for name in ("sim.world.PointWorld", "sim.mujoco_world.MujocoWorld"):
        world = released(name)(burger_scenario, evader=pose(-1.0, 0.0), pursuer=pose(1.0, 0.0))
        world.command_evader(0.1, 0.0, 0.0)
        world.advance(1.0)
        assert world.evader.x == pytest.approx(-0.9, abs=0.01) and world.pursuer.x > 0.99


def test_functions_that_have_been_replaced_still_work(burger_policy):
    assert released("policy.file.policy_text")(burger_policy) == burger_policy.to_json()
    assert released("control.motion.ring")(4)[1] == pytest.approx([0.0, 1.0])
    assert released("sim.mujoco_world.truncated")(0.015, 0.01) == 0.01
    corners = released("game.validation.convex_corners")
    assert len(corners([(0, 0), (1, 0), (2, 0), (2, 2), (0, 2)])) == 4
    with pytest.raises(pe.InputError, match="convex"):
        corners([(0, 0), (2, 0), (1, 0.5), (2, 2), (0, 2)])
    sensor = released("sim.loop.Sensor")(
        burger_policy.scenario.loop, np.random.default_rng(0), biased=True
    )
    assert sensor.measure(0.0, (0.0, 0.0, 0.0)) == sensor.measure(1.0, (0.0, 0.0, 0.0))
    pursuer = released("sim.pursuers.Pursuer")("tail", burger_policy.scenario)
    starts = np.array([[-1.3, 0.0, -0.55, 0.35, 0.0]])
    (run,) = released("sim.points.play_points")(
        burger_policy, pursuers=[pursuer], starts=starts, limit=60
    )
    assert run.outcome == "reached"


def test_the_look_ahead_reads_as_it_is_given(burger_scenario):
    keys = pe.scenario_to_parameters(burger_scenario) | {"evader.lookahead": 0.07}
    evader = pe.scenario_from_parameters(keys).evader
    assert evader.lookahead == 0.07 and evader.follows_paths
    assert not replace(evader, lookahead=0.07).follows_paths
