"""Time every kind of move in a real kernel against `interact`, and watch memory over 1,000 moves.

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


def timed(action, *arguments):
    start = time.perf_counter()
    action(*arguments)
    return 1e3 * (time.perf_counter() - start)


def move(control, value):
    control.value = value


def moves(explorer):
    """Yield the kind, the description and the time of each move of an explorer that is new.

    Each control goes through ten positions. Then, at every corner of the settings, New draws is
    pressed, which empties the caches, and each control is moved to its other end and back.
    """
    from tests.driving import positions

    controls = explorer.controls
    for name, control in controls.items():
        kind = "slider" if "Slider" in type(control).__name__ else "menu"
        for value in positions(control, 10):
            if value != control.value:
                yield kind, f"{name} to {value}", timed(move, control, value)
        yield "button", "Reset", timed(explorer.reset)
    ends = {name: positions(control, 2) for name, control in controls.items()}
    for corner in itertools.product(*ends.values()):
        settings = dict(zip(controls, corner, strict=True))
        explorer.set(**settings)
        if "New draws" in explorer.buttons:
            yield "button", f"New draws at {settings}", timed(explorer.new_draws)
        for name, here in settings.items():
            other = ends[name][ends[name].index(here) - 1]
            for value in (other, here):
                yield (
                    "corner",
                    f"{name} to {value} at {settings}",
                    timed(move, controls[name], value),
                )


def measure(wanted):
    """Run in the kernel. The baseline is timed between explorers, so both meet the same load."""
    import baseline

    from lecturekit import explore
    from tests.driving import EXPLORERS

    slow = baseline.widget().children[0]
    move(slow, 1)
    base, rows = [], []
    for name in EXPLORERS:
        if wanted and not any(part in name for part in wanted):
            continue
        base += [timed(move, slow, value) for value in (3, 12)]
        explorer = getattr(explore, name)()
        rows.append((name, list(moves(explorer))))
        explorer.close()

    base = median(base)
    lines = [f"interact with inline pyplot: {base:.0f} ms a move", ""]
    typical, slowest = [], []
    for name, found in rows:
        typical.append(median(ms for kind, _, ms in found if kind == "slider"))
        _, what, ms = max(found, key=lambda row: row[2])
        slowest.append(ms)
        lines.append(f"{name:25} {base / typical[-1]:5.1f}x   worst {base / ms:4.1f}x  {what}")
    lines += [
        "",
        f"{sum(len(found) for _, found in rows):,} moves, each timed once",
        f"the median slider {base / median(typical):5.1f}x   (goal: 20)",
        f"the worst move    {base / max(slowest):5.1f}x   (goal: 1)",
    ]
    return "\n".join(lines if wanted else [*lines, memory(explore.rejection_envelope())])


def memory(explorer):
    """Compare the memory in use after 200 moves and after 1,000 more."""
    tracemalloc.start()
    sizes = []
    for count in (200, 1000):
        for i in range(count):
            move(explorer.controls["M"], 1 + i % 100 / 10)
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
