"""What the nodes tell each other as JSON text, so that they play one game. Needs no ROS."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, TypeVar

from pe_density_ros.errors import InputError
from pe_density_ros.scenarios.map_text import is_inline

_Kind = TypeVar("_Kind", bound="Bulletin")


@dataclass(frozen=True)
class Bulletin:
    TOPIC: ClassVar[str]
    LIMIT: ClassVar[int] = 2**16  # characters

    def to_json(self) -> str:
        return json.dumps(vars(self), ensure_ascii=False)

    @classmethod
    def from_json(cls: type[_Kind], text: str) -> _Kind:
        """Each field has the type of its default. Raises InputError for anything else."""
        if len(text) > cls.LIMIT:
            raise InputError(f"it has {len(text):,} characters, and the limit is {cls.LIMIT:,}")
        try:
            given = json.loads(text)
        except (ValueError, RecursionError):
            raise InputError("it is not JSON") from None
        blank = cls()
        for name in (each.name for each in fields(cls)):
            kind = type(getattr(blank, name))
            if not isinstance(given, dict) or type(given.get(name)) is not kind:
                raise InputError(f"its {name} is missing, or is no {kind.__name__}")
        return cls(**{each.name: given[each.name] for each in fields(cls)})


@dataclass(frozen=True)
class Statement(Bulletin):
    """The game in force. Its flat `keys` lack the starts while there is nothing to drive to."""

    TOPIC = "scenario"
    LIMIT = 2**25

    id: str = ""
    keys: dict[str, Any] = field(default_factory=dict)
    map_file: str = ""  # from which the inline `arena.map` came
    measured: bool = False  # the starts are where the robots were seen
    by_synthesis: bool = True  # else by a controller that has a policy and no synthesis node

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


@dataclass(frozen=True)
class EvaderState(Bulletin):
    """What the controller does and sees."""

    TOPIC = "evader/state"

    state: str = ""
    reason: str = ""
    running: bool = False  # under way, if only to stop and turn
    game: str = ""  # the id of the latest statement that it has heard
    time: float = 0.0  # s, on its clock
    still_for: float = 0.0  # s for which it has commanded only zero
    frame: str = ""  # of the poses; empty if they name none
    poses: dict[str, Any] = field(default_factory=dict)  # x, y, yaw by robot, if all are usable
    pose_fault: str = ""

    def __post_init__(self) -> None:
        for pose in self.poses.values():
            numbers = isinstance(pose, list) and [type(value) for value in pose] == 3 * [float]
            if not (numbers and math.isfinite(sum(pose))):
                raise InputError("a pose is not three numbers")


@dataclass(frozen=True)
class GoalStatus(Bulletin):
    """How the latest goal stands."""

    TOPIC = "goal_status"

    state: str = ""
    message: str = ""
