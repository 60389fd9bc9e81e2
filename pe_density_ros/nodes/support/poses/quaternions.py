"""Headings to and from the quaternions in messages."""

from __future__ import annotations

import math
from typing import Any

MAX_TILT = math.radians(45)


def is_rotation(q: Any) -> bool:
    return 0.5 < math.hypot(q.w, q.x, q.y, q.z) < 2.0


def heading_of(q: Any) -> float:
    """The yaw; NaN if it is no rotation, or not that of a robot on its wheels."""
    w, x, y, z = q.w, q.x, q.y, q.z
    if not is_rotation(q) or math.hypot(x, y) > math.tan(MAX_TILT / 2) * math.hypot(w, z):
        return math.nan
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def is_y_up(q: Any) -> bool:
    """Whether the body's y or z axis lies along the frame's y axis, as an upright one's would."""
    w, x, y, z = q.w, q.x, q.y, q.z
    along = max(w * w - x * x + y * y - z * z, 2 * (y * z - w * x))
    return bool(along > math.cos(MAX_TILT / 2) * (w * w + x * x + y * y + z * z))


def set_heading(q: Any, heading: float) -> None:
    q.z, q.w = math.sin(heading / 2), math.cos(heading / 2)
