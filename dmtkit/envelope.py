"""The least of straight pieces."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction

from dmtkit.piecewise import Curve
from dmtkit.polynomials import ENDLESS, INFINITE, Piece, evaluate


def _lower(known: Piece, new: Piece) -> Iterator[Piece]:
    """The lesser of the two, over the interval of `known`. A tie stays with that."""
    start, stop = max(known.start, new.start), min(known.stop, new.stop)
    if start < stop and known.value != INFINITE:
        constant, slope = (a - b for a, b in zip(new.value, known.value, strict=True))
        if slope > 0:
            stop = min(stop, -constant / slope)
        elif slope < 0:
            start = max(start, -constant / slope)
        elif constant >= 0:
            stop = start
    if not start < stop:
        yield known
        return
    parts = ((known, known.start, start), (new, start, stop), (known, stop, known.stop))
    yield from (replace(piece, start=a, stop=b) for piece, a, b in parts if a < b)


def lower_envelope(closed: Iterable[Piece]) -> Curve:
    """Each piece holds at both its ends, and may be a single point. Without any, it is infinite."""
    given, pieces = list(closed), [Piece(Fraction(0), ENDLESS, INFINITE)]
    for new in given:
        joined: list[Piece] = []
        for piece in (part for known in pieces for part in _lower(known, new)):
            same = bool(joined) and (joined[-1].value, joined[-1].alpha) == (
                piece.value,
                piece.alpha,
            )
            joined.append(replace(piece, start=joined.pop().start) if same else piece)
        pieces = joined
    # Only where a piece ends can the least value lie under the limit from the right.
    points: dict[Fraction, Piece] = {}
    for curve in given:
        if curve.stop < ENDLESS:
            rival = points.get(curve.stop) or next(p for p in pieces if curve.stop < p.stop)
            if evaluate(curve.value, curve.stop) < evaluate(rival.value, curve.stop):
                points[curve.stop] = replace(curve, start=curve.stop)
    last = max([pieces[-1].start, *points])
    *finite, tail = pieces
    finite += [replace(tail, stop=last)] * (tail.start < last)
    own_points = tuple(points[r] for r in sorted(points))
    return Curve(tuple(finite), tail=replace(tail, start=last), points=own_points)
