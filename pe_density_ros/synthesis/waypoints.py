"""Turn a route into a few straight legs, and move their ends to beat the fastest pursuer.

Each round offers every waypoint some places nearby, and a dynamic program along the chain picks the
best of all their combinations. It may skip a waypoint, so some rounds first add more. The cost is
the route's time, with penalties for a lack of room from walls and the pursuer. It proves nothing.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from pe_density_ros.game.geometry import Array
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.synthesis.evaders import Bearing, EvaderModel
from pe_density_ros.synthesis.fans import Fans, fans
from pe_density_ros.synthesis.free_space import FreeSpace, Places, depth_in_target, dot, to_xy
from pe_density_ros.synthesis.pursuers import Pursuers

AMPLE = 1.25
"""The share of the pursuer's speed beyond which a route would rather be short and roomy."""

ENOUGH = 1.05
"""A share that leaves a proof room to spare."""

_ALL, _POLISH = range(26), range(3, 13)  # rounds
_ENOUGH_ROUNDS = 7  # for a route that is good enough
_FIRST_STEP, _SHRINK = 0.35, 0.8  # of the shorter leg at a waypoint; and from round to round
_BOLD_ROUNDS = 2  # at first: with more places on offer, and two waypoints in a row may be skipped
_ADD_FROM, _ADD_EVERY = 5, 3  # rounds
_RING = np.r_[0, np.exp(2j * np.pi * np.arange(10) / 10) * np.tile([1.0, 0.4], 5)]
_DISC = np.r_[_RING, 0.7j * _RING[1:], 2 * _RING[1::2]]
_FEWER = 3  # times fewer places are on offer where two waypoints could become one
_GOLDEN_ANGLE = 2.399963  # turns the ring from round to round, so that no direction is missed
_STRAY = 0.06  # of a first leg's length: how far it may cut a corner of the route
# Metres of detour that are worth a metre more room from a wall that is too near, from the pursuer,
# and from a wall or the target's edge that is merely close.
_WALL_WEIGHT, _PURSUER_WEIGHT, _COMFORT_WEIGHT = 200.0, 30.0, 1.5
_EARLIEST = 6.0  # times as much, at most, counts a lack of room from the pursuer early in a run
_FINEST_GAIN, _LEAST_SHARE = 0.002, 0.05  # a round aims this much higher, of at least this share
_SOFTEST = 0.1  # of the walls' weight, in the first round
_COMFORT = 0.04  # of the route's length, or of ten capture radii: more room is no better
_LEG_COST = 0.01  # likewise: the detour that is worth one leg less
_PAD = 2e-4  # likewise: kept from everything, so that the proof has a margin
_TRIED = 500  # places at which a pursuer is tried, to see if it matters to a leg
_SAMPLES = (6, 10, 160)  # along a leg's side: for each capture radius, at least, and at most


class Departure(NamedTuple):
    """Where a plan begins: at the start, or at the gate of a look."""

    place: complex
    time: float  # s: the least deadline on the entry; with a `bearing`, the deadline at the gate
    entry: float  # the radius
    after_look: bool = False
    bearing: Bearing | None = None  # of the leg that a robot has to stop and turn from


@dataclass(frozen=True)
class Plan:
    """Lengths are in metres."""

    model: EvaderModel
    departure: Departure
    to_look: bool  # it ends at a gate, and not in the target
    waypoints: Places  # from the departure to the end of the last leg
    share: float  # of the pursuers' speeds that it beats
    tightest: int  # the leg on which that is least
    threatened: complex  # the place of it
    pursuer: int  # and the pursuer there
    lack: float  # of room from walls, at the worst
    narrowest: int  # the leg that has that lack

    @property
    def merit(self) -> tuple[float, float]:
        return -self.lack, self.share


class _Aims(NamedTuple):
    """Of one round."""

    share: float
    wall_weight: float
    roomy: bool  # there is time to spare
    stride: int  # the most layers that one leg may span


class _Arrivals(NamedTuple):
    """The best way found to each of some places."""

    place: Places
    cost: Array
    time: Array  # the deadline there
    entry: Array  # the radius, for a leg that goes on
    axis: Places
    spread: Array
    gradient: Places
    source: NDArray[np.intp]  # among all the places so far


class Planner:
    def __init__(
        self,
        scenario: Scenario,
        model: EvaderModel,
        pursuers: Pursuers,
        spaces: tuple[FreeSpace, FreeSpace],
        poll: Callable[[], None],
        departure: Departure | None = None,
        to_look: bool = False,
    ) -> None:
        """The second of `spaces` is for a leg into the target. With `to_look`, the end is fixed."""
        self._scenario, self._model, self._pursuers = scenario, model, pursuers
        self._spaces, self._poll, self._to_look = spaces, poll, to_look
        self._range = scenario.capture_radius + model.margin
        self._scale = 10 * self._range
        start = complex(*scenario.evader.start)
        self._from = begin = departure or Departure(start, model.head_start, model.start_radius)
        bearing = begin.bearing or Bearing(np.zeros(1, complex), np.zeros(1), np.zeros(1, complex))
        self._start = _Arrivals(
            np.full(1, begin.place), np.zeros(1), np.full(1, begin.time), np.full(1, begin.entry),
            bearing.axis, bearing.spread, bearing.gradient, np.full(1, 0 if begin.bearing else -1),
        )  # fmt: skip
        # Places are offered in the game's own axes, so that turning or mirroring it changes little.
        axis = complex(*scenario.target.center) - start or 1.0
        self._axis = axis / abs(axis)
        self._mirrored = ((complex(*scenario.pursuer.start) - start) / self._axis).imag < 0

    def plan(self, route: Places, most: float) -> Plan:
        """The best near a route. No share of the pursuer's speed above `most` is of use."""
        return self.improve(self._corners(route), most, _SOFTEST)

    def polish(self, waypoints: Places, most: float) -> Plan:
        """For waypoints that are nearly right."""
        return self.improve(
            waypoints if self._model.gear else self._corners(waypoints), most, rounds=_POLISH
        )

    def improve(
        self, waypoints: Places, most: float, softest: float = 1.0, rounds: range = _ALL
    ) -> Plan:
        """Walls that are soft at first let a route change its shape past them, but may trap it."""
        self._measure(waypoints)
        best = now = self._judged(waypoints)
        promised = min(now.share if softest < 1 else now.share * (1 + _FIRST_STEP), ENOUGH)
        for count in rounds:
            self._poll()
            if count >= _ENOUGH_ROUNDS and not best.lack and best.share >= min(ENOUGH, most):
                break
            step = _FIRST_STEP * _SHRINK**count
            wanted = max(now.share, 0.0) + (step + _FINEST_GAIN) * max(now.share, _LEAST_SHARE)
            wanted = min(most, max(wanted, promised if count < _ENOUGH_ROUNDS else 0.0))
            hardness = min(1.0, softest * _FIRST_STEP / step)
            aims = _Aims(
                wanted, hardness * _WALL_WEIGHT, now.share >= 1, 2 + (count < _BOLD_ROUNDS)
            )
            now = self._judged(self._cheapest(self._layers(now, step, count), aims, now))
            if now.merit > best.merit or (not now.lack and now.share >= min(most, best.share)):
                best = now
        return best

    def _measure(self, waypoints: Places) -> None:
        """The length by which steps and costs are scaled, which does not grow with the route."""
        lengths = abs(np.diff(waypoints))
        length = max(lengths.sum(), 4 * self._model.start_radius)
        self._duration = min(length, 10 * self._range) / self._model.speed
        self._scale = min(length, max(10 * self._range, min(length / 10, lengths.mean())))

    def first_place_lost(self, plan: Plan) -> tuple[complex, float, int]:
        """The first place to which a pursuer can get too soon, the evader's time there, and who."""
        self._measure(plan.waypoints)
        for legs, _, time in self._legs(plan.waypoints):
            places, times, sag = self._exposure(legs, time)
            late = []
            for each in self._pursuers:
                leads = each.gaps(to_xy(places[0]), self._range) - sag - each.top_speed * times[0]
                late.append(np.where(leads[leads.min(1).argmax()] <= 0, times[0], np.inf))
            who, first = np.unravel_index(np.argmin(late), np.shape(late))
            if np.isfinite(late[who][first]):
                return complex(places[0, first]), float(times[0, first]), int(who)
        return plan.threatened, math.nan, plan.pursuer

    def _corners(self, route: Places) -> Places:
        """Few of the route's places, with as much room between them as the route had."""
        space, model = self._spaces[1], self._model
        ample = model.margin + 2 * float(model.entry_radius(model.end_width(np.zeros(()))))
        rooms, kept, pending = space.room_along(route[:-1], route[1:], ample), [0], [len(route) - 1]
        while pending:
            a, b = kept[-1], pending[-1]
            chord = route[b] - route[a]
            strays = abs(((route[a:b] - route[a]) * chord.conjugate()).imag)
            room = space.room_along(route[[a]], route[[b]], ample)[0]
            if b == a + 1 or (strays.max() < _STRAY * abs(chord) ** 2 and room >= rooms[a:b].min()):
                kept.append(pending.pop())
            else:
                pending.append(a + 1 + int(strays[1:].argmax()))
        return route[kept]

    def _layers(self, now: Plan, step: float, count: int) -> list[tuple[Places, int]]:
        """The places on offer for each waypoint, and the number of the leg that it is on."""
        waypoints, layers = now.waypoints, []
        lengths = abs(np.diff(waypoints))
        sizes = np.minimum(lengths, np.r_[lengths[1:], lengths[-1]]).clip(
            self._scale / 8, self._scale
        )
        ring = (_DISC if count < _BOLD_ROUNDS else _RING) * np.exp(1j * _GOLDEN_ANGLE * count)
        ring = step * self._axis * (ring.conjugate() if self._mirrored else ring)
        adding = count >= _ADD_FROM and (count - _ADD_FROM) % _ADD_EVERY == 0
        adding &= now.lack > 0 or now.share < ENOUGH
        for leg, (begin, end) in enumerate(pairwise(waypoints)):
            if adding:
                middles = begin + (end - begin) * (
                    0.5 + 0.35 * np.sin(np.arange(len(ring)) + count)
                )
                layers.append((middles + ring * min(lengths[leg], self._scale) / 2, leg))
            offered = end + ring * sizes[leg]
            if (merged := _merged(waypoints[leg : leg + 4])) is not None:
                offered = np.r_[offered, merged + ring[::_FEWER] * sizes[leg]]
            fixed = self._to_look and leg == len(lengths) - 1
            layers.append((offered[: 1 if fixed else None], leg))
        return layers

    def _cheapest(self, layers: list[tuple[Places, int]], aims: _Aims, now: Plan) -> Places:
        """The best chain of one place from each layer, but for those that it skips."""
        found, counts = [self._start], [0, 1]
        # Time that is lost before the tightest place also gives ground to the pursuer there.
        top_speed = self._pursuers.each[now.pursuer].top_speed
        urgency = _PURSUER_WEIGHT * aims.share * top_speed * (now.share < aims.share)
        for index, (places, leg) in enumerate(layers):
            last = index == len(layers) - 1 and not self._to_look
            before = _Arrivals(
                *(np.concatenate(parts)[:, None] for parts in zip(*found[-aims.stride :]))
            )
            weight = self._model.speed + urgency * (leg <= now.tightest and not last)
            arrivals = self._arrive(before, places, last, aims, weight)
            found.append(
                arrivals._replace(source=arrivals.source + counts[max(index + 1 - aims.stride, 0)])
            )
            counts.append(counts[-1] + len(places))
        every = _Arrivals(*map(np.concatenate, zip(*found)))
        chain = [counts[-2] + int((found[-1].cost + self._model.speed * found[-1].time).argmin())]
        while chain[-1]:
            chain.append(every.source[chain[-1]])
        return every.place[chain[::-1]]

    def _arrive(
        self,
        before: _Arrivals,
        places: Places,
        last: bool,
        aims: _Aims,
        weight: float,
    ) -> _Arrivals:
        """From the best of the (S, 1) arrivals `before` to each place. A second costs `weight`."""
        legs = fans(self._scenario, self._model, before.place, places, before.entry, last)
        time = self._departure(before, legs)
        behind = self._behind(legs, time, aims.share)
        cost = before.cost + _LEG_COST * self._scale * (1.0 if aims.roomy else self._model.leg_cost)
        cost = cost + _PURSUER_WEIGHT * behind
        time = time + dot(legs.bearing.gradient, legs.end - legs.begin)

        # Walls are slow to ask about, and only add to the cost: ask about the likeliest legs first.
        bound, columns = cost + weight * time, np.arange(len(places))
        total, asked = np.full(bound.shape, np.inf), bound == bound.min(0)
        while asked.any():
            spare = self._spare(legs, asked, last)
            penalty = aims.wall_weight * (-spare).clip(0)
            penalty += aims.roomy * _COMFORT_WEIGHT * (_COMFORT * self._scale - spare)
            cost[asked] += penalty
            total[asked], bound[asked] = bound[asked] + penalty, np.inf
            asked = bound < total.min(0)
        best, bearing = (total.argmin(0), columns), legs.bearing
        return _Arrivals(
            places, cost[best], time[best], self._model.entry_radius(legs.gate[best]),
            bearing.axis[best], bearing.spread[best], bearing.gradient[best], best[0],
        )  # fmt: skip

    def _behind(self, legs: Fans, time: Array, share: float) -> Array:
        """The metres that each leg lacks to keep ahead of the pursuers, or zero."""
        places, times, sag = self._exposure(legs, time)
        points, pursuers = to_xy(places), list(self._pursuers)
        if len(pursuers) > 1:  # most of them are far from most legs
            some = np.s_[:: places.size // _TRIED | 1]
            leads = self._pursuers.leads(
                points.reshape(-1, 2)[some], times.ravel()[some], self._range, share
            )
            pursuers = list(compress(pursuers, leads.min(1) < self._range))
        early = (self._duration / times.clip(self._duration / _EARLIEST)).clip(1)
        behind = np.zeros(time.shape)
        for each in pursuers:
            lacks = share * each.top_speed * times + sag - each.gaps(points, self._range)
            behind = np.maximum(behind, (early * lacks).max(-1).min(0))
        return behind

    def _departure(self, before: _Arrivals, legs: Fans) -> Array:
        """The least deadline at the middle of each leg's entry."""
        previous = Bearing(
            np.where(before.source < 0, 1, before.axis), before.spread, before.gradient
        )
        joining = self._model.join_time(previous, legs.bearing, legs.entry)
        starting = abs(legs.bearing.gradient) * legs.entry
        return np.asarray(before.time + np.where(before.source < 0, starting, joining))

    def _exposure(self, legs: Fans, time: Array) -> tuple[Places, Array, float]:
        """Places round each cell, their deadlines, and how much nearer a pursuer gets between."""
        longest = abs(legs.end - legs.begin).max()
        count = int(np.clip(_SAMPLES[0] * longest / self._range, *_SAMPLES[1:]))
        shares = np.linspace(0, 1, count)
        fronts, backs = legs.hull[..., :2, None], legs.hull[..., [11, 4], None]
        sides = (backs + (fronts - backs) * shares).reshape(*time.shape, -1)
        places = np.concatenate([sides, legs.hull[..., 5:11]], -1)
        times = time[..., None] + dot(
            legs.bearing.gradient[..., None], places - legs.begin[..., None]
        )
        sag = min((longest / count) ** 2 / (8 * self._range), self._range / 4)
        return places, times, sag + _PAD * self._scale

    def _spare(self, legs: Fans, asked: NDArray[np.bool_], last: bool) -> Array:
        """The room that the legs have beyond what they need; negative if they lack some."""
        space, model, hull = self._spaces[last], self._model, legs.hull[asked]
        needed, comfort = model.margin + _PAD * self._scale, _COMFORT * self._scale
        room, crosses = space.room(
            shapely.convex_hull(shapely.linestrings(to_xy(hull))), needed + comfort
        )
        if crosses.any():  # the middle line tells by how much
            width = 1.1 * legs.entry[asked][crosses]
            middle = space.room_along(
                legs.begin[asked][crosses], legs.end[asked][crosses], width.max()
            )
            room[crosses] = np.minimum(room[crosses], (middle - width).clip(-self._scale))
        spare = room - needed
        if last:
            depth = depth_in_target(self._scenario, hull[:, :2]).min(1) - model.finish
            spare = np.minimum(spare, depth - _PAD * self._scale)
        cramped = legs.cramped[asked]
        return np.where(cramped > _PAD * self._scale / 100, spare.clip(max=0) - cramped, spare)

    def _legs(self, waypoints: Places) -> list[tuple[Fans, bool, Array]]:
        """Each leg, whether it is the last, and the least deadline at its beginning."""
        before, found = self._start, []
        for index, end in enumerate(waypoints[1:], 2):
            last = index == len(waypoints) and not self._to_look
            legs = fans(
                self._scenario, self._model, before.place, np.array([end]), before.entry, last
            )
            time = self._departure(before, legs)
            found.append((legs, last, time))
            before = _Arrivals(
                legs.end, before.cost, time + dot(legs.bearing.gradient, legs.end - legs.begin),
                self._model.entry_radius(legs.gate), legs.bearing.axis, legs.bearing.spread,
                legs.bearing.gradient, np.zeros(1, dtype=int),
            )  # fmt: skip
        return found

    def _judged(self, waypoints: Places) -> Plan:
        shares, lacks = [], []
        for leg, (legs, last, time) in enumerate(self._legs(waypoints)):
            places, times, sag = self._exposure(legs, time)
            for who, each in enumerate(self._pursuers):
                gaps = each.gaps(to_xy(places[0]), self._range) - sag
                runs = (each.top_speed * times[0]).clip(1e-9 * self._range)
                ratios = np.where(gaps > 0, gaps / runs, gaps / self._range)
                ratios = ratios[ratios.min(1).argmax()]
                shares.append((float(ratios.min()), leg, complex(places[0, ratios.argmin()]), who))
            # Half of the pad is enough, since the search ends just short of its aim.
            lacks.append(
                -float(self._spare(legs, np.ones(1, dtype=bool), last)[0]) - _PAD * self._scale / 2
            )
        tightest, narrowest = min(shares, key=lambda each: each[0]), int(np.argmax(lacks))
        lack = max(lacks[narrowest], 0.0)
        return Plan(self._model, self._from, self._to_look, waypoints, *tightest, lack, narrowest)


def _merged(waypoints: Places) -> complex | None:
    """Where the first and the last of three legs would meet, if that is near the middle one."""
    if len(waypoints) < 4:
        return None
    before, middle, after = np.diff(waypoints)
    across = (before * after.conjugate()).imag
    onward = before * (middle * after.conjugate()).imag / across if across else math.inf
    return complex(waypoints[1] + onward) if abs(onward) < 2 * abs(middle) else None
