"""Certificates as JSON. docs/policy-file.md has the keys."""

from __future__ import annotations

from dataclasses import asdict, fields, replace
from fractions import Fraction
from typing import Any

import numpy as np

from pe_density_ros.game.geometry import Disc
from pe_density_ros.policy.fields import Node, evidence_json
from pe_density_ros.proof.certificate import Certificate, Gate
from pe_density_ros.proof.clock import Grid
from pe_density_ros.proof.frame import Frame
from pe_density_ros.proof.pursuit import Bound, Pursuit
from pe_density_ros.proof.reach import NORMALS
from pe_density_ros.proof.tracking import MAX_STEPS, Gear
from pe_density_ros.scenarios.keys import MAX_VERTICES

MAX_SIDES, MAX_BRANCHES, MAX_BOUNDS = 32, 64, 64
_TINY = 1e-15


def read_certificate(node: Node, version: int, count: int, pursuers: int) -> Certificate:
    """One of a policy's `count` certificates, in a game with that many pursuers."""
    frame, opening = node["frame"], node.optional("opening")
    others = node["others"].items(pursuers - 1) if pursuers > 1 else []
    if len(others) != pursuers - 1:
        raise node["others"].refuse("a list with one item for each pursuer but the first")
    control = [part.polynomial() for part in node["control"].items(2)]
    if len(control) != 2 or len(control[0]) != len(control[1]):
        raise node["control"].refuse("two polynomials of one degree")
    c = Certificate(
        frame=Frame(frame["center"].point(), frame["half"].point(_TINY)),
        pursuits=tuple(_pursuit(each, version) for each in (node, *others)),
        speed=node["speed"].number(_TINY),
        horizon=node["horizon"].number(0),
        opening=opening.number(0) if opening else None,
        deadline=node["deadline"].polynomial(),
        control=np.array(control).T,
        witnesses={name: part.polynomial() for name, part in node["witnesses"].members().items()},
        evidence=node["evidence"].evidence(),
        version=version,
    )
    if version > 1 and any(
        node.optional(key) for key in ("gear", "full_speed", "corners", "sides")
    ):
        c = _leg(node, c, count)
    if c.saturated:
        return c
    return replace(
        c,
        lipschitz=node["lipschitz"].number(0),
        bend=node["bend"].number(0),
        steepness=node["steepness"].polynomial(),
        floor=node["floor"].polynomial(degree=1),
    )


def _leg(node: Node, c: Certificate, count: int) -> Certificate:
    gear, onward, corners, look = map(node.optional, ("gear", "onward", "corners", "look"))
    leg = replace(
        c,
        frame=replace(c.frame, turn=node["frame"]["turn"].number()),
        gear=_gear(gear) if gear else None,
        full_speed=not gear and node.flag("full_speed"),
        corners=tuple(corner.point() for corner in corners.items(MAX_SIDES)) if corners else (),
        sides=tuple(side.polynomial() for side in node["sides"].items(MAX_SIDES)),
        entry=_gate(node.optional("entry")),
        gate=_gate(node.optional("gate")),
        onward=onward.integer(0, count - 1) if onward else None,
    )
    if look:
        branches = tuple(
            each.integer(0, count - 1) for each in look["branches"].items(MAX_BRANCHES)
        )
        leg = replace(
            leg, branches=branches, watched=look["pursuer"].integer(0, len(c.pursuits) - 1)
        )
    if not leg.is_leg or (leg.corners and leg.sides):
        raise node.refuse("a leg with either corners or sides")
    return leg


def _pursuit(node: Node, version: int) -> Pursuit:
    origin = Disc(node["origin"]["center"].point(), node["origin"]["radius"].number(0))
    faces = tuple(face.number(0) for face in node["pursuer_faces"].items(len(NORMALS)))
    if version == 1:
        return Pursuit(origin, faces)
    grid, bounds, by_bound = map(node.optional, ("grid", "bounds", "by_bound"))
    return Pursuit(
        origin,
        faces,
        tuple(wall.integer(0, MAX_VERTICES - 1) for wall in node["sliding"].items(MAX_VERTICES)),
        Grid(grid["step"].number(_TINY), grid["reach"].number(_TINY)) if grid else None,
        tuple(map(_bound, bounds.items(MAX_BOUNDS))) if bounds else (),
        node.flag("round_walls"),
        by_bound.integer(0, MAX_BOUNDS - 1) if by_bound else None,
    )


def _bound(node: Node) -> Bound:
    numbers = [item.number() for item in node.items(3)]
    if len(numbers) != 3 or Fraction(numbers[0]) ** 2 + Fraction(numbers[1]) ** 2 > 1:
        raise node.refuse("a direction of length 1 at most, and a level")
    return Bound(*numbers)


def _pursuit_json(pursuit: Pursuit, version: int) -> dict[str, Any]:
    document: dict[str, Any] = {"origin": asdict(pursuit.origin), "pursuer_faces": pursuit.faces}
    optional = {
        "grid": pursuit.grid and asdict(pursuit.grid),
        "round_walls": pursuit.round_walls,
        "bounds": pursuit.bounds,
    }
    document |= {"sliding": pursuit.sliding} if version > 1 else {}
    document |= {} if pursuit.by_bound is None else {"by_bound": pursuit.by_bound}
    return document | {key: value for key, value in optional.items() if value}


def certificate_json(c: Certificate) -> dict[str, Any]:
    document: dict[str, Any] = {
        "frame": {"center": c.frame.center, "half": c.frame.half},
        "speed": c.speed,
        "horizon": c.horizon,
        "opening": c.opening,
        "deadline": c.deadline.tolist(),
        "control": c.control.T.tolist(),
    }
    first, *others = (_pursuit_json(pursuit, c.version) for pursuit in c.pursuits)
    document |= first | ({"others": others} if others else {})
    if c.is_leg:
        document["frame"]["turn"] = c.frame.turn
        optional = {
            "gear": c.gear and asdict(c.gear),
            "full_speed": c.full_speed,
            "corners": c.corners,
            "look": c.branches and {"pursuer": c.watched, "branches": c.branches},
        }
        document |= {key: value for key, value in optional.items() if value}
        document |= {
            "sides": [side.tolist() for side in c.sides],
            "entry": c.entry and asdict(c.entry),
            "gate": c.gate and asdict(c.gate),
            "onward": c.onward,
        }
    if not c.saturated:
        document |= {
            "lipschitz": c.lipschitz,
            "bend": c.bend,
            "steepness": c.steepness.tolist(),
            "floor": c.floor.tolist(),
        }
    return document | {
        "witnesses": {name: values.tolist() for name, values in c.witnesses.items()},
        "evidence": evidence_json(c.evidence),
    }


def _gear(node: Node) -> Gear:
    least = {"curvature": 0.0, "kink": 0.0}
    names = [field.name for field in fields(Gear) if field.name != "steps"]
    numbers = {name: node[name].number(least.get(name, _TINY)) for name in names}
    return Gear(steps=node["steps"].integer(1, MAX_STEPS), **numbers)


def _gate(node: Node | None) -> Gate | None:
    if node is None:
        return None
    radius, spread = (node[name].number(_TINY) for name in ("radius", "spread"))
    return Gate(node["center"].point(), radius, node["heading"].point(), spread)
