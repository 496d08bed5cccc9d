import numpy as np
import pytest
import sympy

import dmtkit
from dmtkit import formulas
from dmtkit import symbols as s


def test_the_papers_two_figures():
    assert round(dmtkit.mean_timeout(2, 2, 3, 2, 20)) == 98
    assert round(dmtkit.sphere_ratio(2, 2, 3, 2, 80), 1) == 7.4
    assert dmtkit.sphere_ratio(2, 2, 3, 2, [20])[0] == pytest.approx(5.6e9, rel=0.01)
    assert dmtkit.mean_timeout(2, 2, 3, 2, 20, form="exact") == pytest.approx(
        24 + np.log2(100) ** 12
    )


def test_sizes_may_be_symbols():
    general = dmtkit.mean_timeout(s.M, s.N, s.T, s.L, 20)
    assert round(float(general.subs({s.M: 2, s.N: 2, s.T: 3, s.L: 2}))) == 98
    assert formulas.sphere_ratio_limit() == 1


def test_the_variable_bias_gives_l_log_eta():
    assert sympy.simplify(formulas.variable_bias_rate() - s.l * sympy.log(s.eta, 2)) == 0
    bias = formulas.variable_bias(900, 7, l=1, M=2, L=2, r_eff=3, r_pack=1)
    rate = formulas.bias_rate(sympy.log(900, 2), formulas.alpha(bias, 3, 1), M=2, L=2)
    assert float(rate) == pytest.approx(np.log2(7))


def test_formulas_are_the_printed_ones():
    printed = s.phi ** (-1 / s.M) * (1 - s.phi ** (1 / (2 * s.M))) / 2
    assert sympy.simplify(formulas.constant_bias() - printed) == 0
    spread = (2 * s.r_pack / s.r_eff) ** 2 / 2
    printed = 1 - s.b / (2 ** ((s.R_mod - s.rate) / s.M) * spread)
    assert sympy.simplify(formulas.shrink_factor() - printed) == 0
    assert formulas.bias_rate(a=formulas.alpha(b=0)) == s.R_mod
    assert sympy.simplify(formulas.mod_rate([3, 1], l=2, M=2, snr=2)) == 6
    assert formulas.throughput([1, 1], rate=9) == 3


def test_the_numeric_timeout_bound_is_the_symbolic_one():
    R = np.triu(np.random.default_rng(0).random((4, 4)) + 0.5)
    bound = formulas.timeout_bound(1, 1, 2, snr=100, b=0.6, zeta=0.5).doit()
    volumes = {D: np.diag(R)[-int(D.indices[0]) :].prod() for D in bound.atoms(sympy.Indexed)}
    assert 2 ** dmtkit.log_timeout_bound(R, 20, 0.6, 0.5) == pytest.approx(
        float(bound.subs(volumes))
    )
    assert 1024 < dmtkit.log_timeout_bound(1e-3 * np.eye(128), 20, 0.6) < np.inf


def test_text_is_never_evaluated():
    with pytest.raises(ValueError, match="finite number"):
        formulas.alpha("exit()")
