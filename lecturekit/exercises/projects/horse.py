"""The checked parts of project 9: restoring a noisy picture by Gibbs sampling."""

import itertools
import math
from typing import Any

import numpy as np
from scipy import special

from ...core.graphical_models import gibbs_sweep
from ...safeguards.arguments import Array
from ..judging import Case, Judge, compare_log_density
from . import reference

_TOO_LARGE = "For a picture this large the product does not fit in a float. Add logarithms instead."


def horse_log_posterior(judge: Judge) -> None:
    """``answer(x, y, beta, q)``: ln P(x | y), up to a term that does not depend on x."""

    def generate(case: Case) -> Any:
        return (case.size(2, 6), case.size(2, 6)), case.number(0, 2), case.number(0.01, 0.5)

    rng = judge.rng()
    examples = ((4, 5), 0.4, 0.2), ((7, 3), 1.1, 0.35), ((50, 60), 0.7, 0.05)
    for shape, beta, q in judge.cases(examples, generate):
        x, y = _spins(rng, (6, *shape)), _spins(rng, shape)
        hint = _TOO_LARGE if y.size > 1000 else ""
        seen = np.array([judge.numbers(judge.call(picture, y, beta, q), (), hint) for picture in x])
        expected, mistakes = reference.horse_log_posterior(x, y, beta, q)
        places = ["one picture x", *["another"] * 5]
        compare_log_density(judge, places, seen, expected, mistakes)


def horse_sweep(judge: Judge) -> None:
    """``answer(x, y, beta, q, rng)``: the picture with each pixel redrawn once, in any order."""
    judge.forbid(gibbs_sweep)
    _without_coupling(judge)
    _with_overwhelming_coupling(judge)

    # Whatever its order, a sweep leaves the posterior unchanged. So each count is binomial.
    y = np.array([[1, 1, -1, -1], [1, -1, 1, -1], [-1, 1, 1, 1]])
    every = np.reshape(list(itertools.product((-1, 1), repeat=y.size)), (-1, *y.shape))
    settings = [(0.45, 0.25), (0.2, 0.4)]
    for beta, q in settings if judge.thinning == 1 else settings[:1]:
        f = special.softmax(reference.horse_log_posterior(every, y, beta, q)[0])
        runs, rng = judge.scaled(3000, least=500), judge.rng()
        starts = every[judge.rng().choice(len(f), runs, p=f)]
        ends = np.array([_swept(judge, x, y, beta, q, rng) for x in starts])
        exact = f @ _events(every)
        pixels = [f"pixel [{i}, {j}] is +1" for i, j in np.ndindex(y.shape)]
        names = pixels + ["a certain pair of neighbours agrees"] * (len(exact) - len(pixels))
        hint = (
            "The copy's term is right, so look at the neighbours: which pixels are added up, and "
            "what multiplies their sum? Two neighbours must never be redrawn at once."
        )
        for name, events, share in zip(names, _events(ends).T, exact, strict=True):
            judge.proportion(events, share, f"sweeps from exact draws end where {name}", hint)


def horse_shares(judge: Judge) -> None:
    """``answer(step, start, burn_in, keep, rng)``: how often each pixel is +1 after burn-in."""

    def generate(case: Case) -> Any:
        return (case.size(2, 6), case.size(2, 6)), case.size(0, 10), case.size(1, 12)

    examples = ((5, 6), 4, 7), ((8, 3), 0, 3), ((4, 4), 9, 1), ((2, 3), 2, 300)
    for shape, burn_in, keep in judge.cases(examples, generate):
        rng = judge.rng()
        chain = [_spins(rng, shape)]

        def step(x: Any, given: Any, chain: list[Array] = chain, rng: Any = rng) -> Array:
            judge.require(given is rng, "Pass `step` the `rng` that you were given.")
            judge.require(
                np.array_equal(x, chain[-1]),
                f"Step {len(chain)} did not begin from the latest picture. A chain continues from "
                "what `step` returned last, during the warm-up and after it.",
            )
            chain.append(_spins(rng, chain[0].shape))
            return chain[-1].copy()

        seen = judge.numbers(judge.call(step, chain[0], burn_in, keep, rng), shape)
        judge.require(
            len(chain) - 1 == burn_in + keep,
            f"It took {len(chain) - 1} steps, and burn_in + keep is {burn_in + keep}.",
        )
        up = np.array(chain) > 0
        expected = up[-keep:].mean(axis=0)
        mistakes = {
            "That is the mean spin, from −1 to 1, and not a proportion.": 2 * expected - 1,
            "The warm-up (burn-in) is counted too.": up[1:].mean(axis=0),
            "Each picture is counted before its step, not after.": up[-keep - 1 : -1].mean(axis=0),
            "The count is divided by all the steps.": expected * keep / (burn_in + keep),
            "That is the last picture alone.": up[-1],
        }
        judge.compare("It returned", seen, expected, mistakes, rtol=1e-5, atol=1e-8)


def horse_restore(judge: Judge) -> None:
    """``answer(p)``: the likelier sign of each pixel, and the expected proportion of errors."""
    rng = judge.rng()
    examples = rng.random((5, 7)), rng.random((4, 3)) ** 3, np.array([[0, 0.5, 1], [0.5, 0.9, 1]])
    for p in judge.cases(examples, lambda c: c.array((c.size(2, 6), c.size(2, 6)), 0, 1)):
        picture, forecast = judge.several(judge.call(p), picture=p.shape, forecast=())
        judge.require(
            np.isin(picture, (-1, 1)).all(), "Every pixel must be +1 or −1, even where p is 0.5."
        )
        judge.require(
            (picture * (p - 0.5) >= 0).all(), "Some pixels are given their less probable sign."
        )
        judge.compare("The forecast is", forecast, *reference.horse_restore(p), rtol=1e-5)


def _without_coupling(judge: Judge) -> None:
    """Test the copy's term alone: at β = 0 each pixel differs from y with probability q."""
    y, q = _spins(judge.rng(), (30, 40)), 0.1
    judge.reproducible(judge, -y, y, 0.0, q, tries=1, through=_swept)
    first, other = (_swept(judge, -y, y, 0.0, q, judge.rng()) for _ in range(2))
    judge.require(
        not np.array_equal(first, other),
        "Different generators gave the same picture. Draw each pixel, with a random number of its "
        "own from `rng`: do not simply give it its more likely sign.",
    )
    mistakes = {
        "The copy's term is twice as large as it should be.": q**2 / (q**2 + (1 - q) ** 2),
        "The copy's term is half as large as it should be.": 1 / (1 + math.sqrt(1 / q - 1)),
        "The copy is ignored.": 0.5,
        "The copy's term has the wrong sign.": 1 - q,
        "Is every pixel redrawn, on both colours of the chessboard?": (1 + q) / 2,
    }
    ends = [_swept(judge, -y, y, 0.0, q, judge.rng()) for _ in range(judge.scaled(5, least=1))]
    advice = "Is every pixel redrawn, edges included, with a random number of its own?"
    judge.proportion(ends != y, q, "new pixels differ from y at β = 0", advice, mistakes)


def _with_overwhelming_coupling(judge: Judge) -> None:
    """Name two slips by outcomes that a true sweep gives less than once in 1e10 times."""
    # The last pixel to be visited would already agree with all its neighbours, and stay.
    board = 1 - 2 * (np.indices((4, 5)).sum(axis=0) % 2)
    judge.require(
        not np.array_equal(_swept(judge, board, board, 10.0, 0.4, judge.rng()), -board),
        "At a very strong coupling, every square of a chessboard changed sign. Are all pixels "
        "redrawn at once, from the old picture? Each must use its neighbours' latest values.",
    )
    # Two neighbours hold the corner against its copy, unless the far edges cancel them.
    x = np.full((5, 6), -1)
    x[:2, :2] = 1
    y = x.copy()
    y[0, 0] = -1
    if _swept(judge, x, y, 20.0, 1e-12, judge.rng())[0, 0] != 1:
        tried, x, y = judge.last_call, abs(x), abs(y)
        y[0, 0] = -1
        heeds_far_edges = _swept(judge, x, y, 20.0, 1e-12, judge.rng())[0, 0] == 1
        wraps = "Opposite edges are used as neighbours. The index −1 or np.roll can cause this."
        hint = judge.diagnose({wraps: heeds_far_edges}, bool)
        judge.last_call = tried
        judge.fail(
            "At a very strong coupling, the corner [0, 0] disagrees with both its neighbours.\n"
            + (hint or "Are all the neighbours counted, including those in row 0 and column 0?")
        )


def _swept(judge: Judge, x: Array, *rest: Any) -> Array:
    result = judge.numbers(judge.call(x, *rest), x.shape)
    judge.require((abs(result) == 1).all(), "Every pixel must be +1 or −1.")
    return result


def _spins(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    return np.where(rng.random(shape) < 0.5, 1, -1)


def _events(x: Array) -> Array:
    """Tell for each picture which pixels are +1, and then which pairs agree."""
    events = x > 0, x[:, 1:] == x[:, :-1], x[..., 1:] == x[..., :-1]
    return np.hstack([event.reshape(len(x), -1) for event in events])
