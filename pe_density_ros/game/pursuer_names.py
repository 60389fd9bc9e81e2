"""The NAME of `pursuers.NAME`, which also begins that pursuer's topics and parameters."""

from __future__ import annotations

import re
from collections.abc import Iterable

GROUP = "pursuers"
MAX_PURSUERS = 16
MAX_NAME_LENGTH = 32
RESERVED = ("evader", "pursuer", "controller", "synthesis", "sim", "watchdog", "world")
"""Our own robots, the nodes, and the frame."""

_TOKEN = re.compile(r"[A-Za-z](_?[A-Za-z0-9])*")


def name_fault(name: str) -> str | None:
    """Why a pursuer cannot be called this."""
    if len(name) > MAX_NAME_LENGTH:
        return f"the limit is {MAX_NAME_LENGTH} characters"
    if not _TOKEN.fullmatch(name):
        return (
            "it goes into ROS topics, so it starts with a letter and holds only letters, digits "
            "and single underscores between them, as in robot_2"
        )
    if name in RESERVED:
        return f"these names are taken: {', '.join(RESERVED)}"
    return None


def prefix(name: str) -> str:
    """What the keys of the pursuer with this name start with. A lone `pursuer`'s name is empty."""
    return f"{GROUP}.{name}" if name else "pursuer"


def robot_name(name: str) -> str:
    """What the topics of the pursuer with this name start with."""
    return name or "pursuer"


def names_in(keys: Iterable[str]) -> list[str]:
    """The pursuers that dotted keys mention, in order."""
    return sorted({key.split(".")[1] for key in keys if key.startswith(f"{GROUP}.")})
