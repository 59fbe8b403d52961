import itertools
import warnings

import numpy as np
import pytest

import lecturekit as lk
from lecturekit.safeguards import progress

_rng = np.random.default_rng(0)
X = np.column_stack([np.ones(200), _rng.uniform(-1, 2, 200)])
Y = X @ [1, 2] + _rng.standard_normal(200)
BEST = np.linalg.lstsq(X, Y)[0]


def parabola(theta):
    return 2 * theta - 6


def linear(theta, X, y):
    return 2 * X.T @ (X @ theta - y) / len(y)


@pytest.mark.parametrize("eta", [0.01, 0.25, 0.5, 0.9, 1.0])
@pytest.mark.parametrize("steps", [0, 1, 3, 400])
def test_the_parabola_follows_its_closed_form(eta, steps):
    run = lk.gradient_descent(parabola, 0, eta, steps)
    assert run.path == pytest.approx(3 - 3 * (1 - 2 * eta) ** np.arange(steps + 1))
    assert run.status == "finished"


@pytest.mark.parametrize(
    ("B", "eta", "error"),
    [(None, 0.3, 1e-9), (1e6, 0.3, 1e-9), (50, 0.02, 0.01), (1, lambda k: 0.01 / (1 + k), 0.01)],
)
def test_every_batch_size_reaches_least_squares(B, eta, error):
    run = lk.gradient_descent(linear, [0, 0], eta, 100, data=(X, Y), batch_size=B, rng=0)
    assert run.theta == pytest.approx(BEST, abs=error)


def test_an_epoch_uses_each_row_once_with_its_label_in_a_new_order():
    seen = []

    def gradient(theta, rows, labels):
        assert np.array_equal(labels, -rows)
        seen.append(rows.tolist())
        return rows.mean()

    rows = np.arange(23)
    run = lk.gradient_descent(gradient, 0, 1, 2, data=(rows, -rows), batch_size=5, rng=0)
    first, second = (list(itertools.chain(*part)) for part in (seen[-10:-5], seen[-5:]))
    assert sorted(first) == sorted(second) == rows.tolist()
    assert first != second
    assert run.theta == pytest.approx(-2 * rows.sum() / 5)  # the short batch counts in proportion


def test_the_seed_decides_the_path():
    one, same, other = (
        lk.gradient_descent(linear, [0, 0], 0.1, 2, data=(X, Y), batch_size=9, rng=seed).path
        for seed in (1, np.random.default_rng(1), 2)
    )
    assert np.array_equal(one, same)
    assert not np.array_equal(one, other)


def test_theta_may_be_a_matrix():
    assert lk.gradient_descent(parabola, np.zeros((2, 3)), 0.5, 1).theta.tolist() == [[3] * 3] * 2


@pytest.mark.parametrize(
    ("gradient", "eta", "steps"),
    [
        (parabola, 1.01, 5),
        (parabola, 1.5, 5000),
        (parabola, 1e308, 3),
        (lambda theta: -parabola(theta), 0.1, 100),
        (lambda theta: float(theta - 3) ** 7, 1, 100),
        (lambda theta: np.sinh(theta - 3), 5, 100),
    ],
)
def test_divergence_is_named_without_overflow(gradient, eta, steps):
    with pytest.warns(RuntimeWarning, match="diverged") as caught:
        run = lk.gradient_descent(gradient, 0, eta, steps)
    assert (len(caught), run.status) == (1, "diverged")
    assert np.isfinite(run.path).all()


@pytest.mark.parametrize(("B", "eta"), [(None, 0.8), (50, 1), (1, 0.7)])
@pytest.mark.parametrize("seed", range(5))
def test_divergence_on_data(B, eta, seed):
    with pytest.warns(RuntimeWarning, match="diverged"):
        lk.gradient_descent(linear, [0, 0], eta, 10, data=(X, Y), batch_size=B, rng=seed)


def test_noise_and_leaving_a_hilltop_are_not_divergence():
    for seed, B in itertools.product(range(20), (1, 7, 150)):
        run = lk.gradient_descent(
            linear, BEST, 0.1, 1 + seed % 3, data=(X, Y), batch_size=B, rng=seed
        )
        assert run.status == "finished"
    assert lk.gradient_descent(lambda t: t**3 - t, 1e-6, 0.1, 400).theta == pytest.approx(1)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"eta": 0}, ValueError, "positive"),
        ({"eta": lambda k: 1 - k}, ValueError, r"eta\(1\)"),
        ({"epochs": 0.5}, ValueError, "whole number"),
        ({"epochs": 1e7, "batch_size": 1}, ValueError, "memory"),
        ({"batch_size": 0}, ValueError, "batch_size"),
        ({"start": [0, np.nan]}, ValueError, "finite"),
        ({"start": "zero"}, TypeError, "start"),
        ({"data": X}, TypeError, "tuple"),
        ({"data": (X, Y[1:])}, ValueError, "one row for each"),
        ({"data": (X, Y * np.nan)}, ValueError, "NaN"),
        ({"data": (X, Y[:, None])}, ValueError, r"\(n, 1\)"),
        ({"data": (), "batch_size": 5}, ValueError, "pass data"),
        ({"gradient": lambda *_: None}, TypeError, "real numbers"),
        ({"gradient": lambda theta, *_: 1 / theta}, ValueError, "not finite"),
        ({"gradient": 3}, TypeError, "function"),
    ],
)
def test_refusals(change, error, message):
    arguments = {"gradient": linear, "start": [0, 0], "eta": 0.1, "epochs": 3, "data": (X, Y)}
    with pytest.raises(error, match=message):
        lk.gradient_descent(**arguments | change)


def test_a_long_run_shows_progress_and_can_be_interrupted(capsys, monkeypatch):
    lk.gradient_descent(parabola, 0, 0.1, 10)
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr(progress, "PATIENCE", 0)
    calls = itertools.count()

    def gradient(theta):
        if next(calls) > 5:
            raise KeyboardInterrupt
        return theta

    with pytest.raises(KeyboardInterrupt):
        lk.gradient_descent(gradient, 1, 0.1, 1e6)
    out, err = capsys.readouterr()
    assert out.endswith("\r[progress] Step 5 of 1,000,000\n")
    assert not err


@pytest.mark.parametrize(
    ("gradient", "start", "eta", "steps"),
    [(lambda t: 4 * t**3 - 4 * t, 0.001, 0.02, 100), (np.sin, np.pi + 0.001, 0.1, 70)],
)
def test_leaving_a_hilltop_is_not_divergence(gradient, start, eta, steps):
    with warnings.catch_warnings(record=True, action="always") as said:
        assert lk.gradient_descent(gradient, start, eta, steps).status == "finished"
    # The second run ends on the way down, where the slope is still growing.
    assert ["still growing" in str(w.message) for w in said] == [True] * (gradient is np.sin)
