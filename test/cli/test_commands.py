"""`pe-density` as a user runs it: exit statuses, JSON and files."""

import json
import os
import shutil
import signal
import subprocess
import sys
from dataclasses import fields
from xml.etree import ElementTree

import pytest

from pe_density_ros import Settings, load_policy
from pe_density_ros.cli.arguments import SETTINGS
from pe_density_ros.cli.main import main
from pe_density_ros.cli.output import Result, printable
from pe_density_ros.files import data_path

COMMAND = [sys.executable, "-m", "pe_density_ros"]
ENVIRONMENT = os.environ | {"PYTHONPATH": str(data_path("config").parent)}


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def as_json(*words):
        status = main([*map(str, words), "--json"])
        return status, json.loads(capsys.readouterr().out)

    return as_json


def test_every_setting_is_a_flag():
    assert set(SETTINGS) == {field.name for field in fields(Settings)}


def test_figures_draws_the_papers_own_and_warns_of_an_ignored_flag(run, caplog, monkeypatch):
    titles = []
    monkeypatch.setattr("pe_density_ros.paper.figures._RUNS", 1)
    monkeypatch.setattr("pe_density_ros.paper.figures.time_limit", lambda *_: 20.0)
    monkeypatch.setattr(
        "pe_density_ros.plots.drawing.save",
        lambda figure, _: titles.extend(axes.get_title() for axes in figure.axes),
    )
    degrees = ("--rho-degree", 2, "--psi-degree", 2)
    _, result = run("figures", "--method", "paper", *degrees, "--looks", 2, "--no-animation")
    assert [game["method"] for game in result["games"].values()] == ["paper", "paper"]
    assert {title.split("\n")[0] for title in titles} == {
        "Policy from the paper's program, degree 2"
    }
    assert [message.split(":")[0] for message in caplog.messages] == ["--looks is ignored"]


def test_a_lost_game_still_writes_its_policy(run):
    status, result = run("synthesize", "paper_tail", "--time-budget", 1)
    assert (status, result["verdict"], result["policy"]) == (3, "lost", "paper_tail.policy.json")
    status, again = run("verify", result["policy"])
    assert (status, again["verdict"]) == (3, "lost")
    assert again["certified_pursuer_speed"] == result["certified_pursuer_speed"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("synthesize", "SCENARIO"),
        ("solve game.yaml", "invalid choice"),
        ("synthesize none.yaml", "No such file"),
        ("synthesize burgr", "one of burger"),
        ("synthesize game.yaml -o game.yaml", "is the input"),
        ("synthesize game.yaml -o link", "is the input"),
        ("synthesize burger -o game.yaml", "looks like a scenario"),
        ("synthesize game.yaml -o none/p.json", "does not exist"),
        ("synthesize game.yaml -o .", "directory"),
        ("synthesize game.yaml --time-budget nan", "--time-budget"),
        ("synthesize game.yaml --time-budget -1", "budget"),
        ("synthesize game.yaml --solver simplex", "solver"),
        ("verify game.yaml", "JSON"),
        ("simulate POLICY --runs 0", "runs"),
        ("simulate POLICY --pursuer nobody", "intercept"),
        ("simulate POLICY --plot games.txt", ".png"),
        ("figures -o game.yaml", "folder"),
        ("gazebo game.yaml -o game.yaml", "is the input"),
        ("plot none.yaml", "No such file"),
        ("plot .", "directory"),
        ("plot map.pgm", "is an image"),
        ("plot game.yaml -o game.yaml", ".png"),
        ("plot POLICY -o none/p.png", "does not exist"),
        ("plot game.yaml --pursuer-at 0 0", "is for a policy"),
        ("plot POLICY --pursuer-at 1.9 1.9", "beyond a wall"),
        ("plot POLICY --pursuer-at 1e300 0", "beyond a wall"),
        ("plot POLICY --pursuer-at 0 0 --pursuer-at 1 0", "the game has 1, not 2"),
    ],
)
def test_bad_input_changes_nothing(run, tmp_path, burger_policy_file, words, cause):
    original = data_path("config", "burger.yaml")
    shutil.copy(original, "game.yaml")
    os.symlink("game.yaml", "link")
    status, result = run(*(burger_policy_file if w == "POLICY" else w for w in words.split()))
    assert status == 2
    assert cause in result["error"]
    assert sorted(os.listdir()) == ["game.yaml", "link"]
    assert (tmp_path / "game.yaml").read_bytes() == original.read_bytes()


def test_verify_holds_a_policy_to_a_scenario(run, burger_policy_file):
    status, result = run("verify", burger_policy_file, "--scenario", "burger")
    assert (status, result["verdict"]) == (0, "certified")
    assert result["certified_pursuer_speed"] >= result["pursuer_max_speed"]
    status, result = run("verify", burger_policy_file, "--scenario", "room")
    assert status == 3
    assert "arena.vertices" in result["error"]


def test_verify_refuses_an_edited_scenario(run, tmp_path, burger_policy):
    data = json.loads(burger_policy.to_json())
    data["scenario"]["capture_radius"] = 0.6
    (tmp_path / "p.json").write_text(json.dumps(data))
    status, result = run("verify", "p.json")
    assert (status, result["verdict"]) == (3, "unknown")


def test_verify_imports_no_solver(burger_policy_file):
    done = subprocess.run(
        [*COMMAND, "verify", burger_policy_file],
        env=ENVIRONMENT | {"PYTHONPROFILEIMPORTTIME": "1", "PYTHONIOENCODING": "ascii"},
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stdout.startswith("verdict: certified")
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "numpy" in imported
    assert not imported & {"scipy", "cvxpy", "sympy", "yaml", "pe_density_ros.synthesis"}


def test_simulate_reports_wins_and_losses(run, tmp_path, burger_policy_file):
    words = ("simulate", burger_policy_file, "--runs", 3, "--pursuer", "intercept")
    assert run(*words, "--plot", "games.png")[0] == 0
    assert (tmp_path / "games.png").read_bytes().startswith(b"\x89PNG")
    assert run(*words, "--pursuer-speed", 1)[0] == 3


def test_gazebo_writes_a_world(run):
    assert run("gazebo", "room") == (0, {"world": "room.sdf"})
    assert ElementTree.parse("room.sdf").find("world") is not None


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_keeps_the_best_policy_so_far(tmp_path, number):
    with subprocess.Popen(
        [*COMMAND, "synthesize", "paper_middle", "--cover", "-o", tmp_path / "p.json", "--json"],
        env=ENVIRONMENT,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    ) as process:
        try:
            while process.stderr.read(1) not in (b"%", b""):
                pass
            process.send_signal(number)
            out, errors = process.communicate(timeout=120)
        finally:
            process.kill()
    result = json.loads(out)
    assert result["interrupted"]
    assert b"Traceback" not in errors
    assert load_policy(tmp_path / "p.json").verdict == result["verdict"]
    assert process.returncode == (0 if result["verdict"] == "certified" else 3)


def test_output_is_strict_json_and_safe_text():
    assert Result(0, {"a": [float("inf"), 1.0]}, "").to_json() == '{"a": [null, 1.0]}'
    assert printable("ρ\x1b[2J\n") == "ρ\\x1b[2J\n"


def test_the_commands_name_several_pursuers(run, shipped, tmp_path):
    shipped("pack").save("pack.policy.json")
    status, result = run("verify", "pack.policy.json", "--scenario", "pack")
    assert status == 0 and result["pursuer_max_speed"] == 0.115
    assert result["pursuers"]["left"] == {"max_speed": 0.07, "certified_speed": 0.07}
    assert run("plot", "pack.policy.json", "-o", "pack.svg")[0] == 0
    assert "rear (-2.4, 1.2)" in (tmp_path / "pack.svg").read_text()
    (tmp_path / "room.yaml").write_text(
        data_path("config", "pack.yaml").read_text().replace("rear:", "room:")
    )
    assert run("gazebo", "room.yaml")[0] == 0
    world = ElementTree.parse("room.sdf")
    assert len({model.get("name") for model in world.iter("model")}) == 5
    topics = [topic.text for topic in world.iterfind(".//plugin/topic")]
    assert topics == [f"/{name}/cmd_vel" for name in ("evader", "front", "left", "room")]
