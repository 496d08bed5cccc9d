"""The error rates of QAM links, against independent values and against the theory's slopes."""

import numpy as np
import pytest
from helpers import SEED, assert_near, assert_rate, frames, mostly_long, qam_point
from scipy import special

import simulate

CORRELATED, SHORT = {"fading": "rayleigh:tx=0.5,rx=0.7"}, {"channel": "short-term"}


def sweep(code="vblast", decoders="ml", **options):
    return simulate.sweep(code=code, decoders=decoders, seed=SEED, **options)


# By brute force over all codewords, with 400,000 frames each.
@pytest.mark.parametrize(
    ("link", "snr_db", "fer", "ber", "rounds"),
    mostly_long(
        [
            ({}, 12, 0.04197, 0.01485, 1),
            ({"modulation": "16qam"}, 20, 0.05369, 0.01315, 1),
            ({"M": 4, "N": 3}, 12, 0.09589, 0.02487, 1),
            ({"code": "alamouti", "modulation": "16qam"}, 14, 0.03639, 0.00497, 1),
            ({"code": "golden"}, 12, 0.03256, 0.009162, 1),
            ({"L": 2}, 6, 0.08379, 0.0302, 1.244),
            ({"L": 2, **SHORT}, 4, 0.08918, 0.02764, 1.358),
            ({"code": "golden", "L": 2, "combining": "ir", **SHORT}, 8, 0.1785, 0.03969, 1.719),
            (CORRELATED, 14, 0.03495, 0.01345, 1),
            ({"fading": "rician:k=5"}, 14, 0.02413, 0.0126, 1),
        ]
    ),
)
def test_counted_reference_values(link, snr_db, fer, ber, rounds):
    for sampler, count in (("plain", 100_000), ("importance", 6000)):
        results = sweep(snr_db=snr_db, sampler=sampler, **link, **frames(count)).squeeze("snr_db")
        share = 1.3 / np.sqrt(fer * 400_000)
        assert_rate(results, "fer", fer, share * fer)
        assert_rate(results, "ber", ber, share * ber)
        rate = results.rate.item()
        assert_rate(results, "throughput", rate / rounds, 1e-3 * rate)
        assert_rate(results, "goodput", rate / rounds * (1 - fer), 1e-3 * rate)
        assert results.ber < results.ser <= results.fer * (1 + 1e-12)
        assert results.undetected_high == 0


@pytest.mark.parametrize(
    ("link", "exact"),
    mostly_long(
        [
            ({"M": 1, "N": 1}, [0.0435645, 0.00157368, 4.99925e-05]),
            ({"code": "alamouti"}, [0.00103867, 3.34513e-09, 3.49496e-15]),
            ({"M": 4, "N": 6, "decoders": "zf"}, [0.0168989, 2.36919e-06, 7.98322e-11]),
            ({"M": 1, "fading": "rayleigh:rx=0.7"}, [0.00869285, 1.44076e-05, 1.46963e-08]),
            ({"M": 1, "fading": "rician:k=5"}, [0.000460859, 1.56648e-08, 1.23563e-11]),
        ]
    ),
)
def test_exact_bit_error_rates(link, exact):
    results = sweep(snr_db=[10, 25, 40], precision=0.08, **link)
    assert (results.ber_standard_error < 0.1 * results.ber).all()
    assert results.trusted.all()
    assert_rate(results, "ber", exact)


def test_exact_block_error_rates_of_alamouti():
    results = sweep("alamouti", modulation="16qam", snr_db=[10, 14, 20, 40])
    assert_rate(results, "fer", [0.20322, 0.036251, 6.4989e-4, 1.2614e-11])


@pytest.mark.parametrize(
    ("size", "published"),
    mostly_long(
        [
            (2, [4.06e-2, 1.00e-2, 1.96e-3]),
            (4, [2.59e-2, 2.57e-3, 1.11e-4]),
            (8, [1.67e-2, 3.61e-4, 1.69e-6]),
        ]
    ),
)
def test_the_published_curves_of_cmdnet(size, published):
    """Data of Beck, Bockelmann and Dekorsy. We allow 5% for its own sampling error."""
    results = sweep(M=size, N=size, snr_db=[9.01, 13.01, 17.01], precision=0.07)
    assert_rate(results, "ber", published, 0.05 * np.array(published), differs_from=1.7)


@pytest.mark.parametrize(
    ("modulation", "levels"),
    mostly_long([("bpsk", 2), ("qpsk", 2), ("16qam", 4), ("1024qam", 32)], quick=(2,)),
)
def test_the_q_function_without_fading(modulation, levels):
    width = 1 if modulation == "bpsk" else 2
    distances = np.array([1.5, 4, 8])  # to the nearest boundary, in standard deviations
    snr_db = 10 * np.log10(distances**2 * width * (levels**2 - 1) / 6)
    results = sweep(modulation=modulation, fading="awgn", snr_db=snr_db, **frames(8000))
    each = 2 * (1 - 1 / levels) * special.ndtr(-distances)
    assert_rate(results, "ser", -np.expm1(width * np.log1p(-each)))
    assert_rate(results.isel(snr_db=[1, 2]), "ber", each[1:] / np.log2(levels))


@pytest.mark.parametrize(
    ("link", "snr_db", "decoders"),
    mostly_long(
        [
            (
                {"M": 3, "N": 3, "modulation": "16qam", "fading": "rician:k=2,tx=0.6,rx=0.4"},
                28,
                ["ml", "zf", "sic", "kbest:k=2", "zf:reduction=lll"],
            ),
            (
                {"code": "golden", "L": 2, "blocks": 2, "N": 1, **SHORT},
                13,
                ["ml", "mmse", "timeout:limit=9"],
            ),
            (
                {"M": 4, "N": 3, "modulation": "bpsk", "fading": "rayleigh:tx=0.3,rx=0.5"},
                18,
                ["zf", "sic"],
            ),
        ]
    ),
)
def test_both_samplers_agree_for_every_detector(link, snr_db, decoders):
    plain, weighted = (
        sweep(snr_db=snr_db, decoders=decoders, sampler=sampler, **link, **frames(count))
        for sampler, count in (("plain", 100_000), ("importance", 10_000))
    )
    for name in ("fer", "ber", "goodput"):
        assert_rate(
            weighted, name, *(plain[x].values.squeeze() for x in (name, f"{name}_standard_error"))
        )


def test_errors_that_no_aim_suits_are_flagged():
    results = sweep(
        "golden", modulation="bpsk", N=1, snr_db=70, decoders=["ml", "zf"], **frames(4000)
    )
    assert list(results.fer_trusted[:, 0]) == [1, 0]


def test_the_weights_have_mean_one():
    link = simulate.Link(code="golden", L=2, combining="ir", N=4, fading="rayleigh:rx=0.5")
    point = qam_point(link, 12, "importance")
    weights = np.concatenate([point.frames(batch).weight for batch in range(4)])
    assert weights.max() <= 10
    assert_near(weights.mean(), weights.std() / np.sqrt(len(weights)), 1, differs_from=1.25)


@pytest.mark.long
def test_the_intervals_cover_the_exact_rate():
    study = {"code": "alamouti", "snr_db": 40, "decoders": "ml", "workers": 1} | frames(2000)
    runs = [simulate.sweep(seed=100 * SEED + k, **study) for k in range(25)]
    assert sum(bool(x.ber_low <= 3.49496e-15 <= x.ber_high) for x in runs) >= 20
    assert sum(bool(x.ber_low <= 2 * 3.49496e-15 <= x.ber_high) for x in runs) <= 2


@pytest.mark.parametrize(
    ("link", "slopes"),
    mostly_long(
        [
            (
                {"M": 2, "N": 3, "decoders": ["ml", "zf", "mmse", "sic", "mmse:reduction=lll"]},
                [3, 2, 2, 2, 3],
            ),
            ({"M": 3, "N": 2}, [2]),
            ({"M": 3, "N": 3, "modulation": "bpsk", "decoders": "zf"}, [2]),
            ({"code": "alamouti", "N": 3, "decoders": ["ml", "zf"]}, [6, 6]),
            ({"code": "golden", "decoders": ["ml", "zf"]}, [4, 1]),
            ({"code": "alamouti", "L": 2, **SHORT, "decoders": ["ml", "ml:ack=outage"]}, [8, 4]),
            ({"code": "alamouti", "L": 2}, [4]),
            ({"code": "golden", **CORRELATED}, [4]),
            # One symbol over three blocks, and two symbols that share two blocks by a rotation.
            ({"code": [[[1, 1, 1]], [[1j, 1j, 1j]]], "blocks": 3}, [6]),
            ({"code": [[[0.85, 0.53]], [[-0.53, 0.85]]], "blocks": 2}, [4]),
        ],
        quick=(1,),
    ),
    ids=lambda x: str(x)[:60],
)
def test_slopes(link, slopes):
    # The weights of `sic` are heavy, and fewer frames leave one of its points flagged.
    count = 30_000 if "sic" in link.get("decoders", ()) else 8000
    results = sweep(snr_db=[40, 70], **link, **frames(count))
    comparison = simulate.compare_results(results, tolerance=0.1)
    assert list(comparison.exponent) == slopes
    error = (comparison.slope_high - comparison.slope) / 1.96
    # At 40 dB a curve is still about a thousandth short of its slope.
    assert_near(comparison.slope, error, slopes, 0.002 * np.array(slopes), differs_from=1.15)
    assert set(comparison.verdict.values) == {"agrees"}
    assert "disagrees" not in comparison.nack_verdict
    wrong = simulate.compare_results(results, exponent=max(slopes) + 1)
    assert set(wrong.verdict.values) == {"disagrees"}


@pytest.mark.long
def test_the_guard_sets_itself_and_the_tuner_runs():
    link = {"code": "alamouti", "L": 2, "N": 1, "fading": "rician:k=1", **SHORT}
    results = sweep(snr_db=[15, 30], decoders=["guarded:guard=auto", "coherent", "timeout"], **link)
    auto, coherent, timeout = results.fer
    assert (auto < 2 * coherent).all() and (timeout > 5 * coherent).all()
    assert results.throughput[0, 1] > 0.95 * results.rate[1]
    frontier = simulate.tune_decoder(
        snr_db=15, fer=2e-4, frames=4000, b=0.6, max_limit=30, seed=SEED, **link
    )
    assert frontier.chosen and "missed" not in frontier.verdict


@pytest.mark.long
@pytest.mark.parametrize(
    "link",
    [
        {"code": "vblast", "M": 4, "N": 4, "modulation": "16qam", "decoders": "sic"},
        {"code": "vblast", "M": 3, "N": 4, "decoders": "sic"},
        {"code": "vblast", "M": 3, "N": 2, "decoders": "sic"},
        {"code": "perfect", "M": 3, "N": 1, "decoders": "mmse:reduction=lll"},
    ],
    ids=str,
)
def test_a_textbook_link_that_is_still_bending_does_not_disagree(link):
    results = simulate.sweep(seed=SEED, **link, **frames(4000))
    row = simulate.compare_results(results).squeeze("decoder")
    assert row.verdict in ("not yet asymptotic", "too little data")
    assert simulate.compare_results(results, exponent=9).verdict == "disagrees"


@pytest.mark.long
def test_sic_has_settled_where_its_verdict_says():
    link = {"code": "vblast", "M": 4, "N": 4, "modulation": "16qam", "decoders": "sic"}
    early = simulate.compare_results(simulate.sweep(precision=0.1, seed=SEED, **link))
    top = early.settles_db.item()
    results = simulate.sweep(snr_db=[top - 15, top], precision=0.1, seed=SEED, **link)
    assert simulate.compare_results(results).verdict == "agrees"
