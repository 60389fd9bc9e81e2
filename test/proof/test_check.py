"""Edits that make a policy file's claims false, or unsupported, fail its exact check."""

import json
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from pe_density_ros import ProofError
from pe_density_ros.policy.file import parse_policy
from pe_density_ros.proof.check import check_certificate
from pe_density_ros.scenarios.keys import ROBOT_KEYS
from pe_density_ros.sos.solvers import choose
from pe_density_ros.synthesis.programs import Unproved, confirmed

STORED = {"leg": "v2_burger", "point": "v2_point", "version 1": "v1_burger"}


@pytest.fixture(scope="module", params=STORED)
def policy(request, released):
    """With sums of squares for evidence. test_routes.py edits legs that need none."""
    return released(STORED[request.param])


def only(*kinds):
    return pytest.mark.parametrize("policy", kinds, indirect=True)


@pytest.fixture(scope="module")
def text(policy):
    document = json.loads(policy.to_json())
    return json.dumps(document | {"certificates": document["certificates"][:1]})


@pytest.fixture
def document(text):
    return json.loads(text)


@pytest.fixture
def certificate(document):
    return document["certificates"][0]


def refuse(document, match=None):
    with pytest.raises(ProofError, match=match):
        parse_policy(json.dumps(document))


def test_the_unedited_file_passes(document):
    assert parse_policy(json.dumps(document)).verdict == "certified"


@pytest.mark.parametrize("opening", [None, 0.0, 1.0])
def test_a_zero_certificate(document, certificate, opening):
    polynomials = [
        certificate[name] for name in ("deadline", "steepness", "floor") if name in certificate
    ]
    rows = [row for fs in certificate["evidence"].values() for f in fs for row in f["rows"]]
    for values in (
        *polynomials,
        *certificate["control"],
        *certificate["witnesses"].values(),
        *rows,
    ):
        values[:] = [0] * len(values)
    certificate["opening"] = opening
    refuse(document)


def polynomials(certificate):
    own = {
        name: certificate[name]
        for name in ("deadline", "steepness", "floor")
        if name in certificate
    }
    lists = enumerate([*certificate["control"], *certificate.get("sides", [])])
    return own | certificate["witnesses"] | dict(lists)


def test_a_changed_coefficient(text, certificate):
    assert len(polynomials(certificate)) >= 9
    for name in polynomials(certificate):
        document = json.loads(text)
        polynomials(document["certificates"][0])[name][-1] += 0.05
        refuse(document)


@pytest.mark.parametrize(
    ("name", "factor"), [("speed", 0.9), ("speed", 1.5), ("horizon", 0.8), ("opening", 2.0)]
)
def test_a_changed_bound(document, certificate, name, factor):
    certificate[name] *= factor
    refuse(document)


@only("point", "version 1")
@pytest.mark.parametrize(("name", "factor"), [("lipschitz", 0.5), ("bend", 0.1)])
def test_a_changed_smoothness(document, certificate, name, factor):
    certificate[name] *= factor
    refuse(document)


@only("leg", "point")
def test_no_time_for_the_head_start(document, certificate):
    certificate["opening"] = 0.0
    refuse(document, "head start")


@only("leg")
@pytest.mark.parametrize(("name", "factor"), [("curvature", 0.5), ("tube", 0.9), ("cone", 0.9)])
def test_a_changed_gear(document, certificate, name, factor):
    certificate["gear"][name] *= factor
    refuse(document)


@only("leg")
def test_a_robot_with_a_points_certificate(document, released):
    document["certificates"] = json.loads(released("v2_point").to_json())["certificates"]
    refuse(document, "needs a gear")


def test_an_origin_without_room_for_the_noise(document, certificate, policy):
    document["scenario"]["pursuer.start_radius"] += 1.5 * policy.scenario.loop.pose_noise
    refuse(document, "start disc and its noise")


@pytest.mark.parametrize(
    ("part", "change"),
    [
        ("frame", {"half": [1e-15, 1e-15]}),
        ("frame", {"half": [1e15, 1e15]}),
        ("frame", {"half": [2.0, 1e-3]}),
        ("frame", {"center": [50.0, 0.0]}),
        ("frame", {"center": [1.3, 0.0], "half": [0.1, 0.1]}),
        ("origin", {"radius": 0.0}),
        ("origin", {"radius": 0.5}),
        ("origin", {"center": [0.0, 1.9]}),
    ],
    ids=str,
)
def test_a_moved_frame_or_origin(document, certificate, part, change):
    certificate[part] |= change
    refuse(document)


HARDER = {
    "arena.radius": 1.6,
    "arena.center": [0.0, 0.3],
    "arena.obstacles": [0.0, -0.8, 0.3],
    "target.center": [1.3, 0.5],
    "target.radius": 0.2,
    "capture_radius": 0.45,
    "speed_norm": "box",
    "evader.start": [-1.3, 0.5],
    "evader.start_radius": 0.3,
    "evader.max_speed": 0.1,
    "evader.lookahead": 0.2,
    "evader.track": 0.3,
    "evader.acceleration": 0.1,
    "evader.wheel_speed": 0.15,
    "evader.turn_rate": 1.0,
    "evader.linear_step": 0.05,
    "evader.angular_step": 0.5,
    "evader.reverses": False,
    "pursuer.start": [-0.55, 0.0],
    "pursuer.start_radius": 0.2,
    "pursuer.drift": ["0", "-0.04"],
    "pursuer.input_matrix": ["2", "0", "0", "2"],
    "loop.control_rate": 5.0,
    "loop.delay": 0.2,
    "loop.pose_noise": 0.03,
    "loop.heading_noise": 0.2,
}


def test_a_changed_scenario(text, policy):
    harmless = set()
    if policy.certificates[0].gear:
        harmless = {"evader.lookahead", "evader.reverses"}
    elif policy.scenario.evader.robot is None:
        harmless = {key.name for key in ROBOT_KEYS} | {"loop.heading_noise"}
    for key in HARDER.keys() - harmless:
        document = json.loads(text)
        document["scenario"][key] = HARDER[key]
        refuse(document)


@only("leg")
def test_a_robot_that_may_not_reverse_after_all(document, certificate, policy):
    certificate["opening"] = 1.001 * policy.report["head_start"]
    assert parse_policy(json.dumps(document)).verdict == "certified"
    document["scenario"]["evader.reverses"] = False
    refuse(document, "head start")


def test_a_changed_kind_of_arena_or_target(text):
    room, leaving = json.loads(text), json.loads(text)
    del room["scenario"]["arena.radius"], room["scenario"]["arena.center"]
    room["scenario"]["arena.vertices"] = [-2, -0.4, 2, -0.4, 2, 2, -2, 2]
    leaving["scenario"] |= {"target.kind": "exit", "target.radius": 0.9}
    refuse(room)
    refuse(leaving)


@pytest.mark.parametrize("in_claim", [False, True], ids=["scenario", "scenario and claim"])
def test_a_faster_pursuer(document, in_claim):
    document["scenario"]["pursuer.max_speed"] *= 1.5
    document["certified_pursuer_speed"] *= 1.5 if in_claim else 1
    refuse(document, "exact check" if in_claim else "verdict")


@only("point")
def test_fresh_evidence_cannot_prove_a_faster_pursuer(policy):
    """An edit spoils the old evidence even if its claim is true. Here it is solved afresh."""
    scenario, c, speed = policy.scenario, policy.certificates[0], policy.certified_pursuer_speed
    c = replace(c, evidence={name: each for name, each in c.evidence.items() if name != "capture"})
    assert check_certificate(scenario, speed, confirmed(scenario, speed, c, choose("sampled")))
    with pytest.raises(Unproved, match="capture"):
        confirmed(scenario, 1.5 * speed, c, choose("sampled"))


def test_a_claim_beyond_the_scenario(document):
    document["certified_pursuer_speed"] *= 1.5
    refuse(document)


@pytest.mark.parametrize(
    "change",
    [{"verdict": "lost"}, {"verdict": "unknown"}, {"certified_pursuer_speed": None}],
    ids=str,
)
def test_a_forged_verdict(document, change):
    refuse(document | change, "verdict")


def test_every_piece_of_evidence_is_needed(text, certificate):
    assert {"start", "horizon", "capture", "flow", "speed"} <= set(certificate["evidence"])
    for name in certificate["evidence"]:
        document = json.loads(text)
        del document["certificates"][0]["evidence"][name]
        refuse(document, re.escape(f"no evidence for the condition '{name}'"))


def test_a_missing_witness(document, certificate):
    del certificate["witnesses"]["nx"]
    refuse(document, "witness 'nx'")


def test_a_policy_without_its_proof(policy):
    refuse(json.loads(policy.without_proof().to_json()))


def test_later_certificates_are_checked_too(document, certificate):
    backwards = {"opening": None, "control": (-np.array(certificate["control"])).tolist()}
    document["certificates"].append(certificate | backwards)
    refuse(document, "flow")


def test_the_check_loads_no_solver(burger_policy_file):
    script = (
        "import sys, pe_density_ros\n"
        "print(pe_density_ros.load_policy(sys.argv[1]).verdict, *sys.modules)"
    )
    command, root = [sys.executable, "-c", script, burger_policy_file], Path(__file__).parents[2]
    verdict, *modules = subprocess.check_output(command, text=True, cwd=root).split()
    assert verdict == "certified"
    parts = {part for module in modules for part in module.split(".")}
    assert not parts & {"scipy", "cvxpy", "sympy", "synthesis", "program", "interior_point"}
