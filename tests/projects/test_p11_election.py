"""The numbers in project 11, by SciPy's optimiser, which shares nothing with the solutions."""

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.special import expit, logit

import lecturekit as lk
from tests.truth import printed, stated

ANES = lk.load_data("anes")
NAMES = ["age", "educ", "income", "TVnews", "selfLR", "ClinLR", "DoleLR", "PID"]
FEATURES, Y = np.column_stack([ANES[name] for name in NAMES]), ANES["vote"]
TEST, LARGE, SMALL = np.arange(1, 944, 2), np.arange(0, 944, 2), np.arange(0, 944, 8)


def losses(z, rows=TEST):
    return -stats.bernoulli.logpmf(Y[rows], expit(z[rows]))


def fitted(table, rows, l2=0):
    X = np.c_[np.ones(len(rows)), table[rows]]

    def gradient(theta):
        return X.T @ (expit(X @ theta) - Y[rows]) + l2 * np.r_[0, theta[1:]]

    return optimize.root(gradient, np.zeros(X.shape[1])).x


def scores(survey, l2=0, features=FEATURES, rows=None):
    table = stats.zmap(features, features[survey])
    theta = fitted(table, survey if rows is None else rows, l2)
    return theta[0] + table @ theta[1:]


def measures(z):
    return losses(z).mean(), np.mean((z > 0)[TEST] == Y[TEST]), fitted(z, TEST)[1]


def with_error(values):
    return values.mean(), stats.sem(values)


def shown(text):
    return tuple(map(printed, text.split()))


def test_the_data():
    assert (len(Y), len(LARGE), len(SMALL)) == (stated("944"), stated("472"), stated("118"))
    assert stats.spearmanr(np.arange(944), ANES["income"]).statistic > 0.9


def test_the_derivation():
    assert (99**0.5, expit(logit(0.99) / 2)) == shown("9.95 0.91")
    assert fitted(scores(SMALL), SMALL) == pytest.approx([0, 1], abs=1e-6)
    assert expit(scores(SMALL, 3))[SMALL].mean() == pytest.approx(Y[SMALL].mean())


def test_the_large_survey():
    full, party = scores(LARGE), scores(LARGE, features=FEATURES[:, 7:])
    assert losses(np.full(944, logit(Y[LARGE].mean()))).mean() == printed("0.677")
    assert measures(full) == shown("0.235 0.915 0.95")
    assert measures(party)[:2] == shown("0.297 0.903")
    assert stats.sem(losses(full)) == printed("0.027")
    saving, error = with_error(losses(party) - losses(full))
    assert (saving, error) == shown("0.062 0.013")
    assert 4.5 < saving / error < 5
    assert saving < 1.96 * (stats.sem(losses(full)) + stats.sem(losses(party)))


def test_the_small_survey():
    plain, penalised, large = scores(SMALL), scores(SMALL, 1), scores(LARGE)
    assert measures(plain) == shown("0.304 0.892 0.69")
    assert 99 ** measures(plain)[2] == printed("24")
    assert losses(plain, SMALL).mean() == printed("0.18")
    assert losses(plain, SMALL).mean() < losses(large, LARGE).mean()
    assert measures(penalised) == shown("0.256 0.90 1.01")
    saved = losses(plain) - losses(penalised)
    assert with_error(saved) == shown("0.048 0.014")
    assert saved.mean() / (losses(plain) - losses(large)).mean() == printed("0.7")
    assert measures(scores(SMALL, 30))[1:] == shown("0.9 3.0")


def test_the_other_small_surveys():
    slopes = [measures(scores(SMALL + shift))[2] for shift in (2, 4, 6)]
    assert (min(slopes), max(slopes)) == shown("0.52 0.88")


def test_cross_validation_picks_one():
    def held_out(l2):
        folds = (SMALL[k::10] for k in range(10))
        return sum(losses(scores(SMALL, l2, rows=np.setdiff1d(SMALL, f)), f).sum() for f in folds)

    assert min([0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30], key=held_out) == 1
