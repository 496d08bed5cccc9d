"""The paper's third section: its bounds on the stack decoder, its variable bias, and Fano's."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import dmtkit
from dmtkit._support.figures import Drawing
from simulate.analysis.plots import plot_node_tail, plot_results
from simulate.reproduction.evidence import (
    CLOSE_FACTOR,
    Claim,
    Finding,
    ratio_finding,
    slope_finding,
    slope_of,
)
from simulate.reproduction.studies import Results
from simulate.reproduction.tables import Table, error_rate
from simulate.verdicts.slopes import slope_text

_STACK, _LOWER, _UPPER = "coherent:b=0.6", "bound:b=0", "bound:b=0.6"
_PRINTED = f"{_UPPER},form=published"
_VARIABLE = {"LLL": "lll", "no LLL": "none"}
_ZETAS = ("1+1", "1.5+0.5", "0.75+0.75")
_AT_DB, _RARE = 20, 1e-4
# What the kernels keep: for each node of a stack search, and for each level of Fano's.
_BYTES_A_NODE, _BYTES_A_LEVEL = 56, 32


def _variable(zeta: str) -> str:
    return f"coherent:zeta={zeta},phi=0.1"


def _tail(point: xr.Dataset) -> xr.DataArray:
    return point.message_node_histogram[::-1].cumsum("nodes")[::-1]


def _ordered(text: str, results: xr.Dataset, low: str, high: str) -> Finding:
    """All the decoders have seen the same frames."""
    ratio = results.fer.sel(decoder=high) / results.fer.sel(decoder=low)
    return Finding(
        f"{text} {float(ratio.min()):.1f} to {float(ratio.max()):.1f}", bool((ratio >= 1).all())
    )


def sequential_claims(results: Results) -> Iterator[Claim]:
    sequential = results["sequential"]
    yield Claim(
        "The stack decoder errs more than the lattice decoder, and less than that with B shrunk",
        [
            _ordered("stack over lattice decoder, 12 to 24 dB:", sequential, _LOWER, _STACK),
            _ordered("shrunk by 1 - bm / (2 r_pack)^2, over stack:", sequential, _STACK, _UPPER),
            _ordered("shrunk as printed, over stack:", sequential, _STACK, _PRINTED),
        ],
    )
    at = sequential.sel(snr_db=_AT_DB)
    measured, bound = (
        _tail(at.sel(decoder=spec)).sel(nodes=slice(100, None)) for spec in (_STACK, _UPPER)
    )
    level = 2 ** dmtkit.log_timeout_bound(100 * np.eye(2), 0, 0.6, 0) - 2
    yield Claim(
        "Lemma 2: the nodes at each level are at most a ball's volume over the lattice's",
        [
            Finding(
                f"{_AT_DB} dB: {float(measured[0]):.1e} of the frames take "
                f"{int(measured.nodes[0])} nodes or more; the bounds allow {float(bound[0]):.1e}",
                bool((measured <= bound).all()),
            ),
            Finding(
                f"with R = 100 I, two levels take 2 nodes, and it allows {level:.2f}",
                level >= 2,
            ),
        ],
    )
    fits = {
        (case, zeta): slope_of(
            results["variable-bias"].sel(reduction=reduction).sel(snr_db=slice(30, None)),
            _variable(zeta),
        )
        for case, reduction in _VARIABLE.items()
        for zeta in _ZETAS[1:]
    }
    exponents = {zeta: dmtkit.dmt(2, 2, zeta.split("+"))(0.5) for zeta in _ZETAS}
    yield Claim(
        "Under the variable bias the errors have at least the exponent d_b",
        [
            slope_finding(f"zeta = {zeta}", fit, exponents[zeta])._replace(reading=case)
            for (case, zeta), fit in fits.items()
        ],
    )
    yield Claim(
        "Under the variable bias the errors have exactly the exponent d_b",
        [
            slope_finding(f"{case}, zeta = {zeta}", fit, exponents[zeta], "equal")
            for (case, zeta), fit in fits.items()
        ],
    )
    yield Claim(
        "A bias that grows with the SNR takes far fewer nodes than a constant one",
        [
            ratio_finding(
                "10 dB: {b:.1f} nodes against {a:.1f}",
                results["variable-bias"].sel(reduction=reduction).sel(snr_db=10, decoder=_STACK),
                results["variable-bias"]
                .sel(reduction=reduction)
                .sel(snr_db=10, decoder=_variable(_ZETAS[2])),
                "mean_nodes",
                CLOSE_FACTOR,
            )._replace(reading=case)
            for case, reduction in _VARIABLE.items()
        ],
    )


def bias_table(results: Results) -> Table:
    rows = []
    for reduction in _VARIABLE.values():
        for zeta in (None, *_ZETAS):
            spec = _variable(zeta) if zeta else _STACK
            point = results["variable-bias"].sel(reduction=reduction)
            fit = slope_of(point.sel(snr_db=slice(30, None)), spec)
            bound = dmtkit.dmt(2, 2, zeta and zeta.split("+"))(0.5)
            low, high = (point.sel(decoder=spec, snr_db=x) for x in (10, 30))
            figures = [slope_text(fit.slope, fit.high), f"{bound:g}", error_rate(high)]
            nodes = [f"{float(x.mean_nodes):.1f}" for x in (low, high)]
            rows.append(
                [
                    f"zeta = {zeta}" if zeta else "b = 0.6",
                    "yes" if reduction == "lll" else "no",
                    *figures,
                    *nodes,
                ]
            )
    return Table(
        "The variable bias",
        "One round of T = 3 at r = 1/2, with phi = 0.1. The slope is from 30 to 50 dB. A straight "
        "descent takes 12 nodes; finding the packing radius is not counted. Without LLL both "
        "slopes are short of d_b here. That bounds only their limit: the error rates lie well "
        "under the outage of their bias, which has that exponent.",
        ("bias", "LLL", "slope", "d_b", "error rate, 30 dB", "nodes, 10 dB", "30 dB"),
        rows,
    )


def fano_table(results: Results) -> Table:
    at, rows = results["sequential"].sel(snr_db=_AT_DB), []
    for spec in (x for x in at.decoder.values if not x.startswith("bound")):
        point = at.sel(decoder=spec)
        # A stack is used again in each round, so the larger of the two counts.
        rounds = point.node_histogram.sum("round")[::-1].cumsum("nodes")[::-1]
        nodes = int(point.nodes[(rounds > _RARE).values][-1])
        memory = (
            _BYTES_A_LEVEL * point.sizes["coordinate"]
            if point.family == "fano"
            else _BYTES_A_NODE * nodes
        )
        figures = (
            f"{float(point.throughput):.2f}",
            f"{float(point.mean_nodes):.0f}",
            f"{memory / 1e3:.1f}",
        )
        rows.append([spec, error_rate(point), *figures])
    return Table(
        "The Fano decoder",
        f"At {_AT_DB} dB, each under the stack decoder with the same rule. The memory is what a "
        f"search needs in all but {_RARE:g} of the frames, in kB.",
        ("decoder", "error rate", "throughput", "mean nodes", "memory"),
        rows,
    )


def plot_bounds(results: Results) -> Figure:
    sequential, drawing = results["sequential"], Drawing(2)
    names = {
        _STACK: "stack decoder",
        _UPPER: "upper bound",
        _PRINTED: "upper bound as printed",
        _LOWER: "lower bound: lattice decoder",
    }
    errors, nodes = drawing.axes
    plot_results(sequential.sel(decoder=list(names)), "fer", ax=errors, labels=names)
    two = {_STACK: names[_STACK], _UPPER: names[_UPPER]}
    plot_node_tail(sequential.sel(decoder=list(two)), _AT_DB, ax=nodes, labels=two)
    for axis in drawing.axes:
        axis.get_legend().remove()
    return drawing.finish(f"The paper's bounds after round 2: error rate, and nodes at {_AT_DB} dB")
