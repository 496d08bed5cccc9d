"""What makes large links and batches quick changes no answer, or only as far as it says."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import SEED, assert_near, code_and_point, decode_frames, mostly_long, rules_of

import simulate
from simulate.lattice.codes.facets import facets_of
from simulate.lattice.codes.shaping import transmitter_of
from simulate.lattice.decoders.sphere import pruning_slack
from simulate.lattice.searches._lattice import Lattice
from simulate.link import Link
from simulate.study.decoders import parse_decoder


@pytest.mark.parametrize(
    ("link", "snr_db", "count"),
    mostly_long(
        [
            (Link(), 18, 501),
            (Link(r=1), 75, 203),
            (Link(M=3, N=5, T=1, L=3), 5, 300),
            (Link(M=1, N=1, T=1, L=11, rate=3), 25, 100),
            (Link(T=5, max_nodes=2000), 20, 43),
        ],
        quick=(0, 2),
    ),
    ids=str,
)
def test_bases_reduced_together_are_those_reduced_alone(link, snr_db, count):
    _, point = code_and_point(link, snr_db, "importance")
    frames = point.frames(0).part(0, count)
    rules = rules_of(point, "timeout", "coherent", *(f"dfe:margin={k}" for k in range(1, 40, 3)))
    together, alone = (point.loop(frames, ahead=ahead).decode(rules) for ahead in (True, False))
    for mine, theirs in zip(together, alone, strict=True):
        np.testing.assert_array_equal(mine, theirs)


@pytest.fixture(scope="module")
def long_searches():
    return code_and_point(Link(M=4, N=4, T=2, rate=7), 6)[1]


@pytest.mark.long
def test_a_stronger_basis_gives_an_exact_search_the_same_answers_in_fewer_nodes(long_searches):
    (usual, many), (strong, few) = (
        decode_frames(long_searches, 100, "sphere", reduction=name) for name in ("lll", "bkz")
    )
    assert 0 < usual["wrong"].sum() < 100
    assert not usual["overflow"].any()
    np.testing.assert_array_equal(usual, strong)
    patience = 2 * 32**2
    np.testing.assert_array_equal(few[many < patience], many[many < patience])
    assert (few != many).any()


@pytest.mark.long
def test_it_spares_nodes_where_searches_are_long():
    _, point = code_and_point(Link(M=4, N=4, max_nodes=200_000), 4)
    usual, strong = (
        decode_frames(point, 60, "coherent", reduction=x)[1].sum() for x in ("lll", "bkz")
    )
    assert strong < usual


@pytest.mark.long
def test_a_time_out_is_never_restarted_and_no_decoder_depends_on_another(long_searches):
    specs = ("sphere", "timeout:b=0,limit=50000", "coherent:b=0.1", "list:gamma=0.3")
    outcomes, nodes = decode_frames(long_searches, 60, *specs, reduction="bkz")
    for k, spec in enumerate(specs):
        alone = decode_frames(long_searches, 60, spec, reduction="bkz")
        np.testing.assert_array_equal(alone[0][:, 0], outcomes[:, k])
        np.testing.assert_array_equal(alone[1][:, 0], nodes[:, k])
    usual = decode_frames(long_searches, 60, specs[1], reduction="lll")[1]
    assert usual[:, 0, 0].max() > 4 * 32**2
    np.testing.assert_array_equal(usual[:, 0, 0], nodes[:, 1, 0])


def test_the_tuner_sees_the_last_round_as_the_decoder_does(long_searches):
    point = replace(long_searches, link=replace(long_searches.link, reduction="bkz"))
    loop = point.loop(point.frames(0).part(0, 100))
    outcomes, nodes = loop.decode(rules_of(point, "coherent:b=0.1"))
    last = loop.trace(np.array([0.1]), np.ones(1), 100)[0][:, 0, -1]
    assert nodes.max() > 2 * 32**2
    np.testing.assert_array_equal(last["nodes"], nodes[:, 0, -1])
    np.testing.assert_array_equal(last["wrong"], outcomes["wrong"][:, 0])


@pytest.mark.parametrize("size", [4, 24, 48])
def test_the_slack_cuts_off_a_random_direction_as_often_as_it_says(size):
    squares = np.square(np.random.default_rng(SEED).standard_normal((40_000, size)))
    shares = squares.cumsum(axis=1) / squares.sum(axis=1, keepdims=True)
    allowed = pruning_slack(size, 0.1) + np.arange(size) // 2 / (size // 2 - 1)
    cut = (shares > allowed).any(axis=1)
    assert_near(cut.mean(), np.sqrt(0.1 * 0.9 / len(cut)), 0.1)


def test_the_pruned_sphere_decoder_seldom_answers_otherwise_and_is_quicker():
    _, point = code_and_point(Link(), 16)
    outcomes, nodes = decode_frames(point, 1000, "sphere", "sphere:prune=0.3", "sphere:prune=1e-9")
    differing = (outcomes["wrong"] != outcomes["wrong"][:, :1]).mean(axis=0)
    assert differing[1] < 0.3
    assert differing[2] == 0
    assert nodes[:, 1].sum() < nodes[:, 0].sum() / 2


@pytest.mark.parametrize("size", mostly_long([25, 36, 57]))
def test_the_pruned_transmitter_has_a_cell_that_tiles_space_at_the_right_power(size):
    shaping = simulate.shaping_lattice(simulate.named_lattice("loeliger", size), pruned=True)
    rng, pruned = np.random.default_rng(SEED), transmitter_of(shaping, True)
    targets = rng.random((600, size)) @ shaping
    points = pruned.closest(targets, 10**9)[0]
    coordinates = np.linalg.solve(shaping.T, points.T)
    np.testing.assert_allclose(coordinates, np.rint(coordinates), atol=1e-8)
    shifts = rng.integers(-5, 6, (100, size)) @ shaping
    moved = pruned.closest(targets[:100] + shifts, 10**9)[0]
    np.testing.assert_allclose(moved - shifts, points[:100], atol=1e-8)
    powers = np.square(targets - points).mean(axis=1)
    assert_near(powers.mean(), powers.std() / np.sqrt(600), 0.5, 0.5e-3, differs_from=1.05)
    exact = np.square(targets[:60] - simulate.closest_point(shaping, targets[:60])).mean(axis=1)
    assert (powers[:60] >= exact - 1e-9).all()
    assert (powers[:60] < exact + 1e-9).mean() > 0.6


@pytest.mark.long
def test_a_link_sends_the_pruned_transmitters_signals():
    _, point = code_and_point(Link(L=3), 20)
    frames = point.frames(0)
    loop, targets = point.loop(frames), frames.sent @ point.shaping
    sent = np.array([loop.front_end(k, 0)[0] for k in range(len(targets))])
    pruned = transmitter_of(point.shaping, True).closest(targets, 10**9)[0]
    np.testing.assert_allclose(sent, targets - pruned, atol=1e-9)


@pytest.mark.parametrize(
    ("link", "lattice"),
    mostly_long([(Link(), "loeliger"), (Link(T=1, rate=4), "loeliger"), (Link(T=2), "cubic")]),
    ids=str,
)
def test_the_cells_facets_change_no_probe(monkeypatch, link, lattice):
    _, point = code_and_point(link, 20, "importance", lattice)
    probes = point.probes(0, [parse_decoder("guarded").rules(link, 20)], 200)

    def worth(facets):
        monkeypatch.setattr("simulate.lattice.point.facets_of", lambda shaping: facets)
        return point.probe_loop(probes).decode(rules_of(point, "guarded"))

    facets = facets_of(point.shaping)
    searched = worth(facets[:0])
    np.testing.assert_array_equal(worth(facets), searched)
    assert worth(1.1 * facets).sum() < searched.sum()


def test_stack_searches_far_from_the_origin_are_those_near_it():
    rng = np.random.default_rng(SEED)
    basis, targets = simulate.lll(rng.standard_normal((17, 17))), rng.standard_normal((50, 17))
    shift = rng.integers(-3000, 3000, 17) @ basis
    near, far = (simulate.stack_decode(basis, targets + x, b=0.05) for x in (0, shift))
    assert near.nodes.max() > 50
    np.testing.assert_array_equal(near.nodes, far.nodes)
    np.testing.assert_allclose(near.points + shift, far.points, atol=1e-6)


def test_one_call_leaves_nothing_behind_for_the_next():
    rng = np.random.default_rng(SEED)
    for size, length in [(8, 8), (8, 8), (5, 8), (5, 8), (20, 20), (20, 20), (30, 31), (30, 31)]:
        basis, target = rng.standard_normal((size, length)), 3 * rng.standard_normal(length)
        fresh = Lattice(basis, 0.99).closest(target, 10**9)[0]
        np.testing.assert_allclose(simulate.closest_point(basis, target), fresh, atol=1e-9)
        with pytest.raises(simulate.InputError, match="nan in row 1"):
            simulate.closest_point(basis * np.nan, target)
        np.testing.assert_allclose(simulate.closest_point(basis, target), fresh, atol=1e-9)


def test_the_quick_factor_serves_every_size():
    rng = np.random.default_rng(SEED)
    for size in (*range(1, 58), 90, 127, 128):
        basis = np.eye(size, min(size + size % 3, 128)) * rng.uniform(1, 2, (size, 1))
        basis += 0.05 * rng.standard_normal(basis.shape)
        point = rng.integers(-9, 10, size) @ basis
        found = simulate.closest_point(basis, point + 0.02 * rng.standard_normal(len(point)))
        np.testing.assert_allclose(found, point, atol=1e-9)


def test_decoders_that_share_a_stack_search_each_get_what_they_would_alone():
    guards = [f"guarded:guard={depth},limit=400" for depth in (5, 2, 9)]
    specs = [*guards, "timeout:limit=30", "list", "guarded:guard=9,limit=60", "timeout:b=0.2"]
    point = code_and_point(Link(), 17)[1]
    outcomes, nodes = decode_frames(point, 300, *specs)
    assert len({nodes[:, d].sum() for d in range(len(specs))}) == len(specs)
    for d, spec in enumerate(specs):
        alone = decode_frames(point, 300, spec)
        np.testing.assert_array_equal(outcomes[:, d], alone[0][:, 0])
        np.testing.assert_array_equal(nodes[:, d], alone[1][:, 0])
