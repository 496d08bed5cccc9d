"""The NR code: other encoders' vectors, every lifting, and published error rates."""

import json
from functools import reduce
from pathlib import Path

import numpy as np
import pytest
from helpers import SEED, assert_near, mostly_long

import simulate
from simulate.coded.codes import _ldpc
from simulate.coded.codes.ldpc import rows_of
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
        words = np.zeros((1, H.shape[1]), np.uint64)
        words[0, :k] = np.random.default_rng(SEED).integers(256, size=k)
        encoder(H, k, lifting.Z).solve_in_turn(words)
        assert not (H @ np.unpackbits(words.T.astype("u1"), axis=1).astype(int) % 2).any()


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


def decoded(H, llrs, algorithm, iterations):
    decoder = _ldpc.Decoder(rows_of(H), range(H.shape[1]), H.shape[1], algorithm, iterations)
    found = np.zeros(llrs.shape, np.int8), np.zeros(len(llrs), int), np.zeros(len(llrs), np.int8)
    decoder.decode_into(llrs, np.arange(len(llrs)), *found, None, np.zeros(1, np.int8))
    return found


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
    found, iterations, _ = decoded(H, llrs, "min-sum", 5)
    expected = [min_sum_in_numpy(H, llr.astype(float), 5) for llr in llrs]
    np.testing.assert_array_equal(found, [bits for bits, _ in expected])
    assert iterations.tolist() == [count for _, count in expected]
    assert len(set(iterations)) > 1


def box_plus(a, b):
    return np.logaddexp(0, a + b) - np.logaddexp(a, b)


def sum_product_in_numpy(H, llr, iterations):
    rows, totals = np.split(H.indices, H.indptr[1:-1]), llr
    messages = [np.zeros(len(bits)) for bits in rows]
    for iteration in range(1, iterations + 1):
        for bits, sent in zip(rows, messages, strict=True):
            values = totals[bits] - sent
            sent[:] = [reduce(box_plus, np.delete(values, k)) for k in range(len(bits))]
        totals = llr + np.bincount(H.indices, np.concatenate(messages), len(llr))
        if not (H @ (totals < 0).astype(int) % 2).any():
            return totals < 0, iteration
    return totals < 0, iterations


@pytest.mark.parametrize(("mean", "spread"), [(1.5, 1.7), (30, 30)])
def test_sum_product_on_ratios_is_that_on_llrs(mean, spread):
    H, rng = simulate.NrLdpc(12, 40).H, np.random.default_rng(SEED)
    llrs = rng.normal(mean, spread, (12, H.shape[1])).astype(np.float32)
    found, iterations, _ = decoded(H, llrs, "sum-product", 2)
    expected = [sum_product_in_numpy(H, llr.astype(float), 2) for llr in llrs]
    np.testing.assert_array_equal(found, [bits for bits, _ in expected])
    assert found.any()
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
    checks = len(sent) + 2 * code.Z - code.k
    ones = code.H[
        code.H[:, code.k + 4 * code.Z :]
        @ np.isin(range(code.k + 4 * code.Z, code.H.shape[1]), sent)
        > 0
    ]
    assert ones.shape[0] + 4 * code.Z == checks < code.H.shape[0]
    assert code.decoder_for(sent).edges == ones.nnz + code.H[: 4 * code.Z].nnz


@pytest.mark.parametrize("algorithm", ["min-sum", "sum-product"])
@pytest.mark.parametrize("size", [8, 127, 32_767, np.inf])
def test_every_single_flip_is_corrected_however_sure_the_llrs(algorithm, size):
    code = simulate.NrLdpc(256, 512, algorithm=algorithm)
    bits = np.random.default_rng(SEED).integers(2, size=256)
    flipped = code.encode(bits) ^ np.eye(512, dtype=int)
    assert (code.decode(size * (1 - 2.0 * flipped)) == bits).all()


def test_bits_in_place_of_llrs_get_a_warning():
    code = simulate.NrLdpc(40, 96)
    for llr in (code.encode(np.ones(40)), np.linspace(0.01, 0.99, 96)):
        with pytest.warns(simulate.CodeWarning, match="as bits or probabilities do"):
            code.decode(llr)
