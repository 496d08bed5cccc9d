"""Against fpylll at its best: machine integers, double precision, and only its own calls timed."""

import time
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np
from fpylll import BKZ, GSO, LLL, Enumeration, IntegerMatrix

import simulate
from benchmarks.timing import Line, in_turns, seconds
from dmtkit._support.arrays import Array
from simulate._kernels import BUILDS
from simulate.engine.batch import Batch, run_batch
from simulate.engine.point import Point, rule_table
from simulate.lattice.decoders import Sphere
from simulate.lattice.point import LatticePoint
from simulate.link import Link

_SCALE = 2.0**24
_FRAMES = 1000


class Peer:
    """fpylll, with a clock that runs only inside its calls."""

    def __init__(self) -> None:
        self.seconds = 0.0

    def reduce(self, rows: Array, window: int = 0) -> Any:
        matrix = IntegerMatrix.from_matrix(rows.astype(np.int64).tolist(), int_type="long")
        started = time.perf_counter()
        gso = GSO.Mat(matrix, float_type="double")
        lll = LLL.Reduction(gso, delta=0.99)
        lll()
        if window:
            BKZ.Reduction(gso, lll, BKZ.Param(window, max_loops=8, flags=BKZ.AUTO_ABORT))()
            gso.update_gso()
        self.seconds += time.perf_counter() - started
        return gso

    def closest(self, gso: Any, target: Array) -> Array:
        entries, size = target.tolist(), len(target)
        started = time.perf_counter()
        ((_, z),) = Enumeration(gso).enumerate(0, size, 1e300, 0, gso.from_canonical(entries))
        self.seconds += time.perf_counter() - started
        return np.array(gso.B.multiply_left([round(value) for value in z]), float)


def paper_point(link: Link, snr_db: float) -> Point:
    basis = simulate.named_lattice("loeliger", link.dimension)
    shaping = simulate.shaping_lattice(basis, pruned=link.transmitter == "pruned")
    generator = simulate.NestedCode(shaping, link.messages(snr_db)).generator
    return LatticePoint(
        link=link, snr_db=snr_db, sampler="plain", seed=0, shaping=shaping, generator=generator
    )


def _peer_frames(point: Point) -> tuple[Callable[[], float], Callable[[], int]]:
    """fpylll's seconds for a batch with `sphere`, and then how many of its decisions differ."""
    frames, rules = point.frames(0), Sphere().rules(point.link, point.snr_db)
    loop = point.loop(frames)
    outcome = loop.decode(rule_table([rules]))[0][:, 0]
    shaping = Peer().reduce(np.rint(point.shaping * _SCALE))
    problems = []
    for index, rounds in enumerate(outcome["rounds"]):
        _, blocks, error = loop.front_end(index, rounds)
        filters = sum(
            np.kron(np.diag(np.repeat(np.arange(2) == l, 3)), blocks[l]) for l in range(2)
        )
        problems.append((frames.sent[index] @ point.shaping, filters, error))
    wrong = np.zeros(_FRAMES, bool)

    def theirs() -> float:
        peer = Peer()
        for index, (dithered, filters, error) in enumerate(problems):
            peer.closest(shaping, dithered * _SCALE)
            gso = peer.reduce(np.rint(point.generator @ filters.T * _SCALE))
            found = np.linalg.solve(filters, peer.closest(gso, error * _SCALE) / _SCALE)
            coordinates = np.linalg.solve(point.shaping.T, found)
            wrong[index] = np.abs(coordinates - np.rint(coordinates)).max() > 0.01
        return peer.seconds

    return theirs, lambda: int((wrong != outcome["wrong"]).sum())


@cache
def slowness() -> float:
    """How many times as long this machine takes as one on which fpylll's frame takes 400 us."""
    return in_turns(_peer_frames(paper_point(Link(), 20.0))[0], turns=3)[0] / _FRAMES / 400e-6


def whole_frame() -> Iterator[Line]:
    point = paper_point(Link(), 20.0)
    (theirs, differences), rules = _peer_frames(point), Sphere().rules(point.link, 20.0)
    batch = Batch(point, 0, {"sphere": rules}, {"sphere": 0}, _FRAMES)
    ours, peer = in_turns(
        lambda: seconds(lambda: [run_batch(batch, "") for _ in range(5)]) / 5, theirs
    )
    differing = differences()
    measured = (
        f"{peer / ours:.1f}x ({ours * 1e3:.0f} us, fpylll {peer * 1e3:.0f} us); {differing} differ"
    )
    target = 20 if BUILDS[0] == "_avx512" else 15
    is_met = peer / ours >= target and not differing
    yield Line("a whole frame, sphere, 20 dB", measured, f"{target}x", is_met)


def _closest_points(size: int, count: int, target: int, windows: tuple[int, ...] = (0,)) -> Line:
    """fpylll gets the best of these BKZ windows. At 0 it has LLL alone."""
    rng = np.random.default_rng(size)
    bases = np.rint(rng.standard_normal((count, size, size)) * 2**16)
    problems = [(basis, np.rint(rng.random(size) @ basis)) for basis in bases]
    answers: list[Array] = []
    found: list[Array] = []

    def theirs(window: int) -> float:
        peer = Peer()
        answers[:] = [peer.closest(peer.reduce(basis, window), t) for basis, t in problems]
        return peer.seconds

    def solve() -> None:
        found[:] = [simulate.closest_point(basis, point) for basis, point in problems]

    rivals = (partial(theirs, window) for window in windows)
    ours, *peers = in_turns(partial(seconds, solve), *rivals, turns=15 if count >= 100 else 1)
    peer, window = min(zip(peers, windows, strict=True))
    differing = int((np.array(found) != answers).any(axis=1).sum())
    times = f"{ours / count * 1e6:,.1f} us, fpylll {peer / count * 1e6:,.0f} us"
    measured = f"{peer / ours:.1f}x ({times}); {differing} differ"
    what = f"closest_point, {size} dimensions" + f", BKZ-{window}" * bool(window)
    return Line(what, measured, f"{target}x", peer / ours >= target and not differing)


def closest_points() -> Iterator[Line]:
    return (_closest_points(size, 100, 8) for size in (8, 16, 24, 32))


def large_closest_points() -> Iterator[Line]:
    yield _closest_points(40, 20, 3, (0, 10, 15, 20))
    yield _closest_points(48, 5, 3, (10, 20, 25, 30))
