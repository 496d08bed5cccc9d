"""The user's own detector: beside the built-in ones, as a black box, and when it fails."""

import itertools
import time
from functools import partial

import numpy as np
import pytest
from helpers import SEED, assert_near, assert_same_counts, frames, mostly_long, qam_point

import simulate
from simulate.link import Link
from simulate.study.decoders import parse_decoder

SMALL = {"code": "vblast", "snr_db": [5, 35], "seed": SEED}
# Three real symbols, which no complex matrix can carry.
ODD_CODE = [[[1, 0], [0, 1]], [[1j, 0], [0.5, -1j]], [[0, 1], [1j, 0.3]]]


def mine(y, H, noise_variance):
    """Unbiased MMSE."""
    adjoint = H.conj().swapaxes(1, 2)
    inverse = np.linalg.inv(adjoint @ H + noise_variance * np.eye(H.shape[2]))
    gains = 1 - noise_variance * np.einsum("fkk->fk", inverse).real
    return (inverse @ adjoint @ y[..., None])[..., 0] / gains


def exact(y, H, noise_variance, modulation):
    return simulate.detect(y, H, modulation=modulation, workers=1)


def matched(y, H, noise_variance):
    return np.einsum("frs,fr->fs", H.conj(), y)


@pytest.mark.parametrize(
    ("link", "function", "twin", "ack"),
    mostly_long(
        [
            (Link(code="vblast", M=2, N=4, modulation="16qam"), mine, "mmse", "crc"),
            (Link(code="vblast", M=3, L=3, channel="short-term"), mine, "mmse", "crc"),
            (Link(code="golden", L=2, combining="ir"), mine, "mmse", "outage"),
            (Link(code="alamouti", N=1, L=2, modulation="64qam", blocks=2), exact, "ml", "crc"),
            (
                Link(code="golden", modulation="bpsk", L=2, fading="rician:k=2"),
                exact,
                "ml",
                "never",
            ),
            (Link(code=ODD_CODE, modulation="16qam", L=2), mine, "mmse", "crc"),
        ],
        quick=(0, 5),
    ),
    ids=lambda x: str(x) if isinstance(x, Link) else "",
)
def test_it_equals_its_built_in_twin_frame_by_frame(link, function, twin, ack):
    point = qam_point(link, 14, "importance")
    decoders = [simulate.own_detector(function, ack=ack), parse_decoder(f"{twin}:ack={ack}")]
    drawn = point.frames(0).part(0, 600)
    outcomes = point.decode(drawn, point.loop(drawn), [d.rules(link, 14) for d in decoders])[0]
    np.testing.assert_array_equal(outcomes[:, 0], outcomes[:, 1])
    assert 0 < outcomes["wrong"].mean() < 1
    assert ack == "never" or len(np.unique(outcomes["rounds"])) == link.L


def test_it_reaches_1e_12_and_its_upper_limit_is_that_of_a_black_box():
    vouched = simulate.own_detector(mine, name="Vouched", vouch=True)
    link = {"code": "vblast", "M": 2, "N": 4, "snr_db": 45, "seed": SEED}
    results = simulate.sweep(decoders=["mmse", mine, vouched], precision=0.1, **link)
    built_in, black_box, trusted = (
        results.sel(decoder=x).squeeze() for x in ("mmse", "mine", "Vouched")
    )
    assert black_box.ber == built_in.ber < 1e-12
    assert black_box.ber_standard_error < 0.1 * black_box.ber
    assert results.trusted.all()
    assert trusted.ber_high == built_in.ber_high < 2 * built_in.ber
    # No error among n true frames leaves a rate of 3.7 / n open, and a tenth of them are true.
    assert black_box.fer_high.item() == pytest.approx(37 / black_box.frames.item(), rel=0.01)
    again = simulate.merge_results([results])
    np.testing.assert_array_equal(again.fer_high, results.fer_high)
    assert simulate.select(results, family="Vouched").sizes["decoder"] == 1


def with_floor(y, H, noise_variance):
    """It errs on the one strong channel in 10,000 whose first entry has a certain phase."""
    planted = (np.abs(np.angle(H[:, 0, 0])) < np.pi * 1e-4) & (np.linalg.cond(H) < 30)
    return np.where(planted[:, None], -1, 1) * mine(y, H, noise_variance)


@pytest.mark.parametrize("count", mostly_long([10_000, 400_000]))
def test_a_planted_floor_is_found_or_covered(count):
    link = {"code": "vblast", "M": 2, "N": 4, "snr_db": 45, "seed": SEED}
    point = simulate.sweep(decoders=with_floor, **link, **frames(count)).squeeze()
    assert point.fer_low < 1e-4 < point.fer_high < 100 / count + 2e-3


@pytest.mark.long
def test_it_resumes_varies_merges_replays_and_plots(tmp_path):
    study = SMALL | {"decoders": ["ml", exact], "vary": {"modulation": ["qpsk", "16qam"]}}
    simulate.sweep(out="r.nc", **study, **frames(700))
    results = simulate.sweep(out="r.nc", **study, **frames(2500))
    assert_same_counts(results, simulate.sweep(**study, **frames(2500)))
    np.testing.assert_array_equal(results.ber.sel(decoder="exact"), results.ber.sel(decoder="ml"))
    merged = simulate.merge_results(["r.nc", simulate.sweep(**study | frames(500) | {"seed": 99})])
    assert (merged.frames == 3000).all()
    labels = simulate.plot_results("r.nc", "ber").axes[0].get_legend_handles_labels()[1]
    assert sum("exact" in label for label in labels) == 2
    needed = simulate.required_snr("r.nc", ber=1e-3, reference="ml")
    assert (needed.gap_db.sel(decoder="exact") == 0).all()
    assert (simulate.compare_results("r.nc").verdict.sel(decoder="exact") == "not applicable").all()
    point = simulate.load("r.nc").sel(modulation="16qam", snr_db=5)
    first = simulate.failed_frames(point, decoder=exact, most=1).frame.item()
    ours, theirs = (simulate.replay(point, decoder=x, frame=first) for x in ("ml", exact))
    assert theirs.error
    np.testing.assert_array_equal(ours.found, theirs.found)
    with pytest.raises(simulate.InputError, match="give it as `decoder`"):
        simulate.replay(point, decoder="exact", frame=first)


@pytest.mark.long
def test_another_function_under_the_same_name_is_not_added_to_its_frames():
    simulate.sweep(out="r.nc", decoders=mine, **SMALL, **frames(300))
    changed = simulate.own_detector(matched, name="mine")
    with pytest.raises(simulate.InputError, match="mine gives other answers"):
        simulate.sweep(out="r.nc", decoders=changed, **SMALL, **frames(600))
    other = simulate.sweep(decoders=changed, **SMALL | {"seed": 99}, **frames(300))
    with pytest.raises(simulate.InputError, match="mine gives other answers"):
        simulate.merge_results(["r.nc", other])
    with pytest.raises(simulate.InputError, match="two detectors are called mine"):
        simulate.sweep(decoders=[mine, changed], **SMALL)


def test_classes_and_other_callables_and_their_names():
    @simulate.register
    class Loaded(simulate.Decoder):
        name = "loaded"
        load: float = 1.0

        def detect(self, y, H, noise_variance):
            return mine(y, H, self.load * noise_variance)

    class Network(simulate.Decoder):
        def __init__(self, function):
            self.function = function

        def detect(self, y, H, noise_variance):
            return self.function(y, H, noise_variance)

    def mmse(y, H, noise_variance):
        return mine(y, H, noise_variance)

    decoders = ["mmse", Loaded, Network(mine), mmse, partial(mine), "loaded:load=30"]
    results = simulate.sweep(decoders=decoders, out="r.nc", **SMALL, **frames(500))
    names = ["mmse", "loaded:load=1", "Network", "own_mmse", "mine", "loaded:load=30"]
    assert results.decoder.values.tolist() == names
    assert (results.errors[:5] == results.errors[0]).all()
    assert (results.errors[5] > results.errors[0]).all()
    assert simulate.failed_frames("r.nc", decoder="loaded:load=30", snr_db=5).sizes["frame"] > 0


def test_it_is_never_called_twice_at_once():
    inside = []

    def slow(y, H, noise_variance):
        inside.append(1)
        time.sleep(0.005)
        assert len(inside) == 1
        inside.pop()
        return mine(y, H, noise_variance)

    results = simulate.sweep(code="vblast", snr_db=5, decoders=slow, workers=4, **frames(20_000))
    assert results.frames == 20_000


@pytest.mark.parametrize(
    ("spoil", "cause"),
    mostly_long(
        [
            (lambda x: x[:, :1], r"the shape \(2000, 1\), and must give \(2000, 2\)"),
            (lambda x: x * np.nan, "NaN"),
            (lambda x: 1 // 0, "ZeroDivisionError"),
            (lambda x: None, "NoneType"),
            (lambda x: np.ones(x.shape, int), "complex 16qam symbols"),
            (lambda x: np.full(x.shape, 3 + 1j), "mean energy 1"),
        ],
        quick=(0, 2),
    ),
)
def test_a_failure_ends_the_run_by_name_and_keeps_the_frames(spoil, cause):
    calls = itertools.count()

    def fragile(y, H, noise_variance):
        answer = mine(y, H, noise_variance)
        return answer if next(calls) < 2 else spoil(answer)

    link = {"code": "vblast", "modulation": "16qam", "snr_db": 5, "workers": 1}
    with pytest.raises(simulate.DetectorError, match=f"fragile failed: .*{cause}") as caught:
        simulate.sweep(decoders=["ml", fragile], out="r.nc", **link)
    assert (caught.value.dataset.frames == 4000).all()
    assert simulate.load("r.nc").identical(caught.value.dataset)


def test_the_lattice_code_has_no_symbols_to_give():
    with pytest.raises(simulate.InputError, match="such as vblast"):
        simulate.sweep(decoders=mine, snr_db=5)


def test_batches_are_the_frames_of_a_sweep_in_any_size():
    link = {"code": "alamouti", "N": 1, "modulation": "16qam", "snr_db": 50, "seed": SEED}
    drawn = list(simulate.batches(size=1500, count=4, **link))
    y, H, symbols, weight = map(np.concatenate, zip(*drawn, strict=True))
    wrong = (np.abs(exact(y, H, 1, "16qam") - symbols) > 1e-6).any(axis=1)
    results = simulate.sweep(decoders="ml", **link, **frames(6000))
    assert (weight * wrong).mean() == pytest.approx(results.fer.item(), rel=1e-9)


@pytest.mark.parametrize("code", ["golden", ODD_CODE], ids=["complex", "real"])
def test_the_noise_and_the_symbols_of_a_batch_have_variance_1(code):
    link = {"code": code, "L": 2, "modulation": "16qam", "snr_db": 10, "seed": SEED}
    y, H, symbols, weight = next(simulate.batches(rounds=1, sampler="plain", **link))
    assert (weight == 1).all()
    assert y.shape[1] == (4 if code == "golden" else 8)
    for values in (symbols, y - (H @ symbols[..., None])[..., 0]):
        energy = np.square(np.abs(values)).ravel()
        assert_near(energy.mean(), energy.std() / np.sqrt(energy.size), 1, differs_from=1.15)
