"""The decoder on 16-bit integers."""

import pickle

import numpy as np
import pytest
from helpers import SEED, assert_rate, mostly_long

import simulate
from simulate.coded.codes.lifted import parity_checks
from simulate.coded.codes.sizes import Lifting


def in_numpy(H, Z, llr, known, iterations, scale=None, offset=None):
    """Its LLRs are under 32, so the largest sets the unit. Z checks take their turn together."""
    largest = 32767 // (max(H.sum(axis=0).max(), 3) + 1)
    units = np.float32(largest // 2) / np.abs(llr).max()
    totals = np.where(known, largest, np.rint(units * llr)).astype(int)
    knee, less = (int(np.float32(x) * units + np.float32(0.5)) for x in (1.6, offset or 0))
    is_plain = scale or offset

    def combined(a, b):
        least = np.minimum(a, b)
        return least if is_plain else np.minimum(least, np.maximum(a + b - knee, least) // 2)

    rows = [x.reshape(Z, -1).T for x in np.split(H.indices, H.indptr[Z:-1:Z])]
    messages = [np.zeros(bits.shape, int) for bits in rows]
    for iteration in range(1, iterations + 1):  # noqa: B007
        for bits, sent in zip(rows, messages, strict=True):
            values = totals[bits] - sent
            first, second, *others = np.minimum(
                np.abs(values), [[largest]] * 2 + [[32767]] * (len(bits) - 2)
            )
            least, rest = np.minimum(first, second), np.maximum(first, second)
            for size in others:
                rest, least = combined(rest, np.maximum(size, least)), np.minimum(size, least)
            sizes = np.where(np.abs(values) > least, combined(rest, least), rest)
            if is_plain:
                sizes = np.maximum((sizes * round(2**15 * (scale or 1)) >> 15) - less, 0)
            signs = np.where(values < 0, -1, 1)
            sent[:] = signs.prod(axis=0) * signs * sizes
            totals[bits] = values + sent
        if not (H @ (totals < 0).astype(int) % 2).any():
            break
    assert np.abs(totals).max() <= 32767
    return totals < 0, iteration


@pytest.mark.parametrize("options", [{}, {"scale": 0.75}, {"offset": 0.5}], ids=str)
@pytest.mark.parametrize(("k", "graph"), [(42, 2), (700, 2), (1900, 1), (2112, 1)])
def test_both_layouts_are_the_plain_algorithm(k, graph, options):
    """The first goes across frames. The others have Z = 72, 88 and 96, and two have fillers."""
    code = simulate.NrLdpc(k, 3 * k, graph=graph, algorithm="fixed-point", iterations=6, **options)
    H, rng, length = code.H, np.random.default_rng(SEED), code.H.shape[1]
    means = np.linspace(0.4, 3, 35 if k == 42 else 5)[:, None]
    llrs = rng.normal(means, np.sqrt(2 * means), (len(means), length)).astype(np.float32)
    found, iterations, *_ = code.soft_decode(llrs, np.arange(length), np.zeros(1, np.int8))
    if k > 42:
        H = parity_checks(Lifting(graph, code.Z))
        llrs = np.insert(llrs, np.full(H.shape[1] - length, k), 0, axis=1)
    known = np.isin(range(H.shape[1]), range(k, k + H.shape[1] - length))
    expected = [in_numpy(H, code.Z, llr, known, 6, **options) for llr in llrs]
    np.testing.assert_array_equal(found, [bits[:k] for bits, _ in expected])
    assert iterations.tolist() == [count for _, count in expected]
    assert found.any()
    assert not found[-1].any()


LOSSES = [(256, 512, 1.7), (256, 1280, 0.7), (256, 288, 4.6), (3000, 15_000, -0.05)]
LOSSES += [(8448, 25_344, 0.2), (8448, 9504, 3.6)]


@pytest.mark.parametrize(("k", "n", "ebn0_db"), mostly_long(LOSSES))
def test_it_loses_under_a_fifth_of_a_db_where_plain_min_sum_loses_more(k, n, ebn0_db):
    noise = np.random.default_rng(SEED).standard_normal((3_000_000 // n, n), np.float32)
    bits = np.random.default_rng(SEED).integers(2, size=(len(noise), k), dtype=np.int8)
    signs = 1 - 2 * simulate.NrLdpc(k, n).encode(bits)

    def errors(ebn0_db, **options):
        snr = 10 ** (ebn0_db / 10) * k / n
        llr = 4 * snr * signs + np.sqrt(8 * snr) * noise
        return (simulate.NrLdpc(k, n, **options).decode(llr) != bits).any(axis=1).sum()

    allowed, fixed = errors(ebn0_db - 0.2), {"algorithm": "fixed-point"}
    assert errors(ebn0_db, **fixed) < allowed - 2 * allowed**0.5
    assert errors(ebn0_db, **fixed, scale=1) > errors(ebn0_db)


@pytest.mark.parametrize("size", [0.5, 1e3, 1e6])
@pytest.mark.parametrize("k", [100, 1000])
def test_llrs_of_any_scale_are_decoded_also_beside_a_few_huge_ones(k, size):
    code, rng = simulate.NrLdpc(k, 2 * k, algorithm="fixed-point"), np.random.default_rng(SEED)
    bits = rng.integers(2, size=(50, k))
    signs = 1 - 2 * code.encode(bits)
    llr = size * rng.normal(8, 4, signs.shape)
    llr[:, ::50] = 1e9
    np.testing.assert_array_equal(code.decode(signs * llr), bits)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(code)).decode(signs * llr), bits)


@pytest.mark.parametrize(("snr_db", "decoder"), mostly_long([(42, "ml"), (22, "ml"), (70, "mmse")]))
def test_a_fading_link_keeps_its_rates_far_down(snr_db, decoder):
    link = {"code": "vblast", "snr_db": snr_db, "decoders": decoder, "errors": 200, "seed": SEED}
    usual, fixed = (
        simulate.sweep(fec=f"nr:algorithm={x}", **link) for x in ("min-sum", "fixed-point")
    )
    assert_rate(fixed, "fer", usual.fer.item(), usual.fer_standard_error.item(), differs_from=2.5)


def test_refusals():
    with pytest.raises(ValueError, match="options of algorithm=fixed-point"):
        simulate.sweep(code="vblast", fec="nr:scale=0.75")
    with pytest.raises(ValueError, match=r"scale must be from 0\.1 to 1"):
        simulate.NrLdpc(40, 80, algorithm="fixed-point", scale=75)
    star = np.hstack([np.ones((200, 1)), np.eye(200)])
    with pytest.raises(ValueError, match="a bit is in 200 checks"):
        simulate.sweep(code="vblast", fec=simulate.own_ldpc(star, algorithm="fixed-point"))


@pytest.mark.parametrize(("k", "n"), [(256, 512), (300, 1404), (1000, 1504)])
def test_min_sum_across_the_lifting_has_the_bits_of_that_across_frames(k, n):
    """With every check in use. Otherwise those of a row that is partly sent may delay the stop."""
    code, rng = simulate.NrLdpc(k, n), np.random.default_rng(SEED)
    places, means = np.arange(code.H.shape[1]), np.linspace(0.2, 1.5, 20)[:, None]
    llrs = rng.normal(means, np.sqrt(2 * means), (20, len(places))).astype(np.float32)
    results = []
    for for_few in (False, True):
        found = np.zeros((20, k), np.int8), np.zeros(20, int), np.zeros(20, np.int8), 0 * llrs
        decoder = code.decoder_for(places, for_few=for_few)
        decoder.decode_into(llrs, np.arange(20), *found, np.zeros(1, np.int8))
        results.append(found)
    assert {20} < set(results[0][1])
    for across_frames, across_lifting in zip(*results, strict=True):
        np.testing.assert_array_equal(across_frames, across_lifting)
