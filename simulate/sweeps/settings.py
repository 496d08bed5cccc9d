"""What is fixed at an SNR before any frame runs: the code, the sampler and the exact theory."""

import math
from functools import lru_cache

import numpy as np

import dmtkit
from dmtkit._support.arrays import Array
from simulate.engine.point import Point
from simulate.engine.rates import PLAIN_DOWN_TO
from simulate.lattices.nested import NestedCode
from simulate.parts.link import Link
from simulate.results.record import Setting
from simulate.study.study import Study


def choose_sampler(link: Link, snr_db: float, sampler: str) -> str:
    """The choice ignores the decoders, so that all of them, now or later, see the same frames."""
    if sampler != "auto":
        return sampler
    rare = link.is_modelled and link.outage(snr_db, link.L) < PLAIN_DOWN_TO
    return "importance" if rare else "plain"


@lru_cache(maxsize=8)
def _generator(shaping: bytes, size: int, messages: int) -> Array:
    return NestedCode(np.frombuffer(shaping).reshape(size, size), messages).generator


def new_generator(link: Link, snr_db: float, shaping: Array) -> Array:
    return _generator(shaping.tobytes(), len(shaping), link.messages(snr_db))


def make_setting(
    link: Link, snr_db: float, sampler: str, shaping: Array, generator: Array | None = None
) -> Setting:
    return Setting(
        sampler=choose_sampler(link, snr_db, sampler),
        generator=new_generator(link, snr_db, shaping) if generator is None else generator,
        outage=tuple(link.outage(snr_db, l) for l in range(1, link.L + 1)),
        complexity=_asymptotic_complexity(link, snr_db),
    )


def make_point(study: Study, snr_db: float, setting: Setting, shaping: Array) -> Point:
    return Point(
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
