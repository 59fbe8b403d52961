"""Drive every explorer through the ends of its controls, and their corners."""

import itertools
import re

import pytest

from lecturekit import explore
from lecturekit.explore.parts.controls import spoken_name
from tests.driving import EXPLORERS, next_frame, positions


@pytest.fixture(params=EXPLORERS, scope="module")
def made(request):
    explorer = getattr(explore, request.param)()
    yield explorer
    explorer.close()


@pytest.fixture
def explorer(made):
    made.reset()
    return made


def test_each_control_changes_the_picture(explorer):
    start = bytes(explorer.image.value)
    for name, control in explorer.controls.items():
        first = control.value
        for value in positions(control, 2):
            control.value = value
            assert (bytes(explorer.image.value) != start) == (value != first), (name, value)
        control.value = first
        assert bytes(explorer.image.value) == start, f"{name} does not come back"


@pytest.mark.exhaustive
def test_corners(explorer):
    ends = [positions(control, 2) for control in explorer.controls.values()]
    for corner in itertools.product(*ends):
        explorer.set(**dict(zip(explorer.controls, corner, strict=True)))
        assert explorer.readout
        assert "nan" not in (explorer.readout + explorer.lesson).replace(".", " ").split(), corner


def test_new_draws_and_reset(explorer):
    start = bytes(explorer.image.value), explorer.readout
    if "New draws" in explorer.buttons:
        explorer.buttons["New draws"].click()
        assert bytes(explorer.image.value) != start[0]
    explorer.set(**{name: positions(c, 2)[0] for name, c in explorer.controls.items()})
    explorer.buttons["Reset"].click()
    assert (bytes(explorer.image.value), explorer.readout) == start


def test_every_control_has_a_name_in_words(explorer):
    for control in explorer.controls.values():
        assert re.search("[a-z]{4}", spoken_name(control)), control.description


def test_a_count_that_grows_can_be_played(explorer):
    counts = {"n", "steps", "sweeps", "epochs"} & explorer.controls.keys()
    assert "Play" in explorer.buttons or not counts
    if "Play" in explorer.buttons:
        explorer.buttons["Play"].click()
        for _ in range(3):
            before = bytes(explorer.image.value), explorer.readout
            next_frame(explorer)
            assert (bytes(explorer.image.value), explorer.readout) != before
        assert explorer.buttons["Play"].description == "Pause"


@pytest.mark.exhaustive
def test_counts_between_the_stops_and_drags_to_the_corners(explorer):
    def assert_sound():
        assert "nan" not in (explorer.readout + explorer.lesson).replace(".", " ").split()

    if "Play" in explorer.buttons:
        slider = explorer._player.slider
        for value in positions(slider, 8):
            explorer.set(**{explorer._play: value})
            explorer.buttons["Step"].click()
            assert_sound()
    if explorer._dragger:
        pictures = set()
        for at in ([0.3, 0.3], [0, 0], [1, 1], [0.5, 0.5], [0, 1], [1, 0], [0.6, 0.9]):
            explorer._on_message({"event": "drag", "at": at, "pressed": False})
            pictures.add(bytes(explorer.image.value))
            assert_sound()
        assert len(pictures) > 1
