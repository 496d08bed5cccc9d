"""The portable build gives the bits of the one in use."""

import os

import numpy as np
import pytest
from helpers import ALL_DECODERS, code_and_point, qam_point

from simulate._kernels import kernels, portable
from simulate.engine.point import rule_table
from simulate.parts.link import Link
from simulate.study.decoders import parse_decoder


@pytest.mark.parametrize(
    ("link", "snr_db"),
    [
        (Link(), 18),
        (Link(r=1), 70),
        (Link(M=3, N=5, T=1, L=3), 5),
        (Link(M=4, N=4, T=4, max_nodes=3000), 15),
        (Link(L=3, max_nodes=30_000), 14),
    ],
    ids=str,
)
def test_the_link_in_both_builds(monkeypatch, link, snr_db):
    _, point = code_and_point(link, snr_db, "importance")
    decoders = [parse_decoder(x).rules(link, snr_db) for x in (ALL_DECODERS[0], "list", "dfe")]
    rules = rule_table(decoders)
    results = []
    for build in (kernels, portable):
        monkeypatch.setattr("simulate.engine.point.kernels", build)
        frames = point.frames(0).part(0, 200)
        loop = point.loop(frames)
        results.append([*frames, *loop.decode(rules), *loop.trace(np.ones(1), np.arange(3.0), 99)])
        probes = point.probe_loop(point.probes(0, decoders).part(0, 30))
        results[-1] += [probes.decode(rules), *probes.trace(np.ones(1), np.arange(3.0), 99)]
    for fast, plain in zip(*results, strict=True):
        np.testing.assert_array_equal(fast, plain)


@pytest.mark.parametrize(
    "link",
    [
        Link(code="vblast", M=5, N=4, modulation="16qam", L=2, channel="short-term"),
        Link(code="golden", fading="rician:k=2,rx=0.5"),
        Link(T=2, blocks=2, fading="rician:tx=0.3"),
    ],
    ids=str,
)
def test_qam_and_other_laws_in_both_builds(monkeypatch, link):
    specs = ["ml", "zf", "mmse", "sic", "kbest", "sic:reduction=lll"] * link.is_qam + [
        "guarded:guard=2"
    ]
    rules = rule_table([parse_decoder(spec).rules(link, 25) for spec in specs])
    point, results = (
        (
            qam_point(link, 25, "importance")
            if link.is_qam
            else code_and_point(link, 25, "importance")[1]
        ),
        [],
    )
    for build in (kernels, portable):
        for name in ("QamLoop", "FrameLoop", "Fader", "residuals", "stacked_information"):
            monkeypatch.setattr(kernels, name, getattr(build, name))
        frames = point.frames(0)
        results.append([*frames, *point.loop(frames.part(0, 300)).decode(rules)])
    for fast, plain in zip(*results, strict=True):
        np.testing.assert_array_equal(fast, plain)


@pytest.mark.parametrize("size", [1, 7, 9, 19, 33])
def test_searches_in_both_builds(size):
    basis, targets = np.random.default_rng(size).standard_normal((2, size, size))
    fast, plain = (build.Lattice(basis, 0.99) for build in (kernels, portable))
    np.testing.assert_array_equal(fast.vectors, plain.vectors)
    np.testing.assert_equal(fast.closest(targets, 10**9), plain.closest(targets, 10**9))
    fast, plain = (x.closest_points(basis, targets[0], 0.99, 10**9) for x in (kernels, portable))
    np.testing.assert_equal(fast, plain)


def test_make_sanitize_tests_its_own_build():
    assert ("sanitized" in kernels.__file__) == (os.environ.get("DMTKIT_SANITIZE") == "1")
