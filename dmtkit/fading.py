"""Gaussian fading laws: correlated, with a line of sight, or with no fading at all."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dmtkit._support import checks
from dmtkit._support.arrays import Array
from dmtkit._support.specs import split_spec

_OPTIONS = {"rayleigh": ("tx", "rx"), "rician": ("k", "tx", "rx"), "awgn": ()}
# Eigenvalues and pivots under this share of the mean power are rounding errors.
_NONE = 1e-12
_LARGEST_PRODUCT = 64
# Rounding to four decimals moves an entry by less than this, and an eigenvalue by n times it.
_PRINTED = 1e-4


def standard_channels(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    parts = rng.standard_normal((*shape[:-1], 2 * shape[-1]))
    parts *= 0.5**0.5
    return parts.view(complex)


def adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)


@dataclass(frozen=True, eq=False)
class GaussianLaw:
    """H = mean + receive^(1/2) G transmit^(1/2), where G has independent standard entries."""

    mean: Array
    receive: Array
    transmit: Array

    @property
    def fades(self) -> bool:
        return bool(self.receive.any())

    @cached_property
    def is_rayleigh(self) -> bool:
        white = (np.array_equal(x, np.eye(len(x))) for x in (self.receive, self.transmit))
        return all(white) and not self.mean.any()

    @cached_property
    def receive_modes(self) -> tuple[Array, Array]:
        """The powers and the directions in which the rows of H are independent."""
        powers, axes = np.linalg.eigh(self.receive)
        return np.where(powers > _NONE * powers.mean(), powers, 0), axes.astype(complex)

    @cached_property
    def mixing(self) -> Array:
        """An upper triangular root of `transmit`, which may be singular."""
        rest, root = self.transmit.astype(complex), np.zeros(self.transmit.shape, complex)
        for k in range(len(rest)):
            if rest[k, k].real > _NONE:
                root[k, k:] = rest[k, k:] / np.sqrt(rest[k, k].real)
                rest = rest - np.outer(root[k].conj(), root[k])
        return root

    @property
    def ranks(self) -> tuple[int, int]:
        """Of the scattering, at the transmitter and at the receiver."""
        return int(self.mixing.any(axis=1).sum()), int((self.receive_modes[0] > 0).sum())

    def transposed(self) -> "GaussianLaw":
        return GaussianLaw(self.mean.T, self.transmit.T, self.receive.T)

    @cached_property
    def _spreading(self) -> Array:
        powers, axes = self.receive_modes
        return axes * np.sqrt(powers)

    @cached_property
    def _both_sides(self) -> Array:
        return np.kron(self._spreading.T, self.mixing)

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        return self.of_white(standard_channels(rng, shape))

    def of_white(self, white: Array) -> Array:
        """H for each G of ... x N x M."""
        if self.is_rayleigh:
            return white
        if self.mean.size > _LARGEST_PRODUCT:
            return self.mean + self._spreading @ white @ self.mixing
        channel = white.reshape(-1, self.mean.size) @ self._both_sides
        channel += self.mean.ravel()
        return channel.reshape(white.shape)


def _matrix(name: str, value: Any, shape: tuple[int, int], sizes: str) -> Array:
    matrix = np.asarray(value, complex)
    if matrix.shape != shape:
        raise checks.InputError(
            f"{name} is {' x '.join(map(str, matrix.shape))}, but the link needs {sizes} = "
            f"{shape[0]} x {shape[1]}"
        )
    return matrix


def _correlation(name: str, value: Any, size: int, letter: str) -> Array:
    if np.ndim(value) == 0:
        return float(value or 0) ** np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    matrix = _matrix(name, value, (size, size), f"{letter} x {letter}")
    if not np.allclose(matrix, adjoint(matrix), rtol=0, atol=2 * _PRINTED):
        raise checks.InputError(f"{name} is not a correlation matrix: it is not Hermitian")
    matrix = (matrix + adjoint(matrix)) / 2
    powers, axes = np.linalg.eigh(matrix)
    if powers[0] < -size * _PRINTED:
        raise checks.InputError(
            f"{name} is not a correlation matrix: it has the negative eigenvalue {powers[0]:.3g}"
        )
    if powers[0] < -1e-9:  # a singular matrix that was rounded; take the nearest sound one
        matrix = axes * np.maximum(powers, 0) @ adjoint(axes)
    if abs((power := matrix.trace().real / size) - 1) > 1e-3:
        raise checks.InputError(
            f"the diagonal of {name} has mean {power:.4g}, which would change the SNR; divide the "
            "matrix by that"
        )
    return (matrix + adjoint(matrix)) / 2


def gaussian_law(
    M: int, N: int, name: str, k: float = 0, tx: Any = None, rx: Any = None, mean: Any = None
) -> GaussianLaw:
    """The law of a spec. `tx` and `rx` are numbers or matrices, and `mean` is the line of sight."""
    if name == "awgn":
        if M != N:
            raise checks.InputError(
                f"awgn joins each transmit antenna to one receive antenna, so it needs M = N, not "
                f"{M} and {N}; for a steady channel of this size, use rician with a large k"
            )
        return GaussianLaw(np.sqrt(M) * np.eye(M, dtype=complex), np.zeros((N, N)), np.eye(M))
    sight = np.ones((N, M), complex) if mean is None else _matrix("mean", mean, (N, M), "N x M")
    if not sight.any():
        raise checks.InputError("mean is all zeros; use rayleigh for that")
    return GaussianLaw(
        sight * np.sqrt(k / (k + 1) / np.square(np.abs(sight)).mean()),
        _correlation("rx", rx, N, "N") / (k + 1),
        _correlation("tx", tx, M, "M"),
    )


def law_of(fading: Any, M: int, N: int) -> GaussianLaw:
    """From a spec, or from a fading law of the simulator."""
    if isinstance(fading, GaussianLaw):
        return fading
    if hasattr(fading, "gaussian") and (law := fading.gaussian(M, N)):
        return law
    name, texts = split_spec("fading", fading, _OPTIONS)
    options = {key: checks.correlation(key, text) for key, text in texts.items() if key != "k"}
    if name == "rician":
        options["k"] = checks.rician_factor("k", texts.get("k", 1))
    return gaussian_law(M, N, name, **options)
