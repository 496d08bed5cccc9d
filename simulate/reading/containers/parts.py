"""Complex arrays that were saved as a real and an imaginary part."""

import re
from collections.abc import Mapping
from dataclasses import replace

from dmtkit._support.arrays import Array
from simulate.reading.containers.stored import Index, Stored

_IMAGINARY = ("imag", "imaginary", "im", "i")
# Where a name may say "real". A lone r counts only as a word, or after a name of one letter.
_REAL = re.compile(
    r"(?<![a-z])(?:real|re)(?![a-z])|(?<![a-z0-9])r(?![a-z0-9])|(?<=^[a-z])r$|(?:real|re)$"
    r"|(?<![a-z])(?:real|re)(?=(?-i:[A-Z]))",
    re.IGNORECASE,
)


def _joined(real: Stored, imaginary: Stored) -> Stored:
    def read(at: Index) -> Array:
        return real.read(at) + 1j * imaginary.read(at)

    return replace(real, read=read, is_complex=True, place=None)


def _is_part(array: Stored) -> bool:
    return not (array.is_complex or array.trouble)


def _twin(name: str, arrays: Mapping[str, Stored]) -> tuple[str, str] | None:
    """The name of a real part's imaginary one, and what the two have in common."""
    for match in _REAL.finditer(name):
        before, after, real = name[: match.start()], name[match.end() :], arrays[name]
        for word in (case(x) for x in _IMAGINARY for case in (str.lower, str.title, str.upper)):
            other = arrays.get(before + word + after)
            if other and _is_part(other) and (other.shape, other.dims) == (real.shape, real.dims):
                return before + word + after, (before.rstrip("_./ -") + after).lstrip("_./ -")
    return None


def with_parts_joined(arrays: Mapping[str, Stored]) -> tuple[dict[str, Stored], dict[str, str]]:
    """Two real arrays such as H_re and H_im become one, H. It also gives each part's new name."""
    found, names = dict(arrays), {}
    for name, array in arrays.items():
        if name in found and _is_part(array) and (twin := _twin(name, found)):
            other, stem = twin
            whole = stem if stem and stem not in found else f"{name} and {other}"
            found[whole] = _joined(found.pop(name), found.pop(other))
            names[name] = names[other] = whole
    return found, names


def with_axis_joined(array: Stored, axis: int) -> Stored:
    """Without an axis of size 2 that holds the real and the imaginary parts."""

    def read(at: Index) -> Array:
        real, imaginary = (array.read((*at[:axis], k, *at[axis:])) for k in (0, 1))
        return real + 1j * imaginary

    shape = (*array.shape[:axis], *array.shape[axis + 1 :])
    dims = (*array.dims[:axis], *array.dims[axis + 1 :])
    return replace(array, shape=shape, dims=dims, read=read, is_complex=True, place=None)
