"""The controller's state machine: times and poses in, a command and its reason out."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from concurrent.futures import Executor
from typing import TYPE_CHECKING, NamedTuple

from pe_density_ros.control.clock import TIME_ROUNDING, ClockWatch
from pe_density_ros.control.command import STILL, Cause, Command, Doubt, State, stop
from pe_density_ros.control.e_stop import EStop
from pe_density_ros.control.endings import Braking, arrival, capture
from pe_density_ros.control.map_watch import MapWatch
from pe_density_ros.control.motion_check import MotionCheck
from pe_density_ros.control.pilot import Pilot
from pe_density_ros.control.policies import Policies, loop_time, uncertified
from pe_density_ros.control.poses import Plausible, Track
from pe_density_ros.control.roster import Roster, called
from pe_density_ros.control.sighting import Sighting
from pe_density_ros.control.status import Status
from pe_density_ros.control.timing import Timing
from pe_density_ros.errors import InputError
from pe_density_ros.game.occupancy import OccupancyMap
from pe_density_ros.game.pursuer_names import names_in
from pe_density_ros.game.scenario import Scenario

if TYPE_CHECKING:
    from pe_density_ros.policy.policy import Policy

POSE_TIMEOUT = 0.5  # s, by default
RESUME_WITHIN = 5.0  # s: after a longer halt, setting off again counts as a new start
CLOCK_LAG = 0.001  # s: about what chrony leaves between two machines
_CLOCK_GAP = 1.0  # s between two steps that counts as a jump, in all but the slowest loops,
_GAP_PERIODS = 3  # where it is so many control periods
_ENDINGS = (State.ARRIVED, State.CAPTURED)
_INTERRUPTIONS = (State.NO_POSE, State.NO_LISTENER, State.CLOCK)  # before a run, only a wait
_MISSING = (State.NO_POSE, State.STALE_POSE)
_UNCHECKED = Doubt(Cause.MOTION, "the robot's motion is not checked")
_NEW_MAP = Doubt(
    Cause.NEW_MAP, "a wall has gone from the map, and the proof is being checked again"
)


class _Game(NamedTuple):
    """A policy, and all that is prepared from it."""

    policy: Policy
    pilot: Pilot
    bounds: Plausible
    map: MapWatch


class Readiness(NamedTuple):
    """What stands in the way of a covered start. Each part is "" if nothing does."""

    policy: str
    poses: dict[str, str]  # for the evader and then each pursuer, as they are named in a reason
    start: str | None  # None if it cannot be told without a policy and the poses


class Controller:
    """Sends zero, with a reason, unless everything is in order. Not thread-safe.

    `clock_lag` is the seconds by which the time given to `step` may be behind a true stamp.
    `unheard` says why commands would not reach the robot; until it is "", no run begins. `cut_off`
    says the same of a link that is known to be broken, and stops a run too. `control_rate` is the
    Hz at which `step` is called, if that is known. `check_timing` is false only in a simulation
    whose poses are exact and prompt, and whose steps may be longer than the proof's.

    Args:
        allow_uncertified: drive with an uncertified policy, or set off from an unproved state.
            A policy of the paper's method then steers by its own control law.
        pose_timeout: seconds without a usable pose before the robot is stopped. It counts as no
            less than the game's `loop.delay` and two control periods.
        stop_for_missing_pursuer: if false, a run goes on while a pursuer's pose is late or missing,
            for as long as the proof does not need to know where that pursuer is.
        executor: does the slow part of checking a new map, which is otherwise done at once.
        bare: for studies only; follow the policy where the fallback would take over.
        check_motion: false is for studies only, in which something other than the scenario's
            evader acts it out. No command is then covered.
    """

    def __init__(
        self,
        policy: Policy | None = None,
        *,
        allow_uncertified: bool = False,
        pose_timeout: float = POSE_TIMEOUT,
        bare: bool = False,
        check_motion: bool = True,
        stop_for_missing_pursuer: bool = True,
        executor: Executor | None = None,
    ) -> None:
        self._policies, self._e_stop = Policies(), EStop()
        self._game: _Game | None = None
        self._played: Scenario | None = None  # that of the latest game
        self._motion: MotionCheck | None = None
        self._latched: Command | None = None
        self._braking: Braking | None = None
        self._bare, self._check_motion = bare, check_motion
        self._evader, self._pursuers = Track("evader", on_floor=True), Roster()
        self._map: OccupancyMap | None = None
        self._executor, self._commands, self._uncovered = executor, 0, 0
        self._game_id = self._stepped_game = ""
        self._enabled = False
        self._last = self._no_game = stop(State.DISABLED, "not enabled")
        self._still_since = -math.inf  # the first of the zeros sent since the last other command
        self._timing_at_rest: defaultdict[str, Timing] = defaultdict(Timing)  # by track
        self._new_run()
        self.allow_uncertified = allow_uncertified
        self.pose_timeout, self.clock_lag, self.unheard = pose_timeout, CLOCK_LAG, ""
        self.cut_off, self.control_rate, self.check_timing = "", math.inf, True
        self.stop_for_missing_pursuer = stop_for_missing_pursuer
        if policy is not None:
            self.set_policy(policy)

    @property
    def policy(self) -> Policy | None:
        """The one in use. There is none while the game has moved on from it."""
        return self._game.policy if self._game else None

    @property
    def verdict(self) -> str:
        """Of the newest policy for the game in force, a refused one too; or ""."""
        return policy.verdict if (policy := self._policies.newest) else ""

    @property
    def enabled(self) -> bool:
        return self._enabled

    @property
    def tracks(self) -> tuple[Track, ...]:
        """The evader's latest pose, and then each pursuer's."""
        return self._evader, *self._pursuers.tracks

    @property
    def allow_uncertified(self) -> bool:
        return self._allow_uncertified

    @allow_uncertified.setter
    def allow_uncertified(self, allow: bool) -> None:
        """Allowing it takes up a refused policy, unless there is a certified one for its game."""
        self._allow_uncertified = bool(allow)
        if allow:
            self._policies.accept_refused()
        self._choose_policy()

    @property
    def pose_timeout(self) -> float:
        return self._pose_timeout

    @pose_timeout.setter
    def pose_timeout(self, seconds: float) -> None:
        if not 0.0 < seconds < math.inf:
            raise InputError(f"pose_timeout must be a positive number of seconds, not {seconds}")
        self._pose_timeout = float(seconds)

    @property
    def timeout(self) -> float:
        """`pose_timeout`, or what a slower loop needs."""
        if loop := self._game and self._game.policy.scenario.loop:
            return max(self._pose_timeout, loop.age + 1 / loop.control_rate)
        return max(self._pose_timeout, loop_time(self._policies.stated or {}))

    @property
    def slow_rate(self) -> Doubt | None:
        """Why `control_rate` is too low for the proof, if it is."""
        assumed = self._game.policy.scenario.loop.control_rate if self._game else 0.0
        if self.control_rate >= assumed:
            return None
        slow = f"control_rate is {self.control_rate:g} Hz, below the {assumed:g} Hz"
        return Doubt(Cause.SLOW_RATE, f"{slow} that the proof assumes")

    def set_enabled(self, enabled: bool) -> None:
        """Enabling, even when enabled, clears all that is latched and starts a new run."""
        self._enabled = bool(enabled)
        if enabled:
            self._e_stop.enable()
            self._new_run()

    def set_e_stop(self, pressed: bool) -> None:
        """Pressing it stops the robot until it is released and the robot is then enabled again."""
        self._e_stop.set(pressed)

    def set_policy(self, policy: Policy) -> str | None:
        """Take up a checked policy, mid-run too; or say why not.

        A refused policy for the same game leaves the one in use. One for another game stops the
        robot. A policy with another target or start ends the wait after an arrival or a capture.
        """
        refusal = self._policies.offer(policy, self._allow_uncertified)
        self._choose_policy()
        return refusal

    def state_game(self, keys: Mapping[str, object] | None, game: str = "") -> None:
        """Drive only by a policy for this game, given as `scenario_to_parameters` would.

        So a game that lacks keys stops the robot. None leaves it to each policy to state the game.
        `game` is an id for `status` to quote.
        """
        self._policies.stated, self._game_id = keys, game
        self._choose_policy()

    def observe_evader(
        self, stamp: float, x: float, y: float, heading: float, *, dated: bool = True
    ) -> None:
        """The evader's centre and heading as they were at `stamp`, on the clock of `step`.

        A pose that is not `dated` has only the time of its arrival, and so is never covered.
        """
        jumps, bounds = self._evader.jumps, self._game.bounds if self._game else None
        self._evader.observe(stamp, x, y, heading, bounds, dated)
        self._displaced |= self._evader.jumps != jumps

    def observe_pursuer(
        self, stamp: float, x: float, y: float, name: str | None = None, *, dated: bool = True
    ) -> None:
        """A pursuer's centre at `stamp`. `name` is needed only with several.

        While there is a policy, a name that its scenario lacks raises InputError.
        """
        bounds = self._game.bounds if self._game else None
        self._pursuers.observe(name or "", stamp, x, y, bounds, dated)

    def observe_map(self, grid: OccupancyMap | None) -> None:
        """The floor as it is now. The robot stops while the proof does not hold on it.

        None is for when there is no longer a map to watch. It counts from the next policy on.
        """
        self._map = grid
        if grid and (game := self._game):
            game.map.see(grid, game.pilot.course)

    def reject_evader(self, why: str, *, missing: bool = False) -> None:
        """Its source has sent no usable pose. `why` completes the words "evader pose"."""
        self._evader.reject(why, missing)

    def reject_pursuer(self, why: str, name: str | None = None, *, missing: bool = False) -> None:
        if track := self._pursuers.find(name or ""):
            track.reject(why, missing)

    def fail(self, reason: str) -> None:
        """Stop until enabled again."""
        self._latched = stop(State.FAULT, reason)

    def still_for(self, now: float) -> float:
        """The seconds for which only zero has been commanded."""
        return max(now - self._still_since, 0.0)

    def step(self, now: float, wall: float | None = None) -> Command:
        """The command for the time `now`. `wall` is a steady clock, to tell when `now` pauses."""
        motion = self._motion if math.isfinite(now) else None
        try:
            if motion:
                motion.advance(now)
            if self._game:
                self._game.map.poll()
            command = self._decide(now, wall)
        except Exception as error:  # whatever went wrong, the robot must be told to stop
            command = self._latched = stop(State.FAULT, f"{type(error).__name__}: {error}")
        twist, moving = command.twist, command.moving
        if moving:
            self._moved_at, self._displaced, self._set_off = now, False, True
            self._commands += 1
            self._uncovered += not command.covered
        elif self._game and (self._last.moving or command.state is State.MAP_CHANGED):
            self._game.pilot.restart()
        for track in () if moving else self.tracks:
            self._unchecked(track, now)  # a stamp that is ahead may look right by the next report
        if command.state in _INTERRUPTIONS and self._set_off:
            command = command._replace(covered=False)
        if motion:
            motion.send(twist)
            if not (moving or self._watching(now, command)):
                motion.look_away()
        if twist != STILL:
            self._still_since = math.inf
        elif not self._still_since <= now and math.isfinite(now):
            self._still_since = now
        if not moving and command.state in (State.ARRIVED, State.MISMATCH):
            self._latch(command)
        self._last, self._stepped_game = command, self._game_id
        return command

    def status(self, now: float) -> Status:
        """The latest command's state, and what is seen at `now`."""
        last, tracks, game = self._last, self.tracks, self._game
        faults = (track.problem(now, self.timeout, None) for track in tracks)
        fault = next(filter(None, faults), None)
        poses = {track.robot: [track.x, track.y, track.heading] for track in tracks}
        stopped = last.reason if last.state is State.MAP_CHANGED else ""
        return Status(
            last.state, last.reason, last.moving, self._stepped_game, float(now),
            min(self.still_for(now), 1e9),
            poses={} if fault else poses,
            pose_fault=fault.reason if fault else "", pose_fault_of=fault.robot if fault else "",
            covered=bool(last.covered), cause=last.cause, robot=last.robot,
            density=float(last.density), commands=self._commands,
            uncovered_commands=self._uncovered, verdict=self.verdict, set_off=self._set_off,
            map_fault=game.map.fault or stopped if game else "",
        )  # fmt: skip

    def readiness(self, now: float) -> Readiness:
        """For a robot at rest, enabled or not. It can take milliseconds."""
        game, tracks = self._game, self.tracks
        halt = self._unfit(game) or _on_the_map(game.map.fault) if game else self._no_game
        policy = halt.reason if halt else ""
        if game and game.policy.verdict != "certified":
            policy = f"the policy's verdict is {game.policy.verdict}"
        bounds = game.bounds if game else None
        faults = [track.problem(now, self.timeout, bounds) for track in tracks]
        poses = {
            track.name: fault.reason if fault else self._unchecked(track, now)
            for track, fault in zip(tracks, faults)
        }
        if game is None or policy or any(faults):
            return Readiness(policy, poses, None)
        return Readiness(policy, poses, self._refusal(game, self._seen(now)))

    def _unchecked(self, track: Track, now: float) -> str:
        """Why the age of a pose cannot be checked while the robot is at rest, or ""."""
        doubt = self._timing_at_rest[track.name].unchecked([track], now, self.clock_lag)
        return doubt.reason if doubt else ""

    def _latch(self, command: Command) -> None:
        played, self._latched = self._played, command
        if command.state is not State.ARRIVED:
            self._braking = None
        elif played and played.evader.robot and self._last.vx:
            self._braking = Braking(played, self._evader, self._last.vx)

    def _new_run(self) -> None:
        self._latched = self._braking = None
        self._clock, self._timing = ClockWatch(), Timing()
        self._moved_at, self._displaced, self._set_off = -math.inf, False, False
        if self._motion and not self._last.moving:  # else enabling often would hide any fault
            self._motion.restart()
        if played := self._played:
            for track, player in zip(self.tracks, (played.evader, *played.pursuers)):
                track.start_afresh(player)

    def _in_run(self, now: float) -> bool:
        return now - self._moved_at <= RESUME_WITHIN

    def _watching(self, now: float, command: Command) -> bool:
        """Whether a stopped robot is still ours, and commands reach it for all that we know."""
        if command.state is State.STALE_POSE:
            return now - self._evader.stamp <= self.timeout and self._in_run(now)
        return command.state in (State.NO_POSE, State.BAD_POSE) and self._in_run(now)

    def _choose_policy(self) -> None:
        choice = self._policies.choose()
        if isinstance(choice, Command):
            self._game, self._no_game, self._moved_at = None, choice, -math.inf
            if (stated := self._policies.stated) is not None:
                self._pursuers.await_names(names_in(stated) or [""])
        elif self._game is None or choice is not self._game.policy:
            self._take_up(choice)

    def _take_up(self, policy: Policy) -> None:
        scenario, before = policy.scenario, self._played
        watch = MapWatch(policy, self._executor)
        game = _Game(policy, Pilot(policy, self._bare), Plausible(scenario), watch)
        if self._map:
            watch.see(self._map, None)
        self._pursuers.expect(scenario, policy.certified_pursuer_speed or 0.0)
        if self._check_motion and (before is None or _plant(before) != _plant(scenario)):
            self._motion = MotionCheck(scenario, self._last.twist)
        if before and before.evader.robot != scenario.evader.robot:
            self._moved_at = -math.inf
        ended = self._latched and self._latched.state in _ENDINGS
        if ended and before and _task(before) != _task(scenario):
            self._new_run()
        self._game, self._played = game, scenario

    def _decide(self, now: float, wall: float | None) -> Command:
        game = self._game
        if self._e_stop.holds:
            return stop(State.E_STOP, self._e_stop.reason)
        if not self._enabled:
            return stop(State.DISABLED, "not enabled")
        if self._latched and (game or self._latched.state not in _ENDINGS):
            return (self._braking and self._braking.overrun(self._evader)) or self._latched
        if game is None:
            self._clock = ClockWatch()  # which is not looked at meanwhile
            return self._no_game
        unseen = self._unseen(game, now)
        halt = self._unfit(game) or self._distrust(game, now, wall, unseen) or self._mismatch(now)
        if halt := halt or self._ending(game, now) or _on_the_map(game.map.fault):
            return halt
        if self.cut_off:
            self._displaced |= self._set_off  # it may have rolled on
            return stop(State.NO_LISTENER, self.cut_off)
        command = self._drive(game, now, unseen)
        return self._checked(game, command) if command.moving else command

    def _mismatch(self, now: float) -> Command | None:
        pose, motion = self._evader, self._motion
        if motion is None:
            return None
        jumps, halt = motion.jumps, motion.see(now, pose.stamp, pose.x, pose.y, pose.heading)
        self._displaced |= motion.jumps != jumps
        return halt

    def _unseen(self, game: _Game, now: float) -> list[Track]:
        """The pursuers whose poses are late or missing, if the run may go on without them."""
        if self.stop_for_missing_pursuer or not self._last.moving:
            return []
        latest = now - game.policy.scenario.loop.delay - TIME_ROUNDING
        faults = ((t, t.problem(now, self.timeout, None)) for t in self._pursuers.tracks)
        return [
            t for t, fault in faults if (fault.state in _MISSING if fault else t.stamp < latest)
        ]

    def _checked(self, game: _Game, command: Command) -> Command:
        """A moving command, as the latest map and the rate of the loop allow it."""
        if self._map:
            game.map.follow(game.pilot.course)
            near = "" if command.covered else game.map.within_reach(self._evader.x, self._evader.y)
            if halt := _on_the_map(game.map.fault or near):
                return halt
        if not command.covered:
            return command
        return command.doubted(self.slow_rate or (_NEW_MAP if game.map.pending else None))

    def _drive(self, game: _Game, now: float, unseen: list[Track]) -> Command:
        motion = self._motion
        starting = (self._displaced or not self._in_run(now)) and not self._allow_uncertified
        if starting and (refusal := self._refusal(game, self._seen(now))):
            return stop(
                State.UNPROVED_START, f"{refusal}; set allow_uncertified to start with no proof"
            )
        if self.unheard and not self._in_run(now):
            return stop(State.NO_LISTENER, self.unheard)
        loop, moving = game.policy.scenario.loop, self._last.moving
        tracks = [track for track in self.tracks if track not in unseen] if unseen else self.tracks
        doubt = None
        if self.check_timing:
            doubt = self._timing.lateness(loop, tracks, now, moving, self.clock_lag)
        if doubt and motion:
            motion.excuse_strays()
        doubt = doubt or (motion.doubt(now) if motion else _UNCHECKED)
        seen = self._seen(now, doubt, self.still_for(now))
        strays = game.pilot.strays
        too_fast, command = self._pursuers.too_fast(now), None
        if unseen and not too_fast:
            late = max(now - min(track.stamp for track in unseen) - loop.delay, TIME_ROUNDING)
            command = game.pilot.go_on(seen._replace(unseen=late))
        if unseen and not command:  # the run needs their poses after all
            command = self._pose_fault(game, now, unseen)
            doubt = Timing().lateness(loop, unseen, now, False, self.clock_lag)
            seen = seen._replace(doubt=seen.doubt or doubt)
        command = command or game.pilot.command(seen, too_fast)
        halt = motion.stray() if motion and game.pilot.strays != strays else None
        return halt or command

    def _seen(
        self, now: float, doubt: Doubt | None = None, still_for: float = math.inf
    ) -> Sighting:
        evader, places = self._evader, self._pursuers.places
        return Sighting(now, evader.x, evader.y, evader.heading, places, doubt, still_for)

    def _unfit(self, game: _Game) -> Command | None:
        if game.policy.verdict != "certified" and not self._allow_uncertified:
            return uncertified(game.policy)
        return None

    def _refusal(self, game: _Game, seen: Sighting) -> str:
        """Why the proof does not cover setting off, or ""."""
        pursuers, tracks = game.policy.scenario.pursuers, self._pursuers.tracks
        if too_fast := self._pursuers.too_fast(seen.now):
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

    def _distrust(
        self, game: _Game, now: float, wall: float | None, unseen: list[Track]
    ) -> Command | None:
        """The stop that the clock or a pose calls for."""
        timeout, tracks = self.timeout, self.tracks
        gap = max(_CLOCK_GAP, timeout, _GAP_PERIODS / game.policy.scenario.loop.control_rate)
        problem = self._clock.problem(now, wall, timeout, gap)
        if self._clock.went_back:
            for track in tracks:
                track.forget()
            self._moved_at = -math.inf
        if self._clock.jumped and self._motion:
            self._motion.lose_time()
        if problem:
            return stop(State.CLOCK, problem)
        return self._pose_fault(game, now, [track for track in tracks if track not in unseen])

    def _pose_fault(self, game: _Game, now: float, tracks: list[Track]) -> Command | None:
        timeout = self.timeout
        for track in tracks:
            if halt := track.problem(now, timeout, game.bounds):
                return halt
        return None

    def _ending(self, game: _Game, now: float) -> Command | None:
        """Capture or arrival, which are latched; or two poses that cannot both be true."""
        scenario, evader, last = game.policy.scenario, self._evader, self._last
        proved = last.covered and last.moving
        allowance = game.pilot.false_capture * proved
        end = capture(scenario, evader, self._pursuers.tracks, allowance, self._in_run(now))
        end = end or arrival(scenario, evader, game.pilot.stop_distance * proved)
        if end and end.state in _ENDINGS:
            self._latched = end
        return end


def _on_the_map(fault: str) -> Command | None:
    return stop(State.MAP_CHANGED, f"the map has changed: {fault}") if fault else None


def _plant(scenario: Scenario) -> tuple[object, ...]:
    """What the evader's answer to a command depends on."""
    evader = scenario.evader
    return evader.robot, evader.dynamics, evader.max_speed, scenario.loop


def _task(scenario: Scenario) -> tuple[object, ...]:
    """What tells a new run from the same one proved again."""
    return scenario.target, *(player.start for player in (scenario.evader, *scenario.pursuers))
