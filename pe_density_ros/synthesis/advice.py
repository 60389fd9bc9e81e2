"""What to tell a user whose game was not certified: where it fails, and what could change that."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from pe_density_ros.game.pursuer_names import prefix
from pe_density_ros.game.scenario import Player, Scenario
from pe_density_ros.synthesis.free_space import to_xy
from pe_density_ros.synthesis.plan import Plan
from pe_density_ros.synthesis.planning import Planning

_MOVES = ["lower capture_radius", "move a start or the target"]
_ELBOW_ROOM = 0.2  # of the margin: a gap with less to spare is found or missed by chance


class Obstruction(NamedTuple):
    condition: str
    text: str
    place: complex | None = None
    plain: bool = False  # the text is for an operator, and stands alone

    @property
    def notes(self) -> dict[str, object]:
        lead = "" if self.plain else f"The tightest condition is '{self.condition}': "
        where = {} if self.place is None else {"place": to_xy(self.place).tolist()}
        return {"tightest": self.condition, "advice": f"{lead}{self.text}.", **where}


def obstruction(planning: Planning, plans: Sequence[Plan], failure: str) -> Obstruction:
    """For a game with no proof at all, given its best plan, if there is one."""
    if not plans:
        return Obstruction("wall", "walls or obstacles close every way to the target")
    if plans[0].lack:
        return _too_narrow(planning, plans[0])
    if failure == "braking":
        return _no_room_to_stop(complex(*planning.scenario.target.center))
    if failure == "precision":
        return Obstruction(failure, "the solver's answer was too rough for the exact check")
    if failure or (plans[0].share > 0 and not planning.scenario.evader.dynamics.is_integrator):
        return Obstruction(
            "flow",
            "no control was found that holds the route against the evader's own dynamics: raise "
            "evader.max_speed, or shrink evader.start_radius",
        )
    scenario, plan = planning.scenario, plans[0]
    place, who = plan.threatened, plan.pursuer
    if plan.share > 0:
        place, _, who = planning.first_place_lost(plan)
    pursuer = scenario.pursuers[who]
    idle = "carried by its drift alone" if any(pursuer.dynamics.drift) else "standing still"
    text = f"even {idle}, {called(pursuer)} closes the best route at {shown(scenario, place)}"
    return Obstruction("capture", f"{text}. {_either(_MOVES + _smaller(scenario))}", place)


def outrun(planning: Planning, plan: Plan) -> Obstruction:
    """For a game that is proved for slower pursuers."""
    scenario = planning.scenario
    place, time, who = planning.first_place_lost(plan)
    pursuer = scenario.pursuers[who]
    text = f"on the best route found, {called(pursuer)} can be first at {shown(scenario, place)}"
    text += f", where the evader is after {time:.3g} s" if time > 0 else ""
    key = prefix(pursuer.name)
    changes = [f"lower {key}.max_speed"] * (pursuer.max_speed > 0) + _MOVES + _smaller(scenario)
    return Obstruction("capture", f"{text}. {_either(changes)}", place)


def called(pursuer: Player) -> str:
    return f"pursuer '{pursuer.name}'" if pursuer.name else "the pursuer"


def _too_narrow(planning: Planning, plan: Plan) -> Obstruction:
    scenario, place = planning.scenario, planning.narrowest_place(plan)
    if is_in_target(planning, plan):
        return _no_room_to_stop(place)
    lacking = 2 * plan.lack + _ELBOW_ROOM * plan.model.margin
    text = (
        f"the gap at {shown(scenario, place)} is {lacking:.2g} m too narrow for the evader "
        "with its margins"
    )
    return Obstruction("wall", f"{text}. {_either(['widen it', *_smaller(scenario)])}", place)


def is_in_target(planning: Planning, plan: Plan) -> bool:
    """Whether a robot's plan is narrowest where the robot ends its run and brakes."""
    gear, place = plan.model.gear, to_xy(planning.narrowest_place(plan))
    return bool(gear and planning.scenario.target.distance(place) < gear.overrun)


def _no_room_to_stop(place: complex) -> Obstruction:
    changes = ["move the target from the wall", "raise target.radius", "lower evader.max_speed"]
    text = "the robot has no room to reach the target and come to rest clear of the walls"
    return Obstruction("wall", f"{text}. {_either(changes)}", place)


def _smaller(scenario: Scenario) -> list[str]:
    """The margins that a user could still shrink."""
    values = {
        "evader.start_radius": scenario.evader.start_radius,
        "loop.pose_noise": scenario.loop.pose_noise,
        "loop.delay": scenario.loop.delay,
    }
    names = [name for name, value in values.items() if value > 0]
    return [f"shrink {' or '.join(names)} if your setup allows"] if names else []


def _either(changes: list[str]) -> str:
    text = ", ".join(changes[:-1]) + ", or " * (len(changes) > 1) + changes[-1]
    return text[0].upper() + text[1:]


def shown(scenario: Scenario, place: complex) -> str:
    """To about a thousandth of the arena, or a centimetre if that is less."""
    digits = next(n for n in range(2, 15) if 10.0**-n < scenario.arena.size / 100)
    return f"({place.real:.{digits}f}, {place.imag:.{digits}f})"
