"""Scenario files as people save and type them, and files that must be refused."""

import os
import random

import pytest

from pe_density_ros import InputError, load_scenario
from pe_density_ros.files import data_path
from pe_density_ros.game.geometry import Disc
from pe_density_ros.scenarios.reader import MAX_SCENARIO_BYTES, read_parameters

BODY = """\
arena: {radius: 2.0}  # ø 4 m
target: {center: [1.3, 0.0], radius: 0.4}
capture_radius: 0.3
evader: {model: turtlebot3_burger, start: [-1.3, 0.0], start_radius: 0.05}
pursuer: {start: [-0.55, 0.35], start_radius: 0.05, max_speed: 0.045}
"""


def section(node, body=BODY):
    return f"{node}:\n  ros__parameters:\n" + "".join(f"    {x}\n" for x in body.splitlines())


CLEAN = section("/**")


@pytest.fixture
def load(tmp_path):
    def from_text(text):
        file = tmp_path / "game.yaml"
        file.write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_scenario(file)

    return from_text


@pytest.fixture(scope="module")
def burger():
    return load_scenario(data_path("config", "burger.yaml"))


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "utf-32-le", "cp1252"]
)
def test_encodings(load, burger, encoding, newline):
    assert load(CLEAN.replace("\n", newline).encode(encoding)) == burger


SAME = {
    "integer": CLEAN.replace("2.0", "2").replace("0.0]", "0]"),
    "exponent": CLEAN.replace("0.045", "45e-3").replace("0.05", "5E-2"),
    "quoted": CLEAN.replace("0.3\n", "'0.3'\n").replace("[1.3", '["1.3"'),
    "leading zero is not octal": CLEAN.replace("2.0", "020e-1"),
    "dotted": CLEAN.replace("arena: {radius: 2.0}", "arena.radius: 2.0"),
    "dotted beside nested": CLEAN.replace(", radius: 0.4}", "}\n    target.radius: 0.4"),
    "x and y": CLEAN.replace("[1.3, 0.0]", "{x: 1.3, y: 0}"),
    "capitals": CLEAN.replace("turtlebot3_burger", "TurtleBot3_Burger"),
    "pasted": CLEAN.replace(": ", ":\u00a0").replace("-0.55", "\u22120.55"),
    "tab after colon": CLEAN.replace("capture_radius: ", "capture_radius:\t"),
    "document marks": f"%YAML 1.1\n---\n{CLEAN}...\n---\n",
    "fenced": f"```yaml\n{CLEAN}```\n",
    "bare": BODY,
    "no node": "ros__parameters:\n" + "".join(f"  {x}\n" for x in BODY.splitlines()),
    "node name": section("synthesis"),
    "any name": section("/robot1/planner"),
    "node called pursuer": section("pursuer"),
    "namespace": "robot1:\n" + "".join(f"  {x}\n" for x in section("synthesis").splitlines()),
    "node parameters": section("/**", BODY + "use_sim_time: true\nsolver: scs"),
    "other nodes": section("amcl", "target: map\nloop: true") + CLEAN + section("/**/x", "a: 1"),
    "override": CLEAN.replace("0.045", "9") + section("synthesis", "pursuer.max_speed: 0.045"),
    "two nodes agree": section("sim") + section("pursuer"),
    "alias": CLEAN.replace("0.05}", "&r 0.05}").replace("0.05, max", "*r, max"),
    "merge": CLEAN.replace("{radius: 2.0}", "{<<: {radius: 9, center: [0, 0]}, radius: 2}"),
    "unset in a dump": section("/synthesis", BODY + "arena.vertices: ''\nloop.delay: null"),
    "empty heading": section("/**", BODY + "loop:\n# delay: 1"),
}


@pytest.mark.parametrize("name", SAME)
def test_spellings(load, burger, name):
    assert load(SAME[name]) == burger


@pytest.mark.parametrize(
    "text",
    [
        "[0, 1, 0.2, 0.5, -1, 0.3]",
        "[[0, 1, 0.2], [0.5, -1, 0.3]]",
        "[{center: [0, 1], radius: 0.2}, {name: bin, center: [0.5, -1], radius: 0.3}]",
        "{b: {center: [0.5, -1], radius: 0.3}, a.center: [0, 1], a.radius: 0.2}",
    ],
)
def test_obstacle_forms(load, text):
    obstacles = load(f"{BODY}arena.obstacles: {text}").arena.obstacles
    assert obstacles == (Disc((0, 1), 0.2), Disc((0.5, -1), 0.3))


def bomb():
    rows = [f"a{i + 1}: &a{i + 1} [{', '.join([f'*a{i}'] * 4)}]" for i in range(12)]
    return "\n".join(["a0: &a0 [1, 1, 1, 1]", *rows])


REFUSED = {
    "Did you mean capture_radius": CLEAN.replace("capture_radius", "capture_raduis"),
    "Did you mean target.center": CLEAN.replace("center", "centre"),
    "Did you mean pursuer.max_speed": CLEAN.replace("max_speed", "maxspeed"),
    "Did you mean evader.model": CLEAN.replace("evader", "evadr"),
    "Did you mean loop.delay": BODY + "delay: 0.2",
    "Did you mean turtlebot3_burger": CLEAN.replace("turtlebot3_burger", "burger"),
    "Did you mean ros__parameters": CLEAN.replace("__", "_"),
    "unknown key 'colour'": BODY + "colour: red",
    "'loop.delay' is not under ros__parameters": CLEAN + "loop: {delay: 0.2}",
    "line 6: duplicate key: 'capture_radius'": BODY + "capture_radius: 0.1",
    "'arena.radius' is given twice": BODY + "arena.radius: 3",
    "disagree on capture_radius": section("a") + section("b", "capture_radius: 0.1"),
    "capture_radius has no value": CLEAN.replace(" 0.3\n", "\n"),
    "needs capture_radius": CLEAN.replace("capture_radius", "#"),
    "use a decimal point": CLEAN.replace("0.3\n", "0,3\n"),
    "arena must hold keys": CLEAN.replace("{radius: 2.0}", "2.0"),
    "target.center must be two numbers": CLEAN.replace("[1.3, 0.0]", "[1.3, 0, 0]"),
    "line 2 is indented with a tab": CLEAN.replace("  ros", "\tros"),
    "line 5: not valid YAML": CLEAN.replace("0.4}", "0.4"),
    "several YAML documents": f"{CLEAN}---\n{CLEAN}",
    "empty": "# nothing\n",
    "mapping": "- 1\n- 2\n",
    "this is an image": b"\x89PNG\r\n\x1a\n\x00\x00",
    "not YAML text|not a text file": b"\x7fELF\r\n\x1a\n\x00\x00",
    "tag": "arena: !!python/object/apply:os.getcwd []",
    "nested deeper": "a: " + "[" * 50_000,
    "counting aliases": bomb(),
    "more YAML aliases": "a: &a 1\nb: [" + "*a, " * 60 + "]",
    "contains itself": "a: &a [*a]",
    "more values": "a: [" + "1," * 20_000 + "]",
    "too large": CLEAN + "#" * MAX_SCENARIO_BYTES,
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals_name_the_file_and_the_cause(load, message):
    with pytest.raises(InputError, match=message) as caught:
        load(REFUSED[message])
    assert "game.yaml" in str(caught.value)


@pytest.mark.parametrize(
    "value", [".nan", ".inf", "nan", "1e999", "true", "-1", "0", "1:30", "[1]"]
)
def test_bad_numbers(load, value):
    with pytest.raises(InputError, match="capture_radius must be"):
        load(CLEAN.replace("0.3\n", f"{value}\n"))


def test_only_regular_files_are_opened(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for name, cause in (("pipe", "not a regular"), (".", "directory"), ("none", "No such file")):
        with pytest.raises(InputError, match=cause):
            load_scenario(tmp_path / name)


def test_parameters_are_only_those_typed(tmp_path):
    (tmp_path / "part.yaml").write_text(section("/**", "arena: {radius: 4}\nuse_sim_time: true"))
    typed = read_parameters(tmp_path / "part.yaml")
    assert typed == {"arena.radius": 4.0}
    assert type(typed["arena.radius"]) is float


def test_damaged_files_load_or_are_refused_briefly(load):
    rng = random.Random(0)
    scraps = [*"[]{}:,-#&*!|>'\"%?\n\t .e0\\", "<<: ", "null", "1e308", "\\U99999999", "\x00", "é"]
    outcomes = set()
    for _ in range(1200):
        text = rng.choice(list(SAME.values()))
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(["", *scraps]) + text[at + rng.choice([0, 1, 1, 9]) :]
        try:
            outcomes.add(load(text).capture_radius > 0)
        except InputError as error:
            assert len(str(error)) < 700
            outcomes.add("refused")
    assert outcomes == {True, "refused"}
