import warnings

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize
from scipy.special import expit
from statsmodels.discrete.discrete_model import Logit

import lecturekit as lk
from lecturekit.core import logistic_regression as plain
from lecturekit.core.logistic_regression import cross_entropy
from lecturekit.safeguards import progress
from tests.truth import assert_share

every_method = pytest.mark.parametrize("method", ["newton", "gd", "sgd"])
BIRDS = lk.load_penguins()
X = np.column_stack([BIRDS["bill_depth_mm"], BIRDS["body_mass_g"]])
Y = BIRDS["sex"] == "male"


def simulate(features, coef, intercept=0, seed=0):
    rng = np.random.default_rng(seed)
    X = features(rng)
    return X, rng.random(len(X)) < expit(intercept + X @ coef)


def survey(name, above):
    data = getattr(sm.datasets, name).load_pandas()
    return data.exog.to_numpy(), data.endog.to_numpy() > above


DATA = {
    "penguins": lambda: (X, Y),
    "penguins with the year": lambda: (
        np.column_stack([X, BIRDS["bill_length_mm"], BIRDS["year"]]),
        BIRDS["species"] == "Chinstrap",
    ),
    "32 pupils": lambda: survey("spector", 0),
    "6,366 respondents": lambda: survey("fair", 0),
    "rare patients": lambda: survey("randhie", 30),
    "scales 1 and 1e4": lambda: simulate(lambda r: r.normal(size=(500, 2)) * [1, 1e4], [1, 1e-4]),
    "correlation 0.9999": lambda: simulate(
        lambda r: r.normal(size=(400, 1)) + 0.01 * r.normal(size=(400, 3)), [1, 0, 0]
    ),
    "strong signal": lambda: simulate(lambda r: r.normal(size=(3000, 3)), [60, 30, 0]),
    "heavy tails": lambda: simulate(lambda r: r.lognormal(0, 2, (1000, 2)), [1, -1]),
    "1 in 1,000": lambda: simulate(lambda r: r.normal(size=(20_000, 2)), [1, 1], -8),
    "50 features": lambda: simulate(lambda r: r.normal(size=(500, 50)), np.full(50, 0.2)),
    "sorted labels": lambda: (X[Y.argsort()], np.sort(Y)),
}


def parameters(fit):
    return np.append(fit.intercept, fit.coef)


@every_method
@pytest.mark.parametrize("name", DATA)
def test_agrees_with_statsmodels(name, method):
    X, y = DATA[name]()
    with warnings.catch_warnings(action="ignore"):
        peer = sm.Logit(y, sm.add_constant(X)).fit(disp=0, maxiter=100)
    fit = lk.fit_logistic(X, y, method=method, rng=0)
    assert fit.converged
    assert abs((parameters(fit) - peer.params) / peer.bse).max() < 1e-6
    assert fit.stderr == pytest.approx(peer.bse, rel=1e-5)
    assert fit.log_likelihood == pytest.approx(peer.llf, abs=1e-7)
    assert fit.predict_proba(X) == pytest.approx(peer.predict(), abs=1e-6)


@every_method
@pytest.mark.parametrize(("scale", "offset"), [(1e-30, 0), (1e30, 0), (1, 1e9)])
def test_units_do_not_matter(method, scale, offset):
    fit, plain = lk.fit_logistic(scale * X + offset, Y, method=method, rng=0), lk.fit_logistic(X, Y)
    assert fit.coef * scale == pytest.approx(plain.coef, rel=1e-5)
    assert fit.stderr[1:] * scale == pytest.approx(plain.stderr[1:], rel=1e-5)


def test_intervals_cover():
    data = (simulate(lambda r: r.normal(size=(600, 1)), [1], seed=seed) for seed in range(400))
    fits = [lk.fit_logistic(*pair) for pair in data]
    assert_share(sum(abs(fit.coef[0] - 1) < 1.96 * fit.stderr[1] for fit in fits), 400, 0.95)


@every_method
@pytest.mark.parametrize("l2", [1e-3, 1, 1e6])
@pytest.mark.parametrize(
    ("X", "y"),
    [
        (X, Y),
        (np.array([[-2], [-1], [1], [2]]), np.array([0, 0, 1, 1])),
        (np.column_stack([X[:, 0], X[:, 0], np.full(333, 0.1)]), Y),
        (np.random.default_rng(0).normal(size=(6, 15)), np.arange(6) % 2),
    ],
)
def test_the_penalty_is_in_the_data_s_units_and_spares_the_intercept(X, y, l2, method):
    fit = lk.fit_logistic(X, y, l2=l2, method=method, rng=0)
    A, p = np.column_stack([np.ones(len(y)), X]), fit.predict_proba(X)
    gradient = A.T @ (p - y) + l2 * np.append(0, fit.coef)
    covariance = np.linalg.inv(A.T * p * (1 - p) @ A + l2 * np.diag(np.arange(A.shape[1]) > 0))
    assert fit.converged
    assert gradient @ covariance @ gradient < 1e-11
    assert fit.stderr == pytest.approx(np.sqrt(covariance.diagonal()), rel=1e-4)


@every_method
def test_the_slightest_penalty_fits_separated_classes(method):
    def slope(b):
        return 1e-16 * b - 2 * expit(-b) - 4 * expit(-2 * b)

    fit = lk.fit_logistic([-2, -1, 1, 2], [0, 0, 1, 1], l2=1e-16, method=method, rng=0)
    assert fit.coef[0] == pytest.approx(optimize.brentq(slope, 1, 100), rel=1e-5)


@every_method
def test_a_far_outlier_on_the_correct_side_changes_nothing(method):
    x, y = simulate(lambda r: r.normal(size=(200, 1)), [2])
    fit = lk.fit_logistic(np.append(x, 1e8), np.append(y, True), method=method, rng=0)
    assert parameters(fit) == pytest.approx(parameters(lk.fit_logistic(x, y)), abs=1e-5)


def test_extreme_scores():
    assert cross_entropy(np.array([-1000.0, 1000]), np.array([1, 0])).tolist() == [1000, 1000]
    assert lk.fit_logistic(X, Y).predict_proba([[0, -1e9], [0, 1e9]]).tolist() == [0, 1]


@every_method
@pytest.mark.parametrize(
    ("X", "y"),
    [
        ([-2, -1, 1, 2], [0, 0, 1, 1]),
        ([0, 1], [0, 1]),
        ([-2, -1, 0, 0, 1, 2], [0, 0, 0, 1, 1, 1]),
        (X[BIRDS["species"] != "Chinstrap"], BIRDS["species"][BIRDS["species"] != "Chinstrap"]),
        (np.column_stack([X, np.arange(333) == 5]), Y),
        (np.column_stack([X, X[:, 0] + (Y & (np.arange(333) < 20))]), Y),
    ],
)
def test_separation_is_named(X, y, method):
    with pytest.warns(RuntimeWarning, match="separated") as caught:
        fit = lk.fit_logistic(X, y, method=method, rng=0)
    assert (len(caught), fit.converged, fit.status) == (1, False, "separated")
    assert np.isnan(fit.stderr).all()
    assert "not converged (separated)" in repr(fit)


def test_separation_is_named_when_every_loss_has_underflowed():
    with pytest.warns(RuntimeWarning, match="separated"):
        lk.fit_logistic([-2, -1, 1, 2], [0, 0, 1, 1], method="gd", eta=1e6)


@every_method
@pytest.mark.parametrize("overlap", [1e-2, 1e-6])
def test_the_slightest_overlap_is_no_separation(method, overlap):
    x, y = [-2, -1, overlap, -overlap, 1, 2], [0, 0, 0, 1, 1, 1]
    assert lk.fit_logistic(x, y, method=method, rng=0).converged


@every_method
def test_separation_agrees_with_the_dual_linear_program(method):
    verdicts = set()
    for seed in range(60):
        X, y = simulate(lambda r: r.integers(-2, 3, (16, 2)), [1.5, -1], seed=seed)
        # Overlap means that some positive weights make the signed rows cancel.
        signed = np.column_stack([np.ones(16), X]).T * (2 * y - 1)
        overlap = optimize.linprog(0 * y, A_eq=signed, b_eq=np.zeros(3), bounds=(1, None)).success
        with warnings.catch_warnings(action="ignore"):
            status = lk.fit_logistic(X, y, method=method, rng=0).status
        assert status == ("converged" if overlap else "separated"), seed
        verdicts.add(status)
    assert len(verdicts) == 2


@every_method
@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (X[:, 1], "Columns 1, 2 of X are collinear"),
        (X @ [0.3, 0.001] + 7, "Columns 0, 1, 2 of X are collinear"),
        (np.full(333, 0.1), "Column 2 of X is constant, and so collinear"),
    ],
)
def test_collinearity_is_named(extra, message, method):
    with pytest.raises(ValueError, match=message):
        lk.fit_logistic(np.column_stack([X, extra]), Y, method=method)


@pytest.mark.parametrize("method", ["gd", "sgd"])
@pytest.mark.parametrize("eta", [3, 1e4, 1e300])
def test_divergence_is_named(method, eta):
    with pytest.warns(RuntimeWarning, match="diverged") as caught:
        fit = lk.fit_logistic(X, Y, method=method, eta=eta, rng=0)
    assert (len(caught), fit.converged) == (1, False)


@every_method
def test_too_few_epochs_are_neither_convergence_nor_separation(method):
    with pytest.warns(RuntimeWarning, match="not converged"):
        assert lk.fit_logistic(X, Y, method=method, epochs=1, rng=0).status == "stalled"


@pytest.mark.parametrize("B", [1, 50, 332, 1000])
def test_any_batch_size(B):
    assert lk.fit_logistic(X, Y, method="sgd", batch_size=B, rng=0).converged


def test_forms_of_the_same_data():
    frame = sm.datasets.spector.load_pandas().data
    x, y = frame["GPA"].to_numpy(), frame["GRADE"].to_numpy()
    expected = parameters(lk.fit_logistic(x[:, None], y))
    words = frame["GRADE"].map({0: "no", 1: "yes"})
    for labels in (y > 0, 2 * y - 1, words, words.tolist(), y[:, None], frame[["GRADE"]]):
        for features in (x, x.tolist(), frame[["GPA"]]):
            assert parameters(lk.fit_logistic(features, labels)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"y": [1, 1, 1, 1]}, ValueError, "holds 1"),
        ({"y": [0, 1, 2, 1]}, ValueError, "holds 3"),
        ({"y": [1, np.nan, 1, np.nan]}, ValueError, "missing"),
        ({"y": ["a", np.nan, "a", np.nan]}, ValueError, "missing"),
        ({"y": ["a", None, "b", "a"]}, ValueError, "missing"),
        ({"y": [0, 1, 0]}, ValueError, "4 rows"),
        ({"X": [1, 2, np.nan, 4]}, ValueError, r"X\[2, 0\] is nan"),
        ({"X": ["a", "b", "c", "d"]}, TypeError, "real numbers"),
        ({"X": []}, ValueError, "row for each"),
        ({"method": "adam"}, ValueError, "'newton', 'gd' or 'sgd'"),
        ({"l2": -1}, ValueError, "l2"),
        ({"eta": 0.1}, ValueError, "no step size"),
        ({"method": "gd", "batch_size": 2}, ValueError, "every row"),
    ],
)
def test_refusals(change, error, message):
    with pytest.raises(error, match=message):
        lk.fit_logistic(**{"X": [1, 2, 3, 4], "y": [0, 1, 0, 1]} | change)


def test_a_prediction_needs_the_same_features():
    with pytest.raises(ValueError, match="one row"):
        lk.fit_logistic(X, Y).predict_proba([18, 4000])


@every_method
def test_progress(method, capsys, monkeypatch):
    monkeypatch.setattr(progress, "PATIENCE", 0)
    lk.fit_logistic(X, Y, method=method, rng=0)
    out, err = capsys.readouterr()
    assert out.startswith(f"\r[progress] Fitting by {method}: step 1")
    assert not err


def test_the_plain_functions_agree_with_statsmodels():
    rng = np.random.default_rng(0)
    X = np.column_stack([np.ones(400), rng.normal(size=(400, 2))])
    y = (rng.random(400) < 1 / (1 + np.exp(-X @ [0.5, 1, -1]))).astype(float)
    model, theta = Logit(y, X), np.array([0.2, -0.4, 1])
    assert plain.mean_loss(theta, X, y) == pytest.approx(-model.loglike(theta) / 400)
    assert plain.mean_gradient(theta, X, y) == pytest.approx(-model.score(theta) / 400)
    assert plain.mean_hessian(theta, X) == pytest.approx(-model.hessian(theta) / 400)
    found = plain.sgd(X, y, 1 / np.arange(1, 201), 20, rng)
    assert found == pytest.approx(model.fit(disp=False).params, abs=0.01)
