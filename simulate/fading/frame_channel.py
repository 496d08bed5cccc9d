"""The channel of a frame: all of its matrices together, as frames x blocks x N x M."""

from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError
from dmtkit.fading import GaussianLaw, standard_channels
from simulate.fading.beams import precoded, whitened
from simulate.fading.drift import INDEPENDENT, Drift, joined_law
from simulate.fading.laws import Samples
from simulate.fading.modes import WEAKEST, frequency_modes, modes_of, time_modes
from simulate.link import Link
from simulate.link.channel import SEQUENCE, rho_of
from simulate.link.imperfections import interference_db

PILOT_ENTRIES, LEAST_PILOT_DRAWS = 400_000, 10_000
# A guard that sets itself aims no lower. Without fading it could otherwise grow without end.
_LEAST_RATE = 1e-20
_LARGEST_PRODUCT = 64
_STRONG = 0.01  # a mode's share of the power


class Channel:
    """Of a law that draws each block apart. A subclass says how its blocks belong together."""

    drift = INDEPENDENT
    realisations = 0  # how many there are to draw from, if that is finite
    is_joint = False  # whether one block's law says too little of the information of several

    def __init__(self, link: Link) -> None:
        self._link = link

    @cached_property
    def count(self) -> int:
        """Of a frame's matrices."""
        return self._link.grid.channel_count()

    @property
    def entries(self) -> int:
        return self.count * self._link.N * self._link.M

    def _shape(self, frames: int) -> tuple[int, int, int, int]:
        return frames, self.count, self._link.N, self._link.M

    def _over_uses(self, bands: Array) -> Array:
        """From frames x rounds x subcarriers x N x M."""
        grid = self._link.grid
        channel = bands.take(np.arange(grid.blocks) % grid.subcarriers, axis=2)
        return channel.reshape(self._shape(len(bands)))

    def _draw(self, frames: int, rng: np.random.Generator) -> Array:
        return self._link.fading.draw(rng, self._shape(frames))

    def draw(self, frames: int, rng: np.random.Generator) -> Array:
        return self.checked(self._draw(frames, rng), frames)

    def checked(self, drawn: Array, frames: int) -> Array:
        channel, shape = np.ascontiguousarray(drawn, complex), self._shape(frames)
        if channel.shape != shape or not np.isfinite(channel).all():
            found = "entries that are not finite"
            if channel.shape != shape:
                found = f"shape {channel.shape}"
            raise InputError(
                f"{self._link.fading.name} drew channels with {found}; the link needs {shape}"
            )
        return channel

    @property
    def independent_draws(self) -> int:
        """How many a frame makes."""
        return len({block for blocks in self._link.perfect.grid.channels for block in blocks})

    def least_rate(self, draws: int) -> float:
        """Plain draws show nothing rarer than one weakest channel in every block."""
        return max(min(draws, self.realisations or draws) ** -self.independent_draws, _LEAST_RATE)


class WhiteChannel(Channel):
    """A function of white Gaussian inputs, here the law's own `frame_matrices`."""

    is_joint, independent_draws = True, 1
    strong_modes = 8  # about how many there are in a wideband round
    has_like_blocks = False  # whether each is the same function of its own share of the inputs

    @property
    def inputs(self) -> int:
        return self._link.fading.white_inputs(self._link)

    @property
    def reach(self) -> Array:
        """For each input, how much less it moves the channel than the strongest does."""
        return np.ones(self.inputs)

    def of_white(self, white: Array) -> Array:
        """From frames x inputs complex numbers of variance 1."""
        return self._link.fading.frame_matrices(white.copy(), self._link, self.count)

    def on(self, rounds: int, blocks: Array | None) -> Callable[[Array], Array]:
        """The same for the first rounds' channels, and of those only these blocks."""
        if blocks is None:
            return lambda white: self.of_white(white)[:, : rounds * self._link.grid.blocks]
        places = np.add.outer(self._link.grid.blocks * np.arange(rounds), blocks).ravel()
        return lambda white: self.of_white(white).take(places, axis=1)

    def _draw(self, frames: int, rng: np.random.Generator) -> Array:
        return self.of_white(standard_channels(rng, (frames, self.inputs)))


class BlockChannel(WhiteChannel):
    """Each block is the same function of inputs of its own."""

    is_joint, independent_draws, has_like_blocks = False, Channel.independent_draws, True

    @property
    def inputs(self) -> int:
        return self.count * self._link.fading.block_inputs(self._link.M, self._link.N)

    def of_white(self, white: Array) -> Array:
        link, each = self._link, white.reshape(len(white) * self.count, -1)
        return link.fading.block_matrices(each, link.M, link.N).reshape(self._shape(len(white)))


class BandChannel(WhiteChannel):
    """The same for each round's band of subcarriers."""

    @property
    def inputs(self) -> int:
        link = self._link
        return self.count // link.grid.blocks * link.fading.block_inputs(link.M, link.N)

    def of_white(self, white: Array) -> Array:
        link = self._link
        each = white.reshape(-1, link.fading.block_inputs(link.M, link.N))
        bands = link.fading.block_matrices(each, link.M, link.N)
        return self._over_uses(bands.reshape(len(white), -1, *bands.shape[1:]))


class GaussianChannel(WhiteChannel):
    """Each block has the link's law, with its correlation and line of sight, and they may drift."""

    is_joint = False

    def __init__(self, link: Link, law: GaussianLaw) -> None:
        super().__init__(link)
        self.law = law
        if link.has_memory and law.fades:
            self.drift = Drift(rho_of(link.channel), link.blocks)
        self.has_like_blocks = law.fades and not self.drift.rho

    @property
    def inputs(self) -> int:
        return self.count * self.law.mean.size

    def _in_place(self, white: Array) -> Array:
        blocks = self.law.of_white(white.reshape(self._shape(len(white))))
        return self.drift.of_independent(self.law, blocks)

    def _draw(self, frames: int, rng: np.random.Generator) -> Array:
        return self._in_place(standard_channels(rng, (frames, self.inputs)))

    @cached_property
    def _affine(self) -> tuple[Array, Array]:
        mean, *columns = self._in_place(np.eye(self.inputs + 1, self.inputs, -1, complex))
        return (columns - mean).reshape(self.inputs, -1), mean

    def of_white(self, white: Array) -> Array:
        """A few rounds that drift are quickest as one product."""
        if not self.drift.rho or self.inputs > _LARGEST_PRODUCT:
            return self._in_place(white.copy() if self.drift.rho else white)
        return (white @ self._affine[0]).reshape(self._shape(len(white))) + self._affine[1]

    @cached_property
    def reach(self) -> Array:
        """It follows the receive antennas' modes, and the little that is new in a slow drift."""
        powers = np.outer(self.law.receive_modes[0], np.square(np.abs(self.law.mixing)).sum(axis=1))
        fresh = np.where(np.arange(self.count) < self.drift.stride, 1, 1 - self.drift.rho**2)
        powers = np.outer(fresh, powers).ravel() + 1e-12
        return np.sqrt(powers.max() / powers)

    @property
    def joint_law(self) -> GaussianLaw:
        """The mean and the covariance of all its blocks, side by side."""
        return joined_law(self.law, self.drift, tuple(range(self.count)))

    def least_rate(self, draws: int) -> float:
        return _LEAST_RATE


class SpreadChannel(WhiteChannel):
    """A Gaussian law whose scattering is spread over delay, or over Doppler frequency.

    Each entry of G has an input for each pair of a mode in time and a mode in frequency.
    """

    def __init__(self, link: Link, law: GaussianLaw) -> None:
        super().__init__(link)
        self.law, self._grid = law, link.grid
        self._in_frequency = frequency_modes(link)
        self._in_time = time_modes(link, self.count // self._grid.blocks, self._grid.symbols)
        roots = self._in_time, self._in_frequency
        powers = np.outer(*(np.square(np.abs(x)).mean(axis=0) for x in roots))
        self._pairs = np.nonzero(powers >= WEAKEST)
        self._powers = powers[self._pairs]
        rounds = self.count // self._grid.blocks
        across, along = (int(np.count_nonzero(powers.sum(axis=k) > _STRONG)) for k in (0, 1))
        self.strong_modes = across * -(-along // rounds)

    @property
    def inputs(self) -> int:
        return self.law.mean.size * len(self._powers)

    @cached_property
    def reach(self) -> Array:
        antennas = np.outer(self.law.receive_modes[0], np.square(np.abs(self.law.mixing)).sum(1))
        powers = np.outer(antennas, self._powers).ravel() + 1e-12
        return np.sqrt(powers.max() / powers)

    def _root(self, rounds: int, blocks: Array) -> Array:
        """(Rounds times blocks) x pairs."""
        symbols, subcarriers = np.divmod(blocks, len(self._in_frequency))
        times = np.add.outer(self._grid.symbols * np.arange(rounds), symbols % self._grid.symbols)
        in_time, in_frequency = (
            self._in_time[:, self._pairs[0]],
            self._in_frequency[:, self._pairs[1]],
        )
        return (in_time[times] * in_frequency[subcarriers]).reshape(times.size, -1)

    def root_of_round(self) -> Array:
        """Of the covariance of one round's blocks."""
        in_time, in_frequency = modes_of(self._in_time[: self._grid.symbols]), self._in_frequency
        symbols, subcarriers = np.divmod(np.arange(self._grid.blocks), len(in_frequency))
        root = in_time[symbols % self._grid.symbols, :, None] * in_frequency[subcarriers, None]
        return root.reshape(len(root), -1)

    def _with_antennas(self, entries: Array) -> Array:
        """From (frames times N times M) x blocks."""
        white = entries.reshape(-1, *self.law.mean.shape, entries.shape[-1])
        return self.law.of_white(np.ascontiguousarray(np.moveaxis(white, 3, 1)))

    def on(self, rounds: int, blocks: Array | None) -> Callable[[Array], Array]:
        root = self._root(rounds, np.arange(self._grid.blocks) if blocks is None else blocks).T
        return lambda white: self._with_antennas(white.reshape(-1, len(root)) @ root)

    def of_white(self, white: Array) -> Array:
        """Over frequency and then over time, which takes far less than one product would."""
        grid, each = self._grid, white.reshape(-1, len(self._powers))
        modes = np.zeros((len(each), self._in_time.shape[1], self._in_frequency.shape[1]), complex)
        modes[:, self._pairs[0], self._pairs[1]] = each
        bands = modes.reshape(-1, modes.shape[2]) @ self._in_frequency.T
        if len(self._in_time) > 1:
            bands = self._in_time @ bands.reshape(len(each), -1, bands.shape[1])
        rounds = bands.reshape(len(each), -1, grid.symbols * bands.shape[-1])
        if rounds.shape[2] != grid.blocks:
            rounds = rounds.take(np.arange(grid.blocks) % rounds.shape[2], axis=2)
        return self._with_antennas(rounds.reshape(len(each), -1))


class StoredChannel(Channel):
    """The user's own matrices, which may come as sequences of rounds, or of blocks side by side."""

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        options = link.fading.options
        self._is_sequence, self._side_by_side = link.channel == SEQUENCE, "blocks" in options
        self.is_joint = link.is_wideband
        self.realisations = int(options.get("count", 0)) // int(options.get("blocks", 1))

    def _draw(self, frames: int, rng: np.random.Generator) -> Array:
        link, fading = self._link, self._link.fading
        if isinstance(fading, Samples) and (S := link.grid.subcarriers):
            shape = frames, self.count // link.grid.blocks * S, link.N, link.M
            bands = fading.draw_rounds(rng, shape, S, adjacent=True)
            return self._over_uses(bands.reshape(frames, -1, S, link.N, link.M))
        if isinstance(fading, Samples) and (self._is_sequence or self._side_by_side):
            blocks = min(link.blocks, self.count)
            return fading.draw_rounds(rng, self._shape(frames), blocks, adjacent=False)
        return super()._draw(frames, rng)

    @property
    def independent_draws(self) -> int:
        in_a_round = self._link.grid.blocks
        blocks = in_a_round if self._is_sequence else super().independent_draws
        return blocks // (in_a_round if self._side_by_side else 1)


class ShapedChannel(WhiteChannel):
    """What the layers meet: the precoder, the fading, and the filter that whitens interferers.

    An interferer is the first column of another draw of the fading, and has inputs of its own.
    """

    def __init__(self, link: Link, fading: Channel) -> None:
        super().__init__(link)
        self._fading = fading
        self._amplitudes = [10 ** (x / 20) for x in interference_db(link.interferers)]
        self.realisations, self.independent_draws = fading.realisations, fading.independent_draws
        self.strong_modes = getattr(fading, "strong_modes", 0)

    @property
    def _white(self) -> WhiteChannel:
        assert isinstance(self._fading, WhiteChannel)
        return self._fading

    @property
    def inputs(self) -> int:
        return self._white.inputs * (1 + len(self._amplitudes))

    @property
    def reach(self) -> Array:
        return np.tile(self._white.reach, 1 + len(self._amplitudes))

    def _shape(self, frames: int) -> tuple[int, int, int, int]:
        return frames, self.count, self._link.N, self._link.streams

    def _shaped(self, draws: list[Array], rounds: int) -> Array:
        link = self._link
        channel, *others = (x.reshape(len(x), rounds, -1, link.N, link.M) for x in draws)
        if link.precoder:
            channel = precoded(channel, link.precoder, link.streams)
        if pairs := list(zip(self._amplitudes, others, strict=True)):
            channel = whitened(channel, [amplitude * x[..., :1] for amplitude, x in pairs])
        return channel.reshape(len(channel), -1, link.N, link.streams)

    def _parts(self, white: Array) -> list[Array]:
        return np.hsplit(white, 1 + len(self._amplitudes))

    def of_white(self, white: Array) -> Array:
        draws = [self._white.of_white(x) for x in self._parts(white)]
        return self._shaped(draws, self.count // self._link.grid.blocks)

    def on(self, rounds: int, blocks: Array | None) -> Callable[[Array], Array]:
        """The user's precoder always gets the whole band."""
        if self._link.precoder and self._link.precoder.function:
            return super().on(rounds, blocks)
        fading = self._white.on(rounds, blocks)
        return lambda white: self._shaped([fading(x) for x in self._parts(white)], rounds)

    def _draw(self, frames: int, rng: np.random.Generator) -> Array:
        draws = [self._fading.draw(frames, rng) for _ in range(1 + len(self._amplitudes))]
        return self._shaped(draws, self.count // self._link.grid.blocks)


@lru_cache(maxsize=16)
def _spread_channel(link: Link) -> SpreadChannel:
    law = link.fading.gaussian(link.M, link.N)
    assert law
    return SpreadChannel(link, law)


def _fading_of(link: Link) -> Channel:
    fading = link.fading
    if law := fading.gaussian(link.M, link.N):
        is_spread = link.is_wideband or (link.L > 1 and link.channel.startswith("jakes"))
        return _spread_channel(link) if is_spread else GaussianChannel(link, law)
    if fading.name == "samples":
        return StoredChannel(link)
    if fading.white_inputs(link):
        return WhiteChannel(link)
    if not fading.block_inputs(link.M, link.N):
        return Channel(link)
    return (BandChannel if fading.band else BlockChannel)(link)


def channel_of(link: Link) -> Channel:
    return ShapedChannel(link, _fading_of(link)) if link.is_shaped else _fading_of(link)


def white_channel_of(link: Link) -> WhiteChannel:
    channel = channel_of(link)
    assert isinstance(channel, WhiteChannel)
    return channel


@lru_cache(maxsize=4)
def pilot_channels(link: Link) -> Array:
    """Plain draws of one block, for a law that is not Gaussian."""
    if not (channel := channel_of(link)).is_joint:  # a new object, which may draw fewer blocks
        channel.count = 1
    frames = max(PILOT_ENTRIES // (link.M * link.N * channel.count), LEAST_PILOT_DRAWS)
    return channel.draw(frames, np.random.default_rng(0))[:, 0]
