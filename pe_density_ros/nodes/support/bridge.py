"""The configuration of ros_gz_bridge for a scenario's robots."""

from __future__ import annotations

import yaml

from pe_density_ros.files import data_path
from pe_density_ros.game.pursuer_names import robot_name
from pe_density_ros.game.scenario import Scenario


def bridge_config(scenario: Scenario, lidar: bool = False) -> str:
    """config/gazebo_bridge.yaml, with the pursuer's entries repeated for each pursuer."""
    entries = []
    for entry in yaml.safe_load(data_path("config", "gazebo_bridge.yaml").read_bytes()):
        robot, _, leaf = entry["ros_topic_name"].partition("/")
        if leaf == "scan" and not lidar:
            continue
        if robot != "pursuer":
            entries.append(entry)
            continue
        for pursuer in scenario.pursuers:
            topic = f"{robot_name(pursuer.name)}/{leaf}"
            entries.append(entry | {"ros_topic_name": topic, "gz_topic_name": f"/{topic}"})
    return str(yaml.safe_dump(entries, sort_keys=False))
