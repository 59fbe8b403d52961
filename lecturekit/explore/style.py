"""One look for every figure. Each role has a colour and a line or marker of its own.

Spread a role into a matplotlib call: ``ax.plot(x, f(x), **style.TARGET)``. The colours are
Okabe and Ito's, which stay distinct under the common kinds of colour blindness.
"""

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from cycler import cycler
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Role: TypeAlias = dict[str, Any]

BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, GREY, BLACK = "#CC79A7", "#56B4E9", "#9A9A9A", "#1A1A1A"

# For `plot`, `axhline` and `axvline`.
TARGET: Role = {"color": BLUE, "linewidth": 2.6, "zorder": 4}
PROPOSAL: Role = {"color": ORANGE, "linewidth": 2.6, "linestyle": "--", "zorder": 4}
INTEGRAND: Role = {"color": SKY, "linewidth": 2.6, "linestyle": "-.", "zorder": 4}
EXACT: Role = {"color": BLACK, "linewidth": 2, "linestyle": ":", "zorder": 5}
ESTIMATE: Role = {"color": PURPLE, "linewidth": 2.4, "zorder": 4}
FAULT: Role = {"color": RED, "linewidth": 2.2, "linestyle": "-.", "zorder": 5}
ACCEPTED: Role = {"color": GREEN, "linestyle": "", "marker": "o", "markersize": 3.5, "mew": 0}
REJECTED: Role = {"color": GREY, "linestyle": "", "marker": "x", "markersize": 3.5, "mew": 0.8}
CURRENT: Role = {"color": BLACK, "linestyle": "", "marker": "D", "markersize": 8, "zorder": 6}

# For `fill_between`, `axvspan` and `histogram`.
DRAWS: Role = {"facecolor": "#A6DDCE", "edgecolor": GREEN, "linewidth": 1}
ESTIMATES: Role = {"facecolor": "#EDD0E0", "edgecolor": PURPLE, "linewidth": 1}
BAND: Role = {"facecolor": "#E4E4E4", "linewidth": 0, "zorder": 0.5}
FAULTY: Role = {"facecolor": "#F6D6BF", "edgecolor": RED, "hatch": "///", "linewidth": 0}

RC: Any = {
    "font.size": 13,
    "axes.titlesize": 13,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=[BLUE, ORANGE, GREEN, PURPLE, SKY, RED]),
    "axes.formatter.useoffset": False,
    "xtick.labelsize": 12,
    "ytick.labelsize": 12,
    "legend.fontsize": 12,
    "legend.frameon": False,
    "legend.columnspacing": 1.3,
    "legend.handletextpad": 0.5,
    "lines.linewidth": 2.2,
}


def histogram(ax: "Axes", draws: ArrayLike, edges: ArrayLike, **look: Any) -> None:
    """Draw a density histogram as one artist, many times faster than `ax.hist`.

    Draws beyond the edges count in the total, so the bars stay comparable with a density.
    """
    from matplotlib.collections import PolyCollection  # late, as __init__.py explains

    edges = np.asarray(edges)
    if np.array_equal(edges, np.linspace(edges[0], edges[-1], len(edges))):
        # Given the edges themselves, NumPy would sort the draws.
        counts, _ = np.histogram(np.asarray(draws, float), len(edges) - 1, (edges[0], edges[-1]))
    else:
        counts, _ = np.histogram(draws, edges)
    density = counts / (max(np.size(draws), 1) * np.diff(edges))
    outline = np.column_stack([np.repeat(edges, 2), np.r_[0, np.repeat(density, 2), 0]])
    rescale = ax.get_autoscalex_on() or ax.get_autoscaley_on()
    ax.add_collection(PolyCollection([outline], **(DRAWS | look)), autolim=rescale)
    if rescale:
        ax.autoscale_view()
