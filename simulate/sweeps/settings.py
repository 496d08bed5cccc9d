"""What is fixed at an SNR before any frame runs: the code, the sampler and the theory."""

from dmtkit._support.arrays import Array
from simulate.engine.point import Point
from simulate.engine.simulation import simulation_of
from simulate.fading.estimation import as_if_known
from simulate.fading.outage import outage_of
from simulate.link import Link
from simulate.results.record import Setting
from simulate.study.study import Study


def choose_sampler(link: Link, snr_db: float, sampler: str) -> str:
    """The choice ignores the decoders, so that all of them, now or later, see the same frames."""
    if sampler != "auto":
        return sampler
    link, snr_db = as_if_known(link, snr_db)
    rare = link.has_sampler and simulation_of(link).errors_are_rare(snr_db)
    return "importance" if rare else "plain"


def make_setting(
    link: Link, snr_db: float, sampler: str, shaping: Array, generator: Array | None = None
) -> Setting:
    simulation = simulation_of(link.perfect)
    outages = [outage_of(link.perfect, snr_db, l) for l in range(1, link.L + 1)]
    return Setting(
        sampler=choose_sampler(link, snr_db, sampler),
        generator=simulation.generator(shaping, snr_db) if generator is None else generator,
        outage=tuple(outage.value for outage in outages),
        outage_error=tuple(outage.error for outage in outages),
        constellation=tuple(simulation.constellation_outage(snr_db, l + 1) for l in range(link.L)),
        complexity=simulation.asymptotic_complexity(snr_db),
    )


def make_point(
    study: Study, snr_db: float, setting: Setting, shaping: Array, *, older_sampler: bool = False
) -> Point:
    return simulation_of(study.link).point(
        link=study.link,
        snr_db=snr_db,
        sampler=setting.sampler,
        seed=study.seed,
        shaping=shaping,
        generator=setting.generator,
        older_sampler=older_sampler,
    )
