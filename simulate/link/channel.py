"""How the channel changes from one round to the next: the option `channel`."""

import math
from typing import Any

from dmtkit._support import checks
from dmtkit._support.specs import join_spec, split_spec, stored_spec

SEQUENCE = "sequence"  # as the user's own channels have it
OPTIONS = {
    "long-term": (),
    "short-term": (),
    "markov": ("rho", "doppler", "duration"),
    SEQUENCE: (),
}
MEANINGS = {
    "long-term": "All rounds meet one channel (quasi-static fading).",
    "short-term": "Each round meets a new, independent channel.",
    "markov": "The channel drifts: give the correlation of two rounds, or hertz and seconds.",
    SEQUENCE: "The rounds follow the axis `round` of your own channels.",
}


def _clarke(doppler: Any, duration: Any) -> float:
    """J0(2 pi f t)."""
    from scipy import special

    f = checks.number("doppler, in Hz,", doppler, 0, 1e12)
    t = checks.number("duration, in seconds,", duration, 0, 1e6)
    return float(special.j0(2 * math.pi * f * t))


def channel_name(given: Any) -> str:
    """
    >>> channel_name("markov:doppler=50,duration=1e-3"), channel_name("markov:rho=1")
    ('markov:rho=0.975477774075', 'long-term')
    """
    name, options = split_spec("channel", given, OPTIONS)
    if name != "markov":
        return name
    if options.keys() == {"doppler", "duration"}:
        rho = _clarke(**options)
    elif options.keys() == {"rho"}:
        rho = checks.number("rho", options["rho"], -1, 1, above=True)
    else:
        raise checks.InputError(
            "markov takes rho, as in markov:rho=0.9, or a Doppler frequency and the time from "
            "round to round, as in markov:doppler=50,duration=1e-3"
        )
    rho = round(rho, 12)
    return {1.0: "long-term", 0.0: "short-term"}.get(rho) or join_spec(name, {"rho": rho})


def rho_of(channel: str) -> float:
    """The correlation between the scattering of two successive rounds."""
    return float(stored_spec(channel)[1].get("rho", channel == "long-term"))
