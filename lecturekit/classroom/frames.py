"""Draw each explorer at many settings, for a site on which sliders work without a kernel."""

import itertools
import json
import math
import os
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from nbformat.v4 import new_code_cell
from PIL import Image

from ..explore import Explorer
from ..explore.parts.controls import is_slider, spoken_name, stops
from .assignment import without_notes
from .homework import exercises_start
from .kernels import close_event_loop
from .notebooks import read_notebook
from .refresh import execute

FRAMES = 100
"""An explorer gets this many frames, or as many more as its predictions need."""

PLAYED_STOPS = 6
"""The slider that Play moves has at least this many stops."""

SEEDS = 3
"""How many sets of draws there are, if the text asks for new ones."""

_NUMBER = re.compile(r"10\^\{?(?P<power>-?\d+)|(?P<plain>-?\d+(?:,\d{3})*(?:\.\d+)?)(?P<cent>%)?")


def draw_frames(lectures: list[Path], out: Path) -> dict[Path, dict[int, str]]:
    """Run the lectures; return, for each explorer's cell, its controls and readouts as JSON."""
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        return dict(zip(lectures, pool.map(_run, lectures, itertools.repeat(out)), strict=True))


def _run(path: Path, out: Path) -> dict[int, str]:
    print(f"Drawing the frames of {path.name} ...", flush=True)
    notebook, out = without_notes(read_notebook(path)), out / path.stem
    cells = notebook.cells[: exercises_start(notebook.cells)]
    shown = [i for i, cell in enumerate(cells) if any(map(_is_explorer, cell.get("outputs", [])))]
    notebook.cells = list(cells)
    for before, i in reversed(list(itertools.pairwise([0, *shown]))):
        # A prediction may speak of the explorer below it, or of the one above.
        after = min([j for j in shown if j > i], default=len(cells))
        texts = [c.source for c in cells[before:i] if "**Predict.**" in c.source][-1:]
        later = [c.source for c in cells[i:after] if "**Predict.**" in c.source]
        texts += later[: -1 if after in shown else None]
        call = f"record(Out[max(Out)], {str(out / str(i))!r}, {' '.join(texts)!r})"
        notebook.cells.insert(i + 1, new_code_cell(f"from {__name__} import record\n{call}"))
    execute(notebook, path.parent, seconds=None)
    close_event_loop()
    return {i: (out / str(i) / "index.json").read_text() for i in shown}


def _is_explorer(output: Any) -> bool:
    return output.output_type == "execute_result" and "image/png" in output.data


def record(explorer: Explorer, folder: str, text: str) -> None:
    """Draw the frames, in the kernel. `text` holds the predictions that they must serve."""
    out, controls = Path(folder), explorer.controls
    out.mkdir(parents=True)
    seeds = SEEDS if "New draws" in text and "New draws" in explorer.buttons else 1
    chosen = choose_stops(explorer, text, FRAMES / math.sqrt(seeds))
    # Menus change the axes, which is slow, so they change least often.
    order = sorted(chosen, key=lambda name: is_slider(controls[name]))
    described = [
        {
            "label": controls[name].description,
            "name": name,
            "spoken": spoken_name(controls[name]),
            "menu": not is_slider(controls[name]),
            "plays": name == explorer._play,
            "stops": list(chosen[name].values()),
            "start": list(chosen[name]).index(controls[name].value),
            "place": list(controls).index(name),
        }
        for name in order
    ]
    readouts: list[list[str]] = []
    for values in itertools.product(*(chosen[name] for name in order)):
        for seed in range(seeds):
            pixels = explorer._frame_at(dict(zip(order, values, strict=True)), seed)
            image = Image.fromarray(pixels).convert("RGB")
            image.save(out / f"{len(readouts)}.webp", quality=75, method=1)
            readouts.append([explorer.readout, explorer.lesson])
    explorer.reset()
    index = {"folder": f"live/{out.parent.name}/{out.name}", "about": explorer.description}
    missing = {
        "drag in the picture": explorer._dragger is not None,
        "press New draws": "New draws" in explorer.buttons and seeds == 1,
    }
    if actions := " and ".join(action for action, is_missing in missing.items() if is_missing):
        index["note"] = f"In the notebook, you can also {actions}."
    (out / "index.json").write_text(
        json.dumps(index | {"controls": described, "seeds": seeds, "readouts": readouts})
    )


def choose_stops(explorer: Explorer, text: str, frames: float) -> dict[str, dict[Any, str]]:
    """Keep each control's start, its ends and the numbers in `text`; then fill the widest gaps.

    The sliders for a path's starting point are left out: each would triple the number of frames.
    """
    plain = text.replace("−", "-").replace("{,}", ",").replace("\\%", "%")
    named = [
        10.0 ** int(m["power"]) if m["power"] else float(m["plain"].replace(",", "")) / scale
        for m in _NUMBER.finditer(plain)
        for scale in (100 if m["cent"] else 1,)
    ]
    every, kept = {}, {}
    for name, control in explorer.controls.items():
        shown = stops(control)
        if is_slider(control):
            if control.description.startswith("start"):
                continue
            shown = dict(sorted(({control.value: f"{control.value:g}"} | shown).items()))
            is_named = np.isclose(np.c_[list(shown)], [control.value, *named], 1e-9, 0).any(axis=1)
            kept[name] = {0, len(shown) - 1, *np.flatnonzero(is_named).tolist()}
        else:
            kept[name] = set(range(len(shown)))
        every[name] = list(shown.items())
    if played := explorer._play:
        while len(kept[played]) < min(PLAYED_STOPS, len(every[played])):
            _fill_widest_gap(kept[played])
    while open_ := [name for name in kept if len(kept[name]) < len(every[name])]:
        places = kept[min(open_, key=lambda name: len(kept[name]))]
        if math.prod(map(len, kept.values())) * (1 + 1 / len(places)) > frames:
            break
        _fill_widest_gap(places)
    return {name: dict(every[name][i] for i in sorted(places)) for name, places in kept.items()}


def _fill_widest_gap(places: set[int]) -> None:
    low, high = max(itertools.pairwise(sorted(places)), key=lambda pair: pair[1] - pair[0])
    places.add((low + high) // 2)
