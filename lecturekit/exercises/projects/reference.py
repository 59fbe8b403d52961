"""What is right in the projects' checks, and what each known mistake gives. For teachers only.

These methods would earn a project's points, so students get recorded.py under this name. A function
takes a check's inputs, and returns the right result and then a hint for each mistake with its
result. It must not depend on the answer. After a change here, run `python -m tests.record`.
"""

import itertools
import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats
from scipy.special import expit

from ...safeguards.arguments import Array, Function


def nile_runs_dry(flows: Array, capacity: float, demand: float) -> Any:
    """Also return the lowest storage of each future."""
    levels = _levels(flows - demand, capacity, capacity)
    expected = levels.min(axis=1) < 0
    mistakes = {
        "True must mean that the reservoir runs dry.": ~expected,
        "With a storage of exactly 0, the reservoir has not run dry.": levels.min(axis=1) <= 0,
        "That looks only at the last year. It may run dry in any year.": levels[:, -1] < 0,
        "The last year is left out.": (levels[:, :-1] < 0).any(axis=1),
        "The storage rises above the capacity. The extra water must be lost.": (
            _levels(flows - demand, capacity, math.inf).min(axis=1) < 0
        ),
        "The reservoir starts full.": _levels(flows - demand, 0, capacity).min(axis=1) < 0,
        "Water overflows before the demand is taken. Subtract the demand first.": (
            _levels(flows - demand, capacity, capacity - demand).min(axis=1) < 0
        ),
    }
    return expected, mistakes, levels.min(axis=1)


def _levels(gains: Array, start: float, most: float) -> Array:
    """Return the storage after each year: the running total, less all that has spilt so far."""
    totals = start + gains.cumsum(axis=1)
    return totals - np.maximum.accumulate(np.maximum(totals - most, 0), axis=1)


def visits_t_interval(x: Array, level: float) -> Any:
    n = len(x)
    ends, stderr = np.array([-1, 1]), stats.sem(x)
    t = special.stdtrit(n - 1, (1 + level) / 2)
    halves = {
        "That uses z in place of t.": special.ndtri((1 + level) / 2) * stderr,
        "The level is 95%, whatever is asked for.": special.stdtrit(n - 1, 0.975) * stderr,
        "That leaves all of 1 − level in each tail.": special.stdtrit(n - 1, level) * stderr,
        "Check the degrees of freedom.": special.stdtrit(n, (1 + level) / 2) * stderr,
        "Nearly: s divides by N − 1 (ddof=1).": t * stats.sem(x, ddof=0),
        "That uses s, where the standard error is needed.": t * x.std(ddof=1),
        "The lower end must come first. Is the critical value negative?": -t * stderr,
    }
    return x.mean() + ends * t * stderr, {h: x.mean() + ends * half for h, half in halves.items()}


def visits_resamples(x: Array) -> Any:
    """Return the probability, the mean, and T times the standard error, of every resample."""
    n = len(x)
    places = np.array(list(itertools.combinations_with_replacement(range(n), n)))
    places = places[np.ptp(x[places], axis=1) > 0]
    counts = (places[:, :, None] == np.arange(n)).sum(axis=1)
    chances = math.factorial(n) / special.factorial(counts).prod(axis=1) / n**n
    means = x[places].mean(axis=1)
    steps = (means - x.mean()) / stats.sem(x[places], axis=1) * stats.sem(x)
    return chances, means, steps


def strikes_distance(u: Array) -> Any:
    """Take the CDF at the data. Each mistake has several variants."""
    after, before = _gaps(np.sort(u))
    mistakes = {
        "That looks only at the top of each step. The gap can be largest at the bottom.": [
            abs(after).max(),
            after.max(),
        ],
        "That looks only at the bottom of each step. The gap can be largest at the top.": [
            abs(before).max(),
            before.max(),
        ],
        "The steps are taken in the order of the data. Which value has the first step?": [
            np.max(_gaps(u)),
            abs(_gaps(u)[0]).max(),
        ],
        "The steps are all 1/n too low. Python counts from 0, and the formula from 1.": [
            max(after.max() - 1 / len(u), before.max() + 1 / len(u)),
            max(abs(before).max(), abs(before + 1 / len(u)).max()),
        ],
        "Equal values must all be counted. Together they make one higher step.": [
            np.max(_gaps(np.unique(u)))
        ],
    }
    expected = max(after.max(), before.max())
    return expected, mistakes


def _gaps(u: Array) -> tuple[Array, Array]:
    """Return how far the staircase is above the CDF after each step, and below it before."""
    steps = np.arange(len(u) + 1) / len(u)
    return steps[1:] - u, u - steps[:-1]


def penguins_groups(X: Array, labels: Array) -> Any:
    kinds, firsts, counts = np.unique(labels, return_index=True, return_counts=True)
    means = np.array([X[labels == name].mean(axis=0) for name in kinds])
    covs = np.array([np.cov(X[labels == name].T) for name in kinds])
    divisor = "The divisor must be one less than the size of the group."
    parts = {
        "weights": (counts / len(X), {"These are counts. The weights must sum to 1.": counts}),
        "means": (means, {"Each group has a mean of its own.": X.mean(axis=0)}),
        "covariances": (covs, {divisor: covs * (1 - 1 / counts)[:, None, None]}),
    }
    for expected, mistakes in parts.values():
        unsorted = expected[firsts.argsort()]
        mistakes["The groups must come in the sorted order of their labels."] = unsorted
    return parts


def linkage_log_posterior(theta: Array, counts: Array) -> Any:
    a, b, c, d = counts
    logs = np.log([2 + theta, 1 - theta, theta])
    short = "Two of the four kinds of offspring have a factor 1 − θ."
    mistakes = {
        f"{short} The third count is missing.": [a, b, d] @ logs,
        f"{short} The second count is missing.": [a, c, d] @ logs,
    }
    return [a, b + c, d] @ logs, mistakes


def linkage_log_constant(log_f: Array, log_g: Array) -> Any:
    """Take both on a grid. Also return the heights of all the peaks of f/g, and some advice."""
    ratio = log_f - log_g
    peaks = ratio[1:-1][(ratio[1:-1] >= ratio[:-2]) & (ratio[1:-1] >= ratio[2:])]
    mistakes = {
        "That is the maximum of f, not of f/g.": log_f.max(),
        "That subtracts g from ln f. Subtract ln g instead.": (log_f - np.exp(log_g)).max(),
    }
    advice = "Here f/g is highest at an end. Does the search go very close to 0 and to 1?"
    return ratio.max(), mistakes, peaks, advice if ratio.argmax() in (0, len(ratio) - 1) else ""


def weibull_log_posterior(k: Array, durations: Array) -> Any:
    n, logs = len(durations), np.log(durations)
    sums = special.logsumexp(np.outer(k, logs), axis=1)
    expected = n * np.log(k) + (k - 1) * logs.sum() - n * sums
    mistakes = {
        "The factor kⁿ is missing.": expected - n * np.log(k),
        "The factor k must be raised to the power n.": expected - (n - 1) * np.log(k),
        "The sum must be raised to the power n.": expected + (n - 1) * sums,
        "Raise each duration to the power k before you add them.": (
            expected + n * (sums - k * np.log(durations.sum()))
        ),
    }
    return expected, mistakes


def weibull_pieces(points: Any, values: Any) -> tuple[Array, Array, Array]:
    x, y = np.asarray(points, dtype=float), np.asarray(values, dtype=float)
    b = np.diff(y) / np.diff(x)
    a = y[:-1] - b * x[:-1]
    # Each chord serves twice: up to its first point, and on from its second.
    starts = np.r_[0, x[0], (a[2:] - a[:-2]) / (b[:-2] - b[2:]), x[1:]]
    order = np.argsort(starts)
    return np.tile(a, 2)[order], np.tile(b, 2)[order], np.append(starts[order], np.inf)


def challenger_log_posterior(theta: Array, x: Array, y: Array, s: float) -> Any:
    z = theta[:, :1] + theta[:, 1:] * x
    data = special.log_expit((2 * y - 1) * z).sum(axis=1)
    prior = -(theta**2).sum(axis=1) / (2 * s**2)
    slips = {
        "The prior is missing.": data,
        "s is the prior's standard deviation, not its variance.": data + s * prior,
        "The factor 2 is missing from the prior's exponent.": data + 2 * prior,
        "The prior is counted once for every flight.": data + len(x) * prior,
        "The sign is reversed.": -data - prior,
    }
    return data + prior, slips


def challenger_summarise(values: Array, w: Array) -> Any:
    n, mean, size = len(w), w @ values, 1 / (w @ w)
    variance, spread = w**2 @ (values - mean) ** 2, w @ (values - mean) ** 2
    means = {
        "The weights already add up to 1: do not divide by n.": mean / n,
        "That is the mean without the weights.": values.mean(),
    }
    errors = {
        "That is its square.": variance,
        "That is the standard deviation of h, not of the estimate.": spread**0.5,
        "That would hold for n draws of the target itself.": (spread / n) ** 0.5,
        "The ESS is only a guide, since it ignores h.": (spread / size) ** 0.5,
    }
    sizes = {"That is ESS / N.": size / n, "That is its reciprocal.": 1 / size}
    return (mean, means), (variance**0.5, errors), (size, sizes)


def horse_log_posterior(x: Array, y: Array, beta: float, q: float) -> Any:
    pairs = (x[:, 1:] * x[:, :-1]).sum(axis=(1, 2)) + (x[..., 1:] * x[..., :-1]).sum(axis=(1, 2))
    prior, copy = beta * pairs, math.log((1 - q) / q) / 2 * (x * y).sum(axis=(1, 2))
    wrapped = beta * (x * (np.roll(x, 1, 1) + np.roll(x, 1, 2))).sum(axis=(1, 2))
    mistakes = {
        "Every pair of neighbours is counted twice.": 2 * prior + copy,
        "The copy is ignored.": prior,
        "The copy's term is twice as large as it should be.": prior + 2 * copy,
        "q is the probability that a pixel of the copy is wrong, not right.": prior - copy,
        "Pixels on opposite edges are not neighbours.": wrapped + copy,
    }
    return prior + copy, mistakes


def horse_restore(p: Array) -> Any:
    expected = np.minimum(p, 1 - p).mean()
    mistakes = {
        "That is a number of pixels, and not a proportion.": expected * p.size,
        "That is the proportion that is expected to be right.": 1 - expected,
        "That is the error of one draw, not of your picture.": np.mean(2 * p * (1 - p)),
    }
    return expected, mistakes


def race_design(columns: Array) -> Any:
    ones, centred = np.ones(len(columns)), columns - columns.mean(axis=0)
    z = centred / columns.std(axis=0)
    slips = {
        "The standard deviation should have divisor n.": centred / columns.std(axis=0, ddof=1),
        "That divides by the variance.": centred / columns.var(axis=0),
        "The means have not been subtracted.": columns / columns.std(axis=0),
        "Each column needs its own mean and standard deviation.": stats.zscore(columns, None),
    }
    if columns.dtype.kind == "i":
        slips["The fractions are lost: an array of integers cannot hold them."] = np.trunc(z)
    mistakes = {hint: np.column_stack([ones, slip]) for hint, slip in slips.items()}
    mistakes["The ones belong in the first column."] = np.column_stack([z, ones])
    return np.column_stack([ones, z]), mistakes


def race_best_step(X: Array) -> Any:
    """Also return the largest factor."""
    n = len(X)
    H = 2 * X.T @ X / n
    low, *_, high = np.linalg.eigvalsh(H)
    right, worst = 2 / (low + high), (high - low) / (high + low)
    slips = {
        "H is the Hessian of the mean loss, not of the sum.": right / n,
        "Is the factor 2 missing from H?": 2 * right,
        "J divides the sum by n, not by n − 1.": right * (n - 1) / n,
        "That is half the best step size. The curvatures are the eigenvalues of H.": right / 2,
        "That is best only for the steepest direction.": 1 / high,
        "That is the step size at which descent stops converging.": 2 / high,
        "The curvatures are not the diagonal of H.": 2 / np.sort(H.diagonal())[[0, -1]].sum(),
        "Are the two results in the right order?": worst,
    }
    return right, slips, worst


def election_design(rows: Array, training: Array) -> Any:
    moved, spread = rows - training.mean(axis=0), training.std(axis=0)
    mistakes = {
        "Divide by n in the standard deviation, as np.std does.": moved / training.std(0, ddof=1),
        "That divides by the variance.": moved / spread**2,
        "Each column needs its own mean and scale.": (rows - training.mean()) / training.std(),
    }
    if rows.dtype.kind == "i":
        lost = "The fractions are lost: an array of integers cannot hold them."
        mistakes[lost] = np.trunc(moved / spread)
    if len(rows) > 1:
        own = (rows - rows.mean(axis=0)) / rows.std(axis=0)
        mistakes["The rows are standardised by their own mean and scale."] = own
    mistakes = {hint: _with_ones(table) for hint, table in mistakes.items()}
    mistakes["The ones go in front."] = np.roll(_with_ones(moved / spread), -1, axis=1)
    return _with_ones(moved / spread), mistakes


def election_fit(X: Array, y: Array, l2: float) -> Any:
    n, slopes = len(y), np.sign(np.arange(X.shape[1]))
    path = _newton(X, y, l2 * slopes)
    mistakes = {f"That is where step {k} ends. Go on.": at for k, at in enumerate(path[1:], 1)}
    if l2 > 1 and n > 50:  # these fits have an optimum
        mistakes |= {
            "The penalty is missing.": _newton(X, y, 0 * slopes)[-1],
            "The intercept is being penalised too.": _newton(X, y, l2 + 0 * slopes)[-1],
            "The penalty is counted twice: it has λ/2.": _newton(X, y, 2 * l2 * slopes)[-1],
            "Add the penalty to the sum, not the mean.": _newton(X, y, n * l2 * slopes)[-1],
        }
    return path[-1], mistakes


def election_assess(z: Array, y: Array) -> Any:
    losses, right = np.logaddexp(0, z) - y * z, (z > 0) == y
    line = _newton(_with_ones(z), y, np.zeros(2))[-1]
    wrong_losses = {"That is the sum.": losses.sum(), "The sign is wrong.": -losses.mean()}
    accuracies = {
        "That is a count, and not a proportion.": right.sum(),
        "These are scores: p = 1/2 is at z = 0.": np.mean((z > 0.5) == y),
    }
    slopes = {
        "That is the intercept.": line[0],
        "The line needs an intercept.": _newton(z[:, None], y, np.zeros(1))[-1, 0],
        "Regress on the score, not on p.": _newton(_with_ones(expit(z)), y, np.zeros(2))[-1, 1],
        "Do not standardise the scores.": line[1] * z.std(),
    }
    return (losses.mean(), wrong_losses), (right.mean(), accuracies), (line[1], slopes)


def election_cross_validate(X: Array, y: Array, l2: float, folds: int) -> Any:
    n, fold, penalty = len(y), np.arange(len(y)) % folds, l2 * np.array([0, 1, 1])
    thetas = np.array([_newton(X[fold != k], y[fold != k], penalty)[-1] for k in range(folds)])
    losses = np.logaddexp(0, thetas @ X.T) - y * (thetas @ X.T)
    held_out = losses[fold, np.arange(n)]
    by_fold = np.bincount(fold, held_out) / np.bincount(fold)
    mistakes = {
        "That is the sum.": held_out.sum(),
        "The folds differ in size. Average over the rows, not the folds.": by_fold.mean(),
        "Each fit is scored on all the rows, including its training rows.": losses.mean(),
        "Only the last fold is scored.": by_fold[-1],
    }
    return held_out.mean(), mistakes


def _newton(X: Array, y: Array, penalty: Array) -> Array:
    """Return the path of Newton's method from zero, with this penalty on each parameter."""
    path = [np.zeros(X.shape[1])]
    for _ in range(40):
        p = expit(X @ path[-1])
        hessian = (X.T * p * (1 - p)) @ X + np.diag(penalty)
        path.append(path[-1] - np.linalg.solve(hessian, X.T @ (p - y) + penalty * path[-1]))
        if abs(path[-1] - path[-2]).max() < 1e-12:
            break
    return np.array(path)


def _with_ones(table: Array) -> Array:
    return np.column_stack([np.ones(len(table)), table])


def option_payoffs(W: Array, t: Array, spot: float, strike: float, r: float, sigma: float) -> Any:
    S, discount = spot * np.exp((r - sigma**2 / 2) * t + sigma * W), math.exp(-r * t[-1])
    gains = _averages(S) - strike
    expected = discount * gains.clip(0)
    wrong = {
        "Discount the payoff, from the last date.": gains.clip(0),
        "The last date is not always 1.": math.exp(-r) * gains.clip(0),
        "A payoff is never negative.": discount * gains,
        "The arithmetic payoffs come first.": expected[::-1],
        "In ln S, the coefficient of t is not just r.": (
            discount * (_averages(S * np.exp(sigma**2 * t / 2)) - strike).clip(0)
        ),
        "The spot price is not one of the prices averaged.": (
            discount * (_averages(np.insert(S, 0, spot, axis=1)) - strike).clip(0)
        ),
    }
    return expected, wrong


def _averages(S: Array) -> Array:
    return np.array([S.mean(axis=1), np.exp(np.log(S).mean(axis=1))])


def coal_log_posterior(a: Array, b: Array, k: Array, counts: Array) -> Any:
    expected = _coal(a, b, k, counts)
    slips = {
        "The state holds the logs of the rates. Did you include the Jacobian?": expected - a - b,
        "Did you include the priors of the two rates?": expected + np.exp(a) + np.exp(b),
        "The early years are counts[:k], so there are k of them.": _coal(a, b, k + 1, counts),
    }
    return expected, slips


def _coal(a: Array, b: Array, k: Array, counts: Array) -> Array:
    early = np.cumsum(counts)[k - 1]
    late, n = counts.sum() - early, len(counts)
    return (early + 1) * a - (k + 1) * np.exp(a) + (late + 1) * b - (n - k + 1) * np.exp(b)


def coal_summary(values: Array, warmup: int) -> Any:
    """Return the mean first."""
    count, kept = len(values), values[:, warmup:]
    means = kept.mean(axis=1)
    expected = means.std(ddof=1) / math.sqrt(count)
    slips = {
        "That assumes independent states.": kept.std(ddof=1) / math.sqrt(kept.size),
        "A sample variance divides by one less than the count.": means.std() / math.sqrt(count),
        "That is the standard deviation of one chain's mean.": means.std(ddof=1),
        "The warm-up is still in the chains' means.": stats.sem(values.mean(axis=1)),
        "That averages across the chains at each step. A chain is a row.": (
            stats.sem(kept.mean(axis=0))
        ),
    }
    return kept.mean(), expected, slips


def coal_exact(counts: Array) -> Any:
    n = len(counts)
    k, early = np.arange(1, n), np.cumsum(counts)[:-1]
    totals, years = np.array([early, counts.sum() - early]), np.array([k, n - k])
    logs = np.sum(special.gammaln(totals + 1) - (totals + 1) * np.log(years + 1), axis=0)
    no_prior = np.sum(special.gammaln(totals + 1) - (totals + 1) * np.log(years), axis=0)
    no_factorial = np.sum(special.gammaln(totals) - (totals + 1) * np.log(years + 1), axis=0)
    low_power = logs + np.log(years + 1).sum(axis=0)
    mistakes = {
        "These are proportional to the probabilities, but do not sum to 1.": (
            np.exp(logs - logs.max())
        ),
        "Did you include the priors of the two rates?": special.softmax(no_prior),
        "The log of m! is gammaln(m + 1).": special.softmax(no_factorial),
        "The integral's denominator has the power S + 1.": special.softmax(low_power),
    }
    return special.softmax(logs), mistakes


def schools_posterior(points: Array, y: Array, sigma: Array) -> Any:
    mistakes: dict[str, dict[str, float]] = {
        "The state holds ln τ, and not τ. Is the Jacobian there?": {"jacobian": 0},
        "The normal density of each θ has a factor 1/τ, which is not constant.": {"power": 0},
        "The factor 1/τ occurs once for each school, and there are len(y) schools.": {"power": 1},
        "The number of schools is len(y), which is not always 8.": {"power": 8},
        "Is the prior of μ there?": {"mu_sd": np.inf},
        "The prior of μ has standard deviation 5, so its variance is 25.": {"mu_sd": 5**0.5},
        "Is the prior of τ there?": {"tau_scale": np.inf},
    }
    log_f = partial(_schools, y=y, sigma=sigma)
    slips = {hint: partial(log_f, **change) for hint, change in mistakes.items()}
    slips["sigma holds standard deviations, and not variances."] = partial(log_f, sigma=sigma**0.5)
    return _heights_and_slopes(points, log_f, slips)


def schools_trajectory(
    target: Function, x: Array, p: Array, epsilon: float, steps: int, log_f: float
) -> Any:
    """`log_f` is the target's value at x."""
    mistakes: dict[str, dict[str, float]] = {
        "The momentum moves along the gradient of ln f. Check the sign.": {"sign": -1},
        "The first step of the momentum is only a half step.": {"first": 1},
        "The momentum needs a half step before the position first moves.": {"first": 0},
        "Between two moves of the position, the momentum takes two half steps.": {"between": 0.5},
        "The last step of the momentum is only a half step.": {"last": 1},
        "The momentum needs a last half step, after the last move of the position.": {"last": 0},
        "The second half step needs the gradient at the new position.": {"stale": 1},
    }
    follow = partial(_trajectory, target, x, p, epsilon)
    end, error = follow(steps)
    slips = {hint: follow(steps, **change) for hint, change in mistakes.items()}
    slips["That is one step too few."] = follow(steps - 1)
    slips["That is one step too many."] = follow(steps + 1)
    rise = target(end)[0] - log_f
    errors = {hint: slip[1] for hint, slip in slips.items() if np.allclose(slip[0], end)}
    errors["ΔH is the energy at the end minus the energy at the start."] = -error
    errors["The energy contains −ln f, and not ln f."] = error + 2 * rise
    errors["The energy also contains the kinetic energy |p|²/2."] = -rise
    errors["The kinetic energy is half of |p|²."] = 2 * error + rise
    return (end, {hint: slip[0] for hint, slip in slips.items()}), (error, errors)


def schools_standardised(points: Array, target: Function) -> Any:
    mistakes: dict[str, dict[str, float]] = {
        "The change from θ to z has a Jacobian. Is it there, also in the gradient?": {"power": 0},
        "The Jacobian has one factor τ for each school.": {"power": 1},
        "The number of schools is len(w) - 2, which is not always 8.": {"power": 8},
        "Multiply the density by the Jacobian. Do not divide it.": {"power": 2 - len(points.T)},
    }
    log_f = partial(_log_standardised, target=target)
    slips = {hint: partial(log_f, **change) for hint, change in mistakes.items()}
    return _heights_and_slopes(points, log_f, slips)


def _heights_and_slopes(points: Array, log_f: Function, slips: Mapping[str, Function]) -> Any:
    """Return ln f at the points with its mistakes, and each point's gradient with its mistakes."""

    def slope(function: Function, x: Array) -> Array:
        shifts = 1e-5 * np.eye(len(x))
        return (function(x + shifts) - function(x - shifts)) / 2e-5

    heights = {hint: slip(points) for hint, slip in slips.items()}
    heights["That is the energy −ln f. Return ln f."] = -log_f(points)
    slopes = []
    for x in points:
        expected = slope(log_f, x)
        gradients = {hint: slope(slip, x) for hint, slip in slips.items()}
        gradients["The sign is wrong. Return the gradient of ln f, and not of −ln f."] = -expected
        by_tau = expected * np.where(np.arange(len(x)) == 1, np.exp(-x[1]), 1)
        gradients["Differentiate with respect to ln τ, and not τ."] = by_tau
        slopes.append((expected, gradients))
    return log_f(points), heights, slopes


def _schools(
    x: Array,
    y: Array,
    sigma: Array,
    jacobian: float = 1,
    power: float | None = None,
    mu_sd: float = 5,
    tau_scale: float = 5,
) -> Array:
    """Return ln f for each row of x. The defaults are right, and other values make mistakes."""
    mu, log_tau, theta = x[..., 0], x[..., 1], x[..., 2:]
    z = (theta - x[..., :1]) / np.exp(x[..., 1:2])
    squares = (mu / mu_sd) ** 2 + np.sum(z**2 + ((y - theta) / sigma) ** 2, axis=-1)
    factors = jacobian - (len(y) if power is None else power)
    return factors * log_tau - squares / 2 - np.log1p((np.exp(log_tau) / tau_scale) ** 2)


def _log_standardised(w: Array, target: Function, power: float | None = None) -> Array:
    theta = w[..., :1] + np.exp(w[..., 1:2]) * w[..., 2:]
    log_f, _ = target(np.concatenate([w[..., :2], theta], axis=-1))
    return log_f + (theta.shape[-1] if power is None else power) * w[..., 1]


def _trajectory(
    target: Function,
    x: Array,
    p: Array,
    epsilon: float,
    steps: int,
    sign: float = 1,
    first: float = 0.5,
    between: float = 1,
    last: float = 0.5,
    stale: float = 0,
) -> tuple[Array, float]:
    """Return a trajectory's end and its ΔH. Other values than the defaults make mistakes."""
    energy = p @ p / 2 - target(x)[0]
    for step in range(steps):
        gradient = target(x)[1]
        p = p + sign * (between - 0.5 if step else first) * epsilon * gradient
        x = x + epsilon * p
        gradient = gradient if stale else target(x)[1]
        p = p + sign * (0.5 if step < steps - 1 else last) * epsilon * gradient
    return x, p @ p / 2 - target(x)[0] - energy
