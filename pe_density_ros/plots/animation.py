"""Games as a GIF."""

from __future__ import annotations

import io
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle
from PIL import Image

from pe_density_ros.control.itinerary import follows_route
from pe_density_ros.files import PathLike, write_atomic
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.plots import drawing
from pe_density_ros.plots.drawing import EVADER, INK, PURSUER, TARGET
from pe_density_ros.sim.run import Run

if TYPE_CHECKING:
    from pe_density_ros.policy.policy import Policy

_FRAMES = 90  # for all the games together
_FRAME_MS, _LAST_MS = 110, 1500
_WIDTH, _MARGIN = 7.6, 1.3  # inches: of the figure, and of its height for title, axis and legend


class Played(NamedTuple):
    scenario: Scenario
    policy: Policy | None
    run: Run


def snapshot(figure: Figure) -> Image.Image:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return _image(canvas)


def _image(canvas: FigureCanvasAgg) -> Image.Image:
    return Image.fromarray(np.array(canvas.buffer_rgba())).convert("RGB")


class Camera:
    """Frames of a figure in which only the contents of the `panels` change.

    All else is drawn once, so the figure must have been laid out.
    """

    def __init__(self, figure: Figure, panels: Sequence[Axes]) -> None:
        self._canvas, self._panels = FigureCanvasAgg(figure), panels
        for axes in panels:
            for artist in contents(axes):
                artist.set_animated(True)  # which leaves it out of the backdrop
        self._canvas.draw()
        self._backdrop = self._canvas.copy_from_bbox(figure.bbox)

    def frame(self) -> Image.Image:
        self._canvas.restore_region(self._backdrop)
        for axes in self._panels:
            for artist in contents(axes):
                axes.draw_artist(artist)
        return _image(self._canvas)


def contents(axes: Axes) -> list[Artist]:
    """All that has been plotted, from back to front."""
    plotted = {*axes.patches, *axes.lines, *axes.collections, *axes.images, *axes.texts}
    return sorted((a for a in axes.get_children() if a in plotted), key=Artist.get_zorder)


def gif(frames: Iterable[Image.Image]) -> bytes:
    """With one palette for all, a frame stores only what has changed."""
    images, buffer = list(frames), io.BytesIO()
    palette = images[-1].quantize(255, Image.Quantize.MAXCOVERAGE)
    first, *rest = (image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images)
    durations = [_FRAME_MS] * len(rest) + [_LAST_MS]
    first.save(buffer, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
    return buffer.getvalue()


def animate(path: PathLike, games: Sequence[Played]) -> None:
    """Games that were played one after the other, in the last one's arena."""
    write_atomic(path, gif(_frames(games)))


def _frames(games: Sequence[Played]) -> Iterator[Image.Image]:
    last = games[-1].scenario
    wide, tall = np.ptp(last.arena.bounds, axis=0)
    figure = Figure(figsize=(_WIDTH, 0.88 * _WIDTH * min(tall / wide, 0.9) + _MARGIN), dpi=90)
    axes = figure.subplots()
    drawing.draw_floor(axes, last.arena, [game.scenario.target.center for game in games])
    axes.set_autoscale_on(False)
    route = Line2D([], [], color=EVADER, lw=1.0, ls="--", label="proved route")
    drawing.key(figure, last, drawing.capture_key("capture disc"), route)
    axes.set_title(" ", fontsize=12)
    drawing.lay_out(figure)
    step = sum(game.run.duration for game in games) / _FRAMES or 1.0
    for number, (scenario, policy, run) in enumerate(games, 1):
        shown = _draw_game(axes, scenario, policy)
        trails = [axes.plot([], [], color=c, lw=2.2, zorder=5)[0] for _, c in drawing.trails(run)]
        words = f"Goal {number} of {len(games)}" + _promise(policy)
        for time in np.linspace(0.0, run.duration, math.ceil(run.duration / step) + 1):
            upto = min(int(np.searchsorted(run.times, run.times[0] + time)) + 1, len(run.times))
            for line, (places, _) in zip(trails, drawing.trails(run)):
                line.set_data(*places[:upto].T)
            ending = f", {run.outcome}" if upto == len(run.times) else ""
            axes.set_title(f"{words}: {time:.0f} s{ending}", color=INK, fontsize=12)
            robots = _draw_robots(axes, scenario, run, upto - 1)
            yield snapshot(figure)
            for artist in robots:
                artist.remove()
        for artist in (*shown, *trails):
            artist.set_alpha(0.25)


def _promise(policy: Policy | None) -> str:
    if policy is None or policy.verdict != "certified":
        return ""
    return f", certified to arrive within {math.ceil(policy.report['arrival_bound'])} s"


def _draw_game(axes: Axes, scenario: Scenario, policy: Policy | None) -> list[Artist]:
    target = scenario.target
    disc = Circle(target.center, target.radius, fc=TARGET + "40", ec=TARGET, lw=1.4, zorder=3)
    shown: list[Artist] = [axes.add_patch(disc)]
    if policy is not None and follows_route(policy):
        shown.append(drawing.draw_route(axes, policy))
    return shown


def _draw_robots(axes: Axes, scenario: Scenario, run: Run, index: int) -> list[Artist]:
    places = run.pursuers[:, index]
    drawn: list[Artist] = [drawing.draw_capture(axes, scenario, drawing.xy(p)) for p in places]
    for points, colour in ((places, PURSUER), (run.evader[index], EVADER)):
        drawn += axes.plot(*points.T, "o", color=colour, mec="white", markersize=10, zorder=6)
    return drawn
