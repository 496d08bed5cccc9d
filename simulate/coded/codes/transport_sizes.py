"""The size of a 5G transport block, and of its code blocks. It needs no numpy.

mcs.csv has the four MCS tables of 3GPP TS 38.214, and block-sizes.csv its table of small blocks.
"""

import csv
import math
from fractions import Fraction
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any, NamedTuple

from dmtkit._support import checks
from simulate.coded.codes.sizes import MOST_BITS, Lifting, lifting_of, takes_second_graph

SUBCARRIERS_A_PRB, MOST_PRBS, MOST_SYMBOLS, MOST_LAYERS = 12, 275, 14, 8
BLOCK_CRC = 24  # of each code block, where there are several
_SMALL = 3824  # the largest block of the table
_MOST_USES_A_PRB = 156


@cache
def _rows(name: str) -> list[list[Fraction]]:
    with files(__package__).joinpath(f"{name}.csv").open() as lines:
        return [list(map(Fraction, row)) for row in list(csv.reader(lines))[1:]]


class TransportSizes(NamedTuple):
    payload: int  # A
    crc: int  # the bits of the whole block's CRC
    code_blocks: int  # C
    k: int  # of each, with its CRC
    lifting: Lifting
    Q: int  # bits a symbol
    round_bits: tuple[int, ...]  # that a round sends of each code block

    @property
    def modulation(self) -> str:
        return "qpsk" if self.Q == 2 else f"{2**self.Q}qam"


def scheme_of(mcs: Any, table: Any) -> tuple[int, Fraction]:
    """The bits a symbol, and the target rate."""
    table = checks.whole("table", table, 1, 4)
    rows = [row for row in _rows("mcs") if row[0] == table]
    _, _, Q, rate = rows[checks.whole(f"mcs, in table {table},", mcs, 0, len(rows) - 1)]
    return int(Q), rate / 1024


def _payload(wanted: Fraction, rate: Fraction) -> int:
    """TS 38.214, section 5.1.3.2."""
    if wanted <= _SMALL:
        step = 2 ** max(3, int(wanted).bit_length() - 7)
        least = max(24, wanted // step * step)
        return next(int(size) for (size,) in _rows("block-sizes") if size >= least)
    step = 2 ** (int(wanted - 24).bit_length() - 6)
    rounded = max(3840, step * math.floor((wanted - 24) / step + Fraction(1, 2)))
    blocks = math.ceil((rounded + 24) / 8424) if rounded > 8424 else 1
    if rate <= Fraction(1, 4):
        blocks = math.ceil((rounded + 24) / 3816)
    return 8 * blocks * math.ceil((rounded + 24) / (8 * blocks)) - 24


@lru_cache(maxsize=256)
def _sizes(Q: int, rate: Fraction, prbs: int, symbols: int, layers: int) -> TransportSizes:
    """TS 38.212, sections 7.2.1, 7.2.2, 5.2.2 and 5.4.2.1."""
    uses = SUBCARRIERS_A_PRB * symbols
    A = _payload(min(_MOST_USES_A_PRB, uses) * prbs * rate * Q * layers, rate)
    crc = 24 if A > _SMALL else 16
    graph = 2 if takes_second_graph(A, float(rate)) else 1
    B, most = A + crc, MOST_BITS[graph]
    C = 1 if most >= B else math.ceil(B / (most - BLOCK_CRC))
    k = B if C == 1 else B // C + BLOCK_CRC
    each, longer = divmod(uses * prbs, C)  # the shorter blocks come first
    bits = tuple(Q * layers * (each + (block >= C - longer)) for block in range(C))
    return TransportSizes(A, crc, C, k, lifting_of(k, graph), Q, bits)


def transport_sizes(mcs: Any, table: Any, prbs: Any, symbols: Any, layers: Any) -> TransportSizes:
    return _sizes(
        *scheme_of(mcs, table),
        checks.whole("prbs", prbs, 1, MOST_PRBS),
        checks.whole("symbols", symbols, 1, MOST_SYMBOLS),
        checks.whole("layers", layers, 1, MOST_LAYERS),
    )


def transport_block_size(
    mcs: int, *, table: int = 1, prbs: int = 10, symbols: int = 12, layers: int = 1
) -> int:
    """The payload of a 5G transport block in bits, by TS 38.214.

    Args:
        mcs: The index of the modulation and coding scheme.
        table: 1 (up to 64QAM), 2 (256QAM), 3 (low rates) or 4 (1024QAM).
        prbs: Resource blocks, of 12 subcarriers each.
        symbols: The OFDM symbols that carry data.
        layers: The symbols that are sent at once.

    Returns:
        The size A, without any CRC.

    Example:
        >>> import simulate
        >>> simulate.transport_block_size(mcs=16, prbs=25)
        9224
    """
    return transport_sizes(mcs, table, prbs, symbols, layers).payload
