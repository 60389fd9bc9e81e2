"""How far straight legs keep from walls, and ahead of the pursuers, in floating point."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pe_density_ros.game.geometry import Array
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.synthesis.evaders import Bearing, EvaderModel
from pe_density_ros.synthesis.fans import BACK_ARC, BACK_CORNERS, Fans, fans, room_to_stop
from pe_density_ros.synthesis.free_space import FreeSpace, Places, depth_in_target, dot, to_xy
from pe_density_ros.synthesis.plan import Departure, Plan
from pe_density_ros.synthesis.pursuers import Pursuers

_EARLIEST = 6.0  # the most weight that a lack of room from a pursuer has early in a run
COMFORT = 0.04  # of the route's length, or of ten capture radii: more room is no better
_PAD = 2e-4  # likewise: kept from everything, so that the proof has a margin
_TRIED = 500  # places at which a pursuer is tried, to see if it matters to a leg
_HEEDED = 3  # pursuers, the nearest, for one leg in one round
_SAMPLES = (6, 10, 160)  # along a leg's side: for each capture radius, at least, and at most
_BATCH_WORK, _PLACE_WORK = 1.2e-3, 2e-8  # see `budget`: for some legs, and a clock at one place
_NEIGHBOURHOOD = 10  # capture radii: steps and costs are scaled to no more of a long route
_MOST_STEPS = 10  # of that scale in a route whose legs are longer still
_WIDER = 1.1  # than its entry: what a leg that crosses a wall is taken to need
_CRAMPED = 0.01  # of the pad: a leg that is too short by less is so by rounding


class Arrivals(NamedTuple):
    """The best way found to each of some places."""

    place: Places
    cost: Array
    time: Array  # the deadline there
    entry: Array  # the radius, for a leg that goes on
    axis: Places
    spread: Array
    gradient: Places
    source: NDArray[np.intp]  # among all the places so far


class Appraiser:
    """Call `measure` first, with waypoints like those that are to be judged."""

    def __init__(
        self,
        scenario: Scenario,
        model: EvaderModel,
        pursuers: Pursuers,
        spaces: tuple[FreeSpace, FreeSpace],
        spend: Callable[[float], None],
        departure: Departure | None = None,
        to_look: bool = False,
    ) -> None:
        """The second of `spaces` is for a leg into the target. With `to_look`, the end is fixed."""
        self.scenario, self.model, self.pursuers = scenario, model, pursuers
        self.spaces, self.to_look, self._spend = spaces, to_look, spend
        self._range = scenario.capture_radius + model.margin
        self.scale = _NEIGHBOURHOOD * self._range
        self._from = begin = departure or Departure.at_start(scenario, model)
        bearing = begin.bearing or Bearing(np.zeros(1, complex), np.zeros(1), np.zeros(1, complex))
        self.start = Arrivals(
            np.full(1, begin.place), np.zeros(1), np.full(1, begin.time), np.full(1, begin.entry),
            bearing.axis, bearing.spread, bearing.gradient, np.full(1, 0 if begin.bearing else -1),
        )  # fmt: skip

    def measure(self, waypoints: Places) -> None:
        """The length by which steps and costs are scaled, which does not grow with the route."""
        lengths = abs(np.diff(waypoints))
        length = max(lengths.sum(), 4 * self.model.start_radius)
        self._duration = min(length, _NEIGHBOURHOOD * self._range) / self.model.speed
        self.scale = min(
            length, max(_NEIGHBOURHOOD * self._range, min(length / _MOST_STEPS, lengths.mean()))
        )

    def first_place_lost(self, plan: Plan) -> tuple[complex, float, int]:
        """The first place to which a pursuer can get too soon, the evader's time there, and who."""
        self.measure(plan.waypoints)
        for legs, _, time in self._legs(plan.waypoints):
            places, times, sag = self._exposure(legs, time)
            late = []
            for each in self.pursuers:
                leads = each.gaps(to_xy(places[0]), self._range) - sag - each.top_speed * times[0]
                late.append(np.where(leads[leads.min(1).argmax()] <= 0, times[0], np.inf))
            who, first = np.unravel_index(np.argmin(late), np.shape(late))
            if np.isfinite(late[who][first]):
                return complex(places[0, first]), float(times[0, first]), int(who)
        return plan.threatened, math.nan, plan.pursuer

    def behind(self, legs: Fans, time: Array, share: float) -> Array:
        """The metres that each leg lacks to keep ahead of the pursuers, or zero."""
        places, times, sag = self._exposure(legs, time)
        points, pursuers = to_xy(places), list(self.pursuers)
        if len(pursuers) > 1:  # most of them are far from most legs
            some = np.s_[:: places.size // _TRIED | 1]
            leads = self.pursuers.leads(
                points.reshape(-1, 2)[some], times.ravel()[some], self._range, share
            )
            nearest = np.argsort(least := leads.min(1), kind="stable")[:_HEEDED]
            pursuers = [pursuers[k] for k in nearest if least[k] < self._range]
        early = (self._duration / times.clip(self._duration / _EARLIEST)).clip(1)
        clocks = sum(1 + bool(each.seen) + 2 * bool(each.clock) for each in pursuers)
        self._spend(_BATCH_WORK + _PLACE_WORK * places.size * (1 + clocks))
        behind = np.zeros(time.shape)
        for each in pursuers:
            lacks = share * each.top_speed * times + sag - each.gaps(points, self._range)
            behind = np.maximum(behind, (early * lacks).max(-1).min(0))
        return behind

    def leaving_time(self, before: Arrivals, legs: Fans) -> Array:
        """The least deadline at the middle of each leg's entry."""
        previous = Bearing(
            np.where(before.source < 0, 1, before.axis), before.spread, before.gradient
        )
        joining = self.model.join_time(previous, legs.bearing, legs.entry)
        starting = abs(legs.bearing.gradient) * legs.entry
        return np.asarray(before.time + np.where(before.source < 0, starting, joining))

    def _exposure(self, legs: Fans, time: Array) -> tuple[Places, Array, float]:
        """Places round each cell, their deadlines, and how much nearer a pursuer gets between."""
        longest = abs(legs.end - legs.begin).max()
        count = int(np.clip(_SAMPLES[0] * longest / self._range, *_SAMPLES[1:]))
        shares = np.linspace(0, 1, count)
        fronts, backs = legs.hull[..., :2, None], legs.hull[..., BACK_CORNERS, None]
        sides = (backs + (fronts - backs) * shares).reshape(*time.shape, -1)
        places = np.concatenate([sides, legs.hull[..., BACK_ARC]], -1)
        times = time[..., None] + dot(
            legs.bearing.gradient[..., None], places - legs.begin[..., None]
        )
        sag = min((longest / count) ** 2 / (8 * self._range), self._range / 4)
        return places, times, sag + _PAD * self.scale

    def spare(self, legs: Fans, asked: NDArray[np.bool_], last: bool) -> Array:
        """The room that the legs have beyond what they need; negative if they lack some."""
        space, model, hull = self.spaces[last], self.model, legs.hull[asked]
        needed, comfort = model.margin + _PAD * self.scale, COMFORT * self.scale
        room, crosses = space.room_round(hull, needed + comfort)
        if crosses.any():  # the middle line tells by how much
            width = _WIDER * legs.entry[asked][crosses]
            middle = space.room_along(
                legs.begin[asked][crosses], legs.end[asked][crosses], width.max()
            )
            room[crosses] = np.minimum(room[crosses], (middle - width).clip(-self.scale))
        spare = room - needed
        if last:
            depth = depth_in_target(self.scenario, hull[:, :2]).min(1) - model.finish
            depth = np.minimum(depth, room_to_stop(self.scenario, model, space, legs, asked))
            spare = np.minimum(spare, depth - _PAD * self.scale)
        cramped = legs.cramped[asked]
        return np.where(cramped > _CRAMPED * _PAD * self.scale, spare.clip(max=0) - cramped, spare)

    def _legs(self, waypoints: Places) -> list[tuple[Fans, bool, Array]]:
        """Each leg, whether it is the last, and the least deadline at its beginning."""
        before, found = self.start, []
        for index, end in enumerate(waypoints[1:], 2):
            last = index == len(waypoints) and not self.to_look
            legs = fans(
                self.scenario, self.model, before.place, np.array([end]), before.entry, last
            )
            time = self.leaving_time(before, legs)
            found.append((legs, last, time))
            before = Arrivals(
                legs.end, before.cost, time + dot(legs.bearing.gradient, legs.end - legs.begin),
                self.model.entry_radius(legs.gate), legs.bearing.axis, legs.bearing.spread,
                legs.bearing.gradient, np.zeros(1, dtype=int),
            )  # fmt: skip
        return found

    def judged(self, waypoints: Places) -> Plan:
        shares, lacks = [], []
        for leg, (legs, last, time) in enumerate(self._legs(waypoints)):
            places, times, sag = self._exposure(legs, time)
            for who, each in enumerate(self.pursuers):
                gaps = each.gaps(to_xy(places[0]), self._range) - sag
                runs = (each.top_speed * times[0]).clip(1e-9 * self._range)
                ratios = np.where(gaps > 0, gaps / runs, gaps / self._range)
                ratios = ratios[ratios.min(1).argmax()]
                shares.append((float(ratios.min()), leg, complex(places[0, ratios.argmin()]), who))
            # Half of the pad is enough, since the search ends just short of its aim.
            lacks.append(
                -float(self.spare(legs, np.ones(1, dtype=bool), last)[0]) - _PAD * self.scale / 2
            )
        tightest, narrowest = min(shares, key=lambda each: each[0]), int(np.argmax(lacks))
        lack = max(lacks[narrowest], 0.0)
        return Plan(self.model, self._from, self.to_look, waypoints, *tightest, lack, narrowest)
