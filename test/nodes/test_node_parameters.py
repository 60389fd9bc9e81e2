"""Parameter declarations and their reference page. None of this needs ROS."""

import math
import re
import subprocess
import sys
from pathlib import Path

import pytest

from pe_density_ros import InputError, Settings
from pe_density_ros.nodes.support.declarations import CONTROLLER, NODES, SETTINGS
from pe_density_ros.nodes.support.processes.children import python_environment
from pe_density_ros.scenarios.keys import KEYS, NODE_PARAMETERS
from pe_density_ros.settings import METHODS, SOLVERS

SPECS = {spec.name: spec for spec in (*CONTROLLER, *SETTINGS)}
REFERENCE = Path(__file__).parents[2] / "docs" / "ros-reference.md"


@pytest.mark.parametrize(
    ("name", "typed", "clean"),
    [
        ("pose_timeout", 1, 1.0),
        ("pose_timeout", "1e-2", 0.01),
        ("pose_timeout", "", 0.5),
        ("degree", 8.0, 8),
        ("enabled", "True", True),
        ("evader_origin", [1, 2, 3], [1.0, 2.0, 3.0]),
        ("evader_origin", "[1, -2.5, 1e-1]", [1.0, -2.5, 0.1]),
        ("evader_origin", "", None),
    ],
)
def test_values_as_people_type_them(name, typed, clean):
    value = SPECS[name].parse(typed)
    assert value == clean and type(value) is type(clean)


@pytest.mark.parametrize(
    ("name", "typed"),
    [
        *(("pose_timeout", bad) for bad in (0, 61, math.nan, "inf", True, [1.0], "soon")),
        ("degree", 8.5),
        ("enabled", 1),
        ("policy_file", 3),
        ("solver", "best"),
        *(("evader_origin", bad) for bad in ([1, 2], "[1, 2, nan]", 4.0, [True] * 3)),
    ],
)
def test_a_bad_value_is_refused_by_name(name, typed):
    with pytest.raises(InputError, match=name):
        SPECS[name].parse(typed)


def test_the_synthesis_node_offers_just_what_the_settings_take():
    assert {spec.name: spec.default for spec in SETTINGS} == vars(Settings())
    assert (SPECS["method"].choices, SPECS["solver"].choices) == (METHODS, SOLVERS)
    for spec in SETTINGS:
        for limit in spec.limits or ():
            Settings(**{spec.name: limit})
        if spec.limits:
            with pytest.raises(InputError):
                Settings(**{spec.name: spec.limits[1] + 1})


def test_one_file_can_hold_the_scenario_and_every_node_s_parameters():
    names = {spec.name for specs in NODES.values() for spec in specs}
    assert names <= NODE_PARAMETERS and not names & KEYS.keys()


def test_a_node_s_script_without_ros_says_what_to_install(tmp_path):
    script = tmp_path / "controller_node"
    script.write_text(
        "import sys; sys.modules['rclpy'] = None\n"
        "from pe_density_ros.nodes.controller_node import main"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, env=python_environment({}))
    assert done.returncode == 2 and done.stderr.startswith(b"error: this node needs ROS 2")


def row(spec):
    default = {None: "unset", True: "true", False: "false"}.get(spec.default)
    if spec.name == "enable_stamped_cmd_vel":
        default = "by distribution"
    elif spec.kind != "flag" and spec.default is not None:
        default = spec.default if spec.kind == "text" else f"{spec.default:g}"
    live = "yes" if spec.live else "no"
    return f"| `{spec.name}` | {default} | {spec.allowed} | {live} | {spec.description} |"


@pytest.mark.parametrize("node", NODES)
def test_the_reference_page_matches_the_declarations(node):
    section = REFERENCE.read_text().partition(f"### {node}\n")[2].partition("\n#")[0]
    rows = set(re.findall(r"^\| `.*\|$", section, re.MULTILINE))
    shared = REFERENCE.read_text().partition("### Poses\n")[2].partition("\n#")[0]
    if "[Poses](#poses)" in section:
        rows |= set(re.findall(r"^\| `.*\|$", shared, re.MULTILINE))
    assert rows == set(map(row, NODES[node]))
