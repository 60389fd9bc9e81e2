"""Seeded random games, for tests and benchmarks. Some are easy, some hard and some lost."""

from __future__ import annotations

import cmath
import math
import random
from typing import Any

from pe_density_ros.game.scenario import Scenario
from pe_density_ros.scenarios.parameters import scenario_from_parameters

ROBOT_SHARE = 0.3
EXIT_SHARE = 0.35
BOX_SHARE = 0.35
IN_THE_WAY_SHARE = 0.6
SPEED_RATIOS = (1.3, 4.0)
ROBOT_SPEEDS = {
    "turtlebot3_burger": 0.1519570703176137,
    "turtlebot3_waffle_pi": 0.16312171709607873,
    "turtlebot4": 0.219552795894912,
}
"""What the pursuer's speed is a share of, in m/s. Fixed, so that no default can move a game."""


def random_game(seed: int) -> Scenario:
    """A game in a round arena. A seed gives the same game on every machine.

    The evader is 1.3 to 4 times as fast as the pursuer, which more often than not starts near
    the straight line to the target. A layout is redrawn only if its parts overlap or the run
    would be very short, never because of who wins.
    """
    rng = random.Random(seed)
    model = rng.choice(sorted(ROBOT_SPEEDS)) if rng.random() < ROBOT_SHARE else "point"
    norm = "box" if rng.random() < BOX_SHARE else "euclidean"
    kind = "exit" if rng.random() < EXIT_SHARE else "disc"
    in_the_way = rng.random() < IN_THE_WAY_SHARE
    evader: dict[str, Any] = {"model": model}
    if model == "point":
        radius = _log_uniform(rng, 0.1, 100.0)
        speed = evader["max_speed"] = _rounded(radius * _log_uniform(rng, 0.02, 0.5))
    else:
        radius = rng.uniform(2.0, 4.0)
        speed = ROBOT_SPEEDS[model] / (math.sqrt(2) if norm == "box" else 1)
    center = radius * _in_disc(rng, 3.0) if rng.random() < 0.7 else 0j
    capture, goal_radius = rng.uniform(0.06, 0.18), rng.uniform(0.12, 0.25)
    spreads = rng.uniform(0.0, 0.05), rng.uniform(0.0, 0.05)
    while True:
        goal = _in_disc(rng, 0.95 - goal_radius)
        goal = goal / abs(goal) if kind == "exit" else goal
        start, chaser = _in_disc(rng, 0.8), _in_disc(rng, 0.9)
        if in_the_way:
            chaser = start + rng.uniform(0.2, 0.7) * (goal - start) + _in_disc(rng, 0.25)
        apart = abs(start - chaser) > capture + sum(spreads) + 0.05
        if apart and abs(chaser) <= 0.9 and abs(goal - start) > 0.7:
            break

    def place(z: complex) -> list[float]:
        return [_rounded((center + radius * z).real), _rounded((center + radius * z).imag)]

    def length(share: float) -> float:
        return _rounded(radius * share)

    return scenario_from_parameters(
        {
            "arena": {"center": place(0j), "radius": length(1.0)},
            "target": {"kind": kind, "center": place(goal), "radius": length(goal_radius)},
            "capture_radius": length(capture),
            "speed_norm": norm,
            "evader": evader | {"start": place(start), "start_radius": length(spreads[0])},
            "pursuer": {
                "start": place(chaser),
                "start_radius": length(spreads[1]),
                "max_speed": _rounded(speed / _log_uniform(rng, *SPEED_RATIOS)),
            },
        }
    )


def _in_disc(rng: random.Random, radius: float) -> complex:
    return cmath.rect(radius * math.sqrt(rng.random()), rng.uniform(0, math.tau))


def _log_uniform(rng: random.Random, low: float, high: float) -> float:
    return low * (high / low) ** rng.random()


def _rounded(value: float) -> float:
    """Five significant digits, which hides differences between maths libraries."""
    return float(f"{value:.5g}")
