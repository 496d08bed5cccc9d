"""Whether the LLRs of the user's detector are of the bits that a coded link sends."""

import warnings

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit.fading import standard_channels
from simulate.coded.codes.warnings import CodeWarning
from simulate.engine.point import Frames
from simulate.link import Link, Rule
from simulate.link.limits import DetectorError
from simulate.qam.black_box import detected_llrs
from simulate.qam.layout import layout_of
from simulate.qam.modulation import bits_of

# A detector need not work at every SNR. So it is doubted only if at each of these some bit of its
# answer is no better than a guess, in so many vectors.
_SNRS_DB, _VECTORS, _GUESSING = (10, 20, 30, 45), 1000, 0.42


def _wrong_shares(link: Link, rule: Rule, snr_db: float) -> tuple[Array, Array]:
    """Of each bit of a space-time codeword, and the LLRs themselves."""
    rng, layout = np.random.default_rng(0), layout_of(link)
    symbols = layout.size // layout.modulation.width
    bits = rng.integers(2, size=(_VECTORS, symbols * bits_of(link.modulation)), dtype=np.int8)
    channel = standard_channels(rng, (_VECTORS, 1, link.N, link.streams))
    noise = rng.normal(0, 0.5**0.5, (_VECTORS, 1, layout.columns.shape[1], 2 * link.N))
    frames = Frames(layout.alphabet.mapped(bits), channel, noise, np.ones(_VECTORS))
    llrs = detected_llrs(link, 10 ** (snr_db / 10) / link.streams, frames, 1, rule)
    return ((llrs < 0) != bits).mean(axis=0), llrs


def warn_of_labels(link: Link, rule: Rule, name: str) -> None:
    try:
        shares, llrs = zip(*(_wrong_shares(link, rule, x) for x in _SNRS_DB), strict=True)
    except DetectorError:
        return
    if np.max(shares, axis=1).min() < _GUESSING:
        return
    cause = 'give them with the labels of 5G, as detect(..., output="llr", labels="nr") does'
    if np.min(llrs) >= 0:
        cause = "none is negative, so they may be bits or probabilities; give ln P(0) / P(1)"
    elif np.min(shares) > 0.5:
        cause = "their signs are the wrong way round; give ln P(0) / P(1)"
    warnings.warn(
        f"the LLRs of {name} are no better than a guess for some bits, at any SNR: {cause}",
        CodeWarning,
        stacklevel=2,
    )
