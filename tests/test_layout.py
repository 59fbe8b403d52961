"""The package keeps the shape that docs/architecture.md describes."""

import ast
import importlib.util
import io
import sys
import tokenize
from pathlib import Path

import pytest

import lecturekit
from lecturekit.classroom.course import lectures

PACKAGE = Path(lecturekit.__file__).parent
TOPICS = {path.stem.partition("_")[2] for path in lectures()[1:]}
MAY_USE = {
    "safeguards": set(),
    "data": {"safeguards"},
    "core": {"safeguards"},
    "explore": {"core", "safeguards", "data", "server", "_lazy"},
    "exercises": {"core", "safeguards", "data", "explore"},
}


def modules(folder):
    return {path.stem for path in (PACKAGE / folder).glob("[!_]*.py")}


def imports(path):
    package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def lines_of_code(path):
    """Count the lines that hold more than a comment or a docstring."""
    text = path.read_text("utf-8")
    tokens = tokenize.generate_tokens(io.StringIO(text).readline)
    lines = {t.start[0] for t in tokens if t.string.strip() and t.type != tokenize.COMMENT}
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            lines.discard(node.lineno)
    return len(lines)


def test_a_file_for_each_lecture():
    assert modules("core") == TOPICS
    assert modules("explore") == TOPICS | {"style"}
    assert modules("exercises") == TOPICS | {"start_here"}


def test_the_package_is_small():
    assert sum(map(lines_of_code, PACKAGE.rglob("*.py"))) <= 19_000


def test_the_core_is_small():
    assert sum(map(lines_of_code, PACKAGE.glob("core/*.py"))) <= 110 * len(TOPICS)


@pytest.mark.parametrize("folder", MAY_USE)
def test_imports_run_one_way(folder):
    for path in (PACKAGE / folder).rglob("*.py"):
        for name in imports(path):
            top, *rest = name.split(".")
            if top == "lecturekit":
                assert rest[0] in {folder, *MAY_USE[folder]}, (path, name)
            elif folder in ("safeguards", "core", "data"):
                assert top in {"numpy", "scipy", *sys.stdlib_module_names}, (path, name)
