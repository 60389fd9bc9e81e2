"""What to tell an operator whose goal has no proof, in terms of things that can be moved."""

from __future__ import annotations

import math

from pe_density_ros.game.scenario import Scenario
from pe_density_ros.synthesis import advice
from pe_density_ros.synthesis.advice import Obstruction, called, shown
from pe_density_ros.synthesis.plan import Plan
from pe_density_ros.synthesis.planning import Planning


def obstruction(planning: Planning, plan: Plan | None, failure: str) -> Obstruction:
    """Given the best plan, if there is one, and the condition at which its proof failed."""
    if plan is None:
        return _plain("wall", "Walls or obstacles close every way to the goal. Click another place")
    if plan.lack and plan.share >= 1:
        return _too_narrow(planning, plan)
    if failure and plan.share >= 1:
        return advice.obstruction(planning, [plan], failure)
    return _outrun(planning, plan)


def cramped(scenario: Scenario, lack: float) -> Obstruction:
    """For a start that lacks this many metres of room."""
    start, way = complex(*scenario.evader.start), _centimetres(lack + scenario.loop.pose_noise)
    text = (
        f"The robot at {shown(scenario, start)} is too near a wall to set off with a proof. Move "
        f"it at least {way} m further from the wall, or correct its localisation"
    )
    return _plain("margins", text, start)


def _outrun(planning: Planning, plan: Plan) -> Obstruction:
    scenario = planning.scenario
    place, time, who = planning.first_place_lost(plan)
    pursuer = called(scenario.pursuers[who])
    text = f"{pursuer[0].upper()}{pursuer[1:]} can be first at {shown(scenario, place)}"
    text += " on the best route"
    text += f", where the robot would be after {time:.0f} s" if time >= 1 else ""
    return _plain("capture", f"{text}. Wait for it to move away, or click another goal", place)


def _too_narrow(planning: Planning, plan: Plan) -> Obstruction:
    scenario, place = planning.scenario, planning.narrowest_place(plan)
    target = scenario.target
    if abs(place - complex(*target.center)) < target.radius or advice.is_in_target(planning, plan):
        text = (
            f"The goal is too near a wall for the robot to stop with its margins. Click at least "
            f"{_centimetres(2 * plan.lack)} m further from the wall, or raise target.radius"
        )
    elif abs(place - complex(*scenario.evader.start)) < plan.model.start_radius:
        return cramped(scenario, plan.lack)
    else:
        text = (
            f"The gap at {shown(scenario, place)} is about {_centimetres(2 * plan.lack)} m too "
            "narrow for the robot with its margins. Widen it, or click a goal on this side of it"
        )
    return _plain("wall", text, place)


def _plain(condition: str, text: str, place: complex | None = None) -> Obstruction:
    return Obstruction(condition, text, place, plain=True)


def _centimetres(metres: float) -> str:
    """Rounded up."""
    return f"{math.ceil(100 * metres) / 100:.2f}"
