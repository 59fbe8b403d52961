import html
import itertools
import os
import re
import shutil
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from importlib.util import find_spec
from pathlib import Path

import pytest
from playwright.sync_api import expect

import lecturekit as lk
from lecturekit.classroom.command import main
from lecturekit.classroom.course import course_place, lectures, projects
from lecturekit.classroom.notebooks import read_notebook
from lecturekit.classroom.paper.typesetting import missing_tools
from tests import axe
from tests.classroom.test_edition import leaks
from tests.needs import need

# The code of a picture may hold mathematics for matplotlib, between dollar signs.
PROSE = """article => {
    const copy = article.cloneNode(true);
    copy.querySelectorAll('.cell_input').forEach(code => code.remove());
    return copy.textContent;
}"""
WHOLE_PAGES = ["index", "glossary", "05_rejection", "projects/p05_linkage"]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    need(find_spec("myst_nb"), "the site extra is not installed")
    out = tmp_path_factory.mktemp("site")
    assert main(["site", str(out)]) == 0
    return out


def text_of(file):
    return html.unescape(re.sub(r"<[^>]*>", "", file.read_text("utf-8")))


def test_no_solution_is_published(site):
    files = [f for f in site.rglob("*") if f.suffix in (".html", ".ipynb", ".txt", ".md", ".js")]
    published = "\n".join(text_of(file) for file in files if "_static" not in file.parts)
    assert "BEGIN SOLUTION" not in published
    for path in lectures() + projects():
        for cell in read_notebook(path).cells:
            if cell.metadata.get("nbgrader", {}).get("solution"):
                if cell.cell_type == "code":
                    assert cell.source.split("SOLUTION")[1].strip(" #END\n") not in published
                else:
                    assert max(re.findall(r"[A-Za-z ,]+", cell.source), key=len) not in published


@pytest.mark.parametrize("path", lectures() + projects(), ids=lambda path: path.stem)
def test_pictures_and_downloads(site, path):
    page = (site / course_place(path).with_suffix(".html")).read_text("utf-8")
    given = [cell for cell in read_notebook(path).cells if "BEGIN SOLUTION" not in cell.source]
    outputs = [out for cell in given for out in cell.get("outputs", [])]
    described = re.findall(r'<img alt="(?!_images)[^"]{20,}"[^>]*src="[./]*_images', page)
    assert len(described) == sum("image/png" in out.get("data", {}) for out in outputs)
    (download,) = re.findall(r'href="[./]*(_downloads/[^"]+)"', page)
    assert "YOUR CODE HERE" in (site / download).read_text("utf-8")


def test_the_front_page_has_a_picture_and_the_questions(site):
    assert "_images/front.png" in (site / "index.html").read_text("utf-8")
    assert text_of(site / "index.html").count("?") >= len(lectures()) - 1


def test_the_front_page_says_how_to_start_and_lists_no_letters_or_names(site, tmp_path):
    article = re.search(r"(?s)<article.*</article>", (site / "index.html").read_text("utf-8"))[0]
    assert "glossary.html" not in article
    assert "reference.html" not in article
    assert "start.py" in article
    shutil.unpack_archive(site / re.search(r'href="(_downloads/[^"]+)"', article)[1], tmp_path)
    assert main(["update", str(tmp_path)]) == 0
    assert len(list(tmp_path.glob("homework/**/*.ipynb"))) == len(lectures() + projects()) + 1
    assert leaks(tmp_path) == []
    assert ("book.pdf" in article) == (not missing_tools())


def test_the_reference_has_every_export(site):
    page = (site / "reference.html").read_text("utf-8")
    names = [*lk.__all__, *(f"explore.{name}" for name in lk.explore.__all__)]
    assert [n for n in names if not re.search(rf'id="(module-)?lecturekit\.{n}"', page)] == []


def test_missing_packages_are_to_be_installed_for_this_python(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("lecturekit.classroom.site.find_spec", lambda _: None)
    assert main(["site", str(tmp_path)]) == 1
    assert f'"{sys.executable}" -m pip install myst-nb' in capsys.readouterr().err


def test_a_folder_in_use_is_refused(site, capsys):
    assert main(["site", str(site)]) == 1
    assert "already in use" in capsys.readouterr().err


@pytest.mark.exhaustive
def test_mathematics_accessibility_and_search_in_the_browser(site, chromium):
    modules = need(
        os.environ.get("LECTUREKIT_NODE_MODULES"), "no MathJax: see docs/contributing.md"
    )

    def from_npm(route):
        file = re.sub(r"(?<=\w)@[\d.]+", "", route.request.url.partition("/npm/")[2])
        route.fulfill(path=Path(modules) / file)

    handler = partial(SimpleHTTPRequestHandler, directory=site)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address, page = f"http://127.0.0.1:{server.server_port}", chromium.new_page()
        try:
            page.context.route("https://*/npm/**", from_npm)
            for path in lectures() + projects():
                page.goto(f"{address}/{course_place(path).with_suffix('.html').as_posix()}")
                expect(page.locator(".math:not(:has(mjx-container))")).to_have_count(0)
                assert page.locator("mjx-merror, mjx-mtext[style*=red]").count() == 0
                assert "$" not in page.locator("article").evaluate(PROSE)
                assert axe.violations(page, "article") == [], path.name
            for theme, name in itertools.product(("light", "dark"), WHOLE_PAGES):
                page.emulate_media(color_scheme=theme)
                page.goto(f"{address}/{name}.html")
                expect(page.locator(".math:not(:has(mjx-container))")).to_have_count(0)
                assert axe.violations(page) == [], (theme, name)
            page.goto(f"{address}/search.html?q=Neyman")
            expect(page.locator("#search-results a[href^='08_stratified']").first).to_be_visible()
        finally:
            page.close()
            server.shutdown()
