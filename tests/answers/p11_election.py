import math

import numpy as np
from scipy import optimize, stats
from scipy.special import expit

import lecturekit as lk


def ones_and(table):
    return np.c_[np.ones(len(table)), table]


def design_by_loop(rows, training):
    columns = list(enumerate(training.T))
    return [[1] + [(row[j] - c.mean()) / c.std() for j, c in columns] for row in rows]


def newton(X, y, l2, steps=25, first=0):
    theta, penalty = np.zeros(X.shape[1]), np.diag([first * l2] + [l2] * (X.shape[1] - 1))
    for _ in range(steps):
        p = expit(X @ theta)
        hessian = X.T @ np.diag(p * (1 - p)) @ X + penalty
        theta -= np.linalg.inv(hessian) @ (X.T @ (p - y) + penalty @ theta)
    return theta


def by_least_squares(X, y, l2):
    theta, old, d = np.zeros(X.shape[1]), np.inf, X.shape[1]
    while abs(theta - old).max() > 1e-7:
        z = X @ theta
        root, signs = np.sqrt(expit(z) * expit(-z)), 2 * y - 1
        table = np.vstack([root[:, None] * X, np.sqrt(l2) * np.eye(d)[1:]])
        target = np.append(root * z + signs * np.exp(-signs * z / 2), np.zeros(d - 1))
        old, theta = theta, np.linalg.lstsq(table, target)[0]
    return theta


def by_the_library(X, y, l2):
    found = lk.fit_logistic(X[:, 1:], y, l2=l2)
    return np.append(found.intercept, found.coef)


def losses(z, y):
    return np.logaddexp(0, np.where(y == 1, -z, z))


def assess(fit, z, y, cut=0, table=ones_and, loss=losses):
    return loss(z, y).mean(), np.mean((z > cut) == y), fit(table(z), y, 0)[-1]


def assess_by_loop(fit, z, y):
    chances = [expit(s if label else -s) for s, label in zip(z, y, strict=True)]
    _, slope = fit([[1, s] for s in z], list(y), l2=0)
    return [-np.log(chances).mean(), sum(c > 0.5 for c in chances) / len(y), slope]


def naive_losses(z, y):
    return -y * np.log(expit(z)) - (1 - y) * np.log(1 - expit(z))


def validated(summary=lambda parts: np.hstack(parts).mean(), split=None):
    def answer(fit, X, y, l2, folds):
        rows, parts = np.arange(len(y)), []
        for out in split(rows, folds) if split else (rows[k::folds] for k in range(folds)):
            theta = fit(np.delete(X, out, axis=0), np.delete(y, out), l2)
            parts.append(losses(X[out] @ theta, y[out]))
        return summary(parts)

    return answer


def validated_by_loop(fit, X, y, l2, folds):
    thetas = []
    for k in range(folds):
        kept = [i for i in range(len(y)) if i % folds != k]
        thetas.append(fit([X[i] for i in kept], [y[i] for i in kept], l2))
    return sum(losses(X[i] @ thetas[i % folds], y[i]) for i in range(len(y))) / len(y)


# The answers below were written from the template alone.


def design(rows, training):
    scaled = (rows - training.mean(axis=0)) / training.std(axis=0)
    return np.column_stack([np.ones(len(rows)), scaled])


def design_by_loops(rows, training):
    table = []
    for row in rows:
        line = [1]
        for j in range(len(row)):
            line.append((row[j] - np.mean(training[:, j])) / np.std(training[:, j]))
        table.append(line)
    return table


def design_by_own_rows(rows, training):
    return design(rows, rows)


def design_without_axis(rows, training):
    return np.column_stack([np.ones(len(rows)), (rows - training.mean()) / training.std()])


def design_with_ones_last(rows, training):
    return np.roll(design(rows, training), -1, axis=1)


def other_newton(X, y, penalty, steps=100, in_gradient=1, in_hessian=1):
    theta = np.zeros(X.shape[1])
    for _ in range(steps):
        p = np.exp(-np.logaddexp(0, -X @ theta))
        gradient = X.T @ (p - y) + in_gradient * penalty * theta
        hessian = (X.T * p * (1 - p)) @ X + in_hessian * np.diag(penalty)
        step = np.linalg.solve(hessian, gradient)
        theta = theta - step
        if np.abs(step).max() < 1e-9:
            break
    return theta


def on_slopes(X, l2):
    return l2 * (np.arange(X.shape[1]) > 0)


def fit(X, y, l2):
    return other_newton(X, y, on_slopes(X, l2))


def fit_by_loops(X, y, l2):
    d = len(X[0])
    theta = np.zeros(d)
    for _ in range(50):
        gradient, hessian = np.zeros(d), np.zeros((d, d))
        for i in range(len(y)):
            p = 1 / (1 + np.exp(-np.dot(X[i], theta)))
            for j in range(d):
                gradient[j] += (p - y[i]) * X[i][j]
                for k in range(d):
                    hessian[j][k] += p * (1 - p) * X[i][j] * X[i][k]
        for j in range(1, d):
            gradient[j] += l2 * theta[j]
            hessian[j][j] += l2
        theta = theta - np.linalg.inv(hessian) @ gradient
    return list(theta)


def fit_until_the_gradient_is_small(X, y, l2):
    theta, penalty = np.zeros(X.shape[1]), on_slopes(X, l2)
    while True:
        p = 1 / (1 + np.exp(-X @ theta))
        gradient = X.T @ (p - y) + penalty * theta
        if np.linalg.norm(gradient) < 1e-8:  # at λ = 0.01, 1e-5 would miss the accuracy asked for
            return theta
        theta -= np.linalg.solve(X.T @ np.diag(p * (1 - p)) @ X + np.diag(penalty), gradient)


def fit_with_the_mean_loss(X, y, l2):
    return fit(X, y, l2 * len(y))


def fit_with_the_intercept_penalised(X, y, l2):
    return other_newton(X, y, np.full(X.shape[1], l2))


def fit_in_seven_steps(X, y, l2):
    return other_newton(X, y, on_slopes(X, l2), steps=7)


def fit_without_penalty_in_hessian(X, y, l2):
    return other_newton(X, y, on_slopes(X, l2), in_hessian=0)


def fit_without_penalty_in_gradient(X, y, l2):
    return other_newton(X, y, on_slopes(X, l2), in_gradient=0)


def other_losses(z, y):
    return np.logaddexp(0, z) - y * z


def other_assess(fit, z, y):
    slope = fit(np.column_stack([np.ones(len(z)), z]), y, 0)[1]
    return other_losses(z, y).mean(), np.mean((z > 0) == y), slope


def assess_by_loops(fit, z, y):
    loss = right = 0
    for score, label in zip(z, y, strict=True):
        loss += math.log(1 + math.exp(score)) - label * score
        right += (1 / (1 + math.exp(-score)) >= 0.5) == label
    a_and_b = fit(np.array([[1, score] for score in z]), y, l2=0)
    return [loss / len(z), right / len(z), a_and_b[1]]


def assess_with_design(fit, z, y):
    return *other_assess(fit, z, y)[:2], fit(design(z[:, None], z[:, None]), y, 0)[1]


def assess_with_scores_over_a_half(fit, z, y):
    loss, _, slope = other_assess(fit, z, y)
    return loss, np.mean((z > 0.5) == y), slope


def assess_with_clipping(fit, z, y):
    p = np.clip(1 / (1 + np.exp(-z)), 1e-15, 1 - 1e-15)
    return -np.mean(y * np.log(p) + (1 - y) * np.log(1 - p)), *other_assess(fit, z, y)[1:]


def assess_without_ones(fit, z, y):
    return *other_assess(fit, z, y)[:2], fit(z[:, None], y, 0)[0]


def held_out(fit, X, y, l2, fold):
    return [
        other_losses(X[fold == k] @ fit(X[fold != k], y[fold != k], l2), y[fold == k])
        for k in np.unique(fold)
    ]


def cross_validate(fit, X, y, l2, folds):
    return np.concatenate(held_out(fit, X, y, l2, np.arange(len(y)) % folds)).mean()


def cross_validate_with_lists(fit, X, y, l2, folds):
    total = 0
    for k in range(folds):
        rows = [X[i] for i in range(len(y)) if i % folds != k]
        labels = [y[i] for i in range(len(y)) if i % folds != k]
        theta = fit(rows, labels, l2)
        for i in range(k, len(y), folds):
            p = 1 / (1 + math.exp(-np.dot(X[i], theta)))
            total -= math.log(p if y[i] == 1 else 1 - p)
    return total / len(y)


def cross_validate_by_fold_means(fit, X, y, l2, folds):
    return np.mean([part.mean() for part in held_out(fit, X, y, l2, np.arange(len(y)) % folds)])


def cross_validate_in_blocks(fit, X, y, l2, folds):
    return np.concatenate(held_out(fit, X, y, l2, np.arange(len(y)) * folds // len(y))).mean()


def cross_validate_on_all_rows(fit, X, y, l2, folds):
    return cross_validate(lambda *_: fit(X, y, l2), X, y, l2, folds)


CORRECT = {
    "election_design": [
        design_by_loop,
        lambda rows, t: ones_and(stats.zmap(rows, t)),
        design,
        design_by_loops,
    ],
    "election_fit": [newton, by_least_squares, fit, fit_by_loops, fit_until_the_gradient_is_small],
    "election_assess": [assess, assess_by_loop, other_assess, assess_by_loops],
    "election_cross_validate": [
        validated(),
        validated_by_loop,
        cross_validate,
        cross_validate_with_lists,
    ],
}


WRONG = {
    "election_design": [
        (lambda rows, t: ones_and(stats.zscore(rows)), "their own mean"),
        (lambda rows, t: ones_and(stats.zmap(rows, t, ddof=1)), "Divide by n"),
        (lambda rows, t: ones_and((rows - t.mean()) / t.std()), "Each column"),
        (lambda rows, t: stats.zmap(rows, t), r"shape \(6, 4\) was expected"),
        (design_by_own_rows, "their own mean"),
        (design_without_axis, "Each column"),
        (design_with_ones_last, "in front"),
    ],
    "election_fit": [
        (lambda X, y, l2: newton(X, y, 0), "penalty is missing"),
        (lambda X, y, l2: newton(X, y, l2, first=1), "intercept is being"),
        (lambda X, y, l2: newton(X, y, 2 * l2), "counted twice"),
        (lambda X, y, l2: newton(X, y, len(y) * l2), "not the mean"),
        (lambda X, y, l2: newton(X, y, l2, steps=7), "step 7 ends"),
        (by_the_library, "leaves the work"),
        (lambda X, y, l2: optimize.minimize(lambda t: losses(X @ t, y).sum(), X[0]).x, "minimize"),
        (lambda X, y, l2: optimize.leastsq(lambda t: (expit(X @ t) - y) @ X, X[0])[0], "leastsq"),
        (lambda X, y, l2: optimize.fmin_bfgs(lambda t: losses(X @ t, y).sum(), X[0]), "fmin_bfgs"),
        (fit_with_the_mean_loss, "not the mean"),
        (fit_with_the_intercept_penalised, "intercept is being"),
        (fit_in_seven_steps, "step 7 ends"),
        (fit_without_penalty_in_hessian, "on its diagonal"),
        (fit_without_penalty_in_gradient, "penalty is missing"),
    ],
    "election_assess": [
        (lambda *args: assess(*args, cut=0.5), "at z = 0"),
        (lambda *args: assess(*args, table=lambda z: z[:, None]), "needs an intercept"),
        (lambda *args: assess(*args, table=lambda z: ones_and(expit(z))), "not on p"),
        (lambda *args: assess(*args, table=np.asarray), "column of ones"),
        (lambda *args: assess(*args, loss=naive_losses), "NaN or infinity"),
        (lambda fit, z, y: assess(newton, z, y), "that is passed in"),
        (assess_with_design, "not standardise"),
        (assess_with_scores_over_a_half, "at z = 0"),
        (assess_with_clipping, "do not clip"),
        (assess_without_ones, "needs an intercept"),
    ],
    "election_cross_validate": [
        (validated(lambda parts: np.mean([part.mean() for part in parts])), "differ in size"),
        (validated(lambda parts: parts[-1].mean()), "last fold"),
        (validated(split=np.array_split), "row i is in fold"),
        (lambda fit, X, y, l2, folds: losses(X @ fit(X, y, l2), y).mean(), "one call for each"),
        (lambda fit, X, y, l2, folds: validated()(fit, X, y, 1, folds), "passed to `fit`"),
        (cross_validate_by_fold_means, "differ in size"),
        (cross_validate_in_blocks, "row i is in fold"),
        (cross_validate_on_all_rows, "outside one fold"),
    ],
}
