"""The paper's closed expressions, in sympy. Logarithms are to base 2.

Each argument is a number or a sympy expression; most default to their symbol in
`dmtkit.symbols`. Text is read as a plain number and never evaluated.
"""

from collections.abc import Sequence
from typing import Any

import sympy
from sympy import Expr, log, sqrt

from dmtkit import symbols as s
from dmtkit._support import checks


def _terms(**values: Any) -> list[Expr]:
    """The arguments in sympy. None of the paper's quantities is negative."""
    terms = []
    for name, value in values.items():
        term = value if isinstance(value, Expr) else sympy.Rational(checks.exact(name, value))
        if term.is_negative:
            raise checks.InputError(f"{name} must not be negative, not {checks.shown(value)}")
        if name in ("M", "N", "T", "L", "l") and term.is_number:
            checks.whole(name, term, 1, checks.MAX_BLOCK_LENGTH)
        terms.append(term)
    return terms


def throughput(nack: Sequence[Any], rate: Any = s.rate) -> Expr:
    """R_1 / (1 + p(1) + ... + p(L - 1)), from those L - 1 probabilities.

    Args:
        nack: p(1) to p(L - 1), the probabilities of no ACK so far.
        rate: Bits per channel use in the first round.

    Returns:
        A sympy expression.

    Example:
        >>> throughput(nack=["1/3"], rate=8)
        6
    """
    return _terms(rate=rate)[0] / (1 + sum(_terms(p=p)[0] for p in nack))


def mod_rate(eigenvalues: Sequence[Any], l: Any = s.l, M: Any = s.M, snr: Any = s.snr) -> Expr:
    """R_mod = l sum(log(1 + snr/M lambda_i)), the rate of MMSE-DFE lattice decoding.

    For the short-term channel pass the eigenvalues of all rounds, and l = 1.

    Args:
        eigenvalues: Those of H H^H.
        l: The round.
        M: Transmit antennas.
        snr: The SNR as a ratio.

    Returns:
        A sympy expression.

    Example:
        >>> mod_rate(eigenvalues=[1, 3], l=1, M=2, snr=2)
        3
    """
    l, M, snr = _terms(l=l, M=M, snr=snr)
    return l * sum(log(1 + snr / M * _terms(eigenvalue=value)[0], 2) for value in eigenvalues)


def alpha(b: Any = s.b, r_eff: Any = s.r_eff, r_pack: Any = s.r_pack) -> Expr:
    """(r_eff / 2 r_pack)^2 b, with the radii of the lattice B G.

    Args:
        b: The bias of the stack decoder.
        r_eff: The radius of a ball with the volume of a cell of the lattice B G.
        r_pack: Half the least distance in that lattice.

    Returns:
        A sympy expression.

    Example:
        >>> alpha(b=1, r_eff=2, r_pack=1)
        1
    """
    b, r_eff, r_pack = _terms(b=b, r_eff=r_eff, r_pack=r_pack)
    return (r_eff / (2 * r_pack)) ** 2 * b


def bias_rate(R_mod: Any = s.R_mod, a: Any = None, M: Any = s.M, L: Any = s.L) -> Expr:
    """R_b = max(R_mod - 2ML log((1 + sqrt(1 + 8 a)) / 2), 0), where a is `alpha()`.

    Args:
        R_mod: The rate of `mod_rate`.
        a: The value of `alpha`.
        M: Transmit antennas.
        L: The most rounds that a message may take.

    Returns:
        A sympy expression.

    Example:
        >>> bias_rate(R_mod=12, a=1, M=2, L=2)
        4
    """
    R_mod, a, M, L = _terms(R_mod=R_mod, a=alpha() if a is None else a, M=M, L=L)
    return sympy.Max(R_mod - 2 * M * L * log((1 + sqrt(1 + 8 * a)) / 2, 2), 0)


def variable_bias(
    determinant: Any = s.determinant,
    eta: Any = s.eta,
    l: Any = s.l,
    M: Any = s.M,
    L: Any = s.L,
    r_eff: Any = s.r_eff,
    r_pack: Any = s.r_pack,
) -> Expr:
    """The bias that makes R_b = l log(eta), for 1 <= eta <= det(I + snr/M H^H H).

    Args:
        determinant: det(I + snr/M H^H H).
        eta: The part of that determinant which is to carry data.
        l: The round.
        M: Transmit antennas.
        L: The most rounds that a message may take.
        r_eff: The radius of a ball with the volume of a cell of the lattice B G.
        r_pack: Half the least distance in that lattice.

    Returns:
        A sympy expression.

    Example:
        >>> variable_bias(determinant=16, eta=1, l=2, M=2, L=2, r_eff=2, r_pack=1)
        1
    """
    determinant, eta, l, M, L = _terms(determinant=determinant, eta=eta, l=l, M=M, L=L)
    excess = (determinant / eta) ** (l / (2 * M * L))
    return excess**2 * (1 - 1 / excess) / (2 * alpha(1, r_eff, r_pack))


def constant_bias(phi: Any = s.phi, M: Any = s.M) -> Expr:
    """The variable bias at eta = phi det(...), in round L, without the ratio of the radii.

    Args:
        phi: eta over the determinant.
        M: Transmit antennas.

    Returns:
        A sympy expression.

    Example:
        >>> constant_bias(phi="1/16", M=2)
        1
    """
    (phi,) = _terms(phi=phi)
    return variable_bias(eta=phi * s.determinant, l=s.L, M=M, r_eff=2, r_pack=1)


def variable_bias_rate() -> Expr:
    """Put the variable bias into R_b and let sympy simplify: the proof of R_b = l log(eta).

    The condition 1 <= eta <= det enters as eta = e^u and det = eta (1 + t)^(2ML/l), u, t >= 0.

    Returns:
        A sympy expression.

    Example:
        >>> variable_bias_rate()
        l*log(eta)/log(2)
    """
    t, u = sympy.symbols("t u", nonnegative=True)
    determinant = sympy.exp(u) * (1 + t) ** (2 * s.M * s.L / s.l)
    a = alpha(variable_bias(determinant, sympy.exp(u)))
    rate = bias_rate(s.l * log(determinant, 2), a)

    def simplified(term: Expr) -> Expr:
        rooted = term.replace(lambda e: e.is_Pow and e.exp == sympy.S.Half, sympy.factor)
        return sympy.simplify(sympy.expand_log(rooted))

    return rate.func(*map(simplified, rate.args)).subs(u, log(s.eta))


def shrink_factor(
    b: Any = s.b,
    R_mod: Any = s.R_mod,
    rate: Any = s.rate,
    M: Any = s.M,
    r_eff: Any = s.r_eff,
    r_pack: Any = s.r_pack,
) -> Expr:
    """The factor on B at which lattice decoding does no better than sequential decoding.

    Args:
        b: The bias of the stack decoder.
        R_mod: The rate of `mod_rate`.
        rate: Bits per channel use in the first round.
        M: Transmit antennas.
        r_eff: The radius of a ball with the volume of a cell of the lattice B G.
        r_pack: Half the least distance in that lattice.

    Returns:
        A sympy expression.

    Example:
        >>> shrink_factor(b=1, R_mod=12, rate=8, M=2, r_eff=2, r_pack=1)
        1/2
    """
    R_mod, rate, M = _terms(R_mod=R_mod, rate=rate, M=M)
    return 1 - 2 * alpha(b, r_eff, r_pack) / 2 ** ((R_mod - rate) / M)


def timeout_bound(
    M: Any = s.M, T: Any = s.T, L: Any = s.L, snr: Any = s.snr, b: Any = s.b, zeta: Any = s.zeta
) -> Expr:
    """Theorem 2's least time-out. D[k] is the determinant of R's lower k x k part.

    Args:
        M: Transmit antennas.
        T: Channel uses in a round.
        L: The most rounds that a message may take.
        snr: The SNR as a ratio.
        b: The bias of the stack decoder.
        zeta: How fast the squared radius grows with log2(snr).

    Returns:
        A sympy expression.

    Example:
        >>> timeout_bound(M=1, T=1, L=1).args[0]
        2
    """
    M, T, L, snr, b, zeta = _terms(M=M, T=T, L=L, snr=snr, b=b, zeta=zeta)
    k = sympy.Symbol("k", positive=True, integer=True)
    radius = b * k + M * T * L * (1 + zeta * log(snr, 2))
    ball = (4 * sympy.pi * radius) ** (k / 2) / sympy.gamma(k / 2 + 1)
    volume = sympy.IndexedBase("D", positive=True)[k]
    return 2 * M * T * L + sympy.Sum(ball / volume, (k, 1, 2 * M * T * L))


def mean_timeout(
    M: Any = s.M, N: Any = s.N, T: Any = s.T, L: Any = s.L, snr: Any = s.snr, exponent: Any = None
) -> Expr:
    """2MTL + log(snr)^MTL snr^l(r), without constants.

    Args:
        M: Transmit antennas.
        N: Receive antennas.
        T: Channel uses in a round.
        L: The most rounds that a message may take.
        snr: The SNR as a ratio.
        exponent: l(r), by default -MN.

    Returns:
        A sympy expression.

    Example:
        >>> round(float(mean_timeout(M=2, N=2, T=3, L=2, snr=100)))
        98
    """
    M, N, T, L, snr = _terms(M=M, N=N, T=T, L=L, snr=snr)
    if not isinstance(exponent, Expr):
        exponent = -M * N if exponent is None else sympy.Rational(checks.exact("l(r)", exponent))
    return 2 * M * T * L + log(snr, 2) ** (M * T * L) * snr**exponent


def sphere_complexity(
    M: Any = s.M, N: Any = s.N, T: Any = s.T, L: Any = s.L, snr: Any = s.snr
) -> Expr:
    """2MTL + log(snr)^2MTL / snr^MN: the sphere decoder at fixed rate, without constants.

    Args:
        M: Transmit antennas.
        N: Receive antennas.
        T: Channel uses in a round.
        L: The most rounds that a message may take.
        snr: The SNR as a ratio.

    Returns:
        A sympy expression.

    Example:
        >>> sphere_complexity(M=1, N=1, T=1, L=1, snr=4)
        3
    """
    M, N, T, L, snr = _terms(M=M, N=N, T=T, L=L, snr=snr)
    return 2 * M * T * L + log(snr, 2) ** (2 * M * T * L) / snr ** (M * N)


def sphere_ratio(M: Any = s.M, N: Any = s.N, T: Any = s.T, L: Any = s.L, snr: Any = s.snr) -> Expr:
    """The sphere decoder's complexity over the mean time-out.

    Args:
        M: Transmit antennas.
        N: Receive antennas.
        T: Channel uses in a round.
        L: The most rounds that a message may take.
        snr: The SNR as a ratio.

    Returns:
        A sympy expression.

    Example:
        >>> sphere_ratio(M=1, N=1, T=1, L=1, snr=4)
        6/5
    """
    return sphere_complexity(M, N, T, L, snr) / mean_timeout(M, N, T, L, snr)


def sphere_ratio_limit(M: Any = s.M, N: Any = s.N, T: Any = s.T, L: Any = s.L) -> Expr:
    """The limit of `sphere_ratio` as the SNR grows.

    Args:
        M: Transmit antennas.
        N: Receive antennas.
        T: Channel uses in a round.
        L: The most rounds that a message may take.

    Returns:
        A sympy expression.

    Example:
        >>> sphere_ratio_limit(M=2, N=2, T=3, L=2)
        1
    """
    return sympy.limit(sphere_ratio(M, N, T, L), s.snr, sympy.oo)
