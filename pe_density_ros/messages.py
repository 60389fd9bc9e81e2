"""Typed records that the nodes send to each other as JSON text. Nothing here needs ROS."""

from __future__ import annotations

import json
from dataclasses import dataclass, fields
from enum import Enum
from typing import Any, ClassVar, TypeVar

from pe_density_ros.errors import InputError

_Kind = TypeVar("_Kind", bound="Message")


@dataclass(frozen=True)
class Message:
    """Each field has the type of its default.

    The first `REQUIRED` fields must be given. The others are newer, and an older sender lacks them.
    """

    TOPIC: ClassVar[str]
    LATCHED: ClassVar[bool] = True  # a sign of life is not, or an old one would reach a late joiner
    LIMIT: ClassVar[int] = 2**16  # characters
    REQUIRED: ClassVar[int | None] = None

    def to_json(self) -> str:
        return json.dumps(vars(self), ensure_ascii=False)

    @classmethod
    def from_json(cls: type[_Kind], text: str) -> _Kind:
        """Raises InputError for text that is not such a record."""
        if len(text) > cls.LIMIT:
            raise InputError(f"it has {len(text):,} characters, and the limit is {cls.LIMIT:,}")
        try:
            given = json.loads(text)
        except (ValueError, RecursionError):
            raise InputError("it is not JSON") from None
        given, blank = given if isinstance(given, dict) else {}, cls()
        names = [each.name for each in fields(cls)]
        wanted = (name for name in names if name in given or name in names[: cls.REQUIRED])
        return cls(**{n: _typed(n, given.get(n), type(getattr(blank, n))) for n in wanted})


def _typed(name: str, value: Any, kind: type) -> Any:
    if issubclass(kind, Enum) and any(value == member.value for member in kind):
        return kind(value)
    if type(value) is not kind:
        raise InputError(f"its {name} is missing, or is no {kind.__name__}")
    return value
