import json

import numpy as np
import pytest
from PIL import Image
from standins import Straight, game, several

from pe_density_ros.errors import InputError
from pe_density_ros.paper.figures import paper_figures
from pe_density_ros.paper.rescale import play_on_robot, speed_up
from pe_density_ros.sim.batch import simulate


@pytest.fixture(scope="module")
def drawn(shipped, tmp_path_factory):
    policies = {name: shipped(f"paper_{name}") for name in ("tail", "middle")}
    return paper_figures(policies, tmp_path_factory.mktemp("figures") / "new", burger=True)


@pytest.mark.parametrize("name", ["tail", "middle"])
def test_each_game_is_won_from_all_over_the_start_discs(drawn, shipped, name):
    assert drawn["games"][name]["won"] == drawn["games"][name]["runs"] == 20
    assert simulate(shipped(f"paper_{name}"), name, 8, starts="edges").all_won


@pytest.mark.parametrize("name", ["tail", "middle"])
def test_each_game_is_won_on_the_burger(drawn, shipped, name):
    result = drawn["games"][name]["burger"]
    assert result["outcome"] == "reached" and result["least_clearance"] > 0
    assert result["speed_up"] == speed_up(shipped(f"paper_{name}").scenario) > 5


def test_the_files(drawn):
    assert json.loads(json.dumps(drawn, allow_nan=False))["all_won"]
    assert len(drawn["files"]) == 5
    for file in drawn["files"]:
        with Image.open(file) as image:
            assert np.array(image.convert("L")).std() > 10
            assert (getattr(image, "n_frames", 1) > 20) == file.endswith(".gif")


def test_a_best_effort_policy_that_loses_alone_is_shown_with_its_fallback(tmp_path):
    policies = {"tail": Straight(game())}
    results = [paper_figures(policies, tmp_path, animate=False, bare=bare) for bare in (True, None)]
    shown = [(result["all_won"], result["games"]["tail"]["driver"]) for result in results]
    assert shown == [(False, "bare"), (True, "controller")]


def test_a_robots_game_is_not_rescaled(burger_policy):
    with pytest.raises(InputError, match="between points"):
        play_on_robot(burger_policy, "tail")


def test_the_figures_are_for_one_pursuer(tmp_path):
    with pytest.raises(InputError, match="one pursuer"):
        paper_figures({"tail": Straight(game(several(a=(0.0, 1.0), b=(0.0, -1.0))))}, tmp_path)
