"""Turn a student's cells into HTML that runs nothing and loads nothing."""

import base64
import re
from html import escape
from typing import Any

import mistune
import nh3
from latex2mathml.converter import convert
from nbformat import NotebookNode

_PICTURE = re.compile(r"data:image/(png|jpeg|gif|webp|svg\+xml);base64,[\w+/=\s]*")
_PLAIN_TAG = re.compile(r"&lt;(/?(?:b|i|u|em|strong|br|p|sub|sup|center) ?/?)&gt;")
_IMAGE_TAG = re.compile(r"<img\b[^>]*?\bsrc=[\"']([^\"']*)[\"'][^>]*>")
# Code comes first, so that a dollar in it stays a dollar.
_MATH = re.compile(
    r"(```.*?```|`[^`\n]+`|\\\$)|\$\$(.+?)\$\$|(\\begin\{([a-z]+\*?)\}.+?\\end\{\4\})"
    r"|\$((?:[^$\n]|\n(?!\n))+?)\$",
    re.DOTALL,
)
_MATHML = """math mrow mi mn mo ms mtext mspace mfrac msqrt mroot mstyle mpadded mphantom menclose
msub msup msubsup munder mover munderover mtable mtr mtd""".split()  # noqa: SIM905
_LOOKS = """display displaystyle mathvariant stretchy fence accent form width columnalign
linethickness minsize maxsize""".split()  # noqa: SIM905


def answer_html(cells: list[NotebookNode]) -> str:
    """Render Markdown with its mathematics and pasted pictures, and code with its saved output."""
    parts = []
    for cell in cells:
        if cell.cell_type == "markdown":
            parts.append(markdown_html(cell.source, cell.get("attachments") or {}))
            continue
        parts.append(f"<pre><code>{escape(cell.source)}</code></pre>")
        for output in cell.get("outputs") or []:
            data = output.get("data", {})
            text = output.get("text") or data.get("text/plain") or output.get("evalue", "")
            source = _data_address(data)
            parts.append(
                picture(source) if source else f"<pre>{escape(''.join(text)[:5000])}</pre>"
            )
    return "\n".join(parts)


def markdown_html(text: str, attachments: dict[str, Any] | None = None) -> str:
    """Render Markdown as a notebook does. HTML in it stays text, but for pictures and emphasis."""
    formulas: list[str] = []

    def set_aside(match: re.Match[str]) -> str:
        if match[1]:
            return match[1]
        formulas.append(_formula(match[2] or match[3] or match[5], inline=bool(match[5])))
        return f"\ue000{len(formulas) - 1}\ue000"

    text = _MATH.sub(set_aside, _IMAGE_TAG.sub(r"![](<\1>)", text.replace("\ue000", "")))
    render = mistune.create_markdown(
        renderer=_Renderer(attachments or {}), plugins=["table", "strikethrough"]
    )
    html = _PLAIN_TAG.sub(r"<\1>", str(render(text)))
    html = re.sub("\ue000(\\d+)\ue000", lambda match: formulas[int(match[1])], html)
    return nh3.clean(
        html,
        tags=nh3.ALLOWED_TAGS - {"a"} | set(_MATHML),
        attributes={"img": {"src", "alt"}} | {tag: set(_LOOKS) for tag in _MATHML},
        attribute_filter=lambda _, name, value: (
            value if name != "src" or _PICTURE.fullmatch(value) else None
        ),
        url_schemes={"data"},
    )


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
        return f"<p><strong>{text}</strong></p>\n"  # the page's own headings name the students


def _formula(latex: str, *, inline: bool) -> str:
    try:
        # The converter knows `align*`, but not the names that mean the same.
        known = re.sub(r"\{(aligned|align|eqnarray\*?|gather\*?)\}", "{align*}", latex)
        known = re.sub(r"\\(begin|end)\{equation\*?\}", "", known)
        return convert(known, display="inline" if inline else "block")
    except Exception:  # it has an error of its own for each kind of slip
        return f"<code>{escape(latex)}</code>"


def _data_address(bundle: dict[str, Any]) -> str:
    for kind, data in bundle.items():
        if kind.startswith("image/"):
            text = "".join(data)
            if "<svg" in text:  # as an <img>, an SVG can neither run nor load anything
                text = base64.b64encode(text.encode(errors="replace")).decode()
            return f"data:{kind};base64,{text}"
    return ""
