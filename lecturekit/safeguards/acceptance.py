"""Keep a rejection sampler honest: its envelope must cover, and it must be going to finish."""

import math
from typing import Any

import numpy as np

from .arguments import Array, as_number
from .distributions import Distribution
from .messages import describe_point, warn
from .progress import BLOCK
from .supremum import highest_ratio
from .targets import Target, require_support

MAX_PROPOSALS = 2 * 10**8
"""A call that would need more proposals than this is refused, so that none seems to hang."""

_SLACK = 1e-6  # by which f/g may exceed M, so that an M rounded to seven digits is accepted


def find_log_M(f: Target, g: Distribution, M: float | None) -> float:
    """Return ln M: the least one that a search finds, or else the given one if it covers."""
    require_support(f, g)
    if M is None:
        return highest_ratio(f, g)[0]
    log_M = math.log(as_number(M, "M", positive=True))
    if not g.shape:
        _require_cover(log_M, *highest_ratio(f, g))
    return log_M


def warn_if_unbounded(f: Target, g: Distribution) -> None:
    """Warn if the search for M would refuse this pair."""
    try:
        highest_ratio(f, g)
    except ValueError as error:
        warn(f"These draws may not follow the target, however many you discard. {error}")


def require_uniforms(kept: Array) -> None:
    """Refuse a generator that missed the disc with 64 points or more: a chance of 1e-42."""
    if not kept.any():
        raise ValueError(
            f"None of {len(kept)} points fell in the disc, so rng is not giving uniforms. "
            "Use np.random.default_rng()."
        )


class AcceptedDraws:
    """Collects accepted points until there are n, and counts the proposals that they took.

    If a proposal shows that M is too small, that is refused. But an M that was `searched` for is
    raised, and the points accepted so far are thrown away.
    """

    def __init__(self, n: int, width: int, log_M: float, *, searched: bool = False) -> None:
        self.n, self.width, self.log_M = n, width, log_M
        self._tries = 5 * searched
        self._begin()

    def _begin(self) -> None:
        self.missing, self.proposed, self._expected = self.n, 0, 0.0
        self.blocks: list[Array] = []

    @property
    def batch(self) -> int:
        """How many points to propose next."""
        wanted = 1.2 * self.missing * (self.proposed + 1) / (self.n - self.missing + 1)
        return int(min(wanted, BLOCK / self.width)) + 16

    def add(self, x: Array, accepted: Array, log_ratio: Array, log_M: Array | float) -> None:
        """Take the accepted ones of proposals x, which met these values of ln f/g and ln M."""
        top, levels = log_ratio.argmax(), np.broadcast_to(log_M, len(x))
        if self._tries and log_ratio[top] > levels[top] + _SLACK:
            self._tries, self.log_M = self._tries - 1, float(log_ratio[top]) + 0.05
            if not self._tries:
                raise ValueError(
                    "f/g exceeds M again each time that M is raised, so no finite M may exist. "
                    "Choose a wider proposal."
                )
            return self._begin()
        _require_cover(levels[top], log_ratio[top], x[top])

        keep = np.flatnonzero(accepted)[: self.missing]
        self.blocks.append(x[keep])
        self.missing -= len(keep)
        used = len(x) if self.missing else int(keep[-1]) + 1  # none after the last one needed
        self.proposed, self.log_M = self.proposed + used, float(levels[used - 1])
        # Summed chances of acceptance show a hopeless M long before a count of them could.
        if self.log_M > -np.inf:
            self._expected += np.exp(log_ratio - levels[-1]).sum()
        rate = self._expected / self.proposed
        if self.proposed >= 10**6 and self.missing > MAX_PROPOSALS * rate:
            raise ValueError(
                f"The acceptance rate is about {rate:.2g}, so these draws would take over "
                f"{MAX_PROPOSALS:.0e} proposals. Lower M or n, choose a proposal closer to the "
                "target, or check that the target is not zero."
            )


def _require_cover(log_M: float, log_ratio: float, x: Any) -> None:
    if log_ratio > log_M + _SLACK:
        with np.errstate(over="ignore"):
            M, needed = np.exp([log_M, log_ratio])
        raise ValueError(
            f"M = {M:.7g} is too small: at {describe_point(x)} the envelope needs "
            f"M = {needed:.7g}. Pass an M at least that large."
        )
