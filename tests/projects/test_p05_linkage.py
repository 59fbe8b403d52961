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
    assert [m, THETA[F.argmax()]] == [printed("The positive root is m = «0.62682»")] * 2
    assert (curvature, curvature**-0.5) == pytest.approx(
        stated("= «377.5», so s = «0.05147»"), rel=1e-4
    )
    assert m + curvature**-0.5 == printed("their sum should be «0.6783»")
    assert round(np.log10(F.max())) == stated("f is about 10^{«29»}")


def test_the_recombination_fraction():
    r = 1 - np.sqrt(THETA)
    mean = np.mean(r * DENSITY)
    assert np.mean(THETA * DENSITY) == pytest.approx(0.622806, abs=5e-7)
    assert mean == printed("Numerical integration gives «0.2115»")
    assert np.sqrt(np.mean((r - mean) ** 2 * DENSITY) / 20_000) == printed(
        "Monte Carlo standard error of «0.0002»"
    )
    ends = r[np.searchsorted(np.cumsum(F) / F.sum(), [0.975, 0.025])]
    assert tuple(ends) == printed("credible interval is from «0.15» to «0.28»")


def test_the_conclusion_quotes_the_stored_run():
    path = next(path for path in projects() if path.stem == "p05_linkage")
    cells = {cell.id: cell for cell in read_notebook(path).cells}
    output = "".join(out.get("text", "") for out in cells["linkage_figure"].outputs)
    mean = float(output.partition("mean of r:")[2].split()[0])
    assert f"at {mean:.4f}," in cells["linkage_conclusion"].source


def test_the_acceptance_rates():
    proposals = stats.uniform(), stats.norm(0.62, 0.055), stats.norm(0.62682, 0.05147)
    ratios = [DENSITY / g.pdf(THETA) for g in proposals]
    uniform, wider, matched = (1 / ratio.max() for ratio in ratios)
    assert (wider, uniform, matched) == printed("exact rates are «0.886», «0.128» and «0.0655»")
    assert THETA[ratios[2].argmax()] == printed(r"has its maximum at \theta = «0.245»")
    assert ratios[2].max() / ratios[2][F.argmax()] == printed("the ratio is «15» times as large")
