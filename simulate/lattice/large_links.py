"""What is out of reach on a large lattice link, and what to do there.

See docs/reference/large-links.md.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator

from simulate.lattice.model import is_incremental
from simulate.link import Link, Rule

# The dimensions up to which these searches nearly always end within the usual node budget.
_SPHERE = 36
_PRUNED_SPHERE = 48
_LOW_BIAS = 48
# Above this dimension probes need far more frames than a first look has.
_WELL_PROBED = 40
# A first look starts at this forecast error rate. With probes, it ends once round 1 is in outage
# less often than this.
_FIRST_RATE, _LAST_OUTAGE = 0.2, 0.02
_MOST_POINTS = 11


def size_troubles(link: Link, rule: Rule) -> Iterator[str]:
    """Why a rule is hopeless on a large link, each time with a remedy."""
    size, search = link.dimension, rule.search
    if search == "LIST":
        yield "its searches often run out of nodes; use guarded"
    if search in ("SPHERE", "BOUND", "PRINTED_BOUND") and size > (
        _PRUNED_SPHERE if rule.slack else _SPHERE
    ):
        pruned = "sphere:prune=0.3, or " if size <= _PRUNED_SPHERE and search == "SPHERE" else ""
        yield f"its searches often run out of nodes; use {pruned}timeout:limit=inf"
    if search in ("STACK", "FANO", "OWN_ACK") and rule.limit < size:
        yield f"an answer takes {size} nodes, so it always times out; raise its limit"
    if (
        search in ("STACK", "FANO", "OWN_ACK")
        and rule.bias < 0.5
        and not rule.phi
        and size > _LOW_BIAS
    ):
        yield "with so low a bias its searches often run out of nodes; use b=0.6"


def _forecasts(link: Link, snr_db: float, l: int) -> tuple[float, float]:
    """Of a round's outage, and of its errors if it must answer."""
    from simulate.lattice.forecasts import forecast_of

    forecast = forecast_of(link, snr_db, l)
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
    if link.r or not (is_incremental(link) and link.law):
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
