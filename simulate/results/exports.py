"""Results for other programs: CSV, MATLAB's .mat, and a table for pgfplots."""

import io
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.io import savemat

from dmtkit._support import checks
from dmtkit._support.files import PathLike, as_path, writable, writable_as, write_whole
from simulate.results.curves import curves_of, main_rate, run_axis, short_names
from simulate.results.dataset import TABLE_CONTENT, is_outage
from simulate.results.links import split_links
from simulate.results.rows import outage_rows, sweep_rows
from simulate.results.storage import opened, whole_grid

Columns = str | Sequence[str] | None

# How our own files start, so that no other file is replaced. A .mat starts with 116 bytes of text.
_CSV_START = b"decoder_index,decoder,snr_db"
_MAT_START = b"MATLAB 5.0 MAT-file, written by dmtkit"
_PGFPLOTS_START = b"# dmtkit"
# Loading these would hide functions of MATLAB.
_MAT_NAMES = {"warning": "warning_text", "gamma": "list_gamma", "round": "arq_round"} | {
    name: f"{name}_value"
    for name in (
        *("alpha", "beta", "clip", "count", "delete", "eps", "error", "exp", "factor", "filter"),
        *("length", "log", "max", "mean", "min", "mode", "norm", "power", "rank", "size", "sum"),
    )
}
_NUMBERS = {"index": False, "na_rep": "nan", "float_format": "%.15g", "lineterminator": "\n"}


class _Table(NamedTuple):
    rows: Any  # a pandas table
    curves: list[str]  # the curve that each row belongs to
    axis: str
    rate: str  # the column that is drawn, unless others are chosen

    def chosen(self, columns: Columns) -> list[str]:
        names = [checks.one_of("column", x, list(self.rows)) for x in checks.listed(columns)]
        if not names:
            raise checks.InputError("give at least one column")
        return list(dict.fromkeys(names))

    def by_curve(self, column: str) -> Any:
        """A row for each SNR, and a column for each curve."""
        is_snr = self.axis.endswith("_db")
        places = [
            self.rows[self.axis].round(9) if is_snr else self.rows[self.axis],
            pd.Series(self.curves),
        ]
        table = self.rows[column].set_axis(pd.MultiIndex.from_arrays(places))
        return table.unstack()[list(dict.fromkeys(self.curves))]

    def flagged(self) -> list[str]:
        if "trusted" not in self.rows:
            return []
        points = zip(self.curves, self.rows[self.axis], self.rows["trusted"], strict=True)
        return [f"{curve} at {x:g} dB" for curve, x, trusted in points if trusted == 0]


def _required_snr_table(needed: xr.Dataset) -> _Table:
    """The target takes the place of the SNR."""
    axis = "fer" if "fer" in needed.coords else "ber"
    needed = needed.expand_dims([dim for dim in ("decoder", axis) if dim not in needed.dims])
    links = [str(dim) for dim in needed.dims if dim not in ("decoder", axis)]
    rows = needed.reset_coords(drop=True).to_dataframe([*links, "decoder", axis]).reset_index()
    rows = rows[["decoder", axis, *links, *needed.data_vars]].replace({"note": {"": "none"}})
    rows.insert(0, "decoder_index", rows["decoder"].factorize()[0] + 1)
    names = rows["decoder"].map(short_names(needed.decoder.values.tolist()))
    for dim in links:
        names += f", {dim} = " + rows[dim].astype(str)
    return _Table(rows, names.tolist(), axis, "required_snr_db")


def _table(results: xr.Dataset | PathLike) -> _Table:
    if (results := opened(results)).attrs.get("content") == TABLE_CONTENT:
        return _required_snr_table(results)
    if is_outage(results):
        rows = outage_rows(results if "snr_db" in results.dims else results.expand_dims("snr_db"))
        rounds = [f", round {l}" for l in rows["round"]] if "round" in rows else [""] * len(rows)
        return _Table(rows, [results.attrs["protocol"] + x for x in rounds], "snr_db", "outage")
    results = whole_grid(results)
    parts = split_links(results).parts.values()
    lengths = [part.sizes["snr_db"] for part in parts for _ in part.decoder]
    names = np.repeat([curve.name for curve in curves_of(results)], lengths).tolist()
    return _Table(sweep_rows(results), names, run_axis(results), main_rate(results))


def _points_run(table: _Table) -> _Table:
    if "frames" not in table.rows:  # the outage of a protocol has no gaps
        return table
    run = (table.rows["frames"] > 0).to_numpy()
    curves = np.array(table.curves)[run].tolist()
    return table._replace(rows=table.rows[run].reset_index(drop=True), curves=curves)


def _identifiers(names: Sequence[str]) -> list[str]:
    """Names that MATLAB and TeX both take, each one different.

    >>> _identifiers(["kbest:k=4, L = 2", "fading.k", "fading k"])
    ['kbest_k_4_L_2', 'fading_k', 'fading_k_2']
    """
    taken: list[str] = []
    for name in names:
        word = stem = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_") or "curve"
        count = 1
        while word in taken:
            word = f"{stem}_{(count := count + 1)}"
        taken.append(word)
    return taken


def _csv(table: _Table, columns: Columns) -> str:
    rows = table.rows if columns is None else table.rows[table.chosen(columns)]
    if not any(name.endswith("trusted") for name in rows):
        _warn_of_flags(table)
    # A spreadsheet would run text that starts like a formula, unless an apostrophe comes first.
    return rows.replace({",": " ", r"^(?=\s*[-+=@])": "'"}, regex=True).to_csv(**_NUMBERS)


def _warn_of_flags(table: _Table) -> None:
    if flagged := _points_run(table).flagged():
        listing = "; ".join(flagged[:5]) + "; and more" * (len(flagged) > 5)
        warnings.warn(f"these points are flagged, and not to be trusted: {listing}", stacklevel=4)


def _pgfplots(table: _Table, columns: Columns) -> str:
    names = [x for x in table.chosen(columns or table.rate) if x != table.axis]
    if texts := [x for x in names if not pd.api.types.is_numeric_dtype(table.rows[x])]:
        raise checks.InputError(f"a table for pgfplots holds numbers, and {texts[0]} is text")
    if not names:
        raise checks.InputError(f"give a column to draw against {table.axis}, such as {table.rate}")
    wide = pd.concat({name: table.by_curve(name) for name in names}, axis=1)
    wide.columns = _identifiers([f"{curve} {name}" for name, curve in wide.columns])
    _warn_of_flags(table)
    comments = [_PGFPLOTS_START.decode(), *(f"# flagged: {x}" for x in table.flagged())]
    return "\n".join([*comments, wide.reset_index(names=table.axis).to_csv(sep=" ", **_NUMBERS)])


def _mat(table: _Table, columns: Columns) -> bytes:
    names = list(table.rows) if columns is None else table.chosen(columns)
    names = [x for x in dict.fromkeys([*names, "trusted"]) if x != table.axis and x in table.rows]
    rates = table.by_curve(table.rate)
    variables = {
        table.axis: rates.index.to_numpy(float)[:, None],
        "curves": rates.columns.to_numpy(object),
    }
    for name, identifier in zip(
        names, _identifiers([_MAT_NAMES.get(x, x) for x in names]), strict=True
    ):
        matrix = table.by_curve(name)
        is_number = pd.api.types.is_numeric_dtype(table.rows[name])
        variables[identifier] = (
            matrix.to_numpy(float) if is_number else matrix.fillna("").to_numpy(object)
        )
    savemat(stream := io.BytesIO(), variables)
    return _MAT_START.ljust(116) + stream.getvalue()[116:]


def _write(target: Path, content: bytes, starts: Sequence[bytes], what: str) -> None:
    if target.exists():
        with target.open("rb") as stream:
            found = stream.read(10_000)
        if not any(start.startswith(found[: len(start)]) for start in starts):
            raise checks.InputError(f"{target.name} exists and is not {what}; name another file")
    write_whole(target, content)


def export_csv(
    results: xr.Dataset | PathLike, out: PathLike | None = None, *, columns: Columns = None
) -> str:
    """Results as CSV, with one row for each decoder, SNR and link.

    pgfplots does not read quoted fields, so no field holds a comma: specs have spaces instead.

    Args:
        results: What `sweep`, `outage` or `required_snr` gave, or its file.
        out: A file to write the text to.
        columns: Those to keep, in order. The default is all.

    Returns:
        The text.

    Example:
        >>> import simulate
        >>> results = simulate.sweep(T=1, snr_db=10, decoders="dfe")
        >>> simulate.export_csv(results).split(",")[:5]
        ['decoder_index', 'decoder', 'snr_db', 'rate', 'fer']
    """
    text = _csv(_table(results), columns)
    if out is not None:
        target, header = writable_as(out, "CSV"), text.partition("\n")[0].encode()
        starts = [b""] if target.suffix.lower() == ".csv" else [_CSV_START, header]
        _write(target, text.encode(), starts, "a CSV file")
    return text


def export_pgfplots(
    results: xr.Dataset | PathLike, out: PathLike | None = None, *, columns: Columns = None
) -> str:
    """Results as a table for pgfplots, with a row for each SNR and a column for each curve.

    A point that was not run is nan. Comment lines at the top name the flagged points.

    Args:
        results: What `sweep`, `outage` or `required_snr` gave, or its file.
        out: A file to write the text to.
        columns: What to give for each curve, by its name in the CSV. The default is `ber` for
            uncoded QAM, `outage` for a protocol, and otherwise `fer`.

    Returns:
        The text.

    Example:
        >>> import simulate
        >>> results = simulate.sweep(code="vblast", snr_db=10, decoders=["ml", "zf"])
        >>> simulate.export_pgfplots(results).splitlines()[1]
        'snr_db ml_ber zf_ber'
    """
    text = _pgfplots(_points_run(_table(results)), columns)
    if out is not None:
        _write(writable_as(out, "CSV"), text.encode(), [_PGFPLOTS_START], "a table for pgfplots")
    return text


def export_mat(results: xr.Dataset | PathLike, out: PathLike, *, columns: Columns = None) -> None:
    """Results as a .mat file, for MATLAB or Octave.

    It holds the column `snr_db` (or `ebn0_db`), the names `curves`, and a matrix of SNRs x curves
    for each column. A point that was not run is NaN.

    Args:
        results: What `sweep`, `outage` or `required_snr` gave, or its file.
        out: The file to write. A .mat file from elsewhere is never replaced.
        columns: Those to keep, by their names in the CSV, besides `trusted`. The default is all.

    Returns:
        Nothing.

    Example:
        >>> import scipy.io, simulate
        >>> results = simulate.sweep(code="vblast", snr_db=[0, 5, 10], decoders=["ml", "zf"])
        >>> simulate.export_mat(results, "curves.mat")
        >>> scipy.io.loadmat("curves.mat")["ber"].shape
        (3, 2)
    """
    if as_path(out).suffix.lower() != ".mat":
        raise checks.InputError(f"cannot write {out} for MATLAB: end the name in .mat")
    content = _mat(_points_run(_table(results)), columns)
    _write(writable(out), content, [_MAT_START], "an export of results")
