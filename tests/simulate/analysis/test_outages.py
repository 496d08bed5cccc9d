"""The outage of a user's protocol: reference values, exact ones, and derived slopes."""

import numpy as np
import pytest
from helpers import SEED, assert_near, assert_rate, command, mostly_long
from known_tradeoffs import WITH_A_SYMBOL, amplify, dynamic
from scipy import integrate, special, stats

import dmtkit
import simulate
from simulate.levels.below import Below
from simulate.outages.event import Event, paths_of

RELAY = {"channels": dict.fromkeys("abc", (1, 1)), "seed": SEED}


def mimo(snr, rate, H):
    return np.log2(1 + snr / H.shape[2] * np.linalg.svd(H, compute_uv=False) ** 2).sum(axis=1)


@pytest.mark.parametrize(
    ("protocol", "expected"), [(amplify, [9.67e-4, 9.02e-12]), (dynamic, [1.794e-4, 1.571e-12])]
)
def test_the_reference_values(protocol, expected):
    result = simulate.outage(protocol, **RELAY, snr_db=[20, 60], rate=1)
    assert result.trusted.all() and (result.outage_standard_error <= 0.05 * result.outage).all()
    assert_rate(result, "outage", np.array(expected), differs_from=1.3)


@pytest.mark.long
@pytest.mark.parametrize("r", ["1/4", "3/4"])
def test_dynamic_decode_and_forward_has_its_derived_slope(r):
    curve = WITH_A_SYMBOL["dynamic decode and forward"]()
    simulate.save(simulate.outage(dynamic, **RELAY, snr_db=[60, 80, 100], r=r), "ddf.nc")
    comparison = simulate.compare_results("ddf.nc", exponent=curve)
    assert (comparison.exponent, comparison.verdict) == (pytest.approx(float(curve(r))), "agrees")
    assert abs(comparison.slope - comparison.exponent) < 0.12
    assert simulate.compare_results("ddf.nc", exponent=curve + "1/2").verdict == "disagrees"
    assert simulate.plot_results("ddf.nc", exponent=curve).axes[0].get_yscale() == "log"
    assert command("simulate.compare", "ddf.nc", "--exponent", 1, "--plot", "ddf.png") == 0


@pytest.mark.parametrize(
    ("sizes", "options"),
    mostly_long(
        [
            ((2, 1), {"rate": 3, "rounds": 2, "channel": "short-term", "snr_db": 30}),
            ((2, 3), {"r": 1, "snr_db": 50}),
            ((1, 2), {"rate": 2, "rounds": 2, "fading": "rician:k=4,rx=0.5", "snr_db": 40}),
            ((4, 4), {"rate": 8, "snr_db": 17}),
        ]
    ),
    ids=str,
)
def test_a_mimo_link_has_its_exact_outage(sizes, options):
    result = simulate.outage(mimo, channels={"H": sizes}, seed=SEED, **options)
    link = {key: options[key] for key in ("channel", "fading") if key in options}
    exact = [
        dmtkit.outage_probability(*sizes, options["snr_db"], result.rate.item(), l + 1, **link)
        for l in range(options.get("rounds", 1))
    ]
    assert_rate(result, "outage", np.squeeze(exact), differs_from=1.5)


def test_the_moves_keep_the_law_of_a_line_of_sight():
    """At K = 1, 2 |a + b|^2 is chi-squared with 2 degrees of freedom and noncentrality 4."""
    law, event = stats.ncx2(2, 4), lambda snr, rate, a, b: np.log2(1 + snr * abs(a + b) ** 2)
    paths = paths_of({"a": (1, 1), "b": (1, 1)}, "rician:k=1")
    rng = np.random.default_rng(SEED)
    runs = Below(Event(event, paths, 1e4, 1, 1, False).terrain(rng), 1000, rng).runs(100, 1000, rng)
    assert_near(runs.mean(), runs.std() / 10, law.cdf(2e-4), differs_from=1.25)


def _scalar(power, snr):
    return np.log2(1 + snr * power).ravel()


WAYS = {
    "two paths cancel, or a third fades": (
        lambda snr, rate, a, b, c: _scalar(np.minimum(abs(a + b) ** 2 / 2, abs(c) ** 2), snr),
        80,
        2e-8,
    ),
    "the information has a ceiling": (
        lambda snr, rate, a, b, c: np.minimum(_scalar(abs(a) ** 2 + abs(b) ** 2, snr), 2),
        50,
        5e-11,
    ),
    "it is a step": (lambda snr, rate, a, b, c: 2.0 * (snr * abs(a) ** 2 > 1), 70, 1e-7),
    "a strong path fails alone, and unannounced": (
        lambda snr, rate, a, b, c: _scalar(
            np.minimum(abs(a) ** 2 + abs(b) ** 2, 1e7 * abs(c) ** 2), snr
        ),
        90,
        1e-16,
    ),
}


@pytest.mark.parametrize("way", mostly_long(list(WAYS), quick=(0, 2)))
def test_every_way_to_fail_is_found(way):
    information, snr_db, exact = WAYS[way]
    result = simulate.outage(information, **RELAY, snr_db=snr_db, rate=1, precision=0.07)
    assert (result.trusted, result.warning) == (1, "")
    assert_rate(result, "outage", exact, differs_from=2)


def test_a_way_that_only_strong_channels_have_is_found_by_the_scouts():
    def blinded(snr, rate, a, b, c):
        return _scalar(abs(a) ** 2 * (abs(b) ** 2 < 16), snr)

    result = simulate.outage(blinded, **RELAY, snr_db=100, rate=1, precision=0.1)
    assert result.method == "importance sampling"
    assert_rate(result, "outage", np.exp(-16), differs_from=2)


@pytest.mark.parametrize(
    ("fading", "snr_db", "exact"),
    [
        ("nakagami:m=2", 50, 2e-10),
        ("lognormal:sigma_db=6", 40, stats.norm.cdf(-40 / 6 + 0.3 * np.log(10))),
        ("keyhole", 60, 1 - 2e-3 * special.k1(2e-3)),
        (
            simulate.own_fading(lambda z: abs(z).max(1)[:, None, None] / 1.2, inputs=2),
            40,
            1.44e-4**2,
        ),
    ],
    ids=["nakagami", "lognormal", "keyhole", "own"],
)
def test_laws_that_are_not_gaussian(fading, snr_db, exact, capsys):
    options = {"fading": fading, "snr_db": snr_db, "rate": 1, "precision": 0.1, "progress": True}
    result = simulate.outage(mimo, channels={"H": (1, 1)}, seed=SEED, **options)
    assert_rate(result, "outage", exact, differs_from=2)
    assert f"{snr_db} dB: outage" in capsys.readouterr().err


def test_own_laws_the_round_and_the_ends_of_the_scale():
    def nakagami(rng, count):
        return np.sqrt(rng.gamma(2, 1 / 2, (count, 1, 1)))

    def louder(snr, rate, a, b, round):
        return np.log2(1 + round * snr * abs(a * b) ** 2)

    channels = dict.fromkeys("ab", (1, 1))
    result = simulate.outage(
        louder,
        channels=channels,
        fading={"b": nakagami},
        snr_db=[-30, 40],
        rate=np.log2(6),
        rounds=2,
        seed=SEED,
    )
    # With x = snr |a b|^2, outage is x < 5 after one round, and (1 + x)(1 + 2x) < 6 after two.
    exact = [
        integrate.quad(lambda y, x=x: -np.expm1(-x / 1e4 / y) * 4 * y * np.exp(-2 * y), 0, 40)[0]
        for x in (5, 1)
    ]
    assert_near(result.outage[1].values, result.outage_standard_error[1].values, np.array(exact))
    assert (result.outage[0] == 1).all() and result.trusted.all()
    assert len(simulate.plot_results(result).axes[0].containers) == 2
    with pytest.warns(simulate.FlaggedWarning):
        never = simulate.outage(
            lambda snr, rate, a, b: 2 + abs(a), channels=channels, snr_db=9, rate=1
        )
    assert never.outage == 0 < never.outage_high
    assert never.warning == "no draw was in outage"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"information": "log2(1 + a)"}, "must be a function"),
        ({"information": lambda snr, rate, a: a}, "unexpected keyword argument 'b'"),
        ({"information": lambda snr, rate, a, b, c: a}, "gave complex128"),
        ({"information": lambda snr, rate, a, b, c: 1.0}, "one for each draw"),
        ({"information": lambda snr, rate, a, b, c: np.log(a.real)}, "gave NaN"),
        ({"channels": {"a": 1}}, r"needs \(M, N\)"),
        ({"fading": {"d": "rician"}}, "unknown channel in fading"),
        ({"r": 1}, "either a rate"),
    ],
)
def test_refusals(change, cause):
    with pytest.raises(simulate.InputError, match=cause):
        simulate.outage(**{"information": amplify, "snr_db": 10, "rate": 1} | RELAY | change)


def test_a_plot_shows_the_normal_approximation_beside_outage():
    results = simulate.sweep(T=1, rate=4, snr_db=[5, 10], decoders="dfe", max_frames=200)
    lines = {
        x.get_label(): x
        for x in simulate.plot_results(results, "finite_length").axes[0].get_lines()
    }
    expected = dmtkit.normal_approximation(2, 2, [5, 10], rate=2, n=2)
    np.testing.assert_allclose(lines["normal approximation"].get_ydata(), expected)
