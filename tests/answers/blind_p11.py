import math

import numpy as np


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


def newton(X, y, penalty, steps=100, in_gradient=1, in_hessian=1):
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
    return newton(X, y, on_slopes(X, l2))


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
    return newton(X, y, np.full(X.shape[1], l2))


def fit_in_seven_steps(X, y, l2):
    return newton(X, y, on_slopes(X, l2), steps=7)


def fit_without_penalty_in_hessian(X, y, l2):
    return newton(X, y, on_slopes(X, l2), in_hessian=0)


def fit_without_penalty_in_gradient(X, y, l2):
    return newton(X, y, on_slopes(X, l2), in_gradient=0)


def losses(z, y):
    return np.logaddexp(0, z) - y * z


def assess(fit, z, y):
    slope = fit(np.column_stack([np.ones(len(z)), z]), y, 0)[1]
    return losses(z, y).mean(), np.mean((z > 0) == y), slope


def assess_by_loops(fit, z, y):
    loss = right = 0
    for score, label in zip(z, y, strict=True):
        loss += math.log(1 + math.exp(score)) - label * score
        right += (1 / (1 + math.exp(-score)) >= 0.5) == label
    a_and_b = fit(np.array([[1, score] for score in z]), y, l2=0)
    return [loss / len(z), right / len(z), a_and_b[1]]


def assess_with_design(fit, z, y):
    return *assess(fit, z, y)[:2], fit(design(z[:, None], z[:, None]), y, 0)[1]


def assess_with_scores_over_a_half(fit, z, y):
    loss, _, slope = assess(fit, z, y)
    return loss, np.mean((z > 0.5) == y), slope


def assess_with_clipping(fit, z, y):
    p = np.clip(1 / (1 + np.exp(-z)), 1e-15, 1 - 1e-15)
    return -np.mean(y * np.log(p) + (1 - y) * np.log(1 - p)), *assess(fit, z, y)[1:]


def assess_without_ones(fit, z, y):
    return *assess(fit, z, y)[:2], fit(z[:, None], y, 0)[0]


def held_out(fit, X, y, l2, fold):
    return [
        losses(X[fold == k] @ fit(X[fold != k], y[fold != k], l2), y[fold == k])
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
    "election_design": [design, design_by_loops],
    "election_fit": [fit, fit_by_loops, fit_until_the_gradient_is_small],
    "election_assess": [assess, assess_by_loops],
    "election_cross_validate": [cross_validate, cross_validate_with_lists],
}
WRONG = {
    "election_design": [
        (design_by_own_rows, "their own mean"),
        (design_without_axis, "Each column"),
        (design_with_ones_last, "in front"),
    ],
    "election_fit": [
        (fit_with_the_mean_loss, "not the mean"),
        (fit_with_the_intercept_penalised, "intercept is being"),
        (fit_in_seven_steps, "step 7 ends"),
        (fit_without_penalty_in_hessian, "on its diagonal"),
        (fit_without_penalty_in_gradient, "penalty is missing"),
    ],
    "election_assess": [
        (assess_with_design, "not standardise"),
        (assess_with_scores_over_a_half, "at z = 0"),
        (assess_with_clipping, "do not clip"),
        (assess_without_ones, "needs an intercept"),
    ],
    "election_cross_validate": [
        (cross_validate_by_fold_means, "differ in size"),
        (cross_validate_in_blocks, "row i is in fold"),
        (cross_validate_on_all_rows, "outside one fold"),
    ],
}
