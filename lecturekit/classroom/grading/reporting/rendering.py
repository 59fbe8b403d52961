"""Turn a student's cells into HTML that runs nothing and loads nothing."""

import base64
import re
from html import escape, unescape
from typing import Any

import mistune
import nh3
from nbformat import NotebookNode

from .formulas import ATTRIBUTES, TAGS, formula_html

_PICTURE = re.compile(r"data:image/(png|jpeg|gif|webp|svg\+xml);base64,[\w+/=\s]*")
_PLAIN_TAG = re.compile(r"&lt;(/?(?:b|i|u|em|strong|br|p|sub|sup|center) ?/?)&gt;")
_IMAGE_TAG = re.compile(r"<img\b[^>]*?\bsrc=[\"']([^\"']*)[\"'][^>]*>")
_CODE = re.compile(r"(<code\b.*?</code>)", re.DOTALL)
# Code comes first, so that a dollar in it stays a dollar.
_MATH = re.compile(
    r"(```.*?```|`[^`\n]+`|\\\$)|\$\$(.+?)\$\$|(\\begin\{([a-z]+\*?)\}.+?\\end\{\4\})"
    r"|\$((?:[^$\n]|\n(?!\n))+?)\$",
    re.DOTALL,
)
_FORMULA_IN_A_COMMENT = re.compile(r"(\$\$[^$]+\$\$|\$[^\s$](?:[^$]*[^\s$])?\$(?!\d))")
_LONGEST_OUTPUT = 5000  # characters


def answer_html(cells: list[NotebookNode]) -> str:
    """Render Markdown with its mathematics and pasted pictures, and code with its saved output."""
    parts = []
    for cell in cells:
        if cell.cell_type == "markdown":
            parts.append(markdown_html(cell.source, cell.get("attachments") or {}))
            continue
        outputs = "\n".join(map(_output_html, cell.get("outputs") or []))
        if not outputs and re.search(r"\b(plt|ax|explore|px|sns)\.|\.plot\(", cell.source):
            outputs = _missing("This cell has no saved plot. It may never have been run")
        html = f"<pre><code>{escape(cell.source)}</code></pre>\n{outputs}"
        parts.append(f'<div class="plot">{html}</div>' if "<img" in outputs else html)
    return "\n".join(parts)


def _output_html(output: dict[str, Any]) -> str:
    """Render the richest form of an output that is safe, as JupyterLab would choose it."""
    data = output.get("data", {})
    texts = {kind: "".join(value) for kind, value in data.items() if kind.startswith("text/")}
    if address := _data_address(data):
        return picture(address)
    table = texts.get("text/html", "")
    is_interactive = any(kind.startswith("application/vnd") for kind in data) or "<script" in table
    if is_interactive and "<table" not in table:  # Colab adds a script to every table
        return _missing("An interactive output, such as a Plotly figure, cannot be shown here")
    if table:
        return _cleaned(table)
    if text := texts.get("text/markdown") or texts.get("text/latex"):
        return markdown_html(text)
    text = "".join(output.get("text") or texts.get("text/plain", ""))
    if "evalue" in output:
        text = f"{output.get('ename')}: {output['evalue']}"
    if len(text) > _LONGEST_OUTPUT:
        half = _LONGEST_OUTPUT // 2
        text = f"{text[:half]}\n[{len(text) - 2 * half:,} characters are left out]\n{text[-half:]}"
    return f"<pre>{escape(text)}</pre>"


def markdown_html(text: str, attachments: dict[str, Any] | None = None) -> str:
    """Render Markdown as a notebook does. HTML in it stays text, but for pictures and emphasis."""
    render = mistune.create_markdown(
        renderer=_Renderer(attachments or {}), plugins=["table", "strikethrough"]
    )
    found: list[str] = []

    def set_aside(match: re.Match[str]) -> str:
        if match[1]:
            return match[1]
        found.append(formula_html(match[2] or match[3] or match[5], inline=bool(match[5])))
        return f"\ue000{len(found) - 1}\ue000"

    prose = _MATH.sub(set_aside, re.sub(r"(?i)\ue000|&#(x0*e000|0*57344);", "", text))
    pieces = re.split(r"(```.*?```|`[^`\n]+`)", prose, flags=re.DOTALL)
    pieces[::2] = [_IMAGE_TAG.sub(r"![](<\1>)", piece) for piece in pieces[::2]]
    pieces = _CODE.split(str(render("".join(pieces))))
    for i in range(0, len(pieces), 2):  # outside code, a plain tag or &nbsp; means what it says
        piece = _PLAIN_TAG.sub(r"<\1>", pieces[i])
        pieces[i] = re.sub(r"&amp;(#?\w+;)", lambda m: escape(unescape(f"&{m[1]}")), piece)
    return _cleaned(re.sub("\ue000(\\d+)\ue000", lambda m: found[int(m[1])], "".join(pieces)))


def comment_html(text: str, in_notebook: bool = False) -> str:
    """Render a marker's plain text and its formulas. In "$1 not $2" there is no formula."""
    pieces = _FORMULA_IN_A_COMMENT.split(text)
    if in_notebook:  # which typesets the formulas itself, and ends HTML at an empty line
        pieces[::2] = [escape(p).replace("$", "<span>&#36;</span>") for p in pieces[::2]]
        pieces[1::2] = [p.replace("<", r"\lt ").replace(">", r"\gt ") for p in pieces[1::2]]
        return "".join(pieces).replace("\n", "<br>")
    pieces[::2] = map(escape, pieces[::2])
    pieces[1::2] = [_cleaned(formula_html(p.strip("$"), inline=p[1] != "$")) for p in pieces[1::2]]
    return "".join(pieces)


def _cleaned(html: str) -> str:
    headings = {f"h{level}" for level in range(1, 7)}  # the page's own headings name the students
    spans = {"colspan", "rowspan"}
    html = nh3.clean(
        html,
        tags=nh3.ALLOWED_TAGS - {"a", "area", "map", "aside"} - headings | set(TAGS),
        attributes={"img": {"src", "alt"}, "ol": {"start"}, "td": spans, "th": spans}
        | {tag: set(ATTRIBUTES) for tag in TAGS},
        attribute_filter=lambda _, name, value: (
            value if name != "src" or _PICTURE.fullmatch(value) else None
        ),
        url_schemes={"data"},
    )
    return re.sub(r"<img(?![^>]* alt=)", "<img alt=Picture", html)  # adds no quotes, so is safe


def _missing(text: str) -> str:
    return f"<p><em>[{text}.]</em></p>"


def picture(address: str, description: str = "A picture from the notebook") -> str:
    """Return an image if the address holds its data, and otherwise say what it points to."""
    if _PICTURE.fullmatch(address):
        return f'<img src="{address}" alt="{escape(description)}">'
    return f"<em>[A picture that is not in the notebook: {escape(address[:200])}]</em>"


class _Renderer(mistune.HTMLRenderer):
    def __init__(self, attachments: dict[str, Any]) -> None:
        super().__init__(escape=True)
        self._pasted = {
            mistune.escape_url(f"attachment:{name}"): _data_address(data)
            for name, data in attachments.items()
        }

    def image(self, text: str, url: str, title: str | None = None) -> str:
        return picture(self._pasted.get(url) or url)

    def link(self, text: str, url: str, title: str | None = None) -> str:
        return text if url.endswith(".ipynb") else f"{text} ({escape(url)})"

    def heading(self, text: str, level: int, **attrs: Any) -> str:
        return f"<p><strong>{text}</strong></p>\n"


def _data_address(bundle: dict[str, Any]) -> str:
    for kind, data in bundle.items():
        if kind.startswith("image/"):
            text = "".join(data)
            if "<svg" in text:  # as an <img>, an SVG can neither run nor load anything
                text = base64.b64encode(text.encode(errors="replace")).decode()
            return f"data:{kind};base64,{text}"
    return ""
