"""A decoder's family and options as coordinates, and selecting by them."""

import math
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
import xarray as xr

from dmtkit._support import checks
from dmtkit._support.specs import spelled, stored_spec

# Every result has these, so that any two can be concatenated.
_ALWAYS = ("b", "limit", "guard", "growth", "gamma", "margin")


def _options(spec: object) -> dict[str, str]:
    name, options = stored_spec(spec)
    return {"family": name} | options


def _number(text: str | None) -> float:
    try:
        return float({"true": "1", "false": "0"}.get(text or "", text or "nan"))
    except ValueError:
        return math.nan


def decoder_coordinates(specs: Iterable[object], taken: Collection[str]) -> dict[str, xr.Variable]:
    """An option is NaN where a decoder lacks it or has a word for it. `taken` names are omitted."""
    options = [_options(spec) for spec in specs]
    others = [key for decoder in options for key in decoder if key not in ("family", "exhaustive")]
    values: dict[str, Any] = {"family": np.array([decoder["family"] for decoder in options], str)}
    for key in (*_ALWAYS, *others):
        values[key] = np.array([_number(decoder.get(key)) for decoder in options])
    return {
        key: xr.Variable("decoder", column, {"long_name": f"the decoder's {key}", "units": "1"})
        for key, column in values.items()
        if key not in taken
    }


def _matches(stored: str | None, wanted: Any) -> bool:
    text = spelled(wanted)
    return stored is not None and (
        stored.lower() == text or math.isclose(_number(stored), _number(text))
    )


def select(results: xr.Dataset, **wanted: Any) -> xr.Dataset:
    """The decoders of a family, or with these options.

    Args:
        results: What `sweep`, `load`, `compare_results` or `tune_decoder` gave.
        **wanted: `family`, or an option such as `b` or `guard`, each with a value or a list.

    Returns:
        The results of those decoders. The dimension `decoder` stays, even for one.

    Example:
        >>> import simulate
        >>> results = simulate.sweep(T=1, snr_db=10, decoders=["timeout:b=0.4:0.2:0.8", "dfe"])
        >>> simulate.select(results, family="timeout").b.values
        array([0.4, 0.6, 0.8])
    """
    if not isinstance(results, xr.Dataset) or "decoder" not in results.dims:
        raise checks.InputError("select takes a Dataset that has the dimension `decoder`")
    options = [_options(spec) for spec in results.decoder.values]
    if "family" in results.coords and results.family.dims == ("decoder",):
        options = [
            decoder | {"family": str(x)}
            for decoder, x in zip(options, results.family.values, strict=True)
        ]
    kept = np.ones(len(options), bool)
    for key, values in wanted.items():
        checks.one_of(
            "decoder option", key, dict.fromkeys(key for decoder in options for key in decoder)
        )
        kept &= [
            any(_matches(decoder.get(key), x) for x in checks.listed(values)) for decoder in options
        ]
        if not kept.any():
            known = ", ".join(dict.fromkeys(decoder[key] for decoder in options if key in decoder))
            raise checks.InputError(
                f"no decoder is left with {key} = {checks.shown(values)}; there are {known[:200]}"
            )
    return results.isel(decoder=kept)


def find_decoder(results: xr.Dataset, spec: object) -> str:
    """The one label that a spec picks out, or a part of one such as "timeout", or None."""
    labels = np.atleast_1d(results.decoder).tolist()
    if spec in labels:
        return str(spec)
    if spec is not None:
        name, options = stored_spec(spec)
        labels = select(
            xr.Dataset(coords={"decoder": labels}), family=name, **options
        ).decoder.values
    if len(labels) != 1:
        raise checks.InputError(f"name one decoder of {'; '.join(labels)[:300]}")
    return str(labels[0])
