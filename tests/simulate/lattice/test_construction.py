"""The same code on every machine, and a warning for codes that cannot work in round 1."""

import os
import subprocess
import sys

import numpy as np
import pytest
from helpers import SEED, SMALL_FLAGS, command, frames, mostly_long

import simulate

CODES = [("cubic", 4, 8), ("e8", 8, 1000), ("golden", 8, 999), ("bw16", 16, 2**18)]
CODES += [("loeliger:p=5", 8, 77), ("loeliger:block=8", 16, 77), ("coupled:block=16", 32, 2**32)]
SCRIPT = f"""
import hashlib, simulate
for name, size, messages in {CODES}:
    shaping = simulate.shaping_lattice(simulate.named_lattice(name, size))
    print(hashlib.sha1(simulate.NestedCode(shaping, messages).generator.tobytes()).hexdigest())
for rotate in (False, True):
    link = dict(M=1, N=1, T=1, rate=3, lattice="cubic", rotate=rotate)
    print(simulate.sweep(snr_db=20, decoders="timeout", **link).errors.item())
"""


@pytest.mark.long
def test_the_linear_algebra_library_changes_nothing():
    outputs = {
        subprocess.check_output(
            [sys.executable, "-W", "ignore", "-c", SCRIPT], env=os.environ | choice, text=True
        )
        for choice in ({}, {"OPENBLAS_CORETYPE": "Nehalem", "DMTKIT_PORTABLE": "1"})
    }
    assert len(outputs) == 1


@pytest.mark.long
@pytest.mark.parametrize(("name", "size", "messages"), CODES[1:4])
def test_rounding_noise_breaks_no_tie(name, size, messages):
    basis = simulate.named_lattice(name, size)
    codes = []
    for seed in range(4):
        noisy = basis * (1 + 2e-16 * np.random.default_rng(seed).integers(-2, 3, basis.shape))
        codes.append(simulate.NestedCode(simulate.shaping_lattice(noisy), messages).generator)
    np.testing.assert_allclose(codes, [codes[0]] * 4, atol=1e-9)


@pytest.mark.parametrize(
    ("lattice", "T"), mostly_long([("e8", 1), ("cubic", 1), ("bw16", 2), ("leech", 3)])
)
def test_lookalikes_are_found_and_a_rotation_mends_them(recwarn, lattice, T):
    options = {"snr_db": 50, "decoders": "timeout", "sampler": "plain", "seed": SEED}
    options |= {"lattice": lattice, "T": T} | frames(1000)
    floor = simulate.sweep(**options).fer.item()
    (warning,) = recwarn.list
    assert warning.category is simulate.LookalikeWarning
    said = float(str(warning.message).partition("about ")[2].partition(";")[0])
    # 200 signals and 1000 frames: the difference has a standard error of at most 0.04.
    assert floor > 0.5
    assert abs(said - floor) < 4.5 * 0.04
    assert simulate.sweep(rotate=True, **options).fer.item() < 0.1
    simulate.sweep(**options | {"decoders": "coherent"})
    simulate.sweep(**options | {"lattice": "loeliger"})
    assert len(recwarn) == 1


@pytest.mark.long
def test_the_warning_reaches_standard_error_for_a_file(capsys):
    np.savetxt("d4.txt", [[2, 0, 0, 0], [1, 1, 0, 0], [1, 0, 1, 0], [1, 0, 0, 1]])
    flags = [*SMALL_FLAGS, "--N", 2, "--lattice", "d4.txt", "--snr", 10, "--max-frames", 100]
    assert command("simulate.run", *flags) == 0
    assert "--rotate" in capsys.readouterr().err
    assert command("simulate.run", *flags, "--rotate") == 2
    assert "the lattice differs" in capsys.readouterr().err
    assert command("simulate.run", *flags, "--rotate", "--overwrite") == 0
    assert "warning" not in capsys.readouterr().err
