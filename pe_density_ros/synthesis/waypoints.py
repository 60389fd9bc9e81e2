"""Turn a route into a few straight legs, and move their ends to beat the fastest pursuer.

Each round offers every waypoint some places nearby, and a dynamic program along the chain picks the
best of all their combinations. It may skip a waypoint, so some rounds first add more. The cost is
the route's time, with penalties for a lack of room from walls and the pursuer. It proves nothing.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pe_density_ros.synthesis.appraisal import COMFORT, Appraiser, Arrivals
from pe_density_ros.synthesis.fans import fans
from pe_density_ros.synthesis.free_space import Places, dot, game_axis
from pe_density_ros.synthesis.plan import ENOUGH, Plan

_ALL, _POLISH = range(26), range(3, 13)  # rounds
_ENOUGH_ROUNDS = 7  # for a route that is good enough
_HOPEFUL_ROUNDS = 9  # after these, all further steps add up to less than a quarter of a leg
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
_FINEST_GAIN, _LEAST_SHARE = 0.002, 0.05  # a round aims this much higher, of at least this share
_SOFTEST = 0.1  # of the walls' weight, in the first round
_LEG_COST = 0.01  # of the appraiser's scale: the detour that is worth one leg less
_LEAST_SIZE = 1 / 8  # of the route's scale: at a very short leg, a waypoint could never get away
_OFF_MIDDLE = 0.35  # of a leg: how far from its middle a new waypoint is offered


class _Aims(NamedTuple):
    """Of one round."""

    share: float
    wall_weight: float
    roomy: bool  # there is time to spare
    stride: int  # the most layers that one leg may span


class Planner:
    def __init__(self, appraiser: Appraiser, hopeless: Callable[[Plan], bool]) -> None:
        """It gives up a plan that is still `hopeless` after its longest steps."""
        self._appraiser, self._hopeless = appraiser, hopeless
        self._model, scenario = appraiser.model, appraiser.scenario
        start = complex(*scenario.evader.start)
        # Places are offered in the game's own axes, so that turning or mirroring it changes little.
        self._axis = game_axis(scenario)
        self._mirrored = ((complex(*scenario.pursuer.start) - start) / self._axis).imag < 0

    def plan(self, route: Places, most: float) -> Plan:
        """The best near a route. No share of the pursuer's speed above `most` is of use."""
        return self.improve(self._corners(route), most, _SOFTEST)

    def outline(self, route: Places) -> Plan:
        """The route's own corners, which show where it fails."""
        corners = self._corners(route)
        self._appraiser.measure(corners)
        return self._appraiser.judged(corners)

    def through_gap(self, route: Places, edge: int, lack: float) -> Plan:
        """The outline of a route whose narrowest `edge` lacks so many metres of room."""
        before, after = self._corners(route[: edge + 1]), self._corners(route[edge + 1 :])
        self._appraiser.measure(corners := np.r_[before, after])
        return replace(self._appraiser.judged(corners), lack=lack, narrowest=len(before) - 1)

    def polish(self, waypoints: Places, most: float) -> Plan:
        """For waypoints that are nearly right."""
        return self.improve(
            waypoints if self._model.gear else self._corners(waypoints), most, rounds=_POLISH
        )

    def improve(
        self, waypoints: Places, most: float, softest: float = 1.0, rounds: range = _ALL
    ) -> Plan:
        """Walls that are soft at first let a route change its shape past them, but may trap it."""
        self._appraiser.measure(waypoints)
        best = now = self._appraiser.judged(waypoints)
        promised = min(now.share if softest < 1 else now.share * (1 + _FIRST_STEP), ENOUGH)
        for count in rounds:
            if count >= _ENOUGH_ROUNDS and not best.lack and best.share >= min(ENOUGH, most):
                break
            if count >= _HOPEFUL_ROUNDS and self._hopeless(best) and self._hopeless(now):
                break
            step = _FIRST_STEP * _SHRINK**count
            wanted = max(now.share, 0.0) + (step + _FINEST_GAIN) * max(now.share, _LEAST_SHARE)
            wanted = min(most, max(wanted, promised if count < _ENOUGH_ROUNDS else 0.0))
            hardness = min(1.0, softest * _FIRST_STEP / step)
            aims = _Aims(
                wanted, hardness * _WALL_WEIGHT, now.share >= 1, 2 + (count < _BOLD_ROUNDS)
            )
            now = self._appraiser.judged(self._cheapest(self._layers(now, step, count), aims, now))
            if now.merit > best.merit or (not now.lack and now.share >= min(most, best.share)):
                best = now
        return best

    def _corners(self, route: Places) -> Places:
        """Few of the route's places, with as much room between them as the route had."""
        space, model = self._appraiser.spaces[1], self._model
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
            _LEAST_SIZE * self._appraiser.scale, self._appraiser.scale
        )
        ring = (_DISC if count < _BOLD_ROUNDS else _RING) * np.exp(1j * _GOLDEN_ANGLE * count)
        ring = step * self._axis * (ring.conjugate() if self._mirrored else ring)
        adding = count >= _ADD_FROM and (count - _ADD_FROM) % _ADD_EVERY == 0
        adding &= now.lack > 0 or now.share < ENOUGH
        for leg, (begin, end) in enumerate(pairwise(waypoints)):
            if adding:
                middles = begin + (end - begin) * (
                    0.5 + _OFF_MIDDLE * np.sin(np.arange(len(ring)) + count)
                )
                layers.append((middles + ring * min(lengths[leg], self._appraiser.scale) / 2, leg))
            offered = end + ring * sizes[leg]
            if (merged := _merged(waypoints[leg : leg + 4])) is not None:
                offered = np.r_[offered, merged + ring[::_FEWER] * sizes[leg]]
            fixed = self._appraiser.to_look and leg == len(lengths) - 1
            layers.append((offered[: 1 if fixed else None], leg))
        return layers

    def _cheapest(self, layers: list[tuple[Places, int]], aims: _Aims, now: Plan) -> Places:
        """The best chain of one place from each layer, but for those that it skips."""
        found, counts = [self._appraiser.start], [0, 1]
        # Time that is lost before the tightest place also gives ground to the pursuer there.
        top_speed = self._appraiser.pursuers.each[now.pursuer].top_speed
        urgency = _PURSUER_WEIGHT * aims.share * top_speed * (now.share < aims.share)
        for index, (places, leg) in enumerate(layers):
            last = index == len(layers) - 1 and not self._appraiser.to_look
            before = Arrivals(
                *(np.concatenate(parts)[:, None] for parts in zip(*found[-aims.stride :]))
            )
            weight = self._model.speed + urgency * (leg <= now.tightest and not last)
            arrivals = self._arrive(before, places, last, aims, weight)
            found.append(
                arrivals._replace(source=arrivals.source + counts[max(index + 1 - aims.stride, 0)])
            )
            counts.append(counts[-1] + len(places))
        every = Arrivals(*map(np.concatenate, zip(*found)))
        chain = [counts[-2] + int((found[-1].cost + self._model.speed * found[-1].time).argmin())]
        while chain[-1]:
            chain.append(every.source[chain[-1]])
        return every.place[chain[::-1]]

    def _arrive(
        self,
        before: Arrivals,
        places: Places,
        last: bool,
        aims: _Aims,
        weight: float,
    ) -> Arrivals:
        """From the best of the (S, 1) arrivals `before` to each place. A second costs `weight`."""
        legs = fans(self._appraiser.scenario, self._model, before.place, places, before.entry, last)
        time = self._appraiser.leaving_time(before, legs)
        behind = self._appraiser.behind(legs, time, aims.share)
        cost = before.cost + _LEG_COST * self._appraiser.scale * (
            1.0 if aims.roomy else self._model.leg_cost
        )
        cost = cost + _PURSUER_WEIGHT * behind
        time = time + dot(legs.bearing.gradient, legs.end - legs.begin)

        # Walls are slow to ask about, and only add to the cost: ask about the likeliest legs first.
        bound, columns = cost + weight * time, np.arange(len(places))
        total, asked = np.full(bound.shape, np.inf), bound == bound.min(0)
        while asked.any():
            spare = self._appraiser.spare(legs, asked, last)
            penalty = aims.wall_weight * (-spare).clip(0)
            penalty += aims.roomy * _COMFORT_WEIGHT * (COMFORT * self._appraiser.scale - spare)
            cost[asked] += penalty
            total[asked], bound[asked] = bound[asked] + penalty, np.inf
            asked = bound < total.min(0)
        best, bearing = (total.argmin(0), columns), legs.bearing
        return Arrivals(
            places, cost[best], time[best], self._model.entry_radius(legs.gate[best]),
            bearing.axis[best], bearing.spread[best], bearing.gradient[best], best[0],
        )  # fmt: skip


def _merged(waypoints: Places) -> complex | None:
    """Where the first and the last of three legs would meet, if that is near the middle one."""
    if len(waypoints) < 4:
        return None
    before, middle, after = np.diff(waypoints)
    across = (before * after.conjugate()).imag
    onward = before * (middle * after.conjugate()).imag / across if across else math.inf
    return complex(waypoints[1] + onward) if abs(onward) < 2 * abs(middle) else None
