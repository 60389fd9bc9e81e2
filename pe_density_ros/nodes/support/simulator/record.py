"""What the simulator writes of its games: the outcome, a picture and an animation. Needs no ROS."""

from __future__ import annotations

import contextlib
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

from pe_density_ros.errors import InputError, PeDensityError
from pe_density_ros.files import check_writable
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.policy.file import parse_policy
from pe_density_ros.policy.policy import Policy
from pe_density_ros.sim.match import Match
from pe_density_ros.sim.run import Run

_KEPT = 100  # games


class Record:
    """`policy_text` is the latest on the topic, which is read only if something is drawn."""

    def __init__(self, values: Mapping[str, Any], complain: Callable[[str], None]) -> None:
        self._values, self._complain = values, complain
        self._games: deque[tuple[Scenario, Policy | str, Run]] = deque(maxlen=_KEPT)
        self.policy_text = ""
        for name in ("plot_file", "animation_file", "result_file"):
            if values[name]:
                check_writable(values[name])
        if (path := values["animation_file"]) and not path.lower().endswith(".gif"):
            raise InputError(f"animation_file must end in .gif, not {path}")

    def add(self, match: Match) -> Run:
        assert match.referee
        run = match.referee.run(self._values["strategy"] or "")
        self._games.append((match.scenario, match.policy or self.policy_text, run))
        return run

    def result(self, outcome: str, count: int, draw: bool) -> dict[str, Any]:
        """For the last `count` games together."""
        runs = [run for _, _, run in self._games][max(len(self._games) - count, 0) :]
        result = {
            "outcome": outcome,
            "least_clearance": min((float(run.least_clearance) for run in runs), default=None),
            "duration": sum((run.duration for run in runs), 0.0),
            "picture": None,
            "animation": None,
        }
        try:
            result |= self._draw() if draw and runs else {}
        except InputError as error:
            self._complain(str(error))
        return result

    def _draw(self) -> dict[str, str]:
        drawn = {}  # matplotlib is imported only now, as that is slow
        if path := self._values["plot_file"]:
            from pe_density_ros.plots.games import plot_run

            scenario, policy, run = self._games[-1]
            plot_run(path, scenario, run, _policy(scenario, policy))
            drawn["picture"] = path
        if path := self._values["animation_file"]:
            from pe_density_ros.plots.animation import Played, animate

            animate(path, [Played(game, _policy(game, p), run) for game, p, run in self._games])
            drawn["animation"] = path
        return drawn


def _policy(scenario: Scenario, kept: Policy | str) -> Policy | None:
    if not isinstance(kept, str):
        return kept
    with contextlib.suppress(PeDensityError):
        if (policy := parse_policy(kept)).own_form(scenario) == policy.scenario:
            return policy
    return None
