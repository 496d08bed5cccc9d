"""A tuning's sums as they grow: in memory, and in the file that it resumes from."""

import hashlib
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from dmtkit._support.checks import InputError
from dmtkit._support.netcdf import read_netcdf
from simulate.engine.point import Point
from simulate.engine.tally import MOMENTS
from simulate.results.dataset import labelled
from simulate.sweeps.pools import Pool
from simulate.tuner.scoring import FRAME_SUMS, Grid, Scores, score_batch

CONTENT = "dmtkit tuning results"


@dataclass(eq=False)
class Ledger:
    point: Point
    grid: Grid
    # One assignment changes both, so an interrupt never finds them apart.
    state: tuple[int, Scores | None] = (0, None)

    @property
    def key(self) -> str:
        """Tells whether stored sums are of the same settings on the same frames."""
        point = self.point
        facts = (point.link.identity(), point.snr_db, point.sampler, point.seed, self.grid)
        content = repr(facts).encode() + point.generator.tobytes()
        return hashlib.blake2b(content, digest_size=8).hexdigest()

    def dataset(self, status: str) -> xr.Dataset:
        frames, scores = self.state
        attrs = {"content": CONTENT, "status": status, "key": self.key, "frames": frames}
        if not scores:
            return xr.Dataset(attrs=attrs)
        variables = {
            "sum_frames": labelled(
                ("decoder", "summed", "moment"), scores.frames, "sums over frames"
            ),
            "sum_probed": labelled(("decoder", "moment"), scores.probed, "sums over probes"),
        }
        coords = {
            "summed": labelled("summed", list(FRAME_SUMS), "what is weighted and summed"),
            "moment": labelled("moment", list(MOMENTS), "what is added up"),
        }
        return xr.Dataset(variables, coords, attrs | {"probes": scores.probes})

    def resume(self, path: Any, most: int) -> xr.Dataset | None:
        """Take over a file's sums, if they are of this tuning and of at most so many frames."""
        with suppress(InputError, KeyError, ValueError):
            stored = read_netcdf(path)
            if stored.attrs["key"] == self.key and 0 < stored.attrs["frames"] <= most:
                sums = stored["sum_frames"].transpose("decoder", "summed", "moment").values
                probed = stored["sum_probed"].transpose("decoder", "moment").values
                specs = [d.spec for name in self.grid.families for d in self.grid.settings(name)]
                in_order = "decoder" not in stored.coords or stored.decoder.values.tolist() == specs
                if (
                    in_order
                    and sums.shape == (len(specs), len(FRAME_SUMS), 3)
                    and np.isfinite(sums).all()
                ):
                    scores = Scores(sums, probed, int(stored.attrs["probes"]))
                    self.state = int(stored.attrs["frames"]), scores
                    return stored
        return None

    def score(self, frames: int, pool: Pool, token: str, tick: Any) -> None:
        """Go on to this many frames. `tick` is called several times a second."""
        size, issued = self.point.link.family.batch_size, self.state[0]
        pending: deque[tuple[int, Any]] = deque()
        while self.state[0] < frames:
            while len(pending) < pool.width() and issued < frames:
                index, start = divmod(issued, size)
                part = range(start, min(size, frames - index * size))
                issued += len(part)
                pending.append(
                    (
                        issued,
                        pool.submit(
                            score_batch, self.point.for_batch(index), self.grid, index, part, token
                        ),
                    )
                )
            with suppress(TimeoutError):
                scores, total = pending[0][1].result(0.1), self.state[1]
                self.state = pending.popleft()[0], total.plus(scores) if total else scores
            tick()
