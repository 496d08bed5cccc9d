"""5G links on delay lines. Sionna's rows are skipped where it is absent."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import simulate
from benchmarks.coded import gain_line, sionna_torch
from benchmarks.peer import slowness
from benchmarks.rare import reaches
from benchmarks.timing import Line, command, in_turns, seconds
from simulate.coded.point import CodedPoint
from simulate.engine.batch import Batch, run_batch
from simulate.link import Decoder, Link

_MCS, _RATE = 10, 340 / 1024  # 16QAM
_LINK: dict[str, Any] = {"M": 2, "N": 2, "fading": "tdl:profile=TDLC300"}
_PLAIN: dict[str, Any] = {"decoders": "mmse", "sampler": "plain", "outage_curves": "off"}


def frame_timer(link: Link, decoder: str, snr_db: float, count: int) -> Callable[[], float]:
    """It gives the seconds of a plain coded frame, from about so many, in the caller's thread."""
    lattices = {"shaping": np.zeros(0), "generator": np.zeros(0)}
    point = CodedPoint(link=link, snr_db=snr_db, sampler="plain", seed=0, **lattices)
    size, rules = link.family.batch_size, {"x": Decoder.parse(decoder).rules(link, snr_db)}
    batches = [Batch(point, index, rules, {"x": 0}, size) for index in range(-(-count // size))]
    return lambda: seconds(lambda: [run_batch(x, "") for x in batches]) / (size * len(batches))


def _sionna_link(frames: int, snr_db: float) -> Callable[[], float]:
    """The same link on 10 resource blocks. It gives the block error rate."""
    import torch
    from sionna.phy import channel, mapping, mimo, nr, utils

    size = simulate.transport_block_size(_MCS, layers=2)
    encoder = nr.TBEncoder(size, 1440 * 8, _RATE, num_bits_per_symbol=4, num_layers=2)
    decoder, source, mapper = (
        nr.TBDecoder(encoder),
        mapping.BinarySource(),
        mapping.Mapper("qam", 4),
    )
    taps = channel.tr38901.TDL("C300", carrier_frequency=3.5e9, num_rx_ant=2, num_tx_ant=2)
    detector = mimo.LinearDetector("lmmse", "bit", "maxlog", "qam", 4)
    covariance, gain = torch.eye(2, dtype=torch.complex64), (10 ** (snr_db / 10) / 2) ** 0.5
    frequencies = channel.subcarrier_frequencies(120, 30e3)

    def run() -> float:
        bits = source([frames, size])
        x = mapper(encoder(bits)).reshape(frames, 12, 120, 2, 1)
        H = channel.cir_to_ofdm_channel(frequencies, *taps(frames, 1, 1.0))
        H = (
            (gain * H.reshape(frames, 2, 2, 1, 120))
            .permute(0, 3, 4, 1, 2)
            .expand(-1, 12, -1, -1, -1)
        )
        y = (H @ x)[..., 0] + utils.complex_normal([frames, 12, 120, 2])
        found, _ = decoder(detector(y, H, covariance).reshape(frames, -1))
        return float((found != bits).any(dim=1).float().mean())

    return run


def wideband_frame() -> Iterator[Line]:
    """2x2 16QAM with `mmse` on TDLC300, where about one block in six fails."""
    snr_db = 9.0
    narrow, wide = (
        frame_timer(Link(fec=f"nr:mcs={_MCS},prbs={prbs}", **_LINK), "mmse", snr_db, 20_000 // prbs)
        for prbs in (10, 100)
    )
    ten, hundred = in_turns(narrow, wide)
    measured = f"{hundred / ten:.1f}x ({1e6 * ten:.0f} us and {1e6 * hundred:.0f})"
    yield Line("100 resource blocks over 10", measured, "12x", hundred / ten <= 12)
    words = "-m simulate.run --M 4 --N 4 --fec nr:mcs=20,prbs=273 --fading tdl --decoder mmse"
    with TemporaryDirectory() as folder:
        taken, size = command([*words.split(), "--snr=22", "--max-frames=200"], folder)
    yield Line(
        "273 resource blocks, 4 layers", f"{size:.0f} MB, {taken:.0f} s", "1 GB", size < 1024
    )
    if not sionna_torch():
        return
    links = {frames: _sionna_link(frames, snr_db) for frames in (1, 4, 16)}
    best = min(links, key=lambda n: in_turns(partial(seconds, links[n]), turns=1)[0] / n)
    ours, theirs = in_turns(narrow, lambda: seconds(links[best]) / best)
    yield gain_line("a frame on TDLC300, against Sionna", ours, theirs, "us", 100)
    fer = np.mean([links[best]() for _ in range(800 // best)])
    error = np.sqrt(fer * (1 - fer) / 800)
    for algorithm in ("sum-product", "fixed-point"):
        fec = f"nr:mcs={_MCS},algorithm={algorithm}"
        point = simulate.sweep(fec=fec, snr_db=snr_db, max_frames=3000, **_LINK | _PLAIN)
        agrees = abs(point.fer.item() - fer) < 3 * np.hypot(error, point.fer_standard_error.item())
        measured = f"{point.fer.item():.3f}, Sionna {fer:.3f} +- {error:.3f}"
        yield Line(f"  block errors, {algorithm}", measured, "agree", bool(agrees))


def rare_wideband_errors() -> Iterator[Line]:
    link = {"code": "vblast", "fec": "nr:k=272,n=1440", "fading": "tdl:profile=TDLC300"}
    link |= {"channel": "jakes:doppler=100,duration=1e-3", "decoders": "mmse"}
    for M, N, L, snr_db in ((1, 2, 1, 9), (1, 4, 1, -1), (2, 4, 1, 0), (1, 2, 4, -4)):
        what, limit = f"TDLC300, {M}x{N}, L = {L}, {snr_db} dB", round(20 * slowness())
        yield reaches(what, "fer", 0.1, limit, M=M, N=N, L=L, snr_db=snr_db, **link)


def base_station() -> Iterator[Line]:
    """The SNR for 70% of the most throughput, beside what TS 38.104 allows."""
    cases = (2, "TDLB100", 400, -2.3), (16, "TDLC300", 100, 10.1), (20, "TDLA30", 10, 12.3)
    for mcs, profile, doppler, allowed in cases:
        for name, pilots in (("known", 0), ("pilots", "comb:uses=2,every=2")):
            results = simulate.sweep(
                **{"M": 1, "N": 2, "L": 4, "spacing": 15e3, "pilots": pilots} | _PLAIN,
                fec=f"nr:mcs={mcs},prbs=25",
                fading=f"tdl:profile={profile}",
                channel=f"jakes:doppler={doppler},duration=1e-3,symbol={1e-3 / 14}",
                snr_db=np.round(allowed + np.arange(-6, 0), 1),
                max_frames=1500,
            )
            needed = simulate.required_snr(results, goodput_share=0.7).required_snr_db.item()
            measured = f"{needed:.1f} dB, a margin of {allowed - needed:.1f}"
            yield Line(f"MCS {mcs}, {profile}, {name}", measured, f"{allowed} dB", needed < allowed)


def packet() -> Iterator[Line]:
    """The three links of the guide. It draws their figure as packet.png."""
    links: dict[str, tuple[dict[str, Any], int, list[float]]] = {
        "1x2": ({"M": 1, "N": 2}, 6, [-2, -0.8, 0.4]),
        "2x4, two layers": ({"M": 2, "N": 4}, 3, [-6.4, -5.7, -5]),
        "4x4, one layer by svd": (
            {"M": 4, "N": 4, "layers": 1, "precoder": "svd"},
            6,
            [-12.4, -11.7, -11],
        ),
    }
    band = {"fading": "tdl:profile=TDLC300", "pilots": "comb:every=2", "L": 4}
    band |= {"channel": "jakes:doppler=100,duration=1e-3", "decoders": "mmse"}
    band |= {"outage_curves": "off"}
    runs = []
    for name, (antennas, symbols, snr_db) in links.items():
        fec = f"nr:mcs=8,table=3,prbs=10,symbols={symbols},crc=perfect"
        started = time.perf_counter()
        runs.append(simulate.sweep(**band | antennas, fec=fec, snr_db=snr_db, precision=0.25))
        taken = (time.perf_counter() - started) / slowness()
        needed = simulate.required_snr(runs[-1], fer=[1e-5, 1e-7]).squeeze("decoder")
        snr, low, high = (needed[f"required_snr_db{end}"].values for end in ("", "_low", "_high"))
        error = np.maximum(snr - low, high - snr)
        measured = ", ".join(map("{:.2f} +- {:.2f} dB".format, snr, error)) + f" in {taken:.0f} s"
        yield Line(name, measured, "0.2 dB, 120 s", bool((error <= 0.2).all() and taken <= 120))
    names = pd.Index(links, name="link")
    together = xr.concat(runs, names, data_vars="all", join="outer")
    simulate.plot_results(together, panels="fer").savefig("packet.png", dpi=150)
