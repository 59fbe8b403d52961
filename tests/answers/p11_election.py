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


CORRECT = {
    "election_design": [design_by_loop, lambda rows, t: ones_and(stats.zmap(rows, t))],
    "election_fit": [newton, by_least_squares],
    "election_assess": [assess, assess_by_loop],
    "election_cross_validate": [validated(), validated_by_loop],
}
WRONG = {
    "election_design": [
        (lambda rows, t: ones_and(stats.zscore(rows)), "their own mean"),
        (lambda rows, t: ones_and(stats.zmap(rows, t, ddof=1)), "Divide by n"),
        (lambda rows, t: ones_and((rows - t.mean()) / t.std()), "Each column"),
        (lambda rows, t: stats.zmap(rows, t), r"shape \(6, 4\) was expected"),
    ],
    "election_fit": [
        (lambda X, y, l2: newton(X, y, 0), "penalty is missing"),
        (lambda X, y, l2: newton(X, y, l2, first=1), "intercept is being"),
        (lambda X, y, l2: newton(X, y, 2 * l2), "counted twice"),
        (lambda X, y, l2: newton(X, y, len(y) * l2), "not the mean"),
        (lambda X, y, l2: newton(X, y, l2, steps=7), "step 7 ends"),
        (by_the_library, "hands the work"),
        (lambda X, y, l2: optimize.minimize(lambda t: losses(X @ t, y).sum(), X[0]).x, "minimize"),
    ],
    "election_assess": [
        (lambda *args: assess(*args, cut=0.5), "at z = 0"),
        (lambda *args: assess(*args, table=lambda z: z[:, None]), "needs an intercept"),
        (lambda *args: assess(*args, table=lambda z: ones_and(expit(z))), "not on p"),
        (lambda *args: assess(*args, table=np.asarray), "column of ones"),
        (lambda *args: assess(*args, loss=naive_losses), "NaN or infinity"),
        (lambda fit, z, y: assess(newton, z, y), "that is passed in"),
    ],
    "election_cross_validate": [
        (validated(lambda parts: np.mean([part.mean() for part in parts])), "differ in size"),
        (validated(lambda parts: parts[-1].mean()), "last fold"),
        (validated(split=np.array_split), "row i is in fold"),
        (lambda fit, X, y, l2, folds: losses(X @ fit(X, y, l2), y).mean(), "one call for each"),
        (lambda fit, X, y, l2, folds: validated()(fit, X, y, 1, folds), "passed to `fit`"),
    ],
}
