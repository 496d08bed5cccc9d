"""The study that a result came from, with stand-ins for the user's parts that are not defined."""

import json
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from dmtkit._support.checks import InputError
from simulate.parts.absent import AbsentCode, AbsentDecoder, AbsentFading, AbsentProtocol
from simulate.parts.decoders import Decoder
from simulate.parts.rules import SEARCHES, Rule
from simulate.study.study import Study, make_study


def _stored_json(variable: xr.DataArray | None) -> dict[str, Any]:
    texts = () if variable is None else variable.values.astype(str).flat
    return next((json.loads(text) for text in texts if text.startswith("{")), {})


def _stored_rules(own: xr.Dataset) -> dict[float, list[Rule]]:
    if "rule" not in own or "round" not in own.dims:
        return {}
    numbers = own.rule if "snr_db" in own.dims else own.rule.expand_dims("snr_db")
    table = numbers.sortby("round").transpose("snr_db", "round", "rule_field").values
    return {
        float(snr_db): [Rule(SEARCHES[int(row[0])], *row[1:].tolist()) for row in rows]
        for snr_db, rows in zip(numbers.snr_db.values, table, strict=True)
        if not np.isnan(rows).any()
    }


def _decoder(dataset: xr.Dataset, index: int, spec: str) -> Decoder:
    if spec.partition(":")[0] in Decoder.kinds:
        return Decoder.parse(spec)
    own = dataset.isel(decoder=index, missing_dims="ignore")
    facts = _stored_json(own.get("decoder_theory"))
    return AbsentDecoder(text=spec, facts=facts, stored_rules=_stored_rules(own))


def study_of(dataset: xr.Dataset) -> Study:
    """The stored study of one link, over the decoders and SNRs that the dataset still has."""
    try:
        options = json.loads(dataset.attrs["study"])
        exponents = tuple(_stored_json(dataset.get("link_options")).get("outage_exponents", ()))
        for absent in (AbsentFading(exponents=exponents), AbsentProtocol(), AbsentCode()):
            spec = options.get(absent.what)
            if spec and spec.partition(":")[0] not in absent.kinds:
                options[absent.what] = replace(absent, text=spec)
        specs = np.atleast_1d(dataset.decoder).astype(str).tolist()
        # The lattice's file need not exist any more, and merging may pass one run's limits.
        return replace(
            make_study(
                options | {"lattice": None, "snr_db": options["snr_db"][:1], "decoders": "dfe"}
            ),
            lattice=options["lattice"],
            snr_db=tuple(map(float, np.atleast_1d(dataset.snr_db))),
            decoders=tuple(_decoder(dataset, *item) for item in enumerate(specs)),
        )
    except (KeyError, AttributeError, TypeError, json.JSONDecodeError) as error:
        raise InputError(f"the results have lost their study ({error})") from None
