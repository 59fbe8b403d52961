"""Inputs that could give a wrong result without a word, and ordinary ones that need no warning."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import lecturekit as lk


def log_normal(x):
    return -np.sum(x**2) / 2


SAMPLERS = {
    "metropolis": lambda starts: lk.metropolis(log_normal, starts, 20_000, step=0.75, rng=0),
    "langevin": lambda starts: lk.langevin(np.negative, starts, 20_000, step=0.3, rng=0),
    "hamiltonian": lambda starts: lk.hamiltonian(
        log_normal, np.negative, starts, 2000, step=0.3, leapfrog_steps=4, rng=0
    ),
}


@pytest.mark.parametrize("sample", SAMPLERS.values(), ids=SAMPLERS)
def test_a_flat_start_with_two_meanings_is_refused_with_both_spellings(sample):
    with pytest.raises(ValueError, match=r"shape \(1, 10\).*shape \(10, 1\)"):
        sample(np.zeros(10))
    estimate = sample(np.zeros((1, 10))).estimate(lambda x: np.sum(x**2))
    assert abs(estimate.value - 10) < 4 * estimate.stderr + 0.25  # Langevin's bias is 0.23


def test_an_estimate_shows_that_the_starts_were_meant_as_one_point():
    chains = lk.langevin(np.negative, np.arange(10) / 10, 500, step=0.6, rng=0)
    with pytest.raises(ValueError, match="one point in 10 dimensions"):
        chains.estimate(lambda x: np.sum(x**2))
    assert "bias" in repr(chains.estimate(np.square))


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"age": rng.normal(40, 9, 300), "smokes": rng.random(300) < 0.3})
    return X, pd.Series(1.0 * (rng.random(300) < special.expit(X.age / 10 - 4 + X.smokes)))


def test_columns_are_found_by_name(table):
    fit = lk.fit_logistic(*table)
    X, _ = table
    assert fit.predict_proba(X[["smokes", "age"]]) == pytest.approx(fit.predict_proba(X.to_numpy()))
    with pytest.raises(ValueError, match="lacks the fitted columns 'age'"):
        fit.predict_proba(X.rename(columns={"age": "years"}))


def test_rows_with_other_labels_are_refused_wherever_two_arguments_have_them(table):
    X, y = table
    X, means = X.astype(float), X.mean()
    for call in (
        lambda: lk.fit_logistic(X, y.sort_values()),
        lambda: lk.gradient_descent(lambda t, *_: t, 0, 0.1, 1, data=(X, y[::-1])),
        lambda: lk.control_variate_estimate(y[::-1], X, means),
        lambda: lk.control_variate_estimate(y, X, means[::-1]),
        lambda: lk.multivariate_normal(means[::-1], X.cov(), 5),
        lambda: lk.sample_discrete(means, pd.Series({"smokes": 0.2, "age": 0.8}), 5),
    ):
        with pytest.raises(ValueError, match="pandas labels"):
            call()
    assert lk.fit_logistic(X[100:], y[100:].reset_index(drop=True)).converged


def test_descent_on_a_table_with_a_column_of_booleans(table):
    X, y = table
    X = X.assign(age=X.age / 40)
    found = lk.gradient_descent(lambda t, X, y: (X @ t - y) @ X / 300, [0, 0], 1, 400, data=(X, y))
    assert found.theta == pytest.approx(np.linalg.lstsq(X.to_numpy(float), y)[0])


def test_a_failed_factorisation_is_a_divergence():
    def log_f(x):
        return 2 * np.log(np.linalg.cholesky([[1, x[0]], [x[0], 1]])[1, 1])

    with pytest.warns(RuntimeWarning, match="diverged"):
        chains = lk.hamiltonian(
            log_f, lambda x: -2 * x / (1 - x**2), [[0.0]], 4000, step=0.2, leapfrog_steps=3, rng=0
        )
    assert np.mean(chains.samples**2) == pytest.approx(0.2, abs=0.03)


def on_a_cauchy(seed):
    log_f, gradient = lambda x: -np.log1p(x**2), lambda x: -2 * x / (1 + x**2)
    chains = lk.hamiltonian(
        log_f, gradient, [-2, -1, 1, 2], 500, step=0.5, leapfrog_steps=4, rng=seed
    )
    return chains.estimate(lambda x: abs(x) > 5)


def silent(run, seeds):
    """Return the results of the seeds for which there is no warning."""
    results = []
    for seed in range(seeds):
        with warnings.catch_warnings(record=True, action="always") as said:
            result = run(seed)
        results += [] if said else [result]
    return results


@pytest.mark.parametrize(
    ("run", "exact", "seeds", "most"),
    [
        (on_a_cauchy, 2 * stats.cauchy.sf(5), 30, 0),
        (
            lambda s: lk.stratified_estimate(np.exp, stats.norm(), 1000, strata=500, rng=s),
            np.e**0.5,
            200,
            1,
        ),
    ],
)
def test_an_estimate_that_is_far_out_is_not_silent(run, exact, seeds, most):
    assert sum(abs(e.value - exact) > 4 * e.stderr for e in silent(run, seeds)) <= most


def chain_of_normals():
    return lk.metropolis(stats.norm(), [0], 5000, step=1.0, rng=0).samples[0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: lk.langevin(
                lambda x: -x - 99 * x.mean(), np.zeros((1, 50)), 20_000, step=0.199, rng=0
            ),
            "as their noise",
        ),
        (lambda: lk.langevin(np.negative, [-1, 1], 2000, step=1.8, rng=0), "as their noise"),
        (
            lambda: lk.empirical_supremum_sample(stats.cauchy(), stats.norm(), 1000, rng=0),
            "however many",
        ),
        (lambda: lk.estimate_mean(chain_of_normals()), "Neighbouring values"),
        (lambda: lk.gradient_descent(lambda t: 6 - 2 * t, 0, 0.01, 50), "still growing"),
        (
            lambda: lk.hamiltonian(
                log_normal,
                np.negative,
                np.random.default_rng(0).normal(size=(4, 1000)),
                50,
                step=0.9,
                leapfrog_steps=2,
                rng=0,
            ),
            "smaller step",
        ),
    ],
)
def test_a_doubtful_result_warns(call, message):
    with warnings.catch_warnings(record=True, action="always") as said:
        call()
    assert any(message in str(warning.message) for warning in said)


def test_a_cdf_is_not_taken_for_a_quantile_function():
    with pytest.raises(ValueError, match="needs the quantile function"):
        lk.inverse_transform(stats.norm().cdf, 5)


def in_float32(seed, factor=1):
    y = np.random.default_rng(seed).normal(size=(2000, 2)).astype(np.float32)

    def log_f(x):
        return -np.sum((y - x.astype(np.float32)) ** 2) / 2

    def gradient(x):
        return factor * np.sum(y - x, axis=0)

    return lk.hamiltonian(log_f, gradient, [[0, 0]], 400, step=0.01, leapfrog_steps=3, rng=seed)


@pytest.mark.parametrize("seed", [71, 120])  # two differences agree here, and both are rounded
def test_rounding_in_float32_is_not_blamed_on_the_gradient(seed):
    with warnings.catch_warnings(action="error"):
        in_float32(seed)


def test_a_wrong_gradient_is_still_found_in_float32():
    with warnings.catch_warnings(record=True, action="always") as said:
        in_float32(0, factor=-1)
    assert "The gradient disagrees" in str(said[0].message)


ORDINARY = {
    "a mean": lambda s: lk.estimate_mean(np.random.default_rng(s).exponential(size=5 + 7 * s)),
    "a proportion": lambda s: lk.estimate_mean(np.random.default_rng(s).random(500) < 0.05),
    "strata": lambda s: lk.stratified_estimate(np.sin, stats.uniform(0, 3), 1000, strata=50, rng=s),
    "strata of a normal": lambda s: lk.stratified_estimate(
        np.square, stats.norm(), 4000, strata=10, rng=s
    ),
    "a supremum": lambda s: lk.empirical_supremum_sample(stats.norm(), stats.t(3), 50, rng=s),
    "a descent": lambda s: lk.gradient_descent(lambda t: t * [1, 9], [s, 1], 0.1, 5 + s),
    "langevin": lambda s: lk.langevin(np.negative, np.zeros((4, 3)), 600, step=0.8, rng=s),
    "a skewed chain": lambda s: lk.metropolis(
        lambda x: x - np.exp(x), np.linspace(-2, 1, 8), 500, step=2.5, warmup=50, rng=s
    ),
    "float32": in_float32,
}


@pytest.mark.parametrize("run", ORDINARY.values(), ids=ORDINARY)
def test_ordinary_inputs_need_no_warning(run):
    assert len(silent(run, 8)) == 8
