"""A teacher follows docs/adapting.md: selects, edits, adds, releases, and takes an update."""

import base64
import os
import re
import shlex
import shutil
import subprocess
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import unquote

import pytest
from nbformat.v4 import new_markdown_cell

from lecturekit.classroom.command import main
from lecturekit.classroom.course import find_lecture, lectures
from lecturekit.classroom.notebooks import notebook_bytes, read_notebook
from tests.classroom.notebooks import quiz, save
from tests.needs import need

ROOT = Path(__file__).resolve().parents[2]
PAGE = (ROOT / "docs" / "adapting.md").read_text("utf-8")
[TOML] = re.findall(r"(?s)```toml\n(.*?)```", PAGE)
COMMANDS = "".join(re.findall(r"(?s)```bash\n(.*?)```", PAGE)).splitlines()


def own_lecture():
    notebook = quiz()
    notebook.cells[0].source = (
        "# The bootstrap\n\n**Can a sample stand in for its population?**\n\n"
        "See [lecture 2](../notebooks/02_central_limit.ipynb#Why-a-normal%3F), [4](04_box_muller"
        ".ipynb) and [my table](table.csv). In `x[i](y)` and $[a](b)$ there is no link."
    )
    return notebook


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "course.toml").write_text(TOML, "utf-8")
    save(own_lecture(), tmp_path / "mine" / "bootstrap.ipynb")
    return tmp_path


def prose(path):
    return "\n".join(c.source for c in read_notebook(path).cells if c.cell_type == "markdown")


def dead_links(folder):
    dead = []
    for path in folder.rglob("*.ipynb"):
        for file, anchor in re.findall(
            r"\]\(([\w./]+\.\w+)#?((?:[^\s()]|\(\S*?\))*)\)", prose(path)
        ):
            target = path.parent / unquote(file)
            headings = re.findall(r"(?m)^#+ (.*)", prose(target)) if target.exists() else None
            if headings is None or anchor not in ["", *(h.replace(" ", "-") for h in headings)]:
                dead.append((path.name, file, anchor))
    return dead


def test_three_weeks(folder, capsys):
    weeks = [command for command in COMMANDS if command.startswith("lecturekit release")]
    for command, listed in zip(weeks, ([1, "p"], [1, "p", 2], [1, "p", 2, "b"]), strict=True):
        assert main(shlex.split(command)[1:]) == main(["update", "edition"]) == 0
        assert dead_links(folder / "edition" / "course") == []
        start = prose(folder / "edition" / "homework" / "00_start_here.ipynb")
        table = "".join(re.findall(r"(?m)^\|.*", start))
        assert re.findall(r"\]\(0?(\w)", table) == list(map(str, listed))
    assert start.startswith("# Start here: STAT 312: Simulation")
    assert "`homework" not in start
    assert "A correction" not in start
    assert "| Can a sample stand in for its population? |" in start
    mine = prose(folder / "edition" / "homework" / "bootstrap.ipynb")
    assert "See [lecture 2](02_central_limit.ipynb#Why-a-normal?), 4 and my table. In `x" in mine
    assert "In `x[i](y)` and $[a](b)$ there" in mine
    assert "bootstrap.ipynb links to table.csv" in capsys.readouterr().out
    terms = prose(folder / "edition" / "course" / "glossary.ipynb")
    assert ("**stratum" in terms, "**ziggurat" in terms, "## Z" in terms) == (True, False, False)
    assert (folder / "edition" / "README.md").read_text("utf-8").startswith("# STAT 312")


def test_homework_follows_the_course_and_a_copy_stands_in_for_ours(folder):
    edited = read_notebook(lectures()[5])
    edited.cells[0].source += " Edited."
    save(edited, folder / "mine" / lectures()[5].name)
    text = TOML.replace('"5"', "'mine\\05_rejection.ipynb'").replace('"p1"', '"P1"')
    (folder / "course.toml").write_text(text.replace('"7"', "7"), "utf-8-sig")
    assert find_lecture("5") == Path("mine", "05_rejection.ipynb")
    assert main(["homework", "out"]) == 0
    assert len(list((folder / "out").rglob("*.ipynb"))) == 17
    assert " Edited." in prose(folder / "out" / "05_rejection.ipynb")
    assert dead_links(folder / "out") == []


def test_gaps_are_named(folder, capsys):
    assert main(["homework", "out", "0"]) == 0
    assert " needs " not in capsys.readouterr().out
    (folder / "course.toml").write_text('notebooks = ["2", "1", "p3"]')
    assert main(["homework", "out", "0"]) == 0
    assert re.findall(r"Warning: (.*)\.", capsys.readouterr().out) == [
        "02_central_limit.ipynb needs 01_monte_carlo.ipynb, which comes later",
        "p03_strikes.ipynb needs 03_inverse_transform.ipynb, which is left out",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('title = "A"\nnotebooks = [1 2]', "line 2"),
        ('titel = "A"', "the key 'titel'"),
        ("title = 312", "`title` must be"),
        ('address = "javascript:alert(1)"', "`address` must be"),
        ('notebooks = "1"', "`notebooks` must be a list"),
        ('notebooks = ["1", "mine/gone.ipynb"]', "entry 2 of `notebooks`: 'mine/gone.ipynb'"),
        ('notebooks = ["1", "2", "monte_carlo"]', "entry 3 .* in the list already"),
    ],
)
def test_a_mistake_in_the_file_is_refused(folder, capsys, text, message):
    (folder / "course.toml").write_text(text)
    assert main(["release", "edition", "1"]) == 1
    assert re.search(message, capsys.readouterr().err)
    assert not (folder / "edition").exists()


def test_the_site_of_a_short_course(folder):
    need(find_spec("myst_nb"), "the site extra is not installed")
    text = TOML.partition("notebooks")[0].replace("Simulation", "<b>Simulation</b>")
    (folder / "course.toml").write_text(text + 'notebooks = ["mine/bootstrap.ipynb", "2"]')
    assert main(["site", "public"]) == 0
    page = (folder / "public" / "index.html").read_text("utf-8")
    article = re.search(r"(?s)<article.*</article>", page)[0]
    assert "<b>Simulation" not in page
    assert "https://example.org/stat312.git" in article
    links = re.findall(r'href="(\w+)\.html"', article)
    assert links == ["bootstrap", "02_central_limit", "00_start_here"]
    own = (folder / "public" / "bootstrap.html").read_text("utf-8")
    assert "02_central_limit.html#why-a-normal" in own


def test_the_page_has_a_lecture_written_before_it_is_listed():
    """Every command refuses a course.toml that lists a file that is not there."""
    for path in re.findall(r"[\w/]+\.ipynb", TOML):
        assert PAGE.index(f"Write `{path}`") < PAGE.index(TOML)


def test_an_update_meets_no_conflict_in_an_edited_lecture(tmp_path, monkeypatch):
    tools = Path(os.environ.get("LECTUREKIT_NBGRADER", "none")).parent
    monkeypatch.setenv("PATH", f"{os.environ['PATH']}{os.pathsep}{tools}")
    need(shutil.which("git-nbmergedriver"), "nbdime is not installed")
    for name, value in (("NAME", "Teacher"), ("EMAIL", "teacher@example.org")):
        for role in ("AUTHOR", "COMMITTER"):
            monkeypatch.setenv(f"GIT_{role}_{name}", value)
    ours, theirs = tmp_path / "ours", tmp_path / "theirs"

    def git(where, command):
        return subprocess.run(shlex.split(command), cwd=where, capture_output=True).returncode

    def edit(where, place, mark):
        """Add a line and a cell, and store other outputs, as another computer would."""
        notebook = read_notebook(path := where / "05_rejection.ipynb")
        notebook.cells[place].source += f"\n\n{mark}"
        notebook.cells.insert(place + 9, new_markdown_cell(f"A cell. {mark}", id=mark))
        for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
            cell.execution_count += len(mark)
            for output in cell.outputs:
                if "text" in output:
                    output.text = mark + output.text
                elif "image/png" in output.data:
                    output.data["image/png"] = base64.b64encode(mark.encode() * 99).decode()
        path.write_bytes(notebook_bytes(notebook))
        assert git(where, "git commit -am Edit") == 0

    ours.mkdir()
    shutil.copy(lectures()[5], ours)
    shutil.copy(ROOT / ".gitattributes", ours)
    for command in ("init -b main", "add .", "commit -m Start", f"clone . '{theirs}'"):
        assert git(ours, f"git {command}") == 0
    branch, driver, _, pull = (command for command in COMMANDS if command.startswith("git"))
    assert git(theirs, branch) == 0
    edit(theirs, 0, "Mine")
    edit(ours, 2, "Updated")
    assert git(theirs, pull) != 0  # so this update does need nbdime
    assert git(theirs, "git merge --abort") == git(theirs, driver) == git(theirs, pull) == 0
    merged = prose(theirs / "05_rejection.ipynb")
    assert (merged.count("Mine"), merged.count("Updated")) == (2, 2)
    assert "<<<<" not in (theirs / "05_rejection.ipynb").read_text("utf-8")
