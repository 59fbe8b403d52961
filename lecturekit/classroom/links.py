"""Make the links of a notebook true of the set of notebooks that it is handed out with."""

import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from urllib.parse import quote, unquote

from nbformat import NotebookNode

# Code and mathematics come first, so that what looks like a link in them is left alone.
LINK = re.compile(
    r"(?P<code>(?s:```.*?```|\$\$.*?\$\$)|`[^`\n]+`|\$[^$\n]+\$)|(?P<image>!?)\[(?P<text>[^\[\]]*)\]"
    r"\((?![a-z]+:|/)(?P<file>[^\s()#]*)#?(?P<anchor>(?:[^\s()]|\([^\s()]*\))*)\)"
)

Handout = dict[Path, NotebookNode | bytes]
"""Notebooks and other files, by their places in the course."""

Address = Callable[[Path, Path, str], str]
"""Writes a link from one place to another, and to a heading there if that is not empty."""


def headings(notebook: NotebookNode) -> dict[str, str]:
    """Return a notebook's headings, by the names that links give them in JupyterLab."""
    text = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    found = re.findall(r"(?m)^#+ +(.*\S)", re.sub(r"(?s)```.*?```", "", text))
    return {_anchor(heading): heading for heading in found}


def _anchor(heading: str) -> str:
    return re.sub(r"[*`]", "", heading).replace(" ", "-")


def in_jupyter(source: Path, target: Path, heading: str) -> str:
    """Write a link for JupyterLab, which does not find a heading if its brackets are encoded."""
    file = quote(Path(os.path.relpath(target, source.parent)).as_posix())
    return f"{file}#{_anchor(heading)}" if heading else file


def relink(
    place: Path, handout: Mapping[Path, object], address: Address | None = in_jupyter
) -> None:
    """Point a notebook's links at what is in the handout. Any other link becomes plain text.

    With no `address`, all of them do.
    """
    notebook, known = handout[place], dict[Path, dict[str, str]]()
    assert isinstance(notebook, NotebookNode)
    # A notebook is known by its name, since a teacher may keep hers in any folder.
    by_name = {to.name: to for to in sorted(handout, key=lambda to: -len(to.parts))}

    def mended(link: re.Match[str]) -> str:
        if link["code"]:
            return link[0]
        file = Path(os.path.normpath(place.parent / unquote(link["file"] or place.name)))
        target = by_name.get(file.name, file) if file.suffix == ".ipynb" else file
        if target not in handout or not address:
            if target not in handout and file.suffix != ".ipynb":
                print(f"Warning: {place.name} links to {file}. To hand that out, use --files.")
            return link["text"]
        heading = unquote(link["anchor"])
        if heading and isinstance(other := handout[target], NotebookNode):
            known[target] = known.get(target) or headings(other)
            heading = known[target].get(heading, "")
        return f"{link['image']}[{link['text']}]({address(place, target, heading)})"

    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = LINK.sub(mended, cell.source)


def without_links(text: str) -> str:
    """Return a text as it reads, whether or not its links were kept."""
    return LINK.sub(lambda link: link["code"] or link["text"], text) if "](" in text else text
