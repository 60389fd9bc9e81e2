"""Pictures of one game and of a batch."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from pe_density_ros.control.itinerary import follows_route
from pe_density_ros.errors import InputError
from pe_density_ros.files import PathLike
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.plots import drawing
from pe_density_ros.plots.drawing import EVADER, INK, REGION
from pe_density_ros.sim.results import Batch
from pe_density_ros.sim.run import Run
from pe_density_ros.sim.strategies import TITLES, canonical_name

if TYPE_CHECKING:
    from pe_density_ros.policy.policy import Policy

_ENDINGS = {
    "reached": "Reached the target in",
    "captured": "Captured after",
    "wall": "Hit a wall or obstacle after",
    "timeout": "Still short of the target after",
}


def plot_run(
    path: PathLike,
    scenario: Scenario,
    run: Run,
    policy: Policy | None = None,
    title: str | None = None,
) -> None:
    """The trails, the players at the closest approach, and the distance to the nearest over time.

    With a certified policy, the proved region is shaded for the pursuers' places at that moment.
    """
    drawing.picture_format(path)
    if not len(run.times):
        raise InputError("the run is empty, so there is nothing to draw")
    figure = Figure(figsize=(11.0, 5.6))
    plan, chart = figure.subplots(1, 2, gridspec_kw={"width_ratios": (1.25, 1.0)})
    closest = int(run.distances.argmin())
    drawing.draw_arena(plan, scenario)
    drawing.draw_trails(plan, run)
    drawing.draw_encounter(plan, scenario, run.evader[closest], run.pursuers[:, closest])
    _mark_ends(plan, run)
    keys: list[Line2D | Patch] = [drawing.capture_key("capture disc at closest approach")]
    certified = policy is not None and policy.verdict == "certified"
    if (
        policy is not None
        and certified
        and drawing.draw_region(plan, policy, run.pursuers[:, closest])
    ):
        keys.append(Patch(fc=REGION, label="proved region at that moment"))
    if policy is not None and follows_route(policy):
        keys.append(drawing.draw_route(plan, policy))

    drawing.draw_distance(chart, run)
    moment = (float(run.times[closest] - run.times[0]), float(run.distances[closest]))
    chart.plot(*moment, "o", color=EVADER, mec="white", markersize=9, clip_on=False, zorder=4)
    drawing.finish_distance(chart, scenario)
    name = scenario.pursuers[run.closest_pursuer].name
    whose = f" from {drawing.plain(name)}" if name else ""
    chart.set_title(
        f"Least clearance {max(run.least_clearance, 0.0):.3f} m{whose}, at {moment[0]:.1f} s",
        color=INK, fontsize=11,
    )  # fmt: skip
    plan.set_title(
        f"{_ENDINGS.get(run.outcome, 'Ended after')} {run.duration:.1f} s", color=INK, fontsize=11
    )
    figure.suptitle(
        drawing.plain(title or _headline(scenario, run, policy)),
        color=INK,
        fontsize=14,
        weight="bold",
    )
    drawing.key(figure, scenario, *keys)
    drawing.lay_out(figure)
    drawing.save(figure, path)


def _headline(scenario: Scenario, run: Run, policy: Policy | None) -> str:
    who = "The evader"
    if policy is not None:
        who = "A certified policy" if policy.verdict == "certified" else "An uncertified policy"
    try:
        return (
            f"{who} against the {TITLES[canonical_name(run.pursuer_name)]} {drawing.side(scenario)}"
        )
    except InputError:
        return f"{who} against the {drawing.side(scenario)}"


def _mark_ends(axes: Axes, run: Run) -> None:
    for path, colour in drawing.trails(run):
        axes.plot(*path[0], "o", color=colour, markersize=4, zorder=6)
        earlier = np.flatnonzero(np.hypot(*(path - path[-1]).T) > 0.03 * np.ptp(path, axis=0).max())
        if len(earlier):
            arrow = {
                "arrowstyle": "-|>",
                "color": colour,
                "shrinkA": 0,
                "shrinkB": 0,
                "mutation_scale": 16,
            }
            tip, tail = drawing.xy(path[-1]), drawing.xy(path[earlier[-1]])
            axes.annotate("", tip, tail, arrowprops=arrow, zorder=6)


def plot_batch(path: PathLike, batch: Batch) -> None:
    """A column for each strategy: the recorded games, the worst among them, and their distances."""
    drawing.picture_format(path)
    scenario, count = batch.policy.scenario, len(batch.tallies)
    if count == 1:
        figure = Figure(figsize=(11.0, 5.6))
        grid = figure.subplots(1, 2, squeeze=False).T
    else:
        wide, tall = np.ptp(scenario.arena.bounds, axis=0)
        heights = (3.1 * min(tall / wide, 1.5), 1.9)
        figure = Figure(figsize=(3.4 * count, sum(heights) + 2.3))
        grid = figure.subplots(2, count, sharey="row", gridspec_kw={"height_ratios": heights})
    for column, (name, tally) in enumerate(batch.tallies.items()):
        plan, chart = grid[:, column]
        runs = tally.first + tally.worst
        drawing.draw_arena(plan, scenario)
        if follows_route(batch.policy):
            drawing.draw_route(plan, batch.policy)
        for run in runs:
            drawing.draw_trails(plan, run, 1.0, 0.5)
            drawing.draw_distance(chart, run, 1.0, 0.5)
        worst = min(runs, key=lambda run: run.least_clearance)
        closest = int(worst.distances.argmin())
        drawing.draw_encounter(plan, scenario, worst.evader[closest], worst.pursuers[:, closest])
        plan.set_title(f"{TITLES[name]}: won {tally.won} of {tally.games}", color=INK, fontsize=11)
    for column, (plan, chart) in enumerate(grid.T):
        drawing.finish_distance(chart, scenario)
        if column:
            plan.set_ylabel("")
            chart.set_ylabel("")
    keys: list[Line2D | Patch] = [drawing.capture_key("capture disc at closest approach")]
    if not batch.all_won:
        keys.append(Line2D([], [], color=INK, marker="x", ls="", label="game lost"))
    drawing.key(figure, scenario, *keys)
    title = f"Verdict {batch.policy.verdict}: {batch.driver}, {batch.world} world"
    figure.suptitle(title, color=INK, fontsize=13, weight="bold")
    drawing.lay_out(figure)
    drawing.save(figure, path)
