"""The game as RViz markers, drawn on a thread of their own and only while someone looks."""

from __future__ import annotations

import math
import textwrap
import threading
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from geometry_msgs.msg import Point
from numpy.typing import ArrayLike, NDArray
from rclpy.publisher import Publisher
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from pe_density_ros.control.controller import Controller
from pe_density_ros.control.itinerary import follows_route, itinerary
from pe_density_ros.control.motion import room_size
from pe_density_ros.game.geometry import Array, Disc
from pe_density_ros.game.geometry import Point as XY
from pe_density_ros.game.occupancy import OCCUPIED, UNKNOWN, OccupancyMap
from pe_density_ros.game.pursuer_names import robot_name
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.moved import formerly
from pe_density_ros.nodes.support.poses.sources import Poses
from pe_density_ros.nodes.support.shell import ERROR, LATCHED, Shell
from pe_density_ros.policy.policy import Policy
from pe_density_ros.sim.scenery import is_proved, map_boxes, proved_cells, rectangles

TRAIL_POINTS = 300
GRID = 64  # cells along each side of the proved region's slice
ROUTE_POINTS = 200  # at which the route is looked up in that slice
MAP_BOXES = 4000  # of each kind, beyond which a map is drawn coarser
_ROOM = 3.0  # m: the scale of things until a policy gives one
_CAPTION_WIDTH, _CAPTION_LINES = 48, 4

Colour = tuple[float, float, float, float]
GREY, GREEN, PALE_GREEN = (0.4, 0.4, 0.4, 1.0), (0.1, 0.6, 0.3, 0.8), (0.3, 0.8, 0.5, 0.3)
BLUE, RED, PALE_RED = (0.1, 0.4, 0.9, 1.0), (0.85, 0.2, 0.2, 1.0), (0.85, 0.2, 0.2, 0.4)
PALE_GREY, PALE_BLUE = (0.75, 0.77, 0.8, 1.0), (0.1, 0.4, 0.9, 0.5)
INK = (0.1, 0.1, 0.1, 1.0)
_NO_POINTS = (Marker.CYLINDER, Marker.TEXT_VIEW_FACING)
_UNKNOWN_POSE = (math.nan, math.nan, math.nan)


class Markers:
    def __init__(
        self, node: Shell, controller: Controller, poses: Poses, caption: Callable[[], str]
    ) -> None:
        self._node, self._controller, self._poses = node, controller, poses
        self._caption, self._size = caption, _ROOM
        self._publisher = node.create_publisher(MarkerArray, "markers", LATCHED)
        # A map is large, and is sent only when it changes.
        self._map_publisher = node.create_publisher(MarkerArray, "map_markers", LATCHED)
        self._map: OccupancyMap | None = None
        self._route = np.empty((0, 2, 2))
        self._trails: dict[str, deque[Point]] = defaultdict(lambda: deque(maxlen=TRAIL_POINTS))
        self._drawn: Policy | None = None
        self._room: list[Marker] = []
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closed.set()
        self._thread.join()

    def _run(self) -> None:
        try:
            while not self._closed.wait(1 / self._node.values["marker_rate"]):
                if policy := self._controller.policy:
                    self._update(policy)
                elif self._publisher.get_subscription_count():
                    self._publish(self._publisher, self._waiting_markers())
        except Exception as error:  # a picture is no reason to stop the robot
            self._node.log(ERROR, f"no more markers: {type(error).__name__}: {error}")

    def _waiting_markers(self) -> Iterator[Marker]:
        """With no policy there is no route and no region, but someone has a goal to choose."""
        size, (evader, *pursuers) = self._size, (source.pose for source in self._poses.all)
        seen = (Disc(pose[:2], size / 40) for pose in pursuers if math.isfinite(sum(pose)))
        yield from self._room[:1]
        yield from _numbered(_disc("pursuers", disc, RED, 0.03) for disc in seen)
        yield from _evader_markers(evader, size / 40, facing=True)
        yield self._status_marker(evader)

    def _status_marker(self, evader: tuple[float, float, float]) -> Marker:
        x, y = evader[:2] if math.isfinite(sum(evader)) else (0.0, 0.0)
        text = textwrap.fill(self._caption(), _CAPTION_WIDTH, max_lines=_CAPTION_LINES)
        return _text("status", text, (x, y + self._size / 6), INK, self._size / 20)

    def _update(self, policy: Policy) -> None:
        scenario, size = policy.scenario, room_size(policy.scenario)
        sources = {source.robot: source.pose for source in self._poses.all}
        robots = ["evader", *(robot_name(pursuer.name) for pursuer in scenario.pursuers)]
        poses = [sources.get(robot, _UNKNOWN_POSE) for robot in robots]
        trails, places = [self._trails[robot] for robot in robots], [pose[:2] for pose in poses[1:]]
        for trail, (x, y, _) in zip(trails, poses):
            moved = math.dist((x, y), (trail[-1].x, trail[-1].y)) if trail else abs(x + y) + 1e9
            if scenario.arena.size / 100 < moved < math.inf:
                trail.append(Point(x=float(x), y=float(y), z=0.02))
        if scenario.arena.map != self._map and self._map_publisher.get_subscription_count():
            self._map = scenario.arena.map
            self._publish(self._map_publisher, map_markers(self._map) if self._map else ())
        if not self._publisher.get_subscription_count():
            return
        if policy is not self._drawn:
            self._drawn, self._room = policy, list(room_markers(scenario))
            self._route = route_pieces(policy)
        self._size, width, robot = size, size / 150, scenario.evader.robot
        markers = [
            *self._room,
            _line("evader_trail", list(trails[0]), BLUE, width),
            *_numbered(_line("pursuer_trail", list(trail), RED, width) for trail in trails[1:]),
            *_evader_markers(poses[0], robot.footprint if robot else size / 50, bool(robot)),
            self._status_marker(poses[0]),
            *pursuer_markers(policy, places),
            *route_markers(policy, self._route, places),
        ]
        self._publish(self._publisher, markers)

    def _publish(self, publisher: Publisher, drawn: Iterable[Marker]) -> None:
        markers = list(drawn)
        clear, frame = Marker(action=Marker.DELETEALL), self._poses.named_frame or "world"
        for marker in (clear, *markers):
            marker.header.frame_id = frame  # with stamp zero, for the latest transform
        # RViz warns of a line or a mesh with too few points.
        shown = [m for m in markers if m.type in _NO_POINTS or len(m.points) > 1]
        publisher.publish(MarkerArray(markers=[clear, *shown]))


def room_markers(scenario: Scenario) -> Iterator[Marker]:
    arena, size = scenario.arena, room_size(scenario)
    corners: Iterable[XY] = [*arena.vertices, *arena.vertices[:1]]
    if arena.disc:
        angles = np.linspace(0, 2 * math.pi, 97)
        circle = np.column_stack([np.cos(angles), np.sin(angles)])
        corners = arena.disc.center + arena.disc.radius * circle
    yield _line("arena", _points(corners, 0.0), GREY, size / 100)
    yield _disc("target", scenario.target, GREEN, 0.01)
    yield from _numbered(_disc("obstacles", disc, GREY, size / 10) for disc in arena.obstacles)
    rings = (_points([*ring, ring[0]], 0.0) for ring in arena.polygons)
    yield from _numbered(_line("polygons", ring, GREY, size / 100) for ring in rings)


def map_markers(grid: OccupancyMap) -> Iterator[Marker]:
    for name, state, colour in (("occupied", OCCUPIED, GREY), ("unknown", UNKNOWN, PALE_GREY)):
        yield _mesh(name, _triangles(map_boxes(grid, state, MAP_BOXES)), colour, 0.001)


def route_pieces(policy: Policy) -> Array:
    """The two ends of each short piece of all the routes. (K, 2, 2)"""
    if not follows_route(policy):
        return np.empty((0, 2, 2))
    lines = itinerary(policy).lines
    index, breaks = np.arange(len(lines)), np.isnan(lines[:, 0])
    ends = breaks | np.roll(breaks, 1) | np.roll(breaks, -1) | (index == index[-1])
    kept = lines[ends | (index % (len(lines) // ROUTE_POINTS + 1) == 0)]
    pieces = np.stack([kept[:-1], kept[1:]], 1)
    return np.asarray(pieces[np.isfinite(pieces).all((1, 2))])


def route_markers(policy: Policy, pieces: Array, pursuers: Sequence[XY]) -> Iterator[Marker]:
    """The routes, and a band along their proved parts, which shows where legs are too thin to."""
    size = room_size(policy.scenario)
    yield _pieces("route", pieces, PALE_BLUE, size / 150, 0.015)
    if len(pieces) and np.isfinite(pursuers).all():
        proved = is_proved(policy, pieces.reshape(-1, 2), pursuers).reshape(-1, 2).all(1)
        yield _pieces("proved_route", pieces[proved], PALE_GREEN, size / 15, 0.003)


def pursuer_markers(policy: Policy, places: Sequence[XY]) -> Iterator[Marker]:
    """Each that has a place, with its name; and once all have, the region proved for them."""
    scenario = policy.scenario
    seen = [(p.name, at) for p, at in zip(scenario.pursuers, places) if math.isfinite(sum(at))]
    discs = (Disc(place, scenario.capture_radius) for _, place in seen)
    yield from _numbered(_disc("capture", disc, PALE_RED, 0.02) for disc in discs)
    height = room_size(scenario) / 20
    yield from _numbered(_text("names", name, place, RED, height) for name, place in seen if name)
    if len(seen) == len(places):
        yield _mesh("proved_region", region_slice(policy, places), PALE_GREEN, 0.002)


@formerly(pursuer="pursuers")
def region_slice(policy: Policy, pursuers: ArrayLike) -> Array:
    """Triangles (N, 2) covering where the steered point is proved to win, for these pursuers."""
    return np.vstack(
        [
            frame.to_world(2 * _triangles(rectangles(proved)) / len(proved) - 1)
            for frame, proved in proved_cells(policy, pursuers, GRID)
        ]
    )


def _triangles(boxes: NDArray[Any]) -> Array:
    """Two anticlockwise ones for each lower and upper corner. (K, 2, 2) -> (6K, 2)."""
    xs, ys = boxes[:, [0, 1, 1, 0, 1, 0], 0], boxes[:, [0, 0, 1, 0, 1, 1], 1]
    return np.column_stack([xs.ravel(), ys.ravel()]).astype(float)


def _evader_markers(
    pose: tuple[float, float, float], radius: float, facing: bool
) -> Iterator[Marker]:
    x, y, heading = pose
    if math.isfinite(x + y):
        yield _disc("evader", Disc((x, y), radius), BLUE, 0.03)
        if facing:
            ahead = (x + 2 * radius * math.cos(heading), y + 2 * radius * math.sin(heading))
            yield _line("heading", _points([(x, y), ahead], 0.04), BLUE, radius / 5)


def _numbered(markers: Iterable[Marker]) -> Iterator[Marker]:
    """RViz shows only one marker for each namespace and id."""
    for index, marker in enumerate(markers):
        marker.id = index
        yield marker


def _points(points: Iterable[XY], height: float) -> list[Point]:
    return [Point(x=float(x), y=float(y), z=height) for x, y in points]


def _marker(name: str, kind: int, colour: Colour, scale: tuple[float, float, float]) -> Marker:
    marker = Marker(ns=name, type=kind, color=ColorRGBA(**dict(zip("rgba", colour))))
    marker.scale.x, marker.scale.y, marker.scale.z = map(float, scale)
    return marker


def _line(name: str, points: list[Point], colour: Colour, width: float) -> Marker:
    marker = _marker(name, Marker.LINE_STRIP, colour, (width, 0.0, 0.0))
    marker.points = points
    return marker


def _pieces(name: str, pieces: Array, colour: Colour, width: float, height: float) -> Marker:
    marker = _marker(name, Marker.LINE_LIST, colour, (width, 0.0, 0.0))
    marker.points = _points(pieces.reshape(-1, 2), height)
    return marker


def _text(name: str, text: str, place: XY, colour: Colour, height: float) -> Marker:
    marker = _marker(name, Marker.TEXT_VIEW_FACING, colour, (0.0, 0.0, height))
    marker.text, marker.pose.position = text, _points([place], height)[0]
    return marker


def _mesh(name: str, corners: Array, colour: Colour, height: float) -> Marker:
    marker = _marker(name, Marker.TRIANGLE_LIST, colour, (1.0, 1.0, 1.0))
    marker.points = _points(corners, height)
    return marker


def _disc(name: str, disc: Disc, colour: Colour, height: float) -> Marker:
    marker = _marker(name, Marker.CYLINDER, colour, (2 * disc.radius, 2 * disc.radius, height))
    marker.pose.position = _points([disc.center], height / 2)[0]
    return marker
