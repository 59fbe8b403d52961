"""The numbers in project 6: by quadrature, and from its own model solution."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import lecturekit as lk
from lecturekit.classroom.course import projects
from lecturekit.classroom.notebooks import read_notebook
from tests.answers.p06_weibull import log_area
from tests.cells import functions_of
from tests.truth import assert_follows, printed, stated, to_digits

D = lk.load_data("strikes")["duration"].astype(float)
K = (np.arange(25_000) + 0.5) / 10_000
LOG_F = 62 * np.log(K) + (K - 1) * np.log(D).sum() - 62 * np.log((D ** K[:, None]).sum(axis=1))
P = special.softmax(LOG_F)
CAREFUL, CARELESS = np.array([0.5, 0.8, 1.1, 1.5]), np.array([5.0, 10, 20, 40])


@pytest.fixture(scope="module")
def model():
    return functions_of("p06_weibull")


def run(model, start, n, rng):
    def log_f(k):
        return model["log_posterior"](k, D)

    return model["sample"](log_f, start, model["pieces"], model["propose"], n, rng)


def test_the_rate_integrates_out():
    def log_marginal(k):
        log_r = np.linspace(-12, 2, 4001)  # the prior is flat in ln r
        scales = np.exp(-log_r / k)[:, None]
        return special.logsumexp(stats.weibull_min.logpdf(D, k, scale=scales).sum(axis=1))

    some = [5000, 9000, 14_000]
    assert np.ptp([log_marginal(K[i]) - LOG_F[i] for i in some]) < 1e-8


def test_the_second_derivative():
    w = special.softmax(K[9000] * np.log(D))
    variance = w @ np.log(D) ** 2 - (w @ np.log(D)) ** 2
    bend = (LOG_F[8990] - 2 * LOG_F[9000] + LOG_F[9010]) / 1e-6
    assert bend == pytest.approx(-62 / K[9000] ** 2 - 62 * variance, rel=1e-5)


def test_the_posterior():
    mean, below = P @ K, P[K < 1].sum()
    assert (mean, np.sqrt(P @ (K - mean) ** 2)) == (
        printed("Quadrature gives the mean «0.928»"),
        to_digits("0.09147"),
    )
    assert np.sqrt(P @ (K - mean) ** 2) == printed("draws will be close to «0.091»")
    assert below == printed("and the probability «0.788»")
    assert np.sqrt(below * (1 - below) / 10_000) == printed("standard error of «0.004»")
    ends = np.interp([0.025, 0.975], np.cumsum(P), K + 5e-5)
    assert tuple(ends) == printed("the interval from «0.755» to «1.114»")
    assert 3 < below / (1 - below) < 4
    assert round(LOG_F.max(), -1) == stated(r"our \ln f is near «-490»")
    assert np.exp(2 * LOG_F.max()) == 0


def test_the_conclusion_quotes_the_stored_run():
    path = next(path for path in projects() if path.stem == "p06_weibull")
    cells = {cell.id: cell for cell in read_notebook(path).cells}
    output = "".join(out.get("text", "") for out in cells["weibull_figure"].outputs)
    assert "[0.76 1.12]" in output
    assert float(output.partition("P(k < 1):")[2].split()[0]) == printed("that k < 1 is «0.784»")
    assert "is 0.784," in cells["weibull_conclusion"].source


def test_the_careless_envelope(model):
    a, b, z = model["pieces"](CARELESS, np.array([model["log_posterior"](k, D) for k in CARELESS]))
    log_M = special.logsumexp([log_area(*piece) for piece in zip(a, b, z, z[1:], strict=False)])
    log_Z = LOG_F.max() + np.log(integrate.trapezoid(np.exp(LOG_F - LOG_F.max()), K))
    assert (log_M - log_Z) / np.log(10) == printed("one proposal in 10^{«126»}")


@pytest.mark.parametrize("case", range(3))
def test_the_cost_from_each_start(model, case):
    said = stated("about «18», «35» and «74» evaluations for «100», «1,000» and «10,000» draws")
    usual, n, extra = said[case], int(said[3 + case]), stated("about «seven» more evaluations")
    rng = np.random.default_rng(n)
    careful, careless = np.array(
        [[run(model, start, n, rng)[1] for _ in range(25)] for start in (CAREFUL, CARELESS)]
    )
    assert abs(careful.mean() - usual) < 0.5 + 4 * stats.sem(careful)
    assert abs(np.mean(careless - careful) - extra) < 0.5 + 4 * stats.sem(careless - careful)


def test_a_careless_start_s_first_draws_are_exact(model):
    rng = np.random.default_rng(0)
    first = [run(model, CARELESS, 1, rng)[0][0] for _ in range(1000)]
    assert_follows(first, lambda k: np.interp(k, K + 5e-5, np.cumsum(P)))
