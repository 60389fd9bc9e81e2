"""Draws docs/method.png from the policy for config/room.yaml, and one game of it in MuJoCo."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon
from matplotlib.patheffects import withStroke
from PIL import Image

from pe_density_ros import Policy, load_scenario, synthesize
from pe_density_ros.files import data_path
from pe_density_ros.game.geometry import Array, Point
from pe_density_ros.plots import drawing
from pe_density_ros.plots.drawing import BAND, EVADER, FLOOR, INK, PURSUER, REGION, TARGET
from pe_density_ros.proof.conditions import capture_range
from pe_density_ros.sim.batch import simulate
from pe_density_ros.sim.run import Run

CLOCK_TIMES = (10, 20, 30, 40)  # s
DEADLINE_TIMES = (10, 13, 19, 22, 25)  # s
FONT = 12
HALO = [withStroke(linewidth=3, foreground=FLOOR)]


def main() -> None:
    policy = synthesize(load_scenario(data_path("config", "room.yaml")))
    if policy.verdict != "certified" or len(policy.route()) != 2:
        raise SystemExit("the labels are placed for a certified route of two legs")
    run = simulate(policy, "intercept", runs=1, world="mujoco").runs[0]
    figure = Figure(figsize=(11.0, 4.7), layout="constrained")
    floor, race = figure.subplots(1, 2, width_ratios=(1.3, 1))
    draw_floor(floor, policy, run)
    draw_race(race, policy, run)
    drawing.save(figure, path := Path(__file__).with_name("method.png"))
    smaller = (
        Image.open(path)
        .convert("RGB")
        .quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    )
    smaller.save(path, optimize=True)


def draw_floor(axes: Axes, policy: Policy, run: Run) -> None:
    """The legs with their deadlines, and the pursuer's clock."""
    scenario, (first, second) = policy.scenario, (policy.certificates[k] for k in policy.route())
    room = drawing.draw_arena(axes, scenario)
    origin, speed = first.pursuits[0].origin, scenario.pursuer.max_speed
    for seconds in CLOCK_TIMES:
        radius = origin.radius + speed * seconds
        ring = Circle(origin.center, radius, fill=False, ec=PURSUER, lw=0.9, alpha=0.7, zorder=4)
        axes.add_patch(ring).set_clip_path(room)
        label(axes, f"{seconds} s", (origin.center[0] + radius, origin.center[1]), PURSUER, 10)
    for number in policy.route():
        draw_leg(axes, policy, number)
    axes.add_patch(Circle(second.entry.center, second.entry.radius, fill=False, ec=INK, zorder=6))
    axes.plot(*run.evader.T, color=INK, lw=1.4, zorder=5)
    axes.plot(*first.gate.center, "o", color=INK, markersize=3, zorder=7)
    for player, colour in ((scenario.evader, EVADER), (scenario.pursuer, PURSUER)):
        axes.plot(*player.start, "o", color=colour, mec="white", markersize=9, zorder=7)

    label(axes, "evader", (0.36, 2.05), EVADER, to=scenario.evader.start)
    label(axes, "pursuer", (1.8, 2.45), PURSUER)
    label(axes, "pursuer's\nclock", (3.6, 2.66), PURSUER)
    label(axes, "target", (3.42, 1.72), TARGET)
    label(axes, "cell of leg 1", (0.5, 0.75), EVADER, to=(0.47, 1.26))
    label(axes, "cell of leg 2", (2.0, 0.13), EVADER, to=(1.76, 0.62))
    label(axes, "gate of leg 1, in\nthe entry of leg 2", (0.72, 0.3), INK, to=first.gate.center)
    label(axes, "evader's\ndeadline", (3.4, 0.75), EVADER, to=(3.02, 1.14))
    axes.set_title("The route, in two legs", color=INK, fontsize=FONT + 1)


def draw_leg(axes: Axes, policy: Policy, number: int) -> None:
    """Its cell, and lines of equal deadline, each labelled below the cell."""
    corners = np.array(policy.certificates[number].cell.in_world, dtype=float)
    axes.add_patch(Polygon(corners, fc=REGION, ec=BAND, zorder=2))
    deadlines = policy.laws[number].fields(corners)[0]
    for seconds in DEADLINE_TIMES:
        if len(ends := crossings(corners, deadlines - seconds)):
            axes.plot(*ends.T, color=EVADER, lw=1.4, zorder=4)
            low, high = ends[ends[:, 1].argsort()]
            beyond = low + 0.13 * (low - high) / np.hypot(*(low - high))
            label(axes, f"{seconds} s", drawing.xy(beyond), EVADER, 10)


def crossings(corners: Array, values: Array) -> Array:
    """Where a linear function with these values at a polygon's corners is zero on its edges."""
    edges = zip(corners, np.roll(corners, -1, 0), values, np.roll(values, -1))
    return np.array([a + (b - a) * u / (u - v) for a, b, u, v in edges if u * v < 0])


def draw_race(axes: Axes, policy: Policy, run: Run) -> None:
    """At each place that the robot passed: its time, the deadline, and the earliest capture."""
    scenario, first = policy.scenario, policy.certificates[0]
    along = np.r_[0.0, np.hypot(*np.diff(run.evader, axis=0).T).cumsum()]
    gate = int(np.hypot(*(run.evader - first.gate.center).T).argmin())
    parts = zip(policy.route(), np.split(run.evader, [gate]))
    deadline = np.concatenate([policy.laws[number].fields(part)[0] for number, part in parts])
    gap = first.pursuits[0].origin.distance(run.evader) - float(capture_range(scenario, first))
    capture = gap / scenario.pursuer.max_speed
    if not (run.covered and (run.times < deadline).all() and (deadline < capture).all()):
        raise SystemExit("this game does not show what the picture says")

    top = 1.2 * capture.max()
    axes.fill_between(along, capture, top, color=PURSUER + "28", lw=0)
    for times, colour in ((capture, PURSUER), (deadline, EVADER), (run.times, INK)):
        axes.plot(along, times, color=colour, lw=2)
    axes.set(xlim=(-0.04, along[-1]), ylim=(0, top))
    for text, place, colour in (
        ("the pursuer could be within capture range", (1.4, 36.0), PURSUER),
        ("earliest capture", (1.92, 28.5), PURSUER),
        ("deadline", (0.55, 13.7), EVADER),
        ("the robot's time", (2.3, 10.8), INK),
    ):
        axes.text(*place, text, color=colour, fontsize=FONT, ha="center", va="center")
    turning = run.times[abs(along - along[gate]) < 0.01].mean()
    label(axes, "it stops and turns\nat the gate", (1.9, 4.0), INK, to=(along[gate], turning))
    drawing.tidy(axes, "distance along the route (m)", "time (s)")
    axes.set_title("The race along it", color=INK, fontsize=FONT + 1)


def label(
    axes: Axes, text: str, at: Point, colour: str, size: int = FONT, to: Point | None = None
) -> None:
    """Text, with a line `to` the thing that it names."""
    line = to and {"arrowstyle": "-", "color": colour, "lw": 0.8, "shrinkB": 1}
    axes.annotate(
        text, to or at, at, arrowprops=line, color=colour, fontsize=size, ha="center",
        va="center", zorder=8, path_effects=HALO,
    )  # fmt: skip


if __name__ == "__main__":
    main()
