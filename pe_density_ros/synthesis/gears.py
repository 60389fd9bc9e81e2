"""The settings with which a robot drives its legs."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.optimize import minimize

from pe_density_ros.errors import ProofError
from pe_density_ros.game.geometry import Array
from pe_density_ros.game.robots import Robot
from pe_density_ros.game.scenario import Loop, Scenario
from pe_density_ros.proof.tracking import Gear, Tracking

_STRAIGHT = 0.001
"""A straight leg's claimed curvature, per track width: a strict inequality cannot prove 0."""

_CURVATURES = (0.03, 0.06, 0.085, 0.11, 0.16, 0.24, 0.4, 0.7)  # likewise, for a curved leg
_SLOWEST = 0.4  # of a straight leg's speed: a gear below this loses to stopping and turning

_MARGIN_COSTS = (3.0, 40.0)
"""How many metres of lead a metre of margin is worth: in the open, and where gaps are narrow."""

_CREEP_COST = 400.0  # the same, for the few centimetres away from a wall
_CREEP_SPEEDS = (0.5, 0.25, 0.1)  # of the greatest; below these the noise is all the margin

_TRIP = 12.0  # tracks: the length of run for which a late start is weighed against speed
_SPEED_STEP = 0.02  # of the greatest, between the speeds that are tried
_HEADING_GAIN = 0.6  # over the loop's lag; much more would make the heading ring
_DAMPING = 3.0  # how many times slower than the heading the offset settles
_SPARE = 1.005  # on a claimed bound, so that the exact check confirms it
_INSIDE = 1 - 1e-6  # on a limit, likewise
_ROUNDS, _TRIALS = 40, 50  # of a gear's bounds, and of gears for one speed
_PATIENCE = 2  # lower speeds that may fail to do better
_STEPS = (4, 2, 3, 6)  # the launches that are tried
_USUAL_FEEDBACK = 0.2  # rad/s, for an estimate of the rims' lag before the authority is known
_MOST_WINDOW, _MOST_ANGLE, _MOST_TOLERANCE = 6, 0.8, 0.2  # tracks, rad within a window, rad
_TUNED = ("window", "spin", "tolerance", "authority")
# Logarithms of their shares of the greatest. How much authority will do is the least sure.
_GUESSES = np.array([[-1.2, -0.3, -2.3, -0.05 - less] for less in range(4)])
_SIMPLEX = 0.4 * np.eye(len(_TUNED))
_LEAST, _USELESS = 1e-9, 1e12  # a first tube and cone, and the cost of having no gear
_LEAST_LOG = -12  # of a gain over its greatest: below that it is as good as zero


def best_gears(scenario: Scenario) -> list[Tracking]:
    """From the quickest to the most precise; none if the robot cannot keep a line in its loop."""
    robot, limit = scenario.evader.robot, scenario.evader.max_speed
    assert robot is not None
    found = (
        _best(robot, scenario.loop, limit, _STRAIGHT / robot.track, cost) for cost in _MARGIN_COSTS
    )
    return [gear for gear in found if gear]


def slow_gears(scenario: Scenario) -> list[Tracking]:
    """Ever slower ones, each with about the least margins that its speed allows."""
    robot, limit = scenario.evader.robot, scenario.evader.max_speed
    assert robot is not None
    curvature = _STRAIGHT / robot.track
    found = (_best(robot, scenario.loop, s * limit, curvature, _CREEP_COST) for s in _CREEP_SPEEDS)
    return [gear for gear in found if gear]


def curved_gears(scenario: Scenario) -> Iterator[Tracking]:
    """For ever sharper bends, while they are worth driving."""
    robot, limit = scenario.evader.robot, scenario.evader.max_speed
    assert robot is not None
    least = _SLOWEST * best_gears(scenario)[0].progress
    for curvature in _CURVATURES:
        gear = _best(robot, scenario.loop, limit, curvature / robot.track, _MARGIN_COSTS[0])
        if gear is None or gear.progress < least:
            return
        yield gear


@lru_cache(maxsize=64)
def _best(
    robot: Robot, loop: Loop, limit: float, curvature: float, margin_cost: float
) -> Tracking | None:
    def cost(tracking: Tracking | None) -> float:
        if tracking is None:
            return _USELESS
        distance = _TRIP * robot.track + margin_cost * tracking.finish
        return float(distance / tracking.progress + tracking.head_start(tracking.longest_turn))

    best, misses = None, 0
    for speed in _speeds(robot, limit):
        most = _greatest(robot, loop, speed, curvature)
        if most.authority <= 0:
            continue
        if cost(found := _tuned(robot, loop, most, cost)) < cost(best):
            best, misses = found, 0
        elif best and (misses := misses + 1) == _PATIENCE:
            break
    if best is None:
        return None
    stairs = (replace(best.gear, steps=count, tube=_LEAST, cone=_LEAST) for count in _STEPS)
    return min((_closed(robot, loop, gear) for gear in stairs), key=cost)


def _greatest(robot: Robot, loop: Loop, speed: float, curvature: float) -> Gear:
    """The gear at this speed with each setting that is tuned at its greatest."""
    rate = min(2 * min(robot.wheel_speed - speed, speed) / robot.track, robot.turn_rate)
    usual_rate = min(rate, 2 * speed * curvature + _USUAL_FEEDBACK)
    gain = _HEADING_GAIN / (loop.age + robot.track * usual_rate / robot.acceleration)
    return Gear(
        speed=speed,
        curvature=curvature,
        kink=0.0,
        window=min(_MOST_WINDOW * robot.track, _MOST_ANGLE / curvature),
        spin=_INSIDE * min(robot.turn_rate, 2 * robot.wheel_speed / robot.track),
        tolerance=_MOST_TOLERANCE,
        steps=_STEPS[0],
        authority=_INSIDE * (rate - robot.angular_step / 2) - speed * curvature,
        heading_gain=gain,
        offset_gain=gain / (_DAMPING * speed),
        tube=_LEAST,
        cone=_LEAST,
    )


def _tuned(
    robot: Robot, loop: Loop, most: Gear, cost: Callable[[Tracking | None], float]
) -> Tracking | None:
    def scaled(logs: Array) -> Tracking | None:
        shares = zip(_TUNED, np.exp(logs.clip(_LEAST_LOG, 0)).tolist())
        return _closed(robot, loop, replace(most, **{k: getattr(most, k) * x for k, x in shares}))

    costs = [cost(scaled(guess)) for guess in _GUESSES]
    if min(costs) == _USELESS:
        return None
    first = _GUESSES[np.argmin(costs)]
    options = {"maxfev": _TRIALS, "initial_simplex": np.r_[[first], first - _SIMPLEX]}
    return scaled(
        minimize(lambda x: cost(scaled(x)), first, method="Nelder-Mead", options=options).x
    )


def _speeds(robot: Robot, limit: float) -> list[float]:
    """Those that the driver can take, from the greatest down."""
    step = robot.linear_step or _SPEED_STEP * limit
    stride = max(1, round(_SPEED_STEP * limit / step))
    return [min(k * step, limit) for k in range(math.floor(limit / step + 1e-10), 0, -stride)]


def _closed(robot: Robot, loop: Loop, gear: Gear) -> Tracking | None:
    """The gear with about the least tube and cone that imply themselves, if there are any."""
    try:
        for _ in range(_ROUNDS):
            tracking = Tracking(robot, loop, gear)
            cone, tube = tracking.least_cone, tracking.least_tube
            if cone <= _INSIDE * gear.cone and tube <= _INSIDE * gear.tube:
                return tracking
            gear = replace(gear, cone=_SPARE * cone, tube=_SPARE * tube)
    except ProofError:
        pass
    return None
