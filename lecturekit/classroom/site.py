"""Build the course as a static site, from the notebooks' stored outputs."""

import base64
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import redirect_stdout
from html import escape
from importlib.util import find_spec
from pathlib import Path

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

from .assignment import heading_of
from .course import GLOSSARY, START, Course, course_place, read_course
from .edition.release import release
from .errors import CourseError
from .files import Files, require_empty, write_new
from .frames import draw_frames
from .handout import as_bytes, as_markdown, hand_out, notebooks_in, table_of_lectures
from .homework import exercises_start, needs_a_kernel, template, with_pictures
from .links import in_jupyter, relink
from .paper.notes import print_course
from .paper.typesetting import missing_tools

_SETTINGS = {
    "project": "lecturekit",
    "html_theme": "sphinx_book_theme",
    "html_theme_options": {
        "use_download_button": False,
        "navbar_persistent": [],
        "footer_content_items": [],
    },
    "html_copy_source": False,
    "html_static_path": ["_static"],
    "templates_path": ["_templates"],
    "extensions": ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"],
    "exclude_patterns": ["homework", "_static"],
    "myst_enable_extensions": ["dollarmath"],
    "myst_heading_anchors": 6,
    # A teacher's own notebook may skip a level of headings, or have outputs of other kinds.
    "suppress_warnings": ["myst.header", "mystnb.unknown_mime_type", "misc.highlighting_failure"],
    "nb_execution_mode": "off",
    "default_role": "code",
    "autodoc_typehints": "none",
    "autodoc_member_order": "bysource",
    "napoleon_use_ivar": True,
}

# MyST and the theme give two controls a name that hides their visible text from a screen reader.
_WRONG_NAME = re.compile(rb'(<summary|<button [^>]*search-button-field[^>]*) aria-label="[^"]*"')
# The theme repeats each page's title for printing, and does not escape it.
_LAYOUT = b'{% extends "!layout.html" %}{% set pagetitle = pagetitle|e %}'

_INDEX = """# {title}

![{about}](front.png)

{table}

## Take the course

You can read everything here. {how} To run the code and have your answers checked:

1. {get}
2. In a terminal in that folder, run `python start.py`. It needs Python 3.11 or later. The first
   time, it installs what the course needs, which takes a few minutes.
3. JupyterLab opens on [Start here](00_start_here.ipynb).

{printed}

```{{toctree}}
:caption: Lectures
:hidden:

{lectures}
```

```{{toctree}}
:caption: Projects
:hidden:

{projects}
```

```{{toctree}}
:caption: Look up
:hidden:

glossary
reference
```
"""

_PRINTED = "To read on paper, there are {download}`the notes as one book <book.pdf>`."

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


def build_site(out: Path, files: Files, *, mathjax: str | None = None, live: bool = False) -> None:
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
    (course := read_course()).warn_of_gaps()
    with tempfile.TemporaryDirectory() as name:
        source, html = Path(name, "source"), Path(name, "html")
        lectures = [path for path in course.notebooks[:-1] if not course_place(path).parent.name]
        frames = draw_frames(lectures, html / "live") if live else {}
        print("Writing the pages ...", flush=True)
        if not course.address:  # then the site itself is the place to get the course
            with redirect_stdout(None):
                release(Path(name, "course"), [], files, everything=True)
            write_new(source / "course.zip", Path(name, "course.zip").read_bytes())
        if missing := missing_tools():
            print(f"The site will have no PDF. {missing}")
        else:
            with redirect_stdout(None):
                print_course(source, [], files, paper="a4", book=True)
        _write_pages(source, course, files, {course_place(path): frames[path] for path in frames})
        settings = _SETTINGS | {"html_title": escape(course.title), "mathjax_path": mathjax}
        if frames:
            settings |= {"html_js_files": ["live.js"], "html_css_files": ["live.css"]}
        for file in ("live.js", "live.css"):
            write_new(source / "_static" / file, Path(__file__).with_name(file).read_bytes())
        write_new(source / "_templates" / "layout.html", _LAYOUT)
        lines = [f"{key} = {value!r}\n" for key, value in settings.items() if value is not None]
        write_new(source / "conf.py", "".join(lines).encode())
        flags = ["-W", "--keep-going", "-q", "-d", str(Path(name, "trees"))]
        if subprocess.call([sys.executable, "-m", "sphinx", *flags, str(source), str(html)]):
            raise CourseError("The site was not written, because of the warnings above.")
        for page in html.rglob("*.html"):
            page.write_bytes(_WRONG_NAME.sub(rb"\1", page.read_bytes()))
        shutil.copytree(html, out, dirs_exist_ok=True)
    print(f"wrote {out / 'index.html'}")


def _write_pages(
    source: Path, course: Course, files: Files, frames: dict[Path, dict[int, str]]
) -> None:
    templates = hand_out(course.notebooks, files, template, course, {})
    pages = hand_out(course.notebooks, files, with_pictures, course, {})
    for place in notebooks_in(pages):
        relink(place, pages, _on_the_site)
        relink(place, templates)
        write_new(source / "homework" / place.name, as_bytes(templates[place]))
    outputs = [out for cell in notebooks_in(pages)[START].cells for out in cell.get("outputs", [])]
    front: dict[str, str] = next(
        (out.data for out in outputs if "image/png" in out.get("data", {})), {}
    )
    write_new(source / "front.png", base64.b64decode(front.get("image/png", "")))
    get = "{download}`Download the course <course.zip>`, and unzip it into a new folder."
    if course.address:
        get = f"Get the course from <{course.address}>."
    if course.address.endswith(".git"):
        get = f"Get the course with `git clone {course.address}`."
    names = [place.with_suffix("") for place in notebooks_in(pages) if place != GLOSSARY]
    index = _INDEX.format(
        title=as_markdown(course.title),
        about=front.get("text/plain", "").partition("\n")[0],
        table=table_of_lectures(course, pages),
        how="The sliders work, with nothing to install." if frames else "Each explorer is a still.",
        get=get,
        printed=_PRINTED if (source / "book.pdf").exists() else "",
        lectures="\n".join(name.as_posix() for name in names if not name.parent.name),
        projects="\n".join(name.as_posix() for name in names if name.parent.name),
    )
    for place, page in notebooks_in(pages).items():
        _finish_page(page, place, frames.get(place, {}))
    pages |= {Path("index.md"): index.encode(), Path("reference.rst"): _REFERENCE.encode()}
    for place, thing in pages.items():
        write_new(source / place, as_bytes(thing))


def _on_the_site(source: Path, target: Path, heading: str) -> str:
    anchor = re.sub(r"[^\w-]", "", re.sub(r"\$.*?\$", "", heading).lower().replace(" ", "-"))
    return in_jupyter(source, target, "") + (f"#{anchor}" if anchor else "")


def _finish_page(page: NotebookNode, place: Path, frames: dict[int, str]) -> None:
    """Take out what needs a kernel, and add the `frames` and a link to the template."""
    title = [] if heading_of(page) else [new_markdown_cell(f"# {as_markdown(place.stem)}")]
    page.metadata.setdefault("language_info", {"name": "python"})
    cells, page.cells, page.nbformat_minor = page.cells, title, 5
    for i, cell in enumerate(cells):
        if cell.metadata.get("jupyter", {}).get("source_hidden"):  # a cell that only draws
            cell.metadata["tags"] = ["hide-input"]
        for output in cell.get("outputs", []):
            if "image/png" in output.get("data", {}):
                cell.metadata["mystnb"] = {"image": {"alt": output.data.get("text/plain", "")}}
        if not needs_a_kernel(cell):
            page.cells.append(cell)
        if i in frames:
            html = f'<div class="lecturekit-live" data-frames="{escape(frames[i])}"></div>'
            page.cells.append(new_markdown_cell(html))
    if len(page.cells) - len(title) - len(frames) < len(cells):
        link = f"{{download}}`Download the homework template </homework/{place.name}>`"
        after = (exercises_start(page.cells) or 0) + 1
        page.cells.insert(after, new_markdown_cell(f"{link} to do the exercises."))
