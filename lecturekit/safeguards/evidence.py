"""Say what a network's tables rule out, and when draws are too few to answer a question."""

import math
from decimal import Decimal
from typing import TypeAlias

import numpy as np

from .arguments import Array
from .tables import Assignment, Variables, describe

MAX_TERMS = 10**7
"""The most terms that an enumeration may add up: 23 variables of two states each."""

METHODS = ("rejection", "weighting")

_MAX_JOINED = 2**16  # entries in one table of `log_weight_bound`, which every estimate calls
_FEW = 10  # a standard error that rests on fewer draws than this is not to be trusted

_Factor: TypeAlias = tuple[list[str], Array]  # logarithms, and the variable along each axis


def log_weight_bound(variables: Variables, evidence: Assignment) -> tuple[float, bool]:
    """Return the largest log weight that a draw can have, and whether that is exact.

    It is -inf if the evidence is impossible. Taking the maximum over one variable at a time
    avoids enumeration. Where even that needs too large a table, the result is an upper bound.
    """
    factors = []
    for name, (axes, logs) in _factors(variables, evidence).items():
        if name in evidence:
            factors.append((axes, logs))
        elif (logs == -np.inf).any():  # a drawn variable adds no weight, but rules states out
            factors.append((axes, np.where(logs == -np.inf, -np.inf, 0.0)))
    exact = True
    for name in reversed(list(variables)):
        involved = [factor for factor in factors if name in factor[0]]
        factors = [factor for factor in factors if name not in factor[0]]
        if len(involved) > 1:
            axes = list(dict.fromkeys(axis for factor in involved for axis in factor[0]))
            if math.prod(len(variables[axis].states) for axis in axes) <= _MAX_JOINED:
                involved = [(axes, _joined(involved, axes))]
            else:
                exact = False
        for axes, logs in involved:
            factors.append(([a for a in axes if a != name], logs.max(axis=axes.index(name))))
    return float(sum(logs for _, logs in factors)), exact


def require_possible(variables: Variables, evidence: Assignment, log_bound: float) -> None:
    """Refuse evidence whose probability is bounded by zero."""
    if log_bound == -np.inf:
        raise ValueError(
            f"The evidence {describe(variables, evidence)} is impossible: the tables give it "
            "probability 0. Check the evidence, and the zeros in the tables."
        )


def max_log_weight(variables: Variables, evidence: Assignment) -> float:
    """Return the largest log weight that a draw can have, or refuse impossible evidence."""
    log_w_max, _ = log_weight_bound(variables, evidence)
    require_possible(variables, evidence, log_w_max)
    return log_w_max


def require_draws(variables: Variables, evidence: Assignment, log_w: Array, method: str) -> None:
    """Refuse to estimate from fewer than two draws of any weight, and say why they are so few."""
    if (kept := np.sum(log_w > -np.inf)) < 2:
        possible = kept or log_weight_bound(variables, evidence)[1]
        verdict = "possible, but too rare" if possible else "rare or impossible"
        raise ValueError(
            f"The evidence {describe(variables, evidence)} is {verdict}: {kept} of "
            f"{len(log_w):,} draws agreed with it, and an estimate needs two. Raise n"
            + (", or use method='weighting'." if method == "rejection" else ".")
        )


def is_determined(variables: Variables, query: Assignment, evidence: Assignment) -> bool:
    """Tell whether the zeros in the tables leave the query either certain or impossible."""

    def ruled_out(states: Assignment) -> bool:
        clash = any(evidence.get(name, state) != state for name, state in states.items())
        return clash or log_weight_bound(variables, evidence | states)[0] == -np.inf

    return ruled_out(query) or all(
        ruled_out({name: other})
        for name, state in query.items()
        for other in range(len(variables[name].states))
        if other != state
    )


def cautious_stderr(
    stderr: float, log_w: Array, log_w_max: float, true: float, false: float
) -> tuple[float, str]:
    """Return the standard error for an uncertain query, and any reason to doubt it.

    The spread of the draws says nothing of those that might have come and did not. Of them we
    know one thing: none has a log weight above `log_w_max`. `true` and `false` are the
    effective numbers of draws in which the query holds, and in which it does not.
    """
    log_total = log_w.max() + math.log(np.exp(log_w - log_w.max()).sum())
    max_weight_share = math.exp(log_w_max - np.logaddexp(log_total, log_w_max))
    kept = log_w > -np.inf
    if not (true and false):
        return max_weight_share, (
            f"The query is {'true' if true else 'false'} in all {kept.sum():,} draws that count, "
            "although the other answer is possible. The standard error shows only how far one "
            "draw with the other answer would move the estimate."
        )
    if round(min(true, false), 6) < _FEW:
        return stderr, (
            f"The query is {'true' if true < false else 'false'} in effectively only "
            f"{min(true, false):.2g} of the draws, too few to trust the standard error."
        )
    if max_weight_share > 1 / _FEW:
        return stderr, (
            f"One more draw could carry up to {max_weight_share:.0%} of all the weight, so the "
            "standard error and the effective sample size may both be too optimistic."
        )
    return stderr, ""


def to_enumerate(variables: Variables, fixed: Assignment) -> list[str]:
    """Return the ancestors of the fixed variables, unless they have too many combinations."""
    free = [name for name in _factors(variables, fixed) if name not in fixed]
    terms = math.prod(len(variables[name].states) for name in free)
    if terms > MAX_TERMS:
        raise ValueError(
            f"The network is too big to enumerate: the {len(free):,} unobserved variables that "
            f"affect this query have {Decimal(terms):.2g} combinations, and the limit is "
            f"{MAX_TERMS:,}. Use `estimate` instead."
        )
    return free


def _factors(variables: Variables, fixed: Assignment) -> dict[str, _Factor]:
    """Return the log tables of the fixed variables and their ancestors, cut to the fixed states.

    Any other variable's table would only sum to 1.
    """
    needed = set(fixed)
    for name in reversed(list(variables)):
        if name in needed:
            needed.update(variables[name].parents)
    factors = {}
    for name, variable in variables.items():
        if name in needed:
            axes = [*variable.parents, name]
            logs = variable.log_table[tuple(fixed.get(axis, slice(None)) for axis in axes)]
            factors[name] = [axis for axis in axes if axis not in fixed], logs
    return factors


def _joined(factors: list[_Factor], axes: list[str]) -> Array:
    """Multiply the factors (add their logs) for every combination of the variables in `axes`."""
    total = np.zeros([1] * len(axes))
    for own, logs in factors:
        shape = [logs.shape[own.index(axis)] if axis in own else 1 for axis in axes]
        total = total + logs.transpose(np.argsort([axes.index(a) for a in own])).reshape(shape)
    return total
