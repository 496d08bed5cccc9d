"""When a decoder has had enough frames at an SNR."""

from simulate.engine import estimates
from simulate.engine.tally import Tally
from simulate.study.decoders import Rule
from simulate.study.study import Targets


def stop_reason(
    tally: Tally, own_frames: int, batch: int, targets: Targets, rule: Rule
) -> str | None:
    """Why to stop, or None. `own_frames` are those of this run's seed, and `batch` its batch size.

    Accuracy counts only between batches, so a run that was cut short ends where a whole one does.
    """
    capped = tally.frames >= targets.max_frames
    if tally.frames >= targets.min_frames and (capped or own_frames % batch == 0):
        if tally.task.sampler == "plain":
            if tally.count("error") >= targets.errors:
                return "errors"
        elif not estimates.doubt(tally, rule):
            value, error = estimates.mean(tally.sums["error"], tally.frames)
            if error <= targets.precision * value:
                return "precision"
    return "max_frames" if capped else None
