"""Tradeoffs from the literature, each derived from its outage event, and what it should come to."""

import numpy as np
from sympy import ITE, And, Eq, Max, Or, Rational, oo, symbols

import dmtkit
from dmtkit import Channel, derive
from dmtkit.symbols import r

HALVES = [Rational(k, 2) for k in range(9)]


def _outage(*channels, information=None):
    total = sum(own.information() for own in channels) if information is None else information
    return derive(sum(own.cost for own in channels), [*(own.order for own in channels), total < r])


def _chase():
    H = Channel(2, 2)
    return _outage(H, information=Max(H.information(), H.information()))


def _linear(M=2, N=4):
    H = Channel(M, N)
    return _outage(H, information=M * Max(0, 1 - H.alpha[0]))


def _relay():
    direct, first, second = (Channel(1, 1, name) for name in "abc")
    relayed = second.information(power=1 - first.alpha[0])
    return _outage(direct, first, second, information=Max(2 * direct.information(), relayed) / 2)


def _product():
    """The second hop is diagonal, and the first a triangle with entries snr^-(u, v, w) / 2."""
    hop, (u, v, w) = Channel(2, 2), symbols("u v w")
    weak, strong = hop.alpha
    terms = Max(0, 1 - strong - u, 1 - weak - v, 1 - weak - w, 2 - weak - strong - u - w)
    return derive(hop.cost + 2 * u + v + w, hop.order & (terms < r))


def _corners(*values, step=1):
    return dict(zip(HALVES[:: 2 * step] if step else HALVES, values, strict=False))


def _power_control(L):
    return lambda: dmtkit.outage_exponent(2, 2, L, power_control=True)


# name: (the derivation, its values at some r)
KNOWN = {
    "Chase, long-term": (_chase, _corners(4, 1, 0)),
    "Chase, short-term": (lambda: _outage(Channel(2, 4)), _corners(8, 3, 0)),
    "three blocks": (
        lambda: _outage(*(Channel(2, 2, name) for name in "abc")),
        {0: 12, 1: 9, 3: 3, 4: 2, 6: 0},
    ),
    "zero forcing": (_linear, {x: 3 * (1 - x / 2) for x in HALVES[:5]}),
    "Alamouti": (lambda: _outage(Channel(1, 4)), _corners(4, 2, 0, 0, step=0)),
    "amplify and forward": (_relay, {x / 2: max(1 - x / 2, 0) + max(1 - x, 0) for x in HALVES}),
    "product of two channels": (_product, _corners(3, 1, 0)),
    "power control, L = 2": (_power_control(2), _corners(20, Rational(25, 2), 5, 3, 1, step=0)),
    "power control, L = 3": (
        _power_control(3),
        _corners(84, Rational(105, 2), 21, Rational(23, 2), 4, step=0),
    ),
}

a, b, c, f, alpha, m, L = symbols("a b c f alpha m L")
RELAYED = f * Max(0, 1 - a) + (1 - f) * Max(0, 1 - a, 1 - c)
DYNAMIC = Or(And(f <= 1, Eq(f * (1 - b), r), r > RELAYED), And(1 - b < r, 1 - a < r))
FIXED = ITE(f * Max(0, 1 - b) < r, 1 - a < r, r > RELAYED)


def _arq():
    H = Channel(2, 2)
    return derive(H.cost, H.order & ((L * H.information() < r) | (r >= 2)), parameters={L: (1, oo)})


WITH_A_SYMBOL = {
    "dynamic decode and forward": lambda: derive(a + b + c, DYNAMIC),
    "the best fixed listening time": lambda: derive(a + b + c, FIXED, choose={f: ("1/2", 1)}),
    "selection decode and forward": lambda: derive(
        a + b + c, ITE(1 - b < 2 * r, 1 - a < 2 * r, Max(1 - a, 1 - c) < 2 * r)
    ),
    "interference": lambda: derive(
        a + b, Max(0, 1 - a - Max(0, alpha - b)) < r, parameters={alpha: (0, 1)}
    ),
    "ARQ with L rounds": _arq,
    "Nakagami fading": lambda: derive(m * a, 1 - a < r, parameters={m: ("1/2", oo)}),
}


def amplify(snr, rate, a, b, c):
    a, b, c = (snr * abs(x) ** 2 for x in (a, b, c))
    return np.log2(1 + a + b * c / (b + c + 1)) / 2


def dynamic(snr, rate, a, b, c):
    a, b, c = (snr * abs(x) ** 2 for x in (a, b, c))
    f = np.minimum(1, rate / np.log2(1 + b))
    return f * np.log2(1 + a) + (1 - f) * np.log2(1 + a + c)
