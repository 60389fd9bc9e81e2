"""What rosdep installs, and what RViz is given. None of this needs ROS."""

import re
import sys
from pathlib import Path
from xml.etree import ElementTree

import yaml

ROOT = Path(__file__).parents[2]
ROSDEP_KEYS = {"PIL": "python3-pil", "mujoco": "python3-mujoco-pip", "tf2_ros": "tf2_ros_py"}
DONE_WITHOUT = {"clarabel", "cvxpy", "mosek", "threadpoolctl"}


def test_package_xml_has_all_that_is_imported_or_launched():
    declared = {each.text for each in ElementTree.parse(ROOT / "package.xml").iter("exec_depend")}
    files = [*(ROOT / "pe_density_ros").rglob("*.py"), *(ROOT / "launch").glob("*.py")]
    text = "\n".join(file.read_text(encoding="utf-8") for file in files)
    uses = (
        r'^ *from (\w+)\S* import |^ *import (\w+)\S*(?: as \w+)?$|(?:package=|directory\()"(\w+)"'
    )
    used = {"".join(groups) for groups in re.findall(uses, text, re.MULTILINE)}
    used -= {*sys.stdlib_module_names, *DONE_WITHOUT, "pe_density_ros"}
    assert {"rclpy", "rviz2", "ros_gz_bridge", "mujoco"} <= used
    absent = [n for n in used if not declared & {n, f"python3-{n}", ROSDEP_KEYS.get(n)}]
    assert not absent


def test_rviz_has_the_goal_tool_and_shows_the_game_on_relative_topics():
    manager = yaml.safe_load((ROOT / "config" / "pe_density.rviz").read_text())[
        "Visualization Manager"
    ]
    parts = [part for part in (*manager["Displays"], *manager["Tools"]) if "Topic" in part]
    kinds = {part["Topic"]["Value"]: part["Class"].rpartition("/")[2] for part in parts}
    assert {"goal_pose": "SetGoal", "markers": "MarkerArray", "map": "Map"}.items() <= kinds.items()
