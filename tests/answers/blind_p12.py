"""Model-written answers to project 12, made from its template alone."""

from functools import partial

import numpy as np
from scipy import stats


def payoffs(W, t, spot, strike, r, sigma, product=False, one_year=False):
    Y, C, discount = [], [], np.exp(-r * (1 if one_year else t[-1]))
    for path in W:
        S = spot * np.exp((r - sigma**2 / 2) * t + sigma * path)
        G = np.prod(S) ** (1 / len(t)) if product else np.exp(np.log(S).mean())
        Y.append(discount * max(S.mean() - strike, 0))
        C.append(discount * max(G - strike, 0))
    return Y, C


def matrices(t, order=-1, power=0.5):
    cov = np.array([[min(s, u) for s in t] for u in t])
    values, vectors = np.linalg.eigh(cov)
    return np.linalg.cholesky(cov), (vectors * values**power)[:, ::order]


def price(f, D, known, pairs, n, rng, slip=None):
    if pairs:
        z = rng.normal(size=(n // 2, D))
        y, c = (np.array(f(z)) + np.array(f(-z))) / 2
    else:
        y, c = f(rng.normal(size=(n, D)))
    if known is not None and (known or slip != "zero is false"):
        beta = 1 if slip == "not fitted" else np.cov(y, c)[0, 1] / np.var(c, ddof=1)
        y = y - beta * (c - known)
    return y.mean(), y.std(ddof=1) / np.sqrt(n if slip == "root n" else len(y))


def price_by_loop(f, D, known, pairs, n, rng):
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
    "option_payoffs": [payoffs],
    "option_matrices": [matrices],
    "option_price": [price, price_by_loop],
    "option_sobol_price": [sobol_price],
}

WRONG = {
    "option_payoffs": [
        (partial(payoffs, product=True), "NaN or infinity"),
        (partial(payoffs, one_year=True), "not always 1"),
    ],
    "option_matrices": [
        (partial(matrices, order=1), "longest column"),
        (partial(matrices, power=1), "not the covariance"),
    ],
    "option_price": [
        (partial(price, slip="zero is false"), "0 is not None"),
        (partial(price, slip="not fitted"), "Fit the coefficient"),
        (partial(price, slip="root n"), "How many pairs"),
    ],
    "option_sobol_price": [
        (partial(sobol_price, slip="one scramble"), "not independent"),
        (partial(sobol_price, slip="no root"), "one repeat"),
    ],
}
