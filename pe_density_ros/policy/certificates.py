"""Certificates as JSON. docs/policy-file.md has the keys."""

from __future__ import annotations

from dataclasses import asdict, fields, replace
from typing import Any

import numpy as np

from pe_density_ros.game.geometry import Disc
from pe_density_ros.game.keys import MAX_VERTICES
from pe_density_ros.policy.fields import Node, evidence_json
from pe_density_ros.proof.certificate import Certificate, Gate
from pe_density_ros.proof.clock import Grid
from pe_density_ros.proof.frame import Frame
from pe_density_ros.proof.reach import NORMALS
from pe_density_ros.proof.tracking import MAX_STEPS, Gear

MAX_SIDES = 32
_TINY = 1e-15


def read_certificate(node: Node, version: int, count: int) -> Certificate:
    """One of a policy's `count` certificates."""
    frame, origin, opening = node["frame"], node["origin"], node.optional("opening")
    control = [part.polynomial() for part in node["control"].items(2)]
    if len(control) != 2 or len(control[0]) != len(control[1]):
        raise node["control"].refuse("two polynomials of one degree")
    c = Certificate(
        frame=Frame(frame["center"].point(), frame["half"].point(_TINY)),
        origin=Disc(origin["center"].point(), origin["radius"].number(0)),
        speed=node["speed"].number(_TINY),
        horizon=node["horizon"].number(0),
        opening=opening.number(0) if opening else None,
        deadline=node["deadline"].polynomial(),
        control=np.array(control).T,
        pursuer_faces=tuple(face.number(0) for face in node["pursuer_faces"].items(len(NORMALS))),
        witnesses={name: part.polynomial() for name, part in node["witnesses"].members().items()},
        evidence=node["evidence"].evidence(),
        version=version,
    )
    if version > 1:
        walls = node["sliding"].items(MAX_VERTICES)
        c = replace(c, sliding=tuple(wall.integer(0, MAX_VERTICES - 1) for wall in walls))
        if any(node.optional(key) for key in ("gear", "full_speed", "corners", "sides")):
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
    gear, onward, corners, grid = map(node.optional, ("gear", "onward", "corners", "grid"))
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
        grid=Grid(grid["step"].number(_TINY), grid["reach"].number(_TINY)) if grid else None,
        round_walls=node.flag("round_walls"),
    )
    if not leg.is_leg or (leg.corners and leg.sides):
        raise node.refuse("a leg with either corners or sides")
    return leg


def certificate_json(c: Certificate) -> dict[str, Any]:
    document: dict[str, Any] = {
        "frame": {"center": c.frame.center, "half": c.frame.half},
        "origin": asdict(c.origin),
        "speed": c.speed,
        "horizon": c.horizon,
        "opening": c.opening,
        "deadline": c.deadline.tolist(),
        "control": c.control.T.tolist(),
        "pursuer_faces": c.pursuer_faces,
    }
    if c.version > 1:
        document["sliding"] = c.sliding
    if c.is_leg:
        document["frame"]["turn"] = c.frame.turn
        optional = {
            "gear": c.gear and asdict(c.gear),
            "full_speed": c.full_speed,
            "corners": c.corners,
            "grid": c.grid and asdict(c.grid),
            "round_walls": c.round_walls,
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
