"""Reading and checking a policy file: versioned JSON. docs/policy-file.md has the format."""

from __future__ import annotations

import json
import os
from dataclasses import replace
from typing import Any

from pe_density_ros.errors import InputError, ProofError
from pe_density_ros.files import read_text
from pe_density_ros.game.scenario import by_lookahead
from pe_density_ros.moved import forward_names
from pe_density_ros.policy.certificates import read_certificate
from pe_density_ros.policy.fields import Node
from pe_density_ros.policy.policy import FORMAT, Policy
from pe_density_ros.proof.braking import braking_fault
from pe_density_ros.proof.certificate import VERSION
from pe_density_ros.proof.check import check_certificate, objection
from pe_density_ros.proof.joins import check_joins
from pe_density_ros.proof.loss import Loss, check_loss
from pe_density_ros.scenarios.parameters import scenario_from_parameters

MAX_POLICY_BYTES = 32 * 2**20
MAX_CERTIFICATES = 1024
_MAX_NOTE = 2000


def load_policy(path: str | os.PathLike[str]) -> Policy:
    """Read a policy file and repeat its exact check.

    Raises InputError for a file that is not a policy, and ProofError for a claim that fails.
    """
    text = read_text(path, MAX_POLICY_BYTES)
    try:
        return parse_policy(text)
    except (InputError, ProofError) as error:
        raise type(error)(f"{path}: {error}") from None


def parse_policy(text: str) -> Policy:
    """`load_policy` for a file's contents."""
    policy = restore_policy(text)
    _check_evidence(policy)
    return _corrected(policy)


def check_policy(policy: Policy) -> None:
    """Raise ProofError unless everything that the policy claims passes the exact check."""
    _check_evidence(policy)
    if _corrected(policy) is not policy:
        raise ProofError(f"the policy claims more than its version {policy.version} proof shows")


def _check_evidence(policy: Policy) -> None:
    scenario, speed = policy.scenario, policy.certified_pursuer_speed
    if policy.loss and not check_loss(scenario, policy.loss):
        raise ProofError("the proof that the game is lost fails the exact check")
    if policy.paper:
        policy.paper.check(scenario)
    if speed is None:
        return
    if speed > scenario.fastest_pursuer:
        raise ProofError("certified_pursuer_speed is above the scenario's pursuer.max_speed")
    if not any(c.opening is not None and c.entry is None for c in policy.certificates[:1]):
        raise ProofError("no certificate covers the start discs")
    check_joins(scenario, speed, policy.certificates)
    for certificate in policy.certificates:
        check_certificate(scenario, speed, certificate)


def _corrected(policy: Policy) -> Policy:
    """The policy, less whatever an earlier release accepted without proof."""
    speed = policy.certified_pursuer_speed
    if speed is None:
        return policy
    if policy.version > 1:
        ends = (policy.certificates[route[-1]] for route in policy.routes())
        fault = next(filter(None, (braking_fault(policy.scenario, c) for c in ends)), None)
        advice = f"Its proof is withdrawn: {fault}. Synthesize it again."
        withdrawn = replace(policy, certified_pursuer_speed=None, notes={"advice": advice})
        return withdrawn if fault else policy
    reasons = [objection(policy.scenario, speed, c) for c in policy.certificates]
    if reasons[0]:
        advice = f"Its version 1 proof is withdrawn: {reasons[0]}. Synthesize it again."
        return replace(policy, certified_pursuer_speed=None, notes={"advice": advice})
    sound = tuple(c for c, reason in zip(policy.certificates, reasons) if not reason)
    return replace(policy, certificates=sound) if any(reasons) else policy


def restore_policy(text: str) -> Policy:
    """Read a policy WITHOUT its exact check: only for text that this program has just checked."""
    root = Node(_document(text))
    if not isinstance(root.value, dict) or root.value.get("format") != FORMAT:
        raise InputError(f'not a policy: it lacks "format": "{FORMAT}"')
    if type(version := root["version"].value) is not int or not 1 <= version <= VERSION:
        raise root["version"].refuse(f"from 1 to {VERSION}, the newest that this release reads")
    scenario = scenario_from_parameters(root["scenario"].mapping(), read_files=False)
    scenario = by_lookahead(scenario) if version == 1 else scenario
    speed, loss = root.optional("certified_pursuer_speed"), root.optional("loss")
    nodes = root["certificates"].items(MAX_CERTIFICATES)
    if version == 1 and scenario.other_pursuers:
        raise root["version"].refuse("2 for several pursuers")
    sizes = len(nodes), len(scenario.pursuers)
    certificates = tuple(read_certificate(node, version, *sizes) for node in nodes)
    paper = None
    if root["method"].choice("certified", "paper") == "paper":
        from pe_density_ros.paper.law import PaperLaw

        paper = PaperLaw.from_json(root["paper"])
    if bool(certificates) == bool(paper):
        raise root["certificates"].refuse("empty for the paper's method, and only for that")
    policy = Policy(
        scenario,
        certificates,
        speed.number(0) if speed else None,
        Loss.from_json(loss.value) if loss else None,
        paper,
        _notes(root["notes"]),
        version,
    )
    claimed = root["verdict"].choice("certified", "lost", "unknown")
    if claimed != policy.verdict:
        raise ProofError(
            f"the verdict is '{claimed}', but the contents amount to '{policy.verdict}'"
        )
    return policy


def _document(text: str) -> Any:
    if len(text) > MAX_POLICY_BYTES:
        raise InputError(f"a policy may have at most {MAX_POLICY_BYTES} bytes, not {len(text)}")
    try:
        return json.loads(text.removeprefix("\ufeff"), object_pairs_hook=_unique)
    except RecursionError:
        raise InputError("not a policy: it is nested too deeply") from None
    except ValueError as error:
        raise InputError(f"not a policy: its JSON is invalid ({error})") from None


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        if key in members:
            raise ValueError(f"the key {key[:40]!r} is repeated")
        members[key] = value
    return members


def _notes(node: Node) -> dict[str, Any]:
    """Free text and numbers. They reach terminals and logs, so text must be printable."""
    notes: dict[str, Any] = {}
    for key in ("advice", "tightest", "interrupted", "best_effort"):
        note = node.optional(key)
        if note and isinstance(note.value, str):
            if len(note.value) > _MAX_NOTE or not note.value.isprintable():
                raise note.refuse(f"printable text of at most {_MAX_NOTE} characters")
            notes[key] = note.value
        elif note:
            notes[key] = note.value if isinstance(note.value, bool) else note.number()
    if place := node.optional("place"):
        notes["place"] = list(place.point())
    return notes


forward_names(__name__)
