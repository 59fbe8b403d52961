import math
from functools import partial

import numpy as np
from scipy import stats

import lecturekit as lk
from lecturekit.core.hamiltonian import leapfrog


def posterior_by_loop(x, y, sigma, jacobian=1, power=1, variance=25, exp=np.exp):
    mu, tau = x[0], exp(x[1])
    log_f = -(mu**2) / (2 * variance) - np.log(25 + tau**2) + jacobian * x[1]
    gradient = [-mu / variance, jacobian - 2 * tau**2 / (25 + tau**2)]
    for j in range(len(y)):
        theta = x[2 + j]
        log_f -= power * x[1] + (theta - mu) ** 2 / (2 * tau**2)
        log_f -= (y[j] - theta) ** 2 / (2 * sigma[j] ** 2)
        gradient[0] += (theta - mu) / tau**2
        gradient[1] += (theta - mu) ** 2 / tau**2 - power
        gradient.append((y[j] - theta) / sigma[j] ** 2 - (theta - mu) / tau**2)
    return log_f, gradient


def posterior_by_scipy(x, y, sigma):
    mu, tau, theta = x[0], np.exp(x[1]), x[2:]
    priors = stats.norm.logpdf(mu, 0, 5) + stats.halfcauchy.logpdf(tau, 0, 5) + x[1]
    levels = stats.norm.logpdf(theta, mu, tau) + stats.norm.logpdf(y, theta, sigma)
    z = (theta - mu) / tau
    by_log_tau = np.sum(z**2 - 1) + (25 - tau**2) / (25 + tau**2)
    gradient = np.r_[z.sum() / tau - mu / 25, by_log_tau, (y - theta) / sigma**2 - z / tau]
    return priors + levels.sum(), gradient


def with_gradient(change, answer=posterior_by_scipy):
    """Return an answer whose ln f is right, and whose gradient is ``change(gradient, state)``."""

    def changed(x, *args):
        log_f, gradient = answer(x, *args)
        return log_f, change(np.array(gradient), x)

    return changed


def second(x):
    return np.arange(len(x)) == 1


def trajectory_by_loops(target, x, p, epsilon, steps):
    x, p = list(x), list(p)
    log_f, gradient = target(np.array(x))
    before = sum(v * v for v in p) / 2 - log_f
    for _ in range(steps):
        for i in range(len(x)):
            p[i] += epsilon * gradient[i] / 2
            x[i] += epsilon * p[i]
        log_f, gradient = target(np.array(x))
        if not math.isfinite(log_f):
            return x, math.inf
        for i in range(len(x)):
            p[i] += epsilon * gradient[i] / 2
    return x, sum(v * v for v in p) / 2 - log_f - before


def with_the_old_gradient(target, x, p, epsilon, steps):
    log_f, gradient = target(x)
    before = p @ p / 2 - log_f
    for _ in range(steps):
        x = x + epsilon * (p + epsilon * gradient / 2)
        p = p + epsilon * gradient
        log_f, gradient = target(x)
    return x, p @ p / 2 - log_f - before


def infinite_when_large(*args):
    end, error = merged(*args)
    return end, np.inf if error > 1000 else error


def merged(target, x, p, epsilon, steps, first=0.5, last=0.5, sign=1, mass=2, nan=np.inf):
    """Two neighbouring half steps of the momentum are taken as one whole step."""
    start, gradient = target(x)
    q = p + sign * first * epsilon * gradient
    for step in range(1, steps + 1):
        x = x + epsilon * q
        end, gradient = target(x)
        q = q + sign * (1 if step < steps else last) * epsilon * gradient
    error = start - end + (np.sum(q**2) - np.sum(p**2)) / mass
    return x, error if np.isfinite(error) else nan


def with_error(change):
    def answer(*args):
        end, error = merged(*args)
        return end, change(error)

    return answer


def wasteful(target, x, *args):
    target(x)
    return merged(target, x, *args)


def trajectory_by_library(target, x, p, epsilon, steps):
    *_, (end, q) = leapfrog(lambda x: target(x)[1], x, p, epsilon, steps)
    return end, target(x)[0] - target(end)[0] + (q @ q - p @ p) / 2


def chain_by_loop(propose, start, epsilon, n, rng):
    x, states, errors = start, [], []
    for _ in range(n):
        p = [rng.normal() for _ in start]
        end, error = propose(x, np.array(p), rng.uniform(0.8 * epsilon, 1.2 * epsilon))
        if error <= 0 or rng.random() < math.exp(-error):
            x = end
        states.append(list(x))
        errors.append(error)
    return states, errors


def chain_by_keywords(propose, start, epsilon, n, rng, overwrite=False):
    x, states, errors = start, np.zeros((n, len(start))), np.zeros(n)
    for t in range(n):
        size = epsilon * rng.uniform(0.8, 1.2)
        if overwrite:
            epsilon = size
        end, errors[t] = propose(x, p=rng.normal(size=len(x)), step_size=size)
        if rng.binomial(1, min(1, np.exp(-errors[t]))):
            x = end
        states[t] = x
    return states, errors


def momenta(n, d, rng):
    return rng.normal(size=(n, d))


def drawn_first(propose, x, epsilon, n, rng, draw=momenta, sign=1, spread=0.4, fault=""):
    ps, u, limits = draw(n, len(x), rng), rng.random(n), rng.exponential(size=n)
    if fault == "one uniform":
        limits = -np.log(u)
    states, errors = [x], []
    for p, size, limit in zip(ps, epsilon * (1 + spread * (u - 0.5)), limits, strict=True):
        end, error = propose(x if fault == "from the start" else states[-1], p, size)
        if sign * error < limit:
            states.append(end)
        elif fault != "drops":
            states.append(states[-1])
        errors.append(min(error, 1000) if fault == "clips" else error)
    return np.array(states if fault == "keeps the start" else states[1:]), np.array(errors)


def until_accepted(propose, x, epsilon, n, rng):
    states, errors = [], []
    while len(states) < n:
        end, error = propose(x, rng.normal(size=len(x)), epsilon * rng.uniform(0.8, 1.2))
        if rng.random() < np.exp(-error):
            x = end
            states.append(x)
            errors.append(error)
    return states, errors


def chain_by_library(propose, start, epsilon, n, rng):
    lk.hamiltonian(stats.norm(), np.negative, 0, 4, step=1, leapfrog_steps=1)
    return chain_by_loop(propose, start, epsilon, n, rng)


def standardised_by_loop(w, target, jacobian=1):
    tau, x = math.exp(w[1]), w.copy()
    for j in range(2, len(w)):
        x[j] = w[0] + tau * w[j]
    log_f, slopes = target(x)
    gradient = [slopes[0], slopes[1]]
    for j in range(2, len(w)):
        log_f += jacobian * w[1]
        gradient[0] += slopes[j]
        gradient[1] += slopes[j] * tau * w[j] + jacobian
        gradient.append(tau * slopes[j])
    return log_f, gradient


def standardised_by_matrix(w, target):
    tau = np.exp(w[1])
    matrix = np.diag(np.r_[1, 1, np.full(len(w) - 2, tau)])
    matrix[2:, 0], matrix[2:, 1] = 1, tau * w[2:]
    log_f, slopes = target(np.r_[w[:2], w[0] + tau * w[2:]])
    return log_f + np.linalg.slogdet(matrix)[1], slopes @ matrix + (len(w) - 2) * second(w)


def no_chain_rule(w, target):
    log_f, slopes = target(np.r_[w[:2], w[0] + np.exp(w[1]) * w[2:]])
    return log_f + (len(w) - 2) * w[1], slopes


CORRECT = {
    "schools_posterior": [posterior_by_loop, posterior_by_scipy],
    "schools_trajectory": [merged, trajectory_by_loops],
    "schools_chain": [drawn_first, chain_by_loop, chain_by_keywords],
    "schools_standardised": [standardised_by_matrix, standardised_by_loop],
}


WRONG = {
    "schools_posterior": [
        (partial(posterior_by_loop, jacobian=0), "Jacobian"),
        (partial(posterior_by_loop, power=0), "has a factor 1/τ"),
        (with_gradient(lambda g, x: -g), "sign is wrong"),
        (with_gradient(lambda g, x: g - second(x)), "(?s)ln f is right.*Jacobian"),
        (with_gradient(lambda g, x: g / np.exp(x * second(x))), "with respect to ln τ"),
        (partial(posterior_by_loop, variance=5), "variance is 25"),
        (lambda x, y, sigma: posterior_by_loop(x, y, np.sqrt(sigma)), "not variances"),
        (partial(posterior_by_loop, exp=math.exp), "ZeroDivisionError|OverflowError"),
        (lambda *args: posterior_by_loop(*args)[0], "must return 2 things"),
    ],
    "schools_trajectory": [
        (partial(merged, first=1), "first step of the momentum is only a half"),
        (partial(merged, sign=-1), "Check the sign"),
        (with_the_old_gradient, "gradient at the new position"),
        (infinite_when_large, "as it is whenever it is finite"),
        (partial(merged, last=0), "needs a last half step"),
        (partial(merged, last=1), "last step of the momentum is only a half"),
        (partial(merged, first=0), "before the position first moves"),
        (partial(merged, mass=1), "half of"),
        (partial(merged, nan=np.nan), "must be np.inf"),
        (lambda *args: merged(*args[:4], args[4] - 1), "one step too few"),
        (with_error(np.negative), "at the end minus"),
        (with_error(lambda error: min(error, 1000)), "even if it is large"),
        (wasteful, "The limit is 4"),
        (trajectory_by_library, "`leapfrog`. Write the method yourself"),
    ],
    "schools_chain": [
        (partial(drawn_first, draw=lambda n, d, rng: [rng.normal(size=d)] * n), "same momentum"),
        (partial(drawn_first, fault="drops"), "record the old state again"),
        (partial(drawn_first, sign=-1), "acceptance probability is"),
        (until_accepted, "record the old state again"),
        (partial(drawn_first, draw=lambda n, d, rng: rng.random((n, d))), "the momenta"),
        (partial(drawn_first, draw=lambda n, d, rng: momenta(n, 1, rng) * np.ones(d)), "its own"),
        (partial(chain_by_keywords, overwrite=True), "do not overwrite epsilon"),
        (partial(drawn_first, spread=0), "new step size"),
        (partial(drawn_first, spread=0.2), "step sizes over epsilon"),
        (partial(drawn_first, fault="one uniform"), "new uniform number"),
        (partial(drawn_first, fault="from the start"), "begin at the current state"),
        (partial(drawn_first, fault="keeps the start"), "Leave out the start"),
        (partial(drawn_first, fault="clips"), "second result"),
        (lambda *args: drawn_first(*args)[0], "must return 2 things"),
        (lambda *args: drawn_first(*args[:4], np.random.default_rng()), "same generator"),
        (chain_by_library, "`hamiltonian_walk`. Write the method yourself"),
    ],
    "schools_standardised": [
        (partial(standardised_by_loop, jacobian=0), "has a Jacobian"),
        # The call that was tried has the state that the message discusses.
        (partial(standardised_by_loop, jacobian=0), r"\(\[(-?\d\.\d).*\n.* to the state \[\1"),
        (partial(standardised_by_loop, jacobian=-1), "Do not divide"),
        (no_chain_rule, "chain rule"),
        (lambda w, f: standardised_by_loop(w, f, 1 / (len(w) - 2)), "one factor τ for each"),
        (lambda w, f: standardised_by_loop(w, f, 8 / (len(w) - 2)), "not always 8"),
        (
            with_gradient(lambda g, w: g - (len(w) - 2) * second(w), standardised_by_matrix),
            "also in the gradient",
        ),
        (lambda w, f: [standardised_by_loop(w, f)[i] for i in (0, 1)], "The limit is 1"),
    ],
}
