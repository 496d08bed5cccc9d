"""QAM detection against IT++ and scikit-commpy, on one thread. A peer that is absent is skipped."""

import ctypes
import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

import simulate
from benchmarks.timing import Line, in_turns, seconds
from dmtkit.fading import standard_channels
from simulate.qam.modulation import MODULATIONS

_VECTORS, _SNR_DB = 4000, 20


def _itpp(folder: str) -> Any:
    library, source = Path(folder, "peer.so"), Path(__file__).with_name("itpp_peer.cpp")
    words = ["c++", "-O3", "-shared", "-fPIC", source, "-litpp", "-o", library]
    if subprocess.run(words, capture_output=True).returncode:
        return None
    decode, array = ctypes.CDLL(str(library)).decode, np.ctypeslib.ndpointer(float, flags="C")
    decode.argtypes = [*[ctypes.c_int] * 4, array, array, ctypes.c_double, ctypes.c_double, array]
    decode.restype = ctypes.c_double
    return decode


def _against_itpp(decode: Any, M: int, name: str) -> Line:
    rng, modulation = np.random.default_rng(M), MODULATIONS[name]
    levels = rng.integers(modulation.levels, size=(_VECTORS, 2 * M))
    x = ((levels - (modulation.levels - 1) / 2) * modulation.spacing).view(complex)
    H = standard_channels(rng, (_VECTORS, M, M)) * np.sqrt(10 ** (_SNR_DB / 10) / M)
    y = np.einsum("fnm,fm->fn", H, x) + standard_channels(rng, (_VECTORS, M))
    real_H = np.block([[H.real, -H.imag], [H.imag, H.real]]) / np.sqrt(2)
    real_y, found = np.hstack([y.real, y.imag]), np.empty((_VECTORS, 2 * M))

    def theirs(radius: float, growth: float) -> float:
        return decode(
            _VECTORS, 2 * M, 2 * M, modulation.levels, real_y, real_H, radius, growth, found
        )

    # IT++ gets the first radius and the growth that suit it best.
    settings = [(size * np.sqrt(M), growth) for size in (0.7, 1, 1.4, 2, 4) for growth in (1.2, 2)]
    best = min(settings, key=lambda setting: theirs(*setting))
    detect = partial(simulate.detect, y, H, modulation=name, noise_variance=1, workers=1)
    ours, peer = in_turns(partial(seconds, detect), partial(theirs, *best))
    answers = (found[:, :M] + 1j * found[:, M:]) / np.sqrt(2)
    differing = int((np.abs(answers - detect()) > 1e-6).any(axis=1).sum())
    each = 1e6 / _VECTORS
    measured = (
        f"{peer / ours:.1f}x ({ours * each:.1f} us, IT++ {peer * each:.1f} us); {differing} differ"
    )
    return Line(f"detect, ml, {M}x{M} {name}", measured, "6x", peer / ours >= 6 and not differing)


def sphere_detection() -> Iterator[Line]:
    with tempfile.TemporaryDirectory() as folder:
        if not (decode := _itpp(folder)):
            yield Line("detect against IT++", "skipped: libitpp-dev is not installed")
            return
        for M in (4, 8):
            for name in ("qpsk", "16qam"):
                yield _against_itpp(decode, M, name)


def kbest_link() -> Iterator[Line]:
    if not find_spec("commpy"):
        yield Line("a K-best link against scikit-commpy", "skipped: it is not installed")
        return
    from commpy.channels import MIMOFlatChannel
    from commpy.links import LinkModel
    from commpy.modulation import QAMModem, kbest

    modem, channel, rates = QAMModem(16), MIMOFlatChannel(4, 4), {}
    channel.uncorr_rayleigh_fading(complex)

    def receive(y: Any, H: Any, constellation: Any, _: float) -> Any:
        return modem.demodulate(kbest(y, H, constellation, 16), "hard")

    model = LinkModel(modem.modulate, channel, receive, 4, modem.constellation, modem.Es)
    few, many = 2000, 500_000

    def theirs() -> None:
        rates["commpy"] = model.link_performance([_SNR_DB], 16 * few, 10**9, 16 * few)[0]

    def ours() -> None:
        link = {"code": "vblast", "M": 4, "N": 4, "modulation": "16qam", "decoders": "kbest:k=16"}
        frames = {"sampler": "plain", "min_frames": many, "max_frames": many, "workers": 1}
        rates["ours"] = simulate.sweep(snr_db=_SNR_DB, **link, **frames).ber.item()

    dmtkit_time, peer = in_turns(partial(seconds, ours), partial(seconds, theirs), turns=3)
    dmtkit_time, peer = dmtkit_time / many * 1e6, peer / few * 1e6
    measured = f"{peer / dmtkit_time:.0f}x ({dmtkit_time:.1f} us, scikit-commpy {peer:.0f} us)"
    yield Line("a 4x4 16QAM frame, kbest:k=16", measured, "100x", peer / dmtkit_time >= 100)
    yield Line("  its bit error rate", f"{rates['ours']:.1e}, scikit-commpy {rates['commpy']:.1e}")


def rare_bit_errors() -> Iterator[Line]:
    links: dict[str, dict[str, Any]] = {
        "Alamouti": {"code": "alamouti", "decoders": "ml"},
        "4x6 zf": {"code": "vblast", "M": 4, "N": 6, "decoders": "zf"},
        "1x2 correlated": {"code": "vblast", "M": 1, "fading": "rayleigh:rx=0.7", "decoders": "ml"},
        "1x2 Rician": {"code": "vblast", "M": 1, "fading": "rician:k=5", "decoders": "ml"},
    }
    simulate.sweep(code="vblast", snr_db=0, max_frames=1000)
    for name, link in links.items():
        found = []
        elapsed = seconds(lambda: found.append(simulate.sweep(snr_db=40, workers=2, **link)))  # noqa: B023
        ber, error = found[0].ber.item(), found[0].ber_standard_error.item()
        measured = f"{elapsed:.1f} s for {ber:.2e} to {error / ber:.0%}"
        yield Line(f"{name}, QPSK at 40 dB", measured, "5 s", elapsed < 5 and error < 0.1 * ber)
