"""Feedback errors and the law of the delay, against a simulation that flips each ACK and NACK."""

import numpy as np
import pytest
import xarray as xr
from helpers import SEED, assert_near, assert_refused, frames, qam_point

import simulate
from simulate.link import Link
from simulate.study.decoders import parse_decoder

LINK = {"code": "vblast", "L": 3, "channel": "short-term", "modulation": "16qam"}


def with_flips(spec, snr_db, lost, wasted):
    """For 40,000 messages: rounds sent, that of the delivery or 4, wrong bits, and wrong ACKs."""
    point, rng = qam_point(Link(**LINK), snr_db, seed=SEED + 1), np.random.default_rng(SEED)
    rules, rows = parse_decoder(spec).rules(point.link, snr_db), []
    for batch in range(20):
        drawn = point.frames(batch)
        for acked, wrong, _, bits, *_ in point.decode(drawn, point.loop(drawn), [rules])[0][
            :, 0
        ].tolist():
            sent = 1
            while sent < 3 and (rng.random() < wasted if sent >= acked else rng.random() >= lost):
                sent += 1
            is_lost = sent < acked
            undetected = wrong and acked < 3 and not is_lost
            rows.append(
                (sent, 4 if wrong or is_lost else acked, 1 if is_lost else bits / 8, undetected)
            )
    return np.array(rows, float).T


@pytest.mark.parametrize("spec", ["ml", "ml:ack=outage"])
def test_every_figure_is_that_of_really_flipping_the_bits(spec):
    study = LINK | {"snr_db": 13, "decoders": spec, "seed": SEED} | frames(40_000)
    results = simulate.sweep(**study, feedback_error=(0.1, 0.3)).squeeze()
    sent, delivered, bits, undetected = with_flips(spec, 13, 0.1, 0.3)
    samples = {"fer": delivered > 3, "ber": bits, "delivered": delivered <= [[1], [2], [3]]}
    samples |= {"undetected": undetected} if undetected.any() else {}
    for name, each in samples.items():
        error = results[f"{name}_standard_error"].values
        assert_near(
            results[name].values, error, each.mean(-1), each.std(-1) / 200, differs_from=1.2
        )
    throughput, spread = 8 / sent.mean(), 8 * sent.std() / 200 / sent.mean() ** 2
    error = results.throughput_standard_error.item()
    assert_near(results.throughput.item(), error, throughput, spread, differs_from=1.03)
    assert results.goodput == pytest.approx((results.throughput * (1 - results.fer)).item())
    for name in ("goodput", "late", "delivered"):
        assert (
            (results[f"{name}_low"] < results[name]) & (results[name] < results[f"{name}_high"])
        ).all()


@pytest.mark.long
def test_a_stored_result_takes_other_feedback_errors_with_no_new_frames():
    study = {"T": 1, "rate": 3, "L": 3, "snr_db": [5, 25], "decoders": "timeout"} | frames(2000)
    perfect = simulate.sweep(**study, out="r.nc")
    direct = simulate.sweep(**study, feedback_error="1e-3,0.01")
    xr.testing.assert_identical(simulate.with_feedback("r.nc", (1e-3, 0.01)), direct)
    xr.testing.assert_identical(simulate.with_feedback(direct, 0), perfect)
    varied = simulate.with_feedback(perfect, vary=[0, 0.01, (1e-3, 0.01)])
    assert varied.feedback_error.values.tolist() == ["0", "0.01", "0.001,0.01"]
    np.testing.assert_array_equal(varied.fer[2], direct.fer)
    simulate.save(simulate.with_feedback(perfect, vary=[0, 0.01]), "v.nc")
    more = simulate.sweep(**study | frames(3000), vary={"feedback_error": [0, 0.01]}, out="v.nc")
    assert (more.frames == 3000).all()
    assert len(simulate.plot_results(varied, ["late", "throughput"]).axes) == 2
    # Probes say in which round each undetected error falls.
    assert perfect.sum_probed_by_round[0, 1, 0] > 10 * perfect.sum_probed_by_round[0, 1, 1] >= 0


def test_each_link_of_a_varied_result_stays_its_own():
    study = {"code": "vblast", "L": 2, "snr_db": 5, "decoders": "ml", "vary": {"N": [2, 3]}}
    changed = simulate.with_feedback(simulate.sweep(**study, **frames(500)), 0.1)
    direct = simulate.sweep(**study, **frames(500), feedback_error=0.1)
    xr.testing.assert_identical(changed, direct)


def test_lost_nacks_bring_the_slope_down_to_that_of_the_first_nack():
    link = {"code": "vblast", "M": 1, "N": 1, "L": 2, "channel": "short-term", "seed": SEED}
    results = simulate.sweep(**link, snr_db=[50, 60, 70], decoders=["ml", "ml:ack=never"])
    comparison = simulate.compare_results(simulate.with_feedback(results, vary=[0, 0.01]))
    assert comparison.exponent.values.tolist() == [[2, 2], [1, 0]]
    assert (comparison.verdict == "agrees").all()
    hardly = simulate.compare_results(simulate.with_feedback(results, 1e-9))
    assert hardly.verdict.values.tolist() == ["not yet asymptotic", "agrees"]


@pytest.mark.parametrize(
    ("module", "flags", "cause"),
    [
        ("run", "--feedback-error 0.1,0.2,0.3", "for several cases, use vary"),
        ("run", "--feedback-error 0.7", "from 0 to 0.5"),
        ("tune", "--feedback-error 0.01", "tune without feedback_error"),
    ],
)
def test_refusals(capsys, module, flags, cause):
    assert_refused(capsys, f"simulate.{module}", flags.split(), cause)
