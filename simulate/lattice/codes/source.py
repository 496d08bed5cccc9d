"""From a study's `lattice` option to a basis that fits its link."""

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError
from simulate._kernels.matrix import real_array
from simulate.lattice.codes.built_in import named_lattice
from simulate.lattice.codes.files import read_lattice
from simulate.lattice.codes.names import is_named
from simulate.lattice.searches.arithmetic import product, random_rotation
from simulate.lattice.searches.reduction import reduced
from simulate.study.study import Study


def study_basis(study: Study) -> Array:
    basis = _given_basis(study)
    if not study.rotate:
        return basis
    # One rotation serves every seed, so that runs with different seeds merge.
    return product(reduced(basis), random_rotation(len(basis), np.random.default_rng(0)))


def _given_basis(study: Study) -> Array:
    link = study.link
    lattice = link.code.lattice(link, study.lattice)
    if is_named(lattice):
        if isinstance(link.T, tuple) and lattice.lower().startswith("coupled"):
            raise InputError("the lattice coupled needs rounds of one length; use loeliger")
        rounds = 1 if link.repeats else link.L
        return named_lattice(lattice, link.dimension, M=link.streams, L=rounds * link.grid.blocks)
    if isinstance(lattice, str):
        name, basis = (
            lattice,
            read_lattice(lattice, columns=study.lattice_columns, antennas=link.streams),
        )
    else:
        name, basis = "the lattice", real_array("the lattice", lattice)
        basis = basis.T if study.lattice_columns else basis
    if basis.shape != (link.dimension, link.dimension):
        raise InputError(
            f"{name} is {' x '.join(map(str, basis.shape)) or 'one number'}, but the link needs "
            f"{link.dimension} x {link.dimension} (2MTL); change M, T or L, or the lattice"
        )
    return basis.copy()
