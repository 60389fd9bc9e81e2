"""Work that the simulator skips or shares must not change a game."""

import numpy as np
import pytest
from standins import EXIT, ROOM, Straight, game, several, walled

from pe_density_ros.sim import referee
from pe_density_ros.sim.points import play_points
from pe_density_ros.sim.pursuers import NAMES, team
from pe_density_ros.sim.referee import OUTCOMES, PLAYING, Referee, judge
from pe_density_ros.sim.starts import draw_starts

GAMES = {
    "open": lambda: game(),
    "exit": lambda: game(ROOM, EXIT),
    "two pursuers": lambda: game(ROOM, several(a=(0.0, 1.0), b=(0.0, -1.0))),
    "map": lambda: walled("map"),
    "drawn": lambda: walled("drawn"),
}


@pytest.mark.parametrize("make", GAMES.values(), ids=GAMES)
def test_the_referee_decides_as_if_it_looked_closely_at_every_move(make, monkeypatch):
    scenario, rng = make(), np.random.default_rng(0)
    width = 2 + 2 * len(scenario.pursuers)
    steps = rng.normal(0, 0.03, (40, 60, width)) + rng.normal(0, 0.03, (40, 1, width))
    walks = rng.uniform(-1.4, 1.4, (40, 1, width)) + steps.cumsum(1)
    moves = walks[:, :-1].reshape(-1, width), walks[:, 1:].reshape(-1, width)
    quick, referees = judge(scenario, *moves), [Referee(scenario) for _ in walks]
    for each, walk in zip(referees, walks):
        for time, state in enumerate(walk):
            each.observe(time, *state.reshape(-1, 2))

    monkeypatch.setattr(referee, "_CLEAR", np.inf)
    exact = judge(scenario, *moves)
    assert np.array(quick) == pytest.approx(np.array(exact), abs=1e-12)
    for each, outcomes, shares, clearances in zip(referees, *np.reshape(exact, (3, 40, -1))):
        last = min([*np.flatnonzero(outcomes != PLAYING), len(outcomes) - 1])
        assert each.outcome == (
            None if outcomes[last] == PLAYING else OUTCOMES[int(outcomes[last])]
        )
        assert each.least_clearance == pytest.approx(clearances[: last + 1].min(), abs=1e-12)
        assert each.run().duration == pytest.approx(last + shares[last])
    assert len({each.outcome for each in referees}) > 2


def test_teams_play_together_as_they_do_alone():
    policy = Straight(game(ROOM, {"pursuer.start": [-0.4, 0.6]}))
    starts = draw_starts(policy, "edges", 2, np.random.default_rng(0))
    speeds = (0.06, 0.06, 0.02, 0.06, 0.06)
    teams = [team(name, policy.scenario, None, speed) for name, speed in zip(NAMES, speeds)]
    together = play_points(policy, teams, starts, 20.0, bare=True)
    alone = [run for each in teams for run in play_points(policy, [each], starts, 20.0, bare=True)]
    assert len({run.duration for run in together}) > 2
    for one, other in zip(together, alone, strict=True):
        assert one.outcome == other.outcome
        assert one.pursuer == pytest.approx(other.pursuer, abs=1e-9)
