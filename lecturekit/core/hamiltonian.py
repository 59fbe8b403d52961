"""Lecture 14. Use the gradient of ln f to choose where a Markov chain goes next.

A step of each method comes first, and then the two samplers. They share three things with lecture
13: `random_numbers` yields normals and a uniform for each step, `keep_states` discards the warm-up
and counts events, and `diagnose` warns if R-hat or the effective sample size is bad.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..safeguards import chains, gradients
from ..safeguards.arguments import Array, Function, Seed, as_count, as_generator
from .metropolis import ChainEstimate, Chains, diagnose, keep_states, random_numbers

DIVERGENCE = 1000
"""A trajectory is divergent if its energy rises by more than this, or is no longer a number."""


def langevin_step(gradient: Function, x: Array, epsilon: Any, z: Array) -> Array:
    """Take a step of gradient ascent on ln f, and add the standard normal noise z."""
    return x + epsilon**2 / 2 * gradient(x) + epsilon * z


def leapfrog(
    gradient: Function, x: Array, p: Array, epsilon: Any, steps: int
) -> Iterator[tuple[Array, Array]]:
    """Yield the position x and the momentum p after each leapfrog step of size epsilon."""
    force, half = gradient(x), epsilon / 2
    for _ in range(steps):
        p = p + half * force  # half a step for the momentum
        x = x + epsilon * p  # a whole step for the position
        force = gradient(x)
        p = p + half * force  # the other half, with the force at the new position
        yield x, p


def kinetic_energy(p: Array) -> Array:
    """Return |p|² / 2 for each chain (row)."""
    rows = p.reshape(len(p), -1)
    return np.vecdot(rows, rows) / 2


def hamiltonian_walk(
    log_f: Function, gradient: Function, x: Array, steps: int, moves: Iterable[tuple[Any, ...]]
) -> Iterator[tuple[Array, Array, Array]]:
    """Yield the chains' states, which of them accepted, and which diverged, after each move.

    A move is (p, epsilon, u): a new momentum, a step size and a uniform number for each chain.
    With one leapfrog step, this is the Metropolis-adjusted Langevin algorithm.
    """
    log_f_x = log_f(x)
    for p, epsilon, u in moves:
        with np.errstate(all="ignore"):  # a divergent trajectory may overflow
            *_, (y, p_end) = leapfrog(gradient, x, p, epsilon, steps)  # propose its last point
            log_f_y = log_f(y)
            # The energy is H = -ln f + |p|² / 2. An exact trajectory would not change it.
            delta_H = (kinetic_energy(p_end) - log_f_y) - (kinetic_energy(p) - log_f_x)
            delta_H[np.isnan(delta_H)] = np.inf  # so that such a proposal is rejected
            accepted = u < np.exp(-delta_H)  # that is, with probability min(1, exp(-ΔH))
        # The others stay, and their state counts again. (.T puts the chains on the last axis.)
        x = np.where(accepted, y.T, x.T).T
        log_f_x = np.where(accepted, log_f_y, log_f_x)
        yield x, accepted, delta_H > DIVERGENCE


def hamiltonian(
    log_density: Any,
    gradient: Function,
    starts: ArrayLike,
    n: int,
    *,
    step: ArrayLike,
    leapfrog_steps: int,
    warmup: int = 0,
    rng: Seed = None,
) -> "HamiltonianChains":
    """Run a Hamiltonian Monte Carlo chain from each start.

    Parameters
    ----------
    log_density, starts, n, warmup, rng
        As for `metropolis`. One step of a chain is one whole trajectory.
    gradient
        A function that returns the gradient of ln f, in the shape of its argument. It may be
        written for one point or for an array of them.
    step
        The leapfrog step size ε: a number, or one for each coordinate. Each trajectory changes it
        at random by up to 20%, so that the trajectories cannot all return to their starting
        points. It must therefore be less than 1.6 times the target's smallest standard deviation.
        In many dimensions it must be smaller: reduce it until about 80% are accepted.
    leapfrog_steps
        The number of steps in a trajectory. Choose it so that its product with `step` is about
        the target's largest standard deviation, or a little more.

    Raises
    ------
    ValueError
        If a start is outside the support, or the gradient there is not finite or has the wrong
        shape. A trajectory that overflows, ends outside the support or makes a factorisation fail
        is no error: it is rejected, and counted as a divergence.

    Warns
    -----
    RuntimeWarning
        If the gradient disagrees with finite differences of the log density, if a trajectory
        after the warm-up diverges, or for the same reasons as `metropolis`.

    Notes
    -----
    A trajectory evaluates the gradient at its start too, so ``leapfrog_steps + 1`` times in all.
    The gradient is checked at a few points, near the starts and along the chains, in up to 200
    coordinates. A mode that no chain visits cannot be detected.

    Examples
    --------
    >>> run = hamiltonian(
    ...     lambda x: -x**2 / 2, lambda x: -x, [-3, 3], 1000, step=0.5, leapfrog_steps=3, rng=0
    ... )
    >>> run
    2 chains of 1,000 steps in 1 dimension (acceptance 0.975, divergences 0)
    >>> run.estimate(lambda x: x**2)
    1.023 ± 0.034 (N = 2,000, ESS = 1,784, R-hat = 1.000)
    """
    # Check the input. After this, x has one row for each chain, and both functions take all rows.
    log_f, gradient, x = gradients.as_chains(log_density, gradient, starts)
    rng = as_generator(rng)
    step = chains.as_step(step, x)
    # Check that this is a count, and that a trajectory fits in memory: each step holds x and p.
    steps = as_count(leapfrog_steps, "leapfrog_steps", width=2 * x.size)
    n, warmup = chains.as_lengths(n, warmup, x)
    # Warn if the gradient disagrees with finite differences of ln f near the starts.
    looks_right = gradients.check_gradient(log_f, gradient, gradients.near(x, step), step)

    def moves() -> Iterator[tuple[Array, Array, Array]]:
        for p, u in random_numbers(rng, x, warmup + n):
            yield p, step * rng.uniform(0.8, 1.2), u  # change the step size a little each time

    walk = hamiltonian_walk(log_f, gradient, x, steps, moves())
    # Discard the warm-up. Keep the next n states, and count their acceptances and divergences.
    samples, (accepts, divergences) = keep_states(walk, x, n, warmup)

    if looks_right:  # compare again, at some states that the chains visited
        gradients.check_gradient(log_f, gradient, gradients.visited(samples), step)
    gradients.warn_of_divergences(divergences, len(x) * n)
    diagnose(samples, if_most_accepted="try a larger step, or more leapfrog_steps.")
    return HamiltonianChains(samples, accepts / (len(x) * n), divergences)


def langevin(
    gradient: Function,
    starts: ArrayLike,
    n: int,
    *,
    step: ArrayLike,
    warmup: int = 0,
    rng: Seed = None,
) -> "LangevinChains":
    """Run the unadjusted Langevin algorithm from each start: x ← x + (ε²/2) ∇ln f(x) + εz.

    No move is rejected, so the draws are **not exact**. On N(0, 1) their variance is
    1/(1 − ε²/4). For exact draws, use `hamiltonian`. With ``leapfrog_steps=1`` it makes moves
    of this kind, and adds a Metropolis test.

    Parameters
    ----------
    gradient, starts, n, warmup, rng
        As for `hamiltonian`.
    step
        The step size ε: a number, or one for each coordinate. To see how large the bias is,
        halve the step, run four times as long, and compare the results.

    Raises
    ------
    ValueError
        If a chain overflows, or comes to a point where the gradient is not finite.

    Warns
    -----
    RuntimeWarning
        If the step is so large that the variance in some direction is over 1.6 times too large,
        or for the same reasons as `metropolis`.

    Notes
    -----
    Without the log density, a wrong gradient cannot be detected. Nor can a chain that has left
    the support, if the gradient's formula still gives a number there.

    Examples
    --------
    >>> run = langevin(lambda x: -x, [-3, 3], 5000, step=1.0, warmup=100, rng=0)
    >>> run
    2 chains of 5,000 steps in 1 dimension (unadjusted, so the draws are biased)
    >>> run.estimate(lambda x: x**2)  # near 4/3, and not near 1
    1.335 ± 0.024 (N = 10,000, ESS = 6,105, R-hat = 0.9999), and an unknown bias
    """
    # Check the input. After this, x has one row for each chain, and the gradient takes all rows.
    x = chains.as_starts(starts)
    chains.refuse_if_ambiguous(gradient, x, is_gradient=True)
    gradient = gradients.as_gradient(gradient, x)
    rng = as_generator(rng)
    epsilon = chains.as_step(step, x)
    n, warmup = chains.as_lengths(n, warmup, x)

    def walk(x: Array) -> Iterator[tuple[Array]]:
        for z, _ in random_numbers(rng, x, warmup + n):
            y = langevin_step(gradient, x, epsilon, z)
            gradients.require_finite_move(x, y)
            x = y
            yield (x,)  # only the states, because there are no acceptances to count

    samples, _ = keep_states(walk(x), x, n, warmup)  # discard the warm-up, and keep n states

    diagnose(samples, if_most_accepted="")  # it accepts every move, so that says nothing
    gradients.warn_if_overshooting(samples, epsilon)  # if ε is too large for some direction
    return LangevinChains(samples, acceptance_rate=1.0)


@dataclass(frozen=True, eq=False, repr=False)
class HamiltonianChains(Chains):
    """Chains, with the number of `divergences` among the trajectories after the warm-up."""

    divergences: int

    def _remark(self) -> str:
        """Return the text that is printed in brackets after the size of the run."""
        return f"{super()._remark()}, divergences {self.divergences:,}"


@dataclass(frozen=True, eq=False, repr=False)
class LangevinChains(Chains):
    """Chains that accept every move. Their draws have a bias, which no standard error includes."""

    def _remark(self) -> str:
        return "unadjusted, so the draws are biased"

    def estimate(self, h: Function | None = None) -> ChainEstimate:
        """Estimate E[h(X)] as other chains do. The result says that it is biased."""
        fields = vars(super().estimate(h))  # those of the ordinary estimate, by name
        return BiasedEstimate(**fields)


class BiasedEstimate(ChainEstimate):
    """An estimate whose error also has a bias, which its standard error leaves out."""

    def __repr__(self) -> str:
        return f"{super().__repr__()}, and an unknown bias"
