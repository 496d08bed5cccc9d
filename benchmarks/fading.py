"""What other fading laws, and a large file of channels, cost beside Rayleigh fading."""

import tempfile
from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

import simulate
from benchmarks.rare import reaches
from benchmarks.timing import Line, command, in_turns, seconds
from dmtkit.fading import standard_channels
from simulate.engine.batch import Batch, run_batch
from simulate.engine.simulation import simulation_of
from simulate.study.study import make_study
from simulate.sweeps.settings import make_point, make_setting

_LAWS = ("rayleigh", "rayleigh:tx=0.5,rx=0.7", "rician:k=3")
# Many, since the ratios are near their limit and a turn is short.
_TURNS = 31


def frame_timer(batches: int = 1, **options: Any) -> Callable[[], float]:
    """It gives the seconds of one frame on one thread, without any setting up."""
    study = make_study(options).resolved()
    link, (snr_db,), (decoder,) = study.link, study.snr_db, study.decoders
    shaping = simulation_of(link).shaping(simulation_of(link).basis(study))
    point = make_point(study, snr_db, make_setting(study, snr_db, shaping), shaping)
    size, rules = link.family.batch_size, {"": decoder.rules(link, snr_db)}
    work = [Batch(point, index, rules, {"": 0}, size) for index in range(batches)]
    return lambda: seconds(lambda: [run_batch(batch, "") for batch in work]) / (batches * size)


def laws() -> Iterator[Line]:
    qam = {"code": "vblast", "M": 4, "N": 4, "modulation": "16qam", "decoders": "kbest"}
    for name, link in (("lattice", {"decoders": "coherent"}), ("4x4 16QAM", qam)):
        for sampler in ("plain", "importance"):
            timers = (
                frame_timer(2, fading=law, snr_db=30, sampler=sampler, **link) for law in _LAWS
            )
            white, *others = in_turns(*timers, turns=_TURNS)
            ratios = [cost / white for cost in others]
            measured = (
                f"correlated {ratios[0]:.2f}x, Rician {ratios[1]:.2f}x of {white * 1e6:.0f} us"
            )
            yield Line(f"a {name} frame, {sampler}", measured, "1.3x", max(ratios) <= 1.3)


def large_file() -> Iterator[Line]:
    with tempfile.TemporaryDirectory() as folder:
        path, rng = Path(folder, "channels.npy"), np.random.default_rng(0)
        stored = np.lib.format.open_memmap(path, "w+", complex, (2**24, 2, 2))
        for part in np.split(stored, 64):
            part[:] = standard_channels(rng, part.shape)
        stored.flush()
        run = "-m simulate.run --code vblast --snr 10 --min-frames 1e6 --sampler plain --overwrite"
        (_, usual), (elapsed, peak) = (
            command([*run.split(), "--workers", "8", "--fading", law], folder)
            for law in ("rayleigh", path.name)
        )
        assert simulate.load(Path(folder, "results.nc")).frames.min() == 1e6
    measured = f"{peak:.0f} MB against {usual:.0f} MB for rayleigh; {elapsed:.0f} s"
    yield Line("a 1 GB file of channels, 8 threads", measured, "under 1 GB", peak < usual + 200)


def imperfect_links() -> Iterator[Line]:
    """Each against the same link without it. Drift stands beside the short-term channel."""
    links = {
        "lattice": {"decoders": "timeout", "snr_db": 24},
        "4x4 16QAM": {"code": "vblast", "M": 4, "N": 4, "modulation": "16qam", "L": 2},
        "coded": {"code": "vblast", "fec": "nr", "L": 2, "decoders": "ml", "snr_db": 14},
    }
    links["4x4 16QAM"] |= {"decoders": "kbest", "snr_db": 24}
    changes: list[dict[str, Any]] = [{}, {"pilots": 8}, {"estimation_error": 1e-3}]
    changes += [{"feedback_error": 1e-3}, {"channel": "short-term"}, {"channel": "markov:rho=0.9"}]
    for (name, link), sampler in product(links.items(), ("plain", "importance")):
        timers = (frame_timer(2, sampler=sampler, **link, **change) for change in changes)
        usual, pilots, fixed, feedback, apart, drifting = in_turns(*timers, turns=_TURNS)
        ratios = (pilots / usual, fixed / usual, feedback / usual, drifting / apart)
        measured = "pilots {:.2f}x, fixed {:.2f}x, feedback {:.2f}x, drift {:.2f}x".format(*ratios)
        yield Line(f"a {name} frame, {sampler}", measured, "1.3x", max(ratios) <= 1.3)


def rare_imperfect_errors() -> Iterator[Line]:
    link: dict[str, Any] = {"code": "vblast", "M": 1, "snr_db": 50}
    for pilots in (1, 4):
        yield reaches(f"1x2, pilots={pilots}", "ber", 0.1, 10, pilots=pilots, decoders="ml", **link)
    link |= {"N": 1, "L": 3, "channel": "markov:rho=0.9", "decoders": "ml:ack=never"}
    yield reaches("1x1, Chase, rho = 0.9", "ber", 0.1, 10, **link)
