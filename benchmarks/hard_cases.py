"""The cases of the second calibration: those that can mislead a sampler, and random ones."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, special, stats

import dmtkit
import simulate


class Case(NamedTuple):
    name: str
    run: Callable[..., Any]  # takes a seed and a precision, and gives an outage or a sweep
    exact: float = math.nan


def _outage(
    name: str, information: Any, sizes: Any, snr_db: float, exact: float, **more: Any
) -> Case:
    channels = dict.fromkeys(sizes, (1, 1)) if isinstance(sizes, str) else sizes
    options = {"channels": channels, "snr_db": snr_db, "rate": 1} | more
    return Case(name, partial(simulate.outage, information, **options), exact)


def _link(name: str, exact: float = math.nan, **link: Any) -> Case:
    usual = {"code": "vblast", "decoders": "mmse", "outage_curves": "off"}
    return Case(name, partial(simulate.sweep, **usual | link), exact)


def _bits(snr: float, power: Any) -> Any:
    return np.log2(1 + snr * power)


def _cancelling(snr: float, rate: float, a: Any, b: Any, c: Any) -> Any:
    return _bits(snr, np.minimum(abs(a + b) ** 2 / 2, abs(c) ** 2))


def _best_relay(snr: float, rate: float, hops: Any) -> Any:
    return _bits(snr, (hops.real**2 + hops.imag**2).min(axis=2).max(axis=1))


def _surface(snr: float, rate: float, a: Any, b: Any) -> Any:
    return _bits(snr, abs(a * b).sum(axis=(1, 2)) ** 2)


def _energy(snr: float, rate: float, h: Any) -> Any:
    return _bits(snr, np.square(abs(h)).sum(axis=(1, 2)))


def _mimo(snr: float, rate: float, H: Any) -> Any:
    return np.linalg.slogdet(np.eye(H.shape[1]) + snr / H.shape[2] * H @ H.conj().mT)[1] / np.log(2)


def outages() -> Iterator[Case]:
    yield _outage("two paths that cancel, or a third", _cancelling, "abc", 80, 2e-8)
    yield _outage("the best of 4 relays", _best_relay, {"hops": (2, 4)}, 40, 1.599e-15)
    yield _outage("the best of 8 relays", _best_relay, {"hops": (2, 8)}, 20, 2.363e-14)
    yield _outage("a surface of 16 elements", _surface, dict.fromkeys("ab", (4, 4)), -6, 3.294e-13)
    yield _outage("Nakagami, m = 2", _energy, "h", 50, 2e-10, fading="nakagami:m=2")


def diverse_links() -> dict[str, dict[str, Any]]:
    """With k = 256, n = 512 and mmse."""
    return {
        "1x4, 4 blocks": {"M": 1, "N": 4, "blocks": 4, "snr_db": 7},
        "2x2, 8 blocks": {"blocks": 8, "snr_db": 14},
        "2x2, L = 4, rho = 0.8": {"L": 4, "channel": "markov:rho=0.8", "snr_db": 6},
        "2x4, 4 blocks": {"N": 4, "blocks": 4, "snr_db": 9},
    }


def _repeated(times: int) -> dict[str, Any]:
    """One bit, sent so many times with BPSK."""
    checks = np.eye(times - 1, times, dtype=int) + np.eye(times - 1, times, 1, int)
    return {"M": 1, "modulation": "bpsk", "fec": simulate.own_ldpc(checks)}


def _craig(transform: Callable[[float], float], snr: float) -> float:
    """E Q(sqrt(2 snr X)), from E exp(-s X)."""
    each = lambda angle: transform(snr / math.sin(angle) ** 2)  # noqa: E731
    return integrate.quad(each, 0, math.pi / 2, epsabs=0)[0] / math.pi


def links() -> Iterator[Case]:
    for name, link in diverse_links().items():
        yield _link(name, fec="nr:k=256,n=512", **link)
    short = {"M": 1, "N": 4, "fec": "nr:k=16,n=24", "fading": "rician:k=5", "snr_db": 14.5}
    yield _link("k = 16, n = 24, K = 5", **short)
    for K, snr_db, exact in ((30, 13.2, 9.327e-12), (100, 7.4, 1.015e-9)):
        link = {"N": 1, "fading": f"rician:k={K}", "snr_db": snr_db} | _repeated(4)
        yield _link(f"one bit 4 times, K = {K}", exact, **link)
    # A quarter of its errors lie on strong channels whose columns are nearly equal or opposite.
    parallel = {"L": 2, "fec": "nr:k=256,n=384", "decoders": "ml", "fading": "nakagami:m=2"}
    yield _link("ml on 2x2 at a final rate of 1/3", snr_db=18, **parallel)


def _strongest(count: int, z: Any) -> Any:
    return abs(z).max(axis=1).reshape(-1, 1, 1) / math.sqrt(sum(1 / np.arange(1, count + 1)))


def _beam(z: Any) -> Any:
    return np.linalg.norm(z, axis=1).reshape(-1, 1, 1) / math.sqrt(z.shape[1])


def _own_law(pick: Callable[..., Any]) -> tuple[str, Any, Callable[[float], float]]:
    """Of one entry, with E exp(-s times its power)."""
    kind, count = pick("nakagami", "lognormal", "keyhole", "beam", "selection"), pick(2, 3, 4)
    if kind == "nakagami":
        m = pick(0.5, 1.5, 4)
        return f"nakagami:m={m}", f"nakagami:m={m}", lambda s: (1 + s / m) ** -m
    if kind == "lognormal":
        sigma, x = (dB := pick(3, 6, 8)) * math.log(10) / 10, np.linspace(-20, 8, 2801)
        powers, masses = np.exp(sigma * x - sigma**2 / 2), stats.norm.pdf(x) / 100
        return (name := f"lognormal:sigma_db={dB}"), name, lambda s: masses @ np.exp(-s * powers)
    if kind == "keyhole":
        return kind, kind, lambda s: special.hyperu(1, 1, 1 / s) / s
    if kind == "beam":
        law = simulate.own_fading(_beam, inputs=count)
        return f"a beam of {count}", law, lambda s: (1 + s / count) ** -count
    ranks = np.arange(1, count + 1)
    law = simulate.own_fading(partial(_strongest, count), inputs=count)
    return f"the best of {count}", law, lambda s: np.prod(1 / (1 + s / sum(1 / ranks) / ranks))


def _snr_for(rate: Callable[[float], float], wanted: float) -> float:
    return next((float(x) for x in range(0, 111, 2) if rate(x) < wanted), 110.0)


def _random_own_law(pick: Callable[..., Any], wanted: float) -> Case:
    """BPSK over independent entries has an exact error rate, also when it is repeated."""
    (name, fading, transform), times = _own_law(pick), pick(1, 1, 3)
    N = pick(1, 2, 3) if ":" in name else 1

    def exact(snr_db: float) -> float:
        return _craig(lambda s: transform(s) ** N, times * 10 ** (snr_db / 10))

    link = _repeated(times) if times > 1 else {"M": 1, "modulation": "bpsk"}
    link |= {"N": N, "fading": fading, "snr_db": (snr_db := _snr_for(exact, wanted))}
    return _link(f"{name}, 1x{N}, a bit x {times}, {snr_db:g} dB", exact(snr_db), **link)


def _random_outage(pick: Callable[..., Any], wanted: float) -> Case:
    (M, N), rate = (pick(1, 2, 3), pick(1, 2, 3)), pick(1, 3, 6)
    fading = pick("rayleigh", "rayleigh:rx=0.7", "rician:k=3")
    fading = fading if min(M, N) == 1 else "rayleigh"  # the others have no exact form then

    def exact(snr_db: float) -> float:
        return float(dmtkit.outage_probability(M, N, snr_db, rate, fading=fading))

    name = f"outage, {M}x{N}, {fading}, rate {rate}, {(snr_db := _snr_for(exact, wanted)):g} dB"
    return _outage(name, _mimo, {"H": (M, N)}, snr_db, exact(snr_db), rate=rate, fading=fading)


def _random_coded(pick: Callable[..., Any], wanted: float) -> Case:
    k, n = pick((24, 96), (64, 96), (120, 288), (256, 384), (200, 576))
    link = {
        "M": pick(1, 1, 2),
        "N": pick(1, 2, 2, 3),
        "L": pick(1, 1, 2),
        "blocks": pick(1, 1, 2, 3),
    }
    link |= {"modulation": pick("qpsk", "qpsk", "16qam"), "decoders": pick("ml", "mmse")}
    link |= {"channel": pick("long-term", "short-term"), "combining": pick("ir", "chase")}
    link |= {
        "fading": pick("rayleigh", "rayleigh", "rician:k=3", "nakagami:m=2", "rayleigh:rx=0.8")
    }
    link |= {"fec": f"nr:k={k},n={n}", "pilots": pick(0, 0, 0, 4), "N": max(link["M"], link["N"])}

    def rough(snr_db: float) -> float:
        found = _link("", **link).run(snr_db=snr_db, max_frames=4000, seed=10**6, sampler="levels")
        return float(found.fer.item())

    snr_db = 6.0
    while (found := rough(snr_db)) > 10 * wanted and snr_db < 70:
        snr_db += 8 if found > 1e-3 or snr_db > 24 else 4
    name = " ".join(f"{key}={value}" for key, value in link.items())
    return _link(f"{name}, {snr_db:g} dB", snr_db=snr_db, **link)


def random_case(index: int) -> Case:
    rng = np.random.default_rng([37, index])

    def pick(*values: Any) -> Any:
        return values[rng.integers(len(values))]

    make = (_random_coded, _random_own_law, _random_coded, _random_outage, _random_own_law)
    return make[index % len(make)](pick, 10 ** rng.uniform(-12, -6))
