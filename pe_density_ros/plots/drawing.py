"""The parts that pictures are made of, and how they are saved. No window is ever opened."""

from __future__ import annotations

import io
import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch, Polygon
from matplotlib.patheffects import withStroke

from pe_density_ros.control.itinerary import follows_route, is_proved, itinerary
from pe_density_ros.control.motion import start_state
from pe_density_ros.errors import InputError
from pe_density_ros.files import PathLike, write_atomic
from pe_density_ros.game.geometry import Arena, Array, Point
from pe_density_ros.game.occupancy import OccupancyMap
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.moved import formerly
from pe_density_ros.sim.run import Run
from pe_density_ros.sim.scenery import cell_centres, coarsened, proved_cells

if TYPE_CHECKING:
    from pe_density_ros.policy.policy import Policy

EVADER, PURSUER, TARGET = "#1f62b5", "#d1382c", "#2e9447"
INK, FAINT, FLOOR, REGION = "#2b2f36", "#9aa1ab", "#f7f6f2", "#d9e7f7"
UNSEEN, BAND = "#d3d6db", "#a9c9ef"  # unknown cells, and the proved part of a route
_MAP_PIXELS = 1200  # along the longer side; a larger map is drawn coarser
_BORDER = 0.04  # sizes of the arena, shown round it
_LABEL_HEIGHT = 0.1  # of a chart
_LEGEND_HEIGHT = 0.35  # inches
_LAYOUT_PASSES = 3  # axes of a fixed aspect take a few to settle
FORMATS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def picture_format(path: PathLike) -> str:
    """The format that the file's name asks for. Call it before long work, to fail early."""
    suffix = Path(path).suffix.lower()
    if suffix not in FORMATS:
        raise InputError(f"cannot draw {path}: the name must end in one of {', '.join(FORMATS)}")
    return suffix[1:]


def save(figure: Figure, path: PathLike) -> None:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=picture_format(path), dpi=130, facecolor="white")
    write_atomic(path, buffer.getvalue())


def plain(text: str) -> str:
    """Text that matplotlib will not read as mathematics."""
    return text.replace("$", r"\$")


def xy(point: Array) -> Point:
    return float(point[0]), float(point[1])


def draw_floor(axes: Axes, arena: Arena, also: Sequence[Point | Array] = ()) -> Patch:
    """The floor and all that stands on it. Returns the floor, to clip other things.

    The view takes in where the evader may be, and `also` those points.
    """
    seen, border = np.vstack([*arena.bounds, *also]), _BORDER * arena.size
    low, high = seen.min(0) - border, seen.max(0) + border
    floor, wall = axes.add_patch(outline(arena)), axes.add_patch(outline(arena))
    floor.set(facecolor=FLOOR, edgecolor="none", zorder=0)
    wall.set(fill=False, edgecolor=INK, linewidth=1.8, zorder=3, visible=not arena.map)
    if arena.map:
        _draw_map(axes, arena.map, low, high)
    for obstacle in arena.obstacles:
        axes.add_patch(Circle(obstacle.center, obstacle.radius, fc=FAINT, ec=INK, zorder=3))
    for ring in arena.polygons:
        axes.add_patch(Polygon(ring, fc=FAINT, ec=INK, zorder=3))
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    tidy(axes, "x (m)", "y (m)")
    return floor


def outline(arena: Arena) -> Patch:
    return Circle(arena.disc.center, arena.disc.radius) if arena.disc else Polygon(arena.vertices)


def _draw_map(axes: Axes, grid: OccupancyMap, low: Array, high: Array) -> None:
    """The part between two corners. Free cells are left clear, to show what is drawn under them."""
    corners = (np.array([low, high]) - grid.origin) / grid.resolution + [[0], [1]]
    first, last = corners.clip(0, grid.cells.shape).astype(np.intp)
    factor = math.ceil((last - first).max() / _MAP_PIXELS)
    cells = coarsened(grid.cells[first[0] : last[0], first[1] : last[1]], factor)
    colours = (255 * to_rgba_array([FLOOR + "00", UNSEEN, INK])).round().astype(np.uint8)
    (left, bottom), (right, top) = grid.place(first + factor * np.array([(0, 0), cells.shape]))
    axes.imshow(colours[cells.T], origin="lower", extent=(left, right, bottom, top), zorder=2)
    axes.set_facecolor(UNSEEN)  # as is all beyond the grid


def draw_arena(axes: Axes, scenario: Scenario) -> Patch:
    """`draw_floor`, with the target, the start discs and any pursuers' names."""
    arena, target = scenario.arena, scenario.target
    corners = np.add(target.center, [[-target.radius], [target.radius]])
    floor = draw_floor(axes, arena, [*corners, *start_state(scenario).reshape(-1, 2)])
    axes.add_patch(
        Circle(target.center, target.radius, fc=TARGET + "40", ec=TARGET, lw=1.4, zorder=3)
    )
    if target.kind == "exit":
        door = axes.add_patch(outline(arena))
        door.set(fill=False, edgecolor="#7fd394", linewidth=3.2, zorder=3)
        door.set_clip_path(Circle(target.center, target.radius, transform=axes.transData))
    for player, colour in ((scenario.evader, EVADER), *((p, PURSUER) for p in scenario.pursuers)):
        axes.add_patch(
            Circle(player.start, player.start_radius, fill=False, ec=colour, ls=":", zorder=4)
        )
        if player.name:
            axes.annotate(
                plain(player.name), player.start, (0, 6), textcoords="offset points", ha="center",
                color=colour, fontsize=8, zorder=8, in_layout=False,
                path_effects=[withStroke(linewidth=2, foreground="white")],
            )  # fmt: skip
    return floor


def tidy(axes: Axes, across: str, up: str) -> None:
    axes.set_xlabel(across, color=INK)
    axes.set_ylabel(up, color=INK)
    axes.tick_params(colors=INK, labelsize=9, color=FAINT)
    for edge, spine in axes.spines.items():
        spine.set(visible=edge in ("left", "bottom"), color=FAINT)


def trails(run: Run) -> list[tuple[Array, str]]:
    """Each player's path and colour, the evader's last."""
    return [*((path, PURSUER) for path in run.pursuers), (run.evader, EVADER)]


def draw_trails(axes: Axes, run: Run, width: float = 2.2, alpha: float = 1.0) -> None:
    for path, colour in trails(run):
        axes.plot(*path.T, color=colour, lw=width, alpha=alpha, solid_capstyle="round", zorder=5)
    if run.outcome != "reached":
        axes.plot(*run.evader[-1], "x", color=INK, markersize=6, zorder=7)


@formerly(pursuer="pursuers")
def draw_encounter(axes: Axes, scenario: Scenario, evader: Array, pursuers: Array) -> None:
    """The players at one moment, with the capture discs and a line to the nearest pursuer."""
    places = pursuers.reshape(-1, 2)
    for place in places:
        draw_capture(axes, scenario, xy(place))
    nearest = places[np.hypot(*(places - evader).T).argmin()]
    axes.plot(*np.array([evader, nearest]).T, color=INK, lw=0.8, zorder=5)
    for points, colour in ((places, PURSUER), (evader, EVADER)):
        axes.plot(*points.T, "o", color=colour, mec="white", markersize=9, zorder=6)


def draw_capture(axes: Axes, scenario: Scenario, place: Point) -> Patch:
    disc = Circle(place, scenario.capture_radius, fc=PURSUER + "28", ec=PURSUER, zorder=4)
    return axes.add_patch(disc)


def slice_states(scenario: Scenario, pursuer: Array, count: int) -> Array:
    """(count, count, 4) states: the steered point all over the arena, the pursuer fixed."""
    grid = np.stack(np.meshgrid(*np.linspace(*scenario.arena.bounds, count).T), -1)
    return np.concatenate([grid, np.broadcast_to(pursuer, grid.shape)], -1)


@formerly(pursuer="pursuers")
def draw_region(axes: Axes, policy: Policy, pursuers: Array, count: int = 260) -> bool:
    """Shade where the steered point is proved to win, with the pursuers here. False if nowhere."""
    drawn = False
    for frame, proved in proved_cells(policy, pursuers, count):
        if proved.any():
            drawn, n = True, len(proved)
            padded = np.pad(proved.astype(float), 1, mode="edge")
            smooth = sum(padded[i : i + n, j : j + n] for i in range(3) for j in range(3)) / 9
            x, y = np.moveaxis(cell_centres(frame, n), -1, 0)
            axes.contourf(x, y, smooth, [0.5, 2], colors=[REGION], zorder=1)
    if follows_route(policy):  # legs can be thinner than a line
        route = itinerary(policy).lines
        proved = is_proved(policy, route, pursuers)
        band = np.where(proved[:, None], route, np.nan)
        axes.plot(*band.T, color=BAND, lw=3.5, solid_capstyle="round", zorder=1.5)
        drawn |= bool(proved.any())
    return drawn


def draw_route(axes: Axes, policy: Policy) -> Line2D:
    """The ways that a proved policy may take from its start. Returns the line, for the legend."""
    route = itinerary(policy).lines
    label = "routes" if len(policy.routes()) > 1 else "route"
    return axes.plot(*route.T, color=EVADER, lw=1.0, ls="--", label=label, zorder=4)[0]


def draw_distance(axes: Axes, run: Run, width: float = 2.2, alpha: float = 1.0) -> None:
    axes.plot(run.times - run.times[0], run.distances, color=EVADER, lw=width, alpha=alpha)


def finish_distance(axes: Axes, scenario: Scenario) -> None:
    """Axes and the capture radius, once the distances are drawn."""
    reach = scenario.capture_radius
    axes.axhspan(0.0, reach, color=PURSUER + "28", lw=0)
    axes.axhline(reach, color=PURSUER, ls="--", lw=1.2)
    fits = reach > _LABEL_HEIGHT * axes.get_ylim()[1]
    axes.annotate(
        "capture radius", (0.98, reach), (0, -3 if fits else 12),
        xycoords=("axes fraction", "data"), textcoords="offset points",
        ha="right", va="top", color=PURSUER, fontsize=9,
    )  # fmt: skip
    axes.set_xlim(left=0.0)
    axes.set_ylim(bottom=0.0)
    between = "to the nearest" if scenario.other_pursuers else "between centres"
    tidy(axes, "time (s)", f"distance {between} (m)")


def side(scenario: Scenario) -> str:
    return "pursuers" if scenario.other_pursuers else "pursuer"


def key(figure: Figure, scenario: Scenario, *more: Line2D | Patch) -> None:
    """The legend of a game, along the foot of the figure."""
    goal = "exit" if scenario.target.kind == "exit" else "target"
    handles = [
        Line2D([], [], color=EVADER, lw=2.2, label="evader"),
        Line2D([], [], color=PURSUER, lw=2.2, label=side(scenario)),
        Patch(fc=TARGET + "40", ec=TARGET, label=goal),
        *more,
    ]
    legend(figure, handles)


def legend(figure: Figure, handles: Sequence[Line2D | Patch], rows: int = 1) -> None:
    columns = math.ceil(len(handles) / rows)
    figure.legend(
        handles=handles, loc="lower center", ncol=columns, frameon=False, fontsize=9,
        columnspacing=1.4, handlelength=1.6,
    )  # fmt: skip


def capture_key(label: str) -> Patch:
    return Patch(fc=PURSUER + "28", ec=PURSUER, label=label)


def lay_out(figure: Figure) -> None:
    """Fit everything in, above the legend."""
    for _ in range(_LAYOUT_PASSES):
        figure.tight_layout(rect=(0.0, _LEGEND_HEIGHT / figure.get_figheight(), 1.0, 1.0))
