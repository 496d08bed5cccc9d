"""Errors on strong channels: the worst vectors, the aims at them, and the probes of round L."""

from pathlib import Path

import numpy as np
import pytest
from helpers import SEED, assert_near, assert_rate, code_and_point, frames, mostly_long, rules_of
from scipy import special

import simulate
from simulate.fading.frame_channel import channel_of
from simulate.fading.front_end import gain_at
from simulate.fading.rivals import TILTS, Rivals
from simulate.fading.signalling import as_complex
from simulate.lattice.sampler import probe_aims, probes, random_rivals
from simulate.lattice.sampler._klein import klein
from simulate.lattice.sampler.neighbours import Neighbours
from simulate.lattice.sampler.proposal import FrameProposal, frame_proposal
from simulate.lattice.sampler.rivals import RivalTable
from simulate.lattice.sampler.signalling import signalling_of
from simulate.lattice.sampler.worst_vectors import LatticeCode, log_bounds, worst_vectors
from simulate.link import Link

SHORT = {"T": 2, "L": 1, "rate": 4, "lattice": Path(__file__).with_name("lattice8.txt")}
LINKS = [
    Link(T=1, rate=6),
    Link(T=2, L=1, rate=4, blocks=2, fading="rician:k=2,rx=0.5"),
    Link(M=1, T=2, L=3, rate=5, combining="chase", channel="short-term", fading="rayleigh:rx=0.6"),
    Link(N=3, T=1, L=2, rate=6, combining="chase"),
    Link(M=3, T=1, L=1, rate=4),  # whose rows are no whole number of vector registers
]


def other_messages(code, squared_radius):
    listed = simulate.points_within(code.generator, np.zeros(8), squared_radius)
    coordinates = listed @ np.linalg.inv(code.shaping)
    return listed[np.abs(coordinates - np.rint(coordinates)).max(axis=1) > 1e-6]


def code_of(link, snr_db, sampler="importance"):
    point = code_and_point(link, snr_db, sampler)[1]
    return LatticeCode.of(link, snr_db, point.shaping, point.generator), point


@pytest.mark.parametrize(
    ("snr_db", "fer", "error"),
    mostly_long([(50, 1.12e-13, 2.7e-15), (30, 1.49e-6, 2.1e-8), (16, 1.4e-2, 2.5e-4)]),
)
def test_a_short_code_against_an_independent_sampler(snr_db, fer, error):
    results = simulate.sweep(snr_db=snr_db, decoders="sphere", precision=0.06, seed=SEED, **SHORT)
    assert results.trusted
    assert_rate(results, "fer", fer, error)


def pairwise_error(link, gain, vector, signals, rng):
    """P(the receiver prefers this vector to the origin), for these signals x of the cell.

    Given S = gain |H C|^2 it is Q((S + |c|^2 + 2 <x, c>) / sqrt(2 S)). S is drawn tilted by
    exp(-S / 4).
    """
    matrix = signalling_of(link).signals(vector, 1)[0]
    gains = gain * np.linalg.svd(matrix, compute_uv=False) ** 2
    S = rng.gamma(link.N, size=(len(signals), link.M)) @ (gains / (1 + gains / 4))
    tails = special.ndtr(-(S + vector @ vector + 2 * signals @ vector) / np.sqrt(2 * S))
    return np.mean(np.exp(S / 4) * tails) / np.prod(1 + gains / 4) ** link.N


@pytest.mark.long
def test_at_70_db_the_errors_are_the_sum_over_all_pairs():
    """No two vectors fail on one channel there. The independent sampler gives 1.56e-21 +- 3%,
    which is that sum without the long vectors."""
    link, gain, rng = Link(T=2, L=1, rate=4), 5e6, np.random.default_rng(SEED)
    code = simulate.NestedCode(
        simulate.shaping_lattice(simulate.read_lattice(SHORT["lattice"])), 256
    )
    signals = code.fold(rng.random((20_000, 8)) @ code.shaping)
    vectors = other_messages(code, 30)
    vectors = vectors[np.argsort(-log_bounds(link, 1, gain, vectors))[:1000]]
    terms = np.array([pairwise_error(link, gain, vector, signals, rng) for vector in vectors])
    results = simulate.sweep(snr_db=70, decoders="sphere", seed=SEED, **SHORT, **frames(60_000))
    assert_rate(results, "fer", terms.sum(), 0.02 * terms.sum(), differs_from=2)
    assert_near(terms[np.square(vectors).sum(axis=1) < 20].sum(), 3e-23, 1.56e-21, 5e-23)


@pytest.mark.long
def test_the_search_finds_the_worst_vectors_of_a_full_list():
    link, gain = Link(T=2, L=1, rate=4), 1e5
    code, point = code_of(link, 50)
    listed = other_messages(point, 20)
    whole = np.exp(log_bounds(link, 1, gain, listed)).sum() / 2  # c and -c count once
    found = np.exp(worst_vectors(code, 1, gain, 64)[1]).sum()
    assert found == pytest.approx(whole, rel=0.02)


@pytest.mark.parametrize("link", LINKS, ids=str)
def test_the_bound_by_determinants_is_that_of_the_tilt(link):
    vectors = np.random.default_rng(SEED).normal(size=(50, link.dimension))
    tilted = Rivals(signalling_of(link), link.law, link.L, vectors).log_mean(300 / 4)
    unfaded = log_bounds(link, link.L, 1e-300, vectors)
    np.testing.assert_allclose(log_bounds(link, link.L, 300, vectors) - unfaded, tilted, rtol=1e-7)


@pytest.mark.parametrize("link", LINKS, ids=str)
def test_the_kernels_density_is_the_sum_over_the_likeliest_rivals(link):
    code, rng = code_of(link, 20)[0], np.random.default_rng(SEED)
    table, signalling, gain = (
        RivalTable(code, 20, link.L, 1),
        signalling_of(link),
        gain_at(link, 20),
    )
    channel = channel_of(link).draw(20, rng)
    noise = rng.normal(0, 0.5**0.5, (20, link.L, link.T, 2 * link.N))
    picked = table.aim(rng, channel, noise)
    density, counts = table.density(channel, noise, picked)
    for k in range(20):
        each = np.broadcast_to(channel[k], (len(table.vectors), *channel.shape[1:]))
        signals = gain**0.5 * signalling.received(each, table.vectors, link.L)
        distances = np.square(np.abs(signals)).sum(axis=(1, 2, 3))[:, None]
        overlaps = (signals.conj() * as_complex(noise[k])).real.sum(axis=(1, 2, 3))[:, None]
        terms = np.exp(table.log_shares - TILTS * distances) * np.cosh(2 * TILTS * overlaps)
        likeliest = np.argsort(0.17 * distances[:, 0] - table.log_shares[:, 0])[:16]
        assert density[k] == pytest.approx(terms[likeliest].sum(), rel=1e-6, abs=1e-9)
        assert counts[k] == (picked[k] in likeliest)


@pytest.mark.parametrize("link", mostly_long(LINKS, quick=(2,)), ids=str)
def test_frames_that_aim_at_rivals_count_errors_as_plain_ones_do(link):
    (code, point), rng = code_of(link, 13, "plain"), np.random.default_rng(SEED)
    tables = [(0.6 / link.L, RivalTable(code, 13, l, 1)) for l in range(1, link.L + 1)]
    proposal = FrameProposal(frame_proposal(code, 13, with_tables=False).base, tables)
    rules, plain, weighted = rules_of(point, "timeout"), [], []
    for batch in range(30):
        drawn = point.frames(batch)
        plain.append(point.loop(drawn).decode(rules)[0]["wrong"][:, 0])
        drawn = point.frames(100 + batch)
        weight = proposal.apply(rng, drawn.channel, drawn.noise)
        weighted.append(weight * point.loop(drawn).decode(rules)[0]["wrong"][:, 0])
        assert weight.max() < 10 or link.fading.name != "rayleigh" or link.fading.rx
    means = [(np.mean(x), np.std(x) / np.sqrt(np.size(x))) for x in (weighted, plain)]
    assert_near(*means[0], *means[1])


def test_the_density_of_the_aim_at_neighbours_is_the_sum_over_them():
    link = Link(T=2, N=3, blocks=2, fading="rician:k=5", channel="short-term")
    (code, point), gain = code_of(link, 9, "plain"), 10**0.9 / 2
    near, frames = Neighbours(link, 9, code.matrix("generator")), point.frames(0).part(0, 10)
    found, vectors = near.log_ratio(frames.channel, frames.noise), near._steps.vectors
    for channel, noise, log_ratio in zip(frames.channel, frames.noise, found, strict=True):
        each = np.broadcast_to(channel, (len(vectors), *channel.shape))
        signals = gain**0.5 * signalling_of(link).received(each, vectors, link.L)
        distances = np.square(np.abs(signals)).sum(axis=(1, 2, 3))
        overlaps = (signals.conj() * as_complex(noise)).real.sum(axis=(1, 2, 3))
        terms = special.softmax(-0.175 * distances) * np.exp(-distances / 4) * np.cosh(overlaps)
        assert log_ratio == pytest.approx(np.log(terms.sum()), abs=1e-9)


def test_kleins_sampler_gives_each_vector_with_the_probability_that_it_says():
    factor = np.array([[2.0, 0.7, -0.4], [0, 1.1, 0.3], [0, 0, 0.4]])  # narrow and wide levels
    z, logs = klein(factor, 1.5, 100_000, SEED)
    _, first, counts = np.unique(z, axis=0, return_index=True, return_counts=True)
    expected = len(z) * np.exp(logs[first])
    common = expected > 30
    statistic = (np.square(counts - expected) / expected)[common].sum()
    assert common.sum() > 40
    assert special.chdtrc(common.sum(), statistic) > 1e-5
    assert (
        special.chdtrc(common.sum(), (np.square(counts - 1.1 * expected) / expected).sum()) < 1e-5
    )


@pytest.mark.parametrize("large", mostly_long([False, True]), ids=["table", "random rivals"])
def test_probes_of_round_L_agree_with_counted_errors_and_overflows(large, monkeypatch):
    """The aims of a large link are tried on a small one, where frames can count."""
    link, snr_db, margin = Link(T=2, rate=6, max_nodes=40), 13.0, 1.0
    (code, point), rng = code_of(link, snr_db, "plain"), np.random.default_rng(SEED)
    monkeypatch.setattr(probe_aims, "probed_margin", lambda *_: margin * large)
    monkeypatch.setattr(probe_aims, "_RIVAL_LEVEL", 0.5)
    monkeypatch.setattr(probe_aims, "_OVERFLOW_LEVEL", 0.5)
    monkeypatch.setattr(probe_aims, "_RIVAL_PROBES", 0.65)  # overflows are common here
    monkeypatch.setattr(random_rivals, "_CANDIDATES", 50)
    monkeypatch.setattr(random_rivals, "_LISTED", 20)  # which leaves most errors to Klein
    monkeypatch.setattr(type(link.family), "is_large", large)
    monkeypatch.setattr(
        probe_aims, "rival_table", lambda *x: None if large else RivalTable(*x[:3], 2)
    )
    aim = probes.ProbeAim(code, snr_db, [(None,)], last_round=True)
    rules, counted, probed = rules_of(point, "coherent"), [], []
    for batch in range(40):
        loop = point.loop(point.frames(batch))
        outcome = loop.decode(rules)[0][:, 0]
        counted.append(outcome[loop.information[:, 1] >= 6 + margin * large])
    for _ in range(100):  # the probes of one draw may depend on each other
        drawn = aim.draw(50, rng)
        probed.append(np.mean(point.probe_loop(drawn).decode(rules)[:, 0] * drawn.weight))
    outcomes = np.concatenate(counted)
    assert 0.1 < outcomes["overflow"].sum() / outcomes["wrong"].sum() < 0.8
    rate = outcomes["wrong"].sum() / 40_000
    error = np.std(probed) / np.sqrt(np.size(probed))
    assert_near(np.mean(probed), error, rate, np.sqrt(rate / 40_000))


@pytest.mark.long
def test_a_lattice_with_singular_vectors_has_its_lower_slope():
    """The cubic lattice has vectors of rank 1, so its diversity is N and not MN."""
    link = {"lattice": "cubic", "decoders": "coherent", "snr_db": [40, 60], "seed": SEED}
    row = simulate.compare_results(simulate.sweep(**link, precision=0.1)).squeeze("decoder")
    assert abs(row.slope - 2) < 0.2 > 3 * (row.slope_high - row.slope) / 1.96


@pytest.mark.long
def test_errors_on_strong_channels_are_seen_by_short_runs():
    """With T = 1 most errors need a rare alignment. Five million frames with no aim at rivals
    give 3.2e-9 +- 0.6e-9, and 20,000 such frames typically half of that."""
    runs = [
        simulate.sweep(T=1, snr_db=40, decoders="coherent", seed=8 * SEED + k, **frames(5000))
        for k in range(8)
    ]
    values = np.array([run.fer.item() for run in runs])
    assert all(run.trusted and run.fer_high < 1.6 * run.fer for run in runs)
    assert values.max() < 1.6 * values.min()
    assert_near(values.mean(), values.std() / 8**0.5, 3.2e-9, 0.6e-9, differs_from=2.5)


@pytest.mark.long
def test_a_large_lattice_with_structure_is_not_left_to_random_rivals():
    link = {"M": 4, "N": 4, "rate": 16, "lattice": "cubic", "snr_db": 20, "decoders": "coherent"}
    plain, weighted = (
        simulate.sweep(sampler=sampler, seed=SEED, **link, **frames(count))
        for sampler, count in (("plain", 100_000), ("importance", 8000))
    )
    assert weighted.probes > 0
    # One seed in four meets a heavy weight and is flagged. None may be low, as random rivals are.
    assert weighted.fer > plain.fer / 2
    if weighted.trusted:
        assert_rate(
            weighted, "fer", plain.fer.item(), plain.fer_standard_error.item(), differs_from=3
        )
