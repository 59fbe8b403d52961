"""Typeset LaTeX as MathML. What could look different than it does in JupyterLab stays as source."""

import re
from html import escape, unescape
from xml.etree.ElementTree import Element

from latex2mathml.converter import convert_to_element

TAGS = """math mrow mi mn mo ms mtext mspace mfrac msqrt mroot mstyle mphantom msub msup msubsup
munder mover munderover mtable mtr mtd""".split()  # noqa: SIM905
ATTRIBUTES = """display displaystyle mathvariant stretchy fence accent form width columnalign
linethickness minsize maxsize""".split()  # noqa: SIM905

# Each of these is replaced by what means the same, and is known to the converter.
_SAME = {
    r"\{(aligned|align|gather\*?|gathered|split)\}": "{align*}",
    r"\\(begin|end)\{equation\*?\}|\\label\{[^{}]*\}|\\no(number|tag)\b": "",
    r"\\\\\[[\d.]+[a-z]{2}\]": r"\\\\",
    r"\\arg(?![a-zA-Z])": r"\\operatorname{arg}",
}
_NOT_DRAWN = ("linebreak", "columnlines", "rowlines")  # attributes that a browser ignores


def formula_html(latex: str, *, inline: bool) -> str:
    """Return a formula's MathML, or else its source."""
    known = latex
    for pattern, replacement in _SAME.items():
        known = re.sub(pattern, replacement, known)
    try:
        return _markup(convert_to_element(known, display="inline" if inline else "block"))
    except Exception:  # the converter has an error of its own for each kind of slip
        return f"<code>{escape(latex)}</code>" if inline else f"<pre>{escape(latex.strip())}</pre>"


def _markup(element: Element) -> str:
    """Write an element with its text escaped, which the converter's own writer does not do."""
    text = element.text or ""
    # The converter passes on, as text, whatever it does not understand.
    misread = re.search(r"[\\${}]", text) or (element.tag == "mi" and text == "&")
    font = element.get("mathvariant", "normal")
    is_plain_font = re.fullmatch("normal|(bold-?)?(italic)?", font)
    if misread or any(map(element.get, _NOT_DRAWN)) or not is_plain_font or element.tag not in TAGS:
        raise ValueError(text)
    text = escape(re.sub(r"&#x\w+;", lambda match: unescape(match[0]), text))
    attributes = "".join(f' {name}="{escape(value)}"' for name, value in element.items())
    return f"<{element.tag}{attributes}>{text}{''.join(map(_markup, element))}</{element.tag}>"
