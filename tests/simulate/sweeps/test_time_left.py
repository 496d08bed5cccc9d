"""No time left is given until it is good to a factor of two."""

from types import SimpleNamespace

import pytest

from simulate.engine.stopping import Span
from simulate.sweeps import pace, progress


@pytest.fixture
def clock(monkeypatch):
    now = SimpleNamespace(seconds=0.0)
    for module in (pace, progress):
        monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: now.seconds))
    return now


def test_a_point_needs_a_steady_pace_and_a_known_number_of_frames(clock):
    point = pace.Pace(max_time=None)

    def left(*spans):
        clock.seconds += 1
        return point.seconds_left(lambda: [Span(*span) for span in spans])

    clock.seconds = 50  # the first batch also builds the sampler
    point.count(1000, running=2)
    assert left((9000, 9000)) is None
    clock.seconds = 52
    point.count(1000, running=2)
    assert left((8000, 8000)) == pytest.approx(16)
    assert left((8000, 10**6)) is None
    assert left((1000, 1000), (8000, 8000)) is None  # the pace changes when the first one ends
    point.count(1000, running=1)
    assert left((7000, 7000)) is None


@pytest.mark.parametrize(
    ("lengths", "alike", "note"),
    [
        ([10, 10], True, "; about 5 s left at this SNR"),
        ([10, 10, 10], True, "; about 65 s left"),
        ([2, 6, 18], True, "; about 5 s left at this SNR"),
        ([10, 10, 10], False, "; about 5 s left at this SNR"),
        ([1] * 9, False, "; about 5 s left"),
    ],
)
def test_a_run_needs_points_that_are_alike(clock, lengths, alike, note):
    run = progress._Clock(10, alike)
    for length in lengths:
        clock.seconds += length
        run.note("a point", 0)
    assert run.note("a point", 5) == note
