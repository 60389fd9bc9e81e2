"""The controller's state machine: times and poses in, a command and its reason out."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

from pe_density_ros.control.clock import ClockWatch
from pe_density_ros.control.command import STILL, Command, State, stop
from pe_density_ros.control.pilot import Pilot
from pe_density_ros.control.poses import Plausible, Track
from pe_density_ros.control.sighting import Sighting
from pe_density_ros.control.speed import SpeedWatch
from pe_density_ros.errors import InputError
from pe_density_ros.game.scenario import Scenario

if TYPE_CHECKING:
    from pe_density_ros.policy.policy import Policy

RESUME_WITHIN = 5.0  # s: after a longer halt, setting off again counts as a new start
_CLOCK_GAP = 1.0  # s between two steps that counts as a jump, in all but the slowest loops
_TICK = 1e-6  # s of rounding in a stamp


class _Game(NamedTuple):
    """A policy, and all that is prepared from it."""

    policy: Policy
    pilot: Pilot
    bounds: Plausible
    watch: SpeedWatch


class Controller:
    """Sends zero, with a reason, unless everything is in order. Not thread-safe.

    Args:
        allow_uncertified: drive with an uncertified policy, or set off from an unproved state.
        pose_timeout: seconds without a usable pose before the robot is stopped.
        bare: for studies only; follow the policy where the fallback would take over.
    """

    def __init__(
        self,
        policy: Policy | None = None,
        *,
        allow_uncertified: bool = False,
        pose_timeout: float = 0.5,
        bare: bool = False,
    ) -> None:
        self._game: _Game | None = None
        self._refused: Policy | None = None
        self._latched: Command | None = None
        self._bare = bare
        self._evader, self._pursuer = Track("evader", on_floor=True), Track("pursuer")
        self.allow_uncertified = allow_uncertified
        self.pose_timeout = pose_timeout
        self._enabled = self._moving = self._covered = False
        self._still_since = -math.inf  # the first of the zeros sent since the last other command
        self._new_run()
        if policy is not None:
            self.set_policy(policy)

    @property
    def policy(self) -> Policy | None:
        return self._game.policy if self._game else None

    @property
    def enabled(self) -> bool:
        return self._enabled

    @property
    def allow_uncertified(self) -> bool:
        return self._allow_uncertified

    @allow_uncertified.setter
    def allow_uncertified(self, allow: bool) -> None:
        """Allowing it takes up a refused policy, if there is no other."""
        self._allow_uncertified = bool(allow)
        if allow and self._refused is not None:
            self.set_policy(self._refused)

    @property
    def pose_timeout(self) -> float:
        return self._pose_timeout

    @pose_timeout.setter
    def pose_timeout(self, seconds: float) -> None:
        if not 0.0 < seconds < math.inf:
            raise InputError(f"pose_timeout must be a positive number of seconds, not {seconds}")
        self._pose_timeout = float(seconds)

    def set_enabled(self, enabled: bool) -> None:
        """Enabling, even when enabled, clears arrival, capture and faults and starts a new run."""
        self._enabled = bool(enabled)
        if enabled:
            self._new_run()

    def set_policy(self, policy: Policy) -> str | None:
        """Take up a checked policy, mid-run too; or say why not, and keep the one in use."""
        if policy.verdict != "certified" and not self._allow_uncertified:
            self._refused = None if self._game else policy
            return _uncertified(policy)
        scenario = policy.scenario
        limit = max(policy.certified_pursuer_speed or 0.0, scenario.pursuer.max_speed)
        game = _Game(
            policy, Pilot(policy, self._bare), Plausible(scenario), SpeedWatch(scenario, limit)
        )
        if self._game and self._game.policy.scenario.evader.robot != scenario.evader.robot:
            self._moved_at = -math.inf
        self._game, self._refused = game, None
        return None

    def observe_evader(self, stamp: float, x: float, y: float, heading: float) -> None:
        """The evader's centre and heading as they were at `stamp`, on the clock of `step`."""
        jumps = self._evader.jumps
        self._evader.observe(stamp, x, y, heading, self._game.bounds if self._game else None)
        if self._evader.jumps != jumps:
            self._moved_at = -math.inf

    def observe_pursuer(self, stamp: float, x: float, y: float) -> None:
        game, track = self._game, self._pursuer
        follows = track.observe(stamp, x, y, 0.0, game.bounds if game else None)
        if game and track.stamp == stamp:
            if not follows:
                game.watch.forget()
            game.watch.observe(stamp, track.x, track.y)

    def fail(self, reason: str) -> None:
        """Stop until enabled again."""
        self._latched = stop(State.FAULT, reason)

    def step(self, now: float, wall: float | None = None) -> Command:
        """The command for the time `now`. `wall` is a steady clock, to tell when `now` pauses."""
        try:
            command = self._decide(now, wall)
        except Exception as error:  # whatever went wrong, the robot must be told to stop
            command = self._latched = stop(State.FAULT, f"{type(error).__name__}: {error}")
        moving = command.moving
        if moving:
            self._moved_at = now
        elif self._moving and self._game:
            self._game.pilot.restart()
        if command.twist != STILL:
            self._still_since = math.inf
        elif not self._still_since <= now and math.isfinite(now):
            self._still_since = now
        self._moving, self._covered = moving, moving and command.covered
        if command.state is State.ARRIVED:
            self._latched = command
        return command

    def _new_run(self) -> None:
        self._latched = None
        self._clock = ClockWatch()
        self._moved_at = -math.inf
        self._acting_on = math.inf

    def _decide(self, now: float, wall: float | None) -> Command:
        game, evader, pursuer = self._game, self._evader, self._pursuer
        if not self._enabled:
            return stop(State.DISABLED, "not enabled")
        if self._latched:
            return self._latched
        if game is None:
            if self._refused is not None:
                return stop(State.UNCERTIFIED, _uncertified(self._refused))
            return stop(State.NO_POLICY, "no policy has arrived")
        if game.policy.verdict != "certified" and not self._allow_uncertified:
            return stop(State.UNCERTIFIED, _uncertified(game.policy))
        halt = self._distrust(game, now, wall) or self._ending(game, now)
        if halt:
            return halt

        seen = Sighting(now, evader.x, evader.y, evader.heading, (pursuer.x, pursuer.y))
        too_fast = game.watch.excess(now)
        if now - self._moved_at > RESUME_WITHIN and not self._allow_uncertified:
            if too_fast is not None:
                return _unproved(f"the pursuer moves at {too_fast:.3g} m/s, faster than assumed")
            if not game.pilot.may_start(seen):
                return _unproved(
                    f"the evader at ({evader.x:.2f}, {evader.y:.2f}) and the pursuer at "
                    f"({pursuer.x:.2f}, {pursuer.y:.2f}) are outside the proved region"
                )
        late = self._lateness(game.policy.scenario, now)
        seen = seen._replace(late=late, still_for=max(now - self._still_since, 0.0))
        return game.pilot.command(seen, too_fast)

    def _distrust(self, game: _Game, now: float, wall: float | None) -> Command | None:
        """The stop that the clock or a pose calls for."""
        timeout = self._pose_timeout
        gap = max(_CLOCK_GAP, timeout, 3 / game.policy.scenario.loop.control_rate)
        problem = self._clock.problem(now, wall, timeout, gap)
        if self._clock.went_back:
            self._evader.forget()
            self._pursuer.forget()
            self._moved_at = -math.inf
        if problem:
            return stop(State.CLOCK, problem)
        return self._evader.problem(now, timeout, game.bounds) or self._pursuer.problem(
            now, timeout, game.bounds
        )

    def _ending(self, game: _Game, now: float) -> Command | None:
        """Capture or arrival, which are latched; or two poses that cannot both be true."""
        scenario, evader = game.policy.scenario, self._evader
        target, noise = scenario.target, scenario.loop.pose_noise
        apart = math.hypot(evader.x - self._pursuer.x, evader.y - self._pursuer.y)
        if apart <= scenario.capture_radius - self._covered * game.pilot.false_capture:
            if apart <= scenario.capture_radius / 10 and now - self._moved_at > RESUME_WITHIN:
                return stop(
                    State.BAD_POSE,
                    f"evader and pursuer are both at ({evader.x:.2f}, {evader.y:.2f}): odometry "
                    "starts at zero wherever a robot stands, so give each its origin",
                )
            self._latched = stop(State.CAPTURED, f"captured: the pursuer came within {apart:.3g} m")
            return self._latched
        depth = target.radius - math.hypot(evader.x - target.center[0], evader.y - target.center[1])
        if depth >= 0.0 and target.kind == "exit":
            depth = game.bounds.beyond_wall(evader.x, evader.y)
        if depth >= noise:
            self._latched = stop(State.ARRIVED, "arrived at the target")
        return self._latched

    def _lateness(self, scenario: Scenario, now: float) -> str:
        """How the loop's timing falls short of what the proof assumes, or ""."""
        oldest = self._evader if self._evader.stamp <= self._pursuer.stamp else self._pursuer
        held = now - self._acting_on if self._moving else 0.0
        self._acting_on, loop = oldest.stamp, scenario.loop
        if now - oldest.stamp > loop.delay + _TICK:
            return (
                f"{oldest.name} pose is {now - oldest.stamp:.3f} s old, and the proof covers "
                f"{loop.delay:g} s (loop.delay)"
            )
        if held > loop.age + _TICK:
            return (
                f"the last command acted on a pose until it was {held:.3f} s old, and the proof "
                f"covers {loop.age:.3g} s (loop.delay and loop.control_rate)"
            )
        return ""


def _uncertified(policy: Policy) -> str:
    return f"the policy's verdict is {policy.verdict}; set allow_uncertified to drive with no proof"


def _unproved(why: str) -> Command:
    return stop(State.UNPROVED_START, f"{why}; set allow_uncertified to start with no proof")
