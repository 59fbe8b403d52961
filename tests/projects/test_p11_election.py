"""The numbers in project 11, by SciPy's optimiser, which shares nothing with the solutions."""

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.special import expit, logit

import lecturekit as lk
from tests.truth import printed, stated, to_digits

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


def test_the_data():
    assert len(Y) == stated("Each of the «944» people")
    assert len(LARGE) == stated("a large survey of «472» people")
    assert len(SMALL) == stated("a small survey of «118» people")
    assert stats.spearmanr(np.arange(944), ANES["income"]).statistic > 0.9


def test_the_derivation():
    assert (99**0.5, expit(logit(0.99) / 2)) == printed("= «9.95», which is a probability of «91%»")
    assert fitted(scores(SMALL), SMALL) == pytest.approx([0, 1], abs=1e-6)
    assert expit(scores(SMALL, 3))[SMALL].mean() == pytest.approx(Y[SMALL].mean())


def test_the_large_survey():
    full, party = scores(LARGE), scores(LARGE, features=FEATURES[:, 7:])
    assert losses(np.full(944, logit(Y[LARGE].mean()))).mean() == printed(
        "the loss would be «0.677»"
    )
    loss, accuracy, slope = measures(full)
    assert (accuracy, loss, stats.sem(losses(full))) == printed(
        r"predicts «91.5%» of new people correctly, with a loss of «0.235» \pm «0.027»"
    )
    assert slope == printed("The calibration slope is «0.95»")
    loss, accuracy, _ = measures(party)
    assert (accuracy, loss) == printed("an accuracy of «90.3%» and a loss of «0.297»")
    assert loss == printed("should have a test loss of «0.297»")
    saving, error = with_error(losses(party) - losses(full))
    assert (saving, error) == printed(r"reduce the loss by «0.062» \pm «0.013»")
    assert 4.5 < saving / error < 5
    assert saving < 1.96 * (stats.sem(losses(full)) + stats.sem(losses(party)))


def test_the_small_survey():
    plain, penalised, large = scores(SMALL), scores(SMALL, 1), scores(LARGE)
    assert measures(plain) == (
        printed("the loss rises to «0.304»"),
        printed("hardly changes: it is «89.2%»"),
        printed("slope falls to «0.69»"),
    )
    assert 99 ** measures(plain)[2] == printed("99^{0.69}, which is about «24»")
    assert losses(plain, SMALL).mean() == printed("The training loss, «0.18»")
    assert losses(plain, SMALL).mean() < losses(large, LARGE).mean()
    loss, accuracy, slope = measures(penalised)
    assert (slope, loss) == printed("the slope to «1.01» and the loss to «0.256»")
    assert accuracy == to_digits("0.90")
    saved = losses(plain) - losses(penalised)
    assert with_error(saved) == printed(r"a reduction of «0.048» \pm «0.014»")
    share = saved.mean() / (losses(plain) - losses(large)).mean()
    assert share == pytest.approx(stated("removes about «70%» of the extra loss"), abs=0.05)
    _, accuracy, slope = measures(scores(SMALL, 30))
    said = stated("the slope is «3», although the accuracy is still near «90%»")
    assert (slope, accuracy) == pytest.approx(said, abs=0.05)


def test_the_other_small_surveys():
    slopes = [measures(scores(SMALL + shift))[2] for shift in (2, 4, 6)]
    assert (min(slopes), max(slopes)) == printed("slope, from «0.52» to «0.88»")


def test_cross_validation_picks_one():
    def held_out(l2):
        folds = (SMALL[k::10] for k in range(10))
        return sum(losses(scores(SMALL, l2, rows=np.setdiff1d(SMALL, f)), f).sum() for f in folds)

    assert min([0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30], key=held_out) == 1
