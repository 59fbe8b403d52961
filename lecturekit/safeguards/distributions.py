"""Make SciPy's classic, new and multivariate distributions alike."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .arguments import Array, Function


@dataclass(frozen=True)
class Distribution:
    """What the methods need of a distribution, under SciPy's classic names.

    `logpdf` is the log mass if `discrete`. `shape` is that of one draw; unless it is (),
    there is no CDF or quantile function, and `support` is the whole line. `searched` says that
    SciPy has no formula for the quantiles, and takes milliseconds to find each.
    """

    draw: Callable[[int, np.random.Generator], Array]
    logpdf: Function
    cdf: Function
    sf: Function
    ppf: Function
    isf: Function
    support: tuple[float, float]
    discrete: bool = False
    shape: tuple[int, ...] = ()
    searched: bool = False

    @property
    def width(self) -> int:
        """How many numbers make one draw."""
        return self.shape[0] if self.shape else 1

    def mass_outside(self, low: float, high: float) -> float:
        """Return the probability of x < low or x > high."""
        below = self.cdf(np.nextafter(low, -np.inf)) if self.support[0] < low else 0
        return below + (self.sf(high) if self.support[1] > high else 0)

    def probe_points(self, count: int) -> Array:
        """Return about so many points where the mass is, quickly, and the same at every call."""
        if not self.searched:
            return self.draw(count, np.random.default_rng(0))
        q = self.ppf(np.array([0.02, 0.25, 0.5, 0.75, 0.98]))
        tails = q[2] + (q[3] - q[1]) * np.sinh(np.linspace(-8, 8, count // 4))
        x = np.append(np.interp(np.linspace(0, 4, count), range(5), q), tails).clip(*self.support)
        return q[2] + np.rint(x - q[2]) if self.discrete else x


def open_uniforms(u: Array) -> Array:
    """Move a uniform of exactly 0 or 1 just inside, where quantiles and logs are finite."""
    return np.clip(u, 2.0**-54, 1 - 2.0**-53)


def is_distribution(thing: Any) -> bool:
    """Tell a distribution from a function."""
    return isinstance(thing, Distribution) or (
        not isinstance(thing, type) and (hasattr(thing, "rvs") or hasattr(thing, "icdf"))
    )


def as_distribution(dist: Any, name: str = "dist", *, univariate: bool = False) -> Distribution:
    """Wrap a SciPy distribution; with `univariate`, refuse one that has no quantiles.

    >>> from scipy import stats
    >>> as_distribution(stats.uniform(2, 3)).support
    (2.0, 5.0)
    """
    if not is_distribution(dist):
        raise TypeError(
            f"{name} must be a SciPy distribution, such as stats.norm(0, 1) or "
            f"stats.Normal(mu=0, sigma=1), not {dist!r}."
        )
    if not isinstance(dist, Distribution):
        try:
            dist = _univariate(dist, name) if hasattr(dist, "support") else _multivariate(dist)
        except TypeError as error:
            raise TypeError(f"{name} needs its parameters, as in stats.beta(2, 6).") from error
    if univariate and dist.shape:
        raise ValueError(f"{name} must be one-dimensional: this method needs its quantiles.")
    return dist


def _univariate(dist: Any, name: str) -> Distribution:
    low, high = dist.support()
    if np.ndim(low) or np.ndim(high):
        raise ValueError(f"{name} has arrays as parameters. Pass one distribution at a time.")
    if np.isnan(low) or np.isnan(high):
        raise ValueError(f"{name} has invalid parameters, such as a scale that is not positive.")
    family = getattr(dist, "dist", dist)
    if new := hasattr(dist, "icdf"):
        # SciPy's new classes all have a pmf, and their base classes are not public.
        discrete = "DiscreteDistribution" in (kind.__name__ for kind in type(dist).__mro__)
    else:
        discrete = hasattr(family, "pmf")
    sf, ppf, isf = (dist.ccdf, dist.icdf, dist.iccdf) if new else (dist.sf, dist.ppf, dist.isf)
    owner = getattr(getattr(family, "_ppf", None), "__qualname__", "")
    searched = owner in ("rv_continuous._ppf", "rv_generic._ppf")

    def draw(n: int, rng: np.random.Generator) -> Array:
        return dist.sample(n, rng=rng) if new else dist.rvs(size=n, random_state=rng)

    cdf = dist.cdf
    if discrete and not hasattr(family, "xk"):
        # Between their whole steps, some of SciPy's discrete CDFs interpolate or give NaN.
        origin = float(low if np.isfinite(low) else ppf(0.5))
        cdf, sf = _stepped(cdf, origin), _stepped(sf, origin)
    logpdf = np.errstate(all="ignore")(dist.logpmf if discrete else dist.logpdf)
    if getattr(family, "name", "") == "vonmises" and abs(cdf(0) - 0.5) < 1e-15:
        # SciPy repeats this density along the whole line, but draws from one turn.
        low, high, periodic = -np.pi, np.pi, logpdf

        def logpdf(x: Array) -> Array:
            return np.where(abs(x) <= np.pi, periodic(x), -np.inf)

    support = float(low), float(high)
    return Distribution(draw, logpdf, cdf, sf, ppf, isf, support, discrete, searched=searched)


def _stepped(function: Function, origin: float) -> Function:
    def at_step_below(x: Any) -> Array:
        step = origin + np.floor(np.subtract(x, origin))
        return function(np.where(step > x, step - 1, step))  # the subtraction can round up

    return at_step_below


def _multivariate(dist: Any) -> Distribution:
    shape = np.shape(dist.rvs(size=2, random_state=0))[1:]
    if len(shape) > 1:
        raise ValueError("Draws must be numbers or vectors; this distribution gives matrices.")
    discrete = hasattr(dist, "logpmf")
    density = dist.logpmf if discrete else dist.logpdf
    by_columns = "dirichlet_frozen" in type(dist).__name__  # alone in SciPy, it takes x transposed

    def draw(n: int, rng: np.random.Generator) -> Array:
        return np.reshape(dist.rvs(size=n, random_state=rng), (n, *shape))

    def logpdf(x: Array) -> Array:
        return np.reshape(density(x.T if by_columns else x), len(x))

    def missing(_: Any) -> Array:
        raise ValueError("This method needs quantiles: pass a distribution such as stats.norm().")

    return Distribution(
        draw, logpdf, missing, missing, missing, missing, (-np.inf, np.inf), discrete, shape
    )
