"""The search for a certificate that covers the start discs, for as fast a pursuer as possible.

Its effort is counted in steps, never in seconds, so an input gives the same result on every run
that stays within the time budget.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from pe_density_ros.proof.certificate import Certificate
from pe_density_ros.synthesis.fit import Fit
from pe_density_ros.synthesis.needs import Draft
from pe_density_ros.synthesis.prove import Attempt, Prover, claim
from pe_density_ros.synthesis.watch import Watch
from pe_density_ros.synthesis.ways import Way

DEGREES = (8, 12, 16)
_PLANNER_ERROR = 0.05  # as a share of the pursuer's speed
_BACK_OFF = (0.85, 0.6, 0.3, 0.0)
_BRIEF, _PATIENT = 25, 80  # rounds of the fit
_HOPE = -0.05  # the sampled margin from which a higher degree may yet succeed


@dataclass(frozen=True)
class Result:
    """Certificates that passed the exact check for `speed`, or with None, a mere best effort."""

    certificates: tuple[Certificate, ...]
    speed: float | None
    tightest: str | None = None  # the condition that stopped the search short


class Search:
    def __init__(
        self, ways: list[Way], degrees: tuple[int, ...], prover: Prover, watch: Watch
    ) -> None:
        self.ways, self.degrees, self.prover, self.watch = ways, degrees, prover, watch
        self.tightest = "capture"
        self.proved: tuple[float, Draft] | None = None  # a share of the pursuer's speed, and how

    def run(self, ceiling: float) -> Iterator[Result]:
        """Ever better results. No share of the pursuer's speed above `ceiling` is tried."""
        best, low = self.ways[0], self.degrees[0]
        middle = self.degrees[min(1, len(self.degrees) - 1)]
        hopeful = [way for way in self.ways if way.reach >= 1 - _PLANNER_ERROR and ceiling >= 1]
        goal = 1.0 if hopeful else min(best.reach, ceiling)
        if hopeful:
            yield from self._try(0.05, best, low, 1.0, _BRIEF)

        # A slower pursuer next, so that there is something to keep if the search is cut short.
        moving = goal * best.stage.scenario.pursuer.max_speed > 0
        for degree in sorted({low, middle}):
            factors = _BACK_OFF if degree == middle else _BACK_OFF[:2]
            for factor in factors if moving else (1.0,):
                if self.proved is None:
                    yield from self._try(0.15, best, degree, goal * factor, _BRIEF)

        for way in hopeful:
            draft = None
            for degree in self.degrees[1:] or self.degrees:
                if self._share == 1:
                    return
                yield from self._try(
                    0.3 if draft is None else 0.5, way, degree, 1.0, _PATIENT, draft
                )
                draft = self.last.draft
                if self.last.margin < _HOPE:
                    break

        # A game that is proved lost is not worth the last few percent.
        failed, precision = goal, 0.03 if ceiling >= 1 else 0.12
        while self.proved and failed - self._share > precision * goal:
            share = (failed + self._share) / 2
            yield from self._try(0.8, best, middle, share, _BRIEF, self.proved[1])
            failed = failed if self._share == share else share

    @property
    def _share(self) -> float:
        return self.proved[0] if self.proved else -1.0

    def _try(
        self,
        progress: float,
        way: Way,
        degree: int,
        share: float,
        rounds: int,
        draft: Draft | None = None,
    ) -> Iterator[Result]:
        """One fit and, if that looks good, one proof."""
        self.watch.report(progress, f"degree {degree}, {share:.0%} of the pursuer's speed")
        threat = way.threat(share)
        sketch = way.sketch(share, narrow=degree > self.degrees[0] or way.reach < 1.15 * share)
        fit = Fit(way.stage, threat, sketch, degree, self.watch.poll)
        if draft:
            self.last: Attempt = self.prover.attempt(fit, draft.raised(degree), rounds, warm=True)
        else:
            self.last = self.prover.attempt(fit, fit.first, rounds, widen=degree == self.degrees[0])
        if self.last.certificate:
            self.proved = (share, self.last.draft)
            yield Result(
                (self.last.certificate,), threat.speed, None if share == 1 else self.tightest
            )
            return
        self.tightest = self.last.tightest
        if self.proved is None:
            yield Result((replace(claim(fit, self.last.draft), opening=None),), None, self.tightest)
