"""A policy: the feedback law for one scenario, and what has been proved about it."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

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

FORMAT = "pe-density-policy"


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
        """A scenario as this policy's format reads it, to compare with `self.scenario`."""
        return by_lookahead(scenario) if self.version == 1 else scenario

    def velocity(self, states: ArrayLike) -> Array:
        """The saturated control in m/s; zero for a state that is not finite. -> (N, 2)."""
        steering = self._steer(states, None, tolerant=False)
        return np.stack([steering.ux, steering.uy], -1)

    def density(self, states: ArrayLike) -> Array:
        """The greatest ρ̄ of any certificate, in metres; or the paper's ρ̄. -> (N,)."""
        rows, finite = _rows(states, self.scenario)
        if self.paper:
            density = self.paper.density(self.scenario, rows)
        else:
            density = np.full(len(rows), -np.inf)
            for legs in self._trees:
                for number, asked in legs.near(rows[:, :2]):
                    law, part = self.laws[number], rows[asked]
                    own = law.density(part, law.fields(part[:, :2])[0])
                    density[asked] = np.maximum(density[asked], own)
        return np.where(finite, density, -np.inf)

    def certified(self, states: ArrayLike) -> NDArray[np.bool_]:
        """Whether each state is in the region proved for `certified_pursuer_speed`."""
        rows, _ = _rows(states, self.scenario)
        inside = (self.density(states) >= 0) & self._pursuers_inside(rows, 0.0)
        return np.asarray(inside & (self.paper is None))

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

    def _pursuers_inside(self, rows: Array, noise: float) -> NDArray[np.bool_]:
        arena, places = self.scenario.arena, rows[:, 2:].reshape(-1, len(self.scenario.pursuers), 2)
        return np.asarray((arena.wall_clearance(places) >= -noise - 1e-9 * arena.size).all(1))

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
        ux, uy = np.where(finite, control.T, 0.0)
        return Steering(ux, uy, np.where(finite, density, -np.inf), index, proved & finite)

    def _past_gates(self, rows: Array, keep: NDArray[np.intp]) -> NDArray[np.intp]:
        kept = np.array(keep)
        asked = np.flatnonzero((kept >= 0) & (kept < len(self.laws)))
        while len(asked):
            before = kept.copy()
            for number in np.unique(before[asked]).tolist():
                mine = asked[before[asked] == number]
                if self._successors(number):
                    mine = mine[self.laws[number].past_gate(*rows[mine, :2].T) & (mine >= 0)]
                    kept[mine] = self._tree_of[number].after(number, rows[mine])
            asked = np.flatnonzero(kept != before)
        return kept

    def _choose(
        self, rows: Array, kept: NDArray[np.intp], tolerant: bool
    ) -> tuple[Array, Array, NDArray[np.intp], NDArray[np.bool_]]:
        """The kept certificate if it holds, else the first that does, else the nearest.

        The first that holds stays true until one before it does, so no memory is needed. Of the
        legs that one certificate leads to, only the best is asked.
        """
        control, density = np.zeros((len(rows), 2)), np.full(len(rows), -np.inf)
        index, proved = np.zeros(len(rows), dtype=np.intp), np.zeros(len(rows), dtype=bool)
        undecided = ~proved

        def turns() -> Iterator[tuple[int, NDArray[np.intp], bool]]:
            for number in np.unique(kept[(kept >= 0) & (kept < len(self.laws))]).tolist():
                yield number, np.flatnonzero(kept == number), True
            for legs in self._trees:
                if len(left := np.flatnonzero(undecided)):
                    best = legs.best(rows[left])
                    for number in np.unique(best).tolist():
                        yield number, left[best == number], False

        for number, asked, keeping in turns():
            law, states = self.laws[number], rows[asked]
            deadline, velocity = law.fields(states[:, :2])
            own = law.density(states, deadline)
            holds = own >= 0
            if tolerant and not holds.all():
                holds = law.density(states, deadline, tolerant=True) >= 0
            final = holds if keeping else own >= 0
            taken = final if keeping else own > density[asked]
            chosen = asked[taken]
            control[chosen], density[chosen] = velocity[taken], own[taken]
            index[chosen], proved[chosen] = number, holds[taken]
            undecided[asked[final]] = False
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
    finite = np.asarray((abs(rows) < 1e100).all(1))
    return np.where(finite[:, None], rows, 0.0), finite
