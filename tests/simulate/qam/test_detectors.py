"""Each compiled detector against a short numpy one, frame by frame."""

import itertools
from functools import partial

import numpy as np
import numpy_link
import numpy_qam
import pytest
from helpers import SEED, mostly_long, qam_point

import simulate
from dmtkit.fading import standard_channels
from simulate.engine.point import rule_table
from simulate.lattice.codes import cyclic
from simulate.link import Link
from simulate.qam.modulation import MODULATIONS
from simulate.study.decoders import parse_decoder

ORACLES = {name: getattr(numpy_qam, name) for name in ("ml", "zf", "mmse", "sic")}
ORACLES |= {f"kbest:k={k}": partial(numpy_qam.kbest, k=k) for k in (1, 5)}
REDUCED = {
    f"{x}:reduction=lll": partial(numpy_qam.with_reduction, name=x) for x in ("zf", "mmse", "sic")
}
# Without the ties of a complex structure, LLL has only one way to go.
GENERIC = standard_channels(np.random.default_rng(0), (6, 2, 2))


def centred(levels):
    return np.arange(levels) - (levels - 1) / 2


def systems(link, snr_db, count, sampler):
    point = qam_point(link, snr_db, sampler)
    frames = point.frames(0).part(0, count)
    rounds = range(1, link.L + 1)
    each = [
        [numpy_qam.system(link, snr_db, *own[:3], l) for l in rounds]
        for own in zip(*frames, strict=True)
    ]
    return point.loop(frames), frames.sent, each


@pytest.mark.parametrize(
    ("link", "snr_db", "specs"),
    mostly_long(
        [
            (Link(code="vblast", M=3, N=3), 6, ORACLES),
            (Link(code="vblast", modulation="64qam", N=3, L=2), 14, ORACLES),
            (
                Link(code="vblast", modulation="bpsk", M=5, N=3, L=2, channel="short-term"),
                0,
                ORACLES,
            ),
            (Link(code="golden", blocks=2, fading="rician:k=1,tx=0.5"), 8, ORACLES),
            (Link(code="alamouti", modulation="16qam", N=1), 12, ORACLES),
            (Link(code="vblast", modulation="16qam"), 110, ORACLES),
            (Link(code=GENERIC, modulation="16qam"), 14, ORACLES | REDUCED),
            # Fewer equations than symbols.
            (Link(code="vblast", M=3, N=1, modulation="16qam"), 40, ["mmse", "sic", "ml"]),
            (Link(code="vblast", M=4, N=3, L=2), 8, ["ml", "mmse", "sic"]),
            (
                Link(code="golden", L=2, combining="ir", channel="short-term"),
                8,
                ["ml", "mmse", "sic"],
            ),
            (
                Link(code="perfect", M=3, N=3, T=[2, 1], combining="ir", round_power=[1, 2]),
                4,
                ["mmse", "sic"],
            ),
            (Link(code="vblast", modulation="16qam", round_power=[0.5, 3]), 9, ORACLES),
        ],
        quick=(1, 3, 6, 7, 10),
    ),
    ids=lambda x: str(x)[:50] if isinstance(x, Link) else "",
)
def test_same_symbols_in_every_round(link, snr_db, specs):
    loop, sent, each = systems(link, snr_db, 40, "importance" if link.has_sampler else "plain")
    levels, width = link.layout.modulation
    for spec in specs:
        found = loop.answers(rule_table([parse_decoder(spec).rules(link, snr_db)]))
        oracle = (ORACLES | REDUCED)[spec]
        expected = [[oracle(A, y, centred(levels), width) for A, y in own] for own in each]
        np.testing.assert_array_equal(centred(levels)[found], expected, spec)
    assert 0 < (found[:, -1] != sent).any(axis=1).mean() < 1


def test_the_crc_and_the_gray_labels():
    link = Link(code="vblast", modulation="64qam", L=3, channel="short-term")
    loop, sent, _ = systems(link, 10, 300, "plain")
    rules = rule_table([parse_decoder("mmse").rules(link, 10)])
    found, outcome = loop.answers(rules), loop.decode(rules)[0][:, 0]
    right = (found == sent[:, None]).all(axis=2)
    rounds = np.where(right.any(axis=1), right.argmax(axis=1) + 1, 3)
    last = found[np.arange(300), rounds - 1]
    gray = np.array([0b000, 0b001, 0b011, 0b010, 0b110, 0b111, 0b101, 0b100])
    np.testing.assert_array_equal(outcome["rounds"], rounds)
    np.testing.assert_array_equal(outcome["bits"], np.bitwise_count(gray[last] ^ gray[sent]).sum(1))
    np.testing.assert_array_equal(
        outcome["symbols"], (last != sent).reshape(-1, 2, 2).any(2).sum(1)
    )
    assert set(rounds) == {1, 2, 3}


def test_the_time_out_and_the_guard_keep_their_own_ack_rule():
    link, levels = Link(code=GENERIC, modulation="16qam", L=2), centred(4)
    loop, sent, each = systems(link, 12, 150, "plain")
    rules = [parse_decoder(x).rules(link, 12) for x in ("timeout:limit=7", "guarded:guard=3")]
    outcomes, nodes = loop.decode(rule_table(rules))
    for frame, (column, (limit, guard)) in itertools.product(
        range(150), enumerate([(7, None), (5000, 3)])
    ):
        z, spent = None, [0, 0]
        for l, options in enumerate([(limit, guard), ()]):
            if z is None and (l or loop.information[frame, 0] >= link.rate):
                R, target, back = numpy_qam.reduced(*each[frame][l], levels, True)
                (z, spent[l]), rounds = numpy_link.stack_search(R, target, 0.6, *options), l + 1
        wrong = (back(np.array(z)) != levels[sent[frame]]).any()
        found = outcomes[frame, column]
        assert (found["rounds"], found["wrong"], *nodes[frame, column]) == (rounds, wrong, *spent)
    assert (outcomes["wrong"] & (outcomes["rounds"] == 1)).any()


@pytest.mark.parametrize(("M", "least"), [(2, 1 / 5), (3, 1 / 1225), (4, 1 / 1125)])
def test_perfect_codes_are_unitary_and_their_determinant_does_not_vanish(M, least):
    matrices = cyclic.perfect(M)
    rows = matrices.reshape(len(matrices), -1).view(float)
    np.testing.assert_allclose(rows @ rows.T, np.eye(2 * M * M), atol=1e-12)
    rng = np.random.default_rng(SEED)
    steps = rng.integers(-2, 3, (20_000, len(rows))) * (rng.random((20_000, len(rows))) < 0.2)
    squares = np.abs(np.linalg.det(np.tensordot(steps[steps.any(axis=1)], matrices, 1))) ** 2
    np.testing.assert_allclose(squares / least, np.rint(squares / least), atol=1e-5)
    assert squares.min() > 0.99 * least


@pytest.mark.parametrize("code", ["vblast", "alamouti", "golden", "perfect", GENERIC[:5]], ids=str)
@pytest.mark.parametrize("modulation", ["bpsk", "1024qam"])
def test_a_column_has_mean_energy_M(code, modulation):
    layout = Link(code=code, modulation=modulation).layout
    variance = np.mean(centred(layout.modulation.levels) ** 2)
    assert variance * np.square(np.abs(layout.basis)).sum(axis=(0, 1)).mean() == pytest.approx(2)


def vectors(modulation, shape, N, M, variance):
    rng, own = np.random.default_rng(SEED), MODULATIONS[modulation]
    x = own.spacing * centred(own.levels)[rng.integers(own.levels, size=(*shape, M, own.width))]
    x, H = x @ np.array([1, 1j])[: own.width], standard_channels(rng, (*shape, N, M))
    noise = np.sqrt(variance) * standard_channels(rng, (*shape, N))
    return x, H, np.einsum("...nm,...m->...n", H, x) + noise


@pytest.mark.parametrize(
    ("modulation", "N", "M"), [("16qam", 3, 2), ("bpsk", 3, 4), ("qpsk", 2, 3)]
)
def test_detect_against_numpy(modulation, N, M):
    own, (x, H, y) = MODULATIONS[modulation], vectors(modulation, (5, 14), N, M, 0.5)
    units = np.array([1, 1j])[: own.width]
    for spec in ORACLES if M * own.width <= 2 * N else ("ml", "mmse", "sic"):
        found = simulate.detect(
            y, H, modulation=modulation, decoder=spec, noise_variance=0.5, workers=2
        )
        for at in np.ndindex(5, 14):
            A, seen = np.kron(H[at], units) * own.spacing / 0.5**0.5, y[at] / 0.5**0.5
            real = np.vstack([A.real, A.imag]), np.append(seen.real, seen.imag)
            expected = ORACLES[spec](*real, centred(own.levels), own.width)
            np.testing.assert_allclose(found[at], own.spacing * expected.reshape(M, -1) @ units)
    assert 0 < (np.abs(found - x) > 1e-9).mean() < 1
    # The noise's variance changes only the speed of the exact search.
    exact = [simulate.detect(y, H, modulation=modulation, noise_variance=v) for v in (None, 0, 9)]
    assert (exact[0] == exact[1]).all() and (exact[0] == exact[2]).all()


def test_detect_broadcasts_and_labels():
    x, H, _ = vectors("64qam", (300,), 4, 3, 0)
    y, options = x @ H[0].T, {"modulation": "64qam"}
    np.testing.assert_allclose(simulate.detect(y, H[0], **options), x)
    np.testing.assert_allclose(simulate.detect(1e-9 * y, 1e-9 * H[0], **options), x)
    bits, indices = (simulate.detect(y, H[0], output=z, **options) for z in ("bits", "indices"))
    np.testing.assert_array_equal(bits.reshape(300, 3, 6) @ 2 ** np.arange(6)[::-1], indices)
    adjacent = np.isclose(np.abs(x[:, :1] - x[:, 0]), MODULATIONS["64qam"].spacing)
    assert (np.bitwise_count(indices[:, :1] ^ indices[:, 0])[adjacent] == 1).all()
    assert simulate.detect(y[:0], H[0], output="bits", **options).shape == (0, 18)
    assert simulate.detect(y[0], 0 * H[:7], decoder="zf").shape == (7, 3)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"y": np.ones((5, 3))}, r"y has shape \(5, 3\), H \(5, 2, 3\)"),
        ({"y": np.ones((5, 1))}, r"y has shape \(5, 1\)"),
        ({"y": np.ones((4, 2))}, "broadcast"),
        ({"y": [1, np.nan]}, r"y holds \(nan\+0j\) at \(1,\)"),
        ({"H": np.ones(2)}, "must be ... x N x M"),
        ({"H": "text"}, "complex numbers"),
        ({"decoder": "zf"}, "use ml or mmse"),
        ({"decoder": "sic"}, "needs noise_variance"),
        ({"decoder": "timeout"}, "detect takes ml"),
        ({"noise_variance": -1}, "not negative"),
        ({"modulation": "32psk"}, "unknown modulation"),
    ],
)
def test_detect_refuses(change, cause):
    with pytest.raises(simulate.InputError, match=cause):
        simulate.detect(**{"y": np.ones((5, 2)), "H": np.ones((5, 2, 3))} | change)


def test_a_search_past_its_budget_gives_no_guess():
    _, H, y = vectors("256qam", (3,), 8, 8, 3)
    with pytest.raises(simulate.NodeBudgetError, match=r"vector at \(0,\)"):
        simulate.detect(y, H, modulation="256qam", max_nodes=17)
