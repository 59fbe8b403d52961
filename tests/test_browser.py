"""The course in real JupyterLab, in Chromium."""

import json
import shutil

import pytest
from nbformat.v4 import new_code_cell
from playwright.sync_api import expect

from lecturekit.classroom.course import lectures, projects, read_notebook
from lecturekit.classroom.refresh import refresh
from tests import axe, lab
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

SLIDE = """async () => {
    for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame);
    const cells = [...document.querySelectorAll('.jp-Cell.jp-deck-mod-visible')];
    const wide = cells.flatMap(cell => [...cell.querySelectorAll('.cm-scroller, mjx-container')])
        .filter(part => part.clientWidth && part.scrollWidth > part.clientWidth + 8);
    const stage = cells[0].closest('.jp-WindowedPanel-outer');
    return {
        text: cells[0].textContent.trim().slice(0, 50),
        height: stage.scrollHeight,
        fits: stage.scrollHeight <= Math.min(720, stage.clientHeight + 2) && !wide.length,
    }
}"""


@pytest.fixture
def server(chromium, tmp_path_factory):
    """A server for each test, because jupyterlab-deck remembers that it was presenting."""
    root = tmp_path_factory.mktemp("mon cours d'été")
    shutil.copytree(lectures()[0].parent, root / "notebooks")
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


def slides(page, path):
    """Start the deck, and yield each slide's measurements."""
    lab.command(page, "deck:start")
    page.evaluate("document.querySelectorAll('.jp-Cell details').forEach(d => d.open = true)")
    for i, cell in enumerate(read_notebook(path).cells):
        if cell.metadata.slideshow.slide_type in ("slide", "subslide"):
            page.evaluate(f"jupyterapp.shell.currentWidget.content.activeCellIndex = {i}")
            shown = page.locator(f".jp-deck-mod-visible[data-windowed-list-index='{i}']")
            expect(shown).to_be_attached()
            yield i, page.evaluate(SLIDE)


@sweep(lectures(), always=["00_start_here"])
def test_lecture(chromium, server, path):
    outputs = [out for cell in read_notebook(path).cells for out in cell.get("outputs", [])]
    pictures = [out for out in outputs if "image/png" in out.get("data", {})]
    live = sum(out.output_type == "execute_result" for out in pictures)
    screen = {"width": 1280, "height": 720}
    with lab.notebook(chromium, server, f"notebooks/{path.name}", viewport=screen) as page:
        expect(page.locator(".jp-RenderedImage img")).to_have_count(len(pictures))
        expect(page.locator(".jp-RenderedMarkdown").last).to_be_attached()
        expect(page.locator(".jp-RenderedMarkdown", has_text="$")).to_have_count(0)
        assert page.evaluate(BAD_MATH) == []

        lab.run_all(page)
        expect(page.locator(".lecturekit img")).to_have_count(live)
        for explorer in page.locator(".lecturekit:has(.noUi-base)").all():
            lab.drag(page, explorer)
        assert_no_errors(page)

        for explorer in page.locator(".lecturekit").all():
            lab.reveal(explorer)
            explorer.get_by_role("button", name="Reset").click()
            assert explorer.evaluate(SCROLLING) == []
            if axe.is_installed():
                assert axe.violations(page, explorer.element_handle()) == []
        crowded = [s for _, s in slides(page, path) if not s["fits"]]
        assert crowded == []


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


def test_keyboard_narrow_window_and_slides(chromium, server):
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

        page.set_viewport_size({"width": 1280, "height": 720})
        for _ in slides(page, lectures()[0]):
            if page.locator(".jp-deck-mod-visible .lecturekit").count():
                break
        lab.drag(page, explorer)
        size = "e => parseFloat(getComputedStyle(e).fontSize)"
        assert page.locator(".jp-RenderedMarkdown p").first.evaluate(size) >= 20


def test_sharp_at_rest_and_a_still_on_the_second_day(chromium, server):
    path, width = "notebooks/00_start_here.ipynb", "naturalWidth"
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
def test_run_all_and_save_leaves_no_difference_even_after_lines_of_progress(chromium, tmp_path):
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
        expect(page.get_by_text("[progress] Draw 9,999")).to_be_attached()
        page.evaluate("jupyterapp.shell.currentWidget.context.save()")
    assert path.read_text("utf-8") == before


@pytest.mark.exhaustive
def test_the_projects_render(chromium, server):
    for path in projects():
        with lab.notebook(chromium, server, f"notebooks/projects/{path.name}") as page:
            expect(page.locator(".jp-RenderedMarkdown").last).to_contain_text("hand in")
            expect(page.locator(".jp-RenderedMarkdown", has_text="$")).to_have_count(0)
            assert page.evaluate(BAD_MATH) == []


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
