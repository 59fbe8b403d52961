"""Time slider moves in a real kernel against `interact`, and watch memory over 1,000 moves.

python benchmarks/sliders.py [PART OF AN EXPLORER'S NAME ...]
"""

import gc
import itertools
import sys
import time
import tracemalloc
from pathlib import Path
from statistics import median

import nbformat

from lecturekit.classroom.refresh import execute

ROOT = Path(__file__).resolve().parents[1]


def time_moves(control, values):
    times = []
    for value in values:
        if value != control.value:
            start = time.perf_counter()
            control.value = value
            times.append(1e3 * (time.perf_counter() - start))
    return times


def sweep(control, values):
    """Time the move to each value twice, and keep the better time."""
    control.value = values[-1]
    return list(map(min, time_moves(control, values), time_moves(control, values)))


def slowest_move(explorer, key, values):
    """Return the time of the slowest move among these values, and the settings before and after."""
    settings = {name: control.value for name, control in explorer.controls.items()}
    times = sweep(explorer.controls[key], values)
    i = times.index(max(times))
    return times[i], settings | {key: values[i - 1]}, values[i]


def in_turns(explorer, key, before, value, slow, turns=5):
    """Time one move and the baseline in turns, and return the median of their ratios.

    The slowest of many moves is often one that met a slow moment of the machine.
    """
    ratios = []
    for turn in range(turns):
        explorer.set(**before)
        (ours,) = time_moves(explorer.controls[key], [value])
        (theirs,) = time_moves(slow, [4 + turn])
        ratios.append(theirs / ours)
    return median(ratios)


def measure(wanted):
    """Run in the kernel. The baseline is timed between explorers, so both meet the same load."""
    import baseline

    from lecturekit import explore
    from tests.driving import EXPLORERS, positions

    slow = baseline.widget().children[0]
    time_moves(slow, [1, 2])
    base, rows = [], []
    for name in EXPLORERS:
        if wanted and not any(part in name for part in wanted):
            continue
        base += sweep(slow, [3, 12])
        explorer = getattr(explore, name)()
        for key, control in explorer.controls.items():
            times = sweep(control, positions(control, 10))
            moves = [slowest_move(explorer, key, positions(control, 10))]
            others = {k: positions(c, 2) for k, c in explorer.controls.items() if k != key}
            for corner in itertools.product(*others.values()):
                explorer.set(**dict(zip(others, corner, strict=True)))
                moves.append(slowest_move(explorer, key, positions(control, 2)))
            worst, before, value = max(moves, key=lambda move: move[0])
            again = in_turns(explorer, key, before, value, slow)
            explorer.reset()
            kind = "slider" if "Slider" in type(control).__name__ else "menu"
            rows.append((f"{name}.{key}", kind, median(times), worst, again))
        explorer.close()

    base = median(base)
    lines = [f"interact with inline pyplot: {base:.0f} ms a move", ""]
    for label, kind, typical, worst, again in rows:
        lines.append(
            f"{label:42} {kind:6} {typical:5.1f} ms {base / typical:5.1f}x   "
            f"worst setting {worst:4.0f} ms {base / worst:4.1f}x, in turns {again:4.1f}x"
        )
    sliders = [row for row in rows if row[1] == "slider"]
    lines += [
        "",
        f"median slider            {base / median(row[2] for row in sliders):5.1f}x   (goal: 20)",
        f"a slider's worst setting {base / max(row[3] for row in sliders):5.1f}x   (goal: 10)",
        f"  timed again, in turns  {min(row[4] for row in sliders):5.1f}x   (goal: 10)",
        f"a menu's worst setting   {base / max(row[3] for row in rows):5.1f}x   (goal: 1)",
    ]
    return "\n".join(lines if wanted else [*lines, memory(explore.rejection_envelope())])


def memory(explorer):
    """Compare the memory in use after 200 moves and after 1,000 more."""
    tracemalloc.start()
    sizes = []
    for moves in (200, 1000):
        time_moves(explorer.controls["M"], [1 + i % 100 / 10 for i in range(moves)])
        gc.collect()
        sizes.append(tracemalloc.get_traced_memory()[0] / 1e6)
    tracemalloc.stop()
    return f"memory: {sizes[1] - sizes[0]:+.2f} MB over 1,000 moves"


if __name__ == "__main__":
    paths = [str(ROOT), str(ROOT / "benchmarks")]
    cells = [
        f"%matplotlib inline\nimport sys; sys.path[:0] = {paths!r}\n"
        f"import sliders; report = sliders.measure({sys.argv[1:]!r})",
        "print(report)",
    ]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells])
    execute(notebook, ROOT, seconds=None)
    print("".join(output.text for output in notebook.cells[1].outputs))
