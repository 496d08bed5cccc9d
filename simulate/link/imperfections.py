"""The options for pilots, interference and feedback errors, checked."""

from typing import Any

from dmtkit._support import checks
from dmtkit._support.checks import InputError
from dmtkit._support.specs import join_spec, spelled, split_spec, stored_spec

_MOST_PILOTS, _MOST_INTERFERERS = 10**6, 8


def pilot_pattern(pilots: int | str) -> tuple[int, int]:
    """The uses on each subcarrier that has pilots, and the step between those subcarriers."""
    options = stored_spec(pilots)[1]
    return int(options.get("uses", pilots)), int(options.get("every", 1))


def estimation(pilots: Any, error: Any, streams: int) -> dict[str, Any]:
    """`pilots` and `estimation_error`. Each is 0 where the receiver knows the channel."""
    every = 1
    if isinstance(pilots, str) and pilots.strip()[:1].isalpha():
        comb = split_spec("pilots", pilots, {"comb": ("uses", "every")})[1]
        every = checks.whole("every", comb.get("every", 2), 1, _MOST_PILOTS)
        pilots = checks.whole("uses", comb.get("uses", streams), 1, _MOST_PILOTS)
    pilots = checks.whole("pilots", pilots, 0, _MOST_PILOTS)
    error = checks.number("estimation_error (a variance, not dB)", error, 0, 0.99)
    if 0 < pilots < streams:
        raise InputError(
            f"{streams} antennas or layers need at least {streams} orthogonal pilots, not {pilots}"
        )
    if pilots and error:
        raise InputError("pilots set the estimation error; give one of the two")
    pilots = pilots if every == 1 else join_spec("comb", {"uses": pilots, "every": every})
    return {"pilots": pilots, "estimation_error": error}


def interference_db(given: Any) -> list[float]:
    """Each interferer's power over the noise's, at one receive antenna."""
    values = [] if given is None else checks.each_round(given)
    if len(values) > _MOST_INTERFERERS:
        raise InputError(f"a link has up to {_MOST_INTERFERERS} interferers, not {len(values)}")
    return [checks.number("an interferer's INR, in dB,", x, -100, 100) for x in values]


def interferers_name(given: Any) -> float | str | None:
    """
    >>> interferers_name([10]), interferers_name([10, -3]), interferers_name([])
    (10.0, '10+-3', None)
    """
    values = interference_db(given)
    return values[0] if len(values) == 1 else "+".join(map(spelled, values)) or None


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
