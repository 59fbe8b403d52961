"""Print the lectures as notes, or their problems as tutorial sheets."""

import base64
import re
from pathlib import Path

from nbformat import NotebookNode

from ..assignment import heading_of
from ..course import GLOSSARY, START, read_course
from ..errors import CourseError
from ..files import Files, digest, replace_file
from ..handout import as_markdown, hand_out, notebooks_in
from ..homework import CODE_STUB, FOLDED, HAND_IN, needs_a_kernel, with_pictures
from ..links import Handout, headings, relink
from .typesetting import typeset, typst

_ONLY_ON_A_SCREEN = re.compile(
    r"(Try each one before you open|The last cell shows which|Run each cell with) .*?\.(?!\w)"
    r"|(?<=Write your steps) in the cell below.*?(?=\.)| as (in )?the folded cell above( does)?"
)


def print_course(
    out: Path,
    lectures: list[Path],
    files: Files,
    *,
    paper: str,
    book: bool = False,
    problems: bool = False,
) -> None:
    """Write a PDF for each notebook, or one `book`. With `problems`, write those alone."""
    (course := read_course()).warn_of_gaps()
    chosen = lectures or course.notebooks[1:]
    if book and not problems:
        chosen = [*chosen, course.notebooks[-1]]  # the glossary
    handout = hand_out(chosen, files, with_pictures, course, {})
    places = list(notebooks_in(handout))
    if problems and not (places := [place for place in places if _problems(handout[place])]):
        raise CourseError("None of these notebooks has a cell that opens with '### Problem'.")
    for name, inside in {"book": places}.items() if book else ((p.stem, [p]) for p in places):
        # A link leads only to what is in the same PDF.
        there = {
            to: thing for to, thing in handout.items() if to in inside or isinstance(thing, bytes)
        }
        for place in inside:
            relink(place, there, None if problems else _address)
        pictures = {
            _address(START, to, ""): data for to, data in there.items() if isinstance(data, bytes)
        }
        for ending, solved in (
            {"-problems": False, "-solutions": True}.items() if problems else [("", False)]
        ):
            chapters = [
                _sheet(there, p, solved) if problems else _notes(there, p, pictures) for p in inside
            ]
            kind = "sheet" if problems else "book" if book else "notes"
            data = typeset(
                "\n\n".join(chapters), pictures, title=course.title, paper=paper, kind=kind
            )
            replace_file(out / f"{name}{ending}.pdf", data)
            print(f"wrote {out / f'{name}{ending}.pdf'}")


def _address(_: Path, target: Path, heading: str) -> str:
    """Return the label of a heading, or the name under which Typst finds a picture."""
    name = f"at-{digest(ascii((target.as_posix(), heading)).encode())[:12]}"
    return f"#{name}" if target.suffix == ".ipynb" else name + target.suffix


def _problems(notebook: NotebookNode | bytes) -> list[str]:
    cells = notebook.cells if isinstance(notebook, NotebookNode) else []
    return [cell.source for cell in cells if cell.source.startswith("### Problem")]


def _title(notebook: NotebookNode, place: Path) -> str:
    return heading_of(notebook) or as_markdown(place.stem)


def _sheet(handout: Handout, place: Path, solved: bool) -> str:
    title = (
        f"# {_title(notebooks_in(handout)[place], place)}: {'solutions' if solved else 'problems'}"
    )
    solution = r"**\1.** \2" if solved else ""
    return "\n\n".join([title, *(FOLDED.sub(solution, text) for text in _problems(handout[place]))])


def _notes(handout: Handout, place: Path, pictures: dict[str, bytes]) -> str:
    """Return a notebook as Markdown, with its answers at the end. Its pictures are added."""
    notebook = notebooks_in(handout)[place]
    unlabelled, answers = set(headings(notebook).values()), list[str]()

    def labelled(heading: re.Match[str]) -> str:
        if heading[1] not in unlabelled:  # it is a comment in some code, or it comes a second time
            return heading[0]
        unlabelled.remove(heading[1])
        return f"{heading[0]} {{{_address(place, place, heading[1])}}}"

    def put_at_the_end(folded: re.Match[str]) -> str:
        if folded[1] != "Answer":  # the worked solutions have a sheet of their own
            return "" if folded[1] == "Worked solution" else f"**{folded[1]}.** {folded[2]}"
        label = _address(place, place, f"answer {len(answers)}")
        gap = "\n\n" if folded[2].startswith(("```", "$$", "|")) else " "
        answers.append(f"[**Answer {len(answers) + 1}.**]{{{label}}}{gap}{folded[2]}")
        return f"*Try this before you read on. Then see [answer {len(answers)}]({label}).*"

    parts = [f"# {_title(notebook, place)} {{{_address(place, place, '')}}}"]
    for i, cell in enumerate(notebook.cells):
        if needs_a_kernel(cell):
            continue
        if cell.cell_type == "code":
            parts += _code(cell, pictures)
        elif cell.cell_type == "markdown":
            text = _ONLY_ON_A_SCREEN.sub("", cell.source.partition(HAND_IN)[0])
            text = re.sub(r"\A\s*# .*", "", text) if i == 0 else text
            for name, bundle in cell.get("attachments", {}).items():
                text = text.replace(f"attachment:{name}", _keep_picture(bundle, pictures))
            if place == GLOSSARY:  # its letters do not belong in the contents
                text = re.sub(r"\A## (?=.\n)", "### ", text)
            text = FOLDED.sub(put_at_the_end, re.sub(r"(?m)^#+ +(.*\S)", labelled, text))
            before, predict, question = text.partition("**Predict.**")
            parts += (
                [before, typst("#question["), predict + question, typst("]")] if predict else [text]
            )
    return "\n\n".join(parts + ["## Answers"] * bool(answers) + answers)


def _code(cell: NotebookNode, pictures: dict[str, bytes]) -> list[str]:
    """Return the code, unless it only draws, and then what it printed and drew."""
    source = cell.source.replace(CODE_STUB[1], "...")
    is_folded = cell.metadata.get("jupyter", {}).get("source_hidden")
    is_explorer = re.fullmatch(r"explore\.\w+\(.*\)", source, re.DOTALL)
    parts = [] if is_folded or is_explorer else [f"````python\n{source}\n````"]
    for output in cell.get("outputs", []):
        data = output.get("data", {})
        text = output.get("text") or data.get("text/plain", "")
        if name := _keep_picture(data, pictures):
            caption = as_markdown("" if text.startswith("<") else text.partition("\n")[0])
            figure = f'#figure(image("{name}", width: 94%), caption: ['
            parts += [typst(figure), caption, typst("])")]
        elif text:
            parts.append(f"````\n{text.rstrip()}\n````")
    return parts


def _keep_picture(bundle: dict[str, str], pictures: dict[str, bytes]) -> str:
    """Add an output's or an attachment's picture to `pictures`, and return its name there."""
    for kind in ("png", "jpeg"):
        if text := bundle.get(f"image/{kind}"):
            pictures[name := f"{digest(text.encode())[:12]}.{kind}"] = base64.b64decode(text)
            return name
    return ""
