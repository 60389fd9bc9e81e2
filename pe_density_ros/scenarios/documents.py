"""YAML text to plain dicts, lists and strings, within stated limits.

Scalars stay text, and each key converts its own. So YAML 1.1's surprises (`1e-2` as a string,
`010` as eight, `1:30` as ninety) do not arise, and no tag can construct an object. A null, or
the '' of an unset parameter in a dump, is None; a blank is the empty string.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import yaml

from pe_density_ros.errors import InputError
from pe_density_ros.scenarios.values import MAX_DEPTH, shown

MAX_ALIASES = 50
MAX_VALUES = 10_000  # keys, scalars and collections, with every alias written out

_TAGS = {None, "!"} | {
    f"tag:yaml.org,2002:{t}" for t in ("str", "int", "float", "bool", "seq", "map")
}
_NULLS = ("~", "null", "Null", "NULL")
# What text picks up on its way through a word processor or a web page.
_TYPOGRAPHY = str.maketrans(
    {"\u00a0": " ", "\u200b": None, "\ufeff": None, "“": '"', "”": '"', "‘": "'", "’": "'"}
)


def parse_document(text: str) -> Any:
    """The one document in `text`; None if it is empty. Raises InputError, with the line."""
    lines = text.translate(_TYPOGRAPHY).rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    cleaned = "\n".join(_tidy(n, line) for n, line in enumerate(lines.split("\n"), 1))
    try:
        documents = _Builder(yaml.parse(cleaned, yaml.BaseLoader)).documents()
    except yaml.MarkedYAMLError as error:
        where = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        start = error.context_mark
        context = f" ({error.context} from line {start.line + 1})" if start else ""
        raise InputError(f"{where}not valid YAML: {error.problem}{context}") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, OverflowError):
        raise InputError("not YAML text: it holds characters that are not allowed") from None
    if len(documents) > 1:
        raise InputError("it holds several YAML documents; remove the --- between them")
    return documents[0] if documents else None


def _tidy(number: int, line: str) -> str:
    content = line.lstrip(" \t")
    if "\t" in line[: len(line) - len(content)] and content and not content.startswith("#"):
        raise InputError(f"line {number} is indented with a tab; YAML needs spaces")
    return "" if content.startswith("```") else line.replace("\t", " ")  # a Markdown fence


class _Builder:
    """Consumes parser events, so that a limit stops the work where it is passed."""

    def __init__(self, events: Iterator[Any]) -> None:
        self.events = events
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.values = self.aliases = 0

    def documents(self) -> list[Any]:
        found = [self.build(e, ()) for e in self.events if isinstance(e, yaml.NodeEvent)]
        return [document for document in found if document not in (None, "")]

    def build(self, event: Any, path: tuple[str, ...]) -> Any:
        before = self.values
        if len(path) > MAX_DEPTH:
            raise _at(event, f"nested deeper than the limit of {MAX_DEPTH} levels")
        if isinstance(event, yaml.AliasEvent):
            return self.alias(event)
        self.count(event, 1)
        if event.tag not in _TAGS:
            raise _at(event, f"the YAML tag {shown(event.tag)} is not allowed")
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = None if event.value in (("",) if event.style else _NULLS) else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self.build(item, (*path, "[]")) for item in self.children()]
        else:
            value = self.mapping(path)
        if event.anchor:
            self.anchors[event.anchor] = value, self.values - before
        return value

    def children(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def mapping(self, path: tuple[str, ...]) -> dict[str, Any]:
        own: dict[str, Any] = {}
        for event in self.children():
            key = self.build(event, (*path, "?"))
            if not isinstance(key, str):
                raise _at(event, f"a key must be a name, not {shown(key)}")
            if key in own:
                name = ".".join((*path, key)).rpartition("ros__parameters.")[2]
                raise _at(event, f"duplicate key: {shown(name)} is given twice")
            own[key] = self.build(next(self.events), (*path, key))
        merged = own.pop("<<", [])
        for source in merged if isinstance(merged, list) else [merged]:
            if not isinstance(source, dict):
                raise InputError(f"<< merges mappings, not {shown(source)}")
            own = source | own
        return own

    def alias(self, event: Any) -> Any:
        self.aliases += 1
        if self.aliases > MAX_ALIASES:
            raise _at(event, f"more YAML aliases than the limit of {MAX_ALIASES}")
        if event.anchor not in self.anchors:
            raise _at(event, f"the alias {shown(event.anchor)} is undefined, or contains itself")
        value, size = self.anchors[event.anchor]
        self.count(event, size)
        return value

    def count(self, event: Any, size: int) -> None:
        self.values += size
        if self.values > MAX_VALUES:
            raise _at(event, f"more values than the limit of {MAX_VALUES:,}, counting aliases")


def _at(event: Any, problem: str) -> InputError:
    return InputError(f"line {event.start_mark.line + 1}: {problem}")
