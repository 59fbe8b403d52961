"""Build the course as a static site, from the notebooks' stored outputs."""

import base64
import re
import shutil
import subprocess
import sys
import tempfile
from html import escape
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import unquote

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

from .assignment import exercises
from .course import course_place, glossary, lectures, projects
from .errors import CourseError
from .files import require_empty, write_new
from .frames import draw_frames
from .homework import exercises_start, template, with_pictures
from .notebooks import notebook_bytes, read_notebook

_SETTINGS = {
    "project": "lecturekit",
    "html_title": "Monte Carlo sampling and stochastic gradient descent",
    "html_theme": "sphinx_book_theme",
    "html_theme_options": {
        "use_download_button": False,
        "navbar_persistent": [],
        "footer_content_items": [],
    },
    "html_copy_source": False,
    "html_static_path": ["_static"],
    "extensions": ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"],
    "exclude_patterns": ["homework", "_static"],
    "myst_enable_extensions": ["dollarmath"],
    "myst_heading_anchors": 3,
    "nb_execution_mode": "off",
    "default_role": "code",
    "autodoc_typehints": "none",
    "autodoc_member_order": "bysource",
    "napoleon_use_ivar": True,
}

# MyST and the theme give two controls a name that hides their visible text from a screen reader.
_WRONG_NAME = re.compile(rb'(<summary|<button [^>]*search-button-field[^>]*) aria-label="[^"]*"')

_INDEX = """# Monte Carlo sampling and stochastic gradient descent

![{about}](front.png)

{how} To have your answers checked, open the notebooks in JupyterLab.

| No. | Lecture | Its question |
|--:|:--|:--|
{questions}

```{{toctree}}
:caption: Lectures
:hidden:

{pages}
```

```{{toctree}}
:caption: Projects
:maxdepth: 1

{projects}
```

```{{toctree}}
glossary
reference
```
"""

_REFERENCE = """API reference
=============

Numerics and checks
-------------------

.. automodule:: lecturekit
   :members:

Explorers
---------

.. automodule:: lecturekit.explore
   :members:

.. automodule:: lecturekit.explore.style
   :members:
"""


def build_site(out: Path, *, mathjax: str | None = None, live: bool = False) -> None:
    """Write the site into `out`.

    `mathjax` is the address of MathJax's script, if not its CDN's. With `live`, the lectures are
    run, and each explorer is drawn at many settings.
    """
    if not (find_spec("myst_nb") and find_spec("sphinx_book_theme")):
        raise CourseError(
            "The site needs two more packages. Run:\n"
            f'"{sys.executable}" -m pip install myst-nb sphinx-book-theme'
        )
    require_empty(out)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        frames = draw_frames(lectures(), scratch / "html" / "live") if live else {}
        print("Writing the pages ...", flush=True)
        _write_sources(scratch / "source", mathjax, frames)
        flags = ["-W", "--keep-going", "-q", "-d", str(scratch / "trees")]
        folders = [str(scratch / "source"), str(scratch / "html")]
        if subprocess.call([sys.executable, "-m", "sphinx", *flags, *folders]):
            raise CourseError("The site was not written, because of the warnings above.")
        for page in (scratch / "html").rglob("*.html"):
            page.write_bytes(_WRONG_NAME.sub(rb"\1", page.read_bytes()))
        shutil.copytree(scratch / "html", out, dirs_exist_ok=True)
    print(f"wrote {out / 'index.html'}")


def _write_sources(source: Path, mathjax: str | None, frames: dict[Path, dict[int, str]]) -> None:
    (source / "_static").mkdir(parents=True)
    for path in lectures() + projects():
        lecture = read_notebook(path)
        write_new(source / "homework" / path.name, notebook_bytes(template(lecture)))
        write_new(
            source / course_place(path),
            notebook_bytes(_page(lecture, path.name, frames.get(path, {}))),
        )
    write_new(source / glossary().name, notebook_bytes(_glossary_page()))
    settings = _SETTINGS | ({"mathjax_path": mathjax} if mathjax else {})
    if frames:
        settings |= {"html_js_files": ["live.js"], "html_css_files": ["live.css"]}
        for name in ("live.js", "live.css"):
            write_new(source / "_static" / name, Path(__file__).with_name(name).read_bytes())
    outputs = (
        out for cell in read_notebook(lectures()[0]).cells for out in cell.get("outputs", [])
    )
    front = next(out.data for out in outputs if "image/png" in out.get("data", {}))
    write_new(source / "front.png", base64.b64decode(front["image/png"]))
    texts = {
        "conf.py": "".join(f"{key} = {value!r}\n" for key, value in settings.items()),
        "index.md": _INDEX.format(
            about=front["text/plain"].partition("\n")[0],
            how="The sliders on these pages work, with nothing to install."
            if frames
            else "These pages show a still picture of each explorer.",
            questions="\n".join(map(_question, lectures())),
            pages="\n".join(path.stem for path in lectures()),
            projects="\n".join(f"projects/{path.stem}" for path in projects()),
        ),
        "reference.rst": _REFERENCE,
    }
    for file, text in texts.items():
        write_new(source / file, text.encode())


def _question(path: Path) -> str:
    """Return a lecture's row in the table, from its title and the bold line under that."""
    opening = read_notebook(path).cells[0].source
    title = re.sub(r"^# (\d+\. )?", "", opening.partition("\n")[0])
    question = re.search(r"(?m)^\*\*(.+)\*\*$", opening)
    cells = int(path.name[:2]), f"[{title}]({path.name})", question[1] if question else ""
    return "| {} | {} | {} |".format(*cells)


def _page(lecture: NotebookNode, file: str, frames: dict[int, str]) -> NotebookNode:
    """Return the template with the lecture's pictures and `frames`, and a link to download it."""
    page = with_pictures(lecture)
    hidden = {task.cell for task in exercises(lecture)}
    hidden |= {i for i, cell in enumerate(page.cells) if "lk.summary(" in cell.source}
    for cell in page.cells:
        if cell.metadata.get("jupyter", {}).get("source_hidden"):  # a cell that only draws
            cell.metadata["tags"] = ["hide-input"]
        for output in cell.get("outputs", []):
            if "image/png" in output.get("data", {}):
                cell.metadata["mystnb"] = {"image": {"alt": output.data["text/plain"]}}
    cells, page.cells = page.cells, []
    for i, cell in enumerate(cells):
        page.cells += [cell] if i not in hidden else []
        if i in frames:
            html = f'<div class="lecturekit-live" data-frames="{escape(frames[i])}"></div>'
            page.cells.append(new_markdown_cell(html))
    link = f"{{download}}`Download the homework template </homework/{file}>` to do the exercises."
    page.cells.insert((exercises_start(page.cells) or 0) + 1, new_markdown_cell(link))
    return page


def _glossary_page() -> NotebookNode:
    """Return the glossary, with its links to headings changed from JupyterLab's form to MyST's."""

    def anchor(link: re.Match[str]) -> str:
        return ".ipynb#" + re.sub(r"[^\w-]", "", unquote(link[1]).lower())

    page = read_notebook(glossary())
    for cell in page.cells:
        cell.source = re.sub(r"\.ipynb#([^)]+)", anchor, cell.source)
    return page
