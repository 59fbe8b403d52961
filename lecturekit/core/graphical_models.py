"""Lecture 9. Ancestral sampling for Bayesian networks, and Gibbs sampling for the Ising model.

In this file a state is stored as a number: its position in its variable's list of `states`.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..safeguards import evidence as checks
from ..safeguards.arguments import Array, Seed, as_count, as_generator, as_number
from ..safeguards.messages import plus_minus, warn
from ..safeguards.spins import as_spins, as_sweeps
from ..safeguards.tables import factorisation, read_question, read_tables
from .importance import WeightedDraws, effective_sample_size, self_normalized_mean
from .monte_carlo import Estimate, sample_mean


@dataclass(frozen=True, eq=False)
class Variable:
    """A variable's `table` has an axis for each of its `parents`, and a last for its `states`."""

    states: tuple[str | int, ...]
    parents: tuple[str, ...]
    table: Array

    @property
    def log_table(self) -> Array:
        """The logarithms of the table, with -inf for what cannot happen."""
        with np.errstate(divide="ignore"):
            return np.log(self.table)

    @property
    def cdf(self) -> Array:
        """Each row's running sum. It ends at exactly 1, so rounding draws no impossible state."""
        sums = self.table.cumsum(axis=-1)
        return sums / sums[..., -1:]


Variables = Mapping[str, Variable]
"""The variables by name, each after its parents."""

Assignment = dict[str, int]
"""Some of the variables, each with the position of one of its states."""


@dataclass(frozen=True, repr=False)
class ConditionalEstimate(Estimate):
    """An estimate from `n` draws, of which `kept` have a positive weight.

    `ess` is the effective sample size, which for the `method` of rejection equals `kept`.
    """

    kept: int
    ess: float
    method: str

    def _degrees_of_freedom(self) -> float:
        return max(self.ess - 1, 1)  # for Student's t in `interval`: the ESS takes the place of n

    def __repr__(self) -> str:
        worth = f"kept {self.kept:,}" if self.method == "rejection" else f"ESS = {self.ess:,.0f}"
        return f"{plus_minus(self.value, self.stderr)} (N = {self.n:,}, {worth})"


def ancestral_step(
    variables: Variables, u: Array, fixed: Assignment
) -> tuple[dict[str, Array], Array]:
    """Turn each row of uniforms, one for each variable, into a draw of the whole network.

    A `fixed` variable is not drawn: it takes the given state, and the probability of that state
    is a factor of the draw's weight. Returns the states' positions by name, and the log weights.
    """
    x: dict[str, Array] = {}
    log_w = np.zeros(len(u))  # in logs, because a product of many probabilities underflows
    for column, (name, variable) in zip(u.T, variables.items(), strict=True):  # parents first
        # The parents' states pick a row of the table. For "wet", `row` is the two arrays
        # (sprinkler, rain), and table[row] has one row for each draw. With no parents it is ().
        row = tuple(x[parent] for parent in variable.parents)
        if name in fixed:
            x[name] = np.full(len(u), fixed[name])
            log_p = variable.log_table[..., fixed[name]]  # ln P(this state), for every row
            log_w += log_p[row]
        else:  # the inverse transform: count the values of the row's CDF that are below u
            x[name] = np.zeros(len(u), dtype=int)
            for state in range(len(variable.states) - 1):  # at the last state the CDF is 1
                x[name] += column >= variable.cdf[..., state][row]
    return x, log_w


def matches(x: dict[str, Array], assignment: Assignment) -> Array:
    """Tell which draws have every variable of the assignment in its given state."""
    return np.all([x[name] == state for name, state in assignment.items()], axis=0)


def conditioning_step(
    variables: Variables, evidence: Assignment, u: Array, method: str
) -> tuple[dict[str, Array], Array]:
    """Return a draw for each row of uniforms, and its log weight. In rejection, w is 1 or 0."""
    x, log_w = ancestral_step(variables, u, fixed=evidence if method == "weighting" else {})
    return x, np.where(matches(x, evidence), log_w, -np.inf)


def weighted_share(hit: Array, log_w: Array, method: str) -> ConditionalEstimate:
    """Return the weighted proportion of the draws in which `hit` is true.

    At least two weights must be positive.
    """
    n, kept = len(hit), log_w > -np.inf
    hit, log_w = hit.compress(kept), log_w.compress(kept)  # the same as hit[kept], log_w[kept]
    if method == "rejection":
        mean = sample_mean(hit)
    else:  # lecture 7's Σ w h / Σ w, where h is `hit`. It does not use x
        mean = self_normalized_mean(WeightedDraws(x=hit, log_w=log_w, values=hit))
    value, stderr, ess = mean.value, mean.stderr, effective_sample_size(log_w)
    if hit.all():  # the weights' sum is 1 only up to rounding
        value, stderr = 1.0, 0.0
    return ConditionalEstimate(min(value, 1.0), stderr, n, len(hit), ess, method)


def log_probability(variables: Variables, fixed: Assignment) -> float:
    """Return ln P(the fixed states), by summing the joint distribution over the other variables.

    Only the fixed variables and their ancestors (their parents, the parents of those, and so on)
    matter, since every other table sums to 1.
    """
    free = checks.to_enumerate(variables, fixed)  # the names of the ancestors that are not fixed
    # Each free variable has its states along an axis of its own, so x holds every combination.
    # For two variables, np.ix_ gives shapes (2, 1) and (1, 2), and their sum has shape (2, 2).
    axes = np.ix_(*(range(len(variables[name].states)) for name in free))
    x = dict(zip(free, axes, strict=True)) | fixed
    log_joint = np.zeros(())
    for name in x:  # the joint probability is the product of one entry from each table
        row = tuple(x[parent] for parent in variables[name].parents)
        log_joint = log_joint + variables[name].log_table[*row, x[name]]
    return float(special.logsumexp(log_joint))  # ln Σ exp(log_joint), without underflow


def conditional_probability(variables: Variables, query: Assignment, evidence: Assignment) -> float:
    """Return P(query and evidence) / P(evidence), each as a sum over the joint distribution."""
    log_denominator = log_probability(variables, evidence)
    checks.require_possible(variables, evidence, log_denominator)
    if any(evidence.get(name, state) != state for name, state in query.items()):
        return 0.0  # the query contradicts the evidence
    log_numerator = log_probability(variables, evidence | query)
    return min(1.0, math.exp(log_numerator - log_denominator))


class Network:
    """A directed graphical model (Bayesian network) of discrete variables.

    Parameters
    ----------
    tables
        One table for each variable, in any order. A variable without parents has its name as
        the heading, and one row: a dict from its two or more states to their probabilities.
        With parents the heading is ``"name | parent, parent"``, and the table is a dict from
        the parents' states (a tuple, if there are several) to a row. States are strings,
        integers or booleans.

    Raises
    ------
    ValueError
        For a cycle, an unknown name or state, a missing row, or a row that does not sum to 1.

    Notes
    -----
    If a dict repeats a key, Python keeps only the last. That cannot be detected.

    Examples
    --------
    >>> garden = Network({
    ...     "rain": {"yes": 0.2, "no": 0.8},
    ...     "grass | rain": {"yes": {"wet": 0.9, "dry": 0.1}, "no": {"wet": 0.1, "dry": 0.9}},
    ... })
    >>> garden
    Network: P(rain) P(grass | rain)
    >>> garden.sample(3, rng=2)["grass"].tolist()
    ['dry', 'wet', 'dry']
    >>> round(garden.exact({"rain": "yes"}, given={"grass": "wet"}), 4)
    0.6923
    >>> garden.estimate({"rain": "yes"}, 1000, given={"grass": "wet"}, rng=0)
    0.696 ± 0.017 (N = 1,000, ESS = 399)
    """

    def __init__(self, tables: Mapping[str, Mapping[Any, Any]]) -> None:
        self._variables = read_tables(tables, Variable)  # checks them, and puts parents first

    def sample(self, n: int, *, rng: Seed = None) -> dict[str, Array]:
        """Draw the whole network n times, ancestrally. Return an array of states for each name."""
        x, _ = ancestral_step(self._variables, self._uniforms(n, rng, least=1), fixed={})
        return {name: np.array(v.states)[x[name]] for name, v in self._variables.items()}

    def exact(self, query: Mapping[str, Any], *, given: Mapping[str, Any] | None = None) -> float:
        """Return the probability of the query given the evidence, by enumeration.

        `query` and `given` are as for `estimate`. Impossible evidence is refused, and so is a
        sum of over 1e7 terms. The sum is only over the ancestors of the named variables.
        """
        wanted, evidence = read_question(self._variables, query, given)  # as two Assignments
        checks.max_log_weight(self._variables, evidence)  # only to refuse impossible evidence
        return conditional_probability(self._variables, wanted, evidence)

    def estimate(
        self,
        query: Mapping[str, Any],
        n: int,
        *,
        given: Mapping[str, Any] | None = None,
        method: str = "weighting",
        rng: Seed = None,
    ) -> ConditionalEstimate:
        """Estimate the probability of the query given the evidence, from n draws.

        Parameters
        ----------
        query
            A dict from names to states. The event is that all of them hold.
        n
            How many draws to make, counting those that are rejected.
        given
            The evidence, in the same form as the query.
        method
            "rejection" accepts the draws that match the evidence. "weighting" (likelihood
            weighting) sets the observed variables, and weights each draw by their likelihood.
        rng
            A seed or a generator.

        Returns
        -------
        Estimate
            With `kept`, the number of positive weights, and `ess`, the effective sample size.
            If the draws all agree on a query that is not certain, `stderr` is not 0. It is the
            distance by which one draw with the opposite result could move the estimate.

        Raises
        ------
        ValueError
            If the evidence is impossible, or so rare that fewer than two draws have a positive
            weight. The message says which, unless the network is too complex to decide this.

        Warns
        -----
        RuntimeWarning
            If the query is true, or false, in effectively fewer than ten draws; or if one more
            draw could have more than a tenth of the total weight.
        """
        if method not in checks.METHODS:
            raise ValueError(f"method must be 'rejection' or 'weighting', not {method!r}.")
        variables = self._variables
        wanted, evidence = read_question(variables, query, given)  # as two Assignments
        # The largest log weight that a draw can have. This also refuses impossible evidence.
        log_w_max = checks.max_log_weight(variables, evidence)
        if method == "rejection":
            log_w_max = 0.0  # an accepted draw has weight 1

        # Draw the network, weight each draw by the evidence, and test the query in each draw.
        x, log_w = conditioning_step(variables, evidence, self._uniforms(n, rng, least=2), method)
        checks.require_draws(variables, evidence, log_w, method)  # at least two positive weights
        hit = matches(x, wanted)
        estimate = weighted_share(hit, log_w, method)

        # A standard error of 0 is right only if the tables make the query certain or impossible.
        if estimate.stderr == 0 and checks.is_determined(variables, wanted, evidence):
            return estimate
        # If all the draws agree, replace the standard error of 0, as described under "Returns".
        # Otherwise it is unchanged. `doubt` is the text of a warning (see "Warns"), or is empty.
        sizes = effective_sample_size(log_w[hit]), effective_sample_size(log_w[~hit])
        stderr, doubt = checks.cautious_stderr(estimate.stderr, log_w, log_w_max, *sizes)
        if doubt:
            warn(f"{doubt} Raise n.")
        return replace(estimate, stderr=stderr)

    def _uniforms(self, n: int, rng: Seed, least: int) -> Array:
        """Check that n is at least `least`. Return n rows of uniforms, one for each variable."""
        width = len(self._variables)
        return as_generator(rng).random((as_count(n, least=least, width=width), width))

    def __repr__(self) -> str:
        return f"Network: {factorisation(self._variables)}"


def gibbs_sweep(spins: Array, coupling: float, u: Array) -> Array:
    """Redraw every spin once, each with its own uniform. The last two axes are the grid.

    Squares of one colour on a chessboard are never neighbours, so redrawing all of them at once
    is the same as redrawing them in turn. This is not true of the whole grid.
    """
    # The full conditional P(+1), for each sum of the neighbours, from -4 to 4.
    # expit(z) is 1 / (1 + exp(-z)).
    p_up = special.expit([2 * total * coupling for total in range(-4, 5)])
    black = np.add.outer(np.arange(spins.shape[-2]), np.arange(spins.shape[-1])) % 2 == 0
    for colour in (black, ~black):
        total = np.zeros_like(spins)  # of the neighbours above, below, left and right
        total[..., 1:, :] += spins[..., :-1, :]
        total[..., :-1, :] += spins[..., 1:, :]
        total[..., 1:] += spins[..., :-1]
        total[..., :-1] += spins[..., 1:]
        up = u < p_up.take(total + 4)  # entry 0 of p_up is for a total of -4
        spins = np.where(colour, 2 * up.astype(np.int8) - 1, spins)
    return spins


def gibbs_ising(
    size: int,
    coupling: float,
    n: int,
    *,
    sweeps: int,
    start: ArrayLike | None = None,
    rng: Seed = None,
) -> Array:
    """Run n independent Gibbs chains on an Ising grid, and return the last grid of each.

    The target is proportional to exp(coupling × the sum of x_i x_j over neighbouring pairs),
    for spins of +1 or -1. Squares on opposite edges of the grid are not neighbours.

    Parameters
    ----------
    size
        The grid has size × size spins.
    coupling
        β. Neighbours tend to agree if it is positive, and to differ if it is negative.
    n
        How many chains to run.
    sweeps
        How many times every spin is redrawn. n × size² × sweeps may be at most 1e9.
    start
        1 or -1 for every spin, or a grid, or n grids to continue from. By default, random signs.
    rng
        A seed or a generator.

    Returns
    -------
    ndarray
        Integers of shape (n, size, size).

    Notes
    -----
    The grids are independent, so `estimate_mean` gives a valid standard error. But they follow
    the target only in the limit of many sweeps. This function cannot detect that there were too
    few sweeps, so compare runs from different starts. Above a coupling of about 0.44, a large
    grid can need far more sweeps than any computer can run.

    Examples
    --------
    >>> grids = gibbs_ising(3, 0.4, 1000, sweeps=20, rng=0)
    >>> grids.shape, np.unique(grids).tolist()
    ((1000, 3, 3), [-1, 1])
    """
    size = as_count(size, "size")
    coupling = as_number(coupling, "coupling")
    shape = (as_count(n, width=size**2), size, size)
    sweeps = as_sweeps(sweeps, math.prod(shape))
    rng = as_generator(rng)

    spins = as_spins(start, shape, rng)  # the n starting grids, with one byte for each spin
    for _ in range(sweeps):
        spins = gibbs_sweep(spins, coupling, rng.random(shape))
    return spins.astype(int)  # so that a caller's sums and products do not overflow
