"""How the channel changes from one round to the next: the option `channel`."""

import math
from typing import Any, NamedTuple

from dmtkit._support import checks
from dmtkit._support.specs import join_spec, split_spec, stored_spec

SEQUENCE = "sequence"  # as the user's own channels have it
OPTIONS = {
    "long-term": (),
    "short-term": (),
    "markov": ("rho", "doppler", "duration"),
    "jakes": ("doppler", "duration", "symbol"),
    SEQUENCE: (),
}
MEANINGS = {
    "long-term": "All rounds meet one channel (quasi-static fading).",
    "short-term": "Each round meets a new, independent channel.",
    "markov": "The channel drifts: give the correlation of two rounds, or hertz and seconds.",
    "jakes": "Doppler, in hertz, with the seconds from round to round, and from symbol to symbol.",
    SEQUENCE: "The rounds follow the axis `round` of your own channels.",
}


class Jakes(NamedTuple):
    doppler: float = 0
    duration: float = 0  # from round to round
    symbol: float = 0  # from one OFDM symbol to the next


def _checked(options: dict[str, str]) -> Jakes:
    hertz = checks.number("doppler, in Hz,", options["doppler"], 0, 1e12)
    times = (
        checks.number(f"{x}, in seconds,", options.get(x, 0), 0, 1e6) for x in Jakes._fields[1:]
    )
    return Jakes(hertz, *times)


def _clarke(jakes: Jakes) -> float:
    """J0(2 pi f t)."""
    from scipy import special

    return float(special.j0(2 * math.pi * jakes.doppler * jakes.duration))


def _jakes_name(options: dict[str, str]) -> str:
    if "doppler" not in options or len(options) < 2:
        raise checks.InputError(
            "jakes takes a Doppler frequency and the time from round to round, as in "
            "jakes:doppler=100,duration=1e-3"
        )
    jakes = _checked(options)
    if not (jakes.doppler and (jakes.duration or jakes.symbol)):
        return "long-term"
    return join_spec("jakes", {key: x for key, x in jakes._asdict().items() if x})


def jakes_of(channel: str) -> Jakes | None:
    name, options = stored_spec(channel)
    return _checked(options) if name == "jakes" else None


def channel_name(given: Any) -> str:
    """
    >>> channel_name("markov:doppler=50,duration=1e-3"), channel_name("markov:rho=1")
    ('markov:rho=0.975477774075', 'long-term')
    """
    name, options = split_spec("channel", given, OPTIONS)
    if name != "markov":
        return _jakes_name(options) if name == "jakes" else name
    if options.keys() == {"doppler", "duration"}:
        rho = _clarke(_checked(options))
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
    if jakes := jakes_of(channel):
        return _clarke(jakes)
    return float(stored_spec(channel)[1].get("rho", channel == "long-term"))
