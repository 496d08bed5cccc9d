"""The study that a result came from, with stand-ins for the user's parts that are not defined."""

import json
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from dmtkit._support.checks import InputError
from dmtkit._support.specs import stored_spec
from simulate.link import Decoder, Link, Rule
from simulate.link.absent import (
    AbsentCode,
    AbsentDecoder,
    AbsentFading,
    AbsentFec,
    AbsentProtocol,
    AbsentRepeats,
    needs_channels,
)
from simulate.link.arrays import Recorded
from simulate.link.fec import Fec
from simulate.link.link import DEFAULTS_OMITTED_FROM_IDENTITY
from simulate.link.part import BUILT_IN, DATA_KINDS, FIRST_NAMES, is_built_in
from simulate.link.precoder import Precoder
from simulate.link.rules import SEARCHES
from simulate.study.study import Study, make_study


def _stored_json(variable: xr.DataArray | None) -> dict[str, Any]:
    texts = () if variable is None else variable.values.astype(str).flat
    return next((json.loads(text) for text in texts if text.startswith("{")), {})


def _stored_rules(curve: xr.Dataset) -> dict[float, list[Rule]]:
    if "rule" not in curve or "round" not in curve.dims:
        return {}
    numbers = curve.rule if "snr_db" in curve.dims else curve.rule.expand_dims("snr_db")
    table = numbers.sortby("round").transpose("snr_db", "round", "rule_field").values
    return {
        float(snr_db): [Rule(SEARCHES[int(row[0])], *row[1:].tolist()) for row in rows]
        for snr_db, rows in zip(numbers.snr_db.values, table, strict=True)
        if not np.isnan(rows).any()
    }


def _kind(part: Any, spec: str, was_built_in: bool) -> Any:
    """The class that a stored spec stands for, if it is defined."""
    name = stored_spec(spec)[0]
    if was_built_in or name in FIRST_NAMES:
        return BUILT_IN.get((part.what, name))
    kind = part.kinds.get(name)
    return None if is_built_in(kind) else kind


def _decoder(dataset: xr.Dataset, link: Link, index: int, spec: str) -> Decoder:
    theory = (
        dataset["decoder_theory"].isel(decoder=index, missing_dims="ignore")
        if "decoder_theory" in dataset
        else None
    )
    was_built_in = theory is not None and not any(
        str(x).startswith("{") for x in theory.values.flat
    )
    is_function = "digest" in _stored_json(theory)
    if not is_function and (kind := _kind(Decoder, spec, was_built_in)):
        decoder = kind.of_kind(spec)
        if not (isinstance(link.fading, AbsentFading) and needs_channels(decoder, link)):
            return decoder
    curve = dataset.isel(decoder=index, missing_dims="ignore")
    return AbsentDecoder(text=spec, facts=_stored_json(theory), stored_rules=_stored_rules(curve))


def _parts(options: dict[str, Any], notes: dict[str, Any], label: str) -> dict[str, Any]:
    """`notes` is what the file says about the parts, and `label` its name for the channels."""
    arrays = {name: Recorded.from_json(stored) for name, stored in notes.get("arrays", {}).items()}
    protocol = AbsentRepeats if notes.get("repeats") else AbsentProtocol
    stand_ins: tuple[Any, ...] = (
        AbsentFading(
            exponents=tuple(notes.get("outage_exponents", ())),
            long_id=notes.get("long_id", ""),
            label=label,
        ),
        protocol(stored_blocks=tuple(notes.get("round_blocks", ()))),
        DATA_KINDS["code"].stand_in(arrays["code"]) if "code" in arrays else AbsentCode(),
    )
    parts = {}
    for absent in stand_ins:
        if spec := options.get(absent.what):
            kind = _kind(absent, spec, absent.what in notes.get("built_in", ()))
            parts[absent.what] = kind.of_kind(spec, arrays) if kind else replace(absent, text=spec)
    if spec := options.get("fec"):
        name = stored_spec(spec)[0]
        kind = DATA_KINDS["fec"] if name == DATA_KINDS["fec"].name else Fec.kinds.get(name)
        said = notes.get("fec_sizes", {})
        parts["fec"] = AbsentFec(text=spec, **said | {"bits": tuple(said.get("bits", ()))})
        if kind and is_built_in(kind) != bool(said):
            with suppress(*[InputError] * bool(said)):  # the user's class may have changed since
                fec = kind.of_stored(spec, arrays)
                parts["fec"] = fec if fec.digest == said.get("answers", "") else parts["fec"]
    if spec := options["precoder"]:
        parts["precoder"] = Precoder.of_stored(spec, arrays)
    if options["modulation"] in arrays:
        parts["modulation"] = arrays[options["modulation"]]
    return parts


def study_of(dataset: xr.Dataset) -> Study:
    """The stored study of one link, over the decoders and SNRs that the dataset still has."""
    try:
        options = DEFAULTS_OMITTED_FROM_IDENTITY | json.loads(dataset.attrs["study"])
        is_labelled = "fading" in dataset.coords and dataset["fading"].size == 1
        label = str(dataset["fading"].item()) if is_labelled else ""
        options |= _parts(options, _stored_json(dataset.get("link_options")), label)
        # The lattice's file need not exist any more, and merging may pass one run's limits.
        snr_db = tuple(map(float, np.atleast_1d(dataset.snr_db)))
        first = {"snr_db": snr_db[:1] or options["snr_db"], "ebn0_db": None}
        study = make_study(options | first | {"lattice": None, "decoders": "dfe", "sampler": None})
        specs = np.atleast_1d(dataset.decoder).astype(str).tolist()
        return replace(
            study,
            lattice=options["lattice"],
            sampler=options["sampler"],
            snr_db=snr_db,
            by_ebn0=bool(options.get("ebn0_db")) and not study.link.r,
            decoders=tuple(_decoder(dataset, study.link, *item) for item in enumerate(specs)),
        )
    except (KeyError, AttributeError, TypeError, json.JSONDecodeError) as error:
        raise InputError(f"the results have lost their study ({error})") from None
