"""Drive every explorer through the ends of its controls, and their corners."""

import itertools

import pytest

from lecturekit import explore
from tests.driving import EXPLORERS, positions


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
