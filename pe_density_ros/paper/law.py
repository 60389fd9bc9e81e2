"""The control u = ψ̄/ρ̄ of the paper's printed program, and how far its conditions hold."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from pe_density_ros.errors import ProofError
from pe_density_ros.game.geometry import Array
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.paper import printed, room
from pe_density_ros.policy.fields import Node, evidence_json
from pe_density_ros.sos import basis
from pe_density_ros.sos.checker import proved_margin
from pe_density_ros.sos.condition import Condition, Evidence
from pe_density_ros.sos.polynomial import Polynomial

MAX_DEGREE = 10
DENSITY_FLOOR = 1e-6
"""The least ρ̄ that the control divides by. The mean of ρ̄ over the free states is 1."""

_MAX_CONDITIONS = 32  # and as many sums of squares in each; `limits` keeps a game within both
_MAX_NAME = 40
_MAX_ROWS = 2 * basis.size(4, MAX_DEGREE // 2)
_CHUNK = 4096  # states evaluated at once


@dataclass(frozen=True, eq=False)
class PaperLaw:
    """States are (N, 4) rows of ex, ey, px, py in metres; `printed` gives the inner units."""

    alpha: float
    polynomials: Mapping[str, Array]  # Chebyshev coefficients of ρ̄, ψ̄ and the Farkas multipliers
    bounds: dict[str, float] = field(default_factory=dict)  # a condition holds if its is positive
    evidence: Mapping[str, Evidence] = field(default_factory=dict)

    def velocity(self, scenario: Scenario, states: Array) -> Array:
        """ψ̄/ρ̄ in m/s, not saturated. It keeps to ψ̄'s direction where ρ̄ ≤ 0. (N, 4) -> (N, 2)."""
        values = self._values(scenario, states)
        return np.asarray(
            scenario.evader.max_speed * values[:, 1:] / values[:, :1].clip(DENSITY_FLOOR)
        )

    @cached_property
    def degree(self) -> int:
        """The greater of the degrees of ρ̄ and ψ̄."""
        return basis.degree_of(4, len(self._coefficients))

    def density(self, scenario: Scenario, states: Array) -> Array:
        """ρ̄. (N, 4) -> (N,)."""
        return self._values(scenario, states)[:, 0]

    def conditions(self, scenario: Scenario) -> Iterator[Condition]:
        """The printed conditions on these polynomials, in exact arithmetic."""
        if set(self.polynomials) != {*printed.LAW, *printed.multipliers(scenario)}:
            raise ProofError(f"the multipliers do not suit the {scenario.speed_norm} speed norm")
        named = {name: Polynomial.from_chebyshev(4, c) for name, c in self.polynomials.items()}
        return printed.conditions(scenario, self.alpha, named)

    def check(self, scenario: Scenario) -> None:
        """Raise ProofError unless the exact check confirms a stored bound for each condition."""
        conditions = list(self.conditions(scenario))
        if odd := {condition.name for condition in conditions} ^ set(self.bounds):
            raise ProofError(f"the bounds and the paper's conditions differ in {min(odd)!r}")
        for condition in conditions:
            name = condition.name
            if name not in self.evidence:
                raise ProofError(f"there is no evidence for the condition '{name}'")
            if proved_margin(condition, self.evidence[name]) < Fraction(self.bounds[name]):
                raise ProofError(f"the bound on the condition '{name}' fails the exact check")

    def without_proof(self) -> PaperLaw:
        return replace(self, evidence={})

    def to_json(self) -> dict[str, Any]:
        return {
            "alpha": self.alpha,
            "bounds": self.bounds,
            "polynomials": {name: values.tolist() for name, values in self.polynomials.items()},
            "evidence": evidence_json(self.evidence),
        }

    @classmethod
    def from_json(cls, node: Node) -> PaperLaw:
        """What `to_json` wrote. Raises InputError, naming the place, for anything else."""
        stored = node["polynomials"]
        names = [*printed.LAW, *(name for name in _members(stored) if name not in printed.LAW)]
        polynomials = {name: stored[name].polynomial(4, MAX_DEGREE) for name in names}
        bounds = {name: bound.number() for name, bound in _members(node["bounds"]).items()}
        for factors in _members(node["evidence"]).values():
            for factor in factors.items(_MAX_CONDITIONS):
                factor["rows"].items(_MAX_ROWS)
        return cls(node["alpha"].number(1), polynomials, bounds, node["evidence"].evidence())

    @cached_property
    def _coefficients(self) -> Array:
        """(size, 3): ρ̄ and ψ̄ in one basis."""
        parts = [self.polynomials[name] for name in printed.LAW]
        size = max(map(len, parts))
        return np.stack([np.pad(part, (0, size - len(part))) for part in parts], 1)

    def _values(self, scenario: Scenario, states: Array) -> Array:
        """(N, 3). A player beyond the wall counts as on it: outside, the polynomials run wild."""
        places = room.drawn_in(scenario.arena, states.reshape(-1, 2))
        points = room.frame_of(scenario.arena).to_box(places).reshape(-1, 4)
        chunks = np.array_split(points, 1 + len(points) // _CHUNK)
        return np.concatenate([basis.evaluate(self._coefficients, chunk) for chunk in chunks])


def rounded_down(bound: Fraction) -> float:
    """The greatest float that does not exceed the bound."""
    return math.nextafter(value, -math.inf) if (value := float(bound)) > bound else value


def _members(node: Node) -> dict[str, Node]:
    """The members of a small object. Their names reach terminals, so they must be plain."""
    names = node.mapping()
    if len(names) > _MAX_CONDITIONS or not all(
        n.isprintable() and len(n) <= _MAX_NAME for n in names
    ):
        raise node.refuse(f"an object of at most {_MAX_CONDITIONS} members with short, plain names")
    return node.members()
