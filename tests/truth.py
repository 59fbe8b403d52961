"""Assertions against independent truth, shared by the tests."""

import functools
import inspect
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from lecturekit.classroom.course import find_lecture
from lecturekit.classroom.notebooks import read_notebook

WORDS = ["zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten"]


def to_digits(text):
    """Match a number to the digits given: ``x == to_digits("0.4170135")``."""
    mantissa, _, power = text.replace(",", "").partition("e")
    unit = 10.0 ** (int(power or 0) - len(mantissa.partition(".")[2]))
    return pytest.approx(float(text.replace(",", "")), abs=0.5001 * unit, rel=0)


def _plain(text):
    """Return text without its emphasis, dollar signs and line breaks."""
    return " ".join(re.sub(r"[$*]", "", text).replace("{,}", ",").split())


@functools.cache
def _prose(name):
    cells = read_notebook(find_lecture(name)).cells
    return _plain("\n".join(cell.source for cell in cells if cell.cell_type == "markdown"))


def _as_digits(number):
    r"""Write "five", "16.1%", "2 million" or "3 \times 10^{-6}" as Python does."""
    if number.lower() in WORDS:
        return str(WORDS.index(number.lower()))
    number = re.sub(r"^(-?)10\^", r"\g<1>1 \\times 10^", number.replace("−", "-"))
    number = re.sub(r" ?\\(?:times|cdot) ?10\^\{?(-?\d+)\}?", r"e\1", number)
    for ending, power in ((r"\%", "e-2"), ("%", "e-2"), (" million", "e6"), (" billion", "e9")):
        number = number.replace(ending, power)
    return number.replace(r"\,", "").replace(",", "")


def _numbers_in(quotation):
    """Find a quotation in the notebook that the calling test's file is named after."""
    file = inspect.currentframe().f_back.f_back.f_code.co_filename
    name = Path(file).stem.removeprefix("test_")
    quotation = _plain(quotation)
    numbers = re.findall("«(.*?)»", quotation)
    assert numbers, f"Put «» around the number that is tested: {quotation}"
    assert len(re.sub("«.*?»| ", "", quotation)) >= 4, f"Quote more of the sentence: {quotation}"
    words = re.escape(re.sub("[«»]", "", quotation))
    # A number at either end must not be a part of a longer number.
    found = re.findall(rf"(?<![\d−-])(?<!\d[.,]){words}(?![.,]?\d)", _prose(name))
    assert len(found) == 1, f"{name} says this {len(found)} times, and not once: {quotation}"
    return [_as_digits(number) for number in numbers]


def printed(quotation):
    """Match the numbers that a sentence of the notebook states, to their digits.

    ``(ten, fifty) == printed("falls from «0.039» to «0.0078»")`` fails if the results differ, and
    also if the notebook says something else. One number gives one value, and several give a tuple.
    """
    numbers = tuple(map(to_digits, _numbers_in(quotation)))
    return numbers if len(numbers) > 1 else numbers[0]


def stated(quotation):
    """Return the numbers that a sentence states, for a claim such as "about «40» times"."""
    numbers = tuple(map(float, _numbers_in(quotation)))
    return numbers if len(numbers) > 1 else numbers[0]


def assert_follows(draws, cdf):
    """Continuous draws pass SciPy's Kolmogorov-Smirnov test, and neighbours are uncorrelated."""
    assert stats.kstest(draws, cdf).pvalue > 1e-4
    assert stats.spearmanr(draws[:-1], draws[1:]).pvalue > 1e-4


def assert_share(count, n, share):
    """A count is consistent with a binomial share."""
    assert stats.binomtest(int(count), int(n), share).pvalue > 1e-4


def assert_covers(estimates, exact, confidence=0.95):
    """The intervals of independent estimates cover the exact value as often as they claim."""
    low, high = np.transpose([estimate.interval(confidence) for estimate in estimates])
    assert_share(np.sum((low <= exact) & (exact <= high)), len(low), confidence)
