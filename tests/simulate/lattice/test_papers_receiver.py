"""The paper's receiver, with its own outage test R_b < R1."""

import numpy as np
import pytest
from helpers import SEED, assert_near, assert_rate, code_and_point, frames, mostly_long, rules_of

import simulate
from simulate.link import Link
from simulate.study.decoders import parse_decoder

# From 40,000 plain frames of another run: the error rate at 16 and 20 dB, and the throughput at 20,
# 24 and 28 dB.
_COUNTED = [
    ("timeout:b=0.4,limit=800,margin=bias", (4.2e-3, 2e-4), (4.46, 6.19, 7.53)),
    ("list:gamma=0.1", (6.5e-3, 1.1e-3), (5.63, 7.03, 7.74)),
    ("timeout:b=0.4,limit=800", (1.3e-1, 5.5e-2), (7.59, 7.97, 8.00)),
    ("timeout:b=0.6,limit=100,margin=bias", (5.6e-3, 3e-4), (4.09, 5.18, 6.95)),
    ("timeout:b=0.1,limit=40000,margin=bias", (1.8e-2, 1.2e-2), (6.56, 7.72, 7.97)),
    ("guarded:guard=auto", (8.2e-3, 4e-4), (5.80, 6.98, 7.70)),
]


@pytest.mark.parametrize(("spec", "errors", "throughput"), mostly_long(_COUNTED))
def test_counted_values(spec, errors, throughput):
    count, errors, throughput = 10_000, np.array(errors), np.array(throughput)
    results = simulate.sweep(
        snr_db=[16, 20, 24, 28], decoders=spec, sampler="plain", seed=SEED, **frames(count)
    ).squeeze()
    binomial = np.sqrt(errors / count)
    assert_near(results.fer[:2], binomial, errors, np.sqrt(errors / 40_000), differs_from=3)
    error = results.throughput_standard_error[1:]
    assert_near(results.throughput[1:], error, throughput, error / 2 + 0.003, differs_from=1.05)


@pytest.mark.parametrize("reduction", ["lll", "none"])
def test_its_outage_test_is_the_papers_formula_frame_by_frame(reduction):
    """R_b = I - m / T log2((1 + sqrt(1 + 8 b / (2 r_pack / r_eff)^2)) / 2)."""
    link, biases = Link(T=1, rate=6, reduction=reduction), (0.4, 0.1, 0.6)
    code, point = code_and_point(link, 17)
    loop = point.loop(point.frames(0).part(0, 150))
    specs = [f"timeout:b={b},limit=inf,margin=bias" for b in biases]
    rounds = loop.decode(rules_of(point, *specs))[0]["rounds"]
    for frame, information in enumerate(loop.information[:, 0]):
        filters = loop.front_end(frame, 1)[1]
        basis = np.hstack([code.generator[:, 4 * k : 4 * k + 4] @ filters[k].T for k in (0, 1)])
        least = np.square(simulate.shortest_vector(basis)).sum()
        effective = (24 * abs(np.linalg.det(basis))) ** (1 / 4) / np.pi
        rates = information - 8 * np.log2(
            (1 + np.sqrt(1 + 8 * np.array(biases) * effective / least)) / 2
        )
        np.testing.assert_array_equal(rounds[frame] == 1, rates >= link.rate_at(17))
    assert 10 < (rounds[:, 0] == 1).sum() < (rounds[:, 1] == 1).sum() < 140


def test_paper_is_the_time_out_with_that_test_and_the_printed_limits():
    link = Link()
    for spec, same in (("paper", "b=0.4,limit=800"), ("paper:b=0.1", "b=0.1,limit=40000")):
        decoder = parse_decoder(spec)
        assert decoder.spec == f"paper:{same},margin=bias"
        assert decoder.rules(link, 20) == parse_decoder(f"timeout:{same},margin=bias").rules(
            link, 20
        )
    for spec, cause in (("paper:b=0.5", "give limit"), ("paper:margin=2", "use timeout")):
        with pytest.raises(simulate.InputError, match=cause):
            parse_decoder(spec)
    assert "paper" in link.family.usual_decoders()
    assert "paper" not in Link(combining="chase").family.usual_decoders()


def test_weighted_frames_give_it_a_tight_upper_limit():
    """Two million plain frames count 2.68e-4."""
    results = simulate.sweep(
        snr_db=20, decoders="timeout:margin=bias", seed=SEED, **frames(4000)
    ).squeeze()
    assert results.sampler == "importance"
    assert_rate(results, "fer", 2.68e-4, 1.2e-5, differs_from=2)
    assert results.fer_high < 5e-4


@pytest.mark.long
def test_probes_of_its_undetected_errors_agree_with_counting():
    link = {"T": 1, "rate": 6, "snr_db": 19, "decoders": "paper", "seed": SEED}
    counted = simulate.sweep(sampler="plain", **link, **frames(1_000_000)).squeeze()
    probed = simulate.sweep(sampler="importance", precision=0.04, **link).squeeze()
    assert probed.sum_probes > 0
    assert_rate(
        probed, "undetected", counted.undetected.item(), counted.undetected_standard_error.item()
    )


def test_a_loose_forecast_cannot_lift_the_upper_limit_past_what_true_frames_rule_out():
    spec = "timeout:zeta=1+1,phi=0.01"
    with pytest.warns(simulate.FlaggedWarning):
        results = simulate.sweep(snr_db=20, decoders=spec, seed=SEED, **frames(2000)).squeeze()
    assert results.fer_high < 0.03
