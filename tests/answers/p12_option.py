import math

import numpy as np
from scipy import special, stats

import lecturekit as lk


def payoffs(
    half=0.5,
    discount=lambda r, t: np.exp(-r * t[-1]),
    floor=0,
    geometric=lambda S: stats.gmean(S, axis=1),
):
    def answer(W, t, spot, strike, r, sigma):
        S = spot * np.exp((r - half * sigma**2) * t + sigma * W)
        averages = S.mean(axis=1), geometric(S)
        return [discount(r, t) * np.maximum(average - strike, floor) for average in averages]

    return answer


def payoffs_by_loop(W, t, spot, strike, r, sigma):
    arithmetic, geometric = [], []
    for path in W:
        logs = [(r - sigma**2 / 2) * s + sigma * w for s, w in zip(t, path, strict=True)]
        arithmetic.append(max(spot * sum(map(math.exp, logs)) / len(t) - strike, 0))
        geometric.append(max(spot * math.exp(sum(logs) / len(t)) - strike, 0))
    return np.array(arithmetic) / math.exp(r * t[-1]), np.array(geometric) / math.exp(r * t[-1])


def matrices(root=lambda values, V: (V * np.sqrt(values))[:, ::-1], steps=np.linalg.cholesky):
    def answer(t):
        covariance = np.minimum.outer(t, t)
        return steps(covariance), root(*np.linalg.eigh(covariance))

    return answer


def matrices_by_svd(t):
    steps = np.tri(len(t)) * np.sqrt(np.diff(t, prepend=0))
    U, lengths, _ = np.linalg.svd(steps)
    return steps, -U * lengths


def price(
    count=lambda n: n // 2,
    join=lambda a, b: (a + b) / 2,
    slope=lambda y, c: np.cov(y, c)[0, 1] / c.var(),
    centre=lambda c, known: known,
    draw=lambda rng, shape: rng.standard_normal(shape),
):
    def answer(f, D, known, pairs, n, rng):
        z = draw(rng, (count(n) if pairs else n, D))
        y, c = join(np.array(f(z)), np.array(f(-z))) if pairs else f(z)
        if known is not None:
            y = y - slope(y, c) * (c - centre(c, known))
        return y.mean(), stats.sem(y)

    return answer


def price_by_loop(f, D, known, pairs, n, rng):
    rows = []
    for _ in range(n // 2 if pairs else n):
        z = np.array([[rng.normal() for _ in range(D)]])
        rows.append(np.mean(f(np.vstack([z, -z]) if pairs else z), axis=1))
    y, c = np.transpose(rows)
    if known is None:
        return y.mean(), y.std() / math.sqrt(len(y))
    fit = stats.linregress(c - known, y)
    return fit.intercept, fit.intercept_stderr


def price_by_library(f, D, known, pairs, n, rng):
    if known is None:
        return price()(f, D, known, pairs, n, rng)
    result = lk.control_variate_estimate(*f(rng.standard_normal((n, D))), known)
    return result.value, result.stderr


def sobol(
    points=lambda D, m, rng: stats.qmc.Sobol(D, rng=rng).random(2**m),
    normals=special.ndtri,
    error=lambda y: stats.sem(y.mean(axis=1)),
):
    def answer(f, D, m, repeats, rng):
        y = np.array([f(normals(points(D, m, rng)))[0] for _ in range(repeats)])
        return y.mean(), error(y)

    return answer


def sobol_by_rows(f, D, m, repeats, rng):
    means = []
    for seed in rng.integers(2**32, size=repeats):
        z = stats.qmc.MultivariateNormalQMC(np.zeros(D), rng=seed).random(2**m)
        means.append(np.mean([f(row[None])[0] for row in z]))
    return np.mean(means), stats.sem(means)


def one_engine(f, D, m, repeats, rng):
    engine = stats.qmc.Sobol(D, rng=rng)
    return sobol(lambda D, m, rng: engine.random(2**m))(f, D, m, repeats, rng)


def sobol_by_library(f, D, m, repeats, rng):
    result = lk.quasi_integrate(
        lambda u: f(special.ndtri(u))[0], [0] * D, 1, repeats * 2**m, repeats=repeats, rng=rng
    )
    return result.value, result.stderr


CORRECT = {
    "option_payoffs": [payoffs(), payoffs_by_loop],
    "option_matrices": [matrices(), matrices_by_svd],
    "option_price": [price(), price_by_loop],
    "option_sobol_price": [sobol(), sobol_by_rows],
}
WRONG = {
    "option_payoffs": [
        (payoffs(half=0), "drift"),
        (payoffs(discount=lambda r, t: 1), "Discount"),
        (payoffs(discount=lambda r, t: np.exp(-r)), "not always 1"),
        (payoffs(floor=-np.inf), "never negative"),
        (payoffs(geometric=lambda S: S.prod(axis=1) ** (1 / S.shape[1])), "overflow"),
    ],
    "option_matrices": [
        (matrices(lambda values, V: V * np.sqrt(values)), "must come first"),
        (matrices(lambda values, V: (V * values)[:, ::-1]), "not the covariance"),
        (matrices(lambda values, V: V * np.sqrt(values) @ V.T), "right angles"),
        (matrices(steps=lambda C: np.linalg.cholesky(C).T), "transposed"),
        (lambda t: matrices()(t)[::-1], "steps so far"),
    ],
    "option_price": [
        (price(count=lambda n: n), "costs two"),
        (price(join=lambda a, b: np.hstack([a, b])), "not independent"),
        (price(centre=lambda c, known: c.mean()), "Nothing has been corrected"),
        (price(slope=lambda y, c: 1), "β = 1"),
        (price(draw=lambda rng, shape: rng.random(shape)), "standard normals"),
        (price(draw=lambda rng, s: np.random.default_rng(3).normal(size=s)), "must depend on"),
        (price_by_library, "hands the work"),
    ],
    "option_sobol_price": [
        (sobol(lambda D, m, rng: rng.random((2**m, D))), "one set of Sobol"),
        (sobol(lambda D, m, rng: stats.qmc.LatinHypercube(D, rng=rng).random(2**m)), "of Sobol"),
        (sobol(lambda D, m, rng: stats.qmc.Sobol(D, rng=0).random(2**m)), "same points"),
        (sobol(lambda D, m, rng: stats.qmc.Sobol(D).random(2**m)), "must depend on"),
        (sobol(normals=np.asarray), "uniforms themselves"),
        (sobol(error=lambda y: stats.sem(y.ravel())), "not independent draws"),
        (sobol(error=lambda y: y.mean(axis=1).std(ddof=1)), "one repeat"),
        (one_engine, "continues the first"),
        (sobol_by_library, "hands the work"),
    ],
}
