"""The time that an SNR point still needs, once that is known to a factor of two or so."""

import math
import time
from collections.abc import Callable

from simulate.engine.batch import Batch
from simulate.engine.stopping import Span
from simulate.sweeps.pilot import Pilot

# The middle of a span that is this wide is right to a factor of two.
WIDEST_SPAN = 4
_LEAST_SECONDS, _GUESS_SECONDS = 1.0, 0.5


class Pace:
    """It is measured anew whenever a decoder or its probes stop, since frames then cost less."""

    def __init__(self, max_time: float | None) -> None:
        self._deadline = time.monotonic() + (max_time or math.inf)
        self._running: int | None = None
        self._since = self._until = 0.0
        self._frames = 0  # counted between those two times
        self._pilot: Pilot | None = None
        self._workers = 1
        self._guess: tuple[float, float | None] = (0.0, None)  # until when it holds, and its value

    def try_out(self, batch: Batch, workers: int) -> None:
        """Time a few frames, in case the first batch is slow."""
        if not self._pilot and self._running is None:
            self._pilot, self._workers = Pilot(batch), workers

    def count(self, frames: int, running: int) -> None:
        """A batch has been counted, and so many decoders and streams of probes go on."""
        if self._running is None:
            self.end()
        elif running != self._running:
            self._pilot = None
        if running != self._running:
            self._running, self._since, self._frames = running, time.monotonic(), 0
        elif frames:
            self._until, self._frames = time.monotonic(), self._frames + frames

    def end(self) -> None:
        if self._pilot:
            self._pilot.end()

    def _seconds_a_frame(self) -> float | None:
        if self._frames and self._until - self._since >= _LEAST_SECONDS:
            return (self._until - self._since) / self._frames
        if self._pilot and self._pilot.seconds_a_frame:
            return self._pilot.seconds_a_frame / self._workers
        return None

    def seconds_left(self, to_go: Callable[[], list[Span]]) -> float | None:
        """`to_go` gives the frames or probes that each stream still needs."""
        if time.monotonic() > self._guess[0]:
            self._guess = time.monotonic() + _GUESS_SECONDS, self._estimate(to_go)
        return self._guess[1]

    def _estimate(self, to_go: Callable[[], list[Span]]) -> float | None:
        if not (pace := self._seconds_a_frame()) or not (spans := to_go()):
            return None
        allowed = self._deadline - time.monotonic()
        # The pace holds only until the first stream ends, and the point goes on until the last has.
        least = min(pace * min(span.least for span in spans), allowed)
        most = min(pace * max(span.most for span in spans), allowed)
        return math.sqrt(least * most) if least > 0 and most <= WIDEST_SPAN * least else None
