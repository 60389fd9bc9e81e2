"""The controller's state machine: times and poses in, a command and its reason out."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

from pe_density_ros.control.clock import ClockWatch
from pe_density_ros.control.command import STILL, Command, State, stop
from pe_density_ros.control.pilot import Pilot
from pe_density_ros.control.poses import Plausible, Track
from pe_density_ros.control.roster import Roster, called
from pe_density_ros.control.sighting import Sighting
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
        self._evader, self._pursuers = Track("evader", on_floor=True), Roster()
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
        game = _Game(policy, Pilot(policy, self._bare), Plausible(scenario))
        self._pursuers.expect(scenario, policy.certified_pursuer_speed or 0.0)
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

    def observe_pursuer(self, stamp: float, x: float, y: float, name: str | None = None) -> None:
        """A pursuer's centre at `stamp`. `name` is needed only with several.

        Once there is a policy, a name that its scenario lacks raises InputError.
        """
        self._pursuers.observe(name or "", stamp, x, y, self._game.bounds if self._game else None)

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
        game, evader = self._game, self._evader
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

        seen = Sighting(now, evader.x, evader.y, evader.heading, self._pursuers.places)
        too_fast = self._pursuers.too_fast(now)
        starting = now - self._moved_at > RESUME_WITHIN and not self._allow_uncertified
        if starting and (refusal := self._refusal(game, seen, too_fast)):
            return stop(
                State.UNPROVED_START, f"{refusal}; set allow_uncertified to start with no proof"
            )
        late = self._lateness(game.policy.scenario, now)
        seen = seen._replace(late=late, still_for=max(now - self._still_since, 0.0))
        return game.pilot.command(seen, too_fast)

    def _refusal(self, game: _Game, seen: Sighting, too_fast: dict[int, float]) -> str:
        """Why the proof does not cover setting off, or ""."""
        pursuers, tracks = game.policy.scenario.pursuers, self._pursuers.tracks
        if too_fast:
            index, speed = next(iter(too_fast.items()))
            return f"{called(pursuers[index])} moves at {speed:.3g} m/s, faster than assumed"
        if game.pilot.may_start(seen):
            return ""
        places = ", ".join(
            f"{called(pursuer)} at ({track.x:.2f}, {track.y:.2f})"
            for pursuer, track in zip(pursuers, tracks)
        )
        return (
            f"the evader at ({seen.x:.2f}, {seen.y:.2f}) and {places} are outside the proved region"
        )

    def _distrust(self, game: _Game, now: float, wall: float | None) -> Command | None:
        """The stop that the clock or a pose calls for."""
        timeout = self._pose_timeout
        gap = max(_CLOCK_GAP, timeout, 3 / game.policy.scenario.loop.control_rate)
        problem = self._clock.problem(now, wall, timeout, gap)
        tracks = self._evader, *self._pursuers.tracks
        if self._clock.went_back:
            for track in tracks:
                track.forget()
            self._moved_at = -math.inf
        if problem:
            return stop(State.CLOCK, problem)
        return next(filter(None, (t.problem(now, timeout, game.bounds) for t in tracks)), None)

    def _ending(self, game: _Game, now: float) -> Command | None:
        """Capture or arrival, which are latched; or two poses that cannot both be true."""
        scenario, evader = game.policy.scenario, self._evader
        target, noise = scenario.target, scenario.loop.pose_noise
        gaps = [math.hypot(evader.x - t.x, evader.y - t.y) for t in self._pursuers.tracks]
        apart = min(gaps)
        if apart <= scenario.capture_radius - self._covered * game.pilot.false_capture:
            nearest = gaps.index(apart)
            if apart <= scenario.capture_radius / 10 and now - self._moved_at > RESUME_WITHIN:
                return stop(
                    State.BAD_POSE,
                    f"evader and {self._pursuers.tracks[nearest].name} are both at "
                    f"({evader.x:.2f}, {evader.y:.2f}): odometry starts at zero wherever a robot "
                    "stands, so give each its origin",
                )
            captor = called(scenario.pursuers[nearest])
            self._latched = stop(State.CAPTURED, f"captured: {captor} came within {apart:.3g} m")
            return self._latched
        depth = target.radius - math.hypot(evader.x - target.center[0], evader.y - target.center[1])
        if depth >= 0.0 and target.kind == "exit":
            depth = game.bounds.beyond_wall(evader.x, evader.y)
        if depth >= noise:
            self._latched = stop(State.ARRIVED, "arrived at the target")
        return self._latched

    def _lateness(self, scenario: Scenario, now: float) -> str:
        """How the loop's timing falls short of what the proof assumes, or ""."""
        oldest = min(self._evader, *self._pursuers.tracks, key=lambda track: track.stamp)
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
