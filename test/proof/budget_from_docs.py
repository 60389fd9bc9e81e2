"""A robot's error budget in floating point, formula by formula as docs/wheels.md states it.

This restates the page on purpose, apart from the checker, so that a test can compare the two.
Change it only to follow the page. The names are the page's symbols.
"""

from itertools import pairwise
from math import floor, sqrt
from types import SimpleNamespace


def stairs(speed, count, step):
    """Return the launch's speeds, each rounded to the nearest step, with halves rounded up."""
    if not step:
        return [i * speed / count for i in range(1, count + 1)]
    whole = round(speed / step)
    return [floor(i * whole / count + 0.5) * step for i in range(1, count + 1)]


def budget(robot, loop, gear):
    """Return the page's quantities. None of the conditions that it requires is checked."""
    B, W, a, q = robot.track, robot.wheel_speed, robot.acceleration, robot.angular_step
    T, tau, n0, eta = 1 / loop.control_rate, loop.delay, loop.pose_noise, loop.heading_noise
    V, kappa, j, w = gear.speed, gear.curvature, gear.kink, gear.window
    Omega, eps, N, F = gear.spin, gear.tolerance, gear.steps, gear.authority
    k, K, Y, Psi = gear.heading_gain, gear.offset_gain, gear.tube, gear.cone
    h = tau + T

    # The smoothed path
    Theta = kappa * w + j
    m = (kappa * w) ** 2 / 6 + 2 * kappa * w * j / 3 + j**2
    c = Theta / w
    mu = 1 - m / 2
    c_hat = c / mu**2
    zeta = Theta * m / (3 * mu) + Theta / 128
    b = w * (kappa * w / 12 + 3 * j / 16) + w / 1000
    n = n0 + w / 1000
    lam = 1 / (mu * (1 - c_hat * (Y + n)))
    ell = lam * (n + zeta * (Y + n))
    nu = eta + c * ell

    def D(s):
        return 2 * c * min(s / w, 1)

    # Cruising
    omega_hat = V * c + F + q / 2
    t_rim = B * omega_hat / a
    H = h + t_rim
    spread = 2 * F + q + V * D(2 * ell + lam * (V + B * omega_hat / 2) * H)
    dv = B / 4 * max(spread, omega_hat)
    U = (V - dv) * (1 - (Psi + zeta) ** 2 / 2) / (1 + c_hat * Y)
    S = lam * (V + dv)
    r = V * D(ell + S * H / 2) + q / 2 + c * max(V - U, S - V)
    A = nu + zeta + F / k + (F + r) * H

    # The turn
    a_turn = 2 * a / B
    t_up = Omega / a_turn
    g = min(1 / (2.719 * h), 1 / t_up)
    phi1 = eps + eta + q / g
    t_pause = tau + min(Omega, (phi1 + eps + eta) / h) / a_turn
    d = n + (B * Omega / 2) ** 2 / (2 * a) + b

    def t_turn(phi0):
        p = min(phi0 + eps, (Omega - q) / g)
        log = 256 * ((p / (2 * eps)) ** (1 / 256) - 1)
        return tau + t_up + max(0, (phi0 + eps - p) / (Omega - q) - t_up / 2) + max(0, log) / g

    # The launch
    speeds = stairs(V, N, robot.linear_step)
    rises = [high - low for low, high in pairwise([0, *speeds])]
    t_dwell = tau + max(rises) / a
    J = sum(rise**2 for rise in rises) / (2 * a * B)
    x = lam * (t_dwell + T) * sum(speeds)
    psi1 = phi1 + J + c * (x / 2 + lam * d) + (tau + t_rim) * max(c * S, F + r)
    y1 = d + (x + S * (tau + t_rim)) * (psi1 + zeta)

    def t0(phi0):
        climb = (t_dwell + T) * sum(i * rise for i, rise in enumerate(rises)) / V
        launch = climb + tau + max(rises) / (2 * a) + lam * d / U
        return tau + t_turn(phi0) + t_pause + 2 * T + launch

    # The claim
    least_cone = max(A + nu + r / k, psi1) + (F + r) * H
    swing = (V + dv) * (Psi + zeta) * (H + (Psi + zeta) / (2 * (F - r)))
    least_tube = max(n + A / K, y1) + swing

    # The margins
    def near(s, y):
        return sqrt(y**2 + s**2 * (1 + c_hat * y)) + b

    position = Y + b
    finish = near(max(ell + S * h, lam * d), Y)
    start = near(lam * d, Y) - Y - b
    slip = V - U

    # Stopping, and joins
    t_stop = 2 * tau + W / a
    s0 = W**2 / (2 * a)
    e = (S * h + s0 / (mu * (1 - c_hat * (Y + s0 + n)))) / 2
    s1 = max(ell + e, lam * d)
    Psi1 = Psi + zeta + s0 / B + c * (s1 + 2 * w)
    rho = near(s1, Y + s0 * Psi1)
    t_gate = ell / U + h + t_stop + T

    return SimpleNamespace(**locals())
