"""Values as people type them, turned into the flat, typed form that ROS parameters take."""

from __future__ import annotations

import difflib
import numbers
import os
import re
import reprlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from pe_density_ros.errors import InputError
from pe_density_ros.game import pursuer_names
from pe_density_ros.game.geometry import Point
from pe_density_ros.game.polygons import simple_polygon
from pe_density_ros.scenarios import keys
from pe_density_ros.scenarios.keys import GROUPS, KEYS, NAMED_SHAPES, SHAPE_LISTS, Key, Value
from pe_density_ros.scenarios.map_text import is_inline

MAX_DEPTH = 16
_MAX_ITEMS = 4096
_MAX_PATH = 1024
_OBSTACLES, _RECTANGLES, _POLYGONS = SHAPE_LISTS
_NUMBER = re.compile(r"[-+]?(\d+(_\d{3})*\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def typed_parameters(mapping: Mapping[str, Any]) -> dict[str, Value]:
    """Nested or dotted keys as a flat dict of checked values. Fills in no default.

    None and an empty list mean "not given". Shapes in any form become a flat list for each kind.
    """
    if not isinstance(mapping, Mapping):
        raise InputError(f"a scenario is a mapping of keys to values, not {shown(mapping)}")
    given: dict[str, Any] = {}
    for name, value in flatten(mapping):
        if not keys.find_key(name) and not name.startswith(NAMED_SHAPES):
            raise unknown_key(name, value)
        if name in given:
            raise InputError(f"{name} is given twice")
        given[name] = value
    given = {name: value for name, value in given.items() if not _is_empty(value)}
    if (count := len(pursuer_names.names_in(given))) > pursuer_names.MAX_PURSUERS:
        raise InputError(f"pursuers holds {count}, and the limit is {pursuer_names.MAX_PURSUERS}")
    named = _take_named_shapes(given)
    typed: dict[str, Any] = {
        name: convert(key, value) for name, value in given.items() if (key := keys.find_key(name))
    }
    for name, flat in named.items():
        typed[name] = convert(KEYS[name], typed.get(name, []) + flat)
    return typed


def _take_named_shapes(given: dict[str, Any]) -> dict[str, list[float]]:
    """Remove the shapes given by name, and return their numbers under the key of each list."""
    shapes: dict[str, Any] = {}
    for name in [name for name in given if name.startswith(NAMED_SHAPES)]:
        if name.startswith(_OBSTACLES):
            label, _, key = name.rpartition(".")
            shapes.setdefault(label, {})[key] = given.pop(name)
        else:
            shapes[name] = given.pop(name)
    lists: dict[str, list[float]] = {}
    for kind, read in ((_OBSTACLES, _disc), (_RECTANGLES, _rectangle), (_POLYGONS, _polygon)):
        for name in sorted(name for name in shapes if name.startswith(kind)):
            lists.setdefault(kind, []).extend(read(name, shapes[name]))
    return lists


def flatten(mapping: Mapping[Any, Any], path: tuple[str, ...] = ()) -> Iterator[tuple[str, Any]]:
    """The dotted name and the value of each leaf. A point written as {x, y} is one leaf."""
    if len(path) > MAX_DEPTH:
        raise InputError(f"{shown('.'.join(path))} is nested more than {MAX_DEPTH} deep")
    for part, value in mapping.items():
        inner = (*path, str(part).strip())
        if isinstance(value, Mapping) and not _is_leaf(".".join(inner).split("."), value):
            yield from flatten(value, inner)
        else:
            yield ".".join(inner), value


def _is_leaf(path: list[str], value: Mapping[Any, Any]) -> bool:
    if not value:
        return path[-2:-1] == [pursuer_names.GROUP]  # or that pursuer would vanish unnoticed
    return set(value) == {"x", "y"} and path[-1] != pursuer_names.GROUP


def convert(key: Key, value: Any) -> Value:
    """One key's value in its ROS type. Raises InputError, naming the key."""
    if key.kind == "number":
        return to_number(key.name, value, key.low, key.high)
    if key.kind == "flag":
        if str(value).strip().lower() not in _FLAGS:
            raise InputError(f"{key.name} must be true or false, not {shown(value)}")
        return _FLAGS[str(value).strip().lower()]
    if key.kind == "choice":
        return _choice(key, value)
    if key.kind == "point":
        return _point(key.name, value)
    if key.kind == "vertices":
        return _vertices(key.name, value)
    if key.kind == "discs":
        return _discs(key.name, value)
    if key.kind == "rectangles":
        return _rectangles(key.name, value)
    if key.kind == "polygons":
        return _polygons(key.name, value)
    if key.kind == "map":
        return _map(key.name, value)
    return _expressions(key.name, value)


def shown(value: object) -> str:
    """A value cut short and escaped, for a message."""
    printer = reprlib.Repr()
    printer.maxstring, printer.maxlevel = 70, 2
    try:
        return printer.repr(value)
    except ValueError:  # an integer with too many digits to print
        return "a huge number"


def unknown_key(name: str, value: Any) -> InputError:
    """The error for a dotted name that is no key."""
    if name.partition(".")[0] == pursuer_names.GROUP:
        return InputError(_pursuers_fault(name, value))
    if name in GROUPS:
        first = next(key for key in KEYS if key.startswith(f"{name}."))
        return InputError(f"{name} must hold keys such as {first}, not {shown(value)}")
    owner = next((key for key in KEYS if name.startswith(f"{key}.")), None)
    if owner:
        return InputError(f"{owner} takes a value, and no keys below it such as {shown(name)}")
    hint = keys.suggestion(name)
    if not hint and name.partition(".")[0] not in GROUPS:
        hint = " Another node's parameters go in a section with that node's name."
    return InputError(f"unknown key {shown(name)}.{hint}")


def _pursuers_fault(name: str, value: Any) -> str:
    _, *parts = name.split(".")
    if not parts:
        return (
            "pursuers must hold a name for each pursuer, as in pursuers.front.start, "
            f"not {shown(value)}"
        )
    if parts[0] in keys.PURSUER_LEAVES and len(parts) == 1:
        return f"{name} lacks a name: write pursuers.NAME.{parts[0]}, or pursuer.{parts[0]} for one"
    dotted = len(parts) > 2 and parts[-1] in keys.PURSUER_LEAVES
    who = ".".join(parts[:-1]) if dotted else parts[0]
    if fault := pursuer_names.name_fault(who):
        return f"pursuers: a pursuer cannot be named {shown(who)}: {fault}"
    if len(parts) == 1:
        return f"{name} must hold keys such as {name}.start, not {shown(value)}"
    if keys.find_key(owner := f"pursuers.{who}.{parts[1]}"):
        return f"{owner} takes a value, and no keys below it such as {shown(name)}"
    hint = keys.suggestion(name) or f" A pursuer has {', '.join(keys.PURSUER_LEAVES)}."
    return f"unknown key {shown(name)}.{hint}"


def to_number(
    name: str, value: Any, low: float = -keys.MAX_COORDINATE, high: float = keys.MAX_COORDINATE
) -> float:
    text = value.strip().replace("\u2212", "-") if isinstance(value, str) else ""
    if len(text) < 400 and _NUMBER.fullmatch(text):
        value = float(text)
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value != value:
        hint = " (use a decimal point)" if re.fullmatch(r"-?\d+,\d+", text) else ""
        raise InputError(f"{name} must be a finite number, not {shown(value)}{hint}")
    number: Any = value
    if not low <= number <= high:
        sign = "positive, " if low > 0 >= number else ""
        raise InputError(f"{name} must be {sign}from {low:g} to {high:g}, not {shown(value)}")
    return float(number) + 0.0  # adding zero turns -0.0 into 0.0


def _choice(key: Key, value: Any) -> str:
    text = value.strip().lower().replace("-", "_") if isinstance(value, str) else ""
    if text in key.choices:
        return text
    near = [choice for choice in key.choices if len(text) > 2 and text in choice]
    near = near or difflib.get_close_matches(text[:100], key.choices, 1)
    hint = f" Did you mean {near[0]}?" if near else ""
    raise InputError(f"{key.name} is one of {', '.join(key.choices)}, not {shown(value)}.{hint}")


def _is_list(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Sequence) and not isinstance(value, (str, bytes))


def _is_empty(value: Any) -> bool:
    return value is None or (_is_list(value) and len(value) == 0)


def _items(name: str, value: Any, form: str) -> list[Any]:
    if not _is_list(value):
        raise InputError(f"{name} must be a list {form}, not {shown(value)}")
    if len(value) > _MAX_ITEMS:
        raise InputError(f"{name} is too long: {len(value)} items, and the limit is {_MAX_ITEMS}")
    return list(value)


def _rows(name: str, value: Any, width: int, form: str) -> list[Any]:
    """A list of rows as it is, or a flat list cut into rows."""
    items = _items(name, value, form)
    if any(_is_list(item) or isinstance(item, Mapping) for item in items):
        return items
    if len(items) % width:
        raise InputError(f"{name} must be a list {form}, but has {len(items)} items")
    return [items[start : start + width] for start in range(0, len(items), width)]


def _point(name: str, value: Any) -> list[float]:
    if isinstance(value, Mapping) and set(value) == {"x", "y"}:
        value = [value["x"], value["y"]]
    items = _items(name, value, "[x, y]")
    if len(items) != 2:
        raise InputError(f"{name} must be two numbers [x, y], not {shown(value)}")
    return [to_number(name, item) for item in items]


def _vertices(name: str, value: Any) -> list[float]:
    rows = _rows(name, value, 2, "[x, y, x, y, ...]")
    closed = len(rows) > 3 and _point(name, rows[0]) == _point(name, rows[-1])
    if not 3 <= len(rows) - closed <= keys.MAX_VERTICES:
        raise InputError(f"{name} must have 3 to {keys.MAX_VERTICES} corners, not {len(rows)}")
    return [coordinate for row in rows for coordinate in _point(name, row)]


def _discs(name: str, value: Any) -> list[float]:
    rows = _rows(name, value, 3, "[x, y, radius, x, y, radius, ...]")
    if len(rows) > keys.MAX_OBSTACLES:
        raise InputError(f"{name} has {len(rows)} discs, and the limit is {keys.MAX_OBSTACLES}")
    return [number for i, row in enumerate(rows) for number in _disc(f"{name}[{i}]", row)]


def _disc(name: str, value: Any) -> list[float]:
    if _is_list(value) and len(value) == 3:
        value = {"center": [value[0], value[1]], "radius": value[2]}
    if not isinstance(value, Mapping):
        raise InputError(f"{name} must be [x, y, radius] or hold center and radius")
    if set(value) - {"name"} != {"center", "radius"}:
        raise InputError(f"{shown(name)} needs center and radius, but has {shown(list(value))}")
    radius = to_number(f"{name}.radius", value["radius"], 1e-9, 1e7)
    return [*_point(f"{name}.center", value["center"]), radius]


def _rectangles(name: str, value: Any) -> list[float]:
    rows = _rows(name, value, 4, "[xmin, ymin, xmax, ymax, ...]")
    return [number for i, row in enumerate(rows) for number in _rectangle(f"{name}[{i}]", row)]


def _rectangle(name: str, value: Any) -> list[float]:
    form = "[xmin, ymin, xmax, ymax]"
    sides = [to_number(name, item) for item in _items(name, value, form)]
    if len(sides) != 4 or sides[0] >= sides[2] or sides[1] >= sides[3]:
        raise InputError(f"{name} must be {form}, each min below its max, not {shown(sides)}")
    return sides


def _polygons(name: str, value: Any) -> list[float]:
    """From a list of polygons, or from one run of corners in which each polygon is closed."""
    rows = _rows(name, value, 2, "of polygons, each [x, y, x, y, ...]")
    if not any(_is_list(row) and len(row) > 2 for row in rows):
        rows = split_polygons([number for row in rows for number in _point(name, row)])
    return [number for i, row in enumerate(rows) for number in _polygon(f"{name}[{i}]", row)]


def _polygon(name: str, value: Any) -> list[float]:
    """Its corners, and the first again to end it."""
    flat = _vertices(name, value)
    corners, *others = split_polygons(flat)
    if others:
        raise InputError(f"{name} touches itself at {flat[:2]}")
    simple = simple_polygon(name, corners)
    return [number for corner in (*simple, simple[0]) for number in corner]


def split_polygons(flat: list[float]) -> list[list[Point]]:
    """A run of x, y, x, y, ..., cut wherever it comes back to a polygon's first corner."""
    polygons: list[list[Point]] = [[]]
    for corner in zip(flat[::2], flat[1::2]):
        current = polygons[-1]
        if len(current) > 2 and corner == current[0]:
            polygons.append([])
        elif [corner] != current[-1:]:
            current.append(corner)
    return [corners for corners in polygons if corners]


def _map(name: str, value: Any) -> str:
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not (is_inline(text) or (isinstance(text, str) and 0 < len(text.strip()) <= _MAX_PATH)):
        raise InputError(f"{name} must be the name of a map_server YAML file, not {shown(value)}")
    return str(text).strip()


def _expressions(name: str, value: Any) -> list[str]:
    items = _items(name, value, "of expressions in x and y")
    if len(items) == 2 and all(map(_is_list, items)) and len(items[0]) == len(items[1]) <= 2:
        items = [*items[0], *items[1]]
    if len(items) not in ((2,) if name.endswith("drift") else (2, 4)):
        shape = "two entries" if name.endswith("drift") else "2 by 2 or 2 by 1 entries"
        raise InputError(f"{name} must have {shape}, not {shown(value)}")
    for item in items:
        if isinstance(item, bool):
            raise InputError(f'{name} holds {item}: ROS reads a bare y as true, so write "y"')
    return [
        item if isinstance(item, str) else repr(to_number(name, item, -1e99, 1e99))
        for item in items
    ]
