"""Steps of the paper's proofs that a direct calculation can check."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

import dmtkit
from simulate.reproduction.evidence import Claim, Finding


def _log_det(matrix: np.ndarray) -> float:
    return float(np.linalg.slogdet(matrix)[1])


def algebra_claims() -> Iterator[Claim]:
    B, G = np.triu(np.ones((4, 4))) + np.diag([1.0, 2, 3, 4]), np.tril(np.ones((4, 4))) + np.eye(4)
    product, corner = _log_det(B[2:, 2:]) + _log_det(G[2:, 2:]), _log_det((B @ G)[2:, 2:])
    triangle = _log_det(np.asarray(np.linalg.qr(B @ G, mode="r"))[2:, 2:])
    yield Claim(
        "For a lower triangular G, the lower corners of B G and of R have the same determinant",
        [
            Finding(
                f"{name} in a 4 x 4 example: "
                f"{math.exp(matrix):.1f} against {math.exp(product):.1f}",
                math.isclose(matrix, product),
            )
            for name, matrix in (("B G", corner), ("R", triangle))
        ],
    )
    half, bits = 12, np.array([400.0, 500.0])
    tails = np.log2(special.gammaincc(half, half * (1 + 0.1 * bits)))
    slope = float((tails[0] - tails[1]) / np.ptp(bits))
    yield Claim(
        "The noise leaves a squared radius MTL (1 + gamma log snr) with exponent 2 MTL gamma",
        [Finding(f"MTL = 12, gamma = 0.1, Gaussian noise: {slope:.2f} against 2.4", slope > 2.3)],
    )
    exact, printed = (
        dmtkit.outage_exponent(2, 2, 2, zeta=(1.5, 0.5), form=x) for x in ("exact", "published")
    )
    yield Claim(
        "The corners of d_b(r / l) are (r(k), (M - k / l)(N - k / l))",
        [
            Finding(
                f"zeta = 1.5+0.5, l = 2, r = {r}: {exact(r)} against {printed(r)}",
                exact(r) == printed(r),
            )
            for r in (0, "1/2", 2)
        ],
    )
    distances = 14.4 * np.geomspace(1, 30, 200)
    chance = special.log_ndtr(-(distances - 14.4) / np.sqrt(2 * distances))
    worst = float((chance + distances / 8 - 14.4 / 4).max())
    yield Claim(
        "Chernoff's bound on a rival's metric is exp(bm / 4 - d^2 / 8), at distance d",
        [
            Finding(
                f"bm = 14.4: the probability is at most {math.exp(worst):.2g} times that",
                worst <= 0,
            )
        ],
    )
