"""Compare the frame rate of Play with that of `interact`, in real JupyterLab.

python benchmarks/browser.py
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import nbformat
import numpy as np
from nbformat.v4 import new_code_cell, new_notebook
from playwright.sync_api import sync_playwright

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
RACE = f"""async () => {{
    const [slow, fast] = document.querySelectorAll('.jp-CodeCell'), rounds = [];
    for (let round = 0; round < {ROUNDS}; round++) {{
        await new Promise(rested => setTimeout(rested, 3000));
        rounds.push([await ({INTERACT})(slow), await ({PLAY})(fast)]);
    }}
    await jupyterapp.serviceManager.contents.save(
        'times.json', {{type: 'file', format: 'text', content: JSON.stringify(rounds)}});
}}"""


def frame_rate(times):
    return 1000 * (len(times) - 1) / (times[-1] - times[0])


def wait_for(file, seconds=600):
    for _ in range(seconds):
        if file.exists() and (text := file.read_text()):
            return text
        time.sleep(1)
    raise TimeoutError(f"{file.name} was not written.")


@contextmanager
def own_chromium(profile):
    """Start a Chromium that outlives its connection to Playwright, and yield its port."""
    flags = ["--headless", "--remote-debugging-port=0", "--window-size=1280,1400", *lab.FLAGS]
    flags += ["--no-first-run", "--disable-background-networking", "--disable-component-update"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")  # as root it does not start otherwise
    command = [lab.CHROMIUM, *flags, "--disable-gpu", f"--user-data-dir={profile}", "about:blank"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield wait_for(profile / "DevToolsActivePort").split()[0]
        finally:
            process.terminate()


def main(root):
    shutil.copy(Path(__file__).with_name("baseline.py"), root)
    nbformat.write(
        new_notebook(
            metadata={"kernelspec": {"name": "python3", "display_name": "Python 3"}},
            cells=list(map(new_code_cell, CELLS)),
        ),
        root / "race.ipynb",
    )
    with lab.server(root, root) as (address, token), own_chromium(root / "profile") as port:
        # Playwright copies every message and picture for itself, which no user's browser does.
        # So it only starts the race, and then disconnects.
        with sync_playwright() as playwright:
            chromium = playwright.chromium.connect_over_cdp(f"http://127.0.0.1:{port}")
            (page,) = chromium.contexts[0].pages
            page.goto(f"{address}/lab/tree/race.ipynb?token={token}")
            page.wait_for_function(f"window.jupyterapp && {lab.KERNEL}?.status === 'idle'")
            lab.run_all(page)
            page.locator(".lecturekit[data-ready]").wait_for()
            page.evaluate(f"void ({RACE})()")
        rounds = json.loads(wait_for(root / "times.json"))
    rates = [list(map(frame_rate, pair)) for pair in rounds]
    for slow, fast in rates:
        print(f"interact {slow:.2f}, Play {fast:.1f} frames a second: {fast / slow:.1f}x")
    print(f"Play against interact: {np.median([b / a for a, b in rates]):.1f}x (goal: 12)")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        main(Path(scratch))
