"""The base graph and the lifting that 3GPP TS 38.212 gives a code block. It needs no numpy."""

from typing import Any, NamedTuple

from dmtkit._support import checks

ALGORITHMS = ("min-sum", "sum-product")
USUAL_ITERATIONS, MOST_ITERATIONS = 20, 1000
MOST_SENT_BITS = 100_000
# Each lifting size, with its set of shifts.
LIFTINGS = {
    a * 2**j: index
    for index, a in enumerate((2, 3, 5, 7, 9, 11, 13, 15))
    for j in range(8)
    if a * 2**j <= 384
}
_MOST_BITS = {1: 8448, 2: 3840}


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
    if checks.exact("k", k) > _MOST_BITS[1]:
        raise checks.InputError(
            f"k is {checks.shown(k)}, and one NR code block holds at most {_MOST_BITS[1]} bits"
        )
    return checks.whole("k", k, 1, _MOST_BITS[1]), checks.whole("n", n, 1, MOST_SENT_BITS)


def lifting_of(k: int, n: int) -> Lifting:
    """Sections 5.2.2 and 7.2.2."""
    is_second = k <= 292 or (k <= 3824 and k / n <= 0.67) or k / n <= 0.25
    if is_second and k > _MOST_BITS[2]:
        raise checks.InputError(
            f"at a rate of 1/4 or less, one NR code block holds at most {_MOST_BITS[2]} bits, "
            f"not {k}; lower k, or make n less than {4 * k}"
        )
    columns = 22 if not is_second else 10 if k > 640 else 9 if k > 560 else 8 if k > 192 else 6
    return Lifting(2 if is_second else 1, min(Z for Z in LIFTINGS if columns * Z >= k))


def check_fills(n: int, unit: int, what: str) -> None:
    if n % unit:
        nearest = " or ".join(str(x) for x in (n // unit * unit, (n // unit + 1) * unit) if x)
        raise checks.InputError(
            f"n = {n} does not fill {what}, which takes a multiple of {unit}; take n = {nearest}"
        )
