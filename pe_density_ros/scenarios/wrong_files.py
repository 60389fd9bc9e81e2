"""Files that lie beside a scenario and get mistaken for one. Each check raises InputError."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Mapping

from pe_density_ros.errors import InputError
from pe_density_ros.files import PathLike, opened

_HEAD_BYTES = 1024  # a policy or an image is known by its beginning, however large it is
_IMAGE = re.compile(rb"\x89PNG|\xff\xd8\xff|BM.{4}\0{4}|P[1-6]\s+[#\d]", re.DOTALL)
_POLICY = re.compile(r'\s*\{.*"format"\s*:\s*"pe-density-policy"', re.DOTALL)
_NAV2_NODES = frozenset(
    {
        "amcl", "behavior_server", "bt_navigator", "collision_monitor", "controller_server",
        "global_costmap", "local_costmap", "map_saver", "map_server", "planner_server",
        "slam_toolbox", "smoother_server", "velocity_smoother", "waypoint_follower",
    }
)  # fmt: skip
_WHERE_MAPS_GO = "in a scenario's arena.map, or give it to sim.launch.py as map:=FILE"


def refuse_image_or_policy(path: PathLike) -> None:
    with opened(path) as file:
        head = file.read(_HEAD_BYTES)
    if _IMAGE.match(head):
        raise InputError(
            f"{path}: this is an image, not a scenario; if it is a map's, name the YAML file that "
            f"was saved with it {_WHERE_MAPS_GO}"
        )
    if _POLICY.match(head.decode(json.detect_encoding(head), errors="replace")):
        raise InputError(
            f"{path}: this is a policy, not a scenario; give it to a launch file as policy:=FILE, "
            "or to a node as policy_file"
        )


def refuse_map(document: Mapping[str, object]) -> None:
    if {"image", "resolution"} <= document.keys():
        raise InputError(f"this is a map, not a scenario; name it {_WHERE_MAPS_GO}")


def refuse_nav2(nodes: Iterable[str]) -> None:
    """For a parameter file with no key of a game, given the names of its sections."""
    if found := sorted(_NAV2_NODES.intersection(nodes)):
        raise InputError(
            f"this is a Nav2 parameter file, not a scenario: it has a section for {found[0]}, and "
            "no game. Start from a copy of config/navigation/turtlebot3.yaml"
        )
