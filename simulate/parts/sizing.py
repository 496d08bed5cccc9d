"""A link's T and rate: the user's choice for a lattice code, and the code's own for QAM."""

from functools import lru_cache
from typing import TYPE_CHECKING, Any

from dmtkit._support import checks
from dmtkit._support.checks import InputError
from simulate import limits
from simulate.parts.codes import SpaceTimeCode
from simulate.parts.codes.space_time import scaled_basis
from simulate.qam.modulation import MODULATIONS

if TYPE_CHECKING:
    from simulate.parts.link import Link
    from simulate.qam.layout import Layout

# The reductions that go beyond LLL when a search runs long.
BLOCK_REDUCTIONS = ("bkz", "shuffled")
_PAPERS_T, _PAPERS_RATE = 3, 8
_MOST_EQUATIONS = 8192


def lattice_sizes(link: "Link") -> dict[str, Any]:
    if link.modulation:
        raise InputError(
            f"the lattice code has no modulation; for {link.modulation}, give a code such as vblast"
        )
    usual = max(_PAPERS_T // link.blocks, 1) * link.blocks
    T = checks.block_length(usual if link.T is None else link.T)
    if T % link.blocks:
        raise InputError(
            f"{link.blocks} blocks cannot share the T = {T} channel uses of a round evenly; make T "
            f"a multiple of {link.blocks}"
        )
    size = 2 * link.M * T * (1 if link.combining.repeats else link.L)
    if size > limits.MAX_DIMENSION:
        raise InputError(
            f"the link has 2MT{'L' * (not link.combining.repeats)} = {size} dimensions, and the "
            f"limit is {limits.MAX_DIMENSION}; lower M, T or L"
        )
    if link.r is None:
        rate, most = (
            _PAPERS_RATE if link.rate is None else link.rate,
            limits.most_message_bits(size),
        )
        return {"T": T, "rate": checks.number("rate", rate, 0, most / T, above=True)}
    if link.rate is not None:
        raise InputError("rate and r are both given; keep one")
    if checks.exact("r", link.r) == 0:
        raise InputError("r = 0 means a fixed rate; give rate instead")
    return {"T": T, "r": checks.number("r", link.r, 0, 1000, above=True)}


def qam_sizes(link: "Link") -> dict[str, Any]:
    assert isinstance(link.code, SpaceTimeCode)
    assert link.modulation
    modulation, name = MODULATIONS[link.modulation], link.code.name
    size, _, columns = scaled_basis(link.code, link.M, modulation).shape
    T, rest = divmod(columns, 1 if link.combining.repeats else link.L)
    if rest:
        raise InputError(
            f"{link.combining.name} sends the code's columns in L equal parts, and L = {link.L} "
            f"does not divide the {columns} of {name}; use the combining chase, or another L"
        )
    if T % link.blocks:
        raise InputError(
            f"{name} sends T = {T} column{'s' * (T > 1)} in a round, which {link.blocks} blocks "
            "cannot share evenly; use fewer blocks, or a code with more columns"
        )
    if 2 * link.N * T * link.L > _MOST_EQUATIONS:
        raise InputError(f"the link has over {_MOST_EQUATIONS} received values; lower N or L")
    if link.reduction in BLOCK_REDUCTIONS:
        raise InputError(
            f"the reduction {link.reduction} is for the lattice code; with a QAM code, use lll"
        )
    if link.transmitter == "pruned":
        raise InputError("a QAM transmitter has no search to prune; leave transmitter out")
    if link.r is not None:
        raise InputError("a QAM code has a fixed rate; leave r out, and vary the modulation")
    sizes = {"T": T, "rate": size * modulation.bits / T}
    for key, value in sizes.items():
        if (given := getattr(link, key)) is not None and abs(
            checks.exact(key, given) - value
        ) > 1e-9:
            raise InputError(
                f"{key} follows from the code: {name} with {link.modulation} has {key} = {value:g} "
                f"here, not {checks.shown(given)}; leave it out"
            )
    return sizes


@lru_cache(maxsize=256)
def qam_layout(
    code: SpaceTimeCode, M: int, N: int, name: str, T: int, blocks: tuple[tuple[int, ...], ...]
) -> "Layout":
    import numpy as np

    from simulate.qam.layout import Layout

    basis = scaled_basis(code, M, MODULATIONS[name])
    columns = np.arange(len(blocks) * T).reshape(-1, T) % basis.shape[2]
    return Layout(basis, MODULATIONS[name], N, columns, np.repeat(blocks, T // len(blocks[0]), 1))
