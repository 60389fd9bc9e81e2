"""Makes the `watchdog:` section of a parameter file apply in a namespace too. Needs no ROS.

ROS takes a section's name as a whole node name, and so skips it without a word.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from pe_density_ros.errors import InputError
from pe_density_ros.files import read_text

_MAX_BYTES = 4 * 2**20


def params_files(args: Sequence[str]) -> list[int]:
    """Where the names of parameter files stand among the arguments."""
    return [index + 1 for index, word in enumerate(args[:-1]) if word == "--params-file"]


def readdressed(args: Sequence[str], node: str, folder: Path) -> list[str]:
    """The arguments, with copies in `folder` for the files that have such a section."""
    words, namespace = list(args), _remapped(args, node, "__ns").rstrip("/")
    name = _remapped(args, node, "__node|__name") or node
    for index in params_files(args) if namespace else ():
        if text := _renamed(args[index], name, f"{namespace}/{name}"):
            words[index] = str(copy := folder / f"{index}.yaml")
            copy.write_text(text, encoding="utf-8")
    return words


def _remapped(args: Sequence[str], node: str, what: str) -> str:
    """As in ROS, the first rule that fits counts."""
    rules = (re.fullmatch(rf"(?:{node}:)?(?:{what}):=(.*)", word) for word in args)
    return next((rule[1] for rule in rules if rule), "")


def _renamed(path: str, name: str, full_name: str) -> str:
    """The file's text with that section under the full name, or "" if it has none."""
    import yaml  # which a controller with no such file does without

    try:
        root = yaml.compose(read_text(path, _MAX_BYTES), yaml.SafeLoader)
        if not isinstance(root, yaml.MappingNode):
            return ""
        sections = root.value
        ours = [key for key, _ in sections if key.value in (name, f"/{name}")]
        # Later sections win, and one that already has the full name should.
        sections.sort(key=lambda section: section[0].value == full_name)
        for key in ours:
            key.value = full_name
        return str(yaml.serialize(root, allow_unicode=True)) if ours else ""
    except (InputError, yaml.YAMLError, RecursionError, ValueError):
        return ""  # ROS says what is wrong with it
