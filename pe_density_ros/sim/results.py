"""What a batch of games came to."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from pe_density_ros.sim.referee import OUTCOMES
from pe_density_ros.sim.run import Run
from pe_density_ros.sim.strategies import TITLES

if TYPE_CHECKING:
    from pe_density_ros.policy.policy import Policy

_KEPT = 12  # runs recorded for each pursuer: this many of the first, and of the worst
_STARTS = {
    "discs": "all over the start discs",
    "edges": "the edges of the start discs",
    "region": "the edge of the proved region",
}


@dataclass
class Tally:
    """The games against one strategy, in bounded memory."""

    outcomes: Counter[str] = field(default_factory=Counter)
    uncovered: int = 0
    least_clearance: float = float("inf")
    longest_win: float | None = None
    first: list[Run] = field(default_factory=list)
    worst: list[Run] = field(default_factory=list)

    @property
    def games(self) -> int:
        return sum(self.outcomes.values())

    @property
    def won(self) -> int:
        return self.outcomes["reached"]

    def add(self, run: Run) -> None:
        self.outcomes[run.outcome] += 1
        self.uncovered += not run.covered
        self.least_clearance = min(self.least_clearance, run.least_clearance)
        if run.outcome == "reached":
            self.longest_win = max(self.longest_win or 0.0, run.duration)
        if len(self.first) < _KEPT:
            self.first.append(run)
        else:
            self.worst = sorted([*self.worst, run], key=_badness)[:_KEPT]

    def to_dict(self) -> dict[str, Any]:
        worst = min(self.first + self.worst, key=_badness)
        return {
            "runs": self.games,
            "won": self.won,
            **{outcome: self.outcomes[outcome] for outcome in OUTCOMES},
            "not_covered": self.uncovered,
            "least_clearance": self.least_clearance,
            "longest_win": self.longest_win,
            "worst_start": [*worst.evader[0].tolist(), *worst.pursuers[:, 0].ravel().tolist()],
        }


def _badness(run: Run) -> tuple[bool, float]:
    return run.outcome == "reached", run.least_clearance


@dataclass(frozen=True)
class Batch:
    """Clearances are in metres beyond the capture radius, and times in seconds."""

    policy: Policy
    tallies: dict[str, Tally]
    world: str
    starts: str
    bare: bool
    seed: int
    pursuer_speed: float
    time_limit: float
    pose_errors: str | None = None  # None for ideal motion, without the loop

    @property
    def all_won(self) -> bool:
        return all(tally.won == tally.games for tally in self.tallies.values())

    @property
    def runs(self) -> list[Run]:
        """The recorded games: against each pursuer, the first few and the worst few."""
        return [run for tally in self.tallies.values() for run in tally.first + tally.worst]

    @property
    def driver(self) -> str:
        if self.policy.paper:
            return "the paper's control law"
        return "the bare policy" if self.bare else "the controller with its fallback"

    @property
    def speeds(self) -> dict[str, float]:
        """Each pursuer's, by name. `pursuer_speed` is the fastest's."""
        scenario = self.policy.scenario
        names = (pursuer.name for pursuer in scenario.pursuers)
        return dict(zip(names, scenario.pursuer_speeds(self.pursuer_speed)))

    def to_dict(self) -> dict[str, Any]:
        tallies = self.tallies.values()
        return {
            "verdict": self.policy.verdict,
            "method": self.policy.method,
            "all_won": self.all_won,
            "runs": sum(tally.games for tally in tallies),
            "won": sum(tally.won for tally in tallies),
            "least_clearance": min(tally.least_clearance for tally in tallies),
            "world": self.world,
            "pose_errors": self.pose_errors,
            "starts": self.starts,
            "driver": "bare" if self.bare else "controller",
            "seed": self.seed,
            "pursuer_speed": self.pursuer_speed,
            **({"pursuer_speeds": self.speeds} if self.policy.scenario.pursuer.name else {}),
            "time_limit": self.time_limit,
            "pursuers": {name: tally.to_dict() for name, tally in self.tallies.items()},
        }

    def summary(self) -> str:
        totals = self.to_dict()
        scenario = self.policy.scenario
        against = ", ".join(f"{name} {speed:g} m/s".strip() for name, speed in self.speeds.items())
        several = bool(scenario.other_pursuers)
        heading = "strategy" if several else "pursuer"
        lines = [
            f"Policy: {self.policy.verdict}, driven by {self.driver}, in the {self.world} world.",
            f"Starts: {_STARTS[self.starts]}. Pursuer{'s' * several}: {against}."
            + (f" Pose errors: {self.pose_errors}." if self.pose_errors else ""),
            "",
            f"{heading:<16}{'won':>12}{'captured':>10}{'wall':>6}{'timeout':>9}"
            f"{'least clearance':>17}{'longest win':>13}",
        ]
        for name, tally in self.tallies.items():
            lost = tally.outcomes
            longest = "-" if tally.longest_win is None else f"{tally.longest_win:.1f} s"
            lines.append(
                f"{TITLES[name]:<16}{f'{tally.won}/{tally.games}':>12}{lost['captured']:>10}"
                f"{lost['wall']:>6}{lost['timeout']:>9}"
                f"{max(tally.least_clearance, 0.0):>15.3f} m{longest:>13}"
            )
        lines += ["", f"Won {totals['won']} of {totals['runs']} games."]
        if several:
            nearest = min(self.runs, key=lambda run: run.least_clearance).closest_pursuer
            lines.append(f"Pursuer {scenario.pursuers[nearest].name} came closest.")
        uncovered = sum(tally.uncovered for tally in self.tallies.values())
        if self.policy.verdict != "certified":
            lines.append("The policy is not certified, so these wins prove nothing.")
        elif uncovered:
            lines.append(f"In {uncovered} of them the proof did not cover every command.")
        return "\n".join(lines)
