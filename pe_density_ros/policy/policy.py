"""A policy: the feedback law for one scenario, and what has been proved about it."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pe_density_ros.errors import InputError
from pe_density_ros.files import write_atomic
from pe_density_ros.game.geometry import Array
from pe_density_ros.game.scenario import Scenario, by_lookahead
from pe_density_ros.policy.certificates import certificate_json
from pe_density_ros.policy.claims import Claims
from pe_density_ros.policy.law import saturate
from pe_density_ros.policy.legs import Legs
from pe_density_ros.policy.report import describe
from pe_density_ros.scenarios.keys import Value
from pe_density_ros.scenarios.parameters import scenario_to_parameters

if TYPE_CHECKING:
    from sympy import Expr

FORMAT = "pe-density-policy"
_ROUNDING = 1e-9  # sizes of the arena by which a pursuer on the wall can seem to be beyond it
_LARGEST = 1e100  # m: a coordinate beyond this could overflow, so it counts as not finite


class Steering(NamedTuple):
    """Numbers from `Policy.steer`, arrays from `Policy.steer_many`."""

    ux: Any
    uy: Any
    density: Any
    index: Any  # type: ignore[assignment]  # of the certificate in use
    proved: Any


@dataclass(frozen=True, eq=False)
class Policy(Claims):
    """Get one from `synthesize` or `load_policy`, which run the exact check on its claims.

    A state is a row in metres: ex, ey of the evader's steered point, and then px, py of each
    pursuer in order of name.
    """

    @cached_property
    def report(self) -> dict[str, Any]:
        """A summary for people, and the figures that follow from the proof."""
        return describe(self)

    @cached_property
    def keys(self) -> dict[str, Value]:
        """The scenario's flat keys, with a map inline."""
        return scenario_to_parameters(self.scenario)

    def own_form(self, scenario: Scenario) -> Scenario:
        """A scenario as this policy's format reads it, to compare with `self.scenario`.

        A footprint that plays no part in the proof is replaced by the policy's own.
        """
        robot, own = scenario.evader.robot, self.scenario.evader.robot
        if robot and own and not self.scenario.footprint_matters:
            evader = replace(scenario.evader, robot=replace(robot, footprint=own.footprint))
            scenario = replace(scenario, evader=evader)
        return by_lookahead(scenario) if self.version == 1 else scenario

    def differences(self, scenario: Scenario) -> str:
        """The keys in which a scenario is not this policy's game, or "" if it is that game."""
        ours, theirs = self.keys, scenario_to_parameters(self.own_form(scenario))
        found = []
        for name in ours | theirs:
            own, other = ours.get(name), theirs.get(name)
            if own != other:
                figures = isinstance(own, float) and isinstance(other, float)
                found.append(f"{name} ({own} in the policy, not {other})" if figures else name)
        return ", ".join(found)

    def velocity(self, states: ArrayLike) -> Array:
        """The saturated control in m/s; zero for a state that is not finite. -> (N, 2)."""
        steering = self._steer(states, None, tolerant=False)
        return np.stack([steering.ux, steering.uy], -1)

    def density(self, states: ArrayLike) -> Array:
        """The greatest ρ̄ of any certificate, in metres; or the paper's ρ̄. -> (N,)."""
        rows, finite = _rows(states, self.scenario)
        return np.where(finite, self._density(rows), -np.inf)

    def certified(self, states: ArrayLike) -> NDArray[np.bool_]:
        """Whether each state is in the region proved for `certified_pursuer_speed`."""
        rows, finite = _rows(states, self.scenario)
        if self.paper:
            return np.zeros_like(finite)
        return np.asarray(finite & (self._density(rows) >= 0) & self._pursuers_inside(rows, 0.0))

    def may_start(self, states: ArrayLike, headings: ArrayLike | None = None) -> NDArray[np.bool_]:
        """Whether the proof covers an evader that sets off from rest at each measured state.

        The `headings` (N,) matter only to a version 1 policy for a robot that does not reverse.
        """
        return self.starter(states, headings) >= 0

    def starter(
        self, states: ArrayLike, headings: ArrayLike | None = None, *, braking: bool = False
    ) -> NDArray[np.intp]:
        """The first certificate that makes `may_start` true, to pass as `keep`; or −1.

        With `braking`, a robot is allowed the time and the room to come to rest first.
        """
        rows, finite = _rows(states, self.scenario)
        angles = None if headings is None else np.asarray(headings, dtype=float).reshape(-1)
        if angles is not None and len(angles) != len(rows):
            raise InputError(f"there are {len(rows)} states, but {len(angles)} headings")
        possible = finite & self._pursuers_inside(rows, self.scenario.loop.pose_noise)
        first = np.full(len(rows), -1)
        for legs in self._trees:
            for number, near in legs.near(rows[:, :2]):
                if len(asked := near[possible[near] & (first[near] < 0)]):
                    facing = None if angles is None else angles[asked]
                    first[asked[self.laws[number].may_start(rows[asked], facing, braking)]] = number
        return first

    def after_gates(self, keep: int, state: Sequence[float]) -> int:
        """The leg that takes over from `keep` for one measured state."""
        while self.laws[keep].past_gate(*state[:2]) and (onward := self.onward(keep, state)) > keep:
            keep = onward
        return keep

    def onward(self, leg: int, state: Sequence[float]) -> int:
        """The leg that goes on from a leg's gate; at a look, for the pursuers of this state."""
        return int(self._tree_of[leg].after(leg, np.array([state], dtype=float))[0])

    def steer(
        self, ex: float, ey: float, px: float, py: float, *more: Any, keep: int | None = None
    ) -> Steering:
        """The control for one measured state. Pass `starter`, then the last `index`, as `keep`.

        `more` has px, py of each further pursuer, and may end with `keep`.

        A certificate is kept for as long as it holds, and a leg until its gate, so switching cannot
        cycle. Unlike `certified`, `proved` allows for the errors of the real loop.
        """
        if len(more) % 2:
            more, keep = more[:-1], more[-1]
        laws, state = self.laws, (ex, ey, px, py, *more)
        if keep is not None and not 0 <= keep < len(laws):
            keep = None
        usable = math.isfinite(sum(state)) and len(more) == 2 * len(self.scenario.other_pursuers)
        if laws and usable and (keep is not None or len(laws) == 1):
            law = laws[keep or 0]
            ux, uy, density = law.one(*state)
            if density >= 0 and not law.past_gate(ex, ey):
                return Steering(ux, uy, density, keep or 0, True)
        kept = None if keep is None else np.array([keep])
        return Steering(*(part.item() for part in self.steer_many([state], kept)))

    def steer_many(self, states: ArrayLike, keep: NDArray[np.intp] | None = None) -> Steering:
        """`steer` for many states. In `keep`, −1 stands for none."""
        return self._steer(states, keep, tolerant=True)

    def to_sympy(self) -> tuple[Expr, tuple[Expr, Expr]]:
        """ρ̄ and ψ̄, in the symbols ex, ey, px, py, and px2, py2, ... for further pursuers.

        The symbols are in metres. In the proved region ρ̄ is `density` and ψ̄/ρ̄ is `velocity`, in
        m/s; outside it ρ̄ is negative. For the paper's method they are its polynomials, which hold
        all over the arena, and ψ̄/ρ̄ is not saturated.
        """
        from pe_density_ros.policy.symbolic import expressions

        return expressions(self, self._trees)

    def without_proof(self) -> Policy:
        """A small copy that steers in the same way, but can no longer be checked."""
        bare = tuple(replace(c, witnesses={}, evidence={}) for c in self.certificates)
        return replace(self, certificates=bare, paper=self.paper and self.paper.without_proof())

    def to_json(self) -> str:
        """The file's contents: one top-level key a line, the bulky ones last."""
        document = {
            "format": FORMAT,
            "version": self.version,
            "method": self.method,
            "verdict": self.verdict,
            "certified_pursuer_speed": self.certified_pursuer_speed,
            "scenario": self.keys,
            "notes": self.notes,
            "loss": self.loss and self.loss.to_json(),
            "paper": self.paper and self.paper.to_json(),
            "certificates": [certificate_json(c) for c in self.certificates],
        }
        encoder = json.JSONEncoder(separators=(",", ":"), allow_nan=False)
        lines = (f'"{key}": {encoder.encode(value)}' for key, value in document.items())
        return "{\n" + ",\n".join(lines) + "\n}\n"

    def save(self, path: str | os.PathLike[str]) -> None:
        write_atomic(path, self.to_json())

    @cached_property
    def _tree_of(self) -> dict[int, Legs]:
        return {number: legs for legs in self._trees for number in legs.horizons}

    def _density(self, rows: Array) -> Array:
        if self.paper:
            return self.paper.density(self.scenario, rows)
        density = np.full(len(rows), -np.inf)
        for legs in self._trees:
            for number, asked in legs.near(rows[:, :2]):
                own = self.laws[number].evaluate(rows[asked])[1]
                density[asked] = np.maximum(density[asked], own)
        return density

    def _pursuers_inside(self, rows: Array, noise: float) -> NDArray[np.bool_]:
        arena, places = self.scenario.arena, rows[:, 2:].reshape(-1, len(self.scenario.pursuers), 2)
        return np.asarray((arena.wall_clearance(places) >= -noise - _ROUNDING * arena.size).all(1))

    def _steer(self, states: ArrayLike, keep: NDArray[np.intp] | None, tolerant: bool) -> Steering:
        rows, finite = _rows(states, self.scenario)
        if self.paper:
            evader, wanted = self.scenario.evader, self.paper.velocity(self.scenario, rows)
            control = saturate(wanted, evader.max_speed, self.scenario.speed_norm)
            density = self.paper.density(self.scenario, rows)
            index, proved = np.zeros(len(rows), dtype=np.intp), np.zeros_like(finite)
        else:
            kept = np.full(len(rows), -1) if keep is None else self._past_gates(rows, keep)
            control, density, index, proved = self._choose(rows, kept, tolerant)
        if not finite.all():
            control[~finite], density[~finite], proved[~finite] = 0.0, -np.inf, False
        return Steering(control[:, 0], control[:, 1], density, index, proved)

    def _past_gates(self, rows: Array, keep: NDArray[np.intp]) -> NDArray[np.intp]:
        kept = np.array(keep)
        waiting = self._by_certificate(kept)
        while waiting:
            number, mine = waiting.pop()
            if not self._successors(number):
                continue
            past = self.laws[number].past_gate(rows[:, 0][mine], rows[:, 1][mine])
            if np.count_nonzero(past):
                mine = mine[past]
                kept[mine] = onward = self._tree_of[number].after(number, rows[mine])
                waiting += [(k, mine[at]) for k, at in self._by_certificate(onward) if k != number]
        return kept

    def _by_certificate(self, numbers: NDArray[np.intp]) -> list[tuple[int, NDArray[np.intp]]]:
        """Each of the numbers that is a certificate's, with the places at which it stands."""
        present = (k for k in sorted(set(numbers.tolist())) if 0 <= k < len(self.laws))
        return [(number, (numbers == number).nonzero()[0]) for number in present]

    def _choose(
        self, rows: Array, kept: NDArray[np.intp], tolerant: bool
    ) -> tuple[Array, Array, NDArray[np.intp], NDArray[np.bool_]]:
        """The kept certificate if it holds, else the first that does, else the nearest.

        The first that holds stays true until one before it does, so no memory is needed. Of the
        legs that one certificate leads to, only the best is asked.
        """
        control, density = np.zeros((len(rows), 2)), np.full(len(rows), -np.inf)
        index, proved = np.zeros(len(rows), dtype=np.intp), np.zeros(len(rows), dtype=bool)

        def ask(number: int, asked: NDArray[np.intp]) -> tuple[Array, Array, NDArray[np.bool_]]:
            law, states = self.laws[number], rows.take(asked, 0)
            velocity, own = law.evaluate(states)
            holds = own >= 0
            if tolerant and np.count_nonzero(holds) < len(holds):
                holds = law.evaluate(states, tolerant=True)[1] >= 0
            return velocity, own, holds

        for number, asked in self._by_certificate(kept):
            control[asked], density[asked], proved[asked] = ask(number, asked)
            index[asked] = number
        if proved.all():
            return control, density, index, proved
        left = np.flatnonzero(~proved)
        control[left], density[left], index[left] = 0.0, -np.inf, 0
        for legs in self._trees:
            if not len(left := left[density[left] < 0]):
                break
            for number, among in self._by_certificate(legs.best(rows[left])):
                velocity, own, holds = ask(number, asked := left[among])
                chosen = asked[deeper := own > density[asked]]
                control[chosen], density[chosen] = velocity[deeper], own[deeper]
                index[chosen], proved[chosen] = number, holds[deeper]
        return control, density, index, proved


def _rows(states: ArrayLike, scenario: Scenario) -> tuple[Array, NDArray[np.bool_]]:
    """The states with unusable rows zeroed, and which rows were usable."""
    width = 2 + 2 * len(scenario.pursuers)
    try:
        rows = np.atleast_2d(np.asarray(states, dtype=float))
    except (TypeError, ValueError):
        raise InputError("states must be numbers: rows of ex, ey, px, py") from None
    if rows.ndim != 2 or rows.shape[1] != width:
        raise InputError(f"states must have the shape (N, {width}), not {rows.shape}")
    usable = abs(rows) < _LARGEST
    if usable.all():
        return rows, usable[:, 0]
    finite = np.asarray(usable.all(1))
    return np.where(finite[:, None], rows, 0.0), finite
