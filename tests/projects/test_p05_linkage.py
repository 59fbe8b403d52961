"""The numbers in project 5, by quadrature."""

import numpy as np
import pytest
from scipy import stats

from lecturekit.classroom.course import projects
from lecturekit.classroom.notebooks import read_notebook
from tests.truth import printed, stated

THETA = (np.arange(200_000) + 0.5) / 200_000
F = (2 + THETA) ** 125 * (1 - THETA) ** 38 * THETA**34
DENSITY = F / F.mean()


def test_the_peak():
    m = np.roots([197, -15, -68]).max()
    curvature = 125 / (2 + m) ** 2 + 38 / (1 - m) ** 2 + 34 / m**2
    assert [m, THETA[F.argmax()]] == [printed("0.62682"), printed("0.62682")]
    assert [curvature, curvature**-0.5] == pytest.approx(
        [stated("377.5"), stated("0.05147")], rel=1e-4
    )
    assert m + curvature**-0.5 == printed("0.6783")
    assert round(np.log10(F.max())) == stated("29")


def test_the_recombination_fraction():
    r = 1 - np.sqrt(THETA)
    mean = np.mean(r * DENSITY)
    assert np.mean(THETA * DENSITY) == pytest.approx(0.622806, abs=5e-7)
    assert mean == printed("0.2115")
    assert np.sqrt(np.mean((r - mean) ** 2 * DENSITY) / 20_000) == printed("2e-4")
    ends = r[np.searchsorted(np.cumsum(F) / F.sum(), [0.975, 0.025])]
    assert list(ends) == [printed("0.15"), printed("0.28")]


def test_the_conclusion_quotes_the_stored_run():
    path = next(path for path in projects() if path.stem == "p05_linkage")
    cells = {cell.id: cell for cell in read_notebook(path).cells}
    output = "".join(out.get("text", "") for out in cells["linkage_figure"].outputs)
    mean = float(output.partition("mean of r:")[2].split()[0])
    assert f"at {mean:.4f}," in cells["linkage_conclusion"].source


def test_the_acceptance_rates():
    proposals = stats.uniform(), stats.norm(0.62, 0.055), stats.norm(0.62682, 0.05147)
    ratios = [DENSITY / g.pdf(THETA) for g in proposals]
    assert [1 / ratio.max() for ratio in ratios] == pytest.approx(
        [stated("0.128"), stated("0.886"), 0.066], abs=5e-4
    )
    assert 1 / ratios[2].max() == printed("0.0655")
    assert THETA[ratios[2].argmax()] == printed("0.245")
    assert ratios[2].max() / ratios[2][F.argmax()] == printed("15")
