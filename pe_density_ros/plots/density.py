"""A policy's density and field over the arena, with its one pursuer held at one place."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.contour import QuadContourSet
from matplotlib.lines import Line2D

from pe_density_ros.control.motion import unit
from pe_density_ros.game.geometry import Array
from pe_density_ros.plots import drawing

if TYPE_CHECKING:
    from pe_density_ros.policy.policy import Policy

_SAMPLES, _ARROWS = 120, 21  # across the arena
_SHADES = LinearSegmentedColormap.from_list("density", ["#ffffff", "#b9d3f0", "#6f9fd8"])
_NEGATIVE = "#f6dcb8"
_DECADES = 4  # of the density below its greatest value, which are told apart


def draw_density(axes: Axes, policy: Policy, pursuer: Array) -> QuadContourSet:
    """Shade ρ̄ on the floor. The scale is logarithmic, as ρ̄ is tiny where the game is decided."""
    x, y, density = _sampled(policy, pursuer)
    top = np.ceil(np.log10(density.max())) if density.max() > 0 else 0.0
    levels = np.r_[0.0, np.outer(10.0 ** np.arange(top - _DECADES, top), (1, 3)).ravel(), 10**top]
    colours = [_NEGATIVE, *_SHADES(np.linspace(0, 1, len(levels) - 1))]
    before, wall = set(axes.collections), drawing.outline(policy.scenario.arena)
    shades = axes.contourf(x, y, density.data, levels, colors=colours, extend="min", zorder=1)
    wall.set_transform(axes.transData)
    for added in set(axes.collections) - before:
        added.set_clip_path(wall)
    return shades


def draw_zero_contour(axes: Axes, policy: Policy, pursuer: Array, colour: str) -> bool:
    """The curve ρ̄ = 0. False if ρ̄ has one sign all over the arena."""
    x, y, density = _sampled(policy, pursuer)
    if crosses := bool(density.min() < 0.0 < density.max()):
        axes.contour(x, y, density, [0.0], colors=colour, linestyles="--", linewidths=1.2)
    return crosses


def draw_field(axes: Axes, policy: Policy, pursuer: Array, colour: str) -> None:
    """The direction in which the evader moves under the control, with any drift."""
    scenario = policy.scenario
    states = drawing.slice_states(scenario, pursuer, _ARROWS).reshape(-1, 4)
    states = states[scenario.arena.clearance(states[:, :2]) > 0.0]
    field = unit(scenario.evader.dynamics.velocity(states[:, :2], policy.velocity(states)))
    axes.quiver(
        *states[:, :2].T, *field.T, color=colour, pivot="mid", scale=36, width=0.003, zorder=2
    )


def contour_key(colour: str, when: str = "") -> Line2D:
    return Line2D([], [], color=colour, ls="--", label=r"$\bar\rho = 0$" + when)


def field_key(colour: str) -> Line2D:
    return Line2D(
        [], [], color=colour, ls="", marker=r"$\rightarrow$", ms=11, label="policy's field"
    )


def _sampled(policy: Policy, pursuer: Array) -> tuple[Array, Array, np.ma.MaskedArray]:
    """x, y and ρ̄ on a grid, masked beyond the wall."""
    grid = drawing.slice_states(policy.scenario, pursuer, _SAMPLES)
    density = np.ma.masked_where(
        policy.scenario.arena.wall_clearance(grid[..., :2]) < 0.0,
        policy.density(grid.reshape(-1, 4)).reshape(grid.shape[:2]),
    )
    return grid[..., 0], grid[..., 1], density
