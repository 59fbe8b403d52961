"""Imitate a processor that rounds the last bit differently.

With LECTUREKIT_ROUNDING=1 (or 2, 3, ... for other processors) all tests and notebooks run so.
"""

import functools

import numpy as np

FUNCTIONS = "exp expm1 log log1p log2 log10 sin cos tan tanh arctan arccos einsum"
LINEAR_ALGEBRA = "solve inv cholesky eigvalsh"


def nudged(result, processor):
    """Move half of the numbers to a neighbouring float. A number always moves the same way."""
    if not isinstance(result, np.ndarray | np.floating) or result.dtype not in ("f4", "f8"):
        return result
    x = np.array(result, ndmin=1)
    bits = x.view(f"i{x.itemsize}")
    mixed = (bits.astype(np.uint64) + np.uint64(processor)) * np.uint64(0x9E3779B97F4A7C15)
    is_exact = (bits & 0xFFF == 0) | ~np.isfinite(x)  # every processor gets these right
    bits += np.where(is_exact, 0, np.array([0, 0, 1, -1])[mixed >> np.uint64(62)]).astype(
        bits.dtype
    )
    return x.reshape(result.shape)[()]


class Nudging:
    """Stands in for a NumPy function."""

    def __init__(self, function, processor):
        self.function, self.processor = function, processor
        functools.update_wrapper(self, function)

    def __getattr__(self, name):
        return getattr(self.__dict__["function"], name)

    def __call__(self, *arguments, **options):
        result = self.function(*arguments, **options)
        return result if "out" in options else nudged(result, self.processor)


def round_differently(processor):
    """Change NumPy, for the rest of this process."""
    import scipy.stats  # noqa: F401 (when it is imported, it must find the real functions)

    for module, names in ((np, FUNCTIONS), (np.linalg, LINEAR_ALGEBRA)):
        for name in names.split():
            setattr(module, name, Nudging(getattr(module, name), processor))

    # The operators @ and ** cannot be replaced. Nudged normal draws have much the same effect.
    class Generator(np.random.Generator):
        def standard_normal(self, *arguments, **options):
            return nudged(super().standard_normal(*arguments, **options), processor)

        def normal(self, *arguments, **options):
            return nudged(super().normal(*arguments, **options), processor)

    def default_rng(seed=None, usual=np.random.default_rng):
        is_generator = isinstance(seed, np.random.Generator)
        return seed if is_generator else Generator(usual(seed).bit_generator)

    np.random.default_rng = default_rng
