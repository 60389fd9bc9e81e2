import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from pe_density_ros.nodes.support.poses.quaternions import MAX_TILT, heading_of, is_y_up


def message(rotation, scale=1.0):
    return SimpleNamespace(**dict(zip("xyzw", scale * rotation.as_quat())))


def test_the_heading_is_that_of_the_x_axis_unless_the_body_is_tipped():
    rng = np.random.default_rng(0)
    for _ in range(500):
        rotation = Rotation.from_euler("xyz", rng.uniform(-1, 1, 3) * (1.0, 1.0, math.pi))
        (x, y, _), _, (_, _, up) = rotation.as_matrix().T
        heading = heading_of(message(rotation, rng.choice([-1.0, 1.0, 0.9])))
        expected = math.atan2(y, x) if up > math.cos(MAX_TILT) else math.nan
        assert heading == pytest.approx(expected, nan_ok=True)


def test_a_turn_about_y_looks_y_up_and_a_robot_on_its_wheels_mostly_does_not():
    for angle in np.linspace(0.5, 5.7, 20):
        assert is_y_up(message(Rotation.from_euler("y", angle)))
        assert not is_y_up(message(Rotation.from_euler("z", angle)))
