"""The data that ship with the course."""

from importlib import resources

import numpy as np

from ..safeguards.arguments import Array

_NAMES = ("anes", "challenger", "coal", "horse", "nile", "penguins", "rand", "strikes")


def load_data(name: str) -> Array:
    """Return one of the data sets that ship with the course. Nothing is downloaded.

    Parameters
    ----------
    name
        "anes", "challenger", "coal", "horse", "nile", "penguins", "rand" or "strikes". Their
        fields, sources and terms are in the file README.md of the folder lecturekit/data.

    Returns
    -------
    ndarray
        A structured array: ``data["year"]`` is a column, and ``data.dtype.names`` lists them.
        Rows with a missing value are left out. The horse is a picture instead, of 0s and 1s.

    Examples
    --------
    >>> nile = load_data("nile")
    >>> print(nile.dtype.names, len(nile), nile["volume"].max())
    ('year', 'volume') 100 1370
    """
    if name not in _NAMES:
        raise ValueError(f"There is no data set named {name!r}. Use one of {', '.join(_NAMES)}.")
    lines = resources.files(__name__).joinpath(f"{name}.csv").read_text("utf-8").splitlines()
    if name == "horse":
        return np.loadtxt(lines, int, delimiter=",")
    complete = [line for line in lines if "NA" not in line.split(",")]
    return np.genfromtxt(complete, delimiter=",", names=True, dtype=None, encoding="utf-8")


def load_penguins() -> Array:
    """Return the 333 Palmer penguins for which nothing is missing.

    Returns
    -------
    ndarray
        A structured array, with a row for each bird and the fields species, island,
        bill_length_mm, bill_depth_mm, flipper_length_mm, body_mass_g, sex and year.

    Notes
    -----
    Collected by Kristen Gorman and the Palmer Station LTER, Antarctica, and published by Allison
    Horst, Alison Hill and Kristen Gorman. The licence is CC0.

    Examples
    --------
    >>> penguins = load_penguins()
    >>> gentoo = penguins[penguins["species"] == "Gentoo"]
    >>> print(len(gentoo), gentoo["body_mass_g"].max())
    119 6300
    """
    return load_data("penguins")
