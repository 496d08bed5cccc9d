"""Parts from outside the package, through public names alone."""

import inspect
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import SEED, SMALL, assert_same_counts, command, frames
from scipy import special

import simulate

LINK = {"M": 1, "N": 1, "L": 2, "T": 3, "rate": 2, "snr_db": [2, 8, 14]}


class Nakagami(simulate.Fading):
    name = "nakagami"
    m: float = 2.0

    def draw(self, rng, shape):
        return np.sqrt(rng.gamma(self.m, 1 / self.m, shape)) * np.exp(
            2j * np.pi * rng.random(shape)
        )

    def outage(self, link, snr_db, rounds):
        least_gain = (2 ** (link.rate_at(snr_db) / rounds) - 1) / 10 ** (snr_db / 10)
        return special.gammainc(self.m, self.m * least_gain)

    def exponent(self, link, rounds):
        return self.m


class Hybrid(simulate.Decoder):
    name = "hybrid"
    optimal = True
    depth: float = 6.0

    def early(self, link, snr_db, l):
        return simulate.Rule(search="STACK", bias=0.6, guard=self.depth, limit=500)

    def final(self):
        return simulate.Rule(search="SPHERE")


def forget():
    del simulate.Fading.kinds["nakagami"], simulate.Decoder.kinds["hybrid"]


@pytest.fixture(autouse=True)
def _registered():
    for kind in (Nakagami, Hybrid):
        assert len(inspect.getsourcelines(kind)[0]) < 30
        simulate.register(kind)


@pytest.mark.long
def test_a_fading_law_and_a_decoder_run_save_merge_and_compare():
    study = LINK | {"fading": "nakagami:m=2", "decoders": ["hybrid:depth=4:2:6", "coherent"]}
    a, b = (
        simulate.sweep(out=f"{k}.nc", seed=2 * SEED + k, **study, **frames(40_000)) for k in (0, 1)
    )
    assert list(a.decoder) == ["hybrid:depth=4", "hybrid:depth=6", "coherent:b=0.6"]
    assert list(a.depth[:2]) == [4, 6]
    merged = simulate.merge_results(["0.nc", "1.nc"])
    np.testing.assert_array_equal(merged.errors, a.errors + b.errors)
    error = np.sqrt(merged.outage * (1 - merged.outage) / 80_000)
    assert (abs(merged.sampled_outage - merged.outage) < 4.5 * error).all()
    rayleigh = simulate.sweep(decoders="coherent", **LINK, **frames(1))
    assert (abs(merged.sampled_outage.values - rayleigh.outage.values) > 4.5 * error.values).all()
    comparison = simulate.compare_results(merged)
    assert (comparison.exponent == 2).all()
    assert "disagrees" not in comparison.verdict
    assert set(simulate.compare_results(merged, exponent=4).verdict.values) == {"disagrees"}

    # Without the classes, all but running gives the same.
    forget()
    xr.testing.assert_identical(simulate.merge_results(["0.nc", "1.nc"]), merged)
    xr.testing.assert_identical(simulate.compare_results(merged), comparison)
    with pytest.raises(simulate.InputError, match="unknown fading"):
        simulate.sweep(out="0.nc", **study)
    with pytest.raises(simulate.InputError, match="nakagami is not defined here"):
        simulate.replay(a, decoder="coherent", snr_db=2, frame=0)
    words = [sys.executable, "-m", "simulate", "compare", "0.nc", "--plot", "r.png"]
    assert "hybrid:depth=4" in subprocess.check_output(words, text=True)


@pytest.mark.long
def test_a_users_decoder_has_probes_and_a_theory_without_its_class():
    study = SMALL | {"snr_db": [45, 55], "decoders": Hybrid(depth=3)} | frames(4000)
    results = simulate.sweep(out="r.nc", **study)
    comparison = simulate.compare_results(results)
    assert (results.probes == 4000).all()
    assert comparison.undetected_exponent == 1
    forget()
    assert simulate.compare_results("r.nc").identical(comparison)
    more = simulate.sweep(out="r.nc", **study | {"decoders": "dfe"})
    assert_same_counts(results, more)
    assert (
        simulate.failed_frames(more, decoder="hybrid", snr_db=45).sizes["frame"]
        == results.errors[0, 0]
    )


def test_a_class_that_has_changed_does_not_add_to_its_old_frames():
    study = SMALL | {"snr_db": 10, "decoders": "hybrid", "out": "r.nc"}
    simulate.sweep(**study, **frames(100))

    @simulate.register
    class Changed(Hybrid):
        name = "hybrid"

        def final(self):
            return simulate.Rule(search="DFE")

    with pytest.raises(simulate.InputError, match="another rule"):
        simulate.sweep(**study, **frames(200))


@pytest.mark.long
def test_a_format_1_file_with_an_unknown_decoder(capsys):
    forget()
    path = Path(__file__).with_name("hybrid-version-1.nc")
    assert command("simulate.compare", path, "--plot", "r.svg") == 0
    assert "not applicable" in capsys.readouterr().out
    assert "hybrid" in simulate.export_csv(path)


def test_a_protocol_and_a_code():
    @simulate.register
    class EveryRound(simulate.Protocol):
        name = "hopping"

        def blocks(self, link):
            return range(link.L)

    @simulate.register
    class Seeded(simulate.Code):
        name = "seeded"
        seed: int = 0

        def lattice(self, link, given):
            return f"loeliger:seed={self.seed}"

    study = SMALL | {"snr_db": 10, "decoders": "timeout"} | frames(2000)
    own = simulate.sweep(combining="hopping", code="seeded:seed=3", **study)
    assert_same_counts(
        own, simulate.sweep(channel="short-term", lattice="loeliger:seed=3", **study)
    )
    exact = simulate.sweep(channel="short-term", **study).outage
    assert not own.outage_exact.any()
    assert (abs(own.outage - exact) < 4.5 * own.outage_standard_error).all()
    del simulate.Protocol.kinds["hopping"], simulate.Code.kinds["seeded"]
    assert simulate.compare_results(own).verdict == "not applicable"
    assert len(simulate.plot_results(own).axes) == 3


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sampler": "importance"}, "no importance sampling for nakagami"),
        ({"fading": "nakagami:k=1"}, "unknown nakagami option"),
        ({"fading": "nakagami:m=many"}, "finite number"),
    ],
)
def test_what_a_users_law_cannot_do_is_refused(options, cause):
    with pytest.raises(simulate.InputError, match=cause):
        simulate.sweep(**{"fading": "nakagami", "decoders": "dfe"} | options)


def test_the_default_decoders_and_the_tuner_run_on_a_users_law():
    assert simulate.sweep(fading="nakagami", **LINK, **frames(100)).sizes["decoder"] == 5
    options = LINK | {"snr_db": 8, "fer": 0.1, "frames": 1000, "b": 0.6, "max_limit": 50}
    assert simulate.tune_decoder(fading="nakagami", **options).chosen


def test_badly_made_parts_are_named():
    class Flat(simulate.Fading):
        name = "flat"

        def draw(self, rng, shape):
            return np.ones(shape[0])

    with pytest.raises(simulate.InputError, match=r"shape \(\d+,\); the link needs"):
        simulate.sweep(fading=simulate.register(Flat)(), decoders="dfe", **LINK)
    for body, cause in (({}, "needs a lower-case name"), ({"name": "dfe"}, "built in")):
        with pytest.raises(simulate.InputError, match=cause):
            simulate.register(type("Mine", (simulate.Decoder,), body))
    with pytest.raises(simulate.InputError, match="not registered"):
        simulate.sweep(decoders=type("Mine", (simulate.Timeout,), {"name": "mine"})())


def test_a_name_that_has_since_been_built_in_stays_the_users():
    built_in = simulate.sweep(fading="rician:k=2", decoders="dfe", **LINK, **frames(200))

    @simulate.register
    class Rician(Nakagami):
        name = "rician"
        k: float = 2.0
        m: float = None

        def draw(self, rng, shape):
            return np.ones(shape)

        def outage(self, link, snr_db, rounds):
            return 0.25

        exponent = simulate.Fading.exponent

    own = simulate.sweep(fading="rician:k=2", decoders="dfe", seed=1, **LINK, **frames(200))
    assert (own.outage == 0.25).all()
    assert simulate.compare_results(built_in).exponent == 1
    simulate.Fading.kinds["rician"] = simulate.Rician
    assert simulate.compare_results(own).exponent.isnull()
    with pytest.raises(simulate.InputError, match="the fading rician is built in there"):
        simulate.merge_results([built_in, own])


def test_the_guard_sets_itself_on_a_users_law():
    study = LINK | {
        "snr_db": 8,
        "fading": "nakagami",
        "decoders": ["guarded:guard=auto", "coherent"],
    }
    results = simulate.sweep(out="r.nc", **study, **frames(20_000))
    assert results.fer_low[0] < 2 * results.fer_high[1]
    assert results.throughput[0] > 1.1 * results.throughput[1]
    forget()
    assert simulate.merge_results(["r.nc"]).guard_depth.equals(results.guard_depth)
