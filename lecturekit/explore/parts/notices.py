"""Show a warning that a lecture means to teach."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def show_warnings() -> Iterator[None]:
    """Print the warnings raised inside as ordinary output, without file names or line numbers.

    >>> with show_warnings():
    ...     warnings.warn("The weights are heavy-tailed.", RuntimeWarning)
    Warning: The weights are heavy-tailed.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("always", RuntimeWarning)
        warnings.showwarning = lambda message, *_, **__: print(f"Warning: {message}")
        yield
