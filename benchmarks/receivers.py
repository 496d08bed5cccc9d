"""Iterative receivers and users' own codes, on one thread."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import simulate
from benchmarks.coded import gain_line, sionna_torch
from benchmarks.peer import slowness
from benchmarks.rare import reaches
from benchmarks.timing import Line, in_turns, seconds
from benchmarks.wideband import frame_timer
from dmtkit.fading import standard_channels
from simulate.link import Link


def passes() -> Iterator[Line]:
    """16QAM with k = 512 and n = 1024, where the first pass fails once in a hundred frames."""
    for decoder, M, snr_db in (("mmse", 4, 21.0), ("ml", 2, 20.0), ("kbest:k=16", 4, 16.0)):
        link = Link(code="vblast", modulation="16qam", fec="nr:k=512,n=1024", M=M, N=M)
        again = f"{decoder}{',' if ':' in decoder else ':'}passes=4"
        one, four = in_turns(*(frame_timer(link, x, snr_db, 4000) for x in (decoder, again)))
        fer = simulate.sweep(link, decoders=decoder, snr_db=snr_db, sampler="plain").fer.item()
        measured = f"{four / one:.2f}x ({1e6 * one:.0f} us; {fer:.1%} fail the first)"
        yield Line(f"four passes of {decoder}, {M}x{M}", measured, "1.3x", four / one <= 1.3)


def expectation_propagation() -> Iterator[Line]:
    rng, count = np.random.default_rng(0), 8192
    x = (rng.choice([-3.0, -1, 1, 3], (count, 8)) / 10**0.5).view(complex)
    H = standard_channels(rng, (count, 4, 4)) * (10**1.8 / 4) ** 0.5
    y = (H @ x[..., None])[..., 0] + standard_channels(rng, (count, 4))
    options: dict[str, Any] = {"modulation": "16qam", "noise_variance": 1, "labels": "nr"}
    ours = partial(simulate.detect, y, H, decoder="ep", workers=1, output="llr", **options)
    what = "soft ep, 4x4 16QAM, 18 dB"
    if not (torch := sionna_torch()):
        yield Line(what, f"{1e6 * in_turns(partial(seconds, ours))[0] / count:.1f} us")
        return
    from sionna.phy.mimo import EPDetector

    given = [
        torch.tensor(a, dtype=torch.complex64) for a in (y, H, np.tile(np.eye(4), (count, 1, 1)))
    ]
    detector = EPDetector("bit", 4)
    calls = {n: partial(detector, *(a[:n] for a in given)) for n in (256, 1024, 4096, count)}
    best = min(calls, key=lambda n: in_turns(partial(seconds, calls[n]), turns=3)[0] / n)
    taken, peer = in_turns(partial(seconds, ours), partial(seconds, calls[best]))
    yield gain_line(what, taken / count, peer / best, "us", 20)
    # Sionna's LLR is ln P(1) / P(0).
    alike = np.mean((calls[count]().numpy().reshape(count, -1) > 0) == (ours() < 0))
    yield Line("  bits on which the two agree", f"{alike:.2%}")


def own_code() -> Iterator[Line]:
    """The overhead is a frame's whole time under a code that does nothing."""
    idle = simulate.own_code(
        lambda bits: np.tile(bits, 2), lambda llr: llr[:, :64] < 0, k=64, n=128
    )
    (taken,) = in_turns(frame_timer(Link(code="vblast", fec=idle), "mmse", 10, 40_000))
    taken = 1e6 * taken / slowness()
    yield Line("a frame of an own code, n = 128", f"{taken:.1f} us", "10 us", taken < 10)
    fec = simulate.own_code(
        lambda bits: np.tile(bits, 4), lambda llr: llr.sum(axis=1, keepdims=True) < 0, k=1, n=4
    )
    link = {"code": "vblast", "M": 1, "N": 2, "modulation": "bpsk", "decoders": "ml"}
    yield reaches("repetition, exactly 1.17e-10", "fer", 0.15, 20, fec=fec, snr_db=40, **link)


def nr_gap() -> Iterator[Line]:
    """Why NR errs so much more than the lattice code, at 20 dB and 8 bits in round 1."""
    link: dict[str, Any] = {"code": "vblast", "modulation": "64qam", "L": 2, "snr_db": 20}
    short, long = {"fec": "nr:k=24,n=36"}, {"fec": "nr:k=768,n=1152"}
    cases: dict[str, tuple[dict[str, Any], list[str]]] = {
        "24 bits": (short, ["ml:clip=12", "ml:clip=12,passes=4", "ml:passes=30"]),
        "768 bits": (long, ["ml:clip=12", "ml:clip=12,passes=4"]),
        "768 bits, Golden code": (long | {"code": "golden"}, ["kbest:k=64"]),
        "760 bits, 16QAM": ({"fec": "nr:k=760,n=800", "modulation": "16qam"}, ["ml:passes=4"]),
    }
    for name, (more, decoders) in cases.items():
        results = simulate.sweep(**link | more, decoders=decoders, sampler="plain", min_frames=5000)
        for decoder, fer in zip(decoders, results.fer.values.flat, strict=True):
            yield Line(f"{name}, {decoder}", f"{fer:.4f}")
    joint = simulate.sweep(**link | short, decoders="mmse", sampler="plain").constellation_outage
    yield Line("outage of the symbols", f"{joint.values.flat[-1]:.1e}")
    # The information of bit-wise detection, for LLRs at the best of three scales.
    outages, soft = [], {"noise_variance": 1, "output": "llr", "labels": "nr"}
    for y, H, bits, *_ in simulate.batches(**link | long, sampler="plain", size=500, count=8):
        llr = simulate.detect(y, H, modulation="64qam", decoder="ml:clip=12", **soft)
        right = llr * (1 - 2 * bits.reshape(llr.shape))
        lost = [np.logaddexp(0, -scale * right).mean(axis=(1, 2)) for scale in (0.6, 0.8, 1)]
        outages.append(12 * (1 - np.min(lost, axis=0) / np.log(2)) < 4)
    yield Line("outage of their bits, detected apart", f"{np.mean(outages):.4f}")
