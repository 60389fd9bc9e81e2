"""map_server files in every form, the traps in them, and the map inside a policy."""

import base64
import io
import json
import os
import random
import shutil
import zlib

import numpy as np
import pytest
from PIL import Image

from pe_density_ros import (
    InputError,
    load_scenario,
    scenario_from_parameters,
    scenario_to_parameters,
    synthesize,
)
from pe_density_ros.cli.main import main
from pe_density_ros.files import data_path
from pe_density_ros.game import occupancy
from pe_density_ros.game.occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyMap
from pe_density_ros.policy.file import parse_policy
from pe_density_ros.scenarios.map_file import load_map
from pe_density_ros.scenarios.map_text import map_from_text, map_to_text
from pe_density_ros.scenarios.reader import locate_map

HOUSE = data_path("config", "house.yaml")
GREYS = np.array([[0, 205, 254], [255, 254, 0]], np.uint8)
CELLS = np.array([[FREE, OCCUPIED], [FREE, UNKNOWN], [OCCUPIED, FREE]], np.uint8)
GRID = OccupancyMap(CELLS, 0.05, (-1.0, 2.0))
SAVED = {
    "image": "map.pgm",
    "resolution": "0.050000",
    "origin": "[-1, 2.0, 0]",
    "negate": 0,
    "occupied_thresh": 0.65,
    "free_thresh": 0.196,
}
DEEP = GREYS.astype(np.uint16) * 257


def encoded(pixels, form="PNG", mode=None, **options):
    image, file = Image.fromarray(np.asarray(pixels)), io.BytesIO()
    (image.convert(mode) if mode else image).save(file, form, **options)
    return file.getvalue()


def row(*pixels):
    return encoded(np.array([pixels], np.uint8))


IMAGES = {
    "P5": b"P5\n# CREATOR: a saver\n3 2\n255\n" + GREYS.tobytes(),
    "P2": b"P2\r\n# edited\r\n3 2\r\n255\r\n0 205 254 # top\r\n255 254 0\r\n",
    "P5 of 16 bits": b"P5 3 2 65535\n" + DEEP.astype(">u2").tobytes(),
    "P2 up to 1000": b"P2 3 2 1000\n0 804 996 1000 996 0\n",
    "PNG of 16 bits": encoded(DEEP),
    **{f"PNG {mode}": encoded(GREYS, "PNG", mode) for mode in ("L", "LA", "P", "RGB", "RGBA")},
    **{f"BMP {mode}": encoded(GREYS, "BMP", mode) for mode in ("L", "P", "RGB")},
}


@pytest.fixture
def load(tmp_path):
    def from_parts(data=IMAGES["P5"], encoding="utf-8", **changes):
        (tmp_path / "map.pgm").write_bytes(data)
        lines = [f"{k}: {v}  # é\r\n" for k, v in (SAVED | changes).items() if v is not None]
        (tmp_path / "map.yaml").write_bytes("".join(lines).encode(encoding))
        return load_map(str(tmp_path / "map.yaml"))

    return from_parts


@pytest.mark.parametrize("name", IMAGES)
def test_every_image_gives_the_same_cells(load, caplog, name):
    assert load(IMAGES[name]) == GRID and not caplog.messages
    assert load(IMAGES[name], free_thresh=0.25) == GRID
    assert "1 cells of 'map.yaml' are grey 205" in caplog.text


@pytest.mark.parametrize(
    "changes",
    [
        *({"encoding": encoding} for encoding in ("utf-8-sig", "utf-16", "utf-32-be", "cp1252")),
        *({"mode": mode} for mode in ("trinary", "Trinary", "SCALE")),
        *({"origin": f"[-1, 2, {yaw}]"} for yaw in ("-nan", "nan", ".NaN", "-0.0")),
        *({"negate": no} for no in ("false", "False", "0")),
        *({"negate": yes, "data": encoded(255 - GREYS)} for yes in (1, "true")),
        {"image": "./map.pgm", "saved_by": "someone"},
    ],
    ids=lambda changes: str(next(iter(changes.items()))),
)
def test_every_yaml_gives_the_same_map(load, caplog, changes):
    assert load(**changes) == GRID and not caplog.messages


RASTERS = {
    "P5": (b"P5|3 2|255", GREYS.tobytes()),
    "P5 of 16 bits": (b"P5|# saved|3 2|65535", DEEP.astype(">u2").tobytes()),
    "P6": (b"P6|3 2|255", GREYS.repeat(3).tobytes()),
    "P4": (b"P4|3 2", bytes([0b11000000, 0b01100000])),
}


@pytest.mark.parametrize("tail", [b"", b"\n", b"\r\n"])
@pytest.mark.parametrize("gap", [b"\r\n", b" \n", b"\n\n", b"\n# edited\n", b" # white\r\n"])
@pytest.mark.parametrize("name", RASTERS)
def test_what_an_editor_leaves_after_the_header_moves_no_wall(load, caplog, name, gap, tail):
    header, pixels = RASTERS[name]
    expected = load(header.replace(b"|", b"\n") + b"\n" + pixels + tail)
    assert not caplog.messages
    header = header.replace(b"|", b"\r\n" if b"\r" in gap else b"\n")
    assert load(header + gap + pixels + tail) == expected
    assert f"{len(gap)} bytes between its header and its pixels" in caplog.text


@pytest.mark.parametrize("first", b"\t\n\r #")
@pytest.mark.parametrize("end", [b"\n", b"\r", b"\r\n"])
def test_a_dark_first_pixel_is_not_taken_for_white_space(load, end, first):
    assert load(end.join([b"P5", b"3 2", b"255", bytes([first]) + GREYS.tobytes()[1:]])) == GRID


def test_a_yaw_is_ignored_aloud(load, caplog):
    assert load(origin="[-1, 2, 1.57]") == GRID
    assert "yaw of 1.57 rad, which is ignored" in caplog.text


@pytest.mark.parametrize(
    ("pixels", "changes", "states"),
    [
        ([255, 204, 51, 50], {"free_thresh": 0.2, "occupied_thresh": 0.8}, "F??#"),  # ties
        ([255, 128, 0], {"mode": "scale"}, "F?#"),
        ([0, 1, 99, 100, 101, 255], {"mode": "raw"}, "F??#??"),
        ([(0, 255), (0, 0), (100, 0)], {"mode": "raw"}, "F??"),
        ([(254, 255), (254, 254), (0, 0), (0, 255)], {}, "F??#"),
        ([(254, 255), (60, 255)], {}, "F?"),  # Humble averages the alpha in
        ([(254, 255), (60, 255)], {"mode": "scale"}, "F#"),
        ([(255, 250, 245), (255, 255, 0), (0, 255, 0), (0, 0, 200)], {}, "F??#"),
    ],
)
def test_a_cell_is_unknown_unless_all_releases_agree(load, pixels, changes, states):
    assert "".join("F?#"[state] for state in load(row(*pixels), **changes).cells[:, 0]) == states


@pytest.mark.parametrize(("pixels", "clear"), [(GREYS, 255), (DEEP, 65535)])
def test_a_transparent_grey_is_unknown(load, pixels, clear):
    assert load(encoded(pixels, transparency=clear)).cells[0].tolist() == [UNKNOWN, OCCUPIED]


def test_a_tall_image_keeps_its_rows_in_order(load):
    greys = np.random.default_rng(0).choice(np.array([0, 254], np.uint8), (300, 4))
    assert ((load(encoded(greys)).cells == FREE) == (greys[::-1].T == 254)).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        *(({key: None}, f"needs {key}") for key in SAVED),
        ({"resolution": 0}, "resolution must be positive"),
        ({"resolution": "0,05"}, "decimal point"),
        ({"origin": "[1, 2]"}, "origin must be three numbers"),
        ({"origin": "[nan, 2, 0]"}, "origin must be a finite number"),
        ({"negate": "maybe"}, "negate must be true or false"),
        ({"mode": "binary"}, "mode is one of trinary, scale, raw"),
        ({"free_thresh": 25}, "free_thresh must be from 0 to 1"),
        ({"image": "old.pgm"}, r"old.pgm does not exist. Did you mean image: map.pgm\?"),
        ({"image": r"C:\maps\map.pgm"}, "Did you mean image: map.pgm"),
        ({"image": "."}, "it is a directory"),
        ({"image": "map.yaml"}, "not a PGM, PNG or BMP"),
        ({"data": encoded(GREYS, "JPEG")}, "not a PGM, PNG or BMP"),
        ({"data": b""}, "not a PGM, PNG or BMP"),
        ({"data": IMAGES["P5"][:-1]}, "damaged or cut short"),
        ({"data": IMAGES["P2"][:-4]}, "damaged or cut short"),
        ({"data": b"P5\r\n3 2\r\n255\r\n" + GREYS.tobytes()[:-1]}, "damaged or cut short"),
        ({"data": b"P5\n3 1\n255\n\xfe\n\xfe".replace(b"\n", b"\r\n")}, "changed its line ends"),
        ({"data": b"P5 3 1 255\n\n\xfe\xfe\n"}, "unclear where they begin"),
        ({"data": row(0, 205)}, "no cell is free"),
        ({"data": b"P5 6001 6000 255\n"}, "6001 by 6000 cells, but the limit is 36,000,000"),
        ({"data": b"P5 99999 99999 255\n"}, "the limit is 36,000,000"),
    ],
)
def test_bad_maps_name_the_cause(load, changes, message):
    with pytest.raises(InputError, match=f"map.yaml: .*{message}"):
        load(**changes)


def test_a_fifo_is_not_opened(load, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="not a regular file"):
        load(image="pipe")
    with pytest.raises(InputError, match="not a regular file"):
        load_map(str(tmp_path / "pipe"))


def test_the_wrong_one_of_the_three_files():
    with pytest.raises(InputError, match="is an image; give the YAML"):
        load_map(str(data_path("config", "maps", "house.png")))
    with pytest.raises(InputError, match="a map_server file needs image"):
        load_map(str(HOUSE))
    with pytest.raises(InputError, match="this is a map, not a scenario"):
        load_scenario(data_path("config", "maps", "house.yaml"))


def test_too_many_walls(load, monkeypatch):
    count = len(GRID.round_free.segments) + len(GRID.round_occupied.segments)
    monkeypatch.setattr(occupancy, "MAX_WALL_SEGMENTS", count - 1)
    with pytest.raises(InputError, match=f"{count} straight pieces"):
        load()


def test_damage_is_an_input_error_and_never_changes_a_png(load):
    rng = random.Random(0)
    for name, image in list(IMAGES.items()) * 12:
        data = bytearray(image[: rng.choice([None, None, rng.randrange(1, len(image))])])
        data[rng.randrange(min(len(data), 120))] = rng.randrange(256)
        try:
            grid = load(bytes(data))
        except InputError:
            continue
        assert grid == GRID or "PNG" not in name


def inline(header, cells):
    return f"inline:{header}:{base64.b64encode(zlib.compress(cells)).decode()}"


@pytest.mark.parametrize(
    "text",
    [
        "inline:",
        map_to_text(GRID)[:-8],
        inline("3:2:0.05:0:0", bytes(5)),
        inline("3:2:0.05:0:0", bytes(10**6)),
        inline("3:2:0.05:0:0", bytes([0, 0, 0, 0, 0, 3])),
        inline("-3:-2:0.05:0:0", bytes(6)),
        inline("99999:99999:0.05:0:0", bytes(6)),
        inline("3:2:nan:0:0", bytes(6)),
        inline("3:2:0.05:inf:0", bytes(6)),
    ],
    ids=range(9),
)
def test_a_damaged_inline_map(text):
    assert map_from_text(map_to_text(GRID)) == GRID
    with pytest.raises(InputError, match="map"):
        map_from_text(text)


def test_a_path_starts_at_the_file_that_gives_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    other = tmp_path / "other.yaml"
    other.write_text("not: [yaml")
    assert load_scenario(os.path.relpath(HOUSE)).arena.map.cells.shape == (184, 144)
    assert locate_map("maps/house.yaml", [HOUSE, other]) == str(HOUSE.parent / "maps/house.yaml")
    assert locate_map("room.yaml", [HOUSE, other]) == str(HOUSE.parent / "room.yaml")
    assert locate_map("new.yaml", [HOUSE]) == str(tmp_path / "new.yaml")


@pytest.fixture(scope="module")
def house_policy():
    return synthesize(load_scenario(HOUSE))


def test_the_house_is_won_only_because_of_a_wall(house_policy):
    """Through the wall, the pursuer would have time to spare at the bedroom's nearer door."""
    assert house_policy.verdict == "certified"
    game = house_policy.scenario
    evader, pursuer = (np.subtract((5.5, 1.65), p.start) for p in (game.evader, game.pursuer))
    arrival = (np.hypot(*pursuer) - game.capture_radius) / game.pursuer.max_speed
    assert arrival < evader[0] / game.evader.robot.top_speed


def test_a_policy_holds_its_map_and_names_no_file(house_policy):
    document = json.loads(house_policy.to_json())
    assert document["version"] == 2 and len(document["scenario"]["arena.map"]) < 3000
    assert parse_policy(json.dumps(document)).scenario == house_policy.scenario
    document["scenario"]["arena.map"] = str(data_path("config", "maps", "house.yaml"))
    with pytest.raises(InputError, match="must hold the map itself"):
        parse_policy(json.dumps(document))


def test_verify_compares_maps_by_value(house_policy, tmp_path, capsys):
    house_policy.save(tmp_path / "policy.json")
    shutil.copytree(HOUSE.parent / "maps", tmp_path / "maps")
    words = ["verify", str(tmp_path / "policy.json"), "--scenario", shutil.copy(HOUSE, tmp_path)]
    assert main(words) == 0
    with Image.open(tmp_path / "maps" / "house.png") as image:
        image.putpixel((0, 0), 0)
        image.save(tmp_path / "maps" / "house.png")
    assert main(words) == 3
    assert capsys.readouterr().err.endswith("differ in arena.map\n")


def test_a_point_may_have_a_footprint_on_a_map():
    keys = scenario_to_parameters(load_scenario(HOUSE))
    keys = {name: value for name, value in keys.items() if not name.startswith("evader.")}
    keys |= {"evader.start": [1, 1], "evader.max_speed": 0.2}
    assert scenario_from_parameters(keys).arena.footprint == 0
    scenario = scenario_from_parameters(keys | {"evader.footprint": 0.2})
    assert (scenario.arena.footprint, scenario.pursuer.footprint) == (0.2, 0.1)
    assert scenario_from_parameters(scenario_to_parameters(scenario)) == scenario
