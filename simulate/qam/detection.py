"""QAM detection of the user's own vectors."""

import math
from typing import Any

import numpy as np

from dmtkit._support import checks
from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError
from simulate._kernels.budget import NodeBudgetError
from simulate._kernels.matrix import real_array
from simulate._kernels.threads import run_in_threads
from simulate.engine.point import rule_table
from simulate.link import Decoder, Rule, limits
from simulate.qam.detectors._detectors import detect_vectors
from simulate.qam.detectors.detector import Detector
from simulate.qam.labels import LABELS, gray_bits, in_nr_order
from simulate.qam.modulation import MODULATIONS, Modulation, modulation_name
from simulate.qam.slips import check_scale, refuse_covariance
from simulate.qam.soft import check_soft, soft_bits
from simulate.study.job import worker_count

_OUTPUTS = ("symbols", "bits", "indices", "llr")
_LEAST_CHUNK, _CHUNKS_A_THREAD = 64, 8
_MOST_SOFT_CHUNK = 256  # whose arrays are copied


def _numbers(name: str, value: Any, axes: int) -> Array:
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "iufc":
            raise TypeError
    except (TypeError, ValueError):
        raise InputError(f"{name} must be complex numbers, in rows of one length") from None
    if array.ndim < axes or 0 in array.shape[array.ndim - axes :]:
        wanted = "... x N" if axes == 1 else "... x N x M"
        raise InputError(f"{name} has shape {array.shape}, and must be {wanted}")
    array = np.ascontiguousarray(array, complex)
    parts = array.view(float)
    if array.size and not -1e50 < parts.min() <= parts.max() < 1e50:
        place = tuple(np.argwhere(~(np.abs(array) < 1e50))[0].tolist())
        raise InputError(f"{name} holds {array[place]} at {place}; entries must be finite")
    return array


def _rule(decoder: Any, M: int, N: int, modulation: Modulation, knows_noise: bool) -> Rule:
    detector = Decoder.parse(decoder)
    if not isinstance(detector, Detector):
        raise InputError(f"detect takes ml, zf, mmse, sic or kbest, not {detector.name}")
    rule = detector.final()._replace(reduces=getattr(detector, "reduction", None) == "lll")
    if rule.search == "ZF" and M * modulation.width > 2 * N:
        raise InputError(f"zf cannot part M = {M} symbols with N = {N} antennas; use ml or mmse")
    if rule.search in ("MMSE", "SIC") and not knows_noise:
        raise InputError(
            f"{detector.name} needs noise_variance, the mean of |noise|^2 at each antenna"
        )
    if M * modulation.width > limits.MAX_DIMENSION:
        raise InputError(f"H has {M} columns; the limit is {limits.MAX_DIMENSION} real symbols")
    return rule


def _as_output(levels: Array, modulation: Modulation, output: str, labels: str) -> Array:
    if output == "symbols":
        parts = (levels - (modulation.levels - 1) / 2) * modulation.spacing
        return parts.view(complex) if modulation.width == 2 else parts.astype(complex)
    bits, Q = gray_bits(levels, modulation), modulation.bits * modulation.width
    bits = 1 - in_nr_order(bits, modulation) if labels == "nr" else bits
    bits = bits.reshape(len(levels), levels.shape[1] // modulation.width, Q)
    if output == "indices":
        return bits @ 2 ** np.arange(Q)[::-1]
    return bits.reshape(len(levels), levels.shape[1] * modulation.bits)


def _llrs(
    y: Array,
    H: Array,
    variance: Array,
    modulation: Modulation,
    rule: Rule,
    budget: int,
    stop: Array,
) -> Array:
    """Of n vectors, each with its own channel, as n x real symbols x bits."""
    columns = np.stack([H, 1j * H][: modulation.width], axis=3).reshape(*H.shape[:2], -1)
    scale = 1 / np.sqrt(variance)[:, None, None]
    A = np.concatenate([columns.real, columns.imag], axis=1) * (modulation.spacing * scale)
    received = np.concatenate([y.real, y.imag], axis=1)[:, None] * scale
    return soft_bits(A, received, modulation, rule, budget, stop)[:, 0]


def detect(
    y: Any,
    H: Any,
    *,
    modulation: str = "qpsk",
    decoder: str | Decoder = "ml",
    noise_variance: Any = None,
    output: str = "symbols",
    labels: str = "gray",
    max_nodes: int = limits.DEFAULT_SEARCH_NODES,
    workers: int | None = None,
) -> Array:
    """Find the QAM symbols x in y = H x + noise. The symbols have mean energy 1.

    The leading axes of `y`, `H` and `noise_variance` broadcast, so one channel can serve many.

    Args:
        y: The received vectors, of shape ... x N.
        H: The channels, of shape ... x N x M, with any gain included.
        modulation: "bpsk", "qpsk", "16qam", "64qam", "256qam", "1024qam" or "4096qam".
        decoder: "ml", "zf", "mmse", "sic" or "kbest:k=16". The middle three take `reduction=lll`.
        noise_variance: One number for each vector: the mean of abs(noise)^2 at any antenna.
            "mmse", "sic" and all LLRs need it.
        output: "symbols", "bits" for their labels, "indices" for those as whole numbers, or "llr"
            for each bit's max-log ln P(0) / P(1). "ml:clip=8" caps those, which is much quicker.
        labels: With "gray", a label has the bits of the real part first, and the lowest level is
            all zeros. "nr" has those of 5G, where the two parts take turns and 0 means positive.
        max_nodes: The budget of "ml" for any one vector. Past it comes a `NodeBudgetError`.
        workers: Threads (one for each core).

    Returns:
        An array of shape ... x M, or ... x (M times the bits of a symbol) for "bits" and "llr".

    Example:
        >>> H = np.array([[1, 0.5j], [0.2, -1]])
        >>> x = np.array([3 - 1j, -1 + 1j]) / np.sqrt(10)
        >>> detect(y=H @ x + 0.05, H=H, modulation="16qam") * np.sqrt(10)
        array([ 3.-1.j, -1.+1.j])
        >>> detect(y=H @ x, H=H, modulation="16qam", decoder="zf", output="bits")
        array([1, 0, 0, 1, 0, 1, 1, 1], dtype=int8)
    """
    symbols = MODULATIONS[modulation_name(modulation)]
    checks.one_of("output", output, _OUTPUTS)
    checks.one_of("labels", labels, LABELS)
    budget, threads = checks.whole("max_nodes", max_nodes, 1, 2**62), worker_count(workers)
    y, H = _numbers("y", y, 1), _numbers("H", H, 2)
    N, M = H.shape[-2:]
    rule = _rule(decoder, M, N, symbols, noise_variance is not None)
    refuse_covariance(noise_variance, y, H)
    variance = real_array("noise_variance", 0 if noise_variance is None else noise_variance)
    if not ((variance >= 0) & (variance < 1e100)).all():
        raise InputError("noise_variance must be finite, and not negative")
    if output == "llr":
        check_soft(rule, rule.search.lower())
        if not (variance > 0).all():
            raise InputError("LLRs need a noise_variance above 0")
    try:
        shape = np.broadcast_shapes(y.shape[:-1], H.shape[:-2], variance.shape)
        y = np.broadcast_to(y, (*shape, N if y.shape[-1] == N else -1))
    except ValueError:
        raise InputError(
            f"y has shape {y.shape}, H {H.shape} and noise_variance {variance.shape}; they must be "
            "... x N, ... x N x M and ..., with leading axes that broadcast"
        ) from None
    check_scale(y, H, variance, symbols)
    channels = H.reshape(-1, N, M).view(float)
    received = np.ascontiguousarray(y.reshape(-1, N)).view(float)
    which, priors = (
        np.broadcast_to(each, shape).flatten()
        for each in (
            np.arange(len(channels)).reshape(H.shape[:-2]),
            variance / 2 / symbols.variance,
        )
    )
    found, stop = np.empty((len(which), M * symbols.width), np.int8), np.zeros(1, np.int8)
    fixed = (rule_table([[rule]]), symbols.levels, symbols.width, symbols.spacing, budget, stop)
    size = max(math.ceil(len(which) / (threads * _CHUNKS_A_THREAD)), _LEAST_CHUNK)

    if output == "llr":
        llrs, size = np.empty((*found.shape, symbols.bits)), min(size, _MOST_SOFT_CHUNK)
        variances = priors * 2 * symbols.variance

        def run_soft(start: int) -> None:
            chunk = slice(start, start + size)
            vectors = received[chunk].view(complex), channels[which[chunk]].view(complex)
            llrs[chunk] = _llrs(*vectors, variances[chunk], symbols, rule, budget, stop)

        run_in_threads(run_soft, range(0, len(which), size), threads, stop)
        ordered = -in_nr_order(llrs, symbols) if labels == "nr" else llrs
        return ordered.reshape(*shape, M * symbols.width * symbols.bits)

    def run(start: int) -> None:
        chunk = slice(start, start + size)
        done = detect_vectors(
            received[chunk], channels, which[chunk], priors[chunk], *fixed, found[chunk]
        )
        if done < len(found[chunk]) and not stop[0]:
            place = tuple(map(int, np.unravel_index(start + done, shape)))
            raise NodeBudgetError(
                f"ml did not finish the vector at {place} within {budget:,} nodes; check "
                "that the symbols have mean energy 1, raise max_nodes, or use kbest"
            )

    run_in_threads(run, range(0, len(which), size), threads, stop)
    answers = _as_output(found, symbols, output, labels)
    return answers.reshape(*shape, answers.shape[1])
