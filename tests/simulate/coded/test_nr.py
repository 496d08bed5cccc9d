"""The NR code: other encoders' vectors, every lifting, and published error rates."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import SEED, assert_near, mostly_long

import simulate
from simulate.coded.codes import _ldpc
from simulate.coded.codes.lifted import encoder, parity_checks
from simulate.coded.codes.sizes import LIFTINGS, Lifting

# From Sionna and a second encoder, which agree.
VECTORS = json.loads(Path(__file__).with_name("nr-vectors.json").read_text())
MODULATIONS = {1: "bpsk", 2: "qpsk", 4: "16qam", 6: "64qam", 8: "256qam"}
# AFF3CT's block error rates for k = 512 and n = 1024, by Eb/N0, each from about 100 errors.
AFF3CT = {1.25: 2.33e-1, 1.5: 6.23e-2, 2: 2.80e-3, 2.5: 4.60e-5}


def unpacked(text, count):
    return np.unpackbits(np.frombuffer(bytes.fromhex(text), np.uint8))[:count]


@pytest.mark.parametrize("case", VECTORS, ids=lambda case: f"{case['k']}-{case['n']}")
def test_other_encoders_send_the_same_bits(case):
    code, modulation = simulate.NrLdpc(case["k"], case["n"]), MODULATIONS[case["bits_a_symbol"]]
    message = unpacked(case["message"], code.k)
    assert (code.graph, code.Z) == (case["graph"], case["Z"])
    sent = [code.encode(message, rv=rv, modulation=modulation) for rv in range(4)]
    np.testing.assert_array_equal(sent, [unpacked(case["sent"][rv], code.n) for rv in "0123"])
    llr = 3 - 6.0 * np.array(sent)
    np.testing.assert_array_equal(code.decode(llr[0], modulation=modulation), message)
    np.testing.assert_array_equal(code.decode(llr[[2, 0]], [2, 0], modulation), message)


@pytest.mark.parametrize("graph", [1, 2])
def test_every_lifting_gives_codewords(graph):
    assert len(LIFTINGS) == 51
    for lifting in (Lifting(graph, Z) for Z in LIFTINGS):
        H, k = parity_checks(lifting), lifting.systematic_columns * lifting.Z
        words = np.zeros((H.shape[1], 1), np.uint8)
        words[:k] = np.random.default_rng(SEED).integers(256, size=(k, 1))
        _ldpc.solve_in_turn(*encoder(H, k, lifting.Z), words)
        assert not (H @ np.unpackbits(words, axis=1).astype(int) % 2).any()


@pytest.mark.parametrize(("k", "n"), [(1, 8), (3, 40), (40, 2000), (8448, 9000), (3840, 20_000)])
def test_the_smallest_and_largest_blocks_with_fillers_and_repetition(k, n):
    code, bits = simulate.NrLdpc(k, n), np.random.default_rng(SEED).integers(2, size=(2, 5, k))
    assert not (code.H @ code.codewords(bits).reshape(10, -1).T.astype(int) % 2).any()
    for size in (4, 1e12, np.inf):
        np.testing.assert_array_equal(code.decode(size * (1 - 2 * code.encode(bits))), bits)


def noisy(code, ebn0_db, count, rng):
    bits, snr = rng.integers(2, size=(count, code.k)), 10 ** (ebn0_db / 10) * code.k / code.n
    signs = 1 - 2 * code.encode(bits, modulation="bpsk")
    return bits, 4 * snr * signs + rng.normal(0, np.sqrt(8 * snr), signs.shape)


def block_error_rate(code, ebn0_db, count):
    bits, llr = noisy(code, ebn0_db, count, np.random.default_rng(SEED))
    rate = (code.decode(llr, modulation="bpsk") != bits).any(axis=1).mean()
    return rate, np.sqrt(rate * (1 - rate) / count)


@pytest.mark.parametrize(("ebn0_db", "count"), mostly_long([(1.25, 500), (1.5, 2000)]))
def test_sum_product_has_the_published_error_rates(ebn0_db, count):
    rate, error = block_error_rate(
        simulate.NrLdpc(512, 1024, algorithm="sum-product"), ebn0_db, count
    )
    assert_near(rate, error, AFF3CT[ebn0_db], AFF3CT[ebn0_db] / 10, differs_from=2.5)


@pytest.mark.parametrize(
    ("ebn0_db", "count"), mostly_long([(1.25, 2000), (1.5, 5000), (2, 40_000)])
)
def test_the_default_decoder_is_better_than_that(ebn0_db, count):
    """A layered iteration is worth about two of flooding."""
    rate, error = block_error_rate(simulate.NrLdpc(512, 1024), ebn0_db, count)
    assert 0 < rate < AFF3CT[ebn0_db] - 4.5 * error


def min_sum_in_numpy(H, llr, iterations):
    def combined(a, b):
        return min(a, b) + (max(0.625 - (a + b) / 4, 0) - max(0.625 - abs(a - b) / 4, 0))

    rows, totals = np.split(H.indices, H.indptr[1:-1]), llr.copy()
    messages = [np.zeros(len(bits)) for bits in rows]
    for iteration in range(1, iterations + 1):
        for bits, sent in zip(rows, messages, strict=True):
            values, least, rest = totals[bits] - sent, np.float64(1e30), 1e30
            for size in np.abs(values):
                rest, least = combined(rest, max(size, least)), min(size, least)
            signs = np.where(np.signbit(values), -1, 1)
            sent[:] = signs.prod() * signs
            sent *= np.where(np.abs(values) > least, combined(rest, least), rest)
            totals[bits] = values + sent
        if not (H @ (totals < 0).astype(int) % 2).any():
            return totals < 0, iteration
    return totals < 0, iterations


def test_each_lane_of_min_sum_is_the_plain_algorithm():
    H, rng = simulate.NrLdpc(12, 40).H, np.random.default_rng(SEED)
    llrs = rng.normal(0.5, 1, (19, H.shape[1])).astype(np.float32)
    graph = (H.indptr.astype(np.int32), H.indices.astype(np.int32))
    found, iterations = _ldpc.min_sum(*graph, llrs, H.shape[1], 5, np.zeros(1, np.int8))
    expected = [min_sum_in_numpy(H, llr.astype(float), 5) for llr in llrs]
    np.testing.assert_array_equal(found, [bits for bits, _ in expected])
    assert iterations.tolist() == [count for _, count in expected]
    assert len(set(iterations)) > 1


def sum_product_in_numpy(H, llr, iterations):
    rows, totals = np.split(H.indices, H.indptr[1:-1]), llr
    messages = [np.zeros(len(bits)) for bits in rows]
    for iteration in range(1, iterations + 1):
        for bits, sent in zip(rows, messages, strict=True):
            factors = np.tanh((totals[bits] - sent) / 2)
            others = np.where(np.eye(len(bits)), 1, factors).prod(axis=1)
            sent[:] = 2 * np.arctanh((1 - 1e-15) * others)
        totals = llr + np.bincount(H.indices, np.concatenate(messages), len(llr))
        if not (H @ (totals < 0).astype(int) % 2).any():
            return totals < 0, iteration
    return totals < 0, iterations


@pytest.mark.parametrize(("mean", "spread"), [(1.5, 1.7), (150, 150)])
def test_sum_product_on_ratios_is_that_on_llrs(mean, spread):
    H, rng = simulate.NrLdpc(12, 40).H, np.random.default_rng(SEED)
    llrs = rng.normal(mean, spread, (12, H.shape[1])).astype(np.float32)
    graph = (H.indptr.astype(np.int32), H.indices.astype(np.int32))
    found, iterations = _ldpc.sum_product(*graph, llrs, H.shape[1], 2, np.zeros(1, np.int8))
    expected = [sum_product_in_numpy(H, llr.astype(float), 2) for llr in llrs]
    # A message near its cap is known only to a tenth, and may decide a bit that is as near a tie.
    assert (found != [bits for bits, _ in expected]).sum() <= 2 * (spread > 35) < found.sum()
    assert iterations.tolist() == [count for _, count in expected]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda _: simulate.NrLdpc(9000, 18_000), "at most 8448 bits"),
        (lambda _: simulate.NrLdpc(4000, 20_000), "at most 3840 bits"),
        (lambda _: simulate.NrLdpc(40, 80, algorithm="minsum"), "did you mean 'min-sum'"),
        (lambda code: code.encode(np.zeros(40), modulation="64qam"), "take n = 78 or 84"),
        (lambda code: code.encode(np.zeros(41)), r"shape \.\.\. x 40"),
        (lambda code: code.encode(np.full(40, -1)), "0 or 1"),
        (lambda code: code.encode(np.zeros(40), rv=4), "from 0 to 3"),
        (lambda code: code.decode(np.zeros((3, 80)), rv=[0, 2]), "x 2 x n"),
        (lambda code: code.decode(np.full(80, np.nan)), "no NaN"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(simulate.InputError, match=cause):
        call(simulate.NrLdpc(40, 80))


@pytest.mark.parametrize("versions", [(0,), (0, 2, 3, 1)])
def test_checks_whose_parity_bit_was_never_sent_are_left_out(versions):
    """Each check has a parity bit of its own, and all bits sent past the first k are those."""
    code = simulate.NrLdpc(256, 512)
    sent = np.unique([code.places(rv) for rv in versions])
    checks = len(code.checks_for(versions)[0].starts) - 1
    assert checks == len(sent) + 2 * code.Z - code.k < code.H.shape[0]
