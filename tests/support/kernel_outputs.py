"""What every kernel gives on fixed input, so that two builds can be compared bit for bit.

As a script it takes a file and the names of cases, and writes their outputs there.
"""

import pickle
import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from helpers import code_and_point, qam_point, rules_of

import simulate
from simulate._kernels.gaussians import quicker_gaussians
from simulate.coded.codes import _ldpc
from simulate.lattice.searches import _lattice
from simulate.lattice.searches._small import closest_in_small
from simulate.link import Link
from simulate.study.decoders import parse_decoder


def lattice_link(link, snr_db):
    _, point = code_and_point(link, snr_db, "importance")
    specs = ("timeout:limit=12", "list", "dfe")
    decoders, rules = [parse_decoder(x).rules(link, snr_db) for x in specs], rules_of(point, *specs)
    frames = point.frames(0).part(0, 200)
    loop, probes = point.loop(frames), point.probe_loop(point.probes(0, decoders, 30))
    traced = (np.ones(1), np.arange(3.0), 99)
    return [
        *frames,
        *loop.decode(rules),
        *loop.trace(*traced),
        probes.decode(rules),
        *probes.trace(*traced),
    ]


def qam_link(link):
    point, specs = qam_point(link, 25, "importance"), ("ml", "zf", "mmse", "sic", "kbest")
    rules, frames = rules_of(point, *specs, "sic:reduction=lll", "guarded:guard=2"), point.frames(0)
    return [*frames, *point.loop(frames.part(0, 300)).decode(rules)]


def other_law(link):
    point = code_and_point(link, 25, "importance")[1]
    frames = point.frames(0)
    return [*frames, *point.loop(frames.part(0, 300)).decode(rules_of(point, "guarded:guard=2"))]


def searches(size):
    basis, targets = np.random.default_rng(size).standard_normal((2, size, size))
    lattice = _lattice.Lattice(basis, 0.99)
    once = _lattice.closest_points(basis, targets[0], 0.99, 10**9)
    return [lattice.vectors, *lattice.closest(targets, 10**9), *once]


def small_bases(size):
    rng, points = np.random.default_rng(size), []
    for length in rng.integers(size, 17, 100):
        basis = rng.standard_normal((size, length))
        target = rng.uniform(-2, 2, size) @ basis + 0.1 * rng.standard_normal(length)
        points.append(closest_in_small(basis, target))
    return points


def soft_and_decoded():
    rng, code = np.random.default_rng(0), simulate.NrLdpc(40, 96)
    y, H = (
        rng.normal(size=(48, 2, 2)).view(complex)[..., 0],
        rng.normal(size=(48, 2, 4)).view(complex),
    )
    options = {"modulation": "16qam", "noise_variance": 0.5, "output": "llr"}
    llrs = [simulate.detect(y, H, decoder=x, **options) for x in ("ml", "mmse", "kbest")]
    return [*llrs, code.decode(np.reshape(llrs, (-1, 96)))]


def fixed_point(k, n):
    rng, outputs = np.random.default_rng(0), []
    llrs = rng.normal(2, 2.2, (40, n)) * rng.exponential(size=(40, 1))
    for options in ({}, {"scale": 0.8, "offset": 0.1}):
        code = simulate.NrLdpc(k, n, algorithm="fixed-point", **options)
        outputs += code.soft_decode(llrs, code.places(), np.zeros(1, np.int8), is_soft=True)
    return [*outputs, quicker_gaussians(rng, (1001,))]


def sweep(**options):
    with warnings.catch_warnings(action="ignore", category=simulate.FlaggedWarning):
        results = simulate.sweep(**options)
    names = ("generator", "sum_error", "sum_probed", "sum_extra_nodes", "sum_bits")
    return [results[name].values for name in names]


CASES = {
    "the paper's link": partial(lattice_link, Link(), 18),
    "r = 1": partial(lattice_link, Link(r=1), 70),
    "3x5": partial(lattice_link, Link(M=3, N=5, T=1, L=3), 5),
    "m = 64": partial(lattice_link, Link(M=4, N=4, T=4, max_nodes=3000), 15),
    "L = 3": partial(lattice_link, Link(L=3, max_nodes=30_000), 14),
    "vblast": partial(
        qam_link, Link(code="vblast", M=5, N=4, modulation="16qam", L=2, channel="short-term")
    ),
    "golden": partial(qam_link, Link(code="golden", fading="rician:k=2,rx=0.5")),
    "rician": partial(other_law, Link(T=2, blocks=2, fading="rician:tx=0.3")),
    "a table of rivals": partial(other_law, Link(M=1, T=1, rate=4, fading="rician")),
    "neighbours": partial(other_law, Link(T=3, fading="rayleigh:rx=0.3", pilots=2)),
    **{f"searches in {size}": partial(searches, size) for size in (1, 7, 9, 19, 33)},
    **{f"small bases of {size}": partial(small_bases, size) for size in range(1, 17)},
    "soft output": soft_and_decoded,
    "a short code in integers": partial(fixed_point, 40, 96),
    "a long one": partial(fixed_point, 1001, 2100),
    "a coded link": partial(sweep, code="vblast", fec="nr:k=40,n=96", snr_db=3, max_frames=300),
    "points": partial(sweep, code="vblast", modulation="8psk", snr_db=5, max_frames=300),
    "the usual decoders": partial(sweep, snr_db=[14, 24], max_frames=500),
    "the usual detectors": partial(
        sweep, code="golden", fading="rician", snr_db=25, max_frames=500
    ),
    "bkz": partial(sweep, L=3, snr_db=10, decoders="coherent:b=0.3", max_frames=200),
    "shuffled": partial(
        sweep, T=7, lattice="coupled", snr_db=11, decoders="coherent", max_frames=100
    ),
}
OTHERS = [
    "r = 1",
    "a coded link",
    "vblast",
    "rician",
    "3x5",
    "m = 64",
    "L = 3",
    "searches in 33",
    "the usual decoders",
    "the usual detectors",
    "bkz",
    "shuffled",
]
QUICK = [name for name in CASES if name not in OTHERS]


def build_in_use():
    return _ldpc.__file__


if __name__ == "__main__":
    outputs = {name: CASES[name]() for name in sys.argv[2:]}
    Path(sys.argv[1]).write_bytes(pickle.dumps((build_in_use(), outputs)))
