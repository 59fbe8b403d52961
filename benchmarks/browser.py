"""Time a slider in real JupyterLab, from the key press to the painted picture.

python benchmarks/browser.py
"""

import shutil
import sys
import tempfile
from pathlib import Path
from statistics import median

import nbformat
from nbformat.v4 import new_code_cell, new_notebook

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests import lab

CELLS = [
    "%matplotlib inline\nimport baseline\nbaseline.widget()",
    "from lecturekit import explore\nexplore.rejection_envelope()",
]

MOVE = """async cell => {
    const picture = () => cell.querySelector('.jp-OutputArea img');
    const before = picture().src, start = performance.now();
    const press = new KeyboardEvent('keydown', {key: 'ArrowLeft', bubbles: true});
    cell.querySelector('.noUi-handle').dispatchEvent(press);
    while (!picture() || picture().src === before) await new Promise(r => setTimeout(r, 1));
    await picture().decode();
    await new Promise(requestAnimationFrame);
    return performance.now() - start;
}"""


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
        cells = [page.locator(".jp-CodeCell").nth(i) for i in range(2)]
        times = [[], []]
        for _ in range(30):
            for cell, record in zip(cells, times, strict=True):
                cell.locator(".jp-OutputArea img").wait_for()
                page.wait_for_timeout(600)  # by then the last picture has been sharpened
                record.append(cell.evaluate(MOVE))
    slow, fast = map(median, times)
    print(f"interact {slow:.0f} ms, envelope explorer {fast:.0f} ms: {slow / fast:.1f}x (goal: 10)")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
