"""The grid of a frame: for each channel use, its round, its power and the channel that it meets."""

from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate
from typing import Any, TypeVar

from dmtkit._support import checks
from dmtkit._support.checks import InputError
from simulate.link.channel import jakes_of
from simulate.link.imperfections import pilot_pattern
from simulate.link.options import LinkOptions

_MOST_TIMES = 2048
_Value = TypeVar("_Value")
Table = tuple[tuple[_Value, ...], ...]  # rounds x uses of the longest round


def checked_rounds(L: Any, lists: Mapping[str, Sequence[Any]]) -> Any:
    """L, which follows from any option that has a value for each round."""
    for name, values in lists.items():
        if len(values) > 1 and checks.round_count("L", L := L or len(values)) != len(values):
            raise InputError(f"{name} has {len(values)} rounds, and the link has L = {L}")
    return L


def checked_powers(given: Sequence[Any], L: int) -> tuple[float, ...] | None:
    """None if every round has power 1."""
    powers = [checks.number("round_power (a ratio, not dB)", x, 1e-3, 1e3) for x in given]
    return None if set(powers) <= {1} else tuple(powers * (L // len(powers)))


class Grid:
    """A round's uses are shared evenly among its blocks, and each block has a channel matrix.

    On a wideband link, use t lies on subcarrier t mod S, in OFDM symbol floor(t / S). Each use is
    then a block. Only where a long code's symbols all meet the same band is each subcarrier one.
    A frame's arrays hold the uses of one block together, and `order` says which they are.
    """

    def __init__(
        self, link: LinkOptions, channel_of_round: Callable[[], Sequence[int]], columns: int
    ) -> None:
        """`columns` are those of each space-time codeword under a long code, and else 0."""
        self._channel_of_round = channel_of_round
        # The uses that carry data in each round, and their power over that which the SNR states.
        self.lengths = link.T if isinstance(link.T, tuple) else (link.T,) * link.L
        self.powers = link.round_power or (1,) * link.L
        self.T = self.lengths[0]  # rates and information are for each use of round 1
        self.blocks, self.repeats = link.blocks, link.repeats
        self.pilots, every = pilot_pattern(link.pilots)
        self.subcarriers = S = (link.is_wideband and link.subcarriers) or 0
        self.symbols = 1  # of a round, that differ in their channels
        self.together = 1  # the blocks that one space-time codeword meets
        self._has_band_of_blocks = False
        if S:
            if (jakes := jakes_of(link.channel)) and jakes.symbol:
                self.symbols = -(-self.T // S)
            is_whole = columns and not S % columns and not any(T % S for T in self.lengths)
            self._has_band_of_blocks = bool(is_whole and not (jakes and jakes.symbol))
            self.blocks, self.together = S if self._has_band_of_blocks else self.T, columns or 1
        self.groups = self.blocks // self.together
        self.comb = range(0, min(S or self.blocks, self.blocks), every)  # the blocks with pilots

    @property
    def is_even(self) -> bool:
        """Whether all rounds have one length, and power 1."""
        return len(set(self.lengths)) == 1 and set(self.powers) == {1}

    @property
    def is_plain(self) -> bool:
        """Whether it is also of one block a round, as the paper's is."""
        return self.is_even and self.blocks == 1

    @property
    def shares(self) -> tuple[float, ...]:
        """Each round's length over that of round 1."""
        return tuple(length / self.T for length in self.lengths)

    @property
    def elapsed(self) -> tuple[int, ...]:
        """The channel uses, pilots too, from the start to the end of each round."""
        return tuple(accumulate(length + self.pilots * len(self.comb) for length in self.lengths))

    @property
    def durations(self) -> tuple[float, ...]:
        """The same in units of round 1."""
        elapsed = self.elapsed
        return tuple(uses / elapsed[0] for uses in elapsed)

    @property
    def data_share(self) -> float:
        """Of the channel uses of round 1, those that are no pilots."""
        return self.T / self.elapsed[0]

    def columns(self, rounds: int | None = None) -> int:
        """How many of the codeword's columns the first rounds send."""
        return self.T if self.repeats else sum(self.lengths[:rounds])

    @property
    def channels(self) -> Table[int]:
        """For each round, the places of its blocks among a frame's channel matrices."""
        firsts = (self.blocks * k for k in self._channel_of_round())
        return tuple(tuple(range(first, first + self.blocks)) for first in firsts)

    def channel_count(self, rounds: int | None = None) -> int:
        """How many of those matrices the first rounds reach."""
        return self.blocks * (max(self._channel_of_round()[:rounds]) + 1)

    def _table(self, value: Callable[[int, int], Any]) -> Table[Any]:
        """A short round is filled up with zeros, so with uses of no power."""
        uses, rounds = range(max(self.lengths)), enumerate(self.lengths)
        return tuple(tuple(value(l, t) if t < T else 0 for t in uses) for l, T in rounds)

    @property
    def use_powers(self) -> Table[float]:
        return self._table(lambda l, t: self.powers[l])

    @property
    def use_columns(self) -> Table[int]:
        return self._table(lambda l, t: t + (0 if self.repeats else sum(self.lengths[:l])))

    @property
    def use_channels(self) -> Table[int]:
        channels, U = self.channels, self.together
        return self._table(lambda l, t: channels[l][t * self.groups // self.lengths[l] * U + t % U])

    def order(self, index: int) -> list[int]:
        """For each of a round's uses in a frame's arrays, when it is sent."""
        T, S, U = self.lengths[index], self.subcarriers, self.together
        if not self._has_band_of_blocks:
            return list(range(T))
        return [t + u for first in range(0, S, U) for t in range(first, T, S) for u in range(U)]

    def check(self, remedy: str) -> None:
        """Refuse lengths that the blocks, or Chase combining, cannot have."""
        if self.repeats and len(set(self.lengths)) > 1:
            raise InputError("chase sends all of the codeword in each round; use ir, or one length")
        if self.subcarriers and not self._has_band_of_blocks and len(set(self.lengths)) > 1:
            S = self.subcarriers
            nearest = "+".join(str(max(round(T / S), 1) * S) for T in self.lengths)
            raise InputError(
                "wideband rounds of unequal length need fec, no symbol time, and whole OFDM "
                f"symbols of {S} uses; the nearest such lengths are T = {nearest}"
            )
        if self.symbols * len(self.lengths) > _MOST_TIMES:
            raise InputError(
                f"jakes follows up to {_MOST_TIMES} OFDM symbols of a frame, and it has "
                f"{self.symbols * len(self.lengths)}; give more subcarriers"
            )
        for T in self.lengths:
            if T % self.blocks:
                raise InputError(
                    f"{self.blocks} blocks cannot share the T = {T} channel use{'s' * (T > 1)} of "
                    f"a round evenly; {remedy.format(blocks=self.blocks)}"
                )


def one_or_each(values: Sequence[int]) -> int | tuple[int, ...]:
    """Equal rounds are named by one number, as they always were."""
    return values[0] if len(set(values)) == 1 else tuple(values)
