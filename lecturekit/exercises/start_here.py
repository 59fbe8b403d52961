"""The exercise of the opening notebook."""

from scipy import stats

from .judging import Judge


def uniform_between(judge: Judge) -> None:
    """``answer(a, b, n, rng)``: n uniform draws on [a, b]."""
    for a, b in ((2, 5), (-1.5, 0.5)):
        mistakes = {
            "The draws start at 0. Where should they start?": stats.uniform(0, b - a),
            "The draws cover a length b. How long is the interval?": stats.uniform(a, b),
        }
        judge.sampler(stats.uniform(a, b - a), a, b, mistakes=mistakes)
