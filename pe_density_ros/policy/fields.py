"""Strict readers for the parts of a policy document. Errors name the place."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from pe_density_ros.errors import InputError
from pe_density_ros.game.geometry import Array, Point
from pe_density_ros.sos import basis
from pe_density_ros.sos.checker import MAX_FACTOR_ROWS
from pe_density_ros.sos.condition import FACTOR_BITS, Evidence, Factor

MAX_DEGREE = 28
_LARGEST = 1e15


class Node:
    """A JSON value and its path in the document."""

    def __init__(self, value: Any, path: str = "policy") -> None:
        self.value, self.path = value, path

    def refuse(self, need: str) -> InputError:
        return InputError(f"{self.path} must be {need}")

    def __getitem__(self, key: str) -> Node:
        if key not in self.mapping():
            raise InputError(f"{self.path} lacks the key '{key}'")
        return Node(self.value[key], f"{self.path}.{key}")

    def optional(self, key: str) -> Node | None:
        return None if self.mapping().get(key) is None else self[key]

    def mapping(self) -> dict[str, Any]:
        if not isinstance(self.value, dict):
            raise self.refuse("an object")
        return self.value

    def members(self) -> dict[str, Node]:
        return {key: Node(v, f"{self.path}.{key[:40]!r}") for key, v in self.mapping().items()}

    def items(self, most: int) -> list[Node]:
        if not isinstance(self.value, list) or len(self.value) > most:
            raise self.refuse(f"a list of at most {most} items")
        return [Node(value, f"{self.path}[{k}]") for k, value in enumerate(self.value)]

    def choice(self, *choices: str) -> str:
        if self.value not in choices:
            raise self.refuse(f"one of {', '.join(choices)}")
        return str(self.value)

    def flag(self, key: str) -> bool:
        """False if the key is absent."""
        if type(value := self.mapping().get(key, False)) is not bool:
            raise self[key].refuse("true or false")
        return value

    def number(self, least: float = -_LARGEST) -> float:
        if type(self.value) not in (int, float) or not least <= self.value <= _LARGEST:
            raise self.refuse(f"a number from {least:g} to {_LARGEST:g}")
        return float(self.value)

    def integer(self, least: int, most: int) -> int:
        if type(self.value) is not int or not least <= self.value <= most:
            raise self.refuse(f"an integer from {least} to {most}")
        return self.value

    def point(self, least: float = -_LARGEST) -> Point:
        if not isinstance(self.value, list) or len(self.value) != 2:
            raise self.refuse("two numbers")
        x, y = (item.number(least) for item in self.items(2))
        return x, y

    def polynomial(self, variables: int = 2, degree: int = MAX_DEGREE) -> Array:
        """Chebyshev coefficients of at most this total degree."""
        values = [item.number() for item in self.items(basis.size(variables, degree))]
        if len(values) != basis.size(variables, basis.degree_of(variables, len(values))):
            raise self.refuse(f"all the coefficients of a polynomial in {variables} variables")
        return np.array(values)

    def evidence(self) -> dict[str, Evidence]:
        members = self.members().items()
        return {name: tuple(item._factor() for item in node.items(256)) for name, node in members}

    def _factor(self) -> Factor:
        shift, rows = self["shift"].integer(0, 2 * FACTOR_BITS), self["rows"].items(MAX_FACTOR_ROWS)
        entries = np.zeros((len(rows), len(rows)), dtype=np.int64)
        for k, row in enumerate(rows):
            values = row.value
            whole = (
                isinstance(values, list)
                and len(values) == k + 1
                and set(map(type, values)) == {int}
            )
            if not whole or max(max(values), -min(values)) >= 1 << FACTOR_BITS:
                raise row.refuse(f"{k + 1} integers of at most {FACTOR_BITS} bits")
            entries[k, : k + 1] = values
        return Factor(entries, shift)


def evidence_json(evidence: Mapping[str, Evidence]) -> dict[str, Any]:
    """What `Node.evidence` reads. Factors are lower triangular."""

    def rows(factor: Factor) -> list[list[int]]:
        return [row[: k + 1] for k, row in enumerate(factor.entries.tolist())]

    return {
        name: [{"shift": factor.shift, "rows": rows(factor)} for factor in factors]
        for name, factors in evidence.items()
    }
