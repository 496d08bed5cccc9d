"""What is out of reach on a link of some size, and what to do there. See docs/large-links.md."""

import math
import warnings
from bisect import bisect_left
from collections.abc import Iterator

from simulate.parts.decoders import Decoder
from simulate.parts.link import Link
from simulate.parts.rules import Rule

# The dimensions up to which these searches nearly always end within the usual node budget.
_SPHERE, _PRUNED_SPHERE, _LOW_BIAS, _ML_BITS = 36, 48, 48, 63
# Above this dimension probes need far more frames than a first look has.
_WELL_PROBED = 40
# A first look starts at this forecast error rate. With probes, it ends once round 1 is in outage
# less often than this.
_FIRST_RATE, _LAST_OUTAGE = 0.2, 0.02
_MOST_POINTS = 11


class SizeWarning(UserWarning):
    """The link is too large for one of its decoders, or for its lattice. It says what to use.

    Example:
        >>> import warnings, simulate
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     results = simulate.sweep(T=5, snr_db=10, decoders="sphere", max_frames=1)
        >>> caught[0].category is simulate.SizeWarning
        True
    """


def _troubles(link: Link, rule: Rule) -> Iterator[str]:
    size, search = link.dimension, rule.search
    if search == "ML" and size >= 32 and (link.rate or 0) * link.T > _ML_BITS:
        yield "at low SNR most of its searches run out of nodes; use kbest, or sic:reduction=lll"
    if not link.is_large:
        return
    if search == "LIST":
        yield "its searches often run out of nodes; use guarded"
    if search in ("SPHERE", "BOUND", "PRINTED_BOUND") and size > (
        _PRUNED_SPHERE if rule.slack else _SPHERE
    ):
        pruned = "sphere:prune=0.3, or " * (size <= _PRUNED_SPHERE and search == "SPHERE")
        yield f"its searches often run out of nodes; use {pruned}timeout:limit=inf"
    if search in ("STACK", "FANO") and rule.limit < size:
        yield f"an answer takes {size} nodes, so it always times out; raise its limit"
    if search in ("STACK", "FANO") and rule.bias < 0.5 and not rule.phi and size > _LOW_BIAS:
        yield "with so low a bias its searches often run out of nodes; use b=0.6"


def trouble_of(decoder: Decoder, link: Link, snr_db: float) -> str:
    """Why the decoder is hopeless at this size, with a remedy, or else nothing."""
    if link.dimension < 32:
        return ""
    rules = decoder.resolved(link).rules(link, snr_db)
    return next((text for rule in rules for text in _troubles(link, rule)), "")


def warn_of_size(decoder: Decoder, link: Link, snr_db: float, *, left_out: bool) -> None:
    if trouble := trouble_of(decoder, link, snr_db):
        name = f"{decoder.name} is left out" if left_out else f"{decoder.spec} is hopeless"
        warnings.warn(f"{name} at {link.dimension} dimensions: {trouble}", SizeWarning, 2)


def _forecasts(link: Link, snr_db: float, l: int) -> tuple[float, float]:
    """Of a round's outage, and of its errors if it must answer."""
    forecast = link.forecast(snr_db, l)
    masses = [math.exp(x) for x in forecast.log_masses]
    # The forecast's grid does not reach far into outage.
    if sum(masses) < 0.9:
        return 1, 1
    outage = sum(x for x, margin in zip(masses, forecast.margins, strict=True) if margin < 0)
    return outage, math.exp(forecast.errors(None).log_total)


def is_plain(link: Link, snr_db: float) -> bool:
    """Whether a large link errs often enough for plain frames, which are far cheaper there."""
    return _forecasts(link, snr_db, link.L)[1] > (5e-4 if link.dimension <= _WELL_PROBED else 5e-5)


def first_frames(link: Link) -> tuple[int, int]:
    """The least and the most frames of a first look at a large link."""
    most = 10_000 if link.dimension <= _WELL_PROBED else 30_000 * min(48 / link.dimension, 1) ** 3
    return 1000, int(round(most, -2))


def first_snrs(link: Link) -> tuple[float, ...]:
    """Whole dB over which a large link's errors go from common to rare, if that is known."""
    if link.r or not (link.is_incremental and link.law):
        return ()

    def has_begun(snr_db: int) -> bool:
        return _forecasts(link, snr_db, link.L)[1] < _FIRST_RATE

    def is_past(snr_db: int) -> bool:
        waits = link.dimension <= _WELL_PROBED and _forecasts(link, snr_db, 1)[0] > _LAST_OUTAGE
        return not (waits or is_plain(link, snr_db))

    grid = range(-20, 100)
    first, last = (grid[max(bisect_left(grid, True, key=x) - 1, 0)] for x in (has_begun, is_past))
    step = max(math.ceil((last - first) / (_MOST_POINTS - 1)), 1)
    return tuple(map(float, reversed(range(last - last % step, first - step, -step))))
