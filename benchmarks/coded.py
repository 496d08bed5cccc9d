"""Coded links and soft detection, on one thread. Sionna's rows are skipped where it is absent.

It is `sionna-no-rt`, with the CPU build of torch.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from importlib.util import find_spec
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import simulate
from benchmarks.baseline import FOLDER, timer_in
from benchmarks.rare import reaches
from benchmarks.timing import Line, command, in_turns, seconds
from dmtkit.fading import standard_channels
from simulate._kernels import BUILDS


def _sionna_link(frames: int, snr_db: float) -> Callable[[], float]:
    """2x2 QPSK with k = 256 and n = 512. It gives the block error rate."""
    import torch
    from sionna.phy import mapping, mimo, utils
    from sionna.phy.fec import ldpc

    encoder = ldpc.LDPC5GEncoder(256, 512, num_bits_per_symbol=2)
    decoder = ldpc.LDPC5GDecoder(encoder, num_iter=20)
    source, mapper = mapping.BinarySource(), mapping.Mapper("qam", 2)
    detector = mimo.MaximumLikelihoodDetector("bit", "maxlog", 2, "qam", 2)
    covariance, gain = torch.eye(2, dtype=torch.complex64), (10 ** (snr_db / 10) / 2) ** 0.5

    def run() -> float:
        bits = source([frames, 256])
        x = mapper(encoder(bits)).reshape(frames, 128, 2, 1)
        H = (gain * utils.complex_normal([frames, 1, 2, 2])).expand(-1, 128, -1, -1)
        y = (H @ x)[..., 0] + utils.complex_normal([frames, 128, 2])
        llr = detector(y, H, covariance.expand(frames, 128, 2, 2))
        return float((decoder(llr.reshape(frames, 512)) != bits).any(dim=1).float().mean())

    return run


def sionna_torch() -> Any:
    """torch on one thread, or None without Sionna."""
    if not find_spec("sionna"):
        return None
    import torch

    torch.set_num_threads(1)
    torch.set_grad_enabled(False)
    return torch


_FRAMES = """
import numpy as np
from simulate.coded.point import CodedPoint
from simulate.engine.batch import Batch, run_batch
from simulate.link import Decoder, Link
link, nothing = Link(code="vblast", fec="nr:k=256,n=512,algorithm={algorithm}"), np.zeros(0)
point = CodedPoint(
    link=link, snr_db={snr_db}, sampler="plain", seed=0, shaping=nothing, generator=nothing
)
size, rules = link.family.batch_size, dict(x=Decoder.parse("{detector}").rules(link, {snr_db}))
def work():
    for index in range(8000 // size):
        run_batch(Batch(point, index, rules, dict(x=0), size), "")
    return 8000
"""
_EDGES = """
import numpy as np, simulate
from simulate.coded.codes import _ldpc
code, stop = simulate.NrLdpc({k}, {n}, algorithm="{algorithm}"), np.zeros(1, np.int8)
llrs = np.random.default_rng(0).standard_normal(({frames}, {n}), np.float32)
if hasattr(code, "decoder_for"):
    decoder = code.decoder_for(code.places())
    words, edges = _ldpc.added_up(llrs, code.places(), decoder.extent), decoder.edges
    bits, counts = np.zeros(({frames}, {k}), np.int8), np.zeros({frames}, np.int64)
    def iterations():
        endings = np.zeros({frames}, np.int8)
        decoder.decode_into(words, np.arange({frames}), bits, counts, endings, None, stop)
        return counts
else:
    graph, columns = code.checks_for((0,))
    words = _ldpc.added_up(llrs, columns[code.places_of((0,), "qpsk")[0]], columns[-1] + 1)
    edges, iterations = len(graph.bits), lambda: _ldpc.min_sum(*graph, words, {k}, 20, stop)[1]
work = lambda: edges * iterations().sum()
"""


def _beside_baseline(script: str, *others: Callable[[], float], **values: Any) -> list[float]:
    """The times of min-sum, of fixed-point, of the others, and of the baseline if there is one."""
    rivals = [(".", "min-sum"), (".", "fixed-point"), *[(FOLDER, "min-sum")] * bool(FOLDER)]
    with ExitStack() as stack:
        timers = [
            stack.enter_context(timer_in(str(folder), script.format(algorithm=x, **values)))
            for folder, x in rivals
        ]
        return in_turns(*timers[:2], *others, *timers[2:])


def gain_line(what: str, ours: float, theirs: float, unit: str, target: float) -> Line:
    size = {"us": 1e6, "ns": 1e9}[unit]
    measured = f"{theirs / ours:.1f}x ({size * ours:.3g} {unit} against {size * theirs:.3g})"
    return Line(what, measured, f"{target:g}x", theirs / ours >= target)


def coded_frame() -> Iterator[Line]:
    """2x2 QPSK with k = 256 and n = 512."""
    for detector, snr_db in (("ml", 10.0), ("mmse", 14.0)):
        peers = []
        if detector == "ml" and sionna_torch():
            links = {frames: _sionna_link(frames, 10) for frames in (16, 64, 256)}
            best = min(links, key=lambda n: in_turns(partial(seconds, links[n]), turns=1)[0] / n)
            peers = [lambda link=links[best], frames=best: seconds(link) / frames]
        times = _beside_baseline(_FRAMES, *peers, detector=detector, snr_db=snr_db)
        for name, ours, gain in (("min-sum", times[0], 2.5), ("fixed-point", times[1], 5)):
            what = f"a coded frame, {detector}, {name}"
            yield (
                gain_line(what, ours, times[-1], "us", gain)
                if FOLDER
                else Line(what, f"{ours:.2e} s")
            )
            if peers:
                yield gain_line("  against Sionna", ours, times[2], "us", 160 * gain)


def soft_detection() -> Iterator[Line]:
    rng, count, few = np.random.default_rng(0), 2000, 8
    x = (rng.choice([-3.0, -1, 1, 3], (count, 8)) / 10**0.5).view(complex)
    H = standard_channels(rng, (count, 4, 4)) * (10**1.5 / 4) ** 0.5
    y = (H @ x[..., None])[..., 0] + standard_channels(rng, (count, 4))
    options = {"modulation": "16qam", "noise_variance": 1, "output": "llr", "labels": "nr"}
    ours, what = partial(simulate.detect, y, H, workers=1, **options), "soft ml, 4x4 16QAM, 15 dB"
    if not (torch := sionna_torch()):
        yield Line(what, f"{1e6 * in_turns(partial(seconds, ours))[0] / count:.0f} us")
        return
    from sionna.phy.mimo import MaximumLikelihoodDetector

    given = [
        torch.tensor(a[:few], dtype=torch.complex64)
        for a in (y, H, np.tile(np.eye(4), (few, 1, 1)))
    ]
    theirs = partial(MaximumLikelihoodDetector("bit", "maxlog", 4, "qam", 4), *given)
    taken, peer = in_turns(partial(seconds, ours), partial(seconds, theirs), turns=3)
    # Sionna's LLR is ln P(1) / P(0).
    gap = np.abs(theirs().numpy().reshape(few, -1) + ours()[:few]).max()
    ratio = peer / few / (taken / count)
    measured = (
        f"{ratio:.0f}x ({1e6 * taken / count:.0f} us, {1e3 * peer / few:.0f} ms); gap {gap:.0e}"
    )
    yield Line(what, measured, "500x", ratio >= 500 and gap < 1e-2)


def ldpc_decoder() -> Iterator[Line]:
    """On noise alone, so that every iteration runs. Only the checks in use count."""
    for k, n, frames in ((256, 512, 1024), (8448, 25344, 32)):
        usual, fixed, *old = _beside_baseline(_EDGES, k=k, n=n, frames=frames)
        what = f"an edge and iteration, k = {k}"
        yield Line(what, f"min-sum {1e9 * usual:.2f} ns, fixed-point {1e9 * fixed:.3f} ns")
        if old:
            yield gain_line(
                "  against the baseline", fixed, old[0], "ns", 8 if BUILDS[0] == "_avx512" else 4
            )


def coded_threads() -> Iterator[Line]:
    for algorithm in ("min-sum", "fixed-point"):
        link = {"code": "vblast", "fec": f"nr:algorithm={algorithm}", "decoders": "ml"}
        frames = {"sampler": "plain", "snr_db": 10, "min_frames": 10**6, "max_frames": 10**6}
        runs = [partial(simulate.sweep, **link, **frames, workers=count) for count in (1, 2)]
        one, two = in_turns(*(partial(seconds, run) for run in runs), turns=3)
        yield Line(f"two threads, {algorithm}", f"{one / two:.2f}x", "1.8x", one / two >= 1.8)
    words = "-m simulate.run --code vblast --fec nr --decoder ml --snr 10 --sampler plain"
    sizes = []
    for count in (100_000, 2_000_000):
        with TemporaryDirectory() as folder:
            limits = [f"--min-frames={count}", f"--max-frames={count}"]
            sizes.append(command([*words.split(), *limits], folder)[1])
    few, many = sizes
    measured = f"{few:.0f} MB and {many:.0f} MB"
    yield Line("memory of 1e5 and 2e6 coded frames", measured, "flat", many < 1.1 * few)


def rare_block_errors() -> Iterator[Line]:
    for k, snr_db in ((256, 30), (384, 40), (256, 42)):
        link = {"code": "vblast", "fec": f"nr:k={k},n=512", "snr_db": snr_db, "decoders": "ml"}
        yield reaches(f"2x2 QPSK, k = {k}, n = 512, {snr_db} dB", "fer", 0.1, 20, **link)


# AFF3CT's block error rates for k = 512 and n = 1024, by Eb/N0, each from about 100 errors.
_AFF3CT = {1.25: 2.33e-1, 1.5: 6.23e-2, 2.0: 2.80e-3, 2.5: 4.60e-5}


def published_curve() -> Iterator[Line]:
    """Sum-product must meet each point, and the default must be no worse."""
    link: dict[str, Any] = {"code": "vblast", "M": 1, "N": 1, "fading": "awgn", "min_frames": 1000}
    for ebn0_db, published in _AFF3CT.items():
        ours, default = (
            simulate.sweep(fec=f"nr:k=512,n=1024{x}", ebn0_db=ebn0_db, errors=errors, **link)
            for x, errors in ((",algorithm=sum-product", 100 if ebn0_db < 2.5 else 30), ("", 30))
        )
        value, error = ours.fer.item(), ours.fer_standard_error.item()
        agrees = abs(value - published) < 3 * np.hypot(error, published / 10)
        measured = f"{value:.2e} +- {error / value:.0%}; default {default.fer.item():.1e}"
        met = bool(agrees and default.fer_low.item() < published)
        yield Line(f"sum-product at {ebn0_db} dB", measured, f"{published:.2e}", met)
