import pytest
from scipy import stats

import lecturekit as lk
from lecturekit.safeguards import progress


@pytest.mark.parametrize("width", [1, 7, 10**6])
@pytest.mark.parametrize("n", [2, 3, 256, 257, 258, 769, 200_001])
def test_blocks_tile_the_run(n, width):
    starts, stops = zip(*progress.blocks(n, width), strict=True)
    assert (*starts, n) == (0, *stops)
    sizes = [stop - start for start, stop in zip(starts, stops, strict=True)]
    assert 1 <= min(sizes) <= max(sizes) <= max(2**16 // width, 1)


@pytest.mark.parametrize(
    "call",
    [
        lambda: lk.sample_means(stats.norm(), 100, 100, rng=0).tolist(),
        lambda: lk.expectation(abs, stats.norm(), 10_000, rng=0),
        lambda: lk.integrate(abs, 0, 1, 10_000, rng=0),
    ],
)
def test_only_a_slow_call_shows_progress_and_its_result_is_the_same(call, monkeypatch, capsys):
    monkeypatch.setattr(progress, "PATIENCE", 1e9)
    quick = call()
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr(progress, "PATIENCE", 0)
    assert call() == quick
    out, err = capsys.readouterr()
    assert err == ""
    assert out.startswith("\r[progress] Draw 256 of 10,000")
    assert out.endswith("\r[progress] Draw 10,000 of 10,000\n")
