"""A map, a scenario or a policy from above, on a grid from which to read coordinates."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import AutoMinorLocator, MultipleLocator

from pe_density_ros.control.itinerary import follows_route
from pe_density_ros.errors import InputError
from pe_density_ros.game.geometry import Arena, Point
from pe_density_ros.game.occupancy import OccupancyMap
from pe_density_ros.game.pursuer_names import robot_name
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.plots import density, drawing
from pe_density_ros.plots.drawing import EVADER, FAINT, INK, PURSUER, REGION, TARGET, UNSEEN

if TYPE_CHECKING:
    from pe_density_ros.policy.policy import Policy

TROUBLE = "#e08600"
_SIDE = 9.0  # inches: the longer side of the floor, and the least width of the figure
_MARGIN, _LINE = 1.0, 0.17  # inches beside the floor for its axes, and for a line of text
_COLUMNS = 120  # of text
_MOST_TICKS = 16  # along the longer side
_KEY_ROWS, _KEY_COLUMNS = 3, 4  # the fewest, and the most
_DOT = {"markersize": 7, "markeredgecolor": "white"}
_RING = {"markersize": 16, "markeredgewidth": 2.5, "markerfacecolor": "none"}

Key = Line2D | Patch


def of_map(grid: OccupancyMap, title: str) -> Figure:
    arena, axes = Arena(None, grid.corners, map=grid), Figure().subplots()
    drawing.draw_floor(axes, arena)
    return _finished(axes, title, "", _map_keys(arena))


def of_scenario(scenario: Scenario, title: str) -> Figure:
    axes = Figure().subplots()
    return _finished(axes, title, "", _draw_game(axes, scenario, _places(scenario, None)))


def of_policy(policy: Policy, title: str, pursuers: Sequence[Point] | None = None) -> Figure:
    """With its route, its proved region and any place that fails; or the paper's ρ̄ and field.

    The pursuers stand at these places, in order of name, or else on their starts.
    """
    axes, scenario = Figure().subplots(), policy.scenario
    places = _places(scenario, pursuers)
    keys, speed = _draw_game(axes, scenario, places), policy.certified_pursuer_speed
    if policy.paper:
        keys += _draw_paper_law(axes, policy, places[0])
    if speed is not None and drawing.draw_region(axes, policy, np.ravel(places)):
        slower = "slower pursuers" if scenario.other_pursuers else "a slower pursuer"
        only = "" if policy.verdict == "certified" else f", for {slower}"
        keys.append(Patch(fc=REGION, label=f"proved region{only}"))
    if follows_route(policy):
        keys.append(drawing.draw_route(axes, policy))
    if policy.verdict != "certified" and (place := policy.notes.get("place")):
        keys.append(_mark(axes, "the proof fails at", place, TROUBLE, _RING))
    return _finished(axes, f"{title}: {policy.verdict}", policy.report["summary"], keys)


def _places(scenario: Scenario, chosen: Sequence[Point] | None) -> list[Point]:
    """Raises InputError unless there is a place inside the arena for each pursuer."""
    if chosen is None:
        return [pursuer.start for pursuer in scenario.pursuers]
    if len(chosen) != (count := len(scenario.pursuers)):
        raise InputError(
            f"give one place for each pursuer: the game has {count}, not {len(chosen)}"
        )
    low, high = scenario.arena.extent
    for x, y in chosen:
        in_box = low[0] <= x <= high[0] and low[1] <= y <= high[1]
        if not in_box or scenario.arena.wall_clearance_one(x, y) < 0:
            raise InputError(f"a pursuer cannot be at ({x:g}, {y:g}), which is beyond a wall")
    return [(x, y) for x, y in chosen]


def _draw_paper_law(axes: Axes, policy: Policy, place: Point) -> list[Key]:
    pursuer = np.array(place)
    shades = density.draw_density(axes, policy, pursuer)
    bar = axes.inset_axes((1.02, 0.0, 0.02, 0.95))
    scale = axes.figure.colorbar(shades, bar, ticks=shades.levels, format="%g")
    scale.ax.set_title(r"$\bar\rho$", color=INK)
    scale.ax.tick_params(colors=INK, labelsize=8)
    density.draw_field(axes, policy, pursuer, INK)
    crosses = density.draw_zero_contour(axes, policy, pursuer, INK)
    return [density.field_key(INK), *([density.contour_key(INK)] if crosses else [])]


def _draw_game(axes: Axes, scenario: Scenario, places: Sequence[Point]) -> list[Key]:
    drawing.draw_arena(axes, scenario)
    evader, target = scenario.evader, scenario.target
    for place in places:
        drawing.draw_capture(axes, scenario, place)
    pursuers = zip(scenario.pursuers, places)
    return [
        _mark(axes, "evader", evader.start, EVADER, _DOT),
        _mark(axes, "exit" if target.kind == "exit" else "target", target.center, TARGET, _DOT),
        *(_mark(axes, robot_name(p.name), place, PURSUER, _DOT) for p, place in pursuers),
        drawing.capture_key("capture disc"),
        *_map_keys(scenario.arena),
    ]


def _map_keys(arena: Arena) -> list[Key]:
    return [Patch(fc=INK, label="occupied"), Patch(fc=UNSEEN, label="unknown")] if arena.map else []


def _mark(axes: Axes, name: str, place: Point, colour: str, style: dict[str, Any]) -> Line2D:
    """Its coordinates go in the legend, where they hide nothing."""
    x, y = (np.format_float_positional(value, 3, trim="-") for value in place)
    label = f"{drawing.plain(name)} ({x}, {y})"
    return axes.plot(*place, "o", color=colour, label=label, zorder=7, **style)[0]


def _finished(axes: Axes, title: str, caption: str, keys: list[Key]) -> Figure:
    figure = axes.figure
    assert isinstance(figure, Figure)
    spans = np.ptp([axes.get_xlim(), axes.get_ylim()], axis=1)
    _rule(axes, spans.max())
    lines = textwrap.wrap(caption, _COLUMNS)
    wide, tall = _SIDE * spans / spans.max()
    width, head = _SIDE + 2 * _MARGIN, _MARGIN / 2 + _LINE * (len(lines) + 1)
    rows = max(_KEY_ROWS, math.ceil(len(keys) / _KEY_COLUMNS))
    foot = _MARGIN + _LINE * (rows - 1)
    height = foot + tall + head
    figure.set_size_inches(width, height)
    axes.set_position(((1 - wide / width) / 2, foot / height, wide / width, tall / height))
    for text, down, style in (
        (title, _LINE, {"fontsize": 13, "weight": "bold"}),
        ("\n".join(lines), _MARGIN / 2, {"fontsize": 9}),
    ):
        figure.text(
            0.5, 1 - down / height, drawing.plain(text), style, color=INK, ha="center", va="top"
        )
    drawing.legend(figure, keys, rows)
    return figure


def _rule(axes: Axes, span: float) -> None:
    """The same round spacing on both axes, with coordinates written in full."""
    decade = 10.0 ** np.floor(np.log10(span / _MOST_TICKS))
    step = next(n for n in (1, 2, 5, 10) if span / (n * decade) <= _MOST_TICKS)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MultipleLocator(step * decade))
        axis.set_minor_locator(AutoMinorLocator(4 if step == 2 else 5))
        axis.set_zorder(2.5)  # over the map, and under all that stands on it
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.grid(which="major", color=FAINT, lw=0.6, alpha=0.7)
    axes.grid(which="minor", color=FAINT, lw=0.3, alpha=0.35)
