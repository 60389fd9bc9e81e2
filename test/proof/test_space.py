"""The proof's sets against plain geometry, in frames that hold, cut or miss parts of the arena."""

import numpy as np
import pytest

from pe_density_ros import ProofError, scenario_from_parameters
from pe_density_ros.game.scenario import by_lookahead
from pe_density_ros.proof.frame import Frame
from pe_density_ros.proof.margins import point_noise
from pe_density_ros.proof.space import clearance, space, whole

ARENAS = {
    "disc": {"radius": 2.0, "center": [0.1, 0.0]},
    "room": {"vertices": [-2, -1.5, 2, -1.5, 2, 1.5, -2, 1.5], "obstacles": [0, 1.3, 0.4]},
    "wedge": {"vertices": [-2, -1.5, 2.2, 0, -2, 1.5], "obstacles": [0, 0, 0.2, 1.5, 0.2, 0.1]},
}
EVADERS = {"point": {"max_speed": 0.2}, "robot": {"model": "turtlebot3_burger"}}


def game(arena, evader, kind, radius=0.8):
    scenario = scenario_from_parameters(
        {
            "arena": ARENAS[arena],
            "target": {"center": [1.9, 0.1], "radius": radius, "kind": kind},
            "capture_radius": 0.2,
            "evader": {"start": [-1.0, -0.5], **EVADERS[evader]},
            "pursuer": {"start": [-1.0, 0.5], "max_speed": 0.05},
        }
    )
    return by_lookahead(scenario)


def sets_of(scenario, frame):
    return space(scenario, frame, clearance(scenario), clearance(scenario))


@pytest.fixture(
    params=[(a, e, k) for a in ARENAS for e in EVADERS for k in ("disc", "exit")], ids=str
)
def scenario(request):
    return game(*request.param)


def frames(scenario):
    rng = np.random.default_rng(0)
    yield whole(scenario)
    yield Frame((1.9, 0.1), (0.3, 1.2))
    yield Frame((0.0, 0.0), (2.0, 1.5))
    for _ in range(4):
        yield Frame(tuple(rng.uniform(-0.7, 0.7, 2)), tuple(rng.uniform(0.6, 3, 2)))
    for turn in (0.3, -2.5):
        yield Frame((0.8, 0.1), (1.7, 0.6), turn)


def allowed(scenario, frame, points):
    """Where the steered point may be, from distances alone."""
    arena, margin = scenario.arena, float(clearance(scenario))
    depth = arena.wall_clearance(points)
    inside = depth >= margin
    if scenario.target.kind == "exit":
        inside |= (depth >= -margin) & (scenario.target.distance(points) <= -margin)
    for obstacle in arena.obstacles:
        inside &= obstacle.distance(points) >= margin
    return inside & (abs(frame.to_box(points)) <= 1).all(1)


def within(where, z):
    return np.all([np.ones(len(z), bool), *(g(z) >= -1e-7 for g in where)], 0)


def test_the_sets_hold_every_place_and_measurement(scenario):
    rng, noise = np.random.default_rng(1), float(point_noise(scenario))
    for frame in frames(scenario):
        sets, points = sets_of(scenario, frame), rng.uniform(-2.5, 2.5, (5000, 2))
        points = points[allowed(scenario, frame, points)]
        z = frame.to_box(points)
        assert within(sets.free, z).all()
        playing = scenario.target.distance(points) > -float(clearance(scenario))
        assert within(sets.unfinished, z[playing | (scenario.target.kind == "exit")]).all()
        angles = rng.uniform(0, 2 * np.pi, len(z))
        measured = frame.to_box(points + noise * np.c_[np.cos(angles), np.sin(angles)])
        assert within(sets.seen, measured.clip(-1, 1)).all()


def test_every_way_out_is_a_wall_or_a_win(scenario):
    rng, margin, met = np.random.default_rng(2), float(clearance(scenario)), 0
    for frame in frames(scenario):
        inside = frame.to_world(rng.uniform(-1, 1, (6000, 2)))
        outside = inside + rng.normal(size=inside.shape) * 0.4
        crossing = allowed(scenario, frame, inside) & ~allowed(scenario, frame, outside)
        inside, outside = inside[crossing], outside[crossing]
        for _ in range(32):
            middle = (inside + outside) / 2
            kept = allowed(scenario, frame, middle)[:, None]
            inside, outside = np.where(kept, middle, inside), np.where(kept, outside, middle)

        explained = scenario.target.distance(inside) <= -margin
        if scenario.target.kind == "exit":
            explained &= scenario.arena.wall_clearance(inside) < 1e-7 - margin
        z, beyond = frame.to_box(inside), frame.to_box(outside)
        for wall in sets_of(scenario, frame).walls:
            on = (abs(wall.barrier(z)) < 1e-7) & within(wall.where, z)
            slope = np.hypot(*(part(z[on]) for part in frame.gradient(wall.barrier)))
            np.testing.assert_allclose(slope, float(wall.slope), rtol=1e-5)
            explained |= on & (wall.barrier(beyond) < wall.barrier(z))
        assert explained.all()
        met += len(z)
    assert met > 1000


def test_walls_have_their_own_names(scenario):
    for frame in frames(scenario):
        names = [wall.name for wall in sets_of(scenario, frame).walls]
        assert len(set(names)) == len(names)


def test_a_target_smaller_than_the_margins():
    scenario = game("disc", "robot", "disc", radius=0.101)
    with pytest.raises(ProofError, match=r"target\.radius"):
        sets_of(scenario, whole(scenario))
