"""A job: a study from a file and keywords, with where it runs and where it is written."""

import os
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dmtkit._support import checks
from dmtkit._support.files import PathLike, as_path, figure_path, writable_as
from dmtkit._support.specs import truth
from simulate.link import Link, limits
from simulate.link.part import BUILT_IN
from simulate.reading.text import read_text
from simulate.study.study import LINK_KEYS, STUDY_KEYS, Study
from simulate.study.vary import varied_studies

JOB_KEYS = (*STUDY_KEYS, "vary", "workers", "scheduler", "out", "overwrite", "plot")
_ALIASES = {
    "snr": "snr_db",
    "ebn0": "ebn0_db",
    "decoder": "decoders",
    "client": "scheduler",
    "normalize": "normalise",
}


@dataclass(frozen=True, kw_only=True)
class Job:
    studies: tuple[Study, ...]  # one for each link
    varied: tuple[str, ...] = ()  # the options in which they differ
    workers: int
    scheduler: Any = None  # or an address, or a Dask client
    out: Path | None = None
    overwrite: bool = False
    plot: Path | None = None

    @property
    def study(self) -> Study:
        return self.studies[0]


def by_key(options: Mapping[str, Any], what: str, keys: Collection[str]) -> dict[str, Any]:
    """The options under their own names; dashes and the flags' spellings are accepted."""
    result: dict[str, Any] = {}
    names = [*(alias for alias, key in _ALIASES.items() if key in keys), *keys]
    for given, value in options.items():
        name = checks.one_of(what, given.replace("-", "_"), names)
        key = _ALIASES.get(name, name)
        if key in result:
            raise checks.InputError(f"{key} is given twice, once as {given}; keep one")
        if value is not None:
            result[key] = value
    return result


def _parsed(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        # A word processor curls quotes, and turns a minus sign into a dash.
        return tomllib.loads(
            text.translate(str.maketrans("\u201c\u201d\u2018\u2019\u2212\u2013", "\"\"''--"))
        )


def _read_study(path: PathLike, keys: Collection[str]) -> dict[str, Any]:
    """The options in a TOML study file. A file that it names is looked for beside it."""
    text = read_text(path)
    if not text.strip():
        raise checks.InputError(f"{path} is empty; leave it out to run the defaults")
    try:
        options = by_key(_parsed(text), "key", keys)
    except checks.InputError as error:
        raise checks.InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise checks.InputError(f"{path} is not valid TOML: {error}") from None
    for key in ("lattice", "code", "fading", "fec", "modulation"):
        name = options.get(key)
        if not isinstance(name, str) or len(name) >= 250:
            continue
        if ("lattice", name.partition(":")[0].strip().lower()) not in BUILT_IN:
            beside = as_path(path).parent / as_path(name)
            options[key] = str(beside) if beside.is_file() else name
    return options


def gather_options(
    path: PathLike | Link | None, keywords: Mapping[str, Any], keys: Collection[str]
) -> dict[str, Any]:
    """A study file's options, overridden by those of a `Link`, and then by keywords.

    Only `keys` are allowed.
    """
    overrides = by_key(keywords, "option", (*keys, "link"))
    link = overrides.pop("link", None)
    if isinstance(path, Link) and link is None:
        path, link = None, path
    if isinstance(path, Link) or not isinstance(link, Link | None):
        raise checks.InputError("link must be one simulate.Link, given once")
    options = {} if path is None else _read_study(path, keys)
    if link:
        options = {key: x for key, x in options.items() if key not in LINK_KEYS} | link.keywords()
    for alternatives in ({"rate", "r"}, {"snr_db", "ebn0_db"}):
        if alternatives & overrides.keys():
            options = {key: value for key, value in options.items() if key not in alternatives}
    return options | overrides


def worker_count(workers: Any) -> int:
    """The number of threads; by default, one for each core that this process may use."""
    if workers is not None:
        return checks.whole("workers", workers, 1, limits.MAX_WORKERS)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def make_job(
    path: PathLike | Link | None, keywords: Mapping[str, Any], default_out: str | None = None
) -> Job:
    options = gather_options(path, keywords, JOB_KEYS)
    out, plot = options.get("out", default_out), options.get("plot")
    varied, studies = varied_studies(options)
    job = Job(
        studies=studies,
        varied=varied,
        workers=worker_count(options.get("workers")),
        scheduler=options.get("scheduler"),
        out=None if out is None else writable_as(out, "netCDF"),
        overwrite=truth("overwrite", options.get("overwrite", False)),
        plot=None if plot is None else figure_path(plot),
    )
    if job.out and job.out == job.plot:
        raise checks.InputError("out and plot name the same file; give each its own")
    return job
