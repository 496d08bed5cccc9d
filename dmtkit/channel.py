"""A Rayleigh channel in the terms that `derive` takes."""

from itertools import pairwise
from typing import Any

import sympy

from dmtkit._support import checks


def density(M: int, N: int) -> list[int]:
    """The density of alpha is snr^-sum(density_i alpha_i)."""
    return [2 * i + 1 + abs(N - M) for i in range(min(M, N))]


def positive_part(value: Any) -> sympy.Expr:
    # Left unevaluated, since sympy spends milliseconds on comparing the two.
    return sympy.Max(0, value, evaluate=False)


class Exponent(sympy.Dummy):
    """A symbol of a channel that has no name. It is that channel's alone, whatever it is called."""

    __slots__ = ()

    def _sympystr(self, printer: Any) -> str:
        return self.name


class _Unnamed(str):
    """Tells the default name from the same name given on purpose."""


_UNNAMED = _Unnamed("alpha")


class Channel:
    """An M x N Rayleigh channel at high SNR, where the eigenvalues of H H^H are snr^-alpha.

    Args:
        M: Transmit antennas.
        N: Receive antennas.
        name: Of its symbols. Channels with one name are one channel. A channel without a name is
            independent of all others.

    Attributes:
        alpha: The min(M, N) symbols, for the smallest eigenvalue first.
        cost: Their probability falls like snr^-cost.
        order: The event that they are in that order. Join it to yours with `&`.

    Example:
        >>> import dmtkit
        >>> H, r = Channel(M=2, N=2), dmtkit.symbols.r
        >>> H.cost, H.order
        (alpha_1 + 3*alpha_2, alpha_1 >= alpha_2)
        >>> dmtkit.derive(H.cost, H.order & (H.information() < r)) == dmtkit.dmt(M=2, N=2)
        True
    """

    def __init__(self, M: int, N: int, name: str = _UNNAMED) -> None:
        weights = density(*checks.antennas(M, N))
        if not isinstance(name, str) or name in ("", "r"):
            raise checks.InputError(
                f"a channel's name must be text other than r, not {checks.shown(name)}"
            )
        names = [f"{name}_{k}" for k in range(1, len(weights) + 1)] if weights[1:] else [str(name)]
        self.alpha = tuple(map(Exponent if name is _UNNAMED else sympy.Symbol, names))
        self.cost = sympy.Add(*(w * alpha for w, alpha in zip(weights, self.alpha, strict=True)))
        self.order = sympy.And(*(a >= b for a, b in pairwise(self.alpha)))

    def information(self, power: Any = 1) -> sympy.Expr:
        """log det(I + snr^power H H^H) over log(snr), as the SNR grows.

        `power` is a number, or an expression such as 1 - alpha for a channel behind a weak one.
        """
        if not isinstance(power, sympy.Expr):
            power = sympy.Rational(checks.exact("power", power))
        return sympy.Add(*(positive_part(power - alpha) for alpha in self.alpha))

    def __repr__(self) -> str:
        return f"Channel(cost={self.cost})"
