"""The sizes past which input is refused."""

from typing import Any

from dmtkit._support.checks import InputError as InputError

MAX_DIMENSION = 128
# A lattice link with more dimensions is large, and has other defaults.
LARGE_ABOVE = 32
# With more than these, one stack search errs so much more than an exact one that it is repeated.
SHUFFLED_ABOVE = 48
MIN_SNR_DB, MAX_SNR_DB = -50, 120
MAX_RECEIVE_ANTENNAS = 256  # of a QAM link on the user's own channels
MAX_SUBCARRIERS = 4096
MAX_POINTS = 500
MAX_DECODERS = 64
MAX_PATHS = 4096
MAX_PASSES = 100
MAX_LINKS = 200
MAX_BITS_PER_DIMENSION = 20
MAX_MESSAGE_BITS = 900
MAX_FRAMES = 10**15
MAX_WORKERS = 1024
MAX_SEED = 2**256 - 1
MAX_TEXT_BYTES = 8 * 2**20

# A stack search keeps 56 bytes a node.
DEFAULT_STACK_NODES = 10**6
MAX_STACK_NODES = 2 * 10**7
DEFAULT_SEARCH_NODES = 10**9
MAX_LISTED_NUMBERS = 3 * 10**7


def most_message_bits(dimension: int) -> int:
    return min(MAX_BITS_PER_DIMENSION * dimension, MAX_MESSAGE_BITS)


class DetectorError(InputError):
    """Your own detector or ACK rule raised an exception, or gave what cannot be an answer.

    From `sweep` it has the attribute `dataset`, with the frames that had been counted.

    Example:
        >>> import simulate
        >>> try:
        ...     simulate.sweep(code="vblast", N=3, snr_db=10, decoders=lambda y, H, variance: y)
        ... except simulate.DetectorError as error:
        ...     print(error)
        the detector own failed: it gave the shape (2000, 3), and must give (2000, 2) symbols
    """

    dataset: Any = None
