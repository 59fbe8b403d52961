"""Lecture 13. Propose y near x, and move there with probability min(1, f(y) / f(x)).

The walk and the sampler come first, then estimates from the chains, and then the diagnostics.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..safeguards import chains
from ..safeguards.arguments import Array, Function, Seed, as_generator
from ..safeguards.messages import plus_minus
from ..safeguards.progress import BLOCK, progress
from .monte_carlo import Estimate, sample_mean


def metropolis_walk(
    log_f: Function, x: Array, moves: Iterable[tuple[Array, Array]]
) -> Iterator[tuple[Array, Array]]:
    """Yield the chains' states, and which of them accepted, after each pair (jump, u) of `moves`.

    `x`, `jump` and the uniforms `u` have a row for each chain.
    """
    log_f_x = log_f(x)
    for jump, u in moves:
        y = x + jump  # propose. The jump is symmetric, so the Hastings ratio is 1
        log_f_y = log_f(y)
        accepted = np.log(u) < log_f_y - log_f_x  # u < f(y) / f(x), in logarithms
        # The other chains stay, and repeat their state. (.T puts the chains on the last axis.)
        x = np.where(accepted, y.T, x.T).T
        log_f_x = np.where(accepted, log_f_y, log_f_x)
        yield x, accepted


def metropolis(
    log_density: Any,
    starts: ArrayLike,
    n: int,
    *,
    step: ArrayLike = 1.0,
    warmup: int = 0,
    rng: Seed = None,
) -> "Chains":
    """Run a random-walk Metropolis chain from each start.

    Parameters
    ----------
    log_density
        A function that returns ln f, up to a constant, and -inf outside the support. It may be
        written for one point or for an array of them. A continuous SciPy distribution also works.
    starts
        A number for each chain, or in d dimensions a row of d numbers for each. So ``[0, 1]``
        is two chains on a line, and ``[[0, 1]]`` is one in the plane. Use several, far apart.
        A flat list is refused if the function would also take it as one point.
    n
        The number of states to keep from each chain: at least 4, and at most 1e8 numbers in all.
        A slow call shows its progress.
    step
        The standard deviation of the normal proposal: a number, or one for each coordinate.
        Try 2.4/√d times the standard deviation of the target.
    warmup
        The number of steps to take and discard first (burn-in). They do not tune the step size.
    rng
        A seed or a generator.

    Raises
    ------
    ValueError
        If a start is outside the support, or the log density is NaN or +inf at a proposal.

    Warns
    -----
    RuntimeWarning
        If a chain never moves, or any coordinate has a split R-hat over 1.05 (for its value or
        its distance from the median) or an effective sample size below 100. Also if it has heavy
        tails that the chains have seldom visited.

    Notes
    -----
    A mode that no chain visits cannot be detected. If you pass a bounded density in place of its
    logarithm, the mistake is detected only when nearly every proposal is accepted.

    Examples
    --------
    >>> run = metropolis(lambda x: -x**2 / 2, [-3, 3], 2000, step=2.4, warmup=100, rng=0)
    >>> run
    2 chains of 2,000 steps in 1 dimension (acceptance 0.429)
    >>> run.estimate(lambda x: x**2)
    0.948 ± 0.038 (N = 4,000, ESS = 1,047, R-hat = 1.002)
    """
    # Check the arguments. Then x has a start in each row, and log_f gives ln f for each row.
    log_f, x = chains.as_chains(log_density, starts)
    rng = as_generator(rng)
    s = chains.as_step(step, x)
    n, warmup = chains.as_lengths(n, warmup, x)

    moves = ((s * z, u) for z, u in random_numbers(rng, x, warmup + n))  # the jump is s z
    samples, (accepts,) = keep_states(metropolis_walk(log_f, x, moves), x, n, warmup)

    diagnose(samples, chains.WALK_ADVICE)  # gives the warnings that are listed above
    return Chains(samples, accepts / (len(x) * n))


def random_numbers(rng: np.random.Generator, x: Array, steps: int) -> Iterator[tuple[Array, Array]]:
    """Yield for each step some standard normals in the shape of x, and a uniform for each chain."""
    block = min(max(BLOCK // x.size, 1), 256)  # drawing for many steps at once is faster
    for done in range(0, steps, block):
        z, u = rng.standard_normal((block, *x.shape)), rng.random((block, len(x)))
        yield from zip(z[: steps - done], u, strict=False)  # the last block may be too long


def keep_states(
    walk: Iterable[tuple[Array, ...]], x: Array, n: int, warmup: int
) -> tuple[Array, list[int]]:
    """Discard the warm-up of a walk from x, and return its next n states.

    Each step of `walk` yields the states, and then some *events*. An event is an array with True
    or False for each chain, such as `accepted`. The second result is a list: for each event, the
    number of times that it was True after the warm-up.
    """
    samples = np.empty((len(x), n, *x.shape[1:]))
    # A proposal may overflow, and is then rejected. So NumPy need not warn of that.
    with progress(f"Step {{:,}} of {warmup + n:,}") as tick, np.errstate(all="ignore"):
        for t, (state, *events) in enumerate(walk, start=-warmup):
            if t == 0:  # the warm-up is over
                counts = [0] * len(events)
            if t >= 0:
                samples[:, t] = state
                for i, event in enumerate(events):
                    counts[i] += int(np.count_nonzero(event))
            tick()  # count this step in the progress message
    return samples, counts


@dataclass(frozen=True, repr=False)
class ChainEstimate(Estimate):
    """An estimate from `n` dependent draws, with the `ess` and split `r_hat` of the values of h."""

    ess: float
    r_hat: float

    def _degrees_of_freedom(self) -> float:
        return max(self.ess - 1, 1)  # for Student's t in `interval`: the ESS takes the place of n

    def __repr__(self) -> str:
        checks = f"ESS = {self.ess:,.0f}, R-hat = {self.r_hat:#.4g}"
        return f"{plus_minus(self.value, self.stderr)} (N = {self.n:,}, {checks})"


@dataclass(frozen=True, eq=False, repr=False)
class Chains:
    """The kept `samples`, of shape (chains, n) or (chains, n, d), and their `acceptance_rate`."""

    samples: Array
    acceptance_rate: float

    def estimate(self, h: Function | None = None) -> ChainEstimate:
        """Estimate E[h(X)] from all the chains, with a standard error that allows for dependence.

        `h` gives one number for each point. In one dimension it may be left out, for E[X].
        This gives the warnings of `metropolis` for the values of h. It also warns if the standard
        error is 0.
        """
        values = chains.along_chains(h, self.samples)  # h at every state, a chain in each row
        plain = sample_mean(values.ravel())  # its standard error is that of independent draws
        ess, r_hat = effective_sample_size(values), split_r_hat(values)
        stderr = plain.stderr * math.sqrt(plain.n / ess)  # √τ times as large
        chains.diagnose_estimate(values, stderr, ess, r_hat)  # gives the warnings
        return ChainEstimate(plain.value, stderr, plain.n, ess, r_hat)

    def __repr__(self) -> str:
        count, n, d = np.atleast_3d(self.samples).shape
        runs = "1 chain" if count == 1 else f"{count:,} chains"
        space = "1 dimension" if d == 1 else f"{d} dimensions"
        return f"{runs} of {n:,} steps in {space} ({self._remark()})"

    def _remark(self) -> str:
        """Return the end of the printed summary. Lecture 14's samplers add to it."""
        return f"acceptance {self.acceptance_rate:.3f}"


def diagnose(samples: Array, if_most_accepted: str) -> None:
    """Warn if the worst coordinate has mixed badly. Add this advice if few moves were rejected."""
    coordinates = np.moveaxis(np.atleast_3d(samples), 2, 0).copy()  # each is (chains, n)
    # R-hat compares means. To compare spreads too, we apply it to the distances from the median.
    distances = abs(coordinates - np.median(coordinates, axis=(1, 2), keepdims=True))
    r_hat = max(map(split_r_hat, [*coordinates, *distances]))
    ess = min(map(effective_sample_size, coordinates))
    # A chain visits a heavy tail seldom, and then stays long. So for such a coordinate, we also
    # find the ESS of the distances. The warning asks for more of this one.
    heavy = distances[chains.have_heavy_tails(distances)]
    tail_ess = min(map(effective_sample_size, heavy), default=np.inf)
    chains.warn_if_unconverged(samples, ess, r_hat, tail_ess, if_most_accepted)


def in_halves(values: ArrayLike) -> Array:
    """Put each half of each chain (row) in a row of its own."""
    x = chains.as_rows(values)  # it rescales them, which changes neither R-hat nor ρ
    half = x.shape[1] // 2
    return np.vstack([x[:, :half], x[:, -half:]])


def within_and_total(halves: Array) -> tuple[float, float]:
    """Return W, the variance within a row, and V, which adds the variance between their means."""
    W, n = halves.var(axis=1, ddof=1).mean(), halves.shape[1]
    return W, W * (n - 1) / n + halves.mean(axis=1).var(ddof=1)


def split_r_hat(values: ArrayLike) -> float:
    """Return the Gelman–Rubin statistic √(V/W) for the halves of the chains (rows).

    It is near 1 if all the halves agree.

    >>> round(split_r_hat([[0, 1, 0, 1], [5, 6, 5, 6]]), 2)
    4.14
    """
    W, V = within_and_total(in_halves(values))
    # If W = 0, every half is constant. The halves then disagree if V > 0, and agree if V = 0.
    return math.sqrt(V / W) if W else math.inf if V else 1.0


def lagged_product_sums(d: Array) -> Array:
    """Return the sum of d[t] d[t + k] over t, for each row of d and every lag k.

    A loop over k gives the same result. The fast Fourier transform, which you need not know, is
    much faster. Its length of 2n makes sure that no product pairs a row's end with its start.

    >>> lagged_product_sums(np.array([[1, 2, 3]])).round(6)
    array([[14.,  8.,  3.]])
    """
    n = d.shape[1]
    return np.fft.irfft(abs(np.fft.rfft(d, 2 * n)) ** 2)[:, :n]


def autocorrelation(values: ArrayLike) -> Array:
    """Return ρ at lags 0, 1, ... for chains (rows). If the chains disagree, ρ stays above 0."""
    halves = in_halves(values)  # as for R-hat, each half of a chain counts as a chain
    W, V = within_and_total(halves)
    n = halves.shape[1]
    d = halves - halves.mean(axis=1, keepdims=True)
    # The lecture divides by n − k. Dividing by n shrinks the noisy estimates at large lags.
    covariance = lagged_product_sums(d).mean(axis=0) / n
    # The lecture's ρ is covariance / variance. But subtracting each half's own mean has removed the
    # variance between the halves, V − W, so we add that back. For example, two chains that stay
    # near −3 and 3 have a covariance near 0, and should have ρ near 1.
    between = V - W
    return np.append(1, (covariance[1:] + between) / V) if V else np.ones(n)


def effective_sample_size(values: ArrayLike) -> float:
    """Return N/τ for chains (rows), where τ = 1 + 2 (ρ₁ + ρ₂ + ...).

    τ is the integrated autocorrelation time.

    >>> twice = np.repeat(np.random.default_rng(0).random(50_000), 2)
    >>> round(effective_sample_size(twice) / len(twice), 1)
    0.5
    """
    rho, N = autocorrelation(values), np.size(values)
    # At large lags the estimates are only noise. For a reversible chain, the true sums ρ₀ + ρ₁,
    # ρ₂ + ρ₃, ... are positive and decreasing. So force the estimated sums to decrease, and stop
    # when they reach zero (Geyer's rule).
    pairs = np.minimum.accumulate(rho[:-1:2] + rho[1::2]).clip(min=0)
    tau = 2 * pairs.sum() - 1  # since ρ₀ = 1
    # Noise can make τ zero or negative. So we limit the ESS to N log₁₀ N, which is a convention.
    return float(N / max(tau, 1 / math.log10(N)))
