"""What a node parameter is, and how a value that someone typed becomes one. Needs no ROS."""

from __future__ import annotations

import math
import reprlib
from dataclasses import dataclass, replace
from typing import Any, Literal

from pe_density_ros.errors import InputError
from pe_density_ros.game.pursuer_names import name_fault

MAX_POINTS = 100
UNSET = ""
"""ROS 2 has no null, and cannot tell the type of an empty list, so empty text stands for both."""


@dataclass(frozen=True)
class Spec:
    """One parameter. Unset, it takes its default. Only a `live` one may change after the start.

    A name that ends in `.NAME` stands for one parameter for each named pursuer.
    """

    name: str
    kind: Literal["flag", "number", "integer", "text", "pose", "points", "any"]
    default: Any
    description: str
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    live: bool = False

    @property
    def allowed(self) -> str:
        """The valid values, in words."""
        if self.limits:
            whole = "a whole number, " if self.kind == "integer" else ""
            return f"{whole}{self.limits[0]:g} to {self.limits[1]:g}"
        words = {"flag": "true or false", "pose": "[x, y, yaw]", "integer": "a whole number"}
        words["points"] = f"[x, y, x, y, ...], for up to {MAX_POINTS} points"
        return ", ".join(self.choices) or words.get(self.kind, self.kind)

    @property
    def per_pursuer(self) -> bool:
        return self.name.endswith(".NAME")

    def named(self, name: str) -> Spec | None:
        """The parameter with this name, if this one is it or stands for it."""
        group, _, pursuer = name.partition(".")
        if self.name != f"{group}.NAME":
            return self if name == self.name else None
        if fault := name_fault(pursuer):
            raise InputError(f"{reprlib.repr(name)} must end in a pursuer's name: {fault}")
        return replace(self, name=name)

    def parse(self, value: Any) -> Any:
        """The clean value. Integers pass for numbers, and so does text such as `1e-2`."""
        if value in (None, UNSET):
            return self.default
        try:
            return self._convert(value)
        except ValueError:
            raise InputError(
                f"{self.name} cannot be {reprlib.repr(value)}; it takes {self.allowed}"
            ) from None

    def _convert(self, value: Any) -> Any:
        if self.kind == "any":
            return value
        if self.kind == "flag":
            return bool(("false", "true").index(str(value).lower()))
        if self.kind == "text":
            if not isinstance(value, str) or (self.choices and value not in self.choices):
                raise ValueError
            return value
        if self.kind in ("pose", "points"):
            items = split_list(value) if isinstance(value, str) else value
            lengths = [3] if self.kind == "pose" else range(2, 2 * MAX_POINTS + 1, 2)
            if not isinstance(items, (list, tuple)) or len(items) not in lengths:
                raise ValueError
            return [_number(item) for item in items]
        number = _number(value)
        if self.limits and not self.limits[0] <= number <= self.limits[1]:
            raise ValueError
        if self.kind == "integer" and not number.is_integer():
            raise ValueError
        return int(number) if self.kind == "integer" else number


def split_list(text: str) -> list[str]:
    """`ros2 param set` sends a list as text if it is nested, or mixes integers and doubles."""
    inner = text.replace("[", "").replace("]", "").strip()
    return [item.strip(" '\"") for item in inner.split(",")] if inner else []


def _number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, (int, float, str)):
        raise ValueError
    if not math.isfinite(number := float(value)):
        raise ValueError
    return number
