"""What is fixed at an SNR before any frame runs: the code, the sampler and the theory."""

import math
from dataclasses import replace

from dmtkit._support.arrays import Array
from simulate.engine.point import Point
from simulate.engine.simulation import simulation_of
from simulate.fading.front_end import as_if_known
from simulate.fading.outage import Effort, outage_of
from simulate.link import Link
from simulate.results.record import Record, Setting
from simulate.study.study import Study

# What each of a point's two kinds of sampled outage may cost, in nominal microseconds: so many in
# any run, and about a frame's own time for each round and block of the frames that are sure to run.
_LEAST_WORK, _WORK_A_BLOCK = 500_000, 10
_BLOCKS_A_BAND = 8
_TIME_SHARE = 0.1  # of `max_time`


def choose_sampler(link: Link, snr_db: float, sampler: str, *, with_levels: bool = True) -> str:
    """The choice ignores the decoders, so that it holds for any that are added later."""
    if sampler != "auto":
        return sampler
    link, snr_db = as_if_known(link, snr_db)
    simulation, fades = simulation_of(link), not link.law or link.law.fades
    choice = "importance" if link.has_sampler else "plain"
    if with_levels and link.has_white_inputs and fades:
        choice = "importance" if link.has_sampler and simulation.has_sound_mixture else "levels"
    return choice if choice != "plain" and simulation.errors_are_rare(snr_db) else "plain"


def _effort(study: Study) -> Effort:
    """For one round's value."""
    link, targets = study.link, study.targets
    blocks = _BLOCKS_A_BAND if link.is_wideband else link.blocks
    shared = _LEAST_WORK + _WORK_A_BLOCK * targets.min_frames * blocks * link.L
    work = {"auto": shared / link.L, "full": math.inf, "off": 0}[study.outage_curves]
    return Effort(work, _TIME_SHARE * (targets.max_time or math.inf) / link.L)


def make_setting(
    study: Study, snr_db: float, shaping: Array, generator: Array | None = None
) -> Setting:
    link, effort, rounds = study.link.perfect, _effort(study), range(1, study.link.L + 1)
    simulation, outages = simulation_of(link), [outage_of(link, snr_db, l, effort) for l in rounds]
    return Setting(
        sampler=choose_sampler(study.link, snr_db, study.sampler),
        generator=simulation.generator(shaping, snr_db) if generator is None else generator,
        outage=tuple(outage.value for outage in outages),
        outage_error=tuple(outage.error for outage in outages),
        constellation=tuple(simulation.constellation_outage(snr_db, l, effort) for l in rounds),
        complexity=simulation.asymptotic_complexity(snr_db),
    )


def make_point(study: Study, snr_db: float, setting: Setting, shaping: Array) -> Point:
    return simulation_of(study.link).point(
        link=study.link,
        snr_db=snr_db,
        sampler=setting.sampler,
        seed=study.seed,
        shaping=shaping,
        generator=setting.generator,
    )


def point_of(record: Record, study: Study, snr_db: float, *, older_sampler: bool) -> Point:
    """It draws the study's seed as the record has drawn it so far."""
    point = make_point(study, snr_db, record.settings[snr_db], record.shaping)
    return replace(point, older_sampler=older_sampler, older_ties=study.seed in record.older_ties)
