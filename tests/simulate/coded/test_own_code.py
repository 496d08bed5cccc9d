"""The user's own code, as two functions."""

import numpy as np
import pytest
from helpers import SEED, assert_rate, assert_same_counts, frames, mostly_long
from scipy import integrate, stats

import simulate

PLAIN = {"code": "vblast", "sampler": "plain", "seed": SEED, "outage_curves": "off"}
BPSK = PLAIN | {"M": 1, "N": 1, "modulation": "bpsk", "decoders": "ml"}


def repeat(bits):
    return np.tile(bits, 4)


def sums(llr):
    return llr.reshape(len(llr), 4, -1).sum(axis=1)


def add_up(llr):
    return sums(llr) < 0


def wrapped_nr(L, **options):
    code = simulate.NrLdpc(64, 128)
    versions = [code.places(rv) for rv in (0, 2, 3, 1)[:L]]
    everywhere, stop = np.arange(code.H.shape[1]), np.zeros(1, np.int8)

    def decode(llr):
        bits, work, *_ = code.soft_decode(llr, everywhere, stop)
        return bits, None, work

    return simulate.own_code(code.codewords, decode, k=64, n=128, places=versions, **options)


@pytest.mark.parametrize(
    ("link", "transform"),
    mostly_long(
        [
            ({"N": 2, "snr_db": 40}, lambda s: (1 + 4 * s) ** -2),
            ({"blocks": 4, "snr_db": 22}, lambda s: (1 + s) ** -4),
            ({"fading": "awgn", "snr_db": 7, "sampler": "levels"}, lambda s: np.exp(-4 * s)),
            (
                {"L": 2, "channel": "short-term", "snr_db": 40, "decoders": "ml:ack=never"},
                lambda s: (1 + 4 * s) ** -2,
            ),
        ]
    ),
)
def test_a_repetition_code_has_its_exact_error_rate(link, transform):
    """By Craig's formula."""
    snr, fec = 10 ** (link["snr_db"] / 10), simulate.own_code(repeat, add_up, k=1, n=4)
    each = lambda angle: transform(snr / np.sin(angle) ** 2)  # noqa: E731
    exact = integrate.quad(each, 0, np.pi / 2, epsabs=0)[0] / np.pi
    results = simulate.sweep(**BPSK | {"sampler": "auto"} | link, fec=fec, precision=0.12)
    assert exact < 1e-9
    assert results.trusted
    assert_rate(results, "fer", exact, differs_from=2.2)
    # Its maker has not vouched for it, so the true frames alone bound the rest.
    assert results.fer_high > 3 / results.frames


@pytest.mark.parametrize(
    ("link", "crc"),
    mostly_long(
        [
            ({"L": 1, "decoders": ["ml", "mmse"]}, None),
            ({"L": 3, "snr_db": -2, "pilots": 2}, 6),
            ({"L": 2, "snr_db": -2, "fading": "tdl", "subcarriers": 16}, None),
        ],
        quick=(0, 1),
    ),
)
def test_the_nr_code_as_an_own_code_fails_on_the_same_frames(link, crc):
    link = PLAIN | {"snr_db": 4, "decoders": "mmse"} | link | frames(1000)
    fec = wrapped_nr(link["L"], crc=crc)
    ours = simulate.sweep(**link, fec="nr:k=64,n=128" + f",crc={crc}" * bool(crc))
    theirs = simulate.sweep(**link, fec=fec)
    for name in ("errors", "nack", "ber", "undetected", "throughput"):
        np.testing.assert_allclose(theirs[name], ours[name])
    point = {"decoder": "mmse", "snr_db": link["snr_db"]}
    failed = simulate.failed_frames(theirs, **point, fec=fec).frame.values.tolist()
    assert len(failed) > 20
    assert failed == simulate.failed_frames(ours, **point).frame.values.tolist()


def test_its_own_ack_and_work_are_counted():
    """One bit in noise, accepted if its LLR is beyond 3. A longer word is sent part by part."""

    def decode(llr, round):
        return add_up(llr), abs(sums(llr)[:, 0]) > 3, np.full(len(llr), 10 * round)

    fec, snr = simulate.own_code(repeat, decode, k=1, n=2), 10**-0.5
    results = simulate.sweep(**BPSK, fec=fec, fading="awgn", L=2, snr_db=-5, **frames(200_000))
    first = stats.norm(8 * snr, (16 * snr) ** 0.5)
    again = first.cdf(3) - first.cdf(-3)
    late = integrate.quad(lambda x: first.pdf(x) * first.cdf(-x), -3, 3)[0]
    sure = integrate.quad(lambda x: first.pdf(x) * first.cdf(-3 - x), -3, 3)[0]
    assert_rate(results, "undetected", first.cdf(-3) + sure)
    assert_rate(results.sel(round=1), "nack", again)
    assert_rate(results, "fer", first.cdf(-3) + late)
    assert_rate(results, "mean_iterations", 10 + 20 * again)


def test_its_posterior_lets_the_detector_take_turns():
    fec = simulate.own_code(repeat, add_up, k=16, n=64, posterior=lambda x: repeat(sums(x)))
    link = PLAIN | {"snr_db": 6, "decoders": ["mmse", "mmse:passes=3"]} | frames(3000)
    once, thrice = simulate.sweep(**link, fec=fec).errors.squeeze().values
    assert thrice < once - 4.5 * (once - thrice) ** 0.5
    with pytest.raises(simulate.InputError, match="posterior"):
        simulate.sweep(**link, fec=simulate.own_code(repeat, add_up, k=16, n=64))


def test_it_varies_resumes_and_plots_and_a_changed_one_is_refused(tmp_path):
    fec = simulate.own_code(repeat, add_up, k=8, n=32, name="mine")
    link = PLAIN | {"snr_db": [0, 4], "vary": {"N": [2, 3]}, "decoders": "mmse"}
    simulate.sweep(**link, fec=fec, **frames(2000), out=tmp_path / "a.nc")
    resumed = simulate.sweep(**link, fec=fec, **frames(5000), out=tmp_path / "a.nc")
    assert_same_counts(resumed, simulate.sweep(**link, fec=fec, **frames(5000)))
    assert simulate.plot_results(tmp_path / "a.nc").axes
    changed = simulate.own_code(repeat, lambda llr: llr[:, :8] < 0, k=8, n=32, name="mine")
    with pytest.raises(simulate.InputError, match="answers"):
        simulate.sweep(**link, fec=changed, **frames(8000), out=tmp_path / "a.nc")
    assert (simulate.load(tmp_path / "a.nc").frames == 5000).all()


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda llr: 1 / 0, "ZeroDivisionError"),
        (lambda llr: add_up(llr)[:, 1:], "shape"),
        (sums, "0 or 1"),
        (lambda llr: (add_up(llr), np.ones(len(llr), bool)), "every call, or in none"),
    ],
)
def test_a_fault_ends_the_run_by_name_and_the_frames_are_kept(tmp_path, fault, cause):
    def decode(llr):
        return (fault if abs(llr).mean() > 500 else add_up)(llr)

    fec = simulate.own_code(repeat, decode, k=8, n=32, name="mine")
    link = PLAIN | {"snr_db": [0, 40], "decoders": "mmse", "workers": 1} | frames(1000)
    with pytest.raises(simulate.DetectorError, match=f"decode of mine.*{cause}"):
        simulate.sweep(**link, fec=fec, out=tmp_path / "a.nc")
    assert simulate.load(tmp_path / "a.nc").frames.sel(snr_db=0) == 1000


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"decode": "add_up"}, "must be a function"),
        ({"n": 64}, "shape"),
        ({"places": [range(32), [40]]}, "from 0 to 31"),
        ({"places": [range(8)]}, "n = 32"),
        ({"name": "nr"}, "another name"),
    ],
)
def test_a_bad_code_is_refused(options, cause):
    with pytest.raises((simulate.InputError, simulate.DetectorError), match=cause):
        simulate.own_code(**{"encode": repeat, "decode": add_up, "k": 8, "n": 32} | options)
