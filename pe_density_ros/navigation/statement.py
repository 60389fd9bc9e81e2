"""The game in force, as the goal manager states it to the controller and to any other node."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pe_density_ros.messages import Message
from pe_density_ros.scenarios.map_text import is_inline


@dataclass(frozen=True)
class Statement(Message):
    """Its flat `keys` lack the starts while there is nothing to drive to."""

    TOPIC = "scenario"
    LIMIT = 2**25
    REQUIRED = 5

    id: str = ""
    keys: dict[str, Any] = field(default_factory=dict)
    map_file: str = ""  # from which the inline `arena.map` came
    measured: bool = False  # the starts are where the robots were seen
    by_synthesis: bool = True  # else by a controller that has a policy and no synthesis node
    map_topic: str = ""  # from which the arena comes, and which the controller has to watch

    @property
    def by_goals(self) -> bool:
        """Whether the starts are, or will be, where the robots stand when a goal comes."""
        return self.measured or not {"evader.start", "target.center"} <= self.keys.keys()

    @property
    def shown(self) -> dict[str, Any]:
        """As parameters, with a map as the name of its file."""
        return self.keys | ({"arena.map": self.map_file} if self.map_file else {})


def map_file(keys: Mapping[str, Any]) -> str:
    """The file that some keys name as their map, or ""."""
    return "" if is_inline(name := keys.get("arena.map") or "") else name
