"""The course in real JupyterLab, in Chromium."""

import json
import shutil

import pytest
from nbformat.v4 import new_code_cell
from playwright.sync_api import expect

from lecturekit.classroom.course import lectures, projects
from lecturekit.classroom.notebooks import read_notebook
from lecturekit.classroom.refresh import refresh
from tests import axe, lab, slides
from tests.classroom.notebooks import answered, save
from tests.needs import sweep

REJECTION = "notebooks/05_rejection.ipynb"

# Mathematics that failed is an error box, red text (an unknown command), or its dollar signs.
BAD_MATH = """() => [...document.querySelectorAll('.jp-RenderedMarkdown')].filter(cell =>
    cell.querySelector('mjx-merror, [mathcolor=red], mjx-mtext[style*=red]')
    || cell.textContent.includes('$')).map(cell => cell.textContent.slice(0, 200))"""

# Headless Chromium draws no scroll bars, so look for the parts that would have one.
SCROLLING = """box => [box, ...box.querySelectorAll('*')].filter(part =>
    getComputedStyle(part).overflow === 'auto'
    && (part.scrollHeight > part.clientHeight || part.scrollWidth > part.clientWidth)
    && part.clientHeight).map(part => part.className)"""

# The smallest type and the narrowest picture that each screen may show, in its pixels.
SCREENS = {(1280, 720): (19, 950), (1024, 768): (17, 850), (1920, 1080): (28.5, 1425)}


@pytest.fixture(scope="module")
def server(chromium, tmp_path_factory):
    root = tmp_path_factory.mktemp("mon cours d'été")
    shutil.copytree(lectures()[0].parent, root / "notebooks")
    shutil.copy(lectures()[0], root / "notebooks" / "copy.ipynb")  # for the test that saves
    with lab.server(root, tmp_path_factory.mktemp("jupyter")) as running:
        yield running


def assert_no_errors(page):
    errors = "[data-mime-type='application/vnd.jupyter.stderr'], .jupyter-widgets-error-widget"
    assert page.locator(errors).all_inner_texts() == []
    assert page.get_by_text("could not be drawn").count() == 0


def test_a_failed_check_does_not_stop_run_all_in_a_template(chromium, tmp_path):
    notebook = answered(square="def square(x):\n    return x + x", after=["print('the' + ' end')"])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    save(notebook, tmp_path / "root" / "quiz.ipynb")
    with (
        lab.server(tmp_path / "root", tmp_path / "jupyter") as running,
        lab.notebook(chromium, running, "quiz.ipynb") as page,
    ):
        lab.run_all(page)
        for text in ("square: not right yet", "the end", "1 of 2 checked parts passed"):
            expect(page.get_by_text(text)).to_be_attached()


def explorer_in(page, cell):
    return page.locator(f"[data-windowed-list-index='{cell}'] .lecturekit")


def use(page, explorer):
    """Drag a slider, and press a button."""
    lab.drag(page, explorer)
    explorer.get_by_role("button", name="Reset").click()
    assert explorer.evaluate(SCROLLING) == []
    if axe.is_installed():
        assert axe.violations(page, explorer.element_handle()) == []


@sweep(lectures(), always=["00_start_here"])
def test_lecture(chromium, server, path):
    notebook = read_notebook(path)
    pictures = [
        (i, out.output_type)
        for i, cell in enumerate(notebook.cells)
        for out in cell.get("outputs", [])
        if "image/png" in out.get("data", {})
    ]
    explorers = {i for i, kind in pictures if kind == "execute_result"}
    screen = {"width": 1280, "height": 720}
    with lab.notebook(chromium, server, f"notebooks/{path.name}", viewport=screen) as page:
        expect(page.locator(".jp-RenderedImage img")).to_have_count(len(pictures))
        expect(page.locator(".jp-RenderedMarkdown").last).to_be_attached()
        expect(page.locator(".jp-RenderedMarkdown", has_text="$")).to_have_count(0)
        assert page.evaluate(BAD_MATH) == []

        lab.run_all(page)
        expect(page.locator(".lecturekit img")).to_have_count(len(explorers))

        # Forward with the mouse at work, back on another screen, and forward again on a third.
        deck = slides.expected(notebook)
        slides.start(page)
        used = 0
        for turn, ((width, height), (least_type, least_picture)) in enumerate(SCREENS.items()):
            page.set_viewport_size({"width": width, "height": height})
            order, keys = (deck[::-1], slides.BACK) if turn == 1 else (deck, slides.FORWARD)
            for slide in slides.walk(page, order, keys):
                if turn == 0 and slide["closed"]:
                    page.get_by_text(slide["closed"][0], exact=True).locator("visible=true").click()
                    slide = slides.seen(page)
                assert slide["faults"] == [], (width, slide)
                assert slide["type"] >= least_type, (width, slide)
                assert slide["picture"] >= least_picture, (width, slide)
                for i in explorers.intersection(slide["cells"]) if turn == 0 else ():
                    use(page, explorer_in(page, i))
                    used += 1
        page.keyboard.press("Escape")

        assert used
        for i in explorers.difference(*deck):
            use(page, explorer_in(page, i))
        assert_no_errors(page)


@pytest.mark.exhaustive
def test_dragging_during_run_all(chromium, server):
    with lab.notebook(chromium, server, REJECTION) as page:
        lab.command(page, "notebook:run-all-cells")
        page.evaluate("window.running.then(() => { window.finished = true }), null")
        first, during = page.locator(".lecturekit").first, 0
        expect(first).to_be_visible()
        while not page.evaluate("window.finished"):
            lab.drag(page, first)
            during += 1
        assert during
        expect(page.locator(".lecturekit img")).to_have_count(
            str(read_notebook(lectures()[5])).count("execute_result")
        )
        lab.drag(page, first)
        assert_no_errors(page)


def test_keyboard_and_a_narrow_window(chromium, server):
    path = "notebooks/00_start_here.ipynb"
    with lab.notebook(chromium, server, path, viewport={"width": 520, "height": 800}) as page:
        page.evaluate("jupyterapp.shell.collapseLeft()")
        lab.run_all(page)
        explorer = page.locator(".lecturekit")
        image = explorer.locator("img")

        def press(target, key):
            lab.reveal(explorer)
            before = image.get_attribute("src")
            target.press(key)
            expect(image).not_to_have_attribute("src", before)

        for handle in explorer.locator(".noUi-handle").all():
            press(handle, "ArrowRight")
        press(explorer.get_by_role("button", name="New draws"), "Enter")
        for part in explorer.locator("img, button, .widget-slider").all():
            box = part.bounding_box()
            assert box["x"] + box["width"] <= 520
        assert explorer.evaluate(SCROLLING) == []


def test_sharp_at_rest_and_a_still_on_the_second_day(chromium, server):
    path, width = "notebooks/copy.ipynb", "naturalWidth"
    with lab.notebook(chromium, server, path) as page:
        page.evaluate("""jupyterapp.shell.currentWidget.content.model.sharedModel.addCell(
            {cell_type: 'code', source: 'import ipywidgets; ipywidgets.Checkbox()'})""")
        lab.run_all(page)
        lab.drag(page, page.locator(".lecturekit"))
        expect(page.locator(".lecturekit img")).to_have_js_property(width, 1920)
        page.evaluate("jupyterapp.shell.currentWidget.context.save()")
        lab.drag(page, page.locator(".lecturekit"))  # saving leaves the open notebook alive
    with lab.notebook(chromium, server, path) as page:
        expect(page.locator(".jp-RenderedImage img")).to_have_js_property(width, 1920)
        cells = page.evaluate("jupyterapp.shell.currentWidget.content.model.toJSON().cells")
        widgets = ["widget-view" in json.dumps(cell.get("outputs")) for cell in cells]
        assert widgets == [False] * (len(cells) - 1) + [True]


@pytest.mark.exhaustive
def test_running_twice_and_unfolding_leave_no_difference_in_the_file(chromium, tmp_path):
    slow = "import lecturekit as lk\nfrom lecturekit.safeguards import progress\n"
    slow += "progress.PATIENCE = 0\nprint(lk.integrate(abs, 0, 1, 9999, rng=0))"
    notebook = read_notebook(lectures()[0])
    notebook.cells.append(new_code_cell(slow))
    refresh(path := save(notebook, tmp_path / "root" / "slow.ipynb"))
    before = path.read_text("utf-8")
    with (
        lab.server(tmp_path / "root", tmp_path / "jupyter") as running,
        lab.notebook(chromium, running, path.name) as page,
    ):
        lab.run_all(page)
        lab.run_all(page)
        expect(page.get_by_text("[progress] Draw 9,999")).to_be_attached()
        folded = page.locator(".jp-InputPlaceholder .jp-Placeholder-content").last
        lab.reveal(folded)
        folded.click()
        expect(page.get_by_text("BEGIN SOLUTION")).to_be_visible()
        saved = path.stat().st_mtime_ns
        page.keyboard.press("Control+s")
        expect(page.locator(".jp-mod-dirty")).to_have_count(0)
    assert path.stat().st_mtime_ns > saved
    assert path.read_text("utf-8") == before


@pytest.mark.exhaustive
def test_the_projects_render(chromium, server):
    with lab.notebook(chromium, server, "notebooks/glossary.ipynb") as page:
        for path in projects():
            without_kernel = {"shouldStart": False, "canStart": False}
            where = {"path": f"notebooks/projects/{path.name}", "kernelPreference": without_kernel}
            lab.command(page, "docmanager:open", where)
            texts = page.locator(".jp-NotebookPanel:not(.lm-mod-hidden)").last.locator(
                ".jp-RenderedMarkdown"
            )
            expect(texts.first).to_contain_text(
                read_notebook(path).cells[0].source.split("\n")[0][2:14]
            )
            expect(texts.last).to_contain_text("hand in")
            expect(texts.filter(has_text="$")).to_have_count(0)
            assert page.evaluate(BAD_MATH) == []
            page.evaluate("jupyterapp.shell.currentWidget.dispose()")


@pytest.mark.exhaustive
@pytest.mark.parametrize("path", [REJECTION, "notebooks/projects/p05_linkage.ipynb"])
def test_the_text_in_the_dark_theme(chromium, server, path):
    tall = {"width": 1280, "height": 16_000}  # JupyterLab lays out only the cells that are in view
    with lab.notebook(chromium, server, path, viewport=tall) as page:
        lab.use_theme(page, "JupyterLab Dark")
        expect(page.locator(".jp-RenderedMarkdown", has_text="$")).to_have_count(0)
        page.evaluate("document.querySelectorAll('.jp-Cell details').forEach(d => d.open = true)")
        assert axe.violations(page, ".jp-RenderedMarkdown") == []


@pytest.mark.exhaustive
def test_the_glossary_renders_and_leads_to_a_lecture(chromium, server):
    with lab.notebook(chromium, server, "notebooks/glossary.ipynb") as page:
        expect(page.locator(".jp-RenderedMarkdown").last).to_contain_text("Lecture")
        expect(page.locator(".jp-RenderedMarkdown", has_text="$")).to_have_count(0)
        assert page.evaluate(BAD_MATH) == []
        link = page.locator("a", has_text="Lecture 5: Working in logarithms").first
        lab.reveal(link)
        link.click()
        expect(page.locator("h3", has_text="Working in logarithms")).to_be_in_viewport()
