import math
from functools import partial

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


# The answers below were written from the template alone.


def other_payoffs(W, t, spot, strike, r, sigma, product=False, one_year=False):
    Y, C, discount = [], [], np.exp(-r * (1 if one_year else t[-1]))
    for path in W:
        S = spot * np.exp((r - sigma**2 / 2) * t + sigma * path)
        G = np.prod(S) ** (1 / len(t)) if product else np.exp(np.log(S).mean())
        Y.append(discount * max(S.mean() - strike, 0))
        C.append(discount * max(G - strike, 0))
    return Y, C


def other_matrices(t, order=-1, power=0.5):
    cov = np.array([[min(s, u) for s in t] for u in t])
    values, vectors = np.linalg.eigh(cov)
    return np.linalg.cholesky(cov), (vectors * values**power)[:, ::order]


def other_price(f, D, known, pairs, n, rng, slip=None):
    if pairs:
        z = rng.normal(size=(n // 2, D))
        y, c = (np.array(f(z)) + np.array(f(-z))) / 2
    else:
        y, c = f(rng.normal(size=(n, D)))
    if known is not None and (known or slip != "zero is false"):
        beta = 1 if slip == "not fitted" else np.cov(y, c)[0, 1] / np.var(c, ddof=1)
        y = y - beta * (c - known)
    return y.mean(), y.std(ddof=1) / np.sqrt(n if slip == "root n" else len(y))


def other_price_by_loop(f, D, known, pairs, n, rng):
    ys, cs = [], []
    for _ in range(n // 2 if pairs else n):
        z = rng.normal(size=D)
        y, c = f(np.array([z, -z] if pairs else [z]))
        ys.append(np.mean(y))
        cs.append(np.mean(c))
    if known is not None:
        beta = np.polyfit(cs, ys, 1)[0]
        ys = [ys[i] - beta * (cs[i] - known) for i in range(len(ys))]
    return np.mean(ys), np.std(ys) / np.sqrt(len(ys))


def sobol_price(f, D, m, repeats, rng, slip=None):
    means, engine = [], stats.qmc.Sobol(D, rng=rng)
    for _ in range(repeats):
        if slip != "one scramble":
            engine = stats.qmc.Sobol(D, seed=rng)
        means.append(f(stats.norm.ppf(engine.random(2**m)))[0].mean())
    return np.mean(means), np.std(means, ddof=1) / (1 if slip == "no root" else np.sqrt(repeats))


CORRECT = {
    "option_payoffs": [payoffs(), payoffs_by_loop, other_payoffs],
    "option_matrices": [matrices(), matrices_by_svd, other_matrices],
    "option_price": [price(), price_by_loop, other_price, other_price_by_loop],
    "option_sobol_price": [sobol(), sobol_by_rows, sobol_price],
}


WRONG = {
    "option_payoffs": [
        (payoffs(half=0), "coefficient of t"),
        (payoffs(discount=lambda r, t: 1), "Discount"),
        (payoffs(discount=lambda r, t: np.exp(-r)), "not always 1"),
        (payoffs(floor=-np.inf), "never negative"),
        (payoffs(geometric=lambda S: S.prod(axis=1) ** (1 / S.shape[1])), "overflow"),
        (partial(other_payoffs, product=True), "NaN or infinity"),
        (partial(other_payoffs, one_year=True), "not always 1"),
    ],
    "option_matrices": [
        (matrices(lambda values, V: V * np.sqrt(values)), "must come first"),
        (matrices(lambda values, V: (V * values)[:, ::-1]), "not the covariance"),
        (matrices(lambda values, V: V * np.sqrt(values) @ V.T), "right angles"),
        (matrices(steps=lambda C: np.linalg.cholesky(C).T), "transposed"),
        (lambda t: matrices()(t)[::-1], "steps up to that date"),
        (partial(other_matrices, order=1), "longest column"),
        (partial(other_matrices, power=1), "not the covariance"),
    ],
    "option_price": [
        (price(count=lambda n: n), "costs two"),
        (price(join=lambda a, b: np.hstack([a, b])), "not independent"),
        (price(centre=lambda c, known: c.mean()), "Nothing has been corrected"),
        (price(slope=lambda y, c: 1), "β = 1"),
        (price(draw=lambda rng, shape: rng.random(shape)), "standard normals"),
        (price(draw=lambda rng, s: np.random.default_rng(3).normal(size=s)), "must depend on"),
        (price_by_library, "leaves the work"),
        (partial(other_price, slip="zero is false"), "0 is not None"),
        (partial(other_price, slip="not fitted"), "Fit the coefficient"),
        (partial(other_price, slip="root n"), "How many pair means"),
    ],
    "option_sobol_price": [
        (sobol(lambda D, m, rng: rng.random((2**m, D))), "one set of Sobol"),
        (sobol(lambda D, m, rng: stats.qmc.LatinHypercube(D, rng=rng).random(2**m)), "of Sobol"),
        (sobol(lambda D, m, rng: stats.qmc.Sobol(D, rng=0).random(2**m)), "same points"),
        (sobol(lambda D, m, rng: stats.qmc.Sobol(D).random(2**m)), "same generator gave two"),
        (sobol(normals=np.asarray), "uniforms themselves"),
        (sobol(error=lambda y: stats.sem(y.ravel())), "not independent draws"),
        (sobol(error=lambda y: y.mean(axis=1).std(ddof=1)), "one repeat"),
        (one_engine, "continues the first"),
        (sobol_by_library, "leaves the work"),
        (partial(sobol_price, slip="one scramble"), "not independent"),
        (partial(sobol_price, slip="no root"), "one repeat"),
    ],
}
