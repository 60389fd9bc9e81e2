"""A world and its referee, which follow a game that may be changed, and goal after goal."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pe_density_ros.errors import InputError
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.scenarios import open_game
from pe_density_ros.sim.pose import Pose
from pe_density_ros.sim.referee import Referee, time_limit
from pe_density_ros.sim.world import World, make_world

if TYPE_CHECKING:
    from pe_density_ros.policy.policy import Policy

_GRACE = 1.0  # s that an evader is given to stop, before the referee's word is announced


class Match:
    """There is no `referee` while the game has no target. Until it has `started`, nothing moves.

    `start_poses` gives a scenario's poses for `make_world`, and `simulator` is passed on to that.
    """

    def __init__(
        self,
        scenario: Scenario,
        policy: Policy | None,
        judged: bool,
        start_poses: Callable[[Scenario], Sequence[Pose | None]],
        simulator: Callable[..., World] | None = None,
    ) -> None:
        self.scenario = self._home = scenario
        self.policy, self._start_poses, self._simulator = policy, start_poses, simulator
        self.world = make_world(scenario, *start_poses(scenario), simulator=simulator)
        self.started = False
        self.outcome: str | None = None
        self._ended_at = math.inf
        self._new_game(judged)

    @property
    def playing(self) -> bool:
        return self.started and not self.outcome

    def restate(self, keys: Mapping[str, Any], measured: bool) -> None:
        """Take up another game. A reset goes to its starts, unless they were `measured`."""
        lacks, before = open_game.missing(keys), self.scenario
        if "arena.map" in lacks:
            return
        kept = {"evader.start": list(before.evader.start)} if "evader.start" in lacks else {}
        try:
            self.scenario = scenario = open_game.with_places(dict(keys) | kept)
        except InputError:
            self.scenario = scenario = open_game.with_places(keys)
        own_starts = not (lacks or measured)
        if own_starts or _stage(scenario) != _stage(self._home):
            self._home = scenario
        if own_starts and not self.started:
            self._replace_world(scenario, *self._start_poses(scenario))
        elif _stage(scenario) != _stage(before):
            self._rebuild(before)
        self.policy = None
        if measured or lacks or not self.outcome or scenario.target != before.target:
            self._new_game(judged=not lacks, awaits_proof=measured)

    def reset(self, judged: bool) -> None:
        home, self.started = self._home, False
        self._replace_world(home, *self._start_poses(home))
        self._new_game(judged)

    def judge(self, evader_stopped: bool) -> str | None:
        """The outcome, once, when the evader has had a moment to stop."""
        world = self.world
        if self._awaits_proof and self.playing and not evader_stopped:
            self._new_game(judged=True)  # a proof's time runs from here
        if not (self.playing and self.referee):
            return None
        end = self.referee.observe(world.time, *world.poses)
        if world.collision and end in (None, "reached"):  # a robot may touch a wall as it brakes
            end = self.referee.outcome = world.collision
        if end:
            self._ended_at = min(self._ended_at, world.time)
            if evader_stopped or world.time > self._ended_at + _GRACE:
                self.outcome = end
                return end
        return None

    def _new_game(self, judged: bool, awaits_proof: bool = False) -> None:
        self.referee, self._awaits_proof = None, awaits_proof
        if judged:
            limit = math.inf if awaits_proof else time_limit(self.scenario, self.policy)
            self.referee = Referee(self.scenario, limit)
        self.outcome, self._ended_at = None, math.inf

    def _replace_world(self, scenario: Scenario, *poses: Pose | None) -> None:
        before, self.world = self.world, make_world(scenario, *poses, simulator=self._simulator)
        before.close()

    def _rebuild(self, before: Scenario) -> None:
        """The robots stay where they are, if the new walls allow."""
        (evader, *others), time = self.world.poses, self.world.time
        known = {pursuer.name: pose for pursuer, pose in zip(before.pursuers, others)}
        poses = [known.get(pursuer.name) for pursuer in self.scenario.pursuers]
        try:
            self._replace_world(self.scenario, evader, *poses)
        except InputError:
            self._replace_world(self.scenario, evader)
        self.world.time = time


def _stage(scenario: Scenario) -> tuple[object, ...]:
    """All that a world is built from, but for the places."""
    players = scenario.evader, *scenario.pursuers
    bodies = (replace(player, start=(0.0, 0.0), start_radius=0.0) for player in players)
    return scenario.arena, scenario.speed_norm, *bodies
