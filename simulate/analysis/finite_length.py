"""The normal approximation of a link: about the least error rate of any code of its length.

It is E Q((C - k) / sqrt(V)), where C and V are the mean and the variance of the information density
over all of a frame's uses, given its channels.
"""

import math

import numpy as np
import xarray as xr

import dmtkit
from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError
from dmtkit._support.files import PathLike
from dmtkit.fading import adjoint
from dmtkit.no_fading import SQUARE_BITS
from simulate.fading.frame_channel import channel_of, white_channel_of
from simulate.fading.front_end import gain_at, information
from simulate.fading.outage import FULL, until_precise
from simulate.fading.scoring import few_blocks
from simulate.levels.below import Below
from simulate.levels.ladder import Terrain
from simulate.link import Link
from simulate.link.part import is_built_in
from simulate.results.dataset import labelled
from simulate.results.links import split_links, stack_links
from simulate.results.provenance import study_of
from simulate.results.storage import whole_grid

_DRAWS, _RUNS, _MOST_RUNS, _PRECISION, _MOST_LEVELS = 200, 8, 24, 0.1, 60


def _dispersion(link: Link, snr_db: float, channel: Array, width: int) -> Array:
    """For each use of round 1, in nats: the sum over its modes of 1 - 1 / (1 + g lambda)^2."""
    grid = link.grid
    gram = (adjoint(channel) @ channel).reshape(len(channel), -1, width, link.streams, link.streams)
    met = [each[0] // grid.blocks for each in grid.channels]
    gram = gram[:, met] * gain_at(link, snr_db) * np.reshape(grid.powers, (-1, 1, 1, 1))
    gram, shares = (gram.sum(axis=1, keepdims=True), (1,)) if grid.repeats else (gram, grid.shares)
    inverse = 1 / (1 + gram) if link.streams == 1 else np.linalg.inv(np.eye(link.streams) + gram)
    each = link.streams - np.square(np.abs(inverse)).sum(axis=(3, 4))
    return np.maximum(each.mean(axis=2) @ shares, 0)


def _sampled(link: Link, snr_db: float) -> float:
    """By levels, with one more input for the Gaussian. Some of a wide band stands for all of it."""
    channel, grid, blocks = white_channel_of(link), link.grid, few_blocks(link, factor=2)
    of_white, rng = channel.on(channel.count // grid.blocks, blocks), np.random.default_rng(0)
    width, rate = grid.blocks if blocks is None else len(blocks), link.rate_at(snr_db)

    def margin(white: Array) -> Array:
        H = of_white(np.ascontiguousarray(white[:, 1:]))
        spread = np.sqrt(2 * _dispersion(link, snr_db, H, width) / grid.T) / math.log(2)
        return information(link, snr_db, H, width=width)[:, -1] + spread * white[:, 0].real - rate

    below = Below(Terrain(margin, np.append(1, channel.reach)), _DRAWS, rng, _MOST_LEVELS)
    if not below.is_reached:
        return math.nan
    found = until_precise(lambda n: below.runs(n, _DRAWS, rng), _RUNS, _MOST_RUNS, FULL, _PRECISION)
    return found.if_seen().value


def of_link(link: Link, snr_db: float) -> float:
    """After round L, with a known channel."""
    link, law = link.perfect, link.perfect.law
    grid, M = link.grid, link.streams
    if not (link.has_white_inputs and is_built_in(type(link.combining))):
        raise InputError("the normal approximation needs a built-in fading law, or own_fading")
    uses, copies = grid.columns(), link.L if link.repeats else 1
    rate, combined_db = link.rate_at(snr_db) * grid.T / uses, snr_db + 10 * math.log10(copies)
    if law and not link.round_power:
        if not law.fades:
            is_plain = link.code.name == "vblast" and link.modulation in SQUARE_BITS
            sent = link.modulation if is_plain else None
            return dmtkit.normal_approximation(
                M, M, combined_db, rate, uses, fading="awgn", modulation=sent
            )
        if law.is_rayleigh and channel_of(link).count == 1:
            return dmtkit.normal_approximation(M, link.N, combined_db, rate, uses)
    return _sampled(link, snr_db)


def normal_approximation(results: xr.Dataset | PathLike) -> xr.DataArray:
    """About the least error rate that any code of a link's length can have, at each SNR.

    It is for all L rounds and a known channel. With no fading it is that of the link's modulation,
    as `dmtkit.normal_approximation` gives it. Otherwise it is for Gaussian signals: exact on one
    Rayleigh channel, and else sampled to about 10%. The panel "finite_length" draws it.

    Args:
        results: What `sweep` gave, or its file.

    Returns:
        An array over `snr_db` and the varied options.

    Example:
        >>> import simulate
        >>> link = dict(code="vblast", M=1, N=1, modulation="bpsk", fading="awgn")
        >>> results = simulate.sweep(**link, fec="nr:k=500,n=1000", ebn0_db=1.136, max_frames=100)
        >>> f"{simulate.normal_approximation(results).item():.1e}"
        '1.0e-03'
    """
    links, tables = split_links(whole_grid(results)), []
    for part in links.parts.values():
        values = [of_link(study_of(part).link, float(x)) for x in part.snr_db.values]
        variable = labelled("snr_db", values, "normal approximation of the least error rate")
        coords = {"snr_db": part.snr_db.variable, "decoder": part.decoder.variable}
        tables.append(xr.Dataset({"normal_approximation": variable}, coords))
    return stack_links(links, tables).normal_approximation
