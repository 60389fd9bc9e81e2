"""The shape of a straight leg, for many legs at once. `evaders` describes the fan of its paths."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pe_density_ros.game.geometry import Array
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.game.walls import Mask
from pe_density_ros.proof.conditions import DISC_SPARE
from pe_density_ros.synthesis.evaders import FARTHEST_APEX, Bearing, EvaderModel
from pe_density_ros.synthesis.free_space import FreeSpace, Places

SHORTEST = 1.4
"""A leg is at least this many times as long as the radius of its entry."""

_RIM = 1.001 * DISC_SPARE / np.cos(np.pi / 12) * np.exp(1j * np.pi * (np.arange(12) + 0.5) / 6)
_SPARE = 1.002  # on a length or an angle that the exact check has to confirm
_STEEPEST = 1.45  # rad: a fan that spreads wider is of no use
_LAST_WIDTH = 0.4  # of the target's radius, less its margin: the most for the last leg's end
_LEAST_WIDTH = 1.25  # of a point's pose error
BACK_CORNERS, BACK_ARC = [11, 4], slice(5, 11)  # in `Fans.hull`: the entry's widest, and between


@dataclass(frozen=True)
class Fans:
    """Legs from `begin` to `end`. A point's front lies further on, by its pose error."""

    begin: Places
    end: Places
    entry: Array  # the radius
    hull: Places  # (..., K) points whose convex hull is the cell; the front's right and left first
    apex: Array  # m beyond the front
    gate: Array  # the radius
    bearing: Bearing
    cramped: Array  # m by which the leg is too short


def room_to_stop(
    scenario: Scenario, model: EvaderModel, space: FreeSpace, legs: Fans, asked: Mask
) -> Array | float:
    """The metres that last legs have to spare for a robot's braking, as in `proof.braking`."""
    gear, target = model.gear, scenario.target
    if gear is None or target.kind == "exit":
        return np.inf
    ample = 2 * gear.overrun + gear.braking_margin
    if _clearance_of_target(scenario) > target.radius + ample:
        return np.inf
    front = legs.hull[asked][:, :2]
    beyond = front + gear.overrun * legs.bearing.axis[asked][:, None]
    room = space.room_round(np.c_[front, beyond], ample + target.radius)[0]
    slant = np.sin(legs.bearing.spread[asked])
    return np.asarray(room - _SPARE * (gear.braking_margin + gear.overrun * slant))


@lru_cache(maxsize=1)
def _clearance_of_target(scenario: Scenario) -> float:
    return float(scenario.arena.clearance(scenario.target.center))


def fans(
    scenario: Scenario,
    model: EvaderModel,
    begin: Places,
    end: Places,
    entry: Array,
    last: bool,
    wings: tuple[Array, Array] | None = None,
) -> Fans:
    """The thinnest legs, or those that spread at their entries by `wings` to the right and left."""
    begin, end, entry = np.broadcast_arrays(begin, end, entry)
    end = np.where(end == begin, begin + 1e-6 * entry + np.spacing(abs(begin)), end)
    axis, error = (end - begin) / abs(end - begin), model.error
    length = np.maximum(abs(end - begin), SHORTEST * entry) + error
    back = entry[..., None] * _RIM
    if wings:
        back = np.concatenate(
            [back, np.stack([-1j * wings[0], 1j * wings[1]], -1) - entry[..., None]], -1
        )
    width = model.end_width(abs(back.imag).max(-1))
    if last and model.tapers:
        most = _LAST_WIDTH * (scenario.target.radius - model.finish)
        width = np.minimum(width, max(most, _LEAST_WIDTH * error))

    # Paths lead inwards across both long sides if the apex is far enough inside them.
    to_front = length[..., None] - back.real
    slope = ((abs(back.imag) - width[..., None]) / to_front).max(-1).clip(1e-12)
    apex = (width / _SPARE - error * np.hypot(1, slope)) / slope
    apex = np.minimum(apex if model.tapers else np.inf, FARTHEST_APEX * length)
    ahead = (apex - error).clip(1e-9 * width)
    spread = np.minimum(_SPARE * np.arctan((width + error) / ahead), _STEEPEST)
    right, left = (axis * np.exp(side * 1j * spread) for side in (-1, 1))
    front = length[..., None] + 1j * width[..., None] * (-1, 1)
    return Fans(
        begin,
        end,
        entry,
        begin[..., None] + axis[..., None] * np.concatenate([front, back], -1),
        error + ahead,
        _SPARE * np.hypot(width + 2 * error * slope, error),
        Bearing(axis, spread, model.gradient(begin, end, right, left)),
        length - error - abs(end - begin) + (spread == _STEEPEST) * width,
    )
