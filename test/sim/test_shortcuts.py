"""Work that the simulator skips or shares must not change a game."""

import numpy as np
import pytest
from standins import EXIT, ROOM, game, several, walled

from pe_density_ros.sim import referee
from pe_density_ros.sim.referee import OUTCOMES, PLAYING, Referee, judge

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
