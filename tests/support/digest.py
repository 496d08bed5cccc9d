"""Prints the sums of a short run in full, so that two builds of the kernels can be compared."""

import sys
import warnings

import numpy as np

import simulate
from simulate._kernels import kernels

warnings.simplefilter("ignore", simulate.FlaggedWarning)
print("kernels:", kernels.__file__, file=sys.stderr)
results = simulate.sweep(snr_db=[14, 24], max_frames=500)
for name in ("generator", "sum_error", "sum_probed", "sum_extra_nodes"):
    print(name, results[name].values.tolist())
results = simulate.sweep(code="golden", fading="rician", snr_db=25, max_frames=500)
print("sum_bits", results.sum_bits.values.tolist())
results = simulate.sweep(L=3, snr_db=10, decoders="coherent:b=0.3", max_frames=200)
print("large", results.sum_error.values.tolist(), results.sum_extra_nodes.values.tolist())
results = simulate.sweep(T=7, lattice="coupled", snr_db=11, decoders="coherent", max_frames=100)
print("shuffled", results.sum_error.values.tolist(), results.sum_extra_nodes.values.tolist())
rng = np.random.default_rng(0)
for size in (3, 8, 13, 16):
    basis = rng.standard_normal((size, size))
    print("closest", simulate.closest_point(basis, 3 * rng.standard_normal(size)).tolist())
