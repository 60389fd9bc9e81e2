"""The margins that policies of format version 1 were proved with, and what those left unproved.

Their evidence fits only these exact figures, so nothing here may change them. docs/version-1.md
has the derivations.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.polynomial.chebyshev import chebgrid2d
from numpy.typing import NDArray

from pe_density_ros.errors import ProofError
from pe_density_ros.game.geometry import Array
from pe_density_ros.game.robots import REVERSE_TOLERANCE, Robot
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.proof.certificate import Certificate
from pe_density_ros.proof.margins import (
    Margins,
    point_margins,
    point_noise,
    position_margin,
    rounded_up,
    top_speed,
)
from pe_density_ros.proof.tracking import PI_ABOVE
from pe_density_ros.sos import basis
from pe_density_ros.sos.polynomial import Polynomial, sqrt_above

MAX_SWING = 0.35
"""Where a first turn is proved, the control turns by at most this for each radian of the robot."""

_CELLS = 512  # along each side of the frame
_ROUNDING = 1e-9  # of a polynomial's bound: far more than evaluating it in floating point can lose
_CLEAR_SPEED = 12  # times the noise on a command: enough for it to cost a turn under 0.3 rad


@lru_cache(maxsize=64)
def margins(scenario: Scenario, speed: float, lipschitz: float, bend: float) -> Margins:
    """For a control of at most `speed` (m/s) that changes by at most `lipschitz` (1/s) per metre.

    `bend` (1/(s·m)) bounds how fast the local Lipschitz constant changes from place to place.
    Raises ProofError if the robot or the loop cannot follow such a control.
    """
    allowed, evader = point_margins(scenario, speed, lipschitz), scenario.evader
    steep, curved, delay = Fraction(lipschitz), Fraction(bend), Fraction(scenario.loop.delay)
    top, gain = top_speed(scenario, evader, Fraction(speed))
    if evader.robot:
        return _robot_margins(scenario, evader.robot, top, steep, curved)
    start = _fixed_point(top * delay, (gain * steep + allowed.slip_gain * curved) * delay)
    # Only for a plain point does that margin stand in for the head start.
    return replace(allowed, start=start, head_start=delay * (not evader.dynamics.is_integrator))


def command_noise(scenario: Scenario, c: Certificate) -> float:
    """How far pose errors can move the forward speed that the control asks for, in m/s."""
    top = top_speed(scenario, scenario.evader, Fraction(c.speed))[0]
    return float(top) * scenario.loop.heading_noise + c.lipschitz * float(point_noise(scenario))


def never_reverses(
    scenario: Scenario, c: Certificate, region: Sequence[Polynomial], start: Polynomial | None
) -> bool:
    """Whether a robot that has turned to face the control within `region` goes on facing it, and
    the turn takes at most half a revolution within `start`. Each set is where they are positive.

    The control and its slopes are enclosed on every cell of a grid, so nothing is left to samples.
    """
    robot, frame = scenario.evader.robot, c.frame
    assert robot is not None
    control = [Polynomial.from_chebyshev(2, part) for part in c.control.T]
    (ux, x_error), (uy, y_error) = map(_enclosure, control)
    error = np.hypot(x_error, y_error)
    least = (np.hypot(ux, uy) - error).clip(1e-30)
    turning = []
    for dx, dy in zip(*map(frame.gradient, control)):
        (a, a_error), (b, b_error) = _enclosure(dx), _enclosure(dy)
        slack = error * np.hypot(a, b) + (least + 2 * error) * np.hypot(a_error, b_error)
        turning.append(abs(ux * b - uy * a) + slack)
    swing = robot.lookahead / float(frame.size) * np.hypot(*turning) / least**2

    allowed, noise = margins(scenario, c.speed, c.lipschitz, c.bend), command_noise(scenario, c)
    # A rim's error is κhA + j, and δ is γhA + βj.
    ratio, gain = 2 * robot.lookahead / robot.track, robot.wheel_gain
    jitter = float(
        _jitter(scenario, robot, top_speed(scenario, scenario.evader, Fraction(c.speed))[0])
    )
    rim_error = gain * (float(allowed.slip) - jitter) / ((ratio + 1 / ratio) / 2) + jitter / max(
        1, ratio
    )
    needed = max(ratio * (rim_error + noise), _CLEAR_SPEED * noise)
    fine = (least * c.speed > needed) & (gain * swing < 1)
    if start is not None:
        fine &= (swing < MAX_SWING) | _misses(start)
    outside = np.any([_misses(inequality) for inequality in region], 0)
    return bool((fine | outside).all())


def _misses(inequality: Polynomial) -> NDArray[np.bool_]:
    """The cells all over which it is negative."""
    value, error = _enclosure(inequality)
    return np.asarray(value + error < 0)


def _enclosure(polynomial: Polynomial) -> tuple[Array, Array]:
    """Its value at the middle of each cell, and how far it can be from that within the cell."""
    reach, ticks = 1 / _CELLS, (2 * np.arange(_CELLS) + 1) / _CELLS - 1
    slopes = [polynomial.diff(axis) for axis in (0, 1)]
    value, by_x, by_y = (
        chebgrid2d(ticks, ticks, basis.dense(part.rounded)) for part in (polynomial, *slopes)
    )
    curving = float(sum(slope.diff(axis).magnitude() for slope in slopes for axis in (0, 1)))
    rounding = _ROUNDING * (float(polynomial.magnitude()) + 1)
    return np.asarray(value, dtype=float), reach * (
        abs(by_x) + abs(by_y)
    ) + reach**2 * curving / 2 + rounding


def _rounding(robot: Robot) -> Fraction:
    return (
        Fraction(robot.linear_step) / 2 + Fraction(robot.angular_step) * Fraction(robot.track) / 4
    )


def _jitter(scenario: Scenario, robot: Robot, top: Fraction) -> Fraction:
    """The point's velocity error from heading noise, rounding and dropped reversing."""
    ratio = 2 * Fraction(robot.lookahead) / Fraction(robot.track)
    on_rims = sqrt_above(1 + ratio**-2) * top * Fraction(scenario.loop.heading_noise)
    on_rims += _rounding(robot)
    if not robot.reverses:
        on_rims += Fraction(REVERSE_TOLERANCE) * Fraction(scenario.evader.max_speed)
    return max(Fraction(1), ratio) * on_rims


def _robot_margins(
    scenario: Scenario, robot: Robot, top: Fraction, steep: Fraction, bend: Fraction
) -> Margins:
    age = Fraction(scenario.loop.delay) + 1 / Fraction(scenario.loop.control_rate)
    lookahead, acceleration = Fraction(robot.lookahead), Fraction(robot.acceleration)
    ratio = 2 * lookahead / Fraction(robot.track)
    to_rim = sqrt_above(1 + ratio**-2)  # κ: rim speed per unit speed of the point
    from_rims = max(Fraction(1), ratio)  # β: and back, for independent errors on the two rims
    lagging = (ratio + 1 / ratio) / 2  # γ: and back, when one rim lags the other
    turn, noise = top / lookahead, point_noise(scenario)
    if to_rim * top + _rounding(robot) > robot.wheel_speed:
        raise ProofError("the control needs more than the robot's wheel speed")
    if turn + Fraction(robot.angular_step) / 2 > robot.turn_rate:
        raise ProofError("the control needs more than the robot's turn rate")

    jitter, noise_gain = _jitter(scenario, robot, top), from_rims * to_rim * noise
    mixing = max(ratio, 1 / ratio) * age * (turn + steep) / 2
    steady = top + jitter + noise_gain * steep
    fastest = max(_fixed_point(steady, mixing), lagging * steady)  # S: the point's true speed
    if to_rim * (turn + steep + noise * bend) * fastest > acceleration:
        raise ProofError("the control needs more than the robot's acceleration")
    base = rounded_up(lagging * age * fastest * turn + jitter)
    slip_gain = rounded_up(lagging * age * fastest + noise_gain)

    ramp = to_rim * top / acceleration
    start = _fixed_point(from_rims * to_rim * top * ramp / 2, (steep + slip_gain * bend) * ramp)
    turning = 0 if robot.reverses else PI_ABOVE / turn + ramp / 2 + age
    nearby, position = rounded_up(noise + age * fastest), position_margin(scenario)
    slip = base + slip_gain * steep
    return Margins(slip, position, position, start, age + turning, base, slip_gain, nearby)


def _fixed_point(constant: Fraction, feedback: Fraction) -> Fraction:
    """The x with x = constant + feedback·x."""
    if feedback >= 1:
        raise ProofError("the loop is too slow for this robot: see loop.delay, loop.control_rate")
    return rounded_up(constant / (1 - feedback))
