"""Where to look at a pursuer, and which way to go then, by dynamic programming. It proves nothing.

The *lead* of the evader at a place, over a pursuer that is seen at another, is the distance that
the pursuer could be given for nothing and still lose. With a look to come, a route may end wherever
all that the pursuer can have reached by then has a lead.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np

from pe_density_ros.game.geometry import Array
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.synthesis.evaders import EvaderModel
from pe_density_ros.synthesis.free_space import Indices, Places, to_xy
from pe_density_ros.synthesis.look_graph import Edges, LookGraph
from pe_density_ros.synthesis.plan import Departure
from pe_density_ros.synthesis.pursuers import Pursuers
from pe_density_ros.synthesis.reachable import box_gap

_SAMPLES = (350, 100)  # places at which the pursuer may be seen: at a first look, and at a second
_ALONG = np.linspace(0, 1, 12)  # places on a leg at which the pursuers are asked about
_PASSES = 30  # the most legs of a route that are planned here
_REFINEMENTS = 4  # times that the samples are added to, for one look
_VALLEYS = (3, 2, 1)  # how many of the worst samples get more round them, at ever finer spacings
_AROUND = np.exp(2j * np.pi * np.arange(6) / 6)
_CANDIDATES = 4  # of the graph's places for a look, which are then refined
_ZOOMS = (0.4, 0.15)  # of the graph's step: finer lattices round the best place for a look
_WIDTHS = 4.0  # of a point's pose error: what the widths of a route's cells cost it
_DOUBT = 0.2  # of the graph's step: by how much a lead may be too low
_APART = 1.5  # steps between places that count as different looks
_OTHERS = 1.1  # on the earliest time at a place, when a branch has to pass the other pursuers
_BOX_AS_ROUND = 1.2  # a square's corners are about this much faster than a disc that is like it
_SETTLED = 1e-3  # of the capture range, or of a time: one that gains less has converged
# Work (see `budget`), for one leg and one sample: in a pass, and its own lead in either norm.
_PASS_WORK, _LEG_WORK = 8e-9, (1.5e-8, 4.5e-8)
_BLOCK = 30_000  # numbers in one array: so few stay in the processor's cache
_HOPELESS, _TINY, _NEARLY_ONE = -1e9, 1e-6, 0.999
_NEVER = 1e30  # s: finite in single precision, so that it can be multiplied by zero


class Look(NamedTuple):
    route: Places  # to the place of the look
    time: float  # s
    lead: float  # m: the least there, over all that the pursuer can have done


class LookTable:
    """For pursuer number `watched`, which may be seen within `radius` of where it was last."""

    def __init__(
        self,
        scenario: Scenario,
        model: EvaderModel,
        graph: LookGraph,
        pursuers: Pursuers,
        watched: int,
        departure: Departure,
        radius: float,
        spend: Callable[[float], None],
    ) -> None:
        self._graph, self._watched, self._spend = graph, watched, spend
        self.departure = departure
        pursuer = pursuers.each[watched]
        self._speed, self._box = pursuer.top_speed, scenario.speed_norm == "box" and pursuer.plain
        self._range = float(scenario.capture_radius + model.margin + graph.width / 2)
        # A look costs the noise twice, a gate's width, and the time to act on it.
        self.cost = 2 * scenario.loop.pose_noise + self._speed * (
            2 * graph.width / model.speed * (model.gear is None) + scenario.loop.delay
        )
        # In the box norm the graph loses nothing to its directions, so the cells' widths show.
        self.cost += _WIDTHS * model.error * self._box
        self.doubt = _DOUBT * graph.step
        self._center, self._radius = complex(*(pursuer.seen or pursuer.origin).center), radius
        self._spacing = radius * math.sqrt(math.pi / _SAMPLES[departure.after_look])
        self.samples = graph.lattice(self._center, radius, self._spacing)
        self._edges = graph.edges
        self.aim_at(pursuers)
        if len(pursuers.each) > 1:
            earliest = self._times[0][self._edges.tails]
            others = Pursuers(scenario, 0.0, pursuers.each[:watched] + pursuers.each[watched + 1 :])
            safe = _OTHERS * earliest < self._latest(
                graph.places, graph.places, self._edges, others
            )
            self._edges = Edges._make(part[safe] for part in self._edges)
        self._cones = self._along(self.samples, graph.places, self._edges)
        self._leads = [self._backwards(self._cones, self._ends(self.samples, 0))]
        self._off_graph: dict[tuple[int, bytes], Array] = {}

    def aim_at(self, pursuers: Pursuers) -> None:
        """They may differ from the first ones in the disc in which the watched one was seen."""
        self.pursuers = pursuers
        self._times = self._earliest()

    def looks(self, more: int) -> list[Look]:
        """The best places for a look, with `more` of them to come; the best first.

        The worst pursuer may lie between the samples, so more are taken where it seems to be.
        """
        for _ in range(_REFINEMENTS):
            found = self._candidates(more)
            if not found or found[0].lead < -self.doubt:
                break
            lead = self._sample_worst(found[0], more)
            found[0] = found[0]._replace(lead=lead)
            if lead > max((look.lead for look in found[1:]), default=lead) - self.doubt / 2:
                break
        return sorted(found, key=lambda look: -look.lead)

    def _sample_worst(self, look: Look, more: int) -> float:
        """Close in on the pursuers over which the lead at a look is least, and return that lead."""
        place, spacing, middle = look.route[-1:], self._spacing, self._center
        seen, leads = self.samples, self._sampled(more)
        for count in _VALLEYS:
            beyond = self._beyond(seen, np.array([look.time]))[:, 0]
            values, worst = self._from(seen, place, leads)[0][:, 0] + beyond, []
            for _ in range(count):
                worst.append(seen[values.argmin()])
                values[abs(seen - worst[-1]) < 2 * spacing] = np.inf
            spacing /= 2
            near = (np.array(worst)[:, None] + spacing * self._graph.axis * _AROUND).ravel()
            for _ in range(2):  # into the pursuer's reach
                beyond = self._beyond(near, np.array([look.time]))[:, 0]
                beyond /= _BOX_AS_ROUND if self._box else 1.0
                near = near - beyond * np.exp(1j * np.angle(near - middle))
            cones = self._along(near, self._graph.places, self._edges)
            plain = self._backwards(cones, self._ends(near, 0))
            own = self._backwards(cones, self._ends(near, more)) if more else plain
            seen, leads = np.r_[seen, near], np.r_[leads, own]
            self.samples, self._cones = seen, np.r_[self._cones, cones]
            self._leads = [np.r_[self._leads[0], plain], *[leads] * more]
            self._forget_beyond(more)
        values = self._from(seen, place, leads)[0]
        return float(self._worst(values, np.array([look.time]))[0])

    def _candidates(self, more: int) -> list[Look]:
        times, parents = self._times
        graph, inner = self._graph, self._graph.places[: self._graph.inner]
        worths = self._worst(self._sampled(more)[:, : len(inner)], times[: len(inner)])
        found: list[Look] = []
        while worths.max() > _HOPELESS and len(found) < _CANDIDATES:
            best = int(worths.argmax())
            place, time, worth, parent = inner[best], times[best], _HOPELESS, parents[best]
            worths[abs(inner - place) < _APART * graph.step] = _HOPELESS
            for zoom in _ZOOMS:
                near = graph.roomy(graph.lattice(place, 3 * zoom * graph.step, zoom * graph.step))
                then, before = self._arrivals(times, near)
                values = self._worst(self._sampled_from(near, more), then)
                if values.max(initial=_HOPELESS) > worth:
                    best = int(values.argmax())
                    place, time, worth, parent = near[best], then[best], values[best], before[best]
            route = [place]
            while parent >= 0:
                route.append(inner[parent])
                parent = parents[parent]
            found.append(
                Look(np.array([self.departure.place, *route[::-1]]), float(time), float(worth))
            )
        return sorted(found, key=lambda look: -look.lead)

    def estimates(self, seen: Places, place: complex) -> Array:
        """Roughly the lead at a place, with no further look, over a pursuer at each of `seen`."""
        leads = self._from(self.samples, np.array([place]), self._leads[0])[0][:, 0]
        return np.asarray((leads + abs(seen[:, None] - self.samples)).min(1))

    def route(self, seen: complex, place: complex) -> tuple[Places, float]:
        """The way from a place with the most lead over this pursuer, and that lead."""
        graph, edges, pursuer = self._graph, self._edges, np.array([seen])
        cones, ends = self._along(pursuer, graph.places, edges), self._ends(pursuer, 0)
        leads = self._backwards(cones, ends)
        lead, first = self._from(pursuer, np.array([place]), leads)
        chain, values = [int(first[0])], self._by_edge(cones, edges, leads)[0]
        while leads[0, chain[-1]] > ends[0, chain[-1]] and len(chain) <= _PASSES:
            own = np.flatnonzero(edges.tails == chain[-1])
            chain.append(int(edges.heads[own[values[own].argmax()]]))
        return np.r_[place, graph.places[chain]], float(lead[0, 0]) - self.cost

    def add_sample(self, seen: complex, place: complex, lead: float) -> None:
        """A pursuer over which the lead at a place has turned out to be no more than this."""
        pursuer = np.array([seen])
        cones = self._along(pursuer, self._graph.places, self._edges)
        leads = self._backwards(cones, self._ends(pursuer, 0))
        leads -= max(self._from(pursuer, np.array([place]), leads)[0][0, 0] - lead, 0.0)
        self.samples, self._cones = np.r_[self.samples, seen], np.r_[self._cones, cones]
        self._leads = [np.r_[self._leads[0], leads]]
        self._forget_beyond(0)

    def _forget_beyond(self, more: int) -> None:
        """With more looks to come than this, new samples change the old ones' leads."""
        self._off_graph = {key: known for key, known in self._off_graph.items() if key[0] <= more}

    def _sampled(self, more: int) -> Array:
        """(samples, places) leads, with that many looks to come."""
        while len(self._leads) <= more:
            ends = self._ends(self.samples, len(self._leads))
            self._leads.append(self._backwards(self._cones, ends))
        return self._leads[more]

    def _sampled_from(self, places: Places, more: int) -> Array:
        """The same from places off the graph. Only samples that are new since last time cost."""
        key = more, places.tobytes()
        known = self._off_graph.get(key, np.zeros((0, len(places)), dtype=np.float32))
        if (done := len(known)) < len(self.samples):
            new = self._from(self.samples[done:], places, self._sampled(more)[done:])[0]
            self._off_graph[key] = known = np.r_[known, new]
        return known

    def _ends(self, seen: Places, more: int) -> Array:
        """The lead of a route that ends at each place: in the target, or with a look."""
        ends = np.full((len(seen), len(self._graph.places)), _HOPELESS, dtype=np.float32)
        ends[:, self._graph.inner :] = -_HOPELESS
        if more:
            lacks = self._sampled(more - 1)[:, : self._graph.inner] - self.cost
            lacks = np.where(lacks < 0, lacks, np.inf).astype(np.float32)
            offsets = seen[:, None] - self.samples
            apart = self._travel(offsets.real, offsets.imag, 0.0).astype(np.float32)
            to_losing = np.array([(row[:, None] + lacks).min(0) for row in apart])
            to_unknown = self._radius - abs(seen - self._center)
            ends[:, : self._graph.inner] = np.minimum(to_losing, to_unknown[:, None]) - self.cost
        return np.asarray(ends)

    def _backwards(self, cones: Array, ends: Array) -> Array:
        """The leads, by value iteration from those at the `ends` of routes."""
        edges, found = self._edges, ends.copy()
        tails, firsts = np.unique(edges.tails, return_index=True)
        for rows in _blocks(len(ends) if len(tails) else 0, len(edges.tails)):
            leads = found[rows]
            for _ in range(_PASSES):
                best = np.maximum.reduceat(self._by_edge(cones[rows], edges, leads), firsts, axis=1)
                self._spend(_PASS_WORK * cones[rows].size)
                before = leads[:, tails]
                leads[:, tails] = np.maximum(best, before)
                if (best - before).max() < _SETTLED * self._range:
                    break
        return found

    def _by_edge(self, cones: Array, edges: Edges, leads: Array) -> Array:
        values = leads.take(edges.heads, 1)
        values -= (self._speed * (edges.times + self._graph.stop)).astype(np.float32)
        return np.minimum(values, cones, out=values)

    def _from(self, seen: Places, places: Places, leads: Array) -> tuple[Array, Indices]:
        """(seen, places) leads from places off the graph, and the node that the best goes to."""
        edges = self._graph.legs(places, self._graph.places, most=self._graph.longest)
        # The evader has come about straight from the departure.
        begin = places[edges.tails]
        turns = np.angle(
            (self._graph.places[edges.heads] - begin) * np.conj(begin - self.departure.place)
        )
        late = self._speed * (self._graph.turn_time(turns) - self._graph.stop)
        values = self._by_edge(self._along(seen, places, edges), edges, leads)
        values -= late.astype(np.float32)
        best: Array = np.full((len(seen), len(places)), _HOPELESS, dtype=np.float32)
        if not len(edges.tails):
            return best, np.zeros(len(seen), dtype=np.intp)
        tails, firsts = np.unique(edges.tails, return_index=True)
        best[:, tails] = np.maximum.reduceat(values, firsts, axis=1).clip(_HOPELESS)
        return best, edges.heads[values.argmax(1)]

    def _along(self, seen: Places, places: Places, edges: Edges) -> Array:
        """(seen, edges) the least lead on each leg itself."""
        begin, end = places[edges.tails], self._graph.places[edges.heads]
        lengths = abs(end - begin)
        axes, ratios = (end - begin) / lengths, self._speed * edges.times / lengths
        round_ratios = (ratios / (_BOX_AS_ROUND if self._box else 1.0)).clip(max=_NEARLY_ONE)
        slants, begin = round_ratios / np.sqrt(1 - round_ratios**2), begin - self._center
        parts = lengths, ratios, slants, axes.real, axes.imag, begin.real, begin.imag
        lengths, ratios, slants, cos, sin, begin_x, begin_y = np.array(parts, dtype=np.float32)
        seen_x, seen_y = to_xy(seen - self._center).astype(np.float32).T[..., None]
        diagonals = {k: np.where(abs(d := sin + k * cos) < _TINY, _TINY, d) for k in (1, -1)}
        found = np.empty((len(seen), len(lengths)), dtype=np.float32)
        for rows in _blocks(*found.shape):
            x, y = seen_x[rows] - begin_x, seen_y[rows] - begin_y
            tried = [x * cos + y * sin + abs(y * cos - x * sin) * slants]  # metres along the leg
            if self._box:  # where the leg crosses the paths of a square's corners, and its end
                tried += [*((y + k * x) / across for k, across in diagonals.items()), lengths]
            runs = (np.minimum(np.maximum(run, 0), lengths) for run in tried)
            leads = (self._travel(x - s * cos, y - s * sin, self._range) - ratios * s for s in runs)
            found[rows] = reduce(np.minimum, leads) - np.float32(self._speed * self._graph.stop)
        self._spend(_LEG_WORK[self._box] * found.size)
        return np.asarray(found)

    def _travel(self, x: Array, y: Array, radius: float) -> Array:
        """The pursuer's top speed times its time to get within `radius` of each offset."""
        return box_gap(x, y, radius) if self._box else np.sqrt(x * x + y * y) - radius

    def _worst(self, leads: Array, times: Array) -> Array:
        """The least lead at each place, over the pursuers that can be seen at its time."""
        beyond = self._beyond(self.samples, times)
        return np.where(np.isfinite(times), (leads + beyond).min(0) - self.cost, _HOPELESS)

    def _beyond(self, seen: Places, times: Array) -> Array:
        """(seen, times) the metres by which the pursuer cannot be there by then, or zero."""
        earliest = self.pursuers.each[self._watched].time(to_xy(seen), 0.0)
        return np.asarray(self._speed * (earliest[:, None] - times.clip(max=_NEVER)).clip(0))

    def _earliest(self) -> tuple[Array, Indices]:
        """When the evader can safely be at each place, and the node before, or −1."""
        places, edges = self._graph.places, self._graph.edges
        times, parents = self._arrivals(np.zeros(0), places)
        latest = self._latest(places, places, edges, self.pursuers)
        for _ in range(2 * _PASSES):
            then, before = _soonest(times + self._graph.stop, edges, latest, len(places))
            if not (sooner := then < times * (1 - _SETTLED)).any():
                break
            times[sooner], parents[sooner] = then[sooner], before[sooner]
        return times, parents

    def _arrivals(self, times: Array, places: Places) -> tuple[Array, Indices]:
        """The same by one leg, from the departure or from the nodes that have `times`."""
        graph, departure = self._graph, self.departure
        sources = np.r_[departure.place, graph.places[: min(len(times), graph.inner)]]
        ready = np.r_[departure.time, times[: graph.inner] + graph.stop]
        ready[0] += graph.stop * departure.after_look
        edges = graph.legs(sources, places, forwards=False, most=graph.longest)
        latest = self._latest(sources, places, edges, self.pursuers)
        then, before = _soonest(ready, edges, latest, len(places))
        return then, before - 1

    def _latest(self, begin: Places, end: Places, edges: Edges, pursuers: Pursuers) -> Array:
        """The latest time at which each leg can begin."""
        a, b = begin[edges.tails, None], end[edges.heads, None]
        points, radius = to_xy(a + (b - a) * _ALONG), self._range + self._graph.width / 2
        times = np.min([each.time(points, radius) for each in pursuers], 0)
        return np.asarray((times - edges.times[:, None] * _ALONG).min(1))


def _blocks(rows: int, columns: int) -> Iterator[slice]:
    count = 1 + _BLOCK // max(columns, 1)
    return (slice(first, first + count) for first in range(0, rows, count))


def _soonest(ready: Array, edges: Edges, latest: Array, count: int) -> tuple[Array, Indices]:
    """For each of `count` heads, the earliest arrival by an edge that begins in time; its tail."""
    arrivals = np.full((len(ready), count), np.inf)
    begins = ready[edges.tails]
    arrivals[edges.tails, edges.heads] = np.where(begins < latest, begins + edges.times, np.inf)
    return arrivals.min(0), arrivals.argmin(0)
