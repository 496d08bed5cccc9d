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

from simulate._kernels import USES_AVX2


@pytest.mark.parametrize(
    "names", mostly_long([kernel_outputs.QUICK, kernel_outputs.OTHERS]), ids=["quick", "others"]
)
def test_another_build_gives_the_bits_of_the_one_in_use(names):
    """That is the portable build, and under `make clang` the usual compiler's."""
    environment = dict(os.environ)
    environment.pop("PYTHONSAFEPATH", None)  # the script imports what lies beside it
    if "clang" in Path(kernel_outputs.build_in_use()).parts[-6:]:
        del environment["PYTHONPATH"]
        unlike = "clang"
    else:
        environment["DMTKIT_PORTABLE"] = "1"
        unlike = "_avx2"
    subprocess.run(
        [sys.executable, kernel_outputs.__file__, "out", *names], check=True, env=environment
    )
    build, outputs = pickle.loads(Path("out").read_bytes())
    assert unlike not in Path(build).parts[-6:]
    for name in names:
        for ours, theirs in zip(kernel_outputs.CASES[name](), outputs[name], strict=True):
            np.testing.assert_array_equal(ours, theirs, name)


def test_a_processor_with_avx2_gets_that_build():
    assert (Path(kernel_outputs.build_in_use()).parent.name == "_avx2") == USES_AVX2


def test_make_sanitize_tests_its_own_build():
    is_sanitized = os.environ.get("DMTKIT_SANITIZE") == "1"
    assert ("sanitized" in kernel_outputs.build_in_use()) == is_sanitized
