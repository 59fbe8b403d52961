"""Explorers for lecture 9, graphical models."""

import itertools
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, lru_cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.patches import FancyArrowPatch
from scipy import special, stats

from ..core import graphical_models as core
from ..core.graphical_models import Network
from ..core.importance import effective_sample_size
from ..safeguards.arguments import Array, as_count
from ..safeguards.evidence import METHODS, cautious_stderr, is_determined, log_weight_bound
from ..safeguards.tables import Assignment, Variables, describe, read_assignment
from . import style
from .parts import Explorer, Readout, choice, log_slider, slider
from .parts.plots import broken, first_seed, seed_from

_MOST_VARIABLES, _MOST_BARS = 10, 20  # more could not be read
_CHAINS = 500
_OBSERVED: style.Role = {"color": style.GREEN, "linewidth": 4.5, "solid_capstyle": "projecting"}

_LAWN: dict[str, Any] = {
    "cloudy": {"yes": 0.5, "no": 0.5},
    "sprinkler | cloudy": {"yes": {"on": 0.1, "off": 0.9}, "no": {"on": 0.5, "off": 0.5}},
    "rain | cloudy": {"yes": {"yes": 0.8, "no": 0.2}, "no": {"yes": 0.2, "no": 0.8}},
    "wet | sprinkler, rain": {
        ("on", "yes"): {"yes": 0.99, "no": 0.01},
        ("on", "no"): {"yes": 0.9, "no": 0.1},
        ("off", "yes"): {"yes": 0.9, "no": 0.1},
        ("off", "no"): {"yes": 0.0, "no": 1.0},
    },
}
_LAWN_EVIDENCE = [
    {"wet": "yes"},
    {"rain": "yes", "wet": "yes"},
    {"sprinkler": "on", "rain": "yes"},
    {"sprinkler": "on", "rain": "yes", "wet": "no"},
    {"sprinkler": "off", "rain": "no", "wet": "yes"},
]


def graphical_network(
    network: Network | None = None,
    *,
    given: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
    method: str = "rejection",
    n: int = 1000,
    seed: int = 0,
) -> Explorer:
    """Estimate every variable of a network given the evidence, beside the exact answers.

    `network` is an `lk.Network` of up to ten variables: by default, the wet lawn. `given` is a
    dict of evidence, or a list of them. The menu lists these first, and then each single state.
    """
    variables = _drawable(Network(_LAWN) if network is None else network)
    menu = _evidence_menu(variables, given, _LAWN_EVIDENCE if network is None else [])
    bars, graph = _bars(variables), _Graph(variables)
    size = log_slider("N", n, 10, 50_000)
    as_count(n, "N", width=len(variables))

    @cache
    def truth(label: str) -> tuple[float, float, Array, list[bool]]:
        evidence = menu[label]
        log_w_max, _ = log_weight_bound(variables, evidence)
        if log_w_max == -np.inf:
            return log_w_max, 0.0, np.full(len(bars), np.nan), []
        exact = [core.conditional_probability(variables, {v: i}, evidence) for v, i in bars]
        settled = [is_determined(variables, {v: i}, evidence) for v, i in bars]
        chance = core.conditional_probability(variables, evidence, {})
        return log_w_max, chance, np.array(exact), settled

    @lru_cache(maxsize=1)
    def longest_run(seed: int, label: str, method: str) -> tuple[dict[str, Array], Array, Array]:
        """Return the draws that have some weight, their log weights, and their places."""
        u = np.random.default_rng(seed).random((size.options[-1][1], len(variables)))
        x, log_w = core.conditioning_step(variables, menu[label], u, method)
        usable = np.flatnonzero(log_w > -np.inf)  # the other draws would only cost time
        return {name: x[name][usable] for name in x}, log_w[usable], usable

    def frame(left: Axes, right: Axes) -> None:
        graph.frame(left)
        labels = [describe(variables, {name: i}) for name, i in bars]
        right.set_yticks(range(len(bars)), labels, parse_math=False)
        right.set(xlim=(0, 1.02), ylim=(len(bars) - 0.4, -0.6))
        right.set(xlabel="probability given the evidence")
        # Labelled here once, so that the legend is the same in every frame.
        left.plot([], [], **_OBSERVED, label="observed")
        right.fill_between([], [], **style.ESTIMATES, label="estimate")
        right.plot([], [], **style.ESTIMATE, label="95% interval")
        right.plot([], [], **style.EXACT, label="exact")

    def draw(
        left: Axes, right: Axes, rng: np.random.Generator, evidence: str, method: str, n: int
    ) -> Readout:
        observed = menu[evidence]
        log_w_max, chance, exact, settled = truth(evidence)
        x, log_w, places = longest_run(first_seed(rng), evidence, method)
        kept = int(np.searchsorted(places, n))
        log_w = log_w[:kept]
        ess = effective_sample_size(log_w)
        if method == "rejection":
            readout, log_w_max = Readout("Accepted {kept:,} of {n:,}: ", kept=kept, n=n), 0.0
        else:
            readout = Readout("ESS {ess:,.0f} of {n:,}.   Mean weight: ", ess=ess, n=n)
        readout.add(
            "{measured}.   P(evidence): {exact}.",
            measured=_Probability(np.exp(log_w).sum() / n),
            exact=_Probability(chance),
        )

        notes = {name: f"= {variables[name].states[i]}" for name, i in observed.items()}
        found, doubted = [], []
        for row, (name, i) in enumerate(bars):
            if name in observed:  # an empty row would read as a probability of 0
                note = "known to be true" if observed[name] == i else "known to be false"
                right.text(0.02, row, note, va="center", style="italic", parse_math=False)
            elif kept < 2:
                right.text(0.02, row, f"{kept} of {n:,} usable", va="center", color=style.RED)
            if name in observed or kept < 2:
                continue
            hit = x[name][:kept] == i
            estimate, doubt = core.weighted_share(hit, log_w, method), ""
            if not settled[row]:
                sizes = [effective_sample_size(log_w.compress(side)) for side in (hit, ~hit)]
                stderr, doubt = cautious_stderr(estimate.stderr, log_w, log_w_max, *sizes)
                estimate = replace(estimate, stderr=stderr)
            found.append((row, estimate.value, *estimate.interval()))
            doubted += [name] if doubt else []
            if name not in notes:
                notes[name] = f"{variables[name].states[i]}: {estimate.value:.3f}"
        graph.annotate(left, notes, observed)
        _draw_bars(right, found, np.where([name in observed for name, _ in bars], np.nan, exact))

        if not settled:
            readout.warn("This evidence is impossible, so no method can condition on it.")
        elif kept < 2:
            readout.warn("This evidence is possible, but too few draws match it. Raise N.")
        elif doubted:
            lesson = "There are too few effective draws to trust the intervals for: {doubted}."
            readout.warn(lesson, doubted=", ".join(dict.fromkeys(doubted)))
        return readout

    controls = {
        "evidence": choice("evidence", next(iter(menu)), menu),
        "method": choice("method", method, METHODS),
        "n": size,
    }
    controls["evidence"].layout.flex = "2 1 380px"  # its options are long
    return Explorer(
        draw,
        controls,
        "Left: the network, with the observed variables outlined and an estimate in each of the "
        "others. Right: the estimates as bars with intervals, against the exact probabilities.",
        frame=frame,
        panels=2,
        height=max(3.6, (0.6 if graph.turned else 0.8) * graph.rows + 1.2, 0.26 * len(bars) + 1.2),
        seed=seed,
        play="n",
    )


def graphical_ising(
    coupling: float = 0.3, sweeps: int = 10, *, start: str = "random", size: int = 32, seed: int = 0
) -> Explorer:
    """Run Gibbs sampling on a size × size Ising grid, and check it by enumeration on 3 × 3.

    `start` is "random" or "all +1".
    """
    size = as_count(size, "size", least=2)
    if size > 128:
        raise ValueError(f"size must be at most 128 for the sliders to keep up, not {size}.")
    length = log_slider("sweeps", sweeps, 1, 200)
    if sweeps > 10_000:
        raise ValueError(f"sweeps must be at most 10,000 for the sliders to keep up, not {sweeps}.")
    every = np.reshape(list(itertools.product((-1, 1), repeat=9)), (-1, 3, 3))
    ups, totals = (every > 0).sum(axis=(1, 2)), np.arange(10)
    shades = (255 * to_rgba_array(["#F2F2F2", style.GREEN])).astype(np.uint8)
    stops = [0, *(value for _, value in length.options)]

    @lru_cache(maxsize=1000)
    def run(seed: int, coupling: float, start: str, sweeps: int) -> tuple[Array, Array, Array]:
        """Return the grids and the history, going on from the slider's previous stop."""
        next_stop = bisect_left(stops, sweeps)  # Play also asks for counts between the stops
        rng = np.random.default_rng([seed, stops[next_stop]])
        if sweeps == 0:
            share = 0.5 if start == "random" else 1
            big, small = (
                np.where(rng.random(shape) < share, 1, -1).astype(np.int8, order="F")
                for shape in ((size, size), (_CHAINS, 3, 3))
            )
            return big, small, np.empty(0)
        done = stops[next_stop - 1]
        big, small, history = run(seed, coupling, start, done)
        means = []
        for _ in range(sweeps - done):
            big = core.gibbs_sweep(big, coupling, rng.random(big.shape).T)
            # With the chains next to each other in memory, NumPy's inner loops are long.
            small = core.gibbs_sweep(small, coupling, rng.random((3, 3, _CHAINS)).T)
            means.append(big.mean())
        return big, small, np.append(history, means)

    def frame(left: Axes, middle: Axes, right: Axes) -> None:
        left.set(xlim=(0, size), ylim=(0, size), xticks=[], yticks=[], aspect="equal")
        left.set(title=f"One chain, {size} × {size}", xlabel="dark +1, light −1")
        left.spines[:].set_visible(False)
        middle.set(xscale="log", xlim=(0.9, 1.15 * length.options[-1][1]), ylim=(-1.1, 1.1))
        middle.set(title="Its trace plot", xlabel="sweep", ylabel="mean spin", yticks=[-1, 0, 1])
        middle.xaxis.set_major_formatter("{x:g}")
        middle.axhline(0, **style.EXACT, label="exact expectation")
        right.set(xlim=(-0.6, 9.6), ylim=(0, 1), xticks=[0, 3, 6, 9])
        right.set(title=f"{_CHAINS} chains, 3 × 3", xlabel="spins at +1", ylabel="probability")

    def draw(
        left: Axes,
        middle: Axes,
        right: Axes,
        rng: np.random.Generator,
        coupling: float,
        sweeps: int,
        start: str,
    ) -> Readout:
        big, small, history = run(seed_from(rng), coupling, start, sweeps)
        left.pcolorfast((0, size), (0, size), shades[(big > 0).astype(int)])
        middle.plot(np.arange(1, sweeps + 1), history, **style.ESTIMATE)
        middle.plot(sweeps, history[-1], **style.CURRENT, label="now")
        f = special.softmax(coupling * _pair_sum(every))
        exact, seen = np.bincount(ups, f), (small > 0).sum(axis=(1, 2))
        style.histogram(right, seen, np.arange(11) - 0.5, label="Gibbs")
        right.plot(totals, exact, **style.TARGET, marker="o", linestyle="", label="enumeration")

        readout = Readout(
            "3 × 3: neighbours agree {agree:.3f} (exact {exact:.3f}), mean spin {small:z.2f} "
            "(exact 0).\n{size} × {size}: mean spin {large:z.2f}.",
            agree=(1 + _pair_sum(small).mean() / 12) / 2,
            exact=(1 + f @ _pair_sum(every) / 12) / 2,
            small=small.mean(),
            size=size,
            large=history[-1],
        )
        counts = np.bincount(seen, minlength=10)
        tails = stats.binom.cdf(counts, _CHAINS, exact), stats.binom.sf(counts - 1, _CHAINS, exact)
        if np.min(tails) < 1e-6:
            readout.warn("Too few sweeps: even the 3 × 3 chains still depend on their start.")
        elif start != "random" and min(history) > 0.5:
            readout.warn("The 3 × 3 check passes, but the large grid is still near its start.")
        return readout

    return Explorer(
        draw,
        {
            "coupling": slider("β", coupling, 0.0, 1.0, 0.05, name="coupling β"),
            "sweeps": length,
            "start": choice("start", start, ["random", "all +1"]),
        },
        "Left: a grid of spins after some sweeps. Middle: its mean spin, sweep by sweep. Right: "
        "how many spins are +1 in many small grids, against the exact distribution.",
        frame=frame,
        panels=3,
        seed=seed,
        play="sweeps",
    )


class _Graph:
    """A network as boxes and arrows, each variable one level beyond its furthest parent.

    The levels run down the panel, or across it if the network is wider than it is deep.
    """

    def __init__(self, variables: Variables) -> None:
        self.variables = variables
        self.level: dict[str, int] = {}
        for name, variable in variables.items():
            self.level[name] = max((self.level[p] + 1 for p in variable.parents), default=0)
        depth = max(self.level.values()) + 1
        levels = [[v for v in variables if self.level[v] == i] for i in range(depth)]
        self.side: dict[str, float] = {}
        for names in levels:
            # Keeping children near their parents spares most crossings.
            names.sort(key=lambda v: np.mean([self.side[p] for p in variables[v].parents] or [0]))
            self.side |= {name: (i + 0.5) / len(names) for i, name in enumerate(names)}
        breadth = max(map(len, levels))
        self.turned = breadth > max(depth, 3)
        columns, self.rows = (depth, breadth) if self.turned else (breadth, depth)
        order = -1 if self.turned else 1
        self.centre = {
            v: np.array([self.side[v], (self.level[v] + 0.5) / depth])[::order] for v in variables
        }
        fill = (0.36, 0.42) if self.turned else (0.45, 0.31)  # leaves room for the arrows
        self.half = np.array([min(0.17, fill[0] / columns), fill[1] / max(self.rows, 3)])
        notes = (f"{state}: 0.000" for v in variables.values() for state in v.states)
        size = min(13, 860 * self.half[0] / max(map(len, [*variables, *notes])))
        self.font: dict[str, Any] = {"size": size, "ha": "center", "parse_math": False}

    def frame(self, ax: Axes) -> None:
        ax.set(xlim=(0, 1), ylim=(1, 0))
        ax.set_axis_off()
        for name, variable in self.variables.items():
            ax.fill(*self._outline(name).T, facecolor="w", edgecolor=style.BLACK)
            x, y = self.centre[name]
            ax.text(x, y - 0.15 * self.half[1], name, **self.font)
            for parent in variable.parents:
                ax.add_patch(self._arrow(parent, name))

    def annotate(self, ax: Axes, notes: dict[str, str], observed: Assignment) -> None:
        for name, note in notes.items():
            x, y = self.centre[name]
            ax.text(x, y + 0.68 * self.half[1], note, **self.font)
        for name in observed:
            ax.plot(*self._outline(name).T, **_OBSERVED)

    def _outline(self, name: str) -> Array:
        return self.centre[name] + self.half * [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]

    def _arrow(self, parent: str, child: str) -> FancyArrowPatch:
        """Join the facing edges of two boxes, or curve round any box that lies between."""
        onward, aside = np.diag(self.half) if self.turned else np.diag(self.half)[::-1]
        lean = np.clip(2 * (self.side[child] - self.side[parent]), -0.7, 0.7) * aside
        start, end = self.centre[parent] + onward + lean, self.centre[child] - onward - lean
        line, bend = np.linspace(start, end), 0.0
        for name, centre in self.centre.items():
            if name not in (parent, child) and (abs(line - centre) < self.half).all(axis=1).any():
                way = -1 if self.side[parent] + self.side[child] <= 2 * self.side[name] else 1
                start, end = (self.centre[v] + way * aside for v in (parent, child))
                bend = 0.35 * (way if self.turned else -way)
        look: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 18, "color": style.BLACK}
        return FancyArrowPatch(
            tuple(start), tuple(end), connectionstyle=f"arc3,rad={bend}", zorder=0.5, **look
        )


def _drawable(network: Any) -> Variables:
    if not isinstance(network, Network):
        raise TypeError("network must be a Network: pass your tables to lk.Network first.")
    variables = network._variables
    if len(variables) > _MOST_VARIABLES or len(_bars(variables)) > _MOST_BARS:
        raise ValueError(
            f"The network is too big to draw: it has {len(variables)} variables and needs "
            f"{len(_bars(variables))} bars, and {_MOST_VARIABLES} and {_MOST_BARS} fit. "
            "Use its `estimate` method instead."
        )
    return variables


def _bars(variables: Variables) -> list[tuple[str, int]]:
    """List the states to show. Of two, the first says it all."""
    counts = {name: len(variable.states) for name, variable in variables.items()}
    return [(name, i) for name, k in counts.items() for i in range(k if k > 2 else 1)]


def _evidence_menu(variables: Variables, given: Any, usual: list[Any]) -> dict[str, Assignment]:
    first = [] if given is None else list(given) if isinstance(given, list | tuple) else [given]
    options = [read_assignment(variables, states, "evidence") for states in [*first, *usual, None]]
    options += [{name: i} for name, v in variables.items() for i in range(len(v.states))]
    menu = {}
    for option in options:
        parts = [describe(variables, {name: option[name]}) for name in variables if name in option]
        menu[", ".join(parts) or "none"] = option
    return menu


def _draw_bars(ax: Axes, found: list[tuple[int, float, float, float]], exact: Array) -> None:
    """Draw the estimates, their intervals and the exact values, as one artist each."""
    if found:
        row, value, low, high = np.transpose(found)
        ys = np.ravel([row - 0.28, row - 0.28, row + 0.28, row + 0.28], "F")
        ax.fill(np.ravel([0 * row, value, value, 0 * row], "F"), ys, **style.ESTIMATES)
        ax.plot(broken(low, high), np.repeat(row, 3), **style.ESTIMATE)
    rows = np.arange(len(exact))
    ax.plot(np.repeat(exact, 3), broken(rows - 0.44, rows + 0.44), **style.EXACT)


class _Probability(float):
    def __str__(self) -> str:
        return f"{self:.1e}" if 0 < self < 1e-4 else f"{self:.4f}"


def _pair_sum(grids: Array) -> Array:
    across, down = grids[:, :, 1:] * grids[:, :, :-1], grids[:, 1:] * grids[:, :-1]
    return across.sum(axis=(1, 2)) + down.sum(axis=(1, 2))
