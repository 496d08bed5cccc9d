"""The base graph and the lifting that 3GPP TS 38.212 gives a code block. It needs no numpy."""

from typing import Any, Literal, NamedTuple, get_args

from dmtkit._support import checks

Algorithm = Literal["min-sum", "sum-product", "fixed-point"]
ALGORITHMS = get_args(Algorithm)
USUAL_ITERATIONS, MOST_ITERATIONS = 20, 1000
MOST_SENT_BITS = 100_000
# Each lifting size, with its set of shifts.
LIFTINGS = {
    a * 2**j: index
    for index, a in enumerate((2, 3, 5, 7, 9, 11, 13, 15))
    for j in range(8)
    if a * 2**j <= 384
}
MOST_BITS = {1: 8448, 2: 3840}


class Decoding(NamedTuple):
    algorithm: Algorithm = "min-sum"
    iterations: int = USUAL_ITERATIONS
    scale: float | None = None
    offset: float | None = None

    def checked(self) -> "Decoding":
        checks.one_of("algorithm", self.algorithm, ALGORITHMS)
        if self.algorithm != "fixed-point" and not (self.scale is None and self.offset is None):
            raise checks.InputError("scale and offset are options of algorithm=fixed-point")
        return self._replace(
            iterations=checks.whole("iterations", self.iterations, 1, MOST_ITERATIONS),
            scale=None if self.scale is None else checks.number("scale", self.scale, 0.1, 1),
            offset=None if self.offset is None else checks.number("offset", self.offset, 0, 4),
        )


class Lifting(NamedTuple):
    graph: int
    Z: int

    @property
    def systematic_columns(self) -> int:
        return 22 if self.graph == 1 else 10

    def start(self, rv: int) -> int:
        """Of a redundancy version, in the circular buffer."""
        return self.Z * ((0, 17, 33, 56) if self.graph == 1 else (0, 13, 25, 43))[rv]


def block_sizes(k: Any, n: Any) -> tuple[int, int]:
    """Checked: the bits of a message, and those that a round sends."""
    if checks.exact("k", k) > MOST_BITS[1]:
        raise checks.InputError(
            f"k is {checks.shown(k)}, and one NR code block holds at most {MOST_BITS[1]} bits"
        )
    return checks.whole("k", k, 1, MOST_BITS[1]), checks.whole("n", n, 1, MOST_SENT_BITS)


def takes_second_graph(payload: int, rate: float) -> bool:
    """The standard's rule, for the bits before the CRC and the target rate."""
    return payload <= 292 or (payload <= 3824 and rate <= 0.67) or rate <= 0.25


def graph_of(k: int, n: int, crc: int = 0) -> int:
    """Section 7.2.2 tests the payload A, which is k less its CRC, and the rate A / n."""
    payload = k - crc
    is_second = takes_second_graph(payload, payload / n)
    if is_second and k > MOST_BITS[2] and k / n <= 0.25:
        raise checks.InputError(
            f"at a rate of 1/4 or less, one NR code block holds at most {MOST_BITS[2]} bits, "
            f"not {k}; lower k, make n less than {4 * k}, or give graph=1"
        )
    # Where only the CRC brings the rate down to 1/4, the standard would cut the block in two.
    return 2 if is_second and k <= MOST_BITS[2] else 1


def lifting_of(k: int, graph: int) -> Lifting:
    """Section 5.2.2, where k holds the CRC."""
    if k > MOST_BITS[graph]:
        raise checks.InputError(
            f"base graph {graph} holds at most {MOST_BITS[graph]} bits, not {k}"
        )
    columns = 22 if graph == 1 else 10 if k > 640 else 9 if k > 560 else 8 if k > 192 else 6
    return Lifting(graph, min(Z for Z in LIFTINGS if columns * Z >= k))
