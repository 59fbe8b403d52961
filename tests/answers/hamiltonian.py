import math
from functools import partial

import numpy as np

from lecturekit.core.hamiltonian import langevin_step, leapfrog


def ring(x, r, w, axis=1):
    norm = np.sqrt(np.sum(x**2, axis=axis, keepdims=True))
    return -(norm - r) / w**2 * x / norm


def ring_loops(x, r, w):
    rows = []
    for point in x:
        length = math.sqrt(sum(c * c for c in point))
        rows.append([(r - length) * c / (length * w * w) for c in point])
    return rows


def ring_filled_in(x, r, w):
    result = np.zeros_like(x)
    for i, point in enumerate(x):
        result[i] = (r / np.linalg.norm(point) - 1) * point / w**2
    return result


def ring_without_keepdims(x, r, w):
    return (r / np.linalg.norm(x, axis=1) - 1) * x / w**2


def sgld(combine=lambda total, prior, n, B: n / B * total + prior):
    def answer(theta, batch, n, s, epsilon, z):
        gradient = combine(np.sum(batch - np.exp(theta)), -theta / s**2, n, len(batch))
        return theta + epsilon**2 / 2 * gradient + epsilon * z

    return answer


def sgld_loop(theta, batch, n, s, epsilon, z):
    gradient = -theta / (s * s)
    for count in batch:
        gradient += (count - math.exp(theta)) * n / len(batch)
    return theta + 0.5 * epsilon * epsilon * gradient + epsilon * z


def sgld_by_library(theta, batch, n, s, epsilon, z):
    return langevin_step(lambda t: n * np.mean(batch - np.exp(t)) - t / s**2, theta, epsilon, z)


def turn(test=lambda x, p, x0, p0, half: (x - x0) @ p, first=1, sign=1):
    def answer(gradient, x0, p0, epsilon, most):
        x, p = x0, p0
        for k in range(most):
            half = p + sign * epsilon / 2 * gradient(x)
            x = x + epsilon * half
            p = half + sign * epsilon / 2 * gradient(x)
            if test(x, p, x0, p0, half) < 0:
                return k + first
        return most

    return answer


def turn_loops(gradient, x, p, epsilon, most):
    here, speed, steps = list(x), list(p), 0
    while steps < most:
        force = gradient(here)
        for i in range(len(x)):
            speed[i] += epsilon * force[i] / 2
            here[i] += epsilon * speed[i]
        force, dot = gradient(here), 0
        for i in range(len(x)):
            speed[i] += epsilon * force[i] / 2
            dot += (here[i] - x[i]) * speed[i]
        steps += 1
        if dot < 0:
            break
    return steps


def turn_on_copies(gradient, x, p, epsilon, most):
    y, q = x.copy(), p.copy()
    for k in range(1, most + 1):
        q += epsilon / 2 * gradient(y)
        y += epsilon * q
        q += epsilon / 2 * gradient(y)
        if (y - x) @ q < 0:
            return k
    return most


def turn_by_library(gradient, x, p, epsilon, most):
    states = enumerate(leapfrog(gradient, x, p, epsilon, most), 1)
    return next((k for k, (y, q) in states if (y - x) @ q < 0), most)


def with_masses(log_f, gradient, x, m, epsilon, L, z, u, *, sd=0.5, speed=1, energy=1, sign=1):
    y, p = x, m**sd * z
    before = np.sum(p**2 / m**energy) / 2 - log_f(x)
    for _ in range(L):
        p = p + epsilon / 2 * gradient(y)
        y = y + epsilon * p / m**speed
        p = p + epsilon / 2 * gradient(y)
    after = np.sum(p**2 / m**energy) / 2 - log_f(y)
    return y if np.log(u) < sign * (before - after) else x


def masses_loops(log_f, gradient, x, m, epsilon, L, z, u, first=0.5):
    D, y = len(x), [float(c) for c in x]
    p = [math.sqrt(m[i]) * z[i] + first * epsilon * gradient(x)[i] for i in range(D)]
    for step in range(L):
        for i in range(D):
            y[i] += epsilon * p[i] / m[i]
        force = gradient(np.array(y))
        for i in range(D):
            p[i] += epsilon * force[i] * (0.5 if step == L - 1 else 1)
    change = log_f(x) - log_f(np.array(y))
    for i in range(D):
        change += p[i] ** 2 / (2 * m[i]) - z[i] ** 2 / 2
    if u < math.exp(-change):
        return y
    return x


def masses_as_step_sizes(log_f, gradient, x, m, epsilon, L, z, u):
    sizes, y, p = epsilon / np.sqrt(m), x.copy(), z.copy()
    for _ in range(L):
        p += sizes / 2 * gradient(y)
        y += sizes * p
        p += sizes / 2 * gradient(y)
    return y if math.log(u) < log_f(y) - log_f(x) + (z @ z - p @ p) / 2 else x


CORRECT = {
    "hamiltonian_ring_gradient": [ring, ring_loops, ring_filled_in],
    "hamiltonian_sgld_bug": [sgld(), sgld_loop],
    "hamiltonian_u_turn": [turn(), turn_loops, turn_on_copies],
    "hamiltonian_masses": [with_masses, masses_loops, masses_as_step_sizes],
}

WRONG = {
    "hamiltonian_ring_gradient": [
        (lambda x, r, w: -ring(x, r, w), "sign is wrong"),
        (partial(ring, axis=None), "Each row needs its own"),
        (ring_without_keepdims, "keepdims=True"),
        (partial(ring, axis=0), "norms of the columns"),
        (lambda x, r, w: (r - np.linalg.norm(x, axis=1))[:, None] * x / w**2, "chain rule"),
        (lambda x, r, w: ring(x, r, w**0.5), "and not w"),
        (lambda x, r, w: ring(x, r, w) / 2, "factor 2"),
    ],
    "hamiltonian_sgld_bug": [
        (sgld(lambda total, prior, n, B: n / B * total + n * prior), "still counts n times"),
        (sgld(lambda total, prior, n, B: n / B * (total + prior)), "multiplied by n/B"),
        (sgld(lambda total, prior, n, B: n / B * total), "prior is missing"),
        (sgld(lambda total, prior, n, B: n / B * total - prior), "wrong sign"),
        (sgld(lambda total, prior, n, B: total + prior), "all n counts"),
        (sgld(lambda total, prior, n, B: total / B + prior), "mean over the data"),
        (sgld(lambda total, prior, n, B: n * total + prior), "not by n/B"),
        (lambda t, batch, n, s, *rest: sgld_loop(t, batch, n, s**0.5, *rest), "and not s"),
        (lambda *args: sgld_loop(*args[:-1], 0), "noise εz is missing"),
        (sgld_by_library, "leaves the work"),
    ],
    "hamiltonian_u_turn": [
        (turn(first=0), "one too few"),
        (turn(lambda x, p, x0, p0, half: x @ p), "from the origin"),
        (turn(lambda x, p, x0, p0, half: (x - x0) @ p0), "current momentum"),
        (turn(lambda x, p, x0, p0, half: (x - x0) @ half), "second half step"),
        (lambda gradient, x, p, epsilon, most: turn()(gradient, x, p, epsilon, 999), "only 4"),
        (turn(lambda x, p, x0, p0, half: min((x - x0) * p)), "dot product"),
        (turn_by_library, "leaves the work"),
    ],
    "hamiltonian_masses": [
        (partial(with_masses, sd=0), "what must multiply z"),
        (partial(with_masses, sd=1), "not standard deviation m"),
        (partial(with_masses, sd=-0.5), "not 1/m"),
        (partial(with_masses, speed=0), "velocity p/m"),
        (partial(with_masses, sd=0, speed=0, energy=0), "masses were not used"),
        (partial(with_masses, energy=0), "kinetic energy"),
        (partial(with_masses, sign=-1), "new energy minus the old"),
        (partial(masses_loops, first=1), "two half steps"),
        (lambda *args: with_masses(*args[:-1], 1e-300), "should reject"),
    ],
}
