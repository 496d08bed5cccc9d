"""Coded links and soft detection, on one thread. Sionna's rows are skipped where it is absent.

It is `sionna-no-rt`, with the CPU build of torch.
"""

from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np

import simulate
from benchmarks.rare import reaches
from benchmarks.timing import Line, in_turns, seconds
from dmtkit.fading import standard_channels
from simulate.coded.point import CodedPoint
from simulate.engine.batch import Batch, run_batch
from simulate.link import Decoder, Link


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


def _sionna() -> Any:
    if not find_spec("sionna"):
        return None
    import torch

    torch.set_num_threads(1)
    torch.set_grad_enabled(False)
    return torch


def coded_frame() -> Iterator[Line]:
    link, nothing = Link(code="vblast", fec="nr:k=256,n=512"), np.zeros(0)
    point = CodedPoint(
        link=link, snr_db=10.0, sampler="plain", seed=0, shaping=nothing, generator=nothing
    )
    size, rules = link.family.batch_size, {"ml": Decoder.parse("ml").rules(link, 10)}

    def ours() -> float:
        batches = [Batch(point, index, rules, {"ml": 0}, size) for index in range(10)]
        return seconds(lambda: [run_batch(batch, "") for batch in batches]) / (10 * size)

    what = "a coded 2x2 frame, ml, 10 dB"
    if not _sionna():
        yield Line(what, f"{1e6 * in_turns(ours)[0]:.0f} us; Sionna is absent")
        return
    links = {frames: _sionna_link(frames, 10) for frames in (16, 64, 256)}
    best = min(links, key=lambda n: in_turns(partial(seconds, links[n]), turns=1)[0] / n)
    taken, peer = in_turns(ours, lambda: seconds(links[best]) / best, turns=5)
    measured = f"{peer / taken:.0f}x ({1e6 * taken:.0f} us, Sionna {1e3 * peer:.1f} ms by {best})"
    yield Line(what, measured, "100x", peer / taken >= 100)


def soft_detection() -> Iterator[Line]:
    rng, count, few = np.random.default_rng(0), 2000, 8
    x = (rng.choice([-3.0, -1, 1, 3], (count, 8)) / 10**0.5).view(complex)
    H = standard_channels(rng, (count, 4, 4)) * (10**1.5 / 4) ** 0.5
    y = (H @ x[..., None])[..., 0] + standard_channels(rng, (count, 4))
    options = {"modulation": "16qam", "noise_variance": 1, "output": "llr", "labels": "nr"}
    ours, what = partial(simulate.detect, y, H, workers=1, **options), "soft ml, 4x4 16QAM, 15 dB"
    if not (torch := _sionna()):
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
    for k, frames in ((256, 4000), (8448, 64)):
        code, stop = simulate.NrLdpc(k, 2 * k), np.zeros(1, np.int8)
        llr = np.random.default_rng(0).normal(size=(frames, 1, 2 * k))
        decode = partial(code.soft_decode, llr, (0,), "qpsk", stop)
        updates = decode()[1].sum() * len(code.checks_for((0,))[0].bits)
        each = 1e9 * in_turns(partial(seconds, decode), turns=3)[0] / updates
        yield Line(f"min-sum, an edge and iteration, k = {k}", f"{each:.2f} ns")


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
