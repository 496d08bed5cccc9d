"""The user's own LDPC code and soft detector."""

from pathlib import Path

import numpy as np
import pytest
from helpers import SEED, assert_same_counts, frames, mostly_long
from scipy import sparse

import simulate
from simulate.coded.codes.own import checked_code

LINK = {"code": "vblast", "seed": SEED}


def gallager(n=48):
    """Three bands that each add up to the row of all ones, so two checks are redundant."""
    band, rng = np.kron(np.eye(n // 6, dtype=int), np.ones(6, int)), np.random.default_rng(0)
    return np.vstack([band, rng.permutation(band, axis=1), rng.permutation(band, axis=1)])


def alist(H, *, padded=False, rows=True):
    sides = [[(np.flatnonzero(line) + 1).tolist() for line in lines] for lines in (H.T, H)]
    weights = [[len(places) for places in side] for side in sides]
    lines = [H.shape[::-1], list(map(max, weights)), *weights]
    for side, each in list(zip(sides, weights, strict=True))[: 1 + rows]:
        lines += [places + [0] * (max(each) - len(places)) * padded for places in side]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


UNEVEN = gallager()[:-1] * (np.arange(48) != 5)


@pytest.mark.parametrize(
    "text",
    [
        alist(UNEVEN),
        alist(UNEVEN, padded=True),
        alist(UNEVEN, padded=True, rows=False),
        alist(UNEVEN.T),
        alist(UNEVEN).replace(" ", "\t").replace("\n", " \r\n"),
        alist(UNEVEN).replace("\n", " "),
        "\ufeffMy code, rate 1/2\n# sizes\n" + alist(UNEVEN).replace("\n", " % a note\n\n", 3),
    ],
    ids=["plain", "padded", "columns only", "rows first", "windows", "one line", "comments"],
)
@pytest.mark.filterwarnings("ignore::simulate.CodeWarning")
def test_alist_files_as_programs_write_them(text):
    Path("h.alist").write_bytes(text.encode())
    np.testing.assert_array_equal(checked_code("h.alist")[0].toarray(), UNEVEN)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "ends before"),
        ("999999999 5\n3 3\n", "ends before"),
        (alist(UNEVEN)[:-30], "places of ones"),
        (alist(UNEVEN) + "x", "no whole number"),
        ("3 2\n1 2\n1 1 1\n2 1\n1\n1\n2\n1 3\n2\n", "not of one matrix"),
        ("4 2\n2 3\n1 2 1 2\n3 3\n0\n0 1\n1\n0 1\n0 1 3\n1 2 3\n", "counted from 1"),
    ],
)
def test_a_broken_alist_is_refused(text, cause):
    Path("h.alist").write_text(text)
    with pytest.raises(simulate.InputError, match=cause):
        simulate.sweep(fec="h.alist", **LINK)


@pytest.mark.long
def test_a_code_with_redundant_checks_from_a_file_or_a_matrix():
    H = gallager()
    code, bits = simulate.own_ldpc(H).ldpc, np.random.default_rng(SEED).integers(2, size=(50, 26))
    assert (code.k, code.n) == (26, 48)
    assert not (code.encode(bits) @ H.T % 2).any()
    assert len(np.unique(code.encode(bits), axis=0)) == 50
    Path("h.alist").write_text(alist(H))
    study = LINK | {"L": 2, "snr_db": [3, 25], "decoders": "ml"}
    simulate.sweep(fec="h.alist", out="r.nc", **study, **frames(300))
    Path("h.alist").unlink()
    results = simulate.sweep(fec=sparse.csr_matrix(H), out="r.nc", **study, **frames(1200))
    assert_same_counts(results, simulate.sweep(fec=H, **study, **frames(1200)))
    assert 0 < results.fer[0, 0] < results.nack[0, 0, 0] < 1
    assert simulate.failed_frames("r.nc", snr_db=3).sizes["frame"] == results.errors[0, 0]
    for fec, options, cause in (
        (H, {"combining": "ir"}, "use chase"),
        (2 * H, {}, "zeros and ones"),
        (np.eye(8), {}, "none of the 8 bits"),
        (sparse.eye(5, 200_000), {}, "the limits are"),
        (H[:, ::-1], {"out": "r.nc"}, "fec is"),
    ):
        with pytest.raises(simulate.InputError, match=cause):
            simulate.sweep(fec=fec, **study, **options)


def soft(y, H, noise_variance, modulation):
    options = {"modulation": modulation, "noise_variance": noise_variance, "labels": "nr"}
    return simulate.detect(y, H, output="llr", decoder="mmse", workers=1, **options)


@pytest.mark.parametrize(
    "link",
    mostly_long(
        [
            {"L": 2, "modulation": "16qam", "blocks": 2, "channel": "short-term"},
            {
                "code": "alamouti",
                "L": 3,
                "combining": "chase",
                "channel": "short-term",
                "blocks": 2,
            },
            {"code": "golden", "L": 2, "combining": "chase"},
        ],
        quick=(1,),
    ),
    ids=str,
)
def test_a_detector_that_gives_llrs_equals_its_built_in_twin(link):
    study = LINK | link | {"fec": simulate.NrLdpc(64, 96), "snr_db": -2} | frames(150)
    results = simulate.sweep(decoders=["mmse", soft], **study)
    assert results.errors[0] == results.errors[1] > 0
    np.testing.assert_array_equal(results.nack[0], results.nack[1])
    with pytest.raises(simulate.DetectorError, match="LLRs"):
        simulate.sweep(decoders=lambda y, H, variance: y, **study)


def detected(output="llr", sign=1, **options):
    def mine(y, H, noise_variance, modulation):
        found = simulate.detect(
            y, H, modulation=modulation, noise_variance=1, output=output, **options
        )
        return sign * found.astype(float)

    return mine


@pytest.mark.parametrize(
    ("detector", "cause"),
    [
        (detected(), "labels of 5G"),
        (detected("bits", labels="nr"), "bits or probabilities"),
        (detected(sign=-1, labels="nr"), "wrong way round"),
        (detected(labels="nr", decoder="mmse"), None),
    ],
)
def test_llrs_of_other_bits_get_a_warning(detector, cause, recwarn):
    link = LINK | {"fec": "nr:k=64,n=96", "modulation": "16qam", "snr_db": 20}
    simulate.sweep(decoders=detector, **link, **frames(20))
    texts = [str(x.message) for x in recwarn if x.category is simulate.CodeWarning]
    assert [cause in text for text in texts] == [True] * bool(cause)
