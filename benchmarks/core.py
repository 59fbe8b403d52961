"""Compare the core with what a user would pick instead, and see how it scales.

python benchmarks/core.py
"""

import math
import time
import tracemalloc
import warnings
from functools import partial

import numpy as np
import statsmodels.api as sm
from scipy import special, stats
from scipy.stats.sampling import TransformedDensityRejection

import lecturekit as lk
from lecturekit.core.metropolis import effective_sample_size


def race(ours, theirs, repeats=5):
    """Return the best time of each, taking turns so that both meet the same load."""
    times = np.empty((repeats, 2))
    for row in times:
        for i, run in enumerate((ours, theirs)):
            start = time.perf_counter()
            run()
            row[i] = time.perf_counter() - start
    return times.min(axis=0)


def report(what, goal, ours, theirs, repeats=5):
    a, b = race(ours, theirs, repeats)
    print(f"{what:52} {1e3 * a:7.1f} ms against {1e3 * b:8.1f} ms: {b / a:7.2f}x   (goal: {goal})")


def loop_in_a_box(n):
    draws = []
    while len(draws) < n:
        x = np.random.uniform(0, 10)  # noqa: NPY002 (this is the code to beat)
        if np.random.uniform(0, 1) < np.exp(-x):  # noqa: NPY002
            draws.append(x)
    return draws


def in_a_box(n):
    return lk.rejection_sample(lambda x: np.exp(-x), stats.uniform(0, 10), n, M=10, rng=0)


class CdfOnly(stats.rv_continuous):
    def _cdf(self, x):
        return special.ndtr(x)


class Bell:
    def pdf(self, x):
        return math.exp(-x * x / 2)

    def dpdf(self, x):
        return -x * self.pdf(x)


def adaptive(n, derivative=np.negative):
    return lk.adaptive_rejection_sample(lambda x: -x * x / 2, n, derivative=derivative, rng=0)


def regression(n):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, 20))
    return X, (rng.random(n) < special.expit(X @ rng.normal(0, 0.3, 20))).astype(float)


def against_peers():
    n = 100_000
    report(
        "Rejection in a box, 100,000 draws; a loop",
        50,
        lambda: in_a_box(n),
        lambda: loop_in_a_box(n),
        3,
    )
    u = np.random.default_rng(0).random(10_000)
    report(
        "invert_cdf, 10,000 points; rv_continuous",
        100,
        lambda: lk.invert_cdf(special.ndtr, u),
        lambda: CdfOnly().ppf(u),
        2,
    )
    for hull, derivative in (("tangents", np.negative), ("chords", None)):
        report(
            f"Adaptive rejection by {hull}, 1e6 draws; SciPy",
            "0.17",
            lambda derivative=derivative: adaptive(10**6, derivative),
            lambda: TransformedDensityRejection(Bell(), random_state=np.random.default_rng(0)).rvs(
                10**6
            ),
        )
    X, y = regression(n)
    design = sm.add_constant(X)
    report(
        "Newton logistic fit, 100,000 x 20; statsmodels",
        1.5,
        lambda: lk.fit_logistic(X, y),
        lambda: sm.Logit(y, design).fit(disp=0),
    )
    model = sm.Logit(y, design)
    report(
        "  its fit() alone, on a ready model",
        "none",
        lambda: lk.fit_logistic(X, y),
        lambda: model.fit(disp=0),
    )


def gradients_against_a_random_walk(D=100):
    """Compare effective draws a second, for the worst coordinate of a standard normal."""

    def log_f(x):
        return -np.sum(x**2, axis=-1) / 2

    starts = np.random.default_rng(0).standard_normal((4, D))
    # Each has the step that theory recommends, and a run long enough to measure its ESS.
    samplers = {
        "hamiltonian": lambda: lk.hamiltonian(
            log_f, np.negative, starts, 2000, step=0.5, leapfrog_steps=3, rng=0
        ),
        "metropolis": lambda: lk.metropolis(log_f, starts, 40_000, step=2.38 / D**0.5, rng=0),
    }
    rates = {}
    for name, sample in samplers.items():
        start = time.perf_counter()
        chains = sample()
        seconds = time.perf_counter() - start
        ess = min(effective_sample_size(x) for x in np.moveaxis(chains.samples, 2, 0))
        rates[name] = ess / seconds
        print(f"{name}: acceptance {chains.acceptance_rate:.2f}, ESS {ess:,.0f} in {seconds:.2f} s")
    print(f"Effective draws a second: {rates['hamiltonian'] / rates['metropolis']:.0f}x (goal: 10)")


def against_plain_loops(D=10):
    """One chain, with functions that are written for one point."""

    def log_f(x):
        return -np.sum(x**2) / 2

    def gradient(x):
        return -x

    def metropolis(n, step=0.7):
        rng, x, chain = np.random.default_rng(0), np.zeros(D), np.empty((n, D))
        here = log_f(x)
        for t in range(n):
            y = x + step * rng.standard_normal(D)
            there = log_f(y)
            if np.log(rng.random()) < there - here:
                x, here = y, there
            chain[t] = x

    def langevin(n, step=0.5):
        rng, x, chain = np.random.default_rng(0), np.zeros(D), np.empty((n, D))
        for t in range(n):
            chain[t] = x = x + step**2 / 2 * gradient(x) + step * rng.standard_normal(D)

    def hamiltonian(n, step=0.3):
        rng, x, chain = np.random.default_rng(0), np.zeros(D), np.empty((n, D))
        for t in range(n):
            y, p = x, rng.standard_normal(D)
            energy, force = p @ p / 2 - log_f(x), gradient(x)
            for _ in range(5):
                p = p + step / 2 * force
                y = y + step * p
                force = gradient(y)
                p = p + step / 2 * force
            if np.log(rng.random()) < energy - (p @ p / 2 - log_f(y)):
                x = y
            chain[t] = x

    start = np.zeros((1, D))
    ours = {
        metropolis: partial(lk.metropolis, log_f, start, step=0.7, rng=0),
        langevin: partial(lk.langevin, gradient, start, step=0.5, rng=0),
        hamiltonian: partial(lk.hamiltonian, log_f, gradient, start, step=0.3, leapfrog_steps=5),
    }
    with warnings.catch_warnings(action="ignore"):  # a short run has not converged
        for plain, run in ours.items():
            for n in (1000, 20_000):
                what = f"{plain.__name__}, {n:,} steps, against a plain loop"
                report(what, "over 0.33", partial(run, n), partial(plain, n))


def peak_bytes(run):
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def scaling(n=100_000):
    normal, wide = stats.norm(), stats.norm(0, 2)
    u = np.random.default_rng(0).random(10 * n)
    X, y = regression(n)
    coin = lk.Network({"a": {"0": 0.5, "1": 0.5}, "b | a": {k: {"0": 0.2, "1": 0.8} for k in "01"}})
    calls = {
        "expectation": lambda n: lk.expectation(np.square, normal, n, rng=0),
        "integrate": lambda n: lk.integrate(np.sin, 0, 1, n, rng=0),
        "sample_means": lambda n: lk.sample_means(normal, 100, n // 10, rng=0),
        "inverse_transform": lambda n: lk.inverse_transform(normal, n, rng=0),
        "invert_cdf": lambda n: lk.invert_cdf(special.ndtr, u[:n]),
        "sample_discrete": lambda n: lk.sample_discrete([1, 2, 3], [0.2, 0.3, 0.5], n, rng=0),
        "box_muller": lambda n: lk.box_muller(n, rng=0),
        "polar_normal": lambda n: lk.polar_normal(n, rng=0),
        "multivariate_normal": lambda n: lk.multivariate_normal([0, 0], np.eye(2), n, rng=0),
        "rejection_sample": in_a_box,
        "adaptive_rejection_sample": adaptive,
        "importance_estimate": lambda n: lk.importance_estimate(np.square, normal, wide, n, rng=0),
        "stratified_estimate": lambda n: lk.stratified_estimate(
            np.square, normal, n, strata=10, rng=0
        ),
        "Network.estimate": lambda n: coin.estimate({"a": "1"}, n, given={"b": "1"}, rng=0),
        "antithetic_estimate": lambda n: lk.antithetic_estimate(np.exp, stats.uniform(), n, rng=0),
        "control_variate_estimate": lambda n: lk.control_variate_estimate(
            np.exp(u[:n]), u[:n], 0.5
        ),
        "quasi_integrate": lambda n: lk.quasi_integrate(np.sin, 0, 1, n, rng=0),
        "metropolis (100 chains)": lambda n: lk.metropolis(
            lambda x: -x * x / 2, u[:100], n // 100, step=2.4, rng=0
        ),
        "fit_logistic (n / 10 rows)": lambda n: lk.fit_logistic(X[: n // 10], y[: n // 10]),
    }
    print(f"\nFrom N = {n:,} to {10 * n:,} (goals: time per draw 2x, memory 10x, at most)")
    for name, call in calls.items():
        small, large = (lambda size=size, call=call: call(size) for size in (n, 10 * n))
        a, b = race(small, large)
        memory = peak_bytes(large) / peak_bytes(small)
        print(f"{name:28} time per draw {b / a / 10:4.2f}x   memory {memory:5.2f}x")


if __name__ == "__main__":
    against_peers()
    gradients_against_a_random_walk()
    against_plain_loops()
    scaling()
