"""Compare the frame rate of Play with that of `interact`, in real JupyterLab.

python benchmarks/browser.py
"""

import shutil
import sys
import tempfile
from pathlib import Path

import nbformat
import numpy as np
from nbformat.v4 import new_code_cell, new_notebook

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests import lab

CELLS = [
    "%matplotlib inline\nimport baseline\nbaseline.widget()",
    "from lecturekit import explore\nexplore.rejection_envelope()",
]

# Both return the times at which new pictures were loaded. Polling would take a share of the
# processor, so they wait for events. `interact` is asked for a picture as soon as it shows one.
INTERACT = """cell => new Promise(done => {
    const times = [];
    const press = () => cell.querySelector('.noUi-handle').dispatchEvent(
        new KeyboardEvent('keydown', {key: 'ArrowLeft', bubbles: true}));
    cell.addEventListener('load', function next() {
        if (times.push(performance.now()) < 15) return press();
        cell.removeEventListener('load', next, true);
        done(times);
    }, true);
    press();
})"""
PLAY = """cell => new Promise(done => {
    const times = [], count = [...cell.querySelectorAll('.widget-readout')].at(-1);
    cell.addEventListener('load', function next() {
        const n = Number(count.textContent.replaceAll(',', ''));
        if (n >= 100) times.push(performance.now());  // before that, Play is slow on purpose
        if (n < 100000) return;
        cell.removeEventListener('load', next, true);
        done(times);
    }, true);
    cell.querySelector('.lecturekit-play').click();
})"""
ROUNDS = 5


def frame_rate(times):
    return 1000 * (len(times) - 1) / (times[-1] - times[0])


def main(root):
    shutil.copy(Path(__file__).with_name("baseline.py"), root)
    nbformat.write(
        new_notebook(
            metadata={"kernelspec": {"name": "python3", "display_name": "Python 3"}},
            cells=list(map(new_code_cell, CELLS)),
        ),
        root / "race.ipynb",
    )
    with (
        lab.server(root, root) as server,
        lab.browser() as chromium,
        lab.notebook(
            chromium, server, "race.ipynb", viewport={"width": 1280, "height": 1300}
        ) as page,
    ):
        lab.run_all(page)
        slow, fast = (page.locator(".jp-CodeCell").nth(i) for i in range(2))
        rates = []
        for _ in range(ROUNDS):
            page.wait_for_timeout(2000)  # by then the last picture has been sharpened
            rates.append([frame_rate(slow.evaluate(INTERACT)), frame_rate(fast.evaluate(PLAY))])
            print("interact {:.2f}, Play {:.1f} frames a second".format(*rates[-1]))
    print(f"Play against interact: {np.median([b / a for a, b in rates]):.1f}x (goal: 12)")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
