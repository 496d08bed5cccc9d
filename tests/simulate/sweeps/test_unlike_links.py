"""Links in one file that differ in their decoders, SNRs, codes or channels."""

import csv
import io

import numpy as np
import pytest
from helpers import SEED, SMALL, assert_refused, command, frames

import simulate
from dmtkit._support.checks import InputError
from dmtkit.fading import standard_channels

QUICK = {"snr_db": 8, "decoders": "dfe", "sampler": "plain"} | frames(200)
STUDY = SMALL | QUICK
BASIS = np.eye(4) + np.triu(np.full((4, 4), 0.4), 1)
pytestmark = pytest.mark.filterwarnings("ignore::simulate.ChannelWarning", "ignore:.*look alike")


def rows(results):
    return list(csv.DictReader(io.StringIO(simulate.export_csv(results))))


@pytest.mark.long
def test_another_lattice_array_is_refused():
    simulate.sweep(lattice=BASIS, vary={"N": [1]}, out="r.nc", **STUDY)
    with pytest.raises(InputError, match="lattice differs"):
        simulate.sweep(lattice=BASIS.T, vary={"N": [2]}, out="r.nc", **STUDY)
    other = simulate.sweep(lattice=BASIS.T, vary={"N": [2]}, **STUDY)
    with pytest.raises(InputError, match="lattice differs"):
        simulate.merge_results(["r.nc", other])
    both = simulate.sweep(lattice=BASIS, vary={"N": [2]}, out="r.nc", **STUDY)
    assert list(both.N) == [1, 2]


@pytest.mark.long
def test_an_array_stands_beside_named_lattices():
    alone = simulate.sweep(lattice=BASIS, out="r.nc", **STUDY)
    both = simulate.sweep(vary={"lattice": ["loeliger"]}, out="r.nc", **STUDY)
    assert both.errors.sel(lattice="your array").item() == alone.errors.item()
    assert both.sizes["lattice"] == 2


@pytest.mark.long
@pytest.mark.parametrize(
    ("first", "second", "shown"),
    [
        ({"vary": {"L": [1]}}, {"vary": {"L": [2]}, "reduction": "none"}, "reduction"),
        ({"vary": {"code": ["vblast"]}}, {"vary": {"code": ["alamouti"]}, "L": 2}, "L"),
        (
            {"vary": {"code": ["vblast"]}},
            {"vary": {"code": ["golden"]}, "modulation": "16qam"},
            "modulation",
        ),
    ],
)
def test_a_difference_that_is_not_varied_is_shown(first, second, shown):
    simulate.sweep(out="r.nc", **first, **QUICK)
    both = simulate.sweep(out="r.nc", **second, **QUICK)
    assert len({row[f"link_{shown}"] for row in rows(both)}) == 2
    (legend,) = simulate.plot_results(both, panels=["fer"]).legends
    assert any(f"{shown} = {second[shown]}" in text.get_text() for text in legend.get_texts())


@pytest.mark.long
def test_codes_of_two_families_with_their_own_decoders():
    words = "--vary code=vblast,lattice --T 1 --rate 4 --snr 4,8 --max-frames 200 --sampler plain"
    assert command("simulate.run", *words.split(), "--plot", "r.svg") == 0
    assert command("simulate.compare") == 0
    assert len(rows(simulate.load("results.nc"))) == 2 * (4 + 6)
    both = simulate.sweep(vary={"code": ["lattice", "vblast"]}, r=1, **QUICK)
    assert both.errors.sel(code="lattice").item() == simulate.sweep(r=1, **QUICK).errors.item()


@pytest.mark.long
def test_gains_at_snrs_that_the_other_cannot_have():
    study = {"M": 1, "N": 1, "T": 1, "decoders": "dfe", "sampler": "plain", "out": "r.nc"}
    for count in (100, 200):
        simulate.sweep(vary={"r": [0.2]}, snr_db=40, **study, **frames(count))
        both = simulate.sweep(vary={"r": [1]}, snr_db=5, **study, **frames(count))
    np.testing.assert_array_equal(both.frames.squeeze().fillna(0), [[0, 200], [200, 0]])


@pytest.mark.long
def test_a_resumed_study_over_ebn0_is_the_unbroken_one():
    study = {"code": "vblast", "vary": {"modulation": ["qpsk", "16qam"]}, "ebn0_db": [0, 6]}
    simulate.sweep(decoders="zf", out="r.nc", **study, **frames(100))
    resumed = simulate.sweep(decoders="zf", out="r.nc", **study, **frames(300))
    whole = simulate.sweep(decoders="zf", **study, **frames(300))
    for name in ("errors", "frames", "ebn0_db", "rate", "outage"):
        np.testing.assert_array_equal(resumed[name], whole[name])


def usual(rng, count):
    return standard_channels(rng, (count, 1, 1))


def seldom_blocked(rng, count):
    H = usual(rng, count)
    return np.where(np.abs(H) ** 2 > 12, 0, H)  # six times in a million


@pytest.mark.long
def test_functions_that_seldom_differ_are_both_kept():
    results = simulate.sweep(vary={"fading": [usual, seldom_blocked]}, out="r.nc", **STUDY)
    assert sorted(results.fading.values) == ["seldom_blocked", "usual"]
    simulate.sweep(fading=usual, out="one.nc", **STUDY)
    with pytest.raises(InputError, match="draws others"):
        simulate.sweep(fading=seldom_blocked, out="one.nc", **STUDY)
    with pytest.raises(InputError, match="are the same"):
        simulate.sweep(vary={"fading": [usual, lambda *x: usual(*x)]}, **STUDY)


@pytest.mark.long
def test_files_keep_their_names_and_names_stay_text():
    names = ["cost$5_and_$6.npy", "=1+1.npy"]
    for k, name in enumerate(names):
        np.save(name, usual(np.random.default_rng(SEED + k), 500))
    simulate.sweep(vary={"fading": names[:1]}, out="r.nc", **STUDY)
    results = simulate.sweep(vary={"fading": names[1:]}, out="r.nc", **STUDY)
    assert set(results.fading.values) == set(names)
    assert {row["fading"] for row in rows(results)} == {names[0], "'=1+1.npy"}
    np.savetxt(lattice := "cost$5_and_$6.txt", BASIS)
    lattices = simulate.sweep(vary={"lattice": [lattice, "loeliger"]}, **STUDY)
    for each in (results, lattices):
        figure = simulate.plot_results(each, panels=["fer"])
        figure.savefig("r.png")
        assert any(r"cost\$5_and_\$6" in text.get_text() for text in figure.legends[0].get_texts())


def test_a_parts_own_option_is_varied():
    study = STUDY | {"fading": "rician:k=1", "N": 2}
    simulate.sweep(vary={"fading.k": [0, 3]}, out="r.nc", **study)
    results = simulate.sweep(vary={"fading.k": [10]}, out="r.nc", **study)
    assert list(results["fading.k"]) == [0, 3, 10]
    alone = simulate.sweep(**study | {"fading": "rician:k=3"})
    assert results.errors.sel({"fading.k": 3}).item() == alone.errors.item()
    assert [row["fading.k"] for row in rows(results)] == ["0", "3", "10"]
    with pytest.raises(InputError, match="fading"):
        simulate.sweep(
            vary={"fading.k": [5]}, out="r.nc", **study | {"fading": "rician:k=1,rx=0.5"}
        )
    with pytest.raises(InputError, match="rician option"):
        simulate.sweep(vary={"fading.m": [5]}, **study)


def test_too_many_values_are_refused_before_they_are_made(capsys):
    assert_refused(
        capsys, "simulate.run", ["--vary", "L=" + ",".join(["1:1:150"] * 3000)], "over 200"
    )
