"""QAM detection of the user's own vectors."""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

from dmtkit._support import checks
from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError
from simulate._kernels.budget import NodeBudgetError
from simulate._kernels.matrix import real_array
from simulate._kernels.threads import run_in_threads
from simulate.engine.point import rule_table
from simulate.link import Decoder, Rule, limits
from simulate.qam.alphabets import PointSet, alphabet_of
from simulate.qam.detectors._detectors import detect_vectors
from simulate.qam.detectors._soft import real_system
from simulate.qam.detectors.detector import Detector, check_detector
from simulate.qam.labels import LABELS, gray_bits, in_gray_order, in_nr_order, likeliest_levels
from simulate.qam.modulation import Modulation, Points, bits_of, grid_of
from simulate.qam.slips import check_scale, refuse_covariance
from simulate.qam.soft import check_soft, soft_bits
from simulate.qam.spellings import modulation_name
from simulate.study.job import worker_count

_OUTPUTS = {"symbols": "c16", "bits": "i1", "indices": "i8", "llr": "f8"}
_SUREST_PRIOR = 1e7  # which leaves an LLR nine digits after the point
_LEAST_CHUNK, _CHUNKS_A_THREAD = 64, 8
_MOST_SOFT_CHUNK = 512  # whose arrays are copied
# With so few bits in a vector, even a chunk of the worst searches ends within seconds.
_BRIEF_BITS, _BRIEF_CHUNK = 16, 2048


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
    parts = array.view(float).ravel()
    with np.errstate(all="ignore"):  # one pass clears nearly all input
        is_small = np.einsum("i,i", parts, parts) < 1e100  # BLAS would wake its threads
    if not is_small and not -1e50 < parts.min() <= parts.max() < 1e50:
        place = tuple(np.argwhere(~(np.abs(array) < 1e50))[0].tolist())
        raise InputError(f"{name} holds {array[place]} at {place}; entries must be finite")
    return array


def _rule(decoder: Any, M: int, N: int, name: str, knows_noise: bool) -> Rule:
    detector, modulation = Decoder.parse(decoder), grid_of(name)
    if not isinstance(detector, Detector):
        raise InputError(f"detect takes ml, zf, mmse, sic, kbest or ep, not {detector.name}")
    rule = detector.final()._replace(reduces=getattr(detector, "reduction", None) == "lll")
    if rule.passes > 1:
        raise InputError("passes are turns with a decoder in sweep; here, give each pass its prior")
    check_detector(rule, detector.name, name)
    if rule.search == "ZF" and M * modulation.width > 2 * N:
        raise InputError(f"zf cannot part M = {M} symbols with N = {N} antennas; use ml or mmse")
    if rule.search in ("MMSE", "SIC", "EP") and not knows_noise:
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


def _real_system(
    y: Array, H: Array, which: Array, variances: Array, grid: Modulation
) -> tuple[Array, Array]:
    """A and y as `soft` takes them."""
    return real_system(y.view(float), H.view(float), which, variances, grid.spacing, grid.width)


@dataclass(frozen=True)
class _Vectors:
    """Checked input, as n vectors. Each method detects a chunk of them."""

    y: Array  # n x N
    channels: Array  # any number x N x M
    which: Array  # each vector's place among those
    variances: Array
    rule: Rule
    budget: int
    stop: Array
    shape: tuple[int, ...]  # as the user laid them out
    priors: Array | None

    def _out_of_nodes(self, index: int) -> NodeBudgetError:
        place = tuple(map(int, np.unravel_index(index, self.shape)))
        return NodeBudgetError(
            f"ml did not finish the vector at {place} within {self.budget:,} nodes; check "
            "that the symbols have mean energy 1, raise max_nodes, or use kbest"
        )

    def on_grid(self, grid: Modulation, output: str, labels: str, chunk: slice) -> Array:
        y, which, variances = self.y[chunk], self.which[chunk], self.variances[chunk]
        if output == "llr" or self.rule.search == "EP" or self.priors is not None:
            priors = None if self.priors is None else self.priors[chunk]
            priors = (
                -in_gray_order(priors, grid) if priors is not None and labels == "nr" else priors
            )
            A, heard = _real_system(y, self.channels, which, variances, grid)
            llrs = soft_bits(A, heard, grid, self.rule, self.budget, self.stop, priors)
            if output == "llr":
                return -in_nr_order(llrs, grid) if labels == "nr" else llrs.reshape(len(y), -1)
            llrs += 0 if priors is None else priors.reshape(llrs.shape)
            return _as_output(likeliest_levels(llrs), grid, output, labels)
        found = np.zeros((len(y), self.channels.shape[2] * grid.width), np.int8)
        done = detect_vectors(
            y.view(float),
            self.channels.view(float),
            which,
            variances / 2 / grid.variance,
            rule_table([[self.rule]]),
            grid.levels,
            grid.width,
            grid.spacing,
            self.budget,
            self.stop,
            found,
        )
        if done < len(y) and not self.stop[0]:
            raise self._out_of_nodes(chunk.start + done)
        return _as_output(found, grid, output, labels)

    def on_points(self, points: Points, output: str, chunk: slice) -> Array:
        alphabet, variances = alphabet_of(points), self.variances[chunk]
        assert isinstance(alphabet, PointSet)
        H = math.sqrt(points.energy) * self.channels[self.which[chunk]]
        if output != "llr":  # only MMSE then needs the noise, and any level of it gives the closest
            power = np.square(np.abs(H)).mean(axis=(1, 2)) + 1e-200
            variances = np.maximum(
                variances, (1e-20 if self.rule.search == "MMSE" else 1e-3) * power
            )
        A, heard = _real_system(self.y[chunk], H, np.arange(len(H)), variances, alphabet.grid)
        rule = self.rule if output == "llr" else self.rule._replace(clip=0)
        found, llrs, nodes = alphabet.detect(A, heard[:, None], rule, self.budget, self.stop)
        if (nodes > self.budget).any():
            raise self._out_of_nodes(chunk.start + int(nodes.argmax()))
        if output == "symbols":
            return np.asarray(points.values)[found[:, 0]]
        bits = (found[..., None] >> np.arange(bits_of(points))[::-1] & 1).astype(np.int8)
        return {"indices": found.astype(int), "bits": bits, "llr": llrs}[output].reshape(len(H), -1)


def _checked_priors(prior: Any, shape: tuple[int, ...], rule: Rule, name: str) -> Array:
    """As vectors x bits."""
    if isinstance(name, Points) or rule.search == "ZF":
        raise InputError("a prior needs square QAM, and ml, mmse, kbest or ep")
    priors = np.asarray(prior)
    if priors.dtype.kind not in "iuf" or np.isnan(priors).any():
        raise InputError("prior must hold real LLRs, ln P(0) / P(1), and no NaN")
    if priors.ndim and priors.shape[-1] == shape[-1]:
        with suppress(ValueError):
            priors = np.broadcast_to(priors, shape).reshape(-1, shape[-1]).astype(float, order="C")
            return priors.clip(-_SUREST_PRIOR, _SUREST_PRIOR)
    raise InputError(f"prior has shape {priors.shape}, and must be {shape}, as the LLRs are")


def detect(
    y: Any,
    H: Any,
    *,
    modulation: Any = "qpsk",
    decoder: str | Decoder = "ml",
    noise_variance: Any = None,
    output: Literal["symbols", "bits", "indices", "llr"] = "symbols",
    labels: Literal["gray", "nr"] = "gray",
    max_nodes: int = limits.DEFAULT_SEARCH_NODES,
    workers: int | None = None,
    prior: Any = None,
) -> Array:
    """Find the QAM symbols x in y = H x + noise. The symbols have mean energy 1.

    The leading axes of `y`, `H` and `noise_variance` broadcast, so one channel can serve many.

    Args:
        y: The received vectors, of shape ... x N.
        H: The channels, of shape ... x N x M, with any gain included.
        modulation: "bpsk", "qpsk", "16qam", "64qam", "256qam", "1024qam" or "4096qam". With
            "8psk", "16psk" or points as for `own_constellation`, use "ml", "zf" or "mmse".
        decoder: "ml", "zf", "mmse", "sic", "kbest:k=16" or "ep". The second to the fourth take
            `reduction=lll`.
        noise_variance: One number for each vector: the mean of abs(noise)^2 at any antenna.
            "mmse", "sic", "ep", priors and all LLRs need it.
        output: "symbols", "bits" for their labels, "indices" for those as whole numbers, or "llr"
            for each bit's max-log ln P(0) / P(1). "ml:clip=8" caps those, which is much quicker.
        labels: With "gray", a label has the bits of the real part first, and the lowest level is
            all zeros. "nr" has those of 5G, where the two parts take turns and 0 means positive.
            PSK and your own points have just their own labels.
        max_nodes: The budget of "ml" for any one vector. Past it comes a `NodeBudgetError`.
        workers: Threads (one for each core).
        prior: Each bit's LLR beforehand, in the shape and order of the output "llr". That output is
            then the posterior less the prior, and "mmse" cancels the other symbols softly.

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
    name = modulation_name(modulation)
    checks.one_of("output", output, _OUTPUTS)
    checks.one_of("labels", labels, LABELS)
    budget, threads = checks.whole("max_nodes", max_nodes, 1, 2**62), worker_count(workers)
    y, H = _numbers("y", y, 1), _numbers("H", H, 2)
    N, M = H.shape[-2:]
    rule = _rule(decoder, M, N, name, noise_variance is not None)
    refuse_covariance(noise_variance, y, H)
    variance = real_array("noise_variance", 0 if noise_variance is None else noise_variance)
    if not ((variance >= 0) & (variance < 1e100)).all():
        raise InputError("noise_variance must be finite, and not negative")
    if is_soft := output == "llr" or rule.search == "EP" or prior is not None:
        check_soft(rule, rule.search.lower())
        if not (variance > 0).all():
            raise InputError("priors, ep and LLRs need a noise_variance above 0")
    try:
        shape = np.broadcast_shapes(y.shape[:-1], H.shape[:-2], variance.shape)
        y = np.broadcast_to(y, (*shape, N if y.shape[-1] == N else -1))
    except ValueError:
        raise InputError(
            f"y has shape {y.shape}, H {H.shape} and noise_variance {variance.shape}; they must be "
            "... x N, ... x N x M and ..., with leading axes that broadcast"
        ) from None
    if not isinstance(name, Points):
        check_scale(y, H, variance, grid_of(name))
    channels, stop = H.reshape(-1, N, M), np.zeros(1, np.int8)
    places = np.arange(len(channels)).reshape(H.shape[:-2])
    which, variances = (np.broadcast_to(each, shape).flatten() for each in (places, variance))
    received = np.ascontiguousarray(y.reshape(-1, N))
    priors = (
        None if prior is None else _checked_priors(prior, (*shape, M * bits_of(name)), rule, name)
    )
    vectors = _Vectors(received, channels, which, variances, rule, budget, stop, shape, priors)
    size = max(math.ceil(len(which) / (threads * _CHUNKS_A_THREAD)), _LEAST_CHUNK)
    if is_brief := threads == 1 and M * bits_of(name) <= _BRIEF_BITS:
        size = _BRIEF_CHUNK
    if is_soft or isinstance(name, Points):
        size = min(size, _MOST_SOFT_CHUNK)
    if isinstance(name, Points):
        of_chunk = partial(vectors.on_points, name, output)
    else:
        of_chunk = partial(vectors.on_grid, grid_of(name), output, labels)
    width = M * (bits_of(name) if output in ("bits", "llr") else 1)
    answers = np.empty((len(which), width), _OUTPUTS[output])

    def run(start: int) -> None:
        answers[start : start + size] = of_chunk(slice(start, start + size))

    run_in_threads(run, range(0, len(which), size), threads, stop, is_brief=is_brief)
    return answers.reshape(*shape, width)
