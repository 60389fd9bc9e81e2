"""ROS packages that only some uses need. Needs no ROS."""

from __future__ import annotations

import importlib

from pe_density_ros.errors import InputError

_PACKAGES = {"tf2_ros": "tf2-ros-py", "nav2_msgs.action": "nav2-msgs"}


def absent(module: str) -> str:
    """Words for the want of one of them, or "" if it is there."""
    try:
        importlib.import_module(module)
    except ImportError:
        return (
            f"{module.partition('.')[0]}, which is not installed here "
            f"(apt install ros-$ROS_DISTRO-{_PACKAGES[module]})"
        )
    return ""


def require(module: str, parameter: str) -> None:
    if words := absent(module):
        raise InputError(f"{parameter} needs {words}")
