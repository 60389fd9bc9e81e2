"""What a policy claims: its certificates, the routes that they form, and the verdict."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

from pe_density_ros.game.scenario import Scenario
from pe_density_ros.policy.law import Law
from pe_density_ros.policy.legs import Legs
from pe_density_ros.proof.certificate import VERSION, Certificate
from pe_density_ros.proof.loss import Loss
from pe_density_ros.proof.margins import Margins

if TYPE_CHECKING:
    from pe_density_ros.paper.law import PaperLaw

Verdict = Literal["certified", "lost", "unknown"]


@dataclass(frozen=True, eq=False)
class Claims:
    """All that a policy file holds. `Policy` adds the evaluation."""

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

    @property
    def margins(self) -> Margins | None:
        """What the proof from the start discs allows for the real loop."""
        return self.laws[0].margins if self.laws else None

    @property
    def all_margins(self) -> list[Margins]:
        return [law.margins for law in self.laws if law.margins]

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
