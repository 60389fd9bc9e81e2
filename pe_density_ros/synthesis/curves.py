"""One curved leg for a robot in the open, which spares it the stop at a corner. It proves nothing.

In its own frame the leg runs along x, from the start at 0 to its end at `length`. Its paths are a
fan about a centre line y = f(x), which closes towards an apex a little beyond the end.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial as power
from scipy.optimize import minimize

from pe_density_ros.game.geometry import Array
from pe_density_ros.game.scenario import Scenario, room_to_pass
from pe_density_ros.synthesis.evaders import RobotModel
from pe_density_ros.synthesis.free_space import Places, depth_in_target, from_xy, to_xy
from pe_density_ros.synthesis.gears import curved_gears
from pe_density_ros.synthesis.plan import AMPLE, ENOUGH
from pe_density_ros.synthesis.pursuers import Pursuers

FLARE = 0.4
"""A cell's sides lie outside its outermost paths by this share of its `end_width`."""

SHAPES = np.array([[0, 1, -1, 0, 0], [0, -1, 3, -2, 0], [0, 1, -6, 10, -5]], dtype=float).T
"""f = length × a sum of these polynomials of x/length, which vanish at both ends."""

_TAPER = 8.0  # a fan is this many times wider at its entry than at its end
_SHORTEST = 2.5  # radii of the entry
_RIM = np.pi * np.array([0.5, 0.75, 1.0, 1.25, 1.5])  # the entry's worst points, from its heading
_BEND = 0.96  # of the gear's curvature; the rest is for the proof
_TIME_WORTH = 0.03  # shares of the pursuer's speed, for the time of a straight run
_STEP = 1e-6  # of the finite differences
_ITERATIONS = (15, 45)  # the second batch only if the first ends within _HOPEFUL of drivable
_HOPEFUL, _DRIVABLE = -0.01, -3e-4  # shares of the leg's length
_BEND_WEIGHT = 0.05  # brings a curvature's shortfall to the size of the other constraints'
_SAMPLES = (4, 16, 120)  # of a path: for each radius of the smallest disc, at least, and at most
_PAD = 1e-3  # of the leg's length: kept from walls, so that the proof has a margin
_PATIENCE = 2  # sharper gears that may fail to do better
_LAST_WIDTH = 0.2  # of the target's radius, less its margin: the rest lets the end move about
_GUESS_SAMPLES = 10  # of each straight leg, to which the first curve is fitted
_LONGEST = 1.5  # a useful path's length, in lengths of the leg
_MOST_SAG = 0.1  # of the smallest disc's radius: with sparse samples, the proof has the last word
_WORST, _BEST = -1e3, 1e9  # stand in for a constraint that is not finite
_FARTHEST = 3  # leg lengths: bounds the end and the shape, so that a trial step stays finite
_SETTLED = 1e-4  # of a share of the pursuer's speed, which is reported to three figures


@dataclass(frozen=True)
class Curve:
    model: RobotModel
    end: complex
    shape: Array  # the weights of SHAPES
    share: float  # of the pursuer's speed that it beats
    time: float  # s until the robot is at the end, at the latest


def end_width(scenario: Scenario, model: RobotModel) -> float:
    """How far the fan spreads to each side at its end, in metres."""
    return min(_LAST_WIDTH * (scenario.target.radius - model.finish), model.start_radius / _TAPER)


def best_curve(
    scenario: Scenario, pursuers: Pursuers, waypoints: Places, poll: Callable[[], None]
) -> Curve | None:
    """Near a chain of straight legs, in the gear that suits it best."""
    places = np.linspace(waypoints[:-1], waypoints[1:], _GUESS_SAMPLES).ravel()
    x, y = to_xy((places - waypoints[0]) / (waypoints[-1] - waypoints[0])).T
    arch = x.clip(0, 1) * (1 - x.clip(0, 1))
    guess, best, misses = np.array([arch @ y / (arch @ arch + 1e-9), 0.0, 0.0]), None, 0
    for gear in curved_gears(scenario):
        curve = _optimised(
            scenario, RobotModel(scenario, gear), pursuers, waypoints[-1], guess, poll
        )
        if curve and (best is None or curve.share > best.share):
            best, misses = curve, 0
        elif best and best.share > 0:
            misses += 1
        if best and (best.share >= ENOUGH or misses == _PATIENCE):
            break
    return best


def _optimised(
    scenario: Scenario,
    model: RobotModel,
    pursuers: Pursuers,
    end: complex,
    shape: Array,
    poll: Callable[[], None],
) -> Curve | None:
    start, width = complex(*scenario.evader.start), end_width(scenario, model)
    size = max(abs(end - start), _SHORTEST * model.start_radius)
    if width <= 0:
        return None
    # Between two samples a path can cut into a disc, by no more than `sag`.
    finest = min(scenario.capture_radius, *(o.radius for o in scenario.arena.obstacles), size)
    finest += model.margin
    samples = int(np.clip(_SAMPLES[0] * size / finest, *_SAMPLES[1:]))
    sag = min((_LONGEST * size / samples) ** 2 / (8 * finest), _MOST_SAG * finest) + _PAD * size

    def measure(x: Array) -> Array:
        """For rows of share, end and shape: the time, then what must not be negative."""
        ends = from_xy(to_xy(start) + size * x[:, 1:3])
        places, times, curvature = _paths(model, start, ends, x[:, 3:], width, samples)
        radius = scenario.capture_radius + model.margin
        lead = pursuers.leads(to_xy(places), x[:, 0, None, None] * times, radius).min(0)
        clear = _room_along(scenario, model, to_xy(places)) - sag - FLARE * width
        depth = depth_in_target(scenario, ends) - model.finish - 2 * width
        bend = (_BEND * model.gear.gear.curvature - abs(curvature).max(1)) * size * _BEND_WEIGHT
        long_enough = abs(ends - start) - _SHORTEST * model.start_radius
        lengths = np.c_[lead.min(1), clear.min(1), depth, long_enough] / size
        return np.c_[times[..., -1].max(-1), lengths, bend]

    known: dict[bytes, tuple[Array, Array]] = {}

    def linearised(x: Array) -> tuple[Array, Array]:
        if x.tobytes() not in known:
            poll()
            with np.errstate(all="ignore"):  # a trial step may shrink the leg to nothing
                values = measure(np.r_[[x], x + _STEP * np.eye(len(x))])
            values = np.nan_to_num(values, nan=_WORST).clip(_WORST, _BEST)
            known.clear()
            known[x.tobytes()] = values[0], ((values[1:] - values[0]) / _STEP).T.copy()
        return known[x.tobytes()]

    def cost(x: Array) -> tuple[float, Array]:
        (values, slopes), worth = linearised(x), _TIME_WORTH * model.speed / size
        return worth * values[0] - x[0], worth * slopes[0] - np.eye(len(x))[0]

    x = np.r_[0.0, to_xy((end - start) / size), shape]
    for iterations in _ITERATIONS:
        outcome = minimize(
            cost,
            x,
            jac=True,
            method="SLSQP",
            bounds=[(0, AMPLE)] + [(-_FARTHEST, _FARTHEST)] * (len(x) - 1),
            constraints={
                "type": "ineq",
                "fun": lambda x: linearised(x)[0][1:],
                "jac": lambda x: linearised(x)[1][1:],
            },
            options={"maxiter": iterations, "ftol": _SETTLED},
        )
        x = outcome.x
        time, least = linearised(x)[0][0], linearised(x)[0][1:].min()
        if outcome.success or not least > _HOPEFUL:
            break
    curve = Curve(model, start + size * complex(*x[1:3]), x[3:], float(x[0]), float(time))
    return curve if least > _DRIVABLE else None


def _paths(
    model: RobotModel, start: complex, ends: Places, shapes: Array, width: float, samples: int
) -> tuple[Places, Array, Array]:
    """For N curves, from the entry's K worst points: places, times and curvatures (N, K, M)."""
    length = abs(ends - start)[:, None, None] + 1e-300
    axis, line = (ends - start)[:, None, None] / length, (shapes @ SHAPES.T).T[..., None, None]

    def centre(x: Array, order: int) -> Array:
        value = power.polyval(x / length, power.polyder(line, order), tensor=False)
        return np.asarray(value * length ** (1 - order))

    radius = model.start_radius
    rim = radius * np.exp(1j * (_RIM[:, None] + np.arctan(line[1])))
    apex = length * radius / (radius - width)
    fan = (rim.imag - centre(rim.real, 0)) / np.maximum(apex - rim.real, radius)
    x = rim.real + (length - rim.real) * np.linspace(0, 1, samples)
    places = start + axis * (x + 1j * (centre(x, 0) + fan * (apex - x)))
    run = np.cumsum(abs(np.diff(places, prepend=places[..., :1])), -1)
    curvature = centre(x, 2) / (1 + (centre(x, 1) - fan) ** 2) ** 1.5
    return places, model.head_start + run / model.speed, curvature


def _room_along(scenario: Scenario, model: RobotModel, points: Array) -> Array:
    """The room along paths (..., M, 2), also at an exit's jamb between two samples."""
    room = room_to_pass(scenario, points, model.margin, model.finish)
    if scenario.target.kind == "exit":
        inside = scenario.arena.wall_clearance(points) - model.margin
        lead = inside + scenario.target.distance(points) + model.finish
        share = (lead[..., :-1] / np.minimum(np.diff(lead), -1e-300)).clip(-1, 0)[..., None]
        between = points[..., :-1, :] - share * np.diff(points, axis=-2)
        at_jamb = room_to_pass(scenario, between, model.margin, model.finish)
        room[..., :-1] = np.minimum(room[..., :-1], at_jamb)
    return room
