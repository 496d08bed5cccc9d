"""The user's own code, as two functions on arrays."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from dmtkit._support import checks
from dmtkit._support.checks import InputError
from dmtkit._support.specs import truth
from simulate.link.fec import Fec
from simulate.link.options import LinkOptions
from simulate.link.own import label_of
from simulate.link.part import NO_OPTION

if TYPE_CHECKING:
    from dmtkit._support.arrays import Array

_MOST_BITS = 10**6


@dataclass(frozen=True, kw_only=True)
class OwnCode(Fec):
    """Its `id` is its digest, where the user has given it no name."""

    k: int = 1
    n: int = 1
    id: str | None = None
    label: str = field(default="own_code", metadata=NO_OPTION)
    sent: tuple[tuple[int, ...], ...] = field(default=(), hash=False, metadata=NO_OPTION)
    length: int = field(default=0, metadata=NO_OPTION)  # of its words
    vouch: bool = field(default=False, metadata=NO_OPTION)  # type: ignore[misc]
    encode: Any = field(default=None, hash=False, metadata=NO_OPTION)
    decode: Any = field(default=None, hash=False, metadata=NO_OPTION)
    posterior: Any = field(default=None, hash=False, metadata=NO_OPTION)  # type: ignore[misc]

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.label

    @property
    def is_incremental(self) -> bool:  # type: ignore[override]
        return len(self.sent) > 1 or self.length > self.n

    @property
    def link_defaults(self) -> dict[str, Any]:
        return {"L": len(self.sent)} if self.sent else {}

    @property
    def round_bits(self) -> tuple[int, ...]:
        each = tuple(map(len, self.sent))
        return each if len(set(each)) > 1 else (self.n,)

    def check(self, link: LinkOptions) -> None:
        """Any of its words may be sent again."""

    def places(self, l: int, modulation: str) -> Any:
        if self.sent:
            return self.sent[(l - 1) % len(self.sent)]
        return [place % self.length for place in range((l - 1) * self.n, l * self.n)]


def _checked_places(places: Iterable[Any], n: int, length: int) -> tuple[tuple[int, ...], ...]:
    import numpy as np

    rounds: list[Array] = [np.asarray(each) for each in checks.listed(places)]
    for l, each in enumerate(rounds, 1):
        if (
            each.ndim != 1
            or each.dtype.kind not in "iu"
            or not 0 <= each.min() <= each.max() < length
        ):
            raise InputError(
                f"places must have a list for each round, and that of round {l} must hold whole "
                f"numbers from 0 to {length - 1}"
            )
    if not rounds or len(rounds[0]) != n:
        raise InputError(f"places must begin with the n = {n} bits of round 1")
    return tuple(tuple(each.tolist()) for each in rounds)


def own_code(
    encode: Callable[..., Any],
    decode: Callable[..., Any],
    *,
    k: int,
    n: int,
    places: Iterable[Iterable[int]] | None = None,
    crc: int | None = None,
    posterior: Callable[..., Any] | None = None,
    name: str | None = None,
    vouch: bool = False,
) -> Fec:
    """Your own error-correcting code, as a value for the keyword `fec` of `sweep`.

    Args:
        encode: From frames x k bits to frames x the bits of a word. If a word has more than n, the
            rounds send it part by part. Otherwise each sends all of it.
        decode: From the words' LLRs, ln P(0) / P(1), to frames x k bits. A bit not yet sent has the
            LLR 0. It may give (bits, ack) or (bits, ack, work), with one value for each frame. Its
            ACK then stands in place of the perfect CRC, unless it is None, and round L delivers its
            answer in any case. It may also take `round` by name.
        k: The bits of a message.
        n: The bits that round 1 sends.
        places: For each round, which bits of the word it sends (the next n). L then follows.
        crc: 6, 11, 16 or 24 for a real CRC in the last of the k bits.
        posterior: From the words' LLRs to their LLRs after decoding, for a detector with `passes`.
        name: Its label in the results.
        vouch: Your word that it errs only on weak channels and in loud noise. Without it, the upper
            limit of a weighted rate covers all that the true frames cannot rule out.

    Returns:
        The code. A result file knows it by a hash of its answers to fixed inputs.

    Example:
        >>> import simulate
        >>> def encode(bits):
        ...     return bits.repeat(4, axis=1)
        >>> def decode(llr):
        ...     return llr.reshape(len(llr), -1, 4).sum(axis=2) < 0
        >>> fec = simulate.own_code(encode, decode, k=1, n=4, name="four_copies")
        >>> results = simulate.sweep(code="vblast", M=1, N=2, fec=fec, snr_db=50)
        >>> bool(3e-12 < results.fer.item() < 7e-12)
        True
    """
    for what, function in (
        ("encode", encode),
        ("decode", decode),
        ("posterior", posterior or print),
    ):
        if not callable(function):
            raise InputError(f"{what} must be a function, not {checks.shown(function)}")
    code = OwnCode(
        k=checks.whole("k", k, 1, _MOST_BITS),
        n=checks.whole("n", n, 1, _MOST_BITS),
        crc=None if crc is None else Fec.readers["crc"]("crc", str(crc)),
        label=label_of(None, name or "own_code").lower(),
        vouch=truth("vouch", vouch),
        encode=encode,
        decode=decode,
        posterior=posterior,
    )
    if code.label in (*Fec.kinds, "ldpc"):
        raise InputError(f"there is a fec called {code.label}; choose another name")
    length = code.word_length(code.n if places is None else 1)
    sent = () if places is None else _checked_places(places, code.n, length)
    code = replace(code, length=length, sent=sent)
    return code if name else replace(code, id=code.digest or None)
