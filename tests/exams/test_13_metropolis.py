"""The exam problems on lecture 13, against transition matrices, SciPy and the project's code."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import linalg, stats

from tests.cells import functions_of
from tests.exams.bank import versions


def test_one_row_of_the_transition_matrix():
    transition_matrix, states = functions_of("13")["transition_matrix"], np.arange(40)
    for v in versions("One row of the transition matrix"):
        f = stats.poisson.pmf(states, v.rate)
        G = v.up * np.eye(40, k=1) + (1 - v.up) * np.eye(40, k=-1)
        T = transition_matrix(f, G)
        assert [v.fall, v.stay, v.rise] == pytest.approx(T[v.x, v.x - 1 : v.x + 2])
        assert v.alphas == pytest.approx([T[v.x, y] / G[v.x, y] for y in (v.x + 1, v.x - 1)])
        assert v.alphas.min() < 0.86 < 1.14 < v.ratios.max()
        # The fundamental matrix sums the autocovariances.
        d = states - v.rate
        tau = 2 * (f * d) @ np.linalg.solve(np.eye(40) - T + f, d) / (f @ d**2) - 1
        assert v.tau == pytest.approx(tau, abs=0.51)
        assert v.sd == pytest.approx((f @ d**2) ** 0.5, abs=0.05)
        assert v.sd / (v.steps / v.tau) ** 0.5 == pytest.approx(v.error)


def test_a_move_that_cannot_be_reversed():
    for v in versions("A move that cannot be reversed"):

        def g(y, x, v=v):
            return stats.uniform.pdf(y, x / v.b, v.c * x - x / v.b)

        f_x, f_y = stats.gamma.pdf([v.x, v.y], v.k + 1, scale=1 / v.r)
        assert g(v.y, v.x) == pytest.approx(1 / (float(v.width) * v.x))
        assert v.alpha == pytest.approx(f_y * g(v.x, v.y) / (f_x * g(v.y, v.x)))
        ys = np.linspace(v.x / v.b, v.c * v.x, 4001)[1::2]
        assert float(v.wasted) == pytest.approx(np.mean(g(v.x, ys) == 0), abs=1e-3)
        assert 0.1 < v.alpha < 0.8
        assert f_y / f_x > 1.19 * v.alpha


def test_a_list_of_accepted_proposals():
    transition_matrix = functions_of("13")["transition_matrix"]
    for v in versions("A list of accepted proposals"):
        moves = transition_matrix(v.f, (1 - np.eye(3)) / 2) * (1 - np.eye(3))
        assert v.arrivals == pytest.approx(v.f @ moves)
        [listed] = linalg.null_space(moves.T / moves.sum(axis=1) - np.eye(3), rcond=1e-9).T
        assert v.listed == pytest.approx(listed / listed.sum())
        means = [np.average([1, 2, 3], weights=weights) for weights in (listed, v.f)]
        assert [v.hers, v.mean] == pytest.approx(means)
        assert v.f.sum() == pytest.approx(1)
        assert abs(v.hers - v.mean) > 0.19


def test_one_step_of_your_chain():
    project, drawn = functions_of("p13"), versions("One step of your chain")
    for v in drawn:

        def log_f(state, v=v):
            return project["log_posterior"](state, v.counts)

        def without_jacobian(state, v=v):
            rates = np.exp(state[:2])
            each = np.repeat(rates, [state[2], 6 - state[2]])
            return stats.poisson.logpmf(v.counts, each).sum() + stats.expon.logpdf(rates).sum()

        x, y = np.array(v.x), np.array(v.y)
        assert [v.log_f(v.x), v.log_f(v.y)] == pytest.approx([log_f(x), log_f(y)])
        assert v.change == pytest.approx(log_f(y) - log_f(x))
        assert v.change - v.jacobian == pytest.approx(without_jacobian(v.y) - without_jacobian(v.x))
        given = SimpleNamespace(
            normal=lambda *_, jump=y - x: jump[None, :2],
            integers=lambda *_, jump=y - x: jump[2:],
            random=lambda _, v=v: [v.u],
        )
        assert v.recorded == pytest.approx(project["run_chain"](log_f, x, 0.3, 2, 1, given)[0])
        assert min(abs(np.log(v.u) - v.change), abs(v.jacobian), -v.change) > 0.15
    assert 25 < sum(v.accepted for v in drawn) < 75

    rng = np.random.default_rng(0)
    changed = SimpleNamespace(
        normal=rng.normal, random=rng.random, integers=lambda a, b, n: rng.integers(a, b - 1, n)
    )
    k = project["run_chain"](log_f, x, 0.3, 1, 3000, changed)[:, 2]
    assert (np.diff(k).max(), k[-1]) == (0, 1)
