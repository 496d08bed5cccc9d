"""The options for what the two ends do not know, checked: the channel, and the feedback."""

from typing import Any

from dmtkit._support import checks
from dmtkit._support.checks import InputError
from dmtkit._support.specs import spelled

_MOST_PILOTS = 10**6


def estimation(pilots: Any, error: Any, M: int) -> dict[str, Any]:
    """`pilots` and `estimation_error`. Each is 0 where the receiver knows the channel."""
    pilots = checks.whole("pilots", pilots, 0, _MOST_PILOTS)
    error = checks.number("estimation_error (a variance, not dB)", error, 0, 0.99)
    if 0 < pilots < M:
        raise InputError(f"M = {M} antennas need at least {M} orthogonal pilots, not {pilots}")
    if pilots and error:
        raise InputError("pilots set the estimation error; give one of the two")
    return {"pilots": pilots, "estimation_error": error}


def feedback_pair(given: Any) -> tuple[float, float]:
    """The probabilities that a NACK is read as ACK, and that an ACK is read as NACK."""
    values = checks.listed(given.strip("() ") if isinstance(given, str) else given)
    if len(values) not in (1, 2):
        raise InputError(
            "feedback_error is one probability, or two: of NACK to ACK, and of ACK to NACK; for "
            "several cases, use vary"
        )
    lost, wasted = (checks.number("feedback_error", values[k], 0, 0.5) for k in (0, -1))
    return lost, wasted


def feedback_name(given: Any) -> float | str:
    """
    >>> feedback_name([0.01, 0.01]), feedback_name((1e-3, 0.01))
    (0.01, '0.001,0.01')
    """
    lost, wasted = feedback_pair(given)
    return lost if lost == wasted else f"{spelled(lost)},{spelled(wasted)}"
