"""The fit's analytic derivatives against finite differences."""

from dataclasses import replace

import numpy as np
import pytest

from pe_density_ros import load_scenario
from pe_density_ros.files import data_path
from pe_density_ros.game.geometry import Disc
from pe_density_ros.proof.frame import Frame
from pe_density_ros.sos import basis
from pe_density_ros.synthesis.needs import Draft, needs
from pe_density_ros.synthesis.samples import Points, sample
from pe_density_ros.synthesis.stage import Stage
from pe_density_ros.synthesis.threat import Threat

DEGREE, STEP = 4, 1e-7


@pytest.mark.parametrize("floor", [(0, 0, 0), (0.1, 0.3, -0.6)], ids=["flat", "floor"])
@pytest.mark.parametrize("name", ["current", "paper_middle", "van_der_pol", "room"])
def test_derivatives(name, floor):
    scenario, rng = load_scenario(data_path("config", f"{name}.yaml")), np.random.default_rng(0)
    point = replace(scenario.evader, model="point", robot=None)
    scenario = replace(scenario, evader=point)
    around = Frame.around(scenario.arena)
    stage = Stage(scenario, Frame(around.center, (around.half[0], 0.7 * around.half[1])))
    threat = Threat.of(scenario, Disc(scenario.pursuer.start, 0.1), scenario.pursuer.max_speed)
    sets = sample(stage, threat, DEGREE, 12, True)
    sets["start"] = Points.at(stage, stage.around(stage.start(3.0)[0]), DEGREE)
    coefficients, change = rng.normal(size=(2, 4, basis.size(2, DEGREE))) / 3

    def measure(step=0.0, steepest=5.0):
        draft = Draft(coefficients + step * change, steepest)
        return needs(stage, stage.pace(threat), 0.1, np.array(floor, float), sets, draft)

    found = measure()
    assert {need.name for need in found} == {"flow", "capture", "speed", "wall", "smooth", "start"}
    others = measure(STEP), measure(-STEP), measure(steepest=5.01), measure(steepest=4.99)
    for need, ahead, behind, steeper, flatter in zip(found, *others):
        rows = np.flatnonzero(ahead.values != behind.values)  # a need is constant where it is moot
        assert len(rows) > 0.8 * len(need.values)
        slope = sum(
            np.broadcast_to(partial, need.values.shape)[rows]
            * (sets[need.where].basis(rows, order) @ change[index])
            for (index, order), partial in need.partials.items()
        )
        expected = (ahead.values - behind.values)[rows] / (2 * STEP)
        np.testing.assert_allclose(slope, expected, rtol=1e-4, atol=1e-5, err_msg=need.name)

        # The bound's effect on the slip is taken from a table, so this is only close.
        slope = np.broadcast_to(need.by_steepest, need.values.shape)[rows]
        expected = (steeper.values - flatter.values)[rows] / 0.02
        assert np.median(abs(slope - expected)) <= 0.3 * np.median(abs(expected)) + 1e-9
