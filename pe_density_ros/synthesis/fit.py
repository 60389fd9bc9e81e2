"""Shape a deadline and a control until the conditions hold at sample points.

The conditions are not convex in both together, and this takes many cheap steps through that part
of the problem. Samples prove nothing: the result is only the deadline on which `prove` builds its
convex program.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from pe_density_ros.synthesis.ascent import Aim, Ascent, State
from pe_density_ros.synthesis.needs import Draft, Need, needs, tightest
from pe_density_ros.synthesis.samples import Points, in_the_open, sample
from pe_density_ros.synthesis.sketch import Sketch
from pe_density_ros.synthesis.stage import USUAL_STEEPNESS, Stage
from pe_density_ros.synthesis.threat import Threat

ENOUGH = 0.02
"""The sampled margin at which a fit is done."""

_STEPS = 6  # in a round, between looks at the fine sample
_SOFTEST, _SHARPEST = 0.1, 0.001  # a soft minimum moves fast; a sharp one minds the worst points
_SMALL_TARGET = 0.1
_GREED = 2.0


class Fit:
    """Works on a coarse sample, which takes in the worst points of a fine one as it goes."""

    def __init__(
        self, stage: Stage, threat: Threat, sketch: Sketch, degree: int, poll: Callable[[], None]
    ) -> None:
        self.stage, self.threat, self.sketch = stage, threat, sketch
        self._degree, self._poll, self._random = degree, poll, np.random.default_rng(0)
        small = stage.scenario.target.radius - stage.clearance < _SMALL_TARGET * stage.size
        pinned = small or not sketch.from_start
        self._coarse = coarse = sample(stage, threat, degree, int(3.5 * degree) + 10, pinned)
        self._fine = sample(stage, threat, degree, 8 * degree + 70, pinned)
        disc, least = stage.start(min(3 * USUAL_STEEPNESS, stage.max_steepness))
        if sketch.from_start:
            coarse["start"] = Points.at(stage, stage.around(disc, 48), degree)
            self._fine["start"] = Points.at(stage, stage.around(disc, 192), degree)
        pace = stage.pace(threat)

        def measure(sets: Mapping[str, Points], draft: Draft) -> list[Need]:
            return needs(stage, pace, least, sketch.floor, sets, draft)

        self._needs = measure
        self._ascent = Ascent(stage, sketch, degree, coarse, lambda draft: measure(coarse, draft))
        self.first, self.places = self._ascent.first, self._fine["free"].z

    def satisfy(self, draft: Draft, rounds: int, warm: bool = False) -> tuple[Draft, Need]:
        """Raise the least margin to ENOUGH, or as far as it goes. Also gives the tightest need."""
        softness = _SOFTEST / (8 if warm else 1)
        best = (draft, tightest(self._needs(self._fine, draft)))
        for _ in range(rounds):
            if best[1].least >= ENOUGH:
                break
            state, gain, worst = self._round(draft, Aim(softness))
            draft = state.draft
            best = max(best, (draft, worst), key=lambda pair: pair[1].least)
            if gain > 0.25 * softness or worst.least < state.least - 2 * softness:
                continue
            hopeless = state.least < -4 * softness - 0.1
            if hopeless or (softness < _SHARPEST and gain < 0.02 * softness):
                break
            softness /= 2 if softness > _SHARPEST else 1
        return best

    def widen(self, draft: Draft) -> Draft:
        """Pull the deadline up towards the sketch's ceiling. The result needs `satisfy` again."""
        for softness in np.repeat(_SOFTEST / 2.0 ** np.arange(3), 4):
            draft = self._round(draft, Aim(softness, -2 * softness, _GREED))[0].draft
        return draft

    def _round(self, draft: Draft, aim: Aim) -> tuple[State, float, Need]:
        """A few steps. Also gives what they gained, and the tightest need on a closer look."""
        first = state = self._ascent.state(draft, aim)
        for _ in range(_STEPS):
            self._poll()
            state = self._ascent.step(state, aim)
        fine = self._needs(self._fine, state.draft)
        nearby = {"free": self._around_tight_points(state, fine)}
        local = self._needs(nearby, state.draft)
        for source, found in ((self._fine, fine), (nearby, local)):
            for need in found:
                self._take_in(source[need.where], need, state.least + aim.softness / 2)
        return state, first.loss - state.loss, tightest(fine + local)

    def _around_tight_points(self, state: State, fine: list[Need]) -> Points:
        """A condition's valleys can be narrower than any fixed sample, so look along them."""
        random, tight = self._random, []
        for need, shares, closer in zip(state.needs, state.shares, fine):
            if need.where == "free":
                rows = random.choice(len(shares), 500, p=shares / shares.sum())
                tight += [self._coarse["free"].z[rows]]
                tight += [self._fine["free"].z[np.argsort(closer.values)[:100]]]
        z = np.concatenate(tight).repeat(2, axis=0)
        z += random.normal(size=z.shape) * random.choice([0.002, 0.006, 0.02], (len(z), 1))
        return in_the_open(self.stage, self.threat, self._degree, z)

    def _take_in(self, points: Points, need: Need, bar: float) -> None:
        """Add the worst point below the bar to the coarse sample, and a few more."""
        rows = np.flatnonzero(need.values * need.weight < bar)
        if len(rows):
            rows = np.r_[rows[need.values[rows].argmin()], self._random.choice(rows, 30)]
            self._coarse[need.where] = self._coarse[need.where].joined(points, np.unique(rows))
