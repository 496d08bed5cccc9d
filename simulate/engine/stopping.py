"""When a decoder has had enough frames, and enough probes, at an SNR."""

import math
from typing import NamedTuple

from simulate.engine.batch import probe_batch_size
from simulate.engine.estimates import LEAST_EFFECTIVE_SAMPLES
from simulate.engine.levels import frames_together
from simulate.engine.rates import Reader, has_all_frames, relative_error
from simulate.engine.tails import tail_of
from simulate.engine.tally import Tally
from simulate.study.study import Targets

# So many errors tell their rate to within half.
_TELLING_ERRORS = 15
_MOST_UNSEEN = 0.7  # of the rate, in errors that are just too heavy to have been met


class Span(NamedTuple):
    """What a number is likely to lie between."""

    least: float
    most: float


def _precision(targets: Targets, reader: Reader) -> float:
    """A first look must be quick, so it is content with twice the error where probes are dear."""
    return targets.precision * (2 if targets.is_first_look and reader.has_dear_probes else 1)


def probes_suffice(tally: Tally, targets: Targets, reader: Reader) -> bool:
    """Whether the undetected rate has its precision. It is asked only between batches of probes."""
    if tally.probes < max(targets.least_probes, 1) or tally.probes % probe_batch_size(reader.link):
        return False
    return reader.probed_error(tally.sums) <= _precision(targets, reader)


def _shortfall(tally: Tally, targets: Targets, reader: Reader) -> tuple[float, bool]:
    """By what factor the frames must grow to meet the accuracy target; at most 1 if they do.

    It also says whether the sample is large enough to tell that.
    """
    if tally.task.sampler == "plain":
        errors = tally.count("error")
        return targets.errors / errors if errors else math.inf, errors >= _TELLING_ERRORS
    rates = reader.rates(tally.sums, tally.frames)
    is_unprobed = rates.estimated or tally.task.sampler == "levels"
    if is_unprobed and not rates.undetected.trusted:  # no number of frames may mend that
        rates = rates._replace(undetected=rates.fer)
    worst = max(map(relative_error, (rates.fer, rates.undetected, *rates.parts.values()))) ** 2
    has_fallen = True
    if rates.fer.value and not tally.probes and has_all_frames(tally.sums):
        # A run that lacks a heavy error is low, and looks precise. So judge it as if it had one.
        tail, total = tail_of(tally.sums["late_by_weight"][-1]), tally.frames * rates.fer.value
        worst = max(worst, relative_error(rates.fer) ** 2 + (tail.next_error / total) ** 2)
        has_fallen = tail.next_strata <= _MOST_UNSEEN * total
    factor = worst / _precision(targets, reader) ** 2
    if rates.warning or not has_fallen:
        return max(factor, worst * LEAST_EFFECTIVE_SAMPLES, 1.1), False
    return factor, True


def stop_reason(tally: Tally, seed_frames: int, targets: Targets, reader: Reader) -> str | None:
    """Why to stop, or None. `seed_frames` are those of this run's seed.

    Accuracy counts only between batches, so a run that was cut short ends where a whole one does.
    """
    capped = tally.frames >= targets.max_frames
    between_batches = seed_frames % frames_together(reader.link, reader.sampler) == 0
    due = tally.frames >= targets.min_frames and (capped or between_batches)
    if due and _shortfall(tally, targets, reader)[0] <= 1:
        return "errors" if tally.task.sampler == "plain" else "precision"
    return "max_frames" if capped else None


def frames_needed(tally: Tally | None, targets: Targets, reader: Reader) -> Span:
    """In all, for the time left."""
    least, most = 0.0, math.inf
    if tally:
        factor, is_known = _shortfall(tally, targets, reader)
        if is_known:
            least, most = tally.frames * factor / 1.5, tally.frames * factor * 1.5
        elif tally.task.sampler == "plain":
            least = tally.frames * targets.errors / (2 * tally.count("error") + 3)
    floor = max(targets.min_frames, frames_together(reader.link, reader.sampler))
    return Span(*(min(max(count, floor), targets.max_frames) for count in (least, most)))


def probes_needed(tally: Tally | None, targets: Targets, reader: Reader, frames: Span) -> Span:
    """The same for the probes, which never outnumber the frames."""
    least, most = 0.0, math.inf
    if tally and tally.probes and math.isfinite(error := reader.probed_error(tally.sums)):
        needed = tally.probes * (error / _precision(targets, reader)) ** 2
        least, most = needed / 1.5, needed * 1.5
    return Span(
        min(max(least, targets.least_probes), frames.least),
        min(max(most, targets.least_probes), frames.most),
    )
