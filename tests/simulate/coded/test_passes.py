"""Receivers whose detector and decoder take turns, and the parts from which a user builds one."""

import numpy as np
import pytest
from helpers import SEED, assert_rate, frames, mostly_long

import simulate

PLAIN = {"code": "vblast", "sampler": "plain", "seed": SEED, "outage_curves": "off"}
SHORT = PLAIN | {"fec": "nr:k=96,n=192", "modulation": "16qam", "snr_db": 13}
SOFT = {"modulation": "16qam", "noise_variance": 1, "output": "llr", "labels": "nr"}


# From a separate simulator, with 20 iterations of sum-product in each pass.
@pytest.mark.parametrize(
    ("k", "n", "M", "L", "decoder", "snr_db", "fer", "error"),
    mostly_long(
        [
            (384, 512, 2, 2, "mmse", 12, [0.179, 0.105], [0.0054, 0.0043]),
            (512, 1024, 4, 1, "mmse", 14, [0.226, 0.0917], [0.0042, 0.0029]),
            (512, 1024, 2, 1, "ml", 16, [0.0727, 0.0435], [0.0026, 0.002]),
        ]
    ),
)
def test_the_reference_error_rates(k, n, M, L, decoder, snr_db, fer, error):
    results = simulate.sweep(
        **PLAIN | {"modulation": "16qam", "M": M, "N": M, "L": L, "snr_db": snr_db},
        **frames(2000 if L > 1 else 8000),
        fec=f"nr:k={k},n={n},algorithm=sum-product",
        decoders=[decoder, f"{decoder}:passes=4"],
    )
    assert_rate(results, "fer", fer, error)


@pytest.mark.parametrize("decoder", ["ml", "mmse"])
def test_passes_are_a_loop_of_batches_detect_and_decode(decoder):
    code, count = simulate.NrLdpc(96, 192), 1000
    link = {key: SHORT[key] for key in ("fec", "modulation", "snr_db", "sampler", "seed")}
    y, H, bits, scrambling, message, _ = next(simulate.batches(**link, size=count))
    np.testing.assert_array_equal(
        bits.reshape(count, -1),
        code.encode(message, modulation="16qam") ^ scrambling.reshape(count, -1),
    )
    signs, is_open, passes, errors = (
        1 - 2 * scrambling.reshape(count, -1),
        np.ones(count, bool),
        0,
        [],
    )
    prior = None
    for _ in range(3):
        llr = simulate.detect(y, H, decoder=decoder, prior=prior, **SOFT).reshape(count, -1) * signs
        passes += is_open.mean()
        is_open &= (code.decode(llr, modulation="16qam") != message).any(axis=1)
        errors.append(is_open.sum())
        after = code.decode(llr, modulation="16qam", output="llr")
        prior = ((after - llr).clip(-50, 50) * signs).reshape(*y.shape[:2], -1)
    decoders = [decoder, f"{decoder}:passes=2", f"{decoder}:passes=3"]
    results = simulate.sweep(**SHORT, decoders=decoders, **frames(count)).squeeze()
    assert errors[2] < errors[0] - 15
    # The link works in single precision, which may turn a frame on the edge.
    np.testing.assert_allclose(results.errors, errors, atol=2)
    assert results.mean_passes[2] == pytest.approx(passes, abs=4 / count)


def test_one_pass_is_the_usual_receiver():
    results = simulate.sweep(**SHORT, decoders=["mmse:passes=1", "mmse"], **frames(500))
    assert (
        results.decoder.values.tolist()
        == simulate.sweep(**SHORT, decoders="mmse", **frames(500)).decoder.values.tolist()
    )
    assert results.mean_passes == 1


@pytest.mark.parametrize(
    "link",
    mostly_long(
        [
            {"L": 2, "snr_db": 6},
            {"L": 2, "combining": "chase", "pilots": 4, "snr_db": 11},
            {"fec": "nr:k=96,n=192,algorithm=fixed-point", "code": "golden"},
            {"fec": "nr:mcs=16,prbs=12", "fading": "tdl", "snr_db": 14},
        ]
    ),
)
def test_a_users_detector_with_a_prior_takes_turns_as_ours_does(link):
    def mine(y, H, noise_variance, prior=None):
        return simulate.detect(y, H, decoder="mmse", prior=prior, **SOFT)

    decoders = ["mmse", "mmse:passes=3", simulate.own_detector(mine, passes=3)]
    count = 300 if "fading" in link else 1000
    results = simulate.sweep(**SHORT | link, decoders=decoders, **frames(count))
    once, ours, theirs = (results.nack.sum("round").squeeze() * count).values
    assert abs(ours - theirs) <= 3 < once - ours


@pytest.mark.parametrize("decoder", ["kbest:k=8", "ep"])
def test_other_detectors_gain_from_passes_and_replay(decoder):
    again = f"{decoder}{',' if ':' in decoder else ':'}passes=4"
    results = simulate.sweep(**SHORT, decoders=[decoder, again], **frames(2000))
    once, four = results.errors.squeeze().values
    assert four < once - 4.5 * (once - four) ** 0.5
    label = results.decoder.values[1]
    assert len(simulate.failed_frames(results, decoder=label, snr_db=13).frame) == four


@pytest.mark.parametrize(
    ("link", "cause"),
    [
        ({"fec": None, "decoders": "mmse:passes=2"}, "fec"),
        ({"decoders": "zf:passes=2"}, "passes"),
        ({"decoders": "ml:passes=0"}, "passes"),
        ({"decoders": "ml:passes=2", "modulation": "8psk"}, "square QAM"),
    ],
)
def test_passes_that_cannot_be_are_refused(link, cause):
    with pytest.raises(simulate.InputError, match=cause):
        simulate.sweep(**SHORT | link)
