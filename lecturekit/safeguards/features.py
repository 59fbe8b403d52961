"""Prepare data for a classifier: check it, and find what rules out a unique fit."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from .arguments import HUGE, Array
from .messages import listed


def as_features(X: ArrayLike, columns: int | None = None) -> Array:
    """Return finite floats, with a row for each point. A flat array is one feature."""
    try:
        if np.iscomplexobj(X):
            raise TypeError("some are complex")
        table = np.asarray(X, dtype=float)
    except (TypeError, ValueError) as error:
        raise TypeError(
            f"X must be a table of real numbers ({error}). Write a category as columns of 0 and 1."
        ) from None
    if table.ndim not in (1, 2) or not table.size:
        raise ValueError(f"X must have a row for each point, not shape {table.shape}.")
    table = table.reshape(len(table), -1)
    if not -HUGE < table.min() <= table.max() < HUGE:
        i, j = np.argwhere(~(abs(table) < HUGE))[0]
        raise ValueError(f"X[{i}, {j}] is {table[i, j]}. Drop that row, or correct the value.")
    if columns not in (None, table.shape[1]):
        raise ValueError(
            f"X must have shape (n, {columns}), as in the fit, not {np.shape(X)}. "
            "Write a single point as a table of one row, [[...]]."
        )
    return table


def column_names(X: Any) -> tuple[Any, ...]:
    """Return the names of a DataFrame's columns, and nothing for any other table."""
    return tuple(getattr(X, "columns", ()))


def in_order(X: Any, columns: tuple[Any, ...]) -> Any:
    """Return a DataFrame with its columns in the fitted order, and any other table as it is."""
    if not columns or column_names(X) in ((), columns):
        return X
    if missing := [name for name in columns if name not in column_names(X)]:
        raise ValueError(
            f"X lacks the fitted columns {listed(missing)}. To go by position, use X.to_numpy()."
        )
    return X[list(columns)]


def as_labels(y: ArrayLike, n: int) -> tuple[Array, tuple[Any, Any]]:
    """Return the labels as 0 and 1, and the two classes in sorted order."""
    labels = np.asarray(y)
    if labels.shape not in ((n,), (n, 1)):
        raise ValueError(f"y must have one label for each of X's {n} rows, not {labels.shape}.")
    labels = labels.ravel()
    try:
        classes = np.unique(labels).tolist()
        missing = any(c is None or c != c or c == "nan" for c in classes)
    except TypeError:  # None or NaN among strings cannot be sorted
        missing = True
    if missing:
        raise ValueError("y has missing labels (NaN or None), or mixes types. Drop those rows.")
    if len(classes) != 2:
        raise ValueError(
            f"y must hold exactly two classes, but holds {len(classes)}: {classes[:5]}. "
            "Choose the rows of two classes, or set one class against the rest."
        )
    return (labels == classes[1]).astype(float), tuple(classes)


def refuse_collinear(variances: Array, axes: Array) -> None:
    """Refuse features whose correlation matrix, with these eigenvalues and vectors, is singular."""
    null = axes[:, variances < 1e-13 * max(variances[-1], 1)]
    if columns := np.flatnonzero(np.linalg.norm(null, axis=1) > 1e-4).tolist():
        raise ValueError(
            f"Column {columns[0]} of X is constant, and so collinear with the intercept, which is "
            "added for you. Drop it."
            if len(columns) == 1
            else f"Columns {listed(columns)} of X are collinear: one is a combination of the "
            "others and a constant, so the best fit is not unique. Drop a column, or raise l2."
        )


def is_separated(Z: Array, y: Array) -> bool:
    """Say whether some boundary has no point on its wrong side, though some may lie on it.

    This is a linear program: push the signed scores up, while none is negative. Only the rows
    that an earlier answer got wrong are imposed, which keeps it small.
    """
    signed = Z * (2 * y - 1)[:, None]
    total, imposed = signed.sum(axis=0), np.zeros(len(Z), dtype=bool)
    tight = {"primal_feasibility_tolerance": 1e-10}
    while True:
        rows = signed[imposed]
        best = optimize.linprog(-total, -rows, np.zeros(len(rows)), bounds=(-1, 1), options=tight)
        if not best.success:
            return False
        margins = signed @ best.x
        wrong = np.flatnonzero((margins < -1e-10) & ~imposed)
        if not wrong.size:
            return bool(margins.max() > 1e-6)
        imposed[wrong[np.argsort(margins[wrong])[: 5 * Z.shape[1]]]] = True
