"""A loop and wheels that do their worst within the stated bounds, and a search for that worst.

Positions are complex numbers.
"""

import cmath
import math
from collections import deque

import numpy as np

GENES = 16
SUBSTEPS = 4  # in a control period


def drive(robot, loop, genes, start, heading, step, seconds):
    """Yield the time, the centre, the heading and the rims' speeds, SUBSTEPS times in a period.

    `step(now, stamp, centre, heading)` gives (v, ω) for a measured pose, or None to end. The genes,
    each in [0, 1], say how the delay is shared and when it is long, which rim lags when speeding up
    or slowing down, and how the errors of the pose jump. Time 0 is that of the first pose.
    """
    share, rim_bits, rhythm, phase, bearing, twist, noise_bits, delay_bits, flicker = (
        genes[0], genes[1:5] > 0.5, genes[5], genes[6], genes[7], genes[8] > 0.5,
        genes[9:11] > 0.5, genes[11:15] > 0.5, genes[15] > 0.7,
    )  # fmt: skip
    dt = 1 / loop.control_rate / SUBSTEPS
    whole = int(loop.delay / dt + 1e-9)
    sensing = round(share * whole)
    beat = 2 * dt * SUBSTEPS * 200**rhythm
    poses, queue = deque([(0.0, start, heading)], sensing + 1), deque()
    centre, rims, wanted, last_turn, newest = start, [0.0, 0.0], (0.0, 0.0), 0.0, (-1.0,)
    for count in range(int(seconds / dt)):
        now = count * dt
        tick, between = divmod(count - sensing, SUBSTEPS)
        if tick >= 0 and not between:
            side = 1 if (now / beat + phase) % 1 < 0.5 else -1
            odd = side > 0 if not flicker else tick % 2 == 0
            pose = poses[0] if delay_bits[int(odd)] or not tick else poses[-1]
            newest = pose if pose[0] > newest[0] else newest
            stamp, place, facing = newest
            jump = [(1 if odd else -1) if bit else side for bit in noise_bits]
            place += jump[0] * loop.pose_noise * cmath.exp(1j * (facing + math.tau * bearing))
            command = step(now, stamp, place, facing + jump[1] * (-1) ** twist * loop.heading_noise)
            if command is None:
                return
            v, turn = command
            slow = delay_bits[2 + int((turn - last_turn) * side > 0)]
            acts = max(count + slow * (whole - sensing), queue[-1][0] if queue else 0)
            queue.append((acts, (v - turn * robot.track / 2, v + turn * robot.track / 2)))
            last_turn = turn
        while queue and queue[0][0] <= count:
            wanted = queue.popleft()[1]
        means = []
        for index in (0, 1):
            change, most = wanted[index] - rims[index], robot.acceleration * dt
            if not rim_bits[2 * index + int(change > 0)]:
                rims[index], change = wanted[index], 0.0
            moved = max(-most, min(most, change))
            means.append(rims[index] + moved * (1 - abs(moved) / most / 2))
            rims[index] += moved
        v, turn = (means[0] + means[1]) / 2, (means[1] - means[0]) / robot.track
        centre += v * dt * cmath.exp(1j * (heading + turn * dt / 2))
        heading += turn * dt
        poses.append((now + dt, centre, heading))
        yield now + dt, centre, heading, tuple(rims)


def worst(measure, extra, trials, seed=0):
    """The greatest of each figure that `measure(genes)` gives, over an evolutionary search.

    There are `extra` more genes after the loop's. Each figure keeps a champion to mutate.
    """
    rng, champions = np.random.default_rng(seed), {}
    for trial in range(trials):
        genes = rng.random(GENES + extra)
        if trial >= trials // 3:
            parent = list(champions.values())[trial % len(champions)][1]
            genes = np.where(rng.random(len(genes)) < 0.25, genes, parent)
        for name, value in measure(genes).items():
            if name not in champions or value > champions[name][0]:
                champions[name] = (value, genes)
    return {name: value for name, (value, _) in champions.items()}
