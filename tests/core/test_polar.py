"""What is peculiar to the polar method. Its distribution is tested beside Box-Muller's."""

import numpy as np
import pytest

import lecturekit as lk
from lecturekit.core.box_muller import polar_step
from tests.truth import assert_share


def test_acceptance():
    _, kept, z = polar_step(np.random.default_rng(0).random((100_000, 2)))
    assert_share(kept.sum(), len(kept), np.pi / 4)
    assert z.shape == (kept.sum(), 2)


def test_it_matches_numpy_s_old_generator():
    _, _, z = polar_step(np.random.RandomState(0).random((1000, 2)))
    theirs = np.random.RandomState(0).randn(*z.shape)  # which gives each pair's second first
    np.testing.assert_allclose(z, theirs[:, ::-1], rtol=1e-9)


def test_the_centre_and_the_rim():
    u = np.array([[0.5, 0.5], [0, 0.5], [0, 0], [0.5, 0.5 + 2.0**-53], [1 - 2.0**-53, 0.5]])
    _, kept, z = polar_step(u)
    assert kept.tolist() == [False, False, False, True, True]
    np.testing.assert_allclose(z, [[0, np.sqrt(208 * np.log(2))], [0, 0]], atol=1e-7)


@pytest.mark.parametrize("value", [0.0, 0.5])
def test_a_stuck_generator_is_refused(value):
    class Stuck(np.random.Generator):
        def random(self, size):
            return np.full(size, value)

    with pytest.raises(ValueError, match="not giving uniforms"):
        lk.polar_normal(5, rng=Stuck(np.random.PCG64(0)))
