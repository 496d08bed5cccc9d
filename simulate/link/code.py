"""What a code must say."""

from dataclasses import dataclass
from typing import Any, ClassVar

from simulate.link.options import LinkOptions
from simulate.link.part import Part


@dataclass(frozen=True, kw_only=True)
class Code(Part):
    """A family of nested lattice codes. Subclass it, write `lattice`, and `register` the class.

    The lattice is reduced, scaled and nested as any other, so all of the toolkit works on it.

    Example:
        >>> import numpy as np, simulate
        >>> @simulate.register
        ... class Gaussian(simulate.Code):
        ...     name = "gaussian"
        ...     seed: int = 0
        ...     def lattice(self, link, given):
        ...         return np.random.default_rng(self.seed).standard_normal((link.dimension,) * 2)
        >>> results = simulate.sweep(T=1, code="gaussian:seed=3", snr_db=10, decoders="dfe")
        >>> results.lattice.shape
        (8, 8)
    """

    what: ClassVar[str] = "code"
    kinds: ClassVar[dict[str, Any]] = {}
    link_family: ClassVar[str] = "lattice"  # the name of the `Family` of its links

    def lattice(self, link: LinkOptions, given: Any) -> Any:
        """A basis of `link.dimension` rows, a built-in lattice's name, or a file.

        `given` is the study's `lattice` option.
        """
        raise NotImplementedError(f"the code {self.name} needs a method lattice(link, given)")
