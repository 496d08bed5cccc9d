"""Every build of the kernels gives the same bits."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import kernel_outputs
import numpy as np
import pytest
from helpers import mostly_long

from simulate._kernels import BUILDS


@pytest.mark.parametrize(
    "names", mostly_long([kernel_outputs.QUICK, kernel_outputs.OTHERS]), ids=["quick", "others"]
)
@pytest.mark.parametrize(("unlike", "switch"), [("_avx2", "PORTABLE"), ("_avx512", "NO_AVX512")])
def test_another_build_gives_the_bits_of_the_one_in_use(names, unlike, switch):
    """That is a narrower build, and under `make clang` the usual compiler's."""
    if switch == "NO_AVX512" and unlike not in BUILDS:
        pytest.skip("this processor has no AVX-512")
    environment = dict(os.environ)
    environment.pop("PYTHONSAFEPATH", None)  # the script imports what lies beside it
    environment[f"DMTKIT_{switch}"] = "1"
    if "clang" in Path(kernel_outputs.build_in_use()).parts[-6:]:
        del environment["PYTHONPATH"]
        unlike = "clang"
    subprocess.run(
        [sys.executable, kernel_outputs.__file__, "out", *names], check=True, env=environment
    )
    build, outputs = pickle.loads(Path("out").read_bytes())
    assert {unlike, "_avx512"}.isdisjoint(Path(build).parts[-6:])
    for name in names:
        for ours, theirs in zip(kernel_outputs.CASES[name](), outputs[name], strict=True):
            np.testing.assert_array_equal(ours, theirs, name)


def test_a_processor_gets_the_widest_build_that_it_runs():
    assert Path(kernel_outputs.build_in_use()).parent.name == (BUILDS[0] or "codes")


def test_make_sanitize_tests_its_own_build():
    is_sanitized = os.environ.get("DMTKIT_SANITIZE") == "1"
    assert ("sanitized" in kernel_outputs.build_in_use()) == is_sanitized
