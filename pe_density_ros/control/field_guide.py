"""A run that applies the control at the measured point: a point's, or a version 1 robot's."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pe_density_ros.control.command import Command, State
from pe_density_ros.control.leg_guide import FOLLOWING, JOINS
from pe_density_ros.control.lookahead import LookAhead
from pe_density_ros.control.map_watch import Course
from pe_density_ros.control.sighting import Sighting
from pe_density_ros.proof.version1 import command_noise

if TYPE_CHECKING:
    from pe_density_ros.policy.policy import Policy


class FieldGuide:
    def __init__(self, policy: Policy) -> None:
        scenario, robot = policy.scenario, policy.scenario.evader.robot
        self._policy, self._ahead = policy, scenario.evader.offset
        noise = max(command_noise(scenario, c) for c in policy.certificates) if robot else 0.0
        self._wheels = LookAhead(scenario, scenario.evader, noise)
        # How long it takes for a change of course to have taken effect.
        self._settle = 2 * robot.wheel_speed / robot.acceleration if robot else scenario.loop.age
        self.restart()

    def restart(self) -> None:
        self._keep: int | None = None
        self._joined_at: float | None = None

    @property
    def course(self) -> Course | None:
        return None if self._keep is None else Course(self._keep)

    def go_on(self, seen: Sighting) -> Command | None:
        """With a pursuer unseen: the command, if the run so far covers it and it needs no look."""
        keep = self._keep
        if keep is None or self._joined_at is not None or seen.doubt:
            return None
        law = self._policy.laws[keep]
        if law.certificate.branches and law.past_gate(seen.x, seen.y):
            return None
        command = self.command(seen)
        return command if command and command.covered else None

    def command(self, seen: Sighting) -> Command | None:
        """None outside the proved region."""
        state = seen.state(self._ahead)
        keep = self._starter(seen) if self._keep is None else self._keep
        steering = None if keep is None else self._policy.steer(*state, keep=keep)
        if steering is None or not steering.proved:
            self.restart()
            return None
        if self._keep is None or steering.index != self._policy.after_gates(self._keep, state):
            # The proof starts from rest, so a moving evader first has to take up the new course.
            at_rest = self._keep is None and steering.index == keep and seen.still_for > 0
            self._joined_at = None if at_rest else seen.now
            self._wheels.restart()
        self._keep = steering.index
        twist, doubt = self._wheels.twist(seen.heading, steering.ux, steering.uy)
        if doubt:
            self._joined_at = seen.now
        elif self._joined_at is not None:
            settled = seen.now - self._joined_at >= self._settle
            if settled and (starter := self._starter(seen)) is not None:
                # A change of certificate is a change of course, which has to settle again.
                self._joined_at, self._keep = None if starter == self._keep else seen.now, starter
            if self._joined_at is not None:
                doubt = JOINS
        doubt = doubt or seen.doubt
        if self._wheels.spinning:
            mode, reason = State.TURNING, "turning to face the way, as this robot does not reverse"
        else:
            mode, reason = State.DRIVING, FOLLOWING
        return Command(*twist, mode, reason, True, steering.density).doubted(doubt)

    def _starter(self, seen: Sighting) -> int | None:
        states, headings = np.array([seen.state(self._ahead)]), np.array([seen.heading])
        index = int(self._policy.starter(states, headings)[0])
        return index if index >= 0 else None
