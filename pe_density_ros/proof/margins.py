"""What the real control loop costs the proof, in exact arithmetic.

docs/real-loop.md derives every formula here and lists what they leave out.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from pe_density_ros.errors import ProofError
from pe_density_ros.game.scenario import Player, Scenario
from pe_density_ros.moved import forward_names
from pe_density_ros.proof.frame import Frame
from pe_density_ros.proof.tracking import Gear, Tracking
from pe_density_ros.sos.polynomial import sqrt_above

_ZERO = Fraction(0)


@dataclass(frozen=True)
class Margins:
    """Where a control that is applied at the measured point changes by at most L per metre
    nearby, that point's velocity is off by at most base_slip + slip_gain·L.
    """

    slip: Fraction  # m/s: the worst of that error; for a leg, the speed that is not made good
    position: Fraction  # m: kept from pursuer and walls, beyond the look-ahead
    finish: Fraction  # m: and from the target's edge
    start: Fraction  # m: how far the evader can stray while it first gets going
    head_start: Fraction  # s: how long the pursuer may move before the evader sets off
    base_slip: Fraction = _ZERO  # m/s
    slip_gain: Fraction = _ZERO  # m
    nearby: Fraction = _ZERO  # m: the radius that "nearby" means

    @property
    def blur(self) -> Fraction:
        """The released name of `slip_gain`."""
        return self.slip_gain


def point_noise(scenario: Scenario) -> Fraction:
    """The error of the steered point as measured, in metres."""
    loop = scenario.loop
    swing = Fraction(scenario.evader.offset) * Fraction(loop.heading_noise)
    return Fraction(loop.pose_noise) + swing


def position_margin(scenario: Scenario) -> Fraction:
    """Enough that noisy, delayed poses never show a capture or an arrival that did not happen."""
    loop = scenario.loop
    pursuer = max(
        top_speed(scenario, each, Fraction(each.max_speed))[0] for each in scenario.pursuers
    )
    return Fraction(loop.pose_noise) + point_noise(scenario) + pursuer * Fraction(loop.delay)


def input_gain(scenario: Scenario, player: Player) -> Fraction:
    """A bound over the arena on the norm of the player's input matrix."""
    return top_speed(scenario, player, _ZERO)[1]


@lru_cache(maxsize=64)
def point_margins(scenario: Scenario, speed: float, lipschitz: float) -> Margins:
    """For a control of at most `speed` (m/s) that changes by at most `lipschitz` a metre."""
    if not 0 < speed <= scenario.evader.max_speed:
        raise ProofError("the control is faster than evader.max_speed")
    delay = Fraction(scenario.loop.delay)
    age = delay + 1 / Fraction(scenario.loop.control_rate)
    top, gain = top_speed(scenario, scenario.evader, Fraction(speed))
    nearby = rounded_up(point_noise(scenario) + age * top)
    slip_gain, position = gain * nearby, position_margin(scenario)
    # Until its first command arrives, the point only drifts.
    start = rounded_up(top_speed(scenario, scenario.evader, _ZERO)[0] * delay)
    return Margins(
        slip_gain * Fraction(lipschitz), position, position, start, delay, _ZERO, slip_gain, nearby
    )


@lru_cache(maxsize=64)
def exact_tracking(scenario: Scenario, gear: Gear) -> Tracking:
    """Raises ProofError if the robot or the loop cannot keep to the gear."""
    evader = scenario.evader
    if evader.robot is None or not evader.follows_paths:
        raise ProofError("only a robot that is steered by its centre has a gear")
    if gear.speed > evader.max_speed:
        raise ProofError("the gear is faster than evader.max_speed")
    tracking = Tracking(evader.robot, scenario.loop, gear, Fraction)
    tracking.check()
    return tracking


@lru_cache(maxsize=64)
def leg_margins(scenario: Scenario, gear: Gear, speed: float) -> Margins:
    """For a leg that counts on making good `speed` (m/s) along its paths."""
    tracking = exact_tracking(scenario, gear)
    if not 0 < speed <= tracking.progress:
        raise ProofError("the certificate's speed is more than its gear makes good")
    head_start = tracking.head_start(tracking.longest_turn)
    lengths = map(rounded_up, (tracking.position, tracking.finish, tracking.start, head_start))
    return Margins(Fraction(gear.speed) - Fraction(speed), *lengths)


def rounded_up(value: Fraction) -> Fraction:
    """A short fraction just above a non-negative value."""
    return Fraction(float(value) * (1 + 2**-40))


@lru_cache(maxsize=32)
def top_speed(scenario: Scenario, player: Player, bound: Fraction) -> tuple[Fraction, Fraction]:
    """Bounds over the arena on |f + g u| for inputs within `bound`, and on the norm of g."""
    if scenario.speed_norm == "box":
        bound *= sqrt_above(Fraction(2))
    if player.dynamics.is_integrator:
        return bound, Fraction(1)
    drift, matrix = Frame.around(scenario.arena).dynamics(player.dynamics)
    (a, b), (c, d) = ([entry.magnitude() for entry in row] for row in matrix)
    gain = sqrt_above(max(a + b, c + d) * max(a + c, b + d))
    return sqrt_above(sum((f.magnitude() ** 2 for f in drift), _ZERO)) + gain * bound, gain


forward_names(__name__)
