"""The options `precoder` and `layers`. W has a column for each layer, and the receiver sees H W."""

import hashlib
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from dmtkit._support import checks
from dmtkit._support.checks import InputError
from simulate.link.arrays import Recorded

if TYPE_CHECKING:
    from dmtkit._support.arrays import Array

_TRIAL_FRAMES = 64


@dataclass(frozen=True)
class Precoder:
    """Its `spec` is "svd", a matrix's hash, or "own:id=" and the hash of a function's answers."""

    spec: str
    matrix: Recorded | None = None
    function: Callable[..., Any] | None = field(default=None, hash=False)

    def __str__(self) -> str:
        return self.spec

    @property
    def is_absent(self) -> bool:
        return self.spec.startswith("own") and not self.function

    @classmethod
    def of_stored(cls, spec: str, arrays: Mapping[str, Recorded]) -> "Precoder":
        return cls(spec, arrays.get(spec))

    def answers(self, channel: "Array") -> "Array":
        """The function's, for n x blocks x N x M channels: n x (1 or blocks) x M x layers."""
        import numpy as np

        if self.function is None:
            raise InputError("a result does not hold your precoder; give it again as `precoder`")
        count, blocks, _, M = channel.shape
        given = (channel if blocks > 1 else channel[:, 0]).copy()
        try:
            W = np.asarray(self.function(given))
        except Exception as error:
            raise InputError(f"your precoder raised {type(error).__name__}: {error}") from error
        if W.dtype.kind not in "iufc" or W.shape[:-1] not in ((count, M), (count, blocks, M)):
            raise InputError(
                f"your precoder gave {W.dtype} of shape {W.shape} for channels of shape "
                f"{given.shape}, and must give {count} x {M} x layers numbers"
                + f", or {count} x {blocks} x {M} x layers"
                * (blocks > 1)
            )
        _check_power("your precoder", W)
        return W.reshape(count, -1, *W.shape[-2:])


def _check_power(name: str, W: "Array") -> None:
    """The columns may differ in power, but their mean must be 1, or the SNR would be another."""
    powers = (abs(W) ** 2).sum(axis=-2).mean(axis=-1).ravel()
    if not (are_right := abs(powers - 1) < 0.01).all():
        raise InputError(
            f"the columns of {name} have a mean energy of {powers[are_right.argmin()]:.4g}; scale "
            "them to length 1"
        )


def _of_matrix(given: Any) -> Precoder:
    import numpy as np

    W = np.asarray(Recorded.of("the precoder", given))
    if W.ndim not in (1, 2) or not W.size:
        raise InputError("a precoder is svd, a matrix of M x layers, or a function of H")
    _check_power("the precoder", W := W.reshape(len(W), -1))
    matrix = Recorded.of("the precoder", W)
    return Precoder(str(matrix), matrix)


def as_precoder(given: Any) -> Precoder | None:
    if given is None or isinstance(given, Precoder):
        return given
    if isinstance(given, str | os.PathLike):
        return Precoder(checks.one_of("precoder", str(given).lower(), ("svd",)))
    return Precoder("", function=given) if callable(given) else _of_matrix(given)


def _tried(precoder: Precoder, shape: tuple[int, int, int]) -> tuple[Precoder, int]:
    """Known by its answers to fixed channels, but for their phases, with its layers."""
    import numpy as np

    from dmtkit.fading import adjoint, standard_channels

    rng = np.random.default_rng(0)
    channel = standard_channels(rng, (_TRIAL_FRAMES, *shape))
    W = precoder.answers(channel)
    beams, again = (x @ adjoint(x) for x in (W, precoder.answers(channel[::-1])))
    if not np.allclose(beams, again[::-1], atol=1e-5):
        raise InputError("your precoder gave other answers for the same channels")
    sums = rng.normal(size=(4, beams.size)) @ (beams.real + beams.imag).ravel()
    digest = hashlib.blake2b(" ".join(f"{x:.3e}" for x in sums).encode(), digest_size=5)
    return Precoder(f"own:id={digest.hexdigest()}", function=precoder.function), W.shape[-1]


def precoding(
    precoder: Precoder | None, layers: Any, blocks: int, N: int, M: int
) -> dict[str, Any]:
    """Both options, checked. Without a precoder each antenna has a layer, and both are None."""
    layers = None if layers is None else checks.whole(f"layers, with M = {M},", layers, 1, M)
    if precoder is None:
        if layers not in (None, M):
            raise InputError(
                f"with M = {M} and layers = {layers} the link needs a precoder: svd, a matrix, or "
                "a function of H"
            )
        return {"precoder": None, "layers": None}
    found = layers or min(M, N)
    if precoder.matrix:
        rows, found = precoder.matrix.shape
        if rows != M or found > M:
            raise InputError(
                f"the precoder is {rows} x {found}, and must be M x layers for M = {M}"
            )
    elif precoder.function and not precoder.spec:
        precoder, found = _tried(precoder, (blocks, N, M))
    if layers not in (None, found) or found > M:
        raise InputError(f"the precoder has {found} columns, and the link {layers or M} layers")
    return {"precoder": precoder, "layers": found}
