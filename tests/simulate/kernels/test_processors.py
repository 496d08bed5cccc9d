"""A seed gives the same frames whichever instructions numpy and its BLAS use."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import frames, mostly_long

import simulate

_OLD_PROCESSOR = {
    "OPENBLAS_CORETYPE": "Nehalem",
    "NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4 AVX512_ICL AVX512_SPR AVX2 FMA3 AVX512F AVX512_SKX",
}


@pytest.mark.parametrize(
    "link",
    mostly_long(
        [
            {"code": "golden", "modulation": "16qam", "decoders": "ml"},
            {"code": "alamouti", "modulation": "16qam", "fading": "rician"},
            {"lattice": "golden", "T": 2, "L": 1, "rate": 4, "decoders": "sphere"},
        ]
    ),
    ids=str,
)
def test_a_symmetric_code_replays_on_another_processor(link):
    study = link | {"snr_db": 30, "sampler": "importance"} | frames(2000)
    program = f"import simulate; simulate.sweep(out='r.nc', **{study})"
    subprocess.run([sys.executable, "-c", program], check=True, env=os.environ | _OLD_PROCESSOR)
    there, here = simulate.load("r.nc"), simulate.sweep(**study)
    assert there.errors == here.errors > 0
    assert there.sum_extra_nodes[..., 0] == here.sum_extra_nodes[..., 0]
    np.testing.assert_allclose(there.sum_error, here.sum_error, rtol=1e-3)
    np.testing.assert_allclose(there.fer, here.fer, rtol=1e-3)


def test_older_seeds_keep_their_ties_and_new_files_name_numpy():
    old = Path(__file__).parents[1] / "results/version-5.nc"
    assert (simulate.merge_results([old]).older_ties == 1).all()
    new = simulate.sweep(T=1, snr_db=10, decoders="dfe", **frames(10))
    assert (new.older_ties.item(), new.numpy_version) == (0, sys.modules["numpy"].__version__)


@pytest.mark.parametrize(("code", "errors"), [("vblast", 1371), ("alamouti", 2644)])
def test_a_code_that_needs_no_rule_keeps_the_frames_of_release_0_5(code, errors):
    assert simulate.sweep(code=code, snr_db=30, decoders="ml", **frames(6000)).errors == errors
