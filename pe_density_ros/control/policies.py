"""Which of the policies that have come is to be driven by, given the game that is stated."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from pe_density_ros.control.command import Command, State, stop

if TYPE_CHECKING:
    from pe_density_ros.policy.policy import Policy

_NAMED = 3  # keys that have changed
_FOOTPRINT = "evader.footprint"


class Policies:
    """`stated` has the flat keys of the game to be played. With None, each policy states it."""

    def __init__(self) -> None:
        self.stated: Mapping[str, object] | None = None
        self._accepted: Policy | None = None
        self._refused: Policy | None = None  # if it is newer, and for another game

    def offer(self, policy: Policy, allow_uncertified: bool) -> str | None:
        """Why it is refused, if it is."""
        if policy.verdict == "certified" or allow_uncertified:
            self._accepted, self._refused = policy, None
            return None
        kept = self._accepted
        same = kept is not None and kept.own_form(policy.scenario) == kept.scenario
        self._refused = None if same else policy
        return uncertified(policy).reason

    def accept_refused(self) -> None:
        self._accepted, self._refused = self._refused or self._accepted, None

    @property
    def newest(self) -> Policy | None:
        """For the game in force, whether or not it may be driven by."""
        fitting = (p for p in (self._refused, self._accepted) if p and not self._changes(p))
        return next(fitting, None)

    def choose(self) -> Policy | Command:
        """The policy, or the stop for want of one."""
        if (policy := self.newest) is not None:
            return uncertified(policy) if policy is self._refused else policy
        if (policy := self._refused or self._accepted) is None:
            return stop(State.NO_POLICY, "no policy has arrived")
        changes = self._changes(policy)
        if changes == [_FOOTPRINT]:
            proved, stated = policy.keys.get(_FOOTPRINT), (self.stated or {}).get(_FOOTPRINT)
            reason = f"the policy was proved for {_FOOTPRINT} {proved}, and the game has {stated}"
            return stop(State.OUTDATED, f"{reason}: it needs a new policy")
        named = ", ".join(changes[:_NAMED]) + (", ..." if changes[_NAMED:] else "")
        return stop(State.OUTDATED, f"the game has changed ({named}), and its policy has not come")

    def _changes(self, policy: Policy) -> list[str]:
        """The keys on which a policy's game and the stated one differ, the target's first."""
        if self.stated is None:
            return []
        own, stated = policy.keys, self.stated
        names = {name for name in {*own, *stated} if own.get(name) != stated.get(name)}
        if not policy.scenario.footprint_matters:
            names -= {_FOOTPRINT}
        if policy.version == 1:  # which slows a robot to what its look-ahead point can do
            names -= {"evader.max_speed"} if policy.scenario.evader.robot else set()
        return sorted(names, key=lambda name: (not name.startswith("target"), name))


def loop_time(keys: Mapping[str, Any]) -> float:
    """A game's `loop.delay` and two of its control periods: the least `pose_timeout` that works."""
    return float(keys.get("loop.delay", 0.0) + 2 / keys.get("loop.control_rate", math.inf))


def uncertified(policy: Policy) -> Command:
    reason = f"the policy's verdict is {policy.verdict}"
    return stop(State.UNCERTIFIED, f"{reason}; set allow_uncertified to drive with no proof")
