"""The lattice whose blocks are mixed only with their neighbours."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from helpers import SEED, code_and_point, frames, rules_of
from hypothesis import given
from hypothesis import strategies as st

import simulate
from simulate.lattice.codes.coupling import banded_rotation, window_edges
from simulate.link import Link


def test_the_windows_straddle_the_blocks():
    assert window_edges([0, 32, 64, 96, 128], 8, 16) == [0, 16, 48, 80, 112, 128]


@given(st.integers(1, 4), st.integers(1, 4), st.integers(1, 16), st.integers(2, 5))
@pytest.mark.long
def test_each_block_has_the_same_channel_uses_in_all_rounds_and_enough(M, L, T, parts):
    size = 2 * M * L * T
    edges = sorted({size * k // parts for k in range(parts + 1)})
    rotation = banded_rotation(edges, M, L, np.random.default_rng(SEED))
    np.testing.assert_allclose(rotation @ rotation.T, np.eye(size), atol=1e-12)
    reached = [(rotation[a:b] != 0).any(axis=0).reshape(L, T, -1) for a, b in pairwise(edges)]
    for own in reached:
        assert (own == own[:1, :, :1]).all()
        assert own[0, :, 0].sum() >= min(M, T)
    assert all((a & b).any() for a, b in pairwise(reached))


def test_it_has_the_blocks_of_loeliger():
    coupled, usual = (simulate.named_lattice(f"{x}:block=16", 64) for x in ("coupled", "loeliger"))
    np.testing.assert_allclose(coupled @ coupled.T, usual @ usual.T, atol=1e-9)
    assert (coupled == 0).any()
    assert not (usual == 0).any()
    small = [simulate.named_lattice(name, 12) for name in ("coupled", "loeliger")]
    np.testing.assert_array_equal(*small)


@pytest.mark.parametrize(
    ("link", "rounds"),
    [({"L": 3, "T": 4}, 3), ({"T": 6, "blocks": 2}, 4), ({"combining": "chase"}, 1)],
)
def test_a_link_gives_it_its_own_layout(link, rounds):
    spec, link = "coupled:block=12", {"M": 1, "T": 12, "rate": 2} | link
    results = simulate.sweep(lattice=spec, snr_db=10, decoders="dfe", **link | frames(10))
    np.testing.assert_array_equal(results.lattice, simulate.named_lattice(spec, 24, M=1, L=rounds))


def test_a_size_that_fits_no_link_is_refused():
    with pytest.raises(simulate.InputError, match="a multiple of 2ML = 12"):
        simulate.named_lattice("coupled:block=8", 32, L=3)


@pytest.mark.long
def test_it_shortens_the_searches_on_a_channel_with_one_weak_direction():
    link, nodes = Link(T=12, reduction="lll", max_nodes=5000), []
    channel = np.tile(np.diag([1.7, 0.05j]), (50, 1, 1, 1))
    for name in ("coupled", "loeliger"):
        _, point = code_and_point(link, 18, lattice=f"{name}:block=24")
        loop = point.loop(replace(point.frames(0), channel=channel))
        nodes.append(loop.decode(rules_of(point, "coherent"))[1].sum(axis=(1, 2)))
    # Were it no better, each frame would go either way.
    signs = np.sign(nodes[1] - nodes[0])
    assert signs.sum() > 4.5 * np.sqrt(np.abs(signs).sum())
