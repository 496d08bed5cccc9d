"""One SNR point's frames. They depend on the seed, the SNR and the batch index alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from dmtkit._support.arrays import Array
from simulate.engine._rounds import Search
from simulate.fading.draws import distinct_blocks, drawn_blocks
from simulate.fading.laws import Samples
from simulate.fading.signalling import as_complex
from simulate.link import Link, Rule

# A batch's random numbers. Stream 1 stays unused: the probes in files of formats 2 and 3 came from
# it, and new probes must be independent of those.
FRAME_STREAM, _CHANNEL_STREAM, PROBE_STREAM = 0, 2, 3
_ZETAS = 32
_KERNEL_FIELDS = Rule._fields[: Rule._fields.index("zeta") + 1]
_RULE = np.dtype(
    [
        (name, "f8", _ZETAS) if name == "zeta" else (name, "f8" if kind is float else "i8")
        for name, kind in Rule.__annotations__.items()
        if name in _KERNEL_FIELDS
    ]
)


def _padded(zeta: Any) -> list[float]:
    return [*zeta, *[0] * _ZETAS][:_ZETAS]


def rule_table(decoders: Sequence[Sequence[Rule]]) -> Array:
    """Each decoder's rules as the kernel takes them."""
    rows = [
        [(Search[str(x.search)], *x[1 : len(_KERNEL_FIELDS) - 1], _padded(x.zeta)) for x in rules]
        for rules in decoders
    ]
    return np.array(rows, _RULE)


class Frames(NamedTuple):
    sent: Array  # frames x m: the message, in the family's own terms
    channel: Array  # frames x blocks x N x M, complex
    noise: Array  # frames x L x T x 2N, real parts first
    weight: Array

    def part(self, start: int, stop: int) -> "Frames":
        return Frames(*(array[start:stop] for array in self))


@dataclass(frozen=True, kw_only=True, eq=False)
class Point:
    """A family's subclass draws the frames, and gives the kernel that decodes them."""

    has_probes: ClassVar[bool] = False
    link: Link
    snr_db: float
    sampler: str
    seed: int
    shaping: Array
    generator: Array
    older_sampler: bool = False  # whether to draw the frames that formats 2 and 3 hold
    drawn: Array | None = None  # the channels of the one batch that this point is for

    def for_batch(self, batch: int) -> "Point":
        """The user's own channels are drawn here, so that no worker needs them."""
        if not isinstance(self.link.fading, Samples):
            return self
        return replace(self, drawn=self._draw_channels(self._generator(batch, _CHANNEL_STREAM)))

    def _draw_channels(self, rng: np.random.Generator) -> Array:
        """batch size x blocks x N x M, from the true law."""
        return drawn_blocks(self.link, self.link.family.batch_size, distinct_blocks(self.link), rng)

    def _channels(self, batch: int, rng: np.random.Generator) -> Array:
        drawn = self.for_batch(batch).drawn if self.drawn is None else self.drawn
        return self._draw_channels(rng) if drawn is None else drawn

    def _generator(self, batch: int, stream: int) -> np.random.Generator:
        level = int(np.float64(self.snr_db).view(np.uint64))
        # The seed goes last: it alone varies in length, so no two keys run together.
        key = (*divmod(level, 2**32), *divmod(batch, 2**32), self.seed)
        return np.random.Generator(np.random.PCG64(np.random.SeedSequence(stream, spawn_key=key)))

    def _noise(self, rng: np.random.Generator) -> Array:
        link = self.link
        return rng.normal(0, 0.5**0.5, (link.family.batch_size, link.L, link.T, 2 * link.N))

    def _receiver(self, stop: Array | None) -> dict[str, Any]:
        return {
            "rate": self.link.rate_at(self.snr_db),
            "reduces": self.link.reduction != "none",
            "max_nodes": self.link.max_nodes,
            "stop": np.zeros(1, np.int8) if stop is None else stop,
        }

    def frames(self, batch: int) -> Frames:
        raise NotImplementedError

    def loop(self, frames: Frames, stop: Array | None = None) -> Any:
        """The kernel, a subclass of `Rounds`, ready to run these frames."""
        raise NotImplementedError

    def decode(
        self, frames: Frames, loop: Any, decoders: Sequence[Sequence[Rule]]
    ) -> tuple[Array, Array]:
        """Outcomes and nodes of the frames that were finished, with a column for each decoder."""
        return loop.decode(rule_table(decoders))

    @property
    def probed_margin(self) -> float:
        """The bits over outage from which probes measure the errors of round L."""
        return math.inf

    def probes(
        self,
        batch: int,
        decoders: Sequence[Sequence[Rule]],
        count: int,
        *,
        last_round: bool = False,
    ) -> Any:
        """A batch of probes, aimed at these decoders' undetected errors, and at round L's too."""
        raise NotImplementedError

    def probe_loop(self, probes: Any, stop: Array | None = None) -> Any:
        """The kernel, ready to run these probes."""
        raise NotImplementedError

    def signal(self, frames: Frames, loop: Any) -> Array:
        """What the first of these frames sends, as rounds x antennas x uses."""
        raise NotImplementedError

    def blocks(self) -> Array:
        """For each round and use, its place among a frame's channels."""
        raise NotImplementedError

    def details(
        self, frames: Frames, loop: Any, rules: Sequence[Rule]
    ) -> dict[str, tuple[Any, Any, str]]:
        """What else a replay shows of the first frame: dimensions, values and meaning, by name."""
        return {}


def complex_uses(parts: Array) -> Array:
    """From rounds x uses x (real parts, then imaginary) to rounds x antennas x uses."""
    return as_complex(parts).transpose(0, 2, 1)
