"""The methods of the Judge that test random results: samplers and estimators."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ...safeguards.arguments import Array, Function
from ...safeguards.distributions import as_distribution
from . import statistics
from .statistics import LEVEL, Evidence
from .supervision import Counting, Uniforms

if TYPE_CHECKING:
    from .judge import Judge

_CALLS = 5  # a sampler's draws come from several calls, so that a reused seed shows
_SAME_EVERY_TIME = (
    "Different generators gave the same result. Does it depend on the draws at all? Take them "
    "from the `rng` that is passed in, and do not make or seed another."
)
_FIRST_DRAWS = "The later draws of a call look right, but the first does not. Over many calls:"


def draws(
    self: "Judge",
    *args: Any,
    n: int = 50_000,
    shape: tuple[int, ...] = (),
    uniforms_only: bool = False,
    pick: Function | None = None,
) -> Array:
    """Return draws of this shape from ``answer(*args, n, rng)``, for `fit` to test.

    There are n of them, or from a slow answer as few as 2,000. If the answer returns more
    than its draws, ``pick(result, n)`` takes them out.
    """

    def some(size: int, rng: np.random.Generator) -> Array:
        result = self.call(*args, size, rng)
        return self.numbers(pick(result, size) if pick else result, (size, *shape))

    # A sampler that makes a fixed number of proposals comes up short only now and then.
    sizes = [7] + [1] * self.scaled(150, least=30)
    firsts = [some(size, self.rng(uniforms_only=uniforms_only))[0] for size in sizes]
    _require_reproducible(self, lambda rng: some(50, rng), uniforms_only)
    size = self.scaled(n, least=2000) // _CALLS
    calls = [some(size, self.rng(uniforms_only=uniforms_only)) for _ in range(_CALLS)]
    self.require(not np.array_equal(calls[0], calls[1]), _SAME_EVERY_TIME)
    self.last_call.times = _CALLS
    draws = np.concatenate(calls)
    self._first_draws = draws, np.array(firsts)
    return draws


def fit(
    self: "Judge", x: Array, dist: Any, *, mistakes: Mapping[str, Any] | None = None, what: str = ""
) -> None:
    """Require `x` to be independent draws from `dist`. This spends 12 tests.

    `what` names the values, if they are a function of the draws: "The first coordinate".
    """
    dist = as_distribution(dist, univariate=True)
    evidence, lead = Evidence(x, dist), f"{what}: " if what else ""

    def fits(other: Any) -> bool:
        u = statistics.to_uniform(x, as_distribution(other), self.rng())
        return min(finding.p for finding in statistics.fit(x, u)) > 1e-5

    low, high = dist.support
    outside = (x < low - 1e-7 * (1 + abs(low))) | (x > high + 1e-7 * (1 + abs(high)))
    if dist.discrete:
        outside |= dist.logpdf(x) == -np.inf
    if outside.any():
        message = f"{lead}{100 * outside.mean():.3g}% of the draws are impossible, "
        message += f"such as {x[outside][0]:.9g}."
        message += (
            f" The distribution's support is [{low:g}, {high:g}]." if not dist.discrete else ""
        )
        self.fail(f"{message}\n{self.diagnose(mistakes, fits)}".strip(), evidence)

    u = statistics.to_uniform(x, dist, self.rng())
    repeats = statistics.repeats(x, dist)
    findings = list(statistics.fit(x, u))
    draws, firsts = self._first_draws
    if x is draws and min(finding.p for finding in findings) >= 2 * LEVEL:
        first = statistics.whole_cdf(firsts, statistics.to_uniform(firsts, dist, self.rng()))
        first = replace(first, message=f"{_FIRST_DRAWS} {first.message}")
        findings[0] = statistics.either(findings[0], first)
        if first.p < LEVEL:
            mistakes, evidence = None, Evidence(firsts, dist)
    self._weigh(findings, lead, lambda: self.diagnose(mistakes, fits), evidence)
    self.require(
        repeats < 0.02,  # even float32 draws repeat less than this
        f"{lead}{repeats:.0%} of the draws repeat another. Each needs fresh random numbers.",
    )
    rows = u[: len(u) // _CALLS * _CALLS].reshape(_CALLS, -1)
    self._weigh(list(statistics.independence(rows)), lead)


def sampler(
    self: "Judge",
    dist: Any,
    *args: Any,
    n: int = 50_000,
    uniforms_only: bool = False,
    mistakes: Mapping[str, Any] | None = None,
) -> None:
    """Require ``answer(*args, n, rng)`` to return n independent draws from `dist`."""
    self.fit(self.draws(*args, n=n, uniforms_only=uniforms_only), dist, mistakes=mistakes)


def estimator(
    self: "Judge",
    exact: float,
    *args: Any,
    n: int,
    sd: float,
    runs: int = 200,
    uniforms_only: bool = False,
    mistakes: Mapping[str, float] | None = None,
    too_noisy: str = "",
    pick: Function | None = None,
) -> None:
    """Require ``answer(*args, n, rng)`` to be unbiased, with standard deviation at most `sd`.

    This spends two tests. They take the estimates to be nearly normal, so choose an n at
    which they are, and an `sd` that every acceptable method meets. `too_noisy` is the hint
    for an answer that exceeds it. A slow answer gets fewer `runs`, down to 30. If the answer
    returns more than its estimate, ``pick(result)`` takes that out.
    """
    estimate = partial(_estimate, self, args, pick)
    _require_reproducible(self, partial(estimate, n), uniforms_only)
    runs = self.scaled(runs, least=30)
    estimates = np.array([estimate(n, self.rng(uniforms_only=uniforms_only)) for _ in range(runs)])
    self.require(np.ptp(estimates) > 0, _SAME_EVERY_TIME)

    def hint() -> str:
        return self.diagnose(mistakes, lambda value: statistics.bias(estimates, value).p > 1e-5)

    evidence = Evidence(estimates, exact)
    self._weigh([statistics.bias(estimates, exact)], "", hint, evidence)
    self._weigh([statistics.spread(estimates, sd)], "", lambda: too_noisy, evidence)
    # Estimates can tie by chance, but not twenty times in a row.
    for seed in self._seeds.spawn(20):
        one, two = (estimate(size, np.random.default_rng(seed)) for size in (n, 2 * n))
        if one != two:
            return
    self.fail("It returns the same estimate when n is doubled. Is n used?")


def small_sample(
    self: "Judge",
    exact: float,
    *args: Any,
    n: int,
    sd: float,
    runs: int = 3000,
    uniforms_only: bool = False,
    pick: Function | None = None,
) -> None:
    """Require what `estimator` does at a tiny n, where one draw too few or too many shows.

    This spends two tests. The estimates need not be normal, but their skewness should be
    under about 3: choose a setting where it is.
    """
    rngs = (self.rng(uniforms_only=uniforms_only) for _ in range(self.scaled(runs, least=500)))
    estimates = np.array([_estimate(self, args, pick, n, rng) for rng in rngs])
    hint = "Are all n draws used, and is their sum divided by n?"
    findings = list(statistics.small_sample(estimates, exact, sd))
    self._weigh(findings, "", lambda: hint, Evidence(estimates, exact))


def proportion(
    self: "Judge", events: Any, share: float, what: str, advice: str = "", mistakes: Any = None
) -> None:
    """Require each of some independent `events` to be true with probability `share`.

    This spends one test. `what` follows their count in the message: "12 of 40 draws are 0".
    """
    count, n = int(np.count_nonzero(events)), np.size(events)
    hint = self.diagnose(mistakes, partial(statistics.count_fits, count, n))
    message = f"{count:,} of {n:,} {what}, but about {n * share:,.0f} were expected."
    self.test(statistics.count_test(count, n, share), f"{message}\n{hint or advice}".strip())


def budget(self: "Judge", most: int, *args: Any, hint: str = "") -> None:
    """Require ``answer(*args, rng)`` to take at most so many random numbers from `rng`."""
    for seed in self._seeds.spawn(3):
        self.call(*args, rng := Counting(np.random.PCG64(seed)))
        message = f"It took {rng.used:,} random numbers, and may take at most {most:,}. {hint}"
        self.require(rng.used <= most, message.strip())


def reproducible(
    self: "Judge", *args: Any, tries: int = 3, through: Function | None = None
) -> None:
    """Require ``answer(*args, rng)`` to give the same result from the same seed, `tries` times.

    `sampler`, `draws` and `estimator` do this themselves. If the result is not one array,
    give as `through` a function that calls the answer and returns the array to compare.
    """
    _require_reproducible(self, partial(through or self.call, *args), False, tries)


def _estimate(self: "Judge", args: Any, pick: Function | None, n: int, rng: Any) -> Array:
    result = self.call(*args, n, rng)
    return self.numbers(pick(result) if pick else result, ())


def _require_reproducible(
    self: "Judge", run: Function, uniforms_only: bool, tries: int | None = None
) -> None:
    kind = Uniforms if uniforms_only else np.random.Generator
    for seed in self._seeds.spawn(self.scaled(3, least=1) if tries is None else tries):
        # An answer that spawns from its generator, as Sobol does, changes the seed: copy it.
        once, again = (run(kind(np.random.PCG64(deepcopy(seed)))) for _ in range(2))
        self.require(
            np.array_equal(once, again),
            "The same generator gave two different results. Take every random number from "
            "`rng`: not from np.random, and with random_state=rng in a call to SciPy's rvs.",
        )
