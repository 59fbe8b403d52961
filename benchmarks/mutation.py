"""Make small changes to every model solution, and count those that the checks catch.

python benchmarks/mutation.py [EXERCISE ...]

A change that passes is a survivor. mutation_harmless.txt lists the survivors that are still right
answers, with the reasons. Any other survivor is printed, and counts as a gap in its check.
"""

import ast
import copy
import os
import resource
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from lecturekit.classroom.assignment import exercises
from lecturekit.classroom.course import lectures, projects
from lecturekit.classroom.notebooks import read_notebook
from lecturekit.exercises.judging.catalogue import course_exercises
from lecturekit.exercises.judging.verdict import reach_verdict

HARMLESS = Path(__file__).with_name("mutation_harmless.txt")
SECONDS = 2  # for a first try, since many changes make a loop endless
COUNTS = {"n", "trials", "resamples", "steps", "epochs", "keep", "burn_in", "batches", "repeats"}
OPERATORS = {
    ast.Add: [ast.Sub],
    ast.Sub: [ast.Add],
    ast.Mult: [ast.Div],
    ast.Div: [ast.Mult],
    ast.Pow: [ast.Mult],
    ast.BitAnd: [ast.BitOr],
    ast.BitOr: [ast.BitAnd],
    ast.Lt: [ast.LtE, ast.Gt],
    ast.LtE: [ast.Lt, ast.GtE],
    ast.Gt: [ast.GtE, ast.Lt],
    ast.GtE: [ast.Gt, ast.LtE],
    ast.Eq: [ast.NotEq],
    ast.NotEq: [ast.Eq],
}
PAIRS = [("min", "max"), ("minimum", "maximum"), ("any", "all"), ("sum", "mean"), ("std", "var")]
OPPOSITES = dict(PAIRS) | {b: a for a, b in PAIRS}


def solutions():
    """Return the set-up cell and the model solution of each checked exercise."""
    found = {}
    for path in lectures() + projects():
        notebook = read_notebook(path)
        setup = next(cell.source for cell in notebook.cells if cell.cell_type == "code")
        for task in exercises(notebook):
            if not task.written:
                found[task.name] = setup, notebook.cells[task.cell - 1].source
    return found


def replacements(node):
    """Return what may stand in place of this node, after one small slip."""

    def changed(**fields):
        new = copy.copy(node)
        vars(new).update(fields)
        return new

    def off_by_one():
        return [ast.BinOp(node, sign(), ast.Constant(1)) for sign in (ast.Add, ast.Sub)]

    match node:
        case ast.BinOp(op=op) | ast.AugAssign(op=op):
            return [changed(op=other()) for other in OPERATORS.get(type(op), [])]
        case ast.Compare(ops=[first, *rest]):
            return [changed(ops=[other(), *rest]) for other in OPERATORS.get(type(first), [])]
        case ast.UnaryOp(op=ast.USub() | ast.Invert() | ast.Not()):
            return [node.operand]
        case ast.Constant(value=int(value)) if not isinstance(value, bool):
            return [ast.Constant(value + 1), ast.Constant(value - 1)]
        case ast.Constant(value=float(value)):
            return [ast.Constant(float(f"{value * factor:.3g}")) for factor in (1.2, 0.8)]
        case ast.Name(id=name, ctx=ast.Load()) if name in COUNTS:
            return off_by_one()
        case ast.Call(func=ast.Name("len")):
            return off_by_one()
        case ast.Name(id=name) if name in OPPOSITES:
            return [changed(id=OPPOSITES[name])]
        case ast.Attribute(attr=name) if name in OPPOSITES:
            return [changed(attr=OPPOSITES[name])]
        case ast.Attribute(attr="T"):
            return [node.value]
    return []


class Replace(ast.NodeTransformer):
    def __init__(self, old, new):
        self.old, self.new = old, new

    def visit(self, node):
        return self.new if node is self.old else self.generic_visit(node)


def mutants(source):
    """Return the source of each changed solution, by the line that differs."""
    lines, found = ast.unparse(ast.parse(source)).splitlines(), {}
    for i, node in enumerate(ast.walk(ast.parse(source))):
        for j in range(len(replacements(node))):
            tree = ast.parse(source)
            old = list(ast.walk(tree))[i]
            text = ast.unparse(Replace(old, replacements(old)[j]).visit(tree))
            line = next(
                new for new, was in zip(text.splitlines(), lines, strict=True) if new != was
            )
            found[line.strip()] = text
    return found


def survivors(job):
    """Return how many changes were made to one solution, and those that passed."""
    name, (setup, source) = job
    resource.setrlimit(resource.RLIMIT_DATA, (4 * 2**30, 4 * 2**30))
    names, specification = {}, course_exercises()[name]
    exec(setup, names)

    def defined(text):
        exec(text, names)
        return names[ast.parse(text).body[-1].name]

    def passes(text):
        answer = defined(text)
        verdict = reach_verdict(specification, answer, seconds=SECONDS)
        # An answer that was only short of time gets as much as a student's, unless it is endless.
        if verdict.message and verdict.status != "wrong" and verdict.findings:
            verdict = reach_verdict(specification, answer)
        return verdict.status == "passed"

    assert reach_verdict(specification, defined(source)).status == "passed", name
    changes = mutants(source)
    return name, len(changes), [line for line, text in changes.items() if passes(text)]


def harmless():
    """Read the list: a reason on a line that starts with #, and then "exercise: line" rows."""
    rows = HARMLESS.read_text("utf-8").splitlines()
    return {row for row in rows if row and not row.startswith("#")}


def main(chosen):
    jobs = [job for job in solutions().items() if job[0] in chosen or not chosen]
    known, counts = harmless(), Counter()
    with ProcessPoolExecutor() as pool:
        for name, made, passed in pool.map(survivors, jobs):
            gaps = [f"{name}: {line}" for line in passed if f"{name}: {line}" not in known]
            counts.update(made=made, harmless=len(passed) - len(gaps), gaps=len(gaps))
            print("".join(f"{gap}\n" for gap in gaps), end="", flush=True)
    wrong = counts["made"] - counts["harmless"]
    print(
        f"{counts['made']:,} changes to {len(jobs)} solutions; {counts['harmless']} are harmless."
    )
    caught = wrong - counts["gaps"]
    print(f"The checks caught {caught:,} of the other {wrong:,}: {caught / wrong:.2%} (goal: 99%)")


if __name__ == "__main__":
    main(sys.argv[1:])
