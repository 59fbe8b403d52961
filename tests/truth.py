"""Assertions against independent truth, shared by the tests."""

import functools
import inspect
import re
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from lecturekit.classroom.course import find_lecture
from lecturekit.classroom.notebooks import read_notebook


def to_digits(text):
    """Match a number to the digits given: ``x == to_digits("0.4170135")``."""
    mantissa, _, power = text.replace(",", "").partition("e")
    unit = 10.0 ** (int(power or 0) - len(mantissa.partition(".")[2]))
    return pytest.approx(float(text.replace(",", "")), abs=0.5001 * unit, rel=0)


@functools.cache
def numbers_in_prose(name):
    """Return the numbers in a notebook's prose, without their signs. 16.1% also gives 0.161."""
    cells = read_notebook(find_lecture(name)).cells
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    prose = re.sub(r"(?<=\d)(,|\{,\}|\\,)(?=\d{3}\b)", "", prose)
    prose = re.sub(r"\s*\\(?:times|cdot)\s*10\^\{?(-?\d+)\}?", r"e\1", prose)
    prose = re.sub(r"(?<=\d)\$?\s+million", "e6", prose)
    prose = re.sub(r"(?<=\d)\$?\s+billion", "e9", prose)
    found = {Decimal(f"1e{power}") for power in re.findall(r"\b10\^\{?(-?\d+)", prose)}
    for digits, percent in re.findall(r"(\d+(?:\.\d+)?(?:e-?\d+)?)(\$?\\?%)?", prose):
        found.add(Decimal(digits))
        if percent:
            found.add(Decimal(digits) / 100)
    return found


def _require_in_prose(text):
    """Look for a number in the notebook that the calling test's file is named after."""
    file = inspect.currentframe().f_back.f_back.f_code.co_filename
    name = Path(file).stem.removeprefix("test_")
    number = abs(Decimal(text.replace(",", "")))
    assert number in numbers_in_prose(name), f"The prose of {name} does not state {text}."


def printed(text):
    """Match a number to the digits that the prose states, and fail if it does not state it."""
    _require_in_prose(text)
    return to_digits(text)


def stated(text):
    """Return a number that the prose states, for a claim such as "about 40 times"."""
    _require_in_prose(text)
    return float(text.replace(",", ""))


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
