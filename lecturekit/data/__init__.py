"""The data that ship with the course."""

from importlib import resources

import numpy as np

from ..safeguards.arguments import Array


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
    lines = resources.files(__name__).joinpath("penguins.csv").read_text("utf-8").splitlines()
    complete = [line for line in lines if "NA" not in line.split(",")]
    return np.genfromtxt(complete, delimiter=",", names=True, dtype=None, encoding="utf-8")
