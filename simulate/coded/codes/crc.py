"""The CRCs of 3GPP TS 38.212, section 5.1. All start from zero."""

import math
from functools import lru_cache

import numpy as np

from dmtkit._support.arrays import Array

POLYNOMIALS = {6: 0x61, 11: 0xE21, 16: 0x11021, 24: 0x1864CFB}
BLOCK_POLYNOMIAL = 0x1800063  # of each code block, where there are several
_CHUNK = 8448


@lru_cache(maxsize=8)
def _remainders(length: int, polynomial: int) -> Array:
    """Row i is x^(degree + length - 1 - i) modulo the polynomial, highest power first."""
    degree = polynomial.bit_length() - 1
    rows, remainder = [], 1 << (degree - 1)
    for _ in range(length):
        remainder = remainder << 1 ^ polynomial * (remainder >> (degree - 1))
        rows.append(remainder)
    return (np.array(rows)[::-1, None] >> np.arange(degree)[::-1] & 1).astype(np.float32)


def crc_of(payloads: Array, polynomial: int) -> Array:
    """The bits that follow each row of bits. A part's remainder is added to the next part."""
    length = payloads.shape[1]
    table = _remainders(min(length, _CHUNK), polynomial)
    crc: Array = np.zeros((len(payloads), 0))
    for end in range(length % _CHUNK or _CHUNK, length + 1, _CHUNK):
        part = payloads[:, max(end - _CHUNK, 0) : end].astype(np.float32)
        part[:, : crc.shape[1]] += crc
        crc = part @ table[-part.shape[1] :] % 2
    return crc.astype(np.int8)


@lru_cache(maxsize=8)
def syndromes(k: int, degree: int) -> Array:
    """Each bit's remainder, as a number. An error passes if those of its bits add up to 0."""
    powers = 2 ** np.arange(degree)[::-1]
    return np.append(_remainders(k - degree, POLYNOMIALS[degree]) @ powers, powers).astype(np.int32)


@lru_cache(maxsize=8)
def pass_chances(k: int, degree: int) -> Array:
    """For each number w of wrong bits among k, the share of such errors that the CRC passes.

    Those of 1, 2 and 3 bits are counted. Of the others it passes one in 2^degree, or twice as many
    of the even ones and no odd one if x + 1 divides its polynomial.
    """
    weights = np.arange(k + 1)
    checks_parity = POLYNOMIALS[degree].bit_count() % 2 == 0
    chances = (1 + checks_parity * (-1.0) ** weights) / 2**degree
    remainders, places = syndromes(k, degree)[-2::-1].astype(int), np.arange(1, k)  # from x^1 on
    # An error from x^0 to x^j stands for its k - j shifts. One of three bits has an x^i between.
    keys, wanted = np.sort(remainders * k + places), (remainders ^ 1) * k
    between = np.searchsorted(keys, wanted + places) - np.searchsorted(keys, wanted)
    chances[:2] = 0
    chances[2] = (k - places) @ (remainders == 1) / math.comb(k, 2)
    chances[3] = (k - places) @ between / math.comb(k, 3)
    return chances
