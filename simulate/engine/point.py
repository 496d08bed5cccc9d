"""One SNR point's frames. They depend on the seed, the SNR and the batch index alone."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit.fading import standard_channels
from simulate.engine._rounds import Search
from simulate.fading.draws import distinct_blocks, drawn_blocks
from simulate.fading.estimation import as_if_known, estimator_of
from simulate.fading.laws import Samples
from simulate.fading.signalling import as_complex
from simulate.link import Link, Rule

# A batch's random numbers. Stream 1 stays unused: the probes in files of formats 2 and 3 came from
# it, and new probes must be independent of those.
FRAME_STREAM, _CHANNEL_STREAM, PROBE_STREAM, _PILOT_STREAM = 0, 2, 3, 4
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


@dataclass(frozen=True, eq=False)
class Frames:
    """As the receiver sees them: y = sqrt(snr / M) (channel + error) x + noise."""

    sent: Array  # frames x m: the message, in the family's own terms
    channel: Array  # frames x blocks x N x M, complex
    noise: Array  # frames x L x T x 2N, real parts first
    weight: Array
    error: Array | None = None  # of the channel, if that is an estimate

    def __iter__(self) -> Iterator[Array]:
        yield from (self.sent, self.channel, self.noise, self.weight)
        if self.error is not None:
            yield self.error

    def take(self, index: slice | Array) -> "Frames":
        return Frames(*(array[index] for array in self))

    def part(self, start: int, stop: int) -> "Frames":
        return self.take(slice(start, stop))


@dataclass(frozen=True, kw_only=True, eq=False)
class Point:
    """A family's subclass draws the frames, and gives the kernel that decodes them."""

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
        rng = self._generator(batch, _CHANNEL_STREAM)
        return replace(self, drawn=self.known._draw_channels(rng))

    @property
    def known(self) -> "Point":
        """The point that draws the true channels. Weighted ones are aimed at the effective SNR."""
        link, snr_db = as_if_known(self.link, self.snr_db)
        return replace(self, link=link, snr_db=self.snr_db if self.sampler == "plain" else snr_db)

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
        return standard_channels(rng, (link.family.batch_size, link.L, link.T, link.N)).view(float)

    def _receiver(self, stop: Array | None) -> dict[str, Any]:
        return {
            "rate": self.link.rate_at(self.snr_db),
            "reduces": self.link.reduction != "none",
            "max_nodes": self.link.max_nodes,
            "stop": np.zeros(1, np.int8) if stop is None else stop,
        }

    def true_frames(self, batch: int) -> Frames:
        """Of a link whose channel is known."""
        raise NotImplementedError

    def frames(self, batch: int) -> Frames:
        """With an estimate, all is scaled so that the receiver assumes noise of variance 1."""
        link, known = self.link, self.known
        frames = known.true_frames(batch)
        if not link.estimates:
            return frames
        estimator = estimator_of(link, self.snr_db)
        channel = frames.channel.take(known.blocks()[:, :: link.T // link.blocks].ravel(), axis=1)
        estimate = estimator.estimates(channel, self._generator(batch, _PILOT_STREAM))
        error = np.subtract(channel, estimate, out=channel)
        for array in (estimate.view(float), error.view(float), frames.noise):
            array *= estimator.noise**-0.5
        return replace(frames, channel=estimate, error=error)

    def loop(self, frames: Frames, stop: Array | None = None) -> Any:
        """The kernel, a subclass of `Rounds`, ready to run these frames."""
        raise NotImplementedError

    def decode(
        self, frames: Frames, loop: Any, decoders: Sequence[Sequence[Rule]]
    ) -> tuple[Array, Array]:
        """Outcomes and nodes of the frames that were finished, with a column for each decoder."""
        return loop.decode(rule_table(decoders))

    @property
    def has_probes(self) -> bool:
        return False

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
