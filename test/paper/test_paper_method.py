"""The paper's printed program, at degrees low enough to solve in a second or two."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from pe_density_ros import load_scenario, synthesize
from pe_density_ros.control.command import State
from pe_density_ros.control.controller import Controller
from pe_density_ros.errors import InputError, ProofError
from pe_density_ros.files import data_path
from pe_density_ros.paper import printed
from pe_density_ros.paper.law import PaperLaw
from pe_density_ros.paper.program import paper_policies
from pe_density_ros.policy.file import parse_policy, restore_policy
from pe_density_ros.scenarios.parameters import scenario_from_parameters, scenario_to_parameters
from pe_density_ros.settings import Settings
from pe_density_ros.sim.batch import simulate
from pe_density_ros.sos import basis
from pe_density_ros.sos.polynomial import Polynomial
from pe_density_ros.sos.solvers import choose
from pe_density_ros.synthesis.budget import Budget

LOW = {"method": "paper", "rho_degree": 4, "psi_degree": 4}


def packaged(name, **changes):
    parameters = scenario_to_parameters(load_scenario(data_path("config", f"{name}.yaml")))
    return scenario_from_parameters(
        parameters | {k.replace("__", "."): v for k, v in changes.items()}
    )


@pytest.fixture(scope="module")
def middle():
    return synthesize(packaged("paper_middle"), **LOW)


@pytest.fixture(scope="module")
def robot():
    return synthesize(packaged("burger"), **LOW)


def states_in(scenario, count):
    arena = scenario.arena.disc
    points = np.random.default_rng(0).uniform(-1, 1, (4 * count, 2))
    return (arena.center + arena.radius * points[np.hypot(*points.T) < 1])[: 2 * count].reshape(
        -1, 4
    )


def test_the_divergence_condition_is_that_of_the_rational_density():
    """Against finite differences of ∇·(ψ̄, ρ̄w)/V^α, for a constant w at a corner of its box."""
    scenario, rng, alpha = packaged("paper_tail"), np.random.default_rng(1), 3.0
    rho, *psi = rng.normal(size=(3, basis.size(4, 3)))
    named = dict(zip(printed.LAW, (Polynomial.from_chebyshev(4, c) for c in (rho, *psi))))
    named |= {"y_x": named["rho"].diff(2), "y_y": -named["rho"].diff(3)}
    *_, divergence = printed.conditions(scenario, alpha, named)
    w, points = np.array([-1, 1]) * 0.01 / 0.015, rng.uniform(-0.5, 0.5, (20, 4))

    def v(z):
        return ((z[:, :2] - np.divide(scenario.target.center, 4)) ** 2).sum(1)

    def flux(z, axis):
        return basis.evaluate([*psi, w[0] * rho, w[1] * rho][axis], z) / v(z) ** alpha

    steps = enumerate(1e-6 * np.eye(4))
    expected = sum(flux(points + h, k) - flux(points - h, k) for k, h in steps) / 2e-6
    assert divergence.value(points) == pytest.approx(
        expected * v(points) ** (alpha + 1) / alpha, abs=1e-5
    )


def test_it_proves_nothing_and_says_how_far_it_is(middle):
    assert (middle.method, middle.verdict) == ("paper", "unknown")
    assert middle.certified_pursuer_speed is None
    assert not middle.certified(states_in(middle.scenario, 200)).any()
    bounds = middle.paper.bounds
    assert len(bounds) == 13
    assert bounds[middle.report["tightest"]] == min(bounds.values()) < 0
    assert all((name in middle.report["summary"]) == (bound <= 0) for name, bound in bounds.items())


def test_a_lost_game_stays_lost():
    policy = synthesize(packaged("paper_tail"), method="paper", rho_degree=3, psi_degree=2)
    assert parse_policy(policy.to_json()).verdict == "lost"
    assert [len(policy.paper.polynomials[name]) for name in printed.LAW] == [35, 15, 15]


def test_zero_does_not_solve_it(middle):
    states = states_in(middle.scenario, 3000)
    assert middle.density(states).mean() == pytest.approx(1, abs=0.15)
    assert np.median(abs(middle.velocity(states)).max(1)) > 0.5 * middle.scenario.evader.max_speed


@pytest.mark.parametrize("which", ["middle", "robot"])
def test_each_bound_is_below_the_sampled_values_and_near_them(request, which):
    policy, rng = request.getfixturevalue(which), np.random.default_rng(0)
    points = states_in(packaged("paper_middle"), 20_000) / 4
    points[:3000] = np.r_[policy.scenario.evader.start, policy.scenario.pursuer.start]
    points[:3000] = points[:3000] / policy.scenario.arena.size + rng.uniform(-0.06, 0.06, (3000, 4))
    for condition in policy.paper.conditions(policy.scenario):
        moved = points.copy()
        for wall, part in (("evader wall", moved[:, :2]), ("pursuer wall", moved[:, 2:])):
            if condition.name == wall:
                radius = np.sqrt(condition.where[0](np.zeros((1, 4))))
                part *= radius / np.hypot(*part.T)[:, None]
        inside = moved[np.all([g(moved) > -1e-9 for g in condition.where], 0)]
        norm = np.sqrt(sum(part(inside) ** 2 for part in condition.norm))
        values = condition.value(inside) - norm
        bound = policy.paper.bounds[condition.name]
        assert bound <= values.min(), condition.name
        assert bound > min(0, values.min() - 0.1 * np.ptp(values) - 0.05), condition.name


def test_the_file_keeps_the_law_and_its_bounds(middle):
    states = states_in(middle.scenario, 50)
    for copy in (parse_policy(middle.to_json()), restore_policy(middle.without_proof().to_json())):
        assert copy.paper.bounds == middle.paper.bounds
        assert (copy.velocity(states) == middle.velocity(states)).all()


@pytest.mark.parametrize(
    ("path", "change", "error", "words"),
    [
        ("paper.bounds.capture", lambda v: v + 1e-3, ProofError, "'capture' fails"),
        ("paper.polynomials.rho", lambda v: [v[0] + 0.01, *v[1:]], ProofError, "fails"),
        ("paper.alpha", lambda v: v / 2, ProofError, "'divergence' fails"),
        ("paper.bounds", lambda v: dict(list(v.items())[1:]), ProofError, "differ in 'start'"),
        ("paper.evidence", lambda v: {}, ProofError, "no evidence"),
        ("scenario", lambda v: v | {"pursuer.max_speed": 0.02}, ProofError, "'divergence' fails"),
        ("scenario", lambda v: v | {"speed_norm": "euclidean"}, ProofError, "multipliers"),
        ("certified_pursuer_speed", lambda v: 0.001, ProofError, "no certificate"),
        ("paper.polynomials.rho", lambda v: v[:-1], InputError, "polynomials.rho"),
        ("paper.polynomials.rho", lambda v: [0.0] * basis.size(4, 11), InputError, "at most 1001"),
        ("paper.polynomials", lambda v: {"rho": v["rho"]}, InputError, "psi_x"),
        ("paper.bounds", lambda v: v | {"\x1b[2J": 0}, InputError, "plain names"),
        ("paper.bounds.start", lambda v: "1", InputError, "must be a number"),
        ("paper.evidence.start", lambda v: [{"rows": [[0]] * 300}], InputError, "at most 252"),
        ("paper", lambda v: None, InputError, "policy.paper must be an object"),
    ],
)
def test_a_changed_file_is_refused(middle, path, change, error, words):
    node = document = json.loads(middle.to_json())
    *parents, last = path.split(".")
    for key in parents:
        node = node[key]
    node[last] = change(node[last])
    with pytest.raises(error, match=words):
        parse_policy(json.dumps(document))


def test_the_control_is_guarded_where_the_density_vanishes(middle):
    """With ρ̄ = ex and a constant ψ̄, the plain quotient would blow up and then turn round."""
    law = PaperLaw(18, {"rho": np.eye(5)[4], "psi_x": np.array([0.1]), "psi_y": np.array([0.0])})
    states = np.array([[ex, 0, 0, 0] for ex in (2, 1e-300, 0, -2, 1e90)])
    assert np.isfinite(law.velocity(middle.scenario, states)).all()
    shares = replace(middle, paper=law).velocity(states) / middle.scenario.evader.max_speed
    assert shares == pytest.approx(np.c_[[0.2, 1, 1, 1, 0.1], np.zeros(5)])


def test_moving_and_scaling_the_world_changes_nothing(middle):
    def moved(point):
        return [2 * point[0] + 8, 2 * point[1] - 4]

    given = scenario_to_parameters(middle.scenario)
    changes = {k: moved(v) for k, v in given.items() if k.endswith((".center", ".start"))}
    changes |= {k: 2 * v for k, v in given.items() if k.endswith(("radius", "max_speed"))}
    other = synthesize(scenario_from_parameters(given | changes), **LOW)
    states = states_in(middle.scenario, 50)
    assert other.density(2 * states + [8, -4, 8, -4]) == pytest.approx(
        middle.density(states), abs=0.02
    )


def test_it_plays_in_the_simulator():
    easy = {"pursuer__start": [-1.0, 1.5], "pursuer__max_speed": 0.01}
    scenario = packaged("burger", target__center=[0.9, 0.0], target__radius=0.95, **easy)
    policy = synthesize(scenario, **LOW)
    batch, bare = (simulate(policy, "tail", 4, bare=b, time_limit=100) for b in (False, True))
    assert batch.all_won
    assert batch.to_dict()["pursuers"] == bare.to_dict()["pursuers"]
    assert "driven by the paper's control law" in batch.summary()
    (run,) = simulate(policy, "tail", 1, world="mujoco", time_limit=100).runs
    assert (run.outcome, run.covered) == ("reached", False)


@pytest.mark.parametrize("allowed", [False, True])
def test_the_controller_drives_it_only_when_allowed(robot, allowed):
    controller = Controller(robot, allow_uncertified=allowed)
    controller.set_enabled(True)
    controller.observe_evader(0.0, *robot.scenario.evader.start, 0.0)
    controller.observe_pursuer(0.0, *robot.scenario.pursuer.start)
    command = controller.step(0.0)
    assert command.moving == allowed
    assert (command.state, command.covered) == (
        State.PAPER if allowed else State.UNCERTIFIED,
        False,
    )


def test_the_controller_commands_the_saturated_quotient(middle):
    for state in states_in(middle.scenario, 5):
        controller = Controller(middle, allow_uncertified=True)
        controller.set_enabled(True)
        controller.observe_evader(0.0, *state[:2], 0.0)
        controller.observe_pursuer(0.0, *state[2:])
        command = controller.step(0.0)
        assert command.state is State.PAPER
        assert command.twist[:2] == pytest.approx(middle.velocity([state])[0])
        assert command.density == pytest.approx(middle.density([state])[0])


def test_cancelling_keeps_the_low_degree_policy():
    steps = []
    policy = synthesize(
        packaged("paper_middle"),
        method="paper",
        rho_degree=6,
        psi_degree=6,
        progress=lambda _, text: steps.append(text),
        cancel=lambda: any("degree 6" in text for text in steps),
    )
    assert policy.report["interrupted"]
    assert "degrees 4 and 4" in parse_policy(policy.to_json()).report["summary"]


def test_the_first_rough_bounds_pass_the_check_too(middle):
    rough = next(paper_policies(middle, Settings(**LOW), choose("sampled"), Budget(1e3)))
    bounds = parse_policy(rough.to_json()).paper.bounds
    assert all(bound <= middle.paper.bounds[name] for name, bound in bounds.items())
    assert bounds["start"] < 0 < middle.paper.bounds["start"]


def test_a_failed_solve_keeps_the_policy_so_far(middle):
    def failing(problem, stop):
        return replace(choose("sampled")(problem, stop), z=np.full(len(problem.anchor), -np.inf))

    (policy,) = paper_policies(middle, Settings(**LOW), failing, Budget(1e3))
    assert policy.paper is middle.paper
    assert "found no solution" in policy.report["summary"]


def test_loading_it_needs_only_numpy(middle, tmp_path):
    middle.save(tmp_path / "policy.json")
    script = (
        "import sys; from pe_density_ros.policy.file import load_policy\n"
        "load_policy(sys.argv[1]).velocity([[0, 0, 1, 1]])\n"
        "assert not {'scipy', 'sympy', 'yaml'} & set(sys.modules)"
    )
    root = data_path("config", "burger.yaml").parents[1]
    subprocess.run([sys.executable, "-c", script, tmp_path / "policy.json"], check=True, cwd=root)
