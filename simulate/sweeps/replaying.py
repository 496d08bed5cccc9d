"""Single frames of a result, drawn again from their seed."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from dmtkit._support import checks
from dmtkit._support.checks import InputError
from dmtkit._support.files import PathLike
from simulate.engine.planning import batch_points
from simulate.engine.point import Point, complex_uses
from simulate.fading.front_end import front_end_of
from simulate.link import Decoder, Link, Rule
from simulate.link.rules import calls_a_function
from simulate.results.dataset import labelled
from simulate.results.links import split_links
from simulate.results.record import Cell, differences_between
from simulate.results.restoring import from_dataset
from simulate.results.selection import find_decoder
from simulate.results.storage import as_results
from simulate.study.decoders import parse_decoder
from simulate.sweeps.settings import point_of

_TOO_OLD = "weighted frames of format 1 came from another sampler, and cannot be drawn again"


class _Source(NamedTuple):
    point: Point
    rules: list[Rule]
    cell: Cell

    @property
    def frames(self) -> range:
        """Those of this seed that can be drawn again."""
        return range(int(self.cell.tally.sums["format_1"]), self.cell.seeds[self.point.seed])

    @property
    def attrs(self) -> dict[str, Any]:
        task = self.cell.tally.task
        return {"link": str(self.point.link), **task._asdict(), "seed": str(self.point.seed)}


def _one(name: str, wanted: Any, choices: list[Any]) -> Any:
    if wanted in choices or (wanted is None and len(choices) == 1):
        return choices[0] if wanted is None else wanted
    problem = f"name the {name}" if wanted is None else f"there is no {name} {checks.shown(wanted)}"
    raise InputError(f"{problem}; the results have {', '.join(map(str, choices))[:300]}")


def _source(
    results: xr.Dataset | PathLike, decoder: Any, snr_db: Any, seed: Any, **own: Any
) -> _Source:
    links = split_links(as_results(results))
    if len(links.parts) > 1:
        raise InputError(
            f"select one link first, as in results.sel({next(iter(links.coords))}=...)"
        )
    (part,) = links.parts.values()
    given = None if decoder is None or isinstance(decoder, str) else parse_decoder(decoder)
    record = from_dataset(part)
    given = given and given.resolved(record.study.link)
    spec = find_decoder(part, given.spec if given else decoder)
    level = None if snr_db is None else round(checks.number("snr_db", snr_db, -1e3, 1e3), 9)
    level = _one("snr_db", level, [x for decoder, x in record.cells if decoder == spec])
    cell, link = record.cells[spec, level], record.study.link
    seed = None if seed is None else checks.whole("seed", seed, 0, 2**256)
    study = replace(record.study, seed=_one("seed", seed, sorted(cell.seeds)))
    if own := {key: x for key, x in own.items() if x is not None}:
        study = replace(study, link=replace(link, **own))
        if differences := differences_between(link.identity(), study.link.identity()):
            what = "channels" if "fading" in own else "parts"
            raise InputError(f"these are not the {what} of the run: {differences[0]}")
    point = point_of(record, study, level, older_sampler=study.seed in cell.older_seeds)
    chosen = next(decoder for decoder in record.study.decoders if decoder.spec == spec)
    if calls_a_function(chosen.rules(link, level)):
        if not given and chosen.name not in Decoder.kinds:
            raise InputError(f"a result does not hold your detector {spec}; give it as `decoder`")
        chosen = given or parse_decoder(spec).resolved(link)
        if differences := record.other_detectors([chosen]):
            raise InputError(differences[0])
    return _Source(point, chosen.rules(link, level), cell)


def failed_frames(
    results: xr.Dataset | PathLike,
    *,
    decoder: Any = None,
    snr_db: float | None = None,
    seed: int | None = None,
    fading: Any = None,
    fec: Any = None,
    precoder: Any = None,
    most: int | None = None,
) -> xr.Dataset:
    """The frames of one point that ended in error. They are found by running the point again.

    Args:
        results: The results of one link, or their file.
        decoder: A spec, or as much of one as tells it from the others, or your own detector.
        snr_db: The SNR. This, `decoder` and `seed` may be left out where there is only one.
        seed: Which run's frames, in a merged result.
        fading: Your own channels again, if the run had them. So are `fec` and `precoder`.
        most: Stop once this many are found.

    Returns:
        A Dataset along `frame`, the number to give to `replay`. It holds each frame's `rounds`
        and `weight`, and whether its error was `undetected` or an `overflow` of the node budget.

    Example:
        >>> import simulate
        >>> results = simulate.sweep(T=1, snr_db=15, decoders="dfe", max_frames=1000)
        >>> simulate.failed_frames(results).sizes["frame"] == results.errors.item()
        True
    """
    source = _source(results, decoder, snr_db, seed, fading=fading, fec=fec, precoder=precoder)
    if source.frames.start:
        raise InputError(_TOO_OLD)
    (size, point_of_batch), total = batch_points(source.point, source.rules), source.frames.stop
    room = total if most is None else checks.whole("most", most, 1, 10**15)
    found: list[tuple[Any, ...]] = []
    for batch, start in enumerate(range(0, total, size)):
        point = point_of_batch(batch)
        frames = point.frames(batch).part(0, total - start)
        outcome = point.decode(frames, point.loop(frames), [source.rules])[0][:, 0]
        found += [
            (start + k, outcome["rounds"][k], outcome["overflow"][k], frames.weight[k])
            for k in np.flatnonzero(outcome["wrong"])
        ]
        if len(found) >= room:
            break
    else:
        if len(source.cell.seeds) == 1 and len(found) != source.cell.tally.count("error"):
            raise InputError(
                f"the seed now gives {len(found)} errors, and the results counted "
                f"{source.cell.tally.count('error')}; they were drawn by another version of numpy "
                "(see `numpy_version`) or of dmtkit, or before format 6 on another processor"
            )
    frame, rounds, overflow, weight = np.reshape(found[:room], (-1, 4)).T
    variables = {
        "rounds": labelled("frame", rounds.astype(int), "rounds used"),
        "undetected": labelled(
            "frame", (rounds < source.point.link.L) & (overflow == 0), "early ACK"
        ),
        "overflow": labelled("frame", overflow != 0, "ran out of nodes"),
        "weight": labelled("frame", weight, "importance weight"),
    }
    return xr.Dataset(variables, {"frame": frame.astype(int)}, source.attrs)


def _in_order_sent(variable: xr.Variable, link: Link) -> xr.Variable:
    if not link.is_wideband or "use" not in variable.dims:
        return variable
    size, grid = variable.sizes["use"], link.grid
    back = [[*np.argsort(grid.order(l)), *range(T, size)] for l, T in enumerate(grid.lengths)]
    rounds = xr.Variable("round", np.arange(link.L))
    return variable.isel(round=rounds, use=xr.Variable(("round", "use"), back)).transpose(
        *variable.dims
    )


def replay(
    results: xr.Dataset | PathLike,
    *,
    frame: int,
    decoder: Any = None,
    snr_db: float | None = None,
    seed: int | None = None,
    fading: Any = None,
    fec: Any = None,
    precoder: Any = None,
) -> xr.Dataset:
    """One frame of a run, with all that was sent, received and decided.

    Args:
        results: The results of one link, or their file.
        frame: Its number in the run, from 0. `failed_frames` lists those that ended in error.
        decoder: A spec, or as much of one as tells it from the others, or your own detector.
        snr_db: The SNR. This, `decoder` and `seed` may be left out where there is only one.
        seed: Which run's frames, in a merged result.
        fading: Your own channels again, if the run had them. So are `fec` and `precoder`.

    Returns:
        A Dataset. For each `round` it has the complex `H`, `x`, `noise` and
        `y` = sqrt(snr / M) H x + noise, the mutual `information` so far, the `nodes` spent and the
        `decision`. For the frame it has `error`, `rounds` and the importance `weight`. With
        several blocks in a round, `H` is given for each `use`. A QAM code adds the levels that were
        `sent` and `found`. With pilots there are `H_estimate` and the `noise_variance` assumed.
        `x` holds its round's power, and is NaN past the end of a short round. With a precoder or
        interferers, `H` is what the layers meet after whitening, and M stands for their number.

    Example:
        >>> import simulate
        >>> results = simulate.sweep(T=1, snr_db=15, decoders="dfe", max_frames=1000)
        >>> first = simulate.failed_frames(results, most=1).frame.item()
        >>> frame = simulate.replay(results, frame=first)
        >>> frame.error.item(), frame.H.dims
        (True, ('round', 'receive', 'transmit'))
    """
    source = _source(results, decoder, snr_db, seed, fading=fading, fec=fec, precoder=precoder)
    link = source.point.link
    number = checks.whole("frame", frame, 0, source.frames.stop - 1)
    if number not in source.frames:
        raise InputError(_TOO_OLD)
    size, point_of_batch = batch_points(source.point, source.rules)
    batch, index = divmod(number, size)
    point = point_of_batch(batch)
    drawn = point.frames(batch).part(index, index + 1)
    loop = point.loop(drawn)
    outcomes, nodes = point.decode(drawn, loop, [source.rules])
    outcome, nodes = outcomes[0, 0], nodes[0, 0]
    original = np.array([index]) if drawn.copy_of is None else drawn.copy_of
    true = point.known.true_frames(batch).take(original)
    powers, information = np.array(link.grid.use_powers)[:, None], loop.information[0]
    each_use = true.channel[0, np.array(link.perfect.grid.use_channels)]
    x = np.where(powers > 0, np.sqrt(powers) * point.signal(drawn, loop), np.nan)
    # Noise that leans has other signs than it was drawn with.
    signs = np.sign(np.vecdot(true.noise, drawn.noise))[..., None] if link.fec else 1
    noise = np.where(powers > 0, complex_uses((signs * true.noise)[0]), np.nan)
    in_outage = (information < link.rate_at(point.snr_db)) & [not rule.crc for rule in source.rules]
    decisions = [f"NACK{' (outage)' * bool(low)}" for low in in_outage[: outcome["rounds"] - 1]]
    answer = "out of nodes" if outcome["overflow"] else "wrong" if outcome["wrong"] else "right"
    last = "NACK" if outcome["wrong"] and source.rules[-1].crc and not outcome["missed"] else "ACK"
    decisions += [f"{last} ({answer})", *["not sent"] * (link.L - int(outcome["rounds"]))]
    gain, received = point.gain**0.5, ("round", "receive", "use")
    variables = {
        "H": labelled(("round", "use", "receive", "transmit"), each_use, "channel matrix"),
        "x": labelled(("round", "transmit", "use"), x, "signal sent"),
        "noise": labelled(received, noise, "noise"),
        "y": labelled(
            received, gain * np.einsum("ltnm,lmt->lnt", each_use, x) + noise, "signal received"
        ),
        "information": labelled("round", information, "mutual information", "bit/channel use"),
        "nodes": labelled("round", nodes, "nodes spent"),
        "decision": labelled("round", decisions, "what the receiver sent back"),
        "error": labelled((), bool(outcome["wrong"]), "whether the frame ended in error"),
        "rounds": labelled((), int(outcome["rounds"]), "rounds used"),
        "weight": labelled((), drawn.weight[0], "importance weight"),
    }
    if link.estimates:
        variances, places = front_end_of(link, point.snr_db).noise, np.array(link.grid.use_channels)
        each = np.broadcast_to(variances, (link.L, link.grid.blocks)).ravel()[places]
        estimate = drawn.channel[0, places] * np.sqrt(each)[..., None, None]
        variables["H_estimate"] = labelled(variables["H"].dims, estimate, "the receiver's estimate")
        assumed = labelled(("round", "use"), each, "what the receiver assumes")
        if not link.is_wideband:
            assumed = assumed[:, 0] if link.round_power else assumed[0, 0]
        variables["noise_variance"] = assumed
    for name in variables.keys() & {"H", "H_estimate"} if link.grid.blocks == 1 else ():
        variables[name] = variables[name].isel(use=0)
    variables = {name: _in_order_sent(x, link) for name, x in variables.items()}
    for name, detail in point.details(drawn, loop, source.rules).items():
        variables[name] = labelled(*detail)
    return xr.Dataset(
        variables, {"round": np.arange(1, link.L + 1)}, source.attrs | {"frame": number}
    )
