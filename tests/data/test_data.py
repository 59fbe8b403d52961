"""The data are those of their sources."""

import numpy as np
import pytest
from statsmodels import datasets

import lecturekit as lk


@pytest.mark.parametrize(
    ("name", "source"),
    [("nile", "nile"), ("strikes", "strikes"), ("rand", "randhie"), ("anes", "anes96")],
)
def test_against_statsmodels(name, source):
    ours, theirs = lk.load_data(name), getattr(datasets, source).load_pandas().data
    for field in ours.dtype.names:
        np.testing.assert_allclose(ours[field], theirs[field], rtol=1e-9)


def test_the_others():
    coal, flights, horse = map(lk.load_data, ("coal", "challenger", "horse"))
    assert (coal["year"].tolist(), coal["disasters"].sum()) == (list(range(1851, 1963)), 191)
    assert flights["temperature"][flights["damage"] == 1].tolist() == [53, 57, 58, 63, 70, 70, 75]
    assert (len(flights), horse.shape, round(horse.mean(), 2)) == (23, (82, 100), 0.33)


def test_an_unknown_name():
    with pytest.raises(ValueError, match="Use one of anes"):
        lk.load_data("../nile")
