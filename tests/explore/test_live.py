"""The live-figure helper, apart from any one explorer."""

import base64
import gc
import io
import itertools
import threading
from types import SimpleNamespace

import ipywidgets as widgets
import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from nbformat.v4 import new_code_cell, new_notebook
from PIL import Image

from lecturekit import explore
from lecturekit.classroom.refresh import execute
from lecturekit.explore import style
from lecturekit.explore.parts.canvas import drawing
from lecturekit.explore.parts.controls import typed_value
from lecturekit.server import WIDGET, without_delay


def make(**options):
    def draw(ax, rng, power, n):
        u = rng.random(n)
        ax.plot(u, u**power, "o")
        ax.bar([0.5], [1 / power], width=0.1)
        return f"first {u[0]:.6f}", "<b>steep</b>" if power > 3 else ""

    controls = {
        "power": explore.slider("p", 1, 0, 4, 1),
        "n": explore.log_slider("N", 40, 10, 1000),
    }
    return explore.Explorer(draw, controls, "Points on a curve.", **options)


def shown(explorer):
    return explorer._view.text.value


def test_moves_keep_the_draws_and_new_draws_does_not():
    explorer = make()
    first = explorer.readout
    explorer.set(power=2, n=1000)
    assert explorer.readout == first
    explorer.buttons["New draws"].click()
    assert explorer.readout != first


def test_an_error_is_shown_in_place_and_the_next_move_recovers(monkeypatch):
    explorer = make()
    good = bytes(explorer.image.value)
    with pytest.raises(ZeroDivisionError):
        explorer.controls["power"].value = 0
    monkeypatch.delenv("LECTUREKIT_STRICT")
    explorer.controls["n"].value = 10
    assert "ZeroDivisionError" in shown(explorer)
    explorer.reset()
    assert bytes(explorer.image.value) == good
    assert "Error" not in shown(explorer)


def test_limits_that_nobody_sets_come_from_the_first_frame_and_stay():
    def draw(ax, k):
        ax.plot([10, 20], [100 * k, 300 * k])

    for frame in (None, lambda ax: ax.axhline(200), lambda ax: ax.set(xlabel="x")):
        controls = {"k": explore.slider("k", 1, 1, 5, 1)}
        explorer = explore.Explorer(draw, controls, "A line.", frame=frame, seed=None)
        explorer.set(k=5)
        assert explorer._canvas.axes[0].axis() == pytest.approx((9.5, 20.5, 90, 310))


@pytest.mark.parametrize("result", [3.5, np.float64(2), [Figure()], ("a", "b", "c"), (1, 2)])
def test_a_draw_that_returns_no_text_is_told_what_to_return(result):
    with pytest.raises(TypeError, match="draw must return the text"):
        explore.Explorer(lambda ax: result, {}, "Nothing.", seed=None)


def test_the_numbers_follow_the_controls_and_plain_text_is_no_template():
    def draw(ax, k):
        return explore.Readout("A third of {k} is {third:.1f}.", k=k, third=k / 3) if k else "{k}"

    explorer = explore.Explorer(draw, {"k": explore.slider("k", 1, 0, 5, 1)}, "", seed=None)
    assert (explorer.readout, explorer.numbers) == (
        "A third of 1 is 0.3.",
        {"k": 1, "third": 1 / 3},
    )
    explorer.set(k=0)
    assert (explorer.readout, explorer.numbers) == ("{k}", {})


def test_what_is_typed_beside_ipywidgets_own_sliders():
    words, span = widgets.SelectionSlider(options=["low", "high"]), widgets.IntRangeSlider()
    assert (typed_value(words, " high"), typed_value(span, "30 – 10")) == ("high", [10, 30])
    for control, text in ((words, "3"), (span, "3"), (widgets.IntSlider(), "nan")):
        with pytest.raises(ValueError, match=repr(text)):
            typed_value(control, text)


def test_text_stays_text():
    explorer = make()
    explorer.set(power=4)
    assert "&lt;b&gt;steep" in shown(explorer)


def test_one_output_has_the_widget_and_a_still_of_the_same_picture():
    explorer = make()
    data, _ = explorer._repr_mimebundle_()
    assert WIDGET in data
    assert explorer.readout in data["text/plain"]
    live = np.asarray(Image.open(io.BytesIO(explorer.image.value)), dtype=float)
    still = Image.open(io.BytesIO(base64.b64decode(data["image/png"]))).convert("RGB")
    assert still.width == 1920
    assert abs(np.asarray(still.reduce(2))[: len(live)] - live).mean() < 2  # text is hinted apart


def test_a_sharp_frame_leaves_the_quick_ones_as_they_were():
    explorer = make()
    before = bytes(explorer.image.value)
    explorer._repr_mimebundle_()
    explorer.reset()
    assert bytes(explorer.image.value) == before
    decoded = np.asarray(Image.open(io.BytesIO(before)))
    assert np.array_equal(decoded, explorer._canvas.pixels()[..., :3])


def test_figures_of_one_size_share_a_bitmap_but_not_their_pictures():
    first, second = make(), make(frame=lambda ax: ax.set(facecolor="k"))
    before, kept = bytes(first.image.value), first._frame_at({}, 0)
    second.set(power=3)
    with explore.picture("A red panel.", height=3.6) as ax:
        ax.set(facecolor="r")
    assert np.array_equal(kept[..., :3], Image.open(io.BytesIO(before)))
    first.reset()
    assert bytes(first.image.value) == before
    assert np.shares_memory(first._canvas.pixels(), second._canvas.pixels())


def test_a_blitted_frame_equals_a_fresh_one():
    moved = explore.rejection_envelope()
    moved.set(M=3, sigma=2, n=500)
    assert bytes(moved.image.value) == bytes(explore.rejection_envelope(3, 2, 500).image.value)


def test_moves_leave_nothing_behind():
    def artists():
        gc.collect()
        return sum(issubclass(type(thing), Artist) for thing in gc.get_objects())

    explorer = make()
    before = artists()
    for power in [2, 3] * 10:
        explorer.set(power=power)
    assert artists() <= before


def test_matplotlib_s_settings_are_left_alone():
    before = mpl.rcParams["font.size"]
    make().set(power=2)
    assert mpl.rcParams["font.size"] == before


def test_moves_on_another_thread_while_figures_are_made():
    explorer, expected = make(), make()
    expected.set(power=3)
    thread = threading.Thread(target=lambda: [explorer.set(power=p) for p in [2, 3] * 8])
    thread.start()
    for _ in range(3):
        with explore.picture("Mathematics.") as ax:
            ax.set_title(r"$\int x^2 \, dx$")
    thread.join()
    assert bytes(explorer.image.value) == bytes(expected.image.value)


def test_a_dense_screen(monkeypatch):
    monkeypatch.setenv("LECTUREKIT_SCALE", "2")
    assert Image.open(io.BytesIO(make().image.value)).size == (1920, 720)


def test_controls_take_in_their_starting_value():
    assert explore.slider("M", 30, 1, 15, 0.5).max == 30
    assert explore.log_slider("N", 1234, 10, 1000).value == 1234
    with pytest.raises(ValueError, match="must be one of 'a', 'b'"):
        explore.choice("kind", "c", "ab")
    with pytest.raises(ValueError, match="No control is named 'm'"):
        make().set(m=1)
    assert isinstance(explore.slider("K", 3, 1, 9, 1), widgets.IntSlider)


def test_in_a_kernel(tmp_path):
    """Nothing loads early, a re-run closes the old widgets, and a reused name does no harm."""
    count = "from ipywidgets.widgets.widget import _instances\nprint(len(_instances))"
    box = "f = lambda x: 1 / (1 + x)\nbox = lk.explore.rejection_box(target=f)"
    cells = [
        "import sys, lecturekit as lk\nprint({'matplotlib', 'ipywidgets'} & sys.modules.keys())",
        *[box, count] * 2,
        "f = None\nbox.set(height=2)\nprint(box.lesson, 'matplotlib.pyplot' in sys.modules)",
    ]
    notebook = new_notebook(cells=list(map(new_code_cell, cells)))
    execute(notebook, tmp_path)
    loaded, first, second, after = (cell.outputs[0].text for cell in notebook.cells if cell.outputs)
    assert (loaded, second, after) == ("set()\n", first, " False\n")


def test_a_control_from_another_cell_outlives_its_explorers(tmp_path):
    control = "from lecturekit import explore\nk = explore.log_slider('k', 10, 10, 100)"
    show = "e = explore.Explorer(lambda ax, k: str(k), {'k': k}, 'k', seed=None, play='k')"
    observers = "len(k._trait_notifiers['value']['change'])"
    use = f"k.value = 15\nprint(e.readout, k.comm is not None, {observers})"
    cells = [control, show, "e.buttons['Step'].click()", show, show, use]
    notebook = new_notebook(cells=list(map(new_code_cell, cells)))
    execute(notebook, tmp_path)
    assert notebook.cells[-1].outputs[0].text == "15 True 2\n"  # its own observer, and one more


def test_drawing_on_another_thread_neither_changes_nor_undoes_the_user_s_settings():
    inside, done, seen = threading.Event(), threading.Event(), []

    def draw_slowly():
        with drawing():
            inside.set()
            done.wait(60)
            seen.append(mpl.rcParams["font.size"])

    with mpl.rc_context({"lines.linewidth": 7}):
        thread = threading.Thread(target=draw_slowly)
        thread.start()
        inside.wait(60)
        seen.append(mpl.rcParams["lines.linewidth"])
        mpl.rcParams["font.size"] = 30
        done.set()
        thread.join()
        assert [*seen, mpl.rcParams["font.size"]] == [7, 13, 30]


@pytest.mark.parametrize("limits", [(20, 90), (2000, 9000), (0.02, 0.3), (3, 200), (1e-9, 1e9)])
def test_the_labels_of_a_log_axis_do_not_overlap(limits):
    with explore.picture("Three narrow panels.", panels=3) as axes:
        for ax in axes:
            ax.loglog(limits, limits)
    for ax in axes:
        low, high = ax.get_xlim()
        labels = [t for t in ax.get_xticklabels(which="both") if t.get_text()]
        boxes = [t.get_window_extent() for t in labels if low <= t.get_position()[0] <= high]
        assert len(boxes) >= 2
        assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


@pytest.mark.parametrize(
    ("second", "expected"),
    [
        ({"label": "b"}, ["a (left)", "b (right)"]),
        ({"label": "a", "color": "r"}, ["a (left)", "a (right)"]),
        ({"label": "a"}, ["a"]),
        ({"label": "b", "color": "r"}, ["a", "b"]),
    ],
)
def test_the_legend_tells_the_panels_apart_when_it_must(second, expected):
    with explore.picture("Two lines.", panels=2) as (left, right):
        left.plot([1, 2], label="a")
        right.plot([1, 2], **second)
    assert [text.get_text() for text in left.figure.legends[0].get_texts()] == expected


def test_the_server_sends_each_message_at_once():
    calls = []

    class Usual:
        websocket_handler = SimpleNamespace(set_nodelay=calls.append)

        def connect(self):
            return "connected"

    assert (without_delay(Usual)().connect(), calls) == ("connected", [True])


def test_a_menu_can_show_another_text():
    for start in ("old", "new"):
        menu = explore.choice("kind", start, ["other", "old"], shown={"old": "new"})
        assert (menu.value, menu.label) == ("old", "new")
        explorer = explore.Explorer(lambda ax, kind: kind, {"kind": menu}, "", seed=None)
        explorer.set(kind="other")
        explorer.set(kind=start)
        assert explorer.readout == "old"


@pytest.mark.parametrize("edges", [np.linspace(0, 1, 11), [0, 0.1, 0.5, 1], [0, 1]])
def test_a_histogram_counts_as_numpy_does_with_even_or_uneven_bins(edges):
    draws = np.r_[np.random.default_rng(0).normal(size=500), edges, np.nan, np.inf]
    ax = Figure().subplots()
    style.histogram(ax, draws, edges)
    heights = ax.collections[0].get_paths()[0].vertices[1:-2:2, 1]
    counts, _ = np.histogram(draws, edges)
    assert heights == pytest.approx(counts / len(draws) / np.diff(edges))
