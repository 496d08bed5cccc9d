"""One SNR point's frames. They depend on the seed, the SNR and the batch index alone."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from dmtkit._support.arrays import Array
from simulate._kernels.gaussians import gaussians
from simulate.engine._rounds import OUTCOME, Search
from simulate.engine.judge import searches_of
from simulate.engine.leaning import Losses
from simulate.fading.frame_channel import channel_of
from simulate.fading.front_end import as_if_known, front_end_of, gain_at, information
from simulate.fading.laws import Samples
from simulate.fading.scoring import scored_channel
from simulate.fading.signalling import as_complex, as_real
from simulate.link import Link, Rule
from simulate.link.rules import calls_a_function

# A batch's random numbers. Stream 1 stays unused: the probes in files of formats 2 and 3 came from
# it, and new probes must be independent of those.
FRAME_STREAM, _CHANNEL_STREAM, PROBE_STREAM, _PILOT_STREAM, LEVELS_STREAM = 0, 2, 3, 4, 5
# Of the white inputs of channel and pilots, and of the noise or its power. Low where frames fail.
Score = Callable[[Array, Array], Array]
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
    """As the receiver sees them: y = sqrt(gain power) (channel + error) x + noise."""

    sent: Array  # frames x m: the message, in the family's own terms
    channel: Array  # frames x blocks x N x M, complex
    noise: Array  # frames x L x T x 2N, real parts first, and 0 past the end of a short round
    weight: Array
    error: Array | None = None  # of the channel, if that is an estimate
    copy_of: Array | None = None  # which of its batch's true frames each is, if they were resampled

    def __iter__(self) -> Iterator[Array]:
        yield from (self.sent, self.channel, self.noise, self.weight)
        if self.error is not None:
            yield self.error

    def take(self, index: slice | Array) -> "Frames":
        return Frames(**{name: x[index] for name, x in vars(self).items() if x is not None})

    def part(self, start: int, stop: int) -> "Frames":
        return self.take(slice(start, stop))


@dataclass(frozen=True, kw_only=True, eq=False)
class Point:
    """A family's subclass draws the frames, and gives the kernel that decodes them."""

    # Whether the noise itself is among the inputs of its scores, and not only its loudness.
    scores_its_noise: ClassVar[bool] = False

    link: Link
    snr_db: float
    sampler: str
    seed: int
    shaping: Array
    generator: Array
    older_sampler: bool = False  # whether to draw the frames that formats 2 and 3 hold
    older_ties: bool = False  # whether the processor breaks its sampler's ties, as up to format 5
    drawn: Array | None = None  # the channels of the one batch that this point is for
    given_pilots: Array | None = None  # the white inputs of their front end, if those are given
    given_noise: Array | None = None  # their noise as its scores take it, if that is given
    # And then what gives them their weights. It may first resample them, and let them lean.
    weigh: Callable[[Frames, np.random.Generator], Frames] | None = None

    @property
    def batch_size(self) -> int:
        return self.link.family.batch_size if self.drawn is None else len(self.drawn)

    def for_batch(self, batch: int) -> "Point":
        """The user's own channels are drawn here, so that no worker needs them."""
        if not isinstance(self.link.fading, Samples):
            return self
        rng = self.generator_of(batch, _CHANNEL_STREAM)
        return replace(self, drawn=self.known._draw_channels(rng))

    @property
    def known(self) -> "Point":
        """The point that draws the true channels. Weighted ones are aimed at the effective SNR."""
        link, snr_db = as_if_known(self.link, self.snr_db)
        return replace(self, link=link, snr_db=self.snr_db if self.sampler == "plain" else snr_db)

    def _draw_channels(self, rng: np.random.Generator) -> Array:
        """batch size x blocks x N x M, from the true law."""
        return channel_of(self.link).draw(self.link.family.batch_size, rng)

    def _channels(self, batch: int, rng: np.random.Generator) -> Array:
        drawn = self.for_batch(batch).drawn if self.drawn is None else self.drawn
        return self._draw_channels(rng) if drawn is None else drawn

    def generator_of(self, batch: int, stream: int) -> np.random.Generator:
        level = int(np.float64(self.snr_db).view(np.uint64))
        # The seed goes last: it alone varies in length, so no two keys run together.
        key = (*divmod(level, 2**32), *divmod(batch, 2**32), self.seed)
        return np.random.Generator(np.random.PCG64(np.random.SeedSequence(stream, spawn_key=key)))

    def _noise(self, rng: np.random.Generator, draw: Callable[..., Array] = gaussians) -> Array:
        link, lengths = self.link, self.link.grid.lengths
        noise = draw(rng, (self.batch_size, link.L, max(lengths), 2 * link.N))
        if (given := self.given_noise) is not None and self.scores_its_noise:
            noise = as_real(given.reshape(*noise.shape[:3], link.N))
        for index, length in enumerate(lengths):
            noise[:, index, length:] = 0
        if given is not None and not self.scores_its_noise:
            rounds = noise.reshape(len(noise), link.L, -1)
            rounds *= np.sqrt(given * link.N * lengths / np.vecdot(rounds, rounds))[..., None]
        return noise

    @property
    def gain(self) -> float:
        return gain_at(self.link, self.snr_db)

    def information(self, frames: Frames) -> Array:
        return information(self.link, self.snr_db, frames.channel)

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
        """What the front end makes of the true ones."""
        frames, rng = self.known.true_frames(batch), self.generator_of(batch, _PILOT_STREAM)
        front_end = front_end_of(self.link, self.snr_db)
        randomness = rng if self.given_pilots is None else self.given_pilots
        channel, error = front_end.receive(frames.channel, frames.noise, randomness)
        frames = replace(frames, channel=channel, error=error)
        return self.weigh(frames, rng) if self.weigh else frames

    def losses(self, frames: Frames, kinds: Collection[str], rounds: Sequence[int]) -> list[Losses]:
        """After each of these rounds, where the family's frames can lean. `kinds` are of scores."""
        return []

    def turn(self, frames: Frames, sides: Array) -> None:
        """Put the first vectors on these of the sides that `losses` has."""
        raise NotImplementedError

    def score_kinds(self, rule: Rule) -> tuple[str, ...]:
        """The scores that lead to the channels on which this rule fails."""
        return ("information",)

    def score(self, kind: str, rounds: int, importance: Array | None) -> Score:
        """After so many rounds. `importance` is that of the parts of its `losses`."""
        link, snr_db = self.link, self.snr_db
        of_white = scored_channel(link, snr_db, link.L)
        return lambda white, noise: information(link, snr_db, of_white(white), noise)[:, rounds - 1]

    def loop(self, frames: Frames, stop: Array | None = None) -> Any:
        """The kernel, a subclass of `Rounds`, ready to run these frames."""
        raise NotImplementedError

    def _is_compiled(self, rules: Sequence[Rule]) -> bool:
        """Whether the kernel's loop runs this decoder. `_run_rounds` runs the others."""
        return not calls_a_function(rules)

    def _listen(self, loop: Any) -> None:
        """Give the loop its `information`, where it runs no decoder."""

    def _attempt(self, frames: Frames, loop: Any, l: int, rule: Rule) -> tuple[Array, Array]:
        """One decoder's outcomes and nodes in round l, for some of the loop's frames.

        Their `rounds` are 1 for ACK, and 0 for NACK.
        """
        idle = [Rule("SKIP")] * self.link.L
        table = rule_table([[*idle[: l - 1], search, *idle[l:]] for search in searches_of(rule)])
        some = self.loop(frames, loop.stop_flag)
        decisions, outcomes = some.decisions(table, l), np.zeros(len(frames.sent), OUTCOME)
        first = decisions[:, 0]
        for name in ("wrong", "overflow", "bits", "symbols"):
            outcomes[name] = first[name]
        information = some.information[:, l - 1]
        outcomes["rounds"] = (
            rule.judge.verdicts(decisions, information) if rule.judge else first["ack"]
        )
        return outcomes, decisions["nodes"][:, -1]

    def _run_rounds(self, frames: Frames, loop: Any, rules: Sequence[Rule]) -> tuple[Array, Array]:
        """One decoder's outcomes and nodes. Each round attempts the frames that are still open."""
        link, count = self.link, len(frames.sent)
        outcomes, nodes = np.zeros(count, OUTCOME), np.zeros((count, link.L), np.int64)
        for l, rule in enumerate(rules, 1):
            tried = (outcomes["rounds"] == 0) & (rule.search != "SKIP")
            if not (rule.crc or rule.must_answer):
                tried &= loop.information[:, l - 1] >= link.rate_at(self.snr_db) + rule.margin
            if loop.is_stopped or not tried.any():
                continue
            some = frames if tried.all() else frames.take(tried)
            ended, nodes[tried, l - 1] = self._attempt(some, loop, l, rule)
            refused = (ended["rounds"] == 0) | (rule.crc & (ended["wrong"] != 0))
            ended["rounds"] = np.where(refused & (not rule.must_answer), 0, l)
            outcomes[tried] = ended
        return outcomes, nodes

    def decode(
        self, frames: Frames, loop: Any, decoders: Sequence[Sequence[Rule]]
    ) -> tuple[Array, Array]:
        """Outcomes and nodes of the frames that were finished, with a column for each decoder."""
        compiled = [k for k, rules in enumerate(decoders) if self._is_compiled(rules)]
        if len(compiled) == len(decoders):
            return loop.decode(rule_table(decoders))
        outcomes = np.zeros((len(frames.sent), len(decoders)), OUTCOME)
        nodes = np.zeros((*outcomes.shape, self.link.L), np.int64)
        if compiled:
            found = loop.decode(rule_table([decoders[k] for k in compiled]))
            outcomes[: len(found[0]), compiled], nodes[: len(found[0]), compiled] = found
        else:
            self._listen(loop)
        for k, rules in enumerate(decoders):
            if k not in compiled:
                outcomes[:, k], nodes[:, k] = self._run_rounds(frames, loop, rules)
        finished = 0 if loop.is_stopped else None
        return outcomes[:finished], nodes[:finished]

    def examples(self, frames: Frames, rounds: int) -> tuple[Array, ...]:
        """What the user's own detector gets of these frames, the right answers and the weights."""
        raise NotImplementedError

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

    def probe_worth(self, probes: Any, stop: Array, decoders: Sequence[Sequence[Rule]]) -> Array:
        """Each probe's estimate of the errors of its round, with a column for each decoder."""
        raise NotImplementedError

    def signal(self, frames: Frames, loop: Any) -> Array:
        """What the first of these frames sends, as rounds x antennas x uses, at power 1."""
        raise NotImplementedError

    def details(
        self, frames: Frames, loop: Any, rules: Sequence[Rule]
    ) -> dict[str, tuple[Any, Any, str]]:
        """What else a replay shows of the first frame: dimensions, values and meaning, by name."""
        return {}


def complex_uses(parts: Array) -> Array:
    """From rounds x uses x (real parts, then imaginary) to rounds x antennas x uses."""
    return as_complex(parts).transpose(0, 2, 1)
