"""Play, dragging and the screen reader's view of an explorer, in real JupyterLab."""

import math
import re
from contextlib import contextmanager

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from playwright.sync_api import expect

from tests import axe, lab, slides
from tests.classroom.notebooks import save

BOX = "from lecturekit import explore\nexplore.rejection_box(n=20_000)"
NO_SCRIPT = "from lecturekit.explore.parts.view import Script\nScript._esm = 'no script ('\n"


@pytest.fixture(scope="module")
def opened(chromium, tmp_path_factory):
    root = tmp_path_factory.mktemp("root")

    @contextmanager
    def run(*sources, **options):
        cells = [*map(new_code_cell, sources), new_markdown_cell("Text.\n\n" * 100)]
        notebook = new_notebook(cells=cells)
        notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
        name = save(notebook, root / f"{len(list(root.iterdir()))}.ipynb").name
        with lab.notebook(chromium, server, name, **options) as page:
            lab.run_all(page)
            box = page.locator(".lecturekit").first
            lab.reveal(box)
            expect(box.locator("img")).to_be_visible()
            yield page, box

    with lab.server(root, tmp_path_factory.mktemp("jupyter")) as server:
        yield run


def button(box, name):
    return box.get_by_role("button", name=name, exact=True)


def test_names_values_and_announcements(opened):
    with opened(BOX) as (_, box):
        size, status = box.get_by_role("slider", name="sample size N"), box.get_by_role("status")
        expect(size).to_have_attribute("aria-valuetext", "20,000")
        expect(box.get_by_role("img", name="points scattered in a box")).to_be_visible()
        expect(status).to_have_text("")
        node = status.element_handle()
        size.press("ArrowRight")
        expect(size).to_have_attribute("aria-valuetext", "30,000")
        expect(status).to_contain_text("of 30,000")
        button(box, "Step").press("Enter")
        expect(status).not_to_contain_text("of 30,000")
        expect(status).to_contain_text(f"of {size.get_attribute('aria-valuetext')}")
        size.press("ArrowLeft")
        expect(status).to_contain_text("of 20,000")
        assert node.evaluate("node => node.isConnected")


EVERY_KIND = """
import ipywidgets
from lecturekit import explore
controls = {
    "n": explore.log_slider("N", 20_000, 10, 100_000),
    "eta": explore.log_slider("η", 0.1, 0.001, 1.0),
    "sigma": explore.slider("σ", 1, -4, 4, 0.05),
    "k": explore.slider("K", 4, 1, 50, 1),
    "own": ipywidgets.FloatLogSlider(1, min=0, max=3, description="own"),
    "menu": explore.choice("menu", "first", ["first", "second", "raw", "markdown"]),
}
explore.Explorer(lambda ax, **settings: str(settings), controls, "Empty.", seed=None, play="n")"""


def test_typing_into_every_kind_of_number_box(opened):
    with opened(EVERY_KIND) as (page, box):
        readout = box.locator(".lecturekit-readout")
        numbers = dict(
            zip(["n", "eta", "sigma", "k", "own"], box.get_by_role("textbox").all(), strict=True)
        )
        for name, text, key, shown, used in [
            ("n", "500", "Enter", "500", "500"),
            ("n", "2,900", "Tab", "3,000", "3000"),
            ("n", "3100", "Enter", "3,000", "3000"),
            ("n", "1e300", "Tab", "100,000", "100000"),
            ("n", "77", "Escape", "100,000", "100000"),
            ("eta", "0,02", "Enter", "0.02", "0.02"),
            ("sigma", "2", "Tab", "2.00", "2.0"),
            ("sigma", "−1.234", "Enter", "−1.25", "-1.25"),
            ("k", "7.8", "Tab", "8", "8"),
            ("k", "-3", "Enter", "1", "1"),
            ("own", "50", "Tab", "50.1", "50.1"),
            ("k", "many", "Enter", "1", "1"),
        ]:
            numbers[name].click()
            page.keyboard.type(text)
            page.keyboard.press(key)
            expect(readout).to_contain_text(f"'{name}': {used}{'' if name == 'own' else ','}")
            expect(numbers[name]).to_have_text(re.compile(f"^{shown.replace('−', '[-−]')}$"))
        expect(readout).to_contain_text("'many' is not a number")

        numbers["n"].click()
        page.keyboard.type("70")
        button(box, "Step").click()  # a click elsewhere also ends the typing
        expect(numbers["n"]).to_have_text("72")
        button(box, "Reset").click()
        expect(box.get_by_role("textbox")).to_have_text(["20,000", "0.1", "1.00", "4", "1.00"])


def test_keys_in_a_control_are_not_taken_as_commands_for_the_cell(opened):
    with opened(EVERY_KIND) as (page, box):
        readout, menu = box.locator(".lecturekit-readout"), box.get_by_role("combobox")
        menu.click()
        page.keyboard.press("Enter")  # which closes the list, and leaves the focus on the menu
        for key, option in (("ArrowDown", "second"), ("r", "raw"), ("ArrowUp", "second")):
            page.keyboard.press(key)
            expect(readout).to_contain_text(f"'menu': '{option}'")
            expect(menu).to_be_focused()
        for control in (box.get_by_role("slider", name="strata K"), button(box, "Reset")):
            control.click()
            for key in ("r", "m", "x", "b", "ArrowDown"):
                page.keyboard.press(key)
            expect(control).to_be_focused()
        expect(page.locator(".jp-Cell")).to_have_class(
            [re.compile("CodeCell"), re.compile("Markdown")]
        )


def test_the_kernel_is_shown_as_busy_only_if_a_widget_takes_long(opened):
    buttons = """
import time, ipywidgets
from lecturekit import explore
quick, slow = (ipywidgets.Button(description=name) for name in ("quick", "slow"))
slow.on_click(lambda _: time.sleep(1.5))
display(explore.rejection_box(), quick, slow)"""
    with opened(buttons, viewport={"width": 1280, "height": 1200}) as (page, _):
        page.evaluate(f"""() => {{
            window.states = [];
            {lab.KERNEL}.iopubMessage.connect((_, {{content, parent_header}}) => {{
                if (content.execution_state && parent_header.msg_type === "comm_msg")
                    states.push(content.execution_state);
            }});
        }}""")

        def states_after(name, presses):
            page.evaluate("states.length = 0")
            for _ in range(presses):
                button(page, name).click()
            page.wait_for_function(f"states.filter(s => s === 'idle').length >= {presses}")
            page.wait_for_timeout(500)
            return page.evaluate("states")

        quick = states_after("quick", 10)
        assert (quick.count("busy") < 10, quick[-1]) == (True, "idle")  # the machine may stall
        assert states_after("slow", 1) == ["busy", "idle"]


@pytest.mark.exhaustive
def test_play_and_what_stops_it(opened):
    with opened(BOX) as (page, box):
        readout = box.locator(".lecturekit-readout")

        def play():
            lab.reveal(box)
            page.wait_for_timeout(300)
            button(box, "Play").press("Enter")
            expect(button(box, "Pause")).to_be_visible()
            for _ in range(2):
                expect(readout).not_to_have_text(readout.inner_text())

        def assert_still():
            expect(box.locator(".lecturekit-play")).to_have_text("Play")
            before = readout.text_content()
            page.wait_for_timeout(1200)
            assert readout.text_content() == before

        assert_still()
        play()
        expect(box.get_by_role("status")).to_have_text("")  # nothing is said while it plays
        button(box, "Pause").click()
        assert_still()
        play()
        button(box, "Reset").click()
        expect(readout).to_contain_text("of 20,000")
        assert_still()
        play()
        page.get_by_text("Text.").last.evaluate("e => e.scrollIntoView()")
        assert_still()
        play()
        lab.run_all(page)
        expect(readout).to_contain_text("of 20,000")
        assert_still()

        lab.reveal(box)
        slides.start(page)
        box.get_by_role("slider", name="sample size N").press("ArrowRight")
        expect(readout).to_contain_text("of 30,000")
        button(box, "Play").click()
        expect(readout).to_contain_text("of 100,000")
        assert_still()
        button(box, "Play").click()
        page.keyboard.press("Escape")
        page.keyboard.press("Escape")

        play_button = box.locator(".lecturekit-play")
        expect(play_button).to_have_text("Pause")
        page.get_by_role("button", name="Restart the kernel", exact=True).click()
        page.get_by_role("button", name="Confirm Kernel Restart").click()
        expect(box.get_by_role("alert")).to_contain_text("Run the set-up cell and this cell again")
        expect(play_button).to_be_hidden()
        page.wait_for_function(f"{lab.KERNEL}.status === 'idle'")
        lab.run_all(page)
        expect(play_button).to_have_text("Play")
        expect(box.get_by_role("alert")).to_be_hidden()


@pytest.mark.exhaustive
def test_dragging_by_mouse_and_by_touch(opened):
    with opened(BOX, has_touch=True) as (page, box):
        height, panel = box.get_by_role("slider", name="height"), box.locator(".lecturekit-drag")
        panel.hover()
        area = panel.bounding_box()

        def at(value):  # the panel goes from 0 to 2.1
            return {"x": area["x"] + 99, "y": area["y"] + area["height"] * (1 - value / 2.1)}

        page.mouse.move(**at(1))
        page.mouse.down()
        page.mouse.move(**at(0.5), steps=30)
        page.mouse.up()
        expect(height).to_have_attribute("aria-valuetext", "0.50")
        page.mouse.move(**at(2))  # with no button held

        touch = page.context.new_cdp_session(page)
        for kind, points in (("Start", [0.5]), ("Move", [1]), ("Move", [1.5]), ("End", [])):
            event = {"type": f"touch{kind}", "touchPoints": list(map(at, points))}
            touch.send("Input.dispatchTouchEvent", event)
        expect(height).to_have_attribute("aria-valuetext", "1.50")
        assert panel.bounding_box() == area  # and the page did not scroll


@pytest.mark.exhaustive
def test_the_axes_change_only_when_a_drag_ends(opened):
    with opened("from lecturekit import explore\nexplore.rejection_envelope(3, 1)") as (page, box):
        M, panel = box.get_by_role("slider", name="constant M"), box.locator(".lecturekit-drag")
        panel.hover()
        area = panel.bounding_box()

        def move_to_half_height(x):  # the panel goes from −π/2 to 5π/2, and from 0 to 4.2/π
            across = area["width"] * (x + math.pi / 2) / (3 * math.pi)
            page.mouse.move(area["x"] + across, area["y"] + area["height"] / 2)

        page.mouse.down()
        move_to_half_height(math.pi + 3)
        expect(M).to_have_attribute("aria-valuetext", "15.00")
        move_to_half_height(math.pi)
        expect(M).to_have_attribute("aria-valuetext", re.compile(r"1\.(65|70)"))
        move_to_half_height(math.pi + 3)
        expect(M).to_have_attribute("aria-valuetext", "15.00")
        page.mouse.up()
        page.wait_for_timeout(1000)
        panel.click()  # in the middle of a panel that is now eight times as high
        expect(M).to_have_attribute("aria-valuetext", re.compile(r"13\.\d+"))


@pytest.mark.exhaustive
def test_without_its_script_an_explorer_still_works(opened):
    with opened(NO_SCRIPT + BOX) as (page, box):
        lab.drag(page, box)
        button(box, "Step").click()
        expect(box.locator(".lecturekit-readout")).not_to_contain_text("of 20,000")
        expect(button(box, "Play")).to_be_hidden()
        assert "points scattered in a box" in box.aria_snapshot()
        assert "error" not in box.inner_text().lower()


@pytest.mark.exhaustive
@pytest.mark.parametrize("theme", ["JupyterLab Light", "JupyterLab Dark"])
def test_an_explorer_and_the_checks_messages_in_both_themes(opened, theme):
    checks = [
        "import lecturekit as lk\ndef one(judge):\n    judge.value(1, -1)\nlk.check('a', abs, one)",
        "def b(x):\n    raise NotImplementedError\nlk.check('b', b, one)",
        "lk.summary({'a': 'One', 'b': 'Two', 'c': 'Three'})",
        "lk.check('c', lambda x: x, one)",
    ]
    low_box = BOX.replace("(n=", "(height=0.5, n=")
    with opened(low_box, *checks, viewport={"width": 1280, "height": 1600}) as (page, _):
        lab.use_theme(page, theme)
        expect(page.get_by_text("1 of 3")).to_be_visible()
        assert axe.violations(page, ".jp-OutputArea-output") == []
