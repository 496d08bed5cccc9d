"""Delay lines and Doppler: the drawn channels' covariance, and error rates on them."""

import numpy as np
import pytest
from helpers import SEED, assert_near, assert_rate, assert_same_counts, frames, mostly_long
from scipy import special

import simulate
from simulate.fading.frame_channel import channel_of
from simulate.fading.front_end import front_end_of
from simulate.link import Link

ECHO = simulate.Tdl(delays=[0, 2e-6, 5e-6], powers_db=[0, -3, -6])
QUIET = {"seed": SEED, "outage_curves": "off"}


def assert_mean(samples, expected):
    """Of complex samples along the first axis, to five standard errors."""
    allowed = 5 * samples.std(axis=0) / len(samples) ** 0.5
    assert (np.abs(samples.mean(axis=0) - expected) <= allowed).all()
    assert (np.abs(samples.mean(axis=0) - 0.8 * expected) > allowed).any()


@pytest.mark.parametrize(
    ("correlation", "tx", "rx"), [("low", 0, 0), ("medium", 0.3, 0.9), ("high", 0.9, 0.9)]
)
def test_the_covariance_over_frequency_time_and_antennas(correlation, tx, rx):
    delays, powers = np.array([0, 2e-6, 5e-6]), 10 ** -np.array([0, 0.3, 0.6])
    link = Link(
        **{"code": "vblast", "fec": "nr:k=24,n=96", "M": 2, "N": 3, "L": 3, "subcarriers": 8},
        fading=simulate.Tdl(delays=delays, powers_db=[0, -3, -6], correlation=correlation),
        channel="jakes:doppler=300,duration=1e-3,symbol=2e-4",
    )
    H = channel_of(link).draw(6000, np.random.default_rng(SEED)).reshape(-1, 3, 3, 8, 3, 2)
    lags = np.add.outer(1e-3 * np.arange(3), 2e-4 * np.arange(3))
    in_frequency = np.exp(-2j * np.pi * 30e3 * np.outer(np.arange(8), delays)) @ powers
    expected = np.einsum(
        "ls,f,n,m->lsfnm",
        *(special.j0(2 * np.pi * 300 * lags), in_frequency / powers.sum()),
        *(rx ** np.array([0, 1 / 4, 1]), tx ** np.array([0.0, 1])),
    )
    assert_mean(H * H[:, :1, :1, :1, :1, :1].conj(), expected)
    assert np.abs((H * H[:, :1, :1, :1, :1, :1]).mean(axis=0)).max() < 5 * (2 / 6000) ** 0.5


@pytest.mark.parametrize(
    ("spec", "spread", "k_db"),
    [
        ("TDLA30", 30e-9, None),
        ("TDLB100", 100e-9, None),
        ("TDLC300", 300e-9, None),
        ("A,spread=5e-8", 50e-9, None),
        ("TDL-C,spread=1e-6", 1e-6, None),
        ("D,spread=1e-7", 1e-7, 8.98),
        ("E,spread=1e-7", 1e-7, 9.27),
    ],
)
def test_each_profile_has_its_delay_spread_and_line_of_sight(spec, spread, k_db):
    link = Link(code="vblast", fec="nr", fading=f"tdl:profile={spec}")
    fixed = abs(channel_of(link).law.mean[0, 0]) ** 2
    assert fixed == pytest.approx(1 / (1 + 10 ** (-k_db / 10)) if k_db else 0, abs=2e-3)
    delays, powers = np.transpose(link.fading.taps)
    mean, square = (1 - fixed) * powers @ delays, (1 - fixed) * powers @ delays**2
    assert (square - mean**2) ** 0.5 == pytest.approx(spread, rel=0.012)


@pytest.mark.parametrize(
    "link",
    [
        {"code": "vblast", "fec": "nr:k=40,n=96", "L": 2, "decoders": "mmse"},
        {"code": "golden", "decoders": "ml"},
        {"M": 1, "rate": 3, "decoders": "timeout"},
    ],
)
def test_one_tap_is_flat_fading(link):
    link = link | QUIET | frames(1000) | {"snr_db": 6}
    flat = simulate.sweep(**link)
    assert flat.errors > 10
    assert_same_counts(simulate.sweep(**link, fading=simulate.Tdl(delays=[1e-6])), flat)


def test_taps_that_make_the_subcarriers_independent_are_fading_blocks():
    taps = simulate.Tdl(delays=np.arange(4) / (4 * 30e3))
    link = {"M": 1, "N": 1, "L": 1, "T": 4, "rate": 2, "snr_db": 9, "decoders": "sphere"}
    link |= frames(20_000) | {"seed": SEED, "outage_curves": "full"}
    ours, blocks = (
        simulate.sweep(**link, fading=taps, subcarriers=4),
        simulate.sweep(**link, blocks=4),
    )
    for name in ("fer", "outage"):
        assert_rate(ours, name, blocks[name].item(), blocks[f"{name}_standard_error"].item())


# From a separate simulator, with 50 iterations of sum-product.
REFERENCE = [
    (272, 1440, "qpsk", 1, 2, 1, "mmse", "TDLC300", 120, 30e3, -4, 0.119, 0.0036),
    (272, 1440, "qpsk", 1, 2, 1, "mmse", "TDLA30", 120, 30e3, -4, 0.221, 0.0046),
    (272, 1440, "qpsk", 1, 1, 4, "mmse", "TDLC300", 120, 30e3, -7, 0.124, 0.006),
    (960, 1920, "16qam", 2, 2, 1, "mmse", "TDLB100", 48, 15e3, 14, 0.192, 0.0072),
    (960, 1920, "16qam", 2, 2, 1, "ml", "TDLB100", 48, 15e3, 14, 0.128, 0.0061),
    (272, 1440, "qpsk", 1, 2, 1, "mmse", "TDLC300", 120, 30e3, 9, 8.19e-11, 2.5e-12),
    (272, 1440, "qpsk", 1, 4, 1, "mmse", "TDLC300", 120, 30e3, -1, 1.15e-7, 4.2e-9),
    (272, 1440, "qpsk", 2, 4, 1, "mmse", "TDLC300", 120, 30e3, 0, 4.93e-8, 4.3e-9),
    (272, 1440, "qpsk", 1, 2, 4, "mmse", "TDLC300", 120, 30e3, -4, 2.68e-7, 1.7e-8),
]


@pytest.mark.parametrize("row", mostly_long([(row,) for row in REFERENCE], quick=()))
def test_the_reference_error_rates(row):
    k, n, modulation, M, N, L, decoder, profile, subcarriers, spacing, snr_db, fer, error = row
    # Layered min-sum is as good at 50 iterations, and spares the rare rows minutes.
    algorithm = "sum-product" if fer > 1e-4 else "min-sum"
    results = simulate.sweep(
        **{"code": "vblast", "modulation": modulation, "M": M, "N": N, "L": L, "snr_db": snr_db},
        **{"subcarriers": subcarriers, "spacing": spacing, "decoders": decoder} | QUIET,
        **frames(3000) if fer > 1e-4 else {"precision": 0.12},
        fec=f"nr:k={k},n={n},algorithm={algorithm},iterations=50",
        fading=f"tdl:profile={profile}",
        channel="jakes:doppler=100,duration=1e-3",
    )
    assert results.trusted
    assert_rate(results, "fer", fer, error, differs_from=1.5 if fer > 1e-4 else 3)


def test_levels_agree_with_plain_frames_under_pilots():
    link = {"code": "vblast", "M": 1, "fec": "nr:k=24,n=96", "fading": ECHO, "subcarriers": 24}
    link |= {"pilots": "comb:uses=1,every=2", "snr_db": 3, "decoders": "mmse"} | QUIET
    plain = simulate.sweep(**link, sampler="plain", errors=400)
    levels = simulate.sweep(**link, sampler="levels", precision=0.06)
    assert plain.fer < 0.02
    assert_rate(levels, "fer", plain.fer.item(), plain.fer_standard_error.item(), differs_from=2)


def test_the_comb_gives_the_linear_mmse_estimate():
    link = {"code": "vblast", "fec": "nr:k=24,n=96", "fading": ECHO, "subcarriers": 24}
    link, snr, rng = Link(**link, pilots="comb:uses=2,every=4"), 10, np.random.default_rng(SEED)
    delays, powers = np.transpose(ECHO.taps)
    turns = np.exp(-2j * np.pi * 30e3 * np.outer(np.arange(24), delays))
    C, comb = turns * powers @ turns.conj().T, list(link.grid.comb)
    assert np.diff(comb).tolist() == [4] * 5
    heard = C[np.ix_(comb, comb)] + np.eye(6) * 2 / (2 * snr)
    variances = np.diag(C - C[:, comb] @ np.linalg.solve(heard, C[comb])).real
    front_end, H = front_end_of(link, 10), channel_of(link.perfect).draw(4000, rng)
    np.testing.assert_allclose(front_end.noise[0, :24], 1 + snr * variances, rtol=1e-6)
    estimate, error = front_end.receive(H, np.zeros((4000, 1, 24, 4)), rng)
    # The error has that variance, and is uncorrelated with the estimate.
    for other in (error, error + estimate):
        products = (other * error.conj())[:, :24].mean(axis=(2, 3))
        assert_mean(products * (1 + snr * variances), variances)


def test_pilots_cost_their_uses():
    link = {"code": "vblast", "fec": "nr:k=24,n=96", "fading": ECHO, "subcarriers": 24}
    link |= {"snr_db": 40, "decoders": "mmse", "sampler": "plain"} | frames(100) | QUIET
    results = simulate.sweep(**link, vary={"pilots": [0, 2, "comb:uses=2,every=4"]})
    np.testing.assert_allclose(results.throughput.squeeze(), [1, 24 / 72, 24 / 36])


def test_the_users_own_subcarriers_are_the_delay_line_that_they_come_from():
    link = {"code": "vblast", "M": 1, "fec": "nr:k=24,n=96", "snr_db": -2, "decoders": "mmse"}
    band = {"fading": ECHO, "subcarriers": 24}
    H = channel_of(Link(code="vblast", M=1, fec="nr:k=24,n=48", **band))
    own = simulate.read_channels(
        H.draw(20_000, np.random.default_rng(SEED)), axes="n,subcarrier,rx,tx"
    )
    theirs, ours = (
        simulate.sweep(**link | QUIET | frames(8000) | x) for x in ({"fading": own}, band)
    )
    error = ours.fer_standard_error.item()
    assert_near(theirs.fer.item(), 1.2 * error, ours.fer.item(), error)


def test_a_wideband_result_resumes_replays_and_is_never_called_wrong(tmp_path):
    link = {"M": 2, "fec": "nr:mcs=4,prbs=1,symbols=4", "fading": ECHO, "L": 2, "pilots": 1}
    link |= {"channel": "jakes:doppler=200,duration=1e-3", "precoder": [1, 0], "interferers": 3}
    link |= {"snr_db": [0, 3, 6], "decoders": "mmse", "sampler": "plain"} | QUIET
    simulate.sweep(**link, **frames(1000), out=tmp_path / "a.nc")
    resumed = simulate.sweep(**link, **frames(3000), out=tmp_path / "a.nc")
    assert_same_counts(resumed, simulate.sweep(**link, **frames(3000)))
    results = simulate.load(tmp_path / "a.nc")
    assert results.verdict.item() != "disagrees"
    failed = simulate.failed_frames(results, decoder="mmse", snr_db=3)
    assert len(failed.frame) == results.errors.sel(snr_db=3) > 0
    frame = simulate.replay(results, decoder="mmse", snr_db=3, frame=failed.frame[0].item())
    assert "ACK" not in frame.decision.values.tolist()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"fading": "tdl:profile=C"}, "need a spread"),
        ({"fading": "tdl:profile=TDLC300,spread=1e-7"}, "others have their own"),
        ({"fading": "tdl:profile=C,spread=100"}, "in seconds"),
        ({"fading": "tdl:delays=0+1e-6,powers_db=0"}, "as many powers_db"),
        ({"fading": "tdl", "blocks": 2}, "blocks"),
        ({"channel": "jakes:doppler=100"}, "duration=1e-3"),
        ({"channel": "jakes:doppler=100,duration=1e-3", "fading": "keyhole"}, "rayleigh or rician"),
        ({"fading": "tdl", "pilots": "comb:uses=1"}, "at least 2 orthogonal"),
    ],
)
def test_bad_channels_are_refused(options, cause):
    with pytest.raises(simulate.InputError, match=cause):
        Link(code="vblast", fec="nr", L=2, **options)
