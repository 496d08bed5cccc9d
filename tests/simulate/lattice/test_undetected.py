"""Probes against counted errors and another implementation, and the guard that sets itself."""

import numpy as np
import pytest
from helpers import SEED, SHARED, code_and_point, frames, mostly_long

import simulate
from simulate.engine.batch import Batch, ProbeBatch, run_batch
from simulate.engine.point import rule_table
from simulate.lattice.trust import LatticeReader
from simulate.link import Link
from simulate.study.decoders import parse_decoder

LATTICE = SHARED / "reference/lattice24.txt"


@pytest.mark.parametrize(
    ("options", "snr_db", "rate", "value", "relative_error"),
    mostly_long(
        [
            ("guard=7", 24, 8, 7.10e-5, 0.046),
            ("guard=12", 48, 16, 1.58e-9, 0.037),
            ("guard=20", 48, 16, 2.50e-13, 0.052),
            ("guard=30", 48, 16, 5.3e-18, 0.09),
            ("growth=0.9,limit=3000", 30, None, 2.39e-6, 0.046),
            ("growth=0.9,limit=3000", 40, None, 9.39e-9, 0.044),
            ("growth=0.9,limit=3000", 50, None, 4.9e-11, 0.13),
        ]
    ),
)
def test_reference_values(options, snr_db, rate, value, relative_error):
    """The reference allows 30% for another reduced basis and another nesting."""
    point = simulate.sweep(
        snr_db=snr_db,
        decoders=f"guarded:{options}",
        lattice=LATTICE if LATTICE.exists() else None,
        precision=0.15,
        min_frames=4000,
        seed=SEED,
        **({"rate": rate} if rate else {"r": 1}),
    ).squeeze()
    error = np.hypot(point.undetected_standard_error / point.undetected, relative_error)
    assert point.undetected_trusted
    assert abs(np.log(point.undetected / value)) < np.log(1.3) + 4 * error < np.log(3)


@pytest.mark.parametrize(
    ("link", "snr_db"),
    mostly_long(
        [
            (Link(T=1, L=3, rate=9), 14),
            (Link(M=1, N=2, T=2, L=3, rate=6, channel="short-term"), 9),
            (Link(M=2, N=1, T=1, L=3, rate=4, channel="short-term", reduction="none"), 11),
            (Link(T=1, L=3, rate=7, channel="short-term", combining="chase"), 11),
            (Link(M=1, T=2, L=3, rate=5, blocks=2, combining="chase", fading="rician"), 11),
        ]
    ),
    ids=str,
)
def test_probes_agree_with_counted_errors_in_each_round(link, snr_db):
    specs = ["timeout:limit=16", "guarded:guard=1.5,limit=200", "list:gamma=0.02", "dfe:margin=1"]
    decoders = [parse_decoder(spec).rules(link, snr_db) for spec in specs]
    _, point = code_and_point(link, snr_db)
    table = rule_table(decoders)
    outcomes = np.concatenate([point.loop(point.frames(k)).decode(table)[0] for k in range(60)])
    for d, rules in enumerate(decoders):
        drawn = [point.probes(k, [rules], 1000) for k in range(8)]
        worth = np.concatenate(
            [point.probe_loop(x).decode(table[d : d + 1])[:, 0] * x.weight for x in drawn]
        )
        rounds = np.concatenate([x.aims["rounds"] for x in drawn])
        for l in (1, 2):
            counted = (outcomes["wrong"][:, d] == 1) & (outcomes["rounds"][:, d] == l)
            probed = worth * (rounds == l)
            # From the probes' mean, so that the error is right also where no error was counted.
            error = np.sqrt(probed.mean() / len(counted) + probed.var() / len(probed))
            assert abs(probed.mean() - counted.mean()) < 4.5 * error, (specs[d], l)
            if l == 2 and d == 0:
                assert abs(1.6 * probed.mean() - counted.mean()) > 4.5 * error


@pytest.mark.long
def test_intervals_of_1000_frames_cover_a_known_value_over_200_seeds():
    link, snr_db, spec = Link(M=1, N=1, T=2, rate=4), 30, "guarded:b=0.6,guard=3,limit=5000"
    options = {"M": 1, "N": 1, "T": 2, "rate": 4, "snr_db": snr_db, "decoders": spec}
    known = simulate.sweep(sampler="importance", seed=10**6, **options, **frames(150_000)).squeeze()
    assert known.undetected_standard_error < 0.02 * known.undetected
    rules = parse_decoder(spec).rules(link, snr_db)
    outage = [link.outage(snr_db, l) for l in (1, 2)]
    reader, found = LatticeReader(link, snr_db, "importance", outage, rules), []
    for seed in range(200 * SEED, 200 * SEED + 200):
        point = code_and_point(link, snr_db, "importance", seed=seed)[1]
        tally = run_batch(Batch(point, 0, {spec: rules}, {spec: 0}, 1000), "")[spec]
        for index in range(4):
            tally += run_batch(ProbeBatch(point, index, {spec: rules}, {spec: 0}, 250), "")[spec]
        found.append(reader.rates(tally.sums, 1000).undetected)

    def coverage(value):
        return np.mean([x.low <= value <= x.high for x in found if x.trusted])

    assert sum(x.trusted for x in found) > 100
    assert coverage(known.undetected.item()) >= 0.9 > coverage(known.undetected.item() / 1.5)


@pytest.mark.long
def test_a_margin_does_not_hide_its_undetected_errors():
    """Two million frames without probes give about 4e-6. Round L errs at only 1e-11."""
    specs = ["timeout:limit=60,margin=6", "timeout:limit=1"]
    link = {"r": 1, "snr_db": 30, "channel": "short-term", "seed": SEED}
    results = simulate.sweep(decoders=specs, **frames(4000), **link).isel(snr_db=0)
    assert results.fer[0] > 1e-7
    assert results.fer_high[0] > 2e-6
    assert results.undetected_high[1] == results.sum_probed[1].max() == 0


@pytest.mark.parametrize(
    "link",
    mostly_long(
        [
            {"snr_db": [12, 20, 30, 50]},
            {
                "snr_db": [10, 24],
                "M": 1,
                "N": 2,
                "L": 3,
                "T": 2,
                "rate": 6,
                "channel": "short-term",
            },
            {"snr_db": [20, 50], "r": 1},
            {"snr_db": [14, 40], "M": 2, "N": 1, "rate": 4},
            {"snr_db": [14, 30], "M": 1, "N": 2, "T": 1, "rate": 4},
        ],
        quick=(4,),
    ),
    ids=str,
)
def test_the_guard_that_sets_itself_stays_within_twice_the_coherent_error_rate(link):
    specs = ["guarded:guard=auto", "coherent", "timeout"]
    # With one receive antenna a few probes are very heavy, and it takes more to average them.
    count = 30_000 if link.get("N") == 1 else 8000
    results = simulate.sweep(decoders=specs, seed=SEED, **frames(count), **link)
    auto, coherent, timeout = (results.isel(decoder=k) for k in range(3))
    # They share their frames, so the undetected errors are all that parts them.
    assert (auto.undetected < coherent.fer + 3 * coherent.fer_standard_error).all()
    assert (auto.fer < 2 * coherent.fer + 3 * coherent.fer_standard_error).all()
    assert timeout.fer[-1] > 3 * coherent.fer[-1]
    assert (auto.guard_depth.diff("snr_db").sel(round=1) > 0).all()
    if len(link) == 1:
        reached = auto.throughput + 4 * auto.throughput_standard_error
        assert (reached.sel(snr_db=[20, 30]) > [5.6, 7.8]).all()
