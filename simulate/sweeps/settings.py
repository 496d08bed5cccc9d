"""What is fixed at an SNR before any frame runs: the code, the sampler and the theory."""

import math
from functools import lru_cache

import numpy as np

import dmtkit
from dmtkit._support.arrays import Array
from simulate.engine.outage import outage_of
from simulate.engine.point import Point
from simulate.engine.qam.point import QamPoint
from simulate.engine.rates import PLAIN_DOWN_TO
from simulate.lattices.nested import NestedCode
from simulate.lattices.shaping import shaping_lattice
from simulate.parts.forecasts import union_bound
from simulate.parts.link import Link
from simulate.results.record import Setting
from simulate.study.reach import is_plain
from simulate.study.study import Study

# A QAM link gets importance sampling where the union bound of `ml` is below this.
_PLAIN_UNION = 0.05


def choose_sampler(link: Link, snr_db: float, sampler: str) -> str:
    """The choice ignores the decoders, so that all of them, now or later, see the same frames."""
    if sampler != "auto":
        return sampler
    if not link.has_sampler:
        return "plain"
    if link.is_qam:
        rare = union_bound(link, snr_db)(link.L, 0.5) < math.log(_PLAIN_UNION)
    else:
        rare = outage_of(link, snr_db, link.L).value < PLAIN_DOWN_TO and not _errs_often(
            link, snr_db
        )
    return "importance" if rare else "plain"


def _errs_often(link: Link, snr_db: float) -> bool:
    """A code errs long after outage has gone if its channel hardly fades, or has many antennas."""
    if link.is_large:
        return is_plain(link, snr_db)
    if link.is_modelled:
        return False
    return link.forecast(snr_db, link.L).errors(None).log_total > math.log(10 * PLAIN_DOWN_TO)


def code_shaping(link: Link, basis: Array) -> Array:
    """A QAM constellation is a cell of its lattice, enlarged by the number of levels."""
    if link.is_qam:
        return link.layout.modulation.levels * basis
    return shaping_lattice(basis, pruned=link.transmitter == "pruned")


@lru_cache(maxsize=8)
def _generator(shaping: bytes, size: int, messages: int) -> Array:
    return NestedCode(np.frombuffer(shaping).reshape(size, size), messages).generator


def new_generator(link: Link, snr_db: float, shaping: Array) -> Array:
    if link.is_qam:
        return shaping / link.layout.modulation.levels
    return _generator(shaping.tobytes(), len(shaping), link.messages(snr_db))


def make_setting(
    link: Link, snr_db: float, sampler: str, shaping: Array, generator: Array | None = None
) -> Setting:
    outages = [outage_of(link, snr_db, l) for l in range(1, link.L + 1)]
    return Setting(
        sampler=choose_sampler(link, snr_db, sampler),
        generator=new_generator(link, snr_db, shaping) if generator is None else generator,
        outage=tuple(own.value for own in outages),
        outage_error=tuple(own.error for own in outages),
        complexity=_asymptotic_complexity(link, snr_db),
    )


def make_point(study: Study, snr_db: float, setting: Setting, shaping: Array) -> Point:
    return (QamPoint if study.link.is_qam else Point)(
        link=study.link,
        snr_db=snr_db,
        sampler=setting.sampler,
        seed=study.seed,
        shaping=shaping,
        generator=setting.generator,
    )


def _asymptotic_complexity(link: Link, snr_db: float) -> tuple[float, float]:
    """The paper's mean time-out and sphere ratio, or NaN where it does not define them."""
    sizes = (link.M, link.N, link.T, link.L, snr_db)
    if not link.is_modelled or snr_db <= 0 or link.gain > min(link.M, link.N) * link.L:
        return math.nan, math.nan
    ratio = math.nan if link.r else dmtkit.sphere_ratio(*sizes)
    return dmtkit.mean_timeout(*sizes, link.gain), ratio
