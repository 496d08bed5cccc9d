"""What an error-correcting code in front of a link must say."""

import hashlib
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any, ClassVar

from dmtkit._support import checks
from dmtkit._support.checks import InputError
from simulate.link.limits import DetectorError
from simulate.link.options import LinkOptions
from simulate.link.part import Part, Reader, is_built_in

if TYPE_CHECKING:
    from dmtkit._support.arrays import Array

_TRIAL_BITS, _TRIAL_ROUNDS = 2**13, 4


def _nearest_sizes(n: int, unit: int) -> str:
    nearest = [x for x in (n - n % unit, n - n % unit + unit) if x]
    return f"take n = {' or '.join(map(str, nearest))}"


def check_fills(
    n: int, unit: int, what: str, remedy: Callable[[int, int], str] = _nearest_sizes
) -> None:
    if n % unit:
        raise InputError(
            f"n = {n} does not fill {what}, which takes a multiple of {unit}; {remedy(n, unit)}"
        )


def as_bits(answer: Any, frames: int, least: int, most: int = 10**9) -> "Array":
    """What a user's code gave, as so many bits for each frame. It raises ValueError."""
    import numpy as np

    bits = np.asarray(answer)
    if not (bits.ndim == 2 and len(bits) == frames and least <= bits.shape[1] <= most):
        raise ValueError(f"it gave shape {bits.shape}, not {frames} x {least}")
    if bits.dtype != bool and not ((bits == 0) | (bits == 1)).all():
        raise ValueError("it must give bits, each 0 or 1")
    return bits.astype(np.int8)


@dataclass(frozen=True, kw_only=True)
class Fec(Part):
    """A channel code. Subclass it, give `k`, `n`, `encode` and `decode`, and `register` it.

    Every round sends the whole word, unless you write `places` and give the combining "ir". With
    the option `crc`, the last bits of the k are a real CRC. Otherwise the CRC is perfect and free.
    `own_code` says what else `decode` may take and give. Its `posterior` may be a method here, and
    its `vouch` an attribute.

    Example:
        >>> import simulate
        >>> @simulate.register
        ... class Repetition(simulate.Fec):
        ...     name = "repetition"
        ...     k, n = 8, 32
        ...     def encode(self, bits):
        ...         return bits.repeat(4, axis=1)
        ...     def decode(self, llr):
        ...         return llr.reshape(-1, 8, 4).sum(axis=2) < 0
        >>> simulate.sweep(code="vblast", fec="repetition", snr_db=0, decoders="ml").rate.item()
        1.0
    """

    what: ClassVar[str] = "fec"
    kinds: ClassVar[dict[str, Any]] = {}
    link_family: ClassVar[str] = "coded"
    is_incremental: ClassVar[bool] = False  # whether its default combining is ir
    vouch: ClassVar[bool] = False
    posterior: ClassVar[Any] = None
    readers: ClassVar[Mapping[str, Reader]] = {
        "crc": lambda name, text: int(checks.one_of(name, text, ("6", "11", "16", "24")))
    }
    crc: int | None = None

    def encode(self, bits: "Array") -> "Array":
        """From frames x k bits to frames x the bits of a word."""
        raise NotImplementedError

    def decode(self, llr: "Array") -> "Array":
        """From each word's LLRs, ln P(0) / P(1), to frames x k bits. A bit not yet sent has 0."""
        raise NotImplementedError

    def places(self, l: int, modulation: str) -> Any:
        """Which n bits of the word round l sends, in order. Chase combining repeats round 1."""
        return range(self.sizes[1])

    @property
    def sizes(self) -> tuple[int, int]:
        """k, and the n of round 1."""
        k, n = (checks.whole(f"{x} of {self.name}", getattr(self, x, None), 1, 10**6) for x in "kn")
        return k, n

    @property
    def round_bits(self) -> tuple[int, ...]:
        """n, or one n for each round."""
        return self.sizes[1:]

    @property
    def payload(self) -> int:
        """The bits of a block that count for the rate."""
        if (bits := self.sizes[0] - (self.crc or 0)) < 1:
            raise InputError(f"k = {self.sizes[0]} leaves no bits beside a CRC of {self.crc}")
        return bits

    @property
    def code_blocks(self) -> int:
        """The equal parts of its k bits and of its word, each of which is decoded alone."""
        return 1

    @property
    def real_crc(self) -> int:
        """The bits of a CRC that a wrong block can pass, or 0."""
        return self.crc or 0

    def with_crcs(self, payloads: "Array") -> "Array | None":
        """The k bits for these payloads, if it has more than the one CRC at their end."""
        return None

    @property
    def facts(self) -> list[str]:
        """What a run says of it, beside its spec. A wrong reading of a file would show there."""
        k, n = self.sizes
        return [] if "n" in self.options else [f"n = {n}", f"k = {k}"]

    def fitted(self, link: Any, symbols_a_use: float) -> "Fec":
        """With whatever it takes from the link."""
        return self

    def check(self, link: LinkOptions) -> None:
        """Raise `InputError` if it does not suit the link."""
        for method in ("encode", "decode"):
            if getattr(type(self), method) is getattr(Fec, method):
                raise InputError(f"the fec {self.name} needs a method {method}")
        if link.L > 1 and not link.repeats and type(self).places is Fec.places:
            raise InputError(f"the fec {self.name} has no redundancy versions; use chase")

    def remedy_for(self, n: int, unit: int) -> str:
        """What to do about an n that is no multiple of the bits that the link sends together."""
        return _nearest_sizes(n, unit)

    @property
    def ldpc(self) -> Any:
        """The code for the compiled encoder and decoders, if it is one of theirs."""
        return None

    def _trial_words(self, messages: "Array", least: int) -> "Array":
        try:
            return as_bits(self.encode(messages), len(messages), least)
        except InputError:
            raise
        except Exception as error:
            cause = "" if str(error).startswith("it ") else f"it raised {type(error).__name__}: "
            raise DetectorError(f"encode of {self.name} failed: {cause}{error}") from error

    def word_length(self, least: int) -> int:
        import numpy as np

        return self._trial_words(np.zeros((2, self.sizes[0]), np.int8), least).shape[1]

    def call_decode(self, llr: "Array", l: int) -> Any:
        return self.decode(llr, **{"round": l} if _takes_round(self) else {})

    @property
    def digest(self) -> str:
        """Of a user's code: a hash of its answers to fixed inputs. Empty if they are random."""
        return _trial(self)[0]

    @property
    def gives_ack(self) -> bool:
        """Whether its decoder does."""
        return _trial(self)[1]

    @property
    def link_defaults(self) -> dict[str, Any]:
        """The options of the link that follow from it."""
        return {}

    @property
    def derived(self) -> dict[str, Any]:
        """The values of the options whose defaults follow from the others."""
        return {}

    @classmethod
    def of_stored(cls, spec: str, arrays: Mapping[str, Any]) -> "Fec":
        """From the spec in a result file, and the arrays that its hashes stand for."""
        return cls.of_kind(spec, arrays)

    @property
    def identity(self) -> str:
        """What two codes must share for their frames to add up."""
        return f"{self.spec} (answers {self.digest})" if self.digest else self.spec

    def following(self, stored: "Fec") -> "Fec":
        """With the choices of the code in a file, where its user has made none."""
        return self


@lru_cache(maxsize=64)
def _takes_round(fec: Fec) -> bool:
    try:
        return "round" in inspect.signature(fec.decode).parameters
    except (TypeError, ValueError):
        return False


@lru_cache(maxsize=64)
def _trial(fec: Fec) -> tuple[str, bool]:
    """The digest, and whether there was an ACK. The words go from clear to hopeless."""
    import numpy as np

    if is_built_in(type(fec)) or fec.ldpc:
        return "", False
    rng, k = np.random.default_rng(0), fec.sizes[0]
    count = min(max(_TRIAL_BITS // k, 16), 256)
    words = fec._trial_words(rng.integers(2, size=(count, k), dtype=np.int8), 1)
    means = np.geomspace(32, 0.5, count)[:, None] * k / words.shape[1]
    llr = means * (1 - 2 * words) + np.sqrt(2 * means) * rng.standard_normal(words.shape)
    try:
        answers = [fec.call_decode(llr.copy(), 1) for _ in range(2)]
    except Exception as error:
        cause = f"it raised {type(error).__name__}: {error}"
        raise DetectorError(f"decode of {fec.name} failed: {cause}") from error
    first, again = (x if isinstance(x, tuple) else (x,) for x in answers)
    gives_ack = len(first) > 1 and first[1] is not None
    if not all(map(np.array_equal, first, again)):
        return "", gives_ack
    places = [fec.places(l, "qpsk") for l in range(1, _TRIAL_ROUNDS + 1)]
    digest = hashlib.blake2b(digest_size=5)
    for part in (words, *places, *first):
        digest.update(repr(np.asarray(part).ravel().tolist()).encode())
    return digest.hexdigest(), gives_ack
