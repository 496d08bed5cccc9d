"""The sampler `levels`: exact rates, agreement with other samplers, and all that a batch can do."""

import numpy as np
import pytest
from helpers import SEED, assert_near, assert_rate, assert_same_counts, frames, mostly_long
from scipy import integrate, stats

import simulate
from simulate.engine.tails import by_weight, tail_of
from simulate.link import Link
from simulate.qam.layout import layout_of
from simulate.qam.sampler._scores import KNOTS, Scorer
from simulate.sweeps.settings import choose_sampler

LEVELS = {"sampler": "levels", "seed": SEED, "outage_curves": "off"}
SHORT = {"code": "vblast", "fec": "nr:k=40,n=96", "decoders": "mmse"}
ONE_BIT = {"code": "vblast", "M": 1, "N": 1, "modulation": "bpsk", "decoders": "ml"}


def repeated(times):
    return simulate.own_ldpc(np.eye(times - 1, times, dtype=int) + np.eye(times - 1, times, 1, int))


def beam(z):
    return np.linalg.norm(z, axis=1).reshape(-1, 1, 1) / 3**0.5


def under_gamma(shape, snr):
    """E Q(sqrt(2 snr X)) for X = Gamma(shape) / shape, by Craig's formula."""
    each = lambda x: (1 + snr / shape / np.sin(x) ** 2) ** -shape  # noqa: E731
    return integrate.quad(each, 0, np.pi / 2, epsabs=0)[0] / np.pi


@pytest.mark.parametrize(
    ("link", "exact"),
    mostly_long(
        [
            ({"fading": "nakagami:m=2", "N": 2, "snr_db": 30}, under_gamma(4, 2000)),
            ({"fading": "rician:k=30", "fec": repeated(4), "snr_db": 13.2}, 9.327e-12),
            ({"fading": simulate.own_fading(beam, inputs=3), "snr_db": 40}, under_gamma(3, 1e4)),
            ({"fading": "awgn", "snr_db": 13}, stats.norm.sf((2 * 10**1.3) ** 0.5)),
            ({"fading": "rician:k=100", "fec": repeated(4), "snr_db": 7.4}, 1.015e-9),
        ],
        quick=(0, 1),
    ),
)
def test_exact_error_rates(link, exact):
    results = simulate.sweep(**ONE_BIT | LEVELS | link, precision=0.15)
    assert results.trusted
    assert_rate(results, "fer", exact, differs_from=2.5)


@pytest.mark.parametrize(
    "link",
    mostly_long(
        [
            SHORT | {"L": 3, "channel": "markov:rho=0.7", "snr_db": 4},
            SHORT | {"L": 2, "combining": "chase", "blocks": 2, "pilots": 2, "snr_db": 6},
            SHORT | {"fec": "nr:k=40,n=96+48", "decoders": "kbest:k=4", "snr_db": 9},
            SHORT | {"modulation": "8psk", "decoders": "ml", "snr_db": 16},
            {"code": "golden", "L": 2, "fading": "keyhole", "decoders": "ml", "snr_db": 24},
            {
                "M": 1,
                "T": [2, 1],
                "rate": 3,
                "fading": "lognormal",
                "decoders": "dfe",
                "snr_db": 14,
            },
        ],
        quick=(1, 5),
    ),
    ids=str,
)
def test_every_round_agrees_with_plain_frames(link):
    ours = simulate.sweep(**LEVELS | link, precision=0.07)
    plain = simulate.sweep(**LEVELS | link | {"sampler": "plain"}, errors=100)
    for name in ("late", "throughput"):
        theirs = (plain[key].values.squeeze() for key in (name, f"{name}_standard_error"))
        assert_rate(ours, name, *theirs, differs_from=2)


@pytest.mark.long
@pytest.mark.parametrize(
    "link",
    [
        {"code": "vblast", "fec": "nr", "decoders": "ml", "snr_db": 42},
        {"code": "vblast", "N": 4, "decoders": "zf", "snr_db": 35},
        {"code": "vblast", "modulation": "16qam", "decoders": "ml", "snr_db": 60},
        {"decoders": "timeout", "snr_db": 40},
    ],
    ids=str,
)
def test_it_agrees_with_the_mixtures_far_down(link):
    ours = simulate.sweep(**LEVELS | link, precision=0.1)
    theirs = simulate.sweep(**LEVELS | link | {"sampler": "importance"}, precision=0.05)
    assert ours.trusted
    assert_rate(ours, "fer", theirs.fer.item(), theirs.fer_standard_error.item(), differs_from=2)


@pytest.mark.long
def test_the_standard_error_is_the_spread_between_seeds():
    """Were its frames taken as independent, the spread would be three times the error."""
    link = ONE_BIT | LEVELS | {"fading": "nakagami", "snr_db": 50} | frames(24_000)
    runs = [simulate.sweep(**link | {"seed": SEED + seed}) for seed in range(30)]
    values, errors = np.transpose([(x.fer.item(), x.fer_standard_error.item()) for x in runs])
    assert_near(values.std(ddof=1) / np.sqrt(np.square(errors).mean()), 58**-0.5, 1, differs_from=3)
    assert_near(values.mean(), values.std() / 30**0.5, under_gamma(2, 1e5), differs_from=1.2)


def test_runs_resume_merge_and_replay_and_depend_on_no_other_decoder():
    link = SHORT | LEVELS | {"blocks": 2, "snr_db": 20}
    whole = simulate.sweep(**link | {"decoders": ["zf", "mmse"]}, **frames(9500), workers=1)
    simulate.sweep(**link, **frames(2300), out="part.nc")
    resumed = simulate.sweep(**link, **frames(9500), out="part.nc")
    assert resumed.errors > 100
    assert_same_counts(resumed[["frames"]].merge(resumed), whole)
    np.testing.assert_allclose(resumed.sum_error, whole.sum_error.sel(decoder=["mmse"]), rtol=1e-9)
    assert (
        resumed.warning == "rarer errors may be hidden" or resumed.warning == "rests on few frames"
    )
    assert resumed.fer_high > 1e-3
    other = simulate.sweep(**link | {"seed": SEED + 1}, **frames(500))
    assert simulate.merge_results([resumed, other]).frames == 10_000
    failed = simulate.failed_frames(resumed)
    assert failed.weight.sum() / 9500 == pytest.approx(resumed.fer.item())
    assert simulate.replay(resumed, frame=failed.frame[-1].item()).error
    with pytest.raises(simulate.InputError, match="is levels there and plain here"):
        simulate.sweep(**link | {"sampler": "plain"}, out="part.nc")


def test_a_replayed_frame_has_the_noise_that_leaned():
    link = SHORT | LEVELS | {"M": 1, "N": 1, "fading": "rician:k=20", "snr_db": 10}
    results, code = simulate.sweep(**link, **frames(1000)), simulate.NrLdpc(40, 96)
    frame = simulate.replay(results, frame=simulate.failed_frames(results).weight.idxmin().item())
    heard, sent = ((frame.H.item().conjugate() * frame.y).values.ravel(), frame.x.values.ravel())
    agreeing = heard.view(float) * np.sign(sent.copy().view(float)) * 80**0.5
    found = code.decode(agreeing * (1 - 2 * code.encode(frame.sent.values)))
    np.testing.assert_array_equal(found, frame.found)


def test_own_fading_is_known_by_its_answers():
    law = simulate.own_fading(beam, inputs=3, diversity=3)
    link = ONE_BIT | {"snr_db": [20, 30, 40], "precision": 0.15, "out": "beam.nc"}
    results = simulate.sweep(fading=law, **link)
    assert set(results.sampler.values) == {"levels"}
    assert (results.exponent.item(), results.verdict.item()) == (3, "agrees")
    exact = stats.gamma(3).cdf(3 / 10 ** (results.snr_db.values / 10))
    assert_rate(results, "outage", exact)
    assert simulate.compare_results("beam.nc").exponent == 3
    with pytest.raises(simulate.InputError, match="give them again"):
        simulate.replay("beam.nc", frame=0, snr_db=20)
    assert simulate.replay("beam.nc", frame=0, snr_db=20, fading=law).H.item().imag == 0
    with pytest.raises(simulate.InputError, match="holds another run"):
        simulate.sweep(fading=simulate.own_fading(lambda z: z[:, :1, None], inputs=3), **link)


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda z: z, "must give 2 x N x M"),
        (lambda z: z[:, :1, None] / 0, "not finite"),
        (
            lambda z: np.random.default_rng().normal(size=(len(z), 1, 1)),
            "other channels for the same",
        ),
        (lambda z: z[:, 5], "raised IndexError"),
        (lambda z: z[:, :, None], "needs N x M = 1 x 1; give N=3"),
    ],
)
def test_own_fading_is_refused_by_its_fault(function, cause):
    with np.errstate(all="ignore"), pytest.raises(simulate.InputError, match=cause):
        simulate.sweep(fading=simulate.own_fading(function, inputs=3), **ONE_BIT)


@pytest.mark.parametrize(
    ("fading", "exponent"), [("nakagami:m=1.5", 9), ("keyhole", 2), ("lognormal", np.inf)]
)
def test_the_laws_have_mean_power_1_and_their_exponents(fading, exponent):
    link = Link(code="alamouti", N=3, fading=fading)
    powers = (np.abs(link.fading.draw(np.random.default_rng(SEED), (40_000, 1, 3, 2))) ** 2).mean(
        (1, 2, 3)
    )
    assert_near(powers.mean(), powers.std() / 200, 1, differs_from=1.1)
    assert link.outage_exponent(1) == exponent


@pytest.mark.parametrize(
    ("link", "sampler"),
    [
        ({"fec": "nr"}, "importance"),
        ({"fec": "nr", "blocks": 2}, "levels"),
        ({"fec": "nr", "M": 1, "blocks": 2}, "importance"),
        ({"fec": "nr:k=256,n=768"}, "levels"),
        ({"fec": "nr", "L": 2}, "levels"),
        ({"fec": "nr", "L": 2, "combining": "chase"}, "importance"),
        ({"fec": "nr", "fading": "rician"}, "levels"),
        ({"fec": "nr:k=16,n=24"}, "levels"),
        ({"fec": "nr", "fading": "awgn"}, "plain"),
        ({"fading": "rician"}, "importance"),
        ({"fading": "keyhole"}, "levels"),
        ({"fading": np.multiply.outer([1.3, 1.4, 1.5], np.eye(2))}, "plain"),
    ],
)
def test_auto_keeps_a_mixture_only_where_it_is_calibrated(link, sampler):
    assert choose_sampler(Link(code="vblast", **link), 60, "auto") == sampler


@pytest.mark.parametrize(("blocks", "is_calibrated"), [(2, True), (3, False)])
def test_a_mixture_that_is_not_calibrated_allows_for_errors_anywhere(blocks, is_calibrated):
    link = SHORT | {"M": 1, "fec": "nr:k=120,n=240", "blocks": blocks, "snr_db": 16}
    results = simulate.sweep(**link, **LEVELS | {"sampler": "importance"}, **frames(20_000))
    assert (results.fer_high < 36 / 20_000) == is_calibrated


def test_a_rate_that_the_frames_cannot_reach_is_flagged_and_covered():
    link = ONE_BIT | {"fading": "rician:k=100", "fec": repeated(4), "snr_db": 7.4, "seed": SEED}
    for sampler in ("importance", "levels"):
        results = simulate.sweep(**link, sampler=sampler, **frames(16_000))
        assert not results.trusted
        assert results.fer_high > 1.015e-9


@pytest.mark.parametrize(("index", "has_fallen"), [(0.8, False), (3, True)])
def test_the_tail_of_the_weights_tells_whether_the_parts_have_fallen(index, has_fallen):
    """Under a Pareto law of index up to 1, each heavier stratum holds as much as the last."""
    weights = 1e-12 * np.random.default_rng(SEED).random((40, 2000)) ** (-1 / index)
    shares = [tail_of(by_weight(each)).unseen / each.sum() for each in weights]
    assert (np.median(shares) < 0.5) == has_fallen


def test_parts_that_stay_level_are_seldom_taken_to_have_fallen():
    """Under Pareto's law of index 1 each stratum holds the same part, up to the heaviest."""
    runs = 400
    weights = 1e-9 / np.random.default_rng(SEED).random((runs, 10_000))
    is_misled = [tail_of(by_weight(each)).unseen < each.sum() for each in weights]
    assert np.mean(is_misled) < 0.03 + 4 * np.sqrt(0.03 / runs)


def test_a_run_that_is_judged_many_times_seldom_finds_a_heavy_tail_light():
    """Under Pareto's law of index a, weights rarer than 1 in n hold n^(1/a - 1) of the sum."""
    index, runs, errors = 1.2, 400, 400 * np.arange(1, 21)
    weights = 1e-12 * np.random.default_rng(SEED).random((runs, len(errors), 400)) ** (-1 / index)
    counts = np.array([[by_weight(batch) for batch in run] for run in weights]).cumsum(axis=1)
    found = np.array([[tail_of(each).unseen for each in run] for run in counts])
    exact = 1e-12 * index / (index - 1) * errors ** (1 / index)
    is_misled = (found < exact / 3)[:, 2:].any(axis=1)
    assert is_misled.mean() < 0.04 + 4 * np.sqrt(0.04 / runs)


def test_the_compiled_score_is_each_symbols_mmse_sinr():
    layout, rng = layout_of(Link(code="golden", N=3)), np.random.default_rng(SEED)
    channel = rng.normal(size=(11, 1, 3, 4))
    scorer = Scorer(layout.basis, KNOTS, np.zeros((0, 8)), np.zeros(0), 0.5, 1)
    uses, weights = np.array([[0, 0, 0], [0, 1, 0]]), np.array([[2.0, 0], [2, 1]])
    found = scorer.scores(channel, np.ones((11, 1)), None, uses, weights)
    A = 2 * (channel.view(complex) @ layout.basis).reshape(11, 8, -1)
    inverse = np.linalg.inv(np.eye(8) + (A.conj() @ A.mT).real)
    np.testing.assert_allclose(found, (1 / np.einsum("fkk->fk", inverse) - 1).sum(axis=1))


def test_a_panel_shows_on_which_channels_the_errors_fall():
    results = simulate.sweep(**SHORT | LEVELS | {"M": 1, "N": 1, "snr_db": 40})
    errors, channels, _ = simulate.plot_results(results, panels="channels").axes[0].lines
    assert errors.get_ydata().sum() == pytest.approx(1, abs=0.01)
    assert np.average(errors.get_xdata(), weights=errors.get_ydata()) < 1.5
    assert np.average(channels.get_xdata(), weights=channels.get_ydata()) > 10
