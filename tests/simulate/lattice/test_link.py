"""The compiled link against the numpy one, and against the model's identities."""

import random

import numpy as np
import numpy_link
import pytest
from helpers import SEED, code_and_point, mostly_long
from scipy.linalg import block_diag

from simulate.engine.point import rule_table
from simulate.link import Link
from simulate.study.decoders import parse_decoder

PAPERS = ["timeout", "guarded:guard=4,limit=300", "list", "sphere", "dfe", "coherent"]
OTHERS = [
    *("timeout:b=0.2,limit=20", "timeout:limit=theorem", "timeout:limit=mean", "timeout:limit=1"),
    *("guarded:guard=1,growth=0.5,limit=60", "list:gamma=0.2,exhaustive=true", "list:gamma=0"),
    *("sphere:margin=1.5", "timeout:margin=bias", "dfe", "coherent:b=1", "guarded:guard=auto"),
]
FANO = ["fano:limit=14", "fano:step=0.3,guard=3,limit=60", "fano:b=0.9,step=5,growth=0.2"]
VARIABLE = [
    "coherent:zeta=1.5,0.5",
    "timeout:zeta=4/3+1/3,phi=0.5,limit=12",
    "fano:zeta=1,1,guard=2",
]


def both_links(link, snr_db, sampler, specs, count, single):
    """frames x decoders x (wrong, rounds, nodes), from the kernel and from numpy."""
    code, point = code_and_point(link, snr_db, sampler)
    decoders, frames = [parse_decoder(spec) for spec in specs], point.frames(0).part(0, count)
    rules = rule_table([decoder.rules(link, snr_db) for decoder in decoders])
    outcome, nodes = point.loop(frames, single=single).decode(rules)
    expected, rng = [], random.Random(SEED)
    for uniform, channel, noise, _ in zip(*frames, strict=True):
        message = rng.randrange(code.messages)
        dither = code.fold(code.codeword(message) - uniform @ code.shaping)
        answers = numpy_link.send(link, snr_db, code, decoders, message, dither, channel, noise)
        expected.append([(found != message, rounds, spent) for found, rounds, spent in answers])
    return np.stack([outcome["wrong"], outcome["rounds"], nodes.sum(axis=2)], 2), np.array(expected)


@pytest.mark.parametrize(
    ("link", "snr_db", "specs", "count"),
    mostly_long(
        [
            (Link(), 16, PAPERS, 25),
            (Link(T=1, rate=7.5), 16, OTHERS, 60),
            (Link(T=1, reduction="none", channel="short-term"), 17, OTHERS, 60),
            (Link(M=2, N=1, L=3, T=1, r=0.5, channel="short-term"), 12, OTHERS, 50),
            (Link(M=1, N=3, L=1, T=5, rate=3), 5, PAPERS, 60),
            (
                Link(M=1, N=2, T=4, blocks=2, rate=5, channel="short-term", fading="rician"),
                8,
                PAPERS,
                30,
            ),
            (Link(N=1, T=2, blocks=2, rate=3, fading="rayleigh:tx=0.6"), 10, PAPERS, 30),
            (
                Link(T=2, L=3, blocks=2, rate=5, combining="chase", channel="short-term"),
                6,
                PAPERS,
                30,
            ),
            (Link(T=1, rate=6), 16, FANO + VARIABLE, 50),
            (
                Link(T=2, N=3, blocks=2, reduction="none", channel="short-term"),
                14,
                FANO + VARIABLE,
                20,
            ),
            # So few messages that a wrong lattice point is often the right message.
            (Link(M=1, N=1, L=2, T=1, rate=1), 1, PAPERS, 150),
            (Link(T=1, rate=6), 10, OTHERS + FANO + VARIABLE, 15),
            (Link(T=[1, 2], rate=8, round_power=[0.5, 3]), 17, PAPERS + FANO, 25),
            (Link(M=1, T=[4, 2, 2], blocks=2, rate=6, channel="short-term"), 10, PAPERS, 25),
            (Link(T=1, rate=6, combining="chase", round_power=[1, 0.5, 4]), 10, PAPERS, 40),
            (Link(T=[2, 1], rate=6, round_power=[1, 2]), 13, [*VARIABLE, *OTHERS[:2], "paper"], 25),
        ],
        quick=(0, 7, 11, 12),
    ),
    ids=str,
)
def test_same_decision_rounds_and_nodes(link, snr_db, specs, count):
    sampler = "importance" if link.has_sampler else "plain"
    compiled, expected = both_links(link, snr_db, sampler, specs, count, single=False)
    np.testing.assert_array_equal(compiled, expected)
    assert 0 < expected[..., 0].mean() < 1


@pytest.mark.parametrize(
    ("link", "snr_db"), mostly_long([(Link(), 20), (Link(), 80), (Link(r=1), 80)]), ids=str
)
def test_the_fast_path_agrees_with_double_precision(link, snr_db):
    compiled, expected = both_links(link, snr_db, "importance", PAPERS, 20, single=True)
    exact = [PAPERS.index("list"), PAPERS.index("sphere")]
    np.testing.assert_array_equal(compiled[:, exact, :2], expected[:, exact, :2])
    # About one frame in a thousand meets a tie in LLL and ends at another reduced basis.
    assert (compiled != expected).any(axis=(1, 2)).sum() <= 1


@pytest.mark.parametrize("channel", ["long-term", "short-term"])
def test_the_feedback_filter(channel):
    link = Link(M=3, N=2, L=3, T=2, channel=channel)
    _, point = code_and_point(link, 15, lattice="cubic")
    frames = point.frames(0)
    H_all = numpy_link.real_channel(link, 15, frames.channel[0])
    each = [np.linalg.det(np.eye(3) + 10**1.5 / 3 * H.conj().T @ H).real for H in frames.channel[0]]
    for l in (1, 2, 3):
        B = block_diag(*np.repeat(point.loop(frames).front_end(0, l)[1], link.T, axis=0))
        H = H_all[: 8 * l]
        np.testing.assert_allclose(B.T @ B, np.eye(36) + H.T @ H, atol=1e-10)
        product = each[0] ** l if channel == "long-term" else np.prod(each[:l])
        assert np.linalg.det(B.T @ B) == pytest.approx(product ** (2 * link.T))


@pytest.mark.parametrize("lattice", ["loeliger", "leech"])
def test_power_is_MT_a_round_and_the_noise_is_white(lattice):
    _, point = code_and_point(Link(), 12, lattice=lattice)
    loops = [point.loop(point.frames(batch)) for batch in range(6)]
    views = [loop.front_end(frame, 1) for loop in loops for frame in range(1000)]
    x, e = (np.array([view[part] for view in views]) for part in (0, 2))
    power = np.square(x).reshape(-1, 2, 12).sum(axis=2)
    # The scale is known to 0.1%, and a random lattice's cell is round to about 1%.
    allowed = 4.5 * power.std() / np.sqrt(len(x)) + 0.06
    assert np.abs(power.mean(axis=0) - 6).max() < allowed < 0.2
    deviation = np.abs(e.T @ e / len(e) - np.eye(24) / 2) / (1 + np.eye(24)) ** 0.5
    assert deviation.max() < 5 * 0.5 / np.sqrt(len(e)) + 0.01 < 0.05


def test_a_search_out_of_nodes_is_an_overflow():
    link = Link(max_nodes=30)
    _, point = code_and_point(link, 10)
    rules = rule_table([parse_decoder(spec).rules(link, 10) for spec in ("coherent", "sphere")])
    outcome, nodes = point.loop(point.frames(0)).decode(rules)
    assert nodes.max() == 30
    assert outcome["overflow"].any(axis=0).all()
    assert outcome["wrong"][outcome["overflow"] == 1].all()


@pytest.mark.parametrize(
    "link",
    [
        Link(T=2, rate=5, pilots=2),
        Link(T=2, L=3, blocks=2, rate=5, combining="chase", channel="markov:rho=0.7", pilots=3),
        Link(T=[1, 2], round_power=[2, 0.5], rate=6, pilots=2),
    ],
    ids=str,
)
def test_with_pilots_it_is_the_numpy_link_frame_by_frame(link):
    code, point = code_and_point(link, 11, "importance" if link.has_sampler else "plain")
    decoders, rng = [parse_decoder(spec) for spec in PAPERS], random.Random(SEED)
    seen, true = (x.part(0, 30) for x in (point.frames(0), point.known.true_frames(0)))
    rules = rule_table([decoder.rules(link, 11) for decoder in decoders])
    outcome, nodes = point.loop(seen, single=False).decode(rules)
    snrs = 10**1.1 * numpy_link.rounds_of(link)[1].repeat(link.blocks)[:, None, None]
    estimates = seen.channel * (1 + snrs / (1 + link.pilots * snrs / 2)) ** 0.5
    for k, (uniform, channel, noise, _) in enumerate(zip(*true, strict=True)):
        message = rng.randrange(code.messages)
        sent = (message, code.fold(code.codeword(message) - uniform @ code.shaping), channel, noise)
        answers = numpy_link.send(link, 11, code, decoders, *sent, estimates[k])
        compiled = zip(outcome["wrong"][k], outcome["rounds"][k], nodes[k].sum(axis=1), strict=True)
        assert [(found != message, *rest) for found, *rest in answers] == list(compiled)
    assert 0 < outcome["wrong"].mean() < 1
