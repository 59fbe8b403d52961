"""The site's sliders, with no server and no kernel."""

import json
import math
import re
from importlib.util import find_spec

import pytest
from nbformat.v4 import new_code_cell, new_notebook
from playwright.sync_api import expect

from lecturekit import explore
from lecturekit.classroom import frames, site
from lecturekit.classroom.command import main
from lecturekit.classroom.course import lectures
from lecturekit.classroom.refresh import refresh
from tests import axe
from tests.classroom.notebooks import save
from tests.needs import need


def test_the_stops_serve_the_prediction():
    text = "Lower $M$ to 6.55, set $\\sigma = 1.85$, and try $N = 10^3$ and $N = 70{,}000$."
    chosen = frames.choose_stops(explore.rejection_envelope(), text, 100)
    assert {0.5, 6.55, 10, 15} <= chosen["M"].keys()
    assert {1, 1.85} <= chosen["sigma"].keys()
    assert {1000, 20_000, 70_000} <= chosen["n"].keys()
    chosen = frames.choose_stops(explore.rejection_envelope(), "", 100)
    assert 75 <= math.prod(map(len, chosen.values())) <= 100
    assert len(chosen["n"]) >= 6


@pytest.mark.parametrize(
    ("make", "text", "note"),
    [
        (explore.rejection_box, "", "drag in the picture and press New draws"),
        (explore.rejection_box, "Press *New draws*.", "drag in the picture"),
        (explore.rejection_learning, "Press *New draws*.", None),
    ],
)
def test_a_note_names_what_only_the_notebook_can_do(make, text, note, tmp_path, monkeypatch):
    monkeypatch.setattr(frames, "choose_stops", lambda e, *_: start_only(e))
    frames.record(make(), tmp_path / "frames", text)
    index = json.loads((tmp_path / "frames" / "index.json").read_text())
    assert index.get("note") == (note and f"In the notebook, you can also {note}.")


def start_only(explorer):
    return {name: {control.value: "start"} for name, control in explorer.controls.items()}


@pytest.mark.exhaustive
def test_frames_follow_a_lecture_that_has_used_the_name_underscore(tmp_path):
    cell = new_code_cell("from lecturekit import explore\n_ = 1\nexplore.monte_carlo_grid()")
    refresh(path := save(new_notebook(cells=[cell]), tmp_path / "mine.ipynb"))
    index = json.loads(frames.draw_frames([path], tmp_path / "live")[path][0])
    assert len(index["readouts"]) == len(list((tmp_path / index["folder"]).glob("*.webp"))) == 11


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """The whole site, with frames for the opening notebook alone."""
    need(find_spec("myst_nb"), "the site extra is not installed")
    out = tmp_path_factory.mktemp("live")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(site, "draw_frames", lambda paths, to: frames.draw_frames(paths[:1], to))
        patch.setenv("PATH", "")  # without pandoc, the site is built all the same
        assert main(["site", str(out), "--live"]) == 0
    return out


@pytest.mark.exhaustive
@pytest.mark.parametrize("theme", ["light", "dark"])
def test_play_and_a_link_to_a_setting(built, chromium, theme):
    page = chromium.new_page(color_scheme=theme)
    page.goto((built / f"{lectures()[0].stem}.html").as_uri())
    box = page.locator(".lecturekit-live")
    size, readout = box.get_by_role("slider", name="sample size N"), box.locator(".readout")
    expect(box.locator("img")).to_be_visible()
    expect(box).to_contain_text("In the notebook, you can also")
    assert axe.violations(page, ".lecturekit-live") == []

    box.get_by_role("button", name="Play").click()
    expect(size).to_have_value("1")
    expect(size).to_have_value(size.get_attribute("max"))
    expect(box.get_by_role("button", name="Play")).to_be_visible()
    expect(box.get_by_role("status")).to_contain_text("of 100,000")
    box.get_by_role("button", name="Step").click()
    expect(size).to_have_value("0")
    expect(page).to_have_url(re.compile(r"\?explorer-1.n=10#explorer-1$"))

    link, said = page.url, readout.inner_text()
    page.goto("about:blank")
    page.goto(link)
    expect(readout).to_have_text(said)
    expect(box).to_be_in_viewport()
    page.goto(link.replace("n=10", "n=nonsense&explorer-1.draws=7"))
    expect(readout).to_contain_text("Accepted")
    page.close()


@pytest.mark.exhaustive
def test_by_keyboard_by_touch_and_without_frames(built, chromium):
    address = (built / f"{lectures()[0].stem}.html").as_uri()
    page = chromium.new_page(viewport={"width": 375, "height": 700}, has_touch=True)
    asked = set()
    page.on("request", lambda request: asked.add(request.url))
    page.goto(address)
    box, still = page.locator(".lecturekit-live"), page.locator(".cell_output img").first
    image, slider, status = (box.locator(part).first for part in ("img", "input", ".readout"))
    expect(image).to_be_visible()
    expect(still).to_be_hidden()
    assert sum(url.endswith(".webp") for url in asked) == 1
    first, said = image.get_attribute("src"), status.inner_text()
    assert said.splitlines()[0] in " ".join(still.get_attribute("alt").splitlines())

    slider.press("Home")
    expect(image).not_to_have_attribute("src", first)
    assert status.inner_text() != said
    box.get_by_role("button", name="Reset").tap()
    expect(image).to_have_attribute("src", first)
    slider.tap(position={"x": slider.bounding_box()["width"] - 3, "y": 5})
    expect(image).not_to_have_attribute("src", first)
    for part in box.locator("img, input, button").all():
        assert part.bounding_box()["x"] + part.bounding_box()["width"] <= 375

    (built / "live").rename(built / "gone")
    box.locator("input").last.press("Home")
    expect(still).to_be_visible()
    expect(status).to_contain_text("could not be loaded")
    page.close()

    page = chromium.new_page(java_script_enabled=False)
    page.goto(address)
    expect(page.locator(".cell_output img").first).to_be_visible()
    page.close()
