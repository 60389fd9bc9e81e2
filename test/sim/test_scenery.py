"""Maps and polygons in the simulators' worlds."""

from xml.etree import ElementTree

import numpy as np
import pytest
from standins import NOTCHED, SLAT, robot, rooms, walled

from pe_density_ros.errors import InputError
from pe_density_ros.game.occupancy import OCCUPIED, UNKNOWN
from pe_density_ros.sim import gazebo
from pe_density_ros.sim.scenery import map_boxes, rectangles
from pe_density_ros.sim.world import make_world


@pytest.mark.parametrize("share", [0.0, 0.2, 0.8, 1.0])
def test_rectangles_cover_each_cell_once(share):
    cells = np.random.default_rng(0).random((17, 11)) < share
    covered = np.zeros(cells.shape, dtype=int)
    for (left, bottom), (right, top) in rectangles(cells):
        covered[left:right, bottom:top] += 1
    assert (covered == cells).all()


def test_a_map_takes_few_boxes_and_fewer_still_lose_no_wall():
    grid = rooms()
    assert map_boxes(grid, UNKNOWN) == pytest.approx(np.array([[(0.95, 0.95), (1.45, 1.35)]]))
    assert len(map_boxes(grid, OCCUPIED)) < 30
    boxes = map_boxes(grid, OCCUPIED, 8)
    centres = grid.place(np.argwhere(grid.cells == OCCUPIED))[:, None] + 0.025
    assert len(boxes) <= 8
    assert ((boxes[:, 0] < centres) & (centres < boxes[:, 1])).all(2).any(1).all()


def test_a_maps_occupied_cells_are_solid_in_gazebo(monkeypatch):
    scenario = walled("map", robot())
    room = ElementTree.fromstring(gazebo.world_sdf(scenario)).find(".//model[@name='room']")
    solid = [part for part in room.iter("collision") if part.get("name").startswith("occupied")]
    sizes, poses = (
        np.array([part.findtext(path).split()[:2] for part in solid], dtype=float)
        for path in ("geometry/box/size", "pose")
    )
    assert (rooms().state(poses) == OCCUPIED).all()
    assert sizes.prod(1).sum() == pytest.approx((rooms().cells == OCCUPIED).sum() * 0.05**2)
    assert room.find(".//visual[@name='unknown_0']") is not None
    monkeypatch.setattr(gazebo.room, "_MOST_SOLID", 5)
    with pytest.raises(InputError, match="crop the map"):
        gazebo.world_sdf(scenario)


def test_drawn_walls_are_marked_and_their_solids_stand_back_by_the_robots_reach():
    scenario = walled("drawn", robot())
    room = ElementTree.fromstring(gazebo.world_sdf(scenario)).find(".//link")
    names = [part.get("name") for part in room.iter("visual")]
    assert sum(name.startswith("wall") for name in names) == len(NOTCHED) + len(SLAT)
    solids = [part for part in room.iter("collision") if part.get("name").startswith("solid")]
    middles = np.array([part.findtext("pose").split()[:2] for part in solids], dtype=float)
    assert len(solids) >= len(NOTCHED)
    assert scenario.arena.wall_clearance(middles).max() <= -scenario.evader.robot.footprint


def test_the_map_is_in_the_mujoco_model():
    model = make_world(walled("map", robot())).model
    assert model.geom("unknown_0").pos[:2] == pytest.approx([1.2, 1.15])
    assert model.geom("occupied_0").contype == model.geom("occupied_0").conaffinity == 0
