"""Read a code cell without running it: its checks, and the names that it binds and uses."""

import ast
import difflib
import re
import symtable
import threading
import warnings
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

from IPython.core.inputtransformer2 import TransformerManager

from .links import without_links

_WRAPPING_MAGIC = re.compile(r"\A\s*%%(?:time|timeit|capture|prun)\b.*|(?<![^\n])%time +")
_PARSING = threading.Lock()  # on some Python 3.11 releases, two threads that parse at once can fail


@dataclass(frozen=True)
class Names:
    """The global names that a cell `binds` (among them its `imports`), and those it `uses`."""

    binds: frozenset[str] = frozenset()
    imports: frozenset[str] = frozenset()
    uses: frozenset[str] = frozenset()


def parse_cell(source: str) -> ast.Module | None:
    """Parse a code cell, magics and all; return None if it is not valid."""
    try:
        with _PARSING, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about a student's backslashes, say
            return ast.parse(TransformerManager().transform_cell(_WRAPPING_MAGIC.sub("", source)))
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None


def check_calls(source: str) -> list[tuple[str, str]]:
    """Return the name and the answer's code from each call like ``lk.check("name", answer)``."""
    tree, calls = parse_cell(source) if "check" in source else None, []
    for node in ast.walk(tree) if tree else ():
        match node:
            case ast.Call(
                func=ast.Attribute(value=ast.Name("lk" | "lecturekit"), attr="check")
                | ast.Name("check"),
                args=[ast.Constant(str(name)), *rest],
            ):
                answers = rest[:1] + [k.value for k in node.keywords if k.arg == "answer"]
                calls.append((name, "\n".join(map(ast.unparse, answers))))
    return calls


def checked_names(source: str) -> list[str]:
    """Return the names of the exercises that a code cell checks."""
    return list(dict(check_calls(source)))


@lru_cache(maxsize=4096)
def names(source: str) -> Names:
    """Return the global names in a cell."""
    top = None
    if tree := parse_cell(source):
        with suppress(SyntaxError, RecursionError), _PARSING:
            top = symtable.symtable(ast.unparse(tree), "<cell>", "exec")
    if top is None:  # it cannot run, but it is still the student's answer
        meant = re.findall(r"(?m)^(?:\s*def +|(?=\w+ *=[^=]))(\w+)", source)
        return Names(frozenset(meant), uses=frozenset(re.findall(r"\w+", source)))
    imports = frozenset(s.get_name() for s in top.get_symbols() if s.is_imported())
    binds, uses, tables = set(imports), set(), [top]
    for table in tables:
        tables += table.get_children()
        symbols = [s for s in table.get_symbols() if s.is_global()]
        binds |= {s.get_name() for s in symbols if s.is_assigned()}
        uses |= {s.get_name() for s in symbols if s.is_referenced()}
    uses |= set(re.findall(r"(?m)^\s*(\w+) *[-+*/|&]=", source))
    return Names(frozenset(binds), imports, frozenset(uses))


def normalised_source(source: str) -> str:
    """Return the same text for a cell, whichever editor saved it and whichever links it has."""
    return without_blank_lines(without_links(source))


def without_blank_lines(source: str) -> str:
    """Return a cell's text without the blank lines and trailing spaces that editors change."""
    return "\n".join(line.rstrip() for line in source.splitlines() if line.strip())


def share_repeated(given: str, text: str) -> float:
    """Return the share of the words of `given` that `text` repeats in order, if it has over 5."""
    words = given.split()
    blocks = difflib.SequenceMatcher(None, words, text.split(), False).get_matching_blocks()
    return sum(block.size for block in blocks) / len(words) if len(words) > 5 else 0
