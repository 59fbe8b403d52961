"""Make a target of a distribution or a function, and check that a proposal reaches all of it."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from .arguments import Array, Function
from .distributions import Distribution, as_distribution, is_distribution
from .functions import ADVICE, UserFunction, as_function
from .messages import describe_point, warn

_VANISHED = 40  # a density this far under its peak, in logs, is lost in the peak's rounding


@dataclass(eq=False)
class Target:
    """A density, perhaps unnormalised, and the distribution or the function that it came from."""

    unchecked_logpdf: Callable[[Array], Array]
    distribution: Distribution | None
    function: UserFunction | None = None
    _peak: tuple[float, Any] = (-np.inf, None)

    def logpdf(self, x: Array) -> Array:
        """Return log f at each point, which is -inf where f is zero."""
        values = self.unchecked_logpdf(x)
        sound = np.where(values < np.inf, values, -np.inf)
        if self.function and sound.max(initial=-np.inf) > self._peak[0]:
            self._peak = sound.max(), x[sound.argmax()].copy()
        if (bad := sound != values).any() and not self._has_vanished(x[bad]):
            where = describe_point(x[bad][0])
            advice = self.function.advice if self.function else ADVICE
            raise ValueError(f"The target is {values[bad][0]} at {where}. {advice}")
        return sound

    def _has_vanished(self, far: Array) -> bool:
        """Say whether the formula overflows at these points, long after f has become negligible."""
        height, home = self._peak
        if home is None or not self.function or not all(map(self.function.overflows, far)):
            return False
        # Halve the way from the peak to each point, to find the last value that it can give.
        near, last = np.broadcast_to(home, far.shape), np.full(len(far), height)
        for _ in range(60):
            middle = (near / 2 + far / 2).astype(far.dtype)
            values = self.unchecked_logpdf(middle)
            sound = (values < np.inf).reshape(-1, *[1] * (far.ndim - 1))
            near, far = np.where(sound, middle, near), np.where(sound, far, middle)
            last = np.where(values < np.inf, values, last)
            if (last < height - _VANISHED).all():
                return True
        return False


def as_target(target: Any, *, log: bool = False) -> Target:
    """Wrap a distribution, a density function or (with `log`) a log density function."""
    if is_distribution(target):
        dist = as_distribution(target, "target")
        return Target(dist.logpdf, dist)
    if not callable(target) or isinstance(target, type):
        raise TypeError(f"target must be a SciPy distribution or a function, not {target!r}.")
    zero = "-np.inf" if log else "0"
    advice = f"It must be finite wherever a draw can fall; outside the support, return {zero}."
    function = as_function(target, "The target", advice)

    def logpdf(x: Array) -> Array:
        values = function.unchecked(x)
        if log:
            return values
        if (negative := values < 0).any():
            i = np.where(negative, values, 0).argmin()
            raise ValueError(
                f"The target is negative ({values[i]:.4g}) at {describe_point(x[i])}. Return 0 "
                "outside its support, or pass log=True if it is a log density."
            )
        with np.errstate(divide="ignore"):
            return np.log(values)

    return Target(logpdf, None, function)


def as_pair(target: Any, proposal: Any, log: bool) -> tuple[Target, Distribution]:
    """Wrap a target and a proposal, refusing a pair whose ratio f/g means nothing."""
    f, g = as_target(target, log=log), as_distribution(proposal, "proposal")
    if f.distribution and f.distribution.discrete != g.discrete:
        raise ValueError("The target and the proposal must be both discrete or both continuous.")
    if f.distribution and f.distribution.shape != g.shape:
        raise ValueError(
            f"The target has {f.distribution.width} dimensions and the proposal {g.width}. "
            "Choose a proposal on the target's space."
        )
    return f, g


def require_support(f: Target, g: Distribution) -> None:
    """Refuse a target distribution with mass beyond the proposal's ends."""
    low, high = g.support
    # Less is rounding in the ends, or more than any run could draw.
    if f.distribution and (outside := f.distribution.mass_outside(low, high)) > 1e-14:
        raise ValueError(
            f"The target has mass {outside:.3g} outside the proposal's support "
            f"[{low:g}, {high:g}]. Choose a proposal that covers the target."
        )


def require_coverage(f: Target, g: Distribution, h: Function | None) -> None:
    """Refuse a target distribution with mass that g cannot draw, unless h is zero there."""
    if f.distribution is None:
        return
    x = _probes(f.distribution, g)
    log_f = f.unchecked_logpdf(x)
    x, log_f = x[np.isfinite(log_f)], log_f[np.isfinite(log_f)]
    try:
        missed = g.logpdf(x) == -np.inf
    except ValueError:  # a Dirichlet's reply to points off its simplex
        missed = np.full(len(x), True)
    if not missed.any():
        return
    if h is not None:
        log_f = np.where(as_function(h).unchecked(x) != 0, log_f, -np.inf)
    # Relative to the part that counts, since all of a rare event lies where f is tiny.
    missed &= log_f > log_f.max() + math.log(1e-14)
    if missed.any():
        where = describe_point(x[missed][log_f[missed].argmax()])
        why = "a self-normalised estimate needs all of it" if h is None else "h is not zero there"
        raise ValueError(
            f"The target has mass outside the proposal's support, as at {where}, and {why}. "
            "Choose a proposal that covers the target."
        )


def warn_if_truncated(f: Target, g: Distribution, x: Array) -> None:
    """Warn if a target function is still large just beyond an end of g, whose draws are x."""
    if f.distribution or g.shape:
        return
    step = 1 if g.discrete else 1e-6 * np.ptp(np.percentile(x[:1000], [25, 75]))
    for beyond in filter(math.isfinite, (g.support[0] - step, g.support[1] + step)):
        with suppress(ValueError, TypeError):  # a formula may well fail outside its support
            if np.inf > f.unchecked_logpdf(np.array([beyond]))[0] > f._peak[0] - math.log(1000):
                warn(
                    f"The target has mass where nothing is proposed, as at x = {beyond:.4g}, so "
                    f"this estimate is for the target truncated to [{g.support[0]:g}, "
                    f"{g.support[1]:g}]. Choose a proposal that covers it. If you want to "
                    "truncate it, make the function return 0 outside (-inf with log=True)."
                )
                return


def _probes(f: Distribution, g: Distribution) -> Array:
    """Return points where f has mass, and at every distance from the ends of g's support."""
    x = f.probe_points(1000)
    if f.shape:
        return x
    unit = float(np.ptp(np.percentile(x, [25, 75]))) or 1.0
    steps = unit * np.geomspace(1e-9, 1e9, 800)
    if f.discrete:
        steps = np.unique(np.ceil(steps))
    for end in filter(math.isfinite, g.support):
        x = np.concatenate([x, end - steps, end + steps])
        if not f.discrete:  # the ends of equal supports can differ by rounding
            x = x[abs(x - end) > 1e-14 * max(abs(end), unit)]
    return x
