"""The paper's symbols. `snr` is its rho, a plain ratio, and `l` is the round."""

import sympy

M, N, T, L, l = sympy.symbols("M N T L l", positive=True, integer=True)
r, b = sympy.symbols("r b", nonnegative=True)
snr = sympy.Symbol("rho", positive=True)
rate = sympy.Symbol("R_1", positive=True)
R_mod = sympy.Symbol("R_mod", nonnegative=True)
r_pack, r_eff = sympy.symbols("r_pack r_eff", positive=True)
eta, phi = sympy.symbols("eta phi", positive=True)
zeta = sympy.Symbol("zeta", nonnegative=True)
# det(I + snr/M H^H H), for one round.
determinant = sympy.Symbol("Delta", positive=True)
