"""Proofs of loss: their checker refuses false ones, and their strategies win when played."""

import json
from dataclasses import replace

import numpy as np
import pytest

from pe_density_ros import InputError, load_scenario, scenario_from_parameters
from pe_density_ros import scenario_to_parameters as parameters
from pe_density_ros.files import data_path
from pe_density_ros.proof.loss import Loss, check_loss, evader_limit
from pe_density_ros.scenarios.random_games import random_game
from pe_density_ros.synthesis.loss import find_loss

TAIL, MIDDLE, BURGER = (
    load_scenario(data_path("config", f"{name}.yaml"))
    for name in ("paper_tail", "paper_middle", "burger")
)


def changed(scenario, changes):
    return scenario_from_parameters(parameters(scenario) | changes)


def length(vectors, box=False):
    return np.linalg.norm(vectors, np.inf if box else 2, axis=-1, keepdims=True)


def play(scenario, loss, count=200, steps=1500):
    """Whether each of many evaders touches the goal uncaught. Each runs for a random waypoint,
    which for a third of them is its own start, and then for a random point of the target.
    """
    rng, arena, target = np.random.default_rng(0), scenario.arena, scenario.target
    speed, box = evader_limit(scenario)
    dt = 6 * arena.size / speed / steps
    e, p = (np.tile(start, (count, 1)) for start in (loss.evader_start, loss.pursuer_start))
    aims = target.center + rng.uniform(-1, 1, (count, 2)) * target.radius
    waypoints = (
        e + rng.normal(0, 0.4 * arena.size, (count, 2)) * (np.arange(count) % 3 > 0)[:, None]
    )
    playing, won = np.ones(count, bool), np.zeros(count, bool)
    sight = np.subtract(loss.evader_start, loss.guard_point)
    sight /= np.linalg.norm(sight)
    ratio = loss.pursuer_speed / speed / (np.sqrt(2) if box else 1)
    for _ in range(steps):
        waypoints = np.where(length(waypoints - e) < 2 * speed * dt, aims, waypoints)
        u = (waypoints - e) / np.maximum(length(waypoints - e, box) / speed, dt)
        if loss.strategy == "guard":
            gap = loss.guard_point - p
            time = length(gap, scenario.speed_norm == "box") / (loss.pursuer_speed or 1)
            w = gap / np.maximum(time, dt)
        else:
            along = u @ sight[:, None]
            w = u + (np.sqrt(along**2 + max(ratio**2 - 1, 0) * length(u) ** 2) - along) * sight
        assert length(w, scenario.speed_norm == "box").max() <= scenario.pursuer.max_speed * 1.0001
        closing = (u - w) * dt
        share = np.clip(((p - e) * closing).sum(1) / ((closing**2).sum(1) + 1e-300), 0, 1)
        nearest = length(e - p + share[:, None] * closing)[:, 0]
        e, p = e + u * dt, p + w * dt
        playing &= nearest > scenario.capture_radius * (1 + 1e-6)
        out = arena.wall_clearance(e) < 0
        won |= playing & (target.distance(e) <= 0) & (out == (target.kind == "exit"))
        playing &= ~out & ~won
    return won


def test_the_tail_game_is_lost_from_two_thirds_of_the_speed():
    loss = find_loss(TAIL)
    assert loss.strategy == "guard"
    assert 0.65 < loss.pursuer_speed / TAIL.pursuer.max_speed < 0.67
    assert not play(TAIL, loss).any()
    assert play(TAIL, replace(loss, pursuer_speed=loss.pursuer_speed / 2)).any()
    assert find_loss(changed(TAIL, {"pursuer.max_speed": 0.006})) is None


@pytest.mark.parametrize("scenario", [MIDDLE, BURGER])
def test_winnable_games_are_not_lost(scenario):
    assert find_loss(scenario) is None


ROOM = {"arena.radius": None, "arena.center": None, "arena.vertices": [-4, -4, 4, -4, 4, 4, -4, 4]}
LOST = {
    "a door": changed(TAIL, ROOM | {"target.center": [1, 4]}),
    "a corner door": changed(TAIL, ROOM | {"target.center": [4, 4]}),
    "exactly covered": changed(BURGER, {"target.radius": 0.3, "pursuer.start": [1.1, 0.2]}),
    "standing still": changed(
        BURGER, {"capture_radius": 0.6, "pursuer.start": [1.3, 0.1], "pursuer.max_speed": 0}
    ),
    "equally fast": changed(BURGER, {"pursuer.max_speed": 0.22}),
    "faster, from behind": changed(BURGER, {"pursuer.start": [-1.9, 0], "pursuer.max_speed": 0.4}),
}


@pytest.mark.parametrize("name", LOST)
def test_the_strategy_beats_every_evader(name):
    loss = find_loss(LOST[name])
    assert check_loss(LOST[name], loss)
    assert not play(LOST[name], loss).any()


def test_strategies_win_on_random_games():
    strategies = set()
    for seed in range(40):
        game = random_game(seed)
        game = changed(game, {"pursuer.max_speed": game.pursuer.max_speed * 3})
        if loss := find_loss(game):
            strategies.add(loss.strategy)
            assert not play(game, loss, count=60, steps=600).any(), seed
    assert strategies == {"guard", "shadow"}


def test_a_robot_is_credited_with_its_top_speed():
    assert find_loss(changed(BURGER, {"pursuer.max_speed": 0.21})) is None


@pytest.mark.parametrize(
    "changes",
    [
        {"pursuer_speed": 0.006},
        {"pursuer_speed": 0.02},
        {"pursuer_speed": 0.0},
        {"pursuer_speed": -0.01},
        {"evader_start": (0.5, -2.2)},
        {"pursuer_start": (0.9, 1.0)},
        {"guard_point": (2.6, 2.6)},
        {"guard_point": (2.8284271247461903, 2.8284271247461903)},  # 1e-16 beyond the wall
        {"strategy": "shadow"},
    ],
)
def test_a_changed_witness_fails(changes):
    assert not check_loss(TAIL, replace(find_loss(TAIL), **changes))


@pytest.mark.parametrize(
    ("scenario", "changes"),
    [
        (TAIL, {"evader.max_speed": 0.016}),
        (TAIL, {"capture_radius": 0.499}),
        (TAIL, {"target.kind": "disc"}),
        (TAIL, {"arena.obstacles": [1.8, 1.9, 0.2]}),
        (TAIL, {"evader.drift": ["0", "0.01"]}),
        (TAIL, {"pursuer.input_matrix": ["1", "0"]}),
        (LOST["equally fast"], {"evader.top_speed": 0.2201}),
        (LOST["equally fast"], {"target.center": [-1.3, -1.0]}),
        (LOST["equally fast"], {"capture_radius": 0.2}),
        (LOST["equally fast"], {"arena.obstacles": [0, 1.5, 0.2]}),
    ],
)
def test_a_witness_does_not_carry_over_to_another_game(scenario, changes):
    assert not check_loss(changed(scenario, changes), find_loss(scenario))


def test_far_from_the_origin():
    places = ("arena.center", "target.center", "evader.start", "pursuer.start")
    moved = changed(TAIL, {k: np.add(parameters(TAIL)[k], (5e5, 9e6)) for k in places})
    assert find_loss(moved).pursuer_speed == pytest.approx(find_loss(TAIL).pursuer_speed, 1e-3)


def test_json_is_strict_and_its_sentence_is_not_trusted():
    loss = find_loss(TAIL)
    data = json.loads(json.dumps(loss.to_json()))
    assert Loss.from_json(data | {"sentence": "anything"}).to_json() == data
    assert Loss.from_json(data) == loss
    for name in data.keys() - {"sentence"}:
        for junk in (None, True, "x", [1], [1, float("nan")], {}, 10**400):
            with pytest.raises(InputError):
                Loss.from_json(data | {name: junk})


GUARDED = {
    "arena.vertices": [0, 0, 6, 0, 6, 4, 0, 4],
    "target": {"center": [5.0, 1.0], "radius": 0.2},
    "capture_radius": 0.4,
    "evader": {"start": [0.5, 1.0], "max_speed": 0.2},
    "pursuer": {"start": [5.0, 2.5], "max_speed": 0.3},
}


@pytest.mark.parametrize(
    "wall",
    [
        {"arena.rectangles": [1.0, 1.8, 6.0, 1.81]},
        {"arena.vertices": [0, 0, 6, 0, 6, 1.8, 1, 1.8, 1, 1.9, 6, 1.9, 6, 4, 0, 4]},
    ],
    ids=["rectangle", "outline"],
)
def test_a_pursuer_behind_a_wall_wins_nothing(wall):
    scenario = scenario_from_parameters(GUARDED)
    shadow = Loss("shadow", (0.5, 1.0), (5.0, 2.5), (5.0, 2.5), 0.3)
    for loss in (find_loss(scenario), shadow):
        assert check_loss(scenario, loss)
        assert not check_loss(changed(scenario, wall), loss)
    assert find_loss(changed(scenario, wall)) is None


def test_a_guard_on_a_map_needs_room_for_its_footprint():
    house = load_scenario(data_path("config", "house.yaml"))
    beside = changed(house, {"pursuer.start": [6.3, 1.3], "target.radius": 0.2})
    loss = find_loss(beside)
    assert loss.strategy == "guard" and not play(beside, loss).any()
    wider = replace(beside, pursuer=replace(beside.pursuer, footprint=1.5))
    assert not check_loss(wider, loss)
    assert find_loss(changed(house, {"pursuer.max_speed": 5.0, "target.radius": 0.2})) is None


def against(target_radius=0.4, **pursuers):
    """A point makes for a disc. Each pursuer is a start and a speed."""
    return scenario_from_parameters(
        {
            "arena": {"radius": 3.0},
            "target": {"center": [1.0, 0.0], "radius": target_radius},
            "capture_radius": 0.3,
            "evader": {"start": [-2.0, 0.0], "start_radius": 0.05, "max_speed": 0.2},
            "pursuers": {
                name: {"start": list(start), "start_radius": 0.0, "max_speed": speed}
                for name, (start, speed) in pursuers.items()
            },
        }
    )


RING = against(**{f"g{k}": ((1 + np.cos(k), np.sin(k)), 0.1) for k in range(6)})


def test_one_of_several_that_wins_alone_is_named():
    scenario = against(0.2, far=((-2.0, 2.0), 0.15), near=((1.0, 0.8), 0.1))
    loss = find_loss(scenario)
    assert (loss.name, loss.partners) == ("near", ()) and "pursuer near alone" in loss.sentence
    assert loss.share(scenario) == pytest.approx(loss.pursuer_speed / 0.1)
    assert Loss.from_json(json.loads(json.dumps(loss.to_json()))) == loss
    assert not any(check_loss(scenario, replace(loss, name=name)) for name in ("far", "", "x"))
    assert not {"name", "partners"} & find_loss(TAIL).to_json().keys()


def test_guards_that_are_too_small_alone_ring_the_target():
    assert not any(find_loss(duel) for duel in RING.duels)
    loss = find_loss(RING)
    assert Loss.from_json(json.loads(json.dumps(loss.to_json()))) == loss
    assert loss.share(RING) < 0.8 and all(part.name in loss.sentence for part in loss.parts)
    angles = np.linspace(0, 2 * np.pi, 5000)
    rim = RING.target.center + 0.4 * np.column_stack([np.cos(angles), np.sin(angles)])
    earliest = length(rim - loss.evader_start) / 0.2
    covers = [
        (length(rim - part.guard_point) <= 0.3)
        & (
            length(np.subtract(part.guard_point, part.pursuer_start))
            <= part.pursuer_speed * earliest
        )
        for part in loss.parts
    ]
    assert np.any(covers, 0).all()


def test_a_false_ring_is_refused():
    loss = find_loss(RING)
    first, *rest = loss.partners
    for partners in (
        rest,
        (replace(first, pursuer_speed=first.pursuer_speed / 3), *rest),
        (replace(first, pursuer_speed=0.11), *rest),
        (replace(first, pursuer_start=first.guard_point), *rest),
        (replace(first, evader_start=(-2.0, 0.01)), *rest),
        (replace(first, strategy="shadow"), *rest),
        (first, first, *rest),
    ):
        assert not check_loss(RING, replace(loss, partners=tuple(partners)))
    inside = replace(RING, evader=replace(RING.evader, start=(1.0, 0.0)))
    parts = [replace(part, evader_start=(1.0, 0.0)) for part in loss.parts]
    assert not check_loss(inside, replace(parts[0], partners=tuple(parts[1:])))
    for damage in ({"name": 1}, {"partners": {}}, {"partners": [loss.to_json()]}):
        with pytest.raises(InputError):
            Loss.from_json(loss.to_json() | damage)
