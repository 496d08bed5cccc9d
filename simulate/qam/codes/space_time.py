"""What a QAM space-time code must say."""

from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any, ClassVar

from dmtkit._support.checks import InputError
from simulate.link import Code, limits
from simulate.link.arrays import Recorded
from simulate.qam.modulation import Modulation

if TYPE_CHECKING:
    from dmtkit._support.arrays import Array


@dataclass(frozen=True, kw_only=True)
class SpaceTimeCode(Code):
    """A linear code for QAM symbols. Subclass it, write `matrices`, and `register` the class.

    For one fixed code it is simpler to pass the matrices themselves as `code`.

    Example:
        >>> import numpy as np, simulate
        >>> @simulate.register
        ... class Repeated(simulate.SpaceTimeCode):
        ...     name = "repeated"
        ...     def matrices(self, M):
        ...         return [np.eye(M), 1j * np.eye(M)]
        >>> simulate.sweep(code="repeated", M=3, N=1, snr_db=10, decoders="ml").attrs["T"]
        3
    """

    link_family = "qam"
    # Whether the matrices come in pairs for complex symbols, of which BPSK uses the first.
    paired: ClassVar[bool] = False
    # Whether any two codewords are known to differ by a matrix of the greatest rank.
    full_rank: ClassVar[bool] = False

    def matrices(self, M: int) -> Any:
        """One complex matrix, antennas by columns, for each real symbol. Any scale will do."""
        raise NotImplementedError(f"the code {self.name} needs a method matrices(M)")

    def usual_antennas(self) -> int:
        """M, where the user does not give it."""
        return 2


def check_antennas(code: Code, M: int, allowed: tuple[int, ...]) -> None:
    if M not in allowed:
        sizes = " or ".join(map(str, allowed))
        raise InputError(f"the code {code.name} needs M = {sizes}, not {M}; vblast takes any M")


@lru_cache(maxsize=64)
def code_matrices(code: SpaceTimeCode, M: int) -> Recorded:
    """Checked, and scaled to total energy 1."""
    import numpy as np

    matrices = np.asarray(Recorded.of(f"the code {code.name}", code.matrices(M)))
    sizes = " x ".join(map(str, matrices.shape)) or "one number"
    if matrices.ndim != 3 or not matrices.size:
        raise InputError(f"a code is a list of matrices, antennas by columns; this one is {sizes}")
    if matrices.shape[1] != M:
        raise InputError(
            f"the code is {sizes}, so its matrices are for {matrices.shape[1]} antennas, but the "
            f"link has M = {M}; change M, or transpose them"
        )
    if max(matrices.shape) > limits.MAX_DIMENSION:
        raise InputError(
            f"the code is {sizes}; the limit is {limits.MAX_DIMENSION} matrices and columns"
        )
    rows = matrices.reshape(len(matrices), -1).view(float)
    if (rank := np.linalg.matrix_rank(rows, rtol=1e-9)) < len(rows):
        raise InputError(
            f"only {rank} of the code's {len(rows)} matrices are independent over the reals, "
            "so two messages could send one signal; remove the others"
        )
    return Recorded.of("the code", matrices / np.linalg.norm(rows))


def scaled_basis(code: SpaceTimeCode, M: int, modulation: Modulation) -> "Array":
    """For levels 1 apart, and mean energy M in a column."""
    import numpy as np

    basis = np.asarray(code_matrices(code, M))[:: 2 if code.paired and modulation.width == 1 else 1]
    return basis * np.sqrt(basis[0].size / modulation.variance) / np.linalg.norm(basis)
