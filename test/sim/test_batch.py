import json
import math

import numpy as np
import pytest
from PIL import Image
from standins import EXIT, ROOM, Straight, game

from pe_density_ros.errors import InputError
from pe_density_ros.plots.drawing import EVADER, FAINT, PURSUER, REGION
from pe_density_ros.plots.games import plot_batch, plot_run
from pe_density_ros.sim.batch import simulate
from pe_density_ros.sim.pursuers import NAMES
from pe_density_ros.sim.starts import draw_starts


@pytest.fixture(scope="module")
def lost():
    return simulate(Straight(game(ROOM, EXIT)), runs=3, bare=True)


def test_the_result(lost):
    result = json.loads(json.dumps(lost.to_dict(), allow_nan=False))
    assert tuple(result["pursuers"]) == NAMES
    assert (result["runs"], result["won"], result["all_won"]) == (15, 0, False)
    assert result["pursuers"]["tail"]["captured"] == 3
    assert "bare policy" in lost.summary() and "not certified" in lost.summary()


def test_a_seed_fixes_the_games(burger_policy):
    first, again, other = (
        simulate(burger_policy, "guard", 3, seed).to_dict() for seed in (5, 5, 6)
    )
    assert first == again
    assert first["least_clearance"] != other["least_clearance"]


def test_a_large_batch_is_all_played_and_only_partly_kept():
    fractions = []
    batch = simulate(
        Straight(game()), "tail", 30, bare=True, progress=lambda done, _: fractions.append(done)
    )
    assert batch.tallies["tail"].games == 30 and len(batch.runs) <= 24
    assert fractions == sorted(fractions) and fractions[-1] == 1.0


def test_starts_cover_the_discs_or_their_edges():
    policy, rng = Straight(game()), np.random.default_rng(0)
    inside, edge = (draw_starts(policy, kind, 2000, rng) for kind in ("discs", "edges"))
    radii = np.hypot(inside[:, 0] + 1.3, inside[:, 1])
    assert radii.max() <= 0.05 and (radii < 0.025).mean() == pytest.approx(0.25, abs=0.04)
    assert np.hypot(edge[:, 2] + 0.3, edge[:, 3] - 0.1) == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"runs": 0}, "runs"),
        ({"runs": 10**9}, "runs"),
        ({"runs": 2.5}, "runs"),
        ({"seed": -1}, "seed"),
        ({"pursuer": "ghost"}, "unknown pursuer"),
        ({"starts": "anywhere"}, "unknown starts"),
        ({"starts": "region"}, "no proved region"),
        ({"world": "gazebo"}, "unknown world"),
        ({"world": "mujoco"}, "needs a robot"),
        ({"pursuer_speed": math.nan}, "speed"),
        ({"pursuer_speed": 1e300}, "speed"),
        ({"time_limit": math.inf}, "time limit"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(InputError, match=words):
        simulate(Straight(game()), **arguments)


def colours(path):
    with Image.open(path) as image:
        return {
            "#{:02x}{:02x}{:02x}".format(*rgb) for _, rgb in image.convert("RGB").getcolors(10**6)
        }


def test_pictures_show_both_players_the_room_and_the_region(tmp_path, lost, burger_policy):
    plot_batch(tmp_path / "batch.png", lost)
    assert {EVADER, PURSUER, FAINT} <= colours(tmp_path / "batch.png")
    run = simulate(burger_policy, "intercept", 1).runs[0]
    plot_run(tmp_path / "run.png", burger_policy.scenario, run, burger_policy, title="$\\bad$")
    assert {EVADER, PURSUER, REGION} <= colours(tmp_path / "run.png")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["batch.png", "run.png"]


@pytest.mark.parametrize("name", ["run.yaml", "missing/run.png"])
def test_a_picture_that_cannot_be_written(tmp_path, lost, name):
    with pytest.raises(InputError, match="cannot"):
        plot_run(tmp_path / name, lost.policy.scenario, lost.runs[0])
    assert not list(tmp_path.iterdir())
