"""Headings to and from the quaternions in messages."""

from __future__ import annotations

import math
from typing import Any

from transforms3d.euler import euler2quat
from transforms3d.quaternions import quat2mat

MAX_TILT = math.radians(45)


def is_rotation(q: Any) -> bool:
    return 0.5 < math.hypot(q.w, q.x, q.y, q.z) < 2.0


def heading_of(q: Any) -> float:
    """The yaw; NaN if it is no rotation, or not that of a robot on its wheels."""
    if not is_rotation(q):
        return math.nan
    axes = quat2mat((q.w, q.x, q.y, q.z))  # the body's, as columns
    return math.atan2(axes[1, 0], axes[0, 0]) if axes[2, 2] >= math.cos(MAX_TILT) else math.nan


def is_y_up(q: Any) -> bool:
    """Whether the body's y or z axis lies along the frame's y axis, as an upright one's would."""
    if not is_rotation(q):
        return False
    axes = quat2mat((q.w, q.x, q.y, q.z))
    return bool(max(axes[1, 1], axes[1, 2]) > math.cos(MAX_TILT / 2))


def set_heading(q: Any, heading: float) -> None:
    q.w, q.x, q.y, q.z = map(float, euler2quat(0.0, 0.0, heading))
