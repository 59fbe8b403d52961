"""Check the start and the length of a run on an Ising grid."""

import numpy as np
from numpy.typing import ArrayLike

from .arguments import Array, as_count, as_number

MAX_UPDATES = 10**9
"""A call that would redraw more spins than this is refused, so that none seems to hang."""

_MAX_SWEEPS = 10**5  # however small the grid, each sweep costs some Python


def as_spins(start: ArrayLike | None, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """Return the first grids: those given, or else fair coins."""
    spins = np.where(rng.random(shape) < 0.5, 1, -1) if start is None else np.asarray(start)
    if spins.shape not in ((), shape[1:], shape):
        raise ValueError(
            f"start must be one number, or have shape {shape[1:]} or {shape}, not {spins.shape}."
        )
    if spins.dtype.kind not in "iuf" or (abs(spins) != 1).any():
        raise ValueError("Every spin of start must be 1 or -1. For 0s and 1s, pass 2 * start - 1.")
    return np.broadcast_to(spins, shape).astype(np.int8)


def as_sweeps(sweeps: int, spins: int) -> int:
    """Return a number of sweeps over so many spins, unless they would take too long."""
    most = min(MAX_UPDATES // spins, _MAX_SWEEPS)
    if as_number(sweeps, "sweeps") > most:
        raise ValueError(
            f"sweeps = {sweeps:g} would take too long: for {spins:,} spins in all the limit is "
            f"{most:,}. Use fewer sweeps or chains, or go on from the result with `start`."
        )
    return as_count(sweeps, "sweeps", least=0)
