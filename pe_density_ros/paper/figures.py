"""The paper's figures, drawn from policies of either method."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image

from pe_density_ros.control.motion import start_state
from pe_density_ros.errors import InputError
from pe_density_ros.files import PathLike, check_writable, write_atomic
from pe_density_ros.game.geometry import Array
from pe_density_ros.paper.rescale import play_on_robot, speed_up
from pe_density_ros.plots import density, drawing
from pe_density_ros.plots.animation import Camera, contents, gif
from pe_density_ros.plots.drawing import FAINT, INK
from pe_density_ros.plots.games import plot_run
from pe_density_ros.sim.batch import play_points, seeded
from pe_density_ros.sim.pursuers import team
from pe_density_ros.sim.referee import time_limit
from pe_density_ros.sim.results import Batch, Tally
from pe_density_ros.sim.run import Run
from pe_density_ros.sim.starts import draw_starts
from pe_density_ros.sim.strategies import TITLES, canonical_name

if TYPE_CHECKING:
    from pe_density_ros.policy.policy import Policy

METHOD_TITLES = {"certified": "the default method", "paper": "the paper's program"}

_RUNS = 20
_FRAMES = 48
_AT_START = "#b07cc6"


class _Game(NamedTuple):
    """The game from the start centres, and a batch from all over the start discs."""

    run: Run
    batch: Batch

    @property
    def title(self) -> str:
        name, policy = self.run.pursuer_name, self.batch.policy
        tally = self.batch.tallies[name]
        proved, played = policy.certified_pursuer_speed, self.batch.pursuer_speed
        proof = "nothing proved" if proved is None else f"proved for {proved:.3g} m/s"
        helped = "; with the fallback" if tally.uncovered and not self.batch.bare else ""
        degree = f", degree {policy.paper.degree}" if policy.paper else ""
        return (
            f"Policy from {METHOD_TITLES[policy.method]}{degree}\n"
            f"{TITLES[name].capitalize()} pursuer at {played:g} m/s: won {tally.won} of "
            f"{tally.games}\n{proof} (verdict: {policy.verdict}){helped}"
        )


def paper_figures(
    policies: Mapping[str, Policy],
    directory: PathLike,
    *,
    burger: bool = False,
    animate: bool = True,
    seed: int = 0,
    bare: bool | None = None,
    progress: Callable[[float, str], None] | None = None,
) -> dict[str, Any]:
    """Play each policy against the pursuer that it is keyed by, and draw the games side by side.

    Writes `trajectories.png`, `distance.png`, `animation.gif`, and with `burger` a picture of
    each game on the simulated robot. By default the policy drives `bare`, as in the paper;
    an uncertified one of our own method that loses that way is shown with its fallback, and
    labelled so. Returns the files and the results, as JSON values.
    """
    if not policies:
        raise InputError("there is no game to draw")
    if any(policy.scenario.other_pursuers for policy in policies.values()):
        raise InputError("the paper's figures show one pursuer; for several, use simulate --plot")
    folder = _folder(directory)
    report = progress or (lambda fraction, text: None)
    games: dict[str, _Game] = {}
    for index, (spelling, policy) in enumerate(policies.items()):
        name = canonical_name(spelling)
        report(0.4 * index / len(policies), f"playing against the {TITLES[name]} pursuer")
        games[name] = _play(policy, name, seed, bare is not False)
        best_effort = policy.method != "paper" and policy.verdict != "certified"
        if bare is None and best_effort and not games[name].batch.all_won:
            games[name] = _play(policy, name, seed, False)

    report(0.4, "drawing")
    files = [folder / "trajectories.png", folder / "distance.png"]
    drawing.save(_trajectories(list(games.values())), files[0])
    drawing.save(_distances(list(games.values())), files[1])
    if animate:
        report(0.5, "animating")
        files.append(folder / "animation.gif")
        write_atomic(files[-1], gif(_frames(list(games.values()))))
    results = {name: game.batch.to_dict() for name, game in games.items()}
    won = all(game.batch.all_won for game in games.values())
    for name, game in games.items() if burger else ():
        report(0.8, f"playing against the {TITLES[name]} pursuer on the Burger")
        policy = game.batch.policy
        run, factor = play_on_robot(policy, name, bare=game.batch.bare), speed_up(policy.scenario)
        files.append(folder / f"burger_{name}.png")
        title = (
            f"The {TITLES[name]} game on simulated Burgers, {factor:.1f} times faster, "
            f"by {METHOD_TITLES[policy.method]}"
        )
        plot_run(files[-1], policy.scenario, run, title=title)
        results[name]["burger"] = {
            "outcome": run.outcome,
            "least_clearance": run.least_clearance,
            "duration": run.duration,
            "speed_up": factor,
        }
        won &= run.outcome == "reached"
    report(1.0, "done")
    return {"files": [str(file) for file in files], "games": results, "all_won": won}


def _folder(directory: PathLike) -> Path:
    try:
        folder = Path(directory).expanduser()
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"cannot make the folder {directory}: {error}") from None
    check_writable(folder / "trajectories.png")
    return folder


def _play(policy: Policy, name: str, seed: int, bare: bool) -> _Game:
    scenario, tally = policy.scenario, Tally()
    starts = draw_starts(policy, "discs", _RUNS, seeded(seed))
    starts = np.vstack([np.append(start_state(scenario), 0.0), starts])
    limit, speed = time_limit(scenario, policy), scenario.fastest_pursuer
    central, *others = play_points(policy, [team(name, scenario, policy)], starts, limit, bare)
    for run in others:
        tally.add(run)
    batch = Batch(policy, {name: tally}, "point", "discs", bare, int(seed), speed, limit, None)
    return _Game(central, batch)


def _panels(games: list[_Game], height: float) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(5.6 * max(len(games), 2), height))
    return figure, list(figure.subplots(1, len(games), squeeze=False)[0])


def _draw_moment(axes: Axes, game: _Game, evader: Array, pursuer: Array) -> None:
    """The players, and the policy's field and ρ̄ = 0 contour for the pursuer where it stands."""
    policy = game.batch.policy
    density.draw_field(axes, policy, pursuer, FAINT)
    density.draw_zero_contour(axes, policy, pursuer, INK)
    drawing.draw_encounter(axes, policy.scenario, evader, pursuer)


def _draw_arena(axes: Axes, game: _Game) -> None:
    drawing.draw_arena(axes, game.batch.policy.scenario)
    axes.set_title(game.title, color=INK, fontsize=11)


def _finish(figure: Figure, game: _Game, *more: Line2D) -> None:
    drawing.key(
        figure,
        game.batch.policy.scenario,
        drawing.capture_key("capture disc"),
        Line2D([], [], color=INK, ls=":", label="start discs"),
        *more,
        density.field_key(FAINT),
    )
    drawing.lay_out(figure)


def _trajectories(games: list[_Game]) -> Figure:
    figure, panels = _panels(games, 6.2)
    for axes, game in zip(panels, games, strict=True):
        closest = int(game.run.distances.argmin())
        _draw_arena(axes, game)
        _draw_moment(axes, game, game.run.evader[closest], game.run.pursuer[closest])
        density.draw_zero_contour(axes, game.batch.policy, game.run.pursuer[0], _AT_START)
        for run in game.batch.runs:
            drawing.draw_trails(axes, run, 0.6, 0.22)
        drawing.draw_trails(axes, game.run)
    _finish(
        figure,
        games[0],
        density.contour_key(_AT_START, " at the start"),
        density.contour_key(INK, " at closest approach"),
    )
    return figure


def _distances(games: list[_Game]) -> Figure:
    figure, panels = _panels(games, 4.0)
    for axes, game in zip(panels, games, strict=True):
        for run in game.batch.runs:
            drawing.draw_distance(axes, run, 0.6, 0.22)
        drawing.draw_distance(axes, game.run)
        drawing.finish_distance(axes, game.batch.policy.scenario)
        axes.set_title(game.title, color=INK, fontsize=11)
    figure.tight_layout()
    return figure


def _frames(games: list[_Game]) -> Iterator[Image.Image]:
    """The games on one clock."""
    figure, panels = _panels(games, 6.2)
    figure.set_dpi(80)
    for axes, game in zip(panels, games, strict=True):
        _draw_arena(axes, game)
    _finish(figure, games[0], density.contour_key(INK))
    camera, arenas = Camera(figure, panels), {each for axes in panels for each in contents(axes)}
    for time in np.linspace(0.0, max(game.run.duration for game in games), _FRAMES):
        for axes, game in zip(panels, games, strict=True):
            run, upto = game.run, int(np.searchsorted(game.run.times, time)) + 1
            evader, pursuer = run.evader[:upto], run.pursuer[:upto]
            for artist in set(contents(axes)) - arenas:
                artist.remove()
            _draw_moment(axes, game, evader[-1], pursuer[-1])
            outcome = run.outcome if upto >= len(run.times) else "reached"
            drawing.draw_trails(axes, Run(run.times[:upto], evader, pursuer, outcome, 0.0))
            clock = f"{min(time, run.duration):.0f} s"
            axes.text(0.02, 0.98, clock, transform=axes.transAxes, va="top", color=INK)
        yield camera.frame()
