"""PSK and the user's own points: brute force, exact rates, and all that a result can do."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import SEED, assert_near, assert_rate, assert_same_counts, frames
from scipy import integrate, io

import simulate
from dmtkit.fading import standard_channels
from simulate.qam.spellings import modulation_name

# Two rings, of unequal energy and with a mean that is not 0.
RINGS = np.append(
    np.exp(0.5j * np.pi * np.arange(4)), 2.5j ** np.ones(4) * np.exp(1.5j * np.arange(4))
)


def points_of(modulation):
    return np.asarray(modulation_name(modulation).values)


def vectors(points, M, N, variance, count=40):
    rng = np.random.default_rng(SEED)
    H, x = standard_channels(rng, (count, N, M)), rng.choice(points, (count, M))
    return (H @ x[..., None])[..., 0] + variance**0.5 * standard_channels(rng, (count, N)), H


def max_log(costs, words, Q):
    bits = (words[..., None] >> np.arange(Q)[::-1] & 1).reshape(len(words), -1)
    sides = [np.where(bits == b, costs[..., None], np.inf).min(axis=-2) for b in (0, 1)]
    return sides[1] - sides[0]


@pytest.mark.parametrize("name", ["8psk", "16psk"])
def test_neighbours_on_the_circle_differ_in_one_bit(name):
    labels = np.argsort(np.angle(points_of(name)))
    assert (np.bitwise_count(labels ^ np.roll(labels, 1)) == 1).all()
    assert points_of(name)[0] == 1


@pytest.mark.parametrize(
    ("modulation", "M", "N", "variance"),
    [("8psk", 3, 3, 0.2), ("16psk", 2, 1, 1e-3), (RINGS, 3, 4, 2), ([0, 1], 5, 2, 1e-8)],
    ids=["8psk", "16psk", "rings", "on-off"],
)
def test_ml_is_brute_force(modulation, M, N, variance):
    points = points_of(modulation)
    y, H = vectors(points, M, N, variance)
    words = np.array(list(itertools.product(range(len(points)), repeat=M)))
    costs = np.square(np.abs(y[..., None] - H @ points[words].T)).sum(axis=1) / variance
    expected = max_log(costs, words, len(points).bit_length() - 1)
    given = {"modulation": modulation, "noise_variance": variance, "output": "llr"}
    np.testing.assert_allclose(simulate.detect(y, H, **given), expected, rtol=1e-6, atol=1e-6)
    clipped = simulate.detect(y, H, decoder="ml:clip=3", **given)
    np.testing.assert_allclose(clipped, expected.clip(-3, 3), atol=1e-6)
    closest = words[costs.argmin(axis=1)]
    for output, answer in {
        "symbols": points[closest],
        "indices": closest,
        "bits": expected < 0,
    }.items():
        found = simulate.detect(1e-9 * y, 1e-9 * H, modulation=modulation, output=output)
        np.testing.assert_array_equal(found, answer)


@pytest.mark.parametrize("decoder", ["zf", "mmse"])
def test_linear_detectors_are_their_numpy_versions(decoder):
    (y, H), variance = vectors(RINGS, 3, 4, 0.7), 0.7
    ridge = variance / np.mean(np.abs(RINGS) ** 2) * (decoder == "mmse")
    inverse = np.linalg.inv(H.conj().swapaxes(1, 2) @ H + ridge * np.eye(3))
    spread = np.einsum("fkk->fk", inverse).real
    gain = 1 - ridge * spread
    estimate = np.einsum("fjk,fnk,fn->fj", inverse, H.conj(), y) / gain
    costs = np.abs(estimate[..., None] - RINGS) ** 2 * (gain / spread / variance)[..., None]
    given = {"modulation": RINGS, "noise_variance": variance, "decoder": decoder}
    expected = max_log(costs, np.arange(8)[:, None], 3).reshape(len(y), -1)
    np.testing.assert_allclose(simulate.detect(y, H, output="llr", **given), expected, rtol=1e-7)
    np.testing.assert_array_equal(simulate.detect(y, H, **given), RINGS[costs.argmin(axis=2)])


def psk_symbol_errors(count, snr, branches):
    """Craig's integral, for maximal-ratio combining of Rayleigh branches."""
    step = snr * np.sin(np.pi / count) ** 2
    density = lambda angle: (1 + step / np.sin(angle) ** 2) ** -branches / np.pi  # noqa: E731
    return integrate.quad(density, 0, np.pi - np.pi / count, epsabs=0)[0]


@pytest.mark.parametrize(
    ("link", "count", "snr", "branches"),
    [
        ({"code": "alamouti", "N": 2, "decoders": "ml"}, 8, 1e4 / 2, 4),
        ({"code": "vblast", "M": 2, "N": 4, "decoders": "zf"}, 16, 1e4 / 2, 3),
        ({"code": "vblast", "M": 1, "N": 2, "L": 2, "decoders": "mmse:ack=never"}, 8, 2e4, 2),
    ],
)
def test_rare_symbol_errors_are_exact(link, count, snr, branches):
    results = simulate.sweep(**link, modulation=f"{count}psk", snr_db=40, seed=SEED)
    assert results.trusted
    assert_rate(results, "ser", psk_symbol_errors(count, snr, branches))


@pytest.mark.long
@pytest.mark.parametrize(
    "link",
    [
        {"code": "vblast", "modulation": RINGS, "L": 2, "snr_db": 14},
        {"code": "golden", "modulation": "8psk", "fading": "rician:k=1,rx=0.5", "snr_db": 22},
        {"code": "vblast", "modulation": "8psk", "fec": "nr:k=40,n=96", "snr_db": 10},
    ],
    ids=lambda link: link["code"],
)
def test_both_samplers_agree(link):
    plain, weighted = (
        simulate.sweep(**link, sampler=sampler, seed=SEED, **frames(20_000))
        for sampler in ("plain", "importance")
    )
    for name in ("fer", "ber", "nack"):
        errors = [run[f"{name}_standard_error"].values for run in (weighted, plain)]
        assert_near(weighted[name].values, errors[0], plain[name].values, errors[1])


@pytest.mark.long
@pytest.mark.parametrize("fec", [None, "nr:k=40,n=96"])
def test_qpsk_as_points_has_the_rates_of_qpsk(fec):
    link = {"code": "vblast", "fec": fec, "L": 2, "snr_db": 3, "seed": SEED, **frames(4000)}
    link["decoders"] = ["ml", "mmse"]
    grid = simulate.sweep(**link)
    points = simulate.sweep(**link, modulation=[5 + 5j, 5 - 5j, -5 + 5j, -5 - 5j])
    assert_rate(
        points, "nack", grid.nack.squeeze().values, grid.nack_standard_error.squeeze().values
    )


@pytest.mark.parametrize("fec", [None, "nr:k=40,n=96"])
def test_an_own_detector_gets_the_points(fec):
    def mine(y, H, noise_variance, modulation):
        output = "llr" if fec else "symbols"
        return simulate.detect(y, H, modulation=modulation, noise_variance=1, output=output)

    link = {"code": "alamouti", "modulation": RINGS, "fec": fec, "snr_db": 1, "L": 2}
    results = simulate.sweep(**link, decoders=["ml", mine], **frames(300))
    assert results.errors[0] == results.errors[1] > 0


@pytest.mark.long
def test_own_points_resume_merge_replay_and_compare():
    link = {"code": "vblast", "snr_db": [10, 30, 40], "decoders": "ml", "sampler": "importance"}
    simulate.sweep(**link, modulation=RINGS, out="r.nc", **frames(500))
    results = simulate.sweep(**link, modulation=3 * RINGS, out="r.nc", **frames(4000))
    assert_same_counts(results, simulate.sweep(**link, modulation=RINGS, **frames(4000)))
    other = simulate.sweep(**link, modulation=RINGS, seed=5, **frames(100))
    assert (simulate.merge_results(["r.nc", other]).frames == 4100).all()
    assert simulate.compare_results("r.nc").exponent == 2
    failed = simulate.failed_frames("r.nc", snr_db=10, most=1).frame.item()
    frame, unit = simulate.replay("r.nc", snr_db=10, frame=failed), RINGS / 3.625**0.5
    np.testing.assert_allclose(frame.x.values.ravel(), unit[frame.sent])
    found = simulate.detect(
        frame.y[0, :, 0], 5**0.5 * frame.H[0], modulation=unit, output="indices"
    )
    np.testing.assert_array_equal(found, frame.found[0])
    with pytest.raises(simulate.InputError, match="modulation is"):
        simulate.sweep(**link, modulation=RINGS[::-1], out="r.nc")
    varied = simulate.sweep(**link, vary={"modulation": ["qpsk", "8psk", RINGS]}, **frames(100))
    assert len(simulate.plot_results(varied).axes) == 3
    assert len(simulate.export_csv(varied).splitlines()) == 10


def test_every_form_of_the_points_is_one_constellation():
    labels = np.array([3, 0, 1, 2, 7, 6, 4, 5])
    table = np.column_stack([RINGS[labels].real, RINGS[labels].imag, labels])
    np.savetxt("p.csv", table, delimiter=",", header="I,Q,label", comments="")
    np.savetxt("p.txt", RINGS)
    np.save("p.npy", RINGS)
    io.savemat("p.mat", {"points": RINGS})
    bits = labels[:, None] >> np.arange(3)[::-1] & 1
    names = [
        *map(
            modulation_name, ("p.csv", "p.npy", "p.mat", table.T, table[np.argsort(labels), :2].T)
        ),
        *(
            simulate.own_constellation(RINGS[labels], each)
            for each in (labels, bits, [f"{x:03b}" for x in labels])
        ),
    ]
    assert set(names) == {modulation_name(RINGS)}
    assert pickle.loads(pickle.dumps(names[0])).values == names[0].values


@pytest.mark.parametrize("count", [4, 1024])
@pytest.mark.parametrize("columns", ["I Q label", "label Q I", "bits re im", "Imag Real bits"])
@pytest.mark.parametrize("index", [False, True])
def test_a_header_says_which_column_is_which(count, columns, index):
    rng = np.random.default_rng(0)
    (real, imaginary), labels = rng.normal(size=(2, count)).round(6), rng.permutation(count)
    table = dict.fromkeys(["I", "re", "Real"], real) | dict.fromkeys(["Q", "im", "Imag"], imaginary)
    table |= {"label": labels, "bits": [f"{x:0{count.bit_length() - 1}b}" for x in labels]}
    pd.DataFrame(table)[columns.split()].to_csv("p.csv", index=index)
    assert modulation_name("p.csv") == simulate.own_constellation(real + 1j * imaginary, labels)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"modulation": [1, 1j, -1]}, "power of two"),
        ({"modulation": [1, 1j, -1, 1]}, "points 1 and 4 are the same"),
        ({"modulation": [1, np.nan]}, "not a finite number"),
        ({"modulation": [[1, 0, 0], [-1, 0, 0]]}, "labels must be"),
        ({"modulation": np.ones((4, 4))}, "real columns of I, Q"),
        ({"modulation": "absent.npy"}, "absent.npy"),
        ({"modulation": "32psk"}, "unknown modulation"),
        ({"modulation": "8psk", "decoders": "sic"}, "sic needs square QAM"),
        ({"modulation": "8psk", "decoders": "zf:reduction=lll"}, "in a reduced basis needs"),
        ({"modulation": "8psk", "fec": "nr:k=40,n=96", "decoders": "kbest"}, "needs square QAM"),
        ({"modulation": "8psk", "fec": "nr"}, "take n = 510 or 516"),
        ({"modulation": "8psk", "code": [[[1]]]}, "takes two of the code's matrices"),
    ],
)
def test_refusals(given, cause):
    with pytest.raises(simulate.InputError, match=cause):
        simulate.sweep(**{"code": "vblast", "snr_db": 0} | given)
