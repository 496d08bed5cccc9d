"""When a decoder has had enough frames at an SNR."""

import math

from simulate.engine.estimates import LEAST_EFFECTIVE_SAMPLES
from simulate.engine.rates import Reader, relative_error
from simulate.engine.tally import Tally
from simulate.study.study import Targets


def _shortfall(tally: Tally, targets: Targets, reader: Reader) -> float:
    """By what factor the frames must grow to meet the accuracy target; at most 1 if they do."""
    if tally.task.sampler == "plain":
        return targets.errors / tally.count("error") if tally.count("error") else math.inf
    rates = reader.rates(tally.sums, tally.frames)
    worst = max(map(relative_error, (rates.fer, rates.undetected, *rates.parts.values()))) ** 2
    factor = worst / targets.precision**2
    return max(factor, worst * LEAST_EFFECTIVE_SAMPLES, 1.1) if rates.warning else factor


def stop_reason(
    tally: Tally, own_frames: int, batch: int, targets: Targets, reader: Reader
) -> str | None:
    """Why to stop, or None. `own_frames` are those of this run's seed, and `batch` its batch size.

    Accuracy counts only between batches, so a run that was cut short ends where a whole one does.
    """
    capped = tally.frames >= targets.max_frames
    due = tally.frames >= targets.min_frames and (capped or own_frames % batch == 0)
    if due and _shortfall(tally, targets, reader) <= 1:
        return "errors" if tally.task.sampler == "plain" else "precision"
    return "max_frames" if capped else None


def frames_to_go(tally: Tally, targets: Targets, reader: Reader) -> float:
    """A guess, for the time left."""
    needed = max(tally.frames * _shortfall(tally, targets, reader), targets.min_frames)
    return max(min(needed, targets.max_frames) - tally.frames, 0)
