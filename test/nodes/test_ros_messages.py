"""What goes into messages, without processes."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

pytest.importorskip("rclpy")
from ros_probe import velocity

from pe_density_ros import load_scenario
from pe_density_ros.files import data_path
from pe_density_ros.game.occupancy import OCCUPIED, UNKNOWN
from pe_density_ros.nodes.support.commands import CommandOutput
from pe_density_ros.nodes.support.markers import (
    GRID,
    map_markers,
    pursuer_markers,
    region_slice,
    room_markers,
    route_markers,
    route_pieces,
)


def test_only_finite_python_floats_are_ever_sent(probe):
    probe.node.values = {"enable_stamped_cmd_vel": True}
    output, commands = CommandOutput(probe.node, "cmd_vel"), probe.watch("cmd_vel")
    for given, sent in (
        ((1, np.float32(0.5), np.int64(-2)), (1.0, 0.5, -2.0)),
        ((0.1, 0.0, math.nan), (0.0, 0.0, 0.0)),
        ((math.inf, -math.inf, 0.3), (0.0, 0.0, 0.0)),
    ):
        commands.clear()
        probe.until(lambda given=given: output.send(*given) or len(commands) > 20, "commands")
        probe.spin(0.2)
        assert velocity(commands[-1]) == sent


def test_a_room_is_drawn_with_its_corners_and_obstacles():
    scenario = load_scenario(data_path("config", "room.yaml"))
    wall, target, *obstacles = room_markers(scenario)
    corners = [(point.x, point.y) for point in wall.points]
    assert corners == [*scenario.arena.vertices, scenario.arena.vertices[0]]
    assert target.scale.x == 2 * scenario.target.radius
    drawn = [((m.pose.position.x, m.pose.position.y), m.scale.x / 2) for m in obstacles]
    assert drawn == [(disc.center, disc.radius) for disc in scenario.arena.obstacles]
    assert len({marker.id for marker in obstacles}) == len(obstacles) == 2


def test_the_slice_covers_the_proved_states_and_no_others(burger_scenario):
    def certified(states):  # a disc that is off centre, so that swapped axes would show
        return np.hypot(*(states[:, :2] - states[:, 2:]).T) < 0.7

    policy = SimpleNamespace(scenario=burger_scenario, certified=certified, report={})
    triangles = region_slice(policy, (1.0, -0.5)).reshape(-1, 3, 2)
    (ax, ay), (bx, by) = ((triangles[:, k] - triangles[:, 0]).T for k in (1, 2))
    areas = (ax * by - ay * bx) / 2
    assert (areas > 0).all() and areas.sum() == pytest.approx(math.pi * 0.7**2, rel=0.03)
    cell = 2 * burger_scenario.arena.size / GRID
    assert np.hypot(*(triangles.reshape(-1, 2) - (1.0, -0.5)).T).max() < 0.7 + cell


def test_a_maps_markers_cover_its_cells():
    grid = load_scenario(data_path("config", "house.yaml")).arena.map
    for marker, state in zip(map_markers(grid), (OCCUPIED, UNKNOWN), strict=True):
        triangles = np.array([(point.x, point.y) for point in marker.points]).reshape(-1, 3, 2)
        area = np.linalg.det(triangles[:, 1:] - triangles[:, :1]).sum() / 2
        assert area == pytest.approx((grid.cells == state).sum() * grid.resolution**2)
        assert (grid.state(triangles.mean(1)) == state).all()


def test_every_pursuer_is_drawn_and_the_region_only_once_all_are_seen(shipped):
    policy = shipped("pack")
    places = [pursuer.start for pursuer in policy.scenario.pursuers]
    markers = list(pursuer_markers(policy, places))
    assert len({(marker.ns, marker.id) for marker in markers}) == len(markers) == 7
    assert [marker.text for marker in markers if marker.text] == ["front", "left", "rear"]
    assert markers[-1].ns == "proved_region" and markers[-1].points
    places[1] = (math.nan, math.nan)
    assert [m.ns for m in pursuer_markers(policy, places)] == 2 * ["capture"] + 2 * ["names"]


def test_every_route_is_drawn(shipped):
    policy = shipped("keeper")
    pieces = route_pieces(policy)
    assert np.hypot(*(pieces[:, 1] - pieces[:, 0]).T).max() < 0.1
    for gate in filter(None, (certificate.gate for certificate in policy.certificates)):
        assert gate.distance(pieces.reshape(-1, 2)).min() < 0.05
    route, proved = route_markers(policy, pieces, [policy.scenario.pursuer.start])
    assert 0 < len(proved.points) <= len(route.points) == 2 * len(pieces)
