"""The pace of a point whose first batch is slow, from a few frames that are then thrown away."""

import threading
import time
import uuid
from contextlib import suppress
from dataclasses import replace

from simulate.engine.batch import Batch, halt, run_batch

_WAIT_SECONDS, _ENOUGH_SECONDS = 1.5, 1.0


class Pilot:
    """Runs in a thread beside the workers, unless it is ended first."""

    def __init__(self, batch: Batch) -> None:
        self.seconds_a_frame: float | None = None
        self._token = uuid.uuid4().hex
        self._timer = threading.Timer(_WAIT_SECONDS, self._fly, (batch, self._token))
        self._timer.start()

    def _fly(self, batch: Batch, token: str) -> None:
        started, done = time.monotonic(), 0
        while time.monotonic() < started + _ENOUGH_SECONDS and done < batch.stop:
            stop = min(2 * done + 1, batch.stop)
            # A failure is the workers' to report.
            with suppress(Exception):
                run_batch(
                    replace(batch, starts=dict.fromkeys(batch.starts, done), stop=stop), token
                )
            done = stop
            self.seconds_a_frame = (time.monotonic() - started) / done

    def end(self) -> None:
        self._timer.cancel()
        halt(self._token)
        self._timer.join()
