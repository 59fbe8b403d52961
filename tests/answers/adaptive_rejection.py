import math

import numpy as np
from scipy import optimize, special, stats

import lecturekit as lk


def piece(b, low, high, n, rng):
    u = rng.random(n)
    if b == 0:
        return low + u * (high - low)
    return (high if b > 0 else low) + np.log1p(u * np.expm1(-abs(b) * (high - low))) / b


def piece_in_logs(b, low, high, n, rng):
    if b == 0:
        return rng.uniform(low, high, n)
    u = rng.random(n)
    return np.logaddexp(b * low + np.log1p(-u), b * high + np.log(u)) / b


def piece_as_lectured(b, low, high, n, rng):
    if b == 0:
        return rng.uniform(low, high, n)
    left, right = np.exp(b * low), np.exp(b * high)
    return np.log(left + rng.random(n) * (right - left)) / b


def squeezed(accept, stretch=1):
    def answer(r, n, rng):
        draws = np.empty(0)
        while len(draws) < n:
            x = np.sign(rng.random(n) - 0.5) * np.log1p(-rng.random(n)) / r
            first, second = r**2 / 2 - r * abs(x) + np.log1p(-rng.random((2, n)))
            squeeze = np.where(abs(x) < r, -(r**2) / 2, -np.inf)
            draws = np.append(draws, x[accept(first, second, squeeze, -(x**2) / 2)])
        return stretch * draws[:n]

    return answer


def normal_by_scipy(r, n, rng):
    draws = []
    while len(draws) < n:
        x = math.copysign(math.log(1 - rng.random()), rng.random() - 0.5) / r
        y = r**2 / 2 - r * abs(x) + math.log(1 - rng.random())
        if (abs(x) < r and y < -(r**2) / 2) or y < stats.norm().logpdf(x) + math.log(2 * np.pi) / 2:
            draws.append(x)
    return draws


def overwriting(points, values, x):
    top = values.max()
    values -= top
    return top + lowest_chord(points, values, x)


def chords(points, values, x):
    return values[:-1] + np.diff(values) / np.diff(points) * (x - points[:-1])


def lowest_chord(points, values, x, pick=np.min):
    return pick(chords(points, values, x)[(x < points[:-1]) | (x > points[1:])])


def neighbouring_chords(points, values, x, sides=(-1, 1)):
    gap = sum(point < x for point in points) - 1
    near = [gap + side for side in sides if 0 <= gap + side < len(points) - 1]
    lines = (np.polyfit(points[j : j + 2], values[j : j + 2], 1) for j in near)
    return min((np.polyval(line, x) for line in lines), default=chords(points, values, x)[-1])


def mode_of(slope):
    return optimize.brentq(slope, -2e6, 2e6)


def fallen_by(drop):
    def answer(log_f, slope):
        mode = mode_of(slope)
        level = log_f(mode) - drop
        return [optimize.brentq(lambda x: log_f(x) - level, mode, end) for end in (-1e7, 1e7)]

    return answer


def by_doubling(log_f, slope):
    mode, points = mode_of(slope), []
    for step in (-1e-5, 1e-5):
        while slope(mode + step) * step > -1:
            step *= 1.2
        points.append(mode + step)
    return np.array(points)


def by_walking(log_f, slope):
    x = 0.5
    while slope(x) > 0 or slope(x - 1) < 0:
        x += math.copysign(1, slope(x))
    return x - 1.5, x + 0.5


CORRECT = {
    "adaptive_one_piece": [piece, piece_in_logs],
    "adaptive_squeeze_bug": [
        squeezed(lambda y, _, squeeze, log_f: (y < squeeze) | (y < log_f)),
        squeezed(lambda y, _, squeeze, log_f: y < log_f),
        lambda r, n, rng: special.ndtri(rng.random(n)),
    ],
    "adaptive_chord_hull": [lowest_chord, neighbouring_chords],
    "adaptive_starting_points": [fallen_by(1), fallen_by(0.5), by_doubling],
}
WRONG = {
    "adaptive_one_piece": [
        (piece_as_lectured, "overflow"),
        (lambda b, *rest: piece(-b, *rest), "wrong way"),
        (lambda b, *rest: piece(b and 1 / b, *rest), "rate or a scale"),
        (lambda b, *rest: piece(0, *rest), "b is not used"),
        (lambda b, *rest: piece(1.05 * b, *rest), "should"),
        (lambda *args: np.sort(piece(*args)), "sorted"),
        (lambda *args: piece(*args)[:, None], "shape"),
        (
            lambda b, low, high, n, rng: (
                lk.adaptive_rejection_sample(
                    lambda x: b * x, n, bounds=(low, high), rng=rng
                ).samples
            ),
            "leaves the work",
        ),
    ],
    "adaptive_squeeze_bug": [
        (squeezed(lambda y, fresh, squeeze, log_f: (y < squeeze) | (fresh < log_f)), "too often"),
        (squeezed(lambda y, _, squeeze, log_f: y < squeeze), "follow the squeeze"),
        (squeezed(lambda y, _, squeeze, log_f: y < np.maximum(-0.5, log_f)), "beyond its two"),
        (squeezed(lambda y, *_: y < np.inf), "nothing was rejected"),
        (squeezed(lambda y, _, squeeze, log_f: y < log_f, stretch=1.05), "should"),
        (lambda r, n, rng: special.ndtri(rng.random(n))[rng.random(n) < 0.8], "Continue until"),
        (lambda r, n, rng: rng.standard_normal(n), "built from uniforms"),
    ],
    "adaptive_chord_hull": [
        (lambda points, values, x: np.interp(x, points, values), "That is the squeeze"),
        (lambda *args: chords(*args).min(), "That is the squeeze"),
        (lambda *args: lowest_chord(*args, pick=np.max), "was expected"),
        (lambda *args: neighbouring_chords(*args, sides=(1,)), "another is lower"),
        (lambda *args: np.exp(lowest_chord(*args)), "was expected"),
        (chords, "a single number was expected"),
    ],
    "adaptive_starting_points": [
        (lambda log_f, slope: (-1, 1), "opposite sides"),
        (lambda log_f, slope: (-1e7, 1e7), "accepts 0.00%"),
        (lambda log_f, slope: mode_of(slope) + np.array([-1, 1]), "width about 1000"),
        (fallen_by(3), "3 and 3 below"),
        (by_walking, "width about 1000|over 1,000 points"),
        (lambda log_f, slope: log_f(np.linspace(-1e6, 1e6, 10_000)), "over 1,000 points"),
        (lambda log_f, slope: mode_of(slope), r"shape \(2,\)"),
    ],
}
SLOW = {"adaptive_squeeze_bug": [normal_by_scipy]}
IN_PLACE = {"adaptive_chord_hull": [overwriting]}
