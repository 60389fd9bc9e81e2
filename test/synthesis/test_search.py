"""Whole searches: unusual games, games that cannot be certified, and searches cut short."""

import numpy as np
import pytest

from pe_density_ros import InputError, Settings, load_policy, scenario_from_parameters, synthesize

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

ROBOT = {"evader.model": "turtlebot3_burger", "evader.max_speed": None}
EXIT = {"target.kind": "exit", "target.center": [2, 0], "target.radius": 0.7}
POLYGON = {"arena.radius": None, "arena.center": None}
POLYGON["arena.vertices"] = [-2, -1.6, 2, -1, 2, 1.2, -2, 2]


def game(change=(), scale=1.0, center=(0.0, 0.0)):
    """An easy game, with every length and speed scaled, and moved to `center`."""
    places = {
        "arena.center": (0, 0),
        "target.center": (1, 0),
        "evader.start": (-0.6, 0),
        "pursuer.start": (-0.5, 1.4),
    }
    sizes = {
        "arena.radius": 2,
        "target.radius": 0.5,
        "capture_radius": 0.2,
        "evader.start_radius": 0.05,
        "evader.max_speed": 0.2,
        "pursuer.start_radius": 0.05,
        "pursuer.max_speed": 0.04,
    }
    keys = {key: (center + scale * np.array(place)).tolist() for key, place in places.items()}
    return scenario_from_parameters(keys | {k: scale * v for k, v in sizes.items()} | dict(change))


def first_proof(scenario):
    """The policy as it stands when the search turns to widening a certified region."""
    said = [""]
    return synthesize(
        scenario,
        progress=lambda _, text: said.append(text),
        cancel=lambda: said[-1].startswith("widening"),
    )


def assert_wins(policy):
    """Follow the steered point from the start disc's edge, against all pursuers at once."""
    assert policy.verdict == "certified", policy.report["summary"]
    scenario, bound = policy.scenario, policy.report["arrival_bound"]
    evader, pursuer, arena, target = (
        scenario.evader, scenario.pursuer, scenario.arena, scenario.target
    )  # fmt: skip
    ahead, ring = evader.offset, np.exp(1j * np.arange(0, 6.2, 0.4))[:, None].view(float)
    states = np.c_[evader.start + (evader.start_radius + ahead) * ring, pursuer.start + 0 * ring]
    assert policy.may_start(states).all()
    for time in np.linspace(0, bound, 500):
        e = states[:, :2]
        threat = pursuer.start_radius + pursuer.max_speed * time + scenario.capture_radius
        assert (np.hypot(*(e - pursuer.start).T) > threat + ahead).all()
        won, depth = target.distance(e) <= -ahead, arena.wall_clearance(e)
        assert (won | (depth > ahead)).all()
        states = states[~(won & (depth <= -ahead) if target.kind == "exit" else won)]
        if not len(states):
            return
        states[:, :2] += evader.dynamics.velocity(states[:, :2], policy.velocity(states)) * (
            bound / 499
        )
    pytest.fail("the evader did not arrive within the reported bound")


def reloaded(policy, directory):
    policy.save(directory / "policy.json")
    loaded = load_policy(directory / "policy.json")
    assert loaded.report == policy.report
    return loaded


@pytest.fixture(scope="module")
def easy():
    return first_proof(game())


def test_the_same_input_gives_the_same_policy(easy):
    assert first_proof(game()).to_json() == easy.to_json()


@pytest.mark.parametrize(
    ("scale", "center"),
    [(1e-3, (0, 0)), (1e3, (-5e3, 2e3)), (1, (691_000.3, 5_335_000.7))],
    ids=["millimetres", "kilometres", "UTM"],
)
def test_place_and_scale_do_not_matter(easy, scale, center, tmp_path):
    policy = reloaded(first_proof(game(scale=scale, center=center)), tmp_path)
    assert_wins(policy)
    assert policy.report["arrival_bound"] == pytest.approx(easy.report["arrival_bound"], rel=0.25)


def test_a_small_game_in_a_huge_arena_gets_a_window():
    policy = first_proof(game({"arena.radius": 500}))
    assert_wins(policy)
    assert max(policy.certificates[0].frame.half) < 5
    assert not policy.certified([[-20, 0, -0.5, 1.4]]).any()


@pytest.mark.parametrize(
    "change",
    [
        ROBOT | EXIT | {"evader.start": [0.3, 0]},
        ROBOT | EXIT | POLYGON | {"evader.start": [0.3, 0]},
        ROBOT | {"pursuer.max_speed": 0, "pursuer.start_radius": 0},
        {"evader.start": [1, 0], "evader.start_radius": 0},
        {"speed_norm": "box", "loop.delay": 0.1, "loop.pose_noise": 0.01},
    ],
    ids=["robot exit", "polygon exit", "still pursuer", "start in the target", "late noisy box"],
)
def test_unusual_games(change, tmp_path):
    policy = reloaded(first_proof(game(change)), tmp_path)
    assert_wins(policy)
    assert "tightest" not in policy.report


def test_a_pursuer_with_dynamics_stays_in_the_region(tmp_path):
    drift = {"pursuer.drift": ["0.005*y", "-0.005*x"], "pursuer.max_speed": 0.03}
    policy, rng = reloaded(first_proof(game(drift)), tmp_path), np.random.default_rng(0)
    scenario = policy.scenario
    assert policy.verdict == "certified"
    inputs = 0.03 * np.exp(2j * np.pi * rng.random((100, 1))).view(float)
    states = np.tile([*scenario.evader.start, *scenario.pursuer.start], (100, 1))
    while scenario.target.distance(states[0, :2]) > 0:
        assert policy.certified(states).all()
        chase = scenario.pursuer.dynamics.velocity(states[:, 2:], inputs)
        states = states + 0.1 * np.c_[policy.velocity(states), chase]


def test_cover_reaches_the_places_that_only_see_a_door_aslant(tmp_path):
    scenario = game(EXIT | {"target.radius": 0.4})
    policy = reloaded(synthesize(scenario, cover=True, degree=6), tmp_path)
    rim = 1.9 * np.exp(1j * np.array([-0.6, 0.6, -0.45, 0.45]))[:, None].view(float)
    states = np.c_[rim, np.tile([-1.5, 0.0], (len(rim), 1))]
    assert policy.certified(states).all() and not synthesize(scenario).certified(states).any()
    for _ in range(1000):
        states = states[scenario.arena.wall_clearance(states[:, :2]) > 0]
        if not len(states):
            return
        assert policy.certified(states).all()
        states[:, :2] += 0.02 * policy.velocity(states)
        out = scenario.arena.wall_clearance(states[:, :2]) <= 0
        assert (scenario.target.distance(states[out, :2]) < 0).all()
    pytest.fail("the evader did not get out")


def test_an_unknown_game_says_what_to_change(tmp_path):
    # The pursuer blocks the way, but is too small to guard all of the target: no proof of loss.
    scenario = game({"pursuer.start": [0.1, 0.1], "pursuer.max_speed": 0.15})
    policy = reloaded(synthesize(scenario, degree=4), tmp_path)
    assert policy.verdict == "unknown"
    assert (policy.certified_pursuer_speed or 0) < 0.15
    assert f"tightest condition is '{policy.report['tightest']}'" in policy.report["summary"]
    assert any(key in policy.report["summary"] for key in ("pursuer.max_speed", "the target"))


@pytest.mark.parametrize(
    ("change", "key"),
    [
        ({"evader.start": [-1.94, 0]}, "evader.start"),
        ({"loop.delay": 5}, "loop."),
        ({"target.radius": 0.012}, "target.radius"),
    ],
)
def test_margins_that_leave_no_room_are_named(change, key, tmp_path):
    policy = reloaded(synthesize(game(ROBOT | change)), tmp_path)
    assert (policy.verdict, policy.certified_pursuer_speed) == ("unknown", None)
    assert key in policy.report["summary"]


def interrupt():
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    "stop",
    [{"cancel": lambda: True}, {"cancel": interrupt}, {"time_budget": 1e-9}],
    ids=["cancel", "Ctrl-C", "budget"],
)
def test_stopping_at_once_gives_a_best_effort(stop, tmp_path):
    policy = reloaded(synthesize(game(), **stop), tmp_path)
    assert (policy.verdict, policy.certified_pursuer_speed) == ("unknown", None)
    assert ("budget" if "time_budget" in stop else "interrupted") in policy.report["summary"]
    assert policy.velocity([[-0.6, 0, -0.5, 1.4]])[0, 0] > 0.1


def test_ctrl_c_keeps_the_proof_so_far(easy, tmp_path):
    fractions = []

    def progress(fraction, text):
        fractions.append(fraction)
        if text.startswith("widening"):
            interrupt()

    policy = reloaded(synthesize(game(), progress=progress), tmp_path)
    assert_wins(policy)
    assert policy.report["interrupted"]
    assert policy.to_json() == easy.to_json()
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("method", "best"), ("solver", None), ("cover", "yes"), ("time_budget", 0),
        ("time_budget", float("nan")), ("time_budget", "60"), ("degree", 3), ("degree", 8.5),
        ("degree", 10**400), ("threads", True), ("threads", None), ("alpha", float("inf")),
        ("rho_degree", 11), ("psi_degree", -2), ("degre", 8),
    ],
    ids=lambda value: str(value)[:12],
)  # fmt: skip
def test_bad_settings_are_named(name, value):
    with pytest.raises(InputError, match=name):
        synthesize(game(), Settings(), **{name: value})


def test_a_path_is_not_a_scenario():
    with pytest.raises(InputError, match="load_scenario"):
        synthesize("burger.yaml")
