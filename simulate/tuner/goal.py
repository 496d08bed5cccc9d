"""What to tune: a link at one SNR, the settings to try, and the targets."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, get_args

from dmtkit._support import checks
from dmtkit._support.files import PathLike, writable_as
from simulate.lattice.decoders import List
from simulate.link import Link, limits
from simulate.study.job import gather_options, worker_count
from simulate.study.reach import warn_of_size
from simulate.study.study import LINK_OPTIONS, READING_KEYS, Study, make_study

AckRule = Literal["timeout", "margin", "guarded", "list"]
ACK_RULES = get_args(AckRule)
_STUDY_KEYS = (*LINK_OPTIONS, *READING_KEYS, "snr_db", "ebn0_db", "sampler", "seed")
SHARED_KEYS = (*_STUDY_KEYS, "workers", "scheduler")  # with `sweep`
_KEYS = (*SHARED_KEYS, "b", "family", "fer", "throughput", "frames", "max_limit", "out")
MAX_BIASES = 16


@dataclass(frozen=True, kw_only=True)
class Tuning:
    study: Study  # its max_frames is the number of frames to score
    biases: tuple[float, ...]
    families: tuple[str, ...]
    fer: float
    throughput: float | None
    max_limit: int
    workers: int
    scheduler: Any
    out: Path | None


def make_tuning(path: PathLike | Link | None, keywords: Mapping[str, Any]) -> Tuning:
    options = gather_options(path, keywords, _KEYS)
    frames = checks.whole("frames", options.get("frames", 100_000), 1, limits.MAX_FRAMES)
    given = {key: options[key] for key in _STUDY_KEYS if key in options}
    study = make_study(
        {"snr_db": None if given.get("ebn0_db") is not None else 20, "decoders": "dfe"}
        | given
        | {"min_frames": frames, "max_frames": frames}
    )
    link = study.link
    if len(study.snr_db) != 1:
        raise checks.InputError(f"tuning takes one SNR, not {len(study.snr_db)}")
    if link.L == 1:
        raise checks.InputError("with L = 1 there is no ACK rule to tune; raise L")
    if link.feedback_error:
        raise checks.InputError(
            "the tuner takes sound feedback; tune without feedback_error, and sweep its choice with"
        )
    biases = {
        checks.number("the bias b", b, 0, 1e12)
        for b in checks.listed(options.get("b", (0.4, 0.6, 1)))
    }
    if not 1 <= len(biases) <= MAX_BIASES:
        raise checks.InputError(f"give from 1 to {MAX_BIASES} biases, not {len(biases)}")
    usual = [family for family in ACK_RULES if not (link.family.is_large and family == "list")]
    families = {
        checks.one_of("family", f, ACK_RULES) for f in checks.listed(options.get("family", usual))
    }
    if "list" in families or "family" not in options:
        warn_of_size(List(), link, study.snr_db[0], left_out="list" not in families)
    if not families:
        raise checks.InputError(f"give at least one family of {', '.join(ACK_RULES)}")
    throughput = options.get("throughput")
    max_limit = options.get("max_limit", min(5000, link.max_nodes))
    return Tuning(
        study=study,
        biases=tuple(sorted(biases)),
        families=tuple(family for family in ACK_RULES if family in families),
        fer=checks.number("fer", options.get("fer", 1e-3), 0, 1, above=True),
        throughput=None if throughput is None else checks.number("throughput", throughput, 0, 1e6),
        max_limit=checks.whole("max_limit", max_limit, link.dimension, link.max_nodes),
        workers=worker_count(options.get("workers")),
        scheduler=options.get("scheduler"),
        out=writable_as(options["out"], "netCDF") if "out" in options else None,
    )
