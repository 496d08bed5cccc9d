"""The paper's link against an independent implementation."""

import numpy as np
import pytest
from helpers import SEED, SHARED, frames

import simulate

# decoder, dB, error rate, its standard error, throughput and nodes (means of 30,000 frames).
FIXED_RATE = [
    ("sphere", 12, 0.1061, 0.0015, 4.38, 818),
    ("sphere", 16, 0.1154, 0.0016, 6.09, 972),
    ("sphere", 20, 0.05224, 0.0008, 7.61, 692),
    ("sphere", 24, 0.01055, 0.00021, 7.97, 294),
    ("list:gamma=0.1", 12, 0.05435, 0.00073, 4.03, 638),
    ("list:gamma=0.1", 16, 0.006166, 0.00017, 4.41, 606),
    ("list:gamma=0.1", 20, 0.001054, 6.6e-05, 5.65, 712),
    ("list:gamma=0.1", 24, 0.000148, 1.5e-05, 7.05, 437),
    ("timeout:b=0.6,limit=100", 12, 0.1364, 0.0017, 4.33, 39),
    ("timeout:b=0.6,limit=100", 16, 0.1303, 0.0017, 5.75, 42),
    ("timeout:b=0.6,limit=100", 20, 0.05781, 0.00083, 7.26, 37),
    ("timeout:b=0.6,limit=100", 24, 0.01138, 0.00022, 7.85, 28),
    ("timeout:b=0.4,limit=800", 12, 0.1134, 0.0016, 4.38, 71),
    ("timeout:b=0.4,limit=800", 16, 0.1235, 0.0017, 6.07, 83),
    ("timeout:b=0.4,limit=800", 20, 0.05467, 0.00081, 7.6, 63),
    ("timeout:b=0.4,limit=800", 24, 0.01125, 0.00022, 7.96, 36),
    ("guarded:b=0.6,guard=7,limit=5000", 12, 0.07401, 0.00091, 4.04, 53),
    ("guarded:b=0.6,guard=7,limit=5000", 16, 0.006311, 0.00015, 4.58, 103),
    ("guarded:b=0.6,guard=7,limit=5000", 20, 0.0007236, 0.00012, 6.07, 98),
    ("guarded:b=0.6,guard=7,limit=5000", 24, 0.0001333, 2.1e-05, 7.43, 54),
    ("coherent:b=0.6", 12, 0.07461, 0.00079, 4.0, 34),
    ("coherent:b=0.6", 16, 0.005583, 0.0001, 4.0, 26),
    ("coherent:b=0.6", 20, 0.0002613, 6.4e-06, 4.0, 24),
    ("coherent:b=0.6", 24, 9.274e-06, 4.4e-07, 4.0, 24),
]
R_1 = [
    ("timeout:b=0.6,limit=100", 30, 0.003217, 7.1e-05, 9.91, 26),
    ("timeout:b=0.6,limit=100", 40, 0.0003231, 8.4e-06, 13.28, 24),
    ("timeout:b=0.6,limit=100", 50, 3.104e-05, 8.8e-07, 16.61, 24),
    ("guarded:b=0.6,growth=1.4,limit=3000", 30, 3.384e-07, 1.7e-08, 9.25, 85),
    ("guarded:b=0.6,growth=1.4,limit=3000", 40, 1.295e-09, 1.2e-10, 13.06, 47),
    ("guarded:b=0.6,growth=1.4,limit=3000", 50, 3.799e-12, 2.8e-13, 16.55, 30),
    ("list:gamma=0.2", 30, 2.252e-07, 1.4e-08, 8.06, 553),
    ("list:gamma=0.2", 40, 8.361e-10, 5.9e-11, 12.46, 284),
    ("list:gamma=0.2", 50, 3.493e-12, 5.4e-13, 16.38, 100),
    ("coherent:b=0.6", 30, 3.132e-07, 1.4e-08, 4.98, 24),
    ("coherent:b=0.6", 40, 1.178e-09, 7.1e-11, 6.64, 24),
    ("coherent:b=0.6", 50, 4.287e-12, 3.4e-13, 8.3, 24),
]
# Without the reference's own lattice, allow for another draw: twice the 3% that seeds differ by.
LATTICE = SHARED / "reference/lattice24.txt"
ANOTHER_DRAW = 0.06


def misses(point, row, same_code, factor=1):
    spec, _, fer, error, throughput, nodes = row
    exact = spec.startswith(("sphere", "list"))
    share = (0 if same_code else ANOTHER_DRAW) if exact else 0.25
    if point.trusted:
        allowed = share * fer + 4.5 * np.hypot(error, point.fer_standard_error)
        fer_fits = abs(factor * point.fer - fer) <= allowed
    else:
        fer_fits = point.fer_low / 2 < fer < 2 * point.fer_high
    # The reference's own error: the rounds of a frame vary by at most 1/2.
    noise = np.hypot(
        point.throughput_standard_error, throughput**2 / point.rate / 2 / np.sqrt(30_000)
    )
    fits = {
        "fer": fer_fits,
        "throughput": abs(point.throughput - throughput) <= share / 10 * throughput + 4.5 * noise,
        "nodes": exact
        or abs(point.mean_nodes - nodes) <= 0.25 * nodes + 4.5 * point.mean_nodes_standard_error,
    }
    return [name for name, fit in fits.items() if not fit]


@pytest.mark.long
@pytest.mark.parametrize(
    ("r", "snr_db"),
    [(None, x) for x in (12, 16, 20, 24)] + [(1, x) for x in (30, 40, 50)],
)
def test_reference_values(r, snr_db):
    rows = [row for row in (R_1 if r else FIXED_RATE) if row[1] == snr_db]
    results = simulate.sweep(
        r=r,
        snr_db=snr_db,
        decoders=[row[0] for row in rows],
        lattice=LATTICE if LATTICE.exists() else None,
        seed=SEED,
        **frames(20_000),
    ).isel(snr_db=0)
    # At r = 1 the reference scales its lattice by a real number, where ours is truly nested.
    same_code = LATTICE.exists() and not r
    for row in rows:
        assert not misses(results.sel(decoder=row[0]), row, same_code), row
    assert misses(results.isel(decoder=0), rows[0], same_code, factor=2.5) == ["fer"]
