"""Turn Markdown into a PDF, with pandoc and Typst."""

import re
import shutil
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ..errors import CourseError
from ..files import write_new

_MARKDOWN = (
    "gfm+tex_math_dollars-tex_math_gfm+fenced_divs+attributes+bracketed_spans+raw_attribute+smart"
)
# Each of these is replaced, in turn, by what Typst sets as TeX would.
_BIG, _INSIDE = r"\\[bB]ig{1,2}[lr]?(?![a-zA-Z])", r"((?:(?!\\[bB]ig|\\\\)[^&$])*?)"
_BEFORE: list[tuple[str, Any]] = [
    # In a formula of several lines, Markdown would take one that begins with "- " for a list.
    (r"(?ms)^\$\$$.*?^\$\$$", lambda formula: " ".join(formula[0].split())),
    (r"\d+(\{,\}\d{3})+(\.\d+)?", lambda n: rf"\text{{{n[0].replace('{,}', ',')}}}"),
    (r"(\\left)?\\l([vV])ert", r"\\left\\\2ert"),
    (r"(\\right)?\\r([vV])ert", r"\\right\\\2ert"),
    *[(rf"{_BIG}([(\[]){_INSIDE}{_BIG}([)\]])", r"\\left\1\2\\right\3")] * 2,  # also nested ones
    (_BIG, ""),
    # A link is followed by its page. So "'s" goes inside it, and a title is set apart.
    (r"\](\(#at-\w+\))'s\b", r"'s]\1"),
    (r"\[(?!Lecture|Project)([A-Z][^\[\]*]*)\](?=\(#at-)", r"[*\1*]"),
]
# These stay on the same page as what follows them.
_LEADS_UP = re.compile(
    r"(?m)^\w.*(?=\n\n(\$ |#figure\(image))"  # a paragraph before a formula or a picture
    r"|^```python\n(?:(?!```).*\n)*```(?=\n\n```\n)"  # code before its output
    r"|^.?#strong\[Answer.*(?=\n\n```)"  # the number of an answer that begins with code
)


def missing_tools() -> str:
    """Say what must be installed before anything can be printed, or nothing if all is there."""
    if not (find_spec("typst") and find_spec("pypandoc")):
        return (
            f'Printing needs two packages. Run:\n"{sys.executable}" -m pip install typst pypandoc'
        )
    import pypandoc

    if not shutil.which("pandoc") or int(pypandoc.get_pandoc_version().partition(".")[0]) < 3:
        return (
            "Printing needs pandoc 3 on the path. Install it from https://pandoc.org/installing.html"
            ", or with `conda install -c conda-forge pandoc`. Debian 12's own pandoc is too old."
        )
    return ""


def typst(code: str) -> str:
    """Return Markdown that passes this code on to Typst."""
    return f"```{{=typst}}\n{code}\n```"


def typeset(markdown: str, pictures: dict[str, bytes], **settings: str) -> bytes:
    """Return the PDF. page.typ takes the `settings` as text: its title, paper and kind."""
    if missing := missing_tools():
        raise CourseError(missing)
    import pypandoc
    from typst import TypstError, compile

    for old, new in _BEFORE:
        markdown = re.sub(old, new, markdown)
    body = pypandoc.convert_text(markdown, "typst-smart", _MARKDOWN, extra_args=["--wrap=none"])
    body = _LEADS_UP.sub(r"#block(width: 100%, sticky: true)[\g<0>]", body)
    with tempfile.TemporaryDirectory() as scratch:
        for name, data in pictures.items():
            write_new(Path(scratch, name), data)
        page = Path(__file__).with_name("page.typ").read_text("utf-8")
        write_new(source := Path(scratch, "main.typ"), f"{page}\n{body}".encode())
        try:
            return compile(str(source), sys_inputs=settings)
        except TypstError as error:
            raise CourseError(f"Typst could not set {settings['title']}: {error}") from None
