"""Move a course's ends and bend its legs, so as to beat the fastest pursuer."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from pe_density_ros.game.geometry import Array
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.synthesis.course import (
    FLARE,
    SHORTEST,
    Course,
    depth_in_target,
    end_width,
    entry_radius,
    free_room,
    paths,
    room_along,
)
from pe_density_ros.synthesis.threat import Threat

AMPLE = 1.5
"""The share of the pursuer's speed beyond which a course would rather be short and roomy."""

_BEND = 0.96  # of the gear's curvature; the rest is for the proof
_ROOM_WORTH, _TIME_WORTH = 0.5, 0.03  # shares of the pursuer's speed, for all the route's length
_MOST_ROOM = 0.05  # of the route's length: further from walls and the pursuer is no better
_STEP = 1e-6  # of the finite differences
_ITERATIONS = (15, 45)  # the second batch only if the first ends within _HOPEFUL of drivable
_HOPEFUL, _DRIVABLE = -0.01, -3e-4  # shares of the route's length
_CURVED = 0.1  # rad: a gear that cannot turn by this much along the route gets a straight leg
_BEND_WEIGHT = 0.05  # brings a curvature's shortfall to the size of the other constraints'
_SAMPLES = (4, 16, 120)  # of a leg: for each radius of the smallest disc, at least, and at most
_PAD = 1e-3  # of the route's length: kept from walls, so that the proof has a margin


def optimised(
    scenario: Scenario, threat: Threat, guess: Course, poll: Callable[[], None]
) -> Course:
    """The best course near the guess with the same gears. Straight gears get straight legs."""
    gears, start = guess.gears, np.array(scenario.evader.start)
    count, size = len(gears), float(np.hypot(*np.diff(np.r_[[start], guess.ends], axis=0).T).sum())
    size = max(size, SHORTEST * entry_radius(scenario, gears, 0))
    curved = np.array([gear.gear.curvature * size > _CURVED for gear in gears])
    # Between two samples a path can cut into a disc, by no more than `sag`.
    finest = min(scenario.capture_radius, *(o.radius for o in scenario.arena.obstacles), size)
    finest += gears[0].position
    samples = int(np.clip(_SAMPLES[0] * size / count / finest, *_SAMPLES[1:]))
    sag = min((1.5 * size / count / samples) ** 2 / (8 * finest), 0.1 * finest) + _PAD * size
    usual_time = size / gears[0].progress

    def unpack(x: Array) -> tuple[Array, Array]:
        shapes = np.zeros((*x.shape[:-1], count, 3))
        shapes[..., curved, :] = x[..., 2 + 2 * count :].reshape(shapes[..., curved, :].shape)
        return start + size * x[..., 2 : 2 + 2 * count].reshape(*x.shape[:-1], count, 2), shapes

    def measure(x: Array) -> Array:
        """For rows of share, room, ends and shapes: the cost, then what must not be negative."""
        ends, shapes = unpack(x)
        share, room = x[:, 0, None, None], size * x[:, 1, None, None]
        legs, parts = paths(scenario, gears, ends, shapes, samples), []
        chords = np.diff(ends, axis=1, prepend=np.broadcast_to(start, (len(x), 1, 2)))
        for index, (gear, leg) in enumerate(zip(gears, legs)):
            gap = threat.gap(leg.points, scenario.capture_radius + gear.position)
            lead = gap - share * threat.top_speed * leg.times - room
            clear = room_along(scenario, gear, leg.points, index == count - 1) - room - sag
            clear -= FLARE * end_width(scenario, gears, index)
            parts += [lead.min(1) / size, clear.min(1) / size]
            if curved[index]:
                parts.append(
                    (_BEND * gear.gear.curvature - abs(leg.curvature).max(1)) * size * _BEND_WEIGHT
                )
            shortest = SHORTEST * entry_radius(scenario, gears, index)
            parts.append((np.hypot(*chords[:, index].T)[:, None] - shortest) / size)
            if index:
                entry = free_room(scenario, gear, ends[:, index - 1, None], last=False)
                parts.append((entry - sag - entry_radius(scenario, gears, index)) / size)
        depth = depth_in_target(scenario, gears[-1], ends[:, -1]) - 2 * legs[-1].end_width
        parts.append((depth[:, None] - room[:, 0] / 2) / size)
        time = legs[-1].times[..., -1].max(-1) / usual_time
        cost = _TIME_WORTH * time - x[:, 0] - _ROOM_WORTH * x[:, 1]
        return np.concatenate([cost[:, None], *parts], 1)

    known: dict[bytes, tuple[Array, Array]] = {}

    def linearised(x: Array) -> tuple[Array, Array]:
        if x.tobytes() not in known:
            poll()
            with np.errstate(all="ignore"):  # a trial step may shrink a leg to nothing
                values = measure(np.r_[[x], x + _STEP * np.eye(len(x))])
            values = np.nan_to_num(values, nan=-1e3).clip(-1e3, 1e3)
            known.clear()
            known[x.tobytes()] = values[0], ((values[1:] - values[0]) / _STEP).T.copy()
        return known[x.tobytes()]

    x = np.r_[0.0, 0.0, ((guess.ends - start) / size).ravel(), guess.shapes[curved].ravel()]
    for iterations in _ITERATIONS:
        outcome = minimize(
            lambda x: (linearised(x)[0][0], linearised(x)[1][0]),
            x,
            jac=True,
            method="SLSQP",
            bounds=[(0, AMPLE), (0, _MOST_ROOM)] + [(-3, 3)] * (len(x) - 2),
            constraints={
                "type": "ineq",
                "fun": lambda x: linearised(x)[0][1:],
                "jac": lambda x: linearised(x)[1][1:],
            },
            options={"maxiter": iterations, "ftol": 1e-4},
        )
        x = outcome.x
        cost, least = linearised(x)[0][0], linearised(x)[0][1:].min()
        if outcome.success or not least > _HOPEFUL:
            break
    course = Course(gears, *unpack(x))
    return replace(course, share=float(x[0]), merit=-float(cost)) if least > _DRIVABLE else course
