"""Routes of straight legs among walls: what they promise, and edits that their check refuses."""

import json
from dataclasses import replace

import numpy as np
import pytest
import shapely

from pe_density_ros import InputError, ProofError, scenario_from_parameters, synthesize
from pe_density_ros import scenario_to_parameters as parameters
from pe_density_ros.game.geometry import circle
from pe_density_ros.game.occupancy import FREE, OCCUPIED, UNKNOWN
from pe_density_ros.policy.file import check_policy, parse_policy

# A wall hides the pursuer from the lower arm of a U, and a table stands in that arm.
ROOMS = {
    "arena.vertices": [0, 0, 6, 0, 6, 4, 0, 4, 0, 2.2, 4.5, 2.2, 4.5, 1.8, 0, 1.8],
    "arena.rectangles": [2.0, 0.5, 2.6, 1.8],
    "target": {"center": [5.3, 0.6], "radius": 0.3},
    "capture_radius": 0.3,
    "evader": {"start": [0.6, 1.3], "start_radius": 0.05, "max_speed": 0.2},
    "pursuer": {"start": [3.0, 2.6], "start_radius": 0.05, "max_speed": 0.118},
    "loop": {"delay": 0.05, "pose_noise": 0.005},
}


@pytest.fixture(scope="module")
def rooms_policy():
    policy = synthesize(scenario_from_parameters(ROOMS))
    assert policy.verdict == "certified" and any(
        c.pursuits[0].round_walls for c in policy.certificates
    )
    return policy


@pytest.fixture(scope="module", params=["house_policy", "rooms_policy"])
def policy(request):
    return request.getfixturevalue(request.param)


def corners(c):
    return np.array(c.cell.in_world, dtype=float)


def with_cells(policy, chosen, state):
    """The policy on a map whose cells are changed where `chosen` holds of their centres."""
    arena, grid = policy.scenario.arena, policy.scenario.arena.map
    centres = grid.place(np.moveaxis(np.indices(grid.cells.shape), 0, -1)) + grid.resolution / 2
    cells = np.where(chosen(centres, grid.cells), state, grid.cells).astype(np.uint8)
    assert (cells != grid.cells).any()
    changed = replace(arena, map=replace(grid, cells=cells))
    return replace(policy, scenario=replace(policy.scenario, arena=changed))


def refuse(document, match=None):
    with pytest.raises((ProofError, InputError), match=match):
        parse_policy(json.dumps(document))


def test_the_file_alone_passes(policy):
    assert parse_policy(policy.to_json()).report == policy.report


def test_every_cell_keeps_the_footprint_and_the_margin_from_walls(policy):
    for c, budget in zip(policy.certificates, policy.all_margins):
        edge = shapely.get_coordinates(shapely.Polygon(corners(c)).exterior.segmentize(0.005))
        assert policy.scenario.arena.clearance(edge).min() > budget.position


def test_the_policy_alone_wins_and_stays_proved(policy):
    """Against pursuers that run straight at the evader until a wall stops them."""
    scenario, step = policy.scenario, 0.02
    evader, pursuer, arena = scenario.evader, scenario.pursuer, scenario.arena
    e, p = (each.start + each.start_radius * circle(8) for each in (evader, pursuer))
    for _ in range(round(policy.report["arrival_bound"] / step)):
        assert policy.certified(np.c_[e, p]).all()
        distances = np.hypot(*(e - p).T)[:, None]
        assert distances.min() > scenario.capture_radius
        moved = p + step * pursuer.max_speed * (e - p) / distances
        p = np.where(arena.pursuer_clearance(moved, pursuer.footprint)[:, None] > 0, moved, p)
        e = e + step * policy.velocity(np.c_[e, p])
        e, p = (each[scenario.target.distance(e) > 0] for each in (e, p))
        if not len(e):
            return
    pytest.fail("the evader did not arrive")


@pytest.mark.parametrize("state", [OCCUPIED, UNKNOWN])
@pytest.mark.parametrize("leg", [0, -1])
def test_one_cell_added_on_the_route(house_policy, leg, state):
    middle = corners(house_policy.certificates[leg])[:3].mean(0)
    half = house_policy.scenario.arena.map.resolution / 2
    blocked = with_cells(house_policy, lambda at, _: (abs(at - middle) <= half).all(-1), state)
    with pytest.raises(ProofError, match="too near a cell of the map"):
        check_policy(blocked)


def test_a_route_buried_in_walls(house_policy):
    with pytest.raises(ProofError, match="not free"):
        check_policy(with_cells(house_policy, lambda _, cells: cells == FREE, UNKNOWN))


@pytest.mark.parametrize("state", [FREE, UNKNOWN])
def test_the_wall_removed_from_in_front_of_the_pursuer(house_policy, state):
    start = house_policy.scenario.pursuer.start

    def nearby(at, cells):
        return (cells == OCCUPIED) & (np.linalg.norm(at - start, axis=-1) < 1.0)

    with pytest.raises(ProofError, match="'capture'"):
        check_policy(with_cells(house_policy, nearby, state))


def test_a_wall_far_from_all_that_matters_may_change(house_policy):
    low = house_policy.scenario.arena.map.corners[0]
    check_policy(with_cells(house_policy, lambda at, _: (at < np.add(low, 0.1)).all(-1), OCCUPIED))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"arena.rectangles": [3.5, 0.0, 3.51, 1.2]}, "too near an obstacle"),
        ({"arena.obstacles": [3.5, 0.4, 0.3]}, "too near an obstacle"),
        ({"arena.vertices": [0, 0, 6, 0, 6, 4, 0, 4]}, "'capture'"),
        ({"target.center": [5.3, 1.2]}, "inside the target"),
        ({"evader.start_radius": 0.6}, "start"),
        ({"evader.drift": ["0", "0.01"]}, "plain point"),
        ({"loop.pose_noise": 0.05}, None),
    ],
    ids=str,
)
def test_a_changed_room(rooms_policy, change, cause):
    document = json.loads(rooms_policy.to_json())
    document["scenario"] |= change
    refuse(document, cause)


def test_a_wider_robot(house_policy):
    document = json.loads(house_policy.to_json())
    document["scenario"]["evader.footprint"] *= 4
    refuse(document, "too near")


def test_a_faster_pursuer(policy):
    document = json.loads(policy.to_json())
    document["scenario"]["pursuer.max_speed"] *= 1.5
    document["certified_pursuer_speed"] *= 1.5
    refuse(document, "'capture'|too near")


def test_a_dropped_leg(policy):
    for dropped in range(policy.report["legs"]):
        document = json.loads(policy.to_json())
        legs = document["certificates"]
        del legs[dropped]
        for index, leg in enumerate(legs, 1):  # so that nothing dangles
            leg["onward"] = index if index < len(legs) else None
        legs[0]["entry"] = legs[-1]["gate"] = None
        refuse(document, "start|entry|inside the target")


@pytest.mark.parametrize("with_entry", [False, True], ids=["alone", "with the next entry"])
def test_a_moved_gate(policy, with_entry):
    for shift in 0.05 * circle(4):
        document = json.loads(policy.to_json())
        first, second = document["certificates"][:2]
        for disc in (first["gate"], second["entry"])[: 1 + with_entry]:
            disc["center"] = (disc["center"] + shift).tolist()
        refuse(
            document, "inside its gate|gate heading|earlier" if with_entry else "next leg's entry"
        )


def test_a_points_deadline_that_falls_at_a_gate(rooms_policy):
    document = json.loads(rooms_policy.to_json())
    document["certificates"][1]["deadline"][0] -= 3 / rooms_policy.certificates[1].time_unit
    refuse(document, "the earlier")


EDITS = {
    "a gentler deadline": lambda c: c.update(deadline=[c["deadline"][0], 0, 0]),
    "a later deadline": lambda c: c["deadline"].__setitem__(0, c["deadline"][0] + 100),
    "a reversed control": lambda c: c.update(control=(-np.array(c["control"])).tolist()),
    "a control that misses": lambda c: c.update(control=[[u[0], 0, u[2]] for u in c["control"]]),
    "corners out of order": lambda c: c["corners"].reverse(),
    "only three corners": lambda c: c.update(corners=c["corners"][:3]),
    "a shorter frame": lambda c: c["frame"]["half"].__setitem__(0, 0.8 * c["frame"]["half"][0]),
    "a turned frame": lambda c: c["frame"].update(turn=c["frame"]["turn"] + 0.2),
    "no clock": lambda c: c.pop("grid"),
    "a clock that stops early": lambda c: c["grid"].update(reach=0.1),
    "a vast grid": lambda c: c["grid"].update(step=1e-9),
    "a coarse grid": lambda c: c["grid"].update(step=1e3),
}


@pytest.mark.parametrize("name", EDITS)
def test_an_edit_to_every_leg(policy, name):
    document = json.loads(policy.to_json())
    for leg in document["certificates"]:
        EDITS[name](leg)
    refuse(document)


def test_a_proof_for_an_open_room_is_not_taken_among_walls(released):
    document = json.loads(released("v2_burger").to_json())
    document["scenario"]["arena.rectangles"] = [-0.05, -1.9, 0.05, 0.0]
    refuse(document, "only straight legs")


def test_a_drift_among_walls():
    drifting = {"evader.drift": ["0.02", "0.01*x"], "pursuer.drift": ["0", "-0.03"]}
    slower = {"pursuer.max_speed": 0.03}
    scenario = scenario_from_parameters(
        parameters(scenario_from_parameters(ROOMS)) | drifting | slower
    )
    policy = parse_policy(synthesize(scenario).to_json())
    assert policy.verdict == "certified"
    e, p = scenario.evader.start + 0.05 * circle(8), np.tile(scenario.pursuer.start, (8, 1))
    for _ in range(round(policy.report["arrival_bound"] / 0.02)):
        states = np.c_[e, p[: len(e)]]
        assert policy.certified(states).all()
        e = e + 0.02 * scenario.evader.dynamics.velocity(e, policy.velocity(states))
        if not len(e := e[scenario.target.distance(e) > 0]):
            return
    pytest.fail("the evader did not arrive")
