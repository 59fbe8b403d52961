"""Play, Step and dragging, driven by the messages that the page would send."""

import itertools
import re

import ipywidgets as widgets
import numpy as np
import pytest

from lecturekit import explore
from lecturekit.explore.parts.controls import stops
from tests.driving import EXPLORERS, drag, next_frame


def make(count=None, **options):
    def frame(ax):
        ax.set(xlim=(0, 10), ylim=(1, 100), yscale="log")

    def draw(ax, rng, n, x, y):
        ax.plot(x, y, "o")
        return f"{n} {x:g} {y:g} {rng.random():.3f}"

    controls = {
        "n": count or explore.log_slider("N", 50, 10, 200),
        "x": explore.slider("x", 1, 0, 8, 0.5),
        "y": explore.log_slider("y", 2, 1, 100),
    }
    options = {"play": "n", "drag": ("x", "y")} | options
    return explore.Explorer(draw, controls, "A point.", frame=frame, **options)


def count(explorer):
    assert explorer.readout.split()[0] == str(explorer.controls["n"].value)
    return explorer.controls["n"].value


def is_playing(explorer):
    return explorer.buttons["Play"].description == "Pause"


def test_play_begins_with_single_draws_speeds_up_and_stops_at_the_end():
    explorer, sent = make(), []
    explorer._view.script.send = sent.append
    own = explorer.controls["n"].options
    assert not is_playing(explorer)
    explorer.buttons["Play"].click()
    seen = [count(explorer)]
    while is_playing(explorer):
        next_frame(explorer)
        seen.append(count(explorer))
        assert explorer.controls["n"].label == str(seen[-1])
    assert seen[:41] == list(range(10, 51))
    assert all(a < b for a, b in itertools.pairwise(seen))
    assert (seen[-1], explorer.controls["n"].options) == (200, own)
    waits = [message["wait"] for message in sent]
    assert (len(waits), waits[0], waits[-1]) == (len(seen) - 1, 0.5, 0)
    explorer.buttons["Play"].click()
    assert count(explorer) == 10


@pytest.mark.exhaustive
def test_no_first_frame_gives_one_thing_a_plural():
    for name in EXPLORERS:
        explorer = getattr(explore, name)()
        if "Step" in explorer.buttons:
            explorer.buttons["Play"].click()
            assert not re.search(r"\b(?<![.,])1 (step|draw|sweep|epoch|point)s", explorer.readout)
        explorer.close()


def test_pause_step_and_go_on():
    explorer = make()
    explorer.buttons["Step"].click()
    assert (count(explorer), is_playing(explorer)) == (52, False)
    explorer.buttons["Play"].click()
    next_frame(explorer)
    explorer.buttons["Play"].click()
    next_frame(explorer)  # it was on its way
    assert (count(explorer), is_playing(explorer)) == (54, False)


def test_a_repeated_request_draws_nothing():
    explorer = make()
    explorer.buttons["Play"].click()
    for _ in range(3):
        explorer._on_message({"event": "next", "turn": 1})
    assert count(explorer) == 11


@pytest.mark.parametrize(
    ("interrupt", "n"),
    [
        (lambda explorer: explorer.buttons["Reset"].click(), 50),
        (lambda explorer: explorer.set(n=15), 15),
        (lambda explorer: explorer.controls["n"].set_state({"index": 3}), 30),
    ],
)
def test_what_stops_play_also_gives_the_slider_its_stops_back(interrupt, n):
    explorer = make()
    own = explorer.controls["n"].options
    explorer.buttons["Play"].click()
    next_frame(explorer)
    interrupt(explorer)
    assert (count(explorer), is_playing(explorer)) == (n, False)
    assert explorer.controls["n"].options == own


def test_an_explorer_that_starts_between_the_stops_can_be_reset():
    first = make()
    first.buttons["Step"].click()
    second = make(first.controls["n"])
    first.close()
    second.reset()
    assert count(second) == 52


def test_other_controls_work_during_play():
    explorer = make()
    explorer.buttons["Play"].click()
    explorer.controls["x"].value = 3
    explorer.buttons["New draws"].click()
    next_frame(explorer)
    assert is_playing(explorer)
    assert explorer.readout == f"11 3 2 {np.random.default_rng(1).random():.3f}"


def test_play_stops_at_a_frame_that_fails(monkeypatch):
    monkeypatch.delenv("LECTUREKIT_STRICT")
    controls = {"n": widgets.IntSlider(1, min=1, max=5)}
    explorer = explore.Explorer(lambda ax, n: f"{1 / (n - 2)}", controls, "", seed=None, play="n")
    explorer.buttons["Play"].click()
    assert not explorer.lesson
    next_frame(explorer)
    assert "ZeroDivisionError" in explorer.lesson
    assert not is_playing(explorer)


def test_a_drag_moves_the_sliders_to_their_nearest_stops():
    explorer = make()
    drag(explorer, (1, 2), (3.3, 28))
    assert explorer.readout.startswith("50 3.5 30 ")
    explorer._on_message({"event": "drag", "at": [7, -7], "pressed": False})
    assert explorer.readout.startswith("50 8 100 ")


def test_a_drag_function_gets_the_settings_at_the_start():
    explorer = make(drag=lambda start, now, x, **_: {"x": x + now[0] - start[0]})
    drag(explorer, (5, 10), (6, 10), (7, 10))
    assert explorer.controls["x"].value == 3


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"play": "m"}, "No control is named 'm'"),
        ({"count": explore.choice("kind", "a", "ab")}, "must name a slider"),
        ({"drag": "xy"}, "name the sliders for x and y"),
        ({"drag": ("x", "z")}, "and not 'z'"),
    ],
)
def test_bad_arguments(options, words):
    with pytest.raises(ValueError, match=words):
        make(**options)


def test_the_envelope_follows_the_pointer():
    explorer = explore.rejection_envelope()
    drag(explorer, (np.pi, 1))
    assert explorer.controls["M"].value == pytest.approx(np.sqrt(2 * np.pi), abs=0.025)


def test_a_tangent_point_stays_held_when_it_passes_the_other():
    explorer = explore.adaptive_tangents(first=-1, second=1)
    drag(explorer, (-0.8, 0), (0.9, 0), (2, 0))
    assert [control.value for control in explorer.controls.values()] == [2, 1]


def test_the_boundary_slides_by_its_ring_and_turns_about_it():
    explorer = explore.logistic_boundary(0, 5, 0)
    ring = np.array([17.165, 4207.06])  # the mean bill depth and body mass
    sd = np.array([1.966, 804.0])
    drag(explorer, ring + sd * [0, 1], ring + sd * [-0.8, 0.6])
    assert [c.value for c in explorer.controls.values()] == [0, 3, 4]
    drag(explorer, ring, ring + sd * [0, 0.5])
    assert [c.value for c in explorer.controls.values()] == [-2, 3, 4]


@pytest.mark.parametrize("theta", [(0, 5, 0), (2, 10, 10), (-4, 2, 3)])
def test_the_boundary_follows_the_pointer_all_the_way_round(theta):
    explorer = explore.logistic_boundary(*theta)
    mean, sd, slopes = np.array([17.165, 4207.06]), np.array([1.966, 804.0]), np.array(theta[1:])
    ring = -theta[0] * slopes / (slopes @ slopes)
    first = np.arctan2(slopes[0], -slopes[1])
    for turn in np.linspace(0, 2 * np.pi, 9):
        explorer.reset()
        ends = [ring + 0.9 * np.array([np.cos(a), np.sin(a)]) for a in (first, first + turn)]
        drag(explorer, *(mean + sd * end for end in ends))
        intercept, *now = (control.value for control in explorer.controls.values())
        assert abs(intercept + ends[1] @ now) / np.linalg.norm(now) < 0.04


def test_a_chain_cannot_start_outside_the_support():
    explorer = explore.metropolis_chain(target=lambda x: np.exp(-x) * (x > 0))
    drag(explorer, (0.5, -2))
    assert "zero at this start" in explorer.lesson
    assert -2 in stops(explorer.controls["start"])
