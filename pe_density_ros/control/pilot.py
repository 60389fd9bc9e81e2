"""One run with one policy: when to follow it, and when to fall back."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from pe_density_ros.control.command import Cause, Command, State
from pe_density_ros.control.fallback import Fallback
from pe_density_ros.control.field_guide import FieldGuide
from pe_density_ros.control.leg_guide import LegGuide
from pe_density_ros.control.lookahead import LookAhead
from pe_density_ros.control.map_watch import Course
from pe_density_ros.control.roster import called
from pe_density_ros.control.sighting import Sighting
from pe_density_ros.proof.margins import position_margin

if TYPE_CHECKING:
    from pe_density_ros.policy.policy import Policy

_NO_HEADING = np.zeros((1, 2))
_BY_THE_PAPER = "steering by the paper's control law, the saturated psi/rho, which has no proof"


class Pilot:
    """Turns trusted poses into moving commands. With `bare`, the fallback never takes over.

    A policy of the paper's method always steers by its own control law, and is never covered.

    Under the proof, errors in the poses can show the pursuer up to `false_capture` metres inside
    the capture radius. A robot may go `stop_distance` metres from a pose at which it is stopped.
    """

    def __init__(self, policy: Policy, bare: bool = False) -> None:
        scenario = policy.scenario
        self._policy, self._bare, self._ahead = policy, bare, scenario.evader.offset
        self._fallback = Fallback(policy)
        self._wheels = LookAhead(scenario, self._fallback.evader)
        self._guide: LegGuide | FieldGuide | None = None
        self._keep: int | None = None
        whom = "pursuers" if scenario.other_pursuers else "pursuer"
        self._evading = f"keeping clear of the {whom} and the walls, then heading for the "
        self._proved_speeds = scenario.pursuer_speeds(policy.certified_pursuer_speed or 0.0)
        self.false_capture = self.stop_distance = 0.0
        if policy.verdict == "certified" and scenario.evader.follows_paths:
            self._guide = LegGuide(policy)
            assert scenario.evader.robot is not None
            stale = scenario.evader.robot.wheel_speed * scenario.loop.delay
            self.false_capture = float(position_margin(scenario)) + stale
            self.stop_distance = max(
                law.tracking.stop_distance for law in policy.laws if law.tracking
            )
        elif policy.verdict == "certified":
            self._guide = FieldGuide(policy)
        self.restart()

    @property
    def strays(self) -> int:
        """The times that a robot has left its path."""
        return self._guide.strays if isinstance(self._guide, LegGuide) else 0

    @property
    def course(self) -> Course | None:
        return self._guide.course if self._guide else None

    def restart(self) -> None:
        """Forget the certificate and the plan: the robot was stopped."""
        if self._guide:
            self._guide.restart()
        self._forget_plan()

    def may_start(self, seen: Sighting) -> bool:
        states, headings = np.array([seen.state(self._ahead)]), np.array([seen.heading])
        return self._guide is not None and bool(self._policy.may_start(states, headings)[0])

    def go_on(self, seen: Sighting) -> Command | None:
        """The command along the route while a pursuer is unseen, or None if there is none."""
        return self._guide.go_on(seen) if self._guide else None

    def command(self, seen: Sighting, too_fast: dict[int, float]) -> Command:
        """`too_fast` has, by the pursuers' numbers, any speeds that the proof does not cover."""
        policy, guide = self._policy, self._guide
        if policy.paper:
            ux, uy, density, _, _ = policy.steer(*seen.state(self._ahead))
            twist = self._wheels.twist(seen.heading, ux, uy)[0]
            return Command(*twist, State.PAPER, _BY_THE_PAPER, False, density)
        cause = Cause.NONE
        if guide is None:
            why = f"the policy is not certified ({policy.verdict}); {self._evading}target"
        elif too_fast and not self._bare:
            guide.restart()
            cause = Cause.TOO_FAST
            number, speed = next(iter(too_fast.items()))
            why = (
                f"{called(policy.scenario.pursuers[number])} moves at {speed:.3g} m/s or more, "
                f"faster than the {self._proved_speeds[number]:.3g} m/s that the proof covers; "
                f"{self._evading}target"
            )
        elif command := guide.command(seen):
            self._forget_plan()
            return command
        else:
            cause = Cause.OUTSIDE_REGION
            why = f"outside the proved region; {self._evading}proved region"

        ux, uy, density, self._keep, _ = policy.steer(*seen.state(self._ahead), keep=self._keep)
        if not self._bare:
            ux, uy = self._evade(seen, too_fast)
        twist = self._wheels.twist(seen.heading, ux, uy)[0]
        if self._bare:
            state = State.TURNING if self._wheels.spinning else State.DRIVING
            why = "the bare policy is driving outside the proved region"
            return Command(*twist, state, why, False, density, cause)
        return Command(*twist, State.FALLBACK, why, False, density, cause)

    def _forget_plan(self) -> None:
        self._keep = None
        self._planned_at, self._heading = -math.inf, _NO_HEADING
        self._wheels.restart()

    def _evade(self, seen: Sighting, too_fast: dict[int, float]) -> list[float]:
        states = np.array([seen.state(self._fallback.evader.offset)])
        if self._fallback.is_due(seen.now - self._planned_at):
            self._heading = self._fallback.plan(states, self._heading, too_fast)
            self._planned_at = seen.now
        inputs = self._fallback.inputs(states[:, :2], self._heading, np.array([seen.heading]))
        return list(inputs[0].tolist())
