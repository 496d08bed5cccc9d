"""The reduction "shuffled" repeats a doubtful last search, and changes nothing else."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import code_and_point, decode_frames, mostly_long, rules_of

from simulate.link import Link


@pytest.fixture(scope="module")
def point():
    return code_and_point(Link(), 12)[1]


def both(point, count, *specs, **link):
    return [decode_frames(point, count, *specs, reduction=x, **link) for x in ("bkz", "shuffled")]


@pytest.mark.parametrize("spec", mostly_long(["coherent:b=1.5", "fano:b=1.5,limit=1"]))
def test_it_comes_near_the_sphere_decoder_and_never_moves_away(point, spec):
    (once, few), (often, many) = both(point, 1000, spec, "sphere:margin=99")
    before, after, exact = (x != 0 for x in (once["wrong"][:, 0], *often["wrong"].T))
    assert not (after & ~before & ~exact).any()
    # Were it no better, a frame on which the two differ would go either way.
    gained, lost = (before & ~after).sum(), (after & ~before).sum()
    assert gained - lost > 4.5 * np.sqrt(gained + lost)
    assert (many >= few).all()
    assert 0.5 < (many == few)[:, 0, -1].mean() < 0.95


def test_other_searches_and_earlier_rounds_are_those_of_bkz(point):
    specs = ("sphere", "list", "dfe", "sphere:prune=0.1", "timeout:limit=inf", "guarded")
    (once, few), (often, many) = both(replace(point, snr_db=17.0), 300, *specs)
    np.testing.assert_array_equal(once[:, :4], often[:, :4])
    np.testing.assert_array_equal(few[:, :4], many[:, :4])
    np.testing.assert_array_equal(few[..., 0], many[..., 0])
    np.testing.assert_array_equal(once["rounds"], often["rounds"])


def test_a_search_that_runs_out_gets_three_more_budgets_and_no_more(point):
    (once, few), (often, many) = both(point, 300, "coherent:b=0.3", max_nodes=60)
    assert (few.max(), many.max()) == (60, 240)
    assert (often["overflow"] <= once["overflow"]).all()
    assert 0 < often["overflow"].sum() < once["overflow"].sum()


@pytest.mark.long
def test_no_decoder_depends_on_another(point):
    specs = ("coherent:b=0", "coherent:b=2", "sphere:margin=99", "coherent:b=0.1", "timeout")
    outcomes, nodes = decode_frames(point, 150, *specs, reduction="shuffled")
    assert nodes[:, 2].max() > 2 * 24**2
    for k, spec in enumerate(specs):
        alone = decode_frames(point, 150, spec, reduction="shuffled")
        np.testing.assert_array_equal(alone[0][:, 0], outcomes[:, k])
        np.testing.assert_array_equal(alone[1][:, 0], nodes[:, k])


def test_the_tuner_sees_the_same_last_round(point):
    point = replace(point, link=Link(reduction="shuffled"))
    loop = point.loop(point.frames(0).part(0, 200))
    outcomes, nodes = loop.decode(rules_of(point, "coherent:b=1"))
    last = loop.trace(np.ones(1), np.ones(1), 100)[0][:, 0, -1]
    np.testing.assert_array_equal(last["nodes"], nodes[:, 0, -1])
    np.testing.assert_array_equal(last["wrong"], outcomes["wrong"][:, 0])


# With few messages, a closer point is often the same message, and a point between may not be.
@pytest.mark.parametrize(
    ("link", "snr_db"),
    [
        (Link(M=1, N=1, L=1, T=1, rate=16), 58),
        (Link(M=3, T=1, rate=20), 20),
        (Link(r=1.9, L=1), 90),
    ],
    ids=str,
)
def test_any_size_and_snr(link, snr_db):
    _, point = code_and_point(link, snr_db)
    (once, few), (often, many) = both(point, 300, "coherent:b=9", "sphere:margin=99")
    assert many.sum() > few.sum()
    assert not (often["wrong"][:, 0] > once["wrong"].max(axis=1)).any()
