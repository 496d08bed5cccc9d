"""The recipes of CONTRIBUTING.md give a channel effect and a code that work, and are right."""

import re

import numpy as np
import pytest
from helpers import ROOT, SEED, assert_rate, frames
from scipy import stats

import dmtkit
import simulate


def follow(title):
    section = (ROOT / "CONTRIBUTING.md").read_text().split(f"## {title}\n")[1]
    exec(re.search(r"```python\n(.*?)```", section, re.S)[1], {})


def test_a_channel_effect_is_one_class_for_all_three_families():
    follow("Add a channel effect")
    # Two taps of one power make two blocks independent, and four have no more diversity than that.
    exact = dmtkit.outage_probability(1, 1, 10, 2 * 2, blocks=2)
    link = {"M": 1, "N": 1, "L": 1, "blocks": 2, "fading": "echo", "snr_db": 10, "seed": SEED}
    families = [
        {"rate": 2, "decoders": "dfe"},
        {"code": np.array([[[1, 1]], [[1j, 1j]]]), "modulation": "16qam", "decoders": "ml"},
        {"code": "vblast", "modulation": "16qam", "fec": "nr:k=48,n=96", "decoders": "ml"},
    ]
    for family in families:
        results = simulate.sweep(**link, **family, **frames(5000))
        assert_rate(results, "sampled_outage", exact, differs_from=1.3)
        assert_rate(results.isel(round=0), "outage", exact, differs_from=1.1)
    flat = simulate.sweep(**link | families[0] | {"fading": "echo:power=0"}, **frames(5000))
    assert_rate(flat, "sampled_outage", dmtkit.outage_probability(1, 1, 10, 2), differs_from=1.2)


def test_a_code_is_one_class(monkeypatch):
    follow("Add a code")
    link = {"code": "vblast", "M": 1, "N": 1, "modulation": "bpsk", "fading": "awgn", "L": 2}
    link |= {"fec": "repetition:copies=3", "snr_db": -6, "decoders": "ml", "seed": SEED}
    results = simulate.sweep(**link, **frames(5000), out="r.nc")
    wrong = stats.norm.sf(np.sqrt(2 * 3 * 10**-0.6))
    assert_rate(results.isel(round=0), "nack", 1 - (1 - wrong) ** 8, differs_from=1.1)
    assert results.fer < results.nack[..., 0] / 1.5
    monkeypatch.delitem(simulate.Fec.kinds, "repetition")
    assert simulate.merge_results(["r.nc"]).fer == results.fer
    assert simulate.compare_results("r.nc").sizes["decoder"] == 1
    with pytest.raises(simulate.InputError, match="does not hold your code repetition"):
        simulate.replay("r.nc", frame=0)


def test_a_code_may_send_other_bits_in_each_round():
    @simulate.register
    class Twice(simulate.Fec):
        name, k, n = "twice", 8, 8

        def encode(self, bits):
            return np.hstack([bits, bits])

        def decode(self, llr):
            return llr[:, :8] + llr[:, 8:] < 0

        def places(self, l, modulation):
            return range(8 * l - 8, 8 * l)

    link = {"code": "vblast", "M": 1, "N": 1, "modulation": "bpsk", "fading": "awgn", "L": 2}
    results = simulate.sweep(
        **link,
        fec="twice",
        combining="ir",
        snr_db=0,
        decoders="ml:ack=never",
        **frames(5000),
        seed=SEED,
    )
    assert_rate(results, "ber", stats.norm.sf(2), differs_from=1.3)


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ({}, "k of partial"),
        ({"k": 4, "n": 8}, "needs a method encode"),
        ({"k": 4, "n": 8, "encode": lambda _, x: x, "decode": lambda _, x: x}, "gave shape"),
        ({"k": 8, "n": 8, "encode": lambda _, x: x, "decode": lambda _, x: x}, "must give bits"),
    ],
)
def test_an_unfinished_code_is_refused_by_name(members, cause):
    simulate.register(type("Partial", (simulate.Fec,), {"name": "partial"} | members))
    with pytest.raises(simulate.InputError, match=cause):
        simulate.sweep(code="vblast", fec="partial", snr_db=0, **frames(10))
