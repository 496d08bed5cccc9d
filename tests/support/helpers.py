"""What several test modules share."""

import importlib
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import simulate
from dmtkit._support.command import run_command
from simulate.engine.point import rule_table
from simulate.lattice.point import LatticePoint
from simulate.qam.point import QamPoint
from simulate.study.decoders import parse_decoder
from simulate.sweeps.progress import SETTING_UP

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared"
# Statistical tests must pass under any value of this.
SEED = int(os.environ.get("DMTKIT_TEST_SEED", "1"))
# Four dimensions: quick, and with errors enough to count.
SMALL = {"M": 1, "N": 1, "L": 2, "T": 1, "rate": 4}
SMALL_FLAGS = [word for key, value in SMALL.items() for word in (f"--{key}", str(value))]
QUICK_REPRODUCTION = ["paper", "--quick", "--out"]
ALL_DECODERS = ["timeout:limit=12", "guarded:guard=2", "list", "sphere", "dfe", "coherent"]


def mostly_long(cases, quick=(0,)):
    """Parameters of which `make test` runs those at these places, and `make test-all` all."""
    return [
        case
        if place in quick
        else pytest.param(*case if isinstance(case, tuple) else (case,), marks=pytest.mark.long)
        for place, case in enumerate(cases)
    ]


def frames(count):
    return {"min_frames": count, "max_frames": count}


def shared_file(name):
    if not (SHARED / name).exists():
        pytest.skip("the shared folder is absent")
    return SHARED / name


def code_and_point(link, snr_db, sampler="plain", lattice="loeliger", seed=SEED):
    basis = simulate.named_lattice(lattice, link.dimension)
    shaping = simulate.shaping_lattice(basis, pruned=link.transmitter == "pruned")
    code = simulate.NestedCode(shaping, link.messages(snr_db))
    return code, LatticePoint(
        link=link,
        snr_db=float(snr_db),
        sampler=sampler,
        seed=seed,
        shaping=shaping,
        generator=code.generator,
    )


def rules_of(point, *specs):
    return rule_table([parse_decoder(x).rules(point.link, point.snr_db) for x in specs])


def decode_frames(point, count, *specs, **link):
    point = replace(point, link=replace(point.link, **link))
    return point.loop(point.frames(0).part(0, count)).decode(rules_of(point, *specs))


def qam_point(link, snr_db, sampler="plain", seed=SEED):
    lattices = {"shaping": None, "generator": None}
    return QamPoint(link=link, snr_db=float(snr_db), sampler=sampler, seed=seed, **lattices)


def assert_near(value, error, expected, its_error=0.0, *, differs_from=1.5):
    """Within 4.5 standard errors, which are small enough to tell a wrong value."""
    allowed = 4.5 * np.hypot(np.asarray(error), its_error)
    assert (np.abs(np.asarray(value) - expected) <= allowed).all(), (value, expected, allowed)
    assert (np.abs(np.asarray(value) - differs_from * np.asarray(expected)) > allowed).any()


def assert_rate(results, name, expected, its_error=0.0, **options):
    value, error = (results[key].values.squeeze() for key in (name, f"{name}_standard_error"))
    assert_near(value, error, expected, its_error, **options)


def command(module, *words):
    """Run a command in this process, and return its exit code."""
    with pytest.raises(SystemExit) as ended:
        run_command(lambda: importlib.import_module(module).main([str(word) for word in words]))
    return ended.value.code or 0


def assert_refused(capsys, module, words, cause):
    assert command(module, *words) == 2
    out, err = capsys.readouterr()
    assert out == ""
    # On a busy machine, progress is reported before the refusal is reached.
    assert sum(not line.startswith(SETTING_UP) for line in err.splitlines()) == 1
    assert cause in err


def assert_same_counts(a, b):
    b = b.sel(decoder=a.decoder, snr_db=a.snr_db)
    for name in ("frames", "errors", "overflows", "stop_reason"):
        np.testing.assert_array_equal(a[name], b[name])
    for name in ("fer", "throughput", "mean_nodes", "nack", "node_histogram"):
        np.testing.assert_allclose(a[name], b[name], rtol=1e-12)
