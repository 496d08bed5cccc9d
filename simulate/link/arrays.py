"""An array as the option of a part. Its spec holds a hash, and the result file its values."""

import base64
import hashlib
import zlib
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

from dmtkit._support import checks

_MOST_ENTRIES = 2**16
_MOST_UNPACKED_BYTES = 2**25


@dataclass(frozen=True, repr=False)
class Recorded:
    shape: tuple[int, ...]
    entries: tuple[complex, ...]

    @classmethod
    def of(cls, name: str, value: Any, most: int = _MOST_ENTRIES) -> "Recorded":
        import numpy as np

        try:
            array = np.asarray(value)
            if array.dtype.kind not in "biufcO" or array.size > most:
                raise TypeError
            array = array.astype(complex) + 0.0
        except (TypeError, ValueError):
            raise checks.InputError(
                f"{name} must be at most {most:,} numbers, in rows of one length"
            ) from None
        if not (finite := np.abs(array) < 1e100).all():
            place = ", ".join(str(k + 1) for k in np.argwhere(~finite)[0])
            raise checks.InputError(f"entry ({place}) of {name} is not a finite number")
        return cls(array.shape, tuple(array.ravel().tolist()))

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Recorded":
        if "packed" in stored:
            return _unpacked(tuple(stored["shape"]), stored["packed"])
        return cls(tuple(stored["shape"]), tuple(map(complex, stored["real"], stored["imag"])))

    def to_json(self) -> dict[str, Any]:
        if len(self.entries) > _MOST_ENTRIES:
            return {"shape": list(self.shape), "packed": self._packed}
        parts = {part: [getattr(x, part) for x in self.entries] for part in ("real", "imag")}
        return {"shape": list(self.shape), **parts}

    @cached_property
    def _packed(self) -> str:
        """A long list as text: its little-endian complex doubles, through zlib and base64."""
        return base64.b64encode(zlib.compress(self.__array__("<c16").tobytes(), 1)).decode()

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        import numpy as np

        return np.array(self.entries, dtype or complex).reshape(self.shape)

    def __hash__(self) -> int:
        return hash(self._name)

    def __repr__(self) -> str:
        return self._name

    @cached_property
    def _name(self) -> str:
        """Ten digits count, so that a matrix keeps its name when it is saved as text."""
        rounded = [(round(x.real, 10) + 0.0, round(x.imag, 10) + 0.0) for x in self.entries]
        return (
            "#" + hashlib.blake2b(repr((self.shape, rounded)).encode(), digest_size=5).hexdigest()
        )


@lru_cache(maxsize=4)
def _unpacked(shape: tuple[int, ...], text: str) -> Recorded:
    import numpy as np

    content = zlib.decompressobj().decompress(base64.b64decode(text), _MOST_UNPACKED_BYTES)
    return Recorded(shape, tuple(np.frombuffer(content, "<c16").tolist()))
