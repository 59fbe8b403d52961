"""Give a slide show as a teacher does. Scripts here only read what is on the screen."""

import itertools

from playwright.sync_api import expect

FORWARD = ("Space", "PageDown", "ArrowRight")
BACK = ("Shift+Space", "PageUp", "ArrowLeft")

# Sizes are in the screen's pixels, whatever the scale of the slide.
_SEEN = """async () => {
    for (let frame = 0; frame < 2; frame++) await new Promise(requestAnimationFrame);
    const cells = [...document.querySelectorAll('.jp-Cell')].filter(cell =>
        cell.checkVisibility({visibilityProperty: true}));
    const inside = selector => cells.flatMap(cell => [...cell.querySelectorAll(selector)]);
    const bottom = document.querySelector('.lecturekit-footer').getBoundingClientRect().top;
    const outside = [...cells, ...inside('img, table, mjx-container, .cm-line')].filter(part => {
        const box = part.getBoundingClientRect();
        return box.top < 0 || box.left < 0 || box.bottom > bottom + 1 || box.right > innerWidth;
    });
    const scrolling = inside('*').filter(part =>
        part.clientWidth && part.scrollWidth > part.clientWidth + 8
        && ['auto', 'scroll'].includes(getComputedStyle(part).overflowX));
    const scale = cells[0].getBoundingClientRect().width / cells[0].offsetWidth;
    return {
        cells: cells.map(cell => Number(cell.dataset.windowedListIndex)),
        closed: inside('details:not([open]) > summary').map(summary => summary.textContent),
        faults: [...outside, ...scrolling].map(part => part.className || part.tagName),
        type: Math.min(99, ...inside('.jp-RenderedMarkdown p').map(
            text => scale * parseFloat(getComputedStyle(text).fontSize))),
        picture: Math.min(9999, ...inside('img').map(img => img.getBoundingClientRect().width)),
    };
}"""


def expected(notebook):
    """Return the numbers of the cells on each slide of a lecture."""
    slides = []
    for i, cell in enumerate(notebook.cells):
        kind = cell.metadata.get("slideshow", {}).get("slide_type")
        if kind in ("slide", "subslide"):
            slides.append([i])
        elif kind != "skip":
            slides[-1].append(i)
    return slides


def start(page):
    page.get_by_role("button", name="Slides").click()
    expect(page.locator(".lecturekit-footer")).to_be_visible()


def seen(page):
    return page.evaluate(_SEEN)


def walk(page, slides, keys):
    """Press these keys in turn. Yield what is seen of each slide, with its answers open."""
    keys = itertools.cycle(keys)
    for cells in slides:
        if cells is not slides[0]:
            page.keyboard.press(next(keys))
        slide = seen(page)
        while "Answer" in slide["closed"] and slide["cells"] == cells:
            page.keyboard.press(next(keys))
            before, slide = slide, seen(page)
            assert len(slide["closed"]) == len(before["closed"]) - 1
        assert slide["cells"] == cells
        yield slide


def present(page, notebook):
    """Go from the title to the last slide, and leave the show."""
    start(page)
    assert [s for s in walk(page, expected(notebook), FORWARD) if s["faults"]] == []
    page.keyboard.press("Escape")
    expect(page.get_by_role("menubar")).to_be_visible()
