"""The user's own code in a run: how it is called, and what it must give."""

from functools import partial
from typing import NamedTuple

import numpy as np

from dmtkit._support.arrays import Array
from simulate.engine.black_box import answer_of, as_acks, as_numbers
from simulate.link.fec import Fec, as_bits


class Answers(NamedTuple):
    bits: Array
    ack: Array | None
    work: Array | int


def sent_bits(fec: Fec, messages: Array, places: Array) -> Array:
    """Those at these places of each message's word."""
    least = int(places.max()) + 1
    words = answer_of(
        f"encode of {fec.name}",
        partial(fec.encode, messages.copy()),
        lambda answer: as_bits(answer, len(messages), least),
    )
    return words.take(places, axis=1)


def decoded(fec: Fec, llrs: Array, l: int) -> Answers:
    count, k, gives_ack = len(llrs), fec.sizes[0], fec.gives_ack

    def read(answer: object) -> Answers:
        parts = answer if isinstance(answer, tuple) else (answer,)
        if not 1 <= len(parts) <= 3:
            raise ValueError(f"it gave {len(parts)} values, and may give (bits, ack, work)")
        bits, ack, work = (*parts, None, None)[:3]
        if (ack is not None) != gives_ack:
            raise ValueError("it must give an ACK in every call, or in none")
        work = as_numbers(np.broadcast_to(1 if work is None else work, count), (count,), "counts")
        if work.dtype.kind == "c" or not ((work >= 0) & (work < 2**53)).all():
            raise ValueError("it gave work that is no count")
        acks = None if ack is None else as_acks(ack, count)
        return Answers(as_bits(bits, count, k, k), acks, np.rint(work).astype(np.int64))

    return answer_of(f"decode of {fec.name}", partial(fec.call_decode, llrs.astype(float), l), read)


def posteriors(fec: Fec, llrs: Array) -> Array:
    return answer_of(
        f"posterior of {fec.name}",
        partial(fec.posterior, llrs.astype(float)),
        lambda answer: as_numbers(answer, llrs.shape, "LLRs").real.clip(-1e9, 1e9),
    )
