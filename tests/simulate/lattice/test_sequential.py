"""The Fano decoder, the variable bias, and the paper's bounds on the stack decoder."""

import numpy as np
import pytest
from helpers import (
    SEED,
    assert_near,
    assert_rate,
    assert_refused,
    code_and_point,
    frames,
)

import dmtkit
import simulate
from simulate.engine.point import rule_table
from simulate.link import Link
from simulate.study.decoders import parse_decoder


def decode(link, snr_db, specs):
    point = code_and_point(link, snr_db, "importance")[1]
    rules = rule_table([parse_decoder(spec).rules(link, snr_db) for spec in specs])
    return point.loop(point.frames(0)).decode(rules)


def test_a_small_step_makes_fano_the_stack_decoder_at_more_nodes():
    specs = ["coherent", "fano:limit=1,step=0.002", "fano:limit=1,step=20"]
    outcome, nodes = decode(Link(T=1, max_nodes=10**7), 16, specs)
    stack, fine, coarse = outcome["wrong"].T
    assert (stack != fine).sum() <= 2 < (stack != coarse).sum()
    assert (nodes[:, 1] >= nodes[:, 0])[stack == fine].mean() > 0.99
    assert nodes[:, 1].mean() > 3 * nodes[:, 0].mean()


@pytest.mark.long
def test_the_probes_of_a_guarded_fano_decoder():
    study = {"T": 1, "rate": 6, "snr_db": 16, "decoders": "fano:guard=2", "seed": SEED}
    plain = simulate.sweep(sampler="plain", **study, **frames(200_000))
    probed = simulate.sweep(sampler="importance", **study, **frames(8000))
    assert_rate(
        probed, "undetected", plain.undetected.item(), plain.undetected_standard_error.item()
    )


def test_the_bounds_hold_frame_by_frame():
    outcome, nodes = decode(
        Link(T=2), 18, ["coherent", "bound:b=0.6", "bound:b=0", "list:margin=99"]
    )
    stack, upper, lower, lattice = outcome["wrong"].T
    assert (stack <= upper).all() and (lower == lattice).all()
    assert lower.sum() < stack.sum() < upper.sum() < len(upper)
    assert (nodes[:, 0].sum(axis=1) <= nodes[:, 1].sum(axis=1)).mean() > 0.99


def bias_outage(zeta, snr_db):
    """P(R_b < R1) on a 2 x 2 channel at r = 1/2 and phi = 0.1, from the eigenvalues' density."""
    snr, grid = 10 ** (snr_db / 10), np.geomspace(1e-3 / 10 ** (snr_db / 10), 40, 1500)
    weak, strong = np.meshgrid(grid, grid, sparse=True)
    masses = (weak < strong) * (strong - weak) ** 2 * weak * strong * np.exp(-weak - strong)
    eta = 0.1 * (1 + snr / 2 * weak) ** zeta[0] * (1 + snr / 2 * strong) ** zeta[1]
    return masses[eta < snr**0.5].sum() / masses.sum()


@pytest.mark.long
@pytest.mark.parametrize(("zeta", "bound"), [((1.5, 0.5), 1), ((0.75, 0.75), 2)])
@pytest.mark.parametrize("reduction", ["lll", "none"])
def test_the_slope_under_a_variable_bias(zeta, bound, reduction):
    link = {"L": 1, "r": 0.5, "reduction": reduction, "snr_db": [30, 45], "seed": SEED}
    results = simulate.sweep(
        decoders="coherent:zeta={},{}".format(*zeta),
        **link,
        **frames(8000 if reduction == "lll" else 50_000),
    )
    fer, error = (results[name].values.ravel() for name in ("fer", "fer_standard_error"))
    slope, error = np.log10(fer[0] / fer[1]) / 1.5, np.hypot(*error / fer) / np.log(10) / 1.5
    assert dmtkit.dmt(2, 2, zeta)(0.5) == bound == simulate.compare_results(results).exponent
    # The errors stay under the outage of this bias, whose slope tends to d_b.
    outage = np.array([bias_outage(zeta, snr_db) for snr_db in (30, 45, 150, 165)])
    assert np.log10(outage[2] / outage[3]) / 1.5 == pytest.approx(bound, abs=0.05)
    assert (results.fer_high.values < outage[:2]).all()
    if reduction == "lll":  # which gains more than the bound promises
        assert slope + 4.5 * error > bound
        assert slope - 4.5 * error > 1.5
    else:
        assert bound - 0.5 < slope - 4.5 * error < slope + 4.5 * error < bound + 0.25
    assert simulate.compare_results(results).verdict != "disagrees"


@pytest.mark.long
@pytest.mark.parametrize(("zeta", "bound"), [("1.5,0.5", 1), ("0.75,0.75", 2)])
def test_nacks_follow_the_outage_of_the_variable_bias(zeta, bound):
    link = {"T": 2, "r": 0.5, "snr_db": [80, 110], "seed": SEED}
    results = simulate.sweep(
        decoders=f"timeout:zeta={zeta},phi=0.9,limit=inf", **link, **frames(4000)
    )
    nack, error = (results[name].values[0, :, 0] for name in ("nack", "nack_standard_error"))
    slope, error = np.log10(nack[0] / nack[1]) / 3, np.hypot(*error / nack) / np.log(10) / 3
    assert_near(slope, error, bound, 0.01, differs_from=1.25)


def test_the_specs():
    assert parse_decoder("timeout:zeta=3/2,.50").spec == "timeout:zeta=1.5+0.5,phi=0.1,limit=100"
    assert simulate.Timeout(zeta=("4/3", 0.5)).spec == "timeout:zeta=4/3+0.5,phi=0.1,limit=100"
    assert parse_decoder("fano").spec == "fano:b=0.6,limit=100,step=2"
    assert parse_decoder("fano:guard=auto").spec == "fano:b=0.6,guard=auto,limit=5000,step=2"


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("coherent:zeta=1", "zeta needs min(M, N) = 2 values"),
        ("coherent:zeta=0.5,1.5", "must not increase"),
        ("coherent:zeta=1,1,b=1", "leave out b"),
        ("coherent:phi=0.5", "give zeta too"),
        ("fano:step=0", "step must be from 0.001"),
        ("bound:form=printed", "unknown form"),
    ],
)
def test_refusals(capsys, spec, cause):
    assert_refused(capsys, "simulate.run", ["--decoder", spec], cause)
