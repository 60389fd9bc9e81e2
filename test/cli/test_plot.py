"""`pe-density plot`."""

import json
import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.quiver import Quiver
from PIL import Image

from pe_density_ros.cli.main import main
from pe_density_ros.game.occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyMap
from pe_density_ros.plots import density, overview
from pe_density_ros.plots.drawing import EVADER, FLOOR, INK, REGION, UNSEEN

MAP = """{image: lab.png, resolution: 0.1, origin: [0, 0, 0], negate: 0, free_thresh: 0.196,
occupied_thresh: 0.65}"""
GAME = """{arena: {map: lab.yaml}, target: {center: [3, 3], radius: 0.3}, capture_radius: 0.3,
evader: {model: turtlebot3_burger, start: [%s, 1]}, pursuer: {start: [1, 3], max_speed: 0.05}}"""


@pytest.fixture
def plot(capsys, monkeypatch, tmp_path):
    """In a folder with a map and a game on it."""
    monkeypatch.chdir(tmp_path)
    Image.fromarray(np.pad(np.full((40, 40), 254, dtype=np.uint8), 1)).save("lab.png")
    Path("lab.yaml").write_text(MAP)
    Path("game.yaml").write_text(GAME % 1)

    def as_json(*words):
        status = main(["plot", *words, "--json"])
        return status, json.loads(capsys.readouterr().out)

    return as_json


def colours_at(figure, *places):
    """The commonest colour round each point of the world."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels, found = np.asarray(canvas.buffer_rgba())[::-1], []
    for x, y in figure.axes[0].transData.transform(places).astype(int):
        patch = pixels[y - 2 : y + 3, x - 2 : x + 3].reshape(-1, 4)
        shades, counts = np.unique(patch, axis=0, return_counts=True)
        found.append(to_hex(shades[counts.argmax()] / 255))
    return found


def test_it_tells_its_inputs_apart_and_spares_the_maps_image(plot, house_policy):
    house_policy.save("$^$")
    image = Path("lab.png").read_bytes()
    for words, kind, output in (
        (["lab.yaml"], "map", "lab.plot.png"),
        (["game.yaml", "-o", "game.svg"], "scenario", "game.svg"),
        (["burger"], "scenario", "burger.plot.png"),
        (["./$^$"], "policy", "$^$.plot.png"),
    ):
        status, result = plot(*words)
        assert (status, result["kind"], result["plot"]) == (0, kind, output)
        assert Path(output).stat().st_size > 5000
    for source in ("lab.yaml", "game.yaml"):
        status, result = plot(source, "-o", "lab.png")
        assert status == 2 and "is the input" in result["error"]
    assert Path("lab.png").read_bytes() == image


def test_a_start_in_a_wall_leads_to_the_map(plot):
    Path("game.yaml").write_text(GAME % 0.05)
    status, result = plot("game.yaml")
    assert status == 2 and result["error"].endswith(f"plot {Path('lab.yaml').absolute()}")


def test_a_damaged_policy_is_not_read_as_a_scenario(plot, house_policy):
    Path("cut.json").write_text(house_policy.to_json()[:500])
    status, result = plot("cut.json")
    assert status == 2 and "not a policy" in result["error"]


def test_without_matplotlib(plot, monkeypatch):
    for name in ("cli.plot", "plots.drawing"):
        monkeypatch.delitem(sys.modules, f"pe_density_ros.{name}", raising=False)
    monkeypatch.delattr("pe_density_ros.plots.drawing")
    monkeypatch.setitem(sys.modules, "matplotlib.axes", None)
    status, result = plot("game.yaml")
    assert status == 1 and "matplotlib" in result["error"] and len(os.listdir()) == 3


def test_a_map_is_drawn_in_world_coordinates_and_only_its_known_part():
    cells = np.full((3000, 3000), UNKNOWN, dtype=np.uint8)
    cells[200:280, 400:440] = FREE  # x from 0 to 8, y from 20 to 24
    cells[210:220, 425:435], cells[250:260, 405:415] = OCCUPIED, UNKNOWN
    figure = overview.of_map(OccupancyMap(cells, 0.1, (-20.0, -20.0)), "map")
    places = (1.55, 23.05), (1.55, 21.05), (5.55, 21.05), (5.55, 23.05)
    assert colours_at(figure, *places) == [INK, FLOOR, UNSEEN, FLOOR]
    axes = figure.axes[0]
    assert [*axes.get_xlim(), *axes.get_ylim()] == pytest.approx([0, 8, 20, 24], abs=0.2)
    assert axes.images[0].get_array().shape[0] < 50


def test_a_policy_shows_its_region_and_where_the_proof_fails(house_policy):
    scenario, rng = house_policy.scenario, np.random.default_rng(0)
    points = rng.uniform(*scenario.arena.bounds, (3000, 2))
    depth = house_policy.density(np.c_[points, np.tile(scenario.pursuer.start, (3000, 1))])
    figure = overview.of_policy(house_policy, "house")
    start, *shades = colours_at(figure, scenario.evader.start, *points)
    assert start == EVADER and REGION in shades
    assert depth[np.array(shades) == REGION].min() > -0.02
    failed = replace(house_policy, certified_pursuer_speed=None, notes={"place": [2.5, 1.25]})
    labels = [text.get_text() for text in overview.of_policy(failed, "house").legends[0].texts]
    assert "the proof fails at (2.5, 1.25)" in labels and "proved region" not in labels


def test_a_paper_policy_shows_its_density_and_field_for_the_chosen_pursuer(released):
    policy, place = released("v1_paper"), (1.0, -1.5)
    figure = overview.of_policy(policy, "paper", [place])
    assert "pursuer (1, -1.5)" in [text.get_text() for text in figure.legends[0].texts]
    (field,) = (each for each in figure.axes[0].collections if isinstance(each, Quiver))
    states = np.c_[field.X, field.Y, np.tile(place, (field.N, 1))]
    wanted = policy.velocity(states)
    assert np.c_[field.U, field.V] == pytest.approx(wanted / np.hypot(*wanted.T)[:, None])

    axes = Figure().subplots()
    shades = density.draw_density(axes, policy, np.array(place))
    values = policy.density(states)
    assert shades.levels[0] == 0 and shades.levels[-3] < values.max() <= shades.levels[-1]
