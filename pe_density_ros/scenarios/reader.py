"""Scenario files: ROS 2 parameter files, or the bare keys without the wrapper."""

from __future__ import annotations

import contextlib
import difflib
import os
import re
from collections.abc import Sequence
from typing import Any

from pe_density_ros.errors import InputError, naming
from pe_density_ros.files import PathLike, beside, read_text, scenario_path
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.scenarios.documents import parse_document
from pe_density_ros.scenarios.keys import (
    GROUPS,
    KEYS,
    NAMED_PURSUERS,
    NAMED_SHAPES,
    NODE_GROUPS,
    SHAPE_LISTS,
    Value,
    find_key,
)
from pe_density_ros.scenarios.map_text import is_inline
from pe_density_ros.scenarios.parameters import scenario_from_parameters
from pe_density_ros.scenarios.values import flatten, shown, typed_parameters
from pe_density_ros.scenarios.wrong_files import refuse_image_or_policy, refuse_map, refuse_nav2

MAX_SCENARIO_BYTES = 256 * 1024
_MARKER = "ros__parameters"

Leaves = list[tuple[str, Any]]


def load_scenario(path: PathLike) -> Scenario:
    """The scenario in a file, or the packaged one of that name, such as "burger".

    Raises InputError, naming the file and the keys at fault.
    """
    path = scenario_path(path) if isinstance(path, str) else path
    parameters = read_parameters(path)
    with naming(path):
        return scenario_from_parameters(parameters)


def read_parameters(path: PathLike) -> dict[str, Value]:
    """The scenario keys that a file gives, flat and in their ROS types, with no defaults.

    The path in `arena.map` comes back absolute.
    """
    refuse_image_or_policy(path)
    text = read_text(path, MAX_SCENARIO_BYTES)
    with naming(path):
        parameters = parse_parameters(text)
    if isinstance(name := parameters.get("arena.map"), str) and not is_inline(name):
        parameters["arena.map"] = str(beside(path, name))
    return parameters


def locate_map(name: str, files: Sequence[PathLike]) -> str:
    """The absolute path for an `arena.map` that ROS has passed on without saying where from.

    It starts at the last of the files that gives it; or else at the last beside which it exists,
    or the working directory.
    """
    if is_inline(name):
        return name
    homes = [file for file in files if _gives_map(file, name)]
    homes = homes or [file for file in files if os.path.lexists(beside(file, name))]
    return str(beside(homes[-1], name)) if homes else os.path.abspath(os.path.expanduser(name))


def _gives_map(path: PathLike, name: str) -> bool:
    with contextlib.suppress(InputError):  # another node's file need not suit our reader
        document = parse_document(read_text(path, MAX_SCENARIO_BYTES))
        leaves = flatten(document) if isinstance(document, dict) else ()
        return any(key.endswith(".arena.map") and value == name for key, value in leaves)
    return False


def parse_parameters(text: str) -> dict[str, Value]:
    """As `read_parameters`, from text. A named section overrides a wildcard one, as in ROS."""
    document = parse_document(text)
    if document is None:
        raise InputError("the file is empty")
    if not isinstance(document, dict):
        raise InputError(f"a scenario is a mapping of keys to values, not {shown(document)}")
    refuse_map(document)
    sections = _sections(list(flatten(document)))
    wild = {node: leaves for node, leaves in sections.items() if _last(node) in ("*", "**")}
    named = {node: leaves for node, leaves in sections.items() if node not in wild}
    playing = {node: leaves for node, leaves in named.items() if _mentions_a_game(leaves)}
    if not (playing or wild):
        refuse_nav2(map(_last, named))
    ours = {node: leaves for node, leaves in playing.items() if _last(node) == "synthesis"}
    return _agreed(wild) | _agreed(ours or playing or ({} if wild else named))


def _sections(leaves: Leaves) -> dict[str, Leaves]:
    """The parameters under each node's name."""
    sections: dict[str, Leaves] = {}
    strays: Leaves = []
    for name, value in leaves:
        node, marker, key = f".{name}".partition(f".{_MARKER}.")
        if marker:
            sections.setdefault(node[1:], []).append((key, value))
        elif not (name.endswith(_MARKER) and value in (None, "")):
            strays.append((name, value))
    for name, _ in strays:
        near = difflib.get_close_matches(_MARKER, name[:200].split("."), 1, 0.8)
        if near and near[0] != _MARKER:
            raise InputError(f"unknown key {shown(near[0])}. Did you mean {_MARKER}?")
        if sections or name.startswith("/"):
            raise InputError(f"{shown(name)} is not under {_MARKER}; check its indentation")
    return sections or {"/**": strays}


def _last(node: str) -> str:
    return re.split("[./]", node)[-1]


def _mentions_a_game(leaves: Leaves) -> bool:
    return any(
        name in KEYS or name.startswith((*NAMED_SHAPES, NAMED_PURSUERS)) for name, _ in leaves
    )


def _agreed(sections: dict[str, Leaves]) -> dict[str, Value]:
    """The keys of sections of equal rank, which must not contradict each other."""
    merged: dict[str, Value] = {}
    for leaves in sections.values():
        for name, value in _scenario_keys(leaves).items():
            if merged.setdefault(name, value) != value:
                raise InputError(f"the sections {shown(list(sections))} disagree on {name}")
    return merged


def _scenario_keys(leaves: Leaves) -> dict[str, Value]:
    given: dict[str, Any] = {}
    for name, value in leaves:
        if name in given:
            raise InputError(f"duplicate key: {shown(name)} is given twice")
        if value == "" and (name in GROUPS or name in SHAPE_LISTS):
            continue  # a heading whose lines are commented out
        if find_key(name) and value in ("", []) and name not in (*SHAPE_LISTS, "arena.vertices"):
            raise InputError(f"{name} has no value")
        if name.partition(".")[0] not in NODE_GROUPS:
            given[name] = value
    return typed_parameters(given)
