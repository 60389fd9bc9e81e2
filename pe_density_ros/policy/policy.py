"""A policy: the feedback law for one scenario, and what has been proved about it."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pe_density_ros.errors import InputError
from pe_density_ros.files import write_atomic
from pe_density_ros.game.geometry import Array
from pe_density_ros.game.keys import Value
from pe_density_ros.game.parameters import scenario_to_parameters
from pe_density_ros.game.scenario import Scenario, by_lookahead
from pe_density_ros.policy.law import Law, saturate
from pe_density_ros.policy.legs import Legs
from pe_density_ros.policy.report import describe
from pe_density_ros.proof.certificate import VERSION, Certificate
from pe_density_ros.proof.loss import Loss
from pe_density_ros.proof.margins import Margins

if TYPE_CHECKING:
    from pe_density_ros.policy.paper import PaperLaw

Verdict = Literal["certified", "lost", "unknown"]


class Steering(NamedTuple):
    """Numbers from `Policy.steer`, arrays from `Policy.steer_many`."""

    ux: Any
    uy: Any
    density: Any
    index: Any  # type: ignore[assignment]  # of the certificate in use
    proved: Any


@dataclass(frozen=True, eq=False)
class Policy:
    """Get one from `synthesize` or `load_policy`, which run the exact check on its claims.

    A state is a row in metres: ex, ey of the evader's steered point, and then px, py of each
    pursuer in order of name.
    """

    scenario: Scenario
    certificates: tuple[Certificate, ...] = ()  # the first covers the start discs
    certified_pursuer_speed: float | None = None  # m/s: the fastest's, all slowed in proportion
    loss: Loss | None = None
    paper: PaperLaw | None = None  # in place of certificates, for the paper's method
    notes: dict[str, Any] = field(default_factory=dict)  # from the search; they prove nothing
    version: int = VERSION  # of the file format, which is kept

    @property
    def method(self) -> str:
        return "paper" if self.paper else "certified"

    @cached_property
    def verdict(self) -> Verdict:
        speed = self.certified_pursuer_speed
        if speed is not None and speed >= self.scenario.fastest_pursuer:
            return "certified"
        return "lost" if self.loss else "unknown"

    @cached_property
    def report(self) -> dict[str, Any]:
        """A summary for people, and the figures that follow from the proof."""
        return describe(self)

    @cached_property
    def keys(self) -> dict[str, Value]:
        """The scenario's flat keys, with a map inline."""
        return scenario_to_parameters(self.scenario)

    @property
    def margins(self) -> Margins | None:
        """What the proof from the start discs allows for the real loop."""
        return self.laws[0].margins if self.laws else None

    @property
    def all_margins(self) -> list[Margins]:
        return [law.margins for law in self.laws if law.margins]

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

    def route(self, first: int = 0) -> list[int]:
        """The first of `routes`."""
        return self.routes(first)[0]

    def routes(self, first: int = 0) -> list[list[int]]:
        """Each way from a certificate to the target, as the numbers of its legs in order."""
        ways, found, seen = [[first]], [], set()
        while ways:
            way = ways.pop()
            later = [k for k in self._successors(way[-1]) if k not in seen]
            seen.update(later)
            ways += [[*way, k] for k in reversed(later)]
            found += [] if later else [way]
        return found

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
        from pe_density_ros.policy.file import policy_text

        return policy_text(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        write_atomic(path, self.to_json())

    @cached_property
    def laws(self) -> list[Law]:
        return [Law(self.scenario, self.certified_pursuer_speed, c) for c in self.certificates]

    @cached_property
    def longest_run(self) -> list[float]:
        """For each certificate that no other leads to, the latest horizon of its last legs."""
        return [max(legs.horizons.values()) for legs in self._trees]

    def _successors(self, leg: int) -> list[int]:
        return [k for k in self.certificates[leg].successors if leg < k < len(self.certificates)]

    @cached_property
    def _trees(self) -> list[Legs]:
        """One from each certificate that no other leads to."""
        numbers = range(len(self.certificates))
        later = {k for leg in numbers for k in self._successors(leg)}
        trees = (self.routes(first) for first in numbers if first not in later)
        return [Legs({k: self.laws[k] for way in ways for k in way}) for ways in trees]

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
