"""Turn Markdown into a PDF, with pandoc and Typst."""

import re
import shutil
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from ..errors import CourseError
from ..files import write_new

_MARKDOWN = (
    "gfm+tex_math_dollars-tex_math_gfm+fenced_divs+attributes+bracketed_spans+raw_attribute+smart"
)
# Each of these is replaced by what Typst spaces as TeX would. It sizes the brackets itself.
_SAME = {
    r"(\\left)?\\l([vV])ert": r"\\left\\\2ert",
    r"(\\right)?\\r([vV])ert": r"\\right\\\2ert",
    r"\\[bB]ig{1,2}[lr]?(?![a-zA-Z])": "",
}
_THOUSANDS = re.compile(r"\d+(\{,\}\d{3})+(\.\d+)?")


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

    for old, new in _SAME.items():
        markdown = re.sub(old, new, markdown)
    # In a formula of several lines, Markdown would take one that begins with "- " for a list.
    markdown = re.sub(
        r"(?ms)^\$\$$.*?^\$\$$", lambda formula: " ".join(formula[0].split()), markdown
    )
    markdown = _THOUSANDS.sub(lambda n: rf"\text{{{n[0].replace('{,}', ',')}}}", markdown)
    body = pypandoc.convert_text(markdown, "typst", _MARKDOWN, extra_args=["--wrap=none"])
    with tempfile.TemporaryDirectory() as scratch:
        for name, data in pictures.items():
            write_new(Path(scratch, name), data)
        page = Path(__file__).with_name("page.typ").read_text("utf-8")
        write_new(source := Path(scratch, "main.typ"), f"{page}\n{body}".encode())
        try:
            return compile(str(source), sys_inputs=settings)
        except TypstError as error:
            raise CourseError(f"Typst could not set {settings['title']}: {error}") from None
