"""The cell and the control of a curved leg, in closed form. Its deadline is left to the solver."""

from __future__ import annotations

from fractions import Fraction

import numpy as np
from numpy.polynomial import Polynomial as Series

from pe_density_ros.game.geometry import circle
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.proof.certificate import Certificate
from pe_density_ros.proof.frame import Frame
from pe_density_ros.sos.polynomial import Polynomial
from pe_density_ros.synthesis.cells import blank_leg, turn_towards
from pe_density_ros.synthesis.curves import FLARE, SHAPES, Curve, end_width
from pe_density_ros.synthesis.free_space import to_point
from pe_density_ros.synthesis.pursuers import Pursuers

_SPARE = 1.01  # on the entry's radius
_SATURATED = 1.05  # the least length of the control, which is saturated at 1
_WIDER = 1.05  # the frame, so that the sides bound the cell
_RIM, _ALONG = circle(90), 80  # samples of the entry and of the length; the factors cover the gaps


def curved_leg(scenario: Scenario, curve: Curve, pursuers: Pursuers) -> Certificate:
    """Its paths are y = line(x) + c·(apex − x), for c from `right` to `left`."""
    start, radius = complex(*scenario.evader.start), curve.model.start_radius
    length, width = abs(curve.end - start), end_width(scenario, curve.model)
    line = Series(length * SHAPES @ curve.shape / length ** np.arange(5)).trim()
    apex, flare = length * radius / (radius - width), FLARE * width
    rim_x, rim_y = _SPARE * radius * _RIM.T
    fans = (rim_y - line(rim_x)) / (apex - rim_x)
    right, left = float(fans.min()), float(fans.max())

    along = np.linspace(-_SPARE * radius, length, _ALONG)
    across = line(along) + np.array([[right], [left]]) * (apex - along)
    middle = complex(along[0] + length, across.min() + across.max()) / 2
    half = complex(np.ptp(along) / 2, _WIDER * np.ptp(across) / 2 + flare)
    turn, axis = turn_towards(curve.end - start)
    frame = Frame(to_point(start + axis * middle), to_point(half), turn)
    x, y = (z * h + m for z, h, m in zip(Polynomial.coordinates(2), frame.half, to_point(middle)))

    def of_x(series: Series) -> Polynomial:
        return sum((x**k * float(weight) for k, weight in enumerate(series.coef)), x * 0)

    to_go, off_line = apex - x, y - of_x(line)
    scale, unit = Fraction(_SATURATED / (apex - length)), 2 / ((left - right) * length)
    control = frame.turned(to_go * scale, (to_go * of_x(line.deriv()) - off_line) * scale)
    sides = [to_go * left - off_line, off_line - to_go * right]
    return blank_leg(curve.model, pursuers, frame, control, [(s + flare) * unit for s in sides])
