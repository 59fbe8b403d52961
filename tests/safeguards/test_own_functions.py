"""Functions and targets as a class writes them."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import lecturekit as lk
from lecturekit.safeguards.functions import as_function
from tests.truth import assert_follows

seeded = settings(derandomize=True, deadline=None, max_examples=60)
FOR_ONE_POINT = [
    lambda y, mu: -0.5 * np.sum((y - mu) ** 2) - mu**2 / 200,
    lambda y, mu: np.prod(np.exp(-abs(y - mu))) * (mu > 0),
    lambda y, mu: np.mean(y < mu) + mu,
    lambda y, mu: (np.linalg.norm(y - mu) < 1) * mu,
    lambda y, mu: mu / (1 + np.max(abs(mu))),
    lambda y, mu: mu * np.all(mu > 0),
    lambda y, mu: np.sum(mu**2) + mu,
    lambda y, mu: math.exp(mu) if mu < y[0] else 0,
]
ON_WHOLE_NUMBERS = [
    lambda k: math.exp(-16) * 16**k / math.factorial(k),
    lambda k: 1 - math.perm(365, k) / 365**k,
    lambda k: math.comb(2 * k, k) / 4**k,
    lambda k: math.factorial(k),
    lambda k: 3**k % 7,
    lambda k: 2**-k * list(range(99))[k],
    lambda k: sum(10**j for j in range(k)),
]


@pytest.mark.parametrize("formula", FOR_ONE_POINT)
@seeded
@given(st.integers(1, 40), st.lists(st.integers(1, 40), min_size=1, max_size=4), st.integers(0, 99))
def test_a_value_does_not_depend_on_the_other_points(formula, data, sizes, seed):
    rng = np.random.default_rng(seed)
    y = rng.normal(size=data)
    function = as_function(lambda mu: formula(y, mu))
    for size in [data, *sizes, data]:
        x = rng.normal(size=size)
        np.testing.assert_allclose(function(x), [formula(y, mu) for mu in x], rtol=1e-12)


@seeded
@given(st.sampled_from([1, 2, 3, 20]), st.sampled_from([1, 2, 3, 20, 21]), st.integers(0, 99))
def test_nor_for_a_function_of_one_vector(d, n, seed):
    rng = np.random.default_rng(seed)
    A, x = rng.normal(size=(d, d)), rng.normal(size=(n, d))
    for function in (lambda v: v[0] * v[-1], lambda v: np.sum(A @ v) + v[0], lambda v: A[0] @ v):
        np.testing.assert_allclose(as_function(function)(x), [function(v) for v in x], rtol=1e-9)


@pytest.mark.parametrize("function", ON_WHOLE_NUMBERS)
@seeded
@given(
    st.lists(st.integers(0, 90), min_size=1, max_size=40), st.sampled_from([np.int32, int, float])
)
def test_whole_numbers_do_not_overflow(function, ks, kind):
    expected = [float(function(k)) for k in ks]
    np.testing.assert_allclose(as_function(function)(np.array(ks, kind)), expected, rtol=1e-9)


def test_functions_for_arrays_alone_still_work():
    counts, table = np.array([[0, 1], [2, 0], [1, 1]]), np.array([5.0, 6, 7])
    assert as_function(lambda k: table[k[:, 0]])(counts).tolist() == [5, 7, 6]
    assert as_function(lambda k: table[k.astype(int)])(counts[:, 0]).tolist() == [5, 7, 6]
    noise = np.random.default_rng(0)
    assert as_function(lambda x: x + noise.random(len(x)))(table).shape == (3,)


def test_a_function_that_draws_gets_a_draw_for_each_point():
    noise = np.random.default_rng(0)
    assert_follows(
        as_function(lambda x: 0 * x + noise.random())(np.full(500, 0.5)), stats.uniform.cdf
    )


@pytest.mark.parametrize("size", [5, 100])
def test_a_posterior_written_for_one_mean(size):
    y = np.random.default_rng(0).normal(2, 1, size)
    truth = stats.norm(y.sum() / (size + 0.01), (size + 0.01) ** -0.5)

    def log_f(mu):
        return FOR_ONE_POINT[0](y, mu)

    assert_follows(lk.adaptive_rejection_sample(log_f, 2000, rng=0).samples, truth.cdf)
    g = stats.norm(truth.mean() + 0.1, 2 * truth.std())
    found = lk.importance_estimate(lambda x: x, log_f, g, 100, self_normalize=True, log=True, rng=0)
    assert abs(found.value - truth.mean()) < 4 * found.stderr < truth.std()


def test_textbook_formulas_on_counts():
    draws = lk.rejection_sample(ON_WHOLE_NUMBERS[0], stats.randint(0, 60), 4000, rng=0).samples
    assert draws.mean() == pytest.approx(16, abs=0.3)
    exact = sum(stats.poisson.pmf(k, 23) * ON_WHOLE_NUMBERS[1](k) for k in range(99))
    assert exact == pytest.approx(0.501, abs=5e-4)
    found = lk.stratified_estimate(ON_WHOLE_NUMBERS[1], stats.poisson(23), 4000, strata=9, rng=0)
    assert abs(found.value - exact) < 4 * found.stderr


def test_a_target_without_a_quantile_formula_is_not_inverted_thousands_of_times():
    class Hump(stats.rv_continuous):
        calls = 0

        def _pdf(self, x):
            Hump.calls += 1
            return 6 * x * (1 - x)

    hump = Hump(a=0, b=1)
    assert pytest.approx(1.5) == lk.rejection_sample(hump, stats.uniform(), 100, rng=0).M
    lk.importance_estimate(abs, hump, stats.uniform(), 100, rng=0)
    assert Hump.calls < 5000  # one quantile takes about 200


def test_von_mises_is_one_turn():
    target, turn = stats.vonmises(2), stats.uniform(-np.pi, 2 * np.pi)
    assert_follows(lk.rejection_sample(target, turn, 2000, rng=0).samples, target.cdf)
    assert lk.importance_estimate(np.cos, target, turn, 9000, rng=0).value == pytest.approx(
        target.expect(np.cos), abs=0.05
    )


@pytest.mark.parametrize("exp", [np.exp, math.exp])
def test_an_overflow_where_the_target_has_vanished(exp):
    def logistic(x):
        return exp(-x) / (1 + exp(-x)) ** 2

    draws = lk.rejection_sample(logistic, stats.cauchy(), 20_000, rng=0).samples
    assert_follows(draws, stats.logistic.cdf)
    found = lk.importance_estimate(np.square, logistic, stats.cauchy(), 20_000, rng=0)
    assert abs(found.value - np.pi**2 / 3) < 4 * found.stderr


def test_an_overflow_where_the_target_has_not_vanished_is_refused():
    with pytest.raises(ValueError, match="The target is nan"):
        lk.importance_estimate(
            abs, lambda x: np.exp(x) / (1 + np.exp(x)) / (1 + x**2), stats.cauchy(), 20_000, rng=0
        )


def test_self_normalising_warns_of_a_cut_unless_it_is_stated():
    def mean(f):
        return lk.importance_estimate(abs, f, stats.expon(), 2000, self_normalize=True, rng=0)

    with pytest.warns(RuntimeWarning, match="nothing is proposed.*return 0 outside") as caught:
        cut = mean(stats.norm.pdf)
    assert caught[0].filename == __file__
    assert mean(lambda x: stats.norm.pdf(x) * (x >= 0)) == cut
    assert mean(lambda x: x**2 * np.exp(-2 * x)).value == pytest.approx(1.5, abs=0.1)


def test_scipy_s_discrete_cdfs_are_inverted_as_steps():
    cases = [(stats.hypergeom(30, 12, 6), stats.hypergeom(30, 12, 6))]
    if hasattr(stats, "Binomial"):
        cases.append((stats.Binomial(n=10, p=0.3), stats.binom(10, 0.3)))
    for dist, truth in cases:
        assert lk.invert_cdf(dist.cdf, [0.3, 0.9]).tolist() == truth.ppf([0.3, 0.9]).tolist()


def test_newton_does_not_advise_what_has_been_done():
    def loss(t):
        return (t[0] ** 2 + t[1] - 11) ** 2 + (t[0] + t[1] ** 2 - 7) ** 2

    def gradient(t):
        a, b = t[0] ** 2 + t[1] - 11, t[0] + t[1] ** 2 - 7
        return np.array([4 * t[0] * a + 2 * b, 2 * a + 4 * t[1] * b])

    def hessian(t):
        x, y = t
        return np.array(
            [[12 * x**2 + 4 * y - 42, 4 * (x + y)], [4 * (x + y), 12 * y**2 + 4 * x - 26]]
        )

    with pytest.warns(RuntimeWarning, match="Start elsewhere") as caught:
        lk.newton(gradient, hessian, [0, 0], loss=loss)
    assert "`loss`" not in str(caught[0].message)


@pytest.mark.parametrize(
    "call",
    [
        lambda: lk.expectation(lambda x: x > 9, stats.norm(), 99, rng=0),
        lambda: lk.integrate(lambda x: 0, 0, 1, 99, rng=0),
        lambda: lk.importance_estimate(lambda x: 0, stats.norm(), stats.norm(), 99, rng=0),
        lambda: lk.stratified_estimate(lambda x: x > 5, stats.norm(), 99, strata=2, rng=0),
        lambda: lk.Network({"a": {0: 1e-9, 1: 1 - 1e-9}}).estimate({"a": 0}, 99, rng=0),
        lambda: lk.gradient_descent(lambda t: 2 * t, 1, 5, 99),
        lambda: lk.newton(np.sin, np.cos, 3),
        lambda: lk.fit_logistic([1, 2, 3, 4], [0, 0, 1, 1]),
    ],
)
def test_a_warning_points_at_the_caller_s_line(call):
    with pytest.warns(RuntimeWarning) as caught:
        call()
    assert (caught[0].filename, caught[0].lineno) == (__file__, call.__code__.co_firstlineno)


@pytest.mark.parametrize("module", [math, np])
def test_a_target_that_is_undefined_off_its_support_is_told_what_to_return(module):
    with pytest.raises(ValueError, match=r"outside the support, return 0\.$"):
        lk.rejection_sample(module.sqrt, stats.uniform(-1, 2), 100, M=2, rng=0)
    with pytest.raises(ValueError, match=r"outside the support, return -np\.inf\.$"):
        lk.rejection_sample(module.log, stats.uniform(-1, 2), 100, M=2, log=True, rng=0)
    with pytest.raises(ValueError, match="check its domain"):
        lk.integrate(module.log, -1, 1, 100, rng=0)
