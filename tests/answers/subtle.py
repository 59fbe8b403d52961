"""Wrong answers that show only on tied, tiny, integer or boundary inputs, or in the first draws."""

import numpy as np
from scipy import special, stats


def returns_integer_covariance(sigmas, corr, n, rng):
    # Wrong: with integer sigmas the covariance array is integer, and its entries are truncated.
    cov = np.diag(sigmas**2)
    for i in range(len(sigmas)):
        for j in range(i):
            cov[i, j] = cov[j, i] = sigmas[i] * sigmas[j] * corr[i, j]
    return rng.standard_normal((n, len(sigmas))) @ np.linalg.cholesky(cov).T


def constant_fixed_grid(a):
    # Wrong: the grid ends at 50, so it misses the peak when a > 50.
    x = np.linspace(0.001, 50, 50_000)
    return np.max(stats.gamma(a).pdf(x) / (np.exp(-x / a) / a))


def hull_integer_slopes(points, values, x):
    # Wrong: zeros_like makes the slopes integers when the values are integers.
    slopes = np.zeros_like(values[:-1])
    for i in range(len(slopes)):
        slopes[i] = (values[i + 1] - values[i]) / (points[i + 1] - points[i])
    lines = values[:-1] + slopes * (x - points[:-1])
    j = np.searchsorted(points, x)
    return min(lines[i] for i in (j - 2, j) if 0 <= i < len(lines))


def uneven_integer_parts(h, edges, n, rng):
    # Wrong: zeros_like(widths) is an integer array for integer edges, which truncates the means.
    widths = np.diff(edges)
    means = np.zeros_like(widths)
    for k in range(len(widths)):
        means[k] = h(rng.uniform(edges[k], edges[k + 1], n // len(widths))).mean()
    return widths @ means


def independence_integer_states(log_f, g, start, n, rng):
    # Wrong: np.full(n, start) is an integer array when start is an int.
    y = g.rvs(n, random_state=rng)
    log_w = log_f(y) - g.logpdf(y)
    states, x, current = np.full(n, start), start, log_f(start) - g.logpdf(start)
    for t in range(n):
        if np.log(rng.random()) < log_w[t] - current:
            x, current = y[t], log_w[t]
        states[t] = x
    return states


def runs_dry_integer_storage(flows, capacity, demand):
    # Wrong: with a whole capacity the storage array holds integers, so fractions are cut off.
    n, years = flows.shape
    storage = np.full(n, capacity)
    dry = np.zeros(n, dtype=bool)
    for i in range(n):
        for j in range(years):
            storage[i] = min(capacity, storage[i] + flows[i, j] - demand)
            if storage[i] < 0:
                dry[i] = True
    return dry


def bootstrap_constant_counts_as_zero(x, level, resamples, rng):
    # Wrong: a resample of equal values stays in the list with T* = 0, instead of being left out.
    t = np.zeros(resamples)
    for i in range(resamples):
        again = rng.choice(x, len(x))
        if again.max() > again.min():
            t[i] = (again.mean() - x.mean()) / (again.std(ddof=1) / np.sqrt(len(x)))
    a, b = np.quantile(t, [(1 - level) / 2, (1 + level) / 2])
    return x.mean() - b * stats.sem(x), x.mean() - a * stats.sem(x)


def log_posterior_scaled_by_mean(k, durations):
    # Wrong: dividing by the mean, not the largest, still lets d ** k overflow at k = 500.
    d = durations / np.mean(durations)
    return len(d) * np.log(k) + (k - 1) * np.log(d).sum() - len(d) * np.log(np.sum(d**k))


def sampling_error_on_resample(X, y, n, rng):
    # Wrong: measures the excess on the resampled rows, not on the original ones.
    best = np.linalg.lstsq(X, y)[0]
    excesses = []
    for _ in range(n):
        rows = rng.integers(len(y), size=len(y))
        theta = np.linalg.lstsq(X[rows], y[rows])[0]
        excesses.append(
            np.mean((X[rows] @ best - y[rows]) ** 2) - np.mean((X[rows] @ theta - y[rows]) ** 2)
        )
    return np.mean(excesses)


def audit_without_the_last(interval, population, n, trials, rng):
    surveys = (population[rng.integers(len(population) - 1, size=n)] for _ in range(trials))
    low, high = np.transpose([interval(x) for x in surveys])
    return np.mean(high < population.mean()), np.mean(low > population.mean())


def chain_that_clips(log_f, start, s, w, n, rng):
    x, here, states = start, log_f(start), []
    for _ in range(n):
        y = x + np.append(rng.normal(0, s, 2), rng.integers(-w, w + 1))
        y[2] = np.clip(y[2], 1, 111)
        there = log_f(y)
        if np.log(rng.random()) < there - here:
            x, here = y, there
        states.append(x)
    return states


def rejection(clip=False, counts_outside=True):
    def answer(log_f, g, log_M, n, rng):
        x, u = g.rvs(300 + 30 * n, random_state=rng), rng.random(300 + 30 * n)
        if clip:
            x = x.clip(1e-9, 1 - 1e-9)
        if not counts_outside:
            x, u = x[(x > 0) & (x < 1)], u[(x > 0) & (x < 1)]
        places = np.flatnonzero(np.log(u) + log_M + g.logpdf(x) < log_f(x))[:n]
        return x[places], places[-1] + 1

    return answer


def constant_away_from_the_ends(log_f, g):
    x = np.linspace(0.01, 0.99, 10_000)
    return np.max(log_f(x) - g.logpdf(x))


def ten_newton_steps(X, y, l2):
    theta, penalty = np.zeros(X.shape[1]), l2 * np.sign(np.arange(X.shape[1]))
    for _ in range(10):
        p = special.expit(X @ theta)
        hessian = (X.T * p * (1 - p)) @ X + np.diag(penalty)
        theta = theta - np.linalg.solve(hessian, X.T @ (p - y) + penalty * theta)
    return theta


def keeps_the_block(log_f, start, pieces, propose, n, rng):
    points, values, draws, block = start, np.array([log_f(x) for x in start]), [], []
    a, b, z = pieces(points, values)
    while len(draws) < n:
        block = block or list(propose(a, b, z, 20, rng))
        x = block.pop()
        j = np.searchsorted(z, x) - 1
        y = a[j] + b[j] * x + np.log(rng.random())
        value = np.interp(x, points, values, -np.inf, -np.inf)
        if y >= value:
            value, i = log_f(x), np.searchsorted(points, x)
            points, values = np.insert(points, i, x), np.insert(values, i, value)
            a, b, z = pieces(points, values)
        if y < value:
            draws.append(x)
    return np.array(draws), len(points)


def design_in_the_rows_type(rows, training):
    X = np.ones((len(rows), rows.shape[1] + 1), rows.dtype)
    X[:, 1:] = (rows - training.mean(axis=0)) / training.std(axis=0)
    return X


def factor_with_one_limit(Sigma):
    L = np.zeros(Sigma.shape)
    for j in range(len(Sigma)):
        rest = Sigma[j:, j] - L[j:, :j] @ L[j, :j]
        if rest[0] > 1e-12 * Sigma.max():
            L[j:, j] = rest / np.sqrt(rest[0])
    return L


def proposer(slip):
    def answer(a, b, z, n, rng):
        top, rate = np.where(b > 0, z[1:], z[:-1]), np.maximum(abs(b), 1e-100)
        share = -np.expm1(-rate * np.diff(z))
        log_areas = a + b * top + np.log(share / rate)
        log_areas -= {"no intercept": a, "no width": np.log(share), "no slope": b * top}.get(
            slip, 0
        )
        sums, u = np.cumsum(special.softmax(log_areas)), rng.random(n)
        j = np.searchsorted(sums / sums[-1], u)
        u = u if slip == "one uniform" else rng.random(n)
        distance = -np.log1p(-u * share[j]) / rate[j]
        if slip == "flat":
            distance = u * np.diff(z).clip(max=1e3)[j]
        return top[j] + np.where(b[j] > 0, -distance, distance)

    return answer


def first_draw_is_zero(r, n, rng):
    return np.append(0, r * np.sqrt(rng.random(n - 1)) * np.cos(np.pi * rng.random(n - 1)))


WRONG = {
    "adaptive_chord_hull": [(hull_integer_slopes, "was expected")],
    "coal_chain": [(chain_that_clips, "not moved inside|jumps of k")],
    "election_design": [(design_in_the_rows_type, "fractions are lost")],
    "election_fit": [
        (ten_newton_steps, "where step 10 ends"),
    ],
    "linkage_log_constant": [(constant_away_from_the_ends, "highest at an end")],
    "linkage_sample": [
        (rejection(clip=True), "of the draws"),
        (rejection(counts_outside=False), "those outside"),
    ],
    "metropolis_independence": [(independence_integer_states, "integer type")],
    "nile_runs_dry": [(runs_dry_integer_storage, "lowest storage")],
    "nile_single_years": [
        (lambda record, years, n, rng: rng.choice(np.unique(record), (n, years)), "same flow")
    ],
    "normal_correlated_bug": [(returns_integer_covariance, "correlation")],
    "penguins_factor": [(factor_with_one_limit, "own variance")],
    "race_sampling_error": [(sampling_error_on_resample, "original rows")],
    "rejection_best_constant": [(constant_fixed_grid, "was expected")],
    "rejection_semicircle": [(first_draw_is_zero, "the first does not")],
    "stratified_uneven_bug": [(uneven_integer_parts, "same result|exact value")],
    "visits_audit": [(audit_without_the_last, "the last too")],
    "visits_bootstrap": [(bootstrap_constant_counts_as_zero, "too large to be random error")],
    "weibull_log_posterior": [(log_posterior_scaled_by_mean, "beyond a float")],
    "weibull_propose": [
        (proposer("no intercept"), "leave out the intercepts"),
        (proposer("no width"), "never ends"),
        (proposer("no slope"), "height at x = 0"),
        (proposer("one uniform"), "used again"),
        (proposer("flat"), "They are uniform"),
    ],
    "weibull_sample": [(keeps_the_block, "hull that it was drawn from")],
}
