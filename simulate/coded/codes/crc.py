"""The CRCs of 3GPP TS 38.212, section 5.1. Both start from zero."""

from functools import lru_cache

import numpy as np

from dmtkit._support.arrays import Array

POLYNOMIALS = {16: 0x11021, 24: 0x1864CFB}


@lru_cache(maxsize=8)
def _remainders(length: int, degree: int) -> Array:
    """Row i is x^(degree + length - 1 - i) modulo the polynomial, highest power first."""
    rows, remainder = [], 1 << (degree - 1)
    for _ in range(length):
        remainder = remainder << 1 ^ POLYNOMIALS[degree] * (remainder >> (degree - 1))
        rows.append(remainder)
    return (np.array(rows)[::-1, None] >> np.arange(degree)[::-1] & 1).astype(np.float32)


def crc_of(payloads: Array, degree: int) -> Array:
    """The bits that follow each row of bits."""
    return (payloads.astype(np.float32) @ _remainders(payloads.shape[1], degree) % 2).astype(
        np.int8
    )


def passes(blocks: Array, degree: int) -> Array:
    """Whether each row ends in the CRC of the rest."""
    return (crc_of(blocks[:, :-degree], degree) == blocks[:, -degree:]).all(axis=1)
